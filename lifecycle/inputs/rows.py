"""Which rows are read: `filter` and `exclude`."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.headers import matching
from lifecycle.inputs.columns import find_column
from lifecycle.inputs.numerals import Raw, parse
from lifecycle.inputs.options import Condition, ReadOptions
from lifecycle.tables import name_key, source_of


def select(
    frame: pd.DataFrame, cells: pd.DataFrame, options: ReadOptions, decimal: str, notes: list[str]
) -> pd.DataFrame:
    """The rows that pass. A condition may name a column as we do (`frame`) or as the file does (`cells`)."""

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
    return frame[keep & ~excluded]


def _column(name: str, frame: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    table = frame if matching(frame.columns, name) else cells
    if name == "line" and not matching(table.columns, name):
        return pd.Series(frame.index.astype(str), dtype=object)
    return table[find_column(table, name)]


def _key(cell: Raw, decimal: str) -> str:
    value = parse(cell, decimal)
    return name_key(cell) if value is None else repr(value)
