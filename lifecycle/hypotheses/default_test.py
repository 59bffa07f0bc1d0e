"""The default test: regression with a trend and autocorrelated errors, repeated without each year."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.hypotheses.pairs import Pair, pair_up
from lifecycle.stats.intervals import upper_quantile
from lifecycle.stats.slope import Slope, SlopeModel
from lifecycle.support.limits import MAX_YEAR_SPAN

DefaultTest = Literal["association", "chelton"]
_WORST_YEARS = 3  # left-out years whose bound is worked out exactly, in each simulated series


def slope_model(pair: Pair) -> SlopeModel:
    if (span := pair.years[-1] - pair.years[0]) > MAX_YEAR_SPAN:
        raise InputError(f"The series span {span:,} years, and the limit is {MAX_YEAR_SPAN}. Give one row a year.")
    return SlopeModel(pair.x, pair.controls, pair.years)


def slope_columns(slope: Slope, level: float = 0.95) -> dict[str, np.ndarray]:
    upper = upper_quantile(level)
    return {"slope": slope.estimate, "lower": slope.quantile(1 - upper), "upper": slope.quantile(upper), "p": slope.p}


def tested_slope(
    table: pd.DataFrame, x: str, y: str, *, years: tuple[int, int] | None, covariates: Sequence[str] = ()
) -> dict[str, Any]:
    """`n`, `slope`, `lower`, `upper` and `p`, from all the years."""
    pair = pair_up(table, x, y, years=years, covariates=covariates, detrend=True)
    values = slope_columns(slope_model(pair).fit(pair.y))
    return {"n": len(pair.years), **{name: float(value) for name, value in values.items()}}


def without_each_year(model: SlopeModel, pair: Pair) -> pd.DataFrame:
    """The `slope` and `p` with each `year` left out; blank where x varies in that year alone."""
    slopes = model.without_each_year(pair.y)
    return pd.DataFrame({"year": pair.years, "slope": slopes.estimate, "p": slopes.p})


def smallest_detected(pair: Pair, noise: np.ndarray) -> np.ndarray:
    """For each series of noise, the true slope above which a positive association would survive every left-out year.

    Adding slope * x to y moves every bound by that slope, so one fit serves all slopes.
    """
    model, lowest = slope_model(pair), []
    for batch in np.array_split(noise, -(-noise.size // 10_000)):
        each = model.without_each_year(batch)
        rough = np.nan_to_num(each.estimate - 2 * each.se, nan=-np.inf)
        rows, worst = np.arange(len(batch))[:, None], np.argsort(rough, axis=1)[:, :_WORST_YEARS]
        df = np.asarray(each.df)[worst]
        few = Slope(each.weights[rows, worst], each.means[rows, worst], each.scales[rows, worst], df)
        lowest.append(np.minimum(model.fit(batch).quantile(0.025), few.quantile(0.025).min(axis=1)))
    return np.nan_to_num(-np.concatenate(lowest), nan=np.inf)
