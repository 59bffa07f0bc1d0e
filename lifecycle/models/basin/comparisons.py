"""Short refits that a fit is compared with: without its juveniles, and with each curve on broods left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.basin import held_out, juveniles
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.sensitivity import DIVERGENT_LIMIT
from lifecycle.models.basin.settings import BasinModel, BasinPriors, BasinSampler
from lifecycle.support.problems import validated
from lifecycle.support.progress import task
from lifecycle.support.seeds import random_generator

if TYPE_CHECKING:
    from lifecycle.models.basin.result import BasinFit

RHAT_LIMIT = 1.1  # of every term and state of a refit


def _has_settled(refit: BasinFit) -> bool:
    chains = refit.diagnostics
    return bool(chains.rhat < RHAT_LIMIT and chains.divergences < DIVERGENT_LIMIT * chains.draws)


def _refit(
    fit: BasinFit, data: BasinData, model: BasinModel, sampler: BasinSampler, seed: int, workers: int | None
) -> BasinFit:
    """Chains that do not settle are run once more, as a refit to less data is often harder than the fit."""
    from lifecycle.models.basin.fit import fit_prepared

    refit = fit_prepared(data, model, sampler, seed, workers, False, like=fit)
    if _has_settled(refit):
        return refit
    return fit_prepared(data, model, sampler.more_careful(longer=2), seed, workers, False, like=fit)


def sharpening(fit: BasinFit, sampler: BasinSampler, seed: int, workers: int | None, progress: bool) -> pd.DataFrame:
    juveniles.counted_stocks(fit.data)  # refuses a fit without any
    priors = fit.asked.priors.model_copy(update={"sigma_juvenile": BasinPriors().sigma_juvenile})
    model = fit.asked.model_copy(update={"priors": priors})
    with task("The basin model without juveniles", total=1, unit="fits", shown=progress) as bar:
        refit = _refit(fit, replace(fit.data, juveniles=None), model, sampler, seed, workers)
        bar.update()
    return juveniles.sharpening(fit.paths, refit.paths, fit.data).assign(usable=_has_settled(refit))


def curve_scores(
    fit: BasinFit, curves: Sequence[str], sampler: BasinSampler, seed: int, workers: int | None, progress: bool
) -> pd.DataFrame:
    if isinstance(curves, str) or len(set(curves)) < 2:
        raise InputError("`curves` must name two curves or more, as in ['beverton-holt', 'ricker'].")
    models = {curve: validated(BasinModel, dict(fit.asked) | {"curve": curve}, "curves") for curve in curves}
    scores = {curve: np.full(fit.data.active.shape, np.nan) for curve in curves}
    settled = []
    seeds = random_generator(seed).integers(2**31, size=held_out.FOLDS).tolist()
    with task("Broods left out", total=held_out.FOLDS * len(models), unit="fits", shown=progress) as bar:
        for fold, own_seed in enumerate(seeds):
            hidden = held_out.left_out(fit.data, fold)
            data = held_out.without(fit.data, hidden)
            for curve, model in models.items():
                refit = _refit(fit, data, model, sampler, own_seed, workers)
                scores[curve][hidden] = held_out.log_scores(refit.paths, fit.data)[hidden]
                settled.append(_has_settled(refit))
                bar.update()
    return held_out.compared(scores, fit.data, seed).assign(usable=all(settled))
