"""Which migration years still have adults at sea. Their SARs are too low, by an unknown amount."""

from datetime import date
from typing import NamedTuple

import numpy as np
from scipy import special

from lifecycle.errors import caution, year_spans
from lifecycle.support import limits

_LAST_MONTH_OF_RUN = 10
_UNLIKELY = 0.05


class AtSea(NamedTuple):
    rows: np.ndarray
    note: str  # how they were recognised, or what was assumed


def still_at_sea(
    years: np.ndarray,
    smolts: np.ndarray,
    adults: np.ndarray,
    returns_through: int | None,
    ocean_years: int,
    simulated: bool,
    last_with_adults: int,
) -> AtSea:
    """By `returns_through` if it is given. Otherwise by the counts themselves, and last of all by the calendar.

    `last_with_adults` is the last migration year that has any in the whole table, which `years` may stop short of.
    """
    ocean_years = limits.check_count("ocean_years", ocean_years, 1, 10)
    if returns_through is not None:
        returns_through = limits.check_year(returns_through, "returns_through")
        rows = years + ocean_years > returns_through
        return _found(years, rows, f"adults are counted through {returns_through}, and stay {ocean_years} years at sea")
    if years.max() + ocean_years <= last_with_adults:
        return AtSea(np.zeros(len(years), bool), "")
    remedy = "Give returns_through, the last year in which adults were counted,"
    rows = _barely_begun(years, smolts, adults, ocean_years)
    today = _today()
    last_run = today.year if today.month > _LAST_MONTH_OF_RUN else today.year - 1
    # Adults of smolts that have yet to leave show that the years are not the calendar's.
    if not simulated and not (adults[years > today.year] > 0).any():
        recent = years + ocean_years > last_run
        if (recent & ~rows).any():
            reason = f"by today's date no run after that of {last_run} has ended. {remedy} so that a later run agrees"
            return _found(years, rows | recent, reason)
    if rows.any():
        reason = f"they are blank, or far fewer than in any earlier year. The years before may lack some too. {remedy}"
        return _found(years, rows, f"{reason} to settle it")
    last = year_spans(years[years > years.max() - ocean_years])
    return AtSea(rows, f"The returns of migration years {last} are taken as complete. {remedy} if they may not be.")


def _today() -> date:
    return date.today()


def _found(years: np.ndarray, rows: np.ndarray, reason: str) -> AtSea:
    if not rows.any():
        return AtSea(rows, "")
    said = f"The returns of smolts from {year_spans(years[rows])} are left out, with adults still at sea: {reason}."
    caution(said)
    return AtSea(rows, said)


def _barely_begun(years: np.ndarray, smolts: np.ndarray, adults: np.ndarray, ocean_years: int) -> np.ndarray:
    """The last years, as far back as their adults are blank or too few for even half the worst earlier SAR."""
    last = years > years.max() - ocean_years
    earlier = ~last & (smolts > 0) & ~np.isnan(adults)
    worst_sar = 0.0
    if earlier.sum() >= 3:
        worst_sar = ((adults[earlier] + 0.5) / smolts[earlier]).min()
    chance_of_so_few = special.gammaincc(adults + 1, smolts * worst_sar / 2)  # Poisson's
    few = np.isnan(adults) | (last & (chance_of_so_few < _UNLIKELY))
    few_from_then_on = np.logical_and.accumulate(few[::-1])[::-1]
    return np.asarray(few_from_then_on)
