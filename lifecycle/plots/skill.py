"""The scores of rolling hindcasts."""

from collections.abc import Mapping
from textwrap import shorten

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lifecycle.plots.canvas import COLOURS, GREY, new_figure

_BASELINES = {"naive": ("naive forecast", GREY, "s", "--"), "ricker": ("single-stock Ricker", COLOURS[1], "^", ":")}
_MODEL = ("the model", COLOURS[0], "o", "-")
_PANELS = (("lead", "crps"), ("cut_off", "crps"), ("lead", "coverage_90"))
_LABELS = {
    "lead": "Years ahead",
    "cut_off": "Cut-off",
    "crps": "CRPS (lower is better)",
    "coverage_90": "In 90% interval",
}


def skill_curves(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A row of panels for each hindcast's table of skill."""
    figure, axes = new_figure(len(tables), len(_PANELS), 0.6 + 1.8 * len(tables))
    for row, (name, table) in zip(axes.reshape(len(tables), -1), tables.items(), strict=True):
        for ax, (x, y) in zip(row, _PANELS, strict=True):
            totals = table.assign(total=table[y] * table["n"]).groupby(["method", x])[["total", "n"]].sum()
            means = totals["total"] / totals["n"]
            for method in sorted(table["method"].unique(), key=lambda method: method in _BASELINES):
                label, colour, marker, line = _BASELINES.get(method, _MODEL)
                ax.plot(means[method], color=colour, marker=marker, markersize=3.5, linestyle=line, label=label)
            ax.set_xlabel(_LABELS[x], size=8.5)
            ax.set_ylabel(_LABELS[y], size=8.5)
            ax.set_xlim(table[x].min() - 1, table[x].max() + 1)
            ax.set_ylim(0, 1.03 if y == "coverage_90" else 1.08 * means.max())
            ax.tick_params(labelsize=7.5)
            ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        row[-1].axhline(0.9, color="0.8", linewidth=0.8, zorder=0)
        row[-1].yaxis.set_major_formatter(PercentFormatter(1))
        if len(tables) > 1:
            row[0].set_title(shorten(name, 40, placeholder="…"), size=9, loc="left")
    lines = {line.get_label(): line for ax in axes[:: len(_PANELS)] for line in ax.lines}
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=3, frameon=False, fontsize=8.5)
    return figure
