"""Escapement goals by importance resampling, after Yuen & Sharma (2005).

Curves are drawn from uniform priors and weighted by their likelihood, with sigma at its best value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError
from lifecycle.limits import check_count
from lifecycle.models.curves.candidate import MODELS, Candidate
from lifecycle.models.curves.data import DataOptions, StockData, stock_data
from lifecycle.models.curves.estimate import estimate
from lifecycle.models.curves.reference import CURVES, expected_recruits, reference_points
from lifecycle.models.curves.result import random_generator
from lifecycle.models.curves.uncertainty import check_survival
from lifecycle.stats.criteria import model_weights

_BINS = 500  # across the prior on capacity
_FEW = 100  # effective draws
_EDGE = 0.9  # the top tenth of a prior counts as its edge
METHODS = (*CURVES, "product", "average")


@dataclass(frozen=True, eq=False)
class EscapementGoals:
    """Median-based S_MSY by `survival` and `method`: each curve, their "product" and their "average".

    The product is the paper's. It uses the same data twice, so its intervals are too narrow.
    """

    summary: pd.DataFrame
    distribution: pd.DataFrame  # the probability of each bin of S_MSY
    resampled: pd.DataFrame  # equally weighted draws of each curve
    max_productivity: float
    max_capacity: float
    warnings: tuple[str, ...]


class _Posterior(NamedTuple):
    s_msy: np.ndarray
    weights: np.ndarray  # sum to the share of the posterior that has an S_MSY
    effective_draws: float = np.nan


def escapement_goals(
    table: pd.DataFrame,
    survivals: float | Sequence[float] = 1.0,
    *,
    max_productivity: float = 30.0,
    max_capacity: float | None = None,
    draws: int = 100_000,
    seed: int = 1,
    **options: Unpack[DataOptions],
) -> EscapementGoals:
    """The distribution of S_MSY if recruits reach adulthood at each of `survivals` (1 for adult recruits).

    The priors run from 0 to `max_productivity` adults per spawner, and from 0 to `max_capacity` for the
    Ricker S_max and the Beverton-Holt maximum recruits: by default, 10 times the most spawners seen.
    """
    data = stock_data(table, **options)
    rates = [check_survival(rate) for rate in dict.fromkeys(np.atleast_1d(survivals).tolist())]
    check_count("The number of survivals", len(rates), 1, 50)
    top = 10 * float(data.spawners.max(initial=1)) if max_capacity is None else max_capacity
    if not (1 < max_productivity < np.inf and 0 < top < np.inf):
        raise InputError(
            f"max_productivity is {max_productivity} and max_capacity is {top}. "
            "The first must be above 1 and the second above 0."
        )
    shares = model_weights([-2 * estimate(Candidate(curve), data).log_likelihood for curve in CURVES])
    rng = random_generator(seed)
    prior = 1 - rng.random((2, check_count("draws", draws, 100)))
    alpha, capacity = prior[0] * max_productivity, prior[1] * top
    edges = np.linspace(0, top, _BINS + 1)
    rows, bins, samples, notes = [], [], [], []
    for rate in rates:
        found = {}
        for curve in CURVES:
            beta = 1 / capacity if curve == "ricker" else alpha / capacity
            weights = _importance(curve, alpha / rate, beta, data)
            s_msy = reference_points(curve, alpha, beta)["s_msy"]
            has = ~np.isnan(s_msy)
            found[curve] = _Posterior(s_msy[has], weights[has], 1 / np.sum(weights**2))
            notes += _cautions(f"{MODELS[curve]} at survival {rate:g}", found[curve], prior, weights)
            picked = rng.choice(draws, min(draws, 2_000), p=weights)
            sample = {"alpha": alpha[picked], "beta": beta[picked], "s_msy": s_msy[picked]}
            samples.append(pd.DataFrame({"survival": rate, "method": curve} | sample))
        found |= _combined([found[curve] for curve in CURVES], shares, edges)
        for method, posterior in found.items():
            weight = dict(zip(CURVES, shares, strict=True)).get(method, np.nan)
            rows.append({"survival": rate, "method": method, **_describe(posterior), "weight": weight})
            binned = {"s_msy": (edges[1:] + edges[:-1]) / 2, "probability": _binned(posterior, edges)}
            bins.append(pd.DataFrame({"survival": rate, "method": method} | binned))
        if np.isnan(rows[-2]["mean"]):
            notes.append(f"At survival {rate:g} the curves share no value of S_MSY, so they have no product.")
    distribution = pd.concat(bins, ignore_index=True).query("probability > 1e-9").reset_index(drop=True)
    resampled = pd.concat(samples, ignore_index=True)
    return EscapementGoals(pd.DataFrame(rows), distribution, resampled, max_productivity, top, tuple(notes))


def _importance(curve: str, alpha: np.ndarray, beta: np.ndarray, data: StockData) -> np.ndarray:
    rss = np.zeros(len(alpha))
    with np.errstate(divide="ignore"):
        for spawners, recruits in zip(data.spawners, data.recruits, strict=True):
            rss += np.log(expected_recruits(curve, alpha, beta, spawners) / recruits) ** 2
    if not np.isfinite(rss).any():
        raise NotIdentifiedError("No curve within the priors comes near the data. Raise max_capacity.")
    return model_weights(len(data) * np.log(rss))


def _binned(posterior: _Posterior, edges: np.ndarray) -> np.ndarray:
    return np.histogram(posterior.s_msy, edges, weights=posterior.weights)[0].clip(0)


def _combined(curves: list[_Posterior], shares: np.ndarray, edges: np.ndarray) -> dict[str, _Posterior]:
    product = _binned(curves[0], edges) * _binned(curves[1], edges)
    # Each bin's probability is spread across it, so that quantiles do not jump from centre to centre.
    inside = np.linspace(0, edges[-1], 40 * _BINS + 1)[1::2]
    total = product.sum() if product.sum() > 1e-12 else np.nan
    spread = np.nan_to_num(np.repeat(product, 20) / (20 * total))
    pooled = np.concatenate([share * curve.weights for share, curve in zip(shares, curves, strict=True)])
    effective = 1 / sum(share**2 / curve.effective_draws for share, curve in zip(shares, curves, strict=True))
    values = np.concatenate([curve.s_msy for curve in curves])
    return {"product": _Posterior(inside, spread), "average": _Posterior(values, pooled, effective)}


def _describe(posterior: _Posterior) -> dict[str, float]:
    values, weights, effective = posterior
    total = float(weights.sum())
    found = dict.fromkeys(("mean", "cv", "median", "lower", "upper"), np.nan)
    if total >= 0.5:  # otherwise the stock probably has no surplus, and a goal would describe the unlikely rest
        mean = np.average(values, weights=weights)
        cv = np.sqrt(np.average((values - mean) ** 2, weights=weights)) / mean
        order = np.argsort(values)
        ends = values[order][np.searchsorted(np.cumsum(weights[order]) / total, [0.5, 0.025, 0.975])]
        found = dict(zip(found, map(float, (mean, cv, *ends)), strict=True))
    undefined = np.nan if np.isnan(effective) else max(1 - total, 0.0)
    return found | {"undefined_share": undefined, "effective_draws": effective}


def _cautions(place: str, posterior: _Posterior, prior: np.ndarray, weights: np.ndarray) -> list[str]:
    notes = []
    if posterior.effective_draws < _FEW:
        notes.append(
            f"{place}: the effective sample size is only {posterior.effective_draws:.0f}. "
            "Use more draws or narrower priors."
        )
    for name, position in zip(("max_productivity", "max_capacity"), prior, strict=True):
        if (share := weights[position > _EDGE].sum()) > 0.02:
            notes.append(
                f"{place}: {share:.0%} of the posterior is in the top tenth of the prior, "
                f"so the goal depends on {name}."
            )
    if (share := 1 - posterior.weights.sum()) > 0.025:
        notes.append(f"{place}: {share:.0%} of the posterior has alpha of 1 or less, and so no S_MSY.")
    return notes
