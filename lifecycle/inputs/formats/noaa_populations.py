"""NOAA's file of listed Pacific Northwest salmon and steelhead populations."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.errors import listing
from lifecycle.headers import header_key
from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.formats.common import require
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.stocks import one_spelling

_NAMES = {
    "ESU": "esu",
    "MAJOR_POPULATION_GROUP": "major_group",
    "COMMON_POPULATION_NAME": "population",
    "SPECIES": "species",
    "RUN_TIMING": "run",
    "BROOD_YEAR": "year",  # despite its name, the year of spawning
    "NUMBER_OF_SPAWNERS": "spawners",
    "FRACWILD": "wild_fraction",
    "CATCH": "catch",
}
_ROUNDING = 0.005


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    headers = {header_key(name) for name in _NAMES}
    cells = read_cells(path, options, notes, lambda header: header_key(header) in headers)
    ages = {c: f"age_{m[1]}" for c in cells if (m := re.fullmatch(r"age(\d+)returns", header_key(c)))}
    cells = require(cells, _NAMES | ages, "NOAA's populations file")[[*_NAMES.values(), *ages.values()]]
    cells.insert(0, "stock", cells["population"])
    return cells


def finish(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Name the selected populations, and drop the columns that say nothing about them."""
    if {"population", "species", "run", "esu"} <= set(table):
        for column in ("population", "species", "run", "esu"):
            table[column] = one_spelling(table[column].map(str, na_action="ignore"), notes)
        table["stock"] = _labels(table)
    ages = [name for name in table if re.fullmatch(r"age_\d+", name) and table[name].dtype.kind in "fi"]
    remainder = (table[ages] < 0) & (table[ages] >= -_ROUNDING)
    if remainder.any(axis=None):
        table[ages] = table[ages].mask(remainder, 0.0)
        lines = listing(table.index[remainder.any(axis=1)])
        notes.append(f"age proportions just below 0 (line {lines}) were read as 0.")
    seen = [i for i, name in enumerate(ages) if (table[name].fillna(0) != 0).any()]
    unused = ages[: seen[0]] + ages[seen[-1] + 1 :] if seen else []
    empty = [name for name in ("wild_fraction", "catch") if name in table and table[name].isna().all()]
    if empty:
        names = listing(table["stock"].unique(), most=2) if "stock" in table else "the selected rows"
        notes.append(f"there is no {' and no '.join(empty)} for {names}.")
    return table.drop(columns=unused + empty)


def _labels(table: pd.DataFrame) -> pd.Series:
    """The population's name, and as much of its species, run and ESU as tells it from the others."""
    parts = table[["population", "species", "run", "esu"]].astype(object).fillna("")
    labels = {}
    for name, namesakes in parts.drop_duplicates().groupby("population"):
        telling: list[str] = []
        for column in ("species", "run", "esu"):
            kinds = len(namesakes.drop_duplicates(["population", *telling]))
            if len(namesakes.drop_duplicates([*telling, column])) > kinds:
                telling.append(column)
        for _, row in namesakes.iterrows():
            detail = ", ".join(filter(None, row[telling]))
            labels[tuple(row)] = f"{name} ({detail})" if detail else name or None
    return pd.Series([labels[row] for row in parts.itertuples(index=False, name=None)], index=table.index)
