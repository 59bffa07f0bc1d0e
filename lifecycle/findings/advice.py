"""What each action would do, and how far to trust that: a recommendation, with all that bears on it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum, auto

from lifecycle.findings.basin_curves import preferred_curve
from lifecycle.findings.evidence import Trust, trust_in
from lifecycle.findings.projection import Coverage, choice, spawner_coverage
from lifecycle.findings.skill import Contest, Skill
from lifecycle.findings.stress import Gain, Levels, Recommendation
from lifecycle.models.basin import BasinFit
from lifecycle.models.curves.forms import CURVES
from lifecycle.projection import Decision, Hindcast, Outcomes, Projection, Weights, decide
from lifecycle.projection.decision.sweep import SurvivalSweep
from lifecycle.projection.decision.verdict import Standing
from lifecycle.projection.idle import WhyIdle
from lifecycle.projection.results import uncertainties
from lifecycle.projection.running.outcomes import LOWER_IS_BETTER


class TrackRecord(IntEnum):
    """How a projected model did on past years. Of several trials, the first in this order is the one to report."""

    TOO_NARROW = auto()  # its intervals missed too often
    NO_BETTER = auto()  # than the naive forecast
    INCONCLUSIVE = auto()  # a refit did not converge, or there were few cut-offs
    BETTER = auto()
    INTERVALS_HELD = auto()  # but it was not set against another forecast
    UNTESTED = auto()


@dataclass(frozen=True)
class Turning:
    """The uncertainty that matters most to the choice of action. Only alternatives that have weight count."""

    uncertainty: str
    changes: dict[str, float]  # by alternative: the leader's outcome less the baseline's
    rivals: dict[str, str]  # the alternatives under which another action is clearly best, each with that action
    tipping: dict[str, float]  # for those, the weight above which it is best in all
    worth: float  # what knowing it would add to the weighted outcome


@dataclass(frozen=True)
class Advice:
    found: Recommendation
    years: int = 100  # projected
    extinction_level: float | None = None  # spawners; None if it is set by stock
    stressed: bool = True
    illustrative: tuple[str, ...] = ()  # the inputs that are
    assumed_survival: str = ""  # the action whose survival is swept, because it is not known
    survival_decides: bool = False  # the best action changes within that sweep
    d_swept: bool = False
    d_decides: bool = False
    releases_assumed: bool = False  # an action's gain needs releases to be a cause
    misfit: bool = False  # a projected model fails to reproduce some feature of its data
    idle: dict[str, tuple[str | None, WhyIdle]] = field(default_factory=dict)  # as `idle_actions` gives
    doubted_units: tuple[str, ...] = ()  # the actions with a value that is far from any past one
    lost_years: tuple[int, ...] = ()  # reference years that were asked for and not used
    risk_years: str = ""  # as in "2040-2069"
    assumed_condition: str = ""  # the one whose addition is swept, because it is not known
    condition_decides: bool = False
    condition_decides_under: tuple[str, ...] = ()  # the alternatives under which it would, if one were true
    unseen_conditions: bool = False  # an action's conditions lie outside a record
    hypotheses: int = 1  # that have weight
    futures: tuple[Levels, ...] = ()
    varied: tuple[str, ...] = ()  # the covariates in which the futures differ
    unseen_future: bool = False  # a future's average year does
    conditions_assumed: bool = False  # an action's gain needs the links with conditions to be causes
    turning: Turning | None = None
    recovery: Levels | None = None
    swept_changes: tuple[float, float] | None = None  # over the assumed condition
    favoured_curve: str = ""  # by broods left out, if another curve has weight too

    @property
    def holds(self) -> bool:
        """Whether the leader wins every stress test, and at every value of what was swept."""
        swept_decides = self.survival_decides or self.d_decides or self.condition_decides
        return self.found.standing is Standing.HOLDS and not swept_decides

    def trust(self, trial: TrackRecord) -> Trust:
        stands = self.stressed and self.found.standing in (Standing.HOLDS, Standing.NO_RIVAL)
        assumed = self.illustrative or self.assumed_survival or self.d_decides or self.releases_assumed
        doubted = assumed or self.misfit or self.found.flags or self.doubted_units or self.lost_years or self.idle
        extrapolated = self.assumed_condition or self.unseen_conditions or self.unseen_future
        return trust_in(clear=stands and trial is TrackRecord.BETTER, doubted=doubted or extrapolated)


def has_misfit(projection: Projection) -> bool:
    fits = (model.fit for model in projection.models)
    return any(isinstance(fit, BasinFit) and fit.predictive.misfits("posterior") for fit in fits)


def _as_weighted(decision: Decision, leader: str, baseline: str) -> Levels:
    outcomes = decision.actions().set_index("action")["weighted"]
    return Levels("", float(outcomes[baseline]), float(outcomes[leader]))


def _if_each_is_true(decision: Decision, uncertainty: str, leader: str, baseline: str) -> list[Levels]:
    """For each alternative of this uncertainty that has weight."""
    given = decision.given()
    given = given[(given["uncertainty"] == uncertainty) & (given["weight"] > 0)]
    found = []
    for name, rows in given.groupby("alternative", sort=False):
        outcomes = rows.set_index("action")["estimate"]
        found.append(Levels(str(name), float(outcomes[baseline]), float(outcomes[leader])))
    return found


def turning_point(decision: Decision, leader: str, baseline: str) -> Turning | None:
    """None if nothing that is weighed moves the gaps between the actions."""
    most = decision.information().iloc[0]
    if not most["swing"] > 0:
        return None
    changes = {one.case: one.change for one in _if_each_is_true(decision, most["uncertainty"], leader, baseline)}
    found = choice(decision)
    rivals = dict(found.rivals) if found.uncertainty == most["uncertainty"] else {}
    switches = decision.switches()
    switches = switches[
        (switches["uncertainty"] == most["uncertainty"]) & (switches["weight"] > switches["weight_now"])
    ]
    tipping = {
        row.alternative: row.weight for row in switches.itertuples() if rivals.get(row.alternative) == row.best_above
    }
    return Turning(most["uncertainty"], changes, rivals, tipping, float(most["value"]))


def by_future(decision: Decision, leader: str, baseline: str) -> tuple[Levels, ...]:
    """In each future that has weight; none unless there are several."""
    found = _if_each_is_true(decision, "future", leader, baseline)
    return tuple(found) if len(found) > 1 else ()


def changes_in_sweep(sweep: SurvivalSweep, leader: str, baseline: str) -> tuple[float, float]:
    """The least and most of the leader's outcome less the baseline's, at any value and under any one alternative."""
    changes = []
    for one in (sweep, *sweep.given().values()):
        changes += [_as_weighted(decision, leader, baseline).change for decision in one._decisions.values()]
    return min(changes), max(changes)


def recovery_of(outcomes: Outcomes, decision: Decision, weights: Weights, leader: str, baseline: str) -> Levels | None:
    """The chance of recovery, if it was projected and the actions are not compared by it."""
    if "recovery_48" not in outcomes.metrics or decision.metric == "recovery_48" or decision.in_fish:
        return None
    return _as_weighted(decide(outcomes, metric="recovery_48", stock=decision.stock, weights=weights), leader, baseline)


def favoured_curve(projection: Projection, decision: Decision) -> str:
    """The curve that a basin fit's left-out broods clearly prefer, if the decision gives weight to another."""
    weighed = set(decision.states().query("weight > 0")["life_cycle_model"])
    fits = [model.fit for model in projection.models if isinstance(model.fit, BasinFit) and model.name in weighed]
    for fit in fits:
        scores = fit.compared.get("curve_scores")
        best = preferred_curve(scores) if scores is not None and scores["usable"].all() else None
        if best and any(other.model.curve != best for other in fits):
            return CURVES[best].label
    return ""


def overall(trials: Collection[TrackRecord]) -> TrackRecord:
    return min(trials, default=TrackRecord.UNTESTED)


def trial_of(hindcast: Hindcast) -> TrackRecord:
    trials = {Coverage.POOR: TrackRecord.TOO_NARROW, Coverage.ADEQUATE: TrackRecord.INTERVALS_HELD}
    return trials.get(spawner_coverage(hindcast)[0], TrackRecord.UNTESTED)


def trial_by(skill: Skill) -> TrackRecord:
    if skill.unsettled:
        return TrackRecord.INCONCLUSIVE
    if skill.coverage is Coverage.POOR:
        return TrackRecord.TOO_NARROW
    if skill.against["naive"].contest is not Contest.BETTER:
        return TrackRecord.NO_BETTER
    return TrackRecord.INCONCLUSIVE if skill.few_cut_offs else TrackRecord.BETTER


def unstressed(decision: Decision, baseline: str) -> Recommendation:
    """For a study without stress tests. Gains range over the hypotheses and models that have weight."""
    states, ranked = decision.states().query("weight > 0"), decision.actions().set_index("action")
    ranked = ranked.drop(index=list(decision._repeats))
    outcomes = states.pivot(index=uncertainties(states), columns="action", values="estimate")
    sign, levels = -1 if decision.metric in LOWER_IS_BETTER else 1, ranked["weighted"]
    each = sign * outcomes.sub(outcomes[baseline], axis=0)
    gains = {
        action: Gain(level, sign * (level - levels[baseline]), each[action].min(), each[action].max())
        for action, level in levels.items()
    }
    leader, *tied = choice(decision).leaders
    if len(gains) == 1:
        standing, lead = Standing.NO_RIVAL, 0.0
    else:
        standing, lead = Standing.TIED if tied else Standing.NARROW, float(ranked["behind_best"].iloc[1])
    return Recommendation(
        standing=standing,
        leader=leader,
        tied=tuple(tied),
        lead=lead,
        swing=None,
        changes=(),
        tried=(),
        baseline=baseline,
        metric=decision.metric,
        stock=decision.stock,
        gains=gains,
        fish={},
        flags=(),
        repeats=decision._repeats,
    )
