"""What a scale laboratory's table, with a row for each fish, needs before its fish can be counted by age."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, setting
from lifecycle.inputs.columns import AGE, AGE_COUNT, is_age_column
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.headers import header_key, header_words
from lifecycle.validation.tables import source_of
from lifecycle.validation.values import as_numbers, places, row_key

_FRESHWATER = re.compile(r"(age|years?|winters)?(fw|fresh(water)?|river|smolt)(age|years?|winters)?")
_OCEAN = re.compile(r"(age|years?|winters)?(sw|salt(water)?|ocean|sea|marine)(age|years?|winters)?")
_REPEAT = re.compile(r"(is)?(repeat|kelt)(spawner)?")
_ORIGIN = re.compile(r"origin|(ad|fin)?(mark|clip)(ed|ped|status)?|hatchery|wild|rearing(type)?")
_OF_ONE_FISH = re.compile(
    r"\b(length|len|fl|tl|fork|me?fl?|meh|poh|mm|cm|weight|wt|mass|kg|lbs?|girth|fecundity|id)\b"
    r"|^size$|^(sample |stat )?(date|day|doy|week|month|sex|brood year|by|(tag|cwt|pit|card|book)( code)?|column 1)$"
)


def with_one_age(table: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`table` with its years in fresh water and at sea made into one age class, once the user has said how."""
    numeric = [str(c) for c in table.columns if pd.to_numeric(table[c], errors="coerce").notna().any()]
    freshwater = [c for c in numeric if _FRESHWATER.fullmatch(header_key(c))]
    ocean = [c for c in numeric if _OCEAN.fullmatch(header_key(c))]
    if len(freshwater) != 1 or len(ocean) != 1:
        return table
    parts = [*freshwater, *ocean]
    if any(is_age_column(str(column)) for column in table.columns):
        notes.append(f"{listing(parts)} were not used, as the table also gives the whole age.")
        return table.drop(columns=parts)
    added = " + ".join(parts)
    if options.age_notation is None:
        raise InputError(
            f"{source_of(table, 'table')} gives ages in two parts. If a fish's total age, from its brood year to its "
            f"return, is {added} + 1 (the winter in the gravel is in neither), set "
            f"{setting('age_notation', 'european')} for this file. If it is {added}, set "
            f"{setting('age_notation', 'gilbert-rich')}."
        )
    european = options.age_notation == "european"
    notes.append(f"total age is {added} + 1." if european else f"total age is {added}.")
    classes: list[str | None] = []
    for fresh, salt in as_numbers(table, parts).to_numpy():
        if np.isnan(fresh + salt):
            classes.append(None)
        else:
            classes.append(f"{fresh:g}_{salt:g}" if european else f"{fresh + salt:g}_{fresh:g}")
    return table.drop(columns=parts).assign(**{AGE: classes})


def repeat_marks(table: pd.DataFrame) -> list[str]:
    """The columns that say, with TRUE or 1, that a row's fish had spawned before."""
    named = [str(column) for column in table.columns if _REPEAT.fullmatch(header_key(column))]
    for column in named:
        odd = (table[column].notna() & ~table[column].isin([0, 1, True, False])).to_numpy()
        if odd.any():
            raise InputError(
                f"{source_of(table, 'table')}: {column} is {places(table, odd, row_key(table), table[column])}. Write "
                "TRUE or 1 for a repeat spawner, and FALSE or 0 for a first spawning."
            )
    return named


def describes_one_fish(table: pd.DataFrame, column: str, key: list[str]) -> bool:
    """Whether a column of numbers is a measurement or a serial number, and so no count of fish."""
    if _OF_ONE_FISH.search(" ".join(header_words(column))) or column in repeat_marks(table):
        return True
    steps = table.sort_values(column).groupby(key)[column].diff().dropna()
    return bool(len(steps) >= 10 and (steps > 0).all() and steps.median() == 1)


def counted_fish(table: pd.DataFrame, age: str, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`table` with 1 fish in each row that has an age."""
    aged = table[age].notna()
    for column in repeat_marks(table):
        aged |= table[column].eq(True)
    notes.append(f"read as a row for each fish, and its {aged.sum():,} fish were counted by age.")
    if not aged.all():
        notes.append(f"fish with no age were not counted: line {listing(table.index[~aged])}.")
    for column in table.columns:
        if _ORIGIN.fullmatch(header_key(column)) and table[column].nunique() > 1 and column not in options.filter:
            caution(
                f"{source_of(table, 'table')}: fish of every {column} ({listing(table[column].dropna().unique())}) "
                "were counted, but the ages should be those of wild fish. Choose them with `filter`, or list the "
                "column under `ignore`."
            )
    return table.assign(**{AGE_COUNT: aged.to_numpy(dtype=float)})
