"""What would each action do?"""

from collections.abc import Iterator

import numpy as np

from lifecycle.errors import listing, year_spans
from lifecycle.findings.advice import Advice, TrackRecord
from lifecycle.findings.evidence import Trust, representative
from lifecycle.findings.stress import BeyondRecord, Gain, OneBrood, Recommendation, RisingRisk
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.projection.decision.stress import HARVESTS
from lifecycle.projection.decision.verdict import CheckKind, Standing
from lifecycle.projection.idle import NEEDS_WEIGHT
from lifecycle.projection.running.outcomes import ALL_STOCKS, IN_FISH, IN_WINDOW, LOWER_IS_BETTER
from lifecycle.projection.slips import USUAL_ADULTS
from lifecycle.report.document import Answer, Figure, Topic
from lifecycle.report.sections.opening import phrases

_QUESTION = "What would each action do?"
_MOST_RIVALS = 4  # that win under another assumption, and so keep their places in the figure
NOT_CONVERGED = Answer(
    Topic.ACTIONS, _QUESTION, "There is no answer, because a projected model did not converge.", Trust.NONE, ()
)
_MEASURES = {  # in a sentence, and over a figure
    "survival_24": ("share of the next 24 years above the survival level", "Years above survival level"),
    "survival_100": ("share of the next 100 years above the survival level", "Years above survival level"),
    "recovery_48": ("chance of recovery in 48 years", "Chance of recovery"),
    "quasi_extinction_consecutive": ("risk of nearly dying out within {} years", "Risk of nearly dying out"),
    "quasi_extinction_mean": ("risk of nearly dying out within {} years", "Risk of nearly dying out"),
    IN_WINDOW: ("risk of nearly dying out in {risk_years}", "Risk of nearly dying out"),
    "median_spawners": ("yearly number of spawners", "Spawners a year"),
    "median_harvest": ("yearly catch", "Catch a year"),
    "mean_harvest": ("mean yearly catch", "Mean catch a year"),
}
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
_TRIALS = {
    TrackRecord.TOO_NARROW: "Tried on past years, the model was too sure of itself.",
    TrackRecord.NO_BETTER: "Tried on past years, the model did no better than a recent average.",
    TrackRecord.INCONCLUSIVE: "A trial of the model on past years was inconclusive.",
    TrackRecord.BETTER: "Tried on past years, the model beat a recent average.",
    TrackRecord.INTERVALS_HELD: "Tried on past years, the model's ranges mostly held.",
    TrackRecord.UNTESTED: "The model has not been tried on past years.",
}


def answer(advice: Advice, trial: TrackRecord) -> Answer:
    text = " ".join([_standing(advice), _outcome(advice), *_idle(advice)])
    reasons = (*_reasons(advice), _TRIALS[trial])
    return Answer(Topic.ACTIONS, _QUESTION, text, advice.trust(trial), reasons, _figure(advice))


def _quoted(action: str) -> str:
    return f"'{phrases.clipped(action)}'"


def _lacks_label(action: str, advice: Advice) -> bool:
    """Whether its survival is assumed, and its name does not say so already."""
    return action == advice.assumed_survival and "illustrative" not in _quoted(action).casefold()


def _standing(advice: Advice) -> str:
    found, leader = advice.found, _quoted(advice.found.leader)
    if _lacks_label(found.leader, advice):
        leader += ", on an illustrative survival,"
    if found.standing is Standing.NO_RIVAL:
        return f"No action differs from {leader}." if found.repeats else f"Only {leader} was projected."
    if found.standing is Standing.TIED:
        return f"No action is a clear winner: {leader} ties with {listing(map(_quoted, found.tied), most=2)}."
    if advice.holds:
        return f"{leader} does best{_for_its_aim(found)}."
    return f"{leader} comes first{', but is not a clear winner' if advice.stressed else ''}."


def _for_its_aim(found: Recommendation) -> str:
    if not found.trade_offs:
        return ""
    return " for harvest" if found.metric in HARVESTS else " for conservation"


def _idle(advice: Advice) -> Iterator[str]:
    """The actions that do nothing of their own, and what would change that."""
    alike: dict[tuple[str | None, str], list[str]] = {}
    for action, (like, why) in advice.idle.items():
        alike.setdefault((like, why.words), []).append(action)
    for action, like in advice.found.repeats.items():
        if action not in advice.idle and like not in advice.idle:
            alike.setdefault((like, NEEDS_WEIGHT), []).append(action)
    for (like, remedy), actions in alike.items():
        names = listing(map(_quoted, actions), most=3)
        ending = "s" if len(actions) == 1 else ""
        does = f"change{ending} nothing" if like is None else f"differ{ending} from {_quoted(like)} in nothing"
        yield f"{names} {does} that the model uses. {remedy}."


def _level(value: float, in_fish: bool) -> str:
    if in_fish:
        return phrases.count(value)
    if 0.001 <= value < 0.995:
        return f"{phrases.size(100 * value)}%"
    return f"close to {value:.0%}"  # a few hundred replicates cannot show that a chance is under 0.1%


def _measure(advice: Advice) -> str:
    """Such as "the average stock's chance of recovery in 48 years"."""
    found = advice.found
    whose = f"{phrases.clipped(found.stock)}'s"
    if found.stock == ALL_STOCKS:
        whose = "the total" if found.metric in IN_FISH else "the average stock's"
    elif found.stock.endswith(" best stock"):
        whose = f"the {whose}"
    in_sentence, _ = _MEASURES[found.metric]
    over_futures = f", over {advice.futures} futures," if advice.futures > 1 else ""
    return f"{whose} {in_sentence.format(advice.years, risk_years=advice.risk_years)}{over_futures}"


def _outcome(advice: Advice) -> str:
    found = advice.found
    in_fish, own = found.metric in IN_FISH, found.gains[found.leader]
    before, after = _level(found.gains[found.baseline].level, in_fish), _level(own.level, in_fish)
    if found.leader == found.baseline:
        return f"Under {_quoted(found.leader) if found.tied else 'it'}, {_measure(advice)} is {after}."
    _, least, most = _changes(own, found.metric)
    change = f"{_signed(least, in_fish)} to {_signed(most, in_fish)} {'fish' if in_fish else 'points'}"
    others = "other " if found.leader == advice.assumed_survival or advice.assumed_condition else ""  # than those swept
    text = (
        f"{_quoted(found.leader) if found.tied else 'It'} takes {_measure(advice)} from {before} to {after} "
        f"(a change of {change} over the {others}assumptions tried)"
    )
    if found.fish and found.metric != "median_spawners":
        more = found.fish[found.leader].gain
        text += f", with about {phrases.count(abs(more))} {'fewer' if more < 0 else 'more'} spawners a year in all"
    return f"{text}."


def _changes(gain: Gain, metric: str) -> tuple[float, float, float]:
    """The change in the measure itself, in fish or percentage points, and its least and most."""
    scale = 1 if metric in IN_FISH else 100
    if metric in LOWER_IS_BETTER:
        scale = -scale
    least, most = sorted((scale * gain.lower, scale * gain.upper))
    return scale * gain.gain, least, most


def _signed(value: float, in_fish: bool) -> str:
    digits = phrases.count(abs(round(value))) if in_fish else phrases.size(abs(value) if abs(value) >= 0.05 else 0)
    return "0" if digits == "0" else f"{'−' if value < 0 else '+'}{digits}"


def _reasons(advice: Advice) -> Iterator[str]:
    found = advice.found
    if advice.doubted_units:
        names = ["the usual fishing" if name == USUAL_ADULTS else _quoted(name) for name in advice.doubted_units]
        yield f"A value of {listing(names, most=3)} is far from any past one, and may be in the wrong unit."
    if advice.lost_years:
        yield f"Of the past years chosen to stand for the future, {year_spans(advice.lost_years)} could not be used."
    if not advice.stressed:
        yield "The ranking was not checked against other assumptions."
    choices = [_CHOICES[change.kind] for change in found.changes]
    choices += ["survival of barged fish"] if advice.d_decides else []
    if choices:
        others = list(dict.fromkeys(change.winner for change in found.changes))
        winner = _quoted(others[0]) if len(others) == 1 and not advice.d_decides else "another action"
        yield f"A different {listing(dict.fromkeys(choices), last='or')} puts {winner} first."
    elif found.draws_level and not found.tied:
        kinds = listing(dict.fromkeys(_CHOICES[check.kind] for check in found.draws_level), last="or")
        rivals = listing(dict.fromkeys(_quoted(check.winner) for check in found.draws_level), most=2, last="or")
        yield f"With a different {kinds}, it is no better than {rivals}."
    elif advice.holds and found.tried:
        yield "It stays first in every check of the assumptions."
    if found.trade_offs:
        other_aim = "conservation" if found.metric in HARVESTS else "harvest"
        winners = listing(dict.fromkeys(_quoted(one.winner) for one in found.trade_offs), most=2, last="or")
        yield f"Harvest and conservation pull apart: {winners} is better for {other_aim}."
    if found.swing:
        yield "Assumptions matter more than the lead."
    if advice.assumed_survival:
        decides = ", and another value changes the winner" if advice.survival_decides else ""
        yield f"Survival under {_quoted(advice.assumed_survival)} is assumed{decides}."
    if advice.condition_decides:
        yield f"Another assumed {advice.assumed_condition} changes the winner."
    elif advice.condition_decides_under:
        cases = listing(map(_quoted, advice.condition_decides_under), most=2, last="or")
        yield f"Under {cases}, another assumed {advice.assumed_condition} changes the winner."
    if advice.illustrative:
        yield "Some inputs are illustrative."
    unseen = {"river conditions": advice.unseen_conditions, "futures": advice.unseen_future}
    if any(unseen.values()):
        yield f"Some {listing(phrases.those_that_apply(unseen))} go beyond the record."
    if advice.releases_assumed:
        yield "A gain from changing releases assumes that they are a cause."
    if advice.misfit:
        yield "The model misses some features of the data."
    if flags := dict.fromkeys(_FLAGS[type(flag)] for flag in found.flags):
        yield f"As projected, {listing(flags)}."


def _scale(found: Recommendation, gains: dict[str, Gain], metric: str, actions: list[str]) -> Scale:
    in_fish, marks = metric in IN_FISH, []
    for action in actions:
        change, least, most = _changes(gains[action], metric)
        words = f"{_signed(change, in_fish)} ({_signed(least, in_fish)} to {_signed(most, in_fish)})"
        if action == found.baseline:
            marks.append(Mark(f"starts at {_level(gains[action].level, in_fish)}", 0, 0, 0))
        else:
            marks.append(Mark(words, change, least, most, dotted=True))
    title = _MEASURES[metric][1] + ("" if in_fish else " (points)")
    directions = ("better", "worse") if metric in LOWER_IS_BETTER else ("worse", "better")
    return Scale(title, marks, "{:+,.10g}", limits=(-np.inf, np.inf), directions=directions)


def _nearly_dying_out(advice: Advice) -> str:
    few = "its set minimum of" if advice.extinction_level is None else f"{advice.extinction_level:,.10g}"
    if advice.found.metric in ("quasi_extinction_mean", IN_WINDOW):
        return f"Nearly dying out is averaging under {few} spawners over four years."
    return f"Nearly dying out is having under {few} spawners for four years running."


def _figure(advice: Advice) -> Figure | None:
    found = advice.found
    if found.standing is Standing.NO_RIVAL:
        return None
    rivals = list(dict.fromkeys(change.winner for change in found.changes))[:_MOST_RIVALS]
    actions = representative(list(found.gains), lambda _: None, [found.leader, found.baseline, *rivals])
    scales = [_scale(found, found.gains, found.metric, actions)]
    if found.fish and found.metric != "median_spawners":
        scales.append(_scale(found, found.fish, "median_spawners", actions))
    labels = [f"{action} (illustrative)" if _lacks_label(action, advice) else action for action in actions]
    swept = {"the assumed survival": advice.assumed_survival, "the survival of barged fish": advice.d_swept}
    swept[f"the assumed {advice.assumed_condition}"] = advice.assumed_condition
    fixed = phrases.those_that_apply(swept)
    span = f"the assumptions tried, except {listing(fixed)}" if fixed else "the assumptions tried"
    caption = f"Change from {_quoted(found.baseline)}. Dotted bars span {span}."
    if found.metric in LOWER_IS_BETTER:
        caption += f" {_nearly_dying_out(advice)}"
    return phrases.evidence_figure(labels, scales, caption, lead=actions.index(found.leader), of=len(found.gains))
