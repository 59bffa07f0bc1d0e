"""What the robustness checks of the tests against releases amount to."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from lifecycle.findings import SIGNIFICANCE


@dataclass(frozen=True)
class GridTally:
    """The raw or the detrended specifications: how many were tested, and how many pass each standard."""

    detrended: bool
    lowest_r: float
    highest_r: float
    tests: int
    plain: int
    adjusted: int
    holm: int


def tally_grid(grid: pd.DataFrame) -> list[GridTally]:
    tallies = []
    for detrended, rows in grid.dropna(subset="r").groupby("detrended"):
        passed = (rows[["p", "p_adjusted", "p_holm"]] < SIGNIFICANCE).sum()
        tallies.append(GridTally(bool(detrended), rows["r"].min(), rows["r"].max(), len(rows), *passed))
    return tallies


def influence_range(table: pd.DataFrame) -> dict[str, object]:
    """The extremes of an influence table, whose first row leaves nothing out."""
    rest = table.iloc[1:]
    shift = (rest["slope"] - table["slope"].iloc[0]).abs().dropna()
    return {
        "lowest mean mortality": rest["mean_mortality"].min(),
        "highest mean mortality": rest["mean_mortality"].max(),
        "lowest slope": rest["slope"].min(),
        "highest slope": rest["slope"].max(),
        "moves it most": rest.loc[shift.idxmax(), "left_out"] if len(shift) else "",
        "significant": f"{(rest['p'] < SIGNIFICANCE).sum()} of {rest['p'].notna().sum()}",
    }


def significant_repeats(tables: Sequence[pd.DataFrame]) -> tuple[int, int]:
    """Over some influence tables: the left-out cases that are significant, and those that could be tested."""
    p = pd.concat(table["p"].iloc[1:] for table in tables)
    return int((p < SIGNIFICANCE).sum()), int(p.count())
