"""What a reader must know before using a fit. Each function gives its checks by name, with any messages."""

from collections.abc import Iterator

import numpy as np

from lifecycle.models.curves import noise
from lifecycle.models.curves.estimate import Estimate
from lifecycle.models.curves.reference import no_surplus
from lifecycle.models.curves.wording import number
from lifecycle.models.sanity import FEW_BROODS, LOW_CONTRAST

Checks = dict[str, list[str]]


def identification(fit: Estimate) -> Checks:
    """Boundaries and ridges: estimates that the data do not pin down."""
    unsettled = "The search did not settle, so the estimates lie along a ridge. Fit a simpler model."
    return {
        "the search settled": [] if fit.converged else [unsettled],
        "productivity is identified": list(_productivity(fit)),
        "capacity is identified": list(_capacity(fit)),
        "the errors are identified": list(_process(fit)),
    }


def weaknesses(fit: Estimate) -> Checks:
    """Of the stock and its data."""
    data, design = fit.data, fit.design
    periods = len(data.periods) if design.candidate.period_effects else 1
    alphas = [design.shape(fit.theta[None], i).alpha[0] for i in range(periods)]
    contrast, lag_one = data.spawners.max() / data.spawners.min(), _lag_one(fit)
    few = f"Only {len(data)} broods were fitted, so every estimate is rough."
    narrow = f"Spawners vary only {contrast:.1f}-fold, which says little about the curve's shape."
    streaks = (
        f"Residuals run in streaks (lag-1 correlation {lag_one:.2f}), so the intervals are too "
        "narrow. Compare a fit with AR(1) errors."
    )
    return {
        "the recruits are what they are taken for": data.stage.doubts(data.spawners, data.recruits),
        "the stock replaces itself": [
            f"There is no S_MSY{_within(fit, i, periods)}: {no_surplus(a)}." for i, a in enumerate(alphas) if a <= 1
        ],
        "there are enough broods": [few] if len(data) < FEW_BROODS else [],
        "spawners vary enough": [narrow] if contrast < LOW_CONTRAST and design.curve.capacity else [],
        "residuals are free of streaks": [streaks] if lag_one > 1.645 / np.sqrt(len(data)) else [],
    }


def _within(fit: Estimate, period: int, count: int) -> str:
    return f" in the period '{fit.data.periods[period]}'" if count > 1 else ""


def _productivity(fit: Estimate) -> Iterator[str]:
    design, slopes = fit.design, fit.design.places.slopes
    for i, place in enumerate(slopes):
        if fit.at_boundary[place]:
            plateau = design.shape(fit.theta[None], i).max_recruits[0]
            level = f" at {number(plateau)} recruits" if len(slopes) == len(design.periods) else ""
            yield (
                f"Productivity (alpha) is not identified{_within(fit, i, len(slopes))}: the best curve is a flat "
                f"plateau{level}, because {design.curve.why_flat}."
            )
        elif fit.could_be_zero[place]:
            yield (
                f"Productivity (alpha) lies on a ridge{_within(fit, i, len(slopes))}: a flat curve fits about as well, "
                "so alpha has no upper limit and S_MSY could be near 0. Do not rely on their point estimates."
            )


def _capacity(fit: Estimate) -> Iterator[str]:
    for i, place in enumerate(fit.design.places.crowding):
        within = _within(fit, i, len(fit.design.places.crowding))
        if fit.theta[place] <= 0:
            why = fit.design.curve.why_straight.format(beta=fit.design.shape(fit.theta[None], i).beta[0])
            yield f"The data show no density dependence{within}: {why}, so capacity and S_MSY are undefined."
        elif fit.could_be_zero[place]:
            yield (
                f"Capacity lies on a ridge{within}: a straight line fits about as well, so capacity and "
                "S_MSY have no upper limit."
            )


def _process(fit: Estimate) -> Iterator[str]:
    if fit.process == "independent":
        return
    low, high = (abs(fit.memory - end) < 1e-4 for end in noise.RANGES[fit.process])
    if fit.process == "ar1" and not (np.diff(fit.data.years) % 2).any():
        yield "All broods are an even number of years apart, so the sign of rho is not identified."
    elif fit.process == "ar1" and (low or high):
        yield f"rho is at its boundary ({fit.memory:.2f}): the errors do not settle."
    elif low:
        yield "The random walk's SD is at its boundary of 0: the data show no drift in productivity."
    elif high:
        yield "sigma is at its boundary of 0: the random walk absorbs every departure."


def _lag_one(fit: Estimate) -> float:
    """The correlation of neighbouring years' residuals, where the model takes it to be 0."""
    if not fit.data.dated or fit.process != "independent" or fit.rss <= 1e-20:
        return 0.0
    residuals, adjacent = fit.residuals, np.diff(fit.data.years) == 1
    return float((residuals[1:] * residuals[:-1])[adjacent].sum() / (residuals @ residuals))
