"""Limits on input size, set well above real use so that a typing error is refused quickly."""

from collections.abc import Iterable
from numbers import Integral, Real

from lifecycle.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20 * MAX_ROWS
MAX_YEAR_SPAN = 500
MAX_REPLICATES = 200_000
FIRST_YEAR, LAST_YEAR = 1000, 2999


def check_count(name: str, value: int, least: int = 1, most: int = MAX_REPLICATES) -> int:
    """Refuse a number of draws, replicates or years that is not a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def check_year(year: object, name: str) -> int:
    """Refuse anything but a whole year, written in full."""
    if not isinstance(year, Real) or year % 1 != 0 or not FIRST_YEAR <= float(year) <= LAST_YEAR:
        raise InputError(f"{name} is {year!r}. Give a whole year, written in full, as in 1975.")
    return int(float(year))


def check_span(span: object, name: str = "years") -> tuple[int, int]:
    """Refuse anything but a first year and a last one, in order."""
    years = list(span) if isinstance(span, Iterable) and not isinstance(span, str | set | dict) else []
    whole = all(isinstance(year, Real) and not isinstance(year, bool) and year % 1 == 0 for year in years)
    if len(years) != 2 or not whole or years[0] > years[1]:
        raise InputError(f"{name} is {span!r}. Give the first year and the last, in that order, as in (1975, 1990).")
    return int(years[0]), int(years[1])
