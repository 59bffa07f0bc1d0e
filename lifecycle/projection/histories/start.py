"""Where a projection starts: ages at return, the last observed spawners and the broods still at sea."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.projection.running.engine import FISH, Population
from lifecycle.projection.running.outcomes import Thresholds
from lifecycle.projection.scenarios.design import MAX_STOCK_YEARS, Design, Standards, by_stock
from lifecycle.validation.tables import TableSpec, validate

Ages: TypeAlias = Mapping[int, float] | pd.DataFrame

_OLDEST = 30
_ROUNDING = 0.02  # shares printed to two decimals need not sum to exactly 1
_AGES = TableSpec("ages", {"stock": "label"}, key=("stock",), patterns={r"age_\d+": "share"})


@dataclass(frozen=True, eq=False)
class Start:
    """All of a projection that needs no fit."""

    stocks: tuple[str, ...]
    years: np.ndarray
    thresholds: Thresholds
    observed: pd.DataFrame  # the brood table

    @property
    def first_year(self) -> int:
        return int(self.years[0])

    @property
    def metrics(self) -> tuple[str, ...]:
        return self.thresholds.metrics(len(self.years))

    @cached_property
    def known(self) -> list[str]:
        """The stocks that a setting may name."""
        return self.observed["stock"].unique().tolist()


def start_of(broods: pd.DataFrame, stocks: tuple[str, ...], design: Design, last_years: Sequence[int] = ()) -> Start:
    """`broods` is a validated table, and `last_years` are those of the fits that have their own states."""
    size = design.replicates * design.years * len(stocks)
    if size > MAX_STOCK_YEARS:
        raise InputError(
            f"{design.replicates:,} replicates x {design.years} years x {len(stocks)} stocks is {size:,} "
            f"stock-years a scenario; the limit is {MAX_STOCK_YEARS:,}. Ask for fewer replicates."
        )
    counts = _counts(broods, stocks)
    if counts.empty:
        raise InputError(f"The broods table has no spawners for {listing(stocks)} to start from.")
    first_year = design.first_year or max(last_years, default=int(counts["brood_year"].max())) + 1
    thresholds = _thresholds(design.standards, stocks, broods["stock"].unique().tolist())
    record = float(counts.groupby("brood_year")["spawners"].sum().max())
    thresholds = replace(thresholds, record=record, risk_years=design.standards.risk_years)
    return Start(stocks, first_year + np.arange(design.years), thresholds, broods)


def _counts(broods: pd.DataFrame, stocks: Sequence[str]) -> pd.DataFrame:
    return broods[broods["stock"].isin(stocks) & broods["spawners"].notna()]


def _thresholds(standards: Standards, stocks: tuple[str, ...], known: Sequence[str]) -> Thresholds:
    def column(name: str) -> np.ndarray:
        return by_stock(f"standards.{name}", getattr(standards, name), stocks, known).astype(FISH)

    if (standards.kth_best or 0) > len(stocks):
        raise InputError(
            f"standards.kth_best is {standards.kth_best}, but {len(stocks)} stocks are projected. Lower it."
        )
    survival = column("survival") if standards.survival else None
    recovery = column("recovery") if standards.recovery else None
    thresholds = Thresholds(survival, recovery, column("quasi_extinction"), standards.kth_best)
    taken = set(thresholds.rows(())) & set(stocks)
    if taken:
        raise InputError(f"The results use the name '{taken.pop()}' for a row of their own. Rename that stock.")
    return thresholds


def age_shares(ages: Ages, stocks: Sequence[str]) -> np.ndarray:
    """Age x stock, from the oldest age down to 1."""
    if isinstance(ages, Mapping):
        ages = pd.DataFrame({"stock": list(stocks)} | {f"age_{age}": share for age, share in ages.items()})
    elif isinstance(ages, pd.DataFrame):
        ages = ages.rename(columns=lambda column: f"age_{column}" if str(column).isdigit() else column)
        if "stock" not in ages:
            ages = ages.rename_axis("stock").reset_index()
    table = validate(ages, _AGES).set_index("stock").filter(regex=r"^age_")
    if not len(table.columns) or not all(re.fullmatch(r"age_[1-9]\d*", c) and int(c[4:]) <= _OLDEST for c in table):
        raise InputError(f"Give ages from 1 to {_OLDEST} and their shares, as in {{4: 0.6, 5: 0.4}}.")
    table = table.rename(columns=lambda column: int(column[4:])).reindex(stocks)
    absent = list(table.index[table.isna().any(axis=1)])
    if absent:
        raise InputError(f"Ages at return are missing for {listing(absent)}. Give them with `ages`.")
    total = table.sum(axis=1)
    wrong = total[(total - 1).abs() > _ROUNDING + 1e-9]
    if len(wrong):
        raise InputError(
            f"The age shares of {listing(wrong.index)} sum to {listing(wrong.round(4).unique())}. Make them sum to 1."
        )
    oldest = max(age for age in table if table[age].any())
    return table.div(total, axis=0).reindex(columns=range(oldest, 0, -1), fill_value=0).to_numpy().T


def starting_population(start: Start, ages: Ages) -> Population:
    """The stocks as the first year begins, from the brood table."""
    stocks = start.stocks
    first_year = start.first_year
    shares = age_shares(ages, stocks)
    observed = _counts(start.observed, stocks)
    gaps = missing_start(observed, shares, stocks, first_year)
    if gaps:
        raise InputError(
            *(f"{stock} has no spawners for {year_spans(years)}." for stock, years in gaps.items()),
            f"A projection from {first_year} needs those starting years, whose broods are still at sea. "
            f"Add them, or leave the stock out of `stocks`{_other_start(observed, shares, stocks)}.",
        )
    spawners = _before(observed, "spawners", stocks, first_year, len(shares))
    recruits = _before(observed, "recruits", stocks, first_year, len(shares))
    # A blank that is left belongs to a brood too old to return to its stock.
    return Population(shares.astype(FISH), np.nan_to_num(spawners)[..., None], recruits[..., None])


def check_first_year(label: str, last_year: int, start: Start) -> None:
    """For a fit that has its own states."""
    if start.first_year != last_year + 1:
        raise InputError(
            f"{label} goes on from its last year, {last_year}, and the projection starts in {start.first_year}. "
            f"Set first_year to {last_year + 1}, or fit every model to the same last year."
        )


def depensation_of(start: Start, design: Design) -> tuple[np.ndarray, float] | None:
    """Its level as a column by stock, and its power."""
    if not design.depensation:
        return None
    below = by_stock("depensation.below", design.depensation.below, start.stocks, start.known)
    return below.astype(FISH), design.depensation.power


def missing_start(
    broods: pd.DataFrame, shares: np.ndarray, stocks: Sequence[str], first_year: int
) -> dict[str, np.ndarray]:
    """By stock, the years that lack spawners although their broods have yet to return."""
    years = np.arange(first_year - len(shares), first_year)
    lacking = np.isnan(_before(broods, "spawners", stocks, first_year, len(shares))) & (shares.cumsum(axis=0) > 0)
    return {stock: years[rows] for stock, rows in zip(stocks, lacking.T, strict=True) if rows.any()}


def by_year(table: pd.DataFrame, column: str, stocks: Sequence[str], years: np.ndarray, year: str) -> np.ndarray:
    """One column of a long table as year x stock; NaN where it has no row."""
    rows = pd.Index(years).get_indexer(table[year])
    columns = pd.Index(stocks).get_indexer(table["stock"])
    wanted = (rows >= 0) & (columns >= 0)
    wide = np.full((len(years), len(stocks)), np.nan)
    wide[rows[wanted], columns[wanted]] = table[column].to_numpy(float, na_value=np.nan)[wanted]
    return wide


def _before(broods: pd.DataFrame, column: str, stocks: Sequence[str], year: int, count: int) -> np.ndarray:
    """One column for the `count` broods before `year`, as brood x stock."""
    return by_year(broods, column, stocks, np.arange(year - count, year), "brood_year").astype(FISH)


def _other_start(observed: pd.DataFrame, shares: np.ndarray, stocks: Sequence[str]) -> str:
    """The end of a message: the latest year that could start a projection, if any."""
    for year in sorted(set(observed["brood_year"] + 1), reverse=True):
        if not missing_start(observed, shares, stocks, year):
            return f", or set first_year to {year}, the latest for which every stock has them"
    return ""
