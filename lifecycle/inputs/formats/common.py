"""What the format modules share."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.inputs.grid import Grid
from lifecycle.inputs.numerals import Raw, is_number, parse
from lifecycle.inputs.options import ReadOptions
from lifecycle.support import limits
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import Kind, source_of
from lifecycle.validation.values import as_numbers


def require(cells: pd.DataFrame, names: dict[str, str], what: str) -> pd.DataFrame:
    """`cells` with the publisher's headers (the keys) changed to our names."""
    found = {theirs: matching(cells.columns, theirs) for theirs in names}
    if absent := [theirs for theirs, headers in found.items() if len(headers) != 1]:
        raise InputError(
            f"{cells.attrs['source']} is not {what}: it needs one column each named {listing(absent)}. "
            f"Found: {listing(cells.columns, most=12)}. Check `format`."
        )
    return cells.rename(columns={found[theirs][0]: ours for theirs, ours in names.items()})


def damaged(name: str, line: int, fault: str) -> InputError:
    return InputError(f"{name}, line {line}: {fault}. Check `format`, or get a whole copy of the file.")


def fish(cell: Raw, name: str, line: int, decimal: str | None = None) -> float:
    """A number of fish in a model's output."""
    value = parse(cell, decimal or ".")
    if value is None or not 0 <= value < 1e15:
        raise damaged(name, line, f"'{cell}' is not a number of fish")
    return value


def refuse_cut_number(grid: Grid) -> None:
    """In a file of fixed-width numbers, a last number shorter than those above it was cut."""
    if grid.open_ended and grid.delimiter == " " and grid.rows and is_number(grid.rows[-1].cells[0]):
        last = grid.rows[-1]
        above = [row.cells[-1] for row in grid.rows[-4:-1]] + last.cells[1:-1]
        widths = [len(str(cell).partition(".")[2]) for cell in above if "." in str(cell)]
        if widths and len(str(last.cells[-1]).partition(".")[2]) < min(widths):
            raise damaged(grid.name, last.line, f"the file ends in the middle of a number ('{last.cells[-1]}')")


def year_in_name(path: Path, options: ReadOptions) -> str:
    """COMPASS writes no year into a release or summary file, so its name must hold one."""
    if "migration_year" in options.set:
        return str(options.set["migration_year"])
    years = {y for y in re.findall(r"(?<!\d)\d{4}(?!\d)", path.name) if limits.FIRST_YEAR <= int(y) <= limits.LAST_YEAR}
    return years.pop() if len(years) == 1 else ""


def table_of(records: list[dict[str, Raw]], lines: list[int]) -> pd.DataFrame:
    return pd.DataFrame(records, index=pd.Index(lines, name="line"), dtype=object)


def leave_unknown(
    table: pd.DataFrame, rows: pd.Series, columns: list[str], reason: str, remedy: str, notes: list[str]
) -> pd.DataFrame:
    """Blank the counts that a publisher's file contradicts, and say which. Choosing one would be a guess."""
    if not rows.any():
        return table
    places = [
        f"{stock} in {year_spans(pd.to_numeric(found['year'], errors='coerce').dropna())} (line {listing(found.index)})"
        for stock, found in table[rows].groupby("stock")
    ]
    text = f"{reason}, so these years were read as unknown:"
    notes.append(f"{text} {listing(places, most=len(places))}.")
    caution(f"{source_of(table, 'table')}: {text} {listing(places, most=4)}. {remedy}")
    return table.assign(**{column: table[column].mask(rows) for column in columns})


def numbers_in(table: pd.DataFrame, columns: list[str], kind: Kind = "count") -> pd.DataFrame:
    """Checked numbers to derive a column from. A column that the user ignored is blank."""
    return as_numbers(table.assign(**{name: float("nan") for name in columns if name not in table}), columns, kind)
