"""Stock names: one spelling for each, and tables that have a column per stock."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.inputs.columns import Names
from lifecycle.inputs.numerals import is_missing
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.columns import caution_on_unheaded
from lifecycle.validation.names import TOTAL, maybe_one_stock
from lifecycle.validation.tables import REFERENCE_REGION, name_key, source_of


def without_totals(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A 'stock' named Total, among others, is their sum."""
    total = frame["stock"].isin([name for name in frame["stock"].unique() if TOTAL.fullmatch(str(name))])
    if not total.any() or total.all():
        return frame
    notes.append(f"skipped totals: line {listing(frame.index[total])}.")
    return frame[~total]


def rows_of(frame: pd.DataFrame, asked: Sequence[str], options: ReadOptions) -> np.ndarray:
    """The rows of the stocks that were asked for, and those that name no stock. All, if none of these is there."""
    every_row = np.ones(len(frame), dtype=bool)
    if not asked or "stock" not in frame or "stock" in map(name_key, options.set):
        return every_row
    new = {name_key(old): name_key(name) for old, name in options.names.items()}
    keys = frame["stock"].map(name_key)
    theirs = keys.map(lambda key: new.get(key, key)).isin([name_key(name) for name in asked]).to_numpy()
    return theirs | frame["stock"].map(is_missing).to_numpy(dtype=bool) if theirs.any() else every_row


def rename_stocks(frame: pd.DataFrame, names: dict[str, str], passed_over: set[str]) -> pd.Series:
    _require(frame, list(names), "names", passed_over)
    new = {name_key(old): name for old, name in names.items()}
    return frame["stock"].map(lambda name: new.get(name_key(name), name), na_action="ignore")


def regions(frame: pd.DataFrame, downriver: tuple[str, ...], passed_over: set[str]) -> np.ndarray:
    _require(frame, list(downriver), "downriver", passed_over)
    below = frame["stock"].map(name_key).isin([name_key(name) for name in downriver])
    return np.where(below, REFERENCE_REGION, "upriver")


def _require(frame: pd.DataFrame, stocks: list[str], setting: str, passed_over: set[str]) -> None:
    """A setting may name a stock of the file whose rows were `passed_over`."""
    source = source_of(frame, "table")
    if "stock" not in frame:
        raise InputError(f"{source}: `{setting}` needs a stock column. Found: {listing(frame.columns, 30)}.")
    found = frame["stock"].dropna().unique()
    keys = {name_key(name) for name in (*found, *passed_over)}
    if absent := [name for name in stocks if name_key(name) not in keys]:
        raise InputError(*(f"{source}, `{setting}`: {unknown('stock', name, found)}" for name in absent))


def two_spellings(frame: pd.DataFrame, settled: set[str]) -> list[str]:
    """Problems for names that may be one stock, unless the user has settled them."""
    return [
        f"{source_of(frame, 'table')}: '{a}' and '{b}' share no year and may be two spellings of one stock. "
        f'To join them, set `names` to {{"{a}" = "{b}"}}; to keep them apart, to {{"{a}" = "{a}"}}.'
        for a, b in maybe_one_stock(frame)
        if not {name_key(a), name_key(b)} & settled
    ]


def stack(
    frame: pd.DataFrame, headers: dict[str, str], names: Names, wide: str | None, notes: list[str]
) -> pd.DataFrame | None:
    """A row for each stock, from columns named 'Marsh Creek' (holding `wide`) or 'Marsh Creek spawners'; or None."""
    # Beside the stocks' own columns, 'Total spawners' is their sum.
    frame = frame.rename(columns={name: h for name, h in headers.items() if h.lower().startswith("total")})
    others = [str(column) for column in frame.columns if not names.spec.kind(column)]
    if not names.listed:
        others = others[1:]
    stocks: dict[str, dict[str, str]] = defaultdict(dict)
    for header in others:
        if parts := ((header, names.ours(wide) or wide) if wide else _stock_and_column(header, names)):
            stocks[parts[0]][header] = parts[1]
    measures = {name for name, kind in names.spec.required.items() if kind not in ("label", "year")}
    if not wide and (len(stocks) < 2 or not any(measures <= {*columns.values()} for columns in stocks.values())):
        return None
    totals = [name for name in stocks if re.fullmatch(r"(grand )?totals?|sum|mean|average|all", name.lower())]
    left_out = totals + [name for name in stocks if re.fullmatch(r"notes?|comments?|column \d+", name.lower())]
    caution_on_unheaded(frame[[name for name in left_out if name in frame]].replace("", np.nan), [])
    if left_out:
        notes.append(f"skipped columns that are not stocks: {listing(left_out)}.")
    shared = [c for c in frame.columns if not any(c in columns for columns in stocks.values())]
    clash = {c for columns in stocks.values() for c in columns.values() if c in shared} | {"stock"} & {*shared}
    if clash or len(stocks) == len(left_out):
        raise InputError(
            f"{source_of(frame, 'table')} does not read as a table with a column per stock. Found: "
            f"{listing(frame.columns, 30)}. Check `wide`, or give the table a stock column."
        )
    blocks = [
        frame[[*shared, *columns]].rename(columns=columns).assign(stock=name)[(frame[list(columns)] != "").any(axis=1)]
        for name, columns in stocks.items()
        if name not in left_out
    ]
    notes.append(f"read as a table with columns for each of {len(blocks)} stocks.")
    stacked = pd.concat(blocks).astype(object)
    return stacked[["stock", *stacked.columns.drop("stock")]].where(stacked.notna(), "")


def _stock_and_column(header: str, names: Names) -> tuple[str, str] | None:
    for gap in re.finditer(r"[\s_.:-]+|\s*\(", header):
        before, after = header[: gap.start()], header[gap.end() :].strip("()")
        for stock, column in ((before, after), (after, before)):
            if stock and (ours := names.ours(column)) and names.spec.kind(ours) != "year":
                return stock, ours
    return None
