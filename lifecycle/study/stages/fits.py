"""The [delta.NAME] and [alpha.NAME] parts of a study."""

from functools import partial
from typing import Annotated, Literal, cast

import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, listing, unknown
from lifecycle.findings.unexplained import delta_lines
from lifecycle.fish.mortality import extra_mortality
from lifecycle.hypotheses.comparison import rankings
from lifecycle.hypotheses.coverage import interval_coverage
from lifecycle.models.alpha import AlphaFit, fit_alpha
from lifecycle.models.delta import DeltaFit, fit_delta
from lifecycle.report import names as plain_names
from lifecycle.report.pictures import start_drawing
from lifecycle.report.sections import fits as sections, mortality as mortality_sections
from lifecycle.study.context import Run
from lifecycle.support.settings import Settings, Year, YearSpan
from lifecycle.support.workers import spread

_COVERAGE_RUNS, _COVERAGE_BROODS = 200, 10_000  # by default, so many runs for a fit of up to so many broods


class DeltaSettings(Settings):
    mu_from: Year | None = None
    mu_periods: tuple[YearSpan, ...] | None = None
    shared_a: bool = False
    dam_mortality: Literal["estimate", "none"] | Annotated[float, Field(ge=0)] | None = None
    years: YearSpan | None = None
    drop_zeros: bool = False
    passage: tuple[str, ...] | str | None = None  # by default, every passage model
    coverage_runs: int | None = Field(default=None, ge=0, le=10_000)

    def fit(self, name: str, broods: pd.DataFrame, run: Run, portable_draws: bool) -> DeltaFit:
        options = self.model_dump(exclude={"passage", "coverage_runs"})
        fit = fit_delta(broods, portable_draws=portable_draws, **options)
        for passage in passage_names(self, run):
            extra_mortality(fit, run.passage[passage])  # their years must overlap
        return fit

    def runs_for(self, fit: DeltaFit) -> int:
        default = _COVERAGE_RUNS if fit.n <= _COVERAGE_BROODS else 0
        return default if self.coverage_runs is None else self.coverage_runs


class AlphaSettings(Settings):
    passage: str | None = None
    step_from: Year | None = None
    releases: bool = False
    climate: bool = True
    years: YearSpan | None = None
    drop_zeros: bool = False

    def fit(self, name: str, broods: pd.DataFrame, run: Run, portable_draws: bool) -> AlphaFit:
        if len(names := passage_names(self, run)) != 1:
            raise InputError(
                f"An Alpha fit needs one passage model, and the study has {listing(names)}. "
                'Add [passage.NAME] if there is none, and choose one with passage = "NAME".'
            )
        run.fit_passage[name] = names[0]
        options = self.model_dump(exclude={"passage"})
        return fit_alpha(broods, run.passage[names[0]], portable_draws=portable_draws, **options)


class FitSettings(Settings):
    delta: dict[str, DeltaSettings] = {}
    alpha: dict[str, AlphaSettings] = {}
    portable_draws: bool = True  # a seed gives the same draws of these fits on any processor

    def each_fit(self) -> dict[str, DeltaSettings | AlphaSettings]:
        return {**self.delta, **self.alpha}


def passage_names(settings: DeltaSettings | AlphaSettings, run: Run) -> list[str]:
    """The passage models that a fit is paired with."""
    given = settings.passage
    names = list(run.passage) if given is None else [given] if isinstance(given, str) else list(given)
    for name in names:
        if name not in run.passage:
            raise InputError(f"{unknown('passage model', name, run.passage)} Add [passage.{name}] to the study.")
    return names


def check(settings: FitSettings, run: Run) -> None:
    """Whether a design is identified shows only in solving it, so the fits are made here."""
    run.fit_names = list(settings.each_fit())
    if twice := set(settings.delta) & set(settings.alpha):
        raise InputError(f"{listing(sorted(twice))} names both a [delta] and an [alpha] fit. Rename one.")
    if run.broods is None:
        raise InputError("A [delta] or [alpha] fit needs broods. Add [broods] or [[returns]] to the study.")
    problems = []
    for name, one in settings.each_fit().items():
        try:
            run.fits[name] = one.fit(name, run.broods, run, settings.portable_draws)
        except InputError as error:
            prefix = f"Fit '{name}': " if len(run.fit_names) > 1 else ""
            problems += [prefix + problem for problem in error.problems]
    if problems:
        raise InputError(*problems)
    run.report.origins |= plain_names.of_fits(run.fits, run.fit_passage)  # the sections on tagged fish come first


def execute(settings: FitSettings, run: Run) -> None:
    deltas = {name: cast(DeltaFit, run.fits[name]) for name in settings.delta}
    extra = {
        (name, passage): extra_mortality(fit, run.passage[passage])
        for name, fit in deltas.items()
        for passage in passage_names(settings.delta[name], run)
    }
    sections.add_fits(run.report, run.fits, run.fit_passage)
    mortality_sections.add_extra_mortality(run.report, extra, deltas)
    for name, fit in deltas.items():
        passages = {passage: run.passage[passage] for passage in passage_names(settings.delta[name], run)}
        run.report.gaps += delta_lines(run.report.origins[name], fit, passages)
    if ranked := rankings(run.fits):
        sections.add_comparison(run.report, ranked)
    sections.add_shared_variation(run.report, run.fits)
    calls = {
        name: partial(interval_coverage, fit, seed=run.seed_for("coverage", name), runs=runs)
        for name, fit in deltas.items()
        if (runs := settings.delta[name].runs_for(fit))
    }
    start_drawing(run.report)
    coverage = dict(zip(calls, spread(calls.values(), "coverage of intervals"), strict=True))
    if deltas:
        sections.add_coverage(run.report, coverage, skipped=[name for name in deltas if name not in coverage])
