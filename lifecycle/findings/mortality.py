"""The verdict on one series of extra mortality."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.models.delta import DeltaFit


class Reading(StrEnum):
    CHANGE_ONLY = "change only"  # m is 0 in the baseline years by definition, so the level means nothing
    UNCERTAIN = "uncertain"
    LOSS = "loss"
    GAIN = "gain"


@dataclass(frozen=True)
class ExtraMortality:
    years: list[int]
    typical: float  # from the geometric mean of survival
    years_above_zero: int  # those whose whole interval is
    reading: Reading


def judge_extra_mortality(table: pd.DataFrame, fit: DeltaFit) -> ExtraMortality | None:
    """For one place's rows of `extra_mortality`; None if they are all of baseline years."""
    if (rows := table[~table["baseline"]]).empty:
        return None
    typical = 1 - np.exp(np.log(np.maximum(1 - rows["total"], 1e-300)).mean())
    above = int((rows["total_lower"] > 0).sum())
    if fit.baseline_years and not fit.has_dam_term:
        reading = Reading.CHANGE_ONLY
    elif typical > 0:
        reading = Reading.LOSS if above > len(rows) / 2 else Reading.UNCERTAIN
    else:
        reading = Reading.GAIN
    return ExtraMortality(list(rows["brood_year"]), typical, above, reading)
