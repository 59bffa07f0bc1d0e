"""Regression of stocks' yearly values on conditions, when the stocks share their good and bad years.

    value[s, t] = level[s] + slopes . x[s, t] + ocean[t] + species[t] + river[t] + e[s, t] + error of measurement

`ocean`, each species' series and each river's are AR(1) with mean 0, and `e` is independent. Levels and slopes have
flat priors. This module solves the model for given variances, many sets at once; `averaged_slopes` averages over them.

The terms are integrated out from the most local to the most shared: each stock's level, each river's series, and
then the series of the ocean and the species. So the work grows only in step with the stocks and the rivers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_CELLS_AT_ONCE = 400_000  # of the largest array, so that it stays small however many stocks there are


class Variances(NamedTuple):
    """Each field has one entry for each set of variances. An SD is that of the series, not of its innovations."""

    sd_stock_year: np.ndarray  # of e
    sd_ocean: np.ndarray
    rho_ocean: np.ndarray
    sd_species: np.ndarray
    rho_species: np.ndarray
    sd_river: np.ndarray
    rho_river: np.ndarray

    def take(self, chosen: slice | np.ndarray) -> "Variances":
        return Variances(*(values[chosen] for values in self))


@dataclass(frozen=True, eq=False)
class StockYears:
    """Where each row of a table belongs. Stocks, rivers and species are numbered from 0, and years from the first."""

    stock: np.ndarray  # by row
    year: np.ndarray  # by row
    river: np.ndarray  # by stock
    species: np.ndarray  # by stock

    @property
    def years(self) -> int:
        return int(self.year.max()) + 1

    def on_grid(self, by_row: np.ndarray) -> np.ndarray:
        """As stock x year, with 0 where there is no row."""
        grid = np.zeros((len(self.river), self.years, *by_row.shape[1:]))
        grid[self.stock, self.year] = by_row
        return grid


class SolvedSlopes(NamedTuple):
    """The first axis of each field is the set of variances."""

    log_likelihood: np.ndarray  # restricted: levels and slopes are integrated out
    slopes: np.ndarray
    covariance: np.ndarray  # of the slopes


class Fitted(NamedTuple):
    """The most likely value of each part of the model, by row."""

    total: np.ndarray  # without the error of measurement
    level: np.ndarray
    own: np.ndarray  # the river's series and e


class _Reduced(NamedTuple):
    products: np.ndarray  # set x column x column: the columns' products, weighted by the inverse of their covariance
    log_determinant: np.ndarray  # of that covariance
    weights: np.ndarray  # set x stock x year
    river_parts: np.ndarray  # set x river x year x column of the design: the part of each that the rivers take up
    shared_parts: np.ndarray  # set x (species and year) x column: likewise for the ocean and the species


def ar1_covariance(sd: np.ndarray, rho: np.ndarray, years: int) -> np.ndarray:
    """As set x year x year."""
    lags = np.arange(years)
    by_lag = sd[:, None] ** 2 * rho[:, None] ** lags
    return by_lag[:, np.abs(lags[:, None] - lags)]


class SharedRegression:
    """`columns` is row x column, with the conditions first and the values last. `error` is each row's own variance."""

    def __init__(self, layout: StockYears, columns: np.ndarray, error: np.ndarray) -> None:
        self.layout = layout
        self.columns = columns
        self.error = error
        self._present = layout.on_grid(np.ones(len(error)))
        self._error = layout.on_grid(error)
        self._in_river = np.eye(layout.river.max() + 1)[:, layout.river]
        # Each row's place in its species' shared series comes before its columns.
        self._shared = (layout.species.max() + 1) * layout.years
        place = layout.species[layout.stock] * layout.years + layout.year
        self._design = layout.on_grid(np.column_stack([np.eye(self._shared)[place], columns]))

    def solve(self, variances: Variances) -> SolvedSlopes:
        sets = len(variances.sd_ocean)
        at_once = max(_CELLS_AT_ONCE // self._design.size, 1)
        batches = [variances.take(slice(first, first + at_once)) for first in range(0, sets, at_once)]
        solved = [_solved(self._reduce(batch)) for batch in batches]
        return SolvedSlopes(*(np.concatenate(parts) for parts in zip(*solved, strict=True)))

    def products(self, variances: Variances) -> np.ndarray:
        """The columns' weighted products under one set of variances, from which any regression among them follows."""
        return np.asarray(self._reduce(variances).products[0])

    def fitted(self, variances: Variances) -> Fitted:
        """Under one set of variances. The terms are recovered in the reverse of the order in which they left."""
        layout = self.layout
        reduced = self._reduce(variances)
        to_residual = np.append(-_solved(reduced).slopes[0], 1)
        shared_series = reduced.shared_parts[0] @ to_residual
        to_residual = np.append(-shared_series, to_residual)
        river_series = (reduced.river_parts[0] @ to_residual)[layout.river]
        remainder = self._design @ to_residual - river_series
        weights = reduced.weights[0]
        level = np.average(remainder, axis=1, weights=weights)
        remainder = remainder - level[:, None]
        stock_year = variances.sd_stock_year[0] ** 2 * weights * remainder
        rows = (layout.stock, layout.year)
        total = self.columns[:, -1] - (remainder - stock_year)[rows]
        return Fitted(total, level[layout.stock], (river_series + stock_year)[rows])

    def _reduce(self, variances: Variances) -> _Reduced:
        sets = len(variances.sd_ocean)
        stocks, years, width = self._design.shape

        # Each stock's level. What is left is the precision of its years about their weighted mean.
        own_variance = variances.sd_stock_year[:, None, None] ** 2 + self._error
        weights = self._present / own_variance
        total_weight = weights.sum(axis=2, keepdims=True)
        precision = -weights[..., :, None] * (weights / total_weight)[..., None, :]
        precision[..., range(years), range(years)] += weights
        log_determinant = (self._present * np.log(own_variance)).sum(axis=(1, 2))
        log_determinant += np.log(total_weight).sum(axis=(1, 2))
        weighted = precision @ self._design
        products = self._design.reshape(-1, width).T @ weighted.reshape(sets, -1, width)

        # Each river's series.
        river_precision = (self._in_river @ precision.reshape(sets, stocks, -1)).reshape(sets, -1, years, years)
        river_weighted = (self._in_river @ weighted.reshape(sets, stocks, -1)).reshape(sets, -1, years, width)
        river_covariance = ar1_covariance(variances.sd_river, variances.rho_river, years)[:, None]
        river_parts, cost = _taken_up(river_covariance, river_precision, river_weighted)
        products -= river_weighted.reshape(sets, -1, width).swapaxes(1, 2) @ river_parts.reshape(sets, -1, width)
        log_determinant += cost.sum(axis=1)

        # The ocean's series, which is in every species', and each species' own.
        shared = self._shared
        species = shared // years
        covariance = np.tile(ar1_covariance(variances.sd_ocean, variances.rho_ocean, years), (species, species))
        species_covariance = ar1_covariance(variances.sd_species, variances.rho_species, years)
        for first in range(0, shared, years):
            covariance[:, first : first + years, first : first + years] += species_covariance
        shared_parts, cost = _taken_up(covariance, products[:, :shared, :shared], products[:, :shared, shared:])
        products = products[:, shared:, shared:] - products[:, shared:, :shared] @ shared_parts
        return _Reduced(products, log_determinant + cost, weights, river_parts, shared_parts)


def _taken_up(covariance: np.ndarray, precision: np.ndarray, weighted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part of each column that a random series takes up, and what it adds to the log determinant.

    The covariance is never inverted, so it may be 0, and rho may be as near to 1 as it likes.
    """
    system = np.eye(covariance.shape[-1]) + covariance @ precision
    return np.linalg.solve(system, covariance @ weighted), np.linalg.slogdet(system)[1]


def _solved(reduced: _Reduced) -> SolvedSlopes:
    of_conditions = reduced.products[:, :-1, :-1]
    with_values = reduced.products[:, :-1, -1]
    covariance = np.linalg.inv(of_conditions)
    slopes = (covariance @ with_values[..., None])[..., 0]
    unexplained = reduced.products[:, -1, -1] - (slopes * with_values).sum(axis=1)
    log_likelihood = -(reduced.log_determinant + np.linalg.slogdet(of_conditions)[1] + unexplained) / 2
    return SolvedSlopes(log_likelihood, slopes, covariance)
