"""Direct draws from the posterior of a linear model: flat on the coefficients and on ln sigma."""

import numpy as np
from scipy import special

from lifecycle.models.linear import LeastSquares
from lifecycle.support.limits import check_count

_LEAST_ACCEPTANCE = 0.05
_SWEEPS = 40


def describe_prior(positive_b: bool) -> str:
    return "flat on every coefficient and on ln sigma" + (", with each b above 0" if positive_b else "")


def draw_coefficients(
    solution: LeastSquares, n: int, rng: np.random.Generator, positive_b: bool, portable: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Independent joint draws: the coefficients (draw x coefficient) and sigma."""
    n = check_count("The number of draws", n)
    if not positive_b:
        return _free(solution, n, rng, portable)
    kept: list[tuple[np.ndarray, np.ndarray]] = []
    while sum(len(sigma) for _, sigma in kept) < n:
        coef, sigma = _free(solution, max(n, 1000), rng, portable)
        good = (coef[:, solution.b] > 0).all(axis=1)
        if not kept and good.mean() < _LEAST_ACCEPTANCE:
            return _truncated(solution, n, rng, portable)
        kept.append((coef[good], sigma[good]))
    return np.vstack([coef for coef, _ in kept])[:n], np.concatenate([sigma for _, sigma in kept])[:n]


def _free(solution: LeastSquares, n: int, rng: np.random.Generator, portable: bool) -> tuple[np.ndarray, np.ndarray]:
    sigma = np.sqrt(solution.rss / rng.chisquare(solution.df, n))
    return solution.coef + sigma[:, None] * solution.unit_noise(n, rng, portable), sigma


def _truncated(
    solution: LeastSquares, n: int, rng: np.random.Generator, portable: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where few draws have every b above 0: one short Gibbs chain per draw for b and sigma, then the rest."""
    covariance = solution.unit_covariance()[:, solution.b]
    scale = np.sqrt(np.diag(covariance[solution.b]))
    precision = np.linalg.inv(covariance[solution.b] / np.outer(scale, scale))
    centre = solution.coef[solution.b] / scale
    # `gap` is b less its estimate, in units of `scale`, as stock x draw.
    gap = np.tile((np.maximum(centre, 0.5 * solution.sigma) - centre)[:, None], n)
    for _ in range(_SWEEPS):
        squares = solution.rss + np.einsum("in,in->n", gap, precision @ gap)
        sigma = np.sqrt(squares / rng.chisquare(solution.df + len(centre), n))
        for i, row in enumerate(precision):
            mean, sd = gap[i] - row @ gap / row[i], sigma / np.sqrt(row[i])
            # Inverting the upper tail in logs stays exact when 0 is many SDs above the mean.
            tail = special.log_ndtr((centre[i] + mean) / sd) - rng.standard_exponential(n)
            gap[i] = mean - sd * special.ndtri_exp(tail)
    noise = sigma[:, None] * solution.unit_noise(n, rng, portable)
    shift = (gap.T - noise[:, solution.b] / scale) @ precision @ (covariance / scale).T
    coef = solution.coef + noise + shift
    coef[:, solution.b] = np.maximum((centre + gap.T) * scale, np.finfo(float).tiny)
    return coef, sigma
