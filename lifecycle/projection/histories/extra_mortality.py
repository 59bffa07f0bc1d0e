"""What stands for extra mortality, the part that hypotheses act on, in a fit that is run on.

It is mu if the fit has one, or else the effect of a step, or else the year effect with its sign turned.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lifecycle.errors import InputError
from lifecycle.projection.histories.covariates import CovariateEffects
from lifecycle.projection.histories.history import Columns, relieved_in_lambda
from lifecycle.projection.histories.processes import Ar1
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.conditions import Stream, pick

if TYPE_CHECKING:
    from lifecycle.projection.histories.continued import ContinuedChance


@dataclass(frozen=True, eq=False)
class PastMortality:
    """The mortality of the fitted broods. Arrays are brood x stock x replicate, except as noted."""

    covariates: CovariateEffects
    explained: np.ndarray  # by the covariates; a future brood takes its reference year's
    effects: Columns  # stock x replicate: of a unit of each covariate that an action may set
    baseline: np.ndarray  # by brood: before the extra mortality began
    log_omega: np.ndarray  # ln system survival
    year_effect: np.ndarray


class ExtraMortalityForm(ABC):
    """By default it has no process of its own, and no bearing on which reference year a brood takes."""

    unused_keys: ClassVar[frozenset[str]]  # of the built-in hypotheses
    from_counts: ClassVar[bool] = False  # whether its level comes from comparing regions, and so holds passage

    @property
    def processes(self) -> tuple[Ar1, ...]:
        """Those that are run on beside the year effect."""
        return ()

    @abstractmethod
    def fitted(self, past: PastMortality) -> np.ndarray:
        """That of each fitted brood, as brood x stock x replicate."""

    @abstractmethod
    def projected(self, chance: "ContinuedChance") -> np.ndarray:
        """That of each future brood, before any action or hypothesis."""

    def for_the_future(self, past: PastMortality) -> PastMortality:
        """What the fitted broods hand on as reference years."""
        return past

    def reference(self, chance: "ContinuedChance") -> np.ndarray:
        """The place of each future brood's reference year, as brood x replicate."""
        return chance.draw_years(chance.history.years, Stream.REFERENCE_YEARS)

    def subtract_processes(self, productivity: np.ndarray, chance: "ContinuedChance") -> None:  # noqa: B027
        """Take off the part that neither the year effect nor the covariates hold."""

    def require_level(self) -> None:  # noqa: B027
        """Refuse if there is no level for a hypothesis to scale."""

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """As `History.relieved`."""
        return relieved_in_lambda(extra, relief, floor)

    @property
    def ends_in_good_phases(self) -> bool:
        """Whether good climate phases have none of it. If not, they have that of the good years."""
        return False


@dataclass(frozen=True, eq=False)
class MuMortality(ExtraMortalityForm):
    """-ln(lambda) = mu + ln(omega), in a basin fit with downriver stocks."""

    unused_keys = frozenset({"years", "detrend"})
    from_counts = True

    mu: tuple[Ar1, ...]  # of each projected region, less what covariates explain
    region_of: np.ndarray  # by stock, or one for all: its place in `mu`
    on_mu: np.ndarray  # by term of the covariates: 1 where it acts through mu

    @property
    def processes(self) -> tuple[Ar1, ...]:
        return self.mu

    def fitted(self, past: PastMortality) -> np.ndarray:
        unexplained = self._by_stock([process.past for process in self.mu])
        return np.asarray(unexplained + past.covariates.mortality(self.on_mu) + past.log_omega)

    def projected(self, chance: "ContinuedChance") -> np.ndarray:
        """The brood's own mu, with its reference year's covariates and passage."""
        past_mu = self._by_stock([process.at(chance.history.years) for process in self.mu])
        rest = (chance.history.extra - past_mu).astype(FISH)
        return np.asarray(self._by_stock(chance.mortality_processes) + pick(rest, chance.reference))

    def subtract_processes(self, productivity: np.ndarray, chance: "ContinuedChance") -> None:
        productivity -= self._by_stock(chance.mortality_processes)

    def reference(self, chance: "ContinuedChance") -> np.ndarray:
        """A brood whose mu is among the worst tenth takes a year that was, and so its passage.

        With a year drawn at random, an action that fixes passage would add its variation to mu, not remove it.
        """
        from scipy.special import ndtr

        if not chance.history.pairs_by_rank:
            return super().reference(chance)
        years = chance.history.years
        # Each is summed over the regions.
        future_mu = np.sum(chance.mortality_processes, axis=0)
        past_mu = np.sum([process.at(years) for process in self.mu], axis=0)
        long_run_mean = np.sum([process.like(years).mean for process in self.mu], axis=0)
        long_run_variance = np.sum([process.sigma**2 / (1 - process.rho**2) for process in self.mu], axis=0)

        long_run_sd = np.maximum(np.sqrt(long_run_variance), np.finfo(FISH).eps)
        share_below = ndtr((future_mu - long_run_mean) / long_run_sd)
        rank = np.minimum((share_below * len(years)).astype(np.intp), len(years) - 1)
        years_by_rank = past_mu.argsort(axis=0, kind="stable")
        return np.take_along_axis(years_by_rank, rank, axis=0)

    def _by_stock(self, by_region: Sequence[np.ndarray]) -> np.ndarray:
        """From each region's brood x replicate to brood x stock x replicate."""
        return np.stack(by_region, axis=1).take(self.region_of, axis=1)


@dataclass(frozen=True, eq=False)
class StepMortality(ExtraMortalityForm):
    """The effect of a covariate named `step`, which is 0 or 1."""

    unused_keys = frozenset({"years", "detrend", "floor", "form", "good_years"})

    def fitted(self, past: PastMortality) -> np.ndarray:
        return np.broadcast_to(past.effects["step"], past.explained.shape)

    def for_the_future(self, past: PastMortality) -> PastMortality:
        """The step is on in the future, even for a reference year from before it, and no action may set it."""
        before_step = past.covariates.values["step"] == 0
        return replace(
            past,
            covariates=replace(past.covariates, later=past.covariates.later[:0]),
            explained=past.explained + before_step[:, None, None] * self.fitted(past),
            effects={name: effect for name, effect in past.effects.items() if name != "step"},
            baseline=before_step,
        )

    def projected(self, chance: "ContinuedChance") -> np.ndarray:
        return pick(chance.history.extra, chance.reference)

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        return -extra * relief, 0.0

    @property
    def ends_in_good_phases(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class YearEffectMortality(ExtraMortalityForm):
    """All that makes one year worse than another. It has no level apart from productivity."""

    unused_keys = frozenset({"years", "detrend", "floor", "form"})

    def fitted(self, past: PastMortality) -> np.ndarray:
        return np.asarray(past.explained - past.year_effect)

    def projected(self, chance: "ContinuedChance") -> np.ndarray:
        """The brood's own year effect, with its reference year's covariates."""
        history = chance.history
        explained = (history.extra + history.year_effect.at(history.years)[:, None]).astype(FISH)
        return np.asarray(pick(explained, chance.reference) - chance.year_effect)

    def require_level(self) -> None:
        raise InputError(
            "It scales the level of extra mortality, which this fit cannot tell from productivity. That needs "
            "downriver stocks in a basin fit, or a covariate named step that goes from 0 to 1."
        )
