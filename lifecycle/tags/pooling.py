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

from lifecycle.stats.mixture import NormalMixture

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
        mixture = NormalMixture(self.weights, self.coef @ contrast, np.sqrt(self.covariance @ contrast @ contrast))
        return np.array([mixture.quantile(share) for share in shares])

    def sd_quantiles(self, shares: list[float] | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(shares, self.weights.cumsum() - self.weights / 2, self.sd))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients as draw x coefficient, and sd."""
        shares = rng.random(n)
        cells = np.searchsorted(self.weights.cumsum()[:-1], shares)
        noise = rng.standard_normal((n, self.coef.shape[1], 1))
        roots = np.linalg.cholesky(self.covariance)[cells]
        return self.coef[cells] + (roots @ noise)[..., 0], self.sd_quantiles(shares)


class _Likelihood(NamedTuple):
    """Of each year's mean ln D, as grid of sd x year."""

    log: np.ndarray
    score: np.ndarray  # its slope
    information: np.ndarray  # its curvature


def is_bounded(returns: Returns, design: np.ndarray) -> bool:
    """Whether the adults bound every coefficient on both sides. They do not if one route has none in a period."""
    sides = np.vstack([design[returns.transported > 0], -design[returns.inriver > 0]])
    if not len(sides) or np.linalg.matrix_rank(sides) < design.shape[1]:
        return False
    # No direction may raise the likelihood in some years and lower it in none.
    return bool(optimize.linprog(np.zeros(len(sides)), A_eq=sides.T, b_eq=0 * sides[0], bounds=(1, None)).success)


def pool(returns: Returns, design: np.ndarray) -> PooledD:
    """`design` is year x coefficient, and `is_bounded`. The coefficients have a flat prior."""
    # The last coefficient is that of the year's number of adults, and alone has a prior.
    abundance = _abundance(returns, design)
    with_abundance = np.column_stack([design, abundance])
    abundance_sd = max(float(abundance[returns.counted].std()), 1e-3)
    # Its prior SD is what D's own pull on the number of adults would give, and at most all the deviation.
    prior_sd = np.minimum(_PULL * (SD / abundance_sd) ** 2, SD / abundance_sd)
    start = np.append(_start(returns, design), 0)
    coef, covariance, likelihood = _best_for_each_sd(returns, with_abundance, prior_sd, start)

    log_prior = _LOG_PRIOR - np.log(prior_sd) - (coef[:, -1] / prior_sd) ** 2 / 2
    weights = special.softmax(likelihood.log.sum(axis=1) + log_prior + np.linalg.slogdet(covariance)[1] / 2)
    yearly = _yearly(returns, with_abundance, weights, coef, covariance, likelihood)

    # Other years would have brought other numbers of adults, which adds to the coefficients' error.
    with_adults = (abundance_sd * coef[:, -1]) ** 2  # the variance of ln D that follows them
    counted = design[returns.counted]
    covariance = covariance[:, :-1, :-1] + with_adults[:, None, None] * np.linalg.inv(counted.T @ counted)
    whole_sd = np.maximum.accumulate(np.sqrt(SD**2 + with_adults))
    return PooledD(weights, coef[:, :-1], covariance, whole_sd, yearly)


def _best_for_each_sd(
    returns: Returns, design: np.ndarray, prior_sd: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, _Likelihood]:
    """The likeliest coefficients and their covariance, by Newton's method. The first axis is the grid of sd."""
    size = design.shape[1]
    prior_precision = np.zeros((len(SD), size))
    prior_precision[:, -1] = prior_sd**-2
    variance = SD[:, None] ** 2 + returns.v_error**2
    coef = np.tile(start, (len(SD), 1))
    for _ in range(_STEPS):
        likelihood = _each_year(returns, coef @ design.T, variance)
        curvature = np.einsum("gt,tj,tk->gjk", likelihood.information, design, design)
        covariance = np.linalg.inv(curvature + prior_precision[..., None] * np.eye(size))
        step = np.einsum("gjk,gk->gj", covariance, likelihood.score @ design - prior_precision * coef)
        largest_change = np.abs(step @ design.T).max(axis=1, keepdims=True)  # in any year's ln D
        if largest_change.max() < 1e-6:
            break
        coef += step / np.maximum(largest_change, 1)
    return coef, covariance, likelihood


def _yearly(
    returns: Returns,
    design: np.ndarray,
    weights: np.ndarray,
    coef: np.ndarray,
    covariance: np.ndarray,
    likelihood: _Likelihood,
) -> YearlyD:
    """Each year's ln D, drawn towards the pooled value as far as its own adults say little."""
    between_years = SD[:, None] ** 2
    own_say = between_years * likelihood.information
    pooled_say = 1 - own_say
    means = coef @ design.T + between_years * likelihood.score
    mean = weights @ means

    # The years share the error of the coefficients, and the doubt about sd.
    on_coefficients = pooled_say[..., None] * design
    shared = np.einsum("g,gtj,gjk,guk->tu", weights, on_coefficients, covariance, on_coefficients, optimize=True)
    shared += (means - mean).T * weights @ (means - mean)
    with_v = weights @ own_say * returns.v_error
    own = weights @ (between_years * pooled_say) - with_v**2
    return _in_parts(mean, own, with_v, shared, design.shape[1])


def _abundance(returns: Returns, design: np.ndarray) -> np.ndarray:
    """ln adults, less what the design accounts for."""
    counted = returns.counted
    logs = np.log(returns.transported + returns.inriver + 0.5)[counted]
    values = np.zeros(len(design))
    values[counted] = logs - design[counted] @ np.linalg.lstsq(design[counted], logs, rcond=None)[0]
    return values


def _in_parts(mean: np.ndarray, own: np.ndarray, with_v: np.ndarray, shared: np.ndarray, most: int) -> YearlyD:
    """Keep the `most` largest parts of the `shared` covariance, and add the rest to each year's `own` variance."""
    sizes, directions = np.linalg.eigh(shared)
    smallest_first = directions * np.sqrt(np.abs(sizes))
    parts = np.flip(smallest_first, axis=1)[:, :most]
    parts *= np.where(parts.sum(axis=0) < 0, -1, 1)  # a direction's sign is arbitrary
    rest = np.diag(shared) - (parts**2).sum(axis=1)
    return YearlyD(mean, np.sqrt(np.maximum(own + rest, 0)), with_v, parts)


def _start(returns: Returns, design: np.ndarray) -> np.ndarray:
    """Rough coefficients, from each year's own ln D."""
    own = np.log((returns.transported + 0.5) / (returns.inriver + 0.5)) - returns.offset
    weight = np.sqrt(np.minimum(returns.transported + returns.inriver, 10))
    return np.asarray(np.linalg.lstsq(design * weight[:, None], own * weight, rcond=None)[0])


def _each_year(returns: Returns, mean: np.ndarray, variance: np.ndarray) -> _Likelihood:
    """The year's own log odds of a transported adult are integrated out, by quadrature round their peak."""
    transported = returns.transported
    adults = returns.transported + returns.inriver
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

    # The mean and variance of the year's deviation give the slope and the curvature.
    deviation = (terms * (odds - centre)).sum(axis=0) / total
    spread = (terms * (odds - centre - deviation) ** 2).sum(axis=0) / total
    log_likelihood = highest + np.log(total) - np.log(curvature * variance) / 2
    return _Likelihood(log_likelihood, deviation / variance, np.maximum(1 - spread / variance, 0) / variance)
