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
from lifecycle.hypotheses.series import DrawSettings, MortalitySeries
from lifecycle.limits import MAX_REFITS, check_product
from lifecycle.settings import Settings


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


def _each(
    question: Question, compute: Callable[[Key, MortalitySeries], tuple[pd.DataFrame, pd.DataFrame | None]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stack each series' table, and any details behind it. A series that cannot have one gets a row that says why."""
    rows, behind = [], []
    for (model, passage), series in question.series.items():
        try:
            table, details = compute((model, passage), series)
        except InputError as error:
            table, details = pd.DataFrame({"note": [" ".join(error.problems)]}), None
        rows += [{"model": model, "passage": passage, **row} for row in table.to_dict("records")]
        if details is not None:
            behind.append(details.assign(model=model, passage=passage))
    table = pd.DataFrame(rows, columns=None if rows else ["model", "passage"])
    table = table.reindex(columns=[*table.columns.drop("note", errors="ignore"), "note"])
    return table, pd.concat(behind or [pd.DataFrame()], ignore_index=True)


def run_checks(
    question: Question, settings: RobustnessSettings, transforms: Sequence[str], lags: Sequence[int]
) -> Checks:
    releases, years = question.releases, question.window

    def repeated(check: Callable[..., pd.DataFrame], **options: Any) -> pd.DataFrame:
        return _each(question, lambda _, series: (check(series, releases, years=years, **options), None))[0]

    def perturbed(key: Key, series: MortalitySeries) -> tuple[pd.DataFrame, None]:
        seed, cvs, runs = question.seed_for("spawner error", *key), settings.spawner_cvs, settings.spawner_runs
        return spawner_error_sensitivity(series, releases, cvs, seed=seed, runs=runs, years=years), None

    def drawn(key: Key, series: MortalitySeries) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        return series.slope_uncertainty(releases, years, settings, question.seed_for("draws", key[0]))

    return Checks(
        robustness_grid(question.series, releases, windows=question.windows, transforms=transforms, lags=lags),
        repeated(influence, by="stock"),
        repeated(influence, by="year"),
        repeated(d_sensitivity, values=settings.d_values),
        _each(question, perturbed)[0],
        *_each(question, drawn),
    )


def run_power(question: Question, settings: PowerSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row a series, and the curves of power."""
    return _each(question, partial(_power, question, settings))


def _power(
    question: Question, settings: PowerSettings, key: Key, series: MortalitySeries
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table, y, covariates = series.regression_table(question.releases, question.window)
    years = question.window
    pairing: dict[str, Any] = {"table": table, "x": "releases", "y": y, "years": years, "covariates": covariates}
    common = {**pairing, "seed": question.seed_for("power", *key), "power": settings.target, "runs": settings.runs}
    per_log_unit = series.means(question.releases, years)[1]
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
