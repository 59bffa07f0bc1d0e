"""What speaks for and against the ranking of the actions, and what the choice turns on."""

from collections.abc import Iterator
from typing import NamedTuple

from lifecycle.errors import listing, year_spans
from lifecycle.findings.advice import Advice, TrackRecord
from lifecycle.findings.stress import BeyondRecord, Levels, OneBrood, RisingRisk
from lifecycle.plots.projection import UNCERTAINTY_LABELS
from lifecycle.projection.decision.stress import HARVESTS
from lifecycle.projection.decision.verdict import CheckKind
from lifecycle.projection.running.outcomes import IN_FISH
from lifecycle.projection.slips import USUAL_ADULTS
from lifecycle.report.sections.opening import phrases
from lifecycle.report.sections.opening.phrases import quoted
from lifecycle.report.sections.projection import stress

_CHOICES = {
    CheckKind.HYPOTHESIS: "cause of the mortality",
    CheckKind.MODEL: "model",
    CheckKind.CURVE: "model",
    CheckKind.FUTURE: "future",
    CheckKind.METRIC: "measure of success",
    CheckKind.PERIOD: "set of years",
    CheckKind.BROOD: "set of years",
    CheckKind.STOCK: "set of stocks",
    CheckKind.CONTROL: "set of stocks",
}
_FLAGS = {
    BeyondRecord: "spawners can exceed any past count",
    RisingRisk: "better survival can raise the risk",
    OneBrood: "a stock's fate rests on one year",
}
_GOOD_TRIALS = {
    TrackRecord.BETTER: "Tried on past years, the model beat a recent average.",
    TrackRecord.INTERVALS_HELD: "Tried on past years, the model's ranges mostly held.",
}
_POOR_TRIALS = {
    TrackRecord.TOO_NARROW: "Tried on past years, the model was too sure of itself.",
    TrackRecord.NO_BETTER: "Tried on past years, the model did no better than a recent average.",
    TrackRecord.INCONCLUSIVE: "A trial of the model on past years was inconclusive.",
    TrackRecord.INTERVALS_HELD: "The model has not been set against a simpler forecast.",
    TrackRecord.UNTESTED: "The model has not been tried on past years.",
}
_MOST_RIVALS = 2  # in the answer
_Point = tuple[str, str]  # a sentence, and what the findings add to it


class ActionEvidence(NamedTuple):
    support: dict[str, str]
    doubts: dict[str, str]  # the weightiest first
    settle: str


def evidence(advice: Advice, trial: TrackRecord) -> ActionEvidence:
    doubts = [*_slips(advice), *_other_winners(advice), *_assumptions(advice, trial), *_lesser_doubts(advice)]
    return ActionEvidence(dict(_support(advice, trial)), dict(doubts), _settle(advice))


def _turns_on(advice: Advice) -> str:
    """Blank if nothing that is weighed matters."""
    if advice.turning is None:
        return ""
    if advice.turning.uncertainty == "hypothesis":
        return _CHOICES[CheckKind.HYPOTHESIS]
    return UNCERTAINTY_LABELS[advice.turning.uncertainty]


def _size(value: float, advice: Advice, unit: bool = True) -> str:
    in_fish = advice.found.metric in IN_FISH
    change = phrases.signed_change(value if in_fish else 100 * value, in_fish)
    return f"{change} {'fish' if in_fish else 'points'}" if unit else change


def turning_sentence(advice: Advice) -> str:
    turning = advice.turning
    if turning is None:
        return ""
    least, *_, most = sorted(turning.changes, key=lambda name: abs(turning.changes[name]))
    said = []
    largest, smallest = _size(turning.changes[most], advice), _size(turning.changes[least], advice)
    if largest != smallest:
        said.append(
            f"The change depends most on the {_turns_on(advice)}: it is {largest} under {quoted(most)}, and "
            f"{_size(turning.changes[least], advice, unit=False)} under {quoted(least)}."
        )
    elif turning.rivals:
        said.append(f"The choice turns on the {_turns_on(advice)}.")
    for name, action in list(turning.rivals.items())[:_MOST_RIVALS]:
        when = f"under {quoted(name)}"
        if name in turning.tipping:
            when = f"if {quoted(name)} has over {turning.tipping[name]:.0%} of the weight"
        said.append(f"{quoted(action)} comes first {when}.")
    return " ".join(said)


def _from_and_to(levels: Levels, advice: Advice) -> str:
    before, after = (phrases.level(value, advice.found.metric in IN_FISH) for value in (levels.baseline, levels.leader))
    return after if advice.found.leader == advice.found.baseline else f"from {before} to {after}"


def _verb(advice: Advice) -> str:
    return "is" if advice.found.leader == advice.found.baseline else "goes"


def _support(advice: Advice, trial: TrackRecord) -> Iterator[_Point]:
    found = advice.found
    if advice.holds and found.tried and not found.draws_level:
        yield "It stays first in every check of the assumptions.", ""
    elif not found.tied:
        upset = {_CHOICES[check.kind] for check in (*found.changes, *found.draws_level)}
        if found.trade_offs:
            upset.add(_CHOICES[CheckKind.METRIC])
        held = [words for words in dict.fromkeys(_CHOICES[kind] for kind in found.tried) if words not in upset]
        if held and len(found.gains) > 1:
            yield f"{quoted(found.leader)} stays first with each {listing(held)} that was tried, one at a time.", ""
    if found.leader != found.baseline and found.gains[found.leader].lower > 0:
        yield (
            f"{quoted(found.leader)} beats {quoted(found.baseline)} on average under each of the assumptions tried.",
            "",
        )
    if trial in _GOOD_TRIALS:
        yield _GOOD_TRIALS[trial], ""


def _slips(advice: Advice) -> Iterator[_Point]:
    if advice.doubted_units:
        names = ["the usual fishing" if name == USUAL_ADULTS else quoted(name) for name in advice.doubted_units]
        yield f"A value of {listing(names, most=3)} is far from any past one, and may be in the wrong unit.", ""
    if advice.lost_years:
        yield (
            f"Of the past years chosen to stand for the future, {year_spans(advice.lost_years)} could not be used.",
            "",
        )


def _other_winners(advice: Advice) -> Iterator[_Point]:
    found = advice.found
    choices = [_CHOICES[change.kind] for change in found.changes]
    if advice.d_decides:
        choices.append("survival of barged fish")
    in_the_answer = advice.turning and advice.turning.rivals and set(choices) == {_turns_on(advice)}
    if choices and not in_the_answer:
        others = list(dict.fromkeys(change.winner for change in found.changes))
        winner = quoted(others[0]) if len(others) == 1 and not advice.d_decides else "another action"
        said = f"A different {listing(dict.fromkeys(choices), last='or')} puts {winner} first."
        yield said, " ".join(stress.what_changes(found))
    elif found.draws_level and not found.tied and not choices:
        kinds = listing(dict.fromkeys(_CHOICES[check.kind] for check in found.draws_level), last="or")
        rivals = listing(dict.fromkeys(quoted(check.winner) for check in found.draws_level), most=2, last="or")
        yield f"With a different {kinds}, it is no better than {rivals}.", ""
    if found.trade_offs:
        other_aim = "conservation" if found.metric in HARVESTS else "harvest"
        winners = listing(dict.fromkeys(quoted(one.winner) for one in found.trade_offs), most=2, last="or")
        yield f"Harvest and conservation pull apart: {winners} is better for {other_aim}.", ""
    if advice.assumed_survival:
        decides = ", and another value changes the winner" if advice.survival_decides else ""
        yield f"Survival under {quoted(advice.assumed_survival)} is assumed{decides}.", ""
    if advice.condition_decides:
        yield f"Another assumed {advice.assumed_condition} changes the winner.", ""
    if not advice.stressed:
        yield "The ranking was not checked against other assumptions.", ""


def _assumptions(advice: Advice, trial: TrackRecord) -> Iterator[_Point]:
    if advice.conditions_assumed:
        beyond = ", and some of those conditions go beyond the record" if advice.unseen_conditions else ""
        yield f"A gain from river conditions takes their links with survival as causes{beyond}.", ""
    if advice.found.swing:
        cases = []
        for levels in advice.found.extremes:
            case = stress.in_case(levels.case).replace("reference broods", "a future like broods")
            cases.append(f"{_from_and_to(levels, advice)} {case}")
        examples = f": the outcome {_verb(advice)} {', but '.join(cases)}" if cases else ""
        yield f"Assumptions matter more than the lead{examples}.", ""
    if trial in _POOR_TRIALS:
        yield _POOR_TRIALS[trial], ""


def _lesser_doubts(advice: Advice) -> Iterator[_Point]:
    if advice.turning and advice.found.leader != advice.found.baseline and len(advice.turning.changes) > 2:
        each = (
            f"{_size(change, advice, unit=False)} under {quoted(name)}"
            for name, change in advice.turning.changes.items()
        )
        yield "The average rests on weights, which are judgements.", f"The change is {listing(each)}."
    if advice.futures:
        each = (f"{_from_and_to(levels, advice)} under {quoted(levels.case)}" for levels in advice.futures)
        beyond = ", and some go beyond the record" if advice.unseen_future else ""
        yield f"The futures differ{beyond}.", f"The outcome {_verb(advice)} {listing(each)}."
    elif advice.unseen_future:
        yield "The future goes beyond the record.", ""
    if advice.swept_changes and advice.found.leader != advice.found.baseline:
        least, most = advice.swept_changes
        span = f"{_size(least, advice, unit=False)} to {_size(most, advice)}"
        yield f"Over the assumed values of {advice.assumed_condition} as well, the change runs from {span}.", ""
    if advice.condition_decides_under and not advice.condition_decides:
        cases = listing(map(quoted, advice.condition_decides_under), most=2, last="or")
        yield f"Under {cases}, another assumed {advice.assumed_condition} changes the winner.", ""
    if advice.releases_assumed:
        yield "A gain from changing releases assumes that they are a cause.", ""
    if advice.misfit:
        yield "The model misses some features of the data.", ""
    if advice.favoured_curve:
        yield f"The counts favour the {advice.favoured_curve} curve, but the study gives weight to another too.", ""
    for flag, in_full in zip(advice.found.flags, stress.flags(advice.found), strict=True):
        figures = in_full.partition(": ")[2]  # its first words say the same
        yield f"As projected, {_FLAGS[type(flag)]}.", figures[0].upper() + figures[1:]


def _settle(advice: Advice) -> str:
    said = "Only an action that is tried for long enough, with the fish followed, would show its effect."
    if advice.turning and advice.turning.rivals:
        worth = f"{100 * advice.turning.worth:.1f} points"
        if advice.found.metric in IN_FISH:
            worth = f"{phrases.count(advice.turning.worth)} fish"
        return (
            f"Knowing the {_turns_on(advice)} before choosing would improve the outcome by {worth} on average. {said}"
        )
    return said
