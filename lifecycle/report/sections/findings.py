"""The verdict on hatchery releases, in plain words. No sentence here claims a cause."""

from typing import Any

import pandas as pd

from lifecycle.errors import listing
from lifecycle.hypotheses.correlation import holm
from lifecycle.hypotheses.finding import LEAST_YEARS, SIGNIFICANCE, Verdict
from lifecycle.report.document import Part, Report, Table, Text
from lifecycle.report.sections.hatchery import MEASURES, Question, named, series_name
from lifecycle.report.sections.robustness import Checks

_UNITS = {"log units": "in log mortality", "share of fish": "of the fish"}
_HEADLINES = {
    Verdict.CANNOT_SAY: "The data cannot say whether mortality is related to hatchery releases",
    Verdict.POSITIVE: "Mortality was higher in years with more hatchery releases, beyond their common trend; this is "
    "an association, and does not show that releases are the cause",
    Verdict.NEGATIVE: "Mortality was lower in years with more hatchery releases, beyond their common trend; this is "
    "an association, and does not show that releases are the cause",
    Verdict.NEGLIGIBLE: "There is evidence that mortality has no sizeable year-to-year association with hatchery "
    "releases; a slow effect would still be hidden in the trend",
    Verdict.NO_EVIDENCE: "There is no evidence either way that hatchery releases account for the mortality; this is "
    "not evidence that they have no effect",
}


def add_findings(
    report: Report,
    question: Question,
    verdicts: pd.DataFrame,
    checks: Checks,
    power: pd.DataFrame,
    negligible: float,
) -> None:
    """The answer opens the report, with one series' numbers for each verdict; Results has them all."""
    table = verdicts.assign(
        name=[series_name(*key) for key in question.series],
        detectable=power.reindex(columns=["detectable_slope"])["detectable_slope"],
    )
    groups = sorted(table.groupby("verdict", sort=False), key=lambda group: group[0] == Verdict.CANNOT_SAY)
    disagree = len(set(table["verdict"]) - {str(Verdict.CANNOT_SAY)}) > 1
    headline = " ".join(
        _HEADLINES[Verdict(verdict)] + f" ({len(rows)} of the {len(table)} analyses)" * (len(groups) > 1) + "."
        for verdict, rows in groups
    )
    texts = [Text(_finding(row, question, checks, negligible, verdicts["p"])) for row in table.itertuples()]
    answer = Text("The answer depends on the model. " * disagree + headline)
    report.findings[:0] = [answer, *(texts[rows.index[0]] for _, rows in groups)]

    caption = (
        f"The plain correlation, and the default test's slope {question.per_unit} with its 95% interval. p_holm "
        "allows for the number of series."
    )
    shown = named(verdicts, "unit", "n", "raw_r", "raw_p", "slope", "lower", "upper", "p", "p_holm", "verdict")
    summary = Table("findings", verdicts, caption, shown)
    report.add(Part.RESULTS, "Do releases account for the mortality?", summary, *texts)


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _finding(row: Any, question: Question, checks: Checks, negligible: float, family: pd.Series) -> str:
    said = f"Releases against {MEASURES[row.group]} ({row.name}): {row.verdict}."
    if row.verdict == Verdict.CANNOT_SAY:
        few = f"Only {row.n} brood years have both, and a finding needs {LEAST_YEARS}."
        return f"{said} {row.note if pd.isna(row.p) else few}"
    if pd.notna(row.raw_r):
        said += f" The plain correlation is {row.raw_r:.2f} ({_p(row.raw_p)})."
    said += (
        f" Allowing for the trend and for autocorrelation, the slope over {row.n} years is {row.slope:.3g} "
        f"{_UNITS[row.unit]} {question.per_unit} (95% interval {row.lower:.3g} to {row.upper:.3g}, {_p(row.p)})."
    )
    if row.verdict == Verdict.NEGLIGIBLE:
        return f"{said} That rules out a change of {negligible:.0%} in survival at average releases."
    if row.verdict != Verdict.NO_EVIDENCE:
        if row.p_ar1 >= SIGNIFICANCE:
            said += (
                f" The test with AR(1) errors does not confirm it ({_p(row.p_ar1)}), so it may come from a bend or "
                "step that the two series happen to share."
            )
        return said + _fragility(checks, row, family)
    if row.p < SIGNIFICANCE:
        said += f" That does not survive allowing for the number of series tested ({_p(row.p_holm)})."
    if pd.isna(row.detectable):
        return f"{said} These years could not reliably have revealed an effect of any size."
    return f"{said} A slope below about {row.detectable:.2g} could well have been missed."


def _fragility(checks: Checks, row: Any, family: pd.Series) -> str:
    """Each left-out case is judged as the verdict was: among the p values of all the series."""
    tables = checks.left_out(row.model, row.passage).values()
    hinges = [
        name
        for table in tables
        for name, p in zip(table["left_out"], table["p"], strict=True)
        if holm(family.mask(family.index == row.Index, p))[row.Index] >= SIGNIFICANCE
    ]
    if hinges:
        return f" It is no longer significant without any one of {listing(hinges)}."
    return " No single stock or year that could be left out overturns it." * bool(tables)
