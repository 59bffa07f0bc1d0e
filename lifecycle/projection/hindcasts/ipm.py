"""The integrated population model, sampled again from the counts up to a cut-off."""

from dataclasses import replace
from typing import Any

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.bayes.settings import Sampler
from lifecycle.models.ipm.data import IpmData, prepare
from lifecycle.models.ipm.fit import check_ready, fit_prepared
from lifecycle.models.ipm.priors import scaled
from lifecycle.models.ipm.result import IpmFit
from lifecycle.models.ipm.settings import Priors
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.state_space import StateSpaceSubject
from lifecycle.projection.hindcasts.subject import Trial
from lifecycle.projection.histories.ipm import IPM_STOCK, check_ipm
from lifecycle.projection.model import Model


class IpmSubject(StateSpaceSubject):
    fit_type = IpmFit
    method = "ipm"

    @staticmethod
    def record_of(fit: Any, given: Record) -> Record:
        data = fit.posterior.data
        check_ipm(fit.posterior.model.curve, data)
        table = {"stock": IPM_STOCK, "year": data.years, "spawners": data.escapement, "catch": data.catch}
        ages = {f"age_{age}": data.age_counts[:, i] for i, age in enumerate(data.ages)}
        return replace(given, returns=pd.DataFrame(table | ages))

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        posterior = self.model.fit.posterior
        early = self.record.returns_until(cut_off)
        if pd.isna(early["spawners"].iloc[-1]):
            raise InputError(f"The stock has no count for {cut_off}.")
        covariates, notes = _covariates_until(posterior.data, cut_off)
        priors = _unscaled(posterior.model.priors, posterior.data)
        model = posterior.model.model_copy(update={"years": None, "priors": priors})
        escapement = early[["year", "spawners"]].rename(columns={"spawners": "escapement"})
        ages = early.filter(regex=r"^(year|age_\d+)$")
        data = prepare(escapement, early[["year", "catch"]], ages, covariates, None, model)
        sampler = self.sampler(Sampler)
        check_ready(data, model, sampler)

        def refit(seed: int) -> Model:
            def fit_with(how: Sampler) -> IpmFit:
                return fit_prepared(data, model, how, seed, self.effort.workers, False, posterior.simulated)

            return replace(self.model, fit=self.settled(fit_with, sampler))

        return Trial(cut_off, int(data.brood_years[-1]), stocks, {}, refit, notes=notes)


def _covariates_until(data: IpmData, cut_off: int) -> tuple[pd.DataFrame | None, tuple[str, ...]]:
    """By brood year, and a note if a lag reaches past the cut-off."""
    if not data.covariates.names:
        return None, ()
    broods = data.years[data.years <= cut_off - data.ages[0]]
    later = broods[:, None] + data.covariates.lags.to_numpy() > cut_off
    known = data.covariates.values.reindex(broods).mask(later)
    table = known.fillna(known.mean()).rename_axis("brood_year").reset_index()
    if not later.any():
        return table, ()
    return table, ("A covariate whose lag reaches past the cut-off is at its mean for those last broods.",)


def _unscaled(priors: Priors, data: IpmData) -> Priors:
    """Without the values that were taken from the whole record, so that a refit takes them from its own years."""
    from_data = scaled(Priors(), data)
    taken = [
        name for name, default in Priors() if default is None and getattr(priors, name) == getattr(from_data, name)
    ]
    return priors.model_copy(update=dict.fromkeys(taken))
