"""Short forecasts from the broods still at sea, under chosen harvest and covariates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, unknown
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.dynamics import add_brood, dirichlet, next_errors, recruits_of, run_forward
from lifecycle.models.ipm.posterior import Posterior
from lifecycle.models.ipm.settings import FORMS
from lifecycle.support.settings import Settings

MOST_YEARS = 30


class ForecastScenario(Settings):
    years: int = Field(default=8, ge=1, le=MOST_YEARS)
    harvest_rate: float = Field(default=0.0, ge=0, lt=1)
    covariates: dict[str, float] = {}  # in their own units


def check_scenario(scenario: ForecastScenario, data: IpmData) -> list[str]:
    """Refuse an unknown covariate, and return cautions about the chosen values."""
    if scenario.years < data.step:
        raise InputError(f"forecast: this line runs every {data.step} years. Set `years` to {data.step} or more.")
    cautions = []
    for name, value in scenario.covariates.items():
        if name not in data.covariates.names:
            raise InputError(f"forecast: {unknown('covariate', name, data.covariates.names)}")
        fitted = data.covariates.values.loc[data.brood_years, name]
        if not fitted.min() <= value <= fitted.max():
            cautions.append(
                f"The forecast sets {name} to {value:,.10g}, outside the fitted range of "
                f"{fitted.min():,.6g} to {fitted.max():,.6g}: it is an extrapolation."
            )
        if _on_record(data, name, _new_broods(data, scenario)).all():
            cautions.append(
                f"Setting {name} changes nothing in a forecast of {scenario.years} years, because the broods "
                "that return by then already have their values. Forecast further ahead."
            )
    return cautions


def forecast(posterior: Posterior, scenario: ForecastScenario, seed: int) -> pd.DataFrame:
    """Run, spawners and catch by year. Scenarios with the same seed and length share their random numbers."""
    rng = np.random.default_rng(seed)
    data, model, draws = posterior.data, posterior.model, posterior.pooled
    broods = _new_broods(data, scenario)
    covariates = _future_covariates(data, scenario.covariates, broods, len(draws["alpha"]), rng)
    productivity = np.einsum("dbk,dk->db", covariates, draws["effects"])
    productivity += next_errors(model.errors, draws, draws["process_error"], len(broods), rng)

    returns = at_sea(posterior, len(broods), rng)
    ages = data.rows_to_return
    curve, youngest = FORMS[model.curve], ages[0]
    for i in range(min(youngest, len(broods))):  # these have spawned, and none of their fish is back
        recruits = recruits_of(curve, draws, draws["spawners"][:, i - youngest], productivity[:, i])
        add_brood(returns, i - youngest, ages, recruits, draws, rng)
    rate = np.full(len(broods), scenario.harvest_rate)
    run = run_forward(curve, draws, returns, ages, productivity[:, youngest:], rate, rng).sum(axis=2)
    return pd.DataFrame(
        {"quantity": name, "year": data.years[-1] + data.step * (i + 1)} | interval(values[:, i])
        for name, values in {"run": run, "spawners": run * (1 - rate), "catch": run * rate}.items()
        for i in range(len(broods))
    )


def _new_broods(data: IpmData, scenario: ForecastScenario) -> np.ndarray:
    return data.brood_years[-1] + np.arange(data.step, scenario.years + 1, data.step)


def _on_record(data: IpmData, name: str, broods: np.ndarray) -> np.ndarray:
    """The broods whose value is in the table and in the past, where a scenario cannot change it."""
    past = broods + data.covariates.lags[name] <= data.years[-1]
    return past & data.covariates.values[name].reindex(broods).notna().to_numpy()


def _future_covariates(
    data: IpmData, chosen: Mapping[str, float], broods: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw x brood x covariate. What is neither chosen nor in the table comes from a random fitted brood."""
    covariates = data.covariates
    known = covariates.standardised(broods).copy()
    for name, value in chosen.items():
        open_years = ~_on_record(data, name, broods)
        known[open_years, covariates.names.index(name)] = (value - covariates.mean[name]) / covariates.sd[name]
    past = covariates.standardised(data.brood_years)
    return np.where(np.isnan(known), past[rng.integers(len(past), size=(n, len(broods)))], known)


def at_sea(posterior: Posterior, years: int, rng: np.random.Generator) -> np.ndarray:
    """Future returns (draw x year x age) of the broods that have partly returned."""
    ages, draws = posterior.data.ages, posterior.pooled
    seen = (draws["spawners"] + draws["catch"])[..., None] * draws["age_shares"]
    concentration = draws["age_precision"][:, None] * draws["mean_age"]
    returns = np.zeros((len(seen), years + len(ages), len(ages)))
    for back in range(1, len(ages)):  # the brood with this many ages back
        returned = seen[:, np.arange(-back, 0), np.arange(back)].sum(axis=1)
        remaining = np.maximum(draws["recruits"][:, -back] - returned, 0)  # below 0 only by rounding
        older = np.arange(back, len(ages))
        returns[:, older - back, older] = remaining[:, None] * dirichlet(concentration[:, older], rng)
    return returns[:, :years]
