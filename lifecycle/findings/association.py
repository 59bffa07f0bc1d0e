"""Whether two yearly series are associated: the test and the rule that findings rest on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice, listing
from lifecycle.findings import SIGNIFICANCE
from lifecycle.hypotheses.correlation import correlation_of
from lifecycle.hypotheses.default_test import slope_columns, slope_model, without_each_year
from lifecycle.hypotheses.pairs import pair_up, pairing
from lifecycle.hypotheses.result import YearlyTest
from lifecycle.models.contract import Display

LEAST_YEARS = 10
Measure = Literal["log mortality", "mortality", "log survival", "survival"]


class Verdict(StrEnum):
    CANNOT_SAY = "cannot say"
    POSITIVE = "positive association"
    NEGATIVE = "negative association"
    NEGLIGIBLE = "evidence of no sizeable effect"
    NO_EVIDENCE = "no evidence either way"


def long_enough(years: float) -> bool:
    return years >= LEAST_YEARS


def verdict(n: float, lower: float, upper: float, p: float, bound: float = 0.0, fragile: bool = False) -> Verdict:
    """The first of these that applies. `bound` is the largest slope that would not matter."""
    if pd.isna(p) or not long_enough(n):
        return Verdict.CANNOT_SAY
    if p < SIGNIFICANCE and not fragile:
        return Verdict.POSITIVE if lower + upper > 0 else Verdict.NEGATIVE
    if -bound < lower and upper < bound:
        return Verdict.NEGLIGIBLE
    return Verdict.NO_EVIDENCE


def support(left_out: pd.DataFrame, slope: float) -> pd.Series:
    """Each left-out case's p; 1 where the slope turns round or cannot be estimated."""
    return left_out["p"].where(left_out["slope"] * slope > 0, 1.0)


def percent_change(slope: float, lower: float, upper: float, measure: str, mean: float) -> tuple[float, float, float]:
    """The percent change in survival for one more unit of x, and its bounds. Shares start from their `mean`."""
    slopes = np.array([slope, lower, upper]) * (-1 if measure.endswith("mortality") else 1)
    if measure.startswith("log"):
        with np.errstate(over="ignore"):
            change = np.expm1(slopes)
    else:
        survival = 1 - mean if measure == "mortality" else mean
        change = slopes / (survival if survival > 0 else np.nan)
    return float(100 * change[0]), float(100 * change[1:].min()), float(100 * change[1:].max())


@dataclass(frozen=True)
class Association(YearlyTest, Display):
    """The result of `association`. The percentages are NaN unless y was stated to be a mortality or a survival."""

    n: int
    slope: float
    lower: float
    upper: float
    p: float
    verdict: Verdict
    rests_on: tuple[int, ...]  # the years without any one of which a significant slope is no longer so
    percent_change: float
    percent_lower: float
    percent_upper: float
    r_chelton: float
    p_chelton: float
    warnings: tuple[str, ...]
    level: float = field(repr=False)

    def without_each_year(self) -> pd.DataFrame:
        """The `slope` and `p` with each `year` left out in turn."""
        return without_each_year(slope_model(self._pair), self._pair)

    def summary(self) -> str:
        """The verdict, the slope and every warning, for printing."""
        return str(self)

    def _display(self) -> tuple[list[str], pd.DataFrame, list[str], bool]:
        (x, y), years = self._pair.names, self._pair.years
        heading = [
            f"{y} against {x}: {self.verdict}",
            f"Regression with a trend and autocorrelated errors on {self.n} {self._pair.year_name}s, "
            f"{years[0]}-{years[-1]}, with {100 * self.level:g}% intervals.",
        ]
        rows = [("slope", self.slope, self.lower, self.upper, self.p)]
        notes = [
            f"The detrended correlation is {self.r_chelton:.2f}, with p = {self.p_chelton:.2g} by Chelton's method."
        ]
        if np.isnan(self.percent_change):
            notes.append("For the percent change in survival, say what y is with `measure`.")
        else:
            rows.append(("% change in survival", self.percent_change, self.percent_lower, self.percent_upper, np.nan))
        table = pd.DataFrame(rows, columns=[f"per unit of {x}", "estimate", "lower", "upper", "p"])
        return heading, table, [*self.warnings, *notes], self._pair.simulated


def association(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    measure: Measure | None = None,
    level: float = 0.95,
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> Association:
    """Test whether y is associated with x, beyond their trends and allowing for autocorrelation.

    This is the test that a report's findings rest on. The verdict is an association only if p is below 0.05 with
    all the years, and stays so without any one of them. It needs 10 years, and never shows a cause.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    measure : "log mortality", "mortality", "log survival" or "survival", optional
        What column y holds, to give the slope as a percent change in survival too. mu and m are log mortalities,
        extra mortality is a "mortality" (a share of fish), and a SAR is a "survival".
    level : float
        Of the intervals. The verdict does not depend on it.
    year, years, lag, covariates, log_x, log_y, drop_undefined
        How the two series are lined up and adjusted, as for `lifecycle.correlate`.

    Returns
    -------
    Association
        `slope`, `lower`, `upper`, `p` and `verdict`; the years that it `rests_on`; `percent_change` in survival;
        Chelton's test beside it; `warnings`, `without_each_year()` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1, hatchery_effect=0.2)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> test = lc.association(table, "releases", "total", log_y="survival", years=(1970, 1990))
    >>> test.n, test.percent_change < 0
    (21, True)
    """
    pair = pair_up(table, x, y, **pairing({**locals(), "detrend": True}))
    tested = _as_tested(measure, log_y)
    if tested == "mortality" and pair.y.max() > 1:
        raise InputError(f"{y} is above 1, so it is not a share of fish. Divide percentages by 100, or change measure.")
    if tested == "survival" and pair.y.min() < 0:
        raise InputError(f"{y} is below 0, so it is not a survival. For its logarithm, use measure='log survival'.")
    model, chelton, n = slope_model(pair), correlation_of(pair), len(pair.years)
    slope, lower, upper, p = map(float, slope_columns(model.fit(pair.y), level).values())
    rests_on, notes = (), list(pair.notes)
    if p < SIGNIFICANCE:
        rests_on = tuple(pair.years[support(without_each_year(model, pair), slope) >= SIGNIFICANCE].tolist())
    if rests_on:
        which = pair.year_name if len(rests_on) == 1 else f"any one of {pair.year_name}s"
        notes.append(
            f"p is below {SIGNIFICANCE}, but not without {which} {listing(rests_on)}. "
            "One year does not make an association."
        )
    if n < LEAST_YEARS:
        notes.append(f"A verdict needs {LEAST_YEARS} years.")
    if tested and (span := np.ptp(pair.x)) < 1:
        notes.append(
            f"{pair.names[0]} spans only {span:.2g}, so the percent change for a whole unit of it lies beyond the "
            "data. Give it in a smaller unit, such as percent."
        )
    percent = percent_change(slope, lower, upper, tested, pair.y.mean()) if tested else (np.nan, np.nan, np.nan)
    found = verdict(n, slope, slope, p, fragile=bool(rests_on))
    return Association(
        n, slope, lower, upper, p, found, rests_on, *percent, chelton.r, chelton.p_adjusted, tuple(notes), level
    ).about(pair)


def _as_tested(measure: str | None, log_y: bool | str) -> str | None:
    """What y is once any logarithm is taken."""
    if measure is not None:
        check_choice("measure", measure, get_args(Measure))
    if log_y == "survival" and measure in (None, "mortality"):
        return "log mortality"
    if log_y is True and measure == "survival":
        return "log survival"
    if log_y and measure:
        raise InputError(
            f"With log_y={log_y!r}, the slope of a {measure} is no change in survival. Use log_y='survival' for a "
            "mortality, log_y=True for a survival, and no log_y for a column that is a logarithm already."
        )
    return measure
