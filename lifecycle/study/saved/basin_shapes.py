"""Whether the arrays of a saved basin fit agree with its stocks, years and ages, and with each other."""

import numpy as np

from lifecycle.inputs.saved import check_shape
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.bayes.diagnostics import Estimates

_ESTIMATES = {"median", "lower", "upper", "ess", "rhat"}


def check_shapes(data: BasinData, paths: BasinDraws, estimates: Estimates) -> None:
    """Raises ValueError. An array that is not listed is held only to the number of draws."""
    stocks = len(data.stocks)
    years = len(data.years)
    ages = len(data.ages)
    broods = len(data.brood_years)
    regions = len(data.shared)
    terms = len(data.covariates.terms)
    for axis in (data.years, data.ages):
        if axis.dtype.kind != "i" or (np.diff(axis) != 1).any():
            raise ValueError(axis)
    if len(data.covariates.targets) != terms or not set(data.shared) <= set(data.regions):
        raise ValueError("labels")

    for by_stock in (data.regions, data.ln_areas):
        check_shape(by_stock, stocks)
    for by_stock_and_year in (data.active, *data.columns.values()):
        check_shape(by_stock_and_year, stocks, years)
    for by_brood in (data.baseline, data.offset, *data.shared.values()):
        if by_brood is not None:
            check_shape(by_brood, broods)
    check_shape(data.aged, ages, stocks, years)
    check_shape(data.borrowed, ages, stocks)
    check_shape(data.covariates.design, broods, terms)
    check_shape(data.covariates.centres, terms)
    check_shape(data.covariates.scales, terms)

    of_one_draw = {
        **dict.fromkeys(("sigma_process", "sigma_observation", "success"), ()),
        **dict.fromkeys(("ln_alpha", "ln_capacity"), (stocks,)),
        **dict.fromkeys(("centre", "rho", "sigma"), (1 + regions,)),
        **dict.fromkeys(("natural", "hatchery"), (stocks, years)),
        "mean_ages": (stocks, ages),
        "age_loadings": (ages, ages - 1),
        "effects": (terms,),
        "delta": (broods,),
        "mu": (regions, broods),
        "returns": (stocks, years + ages - 1, ages),
    }
    for name, values in paths.arrays().items():
        check_shape(values, max(len(paths), 1), *of_one_draw.get(name, values.shape[1:]))

    if not all(chains.ndim == 2 and chains.size for chains in estimates.terms.values()):
        raise ValueError("terms")
    if list(estimates.parameters["term"]) != list(estimates.terms):
        raise ValueError("parameters")
    if not (set(estimates.parameters) >= _ESTIMATES and set(estimates.states) >= _ESTIMATES):
        raise ValueError("columns")
