"""Regression of a yearly series with AR(1) errors. Years may have gaps.

A short series says little about its autocorrelation rho, and plugging in an estimate gives too many
false positives. So the fit is repeated over a grid of rho and averaged with the restricted likelihood,
under a prior that is flat in arcsin(rho).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

RHO = np.sin(np.pi * ((np.arange(41) + 0.5) / 41 - 0.5))
_T_VALUES = np.linspace(-8, 8, 321)


def whiten(values: np.ndarray, years: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Remove each rho's autocorrelation from year x column `values`; gives rho x year x column."""
    carry = _carry(years, rho)[..., None]
    return (values - carry * np.roll(values, 1, axis=0)) / np.sqrt(1 - carry**2)


def ar1_noise(years: np.ndarray, rho: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One stationary series with SD 1 for each rho, as series x year."""
    carry = _carry(years, rho)
    noise = rng.standard_normal(carry.shape) * np.sqrt(1 - carry**2)
    for t in range(1, len(years)):
        noise[:, t] += carry[:, t] * noise[:, t - 1]
    return noise


def _carry(years: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Each year's correlation with the one before it in the series."""
    return np.column_stack([np.zeros(len(rho)), rho[:, None] ** np.diff(years)])


@dataclass(frozen=True, eq=False)
class Ar1Regression:
    """The first axis of every array is the grid of rho."""

    years: np.ndarray
    weights: np.ndarray
    coef: np.ndarray
    sd: np.ndarray  # of the errors themselves, not of their innovations
    df: int
    _q: np.ndarray
    _root: np.ndarray  # coefficients' covariance = sd^2 root root'

    @property
    def rho(self) -> float:
        return float(self.weights @ RHO)

    def _se(self, j: int) -> np.ndarray:
        return np.maximum(self.sd * np.linalg.norm(self._root[:, j], axis=1), np.finfo(float).tiny ** 0.25)

    def covariance(self) -> np.ndarray:
        """Of the coefficients, within and between the values of rho. Its diagonal is `summary`'s se, squared."""
        root, gap = self.sd[:, None, None] * self._root, self.coef - self.weights @ self.coef
        return np.einsum("g,gik,gjk->ij", self.weights, root, root) + (self.weights * gap.T) @ gap

    def below(self, j: int, value: float) -> float:
        """The posterior probability that coefficient j is below `value`."""
        return float(self.weights @ special.stdtr(self.df, (value - self.coef[:, j]) / self._se(j)))

    def p(self, j: int) -> float:
        tails = self.weights @ special.stdtr(self.df, np.outer(self.coef[:, j] / self._se(j), [-1, 1]))
        return min(1.0, 2 * float(tails.min()))

    def summary(self, j: int, quantile: float) -> dict[str, float]:
        coef, se = self.coef[:, j], self._se(j)
        estimate = float(self.weights @ coef)
        error = float(np.sqrt(self.weights @ (se**2 + (coef - estimate) ** 2)))
        reach = float(np.max(np.abs(coef - estimate) + 2 * special.stdtrit(self.df, quantile) * se)) / error

        def bound(share: float) -> float:
            # Solved in standard errors, so that the tolerance does not depend on units.
            steps = optimize.brentq(lambda z: self.below(j, estimate + z * error) - share, -reach, reach)
            return estimate + float(steps) * error

        flat = error <= 1e-12 * abs(estimate)
        lower, upper = (estimate, estimate) if flat else (bound(1 - quantile), bound(quantile))
        return {"estimate": estimate, "se": error, "lower": lower, "upper": upper, "p": self.p(j)}

    def draw(self, series: np.ndarray, rng: np.random.Generator, portable: bool = False) -> np.ndarray:
        """One draw of the coefficients for each row of `series` (draw x year), taken as the response.

        `portable` draws do not depend on the signs that the QR decomposition happened to take.
        """
        cells = rng.choice(len(RHO), len(series), p=self.weights)
        draws = np.empty((len(series), self.coef.shape[1]))
        for cell in np.unique(cells):
            rows, q = cells == cell, self._q[cell]
            white = whiten(series[rows].T, self.years, RHO[[cell]])[0]
            inner = q.T @ white
            sd = np.sqrt(((white - q @ inner) ** 2).sum(axis=0) / rng.chisquare(self.df, rows.sum()))
            noise = sd * rng.standard_normal(inner.shape)
            if portable:
                noise *= np.sign(np.diag(self._root[cell]))[:, None]
            draws[rows] = (self._root[cell] @ (inner + noise)).T
        return draws

    def noise(self, years: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """New error series like this one's, each with its own rho, as series x year."""
        cells = rng.choice(len(RHO), n, p=self.weights)
        return self.sd[cells, None] * ar1_noise(years, RHO[cells], rng)


def fit_ar1(y: np.ndarray, design: np.ndarray, years: np.ndarray) -> Ar1Regression:
    """`design` has full rank, fewer columns than years, and its own intercept; `years` rise."""
    white = whiten(np.column_stack([design, y]), years, RHO)
    q, r = np.linalg.qr(white[..., :-1])
    inner = np.einsum("gtk,gt->gk", q, white[..., -1])
    rss = ((white[..., -1] - np.einsum("gtk,gk->gt", q, inner)) ** 2).sum(axis=1)
    df = len(y) - design.shape[1]
    log_weights = (
        -0.5 * np.log1p(-(_carry(years, RHO) ** 2)).sum(axis=1)
        - np.log(np.abs(np.diagonal(r, axis1=1, axis2=2))).sum(axis=1)
        - df / 2 * np.log(np.maximum(rss, np.finfo(float).tiny))
    )
    root = np.linalg.inv(r)
    coef = np.einsum("gjk,gk->gj", root, inner)
    return Ar1Regression(years, special.softmax(log_weights), coef, np.sqrt(rss / df), df, q, root)


def chance_below_zero(
    ys: np.ndarray, design: np.ndarray, years: np.ndarray, first: int, limit: float | None = None
) -> np.ndarray:
    """`fit_ar1(...).below(-1, 0)` for many series (series x year), refitted as each year is added.

    Row k of the result uses the first `first` + k years. Whitening looks only backward, so the sums of
    squares can simply accumulate. With a `limit`, the chances are only exact enough to be on the right side of it.
    """
    x, y = whiten(design / np.abs(design).max(axis=0), years, RHO), whiten(ys.T, years, RHO)
    log_scale = -0.5 * np.log1p(-(_carry(years, RHO) ** 2)).cumsum(axis=1)
    xx = np.einsum("gtj,gtk->gtjk", x, x).cumsum(axis=1)
    xy, yy = x[:, : first - 1].transpose(0, 2, 1) @ y[:, : first - 1], (y[:, : first - 1] ** 2).sum(axis=1)
    rows = []
    for t in range(first - 1, len(years)):
        xy += x[:, t, :, None] * y[:, t, None]
        yy += y[:, t] ** 2
        inverse, df = np.linalg.inv(xx[:, t]), t + 1 - design.shape[1]
        coef = inverse @ xy
        rss = np.maximum(yy - np.einsum("gjs,gjs->gs", coef, xy), 1e-14 * yy)
        level = log_scale[:, t] - 0.5 * np.linalg.slogdet(xx[:, t])[1]
        weights = special.softmax(level[:, None] - df / 2 * np.log(rss), axis=0)
        ratio = coef[:, -1] / np.sqrt(rss / df * inverse[:, -1, -1, None])
        rows.append(_mixed_t(-ratio, np.where(weights > 1e-6, weights, 0), df, limit))
    return np.array(rows)


def _mixed_t(t: np.ndarray, weights: np.ndarray, df: int, limit: float | None) -> np.ndarray:
    """Weighted sums, over the first axis, of the t distribution function.

    That function is slow. A table of it brackets each sum, and most sums are then plainly on one side of `limit`.
    """
    table = np.concatenate([[0], special.stdtr(df, _T_VALUES), [1]])
    steps = np.nan_to_num((t - _T_VALUES[0]) / (_T_VALUES[1] - _T_VALUES[0]))
    cell = np.clip(steps + 1, 0, len(_T_VALUES)).astype(np.intp)
    low, high = (weights * table[cell]).sum(axis=0), (weights * table[cell + 1]).sum(axis=0)
    unsure = np.isnan(t).any(axis=0) | (True if limit is None else (low <= limit) & (limit <= high))
    high[unsure] = (weights[:, unsure] * special.stdtr(df, t[:, unsure])).sum(axis=0)
    return high
