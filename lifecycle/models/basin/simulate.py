"""Simulated returns with known truth, from the basin model's own equations run forward."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import Curve
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed
from lifecycle.support.settings import Amount, Positive, Rate, Settings
from lifecycle.validation.tables import REFERENCE_REGION

FIRST_YEAR = 1981
_RUN_IN = 12  # years before the first count
_BROOD_AGE_SD = 0.4  # of each log weight
Rho = Annotated[float, Field(gt=-1, lt=1)]


class ReturnsDesign(Settings):
    upriver: int = Field(default=4, ge=2, le=500)
    downriver: int = Field(default=3, ge=0, le=500)
    years: int = Field(default=30, ge=10, le=200)
    ages: dict[Annotated[int, Field(ge=1, le=9)], Positive] = Field(default={2: 0.15, 3: 0.55, 4: 0.3}, min_length=2)
    curve: Curve = "beverton-holt"
    mean_ln_alpha: float = 1.8
    sd_ln_alpha: Amount = 0.3
    mean_ln_capacity: float = 7.5
    sd_ln_capacity: Amount = 0.5
    rho_year: Rho = 0.5
    sigma_year: Amount = 0.4
    mu_level: float = 0.7
    rho_mu: Rho = 0.4
    sigma_mu: Amount = 0.25
    releases: float = 0.0
    sigma_process: Amount = 0.3
    sigma_observation: Amount = 0.25
    success: Amount = 1.0
    hatchery_stocks: int = Field(default=2, ge=0)
    unaged_stocks: int = Field(default=2, ge=0)
    fish_sampled: int = Field(default=60, ge=1, le=100_000)
    harvest_rate: Rate = 0.2
    missing: Rate = 0.05


@dataclass(frozen=True, eq=False)
class SimulatedReturns:
    """`returns` and `covariates` for `fit_basin`; the `truth` by term, and `delta` and `mu` by brood year.

    `paths` is the whole truth as one draw, for this package's own use. Its effects are per SD of releases and of years.
    """

    returns: pd.DataFrame
    covariates: pd.DataFrame
    truth: pd.Series
    delta: pd.Series
    mu: pd.Series
    paths: BasinDraws


def simulate_returns(design: Mapping[str, Any] | None = None, *, seed: int = 1) -> SimulatedReturns:
    """Simulate the yearly returns of a basin, with count error, samples of age and origin, harvest and broodstock.

    Parameters
    ----------
    design : dict, optional
        The numbers of `upriver` (4) and `downriver` (3) stocks and of `years` (30); mean shares by age (`ages`);
        `curve`; true values under their names in a fit, such as `mu_level`, `success` or `releases` (the effect of a
        million smolts on mu); `hatchery_stocks` (the first 2, which also give broodstock); `unaged_stocks` (the last
        2); `fish_sampled` a year; `harvest_rate`; and the share of counts that are `missing`.
    seed : int
        The same seed gives the same basin.

    Returns
    -------
    SimulatedReturns
        Its tables are marked as simulated. With no downriver stock, mu is 0 and releases lower the year effect.

    Examples
    --------
    >>> from lifecycle.models.basin import simulate_returns
    >>> basin = simulate_returns({"upriver": 5, "mu_level": 1.0}, seed=2)
    >>> basin.returns["stock"].nunique(), round(float(basin.mu.mean()), 6)
    (8, 1.0)
    """
    d, rng = validated(ReturnsDesign, design or {}, "design"), np.random.default_rng(check_seed(seed))
    ages, n_stocks, n_years = np.array(sorted(d.ages)), d.upriver + d.downriver, _RUN_IN + d.years
    years, upriver = FIRST_YEAR - _RUN_IN + np.arange(n_years), np.arange(n_stocks) < d.upriver
    broods = slice(_RUN_IN, -ages[0])

    def ar1(rho: float, sigma: float) -> np.ndarray:
        return np.asarray(sigma / np.sqrt(1 - rho**2) * ar1_noise(years, np.array([rho]), rng)[0])

    releases = np.maximum(np.linspace(2, 12, n_years) + ar1(0.5, 2.0), 0)
    noise = np.array([ar1(d.rho_year, d.sigma_year), *([ar1(d.rho_mu, d.sigma_mu)] if d.downriver else [])])
    centre = np.array([0, d.mu_level])[: len(noise)] - noise[:, broods].mean(axis=1)
    explained = d.releases * (releases - releases[broods].mean())
    series = centre[:, None] + noise + np.outer([0, 1] if d.downriver else [-1], explained)
    delta, mu = series[0], series[1:].sum(axis=0)
    alpha = rng.lognormal(d.mean_ln_alpha, d.sd_ln_alpha, n_stocks)
    capacity = rng.lognormal(d.mean_ln_capacity, d.sd_ln_capacity, n_stocks)
    mean_ages = np.log([d.ages[age] for age in ages]) + rng.normal(0, 0.3, (n_stocks, len(ages)))
    supplemented = (np.arange(n_stocks) < d.hatchery_stocks)[:, None] & (years >= FIRST_YEAR + d.years // 3)
    share = supplemented * rng.uniform(0.15, 0.85, (n_stocks, n_years))
    harvest = d.harvest_rate * rng.uniform(0.5, 1, n_years)

    run = np.zeros((n_stocks, n_years + ages[-1], len(ages)))
    run[:, : ages[-1]] = 0.3 * capacity[:, None, None] / len(ages)
    total, broodstock = np.zeros((2, n_stocks, n_years))
    for t in range(n_years):
        escaped = run[:, t].sum(axis=1) * (1 - harvest[t])
        broodstock[:, t] = np.floor(0.15 * escaped) * supplemented[:, t]
        total[:, t] = (escaped - broodstock[:, t]) / (1 - share[:, t])
        uncrowded = alpha * total[:, t] * (1 - share[:, t] + d.success * share[:, t])
        survive = np.exp(-uncrowded / (math.e * capacity)) if d.curve == "ricker" else 1 / (1 + uncrowded / capacity)
        recruits = uncrowded * survive * rng.lognormal(delta[t] - upriver * mu[t], d.sigma_process)
        run[:, t + ages, np.arange(len(ages))] = recruits[:, None] * special.softmax(
            rng.normal(mean_ages, _BROOD_AGE_SD), axis=1
        )

    counts = total * rng.lognormal(0, d.sigma_observation, total.shape)
    gaps = (rng.random(total.shape) < d.missing) & (years > FIRST_YEAR) & (years < years[-1])
    aged = rng.multinomial(d.fish_sampled, special.softmax(np.log(run[:, :n_years]), axis=2))
    aged[np.arange(n_stocks) >= n_stocks - d.unaged_stocks] = 0
    hatchery, regions = rng.binomial(d.fish_sampled, share), np.where(upriver, "upriver", REFERENCE_REGION)
    columns = {
        "stock": np.array([[f"{region} {i + 1 - d.upriver * (i >= d.upriver)}"] for i, region in enumerate(regions)]),
        "region": regions[:, None],
        "year": years,
        "spawners": np.where(gaps, np.nan, np.round(counts) * (counts >= 1)),
        **{f"age_{age}": aged[..., ages == age].sum(axis=2) for age in range(ages[0], ages[-1] + 1)},
        "wild_sampled": d.fish_sampled - hatchery,
        "hatchery_sampled": hatchery,
        "harvest_rate": harvest,
        "broodstock": broodstock,
        "simulated": True,
    }
    returns = pd.DataFrame({name: np.broadcast_to(v, total.shape)[:, _RUN_IN:].ravel() for name, v in columns.items()})
    index = pd.Index(years[broods], name="brood_year")
    truth = {name: value for name, value in d if isinstance(value, float) and name not in ("harvest_rate", "missing")}
    order = np.argsort(columns["stock"].ravel())  # as a fit lists them
    at_sea = np.arange(_RUN_IN, n_years + len(ages) - 1)[:, None] - ages < n_years - ages[0]
    steps = _BROOD_AGE_SD * np.linalg.cholesky(np.eye(len(ages) - 1) + 1)
    one_draw = {
        "ln_alpha": np.log(alpha)[order],
        "ln_capacity": np.log(capacity)[order],
        "mean_ages": mean_ages[order],
        "age_loadings": np.insert(steps, 0, 0, axis=0),
        **{name: getattr(d, name) for name in ("sigma_process", "sigma_observation", "success")},
        "effects": [d.releases * releases[broods].std(ddof=1), 0],
        "delta": delta[broods],
        "mu": series[1:, broods],
        "centre": centre,
        "rho": [d.rho_year, d.rho_mu][: len(noise)],
        "sigma": [d.sigma_year, d.sigma_mu][: len(noise)],
        "natural": (total * (1 - share))[order, _RUN_IN:],
        "hatchery": (total * share)[order, _RUN_IN:],
        "returns": np.where(at_sea, run[order, _RUN_IN : _RUN_IN + len(at_sea)], np.nan),
    }
    return SimulatedReturns(
        returns,
        pd.DataFrame({"releases": releases[broods], "simulated": True}, index).reset_index(),
        pd.Series(truth, name="truth"),
        pd.Series(delta[broods], index, name="delta"),
        pd.Series(mu[broods], index, name="mu"),
        BasinDraws(**{name: np.array([value], dtype=float) for name, value in one_draw.items()}),
    )
