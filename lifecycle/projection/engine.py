"""The age-structured simulation. Arrays are year x stock x replicate, so that one year is one block.

Fish are held in single precision: seven digits, far finer than Monte Carlo error, at twice the speed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

FISH = np.float32


@dataclass(frozen=True, eq=False)
class Fishery:
    """`rates[k]` holds once the run reaches `steps[k - 1]`. Without steps, `rates` is a column by stock."""

    rates: np.ndarray
    steps: tuple[float, ...] = ()

    def rate(self, run: np.ndarray) -> np.ndarray:
        reached = np.zeros(run.shape, np.min_scalar_type(len(self.steps)))
        for step in self.steps:
            reached += run >= step
        return self.rates.take(reached)


@dataclass(frozen=True, eq=False)
class Ascent:
    """One year's way from the river mouth to the spawning beds."""

    mainstem: Fishery
    upstream_survival: np.ndarray
    tributary: Fishery
    prespawning_survival: np.ndarray

    def shares(self, run: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shares of a run (stock x replicate) that are caught and that spawn."""
        below, above = self.mainstem, self.tributary
        mainstem = below.rate(run.sum(axis=0)) if below.steps else below.rates
        arriving = (1 - mainstem) * self.upstream_survival
        tributary = arriving * (above.rate(run * arriving) if above.steps else above.rates)
        return mainstem + tributary, (arriving - tributary) * self.prespawning_survival


@dataclass(frozen=True, eq=False)
class Population:
    """The stocks as the run starts. Broods run from the oldest still at sea to the year before the first."""

    ages: np.ndarray  # brood x stock: the share that returns in the first year, so the oldest age is first
    spawners: np.ndarray  # brood x stock
    recruits: np.ndarray  # brood x stock; NaN unless they are known
    depensation_below: np.ndarray | None = None  # a column by stock
    depensation_power: float = 1.0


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
    """R = S exp(productivity - b S), less any depensation."""
    np.multiply(b, spawners, out=out)
    np.subtract(productivity, out, out=out)
    np.exp(out, out=out)
    out *= spawners
    if population.depensation_below is not None:
        share = np.minimum(spawners / population.depensation_below, 1)
        out *= share if population.depensation_power == 1 else share**population.depensation_power


def simulate(
    population: Population, productivity: np.ndarray, change: np.ndarray, b: np.ndarray, ascents: tuple[Ascent, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Spawners (year x stock x replicate) and mean yearly catch (stock x replicate).

    `productivity` is ln(R/S) at low density with the reference year's mortality, and `change` is what the
    scenario adds to that mortality. Both have one row for each starting brood and then each projected year.
    """
    at_sea, years = len(population.spawners), len(ascents)
    returning = np.flatnonzero(population.ages.any(axis=1))[-1] + 1
    ages = population.ages[:returning]
    spawners = np.empty((years, *b.shape), FISH)
    recruits = np.empty((at_sea, *b.shape), FISH)  # a ring: brood k is row k % at_sea
    catch, run, scratch = (np.zeros(b.shape, FISH) for _ in range(3))

    def spawn(brood: int, parents: np.ndarray) -> None:
        np.subtract(productivity[brood], change[brood], out=scratch)
        recruits_of(parents, scratch, b, population, out=recruits[brood % at_sea])

    with unbuffered(), np.errstate(under="ignore", over="ignore", invalid="ignore"):
        for brood, known in enumerate(population.recruits[:, :, None]):
            spawn(brood, population.spawners[brood, :, None])
            np.copyto(recruits[brood], known, where=~np.isnan(known))
        for year, ascent in enumerate(ascents):
            np.multiply(recruits[year % at_sea], ages[0, :, None], out=run)
            for k in range(1, returning):
                run += np.multiply(recruits[(year + k) % at_sea], ages[k, :, None], out=scratch)
            caught, spawning = ascent.shares(run)
            catch += np.multiply(run, caught, out=scratch)
            spawn(at_sea + year, np.multiply(run, spawning, out=spawners[year]))
    return spawners, catch / years
