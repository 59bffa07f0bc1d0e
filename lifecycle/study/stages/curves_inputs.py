"""The tables and candidate models that one [[curves.analysis]] names."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.models.curves import Candidate, broods_from_counts, candidate_set, hatchery_periods
from lifecycle.models.curves.candidate import PERIOD_EFFECTS
from lifecycle.models.curves.counts import COUNTS
from lifecycle.models.curves.data import DataOptions, StockData, find_column, stock_data
from lifecycle.study.context import Run
from lifecycle.study.settings.curves import AnalysisSettings
from lifecycle.validation.tables import Kind, TableSpec

_PERIOD = "hatchery period"


@dataclass(frozen=True, eq=False)
class CurveInputs:
    table: pd.DataFrame
    candidates: tuple[Candidate, ...]
    options: DataOptions
    counts: pd.DataFrame | None
    many_stocks: bool

    @property
    def data(self) -> StockData:
        return stock_data(self.table, self.candidates, self.options)

    @property
    def rows_only(self) -> dict[str, Any]:
        """For the methods that use no covariates and no periods."""
        return {name: getattr(self.options, name) for name in ("stock", "years", "drop_zeros")}


def read_inputs(settings: AnalysisSettings, run: Run) -> CurveInputs:
    table, counts = _tables(settings, run)
    stock = find_column(table, "stock")
    if settings.data and not (stock or settings.stock):
        table = table.assign(stock=Path(table.attrs["source"]).stem)
    series = {name: run.series[name] for name in settings.covariates if name in run.series}
    for name in settings.covariates:
        if name in series and find_column(table, name):
            raise InputError(f"The covariate {name} is both a series and a column. Rename one of them.")
        if name not in series and not find_column(table, name):
            with suppress(InputError):
                run.named_series(name)  # during a check, this stops here if the series could not be read
            raise InputError(unknown("series or column", name, [*run.series, *table.columns]))
    options = DataOptions(
        stock=settings.stock,
        years=settings.years,
        series={name: found.values for name, found in series.items()},
        lags={name: found.lag for name, found in series.items()} | settings.lags,
        periods=settings.period_starts or settings.period_column,
        drop_zeros=settings.drop_zeros,
        survival=settings.survival,
        stage=settings.recruits,
    )
    if settings.hatchery_threshold:
        if "hatchery_spawners" not in table:
            raise InputError("hatchery_threshold needs `data` with a hatchery_spawners column. Add one.")
        labels = hatchery_periods(table["spawners"], table["hatchery_spawners"], settings.hatchery_threshold)
        table, options = table.assign(**{_PERIOD: labels}), options._replace(periods=_PERIOD)
    many = bool(stock and not settings.stock and table[stock].nunique() > 1)
    return CurveInputs(table, candidates_of(settings), options, counts, many)


def table_spec(settings: AnalysisSettings, series: frozenset[str] = frozenset()) -> TableSpec:
    required: dict[str, Kind] = {"spawners": "count"}
    required |= {"year": "year"} if settings.counts else {"recruits": "count"}
    optional: dict[str, Kind] = {name: "number" for name in settings.covariates if name not in series}
    optional |= {"brood_year": "year", "year": "year"}
    if settings.hatchery_threshold or settings.relative_success is not None:
        required["hatchery_spawners"] = "count"
    return TableSpec("spawner-recruit", required, {k: v for k, v in optional.items() if k not in required})


def candidates_of(settings: AnalysisSettings) -> tuple[Candidate, ...]:
    effects: tuple[str, ...] = PERIOD_EFFECTS if settings.period_sources else ()
    effects = effects if settings.period_effects is None else settings.period_effects
    found = candidate_set(
        settings.models,
        errors=settings.errors,
        processes=settings.processes,
        covariates=settings.covariates if settings.every_subset else (),
        period_effects=effects if settings.every_subset else (),
        max_covariates=settings.max_covariates,
    )
    if settings.every_subset:
        return found
    return tuple(
        replace(one, covariates=settings.covariates, period_effects=tuple({*effects} & {*one.curve.effects}))
        for one in found
    )


def _tables(settings: AnalysisSettings, run: Run) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    if settings.data is None:
        if run.broods is None:
            raise InputError(
                f"The curves analysis '{settings.name}' has no data. Give it data = {{ file = ... }}, "
                "or give the study returns or broods."
            )
        return run.broods, None
    table = run.read(
        settings.data, table_spec(settings, frozenset(run.series)), [settings.stock] if settings.stock else []
    )
    if settings.counts is None:
        return table, None
    counts = run.read(settings.counts, COUNTS)
    return broods_from_counts(table, counts, relative_success=settings.relative_success), counts
