"""Which cautions apply to the projection of a basin fit, a curve or an IPM."""

from dataclasses import dataclass

import numpy as np

from lifecycle.projection import Hydro, Projection
from lifecycle.projection.histories.continued import ContinuedHistory
from lifecycle.projection.histories.history import covariate_key

MANY_CUT = 0.01  # of a curve's draws


@dataclass(frozen=True)
class ContinuedCautions:
    """Models are named as in the results."""

    reverting: tuple[str, ...]  # models whose survival returns to its mean over the reference years
    walking: tuple[str, ...]  # the others: random walks
    fewest_draws: int
    ended_early: dict[str, int]  # stocks, with the year of the last count
    cut: dict[str, float]  # models, with the share of their draws that could not be projected
    hatchery_ends: bool  # the reference years had hatchery-origin spawners, and without an action the future has none
    success_assumed: dict[str, float]  # models given hatchery-origin spawners, with the worth that they fix for one
    not_taken: tuple[str, ...]  # harvest and broodstock, if the past had them and the future does not
    scales_mu: bool  # a hypothesis scales the level of a basin's extra mortality
    counted_twice: bool  # a loss of adults is projected that the fit's recruits were not expanded for
    covariates: tuple[str, ...]  # those that an action sets
    extrapolated: tuple[str, ...]  # actions that take one beyond its range in the reference years
    with_passage: tuple[str, ...]  # actions that set both passage and a covariate


def continued_cautions(projection: Projection) -> ContinuedCautions | None:
    """None if every model is fitted by least squares."""
    prepared, usual = projection._prepared, projection.design.adults
    pasts = {
        model.name: basis.history
        for model, basis in zip(projection.models, prepared.bases, strict=True)
        if isinstance(basis.history, ContinuedHistory)
    }
    if not pasts:
        return None
    losses = [past.losses for past in pasts.values() if past.losses is not None]
    fished = [bool(known & {"harvest_rate", "catch"}) for known in losses]
    lost_upstream = bool(projection.design.recruits_expanded) and usual.upstream_survival not in (None, 1)
    ends = {
        "harvest": any(fished) and usual.mainstem_harvest is None and usual.tributary_harvest is None,
        "broodstock": usual.broodstock_share is None and any("broodstock" in known for known in losses),
    }
    supplemented = usual.hatchery_spawners or any(one.adults.hatchery_spawners for one in projection.actions.values())
    worth = {name: np.atleast_1d(past.states.success if past.states else 1) for name, past in pasts.items()}
    setting = {name: action for name, action in projection.actions.items() if action.covariates}
    return ContinuedCautions(
        reverting=tuple(name for name, past in pasts.items() if not past.year_effect.walks),
        walking=tuple(name for name, past in pasts.items() if past.year_effect.walks),
        fewest_draws=min(past.distinct for past in pasts.values()),
        ended_early={stock: year for past in pasts.values() for stock, year in past.ended_early.items()},
        cut={name: past.share_cut for name, past in pasts.items() if past.share_cut > MANY_CUT},
        hatchery_ends=usual.hatchery_spawners is None and any(past.had_hatchery for past in pasts.values()),
        success_assumed={name: float(one[0]) for name, one in worth.items() if supplemented and not np.ptp(one)},
        not_taken=tuple(name for name, forgotten in ends.items() if forgotten),
        scales_mu=any(isinstance(one, Hydro) and one.extra_mortality is None for one in projection.hypotheses.values())
        and any(past.mu and past.extra_is_level for past in pasts.values()),
        counted_twice=(bool(usual.mainstem_harvest or usual.tributary_harvest) and not all(fished))
        or (lost_upstream and any("upstream_survival" not in known for known in losses)),
        covariates=tuple(dict.fromkeys(name for action in setting.values() for name in action.covariates)),
        extrapolated=tuple(name for name in setting if _extrapolates(projection, name)),
        with_passage=tuple(
            name
            for name, action in setting.items()
            if any(action.passage_under(model.passage_name) for model in projection.models)
        ),
    )


def _extrapolates(projection: Projection, action: str) -> bool:
    past, future = projection._prepared.bases[0].history.columns, projection._prepared.futures[0][action]
    typical = {key: np.median(future.columns[key], axis=1) for key in map(covariate_key, future.covariates)}
    return any((values < past[key].min()).any() or (values > past[key].max()).any() for key, values in typical.items())
