"""How far the answers to a question hold, and what its data could have revealed: the tables of a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, model_validator

from lifecycle.errors import InputError
from lifecycle.hypotheses.grid import robustness_grid
from lifecycle.hypotheses.power import detectable_effect, years_needed
from lifecycle.hypotheses.question import Key, Question
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.sensitivity import d_sensitivity, influence, spawner_error_sensitivity
from lifecycle.hypotheses.series import DrawSettings, MortalitySeries, Window
from lifecycle.support.limits import MAX_REFITS, check_product
from lifecycle.support.settings import Settings
from lifecycle.support.workers import spread


class RobustnessSettings(DrawSettings):
    d_values: tuple[Annotated[float, Field(gt=0, le=5)], ...] = (0.2, 0.4, 0.6, 0.8, 1.0)
    spawner_cvs: tuple[Annotated[float, Field(gt=0, le=2)], ...] = (0.3,)
    spawner_runs: int = Field(default=50, ge=10, le=10_000)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        check_product({"spawner_cvs": len(self.spawner_cvs), "spawner_runs": self.spawner_runs}, MAX_REFITS)
        return self


class PowerSettings(Settings):
    target: float = Field(default=0.8, gt=0.05, lt=1)
    slope: float | None = None  # in log units; by default, the slope of the regression without a trend
    cut: float = Field(default=0.5, gt=0, le=1)
    block: int = Field(default=1, ge=1, le=20)
    horizon: int = Field(default=50, ge=1, le=200)
    runs: int = Field(default=1000, ge=100, le=10_000)


@dataclass(frozen=True, eq=False)
class Checks:
    grid: pd.DataFrame
    stocks: pd.DataFrame
    years: pd.DataFrame
    d: pd.DataFrame
    spawners: pd.DataFrame
    slopes: pd.DataFrame
    bands: pd.DataFrame  # yearly intervals of extra mortality, from the draws behind `slopes`

    def left_out(self, model: str, passage: str) -> dict[str, pd.DataFrame]:
        """The influence tables of one series that hold any result. Their first rows leave nothing out."""
        tables = {"Stock": self.stocks, "Brood year": self.years}
        mine = {k: t[(t["model"] == model) & (t["passage"] == passage)] for k, t in tables.items()}
        return {what: table for what, table in mine.items() if "slope" in table and table["slope"].notna().any()}


Tables = tuple[pd.DataFrame, pd.DataFrame | None]  # one series' table, and any details behind it
Check = Callable[[], pd.DataFrame | Tables]


def run_checks(
    question: Question, settings: RobustnessSettings, transforms: Sequence[str], lags: Sequence[int]
) -> Checks:
    releases, years = question.releases, question.window

    def repeated(check: Callable[..., pd.DataFrame], **options: Any) -> list[Check]:
        return [partial(check, series, releases, years=years, **options) for series in question.series.values()]

    perturbed: list[Check] = []
    drawn: list[Check] = []
    for key, series in question.series.items():
        seed, cvs, runs = question.seed_for("spawner error", *key), settings.spawner_cvs, settings.spawner_runs
        perturbed.append(partial(spawner_error_sensitivity, series, releases, cvs, seed=seed, runs=runs, years=years))
        drawn.append(partial(series.slope_uncertainty, releases, years, settings, question.seed_for("draws", key[0])))
    by_stock, by_year = repeated(influence, by="stock"), repeated(influence, by="year")
    by_d = repeated(d_sensitivity, values=settings.d_values)
    stocks, left_out_years, d, spawners, slopes = _for_each_series(
        question, "robustness", by_stock, by_year, by_d, perturbed, drawn
    )
    grid = robustness_grid(question.plain_series, releases, windows=question.windows, transforms=transforms, lags=lags)
    return Checks(grid, stocks[0], left_out_years[0], d[0], spawners[0], *slopes)


def run_power(question: Question, settings: PowerSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row a series, and the curves of power."""
    calls: list[Check] = [
        partial(_power, series, question.releases, question.window, settings, question.seed_for("power", *key))
        for key, series in question.series.items()
    ]
    return _for_each_series(question, "power", calls)[0]


def _for_each_series(question: Question, label: str, *checks: list[Check]) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each of `checks` has a call for every series. The workers make them all, and each check's tables are stacked."""
    calls = [partial(_attempted, call) for check in checks for call in check]
    results, stacks = spread(calls, label), []
    for _ in checks:
        mine, results = results[: len(question.series)], results[len(question.series) :]
        stacks.append(_stacked(dict(zip(question.series, mine, strict=True))))
    return stacks


def _attempted(check: Check) -> Tables:
    """A series that cannot have a table gets a row that says why."""
    try:
        result = check()
    except InputError as error:
        return pd.DataFrame({"note": [" ".join(error.problems)]}), None
    return result if isinstance(result, tuple) else (result, None)


def _stacked(results: dict[Key, Tables]) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, behind = [], []
    for (model, passage), (table, details) in results.items():
        rows += [{"model": model, "passage": passage, **row} for row in table.to_dict("records")]
        if details is not None:
            behind.append(details.assign(model=model, passage=passage))
    table = pd.DataFrame(rows, columns=None if rows else ["model", "passage"])
    table = table.reindex(columns=[*table.columns.drop("note", errors="ignore"), "note"])
    return table, pd.concat(behind or [pd.DataFrame()], ignore_index=True)


def _power(series: MortalitySeries, releases: pd.Series, years: Window, settings: PowerSettings, seed: int) -> Tables:
    table, y, covariates = series.regression_table(releases, years)
    pairing: dict[str, Any] = {"table": table, "x": "releases", "y": y, "years": years, "covariates": covariates}
    common = {**pairing, "seed": seed, "power": settings.target, "runs": settings.runs}
    per_log_unit = series.means(releases, years)[1]
    slope = settings.slope * per_log_unit if settings.slope else regress(**pairing).slope
    plan = {**common, "slope": slope, "cut": settings.cut, "horizon": settings.horizon}
    errors: Any = "ar1" if series.releases_are_a_term and series.default_test == "chelton" else series.default_test
    designs = {
        "as observed": detectable_effect(**common, errors=errors),
        "cut": years_needed(**plan),
        "on-off": years_needed(**plan, schedule="on-off", block=settings.block),
    }
    row = {
        "unit": series.unit,
        "detectable_slope": designs["as observed"].needed,
        "assumed_slope": slope,
        "years_cut": designs["cut"].needed,
        "years_on_off": designs["on-off"].needed,
    }
    return pd.DataFrame([row]), pd.concat(power.curve.assign(design=name) for name, power in designs.items())
