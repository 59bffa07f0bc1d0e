"""Regression of a yearly series on releases: y = b0 + b1 x."""

from dataclasses import dataclass
from typing import Literal, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError
from lifecycle.hypotheses.chelton import associate
from lifecycle.hypotheses.correlation import cautions, removes_trend
from lifecycle.hypotheses.pairs import Pairing, pair_up
from lifecycle.stats.ar1 import fit_ar1
from lifecycle.stats.intervals import upper_quantile


@dataclass(frozen=True)
class Regression:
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
    **options: Unpack[Pairing],
) -> Regression:
    """Regress column y on column x. See `Pairing` for the options; `detrend` adds a trend term.

    With "chelton" the slope is that of least squares, and its error rests on `n_effective` years. With
    "ar1" the slope and its adjusted values come from generalised least squares.
    """
    if errors not in ("chelton", "ar1"):
        raise InputError(f"errors is {errors!r}. Give 'chelton' or 'ar1'.")
    pair, quantile = pair_up(table, x, y, **options), upper_quantile(level)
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
        warnings=cautions(pair, df, removes_trend(options)),
    )
