"""Giving a column of numbers its type, and naming the rows that are wrong."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, setting
from lifecycle.support import limits
from lifecycle.validation import value_slips
from lifecycle.validation.spec import PROPORTIONS, Kind, source_of

SHOWN = 6  # bad rows named for each kind of problem
SEASONS = (
    'These years look like seasons. Write one year, or set the reader\'s `season_year` to "start" or "end" '
    "(--season-year), for the year that a season stands for."
)
_SEASON = re.compile(r"(\d{4}|\d\d) ?(?:[-/–—_]|to) ?(\d{4}|\d\d)")
_SEASON_WORDS = re.compile(r"\b(season|winter|run|wy|fy)\b(?= ?\d{2,4} ?[-/–_] ?\d|$)", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_MONTH_AND_DAY = rf"(?:{_DAY}[ -])?{_MONTH}(?: {_DAY}(?=,| \d{{4}}| ?[-–—] ?[a-z]+\.? {_DAY},? \d{{4}}))?"
_UNTIL = r" ?(?:[-–—/]|to|through|until) ?"
_MONTHS_APART = re.compile(
    rf"{_MONTH_AND_DAY}(?:[-, ']{{0,2}}(?P<first>\d{{4}}|\d\d))?{_UNTIL}{_MONTH_AND_DAY}[-, ']{{0,2}}"
    r"(?P<last>\d{4}|(?(first)\d\d|\d{4}))",
    re.IGNORECASE,
)
_BEFORE_YEAR, _AFTER_YEAR = r"(?:\d\d?[/.]){0,2}", r"(?:[-/]\d\d?){0,2}"  # 12/1989 or 1989-12-01
_DATES_APART = re.compile(
    rf"(?!\d{{4}}{_UNTIL}\d{{4}}$){_BEFORE_YEAR}(?P<first>\d{{4}}){_AFTER_YEAR}{_UNTIL}"
    rf"{_BEFORE_YEAR}(?P<last>\d{{4}}){_AFTER_YEAR}"
)
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?|[A-Za-z]{3}-\d\d|(19|20)\d\d[01]\d([0-3]\d)?(\.0)?")

# kind: (test of a good value, what to say about a bad one)
_RANGES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "number": (np.isfinite, "it must be finite"),
    "count": (
        lambda v: v >= 0,
        "it must be 0 or more. Correct it, or list it under `missing` if it is a missing-value code",
    ),
    "positive": (lambda v: v > 0, "it must be above 0. Correct it or leave it blank"),
    "share": (lambda v: (v >= 0) & (v <= 1), "it must be a proportion from 0 to 1"),
    "rate": (lambda v: (v >= 0) & (v < 1), "it must be a proportion from 0 up to, but not including, 1"),
    "survival": (lambda v: (v > 0) & (v <= 1), "a survival must be above 0 and at most 1"),
    "survival estimate": (  # from marks and recaptures, whose chance error can carry it past 1
        lambda v: (v > 0) & (v <= 1.5),
        "a survival must be above 0, and an estimate of one no more than a little over 1",
    ),
    "year": (
        lambda v: (v == np.round(v)) & (v >= limits.FIRST_YEAR) & (v <= limits.LAST_YEAR),
        "write years in full, as in 1995",
    ),
}


def convert(table: pd.DataFrame, column: str, kind: Kind, key: list[str], blank: np.ndarray) -> list[str]:
    """Give one column of numbers its type, in place, and return its problems."""
    raw, problems = table[column], []
    if raw.dtype in (np.float64, np.int64):
        values = raw.to_numpy().astype(float)
    else:
        dated = raw.dtype.kind in "mM"  # to_numeric would turn these into nanoseconds
        numbers = pd.to_numeric(raw.astype(str) if dated else raw, errors="coerce")
        values = numbers.to_numpy(dtype=float, na_value=np.nan)
    text = np.isnan(values) & ~blank
    if text.any():
        problems.append(f"{column} is not a number: {places(table, text, key, raw)}. {_text_remedy(raw[text], kind)}")
    if (infinite := np.isinf(values)).any():
        problems.append(
            f"{column} is {places(table, infinite, key, raw)}: it must be finite. Look for a division by 0."
        )
    good, rule = _RANGES[kind]
    bad = np.isfinite(values) & ~good(values)
    if bad.any():
        percent = kind in PROPORTIONS and ((values > 1) & (values <= 100)).any()
        hint = _percent_remedy(column, values) if percent else ""
        if kind == "year" and ((values >= 0) & (values < 100)).any():
            hint = " For two-digit years, set `earliest_year`: with 1950, 95 is 1995 and 03 is 2003."
        elif kind == "year" and (remedy := _year_remedy(raw[bad])):
            hint = f" {remedy}"
        problems.append(f"{column} is {places(table, bad, key, raw)}: {rule}.{hint}")
    if kind == "number" and (coded := value_slips.missing_codes(values)).any():
        problems.append(
            f"{column} is {places(table, coded, key, raw)}, far from its other values. "
            "List it under `missing` if it marks a missing value, or correct it."
        )
    if not problems:
        _cautions(table, column, kind, key, values)
    given = values[~blank]
    if kind == "year" and not problems and given.size and np.ptp(given) > limits.MAX_YEAR_SPAN:
        problems.append(
            f"{column} runs from {given.min():.0f} to {given.max():.0f}; the limit is "
            f"{limits.MAX_YEAR_SPAN} years. Look for a mistyped year."
        )
    wanted = np.int64 if kind == "year" and not blank.any() else np.float64
    if not problems and raw.dtype != wanted:
        table[column] = values.astype(wanted)
    return problems


def _text_remedy(cells: pd.Series, kind: Kind) -> str:
    """A cell with a number in it holds data, which `missing` or `exclude` would throw away."""
    words = list(dict.fromkeys(map(str, cells)))
    if kind == "year":
        if any(len(re.findall(r"(?<!\d)[12]\d{3}(?![\ds])", word)) == 1 for word in words):
            return _year_remedy(cells) or "Write the year alone, as in 1995."
        usual = "Correct it or, if the row is a summary or a remark, leave it out with the reader's `exclude`."
        return _year_remedy(cells) or usual
    marks = [word for word in words if not re.search(r"\d", word)]
    if not marks:
        return "Correct it: write the number alone."
    return f"Correct it, or list it under `missing` if it marks a missing value: {setting('missing', marks[:SHOWN])}."


def _percent_remedy(column: str, values: np.ndarray) -> str:
    """`scale` would also shrink the values that are proportions already."""
    if (values > 1).sum() < (values > 0).sum() / 2:
        return " If these are percentages among proportions, write 85 as 0.85."
    scale = setting("scale", {column: 0.01})
    return f" If these are percentages, write 85 as 0.85 or set the reader's `scale` to 0.01: {scale}."


def as_numbers(table: pd.DataFrame, columns: list[str], kind: Kind = "count") -> pd.DataFrame:
    """Checked columns, before they are added up and a bad cell could hide in the sum."""
    key = row_key(table)
    checked, problems = table[[*key, *columns]].copy(), []
    for column in columns:
        problems += convert(checked, column, kind, key, pd.isna(checked[column].to_numpy()))
    if problems:
        raise InputError(*(f"{source_of(table, 'table')}: {problem}" for problem in problems))
    return checked[columns].astype(float)


def row_key(table: pd.DataFrame) -> list[str]:
    return [column for column in ("stock", "brood_year", "year") if column in table]


def season_years(cell: object) -> tuple[int, int] | None:
    """The years in which a season starts and ends: 2003-04, 'Winter 2003/2004' or 'Dec 2003 - Jul 2004'.

    Both have as many digits as the first. They are the same for a season within one year.
    """
    text = _SEASON_WORDS.sub("", str(cell)).strip()
    match = _SEASON.fullmatch(text)
    by_month = None if match else _MONTHS_APART.fullmatch(text) or _DATES_APART.fullmatch(text)
    if match:
        first, last = match[1], match[2]
    elif by_month and by_month["first"]:
        first, last = by_month["first"], by_month["last"]
    elif by_month:  # Dec-Jul 2004
        months = [_MONTHS.index(name[:3].lower()) for name in re.findall(_MONTH, text, re.IGNORECASE)]
        return int(by_month["last"]) - (months[0] > months[1]), int(by_month["last"])
    else:
        return None
    later = (int(last) - int(first)) % 10 ** len(last)
    if later == 1 or (later == 0 and by_month):
        return int(first), (int(first) + later) % 10 ** len(first)
    return None


def _year_remedy(cells: pd.Series) -> str | None:
    """What to do about years that are seasons or dates."""
    if any(season_years(cell) for cell in cells):
        return SEASONS
    if any(_DATE.fullmatch(str(cell)) for cell in cells):
        return "These look like dates. Write one year, as in 1995, and format the column as a number."
    return None


def _cautions(table: pd.DataFrame, column: str, kind: Kind, key: list[str], values: np.ndarray) -> None:
    source = source_of(table, "table")
    if kind in ("number", "count", "positive") and (coded := value_slips.possible_codes(values)).any():
        caution(
            f"{source}: {column} is {places(table, coded, key, table[column])}, far from its other values. If that "
            "marks a missing value, list it under `missing`."
        )
    if kind in ("number", "positive") and (percents := value_slips.stray_percents(values)).any():
        caution(
            f"{source}: {column} is {places(table, percents, key, table[column])}, but its other values lie between "
            "0 and 1. If that is a percentage among proportions, correct it."
        )


def places(table: pd.DataFrame, rows: np.ndarray, key: list[str], values: pd.Series | None = None) -> str:
    """'-5 for Marsh Creek 1995 (line 12)', for the first few flagged rows."""
    positions = np.flatnonzero(rows)
    unit = table.index.name if table.index.name in ("line", "column") else "row"
    words = []
    for i in positions[:SHOWN]:
        name = " ".join(_show(table[c].iloc[i]) for c in key if pd.notna(table[c].iloc[i]))
        place = f"{name} ({unit} {table.index[i]})" if name else f"{unit} {table.index[i]}"
        words.append(place if values is None else f"{_show(values.iloc[i], quote=True)} for {place}")
    if len(positions) > SHOWN:
        words.append(f"{len(positions) - SHOWN} more")
    return listing(words)


def _show(value: object, quote: bool = False) -> str:
    if isinstance(value, float):
        return "blank" if np.isnan(value) else f"{value:.10g}"
    text = str(value) if len(str(value)) <= 100 else f"{str(value)[:97]}..."
    return f"'{text}'" if quote and isinstance(value, str) else text
