"""COMPASS's daily arrivals at Bonneville: a row for each year, species and way of migrating."""

from math import fsum
from pathlib import Path

import pandas as pd

from lifecycle.inputs.cells import cells_of, read_grid
from lifecycle.inputs.formats.common import damaged, fish, require, table_of
from lifecycle.inputs.numerals import Raw, parse
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.tables import name_key

_NAMES = {"Year": "migration_year", "Species": "species", "MigrationType": "way"}
_WAYS = ("inriver", "transport")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each year and species, with the season's arrivals and their transported share."""
    grid = read_grid(path, options, notes)
    cells = require(cells_of(grid, options, lambda header: header in _NAMES), _NAMES, "a COMPASS arrivals file")
    if grid.open_ended and parse(grid.rows[-1].cells[-1], "."):  # no smolt arrives on a whole year's last day
        raise damaged(path.name, grid.rows[-1].line, "the last number has no line end, and may be cut short")
    days = cells[[column for column in cells if column.isdigit()]]
    seasons: dict[tuple[Raw, Raw], dict[str, float]] = {}
    lines: dict[tuple[Raw, Raw], int] = {}
    labels = cells[list(_NAMES.values())].itertuples(name=None)
    for (line, year, species, way), daily in zip(labels, days.to_numpy(), strict=True):
        season, kind = seasons.setdefault((year, species), {}), name_key(way)
        if kind not in _WAYS or kind in season:
            raise damaged(path.name, line, f"'{way}' is repeated for {year}, or is not inriver or transport")
        season[kind] = fsum(fish(cell, path.name, line, options.decimal) for cell in daily)
        lines.setdefault((year, species), line)
    records: list[dict[str, Raw]] = []
    for (year, species), season in seasons.items():
        total = sum(season.values())
        if len(season) < len(_WAYS) or not total:
            fault = f"{year} needs an inriver row and a transport row, with some fish in them"
            raise damaged(path.name, lines[year, species], fault)
        share = season["transport"] / total
        records.append({"migration_year": year, "species": species, "arrivals": total, "transported": share})
    return table_of(records, list(lines.values()))
