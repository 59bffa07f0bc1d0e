"""A table of parr or smolts, laid out by stock and brood year."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.fish.broods import stock_years
from lifecycle.validation.columns import note_unread
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import TableSpec, source_of, validate

JUVENILES = TableSpec(
    "juveniles",
    {"stock": "label", "brood_year": "year", "juveniles": "count"},
    key=("stock", "brood_year"),
    closed=True,
)


def brood_juveniles(
    given: pd.DataFrame | None, fitted: pd.DataFrame, named: list[str], notes: list[str]
) -> np.ndarray | None:
    """Stock x brood year, with NaN where there is no count to use.

    `fitted` marks the broods that have data, and `named` lists every stock of the returns table.
    """
    if given is None:
        return None
    source = source_of(given, "juveniles table")
    table = validate(given, JUVENILES)
    notes += [f"{source}: {note}" for note in note_unread(table, JUVENILES)]
    if not matching(given.columns, "brood_year"):
        notes.append(f"{source}: its years were read as brood years. If they are those of trapping, subtract the age.")
    table = table.assign(year=table["brood_year"]).dropna(subset="juveniles")
    strays = [stock for stock in table["stock"].unique() if stock not in named]
    if strays:
        raise InputError(*(f"{source}: {unknown('stock', stock, named)}" for stock in strays))
    is_zero = table["juveniles"] == 0
    if is_zero.any():
        raise InputError(
            f"{source}: juveniles is 0 for {stock_years(table, is_zero)}, and the model takes logarithms. Leave it "
            "blank if none were counted, or give the fewest that the trap could have shown."
        )
    is_fitted = fitted.stack().reindex(pd.MultiIndex.from_frame(table[["stock", "brood_year"]]), fill_value=False)
    unused = pd.Series(~is_fitted.to_numpy(bool), table.index)
    if unused.any():
        notes.append(
            "Juveniles are not used for broods whose parents or first returns lie outside the stock's counts: "
            f"{stock_years(table, unused)}."
        )
    by_brood = table[~unused].pivot(index="stock", columns="brood_year", values="juveniles")
    if not (by_brood.count(axis=1) > 1).any():
        raise InputError(
            f"{source}: no stock has juveniles for two of its fitted broods, so they cannot show its curve. Check "
            "that the years are brood years, or fit without them."
        )
    return by_brood.reindex_like(fitted).to_numpy(float)
