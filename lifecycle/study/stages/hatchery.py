"""The [tests] and [extra_mortality.NAME] parts of a study: mortality against hatchery releases."""

from dataclasses import replace
from typing import Annotated, Any, Self, cast

import pandas as pd
from pydantic import Field, model_validator

from lifecycle.errors import InputError, year_spans
from lifecycle.findings.releases import release_findings
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.hypotheses.grid import check_grid_size, transforms_for
from lifecycle.hypotheses.question import Key, Question
from lifecycle.hypotheses.robustness import PowerSettings, RobustnessSettings, run_checks, run_power
from lifecycle.hypotheses.series import MortalitySeries, Window, by_brood_year, distinct_places
from lifecycle.hypotheses.series.published import PUBLISHED
from lifecycle.inputs.options import Source
from lifecycle.models.delta import DeltaFit
from lifecycle.report.document import Alert, Topic
from lifecycle.report.sections import hatchery as sections
from lifecycle.report.sections.findings import add_findings
from lifecycle.report.sections.power import add_power
from lifecycle.report.sections.robustness import add_checks
from lifecycle.study.context import Run
from lifecycle.study.stages.fits import FitSettings, passage_names
from lifecycle.support.settings import Settings, YearSpan

NO_PASSAGE = "none"


class PublishedSource(Source):
    """Extra mortality that someone else estimated. The table's name is that of its passage model."""

    model: str = "published"


class ReleaseTests(Settings):
    releases: str = "releases"
    default_test: DefaultTest = "association"
    windows: tuple[YearSpan, ...] = ()  # findings use the first; by default, all years
    covariates: tuple[str, ...] = ()
    lags: Annotated[tuple[Annotated[int, Field(ge=-20, le=20)], ...], Field(min_length=1)] = (-1, 0, 1)
    transforms: Annotated[tuple[str, ...], Field(min_length=1)] = ("levels", "log releases", "log survival")
    total_mortality: bool = False
    negligible: float = Field(default=0.1, gt=0, lt=1)
    robustness: RobustnessSettings = RobustnessSettings()
    power: PowerSettings = PowerSettings()

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        check_grid_size(self.windows, self.transforms, self.lags)
        return self


class HatcherySettings(FitSettings):
    extra_mortality: dict[str, PublishedSource] = {}
    tests: ReleaseTests | None = None


def check(study: HatcherySettings, run: Run) -> None:
    tests = study.tests
    if tests is None:
        raise InputError("[extra_mortality] tables are there to be tested. Add [tests] to the study.")
    others = study.alpha or study.extra_mortality or run.mortality or run.basin_curves
    if study.delta and all(fit.mu_periods for fit in study.delta.values()) and not others:
        raise InputError("[tests] needs a yearly mortality, and mu_periods gives none. Add a fit with mu_from.")
    if not (study.delta or others):
        raise InputError("[tests] has no mortality to test. Add [delta.NAME], [alpha.NAME] or [extra_mortality.NAME].")
    released = by_brood_year(run.named_series(tests.releases).by_brood_year()).dropna().index
    if unaligned := [name for name in (tests.releases, *tests.covariates) if not run.named_series(name).aligned]:
        raise InputError(
            *(
                f"[series.{name}] is tested against broods but states no lag. Add lag = 2 if its years are those in "
                "which yearling smolts migrate, or lag = 0 if they are brood years."
                for name in unaligned
            )
        )
    years = set() if run.broods is None else set(run.broods["brood_year"])
    for series in (_published(study, run) | run.mortality).values():
        years |= set(series.beside(pd.Series(0.0, released)).dropna(subset=series.main)["brood_year"])
    transforms_for(MortalitySeries(pd.DataFrame({"brood_year": released, "total": 0.0})), tests.transforms)
    for first, last in tests.windows or [(min(years), max(years))]:
        if not any(first <= year <= last for year in years.intersection(released)):
            raise InputError(
                f"[tests]: series '{tests.releases}' covers brood years {year_spans(released)} and the mortality "
                f"covers {year_spans(years)}; they do not overlap within {first}-{last}. Check `windows`, and "
                "the series' years and lag."
            )


def _published(study: HatcherySettings, run: Run) -> dict[Key, MortalitySeries]:
    return {
        (source.model, name): MortalitySeries(run.read(source, PUBLISHED))
        for name, source in study.extra_mortality.items()
    }


def _series(study: HatcherySettings, tests: ReleaseTests, run: Run) -> dict[Key, MortalitySeries]:
    """Every (life-cycle model, passage model) of the study."""
    found = list(_published(study, run).items())
    for name, fit in run.fits.items():
        if name in study.alpha:
            found.append(((name, run.fit_passage[name]), MortalitySeries(fit)))
            continue
        if fit.options["mu_periods"]:
            run.report.limit([f"Fit '{name}' has no yearly mu, so it is not tested against releases."], Topic.RELEASES)
            continue
        passage: dict[str, Any] = {key: run.passage[key] for key in passage_names(study.delta[name], run)}
        if tests.total_mortality or not passage:
            passage[NO_PASSAGE] = None
        regions = distinct_places(cast(DeltaFit, fit))
        for region in regions:
            model = f"{name} ({region})" if len(regions) > 1 else name
            found += [((model, key), MortalitySeries(fit, table, region)) for key, table in passage.items()]
    found += run.mortality.items()
    keys = [key for key, _ in found]
    for model, name in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"[extra_mortality.{name}] has model = '{model}', as a fit is named. Change `model`.")
    return {key: replace(series, default_test=tests.default_test) for key, series in found}


def execute(study: HatcherySettings, run: Run) -> None:
    tests = study.tests
    assert tests is not None  # `check` has run
    source = run.named_series(tests.releases)
    windows: tuple[Window, ...] = tests.windows or (None,)
    releases, report = by_brood_year(source.by_brood_year()), run.report
    if not (series := _series(study, tests, run)):
        report.findings.append(Alert("Releases were not tested, as the only fit to test has not converged."))
        return
    question = Question(series, releases, source.unit, windows, run.seed_for)
    covariates = {f"{name} series": run.named_series(name).by_brood_year() for name in tests.covariates}
    checks = run_checks(question, tests.robustness, tests.transforms, tests.lags)
    power, power_curves = run_power(question, tests.power)

    sections.add_methods(report, question, tests.negligible)
    sections.add_series(report, question)
    add_checks(report, question, checks, tests.robustness)
    add_power(report, question, power, power_curves, tests.power)
    add_findings(report, question, release_findings(question, tests.negligible, checks, power), tests.negligible)
    sections.add_passage(report, question, run.passage, question.passage_tests(run.passage))
    sections.add_matrices(report, question.matrices())
    sections.add_tests(report, question, question.battery(covariates), question.lagged(tests.lags))
    sections.add_regressions(report, question, question.regressions(tests.transforms), question.release_terms())
    sections.add_contrast(report, question.contrasts())
