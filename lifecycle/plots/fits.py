"""Figures of Delta and Alpha fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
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
_DASHES = ("-", "--", "-.")
_BAND = ["lower", "upper"]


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
    return stock_curves({"": curve_points(fit)}, stocks)


def curve_points(fit: StockFit) -> pd.DataFrame:
    """Each brood, with its stock's b and the `level` of ln(R/S) under that stock's average conditions."""
    data = fit.data
    b = data["stock"].map(fit.b)
    level = (data["fitted"] + b * data["spawners"]).groupby(data["stock"]).transform("mean")
    return data[["stock", "brood_year", "spawners", "recruits"]].assign(b=b, level=level)


def stock_curves(fits: Mapping[str, pd.DataFrame], stocks: Sequence[str]) -> Figure:
    """A panel for each stock, with a curve for each named table of `curve_points`."""
    columns = min(4 if len(stocks) <= 16 else 5, len(stocks))
    rows = ceil(len(stocks) / columns)
    figure, axes = new_figure(rows, columns, height=0.7 + 5.2 / max(columns, 4) * max(rows, 1.5))
    every, lines = pd.concat(fits.values()).drop_duplicates(["stock", "brood_year"]), {}
    for ax, stock in zip(axes, stocks, strict=False):
        broods = every[every["stock"] == stock]
        ax.scatter(broods["spawners"], broods["recruits"], s=7, color=GREY, alpha=0.8, linewidths=0)
        for style, (name, table) in enumerate(fits.items()):
            if len(own := table[table["stock"] == stock]):
                spawners = np.linspace(0, own["spawners"].max(), 80)
                recruits = spawners * np.exp(own["level"].iloc[0] - own["b"].iloc[0] * spawners)
                look = {"color": COLOURS[style % len(COLOURS)], "linestyle": _DASHES[style % len(_DASHES)]}
                (lines[name],) = ax.plot(spawners, recruits, linewidth=1.2, **look)
        ax.axline((0, 0), slope=1, color=GREY, linewidth=0.7, linestyle=":")
        ax.set(xlim=(0, None), ylim=(0, None))
        ax.set_title(fill(stock, 21, max_lines=3), fontsize=7)
        ax.tick_params(labelsize=6.5)
        ax.locator_params(nbins=2)
    for ax in axes[len(stocks) :]:
        ax.set_visible(False)
    if len(fits) > 1:
        legend_above(figure, lines)
    figure.supxlabel("Spawners (fish)", fontsize=9)
    figure.supylabel("Recruits (fish)", fontsize=9)
    return figure


def legend_above(figure: Figure, lines: Mapping[str, Any]) -> None:
    names = [fill(name, 55, max_lines=2) for name in lines]
    columns = max(1, min(len(names), 120 // (5 + min(55, max(map(len, names))))))
    figure.legend(list(lines.values()), names, loc="outside upper center", ncols=columns, frameon=False, fontsize=8)


def small_type(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize=8.5, loc="left")
    ax.tick_params(labelsize=7.5)


def yearly_mu(fit: DeltaFit) -> pd.DataFrame:
    """`estimate`, `lower` and `upper` by region and brood year. Baseline years have no interval."""
    table, mortality = fit.tidy(plain=False), fit.mortality().drop_duplicates(["region", "brood_year"])
    mu = table[table["term"] == "mu"].sort_values("brood_year")
    mu = mu.astype({"brood_year": mortality["brood_year"].dtype})  # merge_asof refuses integers of two sizes
    regions = []
    for region, years in mortality.groupby("region"):
        bounds = mu.loc[mu["region"] == region, ["brood_year", *_BAND]]
        years = pd.merge_asof(years[["region", "brood_year", "mu", "baseline"]].sort_values("brood_year"), bounds)
        years.loc[years["baseline"], _BAND] = np.nan
        regions.append(years.rename(columns={"mu": "estimate"}))
    return pd.concat(regions)


def overlaid(panels: Mapping[str, Mapping[str, pd.DataFrame]]) -> Figure:
    """By title and name, tables of `estimate` by brood year, with any bounds. A name keeps its colour throughout."""
    names = list(dict.fromkeys(name for series in panels.values() for name in series))
    columns = min(len(panels), 2)
    rows = ceil(len(panels) / columns)
    figure, axes = new_figure(rows, columns, height=0.6 + 0.08 * len(names) + 1.25 * max(rows, 1.4), sharex=True)
    lines = {}
    for ax, (title, series) in zip(axes, panels.items(), strict=False):
        for name, table in series.items():
            yearly_line(ax, table, "estimate", _BAND if "lower" in table else (), names.index(name))
            lines[name] = ax.lines[-1]
        zero_line(ax)
        small_type(ax, title)
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    if len(names) > 1:
        legend_above(figure, lines)
    figure.supxlabel("Brood year", fontsize=9)
    return figure


def _delta_effects(fit: DeltaFit) -> Figure:
    figure, (top, bottom) = new_figure(2, 1, height=4.6, sharex=True)
    mu = yearly_mu(fit)
    for style, (region, years) in enumerate(mu.groupby("region")):
        yearly_line(top, years, "estimate", _BAND, style, str(region))
    if mu["region"].nunique() > 1:
        top.legend(frameon=False, fontsize=8)
    yearly_line(bottom, fit.tidy(plain=False).query("term == 'delta'"), "estimate", _BAND, style=2)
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
    return residuals_of({"": fit.data})


def residuals_of(fits: Mapping[str, pd.DataFrame]) -> Figure:
    """A row for each named fit's `data`."""
    figure, axes = new_figure(len(fits), 2, height=1.3 + 1.5 * len(fits), sharey=True)
    for (name, data), row in zip(fits.items(), axes.reshape(-1, 2), strict=True):
        for ax, column in zip(row, ("brood_year", "fitted"), strict=True):
            ax.scatter(data[column], data["residual"], s=7, color=COLOURS[0], alpha=0.5, linewidths=0)
            zero_line(ax)
        row[0].xaxis.set_major_locator(MaxNLocator(nbins=5, integer=True, steps=[1, 2, 5, 10]))
        row[0].set_title(fill(name, 52, max_lines=2), fontsize=8.5, loc="left")
        row[0].set_ylabel("Residual of ln(R/S)")
    axes[-2].set_xlabel("Brood year")
    axes[-1].set_xlabel("Fitted ln(R/S)")
    return figure


def extra_mortality(table: pd.DataFrame) -> Figure:
    places = table["stock"].where(table["stock"].notna(), table["region"])
    return extra_mortalities({str(place): rows for place, rows in table.groupby(places, sort=False)})


def extra_mortalities(series: Mapping[str, pd.DataFrame]) -> Figure:
    """On the log scale, which holds the long lower tails of the intervals without cutting them off."""
    titles = {"total": "All fish", "inriver": "In-river", "transported": "Transported"}
    groups = [group for group in titles if any(table[group].notna().any() for table in series.values())]
    figure, axes = new_figure(1, len(groups), height=2.1 + 0.08 * len(series), sharex=True, sharey=True)
    for ax, group in zip(axes, groups, strict=True):
        band = [f"{group}_lower", f"{group}_upper"]
        for style, table in enumerate(series.values()):
            logged = -np.log(np.maximum(1 - table[[group, *band]], 1e-300))
            yearly_line(ax, logged.assign(brood_year=table["brood_year"]), group, band, style)
        small_type(ax, titles[group])
        zero_line(ax)
    if 1 < len(series) <= len(COLOURS):
        legend_above(figure, dict(zip(series, axes[0].lines, strict=False)))
    figure.supxlabel("Brood year", fontsize=9)
    low, high = axes[0].get_ylim()
    steps = np.array([-999, -99, -20, -5, -2, -1, -0.5, 0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999])
    kept: list[float] = []
    for step in sorted(steps, key=abs):
        height = -np.log1p(-step)
        if low <= height <= high and all(abs(height + np.log1p(-k)) > (high - low) / 12 for k in kept):
            kept.append(step)
    axes[0].set_yticks(-np.log1p(-np.array(kept)), [f"{step:g}" for step in kept])
    axes[0].set_ylabel("Extra mortality\n(share of fish)", fontsize=9)
    return figure
