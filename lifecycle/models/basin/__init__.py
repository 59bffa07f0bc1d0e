"""The Delta and Alpha models as one state-space model of all stocks. JAX loads only when it is fitted."""

from lifecycle.models.basin.fit import fit_basin
from lifecycle.models.basin.result import BasinFit
from lifecycle.models.basin.simulate import simulate_returns

__all__ = ["BasinFit", "fit_basin", "simulate_returns"]
