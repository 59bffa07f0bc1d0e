"""Do hatchery releases account for the mortality?"""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np
import pandas as pd

from lifecycle.findings.association import LEAST_YEARS, Verdict, long_enough
from lifecycle.findings.evidence import Change
from lifecycle.findings.release_evidence import ReleaseEvidence, ReleaseLine
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.report.document import Answer, Figure, Topic
from lifecycle.report.sections.opening import phrases, sources

_HEADLINES = {
    Verdict.POSITIVE: "Survival was lower in years with more releases",
    Verdict.NEGATIVE: "Survival was higher in years with more releases",
    Verdict.NEGLIGIBLE: "Not from year to year, where any link is small",
    Verdict.NO_EVIDENCE: "There is no evidence either way",
}
_SETTLE = "Releases varied widely, up and down by a plan fixed beforehand, while wild fish are tagged or counted."


def answer(found: ReleaseEvidence, unit: str, yearly: float = 0) -> Answer:
    """`yearly` is the mean of releases in the years of the quoted line."""
    per = f"per {phrases.clipped(unit)} released" if unit else "per unit of releases"
    question = "Do hatchery releases account for the mortality?"
    text = _sentence(found, per)
    if found.lead and found.lead.change and yearly > 0:
        text += (
            f" Releases averaged {phrases.count(yearly)} {phrases.clipped(unit) or 'units'} a year in the years tested."
        )
    support, details = tuple(_support(found)), {}
    changes = [line.change.estimate for line in found.lines if line.change]
    if support and len(changes) > 1:
        span = f"{phrases.signed(min(changes))}% to {phrases.signed(max(changes))}%"
        details[support[0]] = f"Their estimates run from {span} {per}."
    settle = _SETTLE if found.lead else f"At least {LEAST_YEARS} years with both survival and releases."
    doubts = tuple(_doubts(found, yearly))
    return Answer(Topic.RELEASES, question, text, found.trust, doubts, _figure(found, per), support, settle, details)


def _at(change: Change, releases: float) -> Change:
    """From the change for one unit. The tests are straight lines in ln survival."""
    with np.errstate(over="ignore"):
        return Change.of_ratio(*(1 + np.array(astuple(change)) / 100) ** releases)


def _sentence(found: ReleaseEvidence, per: str) -> str:
    if found.lead is None:
        if any(_is_short(line) for line in found.lines):
            return f"These data cannot say, because fewer than {LEAST_YEARS} years have both survival and releases."
        return "These data cannot say, because the test could not be made. The findings give the reason."
    headline = _HEADLINES[found.lead.finding.verdict]
    if found.split:
        headline = f"It depends on the evidence used. In {found.alike} of {found.judged} analyses: {headline.lower()}"
    if found.lead.change is None:
        return f"{headline}."
    which = "The most precise estimate" if found.judged > 1 else "The estimate"
    if found.split and found.alike < found.judged:
        which = "The most precise of these" if found.alike > 1 else "That estimate"
    change = found.lead.change
    return (
        f"{headline}. {which}, from {sources.RESTS_ON[found.lead.origin.source]}, has survival "
        f"{phrases.lower_or_higher(change.estimate)} {per} (95% interval {phrases.interval(change)})."
    )


def _support(found: ReleaseEvidence) -> Iterator[str]:
    if found.lead is None or found.judged == 1 or found.split or found.reversed:
        return
    if found.lead.finding.verdict is Verdict.NO_EVIDENCE:
        yield f"{'Neither' if found.judged == 2 else 'None'} of the {found.judged} analyses finds a clear link."
    else:
        yield f"The {found.judged} analyses agree, but they share data."


def _doubts(found: ReleaseEvidence, yearly: float) -> Iterator[str]:
    """The weightiest first."""
    if found.lead is None:
        return
    verdict = found.lead.finding.verdict
    if found.reversed:
        yield "Other analyses find a link in the opposite direction."
    if found.fragile:
        yield "Leaving out one stock or year can remove the link."
    if verdict is Verdict.NO_EVIDENCE:
        missed = "This does not show that releases are harmless: a sizeable effect could have been missed."
        if found.lead.change and yearly > 0:
            in_all = phrases.interval(_at(found.lead.change, yearly))
            missed += f" At average releases, the interval allows survival from {in_all}."
        yield missed
    elif verdict is not Verdict.NEGLIGIBLE:
        yield "Releases were not varied as an experiment, so this does not show that they are the cause."
    if found.judged == 1:
        yield "No other line of evidence checks it."
    if found.discounted:
        yield "An interval that misses 0 but is no clear link is small, rests on one year, or could be chance."
    yield "An effect that built up slowly cannot be told from other long-term changes."


def _is_short(line: ReleaseLine) -> bool:
    return pd.notna(line.finding.n) and not long_enough(line.finding.n)


def _mark(line: ReleaseLine) -> Mark:
    return phrases.mark(line.change, clear=line.linked) if line.change else Mark("has no percentage")


def _figure(found: ReleaseEvidence, per: str) -> Figure | None:
    if found.lead is None:
        return None
    lines = found.shown()
    scale = Scale(f"Change in survival {per}", [_mark(line) for line in lines], directions=("worse", "better"))
    caption = "Bars are 95% intervals, after removing long-term trends."
    if unjudged := len(found.lines) - found.judged:
        caption += f" {unjudged} {'analysis' if unjudged == 1 else 'analyses'} cannot be judged."
    labels, lead = sources.labels([line.origin for line in lines]), lines.index(found.lead)
    return phrases.evidence_figure(labels, [scale], caption, lead=lead, of=found.judged)
