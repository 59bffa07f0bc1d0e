"""Limits on input size, set well above real use so that a typing error is refused quickly."""

from collections.abc import Iterable
from math import inf, prod
from numbers import Real

from lifecycle.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20 * MAX_ROWS
MAX_YEAR_SPAN = 500
MAX_REPLICATES = 200_000
# The items of one list or table of settings. Each number or table adds an analysis; a name costs almost nothing.
MAX_NUMBERS, MAX_TABLES, MAX_NAMES = 200, 1_000, 10_000
MAX_REFITS = 500_000  # of one model, over all the values of a list
MAX_TESTS = 10_000  # of one series
MAX_SCENARIOS = 100_000
FIRST_YEAR, LAST_YEAR = 1000, 2999


def is_whole(value: object) -> bool:
    """1.0 is whole too: R has no other 1, unless one writes 1L."""
    return isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0


def check_count(name: str, value: int, least: int = 1, most: int = MAX_REPLICATES) -> int:
    """Refuse a number of draws, replicates or years that is not a whole number in range. Use the int returned."""
    if not is_whole(value) or not least <= value <= most:
        raise InputError(f"{name} is {_shown(value)}. Give a whole number from {least:,} to {most:,}.")
    return int(value)


def check_product(counts: dict[str, int], most: int) -> None:
    """Refuse counts that are each allowed, but that multiply to more work than anyone means to ask for."""
    if prod(counts.values()) > most:
        factors = " x ".join(f"{count:,} {name}" for name, count in counts.items())
        raise InputError(f"{factors} is too many: the limit is {most:,} in all. Ask for fewer.")


def _shown(value: object) -> str:
    return "a number of over 30 digits" if isinstance(value, int) and abs(value) >= 10**30 else repr(value)


def check_year(year: object, name: str) -> int:
    """Refuse anything but a whole year, written in full."""
    if not isinstance(year, Real) or year not in range(FIRST_YEAR, LAST_YEAR + 1):
        raise InputError(f"{name} is {_shown(year)}. Give a whole year, written in full, as in 1975.")
    return int(float(year))


def check_span(span: object, name: str = "years") -> tuple[int, int]:
    """Refuse anything but a first year and a last one, in order."""
    years = list(span) if isinstance(span, Iterable) and not isinstance(span, str | set | dict) else []
    if len(years) != 2 or not all(map(is_whole, years)) or years[0] > years[1]:
        raise InputError(f"{name} is {span!r}. Give the first year and the last, in that order, as in (1975, 1990).")
    return int(years[0]), int(years[1])


def year_range(span: tuple[int, int] | None, name: str = "years") -> tuple[float, float]:
    """A checked span, or every year if there is none."""
    return (-inf, inf) if span is None else check_span(span, name)
