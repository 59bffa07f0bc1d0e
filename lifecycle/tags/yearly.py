"""What the yearly tables of tag results share."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, year_spans
from lifecycle.support.limits import check_span
from lifecycle.validation.tables import source_of

if TYPE_CHECKING:
    from lifecycle.hypotheses import MortalitySeries


def rows_within(table: pd.DataFrame, years: tuple[int, int] | None, values: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows in `years` that hold any of the `values`, and a note of the empty ones."""
    source, year = source_of(table, "The tag table"), table["migration_year"]
    chosen = year.between(*check_span(years)) if years is not None else year.notna()
    empty = table[[name for name in values if name in table]].isna().all(axis=1)
    if not (chosen & ~empty).any():
        within = f" in {years[0]}-{years[1]}" if years else ""
        raise InputError(f"{source} has no tagged fish{within}; its years are {year_spans(year)}. Check `years`.")
    blank = year[chosen & empty]
    note = f"Migration years {year_spans(blank)} are blank, and are left out." if len(blank) else ""
    return table[chosen & ~empty].reset_index(drop=True), note


def with_bounds(quantities: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Columns from each quantity's rows of estimates, lower bounds and upper bounds."""
    return {
        name + suffix: values
        for name, rows in quantities.items()
        for suffix, values in zip(("", "_lower", "_upper"), rows, strict=True)
    }


def log_series(broods: ArrayLike, values: ArrayLike, se: ArrayLike, measure: str, simulated: bool) -> "MortalitySeries":
    from lifecycle.hypotheses import MortalitySeries

    table = pd.DataFrame({"values": np.asarray(values), "se": np.asarray(se)}, np.asarray(broods)).dropna()
    table.attrs["simulated"] = simulated
    return MortalitySeries.of_log_mortality(table["values"], measure, se=table["se"])
