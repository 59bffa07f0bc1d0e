"""Several columns, or several rows, that add up to one value."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.inputs.columns import AGE_COUNT, Chosen, is_age_column
from lifecycle.inputs.numerals import parse
from lifecycle.validation.names import alike
from lifecycle.inputs.options import ReadOptions
from lifecycle.tables import TableSpec, source_of
from lifecycle.validation import ages
from lifecycle.validation.spec import PROPORTIONS
from lifecycle.validation.values import as_numbers, places, row_key

# Words such as 'unknown' and 'no data', and the codes under `missing`, never mean that there were no fish.
_BLANKS = ("", "-", "--", "---", "–", "—", ".", "NA")

Sums = dict[str, list[str]]  # our name -> the columns that are added into it


def blanks_to_zero(
    table: pd.DataFrame, cells: pd.DataFrame, sums: Sums, spec: TableSpec, options: ReadOptions, notes: list[str]
) -> None:
    """Apply `blank_is_zero`, in place, to the ages and to each sum. A row with no number at all stays unknown."""
    groups = {name: parts for name, parts in sums.items() if not name.startswith("age_") or name == AGE_COUNT}
    by_age = [age.header for age in ages.age_headers(table.columns)]
    if spec.has_ages:
        groups["ages"] = [*by_age, *(part for name in sums.keys() - groups.keys() for part in sums[name])]
    elif "recruits" in spec.required and "recruits" not in {*table, *sums}:
        groups["recruits"] = by_age
    for name, group in groups.items():
        parts = [part for part in dict.fromkeys(group) if part in cells and table[part].dtype.kind in "fi"]
        fill = cells[parts].isin(_BLANKS).to_numpy(dtype=bool) & table[parts].notna().any(axis=1).to_numpy()[:, None]
        if name == "recruits":  # a blank may be an age that is still at sea
            fill &= ages.returned(table, table[parts].notna(), options.age_notation)
        if fill.any():
            table[parts] = table[parts].mask(fill, 0.0)
            notes.append(f"blanks in {name} were read as 0: line {listing(table.index[fill.any(axis=1)].unique())}.")


def add_columns(table: pd.DataFrame, sums: Sums, spec: TableSpec) -> pd.DataFrame:
    """`table` with the columns that `columns` lists together replaced by their sums."""
    source = source_of(table, "table")
    classes = {name: parts for name, parts in sums.items() if spec.has_ages and spec.kind(name) and name[:4] == "age_"}
    added: dict[str, Any] = {}
    for name, parts in sums.items():
        kind = "label" if name == "stock" else spec.kind(name) or "number"
        if kind == "label":
            added[name] = [" ".join(row.dropna().astype(str)) or None for _, row in table[parts].iterrows()]
        elif name == "recruits" and len(ages.age_headers(parts)) == len(parts):
            added[name] = ages.add_recruits(table, parts)["recruits"].to_numpy()
        elif name not in classes:
            values = as_numbers(table, parts, kind)
            added[name] = values.sum(axis=1, skipna=False).to_numpy()
            if (partial := np.isnan(added[name]) & values.notna().any(axis=1).to_numpy()).any():
                caution(
                    f"{source}: {name} is unknown for {places(table, partial, row_key(table))}, where one of its "
                    "columns is blank. If a blank means no fish, set `blank_is_zero`."
                )
            if kind in PROPORTIONS:
                caution(
                    f"{source}: {listing(parts)} were added into {name}. That is right if each is a share of the whole "
                    "run, and too high if each is a share of the fish that the one before it left."
                )
    if classes:
        single = {age.header: [age.header] for age in ages.age_headers(table.columns) if spec.kind(age.header)}
        table = ages.add_classes(table, single | classes)
    return table.drop(columns=[part for parts in sums.values() for part in parts], errors="ignore").assign(**added)


def spread_ages(
    table: pd.DataFrame, chosen: Chosen, spec: TableSpec, options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    """A column for each age, from a table with a row for each year and age."""
    source, key = source_of(table, "table"), row_key(table)
    age = next((str(column) for column in table.columns if is_age_column(str(column))), None)
    if not (spec.has_ages and age and key) or any(spec.kind(found.header) for found in ages.age_headers(table.columns)):
        return table
    count = _count_column(table, age, key, spec, notes)
    # Spawners or catch by age, if that is what was counted, are totalled over the ages.
    read_from = {chosen.positions.get(part) for part in chosen.sums.get(AGE_COUNT, [AGE_COUNT])}
    counted = [name for name, at in chosen.positions.items() if at in read_from and spec.kind(name)]
    values = as_numbers(table, [count, *counted])
    labels = table[age].map(_age_label, na_action="ignore")
    if (unaged := (labels.isna() & (values[count] > 0)).to_numpy()).any():
        raise InputError(
            f"{source}: {age} is {places(table, unaged, key, table[age])}, which is not an age such as 4, 1.2 or 4_2. "
            "Correct it, or leave out the fish that were not aged with `exclude`."
        )
    if (twice := (table[key].assign(age=labels).duplicated(keep=False) & labels.notna()).to_numpy()).any():
        if not options.ignore:
            raise InputError(
                f"{source}: more than one row holds the same age for {places(table, twice, key)}. Choose rows with "
                "`filter`, or list the column that tells them apart, such as sex, under `ignore` to add them."
            )
        notes.append(f"rows of the same year and age were added: line {listing(table.index[twice])}.")
    if "stock" in table:
        rows = table["stock"].value_counts()
        for first, second in alike(tuple(sorted(rows.index))):
            if min(rows[first], rows[second]) < labels.nunique():
                caution(f"{source}: if '{first}' and '{second}' are one stock, its ages are split. Join them with `names`.")
    groups = table.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
    result = _one_row_each(table.drop(columns=[age, count, *counted]), groups, spec)
    for name in counted:
        result[name] = values[name].groupby(groups).agg(lambda fish: fish.sum(skipna=False)).to_numpy()
    unknown = values[count].isna().to_numpy() & (not options.blank_is_zero)
    for label in sorted(labels.dropna().unique()):
        here = (labels == label).to_numpy()
        fish = values[count].where(here, 0.0).groupby(groups).sum()
        result[label] = fish.mask(pd.Series(here & unknown).groupby(groups).any()).to_numpy()
    totals = [found.first for found in ages.age_headers(labels.dropna().unique()) if found.second is None]
    for absent in sorted(set(range(min(totals, default=0), max(totals, default=0))) - set(totals)):
        result[f"age_{absent}"] = 0.0
    notes.append("read as a row for each year and age; an age with no row in a year has no fish.")
    return result


def _age_label(cell: str) -> str | None:
    number = parse(cell, ".")
    found = ages.age_header(f"age {cell}" if number is None else f"age {number:g}")
    if not (found and found.plain):
        return None
    return f"age_{found.first}" if found.second is None else f"age {found.first}{found.mark}{found.second}"


def _count_column(table: pd.DataFrame, age: str, key: list[str], spec: TableSpec, notes: list[str]) -> str:
    if AGE_COUNT in table:
        return AGE_COUNT
    others = [str(c) for c in table.columns if c != age and not spec.kind(c) and table[c].dtype.kind in "fi"]
    varying = [c for c in others if (table.groupby(key)[c].nunique() > 1).any() and not c.startswith("column ")]
    if len(varying) != 1:
        raise InputError(
            f"{source_of(table, 'table')} has a row for each age. Which column holds the number or share of fish of "
            f"that age? Map {AGE_COUNT} to it with `columns`. Found: {listing(table.columns, most=30)}."
        )
    notes.append(f"the column '{varying[0]}' was read as {AGE_COUNT}.")
    return varying[0]


def _one_row_each(table: pd.DataFrame, groups: np.ndarray, spec: TableSpec) -> pd.DataFrame:
    """Each year's one value of every other column, under the line of its first row."""
    years = table.groupby(groups)
    differs = years.nunique() > 1
    varying = [str(column) for column in table.columns if differs[column].any()]
    if needed := [column for column in varying if spec.kind(column)]:
        rows = differs[needed[0]].to_numpy()[groups]
        raise InputError(
            f"{source_of(table, 'table')}: {listing(needed)} differs between the ages of one year, as for "
            f"{places(table, rows, row_key(table))}. Give the year's value in each row. If these are fish by age, "
            f'say so with `columns`: {AGE_COUNT} = "{"+".join(needed)}".'
        )
    first = table.index[np.unique(groups, return_index=True)[1]]
    result = years.first().set_axis(first)
    result.attrs = dict(table.attrs)
    return result
