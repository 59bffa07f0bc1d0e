"""D pooled over years, from adults that may be few or none.

Given a year's adults, the number that were transported is binomial, with

    odds = (transported smolts / in-river smolts) TIR,    ln TIR = ln D[t] + ln(barge survival / V[t])
    ln D[t] = design[t] . coefficients + a normal deviation with SD `sd`

So the year's own conditions at sea cancel. A short study says little about `sd`, and plugging in an estimate
gives intervals that are too narrow. The fit is therefore repeated over a grid of `sd`, and averaged.

A year in which D is high brings more adults, and so has more say. Where adults are few that biases the pooled value
upward, by a fifth if sd is 0.8. So part of the deviation may follow the year's number of adults.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

SD = np.geomspace(0.005, 5, 64)
_PRIOR_MEDIAN = 0.5  # of sd: the prior chance that it is below s is s / (s + 0.5)
_LOG_PRIOR = np.log(SD * _PRIOR_MEDIAN / (SD + _PRIOR_MEDIAN) ** 2)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_STEPS = 60
_PULL = 0.7  # the most that ln adults is expected to rise with ln D: the transported share of the adults


class Returns(NamedTuple):
    """One entry a year. A year with no adults has no say."""

    transported: np.ndarray  # adults
    inriver: np.ndarray
    offset: np.ndarray  # the log odds of a transported adult if D were 1
    v_error: np.ndarray  # the SE of ln V
    counted: np.ndarray  # whether both routes had smolts whose returns are known


class YearlyD(NamedTuple):
    """Each year's ln D given all years, and its error in independent parts. Each part is an SD."""

    mean: np.ndarray
    own: np.ndarray
    with_v: np.ndarray  # moves with the error in that year's V
    shared: np.ndarray  # year x part; a part moves all years together

    @property
    def sd(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.own**2 + self.with_v**2 + (self.shared**2).sum(axis=1)))


@dataclass(frozen=True, eq=False)
class PooledD:
    """The first axis of every array is the grid of sd."""

    weights: np.ndarray
    coef: np.ndarray
    covariance: np.ndarray
    sd: np.ndarray  # with the part that follows the number of adults
    yearly: YearlyD

    def quantiles(self, contrast: np.ndarray, shares: list[float]) -> np.ndarray:
        """Of a weighted sum of the coefficients."""
        mean, se = self.coef @ contrast, np.sqrt(self.covariance @ contrast @ contrast)
        low, high = (mean - 9 * se).min(), (mean + 9 * se).max()

        def excess(value: float, share: float) -> float:
            return float(self.weights @ special.ndtr((value - mean) / se)) - share

        return np.array([optimize.brentq(excess, low, high, args=(share,)) for share in shares])

    def sd_quantiles(self, shares: list[float] | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(shares, self.weights.cumsum() - self.weights / 2, self.sd))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients as draw x coefficient, and sd."""
        shares = rng.random(n)
        cells = np.searchsorted(self.weights.cumsum()[:-1], shares)
        noise = rng.standard_normal((n, self.coef.shape[1], 1))
        return self.coef[cells] + (np.linalg.cholesky(self.covariance)[cells] @ noise)[..., 0], self.sd_quantiles(
            shares
        )


def is_bounded(returns: Returns, design: np.ndarray) -> bool:
    """Whether the adults bound every coefficient on both sides. They do not if one route has none in a period."""
    sides = np.vstack([design[returns.transported > 0], -design[returns.inriver > 0]])
    if not len(sides) or np.linalg.matrix_rank(sides) < design.shape[1]:
        return False
    # No direction may raise the likelihood in some years and lower it in none.
    return bool(optimize.linprog(np.zeros(len(sides)), A_eq=sides.T, b_eq=0 * sides[0], bounds=(1, None)).success)


def pool(returns: Returns, design: np.ndarray) -> PooledD:
    """`design` is year x coefficient, and `is_bounded`. The coefficients have a flat prior."""
    abundance = _abundance(returns, design)
    wide, spread = np.column_stack([design, abundance]), max(float(abundance[returns.counted].std()), 1e-3)
    # The prior SD of its term: what D's own pull on the number of adults would give, and at most all the deviation.
    follows = np.minimum(_PULL * (SD / spread) ** 2, SD / spread)
    precision = np.zeros((len(SD), wide.shape[1]))
    precision[:, -1] = follows**-2
    variance = SD[:, None] ** 2 + returns.v_error**2
    coef = np.tile([*_start(returns, design), 0], (len(SD), 1))
    for _ in range(_STEPS):
        log_likelihood, score, information = _each_year(returns, coef @ wide.T, variance)
        curvature = np.einsum("gt,tj,tk->gjk", information, wide, wide) + precision[..., None] * np.eye(wide.shape[1])
        covariance = np.linalg.inv(curvature)
        step = np.einsum("gjk,gk->gj", covariance, score @ wide - precision * coef)
        reach = np.abs(step @ wide.T).max(axis=1, keepdims=True)
        if reach.max() < 1e-6:
            break
        coef += step / np.maximum(reach, 1)
    log_prior = _LOG_PRIOR - np.log(follows) - (coef[:, -1] / follows) ** 2 / 2
    weights = special.softmax(log_likelihood.sum(axis=1) + log_prior + np.linalg.slogdet(covariance)[1] / 2)

    between = SD[:, None] ** 2
    shrinkage = 1 - between * information
    means, pull = coef @ wide.T + between * score, shrinkage[..., None] * wide
    mean = weights @ means
    shared = np.einsum("g,gtj,gjk,guk->tu", weights, pull, covariance, pull, optimize=True)
    shared += (means - mean).T * weights @ (means - mean)
    with_v = weights @ (between * information) * returns.v_error
    yearly = _in_parts(mean, weights @ (between * shrinkage) - with_v**2, with_v, shared, design.shape[1] + 1)

    # Other years would have brought other numbers of adults, which adds to the coefficients' error.
    followed, counted = (spread * coef[:, -1]) ** 2, design[returns.counted]
    covariance = covariance[:, :-1, :-1] + followed[:, None, None] * np.linalg.inv(counted.T @ counted)
    return PooledD(weights, coef[:, :-1], covariance, np.maximum.accumulate(np.sqrt(SD**2 + followed)), yearly)


def _abundance(returns: Returns, design: np.ndarray) -> np.ndarray:
    """ln adults, less what the design accounts for."""
    counted, values = returns.counted, np.zeros(len(design))
    logs = np.log(returns.transported + returns.inriver + 0.5)[counted]
    values[counted] = logs - design[counted] @ np.linalg.lstsq(design[counted], logs, rcond=None)[0]
    return values


def _in_parts(mean: np.ndarray, own: np.ndarray, with_v: np.ndarray, shared: np.ndarray, most: int) -> YearlyD:
    """Keep the `most` largest parts of the `shared` covariance, and add the rest to each year's `own` variance."""
    sizes, directions = np.linalg.eigh(shared)
    parts = (directions * np.sqrt(np.abs(sizes)))[:, ::-1][:, :most]
    parts *= np.where(parts.sum(axis=0) < 0, -1, 1)  # a direction's sign is arbitrary
    return YearlyD(mean, np.sqrt(np.maximum(own + np.diag(shared) - (parts**2).sum(axis=1), 0)), with_v, parts)


def _start(returns: Returns, design: np.ndarray) -> np.ndarray:
    transported, inriver = returns.transported + 0.5, returns.inriver + 0.5
    weight = np.sqrt(np.minimum(returns.transported + returns.inriver, 10))
    own = np.log(transported / inriver) - returns.offset
    return np.asarray(np.linalg.lstsq(design * weight[:, None], own * weight, rcond=None)[0])


def _each_year(returns: Returns, mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    """The log likelihood of a year's `mean` ln D, with its slope and curvature, by quadrature round the peak."""
    transported, adults = returns.transported, returns.transported + returns.inriver
    centre = mean + returns.offset
    peak = np.where(adults > 0, np.log((transported + 0.5) / (returns.inriver + 0.5)), centre)
    for _ in range(_STEPS):
        share = special.expit(peak)
        curvature = adults * share * (1 - share) + 1 / variance
        step = (transported - adults * share - (peak - centre) / variance) / curvature
        peak = peak + np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-9:
            break
    nodes = _NODES[:, None, None]
    odds = peak + nodes / np.sqrt(curvature)
    log_terms = transported * odds - adults * np.logaddexp(0, odds) - (odds - centre) ** 2 / (2 * variance)
    log_terms += nodes**2 / 2 + np.log(_NODE_WEIGHTS)[:, None, None]
    highest = log_terms.max(axis=0)
    terms = np.exp(log_terms - highest)
    total = terms.sum(axis=0)
    deviation = (terms * (odds - centre)).sum(axis=0) / total
    spread = (terms * (odds - centre - deviation) ** 2).sum(axis=0) / total
    log_likelihood = highest + np.log(total) - np.log(curvature * variance) / 2
    return log_likelihood, deviation / variance, np.maximum(1 - spread / variance, 0) / variance
