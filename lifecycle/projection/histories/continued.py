"""Fits whose own equations are run on from their last year: the basin model, the IPM and a single curve.

Least-squares fits replay each reference year's effect. Here the effects go on as processes, and the reference years
set their long-run means and supply passage and covariates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.histories.history import Columns, History, covariate_key, system_survival
from lifecycle.projection.histories.processes import AgeSpread, Ar1
from lifecycle.projection.histories.start import Start
from lifecycle.projection.running.engine import FISH, Population
from lifecycle.projection.scenarios.conditions import Chance, Stream, pick
from lifecycle.projection.scenarios.design import MAX_STOCK_YEARS, Design
from lifecycle.support.seeds import random_generator

# A basin's stock that has lately done better or worse than its curve goes on doing so for a while. Both numbers were
# chosen by hindcasts (docs/reference/hindcasts.md).
ERROR_BROODS, ERROR_KEPT = 5, 0.9


@dataclass(frozen=True, eq=False)
class Terms:
    """A fit's covariates, with any trends and steps after them. A positive effect is more mortality."""

    values: Columns  # each covariate by brood year, in its own units; NaN where the fit had none
    design: np.ndarray  # brood year x term, as fitted
    scales: np.ndarray  # by term: its own units in one unit of `design`
    effects: np.ndarray  # replicate x term
    stocks: np.ndarray  # stock x term: 1 where it acts
    on_mu: np.ndarray | float = 0.0  # by term: 1 where it acts through mu
    later: np.ndarray | None = None  # as `design`, for the broods after the fitted ones; NaN where not on record

    def of(self, stocks: list[int]) -> Self:
        """For these stocks, with one row for them all if they agree."""
        rows = self.stocks[stocks]
        return replace(self, stocks=rows[:1] if (rows == rows[0]).all() else rows)

    def mortality(self, share: np.ndarray | float = 1.0) -> np.ndarray:
        """Brood year x stock x replicate."""
        return np.asarray((self.design[:, None] * self.stocks * share) @ self.effects.T)

    def per_unit(self) -> Columns:
        """Each covariate's effect, as stock x replicate."""
        effects = (self.stocks[:, None] * self.effects / self.scales).astype(FISH)
        return {name: effects[..., k].copy() for k, name in enumerate(self.values)}


@dataclass(frozen=True, eq=False)
class LastStates:
    """Where a state-space fit ends. The oldest age is first."""

    spawners: np.ndarray  # brood x stock x replicate, from the oldest age back; hatchery fish at what they are worth
    at_sea: np.ndarray  # year ahead x age x stock x replicate: from the broods that have begun to return
    mean_shares: np.ndarray  # age x stock
    ages: AgeSpread
    success: np.ndarray | float = 1.0

    def of(self, stocks: list[int]) -> Self:
        spawners, at_sea = self.spawners[:, stocks].astype(FISH), self.at_sea[:, :, stocks].astype(FISH)
        return type(self)(spawners, at_sea, self.mean_shares[:, stocks], self.ages.of(stocks), self.success)

    def by_brood(self) -> np.ndarray:
        """`at_sea` as brood x age x stock x replicate, from the oldest brood."""
        fish = np.zeros_like(self.at_sea)
        for brood, age in zip(*np.tril_indices(len(fish)), strict=True):
            fish[brood, age] = self.at_sea[brood - age, age]
        return fish

    def population(self) -> Population:
        recruits, ages = np.full_like(self.spawners, np.nan), np.zeros(self.spawners.shape[:2], FISH)
        recruits[: len(self.at_sea)] = self.by_brood().sum(axis=1)
        ages[: len(self.mean_shares)] = self.mean_shares
        return Population(ages, self.spawners, recruits, success=self.success)


@dataclass(frozen=True, eq=False)
class ContinuedDraws:
    """One joint draw for each replicate. ln R = a + ln S - crowding(b S) + year effect - mu - covariates + e."""

    stocks: tuple[str, ...]
    years: np.ndarray  # the fitted broods
    a: np.ndarray  # replicate x stock
    b: np.ndarray  # replicate x stock
    sigma: np.ndarray
    year_effect: Ar1
    terms: Terms
    distinct: int  # draws; replicates share them if there are fewer
    states: LastStates | None = None  # without them, the start is read from a brood table
    mu: dict[str, Ar1] = field(default_factory=dict)  # by region
    regions: tuple[str, ...] = ()  # by stock
    baseline: np.ndarray | bool = False  # by brood: whether mu is taken to average 0 there
    offset: np.ndarray | float = 0.0  # by brood: ln system survival
    hatchery: np.ndarray | None = None  # brood x stock: spawners of that origin, as posterior means
    losses: frozenset[str] | None = None  # those that recruits are counted before, if the fit knows
    ended_early: dict[str, int] = field(default_factory=dict)  # stocks, with their last years
    share_cut: float = 0.0  # of the fit's draws, which could not be projected
    recent_errors: np.ndarray | None = None  # stock x replicate: the mean e of the last broods, which fades

    def fitted_effects(self, stock: int) -> np.ndarray:
        """All that each fitted brood's year added to one stock's ln R, as brood x replicate."""
        effects = self.year_effect.past - self.terms.of([stock]).mortality()[:, 0] + np.reshape(self.offset, (-1, 1))
        return np.asarray(effects - self.mu[self.regions[stock]].past if self.mu else effects)


def spread_over(count: int, available: int, seed: int) -> np.ndarray:
    """The draw that each replicate takes. Those that share one are neighbours, and so in one batch."""
    return random_generator(seed, 0).permutation(available)[np.arange(count) * available // count]


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuedHistory(History):
    """`shift` is what covariates and an offset add. `extra` is -ln(lambda) with a mu; without, it is the effect of a
    covariate named `step` or else the year effect with its sign turned, which has no level."""

    replays = False

    year_effect: Ar1
    mu: tuple[Ar1, ...]  # of the projected regions
    region_of: np.ndarray  # by stock, or one for all: its place in `mu`
    terms: Terms
    has_step: bool
    states: LastStates | None
    hatchery: np.ndarray | None
    losses: frozenset[str] | None
    distinct: int
    ended_early: dict[str, int]
    share_cut: float
    recent_errors: np.ndarray | None

    @staticmethod
    def _releases(label: str, draws: ContinuedDraws, stated: pd.Series | None) -> Columns:
        values = draws.terms.values
        columns = History._releases(label, draws, stated)
        if "releases" in values:
            columns = History._as_fitted(label, draws.years, values["releases"], columns)
        return columns | {covariate_key(name): column for name, column in values.items()}

    @staticmethod
    def _terms(
        draws: ContinuedDraws, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        chosen = [draws.stocks.index(stock) for stock in stocks]
        terms, years = draws.terms.of(chosen), draws.years
        regions, region_of = np.unique([draws.regions[i] for i in chosen if draws.mu], return_inverse=True)
        mu, region_of = tuple(draws.mu[name] for name in regions), region_of if len(regions) > 1 else np.zeros(1, int)
        explained, effects, baseline = terms.mortality(), terms.per_unit(), np.full(len(years), draws.baseline)
        log_omega = np.log(np.atleast_2d(system_survival(drawn or columns))).T[:, None, :]
        has_step = not mu and bool(np.isin(terms.values.get("step", np.nan), (0, 1)).all())
        if mu:
            extra = _mortality([one.past for one in mu], region_of) + terms.mortality(terms.on_mu) + log_omega
        elif has_step:  # it is on in the future, even for a reference year from before it
            extra, baseline = np.broadcast_to(effects["step"], explained.shape), terms.values["step"] == 0
            explained = explained + baseline[:, None, None] * extra
            del effects["step"]
            terms = replace(terms, later=None)
        else:
            extra = explained - draws.year_effect.past[:, None]
        for process in (draws.year_effect, *mu):
            if process.informed is not None:
                explained[~process.informed] = np.nan
        return {
            "shift": np.reshape(draws.offset, (-1, 1, 1)) - explained,
            "extra": extra,
            "baseline": baseline,
            "extra_is_level": not np.any(draws.baseline),
            "effects": effects,
            "year_effect": draws.year_effect,
            "mu": mu,
            "region_of": region_of,
            "terms": terms,
            "has_step": has_step,
            "states": draws.states and draws.states.of(chosen),
            "hatchery": None if draws.hatchery is None else draws.hatchery[:, chosen],
            "losses": draws.losses,
            "distinct": min(draws.distinct, count),
            "ended_early": {stock: year for stock, year in draws.ended_early.items() if stock in stocks},
            "share_cut": draws.share_cut,
            "recent_errors": None if draws.recent_errors is None else draws.recent_errors[chosen].astype(FISH),
        }

    @staticmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None) -> Any:
        raise InputError("Only a Delta or Alpha model can be fitted again to a brood table.")

    @property
    def unused_keys(self) -> frozenset[str]:
        """The hatchery slope is a covariate's, and only a mu has a lambda."""
        unused = {"years", "detrend"} if self.mu else {"years", "detrend", "floor", "form"}
        return frozenset(unused | {"good_years"} if self.has_step else unused)

    @property
    def pairs_by_rank(self) -> bool:
        """Whether mu holds the passage that actions change, so that a brood's reference year has to suit its mu."""
        return bool(self.mu) and self.has_passage

    @property
    def uses_blocks(self) -> bool:
        return not self.pairs_by_rank and bool(self.shift.any() or self.has_passage)

    @property
    def uses_reference_years(self) -> bool:
        return not self.year_effect.walks or bool(self.terms.values)

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> Chance:
        return ContinuedChance(self, brood_years, block_years, seed)

    def own_population(self, start: Start, design: Design) -> Population | None:
        if self.states is None:
            if start.first_year <= (last := self.year_effect.years[-1]):
                raise InputError(f"{self.label} is fitted up to the brood of {last}. Set first_year after that.")
            return None
        arrays = 3 + len(self.states.mean_shares)
        if self.a.size * design.years * arrays > 3 * MAX_STOCK_YEARS:
            most = 3 * MAX_STOCK_YEARS // (arrays * design.years * len(self.a))
            raise InputError(f"{self.label} draws every brood's ages, so it has room for {most:,} replicates at most.")
        expanded = design.recruits_expanded and design.adults.upstream_survival is not None
        if "upstream_survival" in (self.losses or ()) and not expanded:
            raise InputError(
                f"{self.label} counts recruits before their loss upstream, so a projection without it would have too "
                "many spawners. Set recruits_expanded to true, and give adults.upstream_survival (1 for no loss)."
            )
        return self.states.population()

    @property
    def had_hatchery(self) -> bool:
        return self.hatchery is not None and bool((self.hatchery[self._rows] > 0).any())

    @property
    def _rows(self) -> np.ndarray:
        """The places of `years` among all the fitted broods."""
        return np.searchsorted(self.year_effect.years, self.years)

    def past_hatchery(self) -> np.ndarray:
        if self.hatchery is None:
            return super().past_hatchery()
        fish = self.hatchery[self._rows]
        if np.isnan(fish).all(axis=0).any():
            raise InputError(
                f"{self.label}: a stock has no counts in the reference years {year_spans(self.years)}, so its "
                "hatchery_spawners cannot be a multiple of those. Give numbers of fish."
            )
        return np.nanmean(fish, axis=0)[:, None]

    def require_level(self) -> None:
        if not self.mu and not self.has_step:
            raise InputError(
                "It scales the level of extra mortality, which this fit cannot tell from productivity. That needs "
                "downriver stocks in a basin fit, or a covariate named step that goes from 0 to 1."
            )

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        return (-extra * relief, 0.0) if self.has_step else super().relieved(extra, relief, floor)

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> History | None:
        if self.has_step:
            return None
        if self.year_effect.walks:
            raise InputError("A random walk has no mean for good years to move. Fit another process, or leave it out.")
        return super().good_past(span, reference_years)

    def release_slope(self, years: np.ndarray, *, linear: bool, detrend: bool, seed: int) -> np.ndarray:
        """Draws of mu are shrunk towards a model without releases, so a regression on them would be too flat."""
        if "releases" not in self.effects:
            raise InputError("It needs the fit's effect of releases. Fit a covariate named releases, or give slope.")
        if linear:
            raise InputError("The fit's effect of releases is on the log scale. Use the log form, or give slope.")
        return self.effects["releases"]

    def share_reversed(self) -> float:
        return super().share_reversed() if self.mu else 0.0


def _mortality(by_region: Sequence[np.ndarray], region_of: np.ndarray) -> np.ndarray:
    """From each region's brood x replicate to brood x stock x replicate."""
    return np.stack(by_region, axis=1).take(region_of, axis=1)


@dataclass(frozen=True, eq=False)
class ContinuedChance(Chance):
    history: ContinuedHistory

    @cached_property
    def year_effect(self) -> np.ndarray:
        return self._run_on(self.history.year_effect, 0)[:, None]

    @cached_property
    def mu(self) -> list[np.ndarray]:
        return [self._run_on(process, number) for number, process in enumerate(self.history.mu, 1)]

    def _run_on(self, process: Ar1, number: int) -> np.ndarray:
        rng = random_generator(Stream.YEAR_EFFECTS.seed(self.seed), number)
        return process.like(self.history.years).over(self.brood_years, rng)

    @cached_property
    def reference(self) -> np.ndarray:
        """A brood whose mu is among the worst tenth takes a year that was, and so its passage.

        With a year drawn at random, an action that fixes passage would add its variation to mu, not remove it.
        """
        from scipy.special import ndtr

        years, processes = self.history.years, self.history.mu
        if not self.history.pairs_by_rank:
            return self.draw_years(years, Stream.REFERENCE_YEARS)
        gap = np.sum(self.mu, axis=0) - np.sum([one.like(years).mean for one in processes], axis=0)
        spread = np.sqrt(np.sum([one.sigma**2 / (1 - one.rho**2) for one in processes], axis=0))
        share_below = ndtr(gap / np.maximum(spread, np.finfo(FISH).eps))
        rank = np.minimum((share_below * len(years)).astype(np.intp), len(years) - 1)
        order = np.sum([one.at(years) for one in processes], axis=0).argsort(axis=0, kind="stable")
        return np.take_along_axis(order, rank, axis=0)

    def _extra(self) -> np.ndarray:
        history = self.history
        if history.has_step:
            return super()._extra()
        if history.mu:
            past = _mortality([one.at(history.years) for one in history.mu], history.region_of)
            future = _mortality(self.mu, history.region_of)
        else:
            past, future = -history.year_effect.at(history.years)[:, None], -self.year_effect
        return future + pick((history.extra - past).astype(FISH), self.reference)

    def change_in_good_phases(self, past: History) -> np.ndarray:
        """The mean moves to that of the good years, and the runs of good and bad years stay."""
        return past.extra.mean(axis=0, keepdims=True) - self.history.extra.mean(axis=0, keepdims=True)

    @cached_property
    def productivity(self) -> np.ndarray:
        values = self._replayed()
        values += self.year_effect
        if self.mu:
            values -= _mortality(self.mu, self.history.region_of)
        if (errors := self.history.recent_errors) is not None:
            for brood, ahead in zip(values, self.brood_years - self.history.year_effect.years[-1], strict=True):
                if ahead > 0:
                    brood += ERROR_KEPT ** int(ahead) * errors
        self._use_own_covariates(values)
        return values

    def _use_own_covariates(self, productivity: np.ndarray) -> None:
        """For the broods that went to sea before the start, and so are beyond any action, where they are on record."""
        history, terms = self.history, self.history.terms
        if terms.later is None or history.states is None:
            return
        gone = range(len(history.states.at_sea), len(history.states.spawners) - history.smolt_age)
        for brood, own in zip(gone, terms.later, strict=False):
            above = np.nan_to_num(own - terms.design[history._rows[self.reference[brood]]])
            productivity[brood] -= terms.stocks @ (above * terms.effects).T

    @cached_property
    def ages(self) -> np.ndarray | None:
        if (states := self.history.states) is None:
            return None
        known, rng = states.by_brood(), Stream.AGES.generator(self.seed)
        shares = np.empty((len(self.brood_years), *known.shape[1:]), FISH)
        shares[: len(known)] = known / np.maximum(known.sum(axis=1, keepdims=True), np.finfo(FISH).tiny)
        for brood in shares[len(known) :]:
            brood[:] = states.ages.draw(rng)
        return shares
