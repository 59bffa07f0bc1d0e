"""Tables with a row for each year and age, or for each fish."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, setting
from lifecycle.inputs.columns import AGE_COUNT, Chosen, is_age_column
from lifecycle.inputs.fish_rows import counted_fish, describes_one_fish, repeat_marks, with_one_age
from lifecycle.inputs.grid import to_cell
from lifecycle.inputs.numerals import parse
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation import ages
from lifecycle.validation.headers import header_words
from lifecycle.validation.names import maybe_one_stock
from lifecycle.validation.tables import TableSpec, source_of
from lifecycle.validation.values import as_numbers, places, row_key

# Length and brood year also vary with age, so a column is taken for the fish only if its header says so.
_COUNT_WORDS = {
    *("n", "#", "no", "num", "number", "count", "fish", "total", "freq", "frequency", "sample", "samples", "sampled"),
    *("size", "p", "%", "pct", "percent", "prop", "proportion", "share", "fraction", "comp", "value"),
}
_EACH_FISH = setting("set", {AGE_COUNT: 1})


def spread_ages(
    table: pd.DataFrame, chosen: Chosen, spec: TableSpec, options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    """A column for each age, from a table with a row for each year and age."""
    key = row_key(table)
    if spec.has_ages and key and not any(spec.kind(found.header) for found in ages.age_headers(table.columns)):
        table = with_one_age(table, options, notes)
    age = next((str(column) for column in table.columns if is_age_column(str(column))), None)
    if not (age and key):
        return table
    by_brood = "recruits" in spec.required and "recruits" in table and table.duplicated(key).any()
    spread = any(spec.kind(found.header) for found in ages.age_headers(table.columns))
    if not by_brood and (spread or not spec.has_ages):
        return table
    count = "recruits" if by_brood else _count_column(table, age, key, spec, notes)
    each_fish = count is None or AGE_COUNT in options.set
    if count is None or each_fish:
        table, count = counted_fish(table, age, options, notes), AGE_COUNT
    # Spawners or catch by age, if that is what was counted, are totalled over the ages.
    read_from = {chosen.positions.get(part) for part in chosen.sums.get(AGE_COUNT, [AGE_COUNT])}
    counted = [name for name, at in chosen.positions.items() if at in read_from and spec.kind(name)]
    values = as_numbers(table, [count, *counted])
    labels = _ages_of_rows(table, age, values[count], options, each_fish, notes)
    groups = table.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
    result = _one_row_each(table.drop(columns=[age, count, *counted, *repeat_marks(table)]), groups, spec)
    for name in counted:
        result[name] = values[name].groupby(groups).agg(_total).to_numpy()
    fish = values[count].fillna(0) if options.blank_is_zero else values[count]
    by_age = fish.groupby([groups, labels.to_numpy()]).agg(_total)
    wide = by_age.unstack().reindex(range(len(result))).set_axis(result.index)
    no_row = pd.Series(1, by_age.index).unstack().reindex(range(len(result))).isna().to_numpy()
    if by_brood:
        notes.append("read as a row for each brood and age; an age with no row has no fish, unless it is still at sea.")
        wide = wide.mask(no_row & ages.returned(result, wide.notna(), options.age_notation), 0.0)
        return result.assign(**wide.add_prefix("recruits "))
    if not each_fish:
        notes.append("read as a row for each year and age; an age with no row in a year has no fish.")
    totals = [found.first for found in ages.age_headers(wide.columns) if found.second is None]
    absent = sorted(set(range(min(totals, default=0), max(totals, default=0))) - set(totals))
    return result.assign(**wide.mask(no_row, 0.0), **{f"age_{age}": 0.0 for age in absent})


def _total(fish: pd.Series) -> float:
    return float(fish.sum(skipna=False))


def _ages_of_rows(
    table: pd.DataFrame, age: str, fish: pd.Series, options: ReadOptions, each_fish: bool, notes: list[str]
) -> pd.Series:
    """Each row's age as a header."""
    source, key = source_of(table, "table"), row_key(table)
    labels = table[age].astype(object).map(lambda cell: _age_label(cell, options.age_notation), na_action="ignore")
    if any(str(label).startswith(("age 0.", "age 1.")) for label in labels.unique()):  # 1.0 was saved as 1
        labels = labels.replace({"age_1": "age 1.0", "age_2": "age 2.0"})
    for column in repeat_marks(table):
        labels = labels.mask(table[column].eq(True), ages.REPEATS)
    if (unaged := (labels.isna() & (fish > 0)).to_numpy()).any():
        lines = {"line": sorted(set(table.index[unaged]))}
        marks = {age: sorted({str(to_cell(cell)) for cell in table[age][unaged]})}
        raise InputError(
            f"{source}: {age} is {places(table, unaged, key, table[age])}, which is not an age such as 4, 1.2 or 4_2. "
            "Correct it, or leave out the fish that were not aged with `exclude`: "
            f"{setting('exclude', lines if table[age][unaged].isna().any() else marks)}."
        )
    twice = (
        table[key].assign(age=labels).duplicated(keep=False) & labels.notna() & (labels != ages.REPEATS)
    ).to_numpy()
    if twice.any() and not each_fish:
        if not options.ignore:  # no column was set aside that could split a year's age
            raise InputError(
                f"{source}: more than one row holds the same age for {places(table, twice, key)}. Choose rows with "
                "`filter`, or list the column that tells them apart, such as sex, under `ignore` to add them. If "
                f"each row is one fish, count them with {_EACH_FISH}."
            )
        notes.append(f"rows of the same year and age were added: line {listing(table.index[twice])}.")
    if "stock" in table:
        rows = table["stock"].value_counts()
        # Here a misspelt name shares its year with the right one, so only the names are compared.
        for first, second in maybe_one_stock(pd.DataFrame({"stock": rows.index, "year": range(len(rows))})):
            if min(rows[first], rows[second]) < labels.nunique():
                caution(f"{source}: if '{first}' and '{second}' are one stock, its ages are split. See `names`.")
    return labels


def _age_label(cell: str | float, notation: ages.Notation | None) -> str | None:
    if ages.is_repeat_class(str(cell)):
        return ages.REPEATS
    if re.search(r"\b[A-Za-z]\.\d|\d\.[^\d]", str(cell)):  # 1.R or R.2: a part of the scale could not be read
        return None
    text = ages.with_point(str(cell), notation)
    number = None if ages.OCEAN_AGE.search(text) else parse(text, ".")
    found = ages.age_header(f"age {text}" if number is None else f"age {number:g}")
    if not (found and found.plain):
        return None
    return f"age_{found.first}" if found.second is None else f"age {found.first}{found.mark}{found.second}"


def _count_column(table: pd.DataFrame, age: str, key: list[str], spec: TableSpec, notes: list[str]) -> str | None:
    """The column that holds the fish of each row, or None if each row is one fish."""
    if AGE_COUNT in table:
        return AGE_COUNT
    others = [str(c) for c in table.columns if c != age and not spec.kind(c) and table[c].dtype.kind in "fi"]
    repeated = table.duplicated([*key, age]).any()
    if repeated:
        others = [c for c in others if not describes_one_fish(table, c, key)]
        if not others:
            return None
    counts = [c for c in others if set(header_words(c)) - {"age", "aged", "of", "at"} <= _COUNT_WORDS]
    found = [c for c in counts if (table.groupby(key)[c].nunique() > 1).any()] or counts
    if len(found) != 1:
        raise InputError(
            f"{source_of(table, 'table')} has a row for each age. Which column holds the number or share of fish of "
            f"that age? Map {AGE_COUNT} to it with `columns`. Found: {listing(table.columns, most=30)}. "
            f"If each row is one fish, count them with {_EACH_FISH}."
        )
    notes.append(f"the column '{found[0]}' was read as {AGE_COUNT}.")
    return found[0]


def _one_row_each(table: pd.DataFrame, groups: np.ndarray, spec: TableSpec) -> pd.DataFrame:
    """Each year's one value of every other column, under the line of its first row."""
    years = table.groupby(groups)
    differs = years.nunique() > 1
    varying = [str(column) for column in table.columns if differs[column].any()]
    if needed := [column for column in varying if spec.kind(column)]:
        rows = differs[needed[0]].to_numpy()[groups]
        of_fish = all(name in ("spawners", "escapement", "catch", "broodstock") for name in needed)
        by_age = f' If these are fish by age, say so with `columns`: {AGE_COUNT} = "{"+".join(needed)}".'
        raise InputError(
            f"{source_of(table, 'table')}: {listing(needed)} differs between the ages of one year, as for "
            f"{places(table, rows, row_key(table))}. Give the year's value in each row.{by_age if of_fish else ''}"
        )
    first = table.index[np.unique(groups, return_index=True)[1]]
    result = years.first().set_axis(first)
    result.attrs = dict(table.attrs)
    return result
