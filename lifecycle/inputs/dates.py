"""Dates and months, however they are written."""

import re

import pandas as pd

from lifecycle.errors import InputError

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
    text = column.astype(object).map(lambda cell: _TIME.sub("", str(cell)))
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
