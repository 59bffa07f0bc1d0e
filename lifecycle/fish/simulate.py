"""A simulated basin with known truth, in which each brood's recruits become later spawners."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.fish.mortality import split_mortality
from lifecycle.models.curves.forms import Ricker
from lifecycle.models.curves.step import add_returns, brood_recruits
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import REFERENCE_REGION

_AGES = np.array([3, 4, 5])
_AGE_SHARES = np.array([0.1, 0.5, 0.4])
_LAG = 2  # brood year to migration year
_X = 0.2


@dataclass(frozen=True, eq=False)
class Basin:
    """Simulated tables, each marked by a `simulated` column, and the values that made them.

    `truth` has m, mu, delta and the three extra mortalities by brood year; `stocks` has a and b.
    """

    returns: pd.DataFrame
    broods: pd.DataFrame
    passage: pd.DataFrame
    truth: pd.DataFrame
    stocks: pd.DataFrame
    x: float
    mu_from: int


def simulate_basin(
    *,
    seed: int,
    upriver: int = 7,
    downriver: int = 6,
    years: tuple[int, int] = (1952, 1990),
    mu_from: int | None = None,
    hatchery_effect: float = 0.0,
    sigma: float = 0.35,
    shared_sd: float = 0.0,
    spawner_cv: float = 0.0,
) -> Basin:
    """Simulate the Delta model for the brood `years`. No number in it describes a real river.

    Dams are built in the first half of the period, and releases and transport grow in the second. From
    `mu_from`, -ln(lambda) is 0.5 + `hatchery_effect` x releases in millions + AR(1) noise.

    Parameters
    ----------
    seed : int
        The same seed gives the same basin.
    upriver, downriver : int
        The numbers of stocks.
    years : (first, last)
        Ten or more brood years.
    mu_from : int
        The first brood year with differential mortality; by default, 47% of the way through.
    hatchery_effect : float
        Mortality, in log units, per million smolts released.
    sigma : float
        The SD of each stock's own error in ln(R/S).
    shared_sd : float
        The SD of a shock common to the upriver stocks in the years before `mu_from`.
    spawner_cv : float
        The CV of lognormal error in the counts of spawners.

    Returns
    -------
    Basin
        `returns`, `broods` and `passage` tables, marked as simulated, and the `truth`, `stocks`, `x` and `mu_from`
        that made them.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1, upriver=3, downriver=2, years=(1961, 2000))
    >>> len(basin.broods), basin.mu_from
    (200, 1979)
    """
    first, last = limits.check_span(years)
    size = limits.check_count("The number of years", last - first + 1, 10, limits.MAX_YEAR_SPAN - 10)
    upriver = limits.check_count("upriver", upriver, 1, limits.MAX_ROWS // (2 * size))
    downriver = limits.check_count("downriver", downriver, 1, limits.MAX_ROWS // (2 * size))
    for name, spread in (("sigma", sigma), ("shared_sd", shared_sd), ("spawner_cv", spawner_cv)):
        if not 0 <= spread <= 3:
            raise InputError(f"{name} is {spread}. Give a value from 0 to 3.")
    rng, year, phase = random_generator(seed), np.arange(first, last + 1), np.linspace(0, 1, size)
    mu_from = first + round(0.47 * (size - 1)) if mu_from is None else limits.check_year(mu_from, "mu_from")
    if hatchery_effect and mu_from > last:
        raise InputError(f"hatchery_effect acts from mu_from on, and {mu_from} is after {last}. Give an earlier year.")
    if shared_sd and mu_from <= first:
        raise InputError(f"shared_sd acts before mu_from, and {mu_from} leaves no such year. Give a later one.")

    stocks, dams = _stocks(upriver, downriver, phase, rng)
    passage = _passage(year, phase, rng)
    omega = passage["direct_survival"] * (passage["d"] * passage["transported"] + 1 - passage["transported"])
    delta, extra = 0.3 * ar1_noise(year, np.array([0.3, 0.3]), rng)
    delta -= delta.mean()
    extra += 0.5 + hatchery_effect * passage["releases"].to_numpy() / 1e6
    mu = np.where(year >= mu_from, extra - np.log(omega) - dams[0] * _X, 0.0)
    shock = np.where(year < mu_from, shared_sd * rng.standard_normal(size), 0.0)
    is_upriver = (stocks["region"] != REFERENCE_REGION).to_numpy()[:, None]
    productivity = stocks[["a"]].to_numpy() - dams * _X + delta + is_upriver * (shock - mu)
    productivity += sigma * rng.standard_normal(productivity.shape)

    # Fishing is heavy until the dams are built, then light.
    harvest = np.interp(np.arange(size + _AGES[-1]) / size, [0.3, 0.6], [0.55, 0.1])
    harvest = harvest * rng.uniform(0.8, 1.2, len(harvest))
    spawners, recruits, by_age = grow(productivity, stocks["b"].to_numpy(), harvest, rng)
    counted = spawners * np.exp(np.sqrt(np.log1p(spawner_cv**2)) * rng.standard_normal(spawners.shape))
    if spawner_cv:  # recruits are rebuilt from the same counts, so they take the same errors
        error = counted / spawners
        recruits = recruits * sum(s * error[:, a : a + size] for a, s in zip(_AGES, _AGE_SHARES, strict=True))

    shares = {f"age_{age}": by_age[..., i] / by_age.sum(axis=2) for i, age in enumerate(_AGES)}
    run_years = np.arange(first, first + len(harvest))
    m = mu + dams[0] * _X
    groups = split_mortality(np.exp(-m) / passage["direct_survival"], passage["transported"], passage["d"])
    tables = (
        _long(stocks, "year", run_years, spawners=counted, harvest_rate=harvest, **shares),
        _long(stocks, "brood_year", year, spawners=counted[:, :size], recruits=recruits, dams=dams),
        passage,
        pd.DataFrame({"brood_year": year, "m": m, "mu": mu, "delta": delta, **groups}),
        stocks,
    )
    returns, broods, passage, truth, stocks = (table.assign(simulated=True) for table in tables)
    return Basin(returns, broods, passage, truth, stocks, _X, mu_from)


def grow(
    productivity: np.ndarray, b: np.ndarray, harvest: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run ln(R/S) = productivity - b S forward. Gives spawners, recruits and each year's run by age."""
    stocks, size = productivity.shape
    by_age = np.zeros((stocks, len(harvest), len(_AGES)))
    start = np.exp(0.4 * rng.standard_normal((stocks, _AGES[-1]))) * 1.5 / b[:, None]
    for i, age in enumerate(_AGES):
        by_age[:, :age, i] = _AGE_SHARES[i] * start[:, -age:]
    recruits = np.empty((stocks, size))
    for t in range(size):
        spawners = by_age[:, t].sum(axis=1) * (1 - harvest[t])
        recruits[:, t] = brood_recruits(Ricker(), spawners, productivity[:, t], b)
        add_returns(by_age, t, _AGES, np.outer(recruits[:, t], _AGE_SHARES))
    # The last years also hold fish of broods after the period; they repeat the last brood.
    for i, age in enumerate(_AGES):
        by_age[:, size + age :, i] = _AGE_SHARES[i] * recruits[:, -1:]
    return by_age.sum(axis=2) * (1 - harvest), recruits, by_age


def _stocks(
    upriver: int, downriver: int, phase: np.ndarray, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    regions = ["upriver"] * upriver + [REFERENCE_REGION] * downriver
    numbers, width = [*range(1, upriver + 1), *range(1, downriver + 1)], len(str(max(upriver, downriver)))
    # Upriver stocks pass four dams in the end; downriver stocks none to three.
    passed = np.array([4] * upriver + [i % 4 for i in range(downriver)])
    built = (phase >= np.array([0.0, 0.1, 0.2, 0.35])[:, None]).sum(axis=0)
    stocks = pd.DataFrame(
        {
            "stock": [f"Simulated {r} {i:0{width}}" for r, i in zip(regions, numbers, strict=True)],
            "region": regions,
            "a": rng.normal(1.5, 0.15, len(regions)) + _X * passed,
            "b": 1 / rng.uniform(600, 2500, len(regions)),
        }
    )
    return stocks, np.minimum(passed[:, None], built).astype(float)


def _passage(year: np.ndarray, phase: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    flow = 290 * np.exp(0.22 * rng.standard_normal(len(year)))
    inriver = np.interp(phase, [0, 0.35, 0.6], [0.85, 0.5, 0.33]) ** (290 / flow) ** 0.5
    collected = np.interp(phase, [0.42, 0.7], [0, 0.6]) * rng.uniform(0.8, 1.2, len(year))
    barged = 0.8 * collected
    direct = barged + (1 - collected) * inriver
    growth = np.exp(0.18 * ar1_noise(year, np.array([0.3]), rng)[0])
    return pd.DataFrame(
        {
            "migration_year": year + _LAG,
            "direct_survival": direct,
            "inriver_survival": inriver,
            "transported": barged / direct,
            "d": np.where(phase < 0.7, 0.4, 0.6),
            "flow": flow,
            "drift": rng.normal(54.5, 2.5, len(year)),
            "releases": np.round(np.interp(phase, [0.25, 1], [0, 12e6]) * growth),
        }
    )


def _long(stocks: pd.DataFrame, year_name: str, years: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    shape = (len(stocks), len(years))
    labels = {name: np.repeat(stocks[name].to_numpy(), len(years)) for name in ("stock", "region")}
    values = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
    return pd.DataFrame({**labels, year_name: np.tile(years, len(stocks)), **values})
