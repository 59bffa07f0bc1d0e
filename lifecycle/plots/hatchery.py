"""Figures of mortality against releases, and of how robust the association is."""

from collections.abc import Mapping
from math import ceil
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lifecycle.findings import SIGNIFICANCE
from lifecycle.hypotheses.chelton import controls_for, residualise
from lifecycle.hypotheses.grid import CHOICES
from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.plots.fits import legend_above, yearly_line, zero_line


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


def _grid_of(count: int, height: float, most_columns: int, *, sharex: bool = False) -> tuple[Figure, np.ndarray]:
    """`height` is that of a row."""
    rows = ceil(count / most_columns)
    figure, axes = new_figure(rows, ceil(count / rows), height=0.5 + height * rows, sharex=sharex)
    for ax in axes[count:]:
        ax.set_visible(False)
    return figure, axes[:count]


def against_releases(series: Mapping[str, pd.DataFrame], label: str) -> Figure:
    """Tables of `mortality` and `releases` by brood year. Each is drawn in SDs about its own straight trend."""
    figure, axes = _grid_of(len(series), 1.3 if len(series) > 4 else 1.6, 4, sharex=True)
    for ax, (name, table) in zip(axes, series.items(), strict=True):
        trend = controls_for(table["brood_year"].to_numpy(), True)
        for style, column in enumerate(("mortality", "releases")):
            flat = residualise(table[column].to_numpy(float), trend)
            varies = flat.std() > 1e-9 * table[column].abs().max()
            yearly_line(ax, table.assign(flat=flat / flat.std() if varies else 0.0), "flat", style=style)
        zero_line(ax)
        _titled(ax, name, 100 // ax.get_gridspec().ncols)
    legend_above(figure, dict(zip(("Mortality", label), axes[0].lines, strict=False)))
    figure.supxlabel("Brood year", fontsize=9)
    figure.supylabel("SDs from the trend", fontsize=9)
    return figure


def as_estimated(series: Mapping[str, pd.DataFrame], releases: pd.DataFrame, label: str) -> Figure:
    """Tables of `mortality`, and one of `releases`, by brood year."""
    figure, axes = _grid_of(len(series) + 1, 1.6, 3, sharex=True)
    for ax, (name, table) in zip(axes, series.items(), strict=False):
        yearly_line(ax, table, "mortality")
        _titled(ax, name)
    yearly_line(axes[-1], releases, "releases", style=1)
    _titled(axes[-1], label)
    figure.supxlabel("Brood year", fontsize=9)
    return figure


def _titled(ax: Axes, name: str, letters: int = 36) -> None:
    ax.set_title(fill(name, letters, max_lines=4), fontsize=7.5, loc="left")
    ax.tick_params(labelsize=7)


def _slopes(table: pd.DataFrame) -> tuple[np.ndarray, tuple[float, float] | None]:
    """Each row's colour, and any limits that the slopes' axis needs."""
    colours = np.where(table["region"] == "downriver", COLOURS[1], COLOURS[0])
    reach = _reach(table)
    return colours, None if reach is None else (table["slope"].min() - reach, table["slope"].max() + reach)


def influence_of_stocks(tables: Mapping[str, pd.DataFrame], slope: str) -> Figure:
    """A column for each series. Each table's first row leaves nothing out."""
    stocks = list(dict.fromkeys(name for table in tables.values() for name in table["left_out"].iloc[1:]))
    figure, axes = new_figure(1, len(tables), height=1.2 + 0.125 * max(10, len(stocks)), sharey=True)
    for ax, (name, table) in zip(axes, tables.items(), strict=True):
        rest = table.iloc[1:]
        height, (colours, limits) = rest["left_out"].map(stocks.index), _slopes(rest)
        ax.hlines(height, rest["lower"], rest["upper"], colors=colours, linewidth=0.9)
        ax.scatter(rest["slope"], height, s=10, color=colours, zorder=3)
        ax.axvline(table["slope"].iloc[0], color="black", linewidth=0.7, linestyle="--", zorder=0)
        ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
        ax.set_xlim(limits)
        ax.locator_params(axis="x", nbins=3)
        _titled(ax, name, 76 // len(tables))
    axes[0].set_yticks(range(len(stocks)), [fill(name, 40, max_lines=1) for name in stocks], fontsize=6.5)
    axes[0].set_ylim(len(stocks) - 0.5, -0.5)
    figure.supxlabel(slope, fontsize=9)
    return figure


def influence_of_years(tables: Mapping[str, pd.DataFrame], slope: str) -> Figure:
    """A panel for each series. Each table's first row leaves nothing out."""
    figure, axes = _grid_of(len(tables), 1.7, 3)
    for ax, (name, table) in zip(axes, tables.items(), strict=True):
        rest = table.iloc[1:]
        years, (colours, limits) = rest["left_out"].astype(int), _slopes(rest)
        ax.vlines(years, rest["lower"], rest["upper"], colors=colours, linewidth=0.9)
        ax.scatter(years, rest["slope"], s=8, color=colours, zorder=3)
        ax.axhline(table["slope"].iloc[0], color="black", linewidth=0.7, linestyle="--", zorder=0)
        zero_line(ax)
        ax.set_ylim(limits)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        _titled(ax, name)
    figure.supxlabel("Brood year left out", fontsize=9)
    figure.supylabel(fill(slope, 26), fontsize=9)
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
