"""What would each action do?"""

from collections.abc import Iterator

import numpy as np

from lifecycle.errors import listing
from lifecycle.findings.advice import Advice, TrackRecord
from lifecycle.findings.evidence import Trust, representative
from lifecycle.findings.stress import Gain, Recommendation
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.projection.decision.stress import HARVESTS
from lifecycle.projection.decision.verdict import Standing
from lifecycle.projection.idle import NEEDS_WEIGHT
from lifecycle.projection.running.outcomes import ALL_STOCKS, IN_FISH, IN_WINDOW, LOWER_IS_BETTER
from lifecycle.report.document import Answer, Figure, Topic
from lifecycle.report.sections.opening import phrases
from lifecycle.report.sections.opening.action_evidence import evidence, turning_sentence
from lifecycle.report.sections.opening.phrases import quoted

_QUESTION = "What would each action do?"
_MOST_ACTIONS = 8  # in the figure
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


def answer(advice: Advice, trial: TrackRecord) -> Answer:
    said = [_standing(advice), _outcome(advice), turning_sentence(advice), *_idle(advice)]
    if advice.illustrative:
        said.append(f"Some inputs are illustrative: {listing(advice.illustrative, most=2)}.")
    support, doubts, settle = evidence(advice, trial)
    text, trust = " ".join(filter(None, said)), advice.trust(trial)
    return Answer(
        Topic.ACTIONS, _QUESTION, text, trust, tuple(doubts), _figure(advice), tuple(support), settle, support | doubts
    )


def _lacks_label(action: str, advice: Advice) -> bool:
    """Whether its survival is assumed, and its name does not say so already."""
    return action == advice.assumed_survival and "illustrative" not in quoted(action).casefold()


def _standing(advice: Advice) -> str:
    found, leader = advice.found, quoted(advice.found.leader)
    if _lacks_label(found.leader, advice):
        leader += ", on an illustrative survival,"
    if found.standing is Standing.NO_RIVAL:
        return f"No action differs from {leader}." if found.repeats else f"Only {leader} was projected."
    if found.standing is Standing.TIED:
        return f"No action is a clear winner: {leader} ties with {listing(map(quoted, found.tied), most=2)}."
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
        names = listing(map(quoted, actions), most=3)
        ending = "s" if len(actions) == 1 else ""
        does = f"change{ending} nothing" if like is None else f"differ{ending} from {quoted(like)} in nothing"
        yield f"{names} {does} that the model uses. {remedy}."


def _measure(advice: Advice) -> str:
    """Such as "the average stock's chance of recovery in 48 years"."""
    found = advice.found
    whose = f"{phrases.clipped(found.stock)}'s"
    if found.stock == ALL_STOCKS:
        whose = "the total" if found.metric in IN_FISH else "the average stock's"
    elif found.stock.endswith(" best stock"):
        whose = f"the {whose}"
    in_sentence, _ = _MEASURES[found.metric]
    return f"{whose} {in_sentence.format(advice.years, risk_years=advice.risk_years)}"


def _averaged(advice: Advice) -> str:
    """The end of a sentence."""
    over = [f"{advice.hypotheses} hypotheses"] if advice.hypotheses > 1 else []
    if advice.futures:
        of = f" of {listing(map(phrases.clipped, advice.varied), most=2)}" if advice.varied else ""
        over.append(f"{len(advice.futures)} futures{of}")
    return f", averaged over {listing(over)}" if over else ""


def _outcome(advice: Advice) -> str:
    found = advice.found
    in_fish, own = found.metric in IN_FISH, found.gains[found.leader]
    before, after = phrases.level(found.gains[found.baseline].level, in_fish), phrases.level(own.level, in_fish)
    if found.leader == found.baseline:
        return (
            f"Under {quoted(found.leader) if found.tied else 'it'}, {_measure(advice)} is {after}{_averaged(advice)}."
        )
    changes = [f"{_measure(advice)} from {before} to {after}"]
    if not turning_sentence(advice):  # which says more
        _, least, most = _changes(own, found.metric)
        change = f"{_range(least, most, in_fish)} {'fish' if in_fish else 'points'}"
        swept = found.leader == advice.assumed_survival or advice.assumed_condition
        others = "other " if swept else ""
        changes[0] += f" (a change of {change} over the {others}assumptions tried)"
    if advice.recovery:
        before, after = (phrases.level(chance, False) for chance in (advice.recovery.baseline, advice.recovery.leader))
        changes.append(f"its chance of recovery from {before} to {after}")
    if found.fish and found.metric != "median_spawners":
        before, after = (phrases.count(found.fish[action].level) for action in (found.baseline, found.leader))
        changes.append(f"total spawners from about {before} to {after} a year")
    return f"{quoted(found.leader) if found.tied else 'It'} takes {listing(changes)}{_averaged(advice)}."


def _changes(gain: Gain, metric: str) -> tuple[float, float, float]:
    """The change in the measure itself, in fish or percentage points, and its least and most."""
    scale = 1 if metric in IN_FISH else 100
    if metric in LOWER_IS_BETTER:
        scale = -scale
    least, most = sorted((scale * gain.lower, scale * gain.upper))
    return scale * gain.gain, least, most


def _range(least: float, most: float, in_fish: bool) -> str:
    return f"{phrases.signed_change(least, in_fish)} to {phrases.signed_change(most, in_fish)}"


def _scale(found: Recommendation, gains: dict[str, Gain], metric: str, actions: list[str]) -> Scale:
    in_fish, marks = metric in IN_FISH, []
    for action in actions:
        change, least, most = _changes(gains[action], metric)
        words = f"{phrases.signed_change(change, in_fish)} ({_range(least, most, in_fish)})"
        if action == found.baseline:
            marks.append(Mark(f"starts at {phrases.level(gains[action].level, in_fish)}", 0, 0, 0))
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
    actions = representative(list(found.gains), lambda _: None, [found.leader, found.baseline, *rivals], _MOST_ACTIONS)
    scales = [_scale(found, found.gains, found.metric, actions)]
    if found.fish and found.metric != "median_spawners":
        scales.append(_scale(found, found.fish, "median_spawners", actions))
    labels = [f"{action} (illustrative)" if _lacks_label(action, advice) else action for action in actions]
    swept = {"the assumed survival": advice.assumed_survival, "the survival of barged fish": advice.d_swept}
    swept[f"the assumed {advice.assumed_condition}"] = advice.assumed_condition
    fixed = phrases.those_that_apply(swept)
    span = f"the assumptions tried, except {listing(fixed)}" if fixed else "the assumptions tried"
    caption = f"Change from {quoted(found.baseline)}. Dotted bars span {span}."
    if found.metric in LOWER_IS_BETTER:
        caption += f" {_nearly_dying_out(advice)}"
    return phrases.evidence_figure(labels, scales, caption, lead=actions.index(found.leader), of=len(found.gains))
