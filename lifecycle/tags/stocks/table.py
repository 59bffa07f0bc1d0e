"""A table of several stocks' SARs: the rows that can be fitted, and an account of the rest."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown, year_spans
from lifecycle.tags.at_sea import still_at_sea
from lifecycle.tags.groups import (
    group_columns,
    last_with_adults,
    note_of_intervals,
    read_group,
    refuse_idle_options,
)
from lifecycle.tags.stocks.comparable import check_comparable, refuse_sums
from lifecycle.tags.yearly import checked_survivals, note_of_survivals_above_1, notes_of_source
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import Kind, TableSpec, is_simulated, source_of, validate

KEY = ["stock", "migration_year"]
STOCK_SARS = TableSpec(
    "SARs of several stocks",
    {"stock": "label", "migration_year": "year"},
    {
        "river": "label",
        "species": "label",
        **group_columns(""),
        "inriver_survival": "survival estimate",
        "inriver_survival_se": "rate",
    },
    key=tuple(KEY),
)
AT_SEA = "adults still at sea"
SURVIVAL = ["inriver_survival", "inriver_survival_se"]


def with_conditions(given: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """The checked table, with a column of numbers for each condition, spelt as it was asked for."""
    table = validate(given, STOCK_SARS)
    source = source_of(table, "The SAR table")
    for name in conditions:
        found = matching(table.columns, name)
        if not found:
            raise InputError(f"{source}: {unknown('column', name, table.columns)} Correct the condition's name.")
        if STOCK_SARS.kind(found[0]) and found[0] != "migration_year":
            raise InputError(
                f"{source}: {name} is part of what the model explains, and cannot be a condition. Leave it out. An "
                "inriver_survival column splits each condition's effect into direct and delayed mortality by itself."
            )
        table[name] = table[found[0]]
    kinds: dict[str, Kind] = dict.fromkeys(conditions, "number")
    numbers = TableSpec(STOCK_SARS.name, kinds | STOCK_SARS.required, key=tuple(KEY))
    return validate(table, numbers).reset_index(drop=True)


def with_survivals(table: pd.DataFrame, survivals: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The table with in-river survival filled in for some stocks, each from a table by migration year."""
    source = source_of(table, "The SAR table")
    if survivals:
        table = table.assign(**{column: np.nan for column in SURVIVAL if column not in table})
    for stock, given in survivals.items():
        rows = table["stock"] == str(stock)
        if not rows.any():
            raise InputError(f"{source}, for in-river survival: {unknown('stock', stock, table['stock'].unique())}")
        if table.loc[rows, "inriver_survival"].notna().any():
            raise InputError(f"{source} already has an inriver_survival for {stock}. Give it in one place only.")
        if not isinstance(given, pd.DataFrame):
            raise InputError(f"The in-river survival of {stock} must be a table, such as a tag fit's passage().")
        known = checked_survivals(given).set_index("migration_year")
        values = known.reindex(table.loc[rows, "migration_year"], columns=SURVIVAL)
        if values["inriver_survival"].isna().all():
            raise InputError(
                f"The in-river survival of {stock} covers the migration years {year_spans(known.index)}, and its "
                f"SARs {year_spans(values.index)}. They do not overlap: check both."
            )
        table.loc[rows, SURVIVAL] = values.to_numpy()
    return table


def usable_rows(
    whole: pd.DataFrame,
    chosen: pd.Series,
    returns_through: int | None,
    ocean_years: int,
    percent: bool | None,
    interval_level: float | None,
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Of the `chosen` rows: those with `smolts` and complete `adults`, the others with a `reason`, and any notes."""
    table = whole[chosen].reset_index(drop=True)
    refuse_idle_options(table, percent, interval_level)
    fish = read_group(table, "", percent, interval_level)
    table = table.assign(smolts=fish.smolts, adults=fish.adults)

    # One stock's poor last year may be real, so the stocks are judged together.
    yearly = table[fish.known].groupby("migration_year")[["smolts", "adults"]].sum()
    if yearly.empty:
        raise InputError(f"{source_of(table, 'The SAR table')} has no row with both smolts and adults. Fill them in.")
    years = yearly.index.to_numpy()
    smolts, adults = yearly.to_numpy().T
    at_sea = still_at_sea(
        years, smolts, adults, returns_through, ocean_years, is_simulated(table), last_with_adults(whole)
    )

    reason = pd.Series("", table.index)
    reason[table["migration_year"].isin(years[at_sea.rows])] = AT_SEA
    reason[~fish.known] = "no SAR"
    kept = table[reason == ""]
    if kept.empty:
        raise InputError(f"{source_of(table, 'The SAR table')} has no year with complete returns. {at_sea.note}")
    _check_groups(kept)
    notes = [at_sea.note, note_of_intervals(kept), *check_comparable(kept), *notes_of_source(kept)]
    if "inriver_survival" in kept:
        notes.append(note_of_survivals_above_1(kept, "It is used as it stands."))
    refuse_sums(kept)
    left_out = table[KEY].assign(reason=reason)[reason != ""]
    return kept, left_out, [note for note in notes if note]


def _check_groups(table: pd.DataFrame) -> None:
    for column in ("river", "species"):
        if column not in table:
            continue
        groups = table[["stock", column]].drop_duplicates()
        twice = groups[groups["stock"].duplicated(keep=False)]
        if len(twice):
            stock = twice["stock"].iloc[0]
            names = listing(twice.loc[twice["stock"] == stock, column])
            raise InputError(
                f"{source_of(table, 'The SAR table')}: {stock} has the {column} {names}. Give each stock one "
                f"{column}, or if these are two stocks, two names."
            )
