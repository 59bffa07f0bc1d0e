"""What a reader must know before using a fit."""

import numpy as np

from lifecycle.models.curves import noise
from lifecycle.models.curves.estimate import Estimate
from lifecycle.models.curves.reference import why_undefined
from lifecycle.models.curves.wording import number

FEW_BROODS = 10
LOW_CONTRAST = 4  # largest spawners over smallest


def identification(fit: Estimate) -> list[str]:
    """Boundaries and ridges: estimates that the data do not pin down."""
    design, found = fit.design, []
    if not fit.converged:
        found.append("The search did not settle, so the estimates lie along a ridge. Fit a simpler model.")
    _, _, slopes, crowding = design.places
    for i, place in enumerate(slopes):
        within = f" in the period '{design.periods[i]}'" if len(slopes) > 1 else ""
        if fit.at_boundary[place]:
            plateau = design.shape(fit.theta[None], i).max_recruits[0]
            level = f" at {number(plateau)} recruits" if len(slopes) > 1 or len(design.periods) == 1 else ""
            found.append(
                f"Productivity (alpha) is not identified{within}: the best curve is a flat plateau{level}, "
                "because recruits do not fall at the lowest spawner numbers seen."
            )
        elif fit.could_be_zero[place]:
            found.append(
                f"Productivity (alpha) lies on a ridge{within}: a flat curve fits about as well, so alpha "
                "has no upper limit and S_MSY could be near 0. Do not rely on their point estimates."
            )
    for i, place in enumerate(crowding):
        within = f" in the period '{design.periods[i]}'" if len(crowding) > 1 else ""
        if fit.theta[place] <= 0:
            beta = design.shape(fit.theta[None], i).beta[0]
            value = "at its boundary of 0" if design.saturating else f"{beta:.3g}"
            found.append(
                f"The data show no density dependence{within}: beta is {value}, so capacity and S_MSY are undefined."
            )
        elif fit.could_be_zero[place]:
            found.append(
                f"Capacity lies on a ridge{within}: a straight line fits about as well, so capacity and "
                "S_MSY have no upper limit."
            )
    return found + _process_boundary(fit)


def _process_boundary(fit: Estimate) -> list[str]:
    if fit.process == "independent":
        return []
    low, high = (abs(fit.memory - end) < 1e-4 for end in noise.RANGES[fit.process])
    if fit.process == "ar1":
        if not (np.diff(fit.data.years) % 2).any():
            return ["All broods are an even number of years apart, so the sign of rho is not identified."]
        return [f"rho is at its boundary ({fit.memory:.2f}): the errors do not settle."] * (low or high)
    if low:
        return ["The random walk's SD is at its boundary of 0: the data show no drift in productivity."]
    return ["sigma is at its boundary of 0: the random walk absorbs every departure."] * high


def data_cautions(fit: Estimate) -> list[str]:
    data = fit.data
    found = [f"Left out, {data.where(years)}: {reason}." for reason, years in data.excluded]
    for i, period in enumerate(data.periods if fit.design.candidate.period_effects else data.periods[:1]):
        if (alpha := fit.design.shape(fit.theta[None], i).alpha[0]) <= 1:
            within = f" in the period '{period}'" * bool(fit.design.candidate.period_effects)
            found.append(f"There is no S_MSY{within}: {why_undefined(alpha, 1)}.")
    if len(data) < FEW_BROODS:
        found.append(f"Only {len(data)} broods were fitted, so every estimate is rough.")
    contrast = data.spawners.max() / data.spawners.min()
    if contrast < LOW_CONTRAST and fit.design.candidate.model != "density-independent":
        found.append(f"Spawners vary only {contrast:.1f}-fold, which says little about the curve's shape.")
    if data.dated and fit.process == "independent" and fit.rss > 1e-20:
        residuals, adjacent = fit.residuals, np.diff(data.years) == 1
        lag_one = (residuals[1:] * residuals[:-1])[adjacent].sum() / (residuals @ residuals)
        if lag_one > 1.645 / np.sqrt(len(data)):
            found.append(
                f"Residuals run in streaks (lag-1 correlation {lag_one:.2f}), so the intervals are too "
                "narrow. Compare a fit with AR(1) errors."
            )
    return found
