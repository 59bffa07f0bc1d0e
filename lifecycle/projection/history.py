"""A fitted model and a passage model, reduced to what each past year hands to a future brood."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice, listing, unknown, year_spans
from lifecycle.passage import BARGE_SURVIVAL
from lifecycle.passage_error import draw_passage, has_error
from lifecycle.projection.engine import FISH
from lifecycle.tables import REFERENCE_REGION

Columns = dict[str, np.ndarray]
PASSAGE_COLUMNS = ("direct_survival", "inriver_survival", "transported", "d")
SMOLT_AGE = 2  # without a passage table to say otherwise


@dataclass(frozen=True, eq=False)
class History(ABC):
    """All that a projection knows about one kind of model: each has a subclass, listed in `model.HISTORIES`.

    Arrays are past year x stock x replicate; the stock axis has length 1 where all stocks agree. A history is
    sent to workers and fingerprinted, so it holds arrays and plain values, never the fit.
    """

    model: ClassVar[str]  # as in the fit's `model`
    draws_type: ClassVar[type]
    fitted_to_passage: ClassVar[bool] = False  # if so, another passage table needs another fit
    unused_keys: ClassVar[frozenset[str]] = frozenset()  # of the built-in hypotheses

    label: str
    years: np.ndarray  # brood years
    a: np.ndarray  # stock x replicate
    b: np.ndarray  # stock x replicate
    sigma: np.ndarray
    shift: np.ndarray  # what the year adds to ln(R/S); NaN where that is unknown
    extra: np.ndarray  # the mortality that hypotheses act on
    columns: dict[str, np.ndarray]  # passage and releases by year; NaN where unknown
    drawn: dict[str, np.ndarray]  # passage as replicate x year; empty if the table states no errors
    barge_survival: np.ndarray  # by year
    baseline: np.ndarray  # by year: before mu or the step begins
    smolt_age: int
    has_passage: bool
    fitted_stocks: int  # the upriver stocks that each year's effect was estimated from
    extra_is_level: bool = True  # False if m is only a change since the baseline years
    lacks_step: bool = False  # True if `extra` would be a step, and none was fitted
    yearly_mu: bool = True  # False if one mu stands for several years

    @classmethod
    def of(
        cls,
        label: str,
        draws: Any,
        passage: pd.DataFrame | None,
        stocks: Sequence[str],
        count: int,
        releases: pd.Series | None,
        seed: int,
    ) -> Self:
        """The first `count` draws for the projected stocks, over all fitted years. `seed` is that of the draws."""
        chosen = [draws.stocks.index(stock) for stock in stocks]
        a, b = (np.ascontiguousarray(values[:count, chosen].T, dtype=FISH) for values in (draws.a, draws.b))
        if flat := [stock for stock, row in zip(stocks, b, strict=True) if not (row > 0).all()]:
            raise InputError(
                f"{label}: some draws of b are not above 0 for {listing(flat)}, "
                "so spawners would grow without limit. Draw with positive_b=True."
            )
        columns = passage_by_year(passage, draws.years) | cls._releases(label, draws, releases)
        drawn, barge = _drawn_by_year(passage, draws.years, count, seed), np.full(len(draws.years), BARGE_SURVIVAL)
        if passage is not None and "barge_survival" in passage:
            barge = passage.set_index("brood_year")["barge_survival"].reindex(draws.years).fillna(barge[0]).to_numpy()
        terms = cls._terms(draws, stocks, count, columns, drawn)
        for name in ("shift", "extra"):
            terms[name] = np.ascontiguousarray(terms[name][:, :, :count], dtype=FISH)
        return cls(
            label=label,
            years=np.asarray(draws.years, dtype=np.int64),
            a=a,
            b=b,
            sigma=draws.sigma[:count].astype(FISH),
            columns=columns,
            drawn=drawn,
            barge_survival=barge,
            smolt_age=smolt_age(passage),
            has_passage=passage is not None,
            fitted_stocks=len(cls.stocks_of(draws)),
            **terms,
        )

    @staticmethod
    def _releases(label: str, draws: Any, stated: pd.Series | None) -> dict[str, np.ndarray]:
        """The releases by fitted year, if they are not to be the passage table's."""
        return {} if stated is None else {"releases": stated.reindex(draws.years).to_numpy(float, na_value=np.nan)}

    @staticmethod
    @abstractmethod
    def _terms(draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns) -> dict[str, Any]:
        """`shift`, `extra`, `baseline`, and any other field that depends on the kind of model."""

    @staticmethod
    @abstractmethod
    def stocks_of(fit: Any) -> list[str]:
        """The stocks of a fit or its draws that passage and extra mortality apply to."""

    @staticmethod
    @abstractmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None) -> Any:
        """The same fit on other broods or passage."""

    @abstractmethod
    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """The change in `extra` once the share `relief` of it is removed, and the share of broods at the floor."""

    @abstractmethod
    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> "History | None":
        """The years whose extra mortality holds in good climate phases; None if those have none."""

    @abstractmethod
    def release_slope(self, years: np.ndarray, *, linear: bool, detrend: bool, seed: int) -> np.ndarray:
        """The effect of a unit of releases on mortality, as stock x replicate."""

    def with_release_term(self, fit: Any, *, trend: bool, seed: int) -> Self:
        """With whatever `release_slope` needs from fitting the model again."""
        return self

    def share_reversed(self) -> float:
        """The share of drawn years in which relief from in-river mortality would lower lambda."""
        return 0.0

    def usable(self) -> np.ndarray:
        """By year: whether it can serve as a reference year."""
        return np.isfinite((self.extra + self.shift if self.has_passage else self.shift)[:, :, 0]).all(axis=1)

    def within(self, span: tuple[int, int]) -> np.ndarray:
        return self.years[self.usable() & (self.years >= span[0]) & (self.years <= span[1])]

    def at(self, years: np.ndarray) -> Self:
        rows = np.searchsorted(self.years, years)
        return replace(
            self,
            years=self.years[rows],
            shift=self.shift[rows],
            extra=self.extra[rows],
            baseline=self.baseline[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
            drawn={name: values[:, rows] for name, values in self.drawn.items()},
            barge_survival=self.barge_survival[rows],
        )

    def require(self, column: str) -> np.ndarray:
        """A passage column or releases, known in every year."""
        check_choice("passage column", column, self.columns)
        if (absent := np.isnan(self.columns[column])).any():
            source = "`releases` or the passage table" if column == "releases" else "the passage table"
            raise InputError(
                f"It needs {column}, which is unknown for broods {year_spans(self.years[absent])}. "
                f"Supply it in {source}, choose other years, or leave the hypothesis out."
            )
        return self.columns[column]


def held_at_floor(ratio: np.ndarray, inverse: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
    """-ln(lambda[y] / lambda[r]) from that ratio and 1 / lambda[r], and the share of broods held at the floor.

    The floor is at most lambda[r].
    """
    lowest = np.minimum(floor * inverse, 1)
    return -np.log(np.maximum(ratio, lowest)), np.count_nonzero(ratio < lowest) / ratio.size


def system_survival(passage: dict[str, np.ndarray]) -> np.ndarray:
    """omega = exp(-M) (D P + 1 - P). D does not matter, and may be unknown, where nothing is transported."""
    share = passage["transported"]
    return passage["direct_survival"] * (np.where(share == 0, 0, passage["d"] * share) + 1 - share)


def upriver_stocks(broods: pd.DataFrame) -> list[str]:
    upriver = broods[broods["region"] != REFERENCE_REGION] if "region" in broods else broods
    return upriver["stock"].unique().tolist()


def choose_stocks(wanted: Sequence[str] | None, available: dict[str, list[str]]) -> tuple[str, ...]:
    """The projected stocks, in order of name. `available` lists the upriver stocks of each model."""
    stocks = sorted(set().union(*available.values()) if wanted is None else set(wanted))
    if not stocks:
        raise InputError("There is no stock to project. Name at least one upriver stock.")
    for label, known in available.items():
        remedy = "List under `stocks` only upriver stocks that every model has."
        if absent := [stock for stock in stocks if stock not in known]:
            raise InputError(*(f"{label}: {unknown('upriver stock', s, known)} {remedy}" for s in absent))
    return tuple(stocks)


def smolt_age(passage: pd.DataFrame | None) -> int:
    return SMOLT_AGE if passage is None else int((passage["migration_year"] - passage["brood_year"]).iloc[0])


def passage_by_year(passage: pd.DataFrame | None, years: np.ndarray) -> dict[str, np.ndarray]:
    """The passage columns and releases of some brood years; NaN where the table has none."""
    names = [*PASSAGE_COLUMNS, "releases"]
    table = pd.DataFrame() if passage is None else passage.set_index("brood_year")
    table = table.reindex(index=years, columns=names)
    return {name: table[name].to_numpy(dtype=float) for name in names}


def _drawn_by_year(passage: pd.DataFrame | None, years: np.ndarray, count: int, seed: int) -> Columns:
    if passage is None or not has_error(passage):
        return {}
    rows = pd.Index(passage["brood_year"]).get_indexer(years)
    drawn = draw_passage(passage, count, seed)
    return {name: np.where(rows >= 0, values[:, rows], np.nan) for name, values in drawn.items()}


def choose_reference_years(span: tuple[int, int] | None, histories: Sequence[History]) -> np.ndarray:
    """The years that every model can use: within `span`, or else from the start of mu and the step."""
    each = [h.within(span) if span else h.years[h.usable() & ~h.baseline] for h in histories]
    years = sorted(set.intersection(*(set(found.tolist()) for found in each)))
    if not years:
        usable = "; ".join(f"{h.label}: {year_spans(h.years[h.usable()])}" for h in histories)
        within = f" in {span[0]}-{span[1]}" if span else ""
        raise InputError(
            f"No brood year{within} can be a reference year for every model. "
            f"Years with estimates and passage: {usable}. Set reference_years to years that they share."
        )
    return np.array(years, dtype=np.int64)
