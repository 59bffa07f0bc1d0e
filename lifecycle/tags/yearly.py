"""What the yearly tables of tag results share."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.support.limits import year_range
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import TableSpec, source_of, validate

if TYPE_CHECKING:
    from lifecycle.hypotheses import MortalitySeries

_MOST_PLACES = 8
_SURVIVALS = TableSpec(
    "in-river survival",
    {"migration_year": "year", "inriver_survival": "survival estimate"},
    {"inriver_survival_se": "rate"},
    key=("migration_year",),
)


def rows_within(table: pd.DataFrame, years: tuple[int, int] | None, values: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows in `years` that hold any of the `values`, and a note of the empty ones."""
    year = table["migration_year"]
    chosen = year.between(*year_range(years))
    empty = table.filter(values).isna().all(axis=1)
    if not (chosen & ~empty).any():
        source = source_of(table, "The tag table")
        within = f" in {years[0]}-{years[1]}" if years else ""
        raise InputError(f"{source} has no tagged fish{within}; its years are {year_spans(year)}. Check `years`.")
    blank = year[chosen & empty]
    note = f"Migration years {year_spans(blank)} are blank, and are left out." if len(blank) else ""
    return table[chosen & ~empty].reset_index(drop=True), note


def stocks_and_years(rows: pd.DataFrame) -> str:
    """'Snake 2001-2003; Yakima 2005', or the years alone where the table names no stocks."""
    if "stock" not in rows:
        return year_spans(rows["migration_year"])
    stocks_of: dict[str, list[str]] = {}
    for stock, years in rows.groupby("stock", sort=False)["migration_year"]:
        stocks_of.setdefault(year_spans(years), []).append(stock)
    places = [f"{listing(stocks)} {years}" for years, stocks in stocks_of.items()]
    if len(places) > _MOST_PLACES:
        places[_MOST_PLACES:] = ["and others"]
    return "; ".join(places)


def notes_of_source(table: pd.DataFrame) -> list[str]:
    """What any `notes` column says, and of which rows."""
    notes = []
    for column in matching(table.select_dtypes(exclude="number"), "notes"):
        for text, rows in table.groupby(column, sort=False):
            notes.append(f"The source says of {stocks_and_years(rows)}: {str(text).rstrip('.')}.")
    return notes


def checked_survivals(given: pd.DataFrame) -> pd.DataFrame:
    """The years, in-river survivals and any errors of a table that may hold much else, as a passage table does."""
    return validate(given.filter(_SURVIVALS.listed), _SURVIVALS)


def note_of_survivals_above_1(table: pd.DataFrame, consequence: str) -> str:
    """Also given as a warning."""
    above = table[table["inriver_survival"] > 1]
    if above.empty:
        return ""
    note = (
        f"inriver_survival is above 1 in {stocks_and_years(above)}, as an estimate from marks and recaptures can be. "
        f"{consequence} To do without it, leave it blank."
    )
    caution(f"{source_of(table, 'The tag table')}: {note}")
    return note


def with_bounds(quantities: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Columns from each quantity's rows of estimates, lower bounds and upper bounds."""
    columns = {}
    for name, (estimate, lower, upper) in quantities.items():
        columns[name] = estimate
        columns[f"{name}_lower"] = lower
        columns[f"{name}_upper"] = upper
    return columns


def log_series(broods: ArrayLike, values: ArrayLike, se: ArrayLike, measure: str, simulated: bool) -> "MortalitySeries":
    """A mortality in log units, as the tests against releases take it."""
    from lifecycle.hypotheses import MortalitySeries

    table = pd.DataFrame({"values": np.asarray(values), "se": np.asarray(se)}, np.asarray(broods)).dropna()
    table.attrs["simulated"] = simulated
    return MortalitySeries.of_log_mortality(table["values"], measure, se=table["se"])
