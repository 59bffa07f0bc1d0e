"""The slopes of `shared_series`, averaged over the variances that the data allow.

Twenty years say little about seven variances and autocorrelations, and plugging in estimates claims too many effects.
So each SD has a half-normal prior of scale 1, each autocorrelation a uniform one, and the model is solved at a fixed,
evenly spread set of points that is moved to cover their posterior. Nothing here is random.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize, special

from lifecycle.stats.mixture import NormalMixture
from lifecycle.stats.shared_series import Fitted, SharedRegression, StockYears, Variances

_TRIAL_POINTS = 64  # to find where the posterior lies
_POINTS = 256
_TAILS = 6  # degrees of freedom of the points' t distribution, which has to be wider than the posterior
_LEAST_SD = 1e-3  # of e, so that values without error or noise still have a variance
_START = -0.6  # of each coordinate: an SD of 0.35
_FURTHEST = 5.0  # prior SDs from the centre
_MOST_STEPS = 60
_LONGEST_STEP = 2.0  # in logits


class UnboundedError(ArithmeticError):
    """The counts fit ever better as a slope grows."""


@dataclass(frozen=True, eq=False)
class AveragedSlopes:
    """The first axis of `weights`, `slopes`, `covariance` and each of the `variances` is the point."""

    weights: np.ndarray
    slopes: np.ndarray
    covariance: np.ndarray
    variances: Variances
    likeliest: Variances  # one set
    regression: SharedRegression

    @property
    def estimate(self) -> np.ndarray:
        return np.asarray(self.weights @ self.slopes)

    @property
    def effective_points(self) -> float:
        return float(1 / (self.weights**2).sum())

    def of_sum(self, contrast: np.ndarray) -> NormalMixture:
        """The distribution of a weighted sum of the slopes."""
        return NormalMixture(self.weights, self.slopes @ contrast, np.sqrt(self.covariance @ contrast @ contrast))

    def fitted(self) -> Fitted:
        return self.regression.fitted(self.likeliest)

    def draw(self, normals: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Variances]:
        """Slopes as draw x slope, from standard `normals` of that shape, and the variances that go with each draw."""
        points = np.searchsorted(self.weights.cumsum()[:-1], rng.random(len(normals)))
        roots = np.linalg.cholesky(self.covariance)[points]
        return self.slopes[points] + (roots @ normals[..., None])[..., 0], self.variances.take(points)


def free_variances(layout: StockYears) -> list[str]:
    """The series of a lone species, or of a lone river, is part of the ocean's."""
    names = ["sd_stock_year", "sd_ocean", "rho_ocean"]
    if layout.species.max() > 0:
        names += ["sd_species", "rho_species"]
    if layout.river.max() > 0:
        names += ["sd_river", "rho_river"]
    return names


def of_values(layout: StockYears, x: np.ndarray, values: np.ndarray, error: np.ndarray) -> AveragedSlopes:
    """For measured values, each with a known variance of `error`, which may be 0."""
    regression = SharedRegression(layout, np.column_stack([x, values]), error)
    start = np.full(len(free_variances(layout)), _START)
    return _averaged(regression, _peak(regression, start))


def of_counts(
    layout: StockYears, x: np.ndarray, some: np.ndarray, total: np.ndarray, offset: np.ndarray | float = 0.0
) -> AveragedSlopes:
    """For `some` fish out of `total`, whose logit is the model's value plus `offset`.

    Each row's binomial likelihood is replaced by the normal one that matches it at the fitted logit (Laplace's
    method). So a row with few adults, or none, has the weight of the number that the model expects of it.
    """
    peak = np.full(len(free_variances(layout)), _START)
    logits = np.log((some + 0.5) / (total - some + 0.5))

    def matched(peak: np.ndarray, logits: np.ndarray) -> tuple[SharedRegression, np.ndarray]:
        for _ in range(_MOST_STEPS):
            share = special.expit(logits)
            information = total * share * special.expit(-logits)
            values = logits - offset + (some - total * share) / information
            regression = SharedRegression(layout, np.column_stack([x, values]), 1 / information)
            step = regression.fitted(_variances(layout, peak[None])).total + offset - logits
            longest = np.abs(step).max()
            if longest < 1e-5:
                return regression, logits
            logits = logits + step * min(_LONGEST_STEP / longest, 1)
        raise UnboundedError

    # The fitted logits and the variances depend on each other, but only slightly: two rounds settle both.
    for _ in range(2):
        regression, logits = matched(peak, logits)
        peak = _peak(regression, peak)
    regression, _ = matched(peak, logits)
    return _averaged(regression, peak)


def _variances(layout: StockYears, points: np.ndarray) -> Variances:
    """From point x coordinate. Each coordinate is standard normal under the prior."""
    values = dict.fromkeys(Variances._fields, np.zeros(len(points)))
    for name, coordinate in zip(free_variances(layout), points.T, strict=True):
        if name.startswith("rho"):
            values[name] = 2 * special.ndtr(coordinate) - 1
        else:
            values[name] = -special.ndtri(special.ndtr(-coordinate) / 2)
    values["sd_stock_year"] = np.hypot(values["sd_stock_year"], _LEAST_SD)
    return Variances(**values)


def _log_prior(points: np.ndarray) -> np.ndarray:
    return np.asarray(-(points**2).sum(axis=1) / 2)


def _log_posterior(regression: SharedRegression, points: np.ndarray) -> np.ndarray:
    return np.asarray(regression.solve(_variances(regression.layout, points)).log_likelihood + _log_prior(points))


def _peak(regression: SharedRegression, start: np.ndarray) -> np.ndarray:
    """Roughly is enough, as the points only have to cover the posterior."""
    nudge = 1e-4
    nudges = np.vstack([np.zeros(len(start)), nudge * np.eye(len(start))])

    def depth_and_slope(point: np.ndarray) -> tuple[float, np.ndarray]:
        depths = -_log_posterior(regression, point + nudges)
        return depths[0], (depths[1:] - depths[0]) / nudge

    bounds = [(-_FURTHEST, _FURTHEST)] * len(start)
    found = optimize.minimize(depth_and_slope, start, jac=True, bounds=bounds, options={"gtol": 0.2, "ftol": 1e-6})
    return np.asarray(found.x)


def _spread_at(regression: SharedRegression, peak: np.ndarray) -> np.ndarray:
    """The covariance that the posterior's curvature implies, and no wider in any direction than the prior."""
    nudge = 0.02
    steps = nudge * np.eye(len(peak))
    pairs = list(combinations_with_replacement(range(len(peak)), 2))
    at_peak, *one_step = _log_posterior(regression, np.vstack([peak, peak + steps]))
    two_steps = _log_posterior(regression, np.array([peak + steps[i] + steps[j] for i, j in pairs]))
    curvature = np.empty_like(steps)
    for (i, j), height in zip(pairs, two_steps, strict=True):
        curvature[i, j] = curvature[j, i] = -(height - one_step[i] - one_step[j] + at_peak) / nudge**2
    sizes, directions = np.linalg.eigh(curvature)
    return np.asarray(directions / np.maximum(sizes, 1) @ directions.T)


@cache
def _even_points(count: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Sobol's points under a t distribution, and the log of its density at each."""
    from scipy.stats import qmc

    shares = qmc.Sobol(dimensions, scramble=False).random(count) + 0.5 / count
    points = special.stdtrit(_TAILS, shares)
    return points, -(_TAILS + 1) / 2 * np.log1p(points**2 / _TAILS).sum(axis=1)


def _averaged(regression: SharedRegression, peak: np.ndarray) -> AveragedSlopes:
    """Importance sampling: a first set of points shows how the posterior leans, and the second is moved to match."""
    layout = regression.layout
    centre = peak
    spread = _spread_at(regression, peak)
    for count in (_TRIAL_POINTS, _POINTS):
        standard, log_density = _even_points(count, len(peak))
        points = centre + standard @ np.linalg.cholesky(spread).T
        variances = _variances(layout, points)
        solution = regression.solve(variances)
        weights = special.softmax(solution.log_likelihood + _log_prior(points) - log_density)
        # One point in a far tail must not stand for them all (Ionides's truncation).
        weights = np.minimum(weights, count**-0.5)
        weights /= weights.sum()
        # So few points give rough moments, which are met halfway.
        mean = weights @ points
        spread = (spread + (points - centre).T * weights @ (points - centre)) / 2
        centre = (centre + mean) / 2
    likeliest = _variances(layout, peak[None])
    return AveragedSlopes(weights, solution.slopes, solution.covariance, variances, likeliest, regression)
