"""The Skagit tables, for the benchmarks of the integrated population model."""

import os
from pathlib import Path

import pandas as pd

from lifecycle.verify.scheuerell import read_skagit


def skagit() -> list[pd.DataFrame]:
    shared = Path(os.environ.get("LIFECYCLE_DATA", Path(__file__).resolve().parents[2] / "shared"))
    if not (shared / "data" / "skagit").is_dir():
        raise SystemExit("This benchmark needs the Skagit tables: set LIFECYCLE_DATA to the folder with data/skagit.")
    return read_skagit(shared / "data")
