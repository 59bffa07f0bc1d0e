"""The explanations of extra mortality. Each says how it departs from the reference year's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.histories.history import Columns, History, held_at_floor
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.actions import Checked
from lifecycle.projection.scenarios.conditions import Conditions, Stream
from lifecycle.projection.scenarios.operations import River, condition_key
from lifecycle.support.settings import Year, YearSpan

Rule = Callable[[Conditions], ArrayLike]


class Persistent(Checked):
    """Extra mortality is here to stay, whatever is done: lambda[y] = lambda[r], and the step stays on.

    Examples
    --------
    >>> from lifecycle.projection import Persistent
    >>> Persistent().kind
    'persistent'
    """

    kind: Literal["persistent"] = "persistent"

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        """The rule for one model, once it is clear that the model's data can support it."""
        return _Unchanged()


class Hydro(Checked):
    """Extra mortality, or the step effect, is proportional to in-river mortality 1 - V.

    Parameters
    ----------
    floor : float
        The lowest lambda of a Delta model. `Outcomes.floored` says how often it was reached.
    extra_mortality : float, optional
        The level of in-river extra mortality, 1 - lambda, over the reference years, as tagged fish may give it. It
        stands in for the fit's own level in what a change of V removes; past survival stays as fitted.

    Examples
    --------
    >>> from lifecycle.projection import Hydro
    >>> Hydro().floor
    0.001
    """

    kind: Literal["hydro"] = "hydro"
    floor: float = Field(default=0.001, gt=0, lt=1)
    extra_mortality: float | None = Field(default=None, ge=0, lt=1)

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        past = history.at(reference_years)
        shift = None
        if self.extra_mortality is None:
            history.require_level()
        else:
            shift = (-np.log1p(-self.extra_mortality) - past.extra.mean(axis=0)).astype(FISH)
        survival = past.require("inriver_survival")
        if (survival == 1).any():
            raise InputError(
                "It divides by in-river mortality, which is 0 in "
                f"{year_spans(reference_years[survival == 1])}. Choose other reference years."
            )
        return _ScaledByRiver(self.floor, shift)


class RegimeShift(Checked):
    """Climate alternates between good and poor phases, whatever is done.

    In good phases the Delta model takes lambda from `good_years`, and the Alpha model's step is off. A basin
    fit, a curve or an IPM moves its mean to that of `good_years`, unless it has a step.

    Parameters
    ----------
    good_from : int
        A brood year that begins a good phase.
    phase_years : int
        The length of each phase.
    good_years : (int, int), optional
        The first and last brood year of a past good phase. A model without a step needs them.

    Examples
    --------
    >>> from lifecycle.projection import RegimeShift
    >>> RegimeShift(good_from=2005, good_years=(1952, 1969)).phase_years
    30
    """

    kind: Literal["regime_shift"] = "regime_shift"
    good_from: Year
    phase_years: int = Field(default=30, ge=1, le=1000)
    good_years: YearSpan | None = None

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        return _GoodPhases(self.good_from, self.phase_years, history.good_past(self.good_years, reference_years))


class Hatchery(Checked):
    """Extra mortality rises with hatchery releases, by a slope that each replicate draws.

    Without `slope`, Alpha uses b4, which is added to the fit if need be, and Delta regresses each draw's extra
    mortality on releases. Other fits use their covariate named `releases`.

    Parameters
    ----------
    form : {'log', 'linear'}
        Whether -ln lambda is linear in releases, or 1 - lambda as in the PATH memo. For Delta only.
    years : (int, int), optional
        The first and last brood year of Delta's regression; by default the reference years.
    detrend : bool
        Whether the slope is estimated beside a trend in time.
    slope : float, optional
        An assumed slope, per unit of releases, in place of the estimate.
    slope_se : float
        Its standard error.
    floor : float
        The lowest lambda of the linear form.

    Examples
    --------
    >>> from lifecycle.projection import Hatchery
    >>> Hatchery(slope=0.02, slope_se=0.01).form
    'log'
    """

    kind: Literal["hatchery"] = "hatchery"
    form: Literal["log", "linear"] = "log"
    years: YearSpan | None = None
    detrend: bool = True
    slope: float | None = None
    slope_se: float = Field(default=0.0, ge=0)
    floor: float = Field(default=0.001, gt=0, lt=1)

    @model_validator(mode="after")
    def _error_has_slope(self) -> Self:
        if self.slope_se and self.slope is None:
            raise ValueError("give slope as well as slope_se")
        return self

    def bind(self, history: History, reference_years: np.ndarray, seed: int) -> Rule:
        linear = self.form == "linear" and "form" not in history.unused_keys
        if self.slope is None:
            years = history.within(self.years) if self.years else reference_years
            slope = history.release_slope(years, linear=linear, detrend=self.detrend, seed=Stream.SLOPE.seed(seed))
        elif self.form == "linear" and not linear:
            raise InputError(f"A slope of the linear form does not apply to {history.model} models. Use the log form.")
        else:
            slope = Stream.SLOPE.generator(seed).normal(self.slope, self.slope_se, (1, len(history.sigma)))
        past = history.at(reference_years)
        past.require("releases")
        if linear:
            past.require("direct_survival")
        return ReleaseEffect(slope.astype(FISH), self.floor if linear else None)


class Delayed(Checked):
    """Delayed (latent) mortality as measured: an action's `conditions` also change in-river fish's later survival.

    Parameters
    ----------
    sar_model : str, optional
        The name, among the projection's `sar_models`, of the fit that gives the conditions' whole effect on SARs.
        By default it is that of `Design.operations`, which always gives their direct part.

    Examples
    --------
    >>> from lifecycle.projection import Delayed
    >>> Delayed(sar_model="hatchery fish").kind
    'delayed'
    """

    kind: Literal["delayed"] = "delayed"
    sar_model: str | None = None

    def rule(self, river: River | None, conditions: Sequence[str]) -> Rule:
        """For the conditions that the actions state."""
        if river is None:
            raise InputError("It needs a fit of tagged stocks. Name one in the projection's `operations`.")
        name = self.sar_model or river.settings.sar_model
        river.tagged.fit(name)  # a wrong name is refused even if no action needs it
        slopes = {one: river.tagged.slope(name, one) - river.direct[one] for one in conditions}
        return _DelayedEffect({one: slope.astype(FISH) for one, slope in slopes.items()})


BUILT_IN = (Persistent, Hydro, RegimeShift, Hatchery, Delayed)
KINDS = tuple(kind.model_fields["kind"].default for kind in BUILT_IN)
Hypothesis = Persistent | Hydro | RegimeShift | Hatchery | Delayed | Rule


def unused_keys(hypothesis: Hypothesis, histories: Sequence[History]) -> list[str]:
    """The keys that were changed from their defaults, and have no effect on any of these models."""
    if not isinstance(hypothesis, BUILT_IN):
        return []
    unused = frozenset.intersection(*(history.unused_keys for history in histories))
    if isinstance(hypothesis, Hatchery) and hypothesis.slope is not None:
        unused |= {"years", "detrend"}
    if isinstance(hypothesis, Hatchery) and hypothesis.form == "log":
        unused |= {"floor"}
    return [key for key in hypothesis.model_dump(exclude_defaults=True) if key in unused]


@dataclass(frozen=True)
class _Unchanged:
    """The rule of `Persistent`."""

    def __call__(self, conditions: Conditions) -> ArrayLike:
        return 0.0


@dataclass(frozen=True, eq=False)
class _ScaledByRiver:
    """The rule of `Hydro`."""

    floor: float
    shift: np.ndarray | None  # stock x replicate: from the fit's level of extra mortality to a stated one

    def __call__(self, conditions: Conditions) -> ArrayLike:
        history = conditions._chance.history
        # relief = 1 - (1 - V[y]) / (1 - V[r])
        if conditions._future.drawn:
            before = conditions.past("inriver_survival")
            relief = (conditions.future("inriver_survival") - before) / np.maximum(1 - before, np.finfo(FISH).eps)
        else:
            before = history.columns["inriver_survival"]
            after = conditions._future.columns["inriver_survival"]
            relief = conditions._chance.at_reference_years((after - before) / (1 - before))
        extra = conditions.extra_mortality
        if self.shift is not None:
            extra = extra + self.shift
        added, conditions._floored = history.relieved(extra, relief, self.floor)
        return added


@dataclass(frozen=True, eq=False)
class _GoodPhases:
    """The rule of `RegimeShift`."""

    good_from: int
    phase_years: int
    past: History | None  # what good phases are drawn from; None if they have no extra mortality

    def __call__(self, conditions: Conditions) -> ArrayLike:
        good = (conditions.brood_year - self.good_from) // self.phase_years % 2 == 0
        if self.past is None:
            return -conditions.extra_mortality * good
        return conditions._chance.change_in_good_phases(self.past) * good


@dataclass(frozen=True, eq=False)
class _DelayedEffect:
    """The rule of `Delayed`."""

    slopes: Columns  # b - c of each condition, by replicate

    def __call__(self, conditions: Conditions) -> ArrayLike:
        future = conditions._future
        if not future.conditions or future.drawn is None:
            return 0.0
        log_lambda = sum(self.slopes[name] * conditions._change(condition_key(name)) for name in future.conditions)
        barged = future.drawn.pick("transported", conditions._chance.reference)
        d = future.drawn.pick("d", conditions._chance.reference)
        # Only the fish that stayed in the river are affected. This is their share of the adults.
        in_river = (1 - barged) / (np.where(barged == 0, 0, d * barged) + 1 - barged)
        return -np.log1p(in_river * np.expm1(log_lambda))


@dataclass(frozen=True, eq=False)
class ReleaseEffect:
    """The rule of `Hatchery`."""

    slope: np.ndarray  # stock x replicate
    floor: float | None  # of the linear form

    def __call__(self, conditions: Conditions) -> ArrayLike:
        effect = self.slope * conditions._change("releases")
        if self.floor is None:
            return effect
        inverse = np.exp(conditions.extra_mortality)
        effect, conditions._floored = held_at_floor(1 - effect * inverse, inverse, self.floor)
        return effect
