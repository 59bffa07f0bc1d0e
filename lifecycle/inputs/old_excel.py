"""From a workbook of Excel 2003 or earlier (.xls) to rows of cells."""

import io
from contextlib import suppress
from typing import Any

import xlrd

from lifecycle.errors import InputError, caution, listing
from lifecycle.inputs.excel import Sheet, chosen_sheets, fill_merged, filled_sheets, to_rows
from lifecycle.inputs.grid import Grid, column_letters

# Excel 5 to 2003; and the bare sheets of Excel 2, 3, 4 and 5, which some databases still export.
SIGNATURES = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")


def read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, Grid]:
    """The chosen sheet, or every visible sheet that is not empty."""
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
        sheets = [Sheet(page.name, page.visibility == 0, page) for page in book.sheets()]
        grids = {found.title: _grid(found.page, name) for found in chosen_sheets(sheets, sheet, name)}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(
            f"{name} is damaged, or is an old or password-protected Excel file that cannot be read. "
            "Open it in Excel and save it as .xlsx or .csv."
        ) from error
    return filled_sheets(grids, sheets, sheet, name)


def _grid(page: Any, name: str) -> Grid:
    rows = to_rows(([_value(cell, page.book.datemode) for cell in page.row(i)] for i in range(page.nrows)), name)
    fill_merged(rows, [(left, top + 1, end) for top, end, left, right in page.merged_cells if right == left + 1])
    grid = Grid(name, rows)
    grid.hidden_rows = [i + 1 for i, row in page.rowinfo_map.items() if row.hidden]
    grid.hidden_columns = sorted(i for i, column in page.colinfo_map.items() if column.hidden)
    # The format does not tell a formula that was never calculated from one whose result is empty text.
    empty = [
        f"{column_letters(j)}{i + 1}"
        for i in range(page.nrows)
        for j, cell in enumerate(page.row(i))
        if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == ""
    ]
    if empty:
        caution(
            f"{name}: the formula in {listing(empty)} has no stored result and was read as blank. If it should give "
            "a number, open the file in Excel and save it."
        )
    return grid


def _value(cell: Any, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError):  # a number too large for a date, in a cell that is formatted as one
            return xlrd.xldate_as_datetime(cell.value, date_mode)
    if cell.ctype == xlrd.XL_CELL_ERROR:  # stored as a small number
        return xlrd.error_text_from_code[cell.value]
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
