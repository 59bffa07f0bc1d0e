"""What a valid table is. Files and DataFrames pass the same checks."""

from collections.abc import Mapping
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown
from lifecycle.support import limits
from lifecycle.validation import columns, names, value_slips
from lifecycle.validation.headers import name_key
from lifecycle.validation.spec import Kind, TableSpec, source_of
from lifecycle.validation.values import SHOWN, convert, places

__all__ = ["BROODS", "REFERENCE_REGION", "Kind", "TableSpec", "is_simulated", "name_key", "source_of", "validate"]

REFERENCE_REGION = "downriver"
_OF_FISH = ("spawners", "recruits", "escapement", "catch", "total_run", "count")
BROODS = TableSpec(
    "broods",
    {"stock": "label", "brood_year": "year", "spawners": "count", "recruits": "count"},
    {"region": "label", "dams": "count"},
    key=("stock", "brood_year"),
)


def is_simulated(frame: pd.DataFrame) -> bool:
    """Whether a table carries the column that marks simulated data, or was worked out from one that does."""
    if frame.attrs.get("simulated"):
        return True
    return "simulated" in frame and any(str(mark).casefold() == "true" for mark in frame["simulated"].unique())


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """One table of them all, whose first `column` says which each row came from."""
    return pd.concat(tables, names=[column]).reset_index(column).reset_index(drop=True)


def stacked_last(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """As `stacked`, with that column last, so that the fixed columns of a file come first."""
    table = pd.concat([table.assign(**{column: name}) for name, table in tables.items()], ignore_index=True)
    return table[[*table.columns.drop(column), column]]


def validate(frame: pd.DataFrame, spec: TableSpec) -> pd.DataFrame:
    """A typed copy of `frame`, sorted by its key, or an InputError that lists every problem."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The {spec.name} table must be a pandas DataFrame, not {type(frame).__name__}.")
    source = source_of(frame, f"{spec.name} table")
    _refuse_repeats(frame, source)
    frame = columns.adopt(frame, spec)
    _refuse_repeats(frame, source)
    frame = columns.with_sums(frame, spec, None, [])
    _check_shape(frame, spec, source)
    columns.guard_unread(frame, spec, source)
    if "source" not in frame.attrs and (spec.closed or spec.has_ages or spec.name in ("broods", "spawner-recruit")):
        columns.caution_on_unheaded(frame, spec.listed)  # a reader has done so for a file
    table = frame.copy()
    key = [column for column in spec.key if column in table]
    kinds = {column: kind for column in frame.columns if (kind := spec.kind(column))}
    # Text is slow to compare, so each column of it is numbered once; -1 is a blank.
    codes = {column: _number_labels(table, column) for column, kind in kinds.items() if kind == "label"}
    problems = []
    for column, kind in kinds.items():
        blank = codes[column] < 0 if kind == "label" else pd.isna(table[column].to_numpy())
        if blank.any() and (column in key or kind == "label"):
            problems.append(f"{column} is blank for {places(table, blank, key)}. Fill it in or remove the row.")
        if kind != "label":
            problems += convert(table, column, kind, key, blank)
    if "region" in codes and "stock" in codes and "stock" in key:
        problems += _settle_regions(table, codes["stock"], codes["region"])
    order = np.arange(len(table))
    if key:
        ranks = np.array([codes[c] if c in codes else _ranks(table[c]) for c in key])
        order = np.lexsort(ranks[::-1])
        problems += _duplicates(table, key, ranks, order)
    if problems:
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    if "stock" in key and "source" not in table.attrs:  # a file's names were settled as it was read
        for first, second in names.maybe_one_stock(table):
            caution(f"{source}: '{first}' and '{second}' share no year. If they are one stock, give it one name.")
    table = table if (np.diff(order) > 0).all() else table.take(order)
    stocks = codes["stock"][order] if key[:1] == ["stock"] and "stock" in codes else None
    caution_on_lone_values(table, spec, key, stocks)
    return spec.finish(table) if spec.finish else table


def caution_on_lone_values(
    table: pd.DataFrame, spec: TableSpec, key: list[str], stocks: np.ndarray | None = None
) -> None:
    """`table` is in the order of its years. Samples vary with effort, and so are not looked at."""
    in_time = key if stocks is None else key[1:]
    if not in_time or spec.kind(in_time[0]) != "year":
        return
    for column in table.columns:
        kind = spec.kind(column)
        of_fish = kind == "count" and (column in _OF_FISH or spec.name == "spawner-recruit")
        if of_fish or kind in ("number", "positive"):
            lone = value_slips.lone_values(table[column].to_numpy(dtype=float), stocks)
            if lone.any():
                caution(
                    f"{source_of(table, f'{spec.name} table')}: {column} is {places(table, lone, key, table[column])}, "
                    "far from its neighbours. It was used as it stands: check its unit and its digits."
                )


def _number_labels(table: pd.DataFrame, column: str) -> np.ndarray:
    """Make a column text, in place, and give each row its label's position in alphabetical order."""
    given = table[column]
    cells = np.asarray(given.array, dtype=object).tolist()  # a list and a dict are quicker here than pandas
    labels = names.distinct(found := set(cells))
    if len(labels) < len(found) or isinstance(given.dtype, pd.CategoricalDtype):
        table[column] = given.astype(str).where(given.notna())
        labels = names.distinct(cells := table[column].tolist())
    if names.untidy(labels):
        notes: list[str] = []
        table[column] = names.one_spelling(table[column].map(names.trimmed, na_action="ignore"), notes)
        if notes and column != "region":
            caution(f"{source_of(table, 'table')}: {notes[0]}")
        labels = names.distinct(cells := table[column].tolist())
    positions = {label: position for position, label in enumerate(labels)}
    return np.fromiter(map(positions.get, cells, repeat(-1)), np.int64, len(cells))


def _ranks(column: pd.Series) -> np.ndarray:
    """Codes in rising order, unless text among the numbers leaves no order."""
    return np.asarray(pd.factorize(column.to_numpy(), sort=column.dtype.kind in "fi")[0])


def _duplicates(table: pd.DataFrame, key: list[str], ranks: np.ndarray, order: np.ndarray) -> list[str]:
    ranks = ranks.take(order, axis=1)
    same = ((np.diff(ranks) == 0) & (ranks[:, 1:] >= 0)).all(axis=0)
    if not same.any():
        return []
    repeated = np.zeros(len(table), dtype=bool)
    repeated[order[1:][same]] = repeated[order[:-1][same]] = True
    return [f"duplicate rows for {places(table, repeated, key)}. Keep one row for each {' and '.join(key)}."]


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
    ][:SHOWN]


def _refuse_repeats(frame: pd.DataFrame, source: str) -> None:
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(f"{source}: more than one column is named {twice}. Rename or remove the extra ones.")


def _check_shape(frame: pd.DataFrame, spec: TableSpec, source: str) -> None:
    absent = [column for column in spec.required if column not in frame]
    if absent:
        taken = list(filter(spec.kind, frame.columns))
        remedy = "Rename the column, or map it with `columns`."
        wide = " Name a single stock with `set`; read a table with a column per stock with `wide`."
        if like := columns.stock_like(frame):
            wide = f" If '{like[0]}' names the stocks, map stock to it.{wide}"
        raise InputError(
            *(
                f"{source}: {unknown('column', c, frame.columns, taken)} {remedy}{wide if c == 'stock' else ''}"
                for c in absent
            )
        )
    if frame.empty:
        raise InputError(f"{source} has no rows of data. Check the file and any filter.")
    if len(frame) > limits.MAX_ROWS:
        raise InputError(f"{source} has {len(frame):,} rows; the limit is {limits.MAX_ROWS:,}. Split it.")
