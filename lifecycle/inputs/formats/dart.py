"""A CSV export from Columbia River DART: a table, then notes and a citation."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import cells_of, read_grid
from lifecycle.inputs.layout import note_skipped
from lifecycle.inputs.options import ReadOptions


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """The columns keep DART's names, which differ from query to query."""
    grid = read_grid(path, options, notes)
    footer = next((i for i, row in enumerate(grid.rows) if i and row.cells[0] == "Notes:"), None)
    if footer is None:
        notes.append("DART's closing notes are not there; check that the download is whole.")
    else:
        note_skipped(grid, "DART's notes", grid.rows[footer:])
        grid.rows = grid.rows[:footer]
    return cells_of(grid, options, lambda header: False)
