"""The caveats of projecting a basin fit, a curve or an IPM."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import Overturning, listing, year_spans
from lifecycle.projection.caveats.hypotheses import scales_fitted_level
from lifecycle.projection.caveats.operations import adds_a_trend
from lifecycle.projection.histories.basin_states import RECENT_YEARS
from lifecycle.projection.histories.continued import ContinuedHistory
from lifecycle.projection.histories.history import covariate_key

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

MANY_CUT = 0.01  # of a curve's draws
_CATCH = {"harvest_rate", "catch"}

_Histories = Mapping[str, ContinuedHistory]  # by the model's name in the results


def caveats(projection: "Projection") -> Iterator[str]:
    """None if every model is fitted by least squares."""
    histories = {
        model.name: history
        for model, history in zip(projection.models, projection._prepared.histories, strict=True)
        if isinstance(history, ContinuedHistory)
    }
    if not histories:
        return
    yield from _long_run(projection, histories)
    yield from _draws(projection, histories)
    yield from _hatchery_fish(projection, histories)
    losses = [history.losses for history in histories.values() if history.losses is not None]
    yield from _losses_not_taken(projection, losses)
    if scales_fitted_level(projection) and any(history.has_assumed_level for history in histories.values()):
        yield Overturning(
            "The hydro hypothesis scales the level of mu, so its results rest on the assumption that sets that level."
        )
    if _counted_twice(projection, losses):
        yield "Adults meet a loss that the fitted returns do not record. If it took place then, it is counted twice."
    yield from _covariates(projection)


def _long_run(projection: "Projection", histories: _Histories) -> Iterator[str]:
    walking = [name for name, history in histories.items() if history.year_effect.walks]
    reverting = [name for name in histories if name not in walking]
    if reverting:
        yield Overturning(
            f"{listing(reverting)}: survival returns to its average over the broods of "
            f"{year_spans(projection.reference_years)}. There is no trend in climate or habitat unless "
            f"{adds_a_trend(projection)} adds one."
        )
    if walking:
        yield Overturning(
            f"{listing(walking)}: productivity walks at random from its latest level, with no average to return "
            "to. Over many years that reaches levels far beyond any seen."
        )


def _draws(projection: "Projection", histories: _Histories) -> Iterator[str]:
    fewest = min(history.distinct for history in histories.values())
    if fewest < projection.design.replicates:
        yield f"The {projection.design.replicates:,} replicates share as few as {fewest:,} draws of a fit."
    ended_early: dict[str, int] = {}
    for history in histories.values():
        ended_early |= history.ended_early
    if ended_early:
        stocks = listing([f"{stock} ({year})" for stock, year in ended_early.items()], most=30)
        yield (
            f"Counts end early for {stocks}. From then until the projection starts, spawners are simulated under the "
            f"fitted year effects, with the losses and hatchery fish of the stock's last {RECENT_YEARS} years."
        )
    for name, history in histories.items():
        if history.share_cut > MANY_CUT:
            yield (
                f"{name}: {history.share_cut:.0%} of its draws were left out, with no density dependence or no limit "
                "to productivity. The data do not rule those curves out, so risk and catch are less certain than they "
                "look."
            )


def _hatchery_fish(projection: "Projection", histories: _Histories) -> Iterator[str]:
    had_hatchery = any(history.had_hatchery for history in histories.values())
    if had_hatchery and projection.design.adults.hatchery_spawners is None:
        yield "Hatchery fish spawned in the reference years, but none do in the projection unless an action says so."
    if not any(adults.hatchery_spawners for adults in projection._adults):
        return
    for name, history in histories.items():
        success = np.atleast_1d(history.success)
        if np.ptp(success) == 0:
            yield (
                f"{name}: a hatchery-origin spawner counts as {float(success[0]):g} of a wild one. "
                "That is assumed, not estimated."
            )


def _losses_not_taken(projection: "Projection", losses: list[frozenset[str]]) -> Iterator[str]:
    """`losses` has, for each fit that knows them, those that its recruits are counted before."""
    usual = projection.design.adults
    not_taken = []
    if usual.mainstem_harvest is None and usual.tributary_harvest is None and any(one & _CATCH for one in losses):
        not_taken.append("harvest")
    if usual.broodstock_share is None and any("broodstock" in one for one in losses):
        not_taken.append("broodstock")
    if not_taken:
        yield f"The past had {listing(not_taken)}, but the projection takes none unless an action says so."


def _counted_twice(projection: "Projection", losses: list[frozenset[str]]) -> bool:
    """Whether a loss of adults is projected that some fit's recruits were not expanded for."""
    usual = projection.design.adults
    if (usual.mainstem_harvest or usual.tributary_harvest) and any(one.isdisjoint(_CATCH) for one in losses):
        return True
    lost_upstream = bool(projection.design.recruits_expanded) and usual.upstream_survival not in (None, 1)
    return lost_upstream and any("upstream_survival" not in one for one in losses)


def _covariates(projection: "Projection") -> Iterator[str]:
    setting = {name: action for name, action in projection.actions.items() if action.covariates}
    if not setting:
        return
    covariates = dict.fromkeys(name for action in setting.values() for name in action.covariates)
    text = f"Setting {listing(covariates)} treats an association with survival as if it were an effect."
    extrapolated = [f"'{name}'" for name in setting if _extrapolates(projection, name)]
    if extrapolated:
        text += f" Under {listing(extrapolated)}, that is beyond the reference years' range."
    yield Overturning(text)

    with_passage = []
    for name, action in setting.items():
        if action.conditions or any(action.passage_under(model.passage_name) for model in projection.models):
            with_passage.append(f"'{name}'")
    if with_passage:
        yield (
            f"Under {listing(with_passage)}, both passage and a covariate change. If the covariate acts through "
            "passage, the change is counted twice."
        )


def _extrapolates(projection: "Projection", action: str) -> bool:
    """Whether the action takes a covariate beyond its range in the reference years."""
    future = projection._prepared.futures[0][action]
    for name in future.covariates:
        past = projection._prepared.histories[0].columns[covariate_key(name)]
        typical = np.median(future.columns[covariate_key(name)], axis=1)
        if (typical < past.min()).any() or (typical > past.max()).any():
            return True
    return False
