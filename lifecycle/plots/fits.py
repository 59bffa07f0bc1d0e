"""Figures of Delta and Alpha fits."""

from collections.abc import Sequence
from math import ceil
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit
from lifecycle.plots.canvas import COLOURS, GREY, new_figure

MARKERS = "os^Dv<>"


def yearly_line(
    ax: Axes,
    table: pd.DataFrame,
    value: str,
    band: Sequence[str] = (),
    style: int = 0,
    label: str | None = None,
) -> None:
    """A series by `brood_year`, broken where years are missing, with an optional band."""
    years = table["brood_year"].astype(int)
    full = table[[value, *band]].astype(float).set_axis(years).reindex(range(years.min(), years.max() + 1))
    colour, marker = COLOURS[style % len(COLOURS)], MARKERS[style % len(MARKERS)]
    ax.plot(full.index, full[value], color=colour, marker=marker, markersize=3, linewidth=1.2, label=label)
    if band:
        ax.fill_between(full.index, full[band[0]], full[band[1]], color=colour, alpha=0.18, linewidth=0)
    ax.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10]))


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.7, zorder=0)


def spawner_recruit(fit: StockFit, stocks: Sequence[str]) -> Figure:
    columns = min(4, len(stocks))
    rows = ceil(len(stocks) / columns)
    figure, axes = new_figure(rows, columns, height=0.5 + 1.6 * max(rows, 1.5))
    data = fit.data
    for ax, stock in zip(axes, stocks, strict=False):
        broods, b = data[data["stock"] == stock], fit.b[stock]
        spawners = np.linspace(0, broods["spawners"].max(), 80)
        level = (broods["fitted"] + b * broods["spawners"]).mean()
        ax.scatter(broods["spawners"], broods["recruits"], s=8, color=COLOURS[0], alpha=0.8, linewidths=0)
        ax.plot(spawners, spawners * np.exp(level - b * spawners), color=COLOURS[1], linewidth=1.3)
        ax.axline((0, 0), slope=1, color=GREY, linewidth=0.7, linestyle=":")
        ax.set(xlim=(0, None), ylim=(0, None))
        ax.set_title(fill(stock, 24, max_lines=3), fontsize=7.5)
        ax.tick_params(labelsize=7)
        ax.locator_params(nbins=3)
    for ax in axes[len(stocks) :]:
        ax.set_visible(False)
    figure.supxlabel("Spawners (fish)", fontsize=10)
    figure.supylabel("Recruits (fish)", fontsize=10)
    return figure


def delta_effects(fit: DeltaFit) -> Figure:
    figure, (top, bottom) = new_figure(2, 1, height=4.6, sharex=True)
    table, mortality = fit.tidy(), fit.mortality().drop_duplicates(["region", "brood_year"])
    band = ["lower_year", "upper_year"] if table["se_year"].notna().any() else ["lower", "upper"]
    mu = table[table["term"] == "mu"].astype({"brood_year": int}).sort_values("brood_year")
    for style, (region, years) in enumerate(mortality.groupby("region")):
        bounds = mu.loc[mu["region"] == region, ["brood_year", *band]]
        years = pd.merge_asof(years[["brood_year", "mu", "baseline"]].sort_values("brood_year"), bounds)
        years.loc[years["baseline"], band] = np.nan
        yearly_line(top, years, "mu", band, style, str(region))
    if mortality["region"].nunique() > 1:
        top.legend(frameon=False, fontsize=8)
    yearly_line(bottom, table[table["term"] == "delta"], "estimate", band, style=2)
    top.set_ylabel("Differential mortality μ\n(log units)")
    bottom.set(ylabel="Year effect δ\n(log units)", xlabel="Brood year")
    zero_line(top)
    zero_line(bottom)
    return figure


def alpha_effects(fit: AlphaFit) -> Figure:
    figure, axes = new_figure(2, 1, height=4.2, sharex=True)
    labels = {"alpha": "Additional mortality α", "residual_mortality": "Residual mortality"}
    for style, (ax, (column, label)) in enumerate(zip(axes, labels.items(), strict=True)):
        yearly_line(ax, fit.by_year(), column, style=style)
        ax.set_ylabel(f"{label}\n(log units)")
        zero_line(ax)
    axes[-1].set_xlabel("Brood year")
    return figure


def residuals(fit: StockFit) -> Figure:
    figure, axes = new_figure(1, 2, height=2.8, sharey=True)
    data = fit.data
    for ax, column, label in zip(axes, ("brood_year", "fitted"), ("Brood year", "Fitted ln(R/S)"), strict=True):
        ax.scatter(data[column], data["residual"], s=7, color=COLOURS[0], alpha=0.5, linewidths=0)
        ax.set_xlabel(label)
        zero_line(ax)
    axes[0].xaxis.set_major_locator(MaxNLocator(nbins=5, integer=True, steps=[1, 2, 5, 10]))
    axes[0].set_ylabel("Residual of ln(R/S)")
    return figure


def extra_mortality(table: pd.DataFrame) -> Figure:
    """On the log scale, which holds the long lower tails of the intervals without cutting them off."""
    groups = [group for group in ("total", "inriver", "transported") if table[group].notna().any()]
    by_place = table.groupby(table["stock"].where(table["stock"].notna(), table["region"]), sort=False)
    figure, axes = new_figure(1, len(groups), height=2.9, sharex=True, sharey=True)
    for style, (ax, group) in enumerate(zip(axes, groups, strict=True)):
        band = [f"{group}_lower", f"{group}_upper"]
        logged = -np.log(np.maximum(1 - table[[group, *band]], 1e-300))
        for number, (place, rows) in enumerate(by_place):
            series = logged.loc[rows.index].assign(brood_year=rows["brood_year"])
            yearly_line(ax, series, group, band, number if len(by_place) > 1 else style, str(place))
        ax.set_title({"total": "All fish", "inriver": "In-river", "transported": "Transported"}[group], fontsize=10)
        ax.set_xlabel("Brood year")
        zero_line(ax)
    if 1 < len(by_place) <= len(COLOURS):
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    low, high = axes[0].get_ylim()
    steps = np.array([-999, -99, -20, -5, -2, -1, -0.5, 0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999])
    kept: list[float] = []
    for step in sorted(steps, key=abs):
        height = -np.log1p(-step)
        if low <= height <= high and all(abs(height + np.log1p(-k)) > (high - low) / 12 for k in kept):
            kept.append(step)
    axes[0].set_yticks(-np.log1p(-np.array(kept)), [f"{step:g}" for step in kept])
    axes[0].set_ylabel("Extra mortality (share of fish)")
    return figure
