"""Figures of one test of yearly series."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lifecycle.errors import check_choice
from lifecycle.hypotheses.chelton import controls_for, residualise
from lifecycle.hypotheses.pairs import Pair
from lifecycle.hypotheses.power import Power
from lifecycle.hypotheses.slopes import SlopeDraws
from lifecycle.plots.canvas import COLOURS, GREY, labelled, new_figure
from lifecycle.plots.fits import yearly_line, zero_line
from lifecycle.plots.hatchery import power_curves

_NAMED_YEARS = 3  # the points furthest out in a scatter plot


def side_by_side(years: np.ndarray, series: Sequence[tuple[str, ArrayLike]], year: str = "Brood year") -> Figure:
    """A row for each labelled series: as it is, and with its trend removed."""
    figure, axes = new_figure(len(series), 2, height=0.4 + 1.9 * len(series), sharex=True)
    for style, ((label, values), (left, right)) in enumerate(zip(series, axes.reshape(-1, 2), strict=True)):
        raw = np.asarray(values, float)
        table = pd.DataFrame({"brood_year": years, "raw": raw, "flat": residualise(raw, controls_for(years, True))})
        yearly_line(left, table, "raw", style=style)
        yearly_line(right, table, "flat", style=style)
        left.set_ylabel(fill(label, 22))
        zero_line(right)
    for top, bottom, title in zip(axes[:2], axes[-2:], ("As estimated", "Trend removed"), strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel(year)
    return figure


def _scatter(pair: Pair, slope: float | None) -> Figure:
    x, *ys = pair.adjusted() + np.mean([pair.x, *pair.ys], axis=1, keepdims=True)
    adjusted = ", adjusted" if pair.controls.shape[1] > 1 else ""
    figure, axes = new_figure(1, len(ys), height=3.6)
    for ax, y, name in zip(axes, ys, pair.names[1:], strict=True):
        ax.scatter(x, y, s=14, color=COLOURS[0], linewidths=0)
        if slope is not None:
            ends = np.array([x.min(), x.max()])
            ax.plot(ends, y.mean() + slope * (ends - x.mean()), color=COLOURS[1], linewidth=1.3)
        distance = ((x - x.mean()) / x.std()) ** 2 + ((y - y.mean()) / y.std()) ** 2
        for i in np.argsort(-distance)[:_NAMED_YEARS]:
            ax.annotate(str(pair.years[i]), (x[i], y[i]), (4, 3), textcoords="offset points", size=8, color=GREY)
        ax.set(xlabel=fill(pair.names[0] + adjusted, 45), ylabel=fill(name + adjusted, 40))
    return figure


def tested_pair(pair: Pair, kind: str, slope: float | None) -> Figure:
    check_choice("kind of plot", kind, ("series", "scatter"))
    if kind == "scatter":
        return labelled(_scatter(pair, slope), pair.simulated)
    series = [*zip(pair.names[1:], pair.ys, strict=True), (pair.names[0], pair.x)]
    return labelled(side_by_side(pair.years, series, pair.year_name.capitalize()), pair.simulated)


def slope_intervals(slopes: SlopeDraws) -> Figure:
    table = slopes.summary()
    figure, (ax,) = new_figure(height=1.9)
    ax.hlines(table["uncertainty"], table["lower"], table["upper"], color=COLOURS[0])
    ax.scatter(table["median"], table["uncertainty"], color=COLOURS[0], zorder=3)
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    ax.set(xlabel="Slope on releases, with its 95% interval", ylabel="Uncertainty", ylim=(len(table) - 0.5, -0.5))
    return figure


def power_curve(power: Power) -> Figure:
    design = "as observed" if "slope" in power.curve else "The planned releases"
    figure = power_curves(power.curve.assign(design=design, series=""), power.target, "True slope")
    return labelled(figure, power.simulated)
