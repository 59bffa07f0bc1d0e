"""One stock's curve, as a projection needs it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.projection.histories.continued import ContinuedDraws, ContinuedHistory, spread_over
from lifecycle.projection.histories.covariates import CovariateEffects
from lifecycle.projection.histories.processes import Ar1
from lifecycle.projection.histories.start import Start
from lifecycle.projection.scenarios.design import Design
from lifecycle.support.seeds import random_generator

if TYPE_CHECKING:
    from lifecycle.models.curves.candidate import Candidate
    from lifecycle.models.curves.result import CurveFit

UNLIMITED = "Without density dependence a stock grows without limit. Project a Ricker or Beverton-Holt curve."
# There is one refit for each replicate, within these limits.
_FEWEST_REFITS = 200
_MOST_REFITS = 4000
_FEWEST_USABLE = 0.05  # of those refits


def why_not_projected(candidate: "Candidate") -> str:
    """Empty if it can be."""
    if candidate.errors == "additive":
        return "A curve with additive errors can give negative recruits. Project one with lognormal errors."
    if candidate.curve.capacity is None:
        return UNLIMITED
    return ""


class CurveHistory(ContinuedHistory):
    """It starts from a brood table, and has fixed ages."""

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
        if fit.stage.name != "adults":
            raise InputError(f"The curve's recruits are {fit.stage.name}, and a projection needs a curve of adults.")
        return fit.fitted()[["brood_year", "spawners", "recruits"]].assign(stock=fit.stock)

    @staticmethod
    def draw(fit: "CurveFit", count: int, seed: int) -> ContinuedDraws:
        """Refits to simulated data, as in `CurveFit.draws`, of the last period's curve."""
        reason = why_not_projected(fit.candidate)
        if reason:
            raise InputError(reason)
        data = fit._estimate.data
        design = fit._estimate.design
        data.need_years("A projection")

        refits = fit._refits(int(np.clip(count, _FEWEST_REFITS, _MOST_REFITS)), seed)
        alpha, beta, _ = design.shape(refits, int(data.period[-1]))
        usable = np.isfinite(alpha) & np.isfinite(beta) & (beta > 0)
        if usable.mean() < _FEWEST_USABLE:
            raise InputError(
                f"{fit.stock}: only {usable.mean():.0%} of the {fit.candidate.label} curve's draws have both a finite "
                "productivity and density dependence, so the data cannot support its projection. Try another curve."
            )
        taken = np.flatnonzero(usable)[spread_over(count, int(usable.sum()), seed)]

        year_effect, sigma = _errors(fit, refits[taken], seed)
        values = {name: column.to_numpy(float) for name, column in fit.covariates().items()}
        covariates = CovariateEffects(
            values=values,
            design=design.covariates,
            later=design.covariates[:0],
            scales=design.spreads,
            effects=-refits[taken][:, design.places.effects],
            stocks=np.ones((1, len(values))),
        )
        return ContinuedDraws(
            stocks=(fit.stock,),
            years=data.years,
            a=np.log(alpha[taken, None]),
            b=beta[taken, None],
            sigma=sigma,
            year_effect=year_effect,
            covariates=covariates,
            distinct=int(usable.sum()),
            share_cut=float(1 - usable.mean()),
        )

    def own_population(self, start: Start, design: Design) -> None:
        last_brood = self.year_effect.years[-1]
        if start.first_year <= last_brood:
            raise InputError(f"{self.label} is fitted up to the brood of {last_brood}. Set first_year after that.")


def _errors(fit: "CurveFit", refits: np.ndarray, seed: int) -> tuple[Ar1, np.ndarray]:
    """For each replicate's refit: the errors that go on from year to year, and the SD of any that do not."""
    estimate = fit._estimate
    data = estimate.data
    count = len(refits)
    zero = np.zeros(count)
    sigma_ratio = np.sqrt(estimate.df / random_generator(seed, 4).chisquare(estimate.df, count))  # sigma is uncertain
    sigma = fit.noise.sigma * sigma_ratio
    residuals = (estimate.response - estimate.design.mean(refits)[0]).T
    if fit.candidate.process == "random-walk":  # alpha is its latest level, from which it walks on
        walk_sigma = fit.noise.walk_sigma * sigma_ratio
        process = Ar1(data.years, np.zeros_like(residuals), mean=zero, rho=np.ones(count), sigma=walk_sigma)
        independent_sigma = sigma
    else:
        process = Ar1(data.years, residuals, mean=zero, rho=np.full(count, fit.noise.rho, float), sigma=sigma)
        independent_sigma = zero
    if fit.candidate.period_effects:  # the errors of other periods are round other curves
        process = replace(process, informed=data.period == data.period[-1])
    return process, independent_sigma
