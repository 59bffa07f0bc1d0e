"""The [delta.NAME] and [alpha.NAME] parts of a study."""

from contextlib import suppress
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, listing, unknown
from lifecycle.hypotheses.comparison import compare_fits, same_rows, variants
from lifecycle.hypotheses.coverage import interval_coverage
from lifecycle.models.alpha import AlphaFit, fit_alpha
from lifecycle.models.delta import DeltaFit, fit_delta
from lifecycle.models.results import StockFit
from lifecycle.mortality import extra_mortality
from lifecycle.report.sections import fits as sections, mortality as mortality_sections
from lifecycle.settings import Settings, Year, YearSpan
from lifecycle.study.context import Run

_COVERAGE_ROWS = 2_000_000  # rows fitted in all by the default coverage check


class DeltaSettings(Settings):
    mu_from: Year | None = None
    mu_periods: tuple[YearSpan, ...] | None = None
    shared_a: bool = False
    dam_mortality: Literal["estimate", "none"] | Annotated[float, Field(ge=0)] | None = None
    years: YearSpan | None = None
    drop_zeros: bool = False
    passage: tuple[str, ...] | str | None = None  # by default, every passage model
    coverage_runs: int | None = Field(default=None, ge=0, le=10_000)


class AlphaSettings(Settings):
    passage: str | None = None
    step_from: Year | None = None
    releases: bool = False
    climate: bool = True
    years: YearSpan | None = None
    drop_zeros: bool = False


class FitSettings(Settings):
    delta: dict[str, DeltaSettings] = {}
    alpha: dict[str, AlphaSettings] = {}

    def each_fit(self) -> dict[str, DeltaSettings | AlphaSettings]:
        return {**self.delta, **self.alpha}


def passage_names(settings: DeltaSettings | AlphaSettings, run: Run) -> list[str]:
    """The passage models that a fit is paired with."""
    given = settings.passage
    names = list(run.passage) if given is None else [given] if isinstance(given, str) else list(given)
    for name in names:
        if name not in run.passage:
            raise InputError(f"{unknown('passage model', name, run.passage)} Add [passage.{name}] to the study.")
    if isinstance(settings, AlphaSettings) and len(names) != 1:
        raise InputError(
            f"An Alpha fit needs one passage model, and the study has {listing(names)}. "
            'Add [passage.NAME] if there is none, and choose one with passage = "NAME".'
        )
    return names


def check(settings: FitSettings, run: Run) -> None:
    """Whether a design is identified shows only in solving it, which takes milliseconds."""
    run.fit_names = list(settings.each_fit())
    if twice := set(settings.delta) & set(settings.alpha):
        raise InputError(f"{listing(sorted(twice))} names both a [delta] and an [alpha] fit. Rename one.")
    if run.broods is None:
        raise InputError("A [delta] or [alpha] fit needs broods. Add [broods] or [[returns]] to the study.")
    problems, fits = [], dict[str, DeltaFit | AlphaFit]()
    for name, one in settings.each_fit().items():
        try:
            fits[name] = _fit(name, one, run.broods, run)
        except InputError as error:
            prefix = f"Fit '{name}': " * (len(run.fit_names) > 1)
            problems += [prefix + problem for problem in error.problems]
    if problems:
        raise InputError(*problems)


def _fit(name: str, settings: DeltaSettings | AlphaSettings, broods: pd.DataFrame, run: Run) -> DeltaFit | AlphaFit:
    names, options = passage_names(settings, run), settings.model_dump(exclude={"passage", "coverage_runs"})
    if isinstance(settings, AlphaSettings):
        run.fit_passage[name] = names[0]
        return fit_alpha(broods, run.passage[names[0]], **options)
    fit = fit_delta(broods, **options)
    for passage in names:
        extra_mortality(fit, run.passage[passage])
    return fit


def execute(settings: FitSettings, run: Run) -> None:
    assert run.broods is not None  # `check` has run
    for name, one in settings.each_fit().items():
        run.fits[name] = _fit(name, one, run.broods, run)
    deltas = {name: fit for name, fit in run.fits.items() if isinstance(fit, DeltaFit)}
    extra = {
        (name, passage): extra_mortality(fit, run.passage[passage])
        for name, fit in deltas.items()
        for passage in passage_names(settings.delta[name], run)
    }
    sections.add_fits(run.report, run.fits, run.fit_passage)
    relative = {
        name for name, fit in deltas.items() if fit.baseline_years and fit.options["dam_mortality"] in ("none", 0)
    }
    mortality_sections.add_extra_mortality(run.report, extra, relative)
    if rankings := _comparisons(run.fits):
        sections.add_comparison(run.report, rankings)
    sections.add_shared_variation(run.report, run.fits)
    coverage = {
        name: interval_coverage(fit, seed=run.seed_for("coverage", name), runs=runs)
        for name, fit in deltas.items()
        if (runs := _coverage_runs(settings.delta[name], fit))
    }
    if deltas:
        sections.add_coverage(run.report, coverage, skipped=[name for name in deltas if name not in coverage])


def _coverage_runs(settings: DeltaSettings, fit: DeltaFit) -> int:
    if settings.coverage_runs is not None:
        return settings.coverage_runs
    return 200 if 200 * fit.n <= _COVERAGE_ROWS else 0


def _comparisons(fits: dict[str, DeltaFit | AlphaFit]) -> list[pd.DataFrame]:
    """One ranking for each set of rows: the study's own fits, and their variants."""
    groups: list[dict[str, StockFit]] = []
    for name, fit in fits.items():
        home = next((group for group in groups if same_rows(fit, next(iter(group.values())))), None)
        if home is None:
            groups.append(home := {})
        home[name] = fit
    for group in groups:
        for name in list(group):
            for change, variant in variants(fits[name]).items():
                if not any(abs(variant.bic - other.bic) < 1e-6 for other in group.values()):
                    group[f"{name}, {change}"] = variant
    rankings = []
    for group in groups:
        with suppress(InputError):  # too few rows for AICc; the fit's own checks say so
            rankings.append(compare_fits(group, free_years=True).assign(rows=repr(next(iter(group.values())))))
    return rankings
