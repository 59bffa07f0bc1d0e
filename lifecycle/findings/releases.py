"""Whether releases account for the mortality: the rule that turns the default test into a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.hypotheses.attempts import attempt
from lifecycle.hypotheses.correlation import correlate, holm
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.robustness import Checks
from lifecycle.hypotheses.series import MortalitySeries, Window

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


@dataclass(frozen=True)
class ReleaseFinding:
    """One series against releases. A number that could not be computed is NaN, and `note` says why."""

    model: str
    passage: str
    group: str
    unit: str
    n: float
    raw_r: float
    raw_p: float
    slope: float
    lower: float
    upper: float
    p: float
    p_holm: float
    p_ar1: float
    negligible_slope: float
    note: str
    verdict: Verdict
    detectable: float  # the smallest slope that these years would have revealed
    overturned_without: tuple[str, ...] | None  # stocks and years; None if none could be left out

    @property
    def unconfirmed(self) -> bool:
        """The test with AR(1) errors, which a shared bend misleads less, finds nothing."""
        return self.p_ar1 >= SIGNIFICANCE

    @property
    def lost_among_many(self) -> bool:
        """Significant alone, but not after allowing for the number of series."""
        return self.p < SIGNIFICANCE <= self.p_holm


def by_verdict(findings: Sequence[ReleaseFinding]) -> dict[Verdict, list[ReleaseFinding]]:
    """Those that give an answer come first."""
    verdicts = sorted(dict.fromkeys(one.verdict for one in findings), key=lambda found: found == Verdict.CANNOT_SAY)
    return {found: [one for one in findings if one.verdict == found] for found in verdicts}


def disagree(findings: Sequence[ReleaseFinding]) -> bool:
    return len({one.verdict for one in findings} - {Verdict.CANNOT_SAY}) > 1


def negligible_slope(series: MortalitySeries, releases: pd.Series, years: Window, share: float) -> float:
    """The slope at which average releases would change survival by `share`."""
    released, per_log_unit = series.means(releases, years)
    change = -np.log1p(-share) if series.on_log_scale else share * per_log_unit
    return float(change / released) if released > 0 else float("nan")


def release_findings(
    question: Question, negligible: float, checks: Checks, power: pd.DataFrame
) -> list[ReleaseFinding]:
    """For each series: the plain correlation, the default test, the verdict, and how far it holds."""
    releases, years = question.releases, question.window
    tests = [attempt(series.test, releases, years) for series in question.series.values()]
    family = pd.Series([test.get("p", np.nan) for test in tests])
    detectable = power.reindex(columns=["detectable_slope"])["detectable_slope"].astype(float)
    found = []
    for i, (key, series) in enumerate(question.series.items()):
        pair = (series.beside(releases), "releases", series.main)
        raw = attempt(correlate, *pair, years=years)
        # A second opinion that withstands a bend shared by both series. Alpha's default test is this already.
        ar1 = {} if series.releases_are_a_term else attempt(regress, *pair, years=years, detrend=True, errors="ar1")
        test = {name: tests[i].get(name, np.nan) for name in ("n", "slope", "lower", "upper", "p")}
        p_holm, bound = holm(family)[i], negligible_slope(series, releases, years, negligible)
        left_out = list(checks.left_out(*key).values())
        found.append(
            ReleaseFinding(
                *key,
                series.main,
                series.unit,
                **test,
                raw_r=raw.get("r", np.nan),
                raw_p=raw.get("p", np.nan),
                p_holm=p_holm,
                p_ar1=ar1.get("p_adjusted", np.nan),
                negligible_slope=bound,
                note=tests[i]["note"],
                verdict=verdict(test["n"], test["lower"], test["upper"], p_holm, bound),
                detectable=detectable[i],
                overturned_without=_overturning(pd.concat(left_out), family, i) if left_out else None,
            )
        )
    return found


def _overturning(left_out: pd.DataFrame, family: pd.Series, i: int) -> tuple[str, ...]:
    """Each left-out case is judged as the verdict was: among the p values of all the series."""
    cases = zip(left_out["left_out"], left_out["p"], strict=True)
    return tuple(name for name, p in cases if holm(family.mask(family.index == i, p))[i] >= SIGNIFICANCE)
