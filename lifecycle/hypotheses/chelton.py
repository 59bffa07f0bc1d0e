"""The modified Chelton correction (Pyper & Peterman 1998), for one series or many at once.

The last axis of every series is the year. Two autocorrelated series of N years hold fewer independent
observations, N*:

    1/N* = 1/N + (2/N) sum_{j=1..J} (n_j/N) rx(j) ry(j),   J = ceil(N/5)

n_j counts the pairs of years j apart, which is N - j without gaps.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import special


def residualise(values: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """What is left after least squares on `controls` (year x column, with the intercept)."""
    q = np.linalg.qr(controls)[0]
    return np.asarray(values - (values @ q) @ q.T)


def controls_for(years: np.ndarray, detrend: bool) -> np.ndarray:
    return np.column_stack([np.ones(len(years)), years - years.mean()][: 1 + detrend])


def effective_size(x: np.ndarray, y: np.ndarray, years: np.ndarray) -> np.ndarray:
    """N* for series with mean zero. It is capped at N and not rounded."""
    n = len(years)
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape)[:-1])
    for lag in range(1, ceil(n / 5) + 1):
        _, early, late = np.intersect1d(years + lag, years, assume_unique=True, return_indices=True)
        if len(early):
            products = [(s[..., early] * s[..., late]).sum(axis=-1) for s in (x, y)]
            total += n / len(early) * products[0] * products[1]
    return np.asarray(n / np.maximum(1 + 2 * _ratio(total, (x**2).sum(axis=-1) * (y**2).sum(axis=-1)), 1))


def two_sided(t: np.ndarray, df: np.ndarray | float) -> np.ndarray:
    """With no degrees of freedom left there is no evidence, and p is 1."""
    return np.where(np.asarray(df) > 0, 2 * special.stdtr(np.maximum(df, 1e-9), -np.abs(t)), 1.0)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))


@dataclass(frozen=True, eq=False)
class CheltonTest:
    r: np.ndarray
    slope: np.ndarray
    n_effective: np.ndarray
    df: int
    df_adjusted: np.ndarray
    _scatter: np.ndarray  # residual sum of squares over that of x

    def p(self, adjusted: bool = True) -> np.ndarray:
        df = self.df_adjusted if adjusted else self.df
        return two_sided(self.r * np.sqrt(np.maximum(df, 0) / np.maximum(1 - self.r**2, 1e-16)), df)

    def se(self, adjusted: bool = True) -> np.ndarray:
        """Of the slope."""
        return np.asarray(np.sqrt(self._scatter / np.maximum(self.df_adjusted if adjusted else self.df, 1e-300)))


def associate(x: np.ndarray, y: np.ndarray, years: np.ndarray, controls: np.ndarray) -> CheltonTest:
    """The partial correlation and slope of y on x. Each control costs one degree of freedom."""
    x, y = residualise(x, controls), residualise(y, controls)
    xx, yy, xy = (x**2).sum(axis=-1), (y**2).sum(axis=-1), (x * y).sum(axis=-1)
    r = np.clip(_ratio(xy, np.sqrt(xx) * np.sqrt(yy)), -1, 1)
    n_effective, used = effective_size(x, y, years), controls.shape[1] + 1
    return CheltonTest(
        r, _ratio(xy, xx), n_effective, len(years) - used, n_effective - used, _ratio(yy * (1 - r**2), xx)
    )
