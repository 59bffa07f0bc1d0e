"""The fits that [projection] may name, and what is known of each before anything is fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.models.basin.unsampled import UnsampledFit
from lifecycle.models.curves.data import YEAR_COLUMNS, find_column
from lifecycle.projection.histories import basin as basin_history, ipm as ipm_history
from lifecycle.projection.histories.curve import why_not_projected
from lifecycle.projection.histories.history import upriver_stocks
from lifecycle.study.context import Run
from lifecycle.study.settings.basin import BasinSettings
from lifecycle.study.settings.curves import AnalysisSettings
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages import ipm
from lifecycle.study.stages.curves_inputs import candidates_of, read_inputs
from lifecycle.validation.tables import BROODS, name_key, validate


@dataclass(frozen=True, eq=False)
class PlannedFit:
    fit: Callable[[], Any]  # once its stage has run
    stocks: list[str]
    broods: pd.DataFrame  # with at least each stock's spawners by year
    last_year: int | None = None  # of a fit that has its own states and ages
    takes_passage: bool = True
    fitted_passage: str | None = None  # the only passage model that it goes with
    stand_in: Callable[[], Any] | None = None  # for a slow fit: one that shows the projection's mistakes beforehand


def planned_fits(names: list[str], study: Study, run: Run) -> dict[str, PlannedFit]:
    """A Delta or Alpha fit keeps its name, even if that is 'basin'."""
    known: dict[str, Callable[[], PlannedFit]] = {}
    if study.basin:
        known["basin"] = partial(_basin, study.basin, study.basin.curve, run)
        known |= {f"basin.{curve}": partial(_basin, study.basin, curve, run) for curve in study.basin.curves}
    if study.ipm:
        known["ipm"] = partial(_ipm, study.ipm, run)
    for analysis in study.curves.analysis if study.curves else ():
        known[f"curves.{analysis.name}"] = partial(_curve, analysis, None, run)
        known |= {f"curves.{analysis.name}.{form}": partial(_curve, analysis, form, run) for form in analysis.models}
    known |= {name: partial(_least_squares, name, run) for name in run.fit_names}
    if absent := [name for name in names if name not in known]:
        raise InputError(*(f"models: {unknown('fit', name, known)}" for name in absent))
    return {name: known[name]() for name in names}


def _least_squares(name: str, run: Run) -> PlannedFit:
    if run.broods is None:
        raise InputError(f"models: '{name}' needs spawners to start from. Add [broods] or [[returns]].")
    passage = run.fit_passage.get(name)
    return PlannedFit(lambda: run.fits[name], upriver_stocks(run.broods), run.broods, fitted_passage=passage)


def _basin(settings: BasinSettings, curve: str, run: Run) -> PlannedFit:
    if (data := run.basin_data) is None:
        raise InputError("models: the basin model cannot be projected until [basin] is mended.")
    stocks, counts = basin_history.projected_stocks(data), basin_history.counts_of(data)
    last_year, takes_passage = int(data.years[-1]), basin_history.holds_passage(data)
    stand_in = partial(UnsampledFit, data, settings.model(curve))
    return PlannedFit(lambda: run.basin[curve], stocks, counts, last_year, takes_passage, settings.offset, stand_in)


def _ipm(settings: ipm.IpmSettings, run: Run) -> PlannedFit:
    data = ipm.read_inputs(settings, run).data
    ipm_history.check_ipm(settings.curve, data)
    counts = ipm_history.counts_of(data)
    return PlannedFit(lambda: run.ipm, [ipm_history.IPM_STOCK], counts, int(data.years[-1]), takes_passage=False)


def _curve(settings: AnalysisSettings, form: str | None, run: Run) -> PlannedFit:
    """The analysis's best fit, or its best of one form. It starts from the whole table, broods at sea included."""
    inputs, name = read_inputs(settings, run), f"the curves analysis '{settings.name}'"
    if inputs.many_stocks:
        raise InputError(f"models: {name} has several stocks. Choose one with its `stock`.")
    stage = inputs.data.stage.name
    if stage != "adults":
        raise InputError(f"models: the recruits of {name} are {stage}, and a projection needs a curve of adults.")
    candidates = [one for one in candidates_of(settings) if form in (None, one.model)]
    if all(map(why_not_projected, candidates)):
        raise InputError(f"models: {why_not_projected(candidates[0])}")
    data, table = inputs.data, inputs.table
    data.need_years("A projection")
    if stock := find_column(table, "stock"):
        table = table[table[stock].astype(str).map(name_key) == name_key(data.stock)]
    columns = {"brood_year": YEAR_COLUMNS, "spawners": ["spawners"], "recruits": ["recruits"]}
    broods = pd.DataFrame({name: table[find_column(table, *spelt)] for name, spelt in columns.items()})

    def best() -> Any:
        fits = [fit for fit in run.curves[settings.name].fits if fit.candidate in candidates]
        if not (fits := [fit for fit in fits if not why_not_projected(fit.candidate)]):
            raise InputError(f"[projection] models: {name} has no such curve that could be fitted. Name another.")
        return replace(run.curves[settings.name], fits=fits).best

    return PlannedFit(best, [data.stock], validate(broods.assign(stock=data.stock), BROODS), takes_passage=False)
