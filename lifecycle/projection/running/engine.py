"""The age-structured simulation. Arrays are year x stock x replicate, so that one year is one block.

Fish are held in single precision: seven digits, far finer than Monte Carlo error, at twice the speed.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

FISH = np.float32
_LINE = 16  # such numbers in a line of the processor's cache


@dataclass(frozen=True, eq=False)
class Fishery:
    """`rates[k]` holds once the run reaches `steps[k - 1]`. Without steps, `rates` is a column by stock.

    With a `goal`, it takes every fish beyond that, within the lowest and the highest of `rates`.
    """

    rates: np.ndarray
    steps: tuple[float, ...] = ()
    goal: float | None = None

    @cached_property
    def fixed(self) -> bool:
        return not self.steps and self.goal is None

    def step_of(self, run: np.ndarray) -> np.ndarray:
        reached: np.ndarray = (run >= self.steps[0]).astype(np.uint8 if len(self.steps) < 256 else np.intp)
        for step in self.steps[1:]:
            reached += (run >= step).view(np.uint8)
        return reached.astype(np.intp)

    def rate(self, run: np.ndarray) -> np.ndarray:
        if self.goal is None:
            return self.rates.take(self.step_of(run))
        return np.clip(1 - self.goal / np.maximum(run, self.goal), *self.rates)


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
        below = self.mainstem
        if not self.tributary.fixed or below.goal is not None:
            return self._after(below.rates if below.fixed else below.rate(run.sum(axis=0)), run)
        shares = self._by_step
        if not below.fixed:
            shares = shares.take(below.step_of(np.add.reduce(run)), axis=2, mode="clip")
        return shares[0], shares[1]

    @cached_property
    def _by_step(self) -> np.ndarray:
        """The shares at each mainstem rate, worked out once for all years where the run plays no other part."""
        return np.array(np.broadcast_arrays(*self._after(self.mainstem.rates, np.empty(0))))

    def _after(self, mainstem: np.ndarray, run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        above = self.tributary
        arriving = (1 - mainstem) * self.upstream_survival
        tributary = arriving * (above.rates if above.fixed else above.rate(run * arriving))
        spawning = (arriving - tributary) * self.prespawning_survival
        return mainstem + tributary, spawning if self.broodstock is None else spawning * (1 - self.broodstock)


@dataclass(frozen=True, eq=False)
class Population:
    """The stocks as the run starts, and how they breed.

    Broods run from the oldest still at sea to the year before the first. A replicate axis may have length 1.
    """

    ages: np.ndarray  # brood x stock: the mean share that returns in the first year, so the oldest age is first
    spawners: np.ndarray  # brood x stock x replicate, with hatchery fish at what they are worth
    recruits: np.ndarray  # brood x stock x replicate; NaN unless they are known
    curve: str = "ricker"
    flat_beyond_peak: bool = False
    depensation: tuple[np.ndarray, float] | None = None  # the level as a column by stock, and the power
    success: np.ndarray | float = 1.0  # of a hatchery-origin spawner, by replicate

    @property
    def ages_returning(self) -> int:
        """How many of the broods at sea, from the oldest, have fish in one year's run."""
        return int(np.flatnonzero(self.ages.any(axis=1))[-1]) + 1

    def parents(self, natural: np.ndarray, ascent: Ascent) -> np.ndarray:
        """S = natural + success x hatchery-origin spawners."""
        return natural if ascent.hatchery is None else natural + self.success * ascent.hatchery


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty array that starts where a line of the processor's cache does, which makes sums in place faster."""
    room = np.empty((size := math.prod(shape)) + _LINE, FISH)
    return room[-(room.ctypes.data // room.itemsize) % _LINE :][:size].reshape(shape)


@contextmanager
def unbuffered() -> Iterator[None]:
    """NumPy copies broadcast rows shorter than its buffer, which doubles the time of a multiplication."""
    usual = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(usual)


def recruits_of(
    spawners: np.ndarray, productivity: np.ndarray, b: np.ndarray, population: Population, out: np.ndarray
) -> None:
    """R = S exp(productivity), less what the curve loses to b S, and any depensation. It overwrites `productivity`."""
    if population.curve == "ricker":
        breeding = np.minimum(spawners, 1 / b) if population.flat_beyond_peak else spawners
        productivity -= np.multiply(b, breeding, out=out)
        np.exp(productivity, out=out)
        out *= breeding
    else:
        np.multiply(b, spawners, out=out)
        crowding = np.add if population.curve == "beverton-holt" else np.maximum  # the latter for the hockey stick
        np.divide(spawners, crowding(out, 1, out=out), out=out)
        out *= np.exp(productivity, out=productivity)
    if population.depensation:
        below, power = population.depensation
        share = np.minimum(spawners / below, 1)
        out *= share if power == 1 else share**power


def simulate(
    population: Population,
    productivity: np.ndarray,
    change: np.ndarray,
    b: np.ndarray,
    ascents: tuple[Ascent, ...],
    ages: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Natural-origin spawners (year x stock x replicate) and mean yearly catch (stock x replicate).

    `productivity` is ln(R/S) at low density before any action or hypothesis, and `change` is the mortality that the
    scenario adds. Both have one row for each starting brood and then each projected year. So has `ages`, if they
    vary: its shares are brood x age x stock x replicate, with the oldest age first.
    """
    at_sea, years, returning = len(population.spawners), len(ascents), population.ages_returning
    fixed = [row[0] if (row == row[0]).all() else row[:, None] for row in population.ages]  # one number is faster
    shares: Any = [fixed] * (at_sea + years) if ages is None else ages
    spawners = aligned((years, *b.shape))
    catch, scratch, *recruits = aligned((2 + at_sea, *b.shape))  # recruits are a ring: brood k is row k % at_sea
    catch[:] = 0

    def spawn(brood: int, parents: np.ndarray) -> None:
        np.subtract(productivity[brood], change[brood], out=scratch)
        recruits_of(parents, scratch, b, population, out=recruits[brood % at_sea])

    with unbuffered(), np.errstate(under="ignore", over="ignore", invalid="ignore"):
        for brood, known in enumerate(population.recruits):
            spawn(brood, population.spawners[brood])
            np.copyto(recruits[brood], known, where=~np.isnan(known))
        for year, ascent in enumerate(ascents):
            run = recruits[year % at_sea]  # the oldest brood is finished, and using its row keeps more in the cache
            run *= shares[year][0]
            for k in range(1, returning):
                run += np.multiply(recruits[(year + k) % at_sea], shares[year + k][k], out=scratch)
            caught, spawning = ascent.shares(run)
            natural = np.multiply(run, spawning, out=spawners[year])
            run *= caught
            catch += run
            if at_sea + year < years + returning - 1:  # later broods do not return in time
                spawn(at_sea + year, population.parents(natural, ascent))
    return spawners, catch / years
