"""The North Pacific Gyre Oscillation index: lines of year, month and value below a commented header."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import read_grid
from lifecycle.inputs.formats.common import damaged, refuse_cut_number, table_of
from lifecycle.inputs.layout import note_skipped
from lifecycle.inputs.numerals import is_number
from lifecycle.inputs.options import ReadOptions

_COLUMNS = ("year", "month", "npgo")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    grid = read_grid(path, options, notes)
    refuse_cut_number(grid)
    rows = [row for row in grid.rows if not str(row.cells[0]).startswith("#")]
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row.cells[:2]))), None)
    if first is None:
        raise damaged(path.name, 1, "there is no line of year, month and NPGO index")
    note_skipped(grid, "above the data", rows[:first])
    for row in rows[first:]:
        if len(row.cells) != len(_COLUMNS):
            raise damaged(path.name, row.line, f"'{row.text()}' is not a year, a month and an index")
    records = [dict(zip(_COLUMNS, row.cells, strict=True)) for row in rows[first:]]
    return table_of(records, [row.line for row in rows[first:]])
