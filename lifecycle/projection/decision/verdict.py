"""Whether the best action holds up in the checks of a stress test."""

from dataclasses import dataclass, field
from enum import StrEnum

import pandas as pd

CLEAR_ERRORS = 2  # a difference counts if it is more than this many Monte Carlo errors


class CheckKind(StrEnum):
    """The choice that a check makes otherwise."""

    NONE = "as projected"
    HYPOTHESIS = "hypothesis"
    MODEL = "model"
    FUTURE = "future"
    METRIC = "metric"
    CURVE = "curve"
    PERIOD = "reference period"
    STOCK = "stock"  # left out of the outcome
    CONTROL = "downriver stock"  # left out of the fit
    BROOD = "brood"


# These estimate the same outcome in another way.
_CHOICES = (CheckKind.CURVE, CheckKind.PERIOD, CheckKind.CONTROL, CheckKind.BROOD)


class Standing(StrEnum):
    HOLDS = "holds"  # one action wins every check, and by more than the choices move its outcome
    NARROW = "narrow"  # no check puts another clearly ahead, but the lead is smaller than that, or gone in one
    OVERTURNED = "overturned"  # another action clearly wins some check
    TIED = "tied"  # within Monte Carlo error, as projected
    NO_RIVAL = "no rival"


@dataclass(frozen=True)
class Upset:
    """A check in which another action is clearly ahead, or draws level. A metric's `label` is its name."""

    kind: CheckKind
    label: str
    winner: str


@dataclass(frozen=True)
class TradeOff:
    """A metric of the other aim, catch or conservation, by which another action is clearly ahead of the leader."""

    metric: str
    winner: str
    level: float
    leaders_level: float


@dataclass(frozen=True)
class Swing:
    """The choice that moves the leader's outcome most, and where to."""

    label: str
    level: float


@dataclass(frozen=True)
class StressVerdict:
    standing: Standing
    leader: str  # the best action as projected
    tied: tuple[str, ...]  # the others that cannot be told from it, as projected
    lead: float  # over the next best
    swing: Swing | None  # None unless it is larger than the lead
    changes: tuple[Upset, ...]
    draws_level: tuple[Upset, ...] = field(default=(), kw_only=True)  # checks in which a rival does as well

    @property
    def best(self) -> str | None:
        """The leader, if it is safe to name."""
        return self.leader if self.standing is Standing.HOLDS else None


def verdict_on(checks: pd.DataFrame) -> StressVerdict:
    """From `StressTest.checks`, where each check has its best action first."""
    checks = checks.assign(clearly_behind=checks["behind_best"] > CLEAR_ERRORS * checks["behind_best_mc_se"])
    as_projected = checks[checks["kind"] == CheckKind.NONE]
    leader = as_projected.iloc[0]
    rivals = as_projected.iloc[1:]
    if rivals.empty:
        return StressVerdict(Standing.NO_RIVAL, leader.action, tied=(), lead=0.0, swing=None, changes=())

    leaders_rows = checks[checks["action"] == leader.action]
    winners = checks.drop_duplicates(["kind", "check"]).set_index(["kind", "check"])["action"]
    lost = leaders_rows[leaders_rows["clearly_behind"]]
    changes = tuple(Upset(CheckKind(row.kind), row.check, winners[row.kind, row.check]) for row in lost.itertuples())
    tied = tuple(rivals.loc[~rivals["clearly_behind"], "action"])
    lead = float(rivals["behind_best"].iloc[0])
    swing = _swing(leaders_rows, leader.estimate, lead)
    draws_level = _draws_level(checks, leader.action)
    # Actions often share a risk of 0 or 1, which is no reason to doubt a lead by another metric.
    lead_erased = any(check.kind is not CheckKind.METRIC for check in draws_level)
    if tied:
        standing = Standing.TIED
    elif changes:
        standing = Standing.OVERTURNED
    elif swing or lead_erased or leaders_rows["behind_best"].any():
        standing = Standing.NARROW
    else:
        standing = Standing.HOLDS
    return StressVerdict(standing, leader.action, tied, lead, swing, changes, draws_level=draws_level)


def _draws_level(checks: pd.DataFrame, leader: str) -> tuple[Upset, ...]:
    found = []
    others = checks[(checks["kind"] != CheckKind.NONE) & ~checks["clearly_behind"]]
    for (kind, label), rows in others.groupby(["kind", "check"], sort=False):
        first = rows["action"].tolist()
        if leader in first and len(first) > 1:
            first.remove(leader)
            found.append(Upset(CheckKind(kind), label, first[0]))
    return tuple(found)


def _swing(leaders_rows: pd.DataFrame, as_projected: float, lead: float) -> Swing | None:
    """A move counts only as far as it exceeds the Monte Carlo error of the smaller run."""
    rows = leaders_rows[leaders_rows["kind"].isin(_CHOICES)]
    moves = (rows["estimate"] - as_projected).abs() - CLEAR_ERRORS * rows["mc_se"]
    if not (moves > lead).any():
        return None
    row = rows.loc[moves.idxmax()]
    return Swing(row.check, float(row.estimate))
