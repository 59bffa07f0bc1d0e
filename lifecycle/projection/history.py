"""A fitted model and a passage model, reduced to what each past year hands to a future brood."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, listing, unknown, year_spans
from lifecycle.models.draws import AlphaDraws, DeltaDraws
from lifecycle.projection.engine import FISH
from lifecycle.tables import REFERENCE_REGION

if TYPE_CHECKING:
    from lifecycle.models.alpha import AlphaFit
    from lifecycle.models.delta import DeltaFit

PASSAGE_COLUMNS = ("direct_survival", "inriver_survival", "transported", "d")
SMOLT_AGE = 2  # without a passage table to say otherwise


@dataclass(frozen=True, eq=False)
class Model:
    """A Delta or Alpha fit, or draws from one, with the passage model that it is projected under.

    An Alpha fit brings its own passage table. A Delta fit needs one if an action or hypothesis uses passage.
    `name` (default 'Delta' or 'Alpha') and `passage_name` label the two in results and weights.
    """

    fit: DeltaFit | AlphaFit | DeltaDraws | AlphaDraws
    passage: pd.DataFrame | None = None
    _: KW_ONLY
    name: str = ""
    passage_name: str = "passage"

    def __post_init__(self) -> None:
        from lifecycle.passage import passage_table

        if not isinstance(self.fit, DeltaDraws | AlphaDraws) and not hasattr(self.fit, "draws"):
            raise InputError(f"A model needs a Delta or Alpha fit or its draws, not {type(self.fit).__name__}.")
        passage = self.passage
        if hasattr(self.fit, "passage"):
            if passage is not None:
                raise InputError(
                    "An Alpha fit is tied to the passage table that it was fitted with. "
                    "Leave `passage` out, or fit again with the other table."
                )
            passage = self.fit.passage
        if passage is None and isinstance(self.fit, AlphaDraws):
            raise InputError("Alpha draws need the passage table that they were fitted with, as `passage`.")
        object.__setattr__(self, "passage", None if passage is None else passage_table(passage))
        object.__setattr__(self, "name", self.name or ("Alpha" if self.is_alpha else "Delta"))

    @property
    def is_alpha(self) -> bool:
        return isinstance(self.fit, AlphaDraws) or hasattr(self.fit, "passage")

    @property
    def label(self) -> str:
        return self.name if self.passage is None else f"{self.name} with passage model '{self.passage_name}'"

    @property
    def stocks(self) -> list[str]:
        """The upriver stocks: those that passage and extra mortality apply to."""
        if isinstance(self.fit, AlphaDraws):
            return list(self.fit.stocks)
        if isinstance(self.fit, DeltaDraws):
            return upriver_stocks(pd.DataFrame({"stock": self.fit.stocks, "region": self.fit.regions}))
        return upriver_stocks(self.fit.data)

    def draws(self, count: int, seed: int) -> DeltaDraws | AlphaDraws:
        """At least `count` joint draws, all with b above 0."""
        if not isinstance(self.fit, DeltaDraws | AlphaDraws):
            return self.fit.draws(count, seed=seed, positive_b=True)
        if len(self.fit.sigma) < count:
            raise InputError(
                f"{self.label} has {len(self.fit.sigma):,} draws for {count:,} replicates. "
                "Each replicate takes its own draw: make more draws, or ask for fewer replicates."
            )
        return self.fit

    def refitted(self, *, broods: pd.DataFrame | None = None, passage: pd.DataFrame | None = None) -> Model:
        """The same model on other broods or passage."""
        passage = self.passage if passage is None else passage
        if not self.is_alpha and broods is None:
            return replace(self, passage=passage)
        if isinstance(self.fit, DeltaDraws | AlphaDraws):
            raise InputError(f"{self.label} has to be fitted again for this. Give its fit, not its draws.")
        if not self.is_alpha:
            return replace(self, fit=self.fit.refit(broods, **_periods_within(self.fit, broods)), passage=passage)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LifecycleWarning)  # the first fit has named the years that it lacks
            return replace(self, fit=self.fit.refit(broods, passage=passage), passage=None)


def _periods_within(fit: Any, broods: Any) -> dict[str, Any]:
    """A fit to early broods cannot have the periods of mu that begin after them."""
    last, periods = broods.dropna(subset="recruits")["brood_year"].max(), fit.options["mu_periods"] or ()
    return {"mu_periods": kept} if (kept := [period for period in periods if period[0] <= last]) else {}


@dataclass(frozen=True, eq=False)
class History:
    """Arrays are past year x stock x replicate; the stock axis has length 1 where all stocks agree."""

    label: str
    is_alpha: bool
    years: np.ndarray  # brood years
    a: np.ndarray  # stock x replicate
    b: np.ndarray  # stock x replicate
    sigma: np.ndarray
    shift: np.ndarray  # what the year adds to ln(R/S); NaN where that is unknown
    extra: np.ndarray  # Delta: -ln(lambda); Alpha: the step effect
    columns: dict[str, np.ndarray]  # passage and releases by year; NaN where unknown
    baseline: np.ndarray  # by year: before mu or the step begins
    smolt_age: int
    has_passage: bool
    extra_is_level: bool = True  # False if m is only a change since the baseline years
    has_step: bool = False
    yearly_mu: bool = True  # False if one mu stands for several years
    fitted_stocks: int = 0  # the upriver stocks that each year's effect was estimated from
    release_effect: np.ndarray | None = None  # b4 by replicate

    def usable(self) -> np.ndarray:
        """By year: whether it can serve as a reference year."""
        return np.isfinite((self.extra + self.shift if self.has_passage else self.shift)[:, :, 0]).all(axis=1)

    def within(self, span: tuple[int, int]) -> np.ndarray:
        return self.years[self.usable() & (self.years >= span[0]) & (self.years <= span[1])]

    def at(self, years: np.ndarray) -> History:
        rows = np.searchsorted(self.years, years)
        return replace(
            self,
            years=self.years[rows],
            shift=self.shift[rows],
            extra=self.extra[rows],
            baseline=self.baseline[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
        )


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


def history_of(
    model: Model,
    draws: DeltaDraws | AlphaDraws,
    stocks: Sequence[str],
    count: int,
    releases: pd.Series | None,
) -> History:
    """The first `count` draws for the projected stocks, over all fitted years."""
    chosen = [draws.stocks.index(stock) for stock in stocks]
    a, b = (np.ascontiguousarray(values[:count, chosen].T, dtype=FISH) for values in (draws.a, draws.b))
    if flat := [stock for stock, row in zip(stocks, b, strict=True) if not (row > 0).all()]:
        raise InputError(
            f"{model.label}: some draws of b are not above 0 for {listing(flat)}, "
            "so spawners would grow without limit. Draw with positive_b=True."
        )
    columns = _columns(model, draws, releases)
    omega = system_survival(columns)
    terms = _alpha_terms(draws, columns) if isinstance(draws, AlphaDraws) else _delta_terms(draws, stocks, omega)
    for name in ("shift", "extra"):
        terms[name] = np.ascontiguousarray(terms[name][:, :, :count], dtype=FISH)
    if terms.get("release_effect") is not None:
        terms["release_effect"] = terms["release_effect"][:count]
    return History(
        label=model.label,
        is_alpha=model.is_alpha,
        years=np.asarray(draws.years, dtype=np.int64),
        a=a,
        b=b,
        sigma=draws.sigma[:count].astype(FISH),
        columns=columns,
        smolt_age=smolt_age(model.passage),
        has_passage=model.passage is not None,
        fitted_stocks=len(model.stocks),
        **terms,
    )


def with_release_effect(history: History, model: Model, seed: int, trend: bool) -> History:
    """An Alpha history with b4 from the same fit with a releases term, and a trend if asked, where it can be.

    Both fits draw a, b and the year effects first, from the same seed, so b4 is joint with the rest.
    """
    fit, releases = model.fit, history.columns["releases"]
    if not history.is_alpha or model.passage is None:
        return history
    if isinstance(fit, DeltaDraws | AlphaDraws) or np.isnan(releases).any():
        return history
    by_year = model.passage["brood_year"].map(pd.Series(releases, history.years))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # about the years that were not fitted anyway
        wider: Any = fit.refit(passage=model.passage.assign(releases=by_year), releases=True)
    draws = wider.draws(len(history.sigma), seed=seed, positive_b=True, trend=trend)
    return replace(history, release_effect=draws.coefficients["releases"])


def smolt_age(passage: pd.DataFrame | None) -> int:
    return SMOLT_AGE if passage is None else int((passage["migration_year"] - passage["brood_year"]).iloc[0])


def passage_by_year(passage: pd.DataFrame | None, years: np.ndarray) -> dict[str, np.ndarray]:
    """The passage columns and releases of some brood years; NaN where the table has none."""
    names = [*PASSAGE_COLUMNS, "releases"]
    table = pd.DataFrame() if passage is None else passage.set_index("brood_year")
    table = table.reindex(index=years, columns=names)
    return {name: table[name].to_numpy(dtype=float) for name in names}


def _columns(model: Model, draws: DeltaDraws | AlphaDraws, releases: pd.Series | None) -> dict[str, np.ndarray]:
    columns = passage_by_year(model.passage, draws.years)
    if releases is not None:
        columns["releases"] = releases.reindex(draws.years).to_numpy(dtype=float, na_value=np.nan)
    if isinstance(draws, AlphaDraws) and "releases" in draws.covariates:
        fitted = np.asarray(draws.covariates["releases"], dtype=float)
        if releases is not None and (differ := ~np.isclose(fitted, columns["releases"])).any():
            raise InputError(
                f"{model.label} was fitted to other releases than the projection's, in broods "
                f"{year_spans(draws.years[differ])}. Use one series, in one unit, for both."
            )
        columns["releases"] = fitted
    return columns


def _delta_terms(draws: DeltaDraws, stocks: Sequence[str], omega: np.ndarray) -> dict[str, Any]:
    each = [draws.total_mortality(stock).T for stock in stocks]
    shared = all(np.array_equal(each[0], other, equal_nan=True) for other in each[1:])
    mortality = np.stack(each[:1] if shared else each, axis=1)
    regions = {draws.regions[draws.stocks.index(stock)] for stock in stocks}
    baseline = np.any([(draws.mu[region] == 0).all(axis=0) for region in regions], axis=0)
    return {
        "shift": draws.delta.T[:, None, :] - mortality,
        "extra": mortality + np.log(omega)[:, None, None],
        "baseline": baseline,
        "extra_is_level": bool(draws.x.any() or not baseline.any()),
        "yearly_mu": not any(_repeats(draws.mu[region]) for region in regions),
    }


def _repeats(mu: np.ndarray) -> bool:
    """Whether two estimated years have the same mu in draws that differ, as in a fit by periods."""
    estimated = mu[0, np.ptp(mu, axis=0) > 0]
    return len(np.unique(estimated)) < len(estimated)


def _alpha_terms(draws: AlphaDraws, columns: dict[str, np.ndarray]) -> dict[str, Any]:
    has_step = "step" in draws.coefficients
    step = draws.coefficients["step"] if has_step else np.zeros(len(draws.sigma))
    step_off = 1 - np.asarray(draws.covariates["step"]) if has_step else np.zeros(len(draws.years))
    # The step is on in the future, even for a reference year from before it.
    alpha = draws.alpha + np.outer(step, step_off)
    shift = np.log(columns["direct_survival"]) - alpha + draws.year_residual
    return {
        "shift": shift.T[:, None, :],
        "extra": np.broadcast_to(step, (len(draws.years), 1, len(step))),
        "baseline": step_off > 0,
        "has_step": has_step,
        "release_effect": draws.coefficients.get("releases"),
    }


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
