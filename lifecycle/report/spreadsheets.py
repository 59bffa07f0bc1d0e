"""The tables in full: a CSV file for each, and one Excel workbook."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from lifecycle.report.formatting import is_blank, is_number
from lifecycle.report.layout import Layout
from lifecycle.support.safe_text import SIMULATED, inert, printable, safe_names

SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.set_axis(range(frame.shape[1]), axis=1)
    for i in safe.columns:
        if pd.api.types.is_bool_dtype(safe[i]) or not pd.api.types.is_numeric_dtype(safe[i]):
            values = safe[i].tolist()
            texts = {value: inert(value) for value in {v for v in values if isinstance(v, str)}}
            if {text.lower() for text in texts} <= {"true", "false"}:
                texts = {text: text.upper() for text in texts}
            written = [texts[v] if isinstance(v, str) else _logical(v) for v in values]
            safe[i] = np.array([*written, None], object)[:-1]
    text = safe.to_csv(index=False, header=[inert(str(name)) for name in frame.columns], lineterminator="\n")
    # Excel needs a byte-order mark to show accents; leave it out where there are none.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _logical(value: object) -> object:
    """As R and Excel spell it. R reads Python's True as text."""
    return str(value).upper() if isinstance(value, bool | np.bool_) else value


def write_workbook(layout: Layout, file: Path | BinaryIO) -> None:
    pieces = [
        (table, table.frame.iloc[start : start + SHEET_ROWS])
        for table in layout.tables
        for start in range(0, max(len(table.frame), 1), SHEET_ROWS)
    ]
    names = safe_names(["Contents", *(table.stem for table, _ in pieces)], longest=31)
    book = Workbook(write_only=True)
    book.properties.title, book.properties.creator = printable(layout.title), "salmon-lifecycle"
    contents = _new_sheet(book, names[0], [10, 34, 10, 100], layout.simulated)
    contents.append([_styled(contents, layout.title, Font(bold=True, size=14))])
    contents.append([_styled(contents, SIMULATED, Font(bold=True, color="7A3E00"))] if layout.simulated else [])
    contents.append([_styled(contents, word, Font(bold=True)) for word in ("table", "sheet", "rows", "caption")])
    for name, (table, frame) in zip(names[1:], pieces, strict=True):
        link = _styled(contents, name, Font(color="005A8F", underline="single"))
        link.hyperlink = Hyperlink(ref="", location=f"'{name}'!A1")
        caption = _styled(contents, table.whole_caption, Font(size=11))
        caption.alignment = Alignment(wrap_text=True)
        contents.append([table.label or None, link, len(frame), caption])
        _add_table(book, name, frame, layout.simulated)
    book.save(file)


def _new_sheet(book: Workbook, name: str, widths: list[int], simulated: bool) -> Any:
    sheet = book.create_sheet(name)
    for i, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(i)].width = width
    if simulated:
        sheet.oddHeader.center.text = "SIMULATED DATA"
    return sheet


def _add_table(book: Workbook, name: str, frame: pd.DataFrame, simulated: bool) -> None:
    columns = [frame.iloc[:, i].tolist() for i in range(frame.shape[1])]
    widths = [
        min(60, 2 + max(10, len(str(header)), *(len(v) for v in values[:200] if isinstance(v, str))))
        for header, values in zip(frame.columns, columns, strict=True)
    ]
    sheet = _new_sheet(book, name, widths, simulated)
    sheet.freeze_panes = "A2"
    sheet.append([_styled(sheet, str(header), Font(bold=True)) for header in frame.columns])
    for row in zip(*(_cells(sheet, values) for values in columns), strict=True):
        sheet.append(row)


def _cells(sheet: Any, values: list[Any]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, bool | np.bool_):
            yield bool(value)
        elif is_number(value) and math.isfinite(value):
            yield value
        elif is_blank(value):
            yield None
        else:
            text = printable(str(value))
            yield text if text[:1].isalnum() else _text(sheet, text)


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it starts with = and even after someone edits it."""
    cell = WriteOnlyCell(sheet, printable(text))
    cell.data_type = "s"
    cell.quotePrefix = not text[:1].isalnum()
    return cell


def _styled(sheet: Any, text: str, font: Font) -> Any:
    cell = _text(sheet, text)
    font.name, font.size = "Calibri", font.size or 11
    cell.font = font
    return cell
