"""Joint posterior draws of the Delta and Alpha models. The first axis of every array is the draw."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class DeltaDraws:
    stocks: tuple[str, ...]
    regions: tuple[str, ...]  # of each stock
    years: np.ndarray  # fitted brood years, rising, perhaps with gaps
    a: np.ndarray  # draw x stock
    b: np.ndarray  # draw x stock
    sigma: np.ndarray
    x: np.ndarray  # mortality per dam; 0 without a dam term
    delta: np.ndarray  # draw x year
    mu: dict[str, np.ndarray]  # upriver region -> draw x year; NaN in years without its broods
    dams: np.ndarray  # stock x year; 0 without a dam term, NaN where unknown
    prior: str

    def total_mortality(self, stock: str) -> np.ndarray:
        """m = mu + n X for one stock, as draw x year."""
        i = self.stocks.index(stock)
        return self.mu.get(self.regions[i], 0.0) + np.outer(self.x, self.dams[i])


@dataclass(frozen=True, eq=False)
class AlphaDraws:
    """ln(R/S) = a - b S - M - alpha + year_residual + e, where e has SD `sigma`."""

    stocks: tuple[str, ...]
    years: np.ndarray
    a: np.ndarray  # draw x stock
    b: np.ndarray  # draw x stock
    sigma: np.ndarray  # within a year
    intercept: np.ndarray  # b0
    coefficients: dict[str, np.ndarray]  # those fitted of inverse_flow, drift_over_flow, step, releases
    covariates: dict[str, np.ndarray]  # the value by year that each coefficient multiplies
    alpha: np.ndarray  # draw x year, with its -ln(D P + 1 - P)
    year_residual: np.ndarray  # draw x year, shared by all stocks; positive means more recruits
    prior: str
