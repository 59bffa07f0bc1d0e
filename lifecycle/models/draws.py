"""Joint posterior draws of the Delta and Alpha models. The first axis of every array is the draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from lifecycle.errors import year_spans


@dataclass(frozen=True, eq=False)
class DeltaDraws:
    """ln(R/S) = a - b S - mu - dams x + delta + e, where e has SD `sigma`."""

    model: ClassVar[str] = "Delta"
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
    simulated: bool = False

    def __repr__(self) -> str:
        return _described(self)

    def total_mortality(self, stock: str) -> np.ndarray:
        """m = mu + n X for one stock, as draw x year."""
        i = self.stocks.index(stock)
        return self.mu.get(self.regions[i], 0.0) + np.outer(self.x, self.dams[i])

    def to_frame(self) -> pd.DataFrame:
        """One row a draw, with the names of the fit's `coef()`. Each stock has its a, and each year its mu."""
        columns = _each("a", self.stocks, self.a) | _each("b", self.stocks, self.b) | {"X": self.x}
        for region, mu in self.mu.items():
            columns |= _each("mu", (f"{region}, {year}" for year in self.years), mu)
        columns |= _each("delta", self.years, self.delta) | {"sigma": self.sigma}
        return pd.DataFrame(columns).dropna(axis="columns")


@dataclass(frozen=True, eq=False)
class AlphaDraws:
    """ln(R/S) = a - b S - M - alpha + year_residual + e, where e has SD `sigma`."""

    model: ClassVar[str] = "Alpha"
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
    simulated: bool = False

    def __repr__(self) -> str:
        return _described(self)

    def to_frame(self) -> pd.DataFrame:
        """One row a draw, with the names of the fit's `coef()`, and then b0, sigma and the yearly values."""
        columns = _each("a", self.stocks, self.a) | _each("b", self.stocks, self.b) | self.coefficients
        yearly = _each("alpha", self.years, self.alpha) | _each("year_residual", self.years, self.year_residual)
        return pd.DataFrame(columns | {"intercept": self.intercept, "sigma": self.sigma} | yearly)


def _described(draws: DeltaDraws | AlphaDraws) -> str:
    source = "simulated stocks" if draws.simulated else "stocks"
    return (
        f"{len(draws.sigma):,} draws of the {draws.model} model for {len(draws.stocks)} {source}, brood years "
        f"{year_spans(draws.years)}. to_frame() has them as a table."
    )


def _each(term: str, labels: Iterable[object], draws: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{term}[{label}]": column for label, column in zip(labels, draws.T, strict=True)}
