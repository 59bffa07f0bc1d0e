"""One stock's integrated population model, as a projection needs it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.curves.forms import Curve
from lifecycle.projection.histories.continued import spread_over
from lifecycle.projection.histories.covariates import CovariateEffects
from lifecycle.projection.histories.curve import UNLIMITED
from lifecycle.projection.histories.processes import Ar1
from lifecycle.projection.histories.state_space import LastStates, StateSpaceDraws, StateSpaceHistory
from lifecycle.support.seeds import random_generator

if TYPE_CHECKING:
    from lifecycle.models.ipm.data import IpmData
    from lifecycle.models.ipm.result import IpmFit

IPM_STOCK = "the stock"


def counts_of(data: "IpmData") -> pd.DataFrame:
    """The escapement, as the spawners of a brood table."""
    return pd.DataFrame({"stock": IPM_STOCK, "brood_year": data.years, "spawners": data.escapement})


def check_ipm(curve: str, data: "IpmData") -> None:
    """Refuse a model that cannot be projected."""
    if curve == "linear":
        raise InputError(UNLIMITED)
    if data.step > 1:
        raise InputError(
            f"This line runs every {data.step} years, and the outcomes of a projection are defined for yearly runs. "
            "Use the fit's forecasts."
        )


class IpmHistory(StateSpaceHistory):
    """Its process errors are the year effect, so it has no other errors."""

    model = "IPM"
    fit_type = "lifecycle.models.ipm.result.IpmFit"

    @staticmethod
    def stocks_of(fit: "IpmFit") -> list[str]:
        return [IPM_STOCK]

    @staticmethod
    def curve_of(fit: "IpmFit") -> str:
        return fit.posterior.model.curve

    @classmethod
    def form_of(cls, fit: "IpmFit") -> Curve:
        from lifecycle.models.ipm.settings import FORMS

        return FORMS[fit.posterior.model.curve]

    @staticmethod
    def last_year_of(fit: "IpmFit") -> int:
        return int(fit.posterior.data.years[-1])

    @staticmethod
    def takes_passage(fit: "IpmFit") -> bool:
        return False

    @staticmethod
    def broods_of(fit: "IpmFit") -> pd.DataFrame:
        data = fit.posterior.data
        recruits = pd.Series(np.median(fit.posterior.pooled["recruits"], axis=0), data.brood_years)
        return counts_of(data).assign(recruits=recruits.reindex(data.years).to_numpy())

    @staticmethod
    def draw(fit: "IpmFit", count: int, seed: int) -> StateSpaceDraws:
        from lifecycle.models.ipm.forecast import at_sea

        posterior = fit.posterior
        data = posterior.data
        check_ipm(posterior.model.curve, data)
        available = len(posterior.pooled["alpha"])
        taken = spread_over(count, available, seed)
        draws = {name: values[taken] for name, values in posterior.pooled.items()}

        process = _Ma1 if posterior.model.errors == "ma1" else Ar1
        errors = draws["process_error"].T
        year_effect = process(data.brood_years, errors, np.zeros(count), draws["phi"], draws["sigma_process"])
        returns = at_sea(posterior, len(data.ages) - 1, random_generator(seed, 4))[taken]
        return StateSpaceDraws(
            stocks=(IPM_STOCK,),
            years=data.brood_years,
            a=np.log(draws["alpha"][:, None]),
            b=draws["beta"][:, None],
            sigma=np.zeros(count),
            year_effect=year_effect,
            covariates=_covariates(data, draws["effects"]),
            distinct=available,
            states=_last_states(data, draws, returns),
            losses=frozenset({"catch"} if data.catch.any() else ()),
        )


def _covariates(data: "IpmData", effects: np.ndarray) -> CovariateEffects:
    """`effects` are on ln(recruits), as replicate x covariate."""
    covariates = data.covariates
    later_broods = data.years[len(data.brood_years) :]
    return CovariateEffects(
        values={name: covariates.values.loc[data.brood_years, name].to_numpy(float) for name in covariates.names},
        design=covariates.standardised(data.brood_years),
        later=covariates.standardised(later_broods),
        scales=covariates.sd.to_numpy(float),
        effects=-effects,
        stocks=np.ones((1, len(covariates.names))),
    )


def _last_states(data: "IpmData", draws: dict[str, np.ndarray], returns: np.ndarray) -> LastStates:
    """`returns` is replicate x year ahead x age. The fit has the youngest age first, and no axis of stocks."""
    oldest_age = data.ages[-1]
    mean_shares = np.flip(draws["mean_age"], axis=1)
    at_sea = np.moveaxis(np.flip(returns, axis=2), 0, -1)
    return LastStates(
        spawners=draws["spawners"].T[-oldest_age:, None],
        at_sea=at_sea[:, :, None],
        mean_shares=mean_shares.mean(axis=0)[:, None],
        ages=_DirichletAges(draws["age_precision"][:, None] * mean_shares),
    )


class _Ma1(Ar1):
    """`rho` is the share of each innovation that the next brood keeps."""

    def ahead(self, count: int, rng: np.random.Generator) -> np.ndarray:
        from lifecycle.models.ipm.dynamics import next_errors

        terms = {"phi": self.rho, "sigma_process": self.sigma}
        return self.mean + next_errors("ma1", terms, (self.past - self.mean).T, count, rng).T


@dataclass(frozen=True, eq=False)
class _DirichletAges:
    concentration: np.ndarray  # replicate x age

    def of(self, stocks: list[int]) -> Self:
        return self

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        from lifecycle.models.ipm.dynamics import dirichlet

        return dirichlet(self.concentration, rng).T[:, None]
