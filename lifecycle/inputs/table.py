"""The one reader of tables."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, setting
from lifecycle.inputs import stocks, sums
from lifecycle.inputs.age_rows import spread_ages
from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.columns import Chosen, Names, choose, find_column
from lifecycle.inputs.formats import FORMATS, noaa_populations
from lifecycle.inputs.grid import frame_cells
from lifecycle.inputs.numerals import decimal_mark, is_missing, mostly_numbers, parse, to_logical, to_numbers
from lifecycle.inputs.options import Cell, ReadOptions
from lifecycle.inputs.rows import select, subtotals
from lifecycle.inputs.text import too_large
from lifecycle.inputs.years import is_day_header, is_year_header, plain_years, stack_years
from lifecycle.support import limits
from lifecycle.validation.ages import caution_on_ages_left_out, looks_like_age
from lifecycle.validation.columns import (
    caution_on_females,
    caution_on_unheaded,
    caution_on_wild_spawners,
    note_unread,
    with_sums,
)
from lifecycle.validation.headers import header_unit, matching, young_stage
from lifecycle.validation.names import one_spelling
from lifecycle.validation.spec import PROPORTIONS
from lifecycle.validation.tables import TableSpec, name_key, source_of, validate
from lifecycle.validation.values import as_numbers

_SAMPLE = 200  # distinct cells that decide whether a column holds numbers


def load(
    file: Path | pd.DataFrame, options: ReadOptions, spec: TableSpec | None = None, asked: Sequence[str] = ()
) -> pd.DataFrame:
    """Read a table, indexed by line number, with its file name and the reader's notes in `attrs`.

    Headers that match a column of `spec`, in any case or spacing, take its name; the others keep their
    own. Where one line gives several rows, as in a wide table, the rows are numbered from 0 instead.
    If some stocks are `asked` for, the rows of the others are not read.
    """
    frame = load_unchecked(file, options, spec, asked)
    return checked(frame, options, spec)


def load_unchecked(
    file: Path | pd.DataFrame, options: ReadOptions, spec: TableSpec | None = None, asked: Sequence[str] = ()
) -> pd.DataFrame:
    """The typed table, for a caller that adds columns before it validates."""
    notes: list[str] = []
    names, outside = Names(spec, options), FORMATS.get(options.format)
    spec = names.spec
    cells = _cells(file, options, names, notes)
    source, delimiter = cells.attrs["source"], cells.attrs.pop("delimiter")
    chosen = choose(cells, names, options, notes)
    frame = cells.iloc[:, list(chosen.positions.values())].set_axis(list(chosen.positions), axis=1)
    headers = {name: str(cells.columns[i]) for name, i in chosen.positions.items()}
    for name in [c for c in frame if _holds_years(c, names)]:
        frame = frame.assign(**{name: plain_years(frame[name], options.season_year, notes).to_numpy()})
    unnamed = "stock" in spec.required and "stock" not in {*frame, *options.set, *chosen.sums}
    wide = None if cells.attrs.get("years_across") else options.wide
    if (wide or unnamed) and (stacked := stocks.stack(frame, headers, names, wide, notes)) is not None:
        frame = cells = stacked
        frame.attrs = {"source": source}
    try:
        decimal = _decimal(frame, names, options, delimiter)
    except InputError:  # the doubt may lie only in rows that are not wanted
        wanted = select(frame, cells, options, ".", []) & stocks.rows_of(frame, asked, options)
        decimal = _decimal(frame[wanted], names, options, delimiter)
    kept = select(frame, cells, options, decimal, notes)
    if (kept & stocks.rows_of(frame, asked, options)).any():
        kept = kept & stocks.rows_of(frame, asked, options)
    passed_over = {*frame["stock"][~kept]} - {*frame["stock"][kept]} if "stock" in frame else set()
    if options.format in ("table", "dart") and spec.name != "table":  # `read_table` adds no rows up
        kept[kept] = ~subtotals(frame[kept], cells[kept], decimal, notes)
    frame = frame[kept]
    frame = stocks.without_totals(frame, notes) if "stock" in frame else frame
    codes = (*options.missing, *(outside.missing if outside else ()))
    typed = pd.DataFrame({c: _typed(frame[c], names, decimal, codes, notes) for c in frame}, index=frame.index)
    typed.attrs = {"source": source}
    if decimal == ",":
        _refuse_points(typed[[c for c in typed if typed[c].dtype == object and _holds_numbers(frame[c], names)]])
    if outside and outside.finish:
        typed = outside.finish(typed, notes)
    _rescale(typed, frame, headers, chosen, names, options, notes)
    if options.blank_is_zero:
        sums.blanks_to_zero(typed, frame, chosen.sums, spec, options, notes)
    typed = sums.add_columns(typed, chosen.sums, spec)
    _relabel(typed, names, options, passed_over, notes)
    typed = spread_ages(typed, chosen, spec, options, notes)
    typed = with_sums(typed, spec, options.age_notation, notes)
    file_headers = headers | {name: " + ".join(parts) for name, parts in chosen.sums.items()}
    file_headers = {name: header for name, header in file_headers.items() if name in typed and spec.kind(name)}
    _caution_on_units(file_headers, names, options, source)
    if "recruits" in headers and looks_like_age(headers["recruits"]):
        caution_on_ages_left_out(typed, [headers["recruits"]])
    if "wild_fraction" in spec.optional:
        caution_on_wild_spawners(headers.get("spawners", ""), typed, source)
    typed = _both_sexes(typed, headers, options, notes)
    if names.listed and spec.name != "series":  # a series has yet to choose its column
        caution_on_unheaded(typed, [*filter(spec.kind, typed.columns), *options.filter])
    if not outside:
        notes += note_unread(typed, spec, used=options.filter)
    typed.attrs = {"source": source, "notes": tuple(f"{source}: {note}" for note in notes)}
    young = {name: header for name, header in file_headers.items() if young_stage(header)}
    if young:
        typed.attrs["young_headers"] = young
    return typed


def _decimal(frame: pd.DataFrame, names: Names, options: ReadOptions, delimiter: str | None) -> str:
    numeric = [frame[c] for c in frame if _holds_numbers(frame[c], names)]
    return options.decimal or decimal_mark(numeric, source_of(frame, "table"), delimiter)


def _cells(file: Path | pd.DataFrame, options: ReadOptions, names: Names, notes: list[str]) -> pd.DataFrame:
    """The cells as they were typed, under the file's own headers."""
    if isinstance(file, pd.DataFrame):
        source, for_files = source_of(file, "DataFrame"), ("sheet", "encoding", "delimiter", "header", "cells")
        if given := [name for name in for_files if getattr(options, name)] + ["format"] * (options.format != "table"):
            raise InputError(f"`{given[0]}` says how to read a file, but this is a DataFrame. Remove it.")
        cells = frame_cells(file, source)
    elif options.format in FORMATS:
        source, cells = file.name, FORMATS[options.format].read(file, options, notes)
    else:
        source, cells = file.name, read_cells(file, options, notes, names.wanted)
    cells.attrs = {"source": source, "delimiter": cells.attrs.get("delimiter")}
    spec = names.spec
    as_it_comes = options.format == "table" and not options.columns and isinstance(file, Path)
    if as_it_comes and "stock" in spec.required and spec.has_ages and noaa_populations.fits(cells.columns):
        raise InputError(f"{source} looks like NOAA's populations file. Set `format` to noaa-populations.")
    named = [*options.columns, *(header for header in cells.columns if not is_year_header(header))]
    needs_years = spec.name == "series" or any(spec.kind(name) == "year" for name in spec.listed)
    if needs_years and not any(spec.kind(names.ours(name) or name) == "year" for name in named):
        counts = [name for name, kind in spec.required.items() if kind in ("count", "number")]
        holds = options.wide or (counts[0] if len(counts) == 1 else "value")
        cells = stack_years(cells, names.wanted, holds, notes)
    if len(cells) > limits.MAX_ROWS:
        raise too_large(source, len(cells), "rows", limits.MAX_ROWS)
    return cells


def checked(frame: pd.DataFrame, options: ReadOptions, spec: TableSpec | None) -> pd.DataFrame:
    problems = []
    if spec and "stock" in spec.key and "stock" in frame:
        settled = {name_key(name) for pair in options.names.items() for name in pair}
        if any(spec.kind(column) == "year" for column in spec.key):
            problems = stocks.two_spellings(frame, settled)
    try:
        table = validate(frame, spec) if spec else frame
    except InputError as error:
        raise InputError(*error.problems, *problems) from None
    if problems:
        raise InputError(*problems)
    return table if table.index.is_unique else table.reset_index(drop=True)


def _holds_years(name: str, names: Names) -> bool:
    kind = names.spec.kind(name)
    return kind == "year" or (not kind and (is_year_header(name) or name_key(name) == "season"))


def _holds_numbers(column: pd.Series, names: Names) -> bool:
    if is_day_header(column.name):
        return False
    if kind := names.spec.kind(str(column.name)):
        return kind != "label"
    return name_key(column.name) != "stock" and mostly_numbers(column.drop_duplicates().iloc[:_SAMPLE])


def _typed(column: pd.Series, names: Names, decimal: str, codes: tuple[Cell, ...], notes: list[str]) -> pd.Series:
    kind = names.spec.kind(str(column.name))
    as_written = column.name == "simulated" and names.listed  # reports name their own mark by whether this is text
    logical = to_logical(column) if kind in (None, "number", "share") and not as_written else None
    if logical is not None:
        return logical.astype(float) if kind else logical
    if _holds_numbers(column, names):
        values = to_numbers(column, decimal, codes)
        if values.dtype == object or kind:
            return values
        whole = (values == values.round()).all() and (values.abs() < 2**53).all()
        return values.astype(np.int64) if whole else values
    words = {str(code).lower() for code in codes}
    text = {c: np.nan if is_missing(c) or str(c).lower() in words else _unguarded(str(c)) for c in column.unique()}
    labels = column.map(text)
    return one_spelling(labels, notes) if kind or name_key(column.name) == "stock" else labels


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
    chosen: Chosen,
    names: Names,
    options: ReadOptions,
    notes: list[str],
) -> None:
    """Apply percent headers, `scale` and `earliest_year`, in place."""
    own = {header: name for name, header in headers.items() if name in table and header not in table}
    scales = {
        column: factor
        for name, factor in options.scale.items()
        for column in chosen.sums.get(names.ours(name) or name) or [own.get(name) or find_column(table, name)]
    }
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
        elif kind in PROPORTIONS and name not in scales and re.search("%|percent", headers.get(name, "").lower()):
            scales[name] = _percent_scale(table[name], headers[name], source_of(table, ""), notes)
        if name in scales:
            table[name] = _on_numbers(table[name], partial(_scaled, factor=scales[name]))
        if (first := options.earliest_year) and _holds_years(name, names):
            table[name] = _on_numbers(table[name], partial(_full_years, earliest=first))


def _caution_on_units(headers: dict[str, str], names: Names, options: ReadOptions, source: str) -> None:
    """Numbers of fish that are added or divided must be in one unit, which their headers may deny."""
    scaled = {names.ours(name) or name for name in options.scale}
    units = {
        name: header_unit(header)
        for name, header in headers.items()
        if name in ("spawners", "recruits", "catch", "total_run", "broodstock") and not {name, header} & scaled
    }
    larger = {name: unit for name, unit in units.items() if unit > 1}
    if larger and (len(set(units.values())) > 1 or scaled & set(headers)):
        caution(
            f"{source}: {listing(repr(headers[name]) for name in larger)} is not in single fish, by its header, and "
            f"other counts are. To put them in one unit, set {setting('scale', options.scale | larger)}."
        )


def _scaled(values: np.ndarray, factor: float) -> np.ndarray:
    return values / 100 if factor == 0.01 else values * factor  # 35 x 0.01 is not quite 0.35


def _full_years(years: np.ndarray, earliest: int) -> np.ndarray:
    return np.where((years >= 0) & (years < 100), earliest + (years - earliest) % 100, years)


def _percent_scale(values: pd.Series, header: str, source: str, notes: list[str]) -> float:
    numbers = pd.to_numeric(values, errors="coerce")
    if not (numbers > 1).any():
        raise InputError(
            f"{source}: the header '{header}' says percent, but no value is above 1. Set `scale` for "
            f"{values.name} to 0.01 if they are percentages, or to 1 if they are proportions, as in "
            f"{setting('scale', {str(values.name): 1})}."
        )
    if (small := numbers.between(0.1, 1)).any() and small.mean() <= 0.25 and numbers[~small].min() >= 10:
        caution(
            f"{source}: '{header}' is 1% or less on line {listing(values.index[small])}, far below its other values. "
            "If that is a proportion among percentages, correct it."
        )
    notes.append(f"'{header}' was read as percentages (85 is 0.85).")
    return 0.01


def _on_numbers(column: pd.Series, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Change a column's numbers. Text stays, for validation to name."""
    if column.dtype.kind in "fi":
        return change(column.to_numpy())
    return np.array([float(change(np.array(v))) if isinstance(v, float) else v for v in column], dtype=object)


def _relabel(table: pd.DataFrame, names: Names, options: ReadOptions, passed_over: set[str], notes: list[str]) -> None:
    """Apply `set`, `names` and `downriver`, in place."""
    for given, value in options.set.items():
        name = names.ours(given) or next(iter(matching(table.columns, given)), given)
        if name in table and table[name].notna().any() and options.format == "table":
            notes.append(f"{name} was set to {value} in every row, in place of the file's values.")
        number = parse(value, ".") if isinstance(value, str) and names.spec.kind(name) != "label" else None
        table[name] = value if number is None else number
    if options.names:
        table["stock"] = stocks.rename_stocks(table, options.names, passed_over)
        notes.append(f"stocks named as set: {listing(f'{a} is {b}' for a, b in options.names.items())}.")
    if options.downriver:
        table["region"] = stocks.regions(table, options.downriver, {*passed_over, *options.names.values()})
    if "region" in names.spec.optional and "region" in table and table["region"].isna().all():
        del table["region"]


def _both_sexes(table: pd.DataFrame, headers: dict[str, str], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Apply `female_fraction`, or caution if the header suggests that it is needed."""
    source, given = source_of(table, "table"), options.female_fraction
    name = next((column for column in ("spawners", "escapement") if column in table), None)
    if given is None:
        if name in headers:
            caution_on_females(headers[name], headers.get("recruits", ""), source)
        return table
    if name is None:
        raise InputError(f"{source}: `female_fraction` needs spawners. Map them to the females with `columns`.")
    share: float | np.ndarray
    if isinstance(given, str):
        column = find_column(table, given)
        share = as_numbers(table, [column], "share")[column].replace(0, np.nan).to_numpy()
        table = table.drop(columns=column)
    else:
        share = given
    notes.append(f"{name} is the females divided by {given}, so it and all that is estimated from it count both sexes.")
    return table.assign(**{name: as_numbers(table, [name])[name].to_numpy() / share})
