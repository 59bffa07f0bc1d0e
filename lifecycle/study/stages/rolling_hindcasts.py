"""The [rolling_hindcasts.NAME] parts of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lifecycle.errors import InputError, listing, unknown
from lifecycle.findings.advice import trial_by
from lifecycle.findings.skill import skill
from lifecycle.models.basin.unsampled import UnsampledFit
from lifecycle.models.contract import Fit
from lifecycle.projection import Design, Model
from lifecycle.projection.hindcasts.cut_offs import check_cut_offs, trials_of
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.rolling import scored, subject_of
from lifecycle.projection.hindcasts.subject import Effort, Subject
from lifecycle.projection.histories.history import choose_stocks
from lifecycle.projection.histories.start import Ages
from lifecycle.study.context import Run
from lifecycle.study.data import collecting
from lifecycle.study.settings.projection import ProjectionSettings
from lifecycle.study.settings.rolling_hindcasts import RollingSettings
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages.projection import _ages
from lifecycle.study.stages.projection_fits import PlannedFit, planned_fits
from lifecycle.tags.result import TagFit


def check(study: Study, run: Run) -> None:
    problems: list[str] = []
    for name, settings in study.rolling_hindcasts.items():
        with collecting(problems), _about(name):
            _check_one(settings.fit or name, settings, study, run)
    if problems:
        raise InputError(*problems)


def execute(study: Study, run: Run) -> None:
    from lifecycle.report.sections.projection.skill import add_skill

    tests = {}
    for name, settings in study.rolling_hindcasts.items():
        with _about(name):
            fit = settings.fit or name
            subject = _subject(fit, planned_fits([fit], study, run)[fit].fit(), settings, study, run)
            tests[name] = scored(subject, settings.cut_offs, run.seed_for("rolling hindcast", name), run.progress)
            if study.projection and fit in study.projection.fit_names:
                run.report.trials.append(trial_by(skill(tests[name])))
    add_skill(run.report, tests)


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems = (problem.removeprefix("models: ") for problem in error.problems)
        raise InputError(*(f"[rolling_hindcasts.{name}] {problem}" for problem in problems)) from None


def _check_one(fit: str, settings: RollingSettings, study: Study, run: Run) -> None:
    planned = planned_fits([fit], study, run)[fit]
    sampled = planned.last_year is not None
    idle = {
        "sampler": settings.sampler and not sampled,
        "ages": settings.ages and sampled,
        "passage": settings.passage and (planned.fitted_passage or not planned.takes_passage),
    }
    if any(idle.values()):
        raise InputError(
            f"The fit '{fit}' has no use for {listing(f'`{key}`' for key in filter(idle.get, idle))}. Leave it out."
        )
    if settings.passage and settings.passage not in run.passage:
        raise InputError(unknown("passage model", settings.passage, run.passage))
    if fit in run.fit_names:  # it has been fitted already
        trials_of(_subject(fit, planned.fit(), settings, study, run), settings.cut_offs)
    elif _is_basin(fit, run) and study.basin and run.basin_data:
        unsampled = UnsampledFit(run.basin_data, study.basin.model(study.basin.curve))
        trials_of(_subject(fit, unsampled, settings, study, run), settings.cut_offs)
    else:
        choose_stocks(settings.stocks, {"stocks": planned.stocks})
        counted = planned.broods.dropna(subset="spawners")["brood_year"]
        check_cut_offs(settings.cut_offs, counted.min(), counted.max())


def _is_basin(fit: str, run: Run) -> bool:
    return fit not in run.fit_names and fit.partition(".")[0] == "basin"


def _subject(fit: str, fitted: Fit, settings: RollingSettings, study: Study, run: Run) -> Subject:
    planned = planned_fits([fit], study, run)[fit]
    passage = run.passage[settings.passage] if settings.passage else None
    record = Record(None, tags=_tags(planned, settings, run))
    if _is_basin(fit, run):
        record = replace(record, reconstruction=study.reconstruction)
    elif planned.last_year is None:
        record = replace(record, broods=planned.broods, ages=settings.ages or _stated_ages(fit, study, run))
        if _from_the_returns(fit, study, run):
            record = replace(record, returns=run.returns, reconstruction=None if study.broods else study.reconstruction)
    effort = Effort(settings.sampler.model_dump(exclude_unset=True) if settings.sampler else None, run.workers)
    model = Model(fitted, passage, name=fit, passage_name=settings.passage or planned.fitted_passage or "")
    return subject_of(model, record, _design(fit, settings, study), settings.leads, effort)


def _from_the_returns(fit: str, study: Study, run: Run) -> bool:
    """Whether the study's returns, if it has any, are of this fit's stocks. A curve may have a table of its own."""
    analyses = study.curves.analysis if study.curves and fit not in run.fit_names else ()
    return not any(one.data for one in analyses if f"{fit}.".startswith(f"curves.{one.name}."))


def _tags(planned: PlannedFit, settings: RollingSettings, run: Run) -> TagFit | None:
    return run.tags.get(settings.passage or planned.fitted_passage or "")


def _projection(fit: str, study: Study) -> ProjectionSettings | None:
    """[projection], if it projects this fit: what is tested is then what is used."""
    return study.projection if study.projection and fit in study.projection.fit_names else None


def _stated_ages(fit: str, study: Study, run: Run) -> Ages | None:
    projection = _projection(fit, study)
    return _ages(projection, run) if projection and isinstance(projection.ages, dict) else None


def _design(fit: str, settings: RollingSettings, study: Study) -> Design:
    projection = _projection(fit, study)
    design = projection.design() if projection else Design()
    return design.model_copy(update={"stocks": settings.stocks or design.stocks})
