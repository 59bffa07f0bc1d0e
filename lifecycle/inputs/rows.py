"""Which rows are read: `filter` and `exclude`, and the totals that stand among a year's rows."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown
from lifecycle.inputs.columns import find_column
from lifecycle.inputs.numerals import LOGICAL, Raw, parse
from lifecycle.inputs.options import Condition, ReadOptions
from lifecycle.inputs.years import is_day_header, is_year_header
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import name_key, source_of

_TOTAL_LIKE = re.compile(r"\b(sub-?)?totals?\b|^all\b|^sum$|\bcombined\b", re.IGNORECASE)


def select(
    frame: pd.DataFrame, cells: pd.DataFrame, options: ReadOptions, decimal: str, notes: list[str]
) -> np.ndarray:
    """Which rows pass. A condition may name a column as we do (`frame`) or as the file does (`cells`)."""

    def meeting(condition: Condition, among: np.ndarray, setting: str) -> np.ndarray:
        for name, choice in condition.items():
            column = _column(name, frame, cells)
            keys = column.map({cell: _key(cell, decimal) for cell in column.unique()})
            choices = {_key(str(v), "."): v for v in (choice if isinstance(choice, list) else [choice])}
            present = set(keys[among])
            if absent := [value for key, value in choices.items() if key not in present]:
                found = column[among].unique()
                raise InputError(*(f"{source_of(frame, '')}, `{setting}`: {unknown(name, v, found)}" for v in absent))
            among = among & keys.isin(list(choices)).to_numpy()
        return among

    keep = meeting(options.filter, np.ones(len(frame), dtype=bool), "filter")
    excluded = np.zeros_like(keep)
    for condition in options.exclude:
        rows = meeting(condition, keep, "exclude")
        what = ", ".join(f"{name} = {value}" for name, value in condition.items())
        notes.append(f"left out by `exclude` ({what}): line {listing(frame.index[rows].unique(), most=20)}.")
        excluded |= rows
    if not (keep & ~excluded).any():
        raise InputError(f"{source_of(frame, '')} has no rows of data. Check the file and any filter.")
    return keep & ~excluded


def subtotals(frame: pd.DataFrame, cells: pd.DataFrame, decimal: str, notes: list[str]) -> np.ndarray:
    """The rows that are labelled as totals, and do add up the other rows of their year.

    `cells` has the same rows as `frame`, and the ignored columns too.
    """
    found = np.zeros(len(frame), dtype=bool)
    when = [c for c in frame if is_year_header(c) or is_day_header(c) or name_key(c) in ("season", "month", "day")]
    for header, column in cells.items() if when else ():
        labels = [cell for cell in column.unique() if isinstance(cell, str) and _TOTAL_LIKE.search(cell)]
        if not labels:
            continue
        of_stocks = "stock" in frame and column.equals(frame["stock"])
        rows, labelled = frame[~found], column.isin(labels).to_numpy()[~found]
        key = when if of_stocks or "stock" not in frame else ["stock", *when]
        years = rows.groupby(key, sort=False).ngroup().to_numpy()
        shared = np.isin(years, years[labelled]) & np.isin(years, years[~labelled])
        totals = np.flatnonzero(~found)[labelled & shared]
        if not totals.size:
            continue
        counts = ["spawners"] if of_stocks and "spawners" in frame else frame.columns.drop(key)
        if any(_adds_up(rows[name][shared], labelled[shared], years[shared], decimal) for name in counts):
            found[totals] = True
        elif not of_stocks:  # a stock may well be a total of rivers that are not in the table
            caution(
                f"{source_of(frame, 'table')}: {header} is '{column.iloc[totals[0]]}' on line "
                f"{listing(frame.index[totals].unique())}, beside other rows of the same year. If that is their total, "
                "leave it out with `exclude`, or the fish count twice."
            )
    if found.any():
        notes.append(f"skipped totals of the other rows of their year: line {listing(frame.index[found].unique())}.")
    return found


def _adds_up(cells: pd.Series, is_total: np.ndarray, years: np.ndarray, decimal: str) -> bool:
    values = np.array([parse(cell, decimal) or 0.0 for cell in cells])
    totals, parts = (np.bincount(years, values * side) for side in (is_total, ~is_total))
    several = np.bincount(years, ~is_total).max() > 1
    return bool(several and totals.any() and np.allclose(totals, parts, rtol=0.005))


def _column(name: str, frame: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    table = frame if matching(frame.columns, name) else cells
    if name == "line" and not matching(table.columns, name):
        return pd.Series(frame.index.astype(str), dtype=object)
    return table[find_column(table, name)]


def _key(cell: Raw, decimal: str) -> str:
    if name_key(cell) in LOGICAL:
        return repr(float(LOGICAL[name_key(cell)]))
    value = parse(cell, decimal)
    return name_key(cell) if value is None else repr(value)
