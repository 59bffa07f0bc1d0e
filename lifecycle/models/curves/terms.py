"""A fit's parameters in the data's units, with standard errors."""

from collections.abc import Callable

import numpy as np

from lifecycle.models.curves.design import Design
from lifecycle.models.curves.estimate import Estimate

EFFECTS = ("productivity_effect", "beta_effect", "max_recruits_effect")
LOGGED = ("alpha", "max_recruits")  # positive, so averaged and given intervals on the log scale
RESERVED = ("log_alpha", "beta", *LOGGED, *EFFECTS, "s_max", "sigma", "rho", "long_run_sigma", "walk_sigma")

Term = tuple[str, str]  # name, period


def term_values(design: Design, theta: np.ndarray) -> dict[Term, np.ndarray]:
    """Every term for each row of `theta`; NaN where it has run to infinity."""
    values = {}
    first = design.shape(theta)
    with np.errstate(all="ignore"):
        for i, period in enumerate(design.periods):
            shape = design.shape(theta, i)
            values["alpha", period], values["log_alpha", period] = shape.alpha, np.log(shape.alpha)
            if design.candidate.model != "density-independent":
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
    for name, place, spread in zip(design.candidate.covariates, design.places[1], design.spreads, strict=True):
        values[name, ""] = theta[:, place] / spread
    return {term: np.where(np.isfinite(value), value, np.nan) for term, value in values.items()}


def with_errors(
    fit: Estimate, function: Callable[[np.ndarray], dict[Term, np.ndarray]]
) -> dict[Term, tuple[float, float]]:
    """Each value of a function of the parameters, and its standard error by the delta method."""
    steps = 1e-5 * np.where(fit.design.bounded, fit.theta, 1.0)
    size = len(steps)
    found = function(np.vstack([fit.theta, fit.theta + np.diag(steps), fit.theta - np.diag(steps)]))
    results = {}
    for term, values in found.items():
        slope = (values[1 : size + 1] - values[size + 1 :]) / np.where(steps > 0, 2 * steps, 1)
        variance = slope @ fit.covariance @ slope
        results[term] = float(values[0]), float(np.sqrt(variance)) if variance > 0 else np.nan
    return results
