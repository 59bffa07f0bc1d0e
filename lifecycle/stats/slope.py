"""The slope of one yearly series on another, beside a trend, when the form of the errors is not known.

AR(1) errors alone find too much where y has a step, slow swings under white noise, or a bend that x shares. So
generalised least squares is repeated under three families of errors, and averaged by restricted likelihood:

    AR(1)                            prior weight 4, flat in arcsin(rho)
    AR(1) plus white noise           2
    AR(1) plus a smoothly bent trend 1

Years may have gaps. The last axis of every array is the error model.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special, stats

from lifecycle.stats.ar1 import RHO

_WEIGHTS = (4, 2, 1)
_NOISY = [(rho, share) for rho in (0.6, 0.8, 0.9, 0.97) for share in (0.25, 0.5, 0.75)]  # white noise's share
_BENT = [(rho, size) for rho in (-0.2, 0.1, 0.4, 0.6, 0.8) for size in (0.15, 0.5, 1.5)]  # variance, over the AR(1)'s
_ROUNDING = 1e-10  # of a sum of squares, as a share of it


def error_models(years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each model's covariance (model x year x year), and its prior weight."""
    apart, calendar = np.abs(np.subtract.outer(years, years)), np.arange(years[-1] - years[0] + 1)
    # A trend whose slope changes a little every year, less the straight line that is fitted anyway.
    hinges = np.maximum(np.subtract.outer(calendar, calendar), 0.0)
    line = np.linalg.qr(np.vander(calendar, 2))[0]
    hinges -= line @ (line.T @ hinges)
    bends = hinges[years - years[0]] * np.sqrt(len(calendar)) / np.linalg.norm(hinges)
    families = (
        [rho**apart for rho in RHO[::2]],
        [(1 - share) * rho**apart + share * (apart == 0) for rho, share in _NOISY],
        [rho**apart + size * bends @ bends.T for rho, size in _BENT],
    )
    sizes = [len(family) for family in families]
    return np.concatenate(families), np.repeat(np.divide(_WEIGHTS, sizes), sizes)


@lru_cache(maxsize=2)
def _precisions(years: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    covariances, prior = error_models(np.array(years))
    return np.linalg.inv(covariances), np.log(prior) - np.linalg.slogdet(covariances)[1] / 2


@dataclass(frozen=True, eq=False)
class Slope:
    """A mixture of t distributions. Leading axes, if any, are those of several fits."""

    weights: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    df: np.ndarray | int

    @property
    def estimate(self) -> np.ndarray:
        return np.asarray((self.weights * self.means).sum(axis=-1))

    @property
    def se(self) -> np.ndarray:
        return np.sqrt((self.weights * (self.scales**2 + (self.means - self.estimate[..., None]) ** 2)).sum(axis=-1))

    def _t(self, value: np.ndarray | float) -> np.ndarray:
        return np.asarray((np.asarray(value)[..., None] - self.means) / self.scales)

    @property
    def p(self) -> np.ndarray:
        below, above = ((self.weights * special.stdtr(self.df, sign * self._t(0))).sum(axis=-1) for sign in (1, -1))
        return np.minimum(2 * np.minimum(below, above), 1)

    def quantile(self, share: float) -> np.ndarray:
        """By Newton's method, which halves the bracket where a step would leave it."""
        own = self.means + special.stdtrit(self.df, share) * self.scales
        low, high, value = own.min(axis=-1), own.max(axis=-1), (self.weights * own).sum(axis=-1)
        height = stats.t.pdf(0, self.df) * self.weights / self.scales
        for _ in range(100):
            t = self._t(value)
            excess = (self.weights * special.stdtr(self.df, t)).sum(axis=-1) - share
            settled = ~(np.abs(excess) > 1e-9)
            if settled.all():
                break
            low, high = np.where(excess < 0, value, low), np.where(excess > 0, value, high)
            step = value - excess / (height * (1 + t**2 / self.df) ** (-(self.df + 1) / 2)).sum(axis=-1)
            value = np.where(settled, value, np.where((low < step) & (step < high), step, (low + high) / 2))
        return np.asarray(value)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        model = rng.choice(len(self.weights), n, p=self.weights)
        return np.asarray(self.means[model] + self.scales[model] * rng.standard_t(self.df, n))


class SlopeModel:
    """Regression on x. `controls` (year x column) hold the intercept, the trend and any covariates."""

    def __init__(self, x: np.ndarray, controls: np.ndarray, years: np.ndarray) -> None:
        precision, level = _precisions(tuple(years.tolist()))
        basis = np.linalg.qr(controls)[0]
        weighted = precision @ basis
        information = basis.T @ weighted
        # y' form y is the sum of squares that generalised least squares on the controls leaves.
        self._form = precision - weighted @ np.linalg.solve(information, weighted.transpose(0, 2, 1))
        self._level = level - np.linalg.slogdet(information)[1] / 2
        self._basis, self._x = basis, x - basis @ (basis.T @ x)
        self._pull = (self._form @ self._x).T  # year x model
        self._xx = self._x @ self._pull
        self.df = len(years) - controls.shape[1] - 1

    def _sums(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The least-squares slope is taken out first, so that a close fit loses no digits."""
        plain = np.asarray(y @ self._x / (self._x @ self._x))[..., None]
        rest = y - (y @ self._basis) @ self._basis.T - plain * self._x
        pull = np.tensordot(rest, self._form, axes=(-1, 1)).swapaxes(-1, -2)
        return plain, pull, rest @ self._pull, np.einsum("...t,...tg->...g", rest, pull)

    def fit(self, y: np.ndarray) -> Slope:
        """The last axis of y is the year."""
        plain, _, xy, yy = self._sums(y)
        return _slope(plain, self._xx, xy, yy, self._level, self.df)

    def without_each_year(self, y: np.ndarray) -> Slope:
        """Adds an axis, for the year left out. The slope is NaN where x varies in that year alone."""
        plain, pull, xy, yy = self._sums(y)
        own = np.diagonal(self._form, axis1=1, axis2=2).T
        # A year that a covariate fits exactly has no say, and leaving it out changes nothing.
        counts = own[:, :1] > _ROUNDING * own[:, 0].max()
        own = np.where(counts, own, 1.0)
        xx = self._xx - self._pull**2 / own
        xx = np.where(xx > _ROUNDING * self._xx, xx, np.nan)
        xy, yy = xy[..., None, :] - self._pull * pull / own, yy[..., None, :] - pull**2 / own
        return _slope(plain[..., None], xx, xy, yy, self._level - np.log(own) / 2, self.df - counts)

    def year_weights(self, fit: Slope) -> np.ndarray:
        """How much each year's y counts in the estimate."""
        return np.asarray(self._pull @ (fit.weights / self._xx))


def _slope(
    plain: np.ndarray, xx: np.ndarray, xy: np.ndarray, yy: np.ndarray, level: np.ndarray, df: np.ndarray | int
) -> Slope:
    rss = np.maximum(yy - xy**2 / xx, 1e-28 * plain**2 * xx + 1e-200)
    weights = special.softmax(level - np.log(xx) / 2 - df / 2 * np.log(rss), axis=-1)
    return Slope(weights, plain + xy / xx, np.sqrt(rss / df / xx), df)
