"""Finding the table in a grid: its header, and the titles, totals and footnotes around it."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.dates import month_number
from lifecycle.inputs.grid import Grid, Row
from lifecycle.inputs.numerals import Raw, is_missing, is_number
from lifecycle.inputs.text import too_large
from lifecycle.inputs.years import is_day_header, is_printed_year, is_year_header, unmarked, year_in_header
from lifecycle.support.limits import MAX_CELLS
from lifecycle.validation.names import LONGEST_NAME, TOTALS
from lifecycle.validation.tables import name_key

Wanted = Callable[[str], bool]  # whether a header names a column that the caller is looking for

_SEARCHED = 300  # rows in which the header is looked for
_SPREAD = r"sd|st(d|andard)?\.? ?dev(iation)?"
_STATISTIC = re.compile(
    rf"({TOTALS}|(geo)?mean|average|av[ge]|median|min(imum)?|max(imum)?|{_SPREAD}|count)\b[.:]?", re.IGNORECASE
)
_SUMMARY = re.compile(rf"(.* )?{_STATISTIC.pattern}.{{0,30}}", re.IGNORECASE)
# A label that can be nothing but a summary's, such as '10-yr avg.' or 'Mean (2001-2005):', wherever it stands.
_FILLER = r"[\W\d_]|years?|yrs?|all|of|for|the|to|last|recent|previous|overall|long|term|period|historic(al)?|five|ten"
_PLAIN_SUMMARY = re.compile(
    rf"({_FILLER})*({TOTALS}|(geo|geometric )?means?|averages?|avg|median|min(imum)?|max(imum)?)({_FILLER})*",
    re.IGNORECASE,
)
_YEAR_SPAN = re.compile(r"[12]\d{3} ?(-|–|to) ?([12]\d)?\d\d")
_REMARK = re.compile(r"[#*†‡]+( |$)|(sources?|notes?|footnotes?|data|citation)\b[^:]{0,20}:", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?")


def to_frame(grid: Grid, header_line: int | None, wanted: Wanted) -> pd.DataFrame:
    """The table's cells as they were typed, indexed by line. What is skipped goes into `grid.notes`."""
    top = find_header(grid, header_line, wanted)
    body = grid.rows[top + 1 :]
    headers, above = _headers(grid, top)
    if (longest := max(map(len, headers))) > LONGEST_NAME:
        raise too_large(f"{grid.name}, line {grid.rows[top].line}: a header", longest, "characters", LONGEST_NAME)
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
    scores: list[tuple[bool, int, bool, int, int]] = []
    for i, row in enumerate(grid.rows[:_SEARCHED]):
        names = {str(cell) for cell in row.cells if not (is_missing(cell) or _is_value(cell))}
        matches, valued = sum(wanted(name) or is_year_header(name) for name in names), _has_value(row)
        if _heads_years(row) and not any(wide for wide, *_ in scores):
            matches += 1
        if matches or not valued:
            plain = sum(not name.startswith(("(", "[", "#")) for name in names)
            scores.append((2 * _filled(row) > width, matches, not valued, min(plain, width), i if widths else -i))
        elif _filled(row) >= width:
            named = bool(scores) and max(scores)[:2] >= (True, 1)
            if named or all(map(_has_value, grid.rows[i : i + 3])):
                break  # the data have begun
    if not scores:
        raise InputError(
            f"{grid.name} has no header: line {grid.rows[0].line} ('{grid.rows[0].text()}') holds values. "
            "Add a row of column names, or set `header` to its line."
        )
    return abs(max(scores)[-1])


def _heads_years(row: Row) -> bool:
    """Whether a row reads 'stock, 2001, 2002, 2003' or 'mm/dd, 2001'."""
    values = [cell for cell in map(unmarked, row.cells) if _is_value(cell)]
    years = [year for cell in values if (year := year_in_header(cell))]
    steps = {b - a for a, b in pairwise(years)}
    in_turn = bool(steps) and (all(0 < step < 10 for step in steps) or all(-10 < step < 0 for step in steps))
    return len(years) == len(values) and (in_turn or is_day_header(row.cells[0]))


def _is_value(cell: Raw) -> bool:
    return isinstance(cell, float) or cell.isdecimal() or bool(_DATE.fullmatch(cell)) or is_number(cell)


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
    valued = [i for i, row in enumerate(body) if _is_dated(row, year) or _has_value(row)]
    while len(valued) > 1 and _is_signature(body[valued[-1]], body[valued[-2]], year):
        valued.pop()
    last_dated = next((i for i in reversed(valued) if _is_dated(body[i], year)), -1)
    first, last = (valued[0], valued[-1]) if valued else (0, len(body))
    totals, repeats, remarks, rows = (list[Row]() for _ in range(4))
    named = sum(map(bool, headers))
    for i, row in enumerate(body):
        lead = str(next(cell for cell in row.cells if cell != ""))
        if i <= last and _is_dated(row, year):
            is_remark = _filled(row) < named and _REMARK.match(lead) and not is_printed_year(lead)
            (remarks if is_remark else rows).append(row)
        elif row.cells == header.cells:
            repeats.append(row)
        elif _is_summary(row, lead, year, closing=0 <= last_dated < i) or (
            year is None and i == last and _only_summary(row, rows)
        ):
            totals.append(row)
        elif _is_remark(row, lead, len(headers), outside=not first <= i <= last):
            remarks.append(row)
        else:
            rows.append(row)
    note_skipped(grid, "totals", totals)
    note_skipped(grid, "repeated headers", repeats)
    note_skipped(grid, "text that is not data", remarks)
    return rows


def _is_signature(row: Row, above: Row, year: int | None) -> bool:
    """'Compiled by the district, March 3, 2021' splits into cells, and its year is the only number."""
    values = [str(cell) for cell in row.cells if _is_value(cell)]
    lead = str(row.cells[0])
    sentence = lead.count(" ") >= 2 and name_key(lead) != name_key(above.cells[0]) and not _is_value(lead)
    return sentence and year is not None and len(values) == 1 and bool(re.fullmatch(r"\d{4}\.?", values[0]))


def _is_dated(row: Row, year: int | None) -> bool:
    if year is None or year >= len(row.cells):
        return False
    return _is_value(row.cells[year]) or (is_printed_year(row.cells[year]) and _filled(row) > 1)


def _is_summary(row: Row, lead: str, year: int | None, closing: bool) -> bool:
    """Whether a row with no year of its own is a total or a mean. A `closing` row stands below every year."""
    labels = [str(cell) for cell in row.cells]
    if year is None:
        unnamed = labels[0] == "" and any(map(_is_plain_summary, labels))
        return bool(_STATISTIC.fullmatch(lead)) or _is_plain_summary(lead) or unnamed
    if not _has_value(row):
        return False
    if closing and year < len(labels) and _YEAR_SPAN.fullmatch(labels[year]):
        return True
    return any(map(_SUMMARY.fullmatch, labels[: year + 2])) or any(map(_is_plain_summary, labels))


def _only_summary(row: Row, above: list[Row]) -> bool:
    """Whether a table's last row says Total, say, in a column that is empty above it."""
    at = [i for i, cell in enumerate(row.cells) if _is_plain_summary(str(cell))]
    return bool(at and above) and not any(any(other.cells[at[0] : at[0] + 1]) for other in above)


def _is_plain_summary(label: str) -> bool:
    return len(label) <= 60 and not label.isdigit() and bool(_PLAIN_SUMMARY.fullmatch(label))


def _is_remark(row: Row, lead: str, width: int, outside: bool) -> bool:
    if _REMARK.match(lead):
        return True
    if width == 1 and is_missing(lead):
        return False
    bare = (_filled(row) == 1 and width > 1) or all(map(is_missing, row.cells))
    return outside or (bare and not _has_value(row))


def _fit_rows(grid: Grid, headers: list[str], rows: list[Row]) -> list[str]:
    """Give every row the header's width, in place, unless that could put a value in the wrong column."""
    numbered = all(len(row.cells) == len(headers) + 1 and row.cells[0] == str(i) for i, row in enumerate(rows, 1))
    if grid.delimiter and numbered:
        headers = ["", *headers]  # R's write.table gives row numbers no header
    if grid.delimiter is None:
        headers = headers + [""] * (max(len(row.cells) for row in rows) - len(headers))
    width, named = len(headers), max(i for i, name in enumerate(headers) if name or not i) + 1
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    short: list[int] = []
    for row in rows:
        count = len(row.cells)
        if count == width:
            continue
        spilled = count > max(width, usual) and grid.delimiter == "," and _split_number(row)
        if spilled or any(cell != "" for cell in row.cells[width:]):
            raise _misfit(grid, row, named, 'Put quotes around a cell that holds the delimiter, as in "1,234".')
        if count < named and grid.delimiter:
            cut = grid.open_ended and row is grid.rows[-1] and not short
            unfinished_year = row is rows[-1] and all(map(month_number, headers[count:named]))
            if (cut or grid.delimiter == " ") and not unfinished_year:
                raise _misfit(grid, row, named, "Is the file cut short? Write NA for each missing value.")
            short.append(row.line)
        row.cells[:] = row.cells[:width] + [""] * (width - count)
    if short:
        grid.notes.append(f"line {listing(short)} has fewer cells than the header; the last were read as blank.")
    return headers


def _split_number(row: Row) -> bool:
    return any(re.fullmatch(r"\d{1,3},\d{3}(\.\d*)?", f"{a},{b}") for a, b in pairwise(row.cells))


def _misfit(grid: Grid, row: Row, width: int, remedy: str) -> InputError:
    return InputError(
        f"{grid.name}, line {row.line} ('{row.text()}') has {len(row.cells)} cells, but the header has "
        f"{width}. {remedy} If the columns were split wrongly, set `delimiter` or `header`."
    )
