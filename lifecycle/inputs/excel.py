"""From an Excel workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from lifecycle import limits
from lifecycle.errors import InputError, unknown
from lifecycle.inputs.grid import Grid, Row, to_cell
from lifecycle.inputs.text import too_large
from lifecycle.limits import MAX_CELLS
from lifecycle.tables import name_key

_EXCEL_ROWS = 1_048_576
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, Grid]:
    """The chosen sheet, or every visible sheet that is not empty."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_archive(archive, name)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            grids = {
                page.title: _grid(page, archive.read(page._worksheet_path), name)
                for page in _chosen(book.worksheets, sheet, name)
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl code, in many ways
        raise InputError(
            f"{name} is damaged or is not an .xlsx workbook. Open it in Excel and save it as .xlsx or .csv."
        ) from error
    if not any(grid.rows for grid in grids.values()):
        raise InputError(f"{name} has no data{f' on the sheet {sheet}' if sheet else ''}. Check `sheet`.")
    return {title: grid for title, grid in grids.items() if grid.rows}


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    if (size := sum(part.file_size for part in archive.infolist())) > limits.MAX_FILE_BYTES:
        raise too_large(name, size, "bytes when unpacked", limits.MAX_FILE_BYTES)
    for part in archive.namelist():
        if part.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(part).replace(b"\0", b""):
            raise zipfile.BadZipFile("Excel writes no entities, and they can expand without limit")


def _chosen(pages: list[Any], sheet: str | int | None, name: str) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    named = [p for p in pages if p.title == sheet] or [p for p in pages if name_key(p.title) == name_key(sheet)]
    numbered = [page for number, page in enumerate(pages, 1) if str(number) == str(sheet)]
    if not named and not numbered:
        raise InputError(f"{name}: {unknown('sheet', sheet, (page.title for page in pages))}")
    return (named or numbered)[:1]


def _grid(page: Any, xml: bytes, name: str) -> Grid:
    from openpyxl.utils import column_index_from_string

    if (count := xml.count(b"<row")) > limits.MAX_ROWS + 1000:
        raise too_large(name, count, "rows", limits.MAX_ROWS)
    if formula := _UNCALCULATED.search(xml):
        raise InputError(
            f"{name}, sheet {page.title}: the formula in {formula[1].decode()} has no stored result. "
            "Open the file in Excel and save it."
        )
    rows = {row.line: row for row in _rows(page, name)}
    # A name in cells merged downwards belongs to each of their rows. A merged number is not repeated.
    for letters, top, bottom in _MERGED.findall(xml)[:10_000]:
        column, first = column_index_from_string(letters.decode()) - 1, rows.get(int(top))
        label = first.cells[column] if first and column < len(first.cells) else ""
        if isinstance(label, str) and not label.isdigit():
            for line in range(int(top) + 1, min(int(bottom), int(top) + limits.MAX_YEAR_SPAN) + 1):
                if line in rows and column < len(rows[line].cells):
                    rows[line].cells[column] = label
    return Grid(name, list(rows.values()))


def _rows(page: Any, name: str) -> Iterator[Row]:
    page.reset_dimensions()  # the stated size is often wrong
    count = 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        count += len(values)
        if count > MAX_CELLS:
            raise too_large(name, count, "cells", MAX_CELLS)
        if line > _EXCEL_ROWS:
            raise too_large(name, line, "rows", limits.MAX_ROWS)
        cells = [to_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > limits.MAX_COLUMNS:
            raise too_large(name, len(cells), "columns", limits.MAX_COLUMNS)
        if cells:
            yield Row(line, cells)
