"""What every scenario of a projection shares."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from lifecycle.errors import InputError, listing, unknown
from lifecycle.projection.scenarios.actions import Adults, Checked, one_of
from lifecycle.support import limits
from lifecycle.support.settings import Positive, Survival, Year, YearSpan

Level = Annotated[Positive | dict[str, Positive], one_of("a number of spawners above 0, or one for each stock")]
_YearNumber = Annotated[int, Field(ge=1, le=limits.MAX_YEAR_SPAN)]
_RiskYears = Annotated[tuple[_YearNumber, _YearNumber], one_of("two years counted from the first, as in [21, 50]")]

# Replicates x years x stocks. A scenario holds about three arrays of this size, at 4 bytes a cell.
MAX_STOCK_YEARS = 250_000_000


class Standards(Checked):
    """Spawner levels that outcomes are judged by: each is one number, or a dict by stock.

    Parameters
    ----------
    survival : float or dict, optional
        For the share of years above it, over 24 and 100 years.
    recovery : float or dict, optional
        For the chance that the geometric mean of years 41-48 exceeds it.
    quasi_extinction : float or dict
        For the chance of four years, or a four-year mean, below it.
    kth_best : int, optional
        Adds a row for the stock in this place, which decisions then use by default.
    risk_years : (int, int), optional
        The first and last projected year, counted from 1, for the chance of a four-year mean below the
        quasi-extinction level within them.

    Examples
    --------
    >>> from lifecycle.projection import Standards
    >>> Standards(survival=150, recovery={"Marsh Creek": 500, "Minam River": 750}).quasi_extinction
    50.0
    """

    survival: Level | None = None
    recovery: Level | None = None
    quasi_extinction: Level = 50.0
    kth_best: int | None = Field(default=None, ge=1)
    risk_years: _RiskYears | None = None

    @model_validator(mode="after")
    def _four_years(self) -> Self:
        if self.risk_years and self.risk_years[1] - self.risk_years[0] < 3:
            raise ValueError("give risk_years that span at least four years, the earlier first")
        return self


class Operations(Checked):
    """Where the effects of an action's `conditions` come from.

    Parameters
    ----------
    sar_model : str
        The name, among the projection's `sar_models`, of a fit that has in-river survival.
    stock : str
        Its stock whose conditions the projected stocks meet. Its SARs are taken to be of in-river fish.
    sar_goal : (float, float)
        The range that projected SARs are set against.
    low_sar : float
        For the share of years below it.

    Examples
    --------
    >>> from lifecycle.projection import Design, Operations
    >>> Design(operations=Operations(sar_model="wild fish", stock="Snake Chinook")).operations.sar_goal
    (0.02, 0.06)
    """

    sar_model: str
    stock: str
    sar_goal: tuple[Survival, Survival] = (0.02, 0.06)
    low_sar: Survival = 0.01

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.sar_goal[0] >= self.sar_goal[1]:
            raise ValueError("give the lower end of sar_goal first")
        return self


class Depensation(Checked):
    """Poorer recruitment at low numbers: recruits are multiplied by (spawners / below) ^ power.

    Parameters
    ----------
    below : float or dict
        The spawners below which it applies: one number, or one for each stock.
    power : float
        How steeply recruits fall.

    Examples
    --------
    >>> from lifecycle.projection import Depensation, Design
    >>> Design(depensation=Depensation(below=30)).depensation.power
    1.0
    """

    below: Level
    power: Positive = 1.0


class Design(Checked):
    """The stocks, years, replicates and standards of a projection, and adult losses without any action.

    Parameters
    ----------
    stocks : list of str, optional
        By default every upriver stock.
    first_year : int, optional
        The first projected spawning year; by default the year after the last count. A basin fit or an IPM can start
        only in the year after its last.
    years, replicates : int
        How many of each. Replicates x years x stocks may be at most 250 million.
    reference_years : (int, int), optional
        The first and last brood year that the future is drawn from. By default they start where mu or the step does.
        In a basin fit, a curve or an IPM they set the long-run means of the yearly effects.
    block_years : int
        Draw reference years in blocks of this length, to keep runs of good and bad years.
    adults : Adults
        Harvest and adult survival without any action; by default no loss.
    recruits_expanded : bool, optional
        Whether the fitted recruits were counted before the survivals in `adults`. If they were not, that loss is
        already in the fit, and only an action's change to it is applied. Required once a survival is below 1.
    depensation : Depensation, optional
        Poorer recruitment at low numbers.
    standards : Standards
        The levels that outcomes are judged by.
    flat_beyond_peak : bool
        Hold the recruits of a curve that falls again, such as Ricker's, at their peak beyond S_max.
    operations : Operations, optional
        Needed once an action states `conditions`.

    Examples
    --------
    >>> from lifecycle.projection import Design, Standards
    >>> Design(replicates=1000, reference_years=(1975, 1990), standards=Standards(recovery=700)).years
    100
    """

    stocks: tuple[str, ...] | None = None
    first_year: Year | None = None
    years: int = Field(default=100, ge=1, le=limits.MAX_YEAR_SPAN)
    replicates: int = Field(default=4000, ge=2, le=limits.MAX_REPLICATES)
    reference_years: YearSpan | None = None
    block_years: int = Field(default=1, ge=1, le=limits.MAX_YEAR_SPAN)
    adults: Adults = Adults()
    recruits_expanded: bool | None = None
    depensation: Depensation | None = None
    standards: Standards = Standards()
    flat_beyond_peak: bool = False
    operations: Operations | None = None


def by_stock(name: str, value: float | Mapping[str, float], stocks: Sequence[str], known: Sequence[str]) -> np.ndarray:
    """A setting as a column: one row, or one for each stock. It may also name others that are `known`."""
    if not isinstance(value, Mapping):
        return np.array([[value]], dtype=float)
    problems = [f"{name}: {unknown('stock', stock, known)}" for stock in value if stock not in known]
    absent = [stock for stock in stocks if stock not in value]
    if absent:
        problems.append(f"{name} has no value for {listing(absent)}. Give one for each projected stock.")
    if problems:
        raise InputError(*problems)
    return np.array([[value[stock]] for stock in stocks], dtype=float)
