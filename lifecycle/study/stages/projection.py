"""The [projection] part of a study."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, caution, listing, unknown
from lifecycle.findings.advice import trial_of
from lifecycle.fish.broods import mean_ages
from lifecycle.projection import Action, CovariatePath, Design, Hindcast, Model, Passage, Projection, hindcast
from lifecycle.projection.decision.decisions import choose_measure
from lifecycle.projection.hindcasts import check_last_year
from lifecycle.projection.histories.history import choose_stocks, smolt_age, upriver_stocks
from lifecycle.projection.histories.start import Ages, check_first_year, depensation_of, start_of, starting_population
from lifecycle.projection.plan import check_grid
from lifecycle.projection.scenarios.actions import FUTURE_PASSAGE
from lifecycle.projection.scenarios.conditions import Stream
from lifecycle.projection.scenarios.future import ascents_of
from lifecycle.projection.scenarios.losses import check_losses
from lifecycle.report.document import Topic
from lifecycle.report.sections.projection.unconverged import add_unconverged
from lifecycle.study.context import Run
from lifecycle.study.data import collecting
from lifecycle.study.saved.fits import Checkpoints, save_draws, save_fit, saved_stem
from lifecycle.study.settings.caveats import add_caveats
from lifecycle.study.settings.projection import HindcastSettings, ProjectionSettings
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages.decision import add_decision, check_sweeps
from lifecycle.study.stages.projection_fits import PlannedFit, planned_fits
from lifecycle.support.safe_text import SIMULATED
from lifecycle.validation.tables import TableSpec

_NO_PASSAGE = "none"
_RECOVERY_LEVELS = TableSpec("recovery levels", {"stock": "label", "recovery": "positive"}, key=("stock",))


Planned = dict[str, PlannedFit]


def check(study: Study, run: Run) -> None:
    settings, problems = _settings(study), list[str]()
    with collecting(problems):
        _releases(settings, run)
    with collecting(problems):
        planned = planned_fits(settings.fit_names, study, run)
        settings = _with_recovery_levels(settings, planned, run)
        with collecting(problems):
            _check_grid(settings, planned, run, problems)
        _check_start(settings, planned, run)
        if not problems:
            _rehearse(settings, planned, run)
    with collecting(problems):
        check_sweeps(settings)
    if settings.decision.d_values and not run.passage:
        problems.append("decision.d_values needs a passage model. Add [passage.NAME], or remove d_values.")
    for test in settings.hindcasts.values():
        with collecting(problems):
            _check_hindcast(test, run)
    has_own_tables = settings.fit_names == ["ipm"] and settings.of_one_stock(run.fit_names)
    if run.returns is not None and not has_own_tables:
        check_losses(run.returns, settings)
    if problems:
        raise InputError(*(f"[projection] {problem}" for problem in problems))


def execute(study: Study, run: Run) -> None:
    from lifecycle.report.sections.opening import actions
    from lifecycle.report.sections.projection import hindcasts, methods

    settings = _settings(study)
    planned = planned_fits(settings.fit_names, study, run)
    settings = _with_recovery_levels(settings, planned, run)
    projection = _projection(settings, planned, run)
    # The hindcasts are quick, so one that cannot be made is refused before the long run.
    tests = {name: _hindcast(name, test, settings, run) for name, test in settings.hindcasts.items()}
    where: dict[str, Any] = {"workers": None if run.scheduler else run.workers, "scheduler": run.scheduler}
    where["checkpoints"] = Checkpoints(run.checkpoints) if run.checkpoints else None
    where["progress"] = run.progress
    outcomes = projection.run(**where)
    methods.add_methods(run.report, projection, settings.models, settings.illustrative)
    add_caveats(run.report, settings.caveats, Topic.ACTIONS)
    _attach(settings, run, projection.seed)
    if not projection.converged:
        add_unconverged(run.report, outcomes, settings.weights)
        run.report.answers.append(actions.NOT_CONVERGED)
        return

    add_decision(settings, run, projection, outcomes, where, study.tests.default_test if study.tests else "association")
    if tests:
        hindcasts.add_hindcasts(run.report, tests)
    run.report.trials += [trial_of(tests[name]) for name, test in settings.hindcasts.items() if test.fit in planned]


def _settings(study: Study) -> ProjectionSettings:
    assert study.projection is not None  # or the stage would not run
    return study.projection


def _projection(settings: ProjectionSettings, planned: Planned, run: Run) -> Projection:
    models = []
    for name, passage, fit in _pairs(settings, planned, run):
        table = run.passage.get(passage) if planned[fit].takes_passage and fit not in run.fit_passage else None
        models.append(Model(planned[fit].fit(), table, name=name, passage_name=passage))
    table = _starting_table(planned)
    return Projection(
        models,
        _actions(settings, run),
        settings.hypotheses,
        ages=None if table is None and settings.ages is None else _ages(settings, run),
        design=settings.design(),
        releases=_releases(settings, run),
        broods=table if settings.of_one_stock(run.fit_names) else None,
        seed=run.seed_for("projection"),
        sar_models=run.sar_models,
        futures=_futures(settings, run),
    )


def _futures(settings: ProjectionSettings, run: Run) -> dict[str, CovariatePath]:
    futures = {}
    for name, future in settings.futures.items():
        path = future.path
        if future.series is not None:
            series = run.named_series(future.series)
            if not series.aligned:
                raise InputError(
                    f"[series.{future.series}] is the path of a future but states no lag. Give it the lag of "
                    f"{future.covariate}, or lag = 0 if its years are brood years."
                )
            path = series.by_brood_year().dropna().to_dict()
        futures[name] = CovariatePath(covariate=future.covariate, path=path, sar_model=future.sar_model)
    return futures


def _with_recovery_levels(settings: ProjectionSettings, planned: Planned, run: Run) -> ProjectionSettings:
    """With the file's levels among the standards. Those written in the study come first."""
    if settings.recovery_levels is None:
        return settings
    written = settings.standards.recovery or {}
    if not isinstance(written, dict):
        raise InputError("standards.recovery is one level for all stocks. Beside recovery_levels, give it by stock.")
    filed = run.read(settings.recovery_levels, _RECOVERY_LEVELS).set_index("stock")["recovery"].astype(float).to_dict()
    fitted = {stock for fit in planned.values() for stock in fit.stocks}
    levels = {stock: level for stock, level in filed.items() if stock in fitted}  # a file may cover a wider region
    if not levels:
        raise InputError(f"recovery_levels has none of the stocks {listing(sorted(fitted))}. Match them with `names`.")
    standards = settings.standards.model_copy(update={"recovery": levels | written})
    return settings.model_copy(update={"standards": standards})


def _starting_table(planned: Planned) -> pd.DataFrame | None:
    """None if every fit starts from its own states."""
    return next((fit.broods for fit in planned.values() if fit.last_year is None), None)


def _passage_names(settings: ProjectionSettings, planned: Planned, run: Run) -> list[str]:
    if absent := [name for name in settings.passage or () if name not in run.passage]:
        raise InputError(*(unknown("passage model", name, run.passage) for name in absent))
    usual = run.passage if any(fit.takes_passage for fit in planned.values()) else None
    return list(settings.passage or usual or [_NO_PASSAGE])


def _pairs(settings: ProjectionSettings, planned: Planned, run: Run) -> list[tuple[str, str, str]]:
    """Each life-cycle model and passage model, with its fit. A fit serves them all, unless it was fitted to one."""
    passages = _passage_names(settings, planned, run)
    if unused := [name for name, fit in planned.items() if fit.fitted_passage not in (None, *passages)]:
        raise InputError(f"models: the passage model of {listing(unused)} is not under `passage`. Add it there.")
    return [
        (name, passage, fit)
        for name, fits in settings.models.items()
        for passage in passages
        for fit in fits
        if planned[fit].fitted_passage in (None, passage)
    ]


def _check_grid(settings: ProjectionSettings, planned: Planned, run: Run, problems: list[str]) -> None:
    passages = _passage_names(settings, planned, run)
    levels = {"hypothesis": settings.hypotheses, "passage_model": passages, "life_cycle_model": settings.models}
    if settings.futures:
        levels["future"] = settings.futures
    with collecting(problems):
        settings.weights.of({factor: list(names) for factor, names in levels.items()})
    check_grid([(name, passage) for name, passage, _ in _pairs(settings, planned, run)], _actions(settings, run))


def _model(run: Run, fit: str, passage: str | None) -> Model:
    """A least-squares fit alone, for its hindcast."""
    if fit in run.fit_passage:
        return Model(run.fits[fit], passage_name=run.fit_passage[fit])
    return Model(run.fits[fit], run.passage.get(passage or ""), passage_name=passage or _NO_PASSAGE)


def _actions(settings: ProjectionSettings, run: Run) -> dict[str, Action]:
    """With each passage file turned into values. Those written in the study for that model come first."""
    actions = {}
    for name, action in settings.actions.items():
        by_model = dict(action.by_passage_model)
        for model, source in action.passage_files.items():
            table = run.read(source, FUTURE_PASSAGE)
            filed = Passage.from_table(table, smolt_age=smolt_age(run.passage.get(model)))
            by_model[model] = by_model.get(model, Passage()).over(filed)
        fields = {key: getattr(action, key) for key in Action.model_fields if key != "by_passage_model"}
        actions[name] = Action(**fields, by_passage_model=by_model)
    return actions


def _ages(settings: ProjectionSettings, run: Run, until: int | None = None) -> Ages:
    ages: Any = settings.ages
    if isinstance(ages, dict):
        if not any(isinstance(shares, dict) for shares in ages.values()):
            return ages
        return pd.DataFrame.from_dict(ages, orient="index").fillna(0.0)  # an age that is not named has no fish
    if run.returns is None:
        raise InputError(
            "The study has no returns to take ages from. Add ages = {4 = 0.6, 5 = 0.4}, with your own shares."
        )
    return mean_ages(run.returns if until is None else run.returns[run.returns["year"] <= until], ages=ages or run.ages)


def _releases(settings: ProjectionSettings, run: Run) -> pd.Series | None:
    return run.named_series(settings.releases).by_brood_year() if settings.releases else None


def _check_start(settings: ProjectionSettings, planned: Planned, run: Run) -> None:
    stocks = choose_stocks(settings.stocks, {f"stocks of '{name}'": fit.stocks for name, fit in planned.items()})
    table, last_years = _starting_table(planned), [fit.last_year for fit in planned.values() if fit.last_year]
    start = start_of(next(iter(planned.values())).broods if table is None else table, stocks, settings, last_years)
    if table is not None:
        starting_population(start, _ages(settings, run))
    for name, fit in planned.items():
        if fit.last_year:
            check_first_year(f"The fit '{name}'", fit.last_year, start)
    depensation_of(start, settings)
    for name in settings.actions:
        ascents_of(name, settings.actions, settings, start, lambda: np.zeros((len(stocks), 1)))
    choose_measure(settings.decision.metric, settings.decision.stock, start)


def _rehearse(settings: ProjectionSettings, planned: Planned, run: Run) -> None:
    """Sampling takes minutes, so the actions and hypotheses are first tried on stand-ins for the fits."""
    stand_ins = {name: replace(fit, fit=fit.stand_in) for name, fit in planned.items() if fit.stand_in}
    stand_ins |= {name: fit for name, fit in planned.items() if name in run.fits}  # these are fitted already
    models = {name: fits for name, fits in settings.models.items() if set(fits) <= set(stand_ins)}
    if not models:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # a setting may be meant for another model
        trial = _projection(settings.model_copy(update={"models": models, "replicates": 2}), stand_ins, run)
    if len(models) == len(settings.models):
        for doubt in trial._doubts:
            caution(doubt)


def _check_hindcast(test: HindcastSettings, run: Run) -> None:
    if test.fit not in run.fit_names or (broods := run.broods) is None:
        raise InputError(f"hindcasts: {unknown('Delta or Alpha fit', test.fit, run.fit_names)}")
    if test.passage is not None and test.passage not in run.passage:
        raise InputError(f"hindcasts: {unknown('passage model', test.passage, run.passage)}")
    if test.passage is not None and run.fit_passage.get(test.fit, test.passage) != test.passage:
        raise InputError(f"hindcasts: the fit '{test.fit}' has its own passage model. Leave `passage` out.")
    choose_stocks(test.stocks, {"hindcasts": upriver_stocks(broods)})
    check_last_year(test.last_year, broods.loc[broods["spawners"].notna(), "brood_year"])


def _hindcast(name: str, test: HindcastSettings, settings: ProjectionSettings, run: Run) -> Hindcast:
    own = {"stocks": test.stocks, "reference_years": test.reference_years, "first_year": None, "years": Design().years}
    return hindcast(
        _model(run, test.fit, test.passage),
        test.last_year,
        ages=_ages(settings, run, test.last_year),
        design=settings.design().model_copy(update=own),
        returns=run.returns,
        seed=run.seed_for("hindcast", name),
    )


def _attach(settings: ProjectionSettings, run: Run, seed: int) -> None:
    """The projected least-squares fits, and on request the very draws that the replicates took."""
    for number, name in enumerate([name for name in settings.fit_names if name in run.fits], 1):
        fit = run.fits[name]
        note = f"The fit '{name}'. {SIMULATED}" if run.report.simulated else f"The fit '{name}'."
        stem = saved_stem(number, name)
        run.report.attachments[f"{stem}.json"] = partial(save_fit, fit, note=note)
        if settings.save_draws:
            draws = Model(fit).draws(settings.replicates, Stream.POSTERIOR.seed(seed))
            run.report.attachments[f"{stem}-draws.npz"] = partial(save_draws, draws, note=note)
