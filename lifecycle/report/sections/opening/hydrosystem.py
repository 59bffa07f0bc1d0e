"""How much of the gap between two stocks goes with their conditions, and how much of that is delayed?"""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan

from lifecycle.errors import listing
from lifecycle.findings.association import LEAST_YEARS, Verdict
from lifecycle.findings.evidence import Trust
from lifecycle.findings.hydrosystem import ConditionFinding, GapFinding, SarFindings, Share
from lifecycle.findings.tags import Side
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Answer, Figure, Topic
from lifecycle.report.sections.opening import phrases
from lifecycle.tags.stocks.checks import Check

_HEADLINES = {
    Share.NO_GAP: "There is no clear gap to account for.",
    Share.UNCLEAR: "These data cannot say.",
    Share.NONE: "None: the conditions point the other way.",
    Share.PART: "About {percent} of it (95% interval {lower} to {upper}).",
    Share.POSSIBLY_ALL: (
        "Possibly all of it, and at least {lower} (the lower 95% limit) if the links are straight lines."
    ),
    Share.MORE_THAN_ALL: "More than all of it, so something else favours one stock, or the links are overstated.",
}
_CASES = {  # {} stands for the cases
    Check.OTHER_STOCKS: "in {}",
    Check.YEAR: "without {}",
    Check.RIVER: "without the {} stocks",
    Check.SPECIES: "without {}",
    Check.TRENDS: "beside trends",
    Check.LOGARITHM: "if the response to {} is curved",
    Check.ADDED: "beside {}",
    Check.BARGED: "when barged fish are the control",
}
_PASSED = {
    Check.OTHER_STOCKS: "in the other stocks",
    Check.YEAR: "without any one year",
    Check.RIVER: "without any one river",
    Check.SPECIES: "without any one species",
    Check.TRENDS: "beside trends",
    Check.LOGARITHM: "on a curve",
    Check.ADDED: "beside each further condition",
}
_MOST_CASES = 3
_POINTS_WORTH_SAYING = 5  # of a share of the gap


def spoken(name: str) -> str:
    """A column's name in a sentence."""
    return phrases.clipped(name.replace("_", " "))


def answer(
    found: SarFindings,
    hydrosystem: bool,
    name: str = "",
    others: Mapping[str, SarFindings] | None = None,
    alone: Mapping[str, Sequence[str]] | None = None,
) -> Answer:
    """`hydrosystem` says that the conditions are measures of it. A `name` tells this model from the `others`.

    `alone` has, for stocks that were also tested singly, the conditions that showed no clear link.
    """
    conditions = listing(spoken(one.name) for one in found.conditions)
    subject = "the hydrosystem" if hydrosystem else conditions
    question = f"Does survival from smolt to adult go with {subject}?"
    if found.gap:
        question = f"How much of the gap between stocks goes with {subject}?"
    if found.trust is Trust.NONE:
        text = f"These data cannot say, because they cover fewer than {LEAST_YEARS} years."
        return Answer(Topic.HYDROSYSTEM, question, text, found.trust, (), settle=f"At least {LEAST_YEARS} years.")
    text = gap_sentences(found.gap) if found.gap else " ".join(map(slope_sentence, found.conditions))
    if name:
        text = f"Going by {phrases.clipped(name)}: {text[0].lower()}{text[1:]}"
    doubted = (*doubts(found), *_from_other_analyses(found, others or {}, alone or {}))
    details = _in_other_stocks(found, doubted, others or {})
    figure = _figure(found)
    return Answer(
        Topic.HYDROSYSTEM, question, text, found.trust, doubted, figure, tuple(support(found)), _settle(found), details
    )


def _from_other_analyses(
    found: SarFindings, others: Mapping[str, SarFindings], alone: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    for stock, unclear in alone.items():
        names = [spoken(one.name) for one in found.clear if one.name in unclear]
        if names:
            yield f"The {spoken(stock)} SARs alone show no clear link with {listing(names, last='or')}."
    natural = {name: one.natural_gap for name, one in {"these stocks": found, **others}.items() if one.natural_gap}
    if found.gap and natural:
        name, largest = min(natural.items(), key=lambda item: item[1].change.estimate)
        yield (
            f"Stocks can differ for other reasons. In {spoken(name)}, {phrases.clipped(largest.stock)} had "
            f"{phrases.lower_or_higher(largest.change.estimate)} survival than {phrases.clipped(largest.against)}, "
            "and conditions account for under a tenth of that."
        )


def _in_other_stocks(found: SarFindings, doubted: Sequence[str], others: Mapping[str, SarFindings]) -> dict[str, str]:
    """The slopes of each other set of stocks that speaks against these, for the first doubt that names it."""
    details: dict[str, str] = {}
    for name, other in others.items():
        names = [one.name for one in found.clear if name in one.against.get(Check.OTHER_STOCKS, ())]
        slopes = [f"{phrases.mark(one.change).words} {per_step(one)}" for one in other.conditions if one.name in names]
        doubt = next((text for text in doubted if spoken(name) in text), None)
        if slopes and doubt:
            details[doubt] = (
                f"{details.get(doubt, '')} In {spoken(name)}, survival changes by {listing(slopes)}.".strip()
            )
    return details


def _settle(found: SarFindings) -> str:
    needs = {
        "Tagged stocks from other rivers would tell the conditions from the ocean.": found.unseparated,
        "Years in which one stock meets the other's conditions would test the straight line.": (
            found.gap and found.gap.extrapolated
        ),
        "Only conditions that are varied on purpose, with tagged fish followed, would show a cause.": True,
    }
    return " ".join(phrases.those_that_apply(needs))


def _percent(share: float) -> str:
    return f"{share:,.0f}%".replace("-", "−")


def gap_sentences(gap: GapFinding) -> str:
    whole = (
        f"From smolt to adult, {phrases.clipped(gap.stock)} had {phrases.lower_or_higher(gap.whole.estimate)} "
        f"survival than {phrases.clipped(gap.against)}."
    )
    not_counted = ""
    if gap.not_counted:
        not_counted = f"That leaves out {listing(map(spoken, gap.not_counted))}, for want of a common zero."
    if not gap.counted:
        said = ["None that can be shown: the two stocks met the same conditions.", not_counted, whole]
    else:
        more = ", which is more than the whole gap" if gap.percent[0] > 100 else ""
        explained = (
            f"The year-to-year links with {listing(map(spoken, gap.counted))} would make that "
            f"{phrases.in_words(gap.from_conditions)}{more}."
        )
        said = [_headline(gap), whole, explained, not_counted, _delayed(gap)]
    return " ".join(filter(None, said))


def _headline(gap: GapFinding) -> str:
    percent, lower, upper = map(_percent, gap.percent)
    if gap.share is Share.POSSIBLY_ALL and gap.percent[1] < 1:
        return "Some of it, and possibly all."
    said = _HEADLINES[gap.share].format(percent=percent, lower=lower, upper=upper)
    some = gap.share in (Share.PART, Share.POSSIBLY_ALL, Share.MORE_THAN_ALL)
    if some and gap.least_if_curved < gap.percent[1] - _POINTS_WORTH_SAYING:
        least = "none" if gap.least_if_curved < 1 else f"as little as {_percent(gap.least_if_curved)}"
        said += f" If the response is curved, it could be {least}."
    return said


def _delayed(gap: GapFinding) -> str:
    if gap.percent_delayed is None or gap.delayed is None:
        return ""
    percent, lower, upper = map(_percent, gap.percent_delayed)
    if gap.delayed.side is Side.UNCLEAR:
        return f"It is not clear that any of that is delayed until below the dams ({lower} to {upper} of it)."
    if gap.delayed.side is not gap.from_conditions.side:
        return "None of that is delayed: the effect in the river is larger still."
    return f"About {percent} of that effect ({lower} to {upper}) is not seen in the river, and so counts as delayed."


def per_step(found: ConditionFinding) -> str:
    step = phrases.clipped(found.unit)
    if found.per != 1:
        step = f"{found.per:,.10g} units" if found.unit == "unit" else f"{found.per:,.10g} × {step}"
    return f"for each {step} of {spoken(found.name)}"


def slope_sentence(found: ConditionFinding) -> str:
    said = f"Survival was {phrases.in_words(found.change)} {per_step(found)}"
    if found.verdict in (Verdict.POSITIVE, Verdict.NEGATIVE):
        return f"{said}."
    if found.clear:
        return f"{said}, but leaving out one year can undo that."
    return f"{said}, which is no clear link."


def against(conditions: Sequence[ConditionFinding]) -> list[str]:
    """What speaks against these clear slopes. What speaks against them all is said once."""
    said = []
    objections = {}
    for one in conditions:
        if one.opposite:
            said.append(f"The link with {spoken(one.name)} runs the other way {listing(_cases(one.opposite))}.")
        unclear = {
            check: tuple(case for case in cases if case not in one.opposite.get(check, ()))
            for check, cases in one.against.items()
        }
        objections[one.name] = _cases(unclear)
    common = []
    if len(conditions) > 1:
        common = [words for words in objections[conditions[0].name] if all(words in o for o in objections.values())]
    if common:
        said.append(f"{'Neither' if len(conditions) == 2 else 'No'} link is clear {listing(common, last='or')}.")
    for one in conditions:
        own = [words for words in objections[one.name] if words not in common]
        if own:
            also = "also " if common else ""
            own = [words.replace(f"the response to {spoken(one.name)} is", "it is") for words in own]
            said.append(f"The link with {spoken(one.name)} is {also}not clear {listing(own, last='or')}.")
        if Check.SQUARE in one.against:
            said.append(f"The link with {spoken(one.name)} is not a straight line.")
    return said


def _cases(of_checks: Mapping[Check, tuple[str, ...]]) -> list[str]:
    return [
        words.format(listing(map(spoken, of_checks[check]), most=_MOST_CASES, last="or"))
        for check, words in _CASES.items()
        if of_checks.get(check)
    ]


def held_out(found: SarFindings) -> str:
    if not found.checked or not found.clear or found.unseparated:
        return ""
    if isnan(found.held_out_gain):
        return "Years could not be held out, which needs two stocks of one species."
    if found.held_out_gain <= 0:
        return "The conditions do not help to predict years that were held out."
    said = "The conditions help to predict years held out"
    if found.worse_forecasts:
        return f"{said}, but worsen the forecast of {listing(found.worse_forecasts)}."
    return f"{said}."


def support(found: SarFindings) -> Iterator[str]:
    """What bears out each clear slope."""
    for one in found.clear:
        said = f"Survival was {phrases.in_words(one.change)} {per_step(one)}."
        passed = [words for check, words in _PASSED.items() if check in one.passed]
        if passed:
            said += f" That holds {listing(passed)}."
        if Check.SQUARE in one.passed:
            said += " No bend in the line is detected."
        yield said
    supported = [spoken(one.name) for one in found.clear if Check.BARGED in one.passed]
    if supported:
        yield f"Barged fish, which skip the river, bear out the link with {listing(supported)}."
    if _predicts(found) and held_out(found):
        yield held_out(found)


def _remainder(found: SarFindings) -> str:
    stocks = "one stock" if found.measured_stocks == 1 else f"{found.measured_stocks} stocks"
    said = f"The delayed part is not observed: it is what the in-river survival of {stocks} leaves over."
    unclear = [spoken(one.name) for one in found.clear if one.delayed and one.delayed.side is Side.UNCLEAR]
    return f"{said} It is not clear for {listing(unclear)}." if unclear else said


def _predicts(found: SarFindings) -> bool:
    return found.held_out_gain > 0 and not found.worse_forecasts


def doubts(found: SarFindings) -> Iterator[str]:
    """The weightiest first."""
    if found.unseparated:
        yield "A bad year for these conditions cannot be told from a bad year at sea."
    objections = against(found.clear)
    yield from objections[:1]
    if found.gap and found.gap.extrapolated:
        apart = listing(map(spoken, found.gap.extrapolated), last="or")
        yield f"The two stocks never met the same {apart}, so the share is an extrapolation."
    yield "A link does not show a cause." if found.clear else "An effect could have been missed."
    if found.clear and not found.checked:
        yield "It has not been checked without each year and river."
    if found.gap and found.gap.percent_delayed:
        yield _remainder(found)
    yield from objections[1:]
    if held_out(found) and not _predicts(found):
        yield held_out(found)
    if found.failed_checks:
        yield "Some checks of the fit call for care."


def _figure(found: SarFindings) -> Figure | None:
    gap = found.gap
    if gap is None:
        shown = found.conditions[:6]
        labels = [per_step(one).removeprefix("for ").capitalize() for one in shown]
        scale = Scale("Change in survival", [phrases.mark(one.change, clear=one.clear) for one in shown])
        return phrases.evidence_figure(labels, [scale], "Bars are 95% intervals.", of=len(found.conditions))
    parts = {
        "The whole gap": gap.whole,
        "Goes with the conditions": gap.from_conditions,
        "Of which in the river": gap.direct,
        "Of which delayed": gap.delayed,
        "Left over": gap.left_over,
    }
    marks = {label: phrases.mark(change) for label, change in parts.items() if change}
    scale = Scale("Difference in survival", list(marks.values()))
    return phrases.evidence_figure(list(marks), [scale], "Bars are 95% intervals. The parts multiply.", lead=1)
