"""Fan charts, and figures of the decision analysis."""

from collections.abc import Iterable, Iterator
from itertools import cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from lifecycle.plots.canvas import COLOURS, GREY, new_figure

MOST_COLUMNS = 5
MOST_PANELS = 28
_MARKERS = "os^Dv<>P"
_SPAWNERS = "Spawners (fish)"


def fans(table: pd.DataFrame) -> Figure:
    """One model's spawner quantiles, by hypothesis (rows) and action (columns)."""
    hypotheses, actions = table["hypothesis"].unique(), table["action"].unique()
    figure, axes = new_figure(len(hypotheses), len(actions), 0.9 + 1.15 * len(hypotheses), sharex=True, sharey=True)
    for row, hypothesis in zip(axes.reshape(len(hypotheses), -1), hypotheses, strict=True):
        row[0].set_ylabel(_wrapped(hypothesis, 16), size=9)
        for ax, action in zip(row, actions, strict=True):
            _fan(ax, table[(table["hypothesis"] == hypothesis) & (table["action"] == action)])
    for ax, action in zip(axes, actions, strict=False):
        ax.set_title(_wrapped(action, 80 // len(actions)), size=9)
    logarithmic = _scale(axes[0], table)
    return _labelled(figure, logarithmic)


def stock_fans(table: pd.DataFrame, broods: pd.DataFrame) -> Figure:
    """One scenario's spawner quantiles for each stock, after the spawners observed."""
    figure, panels = _by_stock(table)
    for ax, stock, rows in panels:
        seen = broods[broods["stock"] == stock].set_index("brood_year")["spawners"]
        ax.plot(seen.reindex(range(seen.index.min(), seen.index.max() + 1)), color="black", linewidth=0.7)
        _fan(ax, rows)
        ax.set_ylim(bottom=0)
    return _labelled(figure)


def hindcast_fans(table: pd.DataFrame) -> Figure:
    figure, panels = _by_stock(table)
    for ax, _, rows in panels:
        _fan(ax, rows)
        inside = rows["observed"].between(rows["q05"], rows["q95"])
        ax.plot("year", "observed", "o", data=rows[inside], color="black", markersize=2)
        ax.plot("year", "observed", "x", data=rows[~inside], color=COLOURS[1], markersize=4)
        ax.set_ylim(bottom=0)
    return _labelled(figure)


def outcomes_given(table: pd.DataFrame, label: str) -> Figure:
    """Each action's outcome under each alternative."""
    names = (table["uncertainty"] + ": " + table["alternative"]).unique()
    actions = table.groupby("action", sort=False)
    figure, (ax,) = new_figure(height=1.3 + 0.36 * len(names))
    offsets = (np.arange(len(actions)) - (len(actions) - 1) / 2) * 0.55 / len(actions)
    for (_, rows), offset, marker in zip(actions, offsets, cycle(_MARKERS), strict=False):
        ax.errorbar(
            rows["estimate"],
            np.arange(len(names)) + offset,
            xerr=2 * rows["mc_se"],
            fmt=marker,
            markersize=4.5,
        )
    ax.set_yticks(range(len(names)), [_wrapped(name, 36) for name in names], size=9)
    for edge in np.arange(len(names) - 1) + 0.5:
        ax.axhline(edge, color="0.9", linewidth=0.6)
    ax.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
    _legend(figure, ax.containers, table["action"].unique())
    return figure


def outcomes_by_d(table: pd.DataFrame, switches: Iterable[float], label: str) -> Figure:
    figure, (ax,) = new_figure()
    lines = [
        ax.plot(rows["d"], rows["weighted"], marker=marker, markersize=4.5)[0]
        for (_, rows), marker in zip(table.groupby("action", sort=False), cycle(_MARKERS), strict=False)
    ]
    for d in switches:
        ax.axvline(d, color=GREY, linestyle=":")
    ax.set(xlabel="D (later survival of transported fish / in-river fish)", ylabel=fill(label, 30))
    _legend(figure, lines, table["action"].unique())
    return figure


def _fan(ax: Axes, rows: pd.DataFrame) -> None:
    for low, high, alpha in (("q05", "q95", 0.18), ("q25", "q75", 0.32)):
        ax.fill_between(rows["year"], rows[low], rows[high], color=COLOURS[0], alpha=alpha, linewidth=0)
    ax.plot(rows["year"], rows["q50"], color=COLOURS[0], linewidth=1.1)
    ax.tick_params(labelsize=7)
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 4, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _scale(ax: Axes, table: pd.DataFrame) -> bool:
    """Logarithmic if the upper bands would flatten the medians."""
    top = table["q95"].max()
    if top <= 12 * table["q50"].median() or top == 0:
        ax.set_ylim(bottom=0)
        return False
    ax.set_yscale("log")
    ax.set_ylim(max(table["q05"].min(), top / 1e5), top * 1.2)
    ax.yaxis.set_minor_locator(NullLocator())
    return True


def _by_stock(table: pd.DataFrame) -> tuple[Figure, Iterator[tuple[Axes, str, pd.DataFrame]]]:
    groups = table.groupby("stock", sort=False)
    columns = min(len(groups), 4)
    rows = -(-len(groups) // columns)
    figure, axes = new_figure(rows, columns, min(0.9 + 1.3 * rows, 8.6))
    for ax, stock in zip(axes, table["stock"].unique(), strict=False):
        ax.set_title(_wrapped(stock, 100 // columns), size=7.5)
    for spare in axes[len(groups) :]:
        spare.remove()
    return figure, ((ax, stock, part) for ax, (stock, part) in zip(axes, groups, strict=False))


def _labelled(figure: Figure, logarithmic: bool = False) -> Figure:
    figure.supxlabel("Spawning year", size=10)
    figure.supylabel(_SPAWNERS.replace(")", ", log scale)") if logarithmic else _SPAWNERS, size=10)
    return figure


def _legend(figure: Figure, handles: Iterable, names: Iterable[str]) -> None:
    labels = [_wrapped(name, 20) for name in names]
    figure.legend(
        list(handles),
        labels,
        loc="outside upper center",
        ncols=min(len(labels), 4),
        frameon=False,
        fontsize=8.5,
    )


def _wrapped(name: str, width: int) -> str:
    return fill(name, width, max_lines=3, placeholder="…")
