"""How much mortality is unexplained?"""

from collections import Counter

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.association import LEAST_YEARS
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.tags import Side
from lifecycle.findings.unexplained import (
    Doubt,
    Footing,
    Gap,
    GapLine,
    Lack,
    LifeSpan,
    OpenQuestion,
    Stance,
    Unexplained,
    judge_unexplained,
)
from lifecycle.plots.evidence import GroupTitle, Mark, Scale
from lifecycle.report.document import Answer, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.names import plain
from lifecycle.report.sections import fits
from lifecycle.report.sections.basin import methods as basin
from lifecycle.report.sections.opening import phrases, sources

HEADING = "The lines of evidence side by side"
_LACKS = {
    Lack.FEW_YEARS: f"fewer than {LEAST_YEARS} years have both survival and losses at the dams",
    Lack.CHANGE_ONLY: "they show only how mortality has changed since the baseline years",
    Lack.NOT_CONVERGED: "the full model of spawner counts did not converge",
    Lack.NO_PASSAGE: "the study gives no losses at the dams to set it against",
    Lack.NO_CONTROLS: "the models have no downriver stocks to compare with",
}
_DOUBTS = {
    Doubt.FEW_CONTROLS: "The comparison rests on only one or two downriver stocks.",
    Doubt.SENSITIVE: "The size depends on the model's assumptions or on a single stock.",
    Doubt.FAILED_CHECKS: "Some checks of the fit call for care.",
    Doubt.LOWER_BOUND: "The loss may be larger, as downriver dams are taken as harmless.",
    Doubt.ERRORS_UNKNOWN: "The earlier study gives no margin of error.",
}
_UNEXPLAINED_GAPS = {
    Side.BELOW: "After allowing for losses at the dams, upriver fish still had {} survival than downriver fish",
    Side.ABOVE: "None shows. After allowing for losses at the dams, upriver fish had {} survival than downriver fish",
    Side.UNCLEAR: "There may be none. After allowing for the dams, upriver fish had {} survival than downriver fish",
}
_WHOLE_GAPS = {
    Footing.LEVEL: "With the dams' losses included, upriver fish had {} survival than downriver fish",
    Footing.SINCE_BASELINE: "Beside downriver fish, upriver fish had {} survival than in the baseline years",
    Footing.AFTER_DAM_TERM: "After an equal loss at each dam, upriver fish had {} survival than downriver fish",
}
_FOOTINGS = {
    Footing.SINCE_BASELINE: "a change since baseline years",
    Footing.AFTER_DAM_TERM: "the gap without the downriver dams' losses",
}
_STANCES = {
    Stance.DISAGREES: "It is contradicted by {}.",
    Stance.AGREES: "It is supported by {}.",
    Stance.AGREES_ON_WHOLE: "Only the total gap, dams included, is supported by {}.",
    Stance.INCONCLUSIVE: "It is neither confirmed nor ruled out by {}.",
}
_SUPPORTING = (Stance.AGREES, Stance.AGREES_ON_WHOLE)
_GROUPS = {
    LifeSpan.SMOLT_TO_ADULT: "From smolt to adult",
    LifeSpan.WHOLE_LIFE: "Over the whole life cycle, which is another quantity",
    LifeSpan.UNSTATED: "As published",
}
_OWN_SECTIONS = {EvidenceSource.DELTA: fits.HEADING, EvidenceSource.BASIN: basin.HEADING}
_REMEDIES = {
    Lack.FEW_YEARS: f"At least {LEAST_YEARS} years with both survival and losses at the dams.",
    Lack.CHANGE_ONLY: "Tagged fish from both regions, or an estimate of the loss at each dam, to give the level.",
    Lack.NOT_CONVERGED: "A fit with longer chains.",
    Lack.NO_PASSAGE: "The losses at the dams, from a passage model or from tagged fish.",
    Lack.NO_CONTROLS: "Counts or tagged fish of downriver stocks in the same years.",
}
_SIMILAR = "A similar average comes from {}, with no margin of error."
_OTHERS = {"spawner counts": "other models of spawner counts", "an earlier study": "other earlier work"}
_WHOLE, _UNEXPLAINED = "The whole gap", "The gap left unexplained"
_RULE = (
    "Each estimate is a mean of log survival over its brood years, as a percentage: −60% is an extra mortality of "
    f"0.60. The answer quotes the first line that gives a level of unexplained mortality over {LEAST_YEARS} years or "
    "more. Another line disagrees if it measures the same part of the life cycle and their intervals do not meet."
)
_OF_TAGS = " Tagged fish give the unexplained loss of in-river fish, and other lines that of all fish, barged or not."


def add_answer(report: Report) -> None:
    """From the lines that the study's analyses have left in `report.gaps`."""
    found = judge_unexplained(report.gaps)
    report.answers.append(answer(found))
    if len(table := _table(found)):
        caption = "Upriver survival against that expected, with 95% intervals. The most direct evidence is first."
        summary = Table("unexplained_mortality", table, caption, _shown(found))
        tagged = any(line.origin.source is EvidenceSource.CONTRAST and line.unexplained for line in found.lines)
        rule = Text((_RULE + _OF_TAGS if tagged else _RULE) + _key_to_models(found))
        report.add_support(Part.RESULTS, HEADING, rule, summary)
    if found.lead and found.lead.origin.source in _OWN_SECTIONS:
        report.keep_in_main(_OWN_SECTIONS[found.lead.origin.source])


def _key_to_models(found: Unexplained) -> str:
    used = {line.origin.source for line in found.lines}
    keys = [f"'{name}' for the {plain(Origin(source))}" for source, name in sources.MODELS.items() if source in used]
    return f" The answers say {listing(keys)}." if keys else ""


def answer(found: Unexplained) -> Answer:
    question = "How much mortality do the dams leave unexplained?"
    support = _agreement(found, *_SUPPORTING)
    doubts = _doubts(found)
    return Answer(
        Topic.UNEXPLAINED,
        question,
        _sentence(found),
        found.trust,
        tuple(doubts),
        _figure(found),
        tuple(support),
        _settle(found),
        support | doubts,
    )


def _sentence(found: Unexplained) -> str:
    cannot = f"These data cannot say, because {_LACKS[found.lack]}." if found.lack else ""
    if found.lead is None or found.gap is None:
        return cannot
    gap, source = found.gap, sources.in_sentence(found.lead.origin)
    form = _WHOLE_GAPS[gap.footing] if found.lack else _UNEXPLAINED_GAPS[gap.side]
    disputed = "The evidence conflicts." if found.disputed and not found.lack else ""
    span = ""
    if found.lead.span is LifeSpan.SMOLT_TO_ADULT:
        span = " from smolt to adult" if found.lack else " that were left in the river, from smolt to adult,"
    bounds = "95% interval" if gap.has_interval else "from year to year,"
    cause = (
        " How much of this the dams cause is not known."
        if found.lack
        else " The cause is not known: it need not be the dams."
    )
    return (
        f"{cannot}{disputed} {form.format(phrases.lower_or_higher(gap.change.estimate))} ({bounds} "
        f"{phrases.interval(gap.change)}), going by {source}{span} in brood years {gap.years[0]}-{gap.years[-1]}."
        f"{cause if gap.change.estimate < 0 else ''}"
    ).lstrip()


def _doubts(found: Unexplained) -> dict[str, str]:
    """The weightiest first, each with the figures behind it."""
    if found.lead is None:
        return {}
    said = _agreement(found, Stance.DISAGREES)
    if found.open_question:
        said[_open_question(found.open_question)] = _reconciling(found, found.open_question)
    of_lead = [words for doubt, words in _DOUBTS.items() if doubt in found.lead.doubts - {Doubt.LOWER_BOUND}]
    others = {
        "No other line of evidence checks it.": not found.stances,
        **dict.fromkeys(of_lead, True),
        "Any natural difference between the rivers counts as mortality.": (
            found.gap and found.gap.footing is not Footing.SINCE_BASELINE
        ),
        _DOUBTS[Doubt.LOWER_BOUND]: Doubt.LOWER_BOUND in found.lead.doubts and not found.lack,
        "The full model of spawner counts finds a smaller loss than an earlier study did, in the same broods.": any(
            line.below_published for line in found.lines
        ),
        "The full model of spawner counts did not converge, and is left out.": (
            found.lack is not Lack.NOT_CONVERGED and any(Doubt.NOT_CONVERGED in line.doubts for line in found.lines)
        ),
    }
    return said | dict.fromkeys(phrases.those_that_apply(others), "") | _agreement(found, Stance.INCONCLUSIVE)


def _open_question(question: OpenQuestion) -> str:
    direction = "better" if question.ratio > 1 else "worse"
    factor = max(question.ratio, 1 / question.ratio)
    times = phrases.count(round(factor) if factor >= 3 else factor)
    return (
        f"Spawner counts show upriver fish doing {direction} than tags do, but they measure the whole life cycle, and "
        f"assume that the rivers are equally productive. Both can be true only if upriver stocks do about {times} "
        f"times {direction} than downriver ones in the rest of the cycle. Whether they do is an open question."
    )


def _reconciling(found: Unexplained, question: OpenQuestion) -> str:
    said = []
    if question.bounds:
        lower, upper = sorted(bound if question.ratio > 1 else 1 / bound for bound in question.bounds)
        said.append(f"That factor has a 95% interval of {phrases.count(lower)} to {phrases.count(upper)}.")
    for origin, change in question.counts.unlike:
        if origin != question.tags.origin:
            ratio = 1 + change.estimate / 100
            factor = phrases.count(ratio if question.ratio > 1 else 1 / ratio)
            said.append(f"Going by {sources.in_sentence(origin)}, it is {factor}.")
    lines = [line for line in found.lines if line.span is LifeSpan.WHOLE_LIFE and line in found.stances]
    said.append(_values(lines or [question.tags], found))
    if question.counts.other_fits:
        least, most = map(phrases.signed, question.counts.other_fits)
        said.append(f"Over the model's refits, the counts' whole gap runs from {least}% to {most}%.")
    return " ".join(said)


def _values(lines: list[GapLine], found: Unexplained) -> str:
    """Each line's own estimate: of the quoted measure if it has one, and otherwise of the whole gap."""
    by_measure: dict[str, list[str]] = {}
    for line in lines:
        is_whole = found.lack or line.unexplained is None
        gap = line.whole if is_whole else line.unexplained
        if gap:
            value = phrases.mark(gap.change).words if gap.has_interval else f"{phrases.signed(gap.change.estimate)}%"
            if line.span is LifeSpan.UNSTATED:
                value += f" in broods {gap.years[0]}-{gap.years[-1]}"
            by_measure.setdefault(_WHOLE if is_whole else _UNEXPLAINED, []).append(f"{plain(line.origin)} {value}")
    return " ".join(f"{measure}: {'; '.join(values)}." for measure, values in by_measure.items())


def _agreement(found: Unexplained, *stances: Stance) -> dict[str, str]:
    """By kind of evidence, with its figures. Where the lines of one kind differ, those that take a side are counted."""
    totals = Counter(sources.RESTS_ON[line.origin.source] for line in found.stances)
    said = {}
    for stance in stances:
        for kind in sorted(totals):
            lines = [line for line in found.stances if sources.RESTS_ON[line.origin.source] == kind]
            lines = [line for line in lines if found.stances[line] is stance]
            if not lines or (stance is Stance.INCONCLUSIVE and len(lines) < totals[kind]):
                continue
            is_leads_kind = found.lead and kind == sources.RESTS_ON[found.lead.origin.source]
            who = _OTHERS.get(kind, f"other {kind}") if is_leads_kind else kind
            if len(lines) < totals[kind]:
                who = f"{len(lines)} of {totals[kind]} estimates from {who}"
            has_no_errors = stance is Stance.AGREES and kind == sources.RESTS_ON[EvidenceSource.PUBLISHED]
            said[(_SIMILAR if has_no_errors else _STANCES[stance]).format(who)] = _values(lines, found)
    return said


def _settle(found: Unexplained) -> str:
    if found.lack:
        return _REMEDIES[found.lack]
    needs = {
        "Counts of smolts for each spawner, made alike in both regions, would show whether upriver stocks differ in "
        "fresh water.": found.lead and (found.open_question or found.lead.span is not LifeSpan.SMOLT_TO_ADULT),
        "The downriver fish's own survival through their dams would turn the bound into an estimate.": (
            found.gap and found.gap.lower_bound
        ),
        "Only a change in the dams, with both regions followed before and after, would show the cause.": True,
    }
    return " ".join(phrases.those_that_apply(needs))


def _mark(line: GapLine, gap: Gap | None) -> Mark:
    if Doubt.NOT_CONVERGED in line.doubts:
        return Mark("did not converge")
    if gap is None:
        return Mark("not estimated")
    if not gap.judged:
        return phrases.too_few(len(gap.years))
    return phrases.mark(gap.change)._replace(hollow=not gap.comparable)


def _drawn(line: GapLine, gap: Gap | None) -> Mark:
    """A range of single years gets no bar, which would be read as an interval."""
    if gap is None and line.whole:
        return Mark("gives only the total gap, dams included")
    if gap and gap.judged and not gap.has_interval:
        return Mark(f"{phrases.signed(gap.change.estimate)}% (no margin of error)", gap.change.estimate)
    return _mark(line, gap)


def _figure(found: Unexplained) -> Figure | None:
    """Only the measure that is quoted: the two cover different years, and so cannot be subtracted."""
    if found.lead is None:
        return None
    lines = found.shown()
    gaps = [line.whole if found.lack else line.unexplained for line in lines]
    title = f"Survival gap, dam losses {'included' if found.lack else 'removed'}"
    drawn = [gap for gap in gaps if gap and gap.judged]
    notes = {
        "Bars are 95% intervals.": any(gap.has_interval for gap in drawn),
        "The years differ.": len({gap.years for gap in drawn}) > 1,
    }
    caption = " ".join(phrases.those_that_apply(notes))
    if others := [words for footing, words in _FOOTINGS.items() if footing in {gap.footing for gap in drawn}]:
        caption += f" An open point is {' or '.join(others)}."
    labels: list[str] = []
    marks, lead = [], 0
    spans = [line.span for line in lines]
    for row, label in enumerate(sources.labels([line.origin for line in lines])):
        if len(set(spans) - {LifeSpan.UNSTATED}) > 1 and spans.index(spans[row]) == row:
            labels.append(GroupTitle(_GROUPS[spans[row]]))
            marks.append(Mark(""))
        if lines[row] is found.lead:
            lead = len(labels)
        labels.append(label)
        marks.append(_drawn(lines[row], gaps[row]))
    scale = Scale(title, marks, directions=("upriver worse", "upriver better"))
    return phrases.evidence_figure(labels, [scale], caption, lead=lead, of=len(found.lines))


def _table(found: Unexplained) -> pd.DataFrame:
    return pd.DataFrame(
        {"line": plain(line.origin), "measure": measure, "brood_years": year_spans(gap.years, most=len(gap.years))}
        | {"years": len(gap.years), "footing": str(gap.footing), "lower_bound": gap.lower_bound}
        | {"bounds": "95% interval" if gap.has_interval else "range of years"}
        | {f"percent_{name}": value for name, value in vars(gap.change).items()}
        | {"life_span": str(line.span)}
        for line in found.lines
        for measure, gap in (("whole", line.whole), ("unexplained", line.unexplained))
        if gap
    )


def _shown(found: Unexplained) -> pd.DataFrame:
    def cell(line: GapLine, gap: Gap | None) -> str:
        if gap is None:
            return ""
        notes = [_mark(line, gap).words, year_spans(gap.years, most=3), _FOOTINGS.get(gap.footing)]
        cases = {"the loss is a lower bound": gap.lower_bound, "the range is of single years": not gap.has_interval}
        return "; ".join([*filter(None, notes), *phrases.those_that_apply(cases)])

    return pd.DataFrame(
        {"Line of evidence": plain(line.origin), "Measures": str(line.span), _WHOLE: cell(line, line.whole)}
        | {_UNEXPLAINED: cell(line, line.unexplained)}
        | {"Beside the one quoted": "quoted" if line is found.lead else str(found.stances.get(line, "not comparable"))}
        for line in found.lines
        if line.whole or line.unexplained
    )
