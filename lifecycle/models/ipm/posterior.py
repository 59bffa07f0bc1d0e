"""Draws of the model, and the quantities that are reported from them."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pandas as pd

from lifecycle.models.bayes.diagnostics import Draws, States
from lifecycle.models.curves.reference import reference_points
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.settings import ERROR_NAMES, FORMS, IpmModel

BY_BROOD = ("recruits", "process_error")


@dataclass(frozen=True, eq=False)
class Posterior:
    """`model` has every prior filled in. Each array is chain x draw x ..., and read-only."""

    data: IpmData
    model: IpmModel
    arrays: dict[str, np.ndarray]
    simulated: bool = False

    def __post_init__(self) -> None:
        for values in self.arrays.values():
            values.flags.writeable = False

    @property
    def pooled(self) -> Draws:
        """The same draws with the chains end to end."""
        n = self.arrays["alpha"].size
        return MappingProxyType({k: v.reshape(n, *v.shape[2:]) for k, v in self.arrays.items()})


def model_name(model: IpmModel, data: IpmData) -> str:
    count = len(data.covariates.names)
    covariates = "1 covariate" if count == 1 else f"{count or 'no'} covariates"
    form = FORMS[model.curve]
    return f"{form.label if form.capacity else form.name}, {covariates}, {ERROR_NAMES[model.errors]} errors"


def terms(draws: Draws, model: IpmModel, data: IpmData) -> dict[str, np.ndarray]:
    """The parameters that this model has, by their names in the posterior table."""
    found = {"alpha": draws["alpha"], "ln_alpha": np.log(draws["alpha"])}
    if model.curve != "linear":
        # A stock with alpha <= 1 settles at no fish.
        replacement = reference_points(model.curve, draws["alpha"], draws["beta"])["replacement"]
        found |= {"beta": draws["beta"], "K": np.nan_to_num(replacement)}
    found |= {name: draws["effects"][..., i] for i, name in enumerate(data.covariates.names)}
    if model.errors != "independent":
        found["phi"] = draws["phi"]
    found |= {name: draws[name] for name in ("sigma_process", "sigma_observation")}
    if len(data.ages) > 1:
        found["age_precision"] = draws["age_precision"]
        found |= {f"mean_age_{age}": draws["mean_age"][..., i] for i, age in enumerate(data.ages)}
    return found


def states(draws: Draws, data: IpmData) -> States:
    """The yearly quantities, each with the years of its last axis."""
    run = draws["spawners"] + draws["catch"]
    by_year = {"run": run, "spawners": draws["spawners"], "harvest_rate": draws["catch"] / run}
    found = {name: (values, pd.Index(data.years, name="year")) for name, values in by_year.items()}
    return found | {name: (draws[name], pd.Index(data.brood_years, name="year")) for name in BY_BROOD}


def rounded(value: float, digits: int = 2) -> str:
    """7978.3 as '8,000': sentences should not claim more digits than the posterior has."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"
