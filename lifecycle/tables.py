"""What a valid table is. Files and DataFrames pass the same checks."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, listing, unknown

Kind = Literal["label", "year", "number", "count", "positive", "share", "rate", "survival"]

REFERENCE_REGION = "downriver"
_MISSING_CODES = (-9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 99.99, 999, 999.9, 9999)
_SHOWN = 6  # bad rows named for each kind of problem

# kind: (test of a good value, what to say about a bad one)
_RANGES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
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
    closed: bool = False  # nothing reads any other column, so the reader names those it finds

    def kind(self, column: str) -> Kind | None:
        matched = (kind for pattern, kind in self.patterns.items() if re.fullmatch(pattern, str(column)))
        return self.required.get(column) or self.optional.get(column) or next(matched, None)


BROODS = TableSpec(
    "broods",
    {"stock": "label", "brood_year": "year", "spawners": "count", "recruits": "count"},
    {"region": "label", "dams": "count"},
    key=("stock", "brood_year"),
)


def name_key(name: object) -> str:
    """What is left of a header or a name without its case and spacing."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def source_of(frame: pd.DataFrame, default: str) -> str:
    """The file that a table was read from, for messages."""
    return str(frame.attrs.get("source", default))


def is_simulated(frame: pd.DataFrame) -> bool:
    """Whether a table carries the column that marks simulated data."""
    return "simulated" in frame and any(str(mark).casefold() == "true" for mark in frame["simulated"].unique())


def validate(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    """A typed copy of `frame`, sorted by its key, or an InputError that lists every problem."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {spec.name} table must be a pandas DataFrame, not {type(frame).__name__}.")
    source = source_of(frame, f"{spec.name} table")
    _check_shape(frame, spec, source)
    table = frame.copy()
    key = [column for column in spec.key if column in table]
    kinds = {column: kind for column in frame.columns if (kind := spec.kind(column))}
    # Text is slow to compare, so each column of it is numbered once; -1 is a blank.
    codes = {column: _number_labels(table, column) for column, kind in kinds.items() if kind == "label"}
    problems = []
    for column, kind in kinds.items():
        blank = codes[column] < 0 if kind == "label" else pd.isna(table[column].to_numpy())
        if blank.any() and (column in key or kind == "label"):
            problems.append(f"{column} is blank for {_places(table, blank, key)}. Fill it in or remove the row.")
        if kind != "label":
            problems += _convert(table, column, kind, key, blank)
    if "region" in codes and "stock" in codes and "stock" in key:
        problems += _settle_regions(table, codes["stock"], codes["region"])
    order = np.arange(len(table))
    if key:
        ranks = np.array([codes[c] if c in codes else _ranks(table[c]) for c in key])
        order = np.lexsort(ranks[::-1])
        problems += _duplicates(table, key, ranks, order)
    if problems:
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    return table if (np.diff(order) > 0).all() else table.take(order)


def _number_labels(table: pd.DataFrame, column: str) -> np.ndarray:
    """Make a column text, in place, and give each row its label's position in alphabetical order."""
    codes, labels = pd.factorize(np.asarray(table[column].array, dtype=object))
    if not pd.api.types.is_string_dtype(labels) or isinstance(table[column].dtype, pd.CategoricalDtype):
        table[column] = table[column].astype(str).where(codes >= 0)
    positions = pd.factorize(np.array([str(label) for label in labels], dtype=object), sort=True)[0]
    return np.append(positions, -1)[codes]


def _ranks(column: pd.Series) -> np.ndarray:
    """Codes in rising order, unless text among the numbers leaves no order."""
    return np.asarray(pd.factorize(column.to_numpy(), sort=column.dtype.kind in "fi")[0])


def _duplicates(table: pd.DataFrame, key: list[str], ranks: np.ndarray, order: np.ndarray) -> list[str]:
    same = (np.diff(ranks[:, order]) == 0).all(axis=0) & (ranks[:, order[1:]] >= 0).all(axis=0)
    if not same.any():
        return []
    repeated = np.zeros(len(table), dtype=bool)
    repeated[order[1:][same]] = repeated[order[:-1][same]] = True
    return [f"duplicate rows for {_places(table, repeated, key)}. Keep one row for each {' and '.join(key)}."]


def _settle_regions(table: pd.DataFrame, stock: np.ndarray, region: np.ndarray) -> list[str]:
    """Give each region one spelling, in place, and return the stocks that are in more than one."""
    spelling = {REFERENCE_REGION: REFERENCE_REGION, "upriver": "upriver"}
    rows = np.flatnonzero((stock >= 0) & (region >= 0))
    rows = rows[np.unique(stock[rows] * (region.max() + 1) + region[rows], return_index=True)[1]]
    pairs = list(zip(*(np.asarray(table[c].array, dtype=object)[rows] for c in ("stock", "region")), strict=True))
    settled = {
        name: spelling.setdefault(name_key(name).replace("-", ""), name) for name in sorted({r for _, r in pairs})
    }
    if any(name != chosen for name, chosen in settled.items()):
        table["region"] = table["region"].map(settled)
    regions: dict[str, set[str]] = {}
    for name, given in pairs:
        regions.setdefault(name, set()).add(settled[given])
    return [
        f"{name} is in the regions {listing(sorted(found))}. Give each stock one region."
        for name, found in regions.items()
        if len(found) > 1
    ][:_SHOWN]


def _check_shape(frame: pd.DataFrame, spec: TableSpec, source: str) -> None:
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"{source}: more than one column is named {twice}. Rename or remove the extra ones.")
    absent = [column for column in spec.required if column not in frame]
    if absent:
        remedy = "Rename the column, or map it with `columns`."
        wide = " Name a single stock with `set`; read a table with a column per stock with `wide`."
        raise InputError(
            *(f"{source}: {unknown('column', c, frame.columns)} {remedy}{wide if c == 'stock' else ''}" for c in absent)
        )
    # The file reader matches headers in any case; in a DataFrame such a column would be passed over unseen.
    plain = {column: re.sub(r"[\s.-]+", "_", str(column).strip().lower()) for column in frame.columns}
    if astray := [(c, name) for c, name in plain.items() if spec.kind(name) and not spec.kind(c) and name not in frame]:
        raise InputError(*(f"{source}: the column '{c}' would not be used. Rename it to {name}." for c, name in astray))
    if frame.empty:
        raise InputError(f"{source} has no rows of data. Check the file and any filter.")
    if len(frame) > limits.MAX_ROWS:
        raise InputError(f"{source} has {len(frame):,} rows; the limit is {limits.MAX_ROWS:,}. Split it.")


def _convert(table: pd.DataFrame, column: str, kind: Kind, key: list[str], blank: np.ndarray) -> list[str]:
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
        problems.append(
            f"{column} is not a number: {_places(table, text, key, raw)}. "
            "Correct it, or list it under `missing` if it marks a missing value."
        )
    good, rule = _RANGES[kind]
    bad = ~np.isnan(values) & ~good(values)
    if bad.any():
        percent = kind in ("share", "rate", "survival") and ((values > 1) & (values <= 100)).any()
        hint = " If these are percentages, write 85 as 0.85 or set `scale` to 0.01." if percent else ""
        if kind == "year" and ((values >= 0) & (values < 100)).any():
            hint = " For two-digit years, set `earliest_year`: with 1950, 95 is 1995 and 03 is 2003."
        problems.append(f"{column} is {_places(table, bad, key, raw)}: {rule}.{hint}")
    if kind == "number" and (coded := _missing_codes(values)).any():
        problems.append(
            f"{column} is {_places(table, coded, key, raw)}, far from its other values. "
            "List it under `missing` if it marks a missing value, or correct it."
        )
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


def _missing_codes(values: np.ndarray) -> np.ndarray:
    """Codes such as -999, where they lie far outside the other values."""
    coded = np.isin(values, _MISSING_CODES)
    rest = values[~coded & np.isfinite(values)]
    if not coded.any() or rest.size < 3:
        return np.zeros_like(coded)
    far = np.abs(values) > 3 * np.abs(rest).max()
    return coded & (far | ((values <= -99) & (rest.min() >= 0)))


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
    text = str(value) if len(str(value)) <= 100 else f"{str(value)[:97]}..."
    return f"'{text}'" if quote and isinstance(value, str) else text
