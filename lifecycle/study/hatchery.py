"""The [tests] and [extra_mortality.NAME] parts of a study: mortality against hatchery releases."""

from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, year_spans
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.battery import every_test
from lifecycle.hypotheses.correlation import (
    CORRELATION_COLUMNS,
    compare_correlations,
    correlate,
    lagged_correlations,
)
from lifecycle.hypotheses.finding import findings
from lifecycle.hypotheses.grid import TRANSFORMS, transforms_for, window_name
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.series import PUBLISHED, MortalitySeries, Window, by_brood_year, distinct_places
from lifecycle.inputs.options import Source
from lifecycle.models.alpha import AlphaFit
from lifecycle.report.sections import findings as finding_sections, hatchery as sections
from lifecycle.report.sections.hatchery import Question
from lifecycle.settings import Settings, YearSpan
from lifecycle.study.context import Run
from lifecycle.study.fits import FitSettings, passage_names
from lifecycle.study.robustness import PowerSettings, RobustnessSettings, run_checks, run_power

NO_PASSAGE = "none"


class PublishedSource(Source):
    """Extra mortality that someone else estimated. The table's name is that of its passage model."""

    model: str = "published"


class ReleaseTests(Settings):
    releases: str = "releases"
    windows: tuple[YearSpan, ...] = ()  # findings use the first; by default, all years
    covariates: tuple[str, ...] = ()
    lags: Annotated[tuple[Annotated[int, Field(ge=-20, le=20)], ...], Field(min_length=1)] = (-1, 0, 1)
    transforms: Annotated[tuple[str, ...], Field(min_length=1)] = ("levels", "log releases", "log survival")
    total_mortality: bool = False
    negligible: float = Field(default=0.1, gt=0, lt=1)
    robustness: RobustnessSettings = RobustnessSettings()
    power: PowerSettings = PowerSettings()


class HatcherySettings(FitSettings):
    extra_mortality: dict[str, PublishedSource] = {}
    tests: ReleaseTests | None = None


def check(study: HatcherySettings, run: Run) -> None:
    tests = study.tests
    if tests is None:
        raise InputError("[extra_mortality] tables are there to be tested. Add [tests] to the study.")
    if study.delta and all(fit.mu_periods for fit in study.delta.values()) and not study.alpha | study.extra_mortality:
        raise InputError("[tests] needs a yearly mortality, and mu_periods gives none. Add a fit with mu_from.")
    if not (study.delta or study.alpha or study.extra_mortality):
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
    for series in _published(study, run).values():
        years |= set(series.beside(pd.Series(0.0, released)).dropna(subset="total")["brood_year"])
    transforms_for(MortalitySeries(pd.DataFrame({"brood_year": released, "total": 0.0})), tests.transforms)
    for first, last in tests.windows or [(min(years), max(years))]:
        if not any(first <= year <= last for year in years.intersection(released)):
            raise InputError(
                f"[tests]: series '{tests.releases}' covers brood years {year_spans(released)} and the mortality "
                f"covers {year_spans(years)}; they do not overlap within {first}-{last}. Check `windows`, and "
                "the series' years and lag."
            )


def _published(study: HatcherySettings, run: Run) -> dict[tuple[str, str], MortalitySeries]:
    return {
        (source.model, name): MortalitySeries(run.read(source, PUBLISHED))
        for name, source in study.extra_mortality.items()
    }


def _series(study: HatcherySettings, tests: ReleaseTests, run: Run) -> dict[tuple[str, str], MortalitySeries]:
    """Every (life-cycle model, passage model) of the study."""
    found = list(_published(study, run).items())
    for name, fit in run.fits.items():
        if isinstance(fit, AlphaFit):
            found.append(((name, run.fit_passage[name]), MortalitySeries(fit)))
            continue
        if fit.options["mu_periods"]:
            run.report.limits.append(f"Fit '{name}' has no yearly mu, so it is not tested against releases.")
            continue
        passage: dict[str, Any] = {key: run.passage[key] for key in passage_names(study.delta[name], run)}
        if tests.total_mortality or not passage:
            passage[NO_PASSAGE] = None
        regions = distinct_places(fit)
        for region in regions:
            model = f"{name} ({region})" if len(regions) > 1 else name
            found += [((model, key), MortalitySeries(fit, table, region)) for key, table in passage.items()]
    keys = [key for key, _ in found]
    for model, name in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"[extra_mortality.{name}] has model = '{model}', as a fit is named. Change `model`.")
    return dict(found)


def execute(study: HatcherySettings, run: Run) -> None:
    tests = study.tests
    assert tests is not None  # `check` has run
    source = run.named_series(tests.releases)
    windows: tuple[Window, ...] = tests.windows or (None,)
    question = Question(_series(study, tests, run), by_brood_year(source.by_brood_year()), source.unit, windows)
    verdicts = findings(question.series, question.releases, question.window, tests.negligible)
    report = run.report

    sections.add_methods(report, question, tests.negligible)
    sections.add_series(report, question)
    checks = run_checks(question, tests.robustness, tests.transforms, tests.lags, run)
    power = run_power(question, tests.power, run)
    finding_sections.add_findings(report, question, verdicts, checks, power, tests.negligible)
    sections.add_passage(report, question, run.passage, _passage_tests(question, run))
    sections.add_matrices(report, _matrices(question))
    sections.add_tests(report, question, _battery(question, tests, run), _lags(question, tests))
    sections.add_regressions(report, question, _regressions(question, tests), _release_terms(question))
    sections.add_contrast(report, _contrasts(question))


def _passage_tests(question: Question, run: Run) -> pd.DataFrame:
    rows = []
    for name, passage in run.passage.items():
        table = passage.assign(releases=passage["brood_year"].map(question.releases))
        table.attrs = {"source": f"passage model {name}"}
        for column in ("direct_survival", "inriver_survival"):
            for detrend in (False, True) if table[column].notna().any() else ():
                result = attempt(correlate, table, "releases", column, years=question.window, detrend=detrend)
                rows.append({"passage": name, "survival": column, "detrended": detrend, **result})
    return tabulate(rows, "passage", "survival", "detrended", *CORRELATION_COLUMNS)


def _matrices(question: Question) -> pd.DataFrame:
    """The lower triangles of the memo's matrices: the year, each passage model and releases."""
    sheets: dict[tuple[str, str], dict[str, pd.Series]] = {}
    for (model, passage), series in question.series.items():
        table = series.beside(question.releases).set_index("brood_year")
        family = "Alpha" if isinstance(series.source, AlphaFit) else model
        for group in series.groups:
            name = passage if family == model else f"{model} ({passage})"
            sheets.setdefault((family, group), {})[
                f"passage {name}" if name in ("releases", "brood_year") else name
            ] = table[group]
    rows = []
    for (model, group), columns in sheets.items():
        table = pd.DataFrame(columns).dropna(how="all").join(question.releases).reset_index()
        for window in question.windows:
            for detrend in (False, True):
                labels = {"model": model, "group": group, "window": window_name(window), "detrended": detrend}
                names = list(table.columns[detrend:])
                rows += [
                    {
                        **labels,
                        "first": a,
                        "second": b,
                        **attempt(correlate, table, a, b, years=window, detrend=detrend),
                    }
                    for i, a in enumerate(names)
                    for b in names[i + 1 :]
                ]
    return tabulate(rows, "model", "group", "window", "detrended", "first", "second", *CORRELATION_COLUMNS)


def _battery(question: Question, tests: ReleaseTests, run: Run) -> pd.DataFrame:
    covariates = {f"{name} series": run.named_series(name).by_brood_year() for name in tests.covariates}
    parts = []
    for labels, table, window in question.cases():
        table = table.assign(**{name: table["brood_year"].map(values) for name, values in covariates.items()})
        seed = run.seed_for("surrogates", *labels.values())
        result = every_test(table, "releases", labels["group"], seed=seed, years=window, covariates=list(covariates))
        parts.append(pd.DataFrame(labels, index=result.index).join(result))
    return pd.concat(parts, ignore_index=True)


def _lags(question: Question, tests: ReleaseTests) -> pd.DataFrame:
    rows = []
    for labels, table, window in question.cases():
        try:
            result = lagged_correlations(table, "releases", labels["group"], tests.lags, years=window, detrend=True)
            rows += [labels | row for row in result.to_dict("records")]
        except InputError as error:
            rows.append(labels | {"note": str(error)})
    return tabulate(rows, *Question.LABELS, "lag", *CORRELATION_COLUMNS, "p_holm")


def _regressions(question: Question, tests: ReleaseTests) -> pd.DataFrame:
    rows = []
    for labels, table, window in question.cases():
        for transform in transforms_for(question.series[labels["model"], labels["passage"]], tests.transforms):
            for detrend in (False, True):
                options = {
                    "years": window,
                    "detrend": detrend,
                    "drop_undefined": True,
                    **TRANSFORMS[transform],
                }
                result = attempt(regress, table, "releases", labels["group"], **options)
                rows.append({**labels, "transform": transform, "detrended": detrend, **result})
    columns = (
        "n",
        "intercept",
        "slope",
        "se",
        "p",
        "n_effective",
        "se_adjusted",
        "lower",
        "upper",
        "p_adjusted",
    )
    return tabulate(rows, *Question.LABELS, "transform", "detrended", *columns)


def _release_terms(question: Question) -> pd.DataFrame:
    rows = []
    for (model, passage), series in question.series.items():
        for window in question.windows if isinstance(series.source, AlphaFit) else ():
            labels = {"model": model, "passage": passage, "window": window_name(window)}
            try:
                fit = series.with_releases(question.releases, window)
                rows += [labels | {"n": len(fit.years)} | row for row in fit.release_test().to_dict("records")]
            except InputError as error:
                rows.append(labels | {"note": str(error)})
    return tabulate(rows, "model", "passage", "window", "test", "n", "estimate", "se", "lower", "upper", "p")


def _contrasts(question: Question) -> pd.DataFrame:
    rows = []
    for labels, table, window in question.cases():
        for detrend in (False, True) if labels["group"] == "transported" and "inriver" in table else ():
            result = attempt(
                compare_correlations,
                table,
                "releases",
                "transported",
                "inriver",
                years=window,
                detrend=detrend,
            )
            rows.append({**labels, "detrended": detrend, **result})
    columns = ("n", "r_first", "r_second", "difference", "p", "n_effective", "p_adjusted")
    table = tabulate(rows, "model", "passage", "window", "detrended", *columns)
    return table.rename(columns={"r_first": "r_transported", "r_second": "r_inriver"})
