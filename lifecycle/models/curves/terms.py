"""A fit's parameters in the data's units, with standard errors."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from lifecycle.models.curves.design import CurveDesign
from lifecycle.models.curves.estimate import Estimate
from lifecycle.stats.criteria import model_average
from lifecycle.stats.intervals import upper_quantile

EFFECTS = ("productivity_effect", "beta_effect", "max_recruits_effect")
LOGGED = ("alpha", "max_recruits")  # positive, so averaged and given intervals on the log scale
RESERVED = ("log_alpha", "beta", *LOGGED, *EFFECTS, "s_max", "sigma", "rho", "long_run_sigma", "walk_sigma")

Term = tuple[str, str]  # name, period
Found = dict[Term, tuple[float, float]]  # estimate, SE


def term_limits(design: CurveDesign, theta: np.ndarray) -> dict[Term, np.ndarray]:
    """Every term for each row of `theta`, which may have run to infinity."""
    shapes = [design.shape(theta, i) for i in range(len(design.periods))]
    shapes = [one._replace(max_recruits=np.where(one.beta <= 0, np.inf, one.max_recruits)) for one in shapes]
    values, first = {}, shapes[0]
    with np.errstate(all="ignore"):
        for i, (period, shape) in enumerate(zip(design.periods, shapes, strict=True)):
            values["alpha", period], values["log_alpha", period] = shape.alpha, np.log(shape.alpha)
            if design.curve.capacity:
                values["beta", period], values["max_recruits", period] = shape.beta, shape.max_recruits
            if i and "productivity" in design.candidate.period_effects:
                # A multiplier is known even where a flat curve hides alpha itself.
                shift = design.log_multiplier(theta, i, {}) - design.log_multiplier(theta, 0, {})
                separate = design.slopes.shape[1] > 1
                values["productivity_effect", period] = np.log(shape.alpha / first.alpha) if separate else shift
            if i and "capacity" in design.candidate.period_effects:
                values["beta_effect", period] = shape.beta - first.beta
            if i and design.candidate.period_effects and ("max_recruits", period) in values:
                values["max_recruits_effect", period] = np.log(shape.max_recruits / first.max_recruits)
    for name, place, spread in zip(design.candidate.covariates, design.places.effects, design.spreads, strict=True):
        values[name, ""] = theta[:, place] / spread
    return values


def with_errors(
    fit: Estimate, function: Callable[[CurveDesign, np.ndarray], dict[Term, np.ndarray]] = term_limits
) -> Found:
    """Each value of a function of the parameters, and its standard error by the delta method; NaN if infinite."""
    steps = 1e-5 * np.where(fit.design.bounded, fit.theta, 1.0)
    size = len(steps)
    found = function(fit.design, np.vstack([fit.theta, fit.theta + np.diag(steps), fit.theta - np.diag(steps)]))
    results = {}
    for term, limits in found.items():
        values = np.where(np.isfinite(limits), limits, np.nan)
        slope = (values[1 : size + 1] - values[size + 1 :]) / np.where(steps > 0, 2 * steps, 1)
        variance = slope @ fit.covariance @ slope
        results[term] = float(values[0]), float(np.sqrt(variance)) if variance > 0 else np.nan
    return results


def combined(fits: Sequence[Estimate], weights: np.ndarray, found: list[Found], term: Term, level: float) -> np.ndarray:
    """The average of a term over one fit or several, its SE and its interval."""
    values, errors = np.array([one.get(term, (0.0, 0.0)) for one in found]).T
    if term[0] in LOGGED:
        values, errors = np.log(values), errors / values
    mean, se = model_average(values, errors, weights)
    reach = se * stats.t.ppf(upper_quantile(level), min(fit.df for fit in fits))
    lower, upper = mean - reach, mean + reach
    if term[1] and np.isfinite(mean):  # a symmetric interval would close what a ridge leaves open
        above, below = weights @ np.array([_open_ends(fit, term) for fit in fits]) > (1 - level) / 2
        lower, upper = -np.inf if below else lower, np.inf if above else upper
    if term[0] in LOGGED:
        with np.errstate(over="ignore"):
            return np.exp([mean, mean, lower, upper]) * [1, se, 1, 1]
    return np.array([mean, se, lower, upper])


def _open_ends(fit: Estimate, term: Term) -> tuple[bool, bool]:
    """Whether a term has no upper limit, and no lower one. A change between periods is open if either of them is."""
    period, slopes, crowding = fit.data.periods.index(term[1]), fit.design.places.slopes, fit.design.places.crowding
    changes = {"productivity_effect": ("alpha", slopes), "max_recruits_effect": ("max_recruits", crowding)}
    changes["beta_effect"] = "beta", crowding
    if term[0] not in changes:
        return fit.unlimited(term[0], period), False
    quantity, places = changes[term[0]]
    separate = len(places) > 1
    return separate and fit.unlimited(quantity, period), separate and fit.unlimited(quantity, 0)
