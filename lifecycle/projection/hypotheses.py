"""The four explanations of extra mortality. Each says how it departs from the reference year's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.actions import Checked
from lifecycle.projection.conditions import Conditions, Stream, pick, require
from lifecycle.projection.engine import FISH
from lifecycle.projection.history import History
from lifecycle.settings import Year, YearSpan

Rule = Callable[[Conditions], ArrayLike]

_FEWEST_SLOPE_YEARS = 6


class Persistent(Checked):
    """Extra mortality is here to stay, whatever is done: lambda[y] = lambda[r], and the step stays on."""

    kind: Literal["persistent"] = "persistent"

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        """The rule for one model, once it is clear that the model's data can support it."""
        return _Unchanged()


class Hydro(Checked):
    """Extra mortality, or the step effect, is proportional to in-river mortality 1 - V."""

    kind: Literal["hydro"] = "hydro"
    floor: float = Field(default=0.001, gt=0, lt=1)  # the lowest lambda

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        _require_step(history)
        survival = require(history.at(reference_years), "inriver_survival")
        if (survival == 1).any():
            raise InputError(
                "It divides by in-river mortality, which is 0 in "
                f"{year_spans(reference_years[survival == 1])}. Choose other reference years."
            )
        return _ScaledByRiver(self.floor)


class RegimeShift(Checked):
    """Climate cycles between good and poor phases of `phase_years` each; a good one begins with `good_from`.

    In good phases the Delta model takes lambda from `good_years`, and the Alpha model's step is off.
    """

    kind: Literal["regime_shift"] = "regime_shift"
    good_from: Year  # a brood year
    phase_years: int = Field(default=30, ge=1, le=1000)
    good_years: YearSpan | None = None

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        _require_step(history)
        if history.is_alpha:
            return _GoodPhases(self.good_from, self.phase_years)
        if self.good_years is None:
            raise InputError("It needs good_years, the past broods whose lambda holds in good phases.")
        require(history.at(reference_years), "direct_survival")
        good = history.at(history.within(self.good_years))
        if not len(good.years):
            raise InputError(
                f"No brood in good_years {self.good_years[0]}-{self.good_years[1]} has both an estimate and "
                f"passage; {year_spans(history.years[history.usable()])} do. Choose among them, or leave it "
                "out."
            )
        return _GoodPhases(self.good_from, self.phase_years, good.years, good.extra)


class Hatchery(Checked):
    """Extra mortality rises with hatchery releases, by a slope that each replicate draws.

    Without `slope`, Alpha uses b4, which is added to the fit if need be, and Delta regresses each draw's
    extra mortality on releases over `years` (default: the reference years). `form="linear"` is the memo's: 1
    - lambda, not -ln lambda, is linear in releases. It applies to the Delta model only.
    """

    kind: Literal["hatchery"] = "hatchery"
    form: Literal["log", "linear"] = "log"
    years: YearSpan | None = None
    detrend: bool = True
    slope: float | None = None  # per unit of releases
    slope_se: float = Field(default=0.0, ge=0)
    floor: float = Field(default=0.001, gt=0, lt=1)

    @model_validator(mode="after")
    def _error_has_slope(self) -> Self:
        if self.slope_se and self.slope is None:
            raise ValueError("give slope as well as slope_se")
        return self

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        linear = self.form == "linear" and not history.is_alpha
        if history.is_alpha and self.slope is not None and self.form == "linear":
            raise InputError("A slope of the linear form does not apply to the Alpha model. Use the log form.")
        if self.slope is not None:
            slope = Stream.SLOPE.generator(seed).normal(self.slope, self.slope_se, (1, len(history.sigma)))
        elif not history.is_alpha:
            slope = self._estimated(history.at(history.within(self.years) if self.years else reference_years), seed)
        elif history.release_effect is not None:
            slope = history.release_effect[None, :]
        else:
            require(history, "releases")
            raise InputError("It needs b4, and the draws have no releases term. Fit with releases, or give slope.")
        for column in ("releases", "direct_survival") if linear else ("releases",):
            require(history.at(reference_years), column)
        return ReleaseEffect(slope.astype(FISH), self.floor if linear else None)

    def _estimated(self, past: History, seed: int) -> np.ndarray:
        from lifecycle.hypotheses.slopes import slope_draws

        if not past.yearly_mu:
            raise InputError("Its slope needs a mu for each year, and the fit has mu_periods. Refit, or give slope.")
        past = past.at(past.years[~past.baseline])  # mu is assumed there, and would pull the slope towards 0
        require(past, "direct_survival")
        releases = require(past, "releases")
        if len(past.years) < _FEWEST_SLOPE_YEARS or np.ptp(releases) == 0:
            raise InputError(
                f"Its slope needs at least {_FEWEST_SLOPE_YEARS} broods with an estimated mu and differing releases, "
                f"and has {year_spans(past.years)}. Widen its `years`, or give slope."
            )
        extra = past.extra.astype(float).transpose(1, 2, 0)
        values = -np.expm1(-extra) if self.form == "linear" else extra
        draw = partial(slope_draws, seed=Stream.SLOPE.seed(seed), detrend=self.detrend)
        return np.array([draw(stock, releases, past.years).total for stock in values])


BUILT_IN = (Persistent, Hydro, RegimeShift, Hatchery)
KINDS = tuple(kind.model_fields["kind"].default for kind in BUILT_IN)
Hypothesis = Persistent | Hydro | RegimeShift | Hatchery | Rule


def _require_step(history: History) -> None:
    if history.is_alpha and not history.has_step:
        raise InputError("It acts on the step, and the fit has none. Fit with step_from, or leave it out.")


@dataclass(frozen=True)
class _Unchanged:
    def __call__(self, conditions: Conditions) -> ArrayLike:
        return 0.0


@dataclass(frozen=True)
class _ScaledByRiver:
    floor: float

    def __call__(self, conditions: Conditions) -> ArrayLike:
        before = conditions._chance.history.columns["inriver_survival"]
        relief = conditions._drawn((conditions._future.columns["inriver_survival"] - before) / (1 - before))
        if conditions.model == "alpha":
            return -conditions.extra_mortality * relief
        # lambda[y] - lambda[r] = (1 - lambda[r]) relief, where relief = 1 - (1 - V[y]) / (1 - V[r]).
        inverse = np.exp(conditions.extra_mortality)
        return _floored(conditions, 1 + (inverse - 1) * relief, inverse, self.floor)


@dataclass(frozen=True, eq=False)
class _GoodPhases:
    good_from: int
    phase_years: int
    years: np.ndarray | None = None
    extra: np.ndarray | None = None

    def __call__(self, conditions: Conditions) -> ArrayLike:
        good = (conditions.brood_year - self.good_from) // self.phase_years % 2 == 0
        if self.years is None or self.extra is None:
            return -conditions.extra_mortality * good
        drawn = conditions._chance.draw_years(self.years, Stream.GOOD_YEARS)
        return (pick(self.extra, drawn) - conditions.extra_mortality) * good


@dataclass(frozen=True, eq=False)
class ReleaseEffect:
    slope: np.ndarray  # stock x replicate
    floor: float | None  # of the linear form

    def __call__(self, conditions: Conditions) -> ArrayLike:
        added = conditions._future.columns["releases"] - conditions._chance.history.columns["releases"]
        effect = self.slope * conditions._drawn(added)
        if self.floor is None:
            return effect
        inverse = np.exp(conditions.extra_mortality)
        return _floored(conditions, 1 - effect * inverse, inverse, self.floor)


def _floored(conditions: Conditions, ratio: np.ndarray, inverse: np.ndarray, floor: float) -> np.ndarray:
    """-ln(lambda[y] / lambda[r]) from that ratio and 1 / lambda[r]. The floor is at most lambda[r]."""
    lowest = np.minimum(floor * inverse, 1)
    conditions._floored = np.count_nonzero(ratio < lowest) / ratio.size
    return -np.log(np.maximum(ratio, lowest))
