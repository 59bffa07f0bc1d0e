"""From delimited text to rows of cells."""

import csv
import datetime
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.inputs.numerals import Raw, is_number
from lifecycle.inputs.text import too_large
from lifecycle.support import limits
from lifecycle.support.limits import MAX_CELLS

# In order of trust: a file split by tabs or semicolons may hold commas too, and any file holds spaces.
_DELIMITERS = "\t;|, "
_UNSEEN = re.compile("[\u200b\u200e\u200f\u2060\u00ad]")


class Row(NamedTuple):
    line: int
    cells: list[Raw]

    def text(self) -> str:
        words = " ".join(str(cell) for cell in self.cells if cell != "")
        return words if len(words) <= 70 else f"{words[:67]}..."


@dataclass
class Grid:
    """A file's rows that are not empty, and the notes on how it is being read."""

    name: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None  # None in a workbook
    open_ended: bool = False  # the last line has no line end, so it may have been cut short
    header: int | None = None  # the line of names, where the kind of file fixes it
    # Of a workbook. Columns count from 0, as on the sheet, whichever `first_column` the rows begin with.
    first_column: int = 0
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)  # the line and column of such formulas


def column_number(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return int(column_index_from_string(letters)) - 1


def column_letters(number: int) -> str:
    from openpyxl.utils import get_column_letter

    return str(get_column_letter(number + 1))


def cell_range(text: str) -> tuple[range, range]:
    """The lines and the columns of B3:F40, B3:F (to the last line), B:F or 3:40."""
    match = re.fullmatch(r"([A-Z]{0,3})(\d{0,7}):([A-Z]{0,3})(\d{0,7})", re.sub(r"[$ ]", "", text.upper()))
    if match and any(match.groups()):
        left, top, right, bottom = match.groups()
        lines = range(int(top or 1), int(bottom or 10**7) + 1)
        columns = range(column_number(left or "A"), column_number(right or "ZZZ") + 1)
        if lines and columns:
            return lines, columns
    raise ValueError("write the top left and the bottom right cell, header included, as in B3:F40")


def tidy(cell: str) -> str:
    return " ".join((cell if cell.isascii() else _UNSEEN.sub("", cell)).split())


def to_cell(value: object) -> Raw:
    """A value from a workbook or an R file, as it would be typed."""
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if value.is_integer() else float(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return tidy(str(value))


def frame_cells(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A DataFrame as the cells of a file, its rows numbered from 1. An index that has a name is a column."""
    if table.empty:
        raise InputError(f"{name} has no rows of data. Check how it was made.")
    named = [level for level in table.index.names if level not in (None, "line", *table.columns)]
    table = table.reset_index(named) if named else table
    if table.size > MAX_CELLS:
        raise too_large(name, table.size, "cells", MAX_CELLS)
    rows = [[to_cell(value) for value in row] for row in table.itertuples(index=False, name=None)]
    lines = table.index if table.index.name == "line" else pd.RangeIndex(1, len(table) + 1, name="line")
    cells = pd.DataFrame(rows, index=lines, columns=[str(to_cell(c)) for c in table.columns], dtype=object)
    return cells[(cells != "").any(axis=1)]


def split(text: str, name: str, delimiter: str | None, notes: list[str]) -> Grid:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1].replace('"', ","), ""
    delimiter = delimiter or _find_delimiter(lines)
    if delimiter != " " and (cells := text.count(delimiter)) > MAX_CELLS:
        raise too_large(name, cells, "cells", MAX_CELLS)
    rows, start, count = [], 1, 0
    reader = csv.reader(_feed(lines, delimiter), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            count += len(record)
            if len(record) > limits.MAX_COLUMNS:
                raise too_large(name, len(record), "columns", limits.MAX_COLUMNS)
            if count > MAX_CELLS:
                raise too_large(name, count, "cells", MAX_CELLS)
            if reader.line_num > start and _swallows_rows(record, delimiter, reader.line_num == len(lines)):
                raise csv.Error
            row: list[Raw] = [cell if cell.isalnum() else tidy(cell) for cell in record]
            if any(row):
                rows.append(Row(start, row))
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark is not closed, or a cell is far too long. Correct that line."
        ) from None
    return Grid(name, rows, notes, delimiter, open_ended=bool(lines[-1].strip()))


def _feed(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        yield (tidy(line) if delimiter == " " else line) + "\n"


def _swallows_rows(record: list[str], delimiter: str, at_end: bool) -> bool:
    """Whether a quoted cell that spans lines has run on into the data."""
    inner = [line.split(delimiter) for cell in record for line in cell.split("\n")[1:]]
    as_rows = [cells for cells in inner if len(cells) >= max(len(record), 2)]
    return (at_end and record[-1].endswith("\n")) or any(is_number(c) for cells in as_rows for c in cells)


def _find_delimiter(lines: list[str]) -> str:
    step = max(len(lines) // 100, 1)
    sample = [line[:5000] for line in lines[::step] if line.strip() and not line.lstrip().startswith("#")]
    with_numbers, divided = {}, {}
    for mark in _DELIMITERS:
        rows = [next(csv.reader([ln], delimiter=mark, skipinitialspace=True)) for ln in _feed(sample, mark)]
        # A tab or a space after a comma is padding.
        rows = [row for row in rows if len(row) > 1 and not row[0].rstrip().endswith((",", ";"))]
        divided[mark] = len(rows)
        with_numbers[mark] = sum(any(is_number(tidy(cell)) for cell in row[:50]) for row in rows)
    for score in (with_numbers, divided):
        if score is with_numbers and not any(score[mark] for mark in _DELIMITERS[:-1]):
            # Spaces alone find numbers: trust them unless another mark divides every line.
            score = {**score, " ": 0} if max(divided[m] for m in _DELIMITERS[:-1]) >= len(sample) else score
        if best := max(score.values()):
            return next(mark for mark in _DELIMITERS if 2 * score[mark] >= best)
    return ","
