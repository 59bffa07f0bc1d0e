"""Rough numbers of fish in every year, straight from the counts: for scaling priors, and for first guesses."""

import numpy as np
import pandas as pd

from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.rows import wild_share
from lifecycle.models.basin.settings import BasinPriors
from lifecycle.models.bayes.settings import Prior

_ZERO_AS = 0.7  # fish: what a count of 0 is taken for
_NEIGHBOURS = 11  # years
_CAPACITY_SD = 2.5


def scaled(priors: BasinPriors, data: BasinData) -> BasinPriors:
    """`priors` with the default for capacity filled in, so that a change of units changes nothing else."""
    if priors.mean_ln_capacity is not None:
        return priors
    large_runs = np.nanquantile(np.where(data.active, log_runs(data), np.nan), 0.75, axis=1)
    centre = float((large_runs - data.ln_areas).mean())
    return priors.model_copy(update={"mean_ln_capacity": Prior(mean=centre, sd=_CAPACITY_SD)})


def log_expected(data: BasinData) -> np.ndarray:
    """Stock x year: a guess at each ln count from its stock, its year and its neighbours, but not from itself."""
    logs = _logs(data)
    by_year = logs.sub(logs.mean(axis=1), axis=0).mean().interpolate(limit_direction="both")
    own = (logs - by_year).T
    window = own.rolling(_NEIGHBOURS, center=True, min_periods=1)
    # The stock's mean counts as one more neighbour.
    total = window.sum().fillna(0) - own.fillna(0) + own.mean()
    number = window.count() - own.notna() + 1
    return np.asarray((total / number).T + by_year)


def log_counts(data: BasinData) -> np.ndarray:
    """Stock x year: ln counts, with the gaps guessed."""
    logs = _logs(data).to_numpy()
    return np.where(np.isnan(logs), log_expected(data), logs)


def log_runs(data: BasinData) -> np.ndarray:
    """Stock x year: ln of the natural-origin run that each of those counts implies."""
    columns = data.columns
    home = np.exp(log_counts(data)) * wild_share(columns) + columns["broodstock"]
    expansion = 1 / columns["upstream_survival"] / (1 - columns["harvest_rate"])
    return np.asarray(np.log(home * expansion + columns["catch"]))


def _logs(data: BasinData) -> pd.DataFrame:
    counts = data.columns["spawners"]
    return pd.DataFrame(np.log(np.where(counts == 0, _ZERO_AS, counts)))
