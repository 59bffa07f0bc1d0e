"""NOAA's files of Pacific salmon and steelhead populations, in the layouts of 2016, 2020 and 2024."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.errors import listing
from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.formats.common import leave_unknown, require
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.headers import header_key, matching
from lifecycle.validation.names import one_spelling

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
_OTHER_HEADERS = {  # in the later layouts, and in exports of the database
    "BROOD_YEAR": "YEAR",
    "NUMBER_OF_SPAWNERS": "SPAWNERS",
    "RUN_TIMING": "RUN",
    "CATCH": "EFFECTIVE_CATCH",
}
_MAY_LACK = ("ESU", "SPECIES", "MAJOR_POPULATION_GROUP", "RUN_TIMING", "FRACWILD", "CATCH")
# A filter may name these. They hold no count, so the table leaves them out.
_DESCRIPTIONS = (
    *("COMMON_POPULATION_NAME", "POPULATION_NAME", "STREAM_NAME", "NMFS_POPID", "DISPLAY_ORDER"),
    *("SERIES", "METHOD", "CONTRIBUTOR", "COMPILER", "CITATION", "LINE_NOTES"),
)
_IDENTITY = ["population", "species", "run", "esu"]
# The 2024 layout writes 'Chinook Salmon (Snake River ESU) - Marsh Creek' and 'Naches Spring Chinook-'.
_AROUND_THE_NAME = r"^[^()]*\([^()]* (?:ESU|DPS)\) - |-$"
_ROUNDING = 0.005


def fits(headers: pd.Index) -> bool:
    """Whether `read` would accept a table with these headers."""
    needed = [name for name in _NAMES if name not in _MAY_LACK]
    return all(
        len(matching(headers, name) or matching(headers, _OTHER_HEADERS.get(name, name))) == 1 for name in needed
    )


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    headers = {header_key(name) for name in _NAMES}
    cells = read_cells(path, options, notes, lambda header: header_key(header) in headers)
    for usual, other in _OTHER_HEADERS.items():
        if not matching(cells.columns, usual):
            cells = cells.rename(columns=dict.fromkeys(matching(cells.columns, other), usual))
    cells = cells.assign(**{name: "" for name in _MAY_LACK if not matching(cells.columns, name)})
    ages = {c: f"age_{m[1]}" for c in cells if (m := re.fullmatch(r"age(\d+)returns", header_key(c)))}
    cells = require(cells, _NAMES | ages, "NOAA's populations file")
    ours = [*_NAMES.values(), *ages.values()]
    others = [column for column in cells if column not in ours]
    cells = cells[ours + others].assign(COMMON_POPULATION_NAME=cells["population"])
    cells["population"] = cells["population"].astype(str).str.replace(_AROUND_THE_NAME, "", regex=True)
    cells.insert(0, "stock", cells["population"])
    return cells


def finish(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Name the selected populations, settle repeated years, and drop the columns that say nothing."""
    if {"stock", *_IDENTITY} <= set(table):
        for column in _IDENTITY:
            table[column] = one_spelling(table[column].map(str, na_action="ignore"), notes)
        if table["stock"].astype(object).equals(table["population"].astype(object)):  # else `columns` chose it
            table["stock"] = _labels(table)
    ages = [name for name in table if re.fullmatch(r"age_\d+", name) and table[name].dtype.kind in "fi"]
    remainder = (table[ages] < 0) & (table[ages] >= -_ROUNDING)
    if remainder.any(axis=None):
        table[ages] = table[ages].mask(remainder, 0.0)
        lines = listing(table.index[remainder.any(axis=1)])
        notes.append(f"age proportions just below 0 (line {lines}) were read as 0.")
    if {"stock", "year"} <= set(table):
        table = _one_row_a_year(table, [c for c in ("spawners", "wild_fraction", "catch", *ages) if c in table], notes)
    seen = [i for i, name in enumerate(ages) if (table[name].fillna(0) != 0).any()]
    unused = ages[: seen[0]] + ages[seen[-1] + 1 :] if seen else []
    empty = [name for name in ("wild_fraction", "catch") if name in table and table[name].isna().all()]
    if empty:
        names = listing(table["stock"].unique(), most=2) if "stock" in table else "the selected rows"
        notes.append(f"there is no {' and no '.join(empty)} for {names}.")
    descriptions = [column for name in _DESCRIPTIONS for column in matching(table.columns, name)]
    if unread := [column for column in descriptions if column != "COMMON_POPULATION_NAME"]:
        notes.append(f"descriptive columns that were not used: {listing(unread, most=20)}.")
    return table.drop(columns=unused + empty + descriptions)


def _one_row_a_year(table: pd.DataFrame, measures: list[str], notes: list[str]) -> pd.DataFrame:
    """The 2024 layout lists a year once for each agency that reported it, and does not say which to prefer."""
    key = ["stock", "year"]
    named = table[key].notna().all(axis=1)
    copies = table.duplicated([*key, *measures]) & named
    if copies.any():
        notes.append(
            f"skipped rows that repeat another row's stock, year and counts: line {listing(table.index[copies])}."
        )
    table, named = table[~copies], named[~copies]
    disputed = table.duplicated(key, keep=False) & named
    remedy = "To use such a year, leave out the rows that you do not trust, as in exclude = { line = [12, 15] }."
    table = leave_unknown(table, disputed, measures, "rows for one stock and year disagree", remedy, notes)
    return table[~(table.duplicated(key) & named)]


def _labels(table: pd.DataFrame) -> pd.Series:
    """The population's name, and as much of its species, run and ESU as tells it from the others."""
    parts = table[_IDENTITY].astype(object).fillna("")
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
