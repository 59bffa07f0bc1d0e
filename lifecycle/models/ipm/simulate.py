"""A simulated stock with known parameters, for trying the model and for checking that it recovers them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError
from lifecycle.models.ipm.dynamics import add_brood, next_errors, run_forward
from lifecycle.models.ipm.settings import FORMS, Curve, Errors
from lifecycle.support import limits
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed
from lifecycle.support.settings import Positive, Settings, Year


class _Stock(Settings):
    curve: Curve = "ricker"
    errors: Errors = "ar1"
    alpha: Positive = 3.0
    beta: Positive = 0.0025
    effects: dict[str, float] = {"releases": -0.25}
    phi: float = Field(default=0.4, gt=-1, lt=1)
    sigma_process: Positive = 0.45
    sigma_observation: Positive = 0.15
    mean_age: dict[Annotated[int, Field(ge=1, le=20)], Positive] = Field({3: 0.2, 4: 0.5, 5: 0.3}, min_length=1)
    age_precision: Positive = 30.0
    harvest_rate: float = Field(default=0.2, ge=0, lt=1)
    fish_aged: int = Field(default=60, ge=1)
    missing: float = Field(default=0.1, ge=0, lt=1)  # the chance that a year lacks a count; likewise ages
    first_year: Year = 1981
    n_years: int = Field(default=40, ge=10, le=limits.MAX_YEAR_SPAN)


@dataclass(frozen=True, eq=False)
class SimulatedStock:
    """The four tables that `fit_ipm` takes. `truth` is keyed like the terms of the posterior table."""

    escapement: pd.DataFrame
    catch: pd.DataFrame
    ages: pd.DataFrame
    covariates: pd.DataFrame | None
    truth: pd.Series
    spawners: pd.Series  # true values, by year
    process_error: pd.Series


def simulate_stock(settings: Mapping[str, Any] | None = None, *, seed: int = 1) -> SimulatedStock:
    """Simulate a stock. By default it has a few hundred spawners, ages 3-5, gaps and one covariate.

    Parameters
    ----------
    settings : dict, optional
        Any of `curve` ("ricker"), `errors` ("ar1"), `alpha` (3), `beta` (0.0025), `effects` (covariate to effect per
        SD), `phi` (0.4), `sigma_process` (0.45), `sigma_observation` (0.15), `mean_age` (age to share),
        `age_precision` (30), `harvest_rate` (0.2), `fish_aged` (60 a year), `missing` (0.1, the share of gaps),
        `first_year` (1981) and `n_years` (40).
    seed : int
        The same seed gives the same stock.

    Returns
    -------
    SimulatedStock
        The `escapement`, `catch`, `ages` and `covariates` that `fit_ipm` takes; the `truth`, by term; and the true
        `spawners` and `process_error`, by year. A column of `escapement` marks the stock as simulated.

    Examples
    --------
    >>> from lifecycle.models.ipm import simulate_stock
    >>> stock = simulate_stock({"alpha": 5, "n_years": 30}, seed=2)
    >>> len(stock.escapement), float(stock.truth["alpha"])
    (30, 5.0)
    """
    stock = validated(_Stock, {} if settings is None else settings, "simulate_stock")
    rng = np.random.default_rng(check_seed(seed))
    ages, n = np.array(sorted(stock.mean_age)), stock.n_years
    if np.any(np.diff(ages) > 1) or n < ages[-1] + 5:
        raise InputError("simulate_stock: give consecutive ages, and n_years of at least the oldest plus 5.")
    if stock.errors == "independent" and stock.phi and "phi" in stock.model_fields_set:
        raise InputError("simulate_stock: independent errors have no phi. Leave it out, or set errors to ar1 or ma1.")
    truth = _truth(stock)
    covariates = rng.normal(size=(n, len(stock.effects)))
    fitted = covariates[: -ages[0]]
    covariates = (covariates - fitted.mean(axis=0)) / fitted.std(axis=0, ddof=1)
    returns, errors = _returns(stock, truth, ages, covariates @ np.array([*stock.effects.values()]), rng)

    years = pd.Index(stock.first_year + np.arange(n), name="year")
    run = returns.sum(axis=1)
    spawners = pd.Series(run * (1 - stock.harvest_rate), years, name="spawners")
    counted, aged = rng.random((2, n)) >= stock.missing
    counted[[0, -1]] = True
    counts = (spawners * rng.lognormal(0, stock.sigma_observation, n)).where(counted)
    samples = rng.multinomial(stock.fish_aged * aged, returns / run[:, None])
    return SimulatedStock(
        counts.rename("escapement").reset_index().assign(simulated=True),
        pd.DataFrame({"year": years, "catch": run * stock.harvest_rate}),
        pd.DataFrame(samples, years, [f"age_{age}" for age in ages]).reset_index(),
        pd.DataFrame(covariates, years, list(stock.effects)).reset_index() if stock.effects else None,
        truth,
        spawners,
        pd.Series(errors, years, name="process_error"),
    )


def _truth(stock: _Stock) -> pd.Series:
    names = {"alpha", "beta", "phi", "sigma_process", "sigma_observation", "age_precision"}
    truth = stock.model_dump(include=names) | stock.effects
    total = sum(stock.mean_age.values())
    truth |= {f"mean_age_{age}": share / total for age, share in stock.mean_age.items()}
    truth["phi"] *= stock.errors != "independent"
    truth["beta"] *= stock.curve != "linear"
    return pd.Series(truth, name="truth")


def _returns(
    stock: _Stock, truth: pd.Series, ages: np.ndarray, effects: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    parameters = {name: np.array([value]) for name, value in truth.items()}
    parameters["mean_age"] = truth[[f"mean_age_{age}" for age in ages]].to_numpy()[None]
    returns = np.zeros((1, stock.n_years, len(ages)))
    for year in range(-ages[-1], 0):
        add_brood(returns, year, ages, rng.lognormal(-np.log(stock.beta), 0.7, 1), parameters, rng)
    errors = next_errors(stock.errors, parameters, np.empty((1, 0)), stock.n_years, rng)
    harvest = np.full(stock.n_years, stock.harvest_rate)
    return run_forward(FORMS[stock.curve], parameters, returns, ages, effects + errors, harvest, rng)[0], errors[0]
