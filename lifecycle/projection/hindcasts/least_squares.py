"""Delta and Alpha, and a single stock's curve, fitted again to the broods that were complete at a cut-off."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.curves.data import StockData
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.selection import fit_candidate
from lifecycle.models.delta import DeltaFit
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.subject import FEWEST_BROODS, Subject, Trial, remaining, without_a_start
from lifecycle.projection.histories.curve import CurveHistory

_KEY = ["stock", "brood_year"]


def long_enough(
    fit: Any, broods: pd.DataFrame, stocks: Iterable[str], cut_off: int
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows of `broods`, as they stood, that a Delta or Alpha model is fitted to again.

    Those of `stocks` that have too few complete broods for it are also given, with the reason.
    """
    fitted = broods.dropna(subset="recruits").merge(fit.data[_KEY], on=_KEY)
    counts = fitted["stock"].value_counts()
    enough = counts.index[counts >= FEWEST_BROODS]
    reason = f"fewer than {FEWEST_BROODS} fitted broods were complete by {cut_off}"
    return broods[broods["stock"].isin(enough)], {stock: reason for stock in stocks if stock not in enough}


class DeltaSubject(Subject):
    fit_type: ClassVar[Any] = DeltaFit
    method = "delta"

    @staticmethod
    def record_of(fit: Any, given: Record) -> Record:
        if given.broods is not None:
            return given
        return replace(given, broods=fit.broods)

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        broods = self.record.broods_until(cut_off)
        ages = self.record.ages_until(cut_off)
        to_fit, too_short = long_enough(self.model.fit, broods, stocks, cut_off)
        left_out = without_a_start(broods, ages, stocks, cut_off) | too_short
        stocks = remaining(stocks, left_out)
        passage = self.record.passage_until(self.model.passage, cut_off)
        refitted = self.model.refitted(broods=to_fit, passage=passage)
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
        if given.broods is not None:
            return given
        return replace(given, broods=CurveHistory.broods_of(fit))

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        candidate = self.model.fit.candidate
        data = self.model.fit._estimate.data
        broods = self.record.broods_until(cut_off)
        ages = self.record.ages_until(cut_off)
        stocks = remaining(stocks, without_a_start(broods, ages, stocks, cut_off))
        own = broods[broods["stock"] == data.stock].set_index("brood_year")["recruits"]
        recruits = own.reindex(data.years).to_numpy(float)
        usable = recruits >= 0 if candidate.errors == "additive" else recruits > 0
        if usable.sum() < FEWEST_BROODS:
            raise InputError(f"Fewer than {FEWEST_BROODS} fitted broods were complete by {cut_off}.")
        early = _periods_so_far(replace(data, recruits=recruits).take(usable))
        if len(early.periods) == 1:
            candidate = replace(candidate, period_effects=())
        refitted = replace(self.model, fit=fit_candidate(candidate, early))
        trial = Trial(cut_off, int(early.years[-1]), stocks, {}, lambda _: refitted, broods, ages)
        self.rehearse(trial, refitted)
        return trial


def _periods_so_far(data: StockData) -> StockData:
    """Without the periods that have no brood left."""
    present, period = np.unique(data.period, return_inverse=True)
    return replace(data, period=period, periods=tuple(data.periods[i] for i in present))
