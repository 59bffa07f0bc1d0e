"""A fitted model and a passage model, reduced to what each past year hands to a future brood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice, listing, unknown, year_spans
from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.fish.passage_error import draw_passage, has_error
from lifecycle.models.curves.forms import CURVES, Curve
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
    replays: ClassVar[bool]  # whether a future brood takes its reference year's own effect

    label: str
    curve: Curve
    years: np.ndarray  # brood years
    a: np.ndarray  # stock x replicate: ln(alpha)
    b: np.ndarray  # stock x replicate: beta
    sigma: np.ndarray  # by replicate: the SD of each stock's own yearly error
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
        curve: Curve,
        draws: Any,
        passage: pd.DataFrame | None,
        stocks: Sequence[str],
        count: int,
        releases: pd.Series | None,
        seed: int,
    ) -> Self:
        """The first `count` draws for the projected stocks, over all fitted years. `seed` is that of the draws."""
        chosen = [draws.stocks.index(stock) for stock in stocks]
        a = np.ascontiguousarray(draws.a[:count, chosen].T, dtype=FISH)
        b = np.ascontiguousarray(draws.b[:count, chosen].T, dtype=FISH)
        unlimited = [stock for stock, own in zip(stocks, b, strict=True) if not (own > 0).all()]
        if unlimited:
            raise InputError(
                f"{label}: some draws of b are not above 0 for {listing(unlimited)}, "
                "so spawners would grow without limit. Draw with positive_b=True."
            )
        columns = passage_by_year(passage, draws.years) | cls._other_columns(label, draws, releases)
        drawn = drawn_by_year(passage, draws.years, count, seed)
        own_fields = cls._own_fields(draws, stocks, count, columns, drawn)
        for name in ("shift", "extra"):
            own_fields[name] = np.ascontiguousarray(own_fields[name][:, :, :count], dtype=FISH)
        return cls(
            label=label,
            curve=curve,
            years=np.asarray(draws.years, dtype=np.int64),
            a=a,
            b=b,
            sigma=draws.sigma[:count].astype(FISH),
            columns=columns,
            drawn=drawn,
            barge_survival=_barge_survival(passage, draws.years),
            smolt_age=smolt_age(passage),
            has_passage=passage is not None,
            fitted_stocks=len(cls.stocks_of(draws) if cls.replays else draws.stocks),
            **own_fields,
        )

    @classmethod
    def _other_columns(cls, label: str, draws: Any, releases: pd.Series | None) -> Columns:
        """By fitted year: any covariates, and the releases if they are not to be the passage table's."""
        if releases is None:
            return {}
        return {"releases": releases.reindex(draws.years).to_numpy(float, na_value=np.nan)}

    @staticmethod
    def _fitted_releases(label: str, years: np.ndarray, fitted: np.ndarray, given: Columns) -> Columns:
        """The releases that were fitted. Any that were also given must agree with them."""
        if given:
            differ = ~np.isclose(fitted, given["releases"]) & ~np.isnan(fitted)
            if differ.any():
                raise InputError(
                    f"{label} was fitted to other releases than the projection's, in broods "
                    f"{year_spans(years[differ])}. Use one series, in one unit, for both."
                )
        return {"releases": fitted}

    @classmethod
    @abstractmethod
    def _own_fields(
        cls, draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        """`shift`, `extra`, `baseline`, and any other field that depends on the kind of model."""

    # What follows is asked of a fit, before there is a history.

    @staticmethod
    @abstractmethod
    def stocks_of(fit: Any) -> list[str]:
        """The stocks of a fit or its draws that passage and extra mortality apply to."""

    @staticmethod
    @abstractmethod
    def curve_of(fit: Any) -> str:
        """The name of its spawner-recruit curve."""

    @classmethod
    def form_of(cls, fit: Any) -> Curve:
        """That curve. One that is not known is refused, and never taken for another."""
        name = cls.curve_of(fit)
        if name not in CURVES:
            raise InputError(f"The fit has the curve '{name}', which is not known here. Call register_curve first.")
        return CURVES[name]

    @staticmethod
    @abstractmethod
    def broods_of(fit: Any) -> pd.DataFrame:
        """Its spawners and recruits, as a brood table."""

    @staticmethod
    def last_year_of(fit: Any) -> int | None:
        """The last year of a fit that has its own states; None if its start is read from a brood table."""
        return None

    @staticmethod
    def takes_passage(fit: Any) -> bool:
        """Whether some term of the fit holds the passage that an action could change."""
        return True

    @staticmethod
    def agrees_with(fit: Any, passage: pd.DataFrame) -> bool:
        """False if the fit holds other passage values than these."""
        return True

    @staticmethod
    @abstractmethod
    def draw(fit: Any, count: int, seed: int) -> Any:
        """Joint draws, all with b above 0."""

    @staticmethod
    @abstractmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None) -> Any:
        """The same fit on other broods or passage."""

    # A stress test asks for these. A fit that cannot be made again in a moment stays as it is.

    @staticmethod
    def first_affected_brood(fit: Any) -> int:
        """The brood with which the fit was told that mu or the step begins; 0 if it was not."""
        return 0

    @staticmethod
    def extended(fit: Any, span: tuple[int, int], passage: pd.DataFrame) -> Any:
        """The fit, reaching over these broods too if only the lack of passage had kept it from them."""
        return fit

    @classmethod
    def without_broods(cls, fit: Any, years: Mapping[str, int], passage: pd.DataFrame | None) -> Any:
        """The fit without one brood year of each of these stocks."""
        return fit

    @classmethod
    def without_control(cls, fit: Any, stock: str) -> Any:
        """The fit without one downriver stock."""
        return fit

    @staticmethod
    def influence_of_controls(fit: Any) -> dict[str, float]:
        """How far mu moves without each downriver stock."""
        return {}

    # The rest is asked of a history.

    @property
    def unused_keys(self) -> frozenset[str]:
        """Of the built-in hypotheses."""
        return frozenset()

    @property
    def uses_blocks(self) -> bool:
        """Whether `Design.block_years` makes any difference."""
        return True

    @property
    def uses_reference_years(self) -> bool:
        """Whether `Design.reference_years` makes any difference."""
        return True

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> "Chance":
        """The replicates of these broods, which every scenario shares."""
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
        """Refuse if extra mortality is unknown in some year, for lack of passage."""
        if np.isnan(self.extra[:, :, 0]).any():
            self.require("direct_survival")

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """The change in `extra` once the share `relief` of it is removed, and the share of broods at the floor."""
        return relieved_in_lambda(extra, relief, floor)

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> "History | None":
        """The years whose extra mortality holds in good climate phases; None if those have none."""
        if span is None:
            raise InputError("It needs good_years, the past broods whose lambda holds in good phases.")
        self.at(reference_years).require_extra()
        years = self.within(span)
        if not len(years):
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
        if self.has_passage:
            known = known & np.isfinite(system_survival(self.columns))
        return known

    def within(self, span: tuple[int, int]) -> np.ndarray:
        """The usable years from the first of `span` to the last."""
        return self.years[self.usable() & (self.years >= span[0]) & (self.years <= span[1])]

    def at(self, years: np.ndarray) -> Self:
        """The history of these years alone."""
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
        absent = np.isnan(self.columns[column])
        if absent.any():
            source = "the passage table"
            if column == "releases":
                source = "`releases` or the passage table"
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


def relieved_in_lambda(extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
    """As `History.relieved`, where `extra` is -ln(lambda): lambda[y] - lambda[r] = (1 - lambda[r]) relief."""
    inverse = np.exp(extra)
    return held_at_floor(1 + (inverse - 1) * relief, inverse, floor)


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


def log_system_survival(passage: Columns) -> np.ndarray:
    """ln(omega) as year x 1 x replicate, from passage by year or as replicate x year."""
    return np.log(np.atleast_2d(system_survival(passage))).T[:, None, :]


def upriver_stocks(broods: pd.DataFrame) -> list[str]:
    """Every stock of a table that has no regions."""
    if "region" in broods:
        broods = broods[broods["region"] != REFERENCE_REGION]
    return broods["stock"].unique().tolist()


def choose_stocks(wanted: Sequence[str] | None, available: dict[str, list[str]]) -> tuple[str, ...]:
    """The projected stocks, in order of name. `available` lists the upriver stocks of each model."""
    if wanted is None:
        wanted = [stock for known in available.values() for stock in known]
    stocks = sorted(set(wanted))
    if not stocks:
        raise InputError("There is no stock to project. Name at least one upriver stock.")
    for label, known in available.items():
        remedy = "List under `stocks` only upriver stocks that every model has."
        absent = [stock for stock in stocks if stock not in known]
        if absent:
            raise InputError(*(f"{label}: {unknown('upriver stock', s, known)} {remedy}" for s in absent))
    return tuple(stocks)


def smolt_age(passage: pd.DataFrame | None) -> int:
    """Years from brood to migration."""
    if passage is None:
        return SMOLT_AGE
    return int((passage["migration_year"] - passage["brood_year"]).iloc[0])


def passage_by_year(passage: pd.DataFrame | None, years: np.ndarray) -> dict[str, np.ndarray]:
    """The passage columns and releases of some brood years; NaN where the table has none."""
    names = [*PASSAGE_COLUMNS, "releases"]
    table = pd.DataFrame() if passage is None else passage.set_index("brood_year")
    table = table.reindex(index=years, columns=names)
    return {name: table[name].to_numpy(dtype=float) for name in names}


def _barge_survival(passage: pd.DataFrame | None, years: np.ndarray) -> np.ndarray:
    """By brood year: the passage table's, or else the usual value."""
    if passage is None or "barge_survival" not in passage:
        return np.full(len(years), BARGE_SURVIVAL)
    return passage.set_index("brood_year")["barge_survival"].reindex(years).fillna(BARGE_SURVIVAL).to_numpy()


def drawn_by_year(passage: pd.DataFrame | None, years: np.ndarray, count: int, seed: int) -> Columns:
    """Draws of passage as replicate x year, with NaN where the table has none; empty if it states no errors."""
    if passage is None or not has_error(passage):
        return {}
    rows = pd.Index(passage["brood_year"]).get_indexer(years)
    drawn = draw_passage(passage, count, seed)
    return {name: np.where(rows >= 0, values[:, rows], np.nan) for name, values in drawn.items()}


def choose_reference_years(span: tuple[int, int] | None, histories: Sequence[History]) -> np.ndarray:
    """The years that every model can use: within `span`, or else from the start of mu and the step."""
    each = []
    for history in histories:
        if span:
            each.append(set(history.within(span).tolist()))
        else:
            after_baseline = history.usable() & ~history.baseline
            each.append(set(history.years[after_baseline].tolist()))
    years = sorted(set.intersection(*each))
    if not years:
        usable = "; ".join(f"{history.label}: {year_spans(history.years[history.usable()])}" for history in histories)
        within = f" in {span[0]}-{span[1]}" if span else ""
        raise InputError(
            f"No brood year{within} can be a reference year for every model. "
            f"Years with estimates and passage: {usable}. Set reference_years to years that they share."
        )
    return np.array(years, dtype=np.int64)
