"""How much mortality is unexplained?"""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.association import LEAST_YEARS
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.tags import Side
from lifecycle.findings.unexplained import Doubt, Footing, Gap, GapLine, Lack, Stance, Unexplained, judge_unexplained
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.report.document import Answer, Figure, Part, Report, Section, Table, Text, Topic
from lifecycle.report.names import plain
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
_SIMILAR = "A similar average comes from {}, with no margin of error."
_OTHERS = {"spawner counts": "other models of spawner counts", "an earlier study": "other earlier work"}
_WHOLE, _UNEXPLAINED = "The whole gap", "The gap left unexplained"
_RULE = (
    "Each estimate is a mean of log survival over its brood years, as a percentage: −60% is an extra mortality of "
    f"0.60. The opening page quotes the first line that gives a level of unexplained mortality over {LEAST_YEARS} "
    "years or more. Another line disagrees if an interval of its own does not meet that line's, or a "
    "direct comparison over their common years finds a gap."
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
        report.sections.insert(0, Section(Part.RESULTS, HEADING, (rule, summary)))


def _key_to_models(found: Unexplained) -> str:
    used = {line.origin.source for line in found.lines}
    keys = [f"'{name}' for the {plain(Origin(source))}" for source, name in sources.MODELS.items() if source in used]
    return f" The opening page says {listing(keys)}." if keys else ""


def answer(found: Unexplained) -> Answer:
    question = "How much mortality do the dams leave unexplained?"
    return Answer(Topic.UNEXPLAINED, question, _sentence(found), found.trust, tuple(_reasons(found)), _figure(found))


def _sentence(found: Unexplained) -> str:
    cannot = f"These data cannot say, because {_LACKS[found.lack]}." if found.lack else ""
    if found.lead is None or found.gap is None:
        return cannot
    gap, source = found.gap, sources.in_sentence(found.lead.origin)
    form = _WHOLE_GAPS[gap.footing] if found.lack else _UNEXPLAINED_GAPS[gap.side]
    disputed = "The evidence conflicts." if found.disputed and not found.lack else ""
    bounds = "95% interval" if gap.has_interval else "from year to year,"
    cause = (
        " How much of this the dams cause is not known."
        if found.lack
        else " The cause is not known: it need not be the dams."
    )
    return (
        f"{cannot}{disputed} {form.format(phrases.lower_or_higher(gap.change.estimate))} ({bounds} "
        f"{phrases.interval(gap.change)}), going by {source} in brood years {gap.years[0]}-{gap.years[-1]}."
        f"{cause if gap.change.estimate < 0 else ''}"
    ).lstrip()


def _reasons(found: Unexplained) -> Iterator[str]:
    if found.lead is None:
        return
    yield from _agreement(found, found.lead)
    if any(Doubt.NOT_CONVERGED in line.doubts for line in found.lines) and found.lack is not Lack.NOT_CONVERGED:
        yield "The full model of spawner counts did not converge, and is left out."
    doubts = found.lead.doubts - ({Doubt.LOWER_BOUND} if found.lack else set())
    yield from (words for doubt, words in _DOUBTS.items() if doubt in doubts)
    if found.gap and found.gap.footing is not Footing.SINCE_BASELINE:
        yield "Any natural difference between the rivers counts as mortality."


def _agreement(found: Unexplained, lead: GapLine) -> Iterator[str]:
    """By kind of evidence. Where the lines of one kind differ, those that take a side are counted."""
    if not found.stances:
        yield "No other line of evidence checks it."
    tally = Counter((sources.RESTS_ON[line.origin.source], stance) for line, stance in found.stances.items())
    totals = Counter(kind for kind, _ in tally.elements())
    for stance, form in _STANCES.items():
        for kind in sorted(totals):
            lines, total = tally[kind, stance], totals[kind]
            if not lines or (stance is Stance.INCONCLUSIVE and lines < total):
                continue
            who = _OTHERS.get(kind, f"other {kind}") if kind == sources.RESTS_ON[lead.origin.source] else kind
            if lines < total:
                who = f"{lines} of {total} estimates from {who}"
            has_no_errors = stance is Stance.AGREES and kind == sources.RESTS_ON[EvidenceSource.PUBLISHED]
            yield (_SIMILAR if has_no_errors else form).format(who)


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
    scale = Scale(title, list(map(_drawn, lines, gaps)), directions=("upriver worse", "upriver better"))
    drawn = [gap for gap in gaps if gap and gap.judged]
    notes = {
        "Bars are 95% intervals.": any(gap.has_interval for gap in drawn),
        "The years differ.": len({gap.years for gap in drawn}) > 1,
    }
    caption = " ".join(phrases.those_that_apply(notes))
    if others := [words for footing, words in _FOOTINGS.items() if footing in {gap.footing for gap in drawn}]:
        caption += f" An open point is {' or '.join(others)}."
    labels, lead = sources.labels([line.origin for line in lines]), lines.index(found.lead)
    return phrases.evidence_figure(labels, [scale], caption, lead=lead, of=len(found.lines))


def _table(found: Unexplained) -> pd.DataFrame:
    return pd.DataFrame(
        {"line": plain(line.origin), "measure": measure, "brood_years": year_spans(gap.years, most=len(gap.years))}
        | {"years": len(gap.years), "footing": str(gap.footing), "lower_bound": gap.lower_bound}
        | {"bounds": "95% interval" if gap.has_interval else "range of years"}
        | {f"percent_{name}": value for name, value in vars(gap.change).items()}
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
        {"Line of evidence": plain(line.origin), _WHOLE: cell(line, line.whole)}
        | {_UNEXPLAINED: cell(line, line.unexplained)}
        | {"Beside the one quoted": "quoted" if line is found.lead else str(found.stances.get(line, "not comparable"))}
        for line in found.lines
        if line.whole or line.unexplained
    )
