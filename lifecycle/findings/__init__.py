"""Results in, typed verdicts out. Every judgement that a reader sees is made here; `report` only words it."""

import pandas as pd

from lifecycle.stats.intervals import SIGNIFICANCE as SIGNIFICANCE


def excludes_zero(table: pd.DataFrame) -> pd.Series:
    """Whether each row's interval, from `lower` to `upper`, lies wholly on one side of 0."""
    return (table["lower"] > 0) | (table["upper"] < 0)
