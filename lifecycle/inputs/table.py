"""The one reader of tables."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, listing, unknown
from lifecycle.headers import matching
from lifecycle.inputs import stocks
from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.columns import Names, account_for_others, find_column, rename
from lifecycle.inputs.formats import FORMATS
from lifecycle.inputs.layout import is_year_header
from lifecycle.inputs.numerals import decimal_mark, is_missing, mostly_numbers, parse, to_numbers
from lifecycle.inputs.options import Cell, ReadOptions
from lifecycle.inputs.text import too_large
from lifecycle.tables import TableSpec, name_key, source_of, validate

_PROPORTIONS = ("share", "rate", "survival")
_SAMPLE = 200  # distinct cells that decide whether a column holds numbers


def load(path: Path, options: ReadOptions, spec: TableSpec | None = None) -> pd.DataFrame:
    """Read a table, indexed by line number, with its file name and the reader's notes in `attrs`.

    Headers that match a column of `spec`, in any case or spacing, take its name; the others keep their
    own. Where one line gives several rows, as in a wide table, the rows are numbered from 0 instead.
    """
    frame = load_unchecked(path, options, spec)
    return checked(frame, options, spec)


def load_unchecked(path: Path, options: ReadOptions, spec: TableSpec | None = None) -> pd.DataFrame:
    """The typed table, for a caller that adds columns before it validates."""
    notes: list[str] = []
    names = Names(spec, options)
    outside = FORMATS.get(options.format)
    cells = outside.read(path, options, notes) if outside else read_cells(path, options, notes, names.wanted)
    if len(cells) > limits.MAX_ROWS:
        raise too_large(path.name, len(cells), "rows", limits.MAX_ROWS)
    delimiter, cells.attrs = cells.attrs.get("delimiter"), {"source": path.name}
    chosen = rename(cells, names, options, notes)
    frame = cells.iloc[:, list(chosen.values())].set_axis(list(chosen), axis=1)
    headers = {name: str(cells.columns[i]) for name, i in chosen.items()}
    numeric = [frame[c] for c in frame if _holds_numbers(frame[c], names)]
    decimal = options.decimal or decimal_mark(numeric, path.name, delimiter)
    if options.wide or ("stock" in names.spec.required and "stock" not in [*frame, *options.set]):
        frame = cells = stocks.stack(frame, names, options.wide, notes)
        frame.attrs = {"source": path.name}
    frame = _select(frame, cells, options.filter, decimal)
    frame = stocks.without_totals(frame, notes) if "stock" in frame else frame
    codes = (*options.missing, *(outside.missing if outside else ()))
    typed = pd.DataFrame({c: _typed(frame[c], names, decimal, codes, notes) for c in frame}, index=frame.index)
    typed.attrs = {"source": path.name}
    if decimal == ",":
        _refuse_points(typed[[c for c in typed if typed[c].dtype == object and _holds_numbers(frame[c], names)]])
    if outside and outside.finish:
        typed = outside.finish(typed, notes)
    _rescale(typed, frame, headers, names, options, notes)
    _relabel(typed, names, options, notes)
    if not outside:
        account_for_others(typed, names, notes)
    typed.attrs = {"source": path.name, "notes": tuple(f"{path.name}: {note}" for note in notes)}
    return typed


def checked(frame: pd.DataFrame, options: ReadOptions, spec: TableSpec | None) -> pd.DataFrame:
    problems = []
    if spec and "stock" in spec.key and "stock" in frame:
        settled = {name_key(name) for pair in options.names.items() for name in pair}
        for year in [c for c in spec.key if spec.kind(c) == "year" and c in frame][:1]:
            problems = stocks.two_spellings(frame, year, settled)
    try:
        table = validate(frame, spec) if spec else frame
    except InputError as error:
        if matching(frame.columns, "COMMON_POPULATION_NAME") and not options.columns:
            problems.append("This looks like NOAA's populations file. Set `format` to noaa-populations.")
        raise InputError(*error.problems, *problems) from None
    if problems:
        raise InputError(*problems)
    return table if table.index.is_unique else table.reset_index(drop=True)


def _holds_numbers(column: pd.Series, names: Names) -> bool:
    if kind := names.spec.kind(str(column.name)):
        return kind != "label"
    return name_key(column.name) != "stock" and mostly_numbers(column.drop_duplicates().iloc[:_SAMPLE])


def _select(
    frame: pd.DataFrame, cells: pd.DataFrame, wanted: dict[str, Cell | list[Cell]], decimal: str
) -> pd.DataFrame:
    """The rows that pass every filter. A filter may name a column as we do or as the file does."""
    keep = np.ones(len(frame), dtype=bool)
    for name, choice in wanted.items():
        table = frame if matching(frame.columns, name) else cells
        column = table[find_column(table, name)]
        keys = column.map({cell: _filter_key(cell, decimal) for cell in column.unique()})
        choices = {_filter_key(str(v), "."): v for v in (choice if isinstance(choice, list) else [choice])}
        present = set(keys[keep])
        if absent := [value for key, value in choices.items() if key not in present]:
            found = column[keep].unique()
            raise InputError(*(f"{source_of(frame, '')}, `filter`: {unknown(name, v, found)}" for v in absent))
        keep &= keys.isin(list(choices)).to_numpy()
    if not keep.any():
        raise InputError(f"{source_of(frame, '')} has no rows of data. Check the file and any filter.")
    return frame[keep]


def _filter_key(cell: str | float, decimal: str) -> str:
    value = parse(cell, decimal)
    return name_key(cell) if value is None else repr(value)


def _typed(column: pd.Series, names: Names, decimal: str, codes: tuple[Cell, ...], notes: list[str]) -> pd.Series:
    kind = names.spec.kind(str(column.name))
    if _holds_numbers(column, names):
        values = to_numbers(column, decimal, codes)
        if values.dtype == object or kind:
            return values
        whole = (values == values.round()).all() and (values.abs() < 2**53).all()
        return values.astype(np.int64) if whole else values
    words = {str(code).lower() for code in codes}
    text = {c: np.nan if is_missing(c) or str(c).lower() in words else _unguarded(str(c)) for c in column.unique()}
    labels = column.map(text)
    return stocks.one_spelling(labels, notes) if kind or name_key(column.name) == "stock" else labels


def _unguarded(label: str) -> str:
    """Our own CSV files put an apostrophe before a name that a spreadsheet would run."""
    return label[1:] if label.startswith(("'=", "'+", "'-", "'@")) else label


def _refuse_points(table: pd.DataFrame) -> None:
    """Left as text, 1.5 would be read later as a number that no `scale` had reached."""
    for name in table.columns:
        for line, cell in table[name].items():
            if isinstance(cell, str) and "." in cell and parse(cell, ".") is not None:
                raise InputError(
                    f"{source_of(table, '')}, line {line}: {name} is '{cell}', but the decimal mark is a "
                    "comma. Correct it, or check `decimal`."
                )


def _rescale(
    table: pd.DataFrame,
    cells: pd.DataFrame,
    headers: dict[str, str],
    names: Names,
    options: ReadOptions,
    notes: list[str],
) -> None:
    """Apply percent headers, `scale` and `earliest_year`, in place."""
    own = {header: name for name, header in headers.items() if name in table and header not in table}
    scales = {own[name] if name in own else find_column(table, name): factor for name, factor in options.scale.items()}
    if text := [name for name in scales if pd.api.types.is_string_dtype(table[name])]:
        raise InputError(f"{source_of(table, '')}: `scale` names {listing(text)}, which holds no numbers. Check it.")
    for name in table.columns:
        kind = names.spec.kind(name)
        signs = name in cells and any(str(cell).endswith("%") for cell in cells[name].unique())
        if signs and table[name].dtype.kind in "fi":
            if scales.get(name) == 0.01:
                raise InputError(
                    f"{source_of(table, '')}: {name} has percent signs, which already divide it by 100. "
                    "Remove its `scale`."
                )
            notes.append(f"percent signs in {name} were read as proportions (85% is 0.85).")
        elif kind in _PROPORTIONS and name not in scales and re.search("%|percent", headers.get(name, "").lower()):
            scales[name] = _percent_scale(table[name], headers[name], source_of(table, ""), notes)
        if name in scales:
            table[name] = _on_numbers(table[name], partial(_scaled, factor=scales[name]))
        if (first := options.earliest_year) and (kind == "year" or (not kind and is_year_header(name))):
            table[name] = _on_numbers(table[name], partial(_full_years, earliest=first))


def _scaled(values: np.ndarray, factor: float) -> np.ndarray:
    return values / 100 if factor == 0.01 else values * factor  # 35 x 0.01 is not quite 0.35


def _full_years(years: np.ndarray, earliest: int) -> np.ndarray:
    return np.where((years >= 0) & (years < 100), earliest + (years - earliest) % 100, years)


def _percent_scale(values: pd.Series, header: str, source: str, notes: list[str]) -> float:
    if not (pd.to_numeric(values, errors="coerce") > 1).any():
        raise InputError(
            f"{source}: the header '{header}' says percent, but no value is above 1. Set `scale` for "
            f"{values.name} to 0.01 if they are percentages, or to 1 if they are proportions."
        )
    notes.append(f"'{header}' was read as percentages (85 is 0.85).")
    return 0.01


def _on_numbers(column: pd.Series, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Change a column's numbers. Text stays, for validation to name."""
    if column.dtype.kind in "fi":
        return change(column.to_numpy())
    return np.array([float(change(np.array(v))) if isinstance(v, float) else v for v in column], dtype=object)


def _relabel(table: pd.DataFrame, names: Names, options: ReadOptions, notes: list[str]) -> None:
    """Apply `set`, `names` and `downriver`, in place."""
    for given, value in options.set.items():
        name = names.ours(given) or next(iter(matching(table.columns, given)), given)
        if name in table and table[name].notna().any() and options.format == "table":
            notes.append(f"{name} was set to {value} in every row, in place of the file's values.")
        number = parse(value, ".") if isinstance(value, str) and names.spec.kind(name) != "label" else None
        table[name] = value if number is None else number
    if options.names:
        table["stock"] = stocks.rename_stocks(table, options.names)
        notes.append(f"stocks named as set: {listing(f'{a} is {b}' for a, b in options.names.items())}.")
    if options.downriver:
        table["region"] = stocks.regions(table, options.downriver)
    if "region" in names.spec.optional and "region" in table and table["region"].isna().all():
        del table["region"]
