"""Figures of stock-recruit curves."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lifecycle.errors import InputError, check_choice
from lifecycle.models.curves import CurveFit, EscapementGoals
from lifecycle.models.curves.goals import METHODS
from lifecycle.models.curves.leading import each_curve
from lifecycle.models.curves.reference import LABELS, heights
from lifecycle.plots.canvas import COLOURS, GREY, labelled, new_figure
from lifecycle.validation.tables import stacked

_STYLES = ("-", "--", ":", "-.")
_MARKERS = "os^Dv"


def plot_fits(fits: Sequence[CurveFit], kind: str) -> Figure:
    """One kind of figure, of the fits that can have it."""
    check_choice("kind of plot", kind, ("curve", "likelihood", "yield", "walk"))
    bending = [fit for fit in fits if fit.candidate.curve.capacity]
    if kind == "curve":
        figure = curve_figure(fits)
    elif kind == "walk":
        walks = [fit for fit in fits if fit.candidate.process == "random-walk"]
        figure = walk_figure((walks or fits)[0].productivity_by_year())
    elif kind == "yield" and bending:
        profiles = {label: fit.yield_profiles(period=period) for label, fit, period in each_curve(bending)}
        figure = yield_figure(stacked(profiles, "curve"), "fish")
    elif single := [fit for fit in bending if not fit.candidate.period_effects]:
        figure = likelihood_figure(single)
    else:
        periods = ", and no period effects" if kind == "likelihood" else ""
        raise InputError(f"A {kind} plot needs a curve with density dependence{periods}. Use kind='curve'.")
    return labelled(figure, fits[0].simulated)


def curve_figure(
    fits: CurveFit | Sequence[CurveFit], *, unit: str = "fish", recruits: str = "", seed: int = 1
) -> Figure:
    """Broods and median curves, with the first fit's 95% band and residuals."""
    chosen = [fits] if isinstance(fits, CurveFit) else list(fits)
    first, rows = chosen[0], chosen[0].fitted()
    figure, (left, right) = new_figure(1, 2, 3.7)
    colours = dict(zip(first.periods, cycle(COLOURS)))
    for (name, colour), marker in zip(colours.items(), cycle(_MARKERS)):
        part = rows[rows["period"] == name]
        label = f"Broods, {name}" if len(colours) > 1 else "Broods"
        left.plot(part["spawners"], part["recruits"], marker, color=colour, ms=4, label=label)
        right.plot(part.iloc[:, 0], part["residual"], marker, color=colour, ms=4)
    for fit, style in zip(chosen, cycle(_STYLES)):
        name = fit.candidate.curve.label + (" (walk, latest)" if fit.candidate.process == "random-walk" else "")
        for period in fit.curve_periods:
            seen = rows["spawners"] if period is None else rows.loc[rows["period"] == period, "spawners"]
            grid = np.linspace(1e-4, 1.05, 150) * seen.max()
            colour = "black" if period is None else colours[period]
            label = ", ".join(filter(None, [name, period]))
            left.plot(grid, fit.predict(grid, period=period), style, color=colour, lw=1.4, label=label)
            if fit is first:
                drawn = fit._shape(fit._refits(500, seed), period)
                band = np.nanquantile(heights(fit.candidate.model, drawn, grid), [0.025, 0.975], axis=0)
                left.fill_between(grid, *band, color=colour, alpha=0.12, lw=0)
    left.set(xlabel=f"Spawners ({unit})", ylabel=f"Recruits{recruits and ': ' + recruits} ({unit})")
    left.set(xlim=(0, None), ylim=(0, 1.25 * rows["recruits"].max()))
    scale = unit if first.candidate.errors == "additive" else "ln observed/fitted"
    right.axhline(0, color=GREY, lw=0.8)
    right.set(xlabel="Brood year" if "brood_year" in rows else "Row", ylabel=f"Residual ({scale})")
    right.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    _plain_ticks(left, "xy")
    _plain_ticks(right, "y")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure


def likelihood_figure(fits: Sequence[CurveFit], *, unit: str = "fish") -> Figure:
    """Productivity and capacity, on log axes so that a ridge shows as a shelf."""
    figure, axes = new_figure(len(fits), 2, 0.4 + 1.8 * len(fits), sharey=True)
    for fit, pair in zip(fits, axes.reshape(-1, 2), strict=True):
        curve, cutoff = fit.candidate.curve, fit._estimate.slack() ** (-fit.n / 2)
        capacity = str(curve.capacity)
        labels = {"alpha": "alpha (recruits per spawner)", capacity: f"{LABELS[capacity]} ({unit})"}
        for ax, (term, label) in zip(pair, labels.items(), strict=True):
            profile = fit.profile(term)
            ax.plot(profile["value"], profile["relative_likelihood"])
            ax.axhline(cutoff, color=GREY, ls="--", lw=0.8)
            ax.set(xlabel=f"{curve.label}: {label}", ylim=(0, 1.05))
            if len(profile) and profile["value"].max() > 30 * profile["value"].min():
                ax.set_xscale("log")
            else:
                _plain_ticks(ax, "x")
        pair[0].set_ylabel("Relative likelihood")
    return figure


def walk_figure(walk: pd.DataFrame) -> Figure:
    figure, (ax,) = new_figure(height=2.6)
    years, change, reach = walk["brood_year"], walk["change"], 1.96 * walk["se"]
    ax.plot(years, change)
    ax.fill_between(years, change - reach, change + reach, alpha=0.2, lw=0)
    ax.axhline(0, color=GREY, lw=0.8)
    ax.set(xlabel="Brood year", ylabel="ln alpha, minus its latest value")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure


def yield_figure(profiles: pd.DataFrame, unit: str) -> Figure:
    figure, axes = new_figure(1, 2, 3.0, sharey=True)
    rows = profiles[profiles["share_of_msy"] == profiles["share_of_msy"].max()]
    for (label, part), style in zip(rows.groupby("curve", sort=False), cycle(_STYLES)):
        axes[0].plot(part["spawners"], part["optimal_yield"], style, label=label)
        axes[1].plot(part["spawners"], part["overfishing"], style)
    for ax, title in zip(axes, ("Near-optimal yield", "Overfishing"), strict=True):
        ax.set(xlabel=f"Escapement ({unit})", ylim=(0, 1.02), xlim=(0, None))
        ax.set_title(title, fontsize=10)
        _plain_ticks(ax, "x")
    axes[0].set_ylabel("Probability")
    if rows.empty:
        raise InputError("No draw of the curve has an S_MSY, so there is no yield to plot. See the fit's caveats.")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure


def goal_figure(goals: EscapementGoals, unit: str = "fish") -> Figure:
    rates = goals.summary["survival"].unique()
    columns = min(len(rates), 2)
    rows = -(-len(rates) // columns)
    figure, axes = new_figure(rows, columns, 0.6 + 2.0 * rows)
    for ax, rate in zip(axes, rates, strict=False):
        bins = goals.distribution[goals.distribution["survival"] == rate]
        for (method, name), style in zip(METHODS.items(), ("--", ":", "-.", "-"), strict=True):
            part = bins[bins["method"] == method]
            ax.plot(part["s_msy"], part["probability"], style, label=name if ax is axes[0] else None)
        top = goals.summary.loc[goals.summary["survival"] == rate, "upper"].max()
        ax.set(xlabel=f"S_MSY ({unit})", ylabel="Probability of a bin", xlim=(0, 1.2 * top if top > 0 else None))
        ax.set_title(f"{rate:.1%} survival to adulthood" if rate < 1 else "Adult recruits", fontsize=10)
        _plain_ticks(ax, "x")
    for ax in axes[len(rates) :]:
        ax.remove()
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return figure


def _plain_ticks(ax: Axes, which: str) -> None:
    for name in which:
        axis = getattr(ax, f"{name}axis")
        axis.set_major_locator(MaxNLocator(4 if name == "x" else 5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
