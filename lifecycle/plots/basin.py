"""Figures of the basin model, each from one of a fit's tables."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifecycle.findings.basin_outside import Outside, OutsideKind
from lifecycle.plots.canvas import COLOURS, GREY, headed_by, new_figure
from lifecycle.plots.fits import extra_mortality, yearly_line, zero_line
from lifecycle.plots.projection import by_stock

_BY_YEAR = {"mu": "mu", "delta": "Year effect\n(delta)"}
_BY_STOCK = {"ln_alpha": "Productivity\n(recruits per spawner)", "ln_capacity": "Capacity\n(recruits)"}
_DASHES = {OutsideKind.CONTRAST: "-", OutsideKind.LEAST_SQUARES: "--", OutsideKind.PUBLISHED: ":", OutsideKind.SAR: "-"}
_WIDEST = 1e4  # a band is cut off this many times beyond the counts: under vague priors, some basins vanish


def figure_of(kind: str, table: pd.DataFrame, converged: bool) -> Figure:
    kinds: dict[str, Callable[[pd.DataFrame], Figure]] = {
        "years": years,
        "stocks": stocks,
        "juveniles": juveniles,
        "predictive": predictive,
        "sensitivity": sensitivity,
        "extra mortality": extra_mortality,
    }
    return kinds[kind](table) if converged else headed_by(kinds[kind](table), "NOT CONVERGED")


def years(states: pd.DataFrame, outside: Sequence[Outside] = ()) -> Figure:
    """mu, where there is one, above the year effect: medians with 95% bands, under any series from `outside`."""
    shown = [name for name in _BY_YEAR if (states["quantity"] == name).any()]
    figure, axes = new_figure(len(shown), height=0.7 + 1.4 * len(shown), sharex=True)
    for ax, name in zip(axes, shown, strict=True):
        rows = states[states["quantity"] == name].rename(columns={"year": "brood_year"})
        series = list(rows.groupby("region")) if name == "mu" else [("", rows)]
        for style, (_, one) in enumerate(series):
            yearly_line(ax, one, "median", ["lower", "upper"], style)
        labels = [region for region, _ in series] if len(series) > 1 else ["Basin model"]
        medians = rows.groupby("brood_year")["median"].mean()
        for other in (one for one in outside if (one.kind == OutsideKind.SAR) == (name == "delta")):
            _overlay(ax, other, medians, COLOURS[len(labels) % len(COLOURS)])
            labels.append(other.name if other.kind == OutsideKind.LEAST_SQUARES else f"{other.name} ({other.kind})")
        if len(labels) > 1:
            ax.legend(ax.get_lines(), labels, frameon=False, fontsize=7.5, loc="center left", bbox_to_anchor=(1, 0.5))
        zero_line(ax)
        ax.set_ylabel(_BY_YEAR[name])
    axes[-1].set_xlabel("Brood year")
    return figure


def _overlay(ax: Axes, other: Outside, medians: pd.Series, colour: str) -> None:
    values = other.values.reindex(medians.index)
    if other.kind == OutsideKind.SAR:
        values -= (values - medians).mean()
    ax.plot(values.index, values, _DASHES[other.kind], color=colour, linewidth=1)


def juveniles(table: pd.DataFrame, most: int | None = None) -> Figure:
    """By stock, against spawners: the rows with `juveniles` as dots, and those with a `median` as its curve."""
    figure, panels = by_stock(table, most)
    for ax, _, rows in panels:
        curve = rows.dropna(subset="median")
        ax.fill_between(curve["spawners"], curve["lower"], curve["upper"], color=COLOURS[0], alpha=0.18, linewidth=0)
        ax.plot(curve["spawners"], curve["median"], color=COLOURS[0], linewidth=1.2)
        ax.plot(rows["spawners"], rows["juveniles"], "o", color="black", markersize=2.5)
        ax.set(xlim=(0, None), ylim=(0, None))
        ax.yaxis.set_major_formatter("{x:,.7g}")
        ax.tick_params(labelsize=7)
    figure.supxlabel("Spawners, with those of hatchery origin at their relative success", fontsize=9)
    figure.supylabel("Juveniles counted", fontsize=9)
    return figure


def juvenile_survival(table: pd.DataFrame, most: int | None = None) -> Figure:
    """By stock and brood year, with 95% bands."""
    columns = ["survival", "survival_lower", "survival_upper"]
    figure, panels = by_stock(table.assign(**{name: 100 * table[name] for name in columns}), most)
    for ax, _, rows in panels:
        yearly_line(ax, rows, columns[0], columns[1:])
        ax.set_ylim(bottom=0)
        ax.tick_params(labelsize=7)
    figure.supxlabel("Brood year", fontsize=9)
    figure.supylabel("Juvenile to adult (%)", fontsize=9)
    return figure


def predictive(yearly: pd.DataFrame) -> Figure:
    """Each region's typical count, against the histories simulated from the priors and from the posterior."""
    regions = yearly["region"].nunique()
    figure, axes = new_figure(regions, 2, height=min(0.7 + 1.7 * regions, 40), sharex=True)
    panels = yearly.sort_values("region", kind="stable").groupby(["region", "check"], sort=False)
    for ax, ((region, check), rows) in zip(axes, panels, strict=True):
        observed = rows["observed"] + 1
        bands = (rows[["median", "lower", "upper"]] + 1).clip(observed.min() / _WIDEST, observed.max() * _WIDEST)
        yearly_line(ax, bands.assign(brood_year=rows["year"]), "median", ["lower", "upper"])
        ax.get_lines()[0].set_marker("")
        ax.plot(rows["year"], observed, "o", color="black", markersize=2.5)
        ax.set_yscale("log")
        ax.set_title(f"{region}: from the {check}", fontsize=9)
    figure.supylabel("Typical count + 1", fontsize=10)
    figure.supxlabel("Return year", fontsize=10)
    return figure


def sensitivity(cases: pd.DataFrame) -> Figure:
    """The level of mu in each case: medians with 95% intervals. A case that is not usable is grey."""
    cases = cases.dropna(subset="median")
    figure, (ax,) = new_figure(height=min(0.9 + 0.22 * len(cases), 40))
    for place, row in enumerate(cases.itertuples()):
        colour = COLOURS[0] if row.usable else GREY
        ax.plot([row.lower, row.upper], [place, place], color=colour, linewidth=1.2)
        ax.plot(row.median, place, "o", color=colour, markersize=4)
    several = cases["region"].nunique() > 1
    labels = cases["region"] + ": " + cases["case"] if several else cases["case"]
    if not several:
        ax.axvline(cases["median"].iloc[0], color=COLOURS[0], linestyle=":", linewidth=0.8)
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    ax.set_yticks(np.arange(len(cases)), labels.tolist(), fontsize=8.5)
    ax.set_xlabel("Level of mu")
    ax.invert_yaxis()
    return figure


def stocks(states: pd.DataFrame) -> Figure:
    """Each stock's curve before mu: medians with 95% intervals."""
    names = states.loc[states["quantity"] == "ln_alpha", "stock"].tolist()
    figure, axes = new_figure(1, 2, height=min(1.2 + 0.2 * len(names), 40), sharey=True)
    for ax, (name, label) in zip(axes, _BY_STOCK.items(), strict=True):
        median, lower, upper = np.exp(states.loc[states["quantity"] == name, ["median", "lower", "upper"]].to_numpy().T)
        ax.errorbar(median, np.arange(len(names)), xerr=[median - lower, upper - median], fmt="o", markersize=4)
        ax.set(xscale="log", xlabel=label)
    axes[0].set_yticks(np.arange(len(names)), names)
    axes[0].invert_yaxis()
    return figure
