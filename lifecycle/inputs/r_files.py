"""From R's .rds, .rda and .RData files to rows of cells. No R code is run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.inputs.grid import Grid, Row, frame_cells
from lifecycle.inputs.text import too_large
from lifecycle.inputs.years import year_in_header
from lifecycle.support import limits
from lifecycle.validation.headers import matching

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


def read_object(content: bytes, name: str, chosen: str | int | None, encoding: str | None, notes: list[str]) -> Grid:
    """The chosen table, or the only one. Its lines are R's row numbers."""
    tables = dict(_tables(_objects(content, name, encoding), ""))
    if not tables:
        raise InputError(f"{name} holds no data frame. In R, save the table with saveRDS(as.data.frame(x), file).")
    if chosen is None and len(tables) > 1:
        raise InputError(f"{name} holds the tables {listing(tables, most=30)}. Choose one with `sheet` (or --sheet).")
    found = list(tables) if chosen is None else matching(tables, chosen)
    if not found:
        raise InputError(f"{name}, `sheet`: {unknown('table', chosen, tables)}")
    table = tables[found[0]]
    if isinstance(table, dict):
        table = _side_by_side(table, notes)
    labels = [str(label) for label in table.index]
    if not all(map(str.isdigit, labels)) or all(map(year_in_header, labels)):  # other numbers only count the rows
        table = table.reset_index(names="row name")
    if any(isinstance(value, bytes) for value in table.to_numpy(dtype=object).flat):
        raise InputError(f"{name} holds text that is not UTF-8. Set `encoding`, as in cp1252.")
    cells = frame_cells(table.reset_index(drop=True), name)
    rows = [Row(line, values) for line, values in zip(cells.index, cells.to_numpy().tolist(), strict=True)]
    return Grid(name, [Row(0, list(cells.columns)), *rows], notes, header=0)


def _objects(content: bytes, name: str, encoding: str | None) -> Any:
    from rdata import conversion, parser

    classes = {**conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times, "ts": _time_series}
    classes["data.frame"] = _data_frame
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes, such as tibbles, that are read as their base class
            return conversion.convert(
                parser.parse_data(content),
                classes,
                default_encoding=encoding or "utf-8",
                force_default_encoding=encoding is not None,
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            f"{name} is damaged, or holds an R object that cannot be read. In R, save the table alone with "
            "saveRDS(as.data.frame(x), file) or write.csv()."
        ) from error


def _data_frame(columns: dict[str, Any], attributes: Any) -> pd.DataFrame:
    """The library keeps only the last of two columns with one name."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    if twice := [name for name, count in Counter(attributes.get("names", ())).items() if count > 1]:
        raise InputError(f"more than one column is named {listing(twice)}. In R, rename them with make.unique().")
    return DEFAULT_CLASS_MAP["data.frame"](columns, attributes)


def _dates(days: np.ndarray, attributes: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan), unit="D")


def _times(seconds: np.ndarray, attributes: Any) -> pd.DatetimeIndex:
    """Clock times in the object's own time zone, so that an evening does not become the next day."""
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)


def _time_series(values: Any, attributes: Any) -> pd.DataFrame | None:
    """A yearly or monthly `ts`, which keeps its time as a start and a frequency."""
    start, _, frequency = attributes["tsp"]
    if frequency not in (1, 12):
        return None
    table = values.to_pandas() if hasattr(values, "to_pandas") else pd.DataFrame({"value": values})
    steps = round(start * frequency) + np.arange(len(table))
    if frequency == 12:
        table.insert(0, "month", steps % 12 + 1)
    table.insert(0, "year", steps // frequency)
    return table


def _tables(item: Any, name: str) -> Iterator[tuple[str, pd.DataFrame | dict[str, Any]]]:
    """Every data frame, matrix with column names and list of vectors, named as in R: `fit$data`."""
    if isinstance(item, pd.DataFrame):
        yield name or "data", item
    elif isinstance(item, dict):
        if _shared_length(item):
            yield name or "data", item
        for key, part in item.items():
            yield from _tables(part, f"{name}${key}" if name else str(key))
    elif hasattr(item, "coords") and item.ndim == 2 and item.dims[1] in item.coords:
        yield name or "data", item.to_pandas()


def _shared_length(parts: dict[str, Any]) -> int:
    """The commonest length among a list's vectors, or 0 if no two are alike."""
    lengths = Counter(len(part) for part in parts.values() if getattr(part, "ndim", 0) == 1 and len(part) > 1)
    return next((length for length, count in lengths.most_common(1) if count > 1), 0)


def _side_by_side(parts: dict[str, Any], notes: list[str]) -> pd.DataFrame:
    """A list as a table. An array with one side of the table's length gives columns: x[1, 2, ] is x_1_2."""
    length, columns, others = _shared_length(parts), {}, []
    for name, part in parts.items():
        shape = getattr(part, "shape", ())
        if isinstance(part, pd.DataFrame) or shape.count(length) != 1:
            others.append(name)
        elif len(shape) == 1:
            columns[str(name)] = pd.Series(part).to_numpy()
        else:
            array = np.moveaxis(np.asanyarray(part), shape.index(length), -1)
            for place in np.ndindex(array.shape[:-1]):
                columns["_".join([name, *(str(i + 1) for i in place)])] = pd.Series(array[place]).to_numpy()
    if others:
        notes.append(f"the list was read as a table of {length} rows, without {listing(others, most=30)}.")
    return pd.DataFrame(columns)
