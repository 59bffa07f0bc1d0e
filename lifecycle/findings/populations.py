"""What the comparison of populations shows."""

from dataclasses import dataclass
from enum import StrEnum, auto

import pandas as pd

from lifecycle.findings import SIGNIFICANCE, excludes_zero
from lifecycle.hypotheses.populations.ancova import CLUSTERED


class ShareLink(StrEnum):
    """Productivity, where more of the spawners are hatchery fish."""

    LOWER = auto()
    HIGHER = auto()
    LOST_TO_CLUSTERING = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class ShareFinding:
    link: ShareLink
    including_zero: int  # intervals, among all the versions of the analysis


def judge_slopes(slopes: pd.DataFrame) -> ShareFinding:
    """The first row is the headline."""
    unclear = ~excludes_zero(slopes)
    if unclear.iloc[0]:
        link = ShareLink.UNCLEAR
    elif unclear[slopes["variant"].str.startswith(CLUSTERED)].any():
        link = ShareLink.LOST_TO_CLUSTERING
    else:
        link = ShareLink.LOWER if slopes["slope"].iloc[0] < 0 else ShareLink.HIGHER
    return ShareFinding(link, int(unclear.sum()))


def index_is_entangled(check: pd.DataFrame) -> bool:
    """Whether hatchery share differs with the index or the lag that the search chose."""
    return bool((check["p"] < SIGNIFICANCE).any())
