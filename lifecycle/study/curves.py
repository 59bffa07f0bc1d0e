"""The [curves] part of a study."""

from collections.abc import Callable

import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing
from lifecycle.models import curves
from lifecycle.models.curves.data import stock_data
from lifecycle.models.curves.design import build_design, check_periods
from lifecycle.models.curves.fit import split_stocks
from lifecycle.report.sections import curves as sections
from lifecycle.report.sections.curves import CurveResults, Heading
from lifecycle.study.context import Run
from lifecycle.study.curves_inputs import CurveInputs, candidates_of, read_inputs
from lifecycle.study.curves_settings import AnalysisSettings, CurvesSettings

__all__ = ["CurvesSettings", "check", "execute"]

_ONE_STOCK = (
    *("period_starts", "period_column", "hatchery_threshold", "scenarios", "before_after", "within"),
    *("validation", "goals", "strays", "input_error"),
)


def check(settings: CurvesSettings, run: Run) -> None:
    problems: list[str] = []
    for analysis in settings.analysis:
        try:
            _check_one(analysis, read_inputs(analysis, run))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _check_one(settings: AnalysisSettings, inputs: CurveInputs) -> None:
    if inputs.many_stocks:
        extras = [key for key in _ONE_STOCK if getattr(settings, key)]
        extras += ["basis"] * (settings.basis == "mean") + ["recruits"] * (settings.recruits == "smolts")
        if extras:
            raise InputError(
                f"The curves analysis '{settings.name}' has several stocks, but {listing(extras)} can be "
                "set for only one. Choose it with `stock`."
            )
        return
    data = stock_data(inputs.table, inputs.candidates, **inputs.options)
    build_design(inputs.candidates[0], data)
    check_periods(inputs.candidates, data)
    if settings.validation or settings.before_after or settings.processes != ("independent",):
        data.need_years(f"The curves analysis '{settings.name}'")


def execute(settings: CurvesSettings, run: Run) -> None:
    sections.add_methods(run.report, [c for one in settings.analysis for c in candidates_of(one)])
    for analysis in settings.analysis:
        inputs = read_inputs(analysis, run)
        (_each_stock if inputs.many_stocks else _one_stock)(analysis, inputs, run)


def _heading(settings: AnalysisSettings, subject: str) -> Heading:
    return Heading(settings.name, settings.title or subject, settings.unit, settings.recruits)


def _each_stock(settings: AnalysisSettings, inputs: CurveInputs, run: Run) -> None:
    heading = _heading(settings, "Each stock's curve")
    table = curves.fit_stocks(inputs.table, inputs.candidates, **inputs.options)
    failed = table.groupby("stock")["reason"].agg(lambda reasons: (reasons != "").all())
    for stock, rows in split_stocks(inputs.table).items():
        if not failed[stock]:  # a stock with no fit has its reason in the table of fits
            for reason, years in stock_data(rows, inputs.candidates, **inputs.options).excluded:
                run.report.exclude(heading.title, stock, years, reason)
    sections.add_stocks(run.report, heading, table)


def _one_stock(settings: AnalysisSettings, inputs: CurveInputs, run: Run) -> None:
    fits = curves.compare_curves(inputs.table, inputs.candidates, criterion=settings.criterion, **inputs.options)
    heading, seed = _heading(settings, fits.best.stock), run.seed_for("curves", settings.name)
    survival = settings.survival or (1.0 if settings.recruits == "adults" else None)
    results = CurveResults(heading, fits, settings.basis, survival, settings.within, seed)
    sections.add_fits(run.report, results, settings.scenarios, inputs.options["lags"])
    if inputs.counts is not None:
        sections.add_counts(run.report, heading, inputs.counts, settings.relative_success)
    if settings.relative_success and (settings.hatchery_threshold or "hatchery_spawners" in settings.covariates):
        sections.add_circularity(run.report, heading, settings.relative_success)
    if settings.hatchery_threshold:
        sections.add_threshold(run.report, heading, settings.hatchery_threshold, fits.best.fitted())
    if settings.before_after:
        table = curves.before_after(inputs.table, settings.before_after, **inputs.rows_only)
        sections.add_before_after(run.report, heading, table, settings.before_after)
    if settings.validation:
        options = settings.validation.model_dump()
        sections.add_validation(run.report, heading, _or_reason(lambda: fits.validate(**options)), **options)
    if settings.goals:
        priors = settings.goals.model_dump(exclude={"survivals"})
        survivals = settings.goals.survivals or survival or 1.0
        goals = curves.escapement_goals(inputs.table, survivals, seed=seed, **priors, **inputs.rows_only)
        sections.add_goals(run.report, heading, goals, settings.goals.draws)
    _strays(settings, results, run)
    _input_error(settings, inputs, results, run)


def _or_reason(compute: Callable[[], pd.DataFrame]) -> pd.DataFrame | str:
    try:
        return compute()
    except NotIdentifiedError as error:
        return str(error)


def _strays(settings: AnalysisSettings, results: CurveResults, run: Run) -> None:
    if not (strays := settings.strays):
        return
    steady, varying = {}, {}
    for label, fit, period in results.curves():
        shared = {"effectiveness": strays.effectiveness, "survival": results.survival or 1.0}
        steady[label] = curves.systematic_strays(fit, strays.shares, period=period, **shared)
        varying[label] = curves.random_strays(
            fit, max(strays.shares), period=period, replicates=strays.replicates, seed=results.seed, **shared
        )
    sections.add_strays(run.report, results, steady, varying, strays.effectiveness, strays.replicates)


def _input_error(settings: AnalysisSettings, inputs: CurveInputs, results: CurveResults, run: Run) -> None:
    if not settings.input_error or inputs.counts is None:
        return
    options = settings.input_error.model_dump()
    tables = {
        fit.candidate.label: curves.input_error(
            fit,
            inputs.table,
            inputs.counts,
            relative_success=settings.relative_success,
            seed=results.seed,
            **options,
        )
        for fit in results.leaders
    }
    sections.add_input_error(run.report, results.heading, tables, **options)
