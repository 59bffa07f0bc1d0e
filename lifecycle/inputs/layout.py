"""Finding the table in a grid: its header, and the titles, totals and footnotes around it."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.grid import Grid, Row
from lifecycle.inputs.numerals import Raw, is_missing, is_number
from lifecycle.inputs.text import MAX_CELLS, too_large

Wanted = Callable[[str], bool]  # whether a header names a column that the caller is looking for

_SEARCHED = 300  # rows in which the header is looked for
_SUMMARY = re.compile(
    r"(.* )?((grand |sub-?)?totals?|sum|mean|geomean|average|avg|median|min(imum)?|max(imum)?|sd|count)\b.{0,30}",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"((grand |sub-?)?totals?|all stocks|sum):?", re.IGNORECASE)
_REMARK = re.compile(r"#( |#|$)|(sources?|notes?|footnotes?|data|citation)\b[^:]{0,20}:", re.IGNORECASE)
_YEAR = re.compile(r"(\w{0,12}[ _.]?(year|yr)|date(time)?)( \(.*\))?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?")


def is_year_header(header: object) -> bool:
    return bool(_YEAR.fullmatch(str(header)))


def to_frame(grid: Grid, header_line: int | None, wanted: Wanted) -> pd.DataFrame:
    """The table's cells as they were typed, indexed by line. What is skipped goes into `grid.notes`."""
    top = find_header(grid, header_line, wanted)
    body = grid.rows[top + 1 :]
    headers, above = _headers(grid, top)
    if len(body) * len(headers) > MAX_CELLS:
        raise too_large(grid.name, len(body) * len(headers), "cells", MAX_CELLS)
    note_skipped(grid, "above the header", grid.rows[:above])
    rows = _data_rows(grid, headers, grid.rows[top], body)
    if not rows:
        raise InputError(
            f"{grid.name} has no rows of data below its header (line {grid.rows[top].line}: "
            f"'{grid.rows[top].text()}'). Check the file, or set `header` and `delimiter`."
        )
    headers = _fit_rows(grid, headers, rows)
    index = pd.Index([row.line for row in rows], name="line")
    frame = pd.DataFrame([row.cells for row in rows], index=index, dtype=object)
    kept = [i for i, header in enumerate(headers) if header or (frame[i] != "").any()]
    return frame[kept].set_axis([headers[i] or f"column {i + 1}" for i in kept], axis=1)


def note_skipped(grid: Grid, what: str, rows: list[Row]) -> None:
    if rows:
        shown = listing((f"line {row.line} ('{row.text()}')" for row in rows), most=4)
        grid.notes.append(f"skipped {what}: {shown}.")


def find_header(grid: Grid, header_line: int | None, wanted: Wanted) -> int:
    """The position of the header: of the rows above the data, the one that looks most like names."""
    if header_line is not None:
        found = [i for i, row in enumerate(grid.rows) if row.line == header_line]
        if not found:
            raise InputError(f"{grid.name}: line {header_line} is empty. Set `header` to the line of names.")
        return found[0]
    if not grid.rows:
        raise InputError(f"{grid.name} has only empty cells. Check that it was saved whole.")
    step = max(len(grid.rows) // _SEARCHED, 1)
    widths = sorted(_filled(row) for row in grid.rows[::step] if _has_value(row))
    width = widths[len(widths) // 2] if widths else max(map(_filled, grid.rows[:_SEARCHED]))
    scores = []
    for i, row in enumerate(grid.rows[:_SEARCHED]):
        names = {cell for cell in row.cells if isinstance(cell, str) and cell and not _is_value(cell)}
        matches = sum(wanted(name) or is_year_header(name) for name in names)
        if _has_value(row) and not matches:
            if _filled(row) >= width and scores and max(scores)[:2] >= (True, 1):
                break
            if _filled(row) >= width and all(map(_has_value, grid.rows[i : i + 3])):
                break
            continue
        plain = sum(not name.startswith(("(", "[", "#")) for name in names)
        scores.append((2 * _filled(row) > width, matches, min(plain, width), i if widths else -i))
    if not scores:
        raise InputError(
            f"{grid.name} has no header: line {grid.rows[0].line} ('{grid.rows[0].text()}') holds values. "
            "Add a row of column names, or set `header` to its line."
        )
    return abs(max(scores)[-1])


def _is_value(cell: Raw) -> bool:
    return is_number(cell) or bool(_DATE.fullmatch(str(cell)))


def _has_value(row: Row) -> bool:
    return any(map(_is_value, row.cells))


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _headers(grid: Grid, top: int) -> tuple[list[str], int]:
    """The column names, and how many rows lie above them. Repeated names take the group above them."""
    headers = [str(cell) for cell in grid.rows[top].cells]
    headers[0] = headers[0].lstrip("# ") if headers[0].startswith("#") else headers[0]
    repeated = {name for name, count in Counter(headers).items() if name and count > 1}
    if not (repeated and top and _filled(grid.rows[top - 1]) > 1):
        return headers, top
    groups, group = [*grid.rows[top - 1].cells, *[""] * len(headers)], ""
    for i, name in enumerate(headers):
        group = str(groups[i]) or group
        headers[i] = f"{group} {name}".strip() if name in repeated else name or str(groups[i])
    return headers, top - 1


def _data_rows(grid: Grid, headers: list[str], header: Row, body: list[Row]) -> list[Row]:
    year = next((i for i, name in enumerate(headers) if is_year_header(name)), None)
    stock = next((i for i, name in enumerate(headers) if name.lower() == "stock"), None)
    valued = [i for i, row in enumerate(body) if _is_dated(row, year) or _has_value(row)]
    first, last = (valued[0], valued[-1]) if valued else (0, len(body))
    skipped: dict[str, list[Row]] = {"totals": [], "repeated headers": [], "text that is not data": []}
    rows = []
    for i, row in enumerate(body):
        dated, lead = _is_dated(row, year), str(next(cell for cell in row.cells if cell != ""))
        if dated:
            name = str(row.cells[stock]) if stock is not None and stock < len(row.cells) else ""
            if _TOTAL.fullmatch(name):
                skipped["totals"].append(row)
            elif _filled(row) < sum(map(bool, headers)) and _REMARK.match(lead):
                skipped["text that is not data"].append(row)
            else:
                rows.append(row)
        elif row.cells == header.cells:
            skipped["repeated headers"].append(row)
        elif _is_summary(row, lead, year):
            skipped["totals"].append(row)
        elif _is_remark(row, lead, len(headers), outside=not first <= i <= last):
            skipped["text that is not data"].append(row)
        else:
            rows.append(row)
    for what, found in skipped.items():
        note_skipped(grid, what, found)
    return rows


def _is_dated(row: Row, year: int | None) -> bool:
    return year is not None and year < len(row.cells) and _is_value(row.cells[year])


def _is_summary(row: Row, lead: str, year: int | None) -> bool:
    if year is None:
        return bool(_TOTAL.fullmatch(lead))
    labels = [str(cell) for cell in row.cells[: year + 2]]
    return _has_value(row) and any(_SUMMARY.fullmatch(label) for label in labels)


def _is_remark(row: Row, lead: str, width: int, outside: bool) -> bool:
    if _REMARK.match(lead):
        return True
    if _has_value(row) or (width == 1 and is_missing(lead)):
        return False
    return outside or (_filled(row) == 1 and width > 1) or all(map(is_missing, row.cells))


def _fit_rows(grid: Grid, headers: list[str], rows: list[Row]) -> list[str]:
    """Give every row the header's width, in place, unless that could put a value in the wrong column."""
    if grid.delimiter and all(len(row.cells) == len(headers) + 1 and row.cells[-1] != "" for row in rows):
        if [row.cells[0] for row in rows] == [str(i + 1) for i in range(len(rows))]:
            headers = ["", *headers]  # R's write.table gives row numbers no header
    if grid.delimiter is None:
        headers = headers + [""] * (max(len(row.cells) for row in rows) - len(headers))
    width, named = len(headers), max(i for i, name in enumerate(headers) if name or not i) + 1
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    short = []
    for row in rows:
        count = len(row.cells)
        if count == width:
            continue
        spilled = count > max(width, usual) and grid.delimiter == "," and _split_number(row)
        if spilled or any(cell != "" for cell in row.cells[width:]):
            raise _misfit(
                grid, row, named, 'Put quotes around a cell that holds the delimiter, as in "1,234".'
            )
        if count < named and grid.delimiter:
            cut = grid.open_ended and row is grid.rows[-1] and not short
            if cut or grid.delimiter == " ":
                raise _misfit(grid, row, named, "Is the file cut short? Write NA for each missing value.")
            short.append(row.line)
        row.cells[:] = row.cells[:width] + [""] * (width - count)
    if short:
        grid.notes.append(
            f"line {listing(short)} has fewer cells than the header; the last were read as blank."
        )
    return headers


def _split_number(row: Row) -> bool:
    return any(re.fullmatch(r"\d{1,3},\d{3}(\.\d*)?", f"{a},{b}") for a, b in pairwise(row.cells))


def _misfit(grid: Grid, row: Row, width: int, remedy: str) -> InputError:
    return InputError(
        f"{grid.name}, line {row.line} ('{row.text()}') has {len(row.cells)} cells, but the header has "
        f"{width}. {remedy} If the columns were split wrongly, set `delimiter` or `header`."
    )
