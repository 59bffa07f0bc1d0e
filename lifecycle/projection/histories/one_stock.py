"""One stock's curve, or its integrated population model, as a projection needs it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.projection.histories.continued import ContinuedDraws, ContinuedHistory, LastStates, Terms, spread_over
from lifecycle.projection.histories.processes import Ar1
from lifecycle.support.seeds import random_generator

if TYPE_CHECKING:
    from lifecycle.models.curves.candidate import Candidate
    from lifecycle.models.curves.result import CurveFit
    from lifecycle.models.ipm.data import IpmData
    from lifecycle.models.ipm.result import IpmFit

IPM_STOCK = "the stock"
_REFITS = (200, 4000)  # of a curve: one for each replicate, within these limits
_FEWEST_USABLE = 0.05  # of those refits
_UNLIMITED = "Without density dependence a stock grows without limit. Project a Ricker or Beverton-Holt curve."


def why_not_projected(candidate: "Candidate") -> str:
    """Empty if it can be."""
    if candidate.errors == "additive":
        return "A curve with additive errors can give negative recruits. Project one with lognormal errors."
    return _UNLIMITED if candidate.curve.capacity is None else ""


def counts_of(data: "IpmData") -> pd.DataFrame:
    return pd.DataFrame({"stock": IPM_STOCK, "brood_year": data.years, "spawners": data.escapement})


def check_ipm(curve: str, data: "IpmData") -> None:
    if curve == "linear":
        raise InputError(_UNLIMITED)
    if data.step > 1:
        raise InputError(
            f"This line runs every {data.step} years, and the outcomes of a projection are defined for yearly runs. "
            "Use the fit's forecasts."
        )


class CurveHistory(ContinuedHistory):
    model = "Curve"
    fit_type = "lifecycle.models.curves.result.CurveFit"

    @staticmethod
    def stocks_of(fit: "CurveFit") -> list[str]:
        return [fit.stock]

    @staticmethod
    def curve_of(fit: "CurveFit") -> str:
        return fit.candidate.model

    @staticmethod
    def takes_passage(fit: "CurveFit") -> bool:
        return False

    @staticmethod
    def broods_of(fit: "CurveFit") -> pd.DataFrame:
        fit._estimate.data.need_years("A projection")
        return fit.fitted()[["brood_year", "spawners", "recruits"]].assign(stock=fit.stock)

    @staticmethod
    def draw(fit: "CurveFit", count: int, seed: int) -> ContinuedDraws:
        """Refits to simulated data, as in `CurveFit.draws`, of the last period's curve."""
        if reason := why_not_projected(fit.candidate):
            raise InputError(reason)
        estimate, noise = fit._estimate, fit.noise
        data, design = estimate.data, estimate.design
        data.need_years("A projection")
        theta = fit._refits(int(np.clip(count, *_REFITS)), seed)
        alpha, beta, _ = design.shape(theta, int(data.period[-1]))
        usable = np.isfinite(alpha) & np.isfinite(beta) & (beta > 0)
        if usable.mean() < _FEWEST_USABLE:
            raise InputError(
                f"{fit.stock}: only {usable.mean():.0%} of the {fit.candidate.label} curve's draws have both a finite "
                "productivity and density dependence, so the data cannot support its projection. Try another curve."
            )
        taken = np.flatnonzero(usable)[spread_over(count, int(usable.sum()), seed)]
        scatter = np.sqrt(estimate.df / random_generator(seed, 4).chisquare(estimate.df, count))
        zero, errors = np.zeros(count), (estimate.response - design.mean(theta[taken])[0]).T
        if fit.candidate.process == "random-walk":  # alpha is its latest level, from which it walks on
            own, process = (
                noise.sigma * scatter,
                Ar1(data.years, 0 * errors, zero, zero + 1, noise.walk_sigma * scatter),
            )
        else:
            own, process = zero, Ar1(data.years, errors, zero, zero + noise.rho, noise.sigma * scatter)
        if fit.candidate.period_effects:  # the errors of other periods are round other curves
            process = replace(process, informed=data.period == data.period[-1])
        values = {name: column.to_numpy(float) for name, column in fit.covariates().items()}
        effects = -theta[taken][:, design.places.effects]
        return ContinuedDraws(
            stocks=(fit.stock,),
            years=data.years,
            a=np.log(alpha[taken, None]),
            b=beta[taken, None],
            sigma=own,
            year_effect=process,
            terms=Terms(values, design.covariates, design.spreads, effects, np.ones((1, len(values)))),
            distinct=int(usable.sum()),
            share_cut=float(1 - usable.mean()),
        )


class IpmHistory(ContinuedHistory):
    model = "IPM"
    fit_type = "lifecycle.models.ipm.result.IpmFit"

    @staticmethod
    def stocks_of(fit: "IpmFit") -> list[str]:
        return [IPM_STOCK]

    @staticmethod
    def curve_of(fit: "IpmFit") -> str:
        return fit.posterior.model.curve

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
    def draw(fit: "IpmFit", count: int, seed: int) -> ContinuedDraws:
        from lifecycle.models.ipm.forecast import at_sea

        posterior = fit.posterior
        data, covariates, available = posterior.data, posterior.data.covariates, len(posterior.pooled["alpha"])
        check_ipm(posterior.model.curve, data)
        taken, broods, zero = spread_over(count, available, seed), data.brood_years, np.zeros(count)
        draws = {name: values[taken] for name, values in posterior.pooled.items()}
        returns = at_sea(posterior, len(data.ages) - 1, random_generator(seed, 4))[taken]
        process = _Ma1 if posterior.model.errors == "ma1" else Ar1
        values = {name: covariates.values.loc[broods, name].to_numpy(float) for name in covariates.names}
        design, scales = covariates.standardised(broods), covariates.sd.to_numpy(float)
        later = covariates.standardised(data.years[len(broods) :])
        return ContinuedDraws(
            stocks=(IPM_STOCK,),
            years=broods,
            a=np.log(draws["alpha"][:, None]),
            b=draws["beta"][:, None],
            sigma=zero,
            year_effect=process(broods, draws["process_error"].T, zero, draws["phi"], draws["sigma_process"]),
            terms=Terms(values, design, scales, -draws["effects"], np.ones((1, len(values))), later=later),
            distinct=available,
            states=LastStates(
                spawners=draws["spawners"].T[-data.ages[-1] :, None],
                at_sea=returns.transpose(1, 2, 0)[:, ::-1, None],
                mean_shares=draws["mean_age"].mean(axis=0)[::-1, None],
                ages=_DirichletAges(draws["age_precision"][:, None] * draws["mean_age"][:, ::-1]),
            ),
            losses=frozenset({"catch"} if data.catch.any() else ()),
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
