"""The age-structured simulation. Arrays are year x stock x replicate, so that one year is one block.

Fish are held in single precision: seven digits, far finer than Monte Carlo error, at twice the speed.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from lifecycle.models.curves.forms import Curve
from lifecycle.models.curves.step import brood_recruits, effective_spawners

FISH = np.float32


@dataclass(frozen=True, eq=False)
class Fishery:
    """`rates[k]` holds once the run reaches `steps[k - 1]`. Without steps, `rates` is a column by stock.

    With a `goal`, it takes every fish beyond that, within the lowest and the highest of `rates`.
    """

    rates: np.ndarray
    steps: tuple[float, ...] = ()
    goal: float | None = None

    @property
    def fixed(self) -> bool:
        """Whether its rate is the same for any run."""
        return not self.steps and self.goal is None

    def rate(self, run: np.ndarray) -> np.ndarray:
        """The share that it takes of runs of these sizes."""
        if self.fixed:
            return self.rates
        if self.goal is not None:
            lowest, highest = self.rates
            return np.asarray(np.clip(1 - self.goal / np.maximum(run, self.goal), lowest, highest))
        steps_reached = sum(run >= step for step in self.steps)
        return self.rates.take(steps_reached)


@dataclass(frozen=True, eq=False)
class Ascent:
    """One year's way from the river mouth to the spawning beds. Arrays are columns by stock."""

    mainstem: Fishery
    upstream_survival: np.ndarray
    tributary: Fishery
    prespawning_survival: np.ndarray
    broodstock: np.ndarray | None = None  # a share of the fish that would have spawned
    hatchery: np.ndarray | None = None  # spawners of hatchery origin

    def shares(self, run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shares of a run (stock x replicate) that are caught and that spawn."""
        caught_in_mainstem = self.mainstem.rate(run.sum(axis=0))
        arriving = (1 - caught_in_mainstem) * self.upstream_survival
        if self.tributary.fixed:  # it need not count the fish that arrive
            caught_in_tributary = arriving * self.tributary.rates
        else:
            caught_in_tributary = arriving * self.tributary.rate(run * arriving)
        spawning = (arriving - caught_in_tributary) * self.prespawning_survival
        if self.broodstock is not None:
            spawning = spawning * (1 - self.broodstock)
        return caught_in_mainstem + caught_in_tributary, spawning


@dataclass(frozen=True, eq=False)
class Population:
    """The stocks as the run starts.

    Broods run from the oldest still at sea to the year before the first. A replicate axis may have length 1.
    """

    ages: np.ndarray  # brood x stock: the mean share that returns in the first year, so the oldest age is first
    spawners: np.ndarray  # brood x stock x replicate, with hatchery fish at what they are worth
    recruits: np.ndarray  # brood x stock x replicate; NaN unless they are known
    success: np.ndarray | float = 1.0  # the relative reproductive success of hatchery-origin spawners, by replicate

    @property
    def ages_returning(self) -> int:
        """How many of the broods at sea, from the oldest, have fish in one year's run."""
        return int(np.flatnonzero(self.ages.any(axis=1))[-1]) + 1


@dataclass(frozen=True, eq=False)
class HabitatChange:
    """Multiples, as brood x stock x 1."""

    productivity: np.ndarray
    capacity: np.ndarray


@dataclass(frozen=True, eq=False)
class Recruitment:
    """How spawners become recruits."""

    curve: Curve
    beta: np.ndarray  # stock x replicate
    flat_beyond_peak: bool
    depensation: tuple[np.ndarray, float] | None  # the level as a column by stock, and the power
    habitat: HabitatChange | None = None

    def recruits(self, spawners: np.ndarray, productivity: np.ndarray, brood: int = 0) -> np.ndarray:
        """`productivity` is ln(R/S) at low density. Habitat may change from one `brood` to the next."""
        beta = self.beta
        if self.habitat is not None:  # every curve's capacity is in proportion to alpha / beta
            productivity = productivity + np.log(self.habitat.productivity[brood])
            beta = beta * (self.habitat.productivity[brood] / self.habitat.capacity[brood])
        return brood_recruits(
            self.curve,
            spawners,
            productivity,
            beta,
            flat_beyond_peak=self.flat_beyond_peak,
            depensation=self.depensation,
        )


def falls_beyond_peak(curve: Curve) -> bool:
    """Whether too many spawners give fewer recruits, as with a Ricker curve."""
    if not np.isfinite(curve.peak_pressure):
        return False
    at_peak, beyond = curve.recruits(np.array(1.0), np.array(1.0), curve.peak_pressure * np.array([1.0, 4.0]))
    return bool(beyond < at_peak and not np.isclose(beyond, at_peak))


@np.errstate(under="ignore", over="ignore", invalid="ignore")  # the caller looks for an overflow in the catch
def simulate(
    population: Population,
    recruitment: Recruitment,
    productivity: np.ndarray,
    change: np.ndarray,
    ascents: tuple[Ascent, ...],
    ages: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Natural-origin spawners (year x stock x replicate) and mean yearly catch (stock x replicate).

    `productivity` is ln(R/S) at low density before any action or hypothesis, and `change` is the mortality that the
    scenario adds. Both have one row for each starting brood and then each projected year. So has `ages`, if they
    vary: its shares are brood x age x stock x replicate, with the oldest age first.
    """
    starting_broods = len(population.spawners)
    returning = population.ages_returning
    if ages is None:
        ages = _same_in_every_brood(population.ages, len(productivity))

    # The recruits of the latest broods, the oldest first. It drops out as each new one is added.
    at_sea: deque[np.ndarray] = deque(maxlen=starting_broods)
    for brood, known in enumerate(population.recruits):
        simulated = recruitment.recruits(population.spawners[brood], productivity[brood] - change[brood], brood)
        at_sea.append(np.where(np.isnan(known), simulated, known))

    spawners = np.empty((len(ascents), *recruitment.beta.shape), FISH)
    catch = np.zeros(recruitment.beta.shape, FISH)
    for year, ascent in enumerate(ascents):
        # The k-th oldest brood is row year + k, and is now at the k-th oldest age.
        run = at_sea[0] * ages[year, 0]
        for k in range(1, returning):
            run += at_sea[k] * ages[year + k, k]

        caught, spawning = ascent.shares(run)
        catch += run * caught
        spawners[year] = run * spawning

        parents = spawners[year]
        if ascent.hatchery is not None:
            parents = effective_spawners(parents, ascent.hatchery, population.success)
        brood = starting_broods + year
        at_sea.append(recruitment.recruits(parents, productivity[brood] - change[brood], brood))
    return spawners, catch / len(ascents)


def _same_in_every_brood(shares: np.ndarray, broods: int) -> np.ndarray:
    """From age x stock to brood x age x stock x 1, with one column for all stocks if they agree."""
    if (shares == shares[:, :1]).all():
        shares = shares[:, :1]
    return np.broadcast_to(shares[:, :, None], (broods, *shares.shape, 1))
