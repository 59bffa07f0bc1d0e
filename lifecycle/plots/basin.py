"""Figures of the basin model, from its table of states."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lifecycle.plots.canvas import headed_by, new_figure
from lifecycle.plots.fits import yearly_line, zero_line

_BY_YEAR = {"mu": "mu", "delta": "Year effect (delta)"}
_BY_STOCK = {"ln_alpha": "Productivity\n(recruits per spawner)", "ln_capacity": "Capacity\n(recruits)"}


def figure_of(kind: str, states: pd.DataFrame, converged: bool) -> Figure:
    return flagged({"years": years, "stocks": stocks}[kind](states), converged)


def flagged(figure: Figure, converged: bool) -> Figure:
    return figure if converged else headed_by(figure, "NOT CONVERGED")


def years(states: pd.DataFrame) -> Figure:
    """mu, where there is one, above the year effect: medians with 95% bands."""
    shown = [name for name in _BY_YEAR if (states["quantity"] == name).any()]
    figure, axes = new_figure(len(shown), height=0.6 + 2.2 * len(shown), sharex=True)
    for ax, name in zip(axes, shown, strict=True):
        rows = states[states["quantity"] == name].rename(columns={"year": "brood_year"})
        series = list(rows.groupby("region")) if name == "mu" else [("", rows)]
        for style, (_, one) in enumerate(series):
            yearly_line(ax, one, "median", ["lower", "upper"], style)
        if len(series) > 1:
            ax.legend(ax.get_lines(), [region for region, _ in series], frameon=False)
        zero_line(ax)
        ax.set_ylabel(_BY_YEAR[name])
    axes[-1].set_xlabel("Brood year")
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
