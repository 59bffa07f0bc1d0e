"""Lining up yearly series for a test, and refusing those that cannot bear one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack, cast

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.hypotheses.chelton import controls_for, residualise
from lifecycle.support.limits import FIRST_YEAR, MAX_YEAR_SPAN, check_count, check_span
from lifecycle.validation import table_slips
from lifecycle.validation.tables import Kind, TableSpec, is_simulated, source_of, validate

LEAST_YEARS = 6
CALIBRATED_YEARS = 16
YEAR_COLUMNS = ("brood_year", "year", "migration_year", "release_year")


class Pairing(TypedDict, total=False):
    """The options that every test of y against x takes; `lifecycle.correlate` describes them."""

    year: str | None
    years: tuple[int, int] | None
    lag: int
    detrend: bool
    difference: bool
    covariates: Sequence[str]
    log_x: bool
    log_y: bool | Literal["survival"]
    drop_undefined: bool


def pairing(arguments: Mapping[str, Any]) -> Pairing:
    """Those of a test's arguments that line its series up."""
    return cast(Pairing, {name: arguments[name] for name in Pairing.__annotations__ if name in arguments})


@dataclass(frozen=True, eq=False)
class Pair:
    years: np.ndarray
    x: np.ndarray
    ys: tuple[np.ndarray, ...]
    controls: np.ndarray  # intercept, then the trend, then covariates
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ("x", "y")  # as tested: x, then each y
    trend_removed: bool = True
    simulated: bool = False
    year_name: str = "year"  # in words, such as "brood year"

    def adjusted(self) -> np.ndarray:
        """x and each y, as series x year, less what the controls explain."""
        return residualise(np.array([self.x, *self.ys]), self.controls)

    @property
    def y(self) -> np.ndarray:
        return self.ys[0]


def year_column(table: pd.DataFrame) -> str | None:
    """The column of years; None if no column looks like one."""
    alike = [name for name in table if re.search(r"year|^(yr|by)$|[ _.]yr$", str(name), re.IGNORECASE)]
    if known := [name for name in YEAR_COLUMNS if name in table]:
        return known[0]
    if len(alike) > 1:
        raise InputError(
            f"{source_of(table, 'The table')} has several columns of years, {listing(alike)}. "
            "Choose one with --year (year in Python)."
        )
    seasons = [name for name in table if str(name).lower() == "season" and table[name].dtype.kind in "fi"]
    return next(iter(alike or [name for name in seasons if table[name].min() >= FIRST_YEAR]), None)


def with_index_of_years(table: pd.DataFrame, year: str | None = None) -> pd.DataFrame:
    """Years that are the index, as after joining two Series, become a column. Row order must not stand in for them."""
    if not isinstance(table, pd.DataFrame) or (name := table.index.name) is None or name in table:
        return table
    wanted = name == year if year else year_column(table) is None and year_column(pd.DataFrame(columns=[name]))
    return table.reset_index() if wanted else table


def series_spec(names: Sequence[str], year: str | None = None) -> TableSpec:
    kinds: dict[str, Kind] = dict.fromkeys(names, "number")
    if year is None:
        return TableSpec("series", kinds, dict.fromkeys(YEAR_COLUMNS, "year"))
    return TableSpec("series", {**kinds, year: "year"}, key=(year,))


def pair_up(table: pd.DataFrame, x: str, *ys: str, **options: Unpack[Pairing]) -> Pair:
    source, given = source_of(table, "table"), options.get("covariates", ())
    covariates = [given] if isinstance(given, str) else list(given)
    names = [x, *ys, *covariates]
    table = with_index_of_years(table, options.get("year"))
    year = options.get("year") or year_column(table)
    years, values, notes = _aligned(table, names, year, options)

    for i, how in enumerate([options.get("log_x"), *[options.get("log_y")] * len(ys)]):
        if how:
            values[i] = _logged(values[i], years, how, f"{source}: {names[i]}", options, notes)
            names[i] = f"-ln(1 - {names[i]})" if how == "survival" else f"ln({names[i]})"
    defined = ~np.isnan(values).any(axis=0)
    years, values = years[defined], values[:, defined]
    if options.get("difference"):
        consecutive = np.diff(years) == 1
        years, values = years[1:][consecutive], np.diff(values)[:, consecutive]
        names = [f"the yearly change in {name}" for name in names]

    least = LEAST_YEARS + len(covariates)
    if len(years) < least:
        raise InputError(
            f"{source}: {listing(names)} have only {len(years)} years in common ({year_spans(years)}), "
            f"and a test needs at least {least}. Widen the years, or check the lag."
        )
    if len(years) < CALIBRATED_YEARS:
        notes.append(f"With only {len(years)} years, p values are rough and only a large effect could show.")

    controls = controls_for(years, bool(options.get("detrend")))
    tested = 1 + len(ys)
    for name, series in zip(names[tested:], values[tested:], strict=True):
        _check_varies(series, controls, f"{source}: the covariate {name}", years)
        controls = np.column_stack([controls, series - series.mean()])
    for name, series in zip(names[:tested], values[:tested], strict=True):
        _check_varies(series, controls, f"{source}: {name}", years)
    trend_removed = bool(options.get("detrend") or options.get("difference"))
    return Pair(
        years,
        values[0],
        tuple(values[1:tested]),
        controls,
        tuple(notes),
        tuple(names[:tested]),
        trend_removed,
        is_simulated(table),
        str(year).replace("_", " ") if year in YEAR_COLUMNS else "year",
    )


def _aligned(
    table: pd.DataFrame, names: list[str], year: str | None, options: Pairing
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The years that every series has, the values as series x year, and a note of the years lost."""
    lag = check_count("lag", options.get("lag", 0), -MAX_YEAR_SPAN, MAX_YEAR_SPAN)
    table_slips.warn(table_slips.backward_lag(names[0], lag, year))
    window = None if options.get("years") is None else check_span(options["years"])
    if names[0] == names[1] and lag == 0:
        raise InputError(f"x and y are both '{names[0]}'. Choose two different columns, or a lag.")
    if year is None and window:
        raise InputError(
            f"{source_of(table, 'The table')} has no column of years to choose from; it has "
            f"{listing(table.columns, 30)}. Name it with --year (year in Python)."
        )
    checked = validate(table, series_spec(names, year))
    years, given = (
        checked[year].to_numpy() if year else np.arange(1, len(checked) + 1),
        np.array([checked[name].to_numpy(float) for name in names]),
    )
    values, partner = given.copy(), np.searchsorted(years, years + lag).clip(max=len(years) - 1)
    values[0] = np.where(years[partner] == years + lag, given[0, partner], np.nan)
    known = ~np.isnan(values) & ((years >= window[0]) & (years <= window[1]) if window else True)
    complete = known.all(axis=0)
    if not complete.any():
        spans = (f"{name} has {year_spans(years[~np.isnan(v)])}" for name, v in zip(names, given, strict=True))
        within = f" within {window[0]}-{window[1]}" if window else ""
        raise InputError(
            f"{source_of(table, 'table')}: the years do not overlap{within} ({'; '.join(spans)}). "
            "Check the years and the lag."
        )
    lost = years[known[:2].any(axis=0) & ~complete]
    notes = [f"Left out for lack of a value: {year_spans(lost)}."] if len(lost) else []
    if year is None:
        notes.append("No column holds years, so the rows were taken as years 1, 2, 3 and so on, in order with no gaps.")
    if window and not options.get("year") and (others := [n for n in YEAR_COLUMNS if n in table and n != year]):
        notes.append(f"The years were chosen by {year}. To choose by {others[0]}, drop the column {year}.")
    if "baseline" in checked:  # as in this package's tables of mortality
        assumed = complete & checked["baseline"].astype(str).str.casefold().eq("true").to_numpy()
        if assumed.any():
            notes.append(
                f"{year_spans(years[assumed])} are baseline years, in which mu is 0 by definition and not estimated. "
                "They bias the test: choose years without them."
            )
    return years[complete], values[:, complete], notes


def _logged(
    values: np.ndarray, years: np.ndarray, how: object, name: str, options: Pairing, notes: list[str]
) -> np.ndarray:
    """The logarithm, with NaN where it is undefined and the user has agreed to lose those years."""
    if how not in (True, "survival"):
        raise InputError(f"log_y is {how!r}. Give True, False or 'survival'.")
    survival = how == "survival"
    inner = 1 - values if survival else values
    if (undefined := inner <= 0).any():
        what = (
            f"{name} is {'1 or more' if survival else '0 or less'} in {year_spans(years[undefined])}, "
            "where the logarithm is undefined."
        )
        if not options.get("drop_undefined"):
            raise InputError(
                f"{what} Use levels, choose other years, or pass --drop-undefined (drop_undefined) to leave "
                "those years out."
            )
        notes.append(f"{what} Those years were left out.")
    return np.asarray(np.log(np.where(undefined, np.nan, inner)) * (-1 if survival else 1))


def _check_varies(series: np.ndarray, controls: np.ndarray, name: str, years: np.ndarray) -> None:
    size = np.abs(series).max()
    if np.ptp(series) <= 1e-12 * size:
        raise InputError(
            f"{name} is constant ({series[0]:g}) over {year_spans(years)}, so nothing can be said about an "
            "association. Choose years in which it varies."
        )
    if np.abs(residualise(series, controls)).max() <= 1e-9 * size:
        raise InputError(
            f"{name} is fully explained by the trend or covariates over {year_spans(years)}, so nothing is left "
            "to test. Its effect cannot be told from theirs: use other years or fewer adjustments."
        )
