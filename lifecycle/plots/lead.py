"""The two figures that lead a report's results: the fish over the years, and their life cycle."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from lifecycle.findings.life_stages import LifeStages
from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.plots.evidence import Scale, side_by_side

_BELOW_TOP = 1e-4  # a log scale cannot reach 0, so it stops at this share of its top
_SMOLTS = 1000
_STAGES_HEIGHT = 2.15  # inches


def total_spawners(observed: pd.DataFrame, projected: pd.DataFrame, target: tuple[str, float] | None) -> Figure:
    """A panel for each action. `projected` has a blank `future` where it is weighted over them all."""
    actions = projected.groupby("action", sort=False)
    figure, axes = new_figure(1, len(actions), 3.1, sharex=True, sharey=True)
    for ax, (action, rows) in zip(axes, actions, strict=True):
        _counts(ax, observed)
        _projected(ax, rows)
        if target:
            ax.axhline(target[1], color="black", linestyle="--", linewidth=0.9, label=target[0])
        ax.set_title(fill(str(action), 96 // len(actions), max_lines=3, placeholder="…"), size=9)
        ax.tick_params(labelsize=7.5)
        ax.xaxis.set_major_locator(MaxNLocator(12 // len(actions), integer=True, steps=[1, 2, 3, 4, 5, 10]))
    fish = [*observed["spawners"], *projected["q05"], *projected["q95"], *(target[1:] if target else ())]
    top = 1.3 * max(*fish, 1)
    axes[0].set(yscale="log", ylim=(max(min(fish) / 1.3, top * _BELOW_TOP), top))
    _plain_log_ticks(axes[0])
    axes[0].set_ylabel("Spawners (log scale)", size=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return figure


def _plain_log_ticks(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1,) if high > 1000 * low else (1, 3)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _counts(ax: Axes, observed: pd.DataFrame) -> None:
    kinds = {"counted": (observed["complete"], "black"), "some stocks not counted": (~observed["complete"], "white")}
    ax.plot(observed["year"], observed["spawners"], color=GREY, linewidth=0.5)
    for label, (chosen, face) in kinds.items():
        if chosen.any():
            rows = observed[chosen]
            ax.plot(rows["year"], rows["spawners"], "o", color="black", mfc=face, ms=2.4, mew=0.5, label=label)


def _projected(ax: Axes, rows: pd.DataFrame) -> None:
    weighted = rows[rows["future"].isna()]
    for low, high, alpha, label in (("q05", "q95", 0.14, "90% of runs"), ("q25", "q75", 0.28, "50% of runs")):
        ax.fill_between(
            weighted["year"], weighted[low], weighted[high], color=COLOURS[0], alpha=alpha, lw=0, label=label
        )
    ax.plot(weighted["year"], weighted["q50"], color=COLOURS[0], linewidth=1.8, label="median")
    for (future, own), colour in zip(rows.groupby("future", sort=False), cycle(COLOURS[2:5] + COLOURS[1:2])):
        label = fill(f"median, {future}", 28, max_lines=2, placeholder="…")
        ax.plot(own["year"], own["q50"], color=colour, linewidth=0.9, label=label)


def life_cycle(stages: LifeStages, labels: Sequence[str], gaps: Scale) -> Figure:
    """What is left of a thousand smolts at each stage, above the parts of the gap between the two stocks."""
    figure = side_by_side(labels, [gaps], room_above=_STAGES_HEIGHT)
    height = figure.get_figheight()
    ax = figure.add_axes((0.085, 1 - (_STAGES_HEIGHT - 0.32) / height, 0.9, (_STAGES_HEIGHT - 0.55) / height))
    higher = max(stages.upriver, stages.downriver, key=lambda stock: stock.sar)
    for stock, colour in ((stages.downriver, COLOURS[0]), (stages.upriver, COLOURS[1])):
        fish = _SMOLTS * np.array([1, stock.through_dams, stock.sar])
        ax.plot([1, 2, 3], fish, "o-", color=colour, markersize=4)
        through = f"{_two_digits(100 * stock.through_dams)}%"
        if stock is stages.downriver and stages.downriver_assumed:
            through += ", assumed"
        side = 1 if stock is higher else -1
        look: dict[str, Any] = {"color": colour, "size": 8, "textcoords": "offset points"}
        look["va"] = "bottom" if side > 0 else "top"
        ax.annotate(through, (1.5, np.sqrt(fish[0] * fish[1])), (0, 4 * side), ha="center", **look)
        middle = (2.5, np.sqrt(fish[1] * fish[2]))
        ax.annotate(
            f"{_two_digits(100 * stock.below_dams)}%",
            middle,
            (3 * side, 3 * side),
            ha="left" if side > 0 else "right",
            **look,
        )
        adults = fill(f"{stock.name}: {_two_digits(fish[2])} adults", 24, max_lines=2, placeholder="…")
        ax.annotate(adults, (3, fish[2]), (6, side), weight="bold", **look)
    ax.axvspan(0, 1, color="0.94", zorder=0)
    ax.text(0.5, 0.5, "not measured\nby tags", transform=ax.get_xaxis_transform(), ha="center", color=GREY, size=8)
    lowest = _SMOLTS * min(stages.upriver.sar, stages.downriver.sar)
    ax.set(yscale="log", xlim=(0, 3.85), ylim=(lowest / 2.5, 2.4 * _SMOLTS))
    _plain_log_ticks(ax)
    ax.set_xticks([0.5, 1.5, 2.5], ["Spawner to smolt", "Through the dams", "Below the dams, to adult"])
    ax.tick_params(labelsize=8)
    ax.tick_params(axis="x", length=0)
    ax.set_ylabel("Fish (log scale)", size=8)
    ax.set_title(f"Survival at each stage, and what is left of {_SMOLTS:,} smolts", loc="left", size=8, weight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def _two_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"
