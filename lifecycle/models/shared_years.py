"""Variation that stocks share within a year, which plain standard errors take to be absent."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecycle.models.linear import LeastSquares, ThinMatrix

_ROUNDING = 1e-24  # a variance below this is that of arithmetic, in data without noise


@dataclass(frozen=True)
class SharedVariation:
    """The F test of a common shock in each year, and its size beside the stocks' own errors."""

    f: float
    df: int
    df_within: int
    p: float
    shared_sd: float
    within_sd: float

    @property
    def correlation(self) -> float:
        """Between two stocks' errors in one year."""
        total = self.shared_sd**2 + self.within_sd**2
        return self.shared_sd**2 / total if total else 0.0


@dataclass(frozen=True, eq=False)
class YearShocks:
    test: SharedVariation
    response: np.ndarray  # of each coefficient to a unit shock in each year
    _per_square: float  # shock variance per unit of excess mean square

    def errors(self, unit_variance: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Standard errors with the shocks, and their Satterthwaite degrees of freedom."""
        test, weight = self.test, (response**2).sum(axis=1)
        within = test.within_sd**2
        variance = within * unit_variance + test.shared_sd**2 * weight
        between = weight * (test.shared_sd**2 + within * self._per_square)
        spread = between**2 / test.df + (variance - between) ** 2 / test.df_within
        df = np.divide(variance**2, spread, out=np.full_like(variance, test.df_within), where=spread > 0)
        return np.sqrt(variance), np.clip(df, test.df, test.df + test.df_within)


def year_shocks(solution: LeastSquares, groups: ThinMatrix) -> YearShocks | None:
    """Henderson's method 3 for shocks to `groups` of rows; None if the model leaves none to measure."""
    if groups.width == 0:
        return None
    response, information = solution.absorb(groups)
    values, vectors = np.linalg.eigh(information)
    free = values > 1e-8 * groups.totals(1.0).max()
    df = int(free.sum())
    df_within = solution.df - df
    if df == 0 or df_within < 1:
        return None
    explained = float(((vectors[:, free].T @ groups.totals(solution.residuals)) ** 2 / values[free]).sum())
    within = max((solution.rss - explained) / df_within, _ROUNDING)
    per_square = df / float(values[free].sum())
    f = explained / df / within
    shared = max(explained / df - within, 0.0) * per_square
    test = SharedVariation(f, df, df_within, float(special.fdtrc(df, df_within, f)), shared**0.5, within**0.5)
    return YearShocks(test, response, per_square)
