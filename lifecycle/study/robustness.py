"""The [tests.robustness] and [tests.power] parts of a study."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError
from lifecycle.hypotheses.grid import robustness_grid
from lifecycle.hypotheses.power import detectable_effect, years_needed
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.sensitivity import d_sensitivity, influence, spawner_error_sensitivity
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.hypotheses.slopes import slope_draws
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.mortality import mortality_draws, total_mortality_draws
from lifecycle.report.sections import power as power_sections, robustness as sections
from lifecycle.report.sections.hatchery import Question
from lifecycle.report.sections.robustness import Checks
from lifecycle.settings import Settings
from lifecycle.study.context import Run

Cv = Annotated[float, Field(ge=0, le=2)]


class RobustnessSettings(Settings):
    draws: int = Field(default=2000, ge=100, le=50_000)
    positive_b: bool = False
    d_cv: Cv = 0.0
    passage_cv: Cv = 0.0
    by_year: bool = False
    d_values: tuple[Annotated[float, Field(gt=0, le=5)], ...] = (0.2, 0.4, 0.6, 0.8, 1.0)
    spawner_cvs: tuple[Annotated[float, Field(gt=0, le=2)], ...] = (0.3,)
    spawner_runs: int = Field(default=50, ge=10, le=10_000)


class PowerSettings(Settings):
    target: float = Field(default=0.8, gt=0.05, lt=1)
    slope: float | None = None  # in log units; by default, the slope of the regression without a trend
    cut: float = Field(default=0.5, gt=0, le=1)
    block: int = Field(default=1, ge=1, le=20)
    horizon: int = Field(default=50, ge=1, le=200)
    runs: int = Field(default=1000, ge=100, le=10_000)


def _each(question: Question, compute: Callable[[tuple[str, str], MortalitySeries], pd.DataFrame]) -> pd.DataFrame:
    """Stack a table for each series. A series that cannot have one gets a row that says why."""
    parts = []
    for key, series in question.series.items():
        try:
            table = compute(key, series)
        except InputError as error:
            table = pd.DataFrame({"note": [" ".join(error.problems)]})
        parts += [{"model": key[0], "passage": key[1], **row} for row in table.to_dict("records")]
    table = pd.DataFrame(parts, columns=None if parts else ["model", "passage"])
    return table.reindex(columns=[*table.columns.drop("note", errors="ignore"), "note"])


def run_checks(
    question: Question, settings: RobustnessSettings, transforms: Sequence[str], lags: Sequence[int], run: Run
) -> Checks:
    releases, years = question.releases, question.window

    def perturbed(key: tuple[str, str], series: MortalitySeries) -> pd.DataFrame:
        seed, runs = run.seed_for("spawner error", *key), settings.spawner_runs
        return spawner_error_sensitivity(series, releases, settings.spawner_cvs, seed=seed, runs=runs, years=years)

    checks = Checks(
        grid=robustness_grid(question.series, releases, windows=question.windows, transforms=transforms, lags=lags),
        stocks=_each(question, lambda _, series: influence(series, releases, by="stock", years=years)),
        years=_each(question, lambda _, series: influence(series, releases, by="year", years=years)),
        d=_each(question, lambda _, series: d_sensitivity(series, releases, settings.d_values, years=years)),
        spawners=_each(question, perturbed),
    )
    bands: list[pd.DataFrame] = []
    slopes = _each(question, partial(_slopes, question, settings, run, bands))
    sections.add_uncertainty(run.report, question, slopes, bands, settings.model_dump())
    sections.add_checks(run.report, question, checks)
    return checks


def _slopes(
    question: Question,
    settings: RobustnessSettings,
    run: Run,
    bands: list[pd.DataFrame],
    key: tuple[str, str],
    series: MortalitySeries,
) -> pd.DataFrame:
    """The detrended slope through posterior draws. Yearly intervals from the same draws go to `bands`."""
    fit, seed = series.source, run.seed_for("draws", key[0])
    if isinstance(fit, AlphaFit):
        fit = series.with_releases(question.releases, question.window)
        slope = fit.draws(settings.draws, seed=seed, positive_b=settings.positive_b).coefficients["releases"]
        bounds = dict(zip(("median", "lower", "upper"), np.quantile(slope, [0.5, 0.025, 0.975]), strict=True))
        return pd.DataFrame([{"group": "releases term", "uncertainty": "total", **bounds, "n": len(fit.years)}])
    if not isinstance(fit, DeltaFit):
        table = series.beside(question.releases)
        exact = {group: np.tile(table[group], (settings.draws, 1)) for group in series.groups}
        return _summaries(question, table["brood_year"], exact, seed, kinds=["sampling"])
    if series.passage is None:
        table = fit.mortality()
        mine, draws = series.rows_of(table), fit.draws(settings.draws, seed=seed, positive_b=settings.positive_b)
        values = {"m": total_mortality_draws(draws, table[mine])}
    else:
        options = settings.model_dump(include={"positive_b", "d_cv", "passage_cv", "by_year"})
        drawn = mortality_draws(fit, series.passage, settings.draws, seed=seed, **options)
        table, mine = drawn.index, series.rows_of(drawn.index)
        values = {group: getattr(drawn, group)[:, mine] for group in series.groups}
        bands.append(drawn.summary()[mine].assign(model=key[0], passage=key[1]))
    return _summaries(question, table.loc[mine, "brood_year"], values, seed, kinds=["parameter", "sampling", "total"])


def _summaries(
    question: Question, years: pd.Series, values: dict[str, np.ndarray], seed: int, kinds: list[str]
) -> pd.DataFrame:
    first, last = question.window or (-np.inf, np.inf)
    releases, rows = years.map(question.releases).where(years.between(first, last)), []
    for group, draws in values.items():
        try:
            summary = slope_draws(draws, releases, years, seed=seed).summary()
            rows += [{"group": group, **row} for row in summary.to_dict("records") if row["uncertainty"] in kinds]
        except InputError as error:
            rows.append({"group": group, "note": str(error)})
    return pd.DataFrame(rows)


def run_power(question: Question, settings: PowerSettings, run: Run) -> pd.DataFrame:
    curves: list[pd.DataFrame] = []

    def compute(key: tuple[str, str], series: MortalitySeries) -> pd.DataFrame:
        errors: Any
        table, y, errors = series.beside(question.releases), series.main, "chelton"
        pairing: dict[str, Any] = {"years": question.window}
        if isinstance(series.source, AlphaFit):  # its default test is the releases term, not the residuals
            fit = series.with_releases(question.releases, question.window)
            table, y, errors = fit.year_effects(), "mortality", "ar1"
            pairing["covariates"] = fit.terms[:-1]
        common: dict[str, Any] = {
            **pairing,
            "seed": run.seed_for("power", *key),
            "power": settings.target,
            "runs": settings.runs,
        }
        found = detectable_effect(table, "releases", y, errors=errors, **common)
        per_log_unit = series.means(question.releases, question.window)[1]
        slope = settings.slope * per_log_unit if settings.slope else regress(table, "releases", y, **pairing).slope
        row = {"unit": series.unit, "detectable_slope": found.needed, "assumed_slope": slope}
        curves.append(found.curve.assign(model=key[0], passage=key[1], design="as observed"))
        for schedule in ("cut", "on-off"):
            plan = {
                "schedule": schedule,
                "slope": slope,
                **settings.model_dump(include={"cut", "block", "horizon"}),
            }
            needed = years_needed(table, "releases", y, **plan, **common)
            row[f"years_{schedule.replace('-', '_')}"] = needed.needed
            curves.append(needed.curve.assign(model=key[0], passage=key[1], design=schedule))
        return pd.DataFrame([row])

    table = _each(question, compute)
    power_sections.add_power(run.report, question, table, curves, settings.model_dump())
    return table
