"""What every scenario of a projection shares."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from lifecycle import limits
from lifecycle.errors import InputError, listing, unknown
from lifecycle.projection.actions import Adults, Checked, Positive, one_of
from lifecycle.settings import Year, YearSpan

Level = Annotated[Positive | dict[str, Positive], one_of("a number of spawners above 0, or one for each stock")]

# Replicates x years x stocks. A scenario holds about three arrays of this size, at 4 bytes a cell.
MAX_STOCK_YEARS = 250_000_000


class Standards(Checked):
    """Spawner levels that outcomes are judged by: one number, or one for each stock."""

    survival: Level | None = None
    recovery: Level | None = None
    quasi_extinction: Level = 50.0
    kth_best: int | None = Field(default=None, ge=1)


class Depensation(Checked):
    """Below `below` spawners, recruits are multiplied by (spawners / below) ^ power."""

    below: Level
    power: Positive = 1.0


class Design(Checked):
    """The stocks, years, replicates and standards of a projection, and adult losses without any action.

    `recruits_expanded` says whether the fitted recruits were counted before the adult survivals in `adults`.
    If they were not, that loss is already in the fit, and only an action's change to it is applied.
    """

    stocks: tuple[str, ...] | None = None  # default: every upriver stock
    first_year: Year | None = None  # default: the year after the last observed spawners
    years: int = Field(default=100, ge=1, le=limits.MAX_YEAR_SPAN)
    replicates: int = Field(default=4000, ge=2, le=limits.MAX_REPLICATES)
    reference_years: YearSpan | None = None  # brood years
    block_years: int = Field(default=1, ge=1, le=limits.MAX_YEAR_SPAN)
    adults: Adults = Adults()
    recruits_expanded: bool | None = None
    depensation: Depensation | None = None
    standards: Standards = Standards()


def by_stock(name: str, value: float | Mapping[str, float], stocks: Sequence[str], known: Sequence[str]) -> np.ndarray:
    """A setting as a column: one row, or one for each stock. It may also name others that are `known`."""
    if not isinstance(value, Mapping):
        return np.array([[value]], dtype=float)
    problems = [f"{name}: {unknown('stock', stock, known)}" for stock in value if stock not in known]
    if absent := [stock for stock in stocks if stock not in value]:
        problems.append(f"{name} has no value for {listing(absent)}. Give one for each projected stock.")
    if problems:
        raise InputError(*problems)
    return np.array([[value[stock]] for stock in stocks], dtype=float)
