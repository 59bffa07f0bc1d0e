"""Did the curve change at a given year? Yuen & Sharma's (2005) analysis of variance."""

from typing import Unpack

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError, NotIdentifiedError
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import DataOptions, stock_data
from lifecycle.models.curves.design import build_design
from lifecycle.models.curves.reference import CURVES


def before_after(table: pd.DataFrame, first_year_after: int, **options: Unpack[DataOptions]) -> pd.DataFrame:
    """Sequential sums of squares for spawners, period and their interaction, for both straightened curves.

    The response is ln(R/S) for the Ricker curve and S/R for the Beverton-Holt. The tests take broods to be
    independent.
    """
    from statsmodels.api import OLS

    if options.get("periods") is not None:
        raise InputError("before_after makes its own two periods from first_year_after. Leave out `periods`.")
    options["periods"] = first_year_after
    data = stock_data(table, **options)
    build_design(Candidate(period_effects=("productivity", "capacity")), data)  # refuses what it cannot fit
    s = data.spawners / data.spawners.mean()
    columns = np.column_stack([np.ones(len(s)), s, data.period, s * data.period])
    responses = np.log(data.recruits / data.spawners), data.spawners / data.recruits
    rows = []
    for curve, response in zip(CURVES, responses, strict=True):
        nested = [OLS(response, columns[:, :count]).fit() for count in range(1, 5)]
        full = nested[-1]
        if full.ssr <= 1e-20 * (response @ response):
            raise NotIdentifiedError(f"{data.stock}: the broods lie exactly on a curve, so no F test is possible.")
        gains = -np.diff([fit.ssr for fit in nested])
        for source, gain in zip(("spawners", "period", "interaction"), gains, strict=True):
            f = gain / full.scale
            rows.append((curve, source, 1, gain, gain, f, stats.f.sf(f, 1, full.df_resid)))
        rows.append((curve, "residual", int(full.df_resid), full.ssr, full.scale, np.nan, np.nan))
    return pd.DataFrame(rows, columns=["curve", "source", "df", "sum_of_squares", "mean_square", "f", "p"])
