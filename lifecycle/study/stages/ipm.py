"""The [ipm] part of a study: the integrated population model of one stock."""

import warnings
from functools import cache
from typing import Annotated, NamedTuple, Self

import pandas as pd
from pydantic import model_validator

from lifecycle.errors import InputError, LifecycleWarning, caution, listing, unknown
from lifecycle.inputs.options import OneOrMore, Source
from lifecycle.models.bayes.settings import Sampler
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.checks import predictive_checks
from lifecycle.models.ipm.compare import comparison, effects_by_errors
from lifecycle.models.ipm.covariates import yearly_table
from lifecycle.models.ipm.data import AGES, CATCH, ESCAPEMENT, IpmData, prepare
from lifecycle.models.ipm.fit import check_ready, fit_prepared
from lifecycle.models.ipm.forecast import ForecastScenario, check_scenario, forecast
from lifecycle.models.ipm.settings import CURVES, Curve, Errors, IpmModel
from lifecycle.models.ipm.survival import align_survival, correlate_errors
from lifecycle.study.context import Run
from lifecycle.study.data import collecting
from lifecycle.validation.tables import TableSpec, stacked

_COVARIATES = TableSpec("covariates", {}, {"year": "year", "brood_year": "year"})


class IpmSettings(IpmModel):
    stock: str = "the stock"
    escapement: Source
    catch: Source
    ages: Source
    covariates: Source | None = None
    lags: dict[str, int] = {}  # of the columns of `covariates`
    units: dict[str, str] = {}
    series: Annotated[tuple[str, ...], OneOrMore] = ()  # further covariates, from [series.NAME]
    survival: str | None = None  # the series to correlate with the process errors
    also_errors: Annotated[tuple[Errors, ...], OneOrMore] = ()
    compare: bool = False
    forecasts: dict[str, ForecastScenario] = {}
    sampler: Sampler = Sampler()

    @model_validator(mode="after")
    def _one_horizon(self) -> Self:
        if len({scenario.years for scenario in self.forecasts.values()}) > 1:
            raise ValueError("give every forecast the same `years`, so that they share their random numbers")
        return self


class _Inputs(NamedTuple):
    model: IpmModel
    data: IpmData
    without_covariates: IpmData
    survival: pd.Series | None


def check(settings: IpmSettings, run: Run) -> None:
    read_inputs(settings, run)


def execute(settings: IpmSettings, run: Run) -> None:
    inputs = read_inputs(settings, run)

    @cache  # a model that is both asked for and compared is fitted once
    def fit(curve: Curve, errors: Errors, covariates: bool) -> IpmFit:
        data = inputs.data if covariates else inputs.without_covariates
        model = inputs.model.model_copy(update={"curve": curve, "errors": errors})
        seed = run.seed_for("ipm", curve, errors, covariates)
        return fit_prepared(data, model, settings.sampler, seed, run.workers, run.progress, run.report.simulated)

    has_covariates = bool(inputs.data.covariates.names)
    by_errors = {e: fit(settings.curve, e, has_covariates) for e in (settings.errors, *settings.also_errors)}
    compared = [
        fit(curve, settings.errors, covariates)
        for covariates in dict.fromkeys([has_covariates, False])
        for curve in CURVES
        if settings.compare
    ]
    run.ipm = main = by_errors[settings.errors]
    for text in main.caveats():
        caution(text)
    for other in dict.fromkeys([*by_errors.values(), *compared]):
        if other is not main and not other.converged:
            caution(f"{other.name}: {other.diagnostics}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED", LifecycleWarning)  # said above, and again by each table
        _report(settings, run, list(by_errors.values()), compared, inputs.survival)


def _report(
    settings: IpmSettings, run: Run, fits: list[IpmFit], compared: list[IpmFit], survival: pd.Series | None
) -> None:
    from lifecycle.report.sections import ipm as sections

    main, posterior, seed = fits[0], fits[0].posterior, run.seed_for("ipm", "checks")
    units = {name: run.named_series(name).unit for name in settings.series} | settings.units
    analysis = sections.IpmAnalysis(settings.stock, main, fits, effects_by_errors(fits), units, settings.sampler)
    sections.add_fit(run.report, analysis, predictive_checks(posterior, seed), seed)
    if survival is not None and settings.survival:
        series, table = run.named_series(settings.survival), correlate_errors(posterior, survival)
        sections.add_survival(run.report, main, table, survival, settings.survival, series.lag, series.unit)
    if compared:
        sections.add_comparison(run.report, compared, *comparison(compared))
    if scenarios := settings.forecasts:
        seed = run.seed_for("ipm", "forecasts")
        table = stacked({name: forecast(posterior, scenario, seed) for name, scenario in scenarios.items()}, "scenario")
        cautions = [text for scenario in scenarios.values() for text in check_scenario(scenario, posterior.data)]
        sections.add_forecasts(run.report, main, scenarios, table, cautions)


def read_inputs(settings: IpmSettings, run: Run) -> _Inputs:
    problems: list[str] = []
    tables, covariates, lags = [], None, settings.lags
    for source, spec in ((settings.escapement, ESCAPEMENT), (settings.catch, CATCH), (settings.ages, AGES)):
        with collecting(problems):
            tables.append(run.read(source, spec))
    with collecting(problems):
        covariates, lags = _covariates(settings, run)
    if problems:
        raise InputError(*problems)
    escapement, catch, ages = tables
    model = IpmModel(**{name: getattr(settings, name) for name in IpmModel.model_fields})
    data = prepare(escapement, catch, ages, covariates, lags, model, settings.stock)
    for name in settings.units:
        if name not in data.covariates.names:
            raise InputError(f"[ipm] units: {unknown('covariate', name, data.covariates.names)}")
    for scenario in settings.forecasts.values():
        check_scenario(scenario, data)
    survival = None
    if settings.survival:
        series = run.named_series(settings.survival)
        survival = align_survival(series.values, series.lag, data)
    check_ready(data, model, settings.sampler)
    return _Inputs(model, data, prepare(escapement, catch, ages, None, None, model), survival)


def _covariates(settings: IpmSettings, run: Run) -> tuple[pd.DataFrame | None, dict[str, int]]:
    """The file's columns and the named series as one table, and the lag of each."""
    frame = run.read(settings.covariates, _COVARIATES) if settings.covariates else None
    if not settings.series:
        return frame, settings.lags
    named = {name: run.named_series(name) for name in settings.series}
    from_file = pd.DataFrame() if frame is None else yearly_table(frame, "covariates")
    if twice := [name for name in named if name in from_file or name in settings.lags]:
        raise InputError(
            f"[ipm]: {listing(twice)} is in `series`, and also in `lags` or the covariates file. "
            "A series takes its values and its lag from its own [series] table: remove the other."
        )
    columns = dict(from_file.items()) | {name: series.values for name, series in named.items()}
    table = pd.DataFrame(columns).rename_axis("year").reset_index()
    table.attrs = {"source": "[ipm] covariates"}
    return table, settings.lags | {name: series.lag for name, series in named.items()}
