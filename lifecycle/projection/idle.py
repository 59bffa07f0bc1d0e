"""Actions that change nothing that the models use, and what would give them an effect."""

from collections.abc import Iterator
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.models.fingerprint import fingerprint
from lifecycle.projection.histories.history import History, covariate_key
from lifecycle.projection.running.engine import Ascent
from lifecycle.projection.scenarios.actions import Action, baseline_among
from lifecycle.projection.scenarios.future import Future
from lifecycle.projection.scenarios.hypotheses import BUILT_IN, Hydro, ReleaseEffect

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

_DECIMALS = 9  # of a mortality; beyond them lies the rounding of a value that an action only restates
# For an action that only its results show to be idle.
NEEDS_WEIGHT = "Give weight to a hypothesis or model that uses its values, or give it values that come into play"


class WhyIdle(Enum):
    """What would give an action an effect: in plain words, and as settings."""

    RIVER = (
        "In-river survival alone counts only under the hydro hypothesis: add that, or change direct survival too",
        "hypotheses.hydro, or the action's direct_survival or share_barged",
    )
    RELEASES = (
        "Releases count only under the hatchery hypothesis: add that",
        "hypotheses.hatchery, with a slope other than 0",
    )
    NO_BARGES = (
        "The survival of barged fish counts only where some are barged: give their share too",
        "the action's transported or share_barged",
    )
    COVARIATE = ("Its covariate acts on none of the projected stocks: project one that it acts on", "stocks")
    SAME_VALUES = ("Give it other values for the projected stocks and years", "")

    def __init__(self, words: str, settings: str) -> None:
        self.words = words
        self.settings = settings

    def __str__(self) -> str:
        return f"{self.words} ({self.settings})." if self.settings else f"{self.words}."


def idle_actions(projection: "Projection") -> dict[str, tuple[str | None, WhyIdle]]:
    """Each such action, with the action that it only repeats (None for no action at all) and the reason."""
    actions = projection.actions
    baseline = baseline_among(actions)
    nothing = _effect(projection, _without_action(projection))
    first_with: dict[str, str] = {}
    idle: dict[str, tuple[str | None, WhyIdle]] = {}
    for name in dict.fromkeys([baseline, *actions]):
        futures = [futures[name] for futures in projection._prepared.futures]
        effect = _effect(projection, futures)
        unused = _unused_changes(projection, futures)
        if effect == nothing and unused:
            idle[name] = None, unused[0]
            continue
        first = first_with.setdefault(effect, name)
        if first != name:  # one action may spell out the present state, for the others to be compared with
            unused += _unused_changes(projection, [futures[first] for futures in projection._prepared.futures])
            like = None if effect == nothing else first
            idle[name] = like, next(iter(unused), WhyIdle.SAME_VALUES)
    return idle


def idle_warnings(projection: "Projection") -> Iterator[str]:
    """Of whole actions, and of the parts of the others that have no effect."""
    idle = projection._idle
    for name in projection.actions:
        if name in idle:
            like, why = idle[name]
            does = "changes nothing" if like is None else f"differs from '{like}' in nothing"
            yield f"Action '{name}' {does} that the model uses. {why}"
            continue
        for why in _unused_changes(projection, [futures[name] for futures in projection._prepared.futures]):
            if why in (WhyIdle.RIVER, WhyIdle.RELEASES):
                yield f"Part of action '{name}' has no effect. {why}"


def _without_action(projection: "Projection") -> list[Future]:
    prepared = projection._prepared
    return [prepared.futures_of(index, {"": Action()})[""] for index in range(len(prepared.bases))]


def _used_columns(projection: "Projection", model: int) -> list[str]:
    """What the hypotheses and fitted effects take from an action, beside the survival of passage."""
    history = projection._prepared.histories[model]
    hypotheses = projection.hypotheses.values()
    if not all(isinstance(hypothesis, BUILT_IN) for hypothesis in hypotheses):
        return list(history.columns)  # a user's own may read any
    used = [covariate_key(name) for name, effects in history.effects.items() if effects.any()]
    if any(isinstance(hypothesis, Hydro) for hypothesis in hypotheses):
        used.append("inriver_survival")
    if any(isinstance(rule, ReleaseEffect) and rule.slope.any() for rule in projection._prepared.rules[model].values()):
        used.append("releases")
    return used


def _effect(projection: "Projection", futures: list[Future]) -> str:
    """A fingerprint of all that the models take from one action."""
    taken: list[object] = []
    for model, future in enumerate(futures):
        taken.append(_rounded(future.passage_mortality))
        taken += [future.columns[name] for name in _used_columns(projection, model)]
        taken.append(future.habitat)
        if future.drawn and _rounded(future.drawn.tables["mortality"]).any():
            by_phase = [fingerprint(_rounded(table)) for table in future.drawn.tables["mortality"]]
            taken.append([by_phase[phase] for phase in future.drawn.phase])
        distinct = {ascent: _adults(ascent, len(projection.stocks)) for ascent in set(future.ascents)}
        taken.append([distinct[ascent] for ascent in future.ascents])
    return fingerprint(taken)


def _rounded(mortality: np.ndarray) -> np.ndarray:
    return mortality.astype(float).round(_DECIMALS) + 0.0  # never -0.0


def _adults(ascent: Ascent, stocks: int) -> str:
    """The same whether a value was given once or for each stock."""
    survivals = [np.broadcast_to(one, (stocks, 1)) for one in (ascent.upstream_survival, ascent.prespawning_survival)]
    return fingerprint(ascent.mainstem, ascent.tributary, survivals, ascent.broodstock, ascent.hatchery)


def _unused_changes(projection: "Projection", futures: list[Future]) -> list[WhyIdle]:
    """The reason for each value that an action changes and no model uses."""
    changed: set[str] = set()
    used: set[str] = set()
    for model, (future, history) in enumerate(zip(futures, projection._prepared.histories, strict=True)):
        own = _changed_columns(future, history)
        changed |= own
        used |= own.intersection(_used_columns(projection, model))
        if _rounded(future.passage_mortality).any():
            used |= {"inriver_survival", "d"}  # as parts of a new state of passage
    reasons = {"inriver_survival": WhyIdle.RIVER, "releases": WhyIdle.RELEASES, "d": WhyIdle.NO_BARGES}
    reasons |= {covariate_key(name): WhyIdle.COVARIATE for future in futures for name in future.covariates}
    return [why for column, why in reasons.items() if column in changed - used]


def _changed_columns(future: Future, history: History) -> set[str]:
    return {
        name
        for name, past in history.columns.items()
        if not np.allclose(future.columns[name], past, rtol=1e-9, atol=0, equal_nan=True)
    }
