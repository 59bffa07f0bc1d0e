"""A fitted model and a passage model, reduced to what each past year hands to a future brood."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice, listing, unknown, year_spans
from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.fish.passage_error import draw_passage, has_error
from lifecycle.projection.histories.start import Start
from lifecycle.projection.running.engine import FISH, Population
from lifecycle.projection.scenarios.design import Design
from lifecycle.validation.tables import REFERENCE_REGION

if TYPE_CHECKING:
    from lifecycle.projection.scenarios.conditions import Chance

Columns = dict[str, np.ndarray]
PASSAGE_COLUMNS = ("direct_survival", "inriver_survival", "transported", "d")
SMOLT_AGE = 2  # without a passage table to say otherwise


@dataclass(frozen=True, eq=False)
class History(ABC):
    """All that a projection knows about one kind of model: each has a subclass, listed in `model.HISTORIES`.

    Arrays are past year x stock x replicate; the stock axis has length 1 where all stocks agree. A history is
    sent to workers and fingerprinted, so it holds arrays and plain values, never the fit.
    """

    model: ClassVar[str]
    fit_type: ClassVar[str]  # by name, so that a worker need not import every model
    draws_type: ClassVar[str] = ""
    fitted_to_passage: ClassVar[bool] = False  # if so, another passage table needs another fit
    replays: ClassVar[bool] = True  # whether a future brood takes its reference year's own effect

    label: str
    curve: str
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
    effects: Columns = field(default_factory=dict)  # of a unit of each covariate that an action may set, on mortality

    @classmethod
    def of(
        cls,
        label: str,
        curve: str,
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
            curve=curve,
            years=np.asarray(draws.years, dtype=np.int64),
            a=a,
            b=b,
            sigma=draws.sigma[:count].astype(FISH),
            columns=columns,
            drawn=drawn,
            barge_survival=barge,
            smolt_age=smolt_age(passage),
            has_passage=passage is not None,
            fitted_stocks=len(cls.stocks_of(draws) if cls.replays else draws.stocks),
            **terms,
        )

    @staticmethod
    def _releases(label: str, draws: Any, stated: pd.Series | None) -> dict[str, np.ndarray]:
        """The releases by fitted year, if they are not to be the passage table's."""
        return {} if stated is None else {"releases": stated.reindex(draws.years).to_numpy(float, na_value=np.nan)}

    @staticmethod
    def _as_fitted(label: str, years: np.ndarray, fitted: np.ndarray, given: Columns) -> Columns:
        """The releases that were fitted. Any that were also given must agree with them."""
        if given and (differ := ~np.isclose(fitted, given["releases"]) & ~np.isnan(fitted)).any():
            raise InputError(
                f"{label} was fitted to other releases than the projection's, in broods "
                f"{year_spans(years[differ])}. Use one series, in one unit, for both."
            )
        return {"releases": fitted}

    @staticmethod
    @abstractmethod
    def _terms(draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns) -> dict[str, Any]:
        """`shift`, `extra`, `baseline`, and any other field that depends on the kind of model."""

    @staticmethod
    @abstractmethod
    def stocks_of(fit: Any) -> list[str]:
        """The stocks of a fit or its draws that passage and extra mortality apply to."""

    @staticmethod
    def curve_of(fit: Any) -> str:
        return "ricker"

    @staticmethod
    def broods_of(fit: Any) -> pd.DataFrame:
        return fit.broods

    @staticmethod
    def last_year_of(fit: Any) -> int | None:
        """The last year of a fit that has its own states; None if its start is read from a brood table."""
        return None

    @staticmethod
    def takes_passage(fit: Any) -> bool:
        return True

    @staticmethod
    def agrees_with(fit: Any, passage: pd.DataFrame) -> bool:
        """False if the fit holds other passage values than these."""
        return True

    @staticmethod
    def draw(fit: Any, count: int, seed: int) -> Any:
        """Joint draws, all with b above 0."""
        return fit.draws(count, seed=seed, positive_b=True)

    @staticmethod
    @abstractmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None) -> Any:
        """The same fit on other broods or passage."""

    @property
    def unused_keys(self) -> frozenset[str]:
        """Of the built-in hypotheses."""
        return frozenset()

    @property
    def uses_blocks(self) -> bool:
        return True

    @property
    def uses_reference_years(self) -> bool:
        return True

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> "Chance":
        from lifecycle.projection.scenarios.conditions import Chance

        return Chance(self, brood_years, block_years, seed)

    def own_population(self, start: Start, design: Design) -> Population | None:
        """The stocks as the run starts; None if they are to be read from the brood table."""
        return None

    def past_hatchery(self) -> np.ndarray:
        """Hatchery-origin spawners in the mean year, as a column by stock."""
        raise InputError(f"{self.label} has no past hatchery_spawners to take a multiple of. Give numbers of fish.")

    def require_level(self) -> None:  # noqa: B027
        """Refuse a fit that has no extra mortality to scale."""

    def require_extra(self) -> None:
        if np.isnan(self.extra[:, :, 0]).any():
            self.require("direct_survival")

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """The change in `extra` once the share `relief` of it is removed, and the share of broods at the floor.

        lambda[y] - lambda[r] = (1 - lambda[r]) relief.
        """
        inverse = np.exp(extra)
        return held_at_floor(1 + (inverse - 1) * relief, inverse, floor)

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> "History | None":
        """The years whose extra mortality holds in good climate phases; None if those have none."""
        if span is None:
            raise InputError("It needs good_years, the past broods whose lambda holds in good phases.")
        self.at(reference_years).require_extra()
        if not len(years := self.within(span)):
            raise InputError(
                f"No brood in good_years {span[0]}-{span[1]} has both an estimate and passage; "
                f"{year_spans(self.years[self.usable()])} do. Choose among them, or leave it out."
            )
        return self.at(years)

    @abstractmethod
    def release_slope(self, years: np.ndarray, *, linear: bool, detrend: bool, seed: int) -> np.ndarray:
        """The effect of a unit of releases on mortality, as stock x replicate."""

    def with_release_term(self, fit: Any, *, trend: bool, seed: int) -> Self:
        """With whatever `release_slope` needs from fitting the model again."""
        return self

    def share_reversed(self) -> float:
        """The share of drawn years in which relief from in-river mortality would lower lambda."""
        return float((self.extra < 0).mean())

    def usable(self) -> np.ndarray:
        """By year: whether it can serve as a reference year."""
        known = np.isfinite(self.shift[:, :, 0]).all(axis=1)
        return known & np.isfinite(system_survival(self.columns)) if self.has_passage else known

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
            if column.removeprefix(covariate_key("")) in self.effects:
                source = "the fit's covariates"
            raise InputError(
                f"It needs {column}, which is unknown for broods {year_spans(self.years[absent])}. "
                f"Supply it in {source}, choose other years, or leave the hypothesis out."
            )
        return self.columns[column]


def covariate_key(name: str) -> str:
    """Its place in `History.columns`, apart from passage."""
    return f"covariate {name}"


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
