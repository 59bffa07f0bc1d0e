"""The readers that scripts call. Their keywords are the keys of a file's table in a study."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.fish.broods import RETURNS
from lifecycle.fish.passage import passage_table
from lifecycle.inputs.options import Cell, ReadOptions
from lifecycle.inputs.passage import PassageOptions, load_passage
from lifecycle.inputs.paths import expand
from lifecycle.inputs.series import SeriesOptions, yearly
from lifecycle.inputs.table import load, load_unchecked
from lifecycle.support.problems import validated
from lifecycle.validation.tables import BROODS

Table: TypeAlias = str | PathLike[str] | pd.DataFrame
Condition = Mapping[str, Cell | Sequence[Cell]]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# What several readers say of a keyword stands here once. `_reader` writes it into their help.
_KEYWORDS = {
    "path": "A text table, an .xlsx or .xls workbook, an .rds, .rda or .RData file, or a DataFrame.",
    "format": 'A published layout, such as "noaa-populations".',
    "sheet": "The sheet of a workbook, by name or number, or the object of an R file.",
    "encoding": 'The text encoding, such as "cp1251", if it is not UTF-8, UTF-16 or Western European.',
    "delimiter": '"comma", "semicolon", "tab", "space" or one character, if cells were split at the wrong mark.',
    "decimal": 'The decimal mark, "." or ",", if the file does not show it.',
    "header": "The line that holds the column names.",
    "cells": 'The range that holds the table and its header, as in "B3:F40".',
    "missing": "Your own missing-value codes, such as -99.",
    "earliest_year": "Settles two-digit years: with 1950, 95 is 1995 and 03 is 2003.",
    "season_year": 'Whether a season such as 2003-04 stands for the year of its "start" or its "end".',
    "blank_is_zero": "Whether a blank among ages, or among columns that are added, means no fish.",
    "columns": 'Our name for a header, as in {"spawners": "Weir count"}. A list of headers is added up.',
    "ignore": "Columns to leave unread.",
    "filter": 'Rows to keep, as in {"run": ["Spring", "Summer"]}.',
    "exclude": 'Rows to leave out, as in {"stock": "Alder", "year": 1995}, or a list of such conditions.',
    "set": 'Columns with one value in every row, as in {"region": "upriver"}.',
    "scale": "A factor for each column that is named; 0.01 for percentages typed as 85.",
    "wide": "What the cells hold, in a table with a column for each stock or each year.",
    "names": "A stock as the file spells it, and the name to use.",
    "downriver": "The reference stocks. All others become upriver.",
    "age_notation": '"european" or "gilbert-rich", for age classes such as 3.2 that could be either.',
    "female_fraction": "If only females were counted: their share of the spawners, or the column that holds it.",
}


def _reader(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Complete a reader's help, and answer a mistyped keyword with the nearest one."""
    parameters = inspect.signature(function).parameters
    text = inspect.getdoc(function) or ""
    shared = [f"{name}\n    {_KEYWORDS[name]}" for name in parameters if f"\n{name}\n" not in text and text]
    function.__doc__ = text.replace("{shared}", "\n".join(shared))

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if strange := [name for name in keywords if name not in parameters]:
            raise InputError(*(unknown("setting", name, parameters) for name in strange))
        return function(*arguments, **keywords)

    return checked


@_reader
def read_table(
    path: Table,
    *,
    format: str = "table",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    cells: str | None = None,
    missing: Cell | Sequence[Cell] = (),
    earliest_year: int | None = None,
    season_year: str | None = None,
    blank_is_zero: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    ignore: str | Sequence[str] = (),
    filter: Condition | None = None,
    exclude: Condition | Sequence[Condition] = (),
    set: Mapping[str, Cell] | None = None,
    scale: Mapping[str, float] | None = None,
    wide: str | None = None,
    names: Mapping[str, str] | None = None,
    downriver: str | Sequence[str] = (),
    female_fraction: float | str | None = None,
) -> pd.DataFrame:
    """Read any table, under its own headers.

    Parameters
    ----------
    {shared}

    Returns
    -------
    DataFrame
        Indexed by line. What was skipped or assumed is in `attrs["notes"]`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lifecycle import read_table
    >>> _ = Path("catch.csv").write_text("Catch by fishery\\nyear;sport;net\\n2001;10;5\\n2002;20;7\\nTotal;30;12\\n")
    >>> read_table("catch.csv", columns={"catch": ["sport", "net"]}).to_dict("list")
    {'year': [2001, 2002], 'catch': [15.0, 27.0]}
    """
    return load(_file(path), validated(ReadOptions, _settings(locals())))


@_reader
def read_broods(
    path: Table,
    *,
    format: str = "table",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    cells: str | None = None,
    missing: Cell | Sequence[Cell] = (),
    earliest_year: int | None = None,
    season_year: str | None = None,
    blank_is_zero: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    ignore: str | Sequence[str] = (),
    filter: Condition | None = None,
    exclude: Condition | Sequence[Condition] = (),
    set: Mapping[str, Cell] | None = None,
    scale: Mapping[str, float] | None = None,
    wide: str | None = None,
    names: Mapping[str, str] | None = None,
    downriver: str | Sequence[str] = (),
    age_notation: str | None = None,
    female_fraction: float | str | None = None,
) -> pd.DataFrame:
    """Read and check a table of spawners and their recruits.

    Parameters
    ----------
    {shared}

    Returns
    -------
    DataFrame
        `stock`, `brood_year`, `spawners` and `recruits` (NaN if incomplete), with any `region` and `dams`.
        What was skipped or assumed is in `attrs["notes"]`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lifecycle import read_broods
    >>> _ = Path("broods.csv").write_text("broodYr,Escapement,R1.2,R1.3\\n2001,100,130,200\\n2002,200,180,\\n")
    >>> read_broods("broods.csv", set={"stock": "Alder"})["recruits"].tolist()
    [330.0, nan]
    """
    return load(_file(path), validated(ReadOptions, _settings(locals())), BROODS)


@_reader
def read_returns(
    path: Table,
    *,
    format: str = "table",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    cells: str | None = None,
    missing: Cell | Sequence[Cell] = (),
    earliest_year: int | None = None,
    season_year: str | None = None,
    blank_is_zero: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    ignore: str | Sequence[str] = (),
    filter: Condition | None = None,
    exclude: Condition | Sequence[Condition] = (),
    set: Mapping[str, Cell] | None = None,
    scale: Mapping[str, float] | None = None,
    wide: str | None = None,
    names: Mapping[str, str] | None = None,
    downriver: str | Sequence[str] = (),
    age_notation: str | None = None,
    female_fraction: float | str | None = None,
) -> pd.DataFrame:
    """Read and check yearly spawners, harvest and ages, for `reconstruct_broods`.

    Parameters
    ----------
    {shared}

    Returns
    -------
    DataFrame
        `stock`, `year`, `spawners` and a column for each total age, with any `region`, `wild_fraction`,
        `harvest_rate`, `catch` or `total_run`. What was skipped or assumed is in `attrs["notes"]`.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle import read_returns
    >>> counts = pd.DataFrame({"yr": ["2003-04"], "spawners": [500], "1.2": [30], "2.1": [10], "1.3": [60]})
    >>> read_returns(counts, season_year="end", set={"stock": "Alder"}).to_dict("records")
    [{'year': 2004, 'spawners': 500.0, 'stock': 'Alder', 'age_4': 40.0, 'age_5': 60.0}]
    """
    return load(_file(path), validated(ReadOptions, _settings(locals())), RETURNS)


@_reader
def read_passage(
    path: Table,
    *,
    format: str = "table",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    cells: str | None = None,
    missing: Cell | Sequence[Cell] = (),
    earliest_year: int | None = None,
    season_year: str | None = None,
    blank_is_zero: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    ignore: str | Sequence[str] = (),
    filter: Condition | None = None,
    exclude: Condition | Sequence[Condition] = (),
    set: Mapping[str, Cell] | None = None,
    scale: Mapping[str, float] | None = None,
    wide: str | None = None,
    names: Mapping[str, str] | None = None,
    downriver: str | Sequence[str] = (),
    lag: int = 2,
    d: float | None = None,
    released: str | PathLike[str] | None = None,
    site: str | None = None,
) -> pd.DataFrame:
    """Read one passage model's table, and complete it with `passage_table`. In a file's name, * is any text.

    Parameters
    ----------
    {shared}
    lag
        The migration year minus the brood year. A table with both years keeps its own.
    d
        One D for every year.
    released
        The .rls files that go with the format "compass-arrivals".
    site
        Where a COMPASS summary is read; by default, below Bonneville.

    Returns
    -------
    DataFrame
        A row for each year, as from `passage_table`. What was skipped or assumed is in `attrs["notes"]`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lifecycle import read_passage
    >>> _ = Path("passage.csv").write_text("migration_year,direct_survival,transported\\n2001,0.8,0.5\\n")
    >>> read_passage("passage.csv", d=0.5)["system_survival"].round(3).tolist()
    [0.6]
    """
    released = None if released is None else str(released)
    settings = validated(PassageOptions, _settings(locals()))
    if isinstance(path, pd.DataFrame):
        frame = load_passage("DataFrame", settings, lambda name: [path])
    else:
        frame = load_passage(str(path), settings, _files)
    return passage_table(frame, lag=settings.lag)


@_reader
def read_series(
    path: Table,
    *,
    format: str = "table",
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    cells: str | None = None,
    missing: Cell | Sequence[Cell] = (),
    earliest_year: int | None = None,
    season_year: str | None = None,
    blank_is_zero: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    ignore: str | Sequence[str] = (),
    filter: Condition | None = None,
    exclude: Condition | Sequence[Condition] = (),
    set: Mapping[str, Cell] | None = None,
    year: str | None = None,
    value: str | Sequence[str] | None = None,
    date_format: str | None = None,
    months: int | Sequence[int] = (),
    statistic: str | None = None,
    coverage: float | None = None,
    scale: float = 1.0,
) -> pd.Series:
    """Read one value a year from a yearly, monthly or daily table, or from a list of events.

    Parameters
    ----------
    {shared}
    year
        The column of years or dates, where there is a choice.
    value
        The column of values, where there is a choice. A list of columns is added up.
    date_format
        Such as "%d/%m/%Y", where the dates do not show it.
    months
        Every month of the season, in order. [11, 12, 1, 2] belongs to the year in which it ends.
    statistic
        "mean" (the default for a season), "median", "sum", "min" or "max".
    coverage
        The share of a season's days or months that must have a value: 0.9, or 1 for a sum. With 0, each row is an
        event, such as a release, and dates may repeat.
    scale
        One factor for all the values.

    Returns
    -------
    Series
        By its own years, with no lag. `attrs` holds the `method`, and `notes` on what was skipped or assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lifecycle import read_series
    >>> _ = Path("releases.csv").write_text("date,tagged,untagged\\n20030415,100,900\\n200305,200,800\\n")
    >>> read_series("releases.csv", value=["tagged", "untagged"], statistic="sum").to_dict()
    {2003: 2000.0}
    """
    settings = validated(SeriesOptions, _settings(locals()))
    return yearly(load_unchecked(_file(path), settings.reading(), settings.spec()), settings)


def _settings(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name != "path" and value is not None}


def _file(path: Table) -> Path | pd.DataFrame:
    return path if isinstance(path, pd.DataFrame) else Path(path)


def _files(pattern: str) -> list[Path]:
    if found := expand(Path(), pattern):
        return found
    raise InputError(f"No file matches {pattern}. Check the name and the folder.")
