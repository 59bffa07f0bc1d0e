"""The caveats of projecting a Delta or Alpha fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import Overturning, listing
from lifecycle.projection.caveats.operations import adds_a_trend
from lifecycle.projection.histories.fit_used import curves_used

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

OFTEN_CUT = 0.1  # the chance that b is 0 or less, above which holding it over 0 sets a stock's capacity
UNLIKE_PRINTED = 1.25  # the factor by which the typical projected b may differ from the printed one, unremarked


@dataclass(frozen=True)
class FitDoubt:
    """How a least-squares fit, as it is projected, departs from the printed one."""

    model: str
    b_ratio: float | None  # the median of estimated over printed b; None if they are alike
    forced: tuple[str, ...]  # stocks whose capacity is set by holding b above 0


def fit_doubts(projection: "Projection") -> list[FitDoubt]:
    """One for each least-squares fit."""
    curves = curves_used(projection)
    if curves.empty:
        return []
    doubts = []
    for model, rows in curves.groupby("model", sort=False):
        ratio = float((rows["b_estimated"] / rows["b_printed"]).median())
        alike = 1 / UNLIKE_PRINTED <= ratio <= UNLIKE_PRINTED
        forced = tuple(rows.loc[rows["share_cut"] > OFTEN_CUT, "stock"])
        doubts.append(FitDoubt(model, None if alike else ratio, forced))
    return doubts


def unlike_the_printed_fit(projection: "Projection") -> Iterator[str]:
    for doubt in fit_doubts(projection):
        if doubt.b_ratio is not None:
            yield (
                f"{doubt.model}: the projected fit is not the printed one. It gives each year an effect of its own, "
                f"and its density dependence b is a median {doubt.b_ratio:.2f} of the printed b."
            )
        if doubt.forced:
            yield Overturning(
                f"{doubt.model}: the data do not show density dependence for {listing(doubt.forced)}. Capacity there "
                "is set by forcing b above 0, so projected numbers of fish are an assumption and not an estimate."
            )


def replayed_years(projection: "Projection") -> Iterator[str]:
    if not _fewest_fitted_stocks(projection):
        return
    hatchery = "have no hatchery fish"
    if any(adults.hatchery_spawners for adults in projection._adults):
        hatchery = "count a hatchery fish as a wild one"
    yield Overturning(
        f"The least-squares projections replay the conditions of {len(projection.reference_years)} past broods. Unless "
        f"{adds_a_trend(projection)} adds one, they hold no trend in climate or habitat. They {hatchery} "
        "on the spawning grounds, and have fixed ages at return."
    )


def widened_variation(projection: "Projection") -> Iterator[str]:
    stocks = _fewest_fitted_stocks(projection)
    if not stocks:
        return
    # A year's effect holds its stocks' mean error, its draw adds as much again, and then a new error is drawn.
    widening = np.sqrt(1 + 2 / stocks) - 1
    yield (
        "Each replayed year carries the error with which it was estimated, on top of new errors. With "
        f"{stocks} upriver {'stock' if stocks == 1 else 'stocks'}, that widens a stock's "
        f"own yearly variation by up to about {widening:.0%}, and so overstates the risk of low numbers."
    )


def pooled_mu(projection: "Projection") -> Iterator[str]:
    for history in projection._prepared.histories:
        if not history.yearly_mu:
            yield (
                f"{history.label}: one mu stands for several years, so the good and bad years that upriver stocks "
                "share are partly lost, and the risk that they fall together is understated."
            )


def _fewest_fitted_stocks(projection: "Projection") -> int:
    """Among the least-squares models; 0 without one."""
    return min((history.fitted_stocks for history in projection._prepared.histories if history.replays), default=0)
