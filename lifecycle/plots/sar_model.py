"""Figures of the model of several stocks' SARs."""

from math import ceil

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lifecycle.errors import InputError
from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.plots.tags import MARKERS, log_axis
from lifecycle.tags.groups import Group
from lifecycle.tags.stocks.result import SarFit

_MOST_GAPS = 20
_MOST_PANELS = 12


def of_kind(fit: SarFit, kind: str) -> Figure:
    if kind == "gaps":
        return _gaps(fit)
    if kind == "conditions" and fit.conditions:
        return _conditions(fit)
    return _fitted(fit)


def _conditions(fit: SarFit) -> Figure:
    """Partial residuals: the term's own part of each SAR, with all that the stock's river and its counts add."""
    rows = fit._design.rows
    fitted = fit._slopes.fitted()
    log_sar = Group(rows["smolts"].to_numpy(), rows["adults"].to_numpy()).log_sar()[0]
    unexplained = fitted.own + log_sar + np.logaddexp(0, -fitted.total)
    within = fit._design.within_stocks()
    slopes = fit.tidy().set_index("term")
    rivers = rows["river"].unique()
    named = len(rivers) <= len(COLOURS)

    columns = min(len(fit.conditions), 2)
    panel_rows = ceil(len(fit.conditions) / columns)
    figure, axes = new_figure(panel_rows, columns, height=0.5 + 2.1 * panel_rows, sharey=True)
    for ax, name in zip(axes, fit.conditions, strict=False):
        slope = slopes.loc[name]
        relative = np.exp(slope["estimate"] * within[name] + unexplained)
        for style, river in enumerate(rivers):
            mine = rows["river"] == river
            style = style if named else 0
            ax.plot(within[name][mine], relative[mine], MARKERS[style], color=COLOURS[style], markersize=3, label=river)
        span = np.array([within[name].min(), 0, within[name].max()])
        ax.plot(span, np.exp(slope["estimate"] * span), color="black", linewidth=1)
        bounds = np.exp(np.outer(slope[["lower", "upper"]], span))
        ax.fill_between(span, *bounds, color=GREY, alpha=0.2, linewidth=0)
        log_axis(ax, "SAR / the stock's average" if ax.get_subplotspec().is_first_col() else "")
        ax.set_xlabel(f"{name}, above the stock's mean", size=9)
    for ax in axes[len(fit.conditions) :]:
        ax.set_axis_off()
    if named and len(rivers) > 1:
        handles = axes[0].get_lines()[: len(rivers)]
        figure.legend(handles, rivers, loc="outside upper center", ncols=min(len(rivers), 4), frameon=False, fontsize=8)
    return figure


def _gaps(fit: SarFit) -> Figure:
    gaps = fit.gaps()
    gaps = gaps[gaps["gap"] > 0].sort_values("gap").tail(_MOST_GAPS)
    if gaps.empty:
        raise InputError("There are no gaps to draw: they need two stocks of one species that share 3 years.")
    figure, (ax,) = new_figure(height=1.1 + 0.35 * len(gaps))
    places = np.arange(len(gaps))
    parts = (("gap", "The gap", 0.22), ("from_conditions", "From conditions", 0), ("left_over", "Left over", -0.22))
    for colour, (part, label, nudge) in zip(COLOURS, parts, strict=False):
        ax.plot(gaps[part], places + nudge, "o", color=colour, markersize=3.5, label=label)
        ax.hlines(places + nudge, gaps[f"{part}_lower"], gaps[f"{part}_upper"], color=colour, linewidth=1)
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    ax.set_yticks(places, gaps["stock"] + "\nbelow " + gaps["against"], size=7)
    ax.set_xlabel("Difference in ln SAR, with 95% intervals")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def _fitted(fit: SarFit) -> Figure:
    table = fit.by_year()
    stocks = fit.stocks[:_MOST_PANELS]
    columns = min(len(stocks), 3)
    panel_rows = ceil(len(stocks) / columns)
    figure, axes = new_figure(panel_rows, columns, height=0.8 + 1.5 * panel_rows, sharex=True, sharey=True)
    for ax, stock in zip(axes, stocks, strict=False):
        rows = table[table["stock"] == stock].set_index("migration_year")
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        ax.plot(100 * rows["sar"].where(rows["sar"] > 0), "o", color=COLOURS[0], markersize=2.5)
        ax.plot(100 * rows["fitted_sar"], color=COLOURS[1], linewidth=1)
        log_axis(ax, "SAR (%)" if ax.get_subplotspec().is_first_col() else "")
        ax.set_title(stock, size=8)
        ax.tick_params(labelsize=7)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    for ax in axes[len(stocks) :]:
        ax.set_axis_off()
    more = f" These are the first {len(stocks)} of {len(fit.stocks)} stocks." if len(fit.stocks) > len(stocks) else ""
    figure.supxlabel(f"Migration year. Points are SARs above 0, and lines are fitted.{more}", size=9)
    return figure
