"""A table whose rows go by name, and still answer to their numbers.

`CurveFit.confint` first had numbered rows and then named ones, and programs use both: `ends["upper"][0]` and
`ends.loc["alpha"]`. This follows pandas' guide to subclassing, and only turns a number into its row's name.
"""

from typing import Any

import numpy as np
import pandas as pd


def named_and_numbered(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The table with these row names. A row keeps its number when others are dropped or moved."""
    result = _NumberedTable(table.set_axis(names))
    result._row_names = tuple(names)
    return result


class _ByNumberToo:
    index: pd.Index
    _row_names: tuple[str, ...] = ()  # in their first order

    @property
    def loc(self) -> "_RowFinder":
        return _RowFinder(super().loc, self)  # type: ignore[misc]

    @property
    def at(self) -> "_RowFinder":
        return _RowFinder(super().at, self)  # type: ignore[misc]

    def drop(self, labels: Any = None, *, axis: Any = 0, index: Any = None, **options: Any) -> Any:
        if axis in (0, "index"):
            labels = self._named(labels)
        return super().drop(labels, axis=axis, index=self._named(index), **options)  # type: ignore[misc]

    def _named(self, rows: Any) -> Any:
        """`rows`, with each number replaced by its row's name."""
        if isinstance(rows, slice):
            return slice(self._named(rows.start), self._named(rows.stop), rows.step)
        is_array_of_numbers = isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.dtype.kind == "i"
        if isinstance(rows, list | range) or is_array_of_numbers:
            return [self._named(row) for row in rows]
        is_number = isinstance(rows, int | np.integer) and not isinstance(rows, bool)
        if is_number and 0 <= rows < len(self._row_names) and self._row_names[rows] in self.index:
            return self._row_names[rows]
        return rows


class _RowFinder:
    """`loc` or `at`, taking numbers too."""

    def __init__(self, finder: Any, table: _ByNumberToo) -> None:
        self._finder = finder
        self._table = table

    def __getitem__(self, key: Any) -> Any:
        return self._finder[self._named(key)]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._finder[self._named(key)] = value

    def __call__(self, axis: Any = None) -> Any:
        return self._finder(axis)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._finder, name)

    def _named(self, key: Any) -> Any:
        if isinstance(key, tuple) and key:
            return (self._table._named(key[0]), *key[1:])
        return self._table._named(key)


class _NumberedColumn(_ByNumberToo, pd.Series):
    _metadata = [*pd.Series._metadata, "_row_names"]

    @property
    def _constructor(self) -> type:
        return _NumberedColumn

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):  # by position, in any Series
            return super().__getitem__(key)
        return super().__getitem__(self._named(key))


class _NumberedTable(_ByNumberToo, pd.DataFrame):
    _metadata = ["_row_names"]
    _constructor_sliced = _NumberedColumn

    @property
    def _constructor(self) -> type:
        return _NumberedTable
