"""Several columns that add up to one value."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import caution, listing
from lifecycle.inputs.columns import AGE_COUNT
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation import ages
from lifecycle.validation.spec import PROPORTIONS
from lifecycle.validation.tables import TableSpec, source_of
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
        groups["ages"] += groups.pop(ages.REPEATS, [ages.REPEATS])
    elif "recruits" in spec.required and "recruits" not in {*table, *sums}:
        groups["recruits"] = by_age
    for name, group in groups.items():
        parts = [
            part for part in dict.fromkeys(group) if part in cells and part in table and table[part].dtype.kind in "fi"
        ]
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
            if name == "recruits" and any(map(ages.looks_like_age, parts)):
                ages.caution_on_ages_left_out(table, parts)
            if name == ages.REPEATS:  # as with the other ages, a class that a stock never has is no part of its sum
                values = values.where(ages.in_use(table, values).to_numpy(), 0.0)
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
