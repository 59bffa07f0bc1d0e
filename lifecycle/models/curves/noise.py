"""How departures from the curve are related from year to year. Gaps count in years.

    ar1           e[t] = rho e[t-1] + innovation
    random-walk   ln alpha[t] = ln alpha[t-1] + step, seen through independent errors

Each has one parameter beyond its variance: rho, or the walk's share of the two variances.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular

RANGES = {"ar1": (-0.99, 0.99), "random-walk": (0.0, 1.0)}


@dataclass(frozen=True)
class Noise:
    """`sigma` is the SD of one year's new error: of ln(recruits), or of recruits if errors are additive."""

    sigma: float
    rho: float = 0.0
    walk_sigma: float = 0.0
    lognormal: bool = True

    @property
    def long_run_sigma(self) -> float:
        """The SD of departures from the curve, once AR(1) errors have built up."""
        return float(self.sigma / np.sqrt(1 - self.rho**2))

    @property
    def correction(self) -> float:
        """What to add to ln(alpha) to turn the median curve into the long-run mean curve."""
        return self.long_run_sigma**2 / 2 if self.lognormal else 0.0


def covariance(process: str, parameter: float, years: np.ndarray, last: int) -> np.ndarray:
    """The errors' covariance, up to a factor. A walk is measured from the year after `last`."""
    apart = np.abs(years[:, None] - years[None, :])
    if process == "ar1":
        return parameter**apart / (1 - parameter**2)
    if process == "random-walk":
        away = np.abs(years - (last + 1))
        return parameter * (away[:, None] + away[None, :] - apart) / 2 + (1 - parameter) * (apart == 0)
    return np.eye(len(years))


def whitener(process: str, parameter: float, years: np.ndarray) -> np.ndarray | None:
    """The matrix that makes the errors independent; None if they are already."""
    if process == "independent":
        return None
    root = cholesky(covariance(process, parameter, years, years[-1]), lower=True)
    return solve_triangular(root, np.eye(len(years)), lower=True)


def log_likelihood(process: str, rss: float, count: int, white: np.ndarray | None) -> float:
    """With the variance at its best value. A walk has no level of its own, so its likelihood is diffuse."""
    volume = 0.0 if white is None else np.log(np.diag(white)).sum()
    if process == "random-walk" and white is not None:
        count, volume = count - 1, volume - np.log(np.sum(white.sum(axis=1) ** 2)) / 2
    return float(volume - count / 2 * (np.log(2 * np.pi * max(rss, 1e-26) / count) + 1))


def smooth_walk(years: np.ndarray, departures: np.ndarray, noise: Noise) -> pd.DataFrame:
    """The Kalman-smoothed `level` of the departures and its `se`, for every year from first to last."""
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    span = np.arange(years[0], years[-1] + 1)
    observed = pd.Series(departures, index=years).reindex(span).to_numpy()
    model = UnobservedComponents(observed, "local level", use_exact_diffuse=True)
    smoothed = model.smooth([noise.sigma**2, noise.walk_sigma**2], return_ssm=True)
    se = np.sqrt(np.maximum(smoothed.smoothed_state_cov[0, 0], 0))
    return pd.DataFrame({"level": smoothed.smoothed_state[0], "se": se}, index=span)
