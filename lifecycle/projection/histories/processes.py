"""What goes on by chance from a fit's last year: yearly effects, and each brood's ages. The replicate is last."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from lifecycle.projection.running.engine import FISH


@dataclass(frozen=True, eq=False)
class Ar1:
    """A yearly effect, less what covariates explain of it. Another process is a subclass with its own `ahead`."""

    years: np.ndarray  # the fitted broods
    past: np.ndarray  # brood x replicate
    mean: np.ndarray  # in the long run
    rho: np.ndarray
    sigma: np.ndarray  # of the innovations
    informed: np.ndarray | None = None  # by brood: whether it can stand for the future; by default all can

    @property
    def walks(self) -> bool:
        """Whether it is a random walk, which has no mean to return to."""
        return bool((self.rho == 1).all())

    def ahead(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The `count` broods after the last fitted one, as brood x replicate."""
        values = rng.standard_normal((count, len(self.mean))) * self.sigma  # the innovations, to begin with
        gap = self.past[-1] - self.mean
        for brood in range(count):
            gap = self.rho * gap + values[brood]
            values[brood] = gap
        return values + self.mean

    def at(self, years: np.ndarray) -> np.ndarray:
        """As fitted for these broods."""
        return self.past[np.searchsorted(self.years, years)]

    def like(self, years: np.ndarray) -> Self:
        """With the long-run mean of these broods, and as uncertain as it was."""
        informed = self.past if self.informed is None else self.past[self.informed]
        return replace(self, mean=self.mean + self.at(years).mean(axis=0) - informed.mean(axis=0))

    def over(self, brood_years: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As fitted, and then run on. A brood in a gap of the fit has the mean."""
        first = min(self.years[0], brood_years[0])
        last = self.years[-1]
        fitted = np.tile(self.mean, (last + 1 - first, 1))
        fitted[self.years - first] = self.past
        every_year = np.vstack([fitted, self.ahead(brood_years[-1] - last, rng)])
        return every_year[brood_years - first].astype(FISH)


class AgeSpread(Protocol):
    """How broods differ in their ages at return. The oldest age is first, as in the engine."""

    def of(self, stocks: list[int]) -> Self:
        """For these stocks alone."""

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One brood's shares, as age x stock x replicate."""


@dataclass(frozen=True, eq=False)
class LogisticAges:
    """The basin model's: shares are in proportion to lognormal weights."""

    means: np.ndarray  # age x stock x replicate: log weights
    loadings: np.ndarray  # age x normal x replicate

    def of(self, stocks: list[int]) -> Self:
        return replace(self, means=np.ascontiguousarray(self.means[:, stocks]))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        normals = rng.standard_normal((self.loadings.shape[1], *self.means.shape[1:]), dtype=FISH)
        weights = np.einsum("anr,nsr->asr", self.loadings, normals)
        weights += self.means
        np.exp(weights, out=weights)
        weights /= weights.sum(axis=0)
        return np.asarray(weights)
