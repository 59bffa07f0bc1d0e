"""Delta and Alpha, and a single stock's curve, fitted again to the broods that were complete at a cut-off."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lifecycle.errors import InputError
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.curves.data import StockData
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.selection import fit_candidate
from lifecycle.models.delta import DeltaFit
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.single import FEWEST_BROODS
from lifecycle.projection.hindcasts.subject import Subject, Trial, remaining, without_a_start
from lifecycle.projection.histories.curve import CurveHistory

_KEY = ["stock", "brood_year"]


class DeltaSubject(Subject):
    fit_type: ClassVar[Any] = DeltaFit
    method = "delta"

    @staticmethod
    def record_of(fit: Any, given: Record) -> Record:
        return replace(given, broods=fit.broods) if given.broods is None else given

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        fit, broods, ages = self.model.fit, self.record.broods_until(cut_off), self.record.ages_until(cut_off)
        fitted = broods.dropna(subset="recruits").merge(fit.data[_KEY], on=_KEY)
        enough = fitted["stock"].value_counts().loc[lambda count: count >= FEWEST_BROODS].index
        few = f"fewer than {FEWEST_BROODS} fitted broods were complete by {cut_off}"
        left_out = without_a_start(broods, ages, stocks, cut_off) | {s: few for s in stocks if s not in enough}
        stocks, passage = remaining(stocks, left_out), self.record.passage_until(self.model.passage, cut_off)
        refitted = self.model.refitted(broods=broods[broods["stock"].isin(enough)], passage=passage)
        trial = Trial(cut_off, int(max(refitted.fit.years)), stocks, left_out, lambda _: refitted, broods, ages)
        years = self.rehearse(trial, refitted).reference_years
        if len(years) < FEWEST_BROODS and not self.design.reference_years:
            raise InputError(f"It has {len(years)} reference years to draw the future from, and needs {FEWEST_BROODS}.")
        return trial


class AlphaSubject(DeltaSubject):
    fit_type = AlphaFit
    method = "alpha"


class CurveSubject(Subject):
    fit_type = CurveFit
    method = "curve"

    @staticmethod
    def record_of(fit: Any, given: Record) -> Record:
        return replace(given, broods=CurveHistory.broods_of(fit)) if given.broods is None else given

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        fit, broods, ages = self.model.fit, self.record.broods_until(cut_off), self.record.ages_until(cut_off)
        stocks, data = remaining(stocks, without_a_start(broods, ages, stocks, cut_off)), fit._estimate.data
        own = broods[broods["stock"] == data.stock].set_index("brood_year")["recruits"]
        recruits = own.reindex(data.years).to_numpy(float)
        usable = recruits >= 0 if fit.candidate.errors == "additive" else recruits > 0
        if usable.sum() < FEWEST_BROODS:
            raise InputError(f"Fewer than {FEWEST_BROODS} fitted broods were complete by {cut_off}.")
        early, candidate = _periods_so_far(replace(data, recruits=recruits).take(usable)), fit.candidate
        if len(early.periods) == 1:
            candidate = replace(candidate, period_effects=())
        refitted = replace(self.model, fit=fit_candidate(candidate, early))
        trial = Trial(cut_off, int(early.years[-1]), stocks, {}, lambda _: refitted, broods, ages)
        self.rehearse(trial, refitted)
        return trial


def _periods_so_far(data: StockData) -> StockData:
    present, period = np.unique(data.period, return_inverse=True)
    return replace(data, period=period, periods=tuple(data.periods[i] for i in present))
