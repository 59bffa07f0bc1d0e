"""The [curves] part of a study."""

from lifecycle.errors import InputError, NotIdentifiedError, caution, listing
from lifecycle.findings.curves import is_circular
from lifecycle.models import curves
from lifecycle.models.curves.data import stock_data
from lifecycle.models.curves.design import build_design, check_periods
from lifecycle.models.curves.fit import fit_each_stock, split_stocks
from lifecycle.models.curves.leading import each_curve, leading_curves
from lifecycle.models.curves.selection import fit_candidates
from lifecycle.report.sections.curves.checks import add_before_after, add_input_error, add_validation
from lifecycle.report.sections.curves.fits import add_fits
from lifecycle.report.sections.curves.goals import add_goals, add_strays
from lifecycle.report.sections.curves.methods import add_circularity, add_counts, add_methods, add_threshold
from lifecycle.report.sections.curves.results import CurveHeading
from lifecycle.report.sections.curves.stocks import add_stocks
from lifecycle.study.context import Run
from lifecycle.study.settings.curves import AnalysisSettings, CurvesSettings
from lifecycle.study.stages.curves_inputs import CurveInputs, candidates_of, read_inputs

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
        extras += ["basis"] if settings.basis == "mean" else []
        if extras:
            raise InputError(
                f"The curves analysis '{settings.name}' has several stocks, but {listing(extras)} can be "
                "set for only one. Choose it with `stock`."
            )
        return
    data = inputs.data
    build_design(inputs.candidates[0], data)
    check_periods(inputs.candidates, data)
    if settings.strays or (settings.goals and not settings.goals.survivals):
        data.stage.needed_survival(None)
    for doubt in data.stage.doubts(data.spawners, data.recruits):
        caution(f"{data.stock}: {doubt}")
    if settings.validation or settings.before_after or settings.processes != ("independent",):
        data.need_years(f"The curves analysis '{settings.name}'")


def execute(settings: CurvesSettings, run: Run) -> None:
    add_methods(run.report, [c for one in settings.analysis for c in candidates_of(one)])
    for analysis in settings.analysis:
        inputs = read_inputs(analysis, run)
        (_each_stock if inputs.many_stocks else _one_stock)(analysis, inputs, run)


def _heading(settings: AnalysisSettings, subject: str, recruits: str = "adults") -> CurveHeading:
    return CurveHeading(settings.name, settings.title or subject, settings.unit, recruits)


def _each_stock(settings: AnalysisSettings, inputs: CurveInputs, run: Run) -> None:
    heading = _heading(settings, "Each stock's curve")
    table = fit_each_stock(inputs.table, inputs.candidates, inputs.options)
    failed = table.groupby("stock")["reason"].agg(lambda reasons: (reasons != "").all())
    for stock, rows in split_stocks(inputs.table).items():
        if not failed[stock]:  # a stock with no fit has its reason in the table of fits
            for reason, years in stock_data(rows, inputs.candidates, inputs.options).excluded:
                run.report.exclude(heading.title, stock, years, reason)
    add_stocks(run.report, heading, table)


def _one_stock(settings: AnalysisSettings, inputs: CurveInputs, run: Run) -> None:
    run.curves[settings.name] = fits = fit_candidates(inputs.candidates, inputs.data, settings.criterion)
    heading = _heading(settings, fits.best.stock, fits.best.stage.name)
    seed = run.seed_for("curves", settings.name)
    survival = fits.best.stage.survival
    results = leading_curves(fits, settings.basis, survival, settings.within, settings.scenarios, seed)
    add_fits(run.report, heading, results, inputs.options.lags)
    if inputs.counts is not None:
        add_counts(run.report, heading, inputs.counts, settings.relative_success)
    if is_circular(settings.relative_success, settings.hatchery_threshold, settings.covariates):
        add_circularity(run.report, heading, settings.relative_success)
    if settings.hatchery_threshold:
        add_threshold(run.report, heading, settings.hatchery_threshold, fits.best.fitted())
    if settings.before_after:
        table = curves.before_after(inputs.table, settings.before_after, **inputs.rows_only)
        add_before_after(run.report, heading, table, settings.before_after)
    if settings.validation:
        options = settings.validation.model_dump()
        try:
            skill = fits.validate(**options)
        except NotIdentifiedError as error:
            skill = str(error)
        add_validation(run.report, heading, skill, **options)
    if settings.goals:
        priors = settings.goals.model_dump(exclude={"survivals"})
        survivals = settings.goals.survivals or survival or 1.0
        goals = curves.escapement_goals(inputs.table, survivals, seed=seed, **priors, **inputs.rows_only)
        add_goals(run.report, heading, goals, settings.goals.draws)
    if strays := settings.strays:
        steady, varying = {}, {}
        shared = {"effectiveness": strays.effectiveness, "survival": survival or 1.0}
        for label, fit, period in each_curve(fits.leaders()):
            steady[label] = curves.systematic_strays(fit, strays.shares, period=period, **shared)
            varying[label] = curves.random_strays(
                fit, max(strays.shares), period=period, replicates=strays.replicates, seed=seed, **shared
            )
        add_strays(run.report, heading, survival, steady, varying, strays.effectiveness, strays.replicates)
    if settings.input_error and inputs.counts is not None:
        options = settings.input_error.model_dump()
        given = options | settings.model_dump(include={"relative_success"}) | {"seed": seed}
        refits = {
            f.candidate.label: curves.input_error(f, inputs.table, inputs.counts, **given) for f in fits.leaders()
        }
        add_input_error(run.report, heading, refits, **options)
