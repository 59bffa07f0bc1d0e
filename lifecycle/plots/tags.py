"""Figures of tagged fish."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.tags.contrast import SarContrast
from lifecycle.tags.result import TagFit
from lifecycle.tags.sars import SarSeries

MARKERS = "os^Dv<>"
_SMALL_LEGEND = {"frameon": False, "fontsize": 7, "columnspacing": 0.6, "handletextpad": 0, "borderpad": 0}


def _points(ax: Axes, table: pd.DataFrame, name: str, style: int, label: str, nudge: float = 0, scale: int = 1) -> None:
    """Estimates with their intervals. A bound of 0 on a log axis, or none, runs off the edge."""
    year, colour = table["migration_year"] + nudge, COLOURS[style % len(COLOURS)]
    lower, upper = (scale * table[f"{name}_{side}"] for side in ("lower", "upper"))
    log = ax.get_yscale() == "log"
    shown = (scale * table[name]).where(table[name] > 0) if log else scale * table[name]
    ax.plot(year, shown, MARKERS[style % len(MARKERS)], color=colour, markersize=3.5, label=label)
    ends = np.concatenate([lower, upper])
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not log))]
    ax.update_datalim([(year.iloc[0], end) for end in ends])
    lines = [
        [(t, low), (t, high)] for t, low, high in zip(year, lower.replace(0, 1e-9), upper.clip(upper=1e9), strict=True)
    ]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.9, alpha=0.7), autolim=False)


def log_axis(ax: Axes, label: str) -> None:
    ax.set(yscale="log", ylabel=label)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _finish(figure: Figure, bottom: Axes) -> Figure:
    bottom.set_xlabel("Migration year")
    bottom.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    bottom.ticklabel_format(axis="x", useOffset=False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False, fontsize=8)
    return figure


def of_fit(fit: TagFit, kind: str, height: float = 3.2) -> Figure:
    figure, (ax,) = new_figure(height=height)
    table = fit.by_year()
    has_d = fit._yearly.has_v
    if kind == "d" and not has_d:
        log_axis(ax, "TIR")
        _points(ax, table, "tir", 0, "The year's own")
        _pooled(ax, fit)
        ax.axhline(1, color=GREY, linewidth=0.7, linestyle=":", zorder=0)
    elif kind == "survival" and not has_d:
        log_axis(ax, "SAR (%)")
        _points(ax, table, "inriver_sar", 0, "In-river", -0.15, 100)
        _points(ax, table, "transported_sar", 1, "Transported", 0.15, 100)
    elif kind == "d":
        log_axis(ax, "D")
        _points(ax, table, "d", 0, "The year's own", -0.15)
        _points(ax, table, "d_shrunken", 1, "Given all years", 0.15)
        _pooled(ax, fit)
        ax.axhline(1, color=GREY, linewidth=0.7, linestyle=":", zorder=0)
    elif kind == "survival":
        log_axis(ax, "Survival below the dams (%)")
        _points(ax, table, "inriver_below_dams", 0, "In-river", -0.15, 100)
        _points(ax, table, "transported_below_dams", 1, "Transported", 0.15, 100)
    else:
        _passage(ax, table)
    return _finish(figure, ax)


def _pooled(ax: Axes, fit: TagFit) -> None:
    """Over the years that it pools: each period's D if there are periods, or else that of all the years."""
    terms, first, last = fit.tidy().set_index("term"), fit.years[0], fit.years[-1]
    periods = {term: span.groups() for term in terms.index if (span := re.fullmatch(r"\w+ (\d+)-(\d+)", term))}
    for number, (term, (start, end)) in enumerate((periods or {terms.index[0]: (first, last)}).items()):
        years = [max(int(start), first) - 0.5, min(int(end), last) + 0.5]
        estimate, lower, upper = terms.loc[term]
        ax.plot(years, [estimate] * 2, color=COLOURS[2], linewidth=1.2, label="" if number else "Pooled", zorder=0)
        ax.fill_between(years, lower, upper, color=COLOURS[2], alpha=0.15, linewidth=0, zorder=0)


def _passage(ax: Axes, table: pd.DataFrame) -> None:
    years = table["migration_year"]
    full = table.set_index("migration_year").reindex(range(years.min(), years.max() + 1))
    lines = {
        "direct_survival": "Direct survival",
        "inriver_survival": "In-river survival V",
        "transported": "P, below the dams",
        "share_barged": "p, the share barged",
    }
    for style, (name, label) in enumerate(lines.items()):
        dashes = "-" if name.endswith("survival") else "--"
        ax.plot(full[name], MARKERS[style] + dashes, color=COLOURS[style], markersize=3, linewidth=1.1, label=label)
        if f"{name}_lower" in full:
            band = full[f"{name}_lower"], full[f"{name}_upper"]
            ax.fill_between(full.index, *band, color=COLOURS[style], alpha=0.18, linewidth=0)
    ax.set(xlim=(years.min() - 1, years.max() + 1), ylim=(0, 1.02), ylabel="Proportion")


def _sars(ax: Axes, stocks: Sequence[SarSeries]) -> None:
    log_axis(ax, "SAR (%)")
    for style, series in enumerate(stocks):
        nudge = 0.6 * (style - (len(stocks) - 1) / 2) / len(stocks)
        _points(ax, series.by_year(), "sar", style, series.name, nudge, 100)


def sars(stocks: Sequence[SarSeries]) -> Figure:
    figure, (ax,) = new_figure()
    _sars(ax, stocks)
    return _finish(figure, ax)


def of_contrast(contrast: SarContrast) -> Figure:
    table, means = contrast.by_year(), contrast.coef()
    figure, axes = new_figure(1 + len(means), height=0.6 + 1.8 * (1 + len(means)), sharex=True)
    _sars(axes[0], [contrast.upriver, contrast.downriver])
    extra = "In-river extra mortality" + ("\n(lower bound)" if contrast.lower_bound else "")
    for ax, (term, mean), label in zip(axes[1:], means.items(), ("mu", extra), strict=False):
        _points(ax, table, str(term), 2, label)
        ax.axhline(mean, color=COLOURS[2], linewidth=1, linestyle="--", zorder=0)
        ax.axhline(0, color=GREY, linewidth=0.7, zorder=0)
        ax.set_ylabel(label)
    return _finish(figure, axes[-1])


def of_contrasts(stocks: Sequence[SarSeries], contrasts: Mapping[str, SarContrast]) -> Figure:
    """The stocks' SARs, beside every contrast's mu."""
    figure, (left, right) = new_figure(1, 2, height=2.4, sharex=True)
    _sars(left, stocks)
    for style, (name, contrast) in enumerate(contrasts.items()):
        nudge = 0.6 * (style - (len(contrasts) - 1) / 2) / len(contrasts)
        _points(right, contrast.by_year(), "mu", len(stocks) + style, name, nudge)
    right.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    right.set_ylabel("Differential mortality μ")
    left.xaxis.set_major_locator(MaxNLocator(nbins=5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    for ax in (left, right):
        ax.set_xlabel("Migration year")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3 if ax is left else 2, **_SMALL_LEGEND)
    return figure


def against(table: pd.DataFrame, conditions: Sequence[str]) -> Figure:
    """A SAR series' `by_year()` against some of its columns. Points are labelled by migration year."""
    columns = min(len(conditions), 2)
    rows = -(-len(conditions) // columns)
    figure, axes = new_figure(rows, columns, height=0.4 + 2.3 * rows, sharey=True)
    sar = 100 * np.exp(-table["log_mortality"])
    for number, (ax, name) in enumerate(zip(axes, conditions, strict=False)):
        log_axis(ax, "" if number % columns else "SAR (%)")
        values = pd.to_numeric(table[name], errors="coerce")
        ax.plot(values, sar, "o", color=COLOURS[0], markersize=3.5)
        for year, x, y in zip(table["migration_year"], values, sar, strict=True):
            ax.annotate(f"{year % 100:02d}", (x, y), (3, 2), textcoords="offset points", size=6, color=GREY)
        ax.set_xlabel(name)
    for ax in axes[len(conditions) :]:
        ax.set_visible(False)
    return figure
