"""The Bayesian integrated population model of Scheuerell et al. (2021). JAX loads only when it is fitted."""

from lifecycle.models.ipm.compare import compare_ipm
from lifecycle.models.ipm.fit import fit_ipm
from lifecycle.models.ipm.result import IpmFit
from lifecycle.models.ipm.simulate import simulate_stock

__all__ = ["IpmFit", "compare_ipm", "fit_ipm", "simulate_stock"]
