"""From R's .rds, .rda and .RData files to rows of cells. No R code is run."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from math import prod
from typing import Any

import numpy as np

from lifecycle.errors import InputError, caution, listing, unknown
from lifecycle.inputs.grid import Grid, Row, to_cell
from lifecycle.inputs.layout import Wanted
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.r_columns import is_vector, shape_of, values_of
from lifecycle.inputs.r_stream import NA_INTEGER, RObject, unserialise
from lifecycle.inputs.text import too_large
from lifecycle.inputs.years import year_in_header
from lifecycle.support import limits
from lifecycle.validation.headers import matching

Parts = list[tuple[str, Any]]  # the members of a list, with their names
Columns = list[tuple[str, list[Any]]]

_PACKINGS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_R_FILE = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n")


def r_content(data: bytes, name: str) -> bytes | None:
    """The unpacked bytes of an R file, or None for any other file."""
    unpack = next((opener for start, opener in _PACKINGS.items() if data.startswith(start)), None)
    if unpack:
        try:
            with unpack(io.BytesIO(data)) as packed:
                data = packed.read(limits.MAX_FILE_BYTES + 1)
        except (OSError, EOFError, lzma.LZMAError, zlib.error):
            return None
        if len(data) > limits.MAX_FILE_BYTES:
            raise too_large(name, len(data), "bytes when unpacked", limits.MAX_FILE_BYTES)
    return data if _R_FILE.match(data) else None


def read_object(content: bytes, name: str, options: ReadOptions, notes: list[str], wanted: Wanted) -> Grid:
    """The chosen table, or the only one. Its lines are R's row numbers."""
    try:
        tables = dict(_tables(unserialise(content, name, options.encoding), ""))
        table, length = _chosen(tables, options.sheet, name)
        if _is_frame(table):
            columns = _frame_columns(table, name)
        elif is_vector(table):
            columns = _matrix_columns(table, name)
        else:
            columns = _list_columns(_parts(table), length or _best_length(_parts(table), wanted), name, notes)
        return _grid(columns, name, notes)
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"{name} holds text that is not UTF-8. Set `encoding`, as in cp1252.") from None
    except (ValueError, LookupError, TypeError, AttributeError, EOFError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{name} is damaged, or holds an R object that cannot be read. In R, save the table alone with "
            "saveRDS(as.data.frame(x), file) or write.csv()."
        ) from error


def _is_frame(item: RObject) -> bool:
    return item.kind == "list" and "data.frame" in item.attribute("class")


def _parts(item: RObject) -> Parts:
    names = item.attribute("names") or [""] * len(item.values)
    if any(isinstance(name, bytes) for name in names):
        raise UnicodeError
    return [(name or "", part) for name, part in zip(names, item.values, strict=True) if isinstance(part, RObject)]


def _dimnames(matrix: RObject, side: int) -> list[Any]:
    sides = matrix.attribute("dimnames")
    return values_of(sides[side], "") if len(sides) == 2 else []


def _tables(item: RObject, name: str) -> Iterator[tuple[str, RObject]]:
    """Every data frame, time series, matrix with column names and list of vectors, named as in R: `fit$data`."""
    if is_vector(item):
        if "tsp" in item.attributes or _dimnames(item, 1):
            yield name or "data", item
    elif _is_frame(item):
        yield name or "data", item
    elif item.kind == "list":
        if _shared_lengths(_parts(item)):
            yield name or "data", item
        for number, (key, part) in enumerate(_parts(item), 1):
            yield from _tables(part, f"{name}${key}".lstrip("$") if key else f"{name}[[{number}]]")


def _chosen(tables: dict[str, RObject], sheet: str | int | None, name: str) -> tuple[RObject, int | None]:
    """The table; and, if one vector of a list was named, its length."""
    if not tables:
        raise InputError(f"{name} holds no data frame. In R, save the table with saveRDS(as.data.frame(x), file).")
    if sheet is None and len(tables) > 1:
        raise InputError(f"{name} holds the tables {listing(tables, most=30)}. Choose one with `sheet` (or --sheet).")
    found = list(tables) if sheet is None else matching(tables, sheet)
    if found:
        return tables[found[0]], None
    parent, _, member = str(sheet).rpartition("$")
    holder = tables.get(parent or "data")
    if holder and holder.kind == "list":
        vector = dict(_parts(holder)).get(member)
        if vector and is_vector(vector):
            return holder, shape_of(vector)[0]
    raise InputError(f"{name}, `sheet`: {unknown('table', sheet, tables)}")


def _check_size(rows: int, parts: Parts, name: str) -> None:
    """Before any range is expanded."""
    cells = sum(prod(shape_of(part)) for _, part in parts if is_vector(part))
    sizes = (
        (rows, "rows", limits.MAX_ROWS),
        (cells // max(rows, 1), "columns", limits.MAX_COLUMNS),
        (cells, "cells", limits.MAX_CELLS),
    )
    for size, unit, most in sizes:
        if size > most:
            raise too_large(name, size, unit, most)


def _frame_columns(frame: RObject, name: str) -> Columns:
    row_names = frame.attributes["row.names"]
    numbered = len(row_names.values) == 2 and row_names.values[0] == NA_INTEGER  # R's short form of 1:n
    rows = abs(int(row_names.values[1])) if numbered else len(row_names.values)
    parts = list(_flattened(frame, ""))
    _check_size(rows, parts, name)
    columns = [] if numbered else _row_names(values_of(row_names, name))
    for header, part in parts:
        place = f"{name}: the column '{header}'"
        if is_vector(part):
            columns += _split(header, part, place)
        elif part.kind == "list" and all(is_vector(cell) and shape_of(cell) == (1,) for cell in part.values):
            columns.append((header, [values_of(cell, place)[0] for cell in part.values]))
        else:
            caution(f"{place} does not hold one number, date or text in each row, and was not read.")
    return columns


def _flattened(frame: RObject, prefix: str) -> Iterator[tuple[str, RObject]]:
    for header, part in _parts(frame):
        if _is_frame(part):
            yield from _flattened(part, f"{prefix}{header}.")
        else:
            yield f"{prefix}{header}", part


def _split(header: str, vector: RObject, place: str) -> Columns:
    """A vector is one column, as is the matrix that `scale` gives. Others are named as `write.csv` names them."""
    values = values_of(vector, place)
    rows = shape_of(vector)[0]
    if len(values) == rows and (header or not _dimnames(vector, 1)):
        return [(header or "value", values)]
    labels = _dimnames(vector, 1) or range(1, len(values) // rows + 1)
    prefix = f"{header}." if header else ""
    return [(f"{prefix}{label}", values[i * rows : (i + 1) * rows]) for i, label in enumerate(labels)]


def _row_names(labels: list[Any]) -> Columns:
    """Names and years are a column. Other numbers only count the rows."""
    texts = [str(to_cell(label)) for label in labels]
    if not texts or (all(map(str.isdigit, texts)) and not all(map(year_in_header, texts))):
        return []
    return [("row name", labels)]


def _matrix_columns(matrix: RObject, name: str) -> Columns:
    rows = shape_of(matrix)[0]
    _check_size(rows, [("", matrix)], name)
    columns = _row_names(_dimnames(matrix, 0)) + _split("", matrix, name)
    if "tsp" not in matrix.attributes:
        return columns
    start, _, frequency = matrix.attribute("tsp")
    if frequency not in (1, 12):
        raise InputError(
            f"{name} holds a time series of {frequency:g} values a year, and only yearly and monthly ones are read. "
            "In R, save data.frame(year = floor(time(x)), value = c(x))."
        )
    steps = round(start * frequency) + np.arange(rows)
    months = [("month", list(steps % 12 + 1))] if frequency == 12 else []
    return [("year", list(steps // frequency)), *months, *columns]


def _shared_lengths(parts: Parts) -> dict[int, list[str]]:
    """The names of a list's vectors by their length, where two or more are alike."""
    by_length: dict[int, list[str]] = {}
    for header, part in parts:
        if header and is_vector(part) and len(shape_of(part)) == 1:
            by_length.setdefault(shape_of(part)[0], []).append(header)
    return {length: headers for length, headers in by_length.items() if length > 1 and len(headers) > 1}


def _best_length(parts: Parts, wanted: Wanted) -> int:
    """That of the vectors which were asked for, or else of those that make the largest table."""
    groups = _shared_lengths(parts)
    return max(groups, key=lambda length: (sum(map(wanted, groups[length])), length * len(groups[length])))


def _list_columns(parts: Parts, length: int, name: str, notes: list[str]) -> Columns:
    """A list as a table. An array with one side of the table's length gives columns: x[1, 2, ] is x_1_2."""
    fitting = [(header, part) for header, part in parts if is_vector(part) and shape_of(part).count(length) == 1]
    _check_size(length, fitting, name)
    columns = []
    for header, part in fitting:
        shape = shape_of(part)
        values = np.array(values_of(part, f"{name}: the vector '{header}'"), dtype=object).reshape(shape, order="F")
        array = np.moveaxis(values, shape.index(length), -1)
        for place in np.ndindex(array.shape[:-1]):
            columns.append(("_".join([header, *(str(i + 1) for i in place)]), list(array[place])))
    others = [header for header, _ in parts if header not in dict(fitting)]
    if others:
        note = f"the list was read as a table of {length} rows, without {listing(others, most=30)}."
        if len(_shared_lengths(parts)) > 1:
            note += " For its vectors of another length, name one of them with `sheet`, as list$vector."
        notes.append(note)
    return columns


def _grid(columns: Columns, name: str, notes: list[str]) -> Grid:
    headers = [header for header, _ in columns]
    twice = [header for header, count in Counter(headers).items() if header and count > 1]
    if twice:
        raise InputError(f"{name}: more than one column is named {listing(twice)}. In R, rename with make.unique().")
    if any(isinstance(value, bytes) for _, values in columns for value in values):
        raise UnicodeError
    cells = [list(map(to_cell, values)) for _, values in columns]
    rows = [Row(line, list(row)) for line, row in enumerate(zip(*cells, strict=True), 1) if any(row)]
    if not rows:
        raise InputError(f"{name} has no rows of data. Check how it was made.")
    return Grid(name, [Row(0, list(map(to_cell, headers))), *rows], notes, header=0)
