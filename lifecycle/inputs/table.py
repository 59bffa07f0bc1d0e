"""The one reader of tables."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.options import ReadOptions
from lifecycle.tables import TableSpec, validate


def load(path: Path, options: ReadOptions, spec: TableSpec | None = None) -> pd.DataFrame:
    """Read a table, indexed by line number, with its file name and the reader's notes in `attrs`."""
    frame = pd.read_csv(path, na_values=list(options.missing), float_precision="round_trip")
    frame = frame.rename(columns={theirs: ours for ours, theirs in options.columns.items()})
    frame.index = pd.RangeIndex(2, len(frame) + 2, name="line")
    frame.attrs = {"source": path.name, "notes": ()}
    return validate(frame, spec) if spec else frame
