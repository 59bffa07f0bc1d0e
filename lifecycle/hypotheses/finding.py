"""The rule that turns the default test into a verdict."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.correlation import correlate, holm
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.series import MortalitySeries, Window
from lifecycle.models.alpha import AlphaFit

SIGNIFICANCE = 0.05
LEAST_YEARS = 10


class Verdict(StrEnum):
    CANNOT_SAY = "cannot say"
    POSITIVE = "more mortality with more releases"
    NEGATIVE = "less mortality with more releases"
    NEGLIGIBLE = "evidence of no sizeable effect"
    NO_EVIDENCE = "no evidence either way"


def verdict(n: float, lower: float, upper: float, p_holm: float, bound: float) -> Verdict:
    """The first of these that applies. `bound` is the largest slope that would not matter."""
    if pd.isna(p_holm) or n < LEAST_YEARS:
        return Verdict.CANNOT_SAY
    if p_holm < SIGNIFICANCE:
        return Verdict.POSITIVE if lower + upper > 0 else Verdict.NEGATIVE
    if -bound < lower and upper < bound:
        return Verdict.NEGLIGIBLE
    return Verdict.NO_EVIDENCE


def negligible_slope(series: MortalitySeries, releases: pd.Series, years: Window, share: float) -> float:
    """The slope at which average releases would change survival by `share`."""
    released, per_log_unit = series.means(releases, years)
    change = -np.log1p(-share) if series.on_log_scale else share * per_log_unit
    return float(change / released) if released > 0 else float("nan")


def findings(
    series: Mapping[tuple[str, str], MortalitySeries], releases: pd.Series, years: Window, negligible: float
) -> pd.DataFrame:
    """For each (life-cycle model, passage model): the plain correlation, the default test and the verdict."""
    rows = []
    for (model, passage), one in series.items():
        pair = (one.beside(releases), "releases", one.main)
        raw = attempt(correlate, *pair, years=years)
        # A second opinion that withstands a bend shared by both series. Alpha's default test is this already.
        ar1 = (
            {} if isinstance(one.source, AlphaFit) else attempt(regress, *pair, years=years, detrend=True, errors="ar1")
        )
        rows.append(
            {
                "model": model,
                "passage": passage,
                "group": one.main,
                "unit": one.unit,
                "raw_r": raw.get("r", np.nan),
                "raw_p": raw.get("p", np.nan),
                "p_ar1": ar1.get("p_adjusted", np.nan),
                "negligible_slope": negligible_slope(one, releases, years, negligible),
                **attempt(one.test, releases, years),
            }
        )
    table = tabulate(
        rows,
        "model",
        "passage",
        "group",
        "unit",
        "n",
        "raw_r",
        "raw_p",
        "slope",
        "lower",
        "upper",
        "p",
        "p_ar1",
        "negligible_slope",
    )
    table.insert(table.columns.get_loc("p") + 1, "p_holm", holm(table["p"]))
    inputs = table[["n", "lower", "upper", "p_holm", "negligible_slope"]].itertuples(index=False)
    return table.assign(verdict=[str(verdict(*row)) for row in inputs])
