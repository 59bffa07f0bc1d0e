"""Regression of a yearly series on releases: y = b0 + b1 x."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError
from lifecycle.hypotheses.chelton import associate
from lifecycle.hypotheses.correlation import cautions
from lifecycle.hypotheses.pairs import pair_up, pairing
from lifecycle.hypotheses.result import YearlyTest
from lifecycle.stats.ar1 import fit_ar1
from lifecycle.stats.intervals import upper_quantile


@dataclass(frozen=True)
class Regression(YearlyTest):
    """`se` and `p` take the years as independent; the adjusted values and the interval do not.

    The intercept is y at x = 0, in the middle year and at the covariates' means. `rho` is None unless the
    errors are AR(1).
    """

    n: int
    intercept: float
    slope: float
    se: float
    p: float
    n_effective: float
    se_adjusted: float
    p_adjusted: float
    lower: float
    upper: float
    rho: float | None
    warnings: tuple[str, ...]


def regress(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    errors: Literal["chelton", "ar1"] = "chelton",
    level: float = 0.95,
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    detrend: bool = False,
    difference: bool = False,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> Regression:
    """Regress one yearly series on another, allowing for autocorrelation.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    errors : "chelton" or "ar1"
        With "chelton" the slope is that of least squares, and its error rests on `n_effective` years. With "ar1"
        the slope and its adjusted values come from generalised least squares.
    level : float
        Of the interval.
    year, years, lag, detrend, difference, covariates, log_x, log_y, drop_undefined
        How the two series are lined up and adjusted, as for `lifecycle.correlate`. `detrend` adds a trend term.

    Returns
    -------
    Regression
        `slope` with `lower`, `upper` and `p_adjusted`; the plain `se` and `p`; `warnings` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> line = lc.regress(table, "releases", "total", detrend=True)
    >>> line.lower < line.slope < line.upper
    True
    """
    if errors not in ("chelton", "ar1"):
        raise InputError(f"errors is {errors!r}. Give 'chelton' or 'ar1'.")
    pair, quantile = pair_up(table, x, y, **pairing(locals())), upper_quantile(level)
    test = associate(pair.x, pair.y, pair.years, pair.controls)
    df, rho = float(test.df_adjusted), None
    if errors == "ar1":
        model = fit_ar1(pair.y, np.column_stack([pair.controls, pair.x]), pair.years)
        slope, se, lower, upper, p = model.summary(-1, quantile).values()
        intercept, rho = float(model.weights @ model.coef[:, 0]), model.rho
    else:
        slope, p = float(test.slope), float(test.p())
        se, half = (float(test.se()), float(stats.t.ppf(quantile, df) * test.se())) if df > 0 else (np.inf, np.inf)
        intercept, lower, upper = float(pair.y.mean() - slope * pair.x.mean()), slope - half, slope + half
    return Regression(
        n=len(pair.years),
        intercept=intercept,
        slope=slope,
        se=float(test.se(adjusted=False)),
        p=float(test.p(adjusted=False)),
        n_effective=float(test.n_effective),
        se_adjusted=se,
        p_adjusted=p,
        lower=lower,
        upper=upper,
        rho=rho,
        warnings=cautions(pair, df),
    ).about(pair)
