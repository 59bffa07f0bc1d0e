"""The verdict on hatchery releases, in plain words. No sentence here claims a cause."""

from collections.abc import Sequence

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.association import LEAST_YEARS, Verdict
from lifecycle.findings.release_evidence import ReleaseLine, judge_releases
from lifecycle.findings.releases import ReleaseFinding, by_verdict, disagree
from lifecycle.hypotheses.question import Question
from lifecycle.report import names
from lifecycle.report.document import Bullets, Part, Report, Table, Text, Topic
from lifecycle.report.sections.hatchery import HEADING, per_unit, series_name
from lifecycle.report.sections.opening import phrases, releases as opening

_UNITS = {"log units": "in log mortality", "share of fish": "of the fish"}
_VERDICTS = {verdict: str(verdict) for verdict in Verdict} | {
    Verdict.POSITIVE: "more mortality with more releases",
    Verdict.NEGATIVE: "less mortality with more releases",
}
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


def add_findings(report: Report, question: Question, findings: Sequence[ReleaseFinding], negligible: float) -> None:
    """The findings give one series' numbers for each verdict, and the appendix has them all."""
    origins = names.of_series(question, report.origins)
    lines = [ReleaseLine(origins[one.model, one.passage], one) for one in findings]
    evidence = judge_releases(lines)
    yearly = 0.0
    if lead := evidence.lead:
        yearly, _ = question.series[lead.finding.model, lead.finding.passage].means(question.releases, question.window)
    report.answers.append(opening.answer(evidence, question.unit, yearly))
    groups = by_verdict(findings)
    sentences = ["The answer depends on the model."] if disagree(findings) else []
    for verdict, alike in groups.items():
        count = f" ({len(alike)} of the {len(findings)} analyses)" if len(groups) > 1 else ""
        sentences.append(f"{_HEADLINES[verdict]}{count}.")
    report.find(Topic.RELEASES, Text(" ".join(sentences)))
    examples = evidence.examples()
    for verdict in groups:
        line = examples[verdict]
        report.find(Topic.RELEASES, Text(worded(line.finding, question, negligible, names.plain(line.origin))))

    verdicts = pd.DataFrame(map(vars, findings)).drop(columns=["detectable", "overturned_without"])
    verdicts = verdicts.astype({"n": "Int64"}).assign(
        verdict=[_VERDICTS[one.verdict] for one in findings], rests_on=[" ".join(one.rests_on) for one in findings]
    )
    caption = (
        f"The default test: the change in survival {per_unit(question)}, with its 95% interval. Holm's p allows for "
        "the number of series. The plain correlation r is of mortality with releases, and allows for nothing."
    )
    shown = pd.DataFrame(map(_row, evidence.lines))
    report.add_support(Part.RESULTS, HEADING, Table("findings", verdicts, caption, shown))
    each = (f"{names.plain(line.origin)}. {worded(line.finding, question, negligible)}" for line in evidence.lines)
    report.add_appendix(Part.RESULTS, HEADING, Bullets(tuple(each)))


def _row(line: ReleaseLine) -> dict[str, object]:
    found = line.finding
    return {
        "Line of evidence": names.plain(line.origin),
        "Years": found.n,
        "Survival": phrases.mark(line.change).words if line.change else "",
        "p": found.p,
        "p, Holm": found.p_holm,
        "Plain r": round(found.raw_r, 2),
        "Verdict": _VERDICTS[found.verdict],
    }


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _percent(change: float) -> str:
    return f"{change:+,.0f}%" if abs(change) >= 10 else f"{change:+.2g}%"


def worded(row: ReleaseFinding, question: Question, negligible: float, name: str = "") -> str:
    """Without a plain `name`, the series is named as in the tables."""
    series = question.series[row.model, row.passage]
    measure = series.measure
    said = f"Releases against {measure} ({series_name(row.model, row.passage)}): {_VERDICTS[row.verdict]}."
    if name:
        said = f"{name}, releases against {measure}: {_VERDICTS[row.verdict]}."
    if row.verdict == Verdict.CANNOT_SAY:
        few = f"Only {row.n} brood years have both, and a finding needs {LEAST_YEARS}."
        return f"{said} {row.note if pd.isna(row.p) else few}"
    if pd.notna(row.raw_r):
        said += f" The plain correlation is {row.raw_r:.2f} ({_p(row.raw_p)})."
    said += (
        f" Allowing for the trend and for autocorrelation, the slope over {row.n} years is {row.slope:.3g} "
        f"{_UNITS[row.unit]} {per_unit(question)} (95% interval {row.lower:.3g} to {row.upper:.3g}, {_p(row.p)})."
    )
    if own := series.own_test(question.releases, question.window):
        said += f" The test is the {own}."
    if series.understates(question.releases):
        said += " The fit was not given these releases, and its smoothing draws this slope towards 0."
    if pd.notna(row.percent_change):
        said += (
            f" That is a change in survival of {_percent(row.percent_change)} {per_unit(question)} "
            f"({_percent(row.percent_lower)} to {_percent(row.percent_upper)})."
        )
    if question.default_test == "association" and pd.notna(row.p_chelton):
        said += f" Chelton's test, for comparison, gives {_p(row.p_chelton)}."
    if row.rests_on:
        which = (
            f"brood year {row.rests_on[0]}"
            if len(row.rests_on) == 1
            else f"any one of brood years {listing(row.rests_on)}"
        )
        said += f" It is not significant without {which}, and one year does not make an association."
    if row.verdict == Verdict.NEGLIGIBLE:
        return f"{said} The interval rules out a change of {negligible:.0%} in survival at average releases."
    if row.verdict != Verdict.NO_EVIDENCE:
        if question.default_test == "chelton" and row.unconfirmed:
            said += (
                f" The test with AR(1) errors does not confirm it ({_p(row.p_ar1)}), so it may come from a bend or "
                "step that the two series happen to share."
            )
        if row.overturned_without:
            said += f" It is no longer significant without any one of {listing(row.overturned_without)}."
        elif row.overturned_without is not None:
            said += " No single stock or year that could be left out overturns it."
        return said
    if row.lost_among_many:
        said += f" That does not survive allowing for the number of series tested ({_p(row.p_holm)})."
    if pd.isna(row.detectable):
        return f"{said} These years could not reliably have revealed an effect of any size."
    return f"{said} A slope below about {row.detectable:.2g} could well have been missed."
