"""The wild and hatchery Chinook spawners that W. Atlas and others compiled (CK_esc_FINAL.csv)."""

from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.formats.common import leave_unknown, numbers_in, require
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.headers import header_key

_NAMES = {
    "population": "population",
    "year": "year",
    "tot_spawn": "spawners",
    "w_spawn": "w_spawn",
    "h_spawn": "h_spawn",
}
_ROUNDING = 2  # fish. The file also writes 1 wild spawner in a year with none


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    headers = {header_key(name) for name in _NAMES}
    cells = read_cells(path, options, notes, lambda header: header_key(header) in headers)
    cells = require(cells, _NAMES, "the Chinook escapement file of Atlas and others")
    cells.insert(0, "stock", cells["population"])  # a filter may use either name
    return cells


def finish(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """`wild_fraction` is the wild spawners over the total, in the years whose parts fit their total."""
    counts = numbers_in(table, ["spawners", "w_spawn", "h_spawn"])
    wild, hatchery = counts["w_spawn"], counts["h_spawn"]
    total = counts["spawners"].fillna(wild + hatchery)
    table = table.assign(spawners=total, wild_fraction=(wild / total.where(total > 0)).clip(upper=1))
    contradicted = ((wild + hatchery - total).abs() > _ROUNDING) | (wild - total > _ROUNDING)
    reason = "wild and hatchery spawners do not add up to the total"
    remedy = "To use the totals as they stand, list w_spawn under `ignore`."
    table = leave_unknown(table, contradicted, ["spawners", "wild_fraction"], reason, remedy, notes)
    notes.append("spawners is tot_spawn, and wild_fraction is w_spawn / tot_spawn. The file has no catch or ages.")
    return table.drop(columns=["population", "w_spawn", "h_spawn"], errors="ignore")
