"""One action under one hypothesis and model: the unit of work that is sent out, and saved."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import lifecycle
from lifecycle.errors import InputError
from lifecycle.models.fingerprint import fingerprint
from lifecycle.projection.histories.history import History, covariate_key
from lifecycle.projection.running.engine import FISH, Population, Recruitment, simulate
from lifecycle.projection.running.outcomes import Thresholds, summarise
from lifecycle.projection.scenarios.conditions import Chance, Conditions
from lifecycle.projection.scenarios.future import Future
from lifecycle.projection.scenarios.hypotheses import Rule
from lifecycle.projection.scenarios.trends import Trend

Arrays = dict[str, np.ndarray]

# NumPy does not promise the same random numbers from one release to the next.
SOFTWARE = f"salmon-lifecycle {lifecycle.__version__} with NumPy {np.__version__}"


@dataclass(frozen=True, eq=False)
class Basis:
    """What the scenarios of one model share. It is small: each process makes the random numbers itself."""

    history: History
    population: Population
    recruitment: Recruitment
    thresholds: Thresholds
    brood_years: np.ndarray
    block_years: int
    seed: int
    software: str = SOFTWARE

    @cached_property
    def key(self) -> str:
        """Its fingerprint, by which a scenario names it."""
        return fingerprint(self)

    def chance(self) -> Chance:
        return self.history.chance(self.brood_years, self.block_years, self.seed)


@dataclass(frozen=True, eq=False)
class Scenario:
    """What a worker needs beside the basis."""

    label: str
    basis: str  # its key
    future: Future
    rule: Rule
    quantiles: bool = True  # of yearly spawners; they take a fifth of the time, and no decision needs them
    trend: Trend | None = None  # None in a stationary future


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A user's hypothesis, already applied. Workers need none of the user's code, and a change to the code
    or to anything that it reads changes the scenario's fingerprint."""

    added: np.ndarray

    @classmethod
    def of(cls, rule: Rule, chance: Chance, future: Future) -> "Evaluated":
        returned = rule(Conditions(chance, future))
        shape = (len(chance.brood_years), *chance.history.a.shape)
        added = np.asarray(returned)
        fits = added.ndim == 3 and all(size in (1, full) for size, full in zip(added.shape, shape, strict=True))
        if added.dtype.kind not in "fiu" or not (fits or added.ndim == 0):
            raise InputError(
                f"It returned {type(returned).__name__} of shape {added.shape}. Return a number, or a "
                f"three-dimensional array of numbers that broadcasts to brood x stock x replicate, {shape}."
            )
        if not np.isfinite(added).all():
            raise InputError("It returned NaN or an infinite value. Return a finite mortality for every brood.")
        return cls(added.astype(FISH))

    def __call__(self, conditions: Conditions) -> np.ndarray:
        return self.added


def mortality_change(chance: Chance, scenario: Scenario) -> tuple[np.ndarray, float]:
    """m[y] - m[r], and the share of broods whose lambda was held at its floor."""
    conditions = Conditions(chance, scenario.future)
    added = np.asarray(scenario.rule(conditions), dtype=FISH)
    for name in scenario.future.covariates:
        added = added + chance.history.effects[name] * conditions._change(covariate_key(name))
    if scenario.trend is not None:
        added = added + scenario.trend.mortality
    drawn = scenario.future.drawn
    if drawn:
        return drawn.pick("mortality", chance.reference) + added, conditions._floored
    return chance.at_reference_years(scenario.future.passage_mortality) + added, conditions._floored


def paths(basis: Basis, chance: Chance, scenario: Scenario) -> tuple[np.ndarray, np.ndarray, float]:
    """Spawners (year x stock x replicate), mean catch, and the share floored."""
    change, floored = mortality_change(chance, scenario)
    ascents = scenario.future.ascents
    recruitment = replace(basis.recruitment, habitat=scenario.future.habitat)
    spawners, catch = simulate(basis.population, recruitment, chance.productivity, change, ascents, chance.ages)
    if not np.isfinite(catch).all():  # an overflow in any year's run ends up here
        raise InputError(
            f"{scenario.label}: spawners grow beyond any number that can be held. "
            "Check the units of releases and slopes, and the size of the hypothesis's effect."
        )
    return spawners, catch, floored


class Evaluator:
    """Runs scenarios, keeping the random numbers of the latest model."""

    def __init__(self) -> None:
        self._latest: tuple[str, Chance] | None = None
        self._lock = threading.Lock()

    def chance(self, basis: Basis) -> Chance:
        with self._lock:
            if self._latest is None or self._latest[0] != basis.key:
                self._latest = basis.key, basis.chance()
            return self._latest[1]

    def __call__(self, basis: Basis, scenario: Scenario) -> Arrays:
        if basis.software != SOFTWARE:
            raise InputError(f"A worker runs {SOFTWARE}, and this machine {basis.software}. Install the same on both.")
        spawners, catch, floored = paths(basis, self.chance(basis), scenario)
        found = summarise(spawners, catch, basis.thresholds, quantiles=scenario.quantiles)
        return found | {"floored": np.array(floored)}
