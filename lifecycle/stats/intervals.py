"""The level of an interval or a test."""

from numbers import Real

from lifecycle.errors import InputError

SIGNIFICANCE = 0.05


def check_level(level: float) -> float:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level is {level!r}. Give a proportion between 0 and 1, such as 0.95.")
    return level


def upper_quantile(level: float) -> float:
    """Of a two-sided interval: 0.975 for a level of 0.95."""
    return (1 + check_level(level)) / 2
