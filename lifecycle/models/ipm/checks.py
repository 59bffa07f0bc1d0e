"""Predictive checks: histories simulated from the priors, and from the posterior, beside the real one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.models.bayes.diagnostics import Draws, interval
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.dynamics import add_brood, next_errors, run_forward
from lifecycle.models.ipm.posterior import Posterior
from lifecycle.models.ipm.priors import draw_priors
from lifecycle.models.ipm.settings import FORMS

HISTORIES = 2000
_EXTREME = 1e100  # vague priors give stocks that vanish or explode beyond the range of a float


class IpmHistories(NamedTuple):
    escapement: np.ndarray  # draw x year
    age_counts: np.ndarray  # draw x year x age


class IpmChecks(NamedTuple):
    table: pd.DataFrame  # `p` is the share of simulated histories above the observed value; near 0 or 1 is a misfit
    histories: dict[str, IpmHistories]


def predictive_checks(posterior: Posterior, seed: int) -> IpmChecks:
    """Data like those observed. Process errors are drawn afresh, so the fit cannot just echo the counts."""
    rng = np.random.default_rng(seed)
    pooled = posterior.pooled
    chosen = rng.integers(len(pooled["alpha"]), size=HISTORIES)
    sources = {
        "prior": draw_priors(posterior.model, posterior.data, HISTORIES, rng),
        "posterior": {name: values[chosen] for name, values in pooled.items()},
    }
    histories = {name: _simulate(posterior, parameters, rng) for name, parameters in sources.items()}
    data = posterior.data
    observed = _statistics(IpmHistories(data.escapement[None], data.age_counts[None]), data)
    table = pd.DataFrame(
        {"check": check, "statistic": name, "observed": observed[name][0]}
        | interval(values)
        | {"p": np.mean(np.sign(values - observed[name][0]) + 1) / 2}
        for check, simulated in histories.items()
        for name, values in _statistics(simulated, data).items()
    )
    return IpmChecks(table, histories)


def _simulate(posterior: Posterior, parameters: Draws, rng: np.random.Generator) -> IpmHistories:
    data, model, ages = posterior.data, posterior.model, posterior.data.rows_to_return
    n_years, n_broods = len(data.years), len(data.brood_years)
    returns = np.zeros((HISTORIES, n_years, len(data.ages)))
    for year, recruits in enumerate(parameters["early_recruits"].T, start=-ages[-1]):
        add_brood(returns, year, ages, recruits, parameters, rng)
    productivity = parameters["effects"] @ data.covariates.standardised(data.brood_years).T
    productivity += next_errors(model.errors, parameters, np.empty((HISTORIES, 0)), n_broods, rng)
    harvest_rate = data.catch / (data.catch + data.rough_spawners)
    with np.errstate(all="ignore"):
        returns = run_forward(FORMS[model.curve], parameters, returns, ages, productivity, harvest_rate, rng)
    returns = np.nan_to_num(returns, nan=_EXTREME).clip(1 / _EXTREME, _EXTREME)
    run = returns.sum(axis=2)
    error = rng.lognormal(0, parameters["sigma_observation"][:, None], run.shape)
    aged = rng.multinomial(data.age_counts.sum(axis=1).round().astype(int), returns / run[..., None])
    return IpmHistories(run * (1 - harvest_rate) * error, aged)


def _statistics(histories: IpmHistories, data: IpmData) -> dict[str, np.ndarray]:
    logs = np.log(histories.escapement)
    counted, years = logs[:, data.counted], data.years[data.counted] - data.years[data.counted].mean()
    found = {
        "geometric mean escapement": np.exp(counted.mean(axis=1)),
        "lowest escapement": np.exp(counted.min(axis=1)),
        "SD of ln escapement": counted.std(axis=1, ddof=1),
        "trend in ln escapement per decade": 10 * counted @ years / (years @ years),
    }
    if (paired := data.counted[1:] & data.counted[:-1]).any():
        change = "yearly change" if data.step == 1 else "change between runs"
        found[f"mean {change} in ln escapement, up or down"] = np.abs(np.diff(logs))[:, paired].mean(axis=1)
    if data.aged.sum() > 1:
        fish = histories.age_counts[:, data.aged]
        mean_age = fish @ data.ages / fish.sum(axis=2)
        found["mean age"] = mean_age.mean(axis=1)
        found["SD of yearly mean age"] = mean_age.std(axis=1, ddof=1)
    return found
