"""What a basin fit says of its curves: which form, what juveniles add, and how hatchery-origin spawners do."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from lifecycle.findings.basin import CredibleInterval
from lifecycle.findings.tags import Side, side_of
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.posterior import SUCCESS_CHECK
from lifecycle.models.bayes.diagnostics import interval

CLEAR_ERRORS = 2  # standard errors, by which a curve has to score better to be preferred
NARROWER = 0.1  # a smaller change in an interval's width is within the noise of a short refit


@dataclass(frozen=True)
class SuccessFinding:
    """The relative reproductive success of hatchery-origin spawners, under one curve."""

    curve: str
    estimate: CredibleInterval
    informed: bool  # by the data, and not mostly by its prior

    @property
    def side(self) -> Side:
        """Of 1, which is a natural-origin spawner's."""
        if not self.informed:
            return Side.UNCLEAR
        return side_of(self.estimate.lower, self.estimate.upper, 1)


def judge_success(fits: Sequence[BasinFit]) -> list[SuccessFinding]:
    """For each fit that estimates it and has converged."""
    found = []
    for fit in fits:
        if fit.converged and fit.model.success == "estimate":
            estimate = CredibleInterval(**interval(fit.draws()["success"].to_numpy()))
            found.append(SuccessFinding(fit.model.curve, estimate, informed=not fit._problems[SUCCESS_CHECK]))
    return found


def shared_side(found: Sequence[SuccessFinding]) -> Side | None:
    """None if it depends on the curve."""
    sides = {one.side for one in found}
    return sides.pop() if len(sides) == 1 else None


def preferred_curve(scores: pd.DataFrame) -> str | None:
    """From a fit's `curve_scores`: the best, if it is clearly better than every other."""
    others = scores.iloc[1:]
    if (others["difference"] < -CLEAR_ERRORS * others["se"]).all():
        return str(scores["curve"].iloc[0])
    return None


def typical_sharpening(table: pd.DataFrame) -> pd.DataFrame:
    """From a fit's `sharpening`: by quantity, the medians of the stocks with juveniles, and whether `changed`."""
    counted = table[table["has_juveniles"]]
    typical = counted.groupby("quantity")[["narrower", "median", "adults_median"]].median()
    return typical.assign(changed=typical["narrower"].abs() >= NARROWER)
