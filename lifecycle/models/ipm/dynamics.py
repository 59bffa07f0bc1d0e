"""The model run forwards, for simulated stocks, prior checks and forecasts. The first axis is the draw."""

import numpy as np
from scipy.special import softmax

from lifecycle.models.bayes.diagnostics import Draws
from lifecycle.models.curves.forms import Curve
from lifecycle.models.curves.step import add_returns, brood_recruits


def dirichlet(concentration: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One draw for each row. Working in logs keeps very small concentrations from giving 0/0."""
    boosted = np.log(rng.gamma(concentration + 1))
    return softmax(boosted - rng.exponential(size=concentration.shape) / concentration, axis=-1)


def next_errors(errors: str, parameters: Draws, past: np.ndarray, years: int, rng: np.random.Generator) -> np.ndarray:
    """The process errors of the `years` broods that follow `past` (draw x brood, perhaps no broods)."""
    phi, sigma = parameters["phi"], parameters["sigma_process"]
    if errors == "ma1":
        carried = _last_innovation(past, phi, sigma, rng)
    else:
        carried = past[:, -1] if past.size else rng.normal(0, sigma / np.sqrt(1 - phi**2))
    series = np.empty((len(phi), years))
    for year in range(years):
        innovation = rng.normal(0, sigma)
        series[:, year] = innovation + phi * carried
        carried = innovation if errors == "ma1" else series[:, year]
    return series


def _last_innovation(past: np.ndarray, phi: np.ndarray, sigma: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw of the latest MA(1) innovation given the errors so far, by the Kalman filter."""
    mean, variance = np.zeros_like(phi), np.ones_like(phi)
    for error in past.T:
        gain = 1 / (1 + phi**2 * variance)
        mean, variance = gain * (error - phi * mean), 1 - gain
    return rng.normal(mean, sigma * np.sqrt(variance))


def run_forward(
    curve: Curve,
    parameters: Draws,
    returns: np.ndarray,
    ages: np.ndarray,
    productivity: np.ndarray,
    harvest_rate: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Returns (draw x year x age), from those of the broods already hatched and each new brood's.

    `productivity` (draw x year) is the covariate effects plus the process error.
    """
    returns = returns.copy()
    for year in range(productivity.shape[1]):
        spawners = returns[:, year].sum(axis=1) * (1 - harvest_rate[year])
        recruits = recruits_of(curve, parameters, spawners, productivity[:, year])
        add_brood(returns, year, ages, recruits, parameters, rng)
    return returns


def recruits_of(curve: Curve, parameters: Draws, spawners: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """One brood's recruits. `effects` is what its covariates and process error add to ln(R/S)."""
    return brood_recruits(curve, spawners, np.log(parameters["alpha"]) + effects, parameters["beta"])


def add_brood(
    returns: np.ndarray, year: int, ages: np.ndarray, recruits: np.ndarray, parameters: Draws, rng: np.random.Generator
) -> None:
    """Share out the recruits of one brood, whose `year` counts from the table's first, in place."""
    shares = dirichlet(parameters["age_precision"][:, None] * parameters["mean_age"], rng)
    add_returns(returns, year, ages, recruits[:, None] * shares)
