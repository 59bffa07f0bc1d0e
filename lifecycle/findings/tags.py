"""What tagged fish show about transport, and about upriver against downriver stocks."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd


class Side(StrEnum):
    """Where an interval lies."""

    BELOW = "below"
    ABOVE = "above"
    UNCLEAR = "unclear"


def side_of(lower: float, upper: float, value: float) -> Side:
    if upper < value:
        return Side.BELOW
    return Side.ABOVE if lower > value else Side.UNCLEAR


@dataclass(frozen=True)
class Transport:
    """D below 1 is not harm from barging: that needs a TIR below 1, as barged fish also escape the dams."""

    d: Side  # of 1; that of TIR, if the fit has no D
    changes: dict[str, Side]  # each ratio of periods against 1, and any slope against 0
    years_compared: int
    years_barging_helped: int  # the interval of TIR lies above 1
    years_barging_harmed: int


def judge_transport(summary: pd.DataFrame, by_year: pd.DataFrame) -> Transport:
    """From a tag fit's `tidy()` and `by_year()`."""
    bounds = {term: (lower, upper) for term, lower, upper in summary[["term", "lower", "upper"]].to_numpy()}
    changes = {term: side_of(*bounds[term], 1) for term in bounds if term.startswith(("d ratio ", "tir ratio "))}
    changes |= {term: side_of(*bounds[term], 0) for term in bounds if term.startswith(("ln d per ", "ln tir per "))}
    tir = [side_of(lower, upper, 1) for lower, upper in by_year[["tir_lower", "tir_upper"]].dropna().to_numpy()]
    pooled = bounds["d"] if "d" in bounds else bounds["tir"]
    return Transport(side_of(*pooled, 1), changes, len(tir), tir.count(Side.ABOVE), tir.count(Side.BELOW))


@dataclass(frozen=True)
class ContrastSides:
    mu: Side  # of 0
    extra_mortality: Side | None


def judge_contrast(summary: pd.DataFrame, lower_bound: bool) -> ContrastSides:
    """From a contrast's `tidy()`. A lower bound that is below 0 leaves the true value on either side."""
    sides = {term: side_of(lower, upper, 0) for term, lower, upper in summary[["term", "lower", "upper"]].to_numpy()}
    extra = sides.get("inriver_extra_mortality")
    return ContrastSides(sides["mu"], Side.UNCLEAR if lower_bound and extra == Side.BELOW else extra)
