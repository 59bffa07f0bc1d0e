"""Files as their publishers write them. Each module turns one format into cells for the one reader."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lifecycle.inputs.formats import (
    atlas_chinook,
    compass_arrivals,
    compass_releases,
    compass_summary,
    dart,
    noaa_populations,
    npgo,
    papa,
    pdo,
    salmonipm,
    usgs,
)
from lifecycle.inputs.options import FileOptions, ReadOptions


class OutsideFormat(NamedTuple):
    """`read` gives cells under our column names; `finish` sees the typed rows that the filter kept."""

    read: Callable[[Path, ReadOptions, list[str]], pd.DataFrame]
    missing: tuple[str | float, ...] = ()
    finish: Callable[[pd.DataFrame, list[str]], pd.DataFrame] | None = None
    value: str | None = None  # the column that a series takes by default
    series: Callable[[pd.DataFrame, str, FileOptions, list[str]], pd.DataFrame] | None = None  # the rows that it takes


_USGS = OutsideFormat(usgs.read, usgs.NO_VALUE, usgs.finish, "value", usgs.one_series)
FORMATS = {
    "noaa-populations": OutsideFormat(noaa_populations.read, (-99,), noaa_populations.finish),
    "atlas-chinook": OutsideFormat(atlas_chinook.read, (), atlas_chinook.finish),
    "salmonipm": OutsideFormat(salmonipm.read, (), salmonipm.finish),
    "compass-arrivals": OutsideFormat(compass_arrivals.read),
    "compass-releases": OutsideFormat(compass_releases.read, value="released"),
    "compass-summary": OutsideFormat(compass_summary.read),
    "usgs-rdb": _USGS,
    "usgs-csv": _USGS,
    "pdo": OutsideFormat(pdo.read, (99.99, -99.99, -9.9, -9.99), value="pdo"),
    "npgo": OutsideFormat(npgo.read, (-99, -999), value="npgo"),
    "papa": OutsideFormat(papa.read, value="latitude"),
    "dart": OutsideFormat(dart.read),
}
