"""A weighted mixture of normal distributions: an estimate averaged over the variances that the data allow."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from lifecycle.stats.intervals import upper_quantile


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """The three arrays have one entry a component. The weights sum to 1."""

    weights: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.weights @ self.means)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.weights @ (self.sds**2 + (self.means - self.mean) ** 2)))

    @property
    def p(self) -> float:
        """Twice the chance of the far side of 0, so it is under 0.05 when the 95% interval leaves 0 out."""
        below = self.weights @ special.ndtr(-self.means / self.sds)
        above = self.weights @ special.ndtr(self.means / self.sds)
        return float(min(2 * below, 2 * above, 1))

    def quantile(self, share: float) -> float:
        if not self.sds.any():
            return self.mean
        lowest = (self.means - 9 * self.sds).min()
        highest = (self.means + 9 * self.sds).max()

        def excess(value: float) -> float:
            return float(self.weights @ special.ndtr((value - self.means) / self.sds)) - share

        return float(optimize.brentq(excess, lowest, highest, xtol=1e-12 * self.sd))

    def interval(self, level: float) -> tuple[float, float]:
        upper = upper_quantile(level)
        return self.quantile(1 - upper), self.quantile(upper)
