"""Whether a projection's best action can be recommended, what changes it, and what else a reader should doubt."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from lifecycle.findings.projection import CLEAR_ERRORS
from lifecycle.projection.decision.reruns import Kind
from lifecycle.projection.decision.stress import StressTest

OFTEN_ABOVE_RECORD = 0.25  # of projected years
LEAST_RISE = 0.01  # in the chance of quasi-extinction

_CHOICES = (Kind.CURVE, Kind.PERIOD, Kind.CONTROL, Kind.BROOD)  # these estimate the same outcome in another way


class Standing(StrEnum):
    HOLDS = "holds"  # one action wins every check, and by more than the choices move its outcome
    NARROW = "narrow"  # no check puts another clearly ahead, but the lead is smaller than that
    OVERTURNED = "overturned"  # another action clearly wins some check
    TIED = "tied"  # within Monte Carlo error, as projected
    NO_RIVAL = "no rival"


@dataclass(frozen=True)
class Upset:
    """A check in which another action is clearly ahead of the leader. A metric's `label` is its name."""

    kind: Kind
    label: str
    winner: str


@dataclass(frozen=True)
class Gain:
    """An action's outcome, and how much better that is than the baseline's.

    `lower` and `upper` are the least and most that it gains under any one hypothesis, model or stress test, widened
    where need be to two Monte Carlo errors. They are a range of assumptions, not a confidence interval.
    """

    level: float
    gain: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Swing:
    """The choice that moves the leader's outcome most, and where to."""

    label: str
    level: float


@dataclass(frozen=True)
class BeyondRecord:
    """The scenario whose total spawners most often exceed the largest observed, and all actions that often do."""

    action: str
    hypothesis: str
    share: float
    actions: tuple[str, ...]


@dataclass(frozen=True)
class RisingRisk:
    """The scenario in which more survival adds most to the risk."""

    action: str
    hypothesis: str
    risk: float
    risk_with_more_survival: float


@dataclass(frozen=True)
class OneBrood:
    stock: str
    brood_year: int
    risk: float
    risk_without: float


Flag = BeyondRecord | RisingRisk | OneBrood


@dataclass(frozen=True)
class Recommendation:
    standing: Standing
    leader: str  # the best action as projected
    tied: tuple[str, ...]  # the others that cannot be told from it, as projected
    lead: float  # over the next best
    swing: Swing | None  # None unless it is larger than the lead
    changes: tuple[Upset, ...]
    tried: tuple[Kind, ...]
    baseline: str
    metric: str
    stock: str
    gains: dict[str, Gain]  # in the metric, the best action first
    fish: dict[str, Gain]  # in the median replicate's yearly spawners, of all stocks together
    flags: tuple[Flag, ...]

    @property
    def best(self) -> str | None:
        return self.leader if self.standing is Standing.HOLDS else None


def recommendation(stress: StressTest) -> Recommendation:
    checks = stress.checks()
    checks["clearly_behind"] = checks["behind_best"] > CLEAR_ERRORS * checks["behind_best_mc_se"]
    usual = checks[checks["kind"] == Kind.NONE]
    leader, rivals = usual.iloc[0], usual.iloc[1:]
    own = checks[checks["action"] == leader.action]
    winners = checks.drop_duplicates(["kind", "check"]).set_index(["kind", "check"])["action"]
    changes = tuple(
        Upset(Kind(row.kind), row.check, winners[row.kind, row.check])
        for row in own[own["clearly_behind"]].itertuples()
    )
    tied = tuple(rivals.loc[~rivals["clearly_behind"], "action"])
    lead = float(rivals["behind_best"].iloc[0]) if len(rivals) else 0.0
    swing = _swing(own, leader, lead) if len(rivals) else None
    if rivals.empty:
        standing = Standing.NO_RIVAL
    elif tied:
        standing = Standing.TIED
    elif changes:
        standing = Standing.OVERTURNED
    else:
        standing = Standing.NARROW if swing or own["behind_best"].any() else Standing.HOLDS

    comparable = checks[~checks["kind"].isin([Kind.METRIC, Kind.STOCK])].set_index(["kind", "check"])
    base = comparable.loc[comparable["action"] == stress.baseline, "median_spawners"]
    more_fish = comparable["median_spawners"] - base.reindex(comparable.index)
    fish = comparable.assign(estimate=comparable["median_spawners"], gain=more_fish, gain_mc_se=0.0)
    return Recommendation(
        standing=standing,
        leader=leader.action,
        tied=tied,
        lead=lead,
        swing=swing,
        changes=changes,
        tried=tuple(Kind(kind) for kind in checks["kind"].unique() if kind != Kind.NONE),
        baseline=stress.baseline,
        metric=stress.decision.metric,
        stock=stress.decision.stock,
        gains=_gains(comparable),
        fish=_gains(fish),
        flags=tuple(_flags(stress)),
    )


def _swing(own: pd.DataFrame, leader: pd.Series, lead: float) -> Swing | None:
    """A move counts only as far as it exceeds the Monte Carlo error of the smaller run."""
    rows = own[own["kind"].isin(_CHOICES)]
    moves = (rows["estimate"] - leader.estimate).abs() - CLEAR_ERRORS * rows["mc_se"]
    if not (moves > lead).any():
        return None
    row = rows.loc[moves.idxmax()]
    return Swing(row.check, float(row.estimate))


def _gains(checks: pd.DataFrame) -> dict[str, Gain]:
    """Each action's first row is as projected."""
    found = {}
    for action, rows in checks.groupby("action", sort=False):
        usual = rows.iloc[0]
        error = CLEAR_ERRORS * usual.gain_mc_se
        reach = [*rows["gain"], usual.gain - error, usual.gain + error]
        found[action] = Gain(*map(float, (usual.estimate, usual.gain, min(reach), max(reach))))
    return found


def _flags(stress: StressTest) -> Iterator[Flag]:
    scenarios = stress.scenarios()
    if len(beyond := scenarios[scenarios["above_record"] > OFTEN_ABOVE_RECORD]):
        row = beyond.loc[beyond["above_record"].idxmax()]
        yield BeyondRecord(row.action, row.hypothesis, float(row.above_record), tuple(beyond["action"].unique()))
    rise = scenarios["risk_with_more_survival"] - scenarios["risk"]
    if len(rises := rise[(rise > LEAST_RISE) & (rise > CLEAR_ERRORS * scenarios["rise_mc_se"])]):
        row = scenarios.loc[rises.idxmax()]
        yield RisingRisk(row.action, row.hypothesis, float(row.risk), float(row.risk_with_more_survival))
    for brood in stress.broods().itertuples(index=False):
        yield OneBrood(*brood)
