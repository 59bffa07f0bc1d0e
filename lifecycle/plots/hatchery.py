"""Figures of mortality against releases, and of how robust the association is."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lifecycle.findings import SIGNIFICANCE
from lifecycle.hypotheses.grid import CHOICES
from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.plots.fits import yearly_line, zero_line


def passage_survival(passage: dict[str, pd.DataFrame], releases: pd.Series, label: str) -> Figure:
    figure, (top, bottom) = new_figure(2, 1, height=4.2, sharex=True)
    kinds = {"direct_survival": "all fish", "inriver_survival": "in-river"}
    lines = [(name, table, c) for name, table in passage.items() for c in kinds if table[c].notna().any()]
    for style, (name, table, column) in enumerate(lines):
        yearly_line(top, table, column, style=style, label=f"{name}, {kinds[column]}")
    years = pd.concat(passage.values())["brood_year"]
    shown = releases.reindex(range(years.min(), years.max() + 1)).rename_axis("brood_year")
    yearly_line(bottom, shown.reset_index(), "releases", style=6)
    top.set(ylabel="Passage survival\n(share of fish)", ylim=(0, 1.03))
    bottom.set(ylabel=fill(label, 22), xlabel="Brood year")
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=8)
    return figure


def specification_curve(grid: pd.DataFrame) -> Figure:
    tested = grid.dropna(subset="r").sort_values("r", kind="stable").reset_index(drop=True)
    rows = [(c, value) for c in CHOICES if tested[c].nunique() > 1 for value in sorted(tested[c].unique())]
    lower_height = 0.17 * len(rows) + 0.3
    figure, (top, bottom) = new_figure(2, 1, height=3.1 + lower_height, sharex=True)
    top.get_gridspec().set_height_ratios([2.2, lower_height])
    kinds = np.select([tested["p_holm"] < SIGNIFICANCE, tested["p_adjusted"] < SIGNIFICANCE], [2, 1], 0)
    styles = (
        ("not significant", GREY, "o"),
        ("p < 0.05 on its own", COLOURS[0], "s"),
        ("p < 0.05 allowing for all tests", COLOURS[1], "^"),
    )
    colours = np.array([style[1] for style in styles])[kinds]
    top.vlines(tested.index + 1, tested["lower"], tested["upper"], colors=colours, alpha=0.25, linewidth=0.8)
    for kind, (label, colour, marker) in enumerate(styles):
        chosen = tested[kinds == kind]
        top.scatter(chosen.index + 1, chosen["r"], s=9, color=colour, marker=marker, label=label, linewidths=0)
    for height, (choice, value) in enumerate(rows):
        chosen = np.flatnonzero(tested[choice] == value)
        bottom.vlines(chosen + 1, height - 0.35, height + 0.35, colors=colours[chosen], linewidth=0.9)
        if height and choice != rows[height - 1][0]:
            bottom.axhline(height - 0.5, color=GREY, linewidth=0.4)
    names = [f"{c}: { ({True: 'yes', False: 'no'}[bool(v)] if c == 'detrended' else v) }" for c, v in rows]
    bottom.set_yticks(range(len(rows)), names, fontsize=7.5)
    bottom.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel="Specification, in order of correlation")
    top.set(ylabel="Correlation with releases (r)", ylim=(-1, 1))
    zero_line(top)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8, markerscale=2)
    return figure


def _reach(table: pd.DataFrame) -> float | None:
    """How far to show the intervals, where a few huge ones would flatten the rest."""
    half = (table["upper"] - table["slope"]).dropna()
    reach = 3 * float(half[np.isfinite(half)].median())
    return reach if half.max() > reach > 0 else None


def influence(tables: dict[str, pd.DataFrame], slope: str) -> Figure:
    """Each table's first row leaves nothing out."""
    figure, axes = new_figure(1, len(tables), height=1.0 + 0.135 * max(12, *map(len, tables.values())))
    for ax, (what, table) in zip(axes, tables.items(), strict=True):
        height = np.arange(len(table))
        control = (table["region"] == "downriver").to_numpy()
        colours = np.where(height == 0, "black", np.where(control, COLOURS[1], COLOURS[0]))
        ax.hlines(height, table["lower"], table["upper"], colors=colours, linewidth=0.9)
        ax.scatter(table["slope"], height, s=10, color=colours, zorder=3)
        names = [
            fill(name, 44, max_lines=1) + (" (control)" if is_control else "") + (" *" if refused else "")
            for name, is_control, refused in zip(table["left_out"], control, table["slope"].isna(), strict=True)
        ]
        ax.set_yticks(height, names, fontsize=6.5)
        ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
        ax.set(ylim=(len(table) - 0.5, -0.5))
        if (reach := _reach(table)) is not None:
            ax.set_xlim(table["slope"].min() - reach, table["slope"].max() + reach)
        ax.set_title(f"{what} left out", fontsize=10)
        ax.locator_params(axis="x", nbins=4)
    figure.supxlabel(slope, fontsize=10)
    return figure


def power_curves(curves: pd.DataFrame, target: float, slope: str) -> Figure:
    """A panel for each `design` of the table, and a line for each `series`."""
    titles = {"as observed": "The years observed", "cut": "A lasting cut", "on-off": "On and off"}
    designs = curves.groupby("design", sort=False)
    figure, axes = new_figure(1, len(designs), height=3.4, sharey=True)
    for ax, (design, panel) in zip(axes, designs, strict=True):
        column = "slope" if design == "as observed" else "years"
        for style, (name, rows) in enumerate(panel.groupby("series", sort=False)):
            dashes = ("-", "--", "-.", ":")[style % 4]
            ax.plot(rows[column], rows["power"], linestyle=dashes, label=name if ax is axes[0] else None)
        ax.axhline(target, color=GREY, linewidth=0.7, zorder=0)
        ax.set_title(titles.get(design, design), fontsize=10)
        ax.set_xlabel(fill(slope, 28) if column == "slope" else "Further brood years", fontsize=9)
        ax.set_xscale("log" if column == "slope" else "linear")
    axes[0].set(ylabel="Chance of detection", ylim=(0, 1.02))
    if curves["series"].any():
        figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=8)
    return figure
