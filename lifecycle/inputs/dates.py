"""Dates and months, however they are written."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.inputs.grid import to_cell

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTHS = tuple(name[:3].lower() for name in MONTH_NAMES)
_NUMBERS = {word.lower(): number for number, name in enumerate(MONTH_NAMES, 1) for word in (name, name[:3], name[:4])}
_TIME = re.compile(r"[ T]\d{1,2}:\d\d.*$")
# A reading must fit every date. Two-digit years fit none.
_READINGS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%m", "%b %Y", "%B %Y", "%b-%Y"),
    *(f"%{a}{mark}%{b}{mark}%Y" for mark in "/-." for a, b in ("md", "dm")),
    *("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)


def month_number(name: object) -> int | None:
    return _NUMBERS.get(str(name).lower().rstrip("."))


def stack_months(frame: pd.DataFrame, year: str, value: str) -> pd.DataFrame:
    """A row for each year and month, from a column for each month."""
    months = [
        pd.DataFrame({year: frame[year], "month": float(number), value: frame[column]})
        for column in frame.columns
        if (number := month_number(column))
    ]
    stacked = pd.concat(months).sort_index(kind="stable")
    stacked.attrs = dict(frame.attrs)
    return stacked


def to_dates(column: pd.Series, source: str, date_format: str | None) -> pd.Series:
    text = column.astype(object).map(lambda cell: _TIME.sub("", str(to_cell(cell))))
    if date_format:
        try:
            readings = {date_format: pd.to_datetime(text, format=date_format, errors="coerce")}
        except (ValueError, re.error):
            raise InputError(f"date_format '{date_format}' is not a date format such as %m/%d/%Y.") from None
    else:
        sample = text.iloc[:: max(len(text) // 20, 1)]
        fitting = [f for f in _READINGS if pd.to_datetime(sample, format=f, errors="coerce").notna().any()]
        readings = {f: pd.to_datetime(text, format=f, errors="coerce") for f in fitting or _READINGS[:1]}
    readings = {f: dates.where(dates.dt.year >= 1000) for f, dates in readings.items()}
    best, dates = max(readings.items(), key=lambda reading: reading[1].count())
    if dates.isna().any():
        bad = text[dates.isna().to_numpy()]
        raise InputError(
            f"{source}, line {bad.index[0]}: {column.name} is '{bad.iloc[0]}', which is not a date with a "
            "full year. Write dates as in 1995-04-30, or set `date_format`, as in %m/%d/%y."
        )
    for other, rival in readings.items():
        if rival.notna().all() and (differ := text[(rival != dates).to_numpy()]).size:
            raise InputError(
                f"{source}, line {differ.index[0]}: '{differ.iloc[0]}' could have the month or the day "
                f"first. Set `date_format` to {best} or {other}."
            )
    return dates


def compact_parts(column: pd.Series) -> pd.DataFrame | None:
    """Year, month and day of 20030415, 200305 or 2004, as far as each goes; None unless some are that long."""
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    known = numbers[~np.isnan(numbers)]
    if len(known) < column.count() / 2 or not ((known >= 180_001) & (known == known.round())).any():
        return None
    dated, monthly = numbers >= 1e7, numbers >= 1e5
    parts = {
        "year": np.select([dated, monthly], [numbers // 10_000, numbers // 100], numbers),
        "month": np.select([dated, monthly], [numbers // 100 % 100, numbers % 100], np.nan),
        "day": np.where(dated, numbers % 100, np.nan),
    }
    if len(known) < column.count():  # a cell that is no number stays, for validation to name
        parts["year"] = np.where(np.isnan(numbers), column.to_numpy(dtype=object), parts["year"])
    return pd.DataFrame(parts, index=column.index).dropna(axis=1, how="all")


def month_and_day(column: pd.Series, source: str) -> pd.DataFrame:
    """The parts of a day with no year, such as 4/15. A spreadsheet rewrites it as 15-Apr, or adds its own year."""
    day_first = str(column.name).lower().startswith("dd")
    found = {}
    for cell in column.unique():
        parts = re.split(r"[-/. ]+", _TIME.sub("", str(cell)))
        if len(parts) == 3 and len(parts[0]) == 4:
            parts = parts[1:]
        elif day_first or month_number(parts[-1]):
            parts = parts[:2][::-1]
        month = month_number(parts[0]) or parts[0]
        if len(parts) < 2 or not (str(month).isdecimal() and parts[1].isdecimal()):
            line = column.index[(column.astype(str) == str(cell)).to_numpy() | column.isna().to_numpy()][0]
            raise InputError(f"{source}, line {line}: {column.name} is '{to_cell(cell)}'. Write it as in 4/30.")
        found[cell] = int(month), int(parts[1])
    return pd.DataFrame([found[cell] for cell in column], index=column.index, columns=["month", "day"])
