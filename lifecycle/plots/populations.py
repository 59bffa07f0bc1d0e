"""Figures of productivity against hatchery share."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lifecycle.hypotheses.populations import HatcheryEffect
from lifecycle.hypotheses.populations.ancova import PUBLISHED_SLOPE, SHARE
from lifecycle.plots.canvas import COLOURS, GREY, new_figure

_PUBLISHED = f"Slope in Chilcote et al. ({PUBLISHED_SLOPE})"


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
