"""No report prints a test of a series that is too short to judge."""

import numpy as np
import pandas as pd

from lifecycle.findings.association import LEAST_YEARS
from lifecycle.report.formatting import is_p_value

_YEARS = ("n", "Years")


def _is_short(table: pd.DataFrame) -> np.ndarray:
    """By row. It is a table of tests if it has years, and a p or a slope."""
    names = list(map(str, table.columns))
    years = next((name for name in names if name in _YEARS), None)
    if years is None or not any(is_p_value(name) or "slope" in name or name == "n_effective" for name in names):
        return np.zeros(len(table), bool)
    return (pd.to_numeric(table.iloc[:, names.index(years)], errors="coerce").astype(float) < LEAST_YEARS).to_numpy()


def with_short_series_marked(table: pd.DataFrame) -> pd.DataFrame:
    """For a file, which keeps the rows that are not printed."""
    short = _is_short(table)
    return table.assign(too_few_years=short) if short.any() else table


def without_short_series(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows to print, and a sentence on the others."""
    short = _is_short(table)
    if not short.any():
        return table, ""
    which = "1 test is" if short.sum() == 1 else f"{short.sum():,} tests are"
    return table[~short], f"{which} not printed: fewer than {LEAST_YEARS} years are too few to judge."
