"""The Pacific Decadal Oscillation index: a row for each year and a column for each month."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import cells_of, read_grid
from lifecycle.inputs.dates import MONTHS, stack_months
from lifecycle.inputs.formats.common import refuse_cut_number, require
from lifecycle.inputs.options import ReadOptions


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each year and month."""
    grid = read_grid(path, options, notes)
    refuse_cut_number(grid)
    cells = cells_of(grid, options, lambda header: header.lower() in MONTHS)
    cells = require(cells, {name: name for name in ("year", *MONTHS)}, "a PDO index file")
    return stack_months(cells, "year", "pdo")
