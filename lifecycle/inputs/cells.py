"""From a file of any saved form to the cells of its table."""

from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.inputs import excel, old_excel
from lifecycle.inputs.grid import Grid, Row, cell_range, column_letters, split
from lifecycle.inputs.layout import Wanted, to_frame
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.r_files import r_content, read_object
from lifecycle.inputs.text import decode, read_bytes
from lifecycle.inputs.years import is_year_header


def read_grid(path: Path, options: ReadOptions, notes: list[str], wanted: Wanted = is_year_header) -> Grid:
    data = read_bytes(path)
    if content := r_content(data, path.name):
        grid = read_object(content, path.name, options, notes, wanted)
    elif data.startswith(excel.SIGNATURE):
        grid = _one_sheet(excel.read_sheets(data, path.name, options.sheet), path.name, notes)
    elif data.startswith(old_excel.SIGNATURES):
        grid = _one_sheet(old_excel.read_sheets(data, path.name, options.sheet), path.name, notes)
    else:
        grid = split(decode(data, path.name, options.encoding, notes), path.name, options.delimiter, notes)
    if options.cells:
        _crop(grid, options.cells)
    if grid.uncalculated:
        line, column = grid.uncalculated[0]
        raise InputError(
            f"{grid.name}: the formula in {column_letters(column)}{line} has no stored result, as no spreadsheet has "
            "calculated it. Open the file in Excel and save it."
        )
    return grid


def _one_sheet(sheets: dict[str, Grid], name: str, notes: list[str]) -> Grid:
    # A cover sheet, with a single column, is not a table.
    tables = {title: g for title, g in sheets.items() if any(len(row.cells) > 1 for row in g.rows)} or sheets
    if len(tables) > 1:
        raise InputError(
            f"{name} has tables on the sheets {listing(tables, most=30)}. "
            "Choose one with `sheet` (--sheet on the command line)."
        )
    title, grid = tables.popitem()
    if len(sheets) > 1:
        notes.append(f"read the sheet '{title}'; the others hold no table.")
    notes += grid.notes
    grid.notes = notes
    return grid


def _crop(grid: Grid, text: str) -> None:
    """Keep a range such as B3:F40, in place."""
    if grid.header is not None:
        raise InputError(f"{grid.name} has no grid of cells for `cells` to cut. Use `ignore`, `filter` or `exclude`.")
    lines, columns = cell_range(text)
    rows = [Row(row.line, row.cells[columns.start : columns.stop]) for row in grid.rows if row.line in lines]
    grid.open_ended &= grid.rows[-1].line in lines
    grid.rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    if not grid.rows:
        raise InputError(f"{grid.name} has nothing in the cells {text}. Check `cells` and `sheet`.")
    grid.uncalculated = [(line, column) for line, column in grid.uncalculated if line in lines and column in columns]
    grid.hidden_columns = [column for column in grid.hidden_columns if column in columns]
    grid.first_column = columns.start
    grid.notes.append(f"only the cells {text} were read.")


def read_cells(path: Path, options: ReadOptions, notes: list[str], wanted: Wanted) -> pd.DataFrame:
    return cells_of(read_grid(path, options, notes, wanted), options, wanted)


def cells_of(grid: Grid, options: ReadOptions, wanted: Wanted) -> pd.DataFrame:
    frame = to_frame(grid, options.header or grid.header, wanted)
    frame.attrs = {"source": grid.name, "delimiter": grid.delimiter}
    if len(lines := frame.index.intersection(grid.hidden_rows)):
        grid.notes.append(
            f"{len(lines):,} hidden rows were read like the others (line {year_spans(lines)}). "
            "To leave rows out, use `exclude` or `filter`."
        )
    if letters := [column_letters(column) for column in grid.hidden_columns if _is_filled(grid, column)]:
        grid.notes.append(
            f"hidden columns were read like the others: {listing(letters, most=30)}. To leave one out, use `ignore`."
        )
    return frame


def _is_filled(grid: Grid, column: int) -> bool:
    at = column - grid.first_column
    return any(at < len(row.cells) and row.cells[at] != "" for row in grid.rows)
