"""What is shared by the fits whose own equations are run on from their last year: a curve, the IPM and the basin model.

Least-squares fits replay each reference year's effect. Here the effects go on as processes, and the reference years
set their long-run means and supply passage and covariates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.projection.histories.covariates import CovariateEffects
from lifecycle.projection.histories.extra_mortality import (
    ExtraMortalityForm,
    PastMortality,
    StepMortality,
    YearEffectMortality,
)
from lifecycle.projection.histories.history import Columns, History, covariate_key, log_system_survival
from lifecycle.projection.histories.processes import Ar1
from lifecycle.projection.scenarios.conditions import Chance, Stream
from lifecycle.support.seeds import random_generator


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuedDraws:
    """One joint draw for each replicate. ln R = ln f(S; a, b) + year effect + offset - covariates + e."""

    stocks: tuple[str, ...]
    years: np.ndarray  # the fitted broods
    a: np.ndarray  # replicate x stock: ln(alpha)
    b: np.ndarray  # replicate x stock: beta
    sigma: np.ndarray  # by replicate: the SD of e
    year_effect: Ar1
    covariates: CovariateEffects
    offset: np.ndarray | float = 0.0  # by brood: ln system survival
    baseline: np.ndarray | bool = False  # by brood: whether extra mortality is taken to average 0 there
    # The rest are for the caveats.
    distinct: int  # draws; replicates share them if there are fewer
    share_cut: float = 0.0  # of the fit's draws, which could not be projected
    losses: frozenset[str] | None = None  # those that recruits are counted before, if the fit knows
    ended_early: dict[str, int] = field(default_factory=dict)  # stocks, with their last years

    def mortality_form(self, stocks: list[int]) -> ExtraMortalityForm:
        """What stands for the extra mortality of these stocks."""
        step = self.covariates.values.get("step")
        if step is not None and np.isin(step, (0, 1)).all():
            return StepMortality()
        return YearEffectMortality()


def spread_over(count: int, available: int, seed: int) -> np.ndarray:
    """The draw that each replicate takes. Those that share one are neighbours, and so in one batch."""
    shuffled = random_generator(seed, 0).permutation(available)
    return shuffled[np.arange(count, dtype=np.int64) * available // count]


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuedHistory(History):
    """`shift` is what covariates and an offset add, and `extra` is as `mortality` says."""

    replays = False

    year_effect: Ar1
    covariates: CovariateEffects
    mortality: ExtraMortalityForm
    # As in `ContinuedDraws`.
    distinct: int
    share_cut: float
    losses: frozenset[str] | None
    ended_early: dict[str, int]

    @classmethod
    def _other_columns(cls, label: str, draws: ContinuedDraws, releases: pd.Series | None) -> Columns:
        covariates = draws.covariates.values
        columns = super()._other_columns(label, draws, releases)
        if "releases" in covariates:
            columns = cls._fitted_releases(label, draws.years, covariates["releases"], columns)
        return columns | {covariate_key(name): values for name, values in covariates.items()}

    @classmethod
    def _own_fields(
        cls, draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        chosen = [draws.stocks.index(stock) for stock in stocks]
        covariates = draws.covariates.of(chosen)
        mortality = draws.mortality_form(chosen)
        past = PastMortality(
            covariates=covariates,
            explained=covariates.mortality(),
            effects=covariates.per_unit(),
            baseline=np.full(len(draws.years), draws.baseline),
            log_omega=log_system_survival(drawn or columns),
            year_effect=draws.year_effect.past[:, None],
        )
        extra = mortality.fitted(past)
        past = mortality.for_the_future(past)

        shift = np.reshape(draws.offset, (-1, 1, 1)) - past.explained
        for process in (draws.year_effect, *mortality.processes):
            if process.informed is not None:
                shift[~process.informed] = np.nan  # such a brood cannot be a reference year
        return {
            "shift": shift,
            "extra": extra,
            "baseline": past.baseline,
            "extra_is_level": not np.any(draws.baseline),
            "effects": past.effects,
            "year_effect": draws.year_effect,
            "covariates": past.covariates,
            "mortality": mortality,
            "distinct": min(draws.distinct, count),
            "share_cut": draws.share_cut,
            "losses": draws.losses,
            "ended_early": {stock: year for stock, year in draws.ended_early.items() if stock in stocks},
        }

    @staticmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None) -> Any:
        raise InputError("Only a Delta or Alpha model can be fitted again to a brood table.")

    @property
    def unused_keys(self) -> frozenset[str]:
        return self.mortality.unused_keys

    @property
    def pairs_by_rank(self) -> bool:
        """Whether mu holds the passage that actions change, so that a brood's reference year has to suit its mu."""
        return self.mortality.from_counts and self.has_passage

    @property
    def has_assumed_level(self) -> bool:
        """Whether the level of extra mortality rests on what the regions are assumed to share."""
        return self.mortality.from_counts and self.extra_is_level

    @property
    def uses_blocks(self) -> bool:
        return not self.pairs_by_rank and bool(self.shift.any() or self.has_passage)

    @property
    def uses_reference_years(self) -> bool:
        return not self.year_effect.walks or bool(self.covariates.values)

    @property
    def had_hatchery(self) -> bool:
        """Whether the fit knows of hatchery-origin spawners in the reference years."""
        return False

    @property
    def success(self) -> np.ndarray | float:
        """The relative reproductive success of a hatchery-origin spawner, by replicate."""
        return 1.0

    @property
    def fitted_rows(self) -> np.ndarray:
        """The places of `years` among all the fitted broods."""
        return np.searchsorted(self.year_effect.years, self.years)

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> Chance:
        return ContinuedChance(self, brood_years, block_years, seed)

    def require_level(self) -> None:
        self.mortality.require_level()

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        return self.mortality.relieved(extra, relief, floor)

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> History | None:
        if self.mortality.ends_in_good_phases:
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
        if not self.mortality.from_counts:  # there is no lambda
            return 0.0
        return super().share_reversed()


@dataclass(frozen=True, eq=False)
class ContinuedChance(Chance):
    """Replicates whose yearly effects go on from the last fitted brood."""

    history: ContinuedHistory

    @cached_property
    def year_effect(self) -> np.ndarray:
        """Brood x 1 x replicate."""
        return self._run_on(self.history.year_effect, 0)[:, None]

    @cached_property
    def mortality_processes(self) -> list[np.ndarray]:
        """Each as brood x replicate."""
        processes = self.history.mortality.processes
        return [self._run_on(process, number) for number, process in enumerate(processes, start=1)]

    def _run_on(self, process: Ar1, number: int) -> np.ndarray:
        """Round its mean over the reference years. Each `number` has its own random numbers."""
        rng = random_generator(Stream.YEAR_EFFECTS.seed(self.seed), number)
        return process.like(self.history.years).over(self.brood_years, rng)

    def _reference(self) -> np.ndarray:
        return self.history.mortality.reference(self)

    def _extra(self) -> np.ndarray:
        return self.history.mortality.projected(self)

    def _productivity(self) -> np.ndarray:
        productivity = super()._productivity()
        productivity += self.year_effect
        self.history.mortality.subtract_processes(productivity, self)
        return productivity

    def change_in_good_phases(self, past: History) -> np.ndarray:
        """The mean moves to that of the good years, and the runs of good and bad years stay."""
        return past.extra.mean(axis=0, keepdims=True) - self.history.extra.mean(axis=0, keepdims=True)
