"""What the basin model and the IPM share: they start from their own last states, and each brood draws its ages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lifecycle.errors import InputError
from lifecycle.projection.histories.continued import ContinuedChance, ContinuedDraws, ContinuedHistory
from lifecycle.projection.histories.history import Columns
from lifecycle.projection.histories.processes import AgeSpread
from lifecycle.projection.histories.start import Start
from lifecycle.projection.running.engine import FISH, Population
from lifecycle.projection.scenarios.conditions import Chance, Stream
from lifecycle.projection.scenarios.design import MAX_STOCK_YEARS, Design


@dataclass(frozen=True, eq=False)
class LastStates:
    """Where a state-space fit ends. The oldest age is first."""

    spawners: np.ndarray  # brood x stock x replicate, from the oldest age back; hatchery fish at what they are worth
    at_sea: np.ndarray  # year ahead x age x stock x replicate: from the broods that have begun to return
    mean_shares: np.ndarray  # age x stock
    ages: AgeSpread
    success: np.ndarray | float = 1.0  # of a hatchery-origin spawner, by replicate

    def of(self, stocks: list[int]) -> Self:
        """For these stocks alone."""
        return type(self)(
            spawners=self.spawners[:, stocks].astype(FISH),
            at_sea=self.at_sea[:, :, stocks].astype(FISH),
            mean_shares=self.mean_shares[:, stocks],
            ages=self.ages.of(stocks),
            success=self.success,
        )

    def by_brood(self) -> np.ndarray:
        """`at_sea` as brood x age x stock x replicate, from the oldest brood. Ages that have returned are 0."""
        fish = np.zeros_like(self.at_sea)
        for brood in range(len(fish)):
            for age in range(brood + 1):
                years_ahead = brood - age
                fish[brood, age] = self.at_sea[years_ahead, age]
        return fish

    def population(self) -> Population:
        """Broods that have begun to return keep their fish at sea. Younger ones are left to be simulated."""
        recruits = np.full_like(self.spawners, np.nan)
        recruits[: len(self.at_sea)] = self.by_brood().sum(axis=1)
        ages = np.zeros(self.spawners.shape[:2], FISH)
        ages[: len(self.mean_shares)] = self.mean_shares
        return Population(ages, self.spawners, recruits, success=self.success)


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceDraws(ContinuedDraws):
    states: LastStates


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceHistory(ContinuedHistory):
    states: LastStates

    @classmethod
    def _own_fields(
        cls, draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        chosen = [draws.stocks.index(stock) for stock in stocks]
        return super()._own_fields(draws, stocks, count, columns, drawn) | {"states": draws.states.of(chosen)}

    @property
    def success(self) -> np.ndarray | float:
        return self.states.success

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> Chance:
        return StateSpaceChance(self, brood_years, block_years, seed)

    def own_population(self, start: Start, design: Design) -> Population:
        arrays = 3 + len(self.states.mean_shares)  # the usual three, and one for each age
        if self.a.size * design.years * arrays > 3 * MAX_STOCK_YEARS:
            most = 3 * MAX_STOCK_YEARS // (arrays * design.years * len(self.a))
            raise InputError(f"{self.label} draws every brood's ages, so it has room for {most:,} replicates at most.")
        expanded = design.recruits_expanded and design.adults.upstream_survival is not None
        if self.losses and "upstream_survival" in self.losses and not expanded:
            raise InputError(
                f"{self.label} counts recruits before their loss upstream, so a projection without it would have too "
                "many spawners. Set recruits_expanded to true, and give adults.upstream_survival (1 for no loss)."
            )
        return self.states.population()


@dataclass(frozen=True, eq=False)
class StateSpaceChance(ContinuedChance):
    history: StateSpaceHistory

    def _productivity(self) -> np.ndarray:
        productivity = super()._productivity()
        self._use_own_covariates(productivity)
        return productivity

    def _use_own_covariates(self, productivity: np.ndarray) -> None:
        """For the broods that went to sea before the start, and so are beyond any action, where they are on record."""
        history = self.history
        covariates = history.covariates
        first_unfitted = len(history.states.at_sea)
        first_still_in_river = len(history.states.spawners) - history.smolt_age
        for brood, own in zip(range(first_unfitted, first_still_in_river), covariates.later, strict=False):
            of_reference_year = covariates.design[history.fitted_rows[self.reference[brood]]]
            difference = np.nan_to_num(own - of_reference_year)  # replicate x term
            productivity[brood] -= covariates.stocks @ (difference * covariates.effects).T

    def _ages(self) -> np.ndarray:
        """A brood that has begun to return has the shares of its fish at sea. Every later one draws its own."""
        states = self.history.states
        at_sea = states.by_brood()
        totals = np.maximum(at_sea.sum(axis=1, keepdims=True), np.finfo(FISH).tiny)
        shares = np.empty((len(self.brood_years), *at_sea.shape[1:]), FISH)
        shares[: len(at_sea)] = at_sea / totals
        rng = Stream.AGES.generator(self.seed)
        for brood in range(len(at_sea), len(shares)):
            shares[brood] = states.ages.draw(rng)
        return shares
