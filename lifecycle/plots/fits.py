"""Figures of Delta and Alpha fits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lifecycle.errors import check_choice
from lifecycle.plots.canvas import COLOURS, GREY, labelled, new_figure

if TYPE_CHECKING:
    from lifecycle.models.alpha import AlphaFit
    from lifecycle.models.delta import DeltaFit
    from lifecycle.models.results import StockFit

MARKERS = "os^Dv<>"


def yearly_line(
    ax: Axes, table: pd.DataFrame, value: str, band: Sequence[str] = (), style: int = 0, label: str | None = None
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


def of_kind(fit: StockFit, kind: str) -> Figure:
    kinds = {
        "effects": effects,
        "spawner-recruit": lambda fit: spawner_recruit(fit, fit.stocks),
        "residuals": residuals,
    }
    check_choice("kind of plot", kind, kinds)
    return labelled(kinds[kind](fit), fit.simulated)


def effects(fit: StockFit) -> Figure:
    figures: dict[str, Callable[[Any], Figure]] = {"Delta": _delta_effects, "Alpha": _alpha_effects}
    return figures[fit.model](fit)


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


def _delta_effects(fit: DeltaFit) -> Figure:
    figure, (top, bottom) = new_figure(2, 1, height=4.6, sharex=True)
    table, mortality = fit.tidy(plain=False), fit.mortality().drop_duplicates(["region", "brood_year"])
    band = ["lower", "upper"]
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


def _alpha_effects(fit: AlphaFit) -> Figure:
    figure, axes = new_figure(3 if fit.terms else 2, 1, height=5.6 if fit.terms else 4.2)
    top, bottom = axes[-2:]
    top.sharex(bottom)
    top.tick_params(labelbottom=False)
    table = fit.by_year()
    yearly_line(top, table, "alpha")
    yearly_line(bottom, table, "residual_mortality", style=1)
    top.set_ylabel("Least-squares α\n(log units)")
    bottom.set(ylabel="Residual mortality\n(log units)", xlabel="Brood year")
    zero_line(top)
    zero_line(bottom)
    if fit.terms:
        row = axes[0].get_subplotspec()
        row.get_gridspec().set_height_ratios([0.55, 1, 1])
        axes[0].remove()
        terms = fit.tidy(plain=False).set_index("term").loc[list(fit.terms)]
        for cell, (name, term) in zip(row.subgridspec(1, len(terms)), terms.iterrows(), strict=True):
            _term_interval(figure.add_subplot(cell), str(name), term)
    return figure


def _term_interval(ax: Axes, name: str, term: pd.Series) -> None:
    """On an axis of its own, because each term has its own units."""
    ax.plot([term["lower"], term["upper"]], [0, 0], color=COLOURS[0], linewidth=2, label="interval")
    ax.plot(term["estimate"], 0, "o", color=COLOURS[0], label="estimate")
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    said = "no interval is estimable" if pd.isna(term["p"]) else f"95% interval; p = {term['p']:.2g}"
    ax.set_title(f"{name}\n{said}", fontsize=8)
    ax.set_yticks([])
    ax.margins(x=0.1)
    ax.tick_params(labelsize=7)
    ax.xaxis.set(major_locator=MaxNLocator(3), major_formatter=FuncFormatter(lambda x, _: f"{x:g}".replace("-", "−")))
    ax.spines[["top", "right", "left"]].set_visible(False)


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
        axes[0].legend(frameon=False, fontsize=8)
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
