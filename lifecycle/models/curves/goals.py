"""Escapement goals by importance resampling, after Yuen & Sharma (2005).

Curves are drawn from uniform priors and weighted by their likelihood, with sigma at its best value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, caution
from lifecycle.models.contract import Display, Figure
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import DataOptions, Periods, StockData, by_name, stock_data
from lifecycle.models.curves.estimate import estimate
from lifecycle.models.curves.forms import CLASSIC, CURVES
from lifecycle.models.curves.life_stage import check_survival
from lifecycle.models.curves.reference import MOST_UNDEFINED, Shape, drawn_points, expected_recruits
from lifecycle.stats.criteria import model_weights
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator

_BINS = 500  # across the prior on capacity
_FEW = 100  # effective draws
_EDGE = 0.9  # the top tenth of a prior counts as its edge
METHODS = {name: CURVES[name].label for name in CLASSIC} | {"product": "Product", "average": "Average"}


@dataclass(frozen=True, eq=False)
class EscapementGoals(Display):
    """Median-based S_MSY by `survival` and `method`: each curve, their "product" and their "average".

    The product is the paper's. It uses the same data twice, so its intervals are too narrow, and it takes for
    granted that the stock has a surplus. In the others, a draw with alpha of 1 or less counts as an S_MSY of 0.

    Attributes
    ----------
    summary : DataFrame
        `mean`, `cv`, `median`, `lower` and `upper` (95%), `undefined_share`, `effective_draws` and AICc `weight`.
    distribution : DataFrame
        The probability of each bin of S_MSY above 0.
    resampled : DataFrame
        Equally weighted draws of each curve.
    max_productivity, max_capacity : float
        The upper ends of the priors.
    warnings : tuple of str
        Where the priors, or too few draws, shape the result.
    simulated : bool
        Whether the table was marked as simulated.
    """

    summary: pd.DataFrame
    distribution: pd.DataFrame
    resampled: pd.DataFrame
    max_productivity: float
    max_capacity: float
    warnings: tuple[str, ...]
    simulated: bool = False

    def plot(self) -> Figure:
        """The distributions of S_MSY at each survival."""
        from lifecycle import display

        return display.labelled(display.curve_plots.goal_figure(self), self.simulated)

    def _display(self) -> tuple[list[str], pd.DataFrame, Sequence[str], bool]:
        heading = ["Escapement goals: median-based S_MSY", "Quote the average; the product is too narrow."]
        return heading, self.summary, self.warnings, self.simulated


class _Posterior(NamedTuple):
    s_msy: np.ndarray  # 0 without a surplus
    weights: np.ndarray
    effective_draws: float = np.nan

    @property
    def undefined_share(self) -> float:
        return float(self.weights[self.s_msy == 0].sum())


def escapement_goals(
    table: pd.DataFrame,
    survivals: float | Sequence[float] | None = None,
    *,
    max_productivity: float = 30.0,
    max_capacity: float | None = None,
    draws: int = 100_000,
    seed: int = 1,
    spawners: str = "spawners",
    recruits: str = "recruits",
    year: str | None = None,
    stock: str | None = None,
    years: tuple[int, int] | None = None,
    series: Mapping[str, pd.Series] | None = None,
    lags: Mapping[str, int] | None = None,
    periods: Periods = None,
    drop_zeros: bool = False,
) -> EscapementGoals:
    """The distribution of S_MSY under the Ricker and Beverton-Holt curves, at each assumed survival.

    Parameters
    ----------
    table : DataFrame
        One row a brood, with spawners and recruits.
    survivals : float or sequence of float, optional
        The shares of recruits that become adults. Needed if the recruits are smolts, fry or eggs.
    max_productivity : float
        The upper end of the uniform prior on adults per spawner.
    max_capacity : float, optional
        Likewise for the Ricker S_max and the Beverton-Holt maximum recruits. By default, 10 times the most spawners.
    draws : int
        Curves drawn from the priors.
    seed : int
        For the draws.
    spawners, recruits : str
        The names of those columns, in any case.
    year : str, optional
        The column of brood years, if it is not `brood_year` or `year`.
    stock : str, optional
        Which stock, if the table holds several.
    years : (int, int), optional
        The first and last brood year to use.
    series, lags, periods : None
        Refused if given: goals take one plain curve for all the years. Choose a period with `years`.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.

    Returns
    -------
    EscapementGoals
        In its `summary`, quote the rows whose `method` is "average".

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import escapement_goals
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> goals = escapement_goals(made_up, max_productivity=8, max_capacity=3000).summary.set_index("method")
    >>> print(goals.loc["average", "median"].round(-2))
    500.0
    """
    options = DataOptions(spawners, recruits, year, stock, years, by_name(series), by_name(lags), periods, drop_zeros)
    options.refuse(("series", "lags", "periods"), "Goals take one plain curve: choose its broods with `years`.")
    data = stock_data(table, [Candidate()], options)
    if survivals is None:
        survivals = data.stage.needed_survival(None)
        for doubt in data.stage.doubts(data.spawners, data.recruits):
            caution(doubt)
    rates = [check_survival(rate) for rate in dict.fromkeys(np.atleast_1d(survivals).tolist())]
    check_count("The number of survivals", len(rates), 1, 50)
    top = 10 * float(data.spawners.max(initial=1)) if max_capacity is None else max_capacity
    if not (1 < max_productivity < np.inf and 0 < top < np.inf):
        raise InputError(
            f"max_productivity is {max_productivity} and max_capacity is {top}. "
            "The first must be above 1 and the second above 0."
        )
    shares = model_weights([-2 * estimate(Candidate(curve), data).log_likelihood for curve in CLASSIC])
    rng = random_generator(seed)
    draws = check_count("draws", draws, 100)
    prior = 1 - rng.random((2, draws))
    alpha, capacity = prior[0] * max_productivity, prior[1] * top
    edges = np.linspace(0, top, _BINS + 1)
    rows, bins, samples, notes = [], [], [], []
    for rate in rates:
        found = {}
        for curve in CLASSIC:
            beta = CURVES[curve].beta_at(alpha, capacity)
            weights = _importance(curve, alpha / rate, beta, data)
            points, limits = drawn_points(curve, Shape(alpha, beta, CURVES[curve].peak * alpha / beta))
            found[curve] = _Posterior(limits["s_msy"], weights, 1 / np.sum(weights**2))
            notes += _cautions(f"{METHODS[curve]} at survival {rate:g}", found[curve], prior)
            picked = rng.choice(draws, min(draws, 2_000), p=weights)
            sample = {"alpha": alpha[picked], "beta": beta[picked], "s_msy": points["s_msy"][picked]}
            samples.append(pd.DataFrame({"survival": rate, "method": curve} | sample))
        found |= _combined([found[curve] for curve in CLASSIC], shares, edges)
        for method, posterior in found.items():
            weight = dict(zip(CLASSIC, shares, strict=True)).get(method, np.nan)
            rows.append({"survival": rate, "method": method, **_describe(posterior), "weight": weight})
            binned = {"s_msy": (edges[1:] + edges[:-1]) / 2, "probability": _binned(posterior, edges)}
            bins.append(pd.DataFrame({"survival": rate, "method": method} | binned))
        if np.isnan(rows[-2]["mean"]):
            notes.append(f"At survival {rate:g} the curves share no value of S_MSY, so they have no product.")
    distribution = pd.concat(bins, ignore_index=True).query("probability > 1e-9").reset_index(drop=True)
    resampled = pd.concat(samples, ignore_index=True)
    return EscapementGoals(
        pd.DataFrame(rows), distribution, resampled, max_productivity, top, tuple(notes), data.simulated
    )


def _importance(curve: str, alpha: np.ndarray, beta: np.ndarray, data: StockData) -> np.ndarray:
    rss = np.zeros(len(alpha))
    with np.errstate(divide="ignore"):
        for spawners, recruits in zip(data.spawners, data.recruits, strict=True):
            rss += np.log(expected_recruits(curve, alpha, beta, spawners) / recruits) ** 2
    if not np.isfinite(rss).any():
        raise NotIdentifiedError("No curve within the priors comes near the data. Raise max_capacity.")
    return model_weights(len(data) * np.log(rss))


def _binned(posterior: _Posterior, edges: np.ndarray) -> np.ndarray:
    return np.histogram(posterior.s_msy, edges, weights=posterior.weights * (posterior.s_msy > 0))[0].clip(0)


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
    if total > 0 and posterior.undefined_share < MOST_UNDEFINED:
        mean = np.average(values, weights=weights)
        cv = np.sqrt(np.average((values - mean) ** 2, weights=weights)) / mean
        order = np.argsort(values)
        ends = values[order][np.searchsorted(np.cumsum(weights[order]) / total, [0.5, 0.025, 0.975])]
        found = dict(zip(found, map(float, (mean, cv, *ends)), strict=True))
    undefined = np.nan if np.isnan(effective) else posterior.undefined_share
    return found | {"undefined_share": undefined, "effective_draws": effective}


def _cautions(place: str, posterior: _Posterior, prior: np.ndarray) -> list[str]:
    notes = []
    if posterior.effective_draws < _FEW:
        notes.append(
            f"{place}: the effective sample size is only {posterior.effective_draws:.0f}. "
            "Use more draws or narrower priors."
        )
    for name, position in zip(("max_productivity", "max_capacity"), prior, strict=True):
        if (share := posterior.weights[position > _EDGE].sum()) > 0.02:
            notes.append(
                f"{place}: {share:.0%} of the posterior is in the top tenth of the prior, "
                f"so the goal depends on {name}."
            )
    if (share := posterior.undefined_share) > 0.025:
        notes.append(f"{place}: {share:.0%} of the posterior has alpha of 1 or less, so no S_MSY; it counts as 0.")
    return notes
