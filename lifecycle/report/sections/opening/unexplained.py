"""How much mortality is unexplained?"""

from collections.abc import Iterator

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.association import LEAST_YEARS
from lifecycle.findings.evidence import Origin, Source
from lifecycle.findings.tags import Side
from lifecycle.findings.unexplained import Doubt, Footing, Gap, GapLine, Lack, Stance, Unexplained, judge_unexplained
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.report.document import Answer, Figure, Part, Report, Section, Table, Text, Topic
from lifecycle.report.names import plain
from lifecycle.report.sections.opening import phrases

_LACKS = {
    Lack.FEW_YEARS: f"fewer than {LEAST_YEARS} years have both survival and losses at the dams",
    Lack.CHANGE_ONLY: "they show only how mortality has changed since the baseline years",
    Lack.NOT_CONVERGED: "the basin model did not converge",
    Lack.NO_PASSAGE: "the study gives no losses at the dams to set it against",
    Lack.NO_CONTROLS: "the models have no downriver stocks to compare with",
}
_DOUBTS = {
    Doubt.FEW_CONTROLS: "The comparison rests on only one or two downriver stocks.",
    Doubt.SENSITIVE: "The size depends on the model's assumptions or on a single stock.",
    Doubt.FAILED_CHECKS: "Some checks of the fit call for care.",
    Doubt.LOWER_BOUND: "The loss may be larger, as the downriver fish are taken to pass their own dams unharmed.",
    Doubt.ERRORS_UNKNOWN: "The published values come without their errors, so they have no interval.",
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
_FOOTINGS = {Footing.SINCE_BASELINE: "a change since baseline years", Footing.AFTER_DAM_TERM: "net of a loss per dam"}
_BARS = {True: " Bars are 95% intervals.", False: " A dotted bar spans single years."}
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
        tagged = any(line.origin.source is Source.CONTRAST and line.unexplained for line in found.lines)
        rule = Text(_RULE + _OF_TAGS if tagged else _RULE)
        report.sections.insert(0, Section(Part.RESULTS, "The lines of evidence side by side", (rule, summary)))


def answer(found: Unexplained) -> Answer:
    question = "How much mortality do the dams leave unexplained?"
    return Answer(Topic.UNEXPLAINED, question, _sentence(found), found.trust, tuple(_reasons(found)), _figure(found))


def _sentence(found: Unexplained) -> str:
    cannot = f"These data cannot say, because {_LACKS[found.lack]}." if found.lack else ""
    if found.lead is None or found.gap is None:
        return cannot
    gap, source = found.gap, phrases.in_sentence(found.lead.origin)
    form = _WHOLE_GAPS[gap.footing] if found.lack else _UNEXPLAINED_GAPS[gap.side]
    disputed = "The evidence conflicts." if found.disputed and not found.lack else ""
    bounds = "95% interval" if gap.has_interval else "in single years,"
    return (
        f"{cannot}{disputed} {form.format(phrases.lower_or_higher(gap.change.estimate))} ({bounds} "
        f"{phrases.interval(gap.change)}), going by {source} in brood years {gap.years[0]}-{gap.years[-1]}."
    ).lstrip()


def _reasons(found: Unexplained) -> Iterator[str]:
    if found.lead is None:
        return
    yield _agreement(found)
    if any(Doubt.NOT_CONVERGED in line.doubts for line in found.lines) and found.lack is not Lack.NOT_CONVERGED:
        yield "The basin model did not converge, and is left out."
    doubts = found.lead.doubts - ({Doubt.LOWER_BOUND} if found.lack else set())
    yield from (words for doubt, words in _DOUBTS.items() if doubt in doubts)
    if found.gap and found.gap.footing is not Footing.SINCE_BASELINE:
        yield "Any natural difference between the rivers counts as mortality, so the cause is not known."


def _agreement(found: Unexplained) -> str:
    if not found.stances:
        return "No other line of evidence checks it."
    verbs = {
        Stance.AGREES: "It is supported by",
        Stance.DISAGREES: "It is contradicted by",
        Stance.INCONCLUSIVE: "It is left open by",
        Stance.AGREES_ON_WHOLE: "Only the whole gap is supported by",
    }
    said = []
    for stance, verb in verbs.items():
        if lines := [line for line in found.stances if found.stances[line] is stance]:
            said.append(f"{verb} {listing(dict.fromkeys(_briefly(line, found) for line in lines), most=3)}.")
    return " ".join(said)


def _briefly(line: GapLine, found: Unexplained) -> str:
    """Its source alone, where all the lines of that source take one stance."""
    source = line.origin.source
    if found.lead and source is found.lead.origin.source:
        return {Source.CONTRAST: "other tagged fish", Source.PUBLISHED: "other published values"}.get(
            source, phrases.in_sentence(line.origin)
        )
    stances = {stance for other, stance in found.stances.items() if other.origin.source is source}
    return phrases.in_sentence(Origin(source) if len(stances) == 1 else line.origin)


def _mark(line: GapLine, gap: Gap | None) -> Mark:
    if Doubt.NOT_CONVERGED in line.doubts:
        return Mark("did not converge")
    if gap is None:
        return Mark("not estimated")
    if not gap.judged:
        return phrases.too_few(len(gap.years))
    return phrases.mark(gap.change, hollow=not gap.comparable)._replace(dotted=not gap.has_interval)


def _figure(found: Unexplained) -> Figure | None:
    if found.lead is None:
        return None
    lines = found.shown()
    gaps = {_WHOLE: [line.whole for line in lines], _UNEXPLAINED: [line.unexplained for line in lines]}
    scales = [Scale(title, list(map(_mark, lines, each))) for title, each in gaps.items() if any(each)]
    footings = {gap.footing for each in gaps.values() for gap in each if gap and gap.judged}
    caption = "Upriver beside downriver survival; the years differ."
    kinds = {gap.has_interval for each in gaps.values() for gap in each if gap and gap.judged}
    caption += "".join(words for has_interval, words in _BARS.items() if has_interval in kinds)
    if any(line.origin.source in (Source.BASIN, Source.DELTA) for line in lines):
        caption += " The models use spawner counts."
    if others := [words for footing, words in _FOOTINGS.items() if footing in footings]:
        caption += f" An open point is {' or '.join(others)}."
    labels, lead = [plain(line.origin) for line in lines], lines.index(found.lead)
    return phrases.evidence_figure(labels, scales, caption, lead=lead, of=len(found.lines))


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
