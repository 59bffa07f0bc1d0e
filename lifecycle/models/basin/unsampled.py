"""A stand-in for a basin fit, for projections that need no sampler."""

from dataclasses import fields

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
    (stocks, years), ages, broods = data.active.shape, len(data.ages), len(data.brood_years)
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(["ln_alpha", "ln_capacity"], (stocks,)),
        **dict.fromkeys(["centre", "rho", "sigma"], (1 + len(data.shared),)),
        **dict.fromkeys(["natural", "hatchery"], (stocks, years)),
        "mean_ages": (stocks, ages),
        "age_loadings": (ages, ages - 1),
        "effects": (len(data.covariates.terms),),
        "delta": (broods,),
        "mu": (len(data.shared), broods),
        "returns": (stocks, years + ages - 1, ages),
    }
    return BasinDraws(**{field.name: np.full((1, *shapes.get(field.name, ())), 0.5) for field in fields(BasinDraws)})
