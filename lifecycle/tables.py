"""What a valid table is. Files and DataFrames pass the same checks."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, listing, unknown

Kind = Literal["label", "year", "number", "count", "positive", "share", "rate", "survival"]

REFERENCE_REGION = "downriver"
_SHOWN = 6  # bad rows named for each kind of problem

# kind: (test of a good value, what to say about a bad one)
_RANGES = {
    "number": (np.isfinite, "it must be finite"),
    "count": (
        lambda v: np.isfinite(v) & (v >= 0),
        "it must be 0 or more. Correct it, or list it under `missing` if it is a missing-value code",
    ),
    "positive": (lambda v: np.isfinite(v) & (v > 0), "it must be above 0. Correct it or leave it blank"),
    "share": (lambda v: (v >= 0) & (v <= 1), "it must be a proportion from 0 to 1"),
    "rate": (lambda v: (v >= 0) & (v < 1), "it must be a proportion from 0 up to, but not including, 1"),
    "survival": (lambda v: (v > 0) & (v <= 1), "a survival must be above 0 and at most 1"),
    "year": (
        lambda v: (v == np.round(v)) & (v >= limits.FIRST_YEAR) & (v <= limits.LAST_YEAR),
        "write years in full, as in 1995",
    ),
}


@dataclass(frozen=True)
class TableSpec:
    """The columns of one kind of table. Key columns identify a row and may not be blank."""

    name: str
    required: dict[str, Kind]
    optional: dict[str, Kind] = field(default_factory=dict)
    key: tuple[str, ...] = ()
    patterns: dict[str, Kind] = field(default_factory=dict)

    def kind(self, column: str) -> Kind | None:
        matched = (kind for pattern, kind in self.patterns.items() if re.fullmatch(pattern, str(column)))
        return self.required.get(column) or self.optional.get(column) or next(matched, None)


BROODS = TableSpec(
    "broods",
    {"stock": "label", "brood_year": "year", "spawners": "count", "recruits": "count"},
    {"region": "label", "dams": "count"},
    key=("stock", "brood_year"),
)


def source_of(frame: pd.DataFrame, default: str) -> str:
    """The file that a table was read from, for messages."""
    return str(frame.attrs.get("source", default))


def validate(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    """A typed copy of `frame`, sorted by its key, or an InputError that lists every problem."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {spec.name} table must be a pandas DataFrame, not {type(frame).__name__}.")
    source = source_of(frame, f"{spec.name} table")
    _check_shape(frame, spec, source)
    table = frame.copy()
    key = [column for column in spec.key if column in table]
    problems = [
        f"{source}: {problem}"
        for column in frame.columns
        if (kind := spec.kind(column))
        for problem in _convert(table, column, kind, key)
    ]
    if key:
        repeated = table.duplicated(key, keep=False) & table[key].notna().all(axis=1)
        if repeated.any():
            problems.append(
                f"{source}: duplicate rows for {_places(table, repeated.to_numpy(), key)}. "
                f"Keep one row for each {' and '.join(key)}."
            )
    if problems:
        raise InputError(*problems)
    return table.sort_values(key, kind="stable") if key else table


def _check_shape(frame: pd.DataFrame, spec: TableSpec, source: str) -> None:
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"{source}: more than one column is named {twice}. Rename or remove the extra ones.")
    absent = [column for column in spec.required if column not in frame]
    if absent:
        remedy = "Rename the column, or map it with `columns`."
        raise InputError(*(f"{source}: {unknown('column', c, frame.columns)} {remedy}" for c in absent))
    if frame.empty:
        raise InputError(f"{source} has no rows of data. Check the file and any filter.")
    if len(frame) > limits.MAX_ROWS:
        raise InputError(f"{source} has {len(frame):,} rows; the limit is {limits.MAX_ROWS:,}. Split it.")


def _convert(table: pd.DataFrame, column: str, kind: Kind, key: list[str]) -> list[str]:
    """Give one column its type, in place, and return its problems."""
    raw = table[column]
    blank = raw.isna().to_numpy()
    problems = []
    if blank.any() and (column in key or kind == "label"):
        problems.append(f"{column} is blank for {_places(table, blank, key)}. Fill it in or remove the row.")
    if kind == "label":
        table[column] = raw.astype(str).where(~blank)
        return problems

    values = pd.to_numeric(raw, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    text = np.isnan(values) & ~blank
    if text.any():
        problems.append(
            f"{column} is not a number: {_places(table, text, key, raw)}. "
            "Correct it, or list it under `missing` if it marks a missing value."
        )
    good, rule = _RANGES[kind]
    bad = ~np.isnan(values) & ~good(values)
    if bad.any():
        percent = kind in ("share", "rate", "survival") and ((values > 1) & (values <= 100)).any()
        hint = " If these are percentages, write 85 as 0.85 or set `scale` to 0.01." if percent else ""
        problems.append(f"{column} is {_places(table, bad, key, raw)}: {rule}.{hint}")
    if kind == "year" and not problems and np.ptp(values) > limits.MAX_YEAR_SPAN:
        problems.append(
            f"{column} runs from {values.min():.0f} to {values.max():.0f}; the limit is "
            f"{limits.MAX_YEAR_SPAN} years. Look for a mistyped year."
        )
    if not problems:
        table[column] = values.astype(np.int64) if kind == "year" and not blank.any() else values
    return problems


def _places(table: pd.DataFrame, rows: np.ndarray, key: list[str], values: pd.Series | None = None) -> str:
    """'-5 for Marsh Creek 1995 (line 12)', for the first few flagged rows."""
    positions = np.flatnonzero(rows)
    unit = "line" if table.index.name == "line" else "row"
    words = []
    for i in positions[:_SHOWN]:
        name = " ".join(_show(table[c].iloc[i]) for c in key if pd.notna(table[c].iloc[i]))
        place = f"{name} ({unit} {table.index[i]})" if name else f"{unit} {table.index[i]}"
        words.append(place if values is None else f"{_show(values.iloc[i], quote=True)} for {place}")
    if len(positions) > _SHOWN:
        words.append(f"{len(positions) - _SHOWN} more")
    return listing(words)


def _show(value: object, quote: bool = False) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return f"'{value}'" if quote and isinstance(value, str) else str(value)
