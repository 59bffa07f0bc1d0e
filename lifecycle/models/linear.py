"""Least squares for multi-stock Ricker models:  y = a[i] - b[i] S + G theta + e.

Each stock's own a and b are projected out, so the only system solved is the small one in the shared
terms theta, and the cost grows linearly with the number of stocks.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import linalg

# An eigenvalue of the unit-scaled normal equations below this is rounding error, not information.
_SINGULAR = 1e-10


class ConfoundedError(Exception):
    """`involved` flags the shared terms that can change together without changing the fit."""

    def __init__(self, involved: np.ndarray) -> None:
        super().__init__("the design is singular")
        self.involved = involved


@dataclass(frozen=True, eq=False)
class ThinMatrix:
    """A matrix with a few entries in each row. Setting up SciPy's sparse arrays takes longer than a small fit."""

    columns: np.ndarray  # entry x row
    values: np.ndarray  # entry x row
    width: int

    def __matmul__(self, other: np.ndarray) -> np.ndarray:
        return np.einsum("er,er...->r...", self.values, other.take(self.columns, axis=0))

    def totals(self, y: np.ndarray | float) -> np.ndarray:
        """Its transpose times a vector."""
        return np.bincount(self.columns.ravel(), (self.values * y).ravel(), self.width)

    def cross(self, other: "ThinMatrix") -> np.ndarray:
        """Its transpose times another."""
        total = np.zeros(self.width * other.width)
        for i, j in product(range(len(self.values)), range(len(other.values))):
            np.add.at(total, self.columns[i] * other.width + other.columns[j], self.values[i] * other.values[j])
        return total.reshape(self.width, other.width)


@dataclass(frozen=True, eq=False)
class LinearDesign:
    stock: np.ndarray  # each row's stock, numbered from 0
    spawners: np.ndarray
    shared: ThinMatrix  # G
    basis: np.ndarray  # theta = basis @ free parameters; carries the sum-to-zero constraints
    own_a: bool = True  # otherwise the one `a` is a column of G


def indicators(codes: np.ndarray, width: int) -> ThinMatrix:
    """One column for each code; a negative code gives a row of zeros."""
    return ThinMatrix(np.maximum(codes, 0)[None], (codes >= 0).astype(float)[None], width)


@cache
def sum_to_zero(size: int) -> np.ndarray:
    return np.asarray(linalg.helmert(size)).T if size > 1 else np.zeros((1, 0))


class LeastSquares:
    """A solved design. Coefficients run: each stock's a (if it has its own), each stock's b, theta."""

    def __init__(self, design: LinearDesign, y: np.ndarray) -> None:
        self.design, self.y = design, y
        self.stocks = int(design.stock.max()) + 1
        self._q, self._to_own = _stock_basis(design, self.stocks)
        self.own = self._q.width
        self._overlap = self._q.cross(design.shared)
        root, self._eigenvectors = self._inverse_root()
        self._root = root
        # The coefficients' covariance is sigma^2 (to_own to_own' + loading loading').
        self._loading = np.vstack([-(self._to_own @ (self._overlap @ root)), root])
        self.parameters = self.own + root.shape[1]
        self.df = len(y) - self.parameters
        self.coef = self.solve(y)
        self.coef += self.solve(y - self.predict(self.coef))  # restores digits lost in normal equations
        self.theta = self.coef[self.own :]
        self.residuals = y - self.predict(self.coef)
        self.rss = float(self.residuals @ self.residuals)
        self.sigma = float(np.sqrt(self.rss / self.df)) if self.df > 0 else float("nan")

    def _inverse_root(self) -> tuple[np.ndarray, np.ndarray]:
        raw, basis = self.design.shared.cross(self.design.shared), self.design.basis
        normal = basis.T @ (raw - self._overlap.T @ self._overlap) @ basis
        size = np.sqrt(np.einsum("ij,ij->j", basis, raw @ basis))
        size[size == 0] = 1.0
        values, vectors = np.linalg.eigh(normal / np.outer(size, size))
        directions = basis @ (vectors / size[:, None])
        if (null := values < _SINGULAR).any():
            scale = np.sqrt(np.diag(raw))
            weight = np.linalg.norm(directions[:, null], axis=1) * np.where(scale > 0, scale, 1.0)
            raise ConfoundedError(weight > 1e-5)
        return directions / np.sqrt(values), vectors

    def solve(self, y: np.ndarray) -> np.ndarray:
        """The coefficients for another response on the same rows."""
        own = self._q.totals(y)
        coef = self._loading @ (self._root.T @ (self.design.shared.totals(y) - self._overlap.T @ own))
        coef[: self.own] += self._to_own @ own
        return coef

    def predict(self, coef: np.ndarray) -> np.ndarray:
        design = self.design
        a = coef[: self.stocks][design.stock] if design.own_a else 0.0
        return a - coef[self.b][design.stock] * design.spawners + design.shared @ coef[self.own :]

    @property
    def b(self) -> slice:
        """Where the stocks' b are among the coefficients."""
        return slice(self.own - self.stocks, self.own)

    def own_leverage(self) -> np.ndarray:
        """How much each row counts in its own fitted value, through its stock's own terms."""
        return np.asarray((self._q.values**2).sum(axis=0))

    def unit_variances(self) -> np.ndarray:
        """The diagonal of the covariance, for sigma = 1."""
        variances = np.einsum("ij,ij->i", self._loading, self._loading)
        variances[: self.own] += (self._to_own.values**2).sum(axis=0)
        return variances

    def unit_covariance(self) -> np.ndarray:
        covariance = self._loading @ self._loading.T
        covariance[: self.own, : self.own] += self._to_own @ (self._to_own @ np.eye(self.own)).T
        return covariance

    def shared_se(self, weights: np.ndarray) -> np.ndarray:
        """Standard errors of `weights @ theta`."""
        return self.sigma * np.linalg.norm(weights @ self._root, axis=1)

    def row_weights(self, weights: np.ndarray) -> np.ndarray:
        """How much each row's y counts in the estimate `weights @ theta`."""
        return self.predict(self._loading @ (weights @ self._root))

    def unit_noise(self, n: int, rng: np.random.Generator, portable: bool) -> np.ndarray:
        """Normal deviates with the unit covariance, as draw x coefficient.

        Eigenvectors are not unique, and processors choose differently. `portable` turns the deviates so that they
        pass through the symmetric square root, which is unique.
        """
        loading = self._loading @ self._eigenvectors.T if portable else self._loading
        noise = rng.standard_normal((n, loading.shape[1])) @ loading.T
        noise[:, : self.own] += (self._to_own @ rng.standard_normal((self.own, n))).T
        return noise

    def absorb(self, groups: ThinMatrix) -> tuple[np.ndarray, np.ndarray]:
        """For indicator columns Z: the coefficients' response to each, and Z'Z net of the model."""
        own = self._q.cross(groups)
        shared = self._root.T @ (self.design.shared.cross(groups) - self._overlap.T @ own)
        response = self._loading @ shared
        response[: self.own] += self._to_own @ own
        return response, groups.cross(groups) - own.T @ own - shared.T @ shared


def _stock_basis(design: LinearDesign, stocks: int) -> tuple[ThinMatrix, ThinMatrix]:
    """Orthonormal columns that span each stock's own terms, and the map from them to a and b."""
    stock, each = design.stock, np.arange(stocks)
    count = np.bincount(stock, minlength=stocks)
    mean = np.bincount(stock, design.spawners, stocks) / count if design.own_a else np.zeros(stocks)
    centred = design.spawners - mean[stock]
    norm = np.sqrt(np.bincount(stock, centred**2, stocks))
    slope, level = centred / norm[stock], count**-0.5
    if not design.own_a:
        return ThinMatrix(stock[None], slope[None], stocks), ThinMatrix(each[None], -1 / norm[None], stocks)
    basis = ThinMatrix(np.array([stock, stocks + stock]), np.array([level[stock], slope]), 2 * stocks)
    to_a, to_b = [level, -mean / norm], [np.zeros(stocks), -1 / norm]
    return basis, ThinMatrix(np.tile([each, stocks + each], 2), np.hstack([to_a, to_b]), 2 * stocks)
