"""Daily values from the US Geological Survey, in its tab-delimited RDB format."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import cells_of, read_grid
from lifecycle.inputs.formats.common import damaged, require
from lifecycle.inputs.options import ReadOptions

# The words that stand in for a value: ice, equipment failure, a seasonal gauge and so on.
NO_VALUE = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Mnt", "Bkw", "Fld", "Dry", "Pr", "Tst", "ZFl", "***", -999999)
_DISCHARGE = "00060_00003"


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`value` and `qualifier` are the only measurement, or else the mean daily discharge (cfs)."""
    grid = read_grid(path, options, notes)
    grid.rows = [
        row
        for row in grid.rows
        if not str(row.cells[0]).startswith("#")
        and not all(re.fullmatch(r"\d*[sdn]|", str(cell)) for cell in row.cells)  # the line of field widths
    ]
    if not grid.rows:
        raise damaged(path.name, 1, "there are only comments, and no daily values")
    cells = cells_of(grid, options, lambda header: header == "site_no")
    cells = require(cells, {"site_no": "site_no", "datetime": "date"}, "a USGS RDB file of daily values")
    cells.columns = [re.sub(r"[ .]", "_", column.lower()) for column in cells.columns]
    measured = [column for column in cells if f"{column}_cd" in cells]
    chosen = measured if len(measured) == 1 else [column for column in measured if column.endswith(_DISCHARGE)]
    if len(chosen) == 1 and cells.columns.is_unique:
        cells = cells.assign(value=cells[chosen[0]], qualifier=cells[f"{chosen[0]}_cd"])
        provisional = cells.loc[cells["qualifier"].astype(str).str.startswith("P"), "date"]
        if len(provisional):
            notes.append(f"{len(provisional):,} daily values, the first on {provisional.iloc[0]}, are provisional.")
    return cells
