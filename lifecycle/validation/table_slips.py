"""The slips of data entry that leave a table valid and its results wrong.

Every fit asks for these, so they work on arrays: a pandas call would take as long as a small fit.
"""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.validation.headers import matching
from lifecycle.validation.names import TOTAL
from lifecycle.validation.tables import REFERENCE_REGION, source_of

# Mean total age (return year minus brood year), with room on both sides of any stock's.
MEAN_AGES = {
    "chinook": (2.7, 6.5),
    "chum": (2.8, 5.7),
    "coho": (2.3, 5.0),
    "pink": (1.9, 2.2),
    "sockeye": (3.0, 6.7),
    "steelhead": (3.0, 7.5),
}
_SPECIES = re.compile(rf"(?<![a-z])({'|'.join(MEAN_AGES)})(?![a-z]|[ _](?:cr|ck|r|river|creek|lake|bay)\b)")
_OF_SMOLTS = re.compile(r"releas|smolt|migra|juvenile|(ocean|sea)[ _.]?entry", re.IGNORECASE)
_FEWEST_SHARED = 4  # different counts that two stocks must have in common
_FEWEST_BROODS = 8
_YOUNGEST, _OLDEST = 2, 6  # the ages at which recruits may come back as spawners
_LIKE_THE_REFERENCE = re.compile(
    r"(control|reference|ref|baseline|below|lower|low|down|dr|ds)(river|stocks?|s)?|(down|below|lowercolumbia).*"
)
_MOST_COMPARED = 50  # regions


def warn(cautions: Iterable[str]) -> None:
    for text in cautions:
        caution(text)


def brood_slips(broods: pd.DataFrame) -> list[str]:
    """Cautions about a valid, sorted brood table. A misspelling of `downriver` is refused."""
    names, years, spawners, recruits = (
        np.asarray(broods[column].array) for column in ("stock", "brood_year", "spawners", "recruits")
    )
    first = np.append(True, names[1:] != names[:-1])
    stock, names = np.cumsum(first) - 1, names[first]
    cautions = _entered_twice(stock, names, years, spawners, recruits) + swapped(
        stock, names, years, spawners, recruits
    )
    if len(names) > 1 and (totals := [name for name in names if TOTAL.fullmatch(name)]):  # readers skip these
        cautions.append(f"{listing(totals)} is fitted as a stock. If it sums up the others, drop its rows.")
    if "region" in broods:
        regions = sorted(set(np.asarray(broods["region"].array)[first]))
        cautions += _odd_regions(regions, source_of(broods, "broods table"))
    return cautions


def _entered_twice(
    stock: np.ndarray, names: np.ndarray, years: np.ndarray, spawners: np.ndarray, recruits: np.ndarray
) -> list[str]:
    """Stocks with the same spawners, and much the same recruits, in most of the years that both cover."""
    counts = np.where(spawners >= 50, np.round(spawners), spawners)  # one copy may have been rounded
    order = np.lexsort((counts, years.astype(np.int16)))  # short integers sort in one pass
    a, b = order[:-1], order[1:]
    same = (years[a] == years[b]) & (counts[a] == counts[b]) & (counts[a] > 0)
    a, b = a[same], b[same]
    alike = ~(np.abs(recruits[a] - recruits[b]) > 0.1 * recruits[a])
    a, b = a[alike], b[alike]
    if len(a) < _FEWEST_SHARED:
        return []
    pairs = stock[a] * len(names) + stock[b]
    found, times = np.unique(pairs, return_counts=True)
    twins = []
    for pair in found[times >= _FEWEST_SHARED]:
        rows, (one, other) = a[pairs == pair], divmod(pair, len(names))
        shared = np.intersect1d(*(years[(stock == i) & (counts > 0)] for i in (one, other)))
        if len(np.unique(counts[rows])) >= _FEWEST_SHARED and len(rows) > len(shared) / 2:
            twins.append(f"{names[one]} and {names[other]} ({year_spans(years[rows])})")
    if not twins:
        return []
    return [
        f"Two stocks have the same counts in the same years: {listing(twins)}. A stock that is entered "
        "twice counts twice, which shifts the shared estimates and narrows their intervals. Remove one of the two."
    ]


def swapped(
    stock: np.ndarray, names: np.ndarray, years: np.ndarray, spawners: np.ndarray, recruits: np.ndarray
) -> list[str]:
    """A caution if spawners and recruits seem to be in each other's column. `stock` numbers each row's name.

    Few recruits per spawner is weak evidence, as most listed stocks have under 1. The order of events is
    stronger: a large brood of recruits comes back as many spawners, and never the other way round.
    """
    usable = (spawners > 0) & (recruits > 0)
    usable &= (np.bincount(stock, usable) >= _FEWEST_BROODS)[stock]
    if not usable.any():
        return []
    stock, years, logs = stock[usable], years[usable], np.log([spawners[usable], recruits[usable]])
    first = np.append(True, stock[1:] != stock[:-1])
    stock, names = np.cumsum(first) - 1, names[stock[first]]
    order = _order_of_events(stock, years - years[first][stock], logs)
    overall = order.sum() / np.sqrt(len(order))
    backwards = order < -1 if overall < -3 and np.mean(order < -1) > 0.75 else order < -4
    remedy = "Check that the spawners and recruits columns are not swapped"
    if backwards.any():
        return [
            f"{listing(names[backwards])}: recruits follow the spawners of some years before, where spawners "
            f"should follow earlier recruits. {remedy}, and that recruits are dated by brood year."
        ]
    failing = np.bincount(stock, logs[1] < logs[0]) / np.bincount(stock)
    many_fail = len(names) >= 3 and np.mean(failing > 0.5) >= 0.9 and overall < 2
    if many_fail or ((failing >= 0.85).all() and overall < 0.5):
        return [
            f"{listing(names[failing > 0.5])}: most broods have fewer recruits than spawners. {remedy}, and "
            "that both are in the same units."
        ]
    return []


def _order_of_events(stock: np.ndarray, time: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """For each stock, how much better spawners follow recruits than recruits follow spawners, as a z-score."""
    sizes, span = np.bincount(stock), time.max() + 1
    starts = np.cumsum(sizes) - sizes
    centred = logs - (np.add.reduceat(logs, starts, axis=1) / sizes).take(stock, axis=1)
    spread = np.sqrt(np.add.reduceat(centred**2, starts, axis=1) / sizes) + 1e-9
    grid = np.zeros((3, len(sizes), span + _OLDEST))  # spawners, recruits, and whether the year has a brood
    for layer, values in zip(grid, (*(centred / spread.take(stock, axis=1)), 1), strict=True):
        layer[stock, time] = values
    later = sliding_window_view(grid, span, axis=2)[:, :, _YOUNGEST:]
    sums = np.einsum("kst,ksat->ksa", grid[[1, 0, 2], :, :span], later)
    pairs = sums[2]
    correlations = np.where(pairs >= 5, sums[:2] / np.maximum(pairs, 1), 0).max(axis=2)
    forwards, backwards = np.arctanh(correlations.clip(-0.9, 0.9))
    return (forwards - backwards) * np.sqrt(np.maximum(pairs.max(axis=1) - 6, 0))


def _odd_regions(regions: list[str], source: str) -> list[str]:
    keys = {name: re.sub(r"[\W_]+", "", name.casefold()) for name in regions if name != REFERENCE_REGION}
    if set(keys) <= {"upriver"}:
        return []
    if misspelt := [f"'{name}'" for name, key in keys.items() if _alike(key, REFERENCE_REGION)]:
        raise InputError(
            f"{source}: is the region {listing(misspelt)} meant as '{REFERENCE_REGION}'? As it stands, its stocks "
            "would count as upriver. Correct it, or give it a clearly different name."
        )
    cautions = []
    if doubtful := [f"'{name}'" for name, key in keys.items() if _LIKE_THE_REFERENCE.fullmatch(key)]:
        cautions.append(
            f"Stocks in the region {listing(doubtful)} count as upriver, as only '{REFERENCE_REGION}' is the "
            "reference. If they are the reference, give them that region."
        )
    pairs = combinations(list(keys)[:_MOST_COMPARED], 2)
    if alike := [f"'{a}' and '{b}'" for a, b in pairs if _alike(keys[a], keys[b], 0.85) and not _numbered(a, b)]:
        cautions.append(f"The regions {listing(alike)} count as different regions. If they are one, spell them alike.")
    return cautions


def _alike(a: str, b: str, least: float = 0.8) -> bool:
    return sorted(a) == sorted(b) or SequenceMatcher(None, a, b).ratio() >= least


def _numbered(a: str, b: str) -> bool:
    """Whether two names are one, but for a number or a letter that sets them apart: 'Snake A' and 'Snake B'."""
    first, second = (re.sub(r"[\W_]*\d+|[\W_]+[^\W_]\b|(?<=[a-z])[A-Z]$", "", name) for name in (a, b))
    return first == second


def of_smolts(name: object) -> bool:
    """Whether a column or a series is named for young fish, which leave after their brood year."""
    return bool(_OF_SMOLTS.search(str(name)))


def backward_lag(name: str, lag: int, *clues: object) -> list[str]:
    """A caution for a lag below 0 on a series that one of `clues`, such as its year column, shows to be of smolts."""
    if lag >= 0 or not any(map(of_smolts, clues)):
        return []
    return [
        f"The series {name} has lag = {lag}, so brood year t takes the value of year t - {-lag}, before the brood was "
        f"spawned. Smolts leave after their brood year: if they leave at age {-lag}, write lag = {-lag}."
    ]


def odd_ages(table: pd.DataFrame, shares: pd.DataFrame) -> list[str]:
    """A caution for the stocks whose mean age does not fit the species that their `species`, or else their name, gives.

    `shares` has a row for each row of `table`, and a column for each total age.
    """
    stocks = table["stock"]
    species = table[next(iter(matching(table.columns, "species")), "stock")].groupby(stocks).first()
    odd = []
    for stock, age in (shares @ shares.columns.to_numpy()).groupby(stocks).mean().dropna().items():
        named = set(_SPECIES.findall(str(species[stock]).lower()))
        if len(named) == 1:
            low, high = MEAN_AGES[kind := named.pop()]
            if not low <= age <= high:
                odd.append(f"{stock} ({age:.1f}, where {kind} average {low:g} to {high:g})")
    if not odd:
        return []
    return [
        f"The mean age is implausible for the species in {listing(odd)}. Ages must be total ages, return year minus "
        "brood year; years at sea would credit recruits to the wrong broods. Correct the ages, or leave the stock out."
    ]
