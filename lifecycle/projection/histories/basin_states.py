"""Where each stock of a basin fit stands when the fit ends: its spawners, its fish at sea and its recent errors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifecycle.models.curves.forms import Curve
from lifecycle.models.curves.step import brood_recruits, effective_spawners
from lifecycle.projection.histories.processes import LogisticAges
from lifecycle.projection.histories.state_space import LastStates
from lifecycle.projection.running.engine import FISH
from lifecycle.support.seeds import random_generator

if TYPE_CHECKING:
    from lifecycle.models.basin.result import BasinFit

RECENT_YEARS = 5  # whose losses and hatchery fish a stock keeps, between its last count and the basin's
ERROR_BROODS = 5  # whose mean error a stock starts from, if errors are pooled; chosen by hindcasts


class _CaughtUp(NamedTuple):
    """One stock at the end of the fit. The replicate is last."""

    spawners: np.ndarray  # of the broods that are still to return in full
    at_sea: np.ndarray
    error: np.ndarray  # e of the basin's last fitted brood


@dataclass(frozen=True, eq=False)
class DrawnStock:
    """One stock of a basin fit, in the draw that each replicate takes."""

    fit: "BasinFit"
    row: int  # its place in the fit
    taken: np.ndarray  # by replicate: the draw
    curve: Curve
    a: np.ndarray  # by replicate: ln(alpha)
    b: np.ndarray  # by replicate: beta
    year_effects: np.ndarray  # fitted brood x replicate: all that the year added to ln R

    def recent_error(self) -> np.ndarray:
        """The mean process error over the basin's last broods, by replicate. A brood that it lacks counts as 0."""
        data = self.fit.data
        is_recent = data.brood_years > data.brood_years[-1] - ERROR_BROODS
        total = np.zeros(len(self.taken))
        for brood in np.flatnonzero(data.fitted[self.row] & is_recent).tolist():
            total += self._process_error(brood)
        return total / ERROR_BROODS

    def _process_error(self, brood: int) -> np.ndarray:
        """e of one of its fitted broods, by replicate."""
        ages = self.fit.data.ages
        paths = self.fit.paths
        natural = paths.natural[:, self.row, brood]
        parents = effective_spawners(natural, paths.hatchery[:, self.row, brood], paths.success)
        recruits = paths.returns[:, self.row, brood + ages, np.arange(len(ages))].sum(axis=1)
        expected = brood_recruits(self.curve, parents[self.taken], self.a, self.b)
        return np.asarray(np.log(recruits[self.taken] / expected) - self.year_effects[brood])

    def caught_up(self, ages: LogisticAges, rng: np.random.Generator) -> _CaughtUp:
        """If its counts end early, it is run on through the fitted years."""
        data = self.fit.data
        paths = self.fit.paths
        oldest_age = data.ages[-1]
        success = paths.success[self.taken]
        sigma = paths.sigma_process[self.taken]
        kept = paths.error_kept[self.taken]
        error = self._process_error(np.flatnonzero(data.fitted[self.row])[-1])

        # Years are counted from `first`: earlier ones play no part.
        counted = np.flatnonzero(data.active[self.row])
        first = counted[-max(oldest_age, RECENT_YEARS) :][0]
        first_uncounted = counted[-1] + 1 - first
        years = len(data.years) - first
        natural = self._by_year(paths.natural, first)
        hatchery = self._by_year(paths.hatchery, first)
        returns = self._by_year(paths.returns, first)  # year x age x replicate
        year_effects = self.year_effects[first:]

        if first_uncounted < years:
            recent = slice(max(first_uncounted - RECENT_YEARS, 0), first_uncounted)
            share_spawning = (natural[recent] / returns[recent].sum(axis=1)).mean(axis=0)
            hatchery[first_uncounted:] = hatchery[recent].mean(axis=0)
            first_unseen_brood = first_uncounted - data.ages[0]
            for year in range(first_unseen_brood, years):
                if year >= first_uncounted:
                    natural[year] = share_spawning * returns[year].sum(axis=0)
                if year < len(year_effects):  # later broods are left to the scenario
                    error = rng.normal(kept * error, sigma)
                    productivity = self.a + year_effects[year] + error
                    parents = effective_spawners(natural[year], hatchery[year], success)
                    recruits = brood_recruits(self.curve, parents, productivity, self.b)
                    shares = np.flip(ages.draw(rng)[:, 0], axis=0)  # the fit has the youngest age first
                    returns[year + data.ages, np.arange(len(data.ages))] = recruits * shares

        parents = effective_spawners(natural, hatchery, success)
        at_sea = np.nan_to_num(np.flip(returns[years:], axis=1))
        return _CaughtUp(parents[-oldest_age:], at_sea, error)

    def _by_year(self, states: np.ndarray, first: int) -> np.ndarray:
        """A copy of this stock's states from one year on, with the year first and the replicate last."""
        return np.moveaxis(states[self.taken, self.row, first:], 0, -1).astype(float)


def last_states(
    fit: "BasinFit", stocks: list[DrawnStock], taken: np.ndarray, seed: int
) -> tuple[LastStates, np.ndarray]:
    """Those of all the stocks in the year after the fit's last, and their last process errors (stock x replicate)."""
    ages = _age_spread(fit, [stock.row for stock in stocks], taken)
    ends = [stock.caught_up(ages.of([i]), random_generator(seed, 4, stock.row)) for i, stock in enumerate(stocks)]
    weights = np.exp(ages.means)
    states = LastStates(
        spawners=np.stack([end.spawners for end in ends], axis=1),
        at_sea=np.stack([end.at_sea for end in ends], axis=2),
        mean_shares=(weights / weights.sum(axis=0)).mean(axis=2),
        ages=ages,
        success=fit.paths.success[taken].astype(FISH),
    )
    return states, np.array([end.error for end in ends])


def _age_spread(fit: "BasinFit", rows: list[int], taken: np.ndarray) -> LogisticAges:
    """The fit's ages at return, turned so that the oldest age is first and the replicate last."""
    log_weights = np.flip(fit.paths.mean_ages[:, rows][taken], axis=2).T
    log_weights = log_weights - log_weights.max(axis=0)  # so that none overflows
    loadings = np.moveaxis(np.flip(fit.paths.age_loadings[taken], axis=1), 0, -1)
    return LogisticAges(np.ascontiguousarray(log_weights, FISH), np.ascontiguousarray(loadings, FISH))
