"""The correlation of the process errors with an outside series, such as marine survival."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.ipm.covariates import MOST_LAG, yearly_table
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.posterior import Posterior
from lifecycle.support.limits import check_count

FEWEST_YEARS = 5


def align_survival(survival: pd.Series, lag: int, data: IpmData) -> pd.Series:
    """The series by brood year, for the fitted broods that have a value."""
    if not isinstance(survival, pd.Series):
        raise InputError("Give the survival series as a pandas Series indexed by year.")
    table = pd.DataFrame({"year": survival.index, "survival": survival.to_numpy()})
    values = yearly_table(table, "survival")["survival"]
    values.index -= check_count("lag", lag, -MOST_LAG, MOST_LAG)
    values = values.reindex(data.brood_years).dropna()
    if len(values) < FEWEST_YEARS or values.nunique() == 1:
        raise InputError(
            f"The survival series has {values.nunique()} different values for {len(values)} of the brood "
            f"years {year_spans(data.brood_years)}. A correlation needs at least {FEWEST_YEARS} years, and "
            "some variation: check the series and its lag."
        )
    return values


def correlate_errors(posterior: Posterior, survival: pd.Series) -> pd.DataFrame:
    """Pearson's r in each draw: as the series stand, and after removing a linear trend from both."""
    years = survival.index.to_numpy()
    errors = posterior.pooled["process_error"][:, np.searchsorted(posterior.data.brood_years, years)]
    both = np.vstack([survival.to_numpy() / survival.std(), errors])
    both -= both.mean(axis=1, keepdims=True)
    time = years - years.mean()
    rows = []
    for detrended in (False, True):
        series = both - detrended * np.outer(both @ time / (time @ time), time)
        lengths = np.linalg.norm(series, axis=1)
        lengths[lengths < 1e-9] = np.nan  # a straight line leaves nothing to correlate
        r = series[1:] @ series[0] / (lengths[1:] * lengths[0])
        rows.append({"detrended": detrended, "n": len(years)} | interval(r))
    return pd.DataFrame(rows)
