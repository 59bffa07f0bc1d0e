"""Lining up yearly series for a test, and refusing those that cannot bear one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown, year_spans
from lifecycle.hypotheses.chelton import controls_for, residualise
from lifecycle.tables import Kind, TableSpec, source_of, validate

LEAST_YEARS = 6
CALIBRATED_YEARS = 16
YEAR_COLUMNS = ("brood_year", "year", "migration_year", "release_year")


class Pairing(TypedDict, total=False):
    """The options that every test of y against x takes."""

    year: str  # the column of years; found by its name by default
    years: tuple[int, int] | None  # the window, in y's years
    lag: int  # y in year t meets x in year t + lag
    detrend: bool  # remove a straight line in time from both, within the years both have
    difference: bool  # use changes between consecutive years
    covariates: Sequence[str]  # columns to adjust both series for, in y's years
    log_x: bool
    log_y: bool | Literal["survival"]  # "survival" takes -ln(1 - y), for a mortality
    drop_undefined: bool  # leave out years whose logarithm is undefined, and say which


@dataclass(frozen=True, eq=False)
class Pair:
    years: np.ndarray
    x: np.ndarray
    ys: tuple[np.ndarray, ...]
    controls: np.ndarray  # intercept, then the trend, then covariates
    notes: tuple[str, ...]

    @property
    def y(self) -> np.ndarray:
        return self.ys[0]


def year_column(table: pd.DataFrame) -> str:
    for name in YEAR_COLUMNS:
        if name in table:
            return name
    raise InputError(
        f"{source_of(table, 'The table')} has no column of years ({listing(YEAR_COLUMNS)}); it has "
        f"{listing(table.columns, 30)}. Name the column with --year (year in Python)."
    )


def series_spec(names: Sequence[str], year: str | None = None) -> TableSpec:
    kinds: dict[str, Kind] = dict.fromkeys(names, "number")
    if year is None:
        return TableSpec("series", kinds, dict.fromkeys(YEAR_COLUMNS, "year"))
    return TableSpec("series", {**kinds, year: "year"}, key=(year,))


def pair_up(table: pd.DataFrame, x: str, *ys: str, **options: Unpack[Pairing]) -> Pair:
    if strangers := sorted(set(options) - set(Pairing.__annotations__)):
        raise TypeError(unknown("option", strangers[0], Pairing.__annotations__))
    source, given = source_of(table, "table"), options.get("covariates", ())
    covariates = [given] if isinstance(given, str) else list(given)
    names = [x, *ys, *covariates]
    frame, notes = _aligned(table, names, options)

    for position, how in [
        (0, options.get("log_x")),
        *((i + 1, options.get("log_y")) for i in range(len(ys))),
    ]:
        if how:
            frame = _logged(frame, position, names[position], how, options, source, notes)
    if options.get("difference"):
        frame = (frame - frame.set_axis(frame.index + 1)).dropna()
        names = [f"the yearly change in {name}" for name in names]

    least = LEAST_YEARS + len(covariates)
    if len(frame) < least:
        raise InputError(
            f"{source}: {listing(names)} have only {len(frame)} years in common "
            f"({year_spans(frame.index)}), and a test needs at least {least}. Widen the years, or check the lag."
        )
    if len(frame) < CALIBRATED_YEARS:
        notes.append(f"With only {len(frame)} years, p values are rough and only a large effect could show.")

    years, values = frame.index.to_numpy(np.int64), frame.to_numpy(float).T
    controls = controls_for(years, bool(options.get("detrend")))
    tested = 1 + len(ys)
    for name, series in zip(names[tested:], values[tested:], strict=True):
        _check_varies(series, controls, f"{source}: the covariate {name}", years)
        controls = np.column_stack([controls, series - series.mean()])
    for name, series in zip(names[:tested], values[:tested], strict=True):
        _check_varies(series, controls, f"{source}: {name}", years)
    return Pair(years, values[0], tuple(values[1:tested]), controls, tuple(notes))


def _aligned(table: pd.DataFrame, names: list[str], options: Pairing) -> tuple[pd.DataFrame, list[str]]:
    """The years that every series has, with columns numbered as `names` are."""
    year, lag = options.get("year") or year_column(table), options.get("lag", 0)
    if lag != int(lag):
        raise InputError(f"lag is {lag}. Give a whole number of years.")
    if names[0] == names[1] and lag == 0:
        raise InputError(f"x and y are both '{names[0]}'. Choose two different columns, or a lag.")
    checked = validate(table, series_spec(names, year))
    index = checked[year].to_numpy()
    columns = [
        pd.Series(checked[name].to_numpy(), index - int(lag) * (i == 0)) for i, name in enumerate(names)
    ]
    frame = pd.concat(columns, axis=1, keys=range(len(names))).sort_index()
    if window := options.get("years"):
        frame = frame.loc[window[0] : window[1]]
    complete = frame.dropna()
    if complete.empty:
        spans = "; ".join(
            f"{name} has {year_spans(checked.loc[checked[name].notna(), year])}" for name in names
        )
        within = f" within {window[0]}-{window[1]}" if window else ""
        raise InputError(
            f"{source_of(table, 'table')}: the years do not overlap{within} ({spans}). "
            "Check the years and the lag."
        )
    partial = frame.index[frame[1].notna()].difference(complete.index)
    partial = partial.union(frame.index[frame[0].notna() & frame[1].isna()].intersection(index))
    return complete, [f"Left out for lack of a value: {year_spans(partial)}."] * (len(partial) > 0)


def _logged(
    frame: pd.DataFrame,
    position: int,
    name: str,
    how: object,
    options: Pairing,
    source: str,
    notes: list[str],
) -> pd.DataFrame:
    if how not in (True, "survival"):
        raise InputError(f"log_y is {how!r}. Give True, False or 'survival'.")
    survival = how == "survival"
    inner = 1 - frame[position] if survival else frame[position]
    if (undefined := inner <= 0).any():
        what = f"{name} is {'1 or more' if survival else '0 or less'} in {year_spans(frame.index[undefined])}"
        if not options.get("drop_undefined"):
            raise InputError(
                f"{source}: {what}, where the logarithm is undefined. Use levels, choose other years, or pass "
                "--drop-undefined (drop_undefined) to leave those years out."
            )
        notes.append(f"Left out because the logarithm is undefined: {what}.")
    frame = frame[~undefined].copy()
    frame[position] = np.log(inner[~undefined]) * (-1 if survival else 1)
    return frame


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
