"""The plain mean of a yearly series, with an interval that allows for autocorrelation."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from lifecycle.stats.ar1 import RHO, fit_ar1


@dataclass(frozen=True, eq=False)
class SeriesMean:
    """A t distribution for each autocorrelation of the grid, averaged by how well it fits."""

    mean: float
    se: np.ndarray
    weights: np.ndarray
    df: int

    @classmethod
    def of(cls, values: np.ndarray, years: np.ndarray, least_se: float) -> "SeriesMean":
        """`least_se` is above 0: years that agree by chance cannot make the mean surer than their own errors allow."""
        model = fit_ar1(values, np.ones((len(years), 1)), years)
        correlation = (RHO[:, None, None] ** np.abs(years[:, None] - years)).mean(axis=(1, 2))
        return cls(float(values.mean()), np.maximum(model.sd * np.sqrt(correlation), least_se), model.weights, model.df)

    def reach(self, quantile: float) -> float:
        """From the mean to this upper quantile."""

        def excess(distance: float) -> float:
            return float(self.weights @ special.stdtr(self.df, distance / self.se)) - quantile

        return float(optimize.brentq(excess, 0, 2 * self.se.max() * special.stdtrit(self.df, quantile)))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        cells = np.searchsorted(self.weights.cumsum()[:-1], rng.random(n))
        return np.asarray(self.mean + self.se[cells] * special.stdtrit(self.df, rng.random(n)))
