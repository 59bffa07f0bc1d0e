"""Fitting one curve to one stock, or to each stock of a table."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, unknown
from lifecycle.models.curves.candidate import Candidate, names
from lifecycle.models.curves.data import DataOptions, StockData, find_column, stock_data
from lifecycle.models.curves.estimate import estimate
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.terms import RESERVED
from lifecycle.models.curves.uncertainty import points_of, reason_for
from lifecycle.tables import TableSpec, validate

_POINTS = ("s_msy", "u_msy", "s_gen", "max_recruits")


def fit_curve(
    table: pd.DataFrame,
    model: str = "ricker",
    *,
    errors: str = "lognormal",
    process: str = "independent",
    covariates: str | Sequence[str] = (),
    period_effects: str | Sequence[str] | None = None,
    **options: Unpack[DataOptions],
) -> CurveFit:
    """Fit a "ricker", "beverton-holt" or "density-independent" curve. No starting values are needed.

    `table` has `spawners`, `recruits` and usually `brood_year` or `year`, in any case. `errors` is
    "lognormal" or "additive"; `process` is "independent", "ar1" or "random-walk". With `periods`, both
    productivity and capacity differ between them unless `period_effects` names one. A ridge or a boundary
    raises a LifecycleWarning.
    """
    if period_effects is None:
        both = ("productivity",) if model == "density-independent" else ("productivity", "capacity")
        period_effects = both if options.get("periods") is not None else ()
    candidate = Candidate(model, errors, process, names(covariates), names(period_effects))
    fit = fit_candidate(candidate, stock_data(table, [candidate], **options))
    for message in fit.identification:
        warnings.warn(f"{fit.stock}: {message}", LifecycleWarning, stacklevel=2)
    return fit


def fit_candidate(candidate: Candidate, data: StockData) -> CurveFit:
    if taken := [name for name in candidate.covariates if name in RESERVED]:
        raise InputError(f"A covariate cannot be named '{taken[0]}', which is a term of the curve. Rename it.")
    return CurveFit(estimate(candidate, data))


def split_stocks(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each stock's rows, in the order of their names."""
    column = find_column(table, "stock") if isinstance(table, pd.DataFrame) else "stock"
    valid = validate(table, TableSpec("broods", {column or "stock": "label"}))
    return {str(stock): rows for stock, rows in valid.groupby(column, sort=True)}


def fit_stocks(
    table: pd.DataFrame,
    candidates: Sequence[Candidate] = (Candidate("ricker"), Candidate("beverton-holt")),
    **options: Unpack[DataOptions],
) -> pd.DataFrame:
    """A row for each stock and candidate: its median-based estimates, or the `reason` that it has none.

    `no_s_msy` says why a fitted curve has no S_MSY, and `warnings` holds the fit's warnings.
    """
    if any(candidate.period_effects for candidate in candidates):
        raise InputError("Period effects give a stock several curves. Fit those stocks one at a time.")
    stocks = split_stocks(table)
    needed = [str(options.get(role, role)) for role in ("spawners", "recruits")]
    needed += [name for c in candidates for name in c.covariates if name not in options.get("series", {})]
    if absent := [name for name in needed if find_column(table, name) is None]:
        raise InputError(unknown("column", absent[0], table.columns))
    rows, mixed = [], len({candidate.errors for candidate in candidates}) > 1
    for stock, broods in stocks.items():
        data = None
        for candidate in candidates:
            row = {"stock": stock, "model": candidate.label, "reason": "", "no_s_msy": "", "warnings": ""}
            try:
                data = stock_data(broods, candidates, **options) if data is None else data
                rows.append(row | _headline(fit_candidate(candidate, data), mixed))
            except InputError as error:
                rows.append(row | {"reason": " ".join(error.problems)})
    figures = ["n", "alpha", "beta", "sigma", "aicc", *_POINTS, "identified"]
    return pd.DataFrame(rows, columns=["stock", "model", *figures, "reason", "no_s_msy", "warnings"])


def _headline(fit: CurveFit, mixed: bool) -> dict[str, Any]:
    model, shape = fit.candidate.model, fit._shape()
    points = points_of(model, shape)
    # Beside additive errors, a likelihood of ln(recruits) is converted to one of recruits.
    aicc = fit.aicc + 2 * np.log(fit._estimate.data.recruits).sum() if mixed and fit.noise.lognormal else fit.aicc
    row = {"n": fit.n, "alpha": fit.alpha, "beta": fit.beta, "sigma": fit.sigma, "aicc": aicc}
    notes = {"no_s_msy": reason_for(model, shape), "warnings": " ".join(fit.warnings)}
    values = {name: float(np.ravel(points[name])[0]) for name in _POINTS}
    return row | values | notes | {"identified": not fit.identification}
