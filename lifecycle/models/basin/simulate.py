"""Simulated returns with known truth, from the basin model's own equations run forward."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from lifecycle.models.basin.count_error import count_variance
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import BasinCurve
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.step import add_returns, brood_recruits, effective_spawners
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed
from lifecycle.support.settings import Amount, Positive, Rate, Settings
from lifecycle.validation.tables import REFERENCE_REGION

FIRST_YEAR = 1981
_RUN_IN = 12  # years before the first count
_BROOD_AGE_SD = 0.4  # of each log weight
_STOCK_AGE_SD = 0.3  # likewise, between stocks
_BROODSTOCK_SHARE = 0.15
_JUVENILES = 100  # for each recruit that the curve gives
Rho = Annotated[float, Field(gt=-1, lt=1)]


class ReturnsDesign(Settings):
    upriver: int = Field(default=4, ge=2, le=500)
    downriver: int = Field(default=3, ge=0, le=500)
    years: int = Field(default=30, ge=10, le=200)
    ages: dict[Annotated[int, Field(ge=1, le=9)], Positive] = Field(default={2: 0.15, 3: 0.55, 4: 0.3}, min_length=2)
    curve: BasinCurve = "beverton-holt"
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
    rho_process: Rho = 0.0
    small_count: Amount = 0.0
    sd_ln_sigma: Amount = 0.0
    juvenile_stocks: int = Field(default=0, ge=0)
    sigma_juvenile: Amount = 0.3
    freshwater_share: float = Field(default=0.5, ge=0, le=1)
    success: Amount = 1.0
    hatchery_stocks: int = Field(default=2, ge=0)
    unaged_stocks: int = Field(default=2, ge=0)
    fish_sampled: int = Field(default=60, ge=1, le=100_000)
    harvest_rate: Rate = 0.2
    missing: Rate = 0.05

    @property
    def errors_by_stock(self) -> bool:
        return any([self.rho_process, self.small_count, self.sd_ln_sigma])

    @property
    def age_list(self) -> np.ndarray:
        return np.array(sorted(self.ages))

    @property
    def all_years(self) -> np.ndarray:
        """Those of the run-in, and then those that are counted."""
        return np.arange(FIRST_YEAR - _RUN_IN, FIRST_YEAR + self.years)

    @property
    def broods(self) -> slice:
        """The brood years that a fit has, among `all_years`."""
        return slice(_RUN_IN, -min(self.ages))

    @property
    def is_upriver(self) -> np.ndarray:
        return np.arange(self.upriver + self.downriver) < self.upriver

    @property
    def stocks(self) -> list[str]:
        upriver = [f"upriver {i + 1}" for i in range(self.upriver)]
        return upriver + [f"{REFERENCE_REGION} {i + 1}" for i in range(self.downriver)]


@dataclass(frozen=True, eq=False)
class SimulatedReturns:
    """`returns`, `covariates` and any `juveniles` for `fit_basin`; the `truth` by term, and yearly `delta` and `mu`.

    `paths` is the whole truth as one draw, for this package's own use. Its effects are per SD of releases and of years.
    """

    returns: pd.DataFrame
    covariates: pd.DataFrame
    truth: pd.Series
    delta: pd.Series
    mu: pd.Series
    paths: BasinDraws
    juveniles: pd.DataFrame | None = None


def simulate_returns(design: Mapping[str, Any] | None = None, *, seed: int = 1) -> SimulatedReturns:
    """Simulate the yearly returns of a basin, with count error, samples of age and origin, harvest and broodstock.

    Parameters
    ----------
    design : dict, optional
        The numbers of `upriver` (4) and `downriver` (3) stocks and of `years` (30); mean shares by age (`ages`);
        `curve`; true values under their names in a fit, such as `mu_level`, `success` or `releases` (the effect of a
        million smolts on mu); `hatchery_stocks` (the first 2, which also give broodstock); `unaged_stocks` (the last
        2); `fish_sampled` a year; `harvest_rate`; the share of counts that are `missing`; and `juvenile_stocks` (the
        first 0), whose juveniles are 100 for each recruit of their curve. Errors are pooled unless `rho_process`,
        `small_count` or `sd_ln_sigma` is given.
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
    settings = validated(ReturnsDesign, design or {}, "design")
    rng = np.random.default_rng(check_seed(seed))
    years = _draw_years(settings, rng)
    stocks = _draw_stocks(settings, rng)
    fish = _run_forward(settings, years, stocks, rng)
    returns = _observe(settings, stocks, fish, rng)

    broods = settings.broods
    index = pd.Index(settings.all_years[broods], name="brood_year")
    truth = {name: value for name, value in settings if isinstance(value, float)}
    del truth["harvest_rate"], truth["missing"]
    return SimulatedReturns(
        returns=returns,
        covariates=pd.DataFrame({"releases": years.releases[broods], "simulated": True}, index).reset_index(),
        truth=pd.Series(truth, name="truth"),
        delta=pd.Series(years.delta[broods], index, name="delta"),
        mu=pd.Series(years.mu[broods], index, name="mu"),
        paths=_as_one_draw(settings, years, stocks, fish),
        juveniles=_count_juveniles(settings, fish, rng),
    )


class _TrueYears(NamedTuple):
    releases: np.ndarray  # year: millions of smolts
    delta: np.ndarray  # year
    mu: np.ndarray  # year
    centre: list[float]  # of delta and, if there are downriver stocks, of mu


class _TrueStocks(NamedTuple):
    ln_alpha: np.ndarray
    ln_capacity: np.ndarray
    mean_ages: np.ndarray  # stock x age: log weights
    sigma_count: np.ndarray


class _TrueFish(NamedTuple):
    returns: np.ndarray  # stock x year x age, with later years for the fish still at sea
    spawners: np.ndarray  # stock x year, of both origins
    hatchery_share: np.ndarray  # stock x year
    broodstock: np.ndarray  # stock x year
    harvest_rate: np.ndarray  # year
    juveniles: np.ndarray  # stock x year


def _draw_years(settings: ReturnsDesign, rng: np.random.Generator) -> _TrueYears:
    """Over the fitted broods, delta averages exactly 0, and mu exactly its level."""
    years = settings.all_years
    broods = settings.broods

    def ar1(rho: float, sigma: float) -> np.ndarray:
        return np.asarray(sigma / np.sqrt(1 - rho**2) * ar1_noise(years, np.array([rho]), rng)[0])

    releases = np.maximum(np.linspace(2, 12, len(years)) + ar1(0.5, 2.0), 0)
    of_releases = settings.releases * (releases - releases[broods].mean())
    delta = ar1(settings.rho_year, settings.sigma_year)
    delta_centre = -delta[broods].mean()
    delta += delta_centre
    if not settings.downriver:
        return _TrueYears(releases, delta - of_releases, np.zeros(len(years)), [delta_centre])
    mu = ar1(settings.rho_mu, settings.sigma_mu)
    mu_centre = settings.mu_level - mu[broods].mean()
    return _TrueYears(releases, delta, mu_centre + mu + of_releases, [delta_centre, mu_centre])


def _draw_stocks(settings: ReturnsDesign, rng: np.random.Generator) -> _TrueStocks:
    n_stocks = len(settings.stocks)
    basin_ages = np.log([settings.ages[age] for age in settings.age_list])
    (own_rng,) = rng.spawn(1)  # so that a seed's other numbers are the same, whatever the errors
    return _TrueStocks(
        ln_alpha=rng.normal(settings.mean_ln_alpha, settings.sd_ln_alpha, n_stocks),
        ln_capacity=rng.normal(settings.mean_ln_capacity, settings.sd_ln_capacity, n_stocks),
        mean_ages=rng.normal(basin_ages, _STOCK_AGE_SD, (n_stocks, len(basin_ages))),
        sigma_count=settings.sigma_observation * own_rng.lognormal(0, settings.sd_ln_sigma, n_stocks),
    )


def _run_forward(
    settings: ReturnsDesign, years: _TrueYears, stocks: _TrueStocks, rng: np.random.Generator
) -> _TrueFish:
    """The life cycle. Hatcheries start a third of the way through the counted years."""
    ages = settings.age_list
    n_stocks = len(settings.stocks)
    n_years = len(settings.all_years)
    has_hatchery = np.arange(n_stocks) < settings.hatchery_stocks
    supplemented = has_hatchery[:, None] & (settings.all_years >= FIRST_YEAR + settings.years // 3)
    hatchery_share = supplemented * rng.uniform(0.15, 0.85, (n_stocks, n_years))
    harvest_rate = settings.harvest_rate * rng.uniform(0.5, 1, n_years)
    curve = CURVES[settings.curve]
    beta = curve.beta_for(stocks.ln_alpha, stocks.ln_capacity)

    returns = np.zeros((n_stocks, n_years + ages[-1], len(ages)))
    returns[:, : ages[-1]] = 0.3 * np.exp(stocks.ln_capacity)[:, None, None] / len(ages)
    spawners = np.zeros((n_stocks, n_years))
    broodstock = np.zeros((n_stocks, n_years))
    juveniles = np.zeros((n_stocks, n_years))
    errors = np.zeros(n_stocks)
    for year in range(n_years):
        got_home = returns[:, year].sum(axis=1) * (1 - harvest_rate[year])
        broodstock[:, year] = np.floor(_BROODSTOCK_SHARE * got_home) * supplemented[:, year]
        natural = got_home - broodstock[:, year]
        spawners[:, year] = natural / (1 - hatchery_share[:, year])
        parents = effective_spawners(natural, spawners[:, year] - natural, settings.success)

        expected = stocks.ln_alpha + years.delta[year] - settings.is_upriver * years.mu[year]
        errors = rng.normal(settings.rho_process * errors, settings.sigma_process)
        recruits = brood_recruits(curve, parents, expected + errors, beta)
        in_fresh_water = stocks.ln_alpha + settings.freshwater_share * errors
        juveniles[:, year] = _JUVENILES * brood_recruits(curve, parents, in_fresh_water, beta)
        shares = special.softmax(rng.normal(stocks.mean_ages, _BROOD_AGE_SD), axis=1)
        add_returns(returns, year, ages, recruits[:, None] * shares)
    return _TrueFish(returns, spawners, hatchery_share, broodstock, harvest_rate, juveniles)


def _observe(settings: ReturnsDesign, stocks: _TrueStocks, fish: _TrueFish, rng: np.random.Generator) -> pd.DataFrame:
    """The returns table: counts with error and gaps, and samples of age and origin."""
    years = settings.all_years
    ages = settings.age_list
    shape = fish.spawners.shape
    variance = count_variance(fish.spawners, stocks.sigma_count[:, None], settings.small_count, stated=0.0)
    counts = fish.spawners * rng.lognormal(0, np.sqrt(variance))
    counts = np.round(counts) * (counts >= 1)
    gaps = (rng.random(shape) < settings.missing) & (years > FIRST_YEAR) & (years < years[-1])
    run_shares = special.softmax(np.log(fish.returns[:, : len(years)]), axis=2)
    aged = rng.multinomial(settings.fish_sampled, run_shares)
    aged[np.arange(len(aged)) >= len(aged) - settings.unaged_stocks] = 0
    hatchery = rng.binomial(settings.fish_sampled, fish.hatchery_share)
    columns = {
        "stock": np.array(settings.stocks)[:, None],
        "region": np.where(settings.is_upriver, "upriver", REFERENCE_REGION)[:, None],
        "year": years,
        "spawners": np.where(gaps, np.nan, counts),
        **{f"age_{age}": aged[..., ages == age].sum(axis=2) for age in range(ages[0], ages[-1] + 1)},
        "wild_sampled": settings.fish_sampled - hatchery,
        "hatchery_sampled": hatchery,
        "harvest_rate": fish.harvest_rate,
        "broodstock": fish.broodstock,
        "simulated": True,
    }
    return pd.DataFrame({name: np.broadcast_to(values, shape)[:, _RUN_IN:].ravel() for name, values in columns.items()})


def _count_juveniles(settings: ReturnsDesign, fish: _TrueFish, rng: np.random.Generator) -> pd.DataFrame | None:
    """The juveniles table, for every fitted brood of the first stocks."""
    if not settings.juvenile_stocks:
        return None
    stocks = settings.stocks[: settings.juvenile_stocks]
    true = fish.juveniles[: len(stocks), settings.broods]
    counts = true * rng.lognormal(0, settings.sigma_juvenile, true.shape)
    cells = pd.MultiIndex.from_product([stocks, settings.all_years[settings.broods]], names=["stock", "brood_year"])
    return pd.DataFrame({"juveniles": counts.ravel(), "simulated": True}, cells).reset_index()


def _as_one_draw(settings: ReturnsDesign, years: _TrueYears, stocks: _TrueStocks, fish: _TrueFish) -> BasinDraws:
    ages = settings.age_list
    broods = settings.broods
    n_years = len(settings.all_years)
    n_series = len(years.centre)
    order = np.argsort(settings.stocks)  # as a fit lists them
    kept_years = np.arange(_RUN_IN, n_years + len(ages) - 1)
    has_begun_to_return = kept_years[:, None] - ages < n_years - ages[0]
    ratio_loadings = _BROOD_AGE_SD * np.linalg.cholesky(np.eye(len(ages) - 1) + 1)
    one_draw = {
        "ln_alpha": stocks.ln_alpha[order],
        "ln_capacity": stocks.ln_capacity[order],
        "mean_ages": stocks.mean_ages[order],
        "age_loadings": np.insert(ratio_loadings, 0, 0, axis=0),
        "sigma_process": settings.sigma_process,
        "sigma_observation": settings.sigma_observation,
        "success": settings.success,
        "effects": [settings.releases * years.releases[broods].std(ddof=1), 0],
        "delta": years.delta[broods],
        "mu": np.tile(years.mu[broods], (n_series - 1, 1)),
        "centre": years.centre,
        "rho": [settings.rho_year, settings.rho_mu][:n_series],
        "sigma": [settings.sigma_year, settings.sigma_mu][:n_series],
        "natural": (fish.spawners * (1 - fish.hatchery_share))[order, _RUN_IN:],
        "hatchery": (fish.spawners * fish.hatchery_share)[order, _RUN_IN:],
        "returns": np.where(has_begun_to_return, fish.returns[order][:, kept_years], np.nan),
    }
    if settings.errors_by_stock:
        one_draw["sigma_count"] = stocks.sigma_count[order]
        one_draw["small_count"] = settings.small_count
        one_draw["rho_process"] = settings.rho_process
    if settings.juvenile_stocks:
        one_draw["juvenile_level"] = np.full(len(order), np.log(_JUVENILES))
        one_draw["freshwater_share"] = settings.freshwater_share
    return BasinDraws(**{name: np.array([value], dtype=float) for name, value in one_draw.items()})
