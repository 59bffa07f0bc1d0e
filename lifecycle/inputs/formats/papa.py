"""The PAPA trajectory index: where each winter's drift from Ocean Station Papa ends."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.formats.common import require
from lifecycle.inputs.options import ReadOptions

_NAMES = {"year": "year", "lat": "latitude", "lon": "longitude"}


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    cells = read_cells(path, options, notes, lambda header: header.lower() in _NAMES)
    return require(cells, _NAMES, "a file of PAPA end points")
