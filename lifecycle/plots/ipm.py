"""The integrated population model's estimates: runs, the curve, effects, errors, profiles and forecasts."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from lifecycle.models.bayes.result import BayesFit
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.settings import ERROR_NAMES, FORMS
from lifecycle.plots.canvas import COLOURS, GREY, headed_by, new_figure

LINES = ("-", "--", ":", "-.")


def flagged(figure: Figure, *fits: BayesFit) -> Figure:
    """A figure travels without its report, so it carries the news that its chains failed."""
    return figure if all(fit.converged for fit in fits) else headed_by(figure, "NOT CONVERGED: do not quote")


def band(ax: Axes, x: Any, draws: np.ndarray, colour: str = COLOURS[0], label: str | None = None) -> None:
    """The median and 95% interval of draw x point values."""
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    ax.plot(x, median, color=colour, label=label)


def year_axis(ax: Axes, label: str = "Return year", ticks: int = 7) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel(label)


def legend_above(figure: Figure, columns: int = 3) -> None:
    figure.legend(loc="outside upper center", ncols=columns, frameon=False, fontsize=8)


def wrapped(name: str, unit: str = "", width: int = 22) -> str:
    return textwrap.fill(f"{name} ({unit})" if unit else name, width)


def _thousands(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _runs(ax: Axes, fit: IpmFit, first: int = 0, colour: str = COLOURS[0]) -> None:
    data, draws = fit.posterior.data, fit.posterior.pooled
    band(ax, data.years[first:], (draws["spawners"] + draws["catch"])[:, first:], colour, "Estimated run")
    observed = (data.escapement + data.catch)[first:]
    ax.plot(data.years[first:], observed, "o", color="black", markersize=3, label="Escapement plus catch")
    ax.set_ylabel("Run (fish)")
    year_axis(ax)
    _thousands(ax.yaxis)


def run_figure(fit: IpmFit) -> Figure:
    figure, (ax,) = new_figure()
    _runs(ax, fit)
    ax.set_ylim(bottom=0)
    legend_above(figure)
    return flagged(figure, fit)


def curve_figure(fit: IpmFit) -> Figure:
    data, draws = fit.posterior.data, fit.posterior.pooled
    figure, (ax,) = new_figure(height=4)
    x = np.quantile(draws["spawners"][:, : len(data.brood_years)], [0.5, 0.025, 0.975], axis=0)
    y = np.quantile(draws["recruits"], [0.5, 0.025, 0.975], axis=0)
    complete = data.brood_years + data.ages[-1] <= data.years[-1]
    for chosen, colour, marker, label in (
        (complete, COLOURS[0], "o", "Complete brood"),
        (~complete, COLOURS[3], "^", "Brood still returning"),
    ):
        if chosen.any():
            xs, ys = x[:, chosen], y[:, chosen]
            ax.hlines(ys[0], xs[1], xs[2], colour, linewidth=0.6, alpha=0.45)
            ax.vlines(xs[0], ys[1], ys[2], colour, linewidth=0.6, alpha=0.45)
            ax.plot(xs[0], ys[0], marker, color=colour, markersize=4, label=label)
    grid = np.linspace(0, 1.03 * x.max(), 100)
    heights = FORMS[fit.posterior.model.curve].recruits(draws["alpha"][:, None], draws["beta"][:, None], grid)
    band(ax, grid, heights, "black", "Curve")
    ax.plot(grid, grid, ":", color=GREY, label="Replacement")
    ax.set(xlabel="Spawners (fish)", ylabel="Recruits (fish)", xlim=(0, grid[-1]), ylim=(0, 1.03 * y.max()))
    _thousands(ax.xaxis, ax.yaxis)
    legend_above(figure, 4)
    return flagged(figure, fit)


def productivity_figure(fit: IpmFit) -> Figure:
    draws = fit.draws()
    labels = {"alpha": "alpha (recruits per spawner)", "K": "K (fish)"}
    figure, axes = new_figure(1, 1 + ("K" in draws), height=2.5)
    for ax, (name, label) in zip(axes, labels.items(), strict=False):
        values = draws[name].to_numpy()
        marks = np.quantile(values, [0.025, 0.5, 0.975])
        top = 1.15 * marks[-1] or 1.0
        shares = np.full(len(values), 100 / len(values))
        ax.hist(values.clip(max=top), np.linspace(0, top, 50), weights=shares, color=COLOURS[5])
        for mark, style in zip(marks, (":", "-", ":"), strict=True):
            ax.axvline(mark, color="black", linestyle=style, linewidth=1)
        ax.set(xlabel=label, ylabel="Draws (%)")
        ax.xaxis.set_major_locator(MaxNLocator(5))
        _thousands(ax.xaxis)
    return flagged(figure, fit)


def effects_figure(fits: list[IpmFit], units: Mapping[str, str]) -> Figure:
    data = fits[0].posterior.data
    names = data.covariates.names
    figure, axes = new_figure(len(names), 2, height=0.9 + min(1.45 * len(names), 8))
    every = np.concatenate([fit.posterior.pooled["effects"] for fit in fits])
    bins = np.linspace(min(np.quantile(every, 0.001), 0), max(np.quantile(every, 0.999), 0), 60)
    for i, (name, (left, right)) in enumerate(zip(names, axes.reshape(-1, 2), strict=True)):
        left.plot(data.covariates.values.loc[data.brood_years, name], marker="o", markersize=2.5, color=GREY)
        left.set_ylabel(wrapped(name, units.get(name, ""), 16), fontsize=9)
        _thousands(left.yaxis)
        year_axis(left, "Brood year" if name == names[-1] else "", 5)
        for fit, colour, style in zip(fits, COLOURS, LINES, strict=False):
            label = f"{ERROR_NAMES[fit.posterior.model.errors]} errors" if i == 0 else None
            values = fit.posterior.pooled["effects"][:, i]
            right.hist(values, bins, density=True, histtype="step", color=colour, ls=style, label=label)
        right.axvline(0, color="black", linewidth=0.8)
        right.set_ylabel("Density", fontsize=9)
    axes[-1].set_xlabel("Change in ln recruits per SD")
    legend_above(figure)
    return flagged(figure, *fits)


def errors_figure(fit: IpmFit) -> Figure:
    figure, (ax,) = new_figure(height=2.6)
    band(ax, fit.posterior.data.brood_years, fit.posterior.pooled["process_error"])
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set_ylabel("Process error (ln recruits)")
    year_axis(ax, "Brood year")
    return flagged(figure, fit)


def survival_figure(fit: IpmFit, survival: pd.Series, label: str) -> Figure:
    errors = fit.states().query("quantity == 'process_error'").set_index("year").loc[survival.index]
    figure, (ax,) = new_figure(height=2.8)
    ax.vlines(survival, errors["lower"], errors["upper"], COLOURS[0], linewidth=0.6, alpha=0.5)
    ax.plot(survival, errors["median"], "o", markersize=4)
    ax.set(xlabel=label, ylabel="Process error (ln recruits)")
    return flagged(figure, fit)


def profiles_figure(fit: IpmFit, yields: pd.DataFrame, rates: pd.DataFrame) -> Figure:
    figure, (optimal, short, harvest) = new_figure(1, 3, height=3.3, sharey=True)
    for (share, rows), style in zip(yields.groupby("share_of_msy"), LINES, strict=False):
        optimal.plot(rows["spawners"], rows["optimal_yield"], style, label=f"{share:.0%} of MSY")
        short.plot(rows["spawners"], rows["overfishing"], style, label=f"{share:.0%} of MSY")
    labels = {"above_75_percent_u_msy": "75% of U_MSY", "above_u_msy": "U_MSY", "above_u_max": "1 − 1/alpha"}
    for (column, label), style in zip(labels.items(), LINES, strict=False):
        harvest.plot(rates["harvest_rate"], rates[column], style, label=label)
    past = fit.states().groupby("quantity")["median"]
    for ax, quantity, title, label in (
        (optimal, "spawners", "Yield reaches", "Spawners (fish)"),
        (short, "spawners", "Too few spawners for", "Spawners (fish)"),
        (harvest, "harvest_rate", "Harvest rate is above", "Harvest rate (share of run)"),
    ):
        values = past.get_group(quantity)
        ax.plot(values, np.full(len(values), -0.04), "|", color="black", markersize=5, markeredgewidth=0.6)
        ax.set(xlabel=label, ylim=(-0.08, 1.02))
        ax.xaxis.set_major_locator(MaxNLocator(3 if quantity == "spawners" else 5))
        _thousands(ax.xaxis)
        ax.legend(title=title, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize=8, title_fontsize=9)
    optimal.set_ylabel("Probability")
    return flagged(figure, fit)


def forecast_figure(fit: IpmFit, forecasts: pd.DataFrame) -> Figure:
    runs = forecasts[forecasts["quantity"] == "run"]
    figure, (ax,) = new_figure(height=3.4)
    _runs(ax, fit, -12, GREY)
    count = runs["scenario"].nunique()
    for i, (name, rows) in enumerate(runs.groupby("scenario", sort=False)):
        years, colour = rows["year"] + 0.6 * (i - (count - 1) / 2) / count, COLOURS[i % len(COLOURS)]
        ax.vlines(years, rows["lower"], rows["upper"], colour, linewidth=1)
        label = f" {wrapped(str(name), width=36)}"  # Matplotlib hides a label that starts with _
        ax.plot(years, rows["median"], "sD^vP"[i % 5], color=colour, markersize=4, label=label)
    ax.set_ylim(bottom=0)
    legend_above(figure)
    return flagged(figure, fit)
