"""From an Excel workbook (.xlsx) to rows of cells."""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree import ElementTree

from lifecycle.errors import InputError, listing, unknown
from lifecycle.inputs.grid import Grid, Row, column_number, to_cell
from lifecycle.inputs.text import too_large, unpacked
from lifecycle.support import limits
from lifecycle.support.limits import MAX_CELLS
from lifecycle.validation.tables import name_key

SIGNATURE = b"PK\x03\x04"
_EXCEL_ROWS = 1_048_576
_OTHER_ARCHIVES = {  # by a part that only they have
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers file",
}
# openpyxl's streaming reader gives values only, so the rest is taken from the sheet's XML.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)( [^<>]*?\bhidden="(?:1|true)"[^<>]*)>')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*(<(?:\w+:)?(?:v|is)\b[^<>]*>([^<]*))?"
)


class Sheet(NamedTuple):
    title: str
    visible: bool
    page: Any


def read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, Grid]:
    """The chosen sheet, or every visible sheet that is not empty."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_archive(archive, name)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = [Sheet(page.title, page.sheet_state == "visible", page) for page in book.worksheets]
            settings = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
            grids = {
                title: _grid(page, archive.read(_sheet_part(page, archive)), settings, name)
                for title, _, page in chosen_sheets(sheets, sheet, name)
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl code, in many ways
        raise InputError(
            f"{name} is damaged or is not an .xlsx workbook. Open it in Excel and save it as .xlsx or .csv."
        ) from error
    return filled_sheets(grids, sheets, sheet, name)


def _check_archive(archive: zipfile.ZipFile, name: str) -> None:
    if (size := sum(part.file_size for part in archive.infolist())) > limits.MAX_FILE_BYTES:
        raise too_large(name, size, "bytes when unpacked", limits.MAX_FILE_BYTES)
    for part in archive.namelist():
        if part in _OTHER_ARCHIVES:
            raise InputError(f"{name} is {_OTHER_ARCHIVES[part]}. Open it and save the table as .xlsx or .csv.")
        if part.endswith((".xml", ".rels")) and b"<!ENTITY" in unpacked(archive, part).replace(b"\0", b""):
            raise zipfile.BadZipFile("Excel writes no entities, and they can expand without limit")
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{name} is a ZIP archive of {listing(archive.namelist(), most=4)}. Unpack it first.")


def _sheet_part(page: Any, archive: zipfile.ZipFile) -> str:
    """The name of a sheet's XML in the archive. openpyxl keeps it in a private attribute, which may go."""
    if hasattr(page, "_worksheet_path"):
        return str(page._worksheet_path)
    book = next(part for part in archive.namelist() if part.endswith("workbook.xml"))
    folder = posixpath.dirname(book)
    sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == page.title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels/workbook.xml.rels")))
    target = next(found.attrib["Target"] for found in links if found.get("Id") == link)
    return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")


def chosen_sheets(sheets: list[Sheet], choice: str | int | None, name: str) -> list[Sheet]:
    if choice is None:
        return [sheet for sheet in sheets if sheet.visible]
    named = [s for s in sheets if s.title == choice] or [s for s in sheets if name_key(s.title) == name_key(choice)]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(choice)]
    if not named and not numbered:
        raise InputError(f"{name}: {unknown('sheet', choice, (sheet.title for sheet in sheets))}")
    return (named or numbered)[:1]


def filled_sheets(grids: dict[str, Grid], sheets: list[Sheet], choice: str | int | None, name: str) -> dict[str, Grid]:
    filled = {title: grid for title, grid in grids.items() if grid.rows}
    if not filled:
        raise InputError(f"{name} has no data{f' on the sheet {choice}' if choice else ''}. Check `sheet`.")
    if choice is None and (hidden := [sheet.title for sheet in sheets if not sheet.visible]):
        for grid in filled.values():
            grid.notes.append(f"hidden sheets were not read: {listing(hidden)}.")
    return filled


def _grid(page: Any, xml: bytes, settings: bytes, name: str) -> Grid:
    if (count := xml.count(b"<row")) > limits.MAX_ROWS + 1000:
        raise too_large(name, count, "rows", limits.MAX_ROWS)
    page.reset_dimensions()  # the stated size is often wrong
    grid = Grid(name, to_rows(page.iter_rows(values_only=True), name))
    merged = _MERGED.findall(xml)[:10_000]
    fill_merged(grid.rows, [(column_number(letters.decode()), int(top), int(end)) for letters, top, end in merged])
    for tag, text in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        given = _attributes(text)
        if tag == b"col":
            grid.hidden_columns += range(int(given["min"]) - 1, min(int(given["max"]), limits.MAX_COLUMNS))
        elif "r" in given:
            grid.hidden_rows.append(int(given["r"]))
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
    # A program that writes formulas stores 0 or nothing, and asks Excel to calculate on opening.
    placeholders = (b"0", b"0.0") if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else ()
    for text, stored, result in formulas:
        given, result = _attributes(text), result.strip()
        if not stored or result in placeholders or (not result and given.get("t") not in ("str", "inlineStr")):
            letters = given.get("r", "A1").rstrip("0123456789")
            grid.uncalculated.append((int(given.get("r", "A1").removeprefix(letters)), column_number(letters)))
    if formulas and b'calcMode="manual"' in settings:
        grid.notes.append("the workbook calculates only on request, so its formulas' results may be out of date.")
    return grid


def _attributes(text: bytes) -> dict[str, str]:
    return dict(re.findall(r'(\w+)="([^"]*)"', text.decode()))


def fill_merged(rows: list[Row], merged: list[tuple[int, int, int]]) -> None:
    """A name in cells merged downwards belongs to each of their rows. A merged number is not repeated.

    `merged` gives each one's column, first line and last line.
    """
    by_line = {row.line: row.cells for row in rows}
    for column, top, bottom in merged:
        label = by_line[top][column] if column < len(by_line.get(top, ())) else ""
        if isinstance(label, str) and not label.isdigit():
            for line in range(top + 1, min(bottom, top + limits.MAX_YEAR_SPAN) + 1):
                if column < len(by_line.get(line, ())):
                    by_line[line][column] = label


def to_rows(lines: Iterable[Iterable[object]], name: str) -> list[Row]:
    rows, count = [], 0
    for line, values in enumerate(lines, 1):
        cells = [to_cell(value) for value in values]
        count += len(cells)
        if count > MAX_CELLS:
            raise too_large(name, count, "cells", MAX_CELLS)
        if line > _EXCEL_ROWS:
            raise too_large(name, line, "rows", limits.MAX_ROWS)
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > limits.MAX_COLUMNS:
            raise too_large(name, len(cells), "columns", limits.MAX_COLUMNS)
        if cells:
            rows.append(Row(line, cells))
    return rows
