"""Whether a projection's best action can be recommended, what changes it, and what else a reader should doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from lifecycle.projection.decision.stress import StressTest
from lifecycle.projection.decision.verdict import CLEAR_ERRORS, CheckKind, StressVerdict, TradeOff, verdict_on

OFTEN_ABOVE_RECORD = 0.25  # of projected years
LEAST_RISE = 0.01  # in the chance of quasi-extinction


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
class Levels:
    """The outcomes of the baseline and of the leader, in one case."""

    case: str
    baseline: float
    leader: float

    @property
    def change(self) -> float:
        return self.leader - self.baseline


@dataclass(frozen=True)
class Recommendation(StressVerdict):
    """The verdict, with what each action gains and what else a reader should doubt."""

    tried: tuple[CheckKind, ...]
    baseline: str
    metric: str
    stock: str
    gains: dict[str, Gain]  # in the metric, the best action first
    fish: dict[str, Gain]  # in the median replicate's yearly spawners, of all stocks together
    flags: tuple[Flag, ...]
    other_metrics: tuple[str, ...] = ()  # those of the same aim that were tried
    trade_offs: tuple[TradeOff, ...] = ()
    repeats: dict[str, str] = field(default_factory=dict)  # actions that give exactly another's results
    extremes: tuple[Levels, ...] = ()  # the checks with the leader's lowest outcome and its highest


def recommendation(stress: StressTest) -> Recommendation:
    checks = stress._contest()
    comparable = checks[~checks["kind"].isin([CheckKind.METRIC, CheckKind.STOCK])].set_index(["kind", "check"])
    base = comparable.loc[comparable["action"] == stress.baseline, "median_spawners"]
    more_fish = comparable["median_spawners"] - base.reindex(comparable.index)
    fish = comparable.assign(estimate=comparable["median_spawners"], gain=more_fish, gain_mc_se=0.0)
    verdict = verdict_on(checks)
    leaders, baselines = (
        comparable.loc[comparable["action"] == name, "estimate"] for name in (verdict.leader, stress.baseline)
    )
    ends = dict.fromkeys((leaders.idxmin(), leaders.idxmax()))
    return Recommendation(
        **vars(verdict),
        tried=tuple(CheckKind(kind) for kind in checks["kind"].unique() if kind != CheckKind.NONE),
        baseline=stress.baseline,
        metric=stress.decision.metric,
        stock=stress.decision.stock,
        gains=_gains(comparable),
        fish=_gains(fish),
        flags=tuple(_flags(stress)),
        other_metrics=tuple(checks.loc[checks["kind"] == CheckKind.METRIC, "check"].unique()),
        trade_offs=stress._trade_offs,
        repeats=stress.decision._repeats,
        extremes=tuple(Levels(check[1], float(baselines[check]), float(leaders[check])) for check in ends),
    )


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
