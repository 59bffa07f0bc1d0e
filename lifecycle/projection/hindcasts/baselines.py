"""The simple forecasts that a model has to beat."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.curves.fit import fit_curve
from lifecycle.projection.hindcasts.subject import FEWEST_BROODS, Subject, Trial, natural_spawners, without_a_start
from lifecycle.projection.model import Model
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.design import Design

RECENT = 5  # counts
FEWEST_ERRORS = 5


def naive_forecast(logs: pd.DataFrame, lead: int) -> np.ndarray:
    """Draws, as stock x draw, for `lead` years after the last row of `logs`; NaN if there are none.

    `logs` is ln(spawners + 1) as year x stock. The draws are the mean of a stock's last five, plus each error that
    this rule has made at this lead before, pooled over the stocks and given both signs. The last of the five must be
    under five years old.
    """
    values = logs.to_numpy(float)
    means = np.column_stack([_recent_means(stock) for stock in values.T])
    errors = (values[lead:] - means[:-lead]).ravel()
    errors = errors[~np.isnan(errors)]
    if len(errors) < FEWEST_ERRORS:
        return np.full((logs.shape[1], 2), np.nan)
    return np.asarray(means[-1][:, None] + np.concatenate([errors, -errors]))


def _recent_means(logs: np.ndarray) -> np.ndarray:
    """For each year, the mean of the last five counts up to it."""
    means = np.full(len(logs), np.nan)
    counted = np.flatnonzero(~np.isnan(logs))
    for end in range(RECENT, len(counted) + 1):
        year = counted[end - 1]
        means[year : year + RECENT] = logs[counted[end - RECENT : end]].sum() / RECENT
    return means


def ricker_forecast(subject: Subject, trial: Trial, design: Design, seed: int) -> tuple[np.ndarray, dict[str, str]]:
    """Spawners as year x stock x replicate, from each stock's own Ricker curve; NaN, and why, where it has none."""
    broods, ages = subject.for_ricker(trial)
    spawners = np.full((design.years, len(trial.stocks), design.replicates), np.nan, FISH)
    left_out = without_a_start(broods, ages, trial.stocks, trial.cut_off)
    plain = design.model_copy(update={"reference_years": None, "block_years": 1, "depensation": None})
    for column, stock in enumerate(trial.stocks):
        rows = broods[broods["stock"] == stock]
        if stock not in left_out and ((rows["recruits"] > 0) & (rows["spawners"] > 0)).sum() < FEWEST_BROODS:
            left_out[stock] = f"fewer than {FEWEST_BROODS} broods were complete by {trial.cut_off}"
        if stock in left_out:
            continue
        alone = replace(trial, stocks=(stock,), broods=broods, ages=ages, settings={})
        try:
            model = Model(fit_curve(rows, "ricker", drop_zeros=True))
            spawners[:, column] = natural_spawners(alone.projection(model, plain, seed), subject.record)[:, 0]
        except InputError as error:
            left_out[stock] = str(error)
    return spawners, left_out
