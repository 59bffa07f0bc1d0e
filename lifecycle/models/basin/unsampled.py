"""A stand-in for a basin fit, for projections that need no sampler."""

import numpy as np

from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.result import BasinFit
from lifecycle.models.basin.settings import BasinModel


class UnsampledFit(BasinFit):
    """It has no estimates. Its `paths` are a simulation's truth or, if it is only to be checked, meaningless."""

    converged = True

    def __init__(self, data: BasinData, model: BasinModel, paths: BasinDraws | None = None) -> None:
        vars(self).update(data=data, model=model, asked=model, paths=paths or _meaningless(data))


def _meaningless(data: BasinData) -> BasinDraws:
    stocks, years = data.active.shape
    ages = len(data.ages)
    broods = len(data.brood_years)
    regions = len(data.shared)

    def one_draw(*shape: int) -> np.ndarray:
        return np.full((1, *shape), 0.5)

    return BasinDraws(
        ln_alpha=one_draw(stocks),
        ln_capacity=one_draw(stocks),
        mean_ages=one_draw(stocks, ages),
        age_loadings=one_draw(ages, ages - 1),
        sigma_process=one_draw(),
        sigma_observation=one_draw(),
        success=one_draw(),
        effects=one_draw(len(data.covariates.terms)),
        delta=one_draw(broods),
        mu=one_draw(regions, broods),
        centre=one_draw(1 + regions),
        rho=one_draw(1 + regions),
        sigma=one_draw(1 + regions),
        natural=one_draw(stocks, years),
        hatchery=one_draw(stocks, years),
        returns=one_draw(stocks, years + ages - 1, ages),
    )
