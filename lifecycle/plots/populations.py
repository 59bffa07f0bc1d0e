"""Figures of productivity against hatchery share."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lifecycle.errors import check_choice
from lifecycle.hypotheses.populations.ancova import PUBLISHED_SLOPE, SHARE, HatcheryEffect
from lifecycle.plots.canvas import COLOURS, GREY, labelled, new_figure

_MOST_NAMES = 60
_PUBLISHED = f"Slope in Chilcote et al. ({PUBLISHED_SLOPE})"


def plot_effect(effect: HatcheryEffect, kind: str) -> Figure:
    check_choice("kind of plot", kind, ("effect", "slopes"))
    return labelled(effect_figure(effect) if kind == "effect" else slopes_figure(effect.slopes), effect.simulated)


def productivity_figure(populations: pd.DataFrame) -> Figure:
    rows = populations.dropna(subset="log_alpha").sort_values("log_alpha")
    named = len(rows) <= _MOST_NAMES
    figure, (ax,) = new_figure(height=1.2 + 0.17 * len(rows) if named else 4.5)
    places = np.arange(1, len(rows) + 1)
    ax.errorbar(rows["log_alpha"], places, xerr=2 * rows["se"], fmt="o", ms=3, lw=0.7)
    ax.axvline(0, color=GREY, lw=0.8)
    ax.set_xlabel("ln alpha (recruits per spawner), ± 2 standard errors")
    if named:
        ax.set_yticks(places, [textwrap.shorten(name, 50) for name in rows["stock"]], fontsize=8)
    else:
        ax.set_ylabel("Populations, in order of productivity")
    return figure


def effect_figure(effect: HatcheryEffect) -> Figure:
    figure, (left, right) = new_figure(1, 2, 3.6)
    rows = effect.fitted
    weight = 1 / rows["se"] / (1 / rows["se"]).mean()
    centre, level = (np.average(rows[name], weights=weight) for name in (SHARE, "log_alpha"))
    adjusted = level + effect.slope * (rows[SHARE] - centre) + rows["residual"]
    left.scatter(rows[SHARE], adjusted, s=16 * weight, alpha=0.6, lw=0, label="Populations")
    ends = np.array([0, 1])
    left.plot(ends, level + effect.slope * (ends - centre), color="black", label=f"Fitted ({effect.slope:.2f})")
    left.plot(ends, level + PUBLISHED_SLOPE * (ends - centre), "--", color=COLOURS[1], label=_PUBLISHED)
    left.set(xlabel="Mean hatchery share of spawners", ylabel="ln alpha (recruits per spawner)")
    right.scatter(rows["fitted"], rows["residual"] * np.sqrt(weight), s=14, alpha=0.6, lw=0)
    right.axhline(0, color=GREY, lw=0.8)
    right.set(xlabel="Fitted ln alpha", ylabel="Weighted residual (ln alpha)")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure


def slopes_figure(slopes: pd.DataFrame) -> Figure:
    figure, (ax,) = new_figure(height=1.1 + 0.34 * len(slopes))
    places = -np.arange(len(slopes))
    ax.hlines(places, slopes["lower"], slopes["upper"], color=COLOURS[0])
    ax.plot(slopes["slope"], places, "o")
    ax.axvline(0, color=GREY, lw=0.8)
    ax.axvline(PUBLISHED_SLOPE, color=COLOURS[1], ls="--", label=_PUBLISHED)
    ax.set_yticks(places, [textwrap.fill(label, 42) for label in slopes["variant"]], fontsize=8)
    ax.set_xlabel("Change in ln alpha from no to all hatchery spawners")
    figure.legend(loc="outside lower center", frameon=False, fontsize=8)
    return figure
