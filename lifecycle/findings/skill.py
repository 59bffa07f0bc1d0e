"""Verdicts on a rolling hindcast: whether the model beat each baseline, and whether its intervals held."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from lifecycle.findings.projection import POOR_COVERAGE, Coverage
from lifecycle.projection import RollingHindcast

CLEAR_GAIN = 0.05  # of the baseline's CRPS
FEWEST_CUT_OFFS = 3  # stocks share their years, so each cut-off is little more than one trial


class Contest(StrEnum):
    BETTER = "better"  # by CLEAR_GAIN over all counts, and from most cut-offs
    WORSE = "worse"  # the same, the other way
    LEVEL = "level"


@dataclass(frozen=True)
class Against:
    """Gains are the share by which the model's CRPS is below the baseline's."""

    contest: Contest
    gain: float
    lost_cut_offs: tuple[int, ...]
    lost_leads: tuple[int, ...]
    worst_cut_off: int
    worst_gain: float


@dataclass(frozen=True)
class Skill:
    against: dict[str, Against]  # always "naive", and "ricker" unless no stock had that forecast
    coverage: Coverage
    within_90: float
    counts: int
    few_cut_offs: bool
    unsettled: tuple[int, ...]  # the cut-offs whose chains failed; if any did, the rest is not to be quoted


def skill(hindcast: RollingHindcast) -> Skill:
    pooled = hindcast.comparison().set_index("baseline")
    by_cut_off, by_lead = (hindcast.comparison(by).set_index(["baseline", by])["gain"] for by in ("cut_off", "lead"))
    within_90 = float(pooled["coverage_90"]["naive"])
    return Skill(
        {name: _against(gain, by_cut_off[name], by_lead[name]) for name, gain in pooled["gain"].items()},
        Coverage.POOR if within_90 < POOR_COVERAGE else Coverage.ADEQUATE,
        within_90,
        int(pooled["n"]["naive"]),
        len(hindcast.cut_offs) < FEWEST_CUT_OFFS,
        hindcast.unsettled,
    )


def _against(gain: float, by_cut_off: pd.Series, by_lead: pd.Series) -> Against:
    contest = Contest.LEVEL
    if gain >= CLEAR_GAIN and (by_cut_off > 0).mean() > 0.5:
        contest = Contest.BETTER
    elif gain <= -CLEAR_GAIN and (by_cut_off < 0).mean() > 0.5:
        contest = Contest.WORSE
    lost_cut_offs, lost_leads = (tuple(gains.index[gains < 0].tolist()) for gains in (by_cut_off, by_lead))
    return Against(contest, gain, lost_cut_offs, lost_leads, int(by_cut_off.idxmin()), float(by_cut_off.min()))
