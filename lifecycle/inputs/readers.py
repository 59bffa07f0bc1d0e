"""The readers that scripts call. Their options are the keys of a file's table in a study."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from lifecycle.broods import RETURNS
from lifecycle.errors import InputError
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.passage import PassageOptions, load_passage, refuse_other_lag
from lifecycle.inputs.paths import expand
from lifecycle.inputs.series import SeriesOptions, yearly
from lifecycle.inputs.table import load, load_unchecked
from lifecycle.passage import passage_table
from lifecycle.problems import validated
from lifecycle.tables import BROODS


def read_table(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """Any table, under its own headers and indexed by line. What was skipped is in `attrs["notes"]`."""
    return load(Path(path), validated(ReadOptions, options))


def read_broods(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """A checked table of `stock`, `brood_year`, `spawners` and `recruits`, with any `region` and `dams`."""
    return load(Path(path), validated(ReadOptions, options), BROODS)


def read_returns(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """A checked table of `stock`, `year`, `spawners` and ages, for `reconstruct_broods`."""
    return load(Path(path), validated(ReadOptions, options), RETURNS)


def read_passage(path: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """One passage model's table, completed by `passage_table`. Also takes `lag`, `d`, `released`, `site`."""
    if isinstance(options.get("released"), PathLike):
        options["released"] = str(options["released"])
    settings = validated(PassageOptions, options)
    table = passage_table(load_passage(str(path), settings, _files), lag=settings.lag)
    refuse_other_lag(table, settings)
    return table


def read_series(path: str | PathLike[str], **options: Any) -> pd.Series:
    """One value a year. Also takes `year`, `value`, `months`, `statistic`, `coverage` and `date_format`."""
    settings = validated(SeriesOptions, options)
    return yearly(load_unchecked(Path(path), settings.reading(), settings.spec()), settings)


def _files(pattern: str) -> list[Path]:
    if found := expand(Path(), pattern):
        return found
    raise InputError(f"No file matches {pattern}. Check the name and the folder.")
