"""From a file of any saved form to the cells of its table."""

from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.excel import is_workbook, read_sheets
from lifecycle.inputs.grid import Grid, split
from lifecycle.inputs.layout import Wanted, to_frame
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.r_files import r_content, read_object
from lifecycle.inputs.text import decode, read_bytes


def read_grid(path: Path, options: ReadOptions, notes: list[str]) -> Grid:
    data = read_bytes(path)
    if content := r_content(data, path.name):
        return read_object(content, path.name, options.sheet, options.encoding, notes)
    if not is_workbook(data):
        return split(decode(data, path.name, options.encoding, notes), path.name, options.delimiter, notes)
    sheets = read_sheets(data, path.name, options.sheet)
    # A cover sheet, with a single column, is not a table.
    tables = {title: g for title, g in sheets.items() if any(len(row.cells) > 1 for row in g.rows)} or sheets
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has tables on the sheets {listing(tables, most=30)}. "
            "Choose one with `sheet` (--sheet on the command line)."
        )
    title, grid = tables.popitem()
    if len(sheets) > 1:
        notes.append(f"read the sheet '{title}'; the others hold no table.")
    grid.notes = notes
    return grid


def read_cells(path: Path, options: ReadOptions, notes: list[str], wanted: Wanted) -> pd.DataFrame:
    return cells_of(read_grid(path, options, notes), options, wanted)


def cells_of(grid: Grid, options: ReadOptions, wanted: Wanted) -> pd.DataFrame:
    frame = to_frame(grid, options.header or grid.header, wanted)
    frame.attrs = {"source": grid.name, "delimiter": grid.delimiter}
    return frame
