"""Stock names: one spelling for each, and tables that have a column per stock."""

import re
import unicodedata
from collections import defaultdict
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.inputs.columns import Names
from lifecycle.inputs.layout import LONGEST_NAME, TOTAL
from lifecycle.tables import REFERENCE_REGION, name_key, source_of

_COMPARED = 300  # names that share a first letter, a word count and their digits


def without_totals(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A 'stock' named Total, among others, is their sum."""
    total = frame["stock"].isin([name for name in frame["stock"].unique() if TOTAL.fullmatch(str(name))])
    if not total.any() or total.all():
        return frame
    notes.append(f"skipped totals: line {listing(frame.index[total])}.")
    return frame[~total]


def one_spelling(labels: pd.Series, notes: list[str]) -> pd.Series:
    """Names that differ only in case or spacing take their commonest spelling."""
    counts = labels.value_counts()
    chosen: dict[str, str] = {}
    for name in sorted(counts.index, key=lambda n: (-counts[n], n.isupper() or n.islower(), n)):
        chosen.setdefault(name_key(name), unicodedata.normalize("NFC", name))
    spelling = {name: chosen[name_key(name)] for name in counts.index}
    if changed := [f"'{a}' as '{b}'" for a, b in sorted(spelling.items()) if a != b]:
        notes.append(f"{labels.name} names differ in case or spacing: read {listing(changed)}.")
    return labels.map(spelling)


def rename_stocks(frame: pd.DataFrame, names: dict[str, str]) -> pd.Series:
    _require(frame, list(names), "names")
    new = {name_key(old): name for old, name in names.items()}
    return frame["stock"].map(lambda name: new.get(name_key(name), name), na_action="ignore")


def regions(frame: pd.DataFrame, downriver: tuple[str, ...]) -> np.ndarray:
    _require(frame, list(downriver), "downriver")
    below = frame["stock"].map(name_key).isin([name_key(name) for name in downriver])
    return np.where(below, REFERENCE_REGION, "upriver")


def _require(frame: pd.DataFrame, stocks: list[str], setting: str) -> None:
    source = source_of(frame, "table")
    if "stock" not in frame:
        raise InputError(f"{source}: `{setting}` needs a stock column. Found: {listing(frame.columns, 30)}.")
    found = frame["stock"].dropna().unique()
    keys = {name_key(name) for name in found}
    if absent := [name for name in stocks if name_key(name) not in keys]:
        raise InputError(*(f"{source}, `{setting}`: {unknown('stock', name, found)}" for name in absent))


def two_spellings(frame: pd.DataFrame, year: str, settled: set[str]) -> list[str]:
    """Problems for names so alike, and with no year in common, that they may be one stock."""
    groups = defaultdict(list)
    for name in sorted(frame["stock"].dropna().unique()):
        if len(name) <= LONGEST_NAME:
            groups[name[:1].lower(), len(_words(name)), *re.findall(r"\d+", name)].append(name)
    pairs = [pair for names in groups.values() if len(names) <= _COMPARED for pair in combinations(names, 2)]
    years = frame.groupby("stock")[year].agg(set).to_dict() if pairs else {}
    return [
        f"{source_of(frame, 'table')}: '{a}' and '{b}' share no year and may be two spellings of one stock. "
        f'To join them, set `names` to {{"{a}" = "{b}"}}; to keep them apart, to {{"{a}" = "{a}"}}.'
        for a, b in pairs
        if years[a].isdisjoint(years[b])
        and not {name_key(a), name_key(b)} & settled
        and all(map(_same_word, _words(a), _words(b)))
    ]


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z]$)", " ", name)  # StockA is Stock A, and no misspelling of StockB
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.replace("'", "").replace("’", ""))


def _same_word(a: str, b: str) -> bool:
    short, long = sorted((a, b), key=len)
    letters = iter(long)
    abbreviated = len(long) >= 4 and short[0] == long[0] and all(letter in letters for letter in short)
    mistyped = len(short) >= 4 and (sorted(a) == sorted(b) or SequenceMatcher(None, a, b).ratio() >= 0.8)
    return a == b or abbreviated or mistyped


def stack(frame: pd.DataFrame, names: Names, wide: str | None, notes: list[str]) -> pd.DataFrame:
    """A row for each stock, from columns named 'Marsh Creek' (holding `wide`) or 'Marsh Creek spawners'."""
    others = [str(column) for column in frame.columns if not names.spec.kind(column)]
    if not names.listed:
        others = others[1:]
    stocks: dict[str, dict[str, str]] = defaultdict(dict)
    for header in others:
        if parts := ((header, names.ours(wide) or wide) if wide else _stock_and_column(header, names)):
            stocks[parts[0]][header] = parts[1]
    measures = {name for name, kind in names.spec.required.items() if kind not in ("label", "year")}
    if not wide and (len(stocks) < 2 or not any(measures <= {*columns.values()} for columns in stocks.values())):
        return frame
    totals = [name for name in stocks if re.fullmatch(r"(grand )?totals?|sum|mean|average|all", name.lower())]
    left_out = totals + [name for name in stocks if re.fullmatch(r"notes?|comments?|column \d+", name.lower())]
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
