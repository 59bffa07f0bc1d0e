"""Whether releases account for the mortality: the rule that turns the default test into a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.findings.association import Verdict, percent_change, support, verdict
from lifecycle.hypotheses.attempts import attempt
from lifecycle.hypotheses.correlation import correlate, holm
from lifecycle.hypotheses.default_test import slope_model, without_each_year
from lifecycle.hypotheses.pairs import pair_up
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.robustness import Checks
from lifecycle.hypotheses.series import MortalitySeries, Window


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
    p_chelton: float
    percent_change: float  # in survival, for one more unit of releases
    percent_lower: float
    percent_upper: float
    rests_on: tuple[str, ...]  # the years without any one of which a significant slope is no longer so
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
    """The slope at which average releases would change survival by `share`; NaN if none can be ruled out."""
    if series.understates(releases):
        return float("nan")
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
    adjusted, found = holm(family), []
    for i, (key, series) in enumerate(question.series.items()):
        pair = (series.beside(releases), "releases", series.main)
        # A series with a test of its own holds fitted values, whose correlation with releases means nothing.
        fitted_values = series.own_test(releases, years)
        raw = {} if fitted_values else attempt(correlate, *pair, years=years)
        # Second opinions. An Alpha fit's series holds residuals, and its test is not of those.
        own_test = series.releases_are_a_term or fitted_values
        chelton, ar1 = (
            {} if own_test else attempt(regress, *pair, years=years, detrend=True, errors=errors)
            for errors in ("chelton", "ar1")
        )
        test = {name: tests[i].get(name, np.nan) for name in ("n", "slope", "lower", "upper", "p")}
        p_holm, bound = adjusted[i], negligible_slope(series, releases, years, negligible)
        left_out = checks.left_out(*key)
        overturning = {
            what: overturning_cases(table["left_out"], table["p"], family, i) for what, table in left_out.items()
        }
        rests_on: tuple[str, ...] = ()
        if series.default_test == "association" and p_holm < SIGNIFICANCE:
            # A year counts both as one point of the regression, and through the fit that it was part of.
            table, y, covariates = series.regression_table(releases, years)
            paired = pair_up(table, "releases", y, years=years, covariates=covariates, detrend=True)
            each = without_each_year(slope_model(paired), paired)
            points = overturning_cases(each["year"].astype(str), support(each, test["slope"]), family, i)
            rests_on = tuple(sorted({*points, *overturning.get("Brood year", ())}))
        measure, survival = "log mortality" if series.on_log_scale else "mortality", series.means(releases, years)[1]
        percent = percent_change(test["slope"], test["lower"], test["upper"], measure, 1 - survival)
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
                verdict=verdict(test["n"], test["lower"], test["upper"], p_holm, bound, fragile=bool(rests_on)),
                p_chelton=chelton.get("p_adjusted", np.nan),
                percent_change=percent[0],
                percent_lower=percent[1],
                percent_upper=percent[2],
                rests_on=rests_on,
                detectable=detectable[i],
                overturned_without=tuple(chain(*overturning.values())) if left_out else None,
            )
        )
    return found


def overturning_cases(names: pd.Series, p_values: pd.Series, family: pd.Series, i: int) -> tuple[str, ...]:
    """Each left-out case is judged as the verdict was: among the p values of all the series."""
    cases = zip(names, p_values, strict=True)
    # Holm's adjustment lies between p and p times the number of series, which settles most cases.
    return tuple(
        name
        for name, p in cases
        if p >= SIGNIFICANCE
        or (p * len(family) >= SIGNIFICANCE and holm(family.mask(family.index == i, p))[i] >= SIGNIFICANCE)
    )
