"""Did the curve change at a given year? Yuen & Sharma's (2005) analysis of variance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import NotIdentifiedError
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import DataOptions, Periods, by_name, stock_data
from lifecycle.models.curves.design import build_design
from lifecycle.support.limits import FIRST_YEAR, LAST_YEAR, check_count


def before_after(
    table: pd.DataFrame,
    first_year_after: int,
    *,
    spawners: str = "spawners",
    recruits: str = "recruits",
    year: str | None = None,
    stock: str | None = None,
    years: tuple[int, int] | None = None,
    series: Mapping[str, pd.Series] | None = None,
    lags: Mapping[str, int] | None = None,
    periods: Periods = None,
    drop_zeros: bool = False,
) -> pd.DataFrame:
    """Test whether a stock's curve changed at a given year, taking broods to be independent.

    Each curve is made a straight line in spawners: the response is ln(R/S) for the Ricker curve and S/R for the
    Beverton-Holt.

    Parameters
    ----------
    table : DataFrame
        One row a brood, with spawners, recruits and years.
    first_year_after : int
        The first brood year of the second period.
    spawners, recruits : str
        The names of those columns, in any case.
    year : str, optional
        The column of brood years, if it is not `brood_year` or `year`.
    stock : str, optional
        Which stock, if the table holds several.
    years : (int, int), optional
        The first and last brood year to use.
    series, lags, periods : None
        Refused if given: the test has no covariates, and makes its own periods.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.

    Returns
    -------
    DataFrame
        For each `curve` and `source` (spawners, period, interaction, residual): `df`, the sequential
        `sum_of_squares`, `mean_square`, `f` and `p`.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import before_after
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> before_after(made_up, 2005).query("curve == 'ricker'")["source"].tolist()
    ['spawners', 'period', 'interaction', 'residual']
    """
    from statsmodels.api import OLS

    options = DataOptions(spawners, recruits, year, stock, years, by_name(series), by_name(lags), periods, drop_zeros)
    options.refuse(("series", "lags", "periods"), "before_after has no covariates, and makes its own two periods.")
    year_after = check_count("first_year_after", first_year_after, FIRST_YEAR, LAST_YEAR)
    data = stock_data(table, [Candidate()], options._replace(periods=year_after))
    build_design(Candidate(period_effects=("productivity", "capacity")), data)  # refuses what it cannot fit
    s = data.spawners / data.spawners.mean()
    columns = np.column_stack([np.ones(len(s)), s, data.period, s * data.period])
    responses = {"ricker": np.log(data.recruits / data.spawners), "beverton-holt": data.spawners / data.recruits}
    rows = []
    for curve, response in responses.items():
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
