"""How the values of a table are printed. The files keep full precision."""

import math
import re
from numbers import Real

import numpy as np
import pandas as pd

_P_VALUE = re.compile(r"p|p[ _-](?i:value|adj|perm|boot|holm|raw|detr).*|p[ ,]+\(?\w.*|.*[ _]p([ _-]?value)?")
_CRITERION = re.compile(r"(?<![a-z])(aicc?|bic|waic|elpd|log.?lik)", re.IGNORECASE)
_UNGROUPED = re.compile(r"(.*[ _])?(year|seed)", re.IGNORECASE)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_blank(value: object) -> bool:
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def is_p_value(name: str) -> bool:
    return bool(_P_VALUE.fullmatch(name))


def format_column(name: str, column: pd.Series) -> list[str]:
    """Text for each value. The numbers of a column share their decimals where their sizes allow it."""
    values = column.tolist()
    if not all(is_number(value) or is_blank(value) for value in values):
        return [_alone(value) for value in values]
    numbers = np.array([math.nan if is_blank(value) else value for value in values], dtype=float)
    finite = numbers[np.isfinite(numbers)]
    if is_p_value(name) and ((finite >= 0) & (finite <= 1)).all():
        return [_p_value(p) for p in numbers]
    decimals = _decimals(finite, least=1 if _CRITERION.search(name) else 0)
    # Four digits need no separator, so a year has none whatever its column is called.
    grouped = bool((abs(finite) >= 10_000).any()) and not _UNGROUPED.fullmatch(name)
    return [_number(float(value), decimals, grouped) for value in numbers]


def _p_value(p: float) -> str:
    if math.isnan(p):
        return ""
    if p < 0.001:
        return "<0.001"
    return f"{p:.4f}" if p != 0.05 and f"{p:.3f}" == "0.050" else f"{p:.3f}"  # show which side it is on


def _alone(value: object) -> str:
    if is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        number = float(value)
        return _number(number, _decimals(np.array([number])), abs(number) >= 10_000)
    return str(value)


def _decimals(values: np.ndarray, least: int = 0) -> int:
    """Enough for three digits of a typical value, or fewer if those show every value exactly."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 0
    typical = float(np.median(sizes))
    wanted = 3 if 1 <= typical < 10 else max(least, 2 - math.floor(math.log10(typical)))
    exact = (d for d in range(min(wanted, 7)) if np.allclose(sizes.round(d), sizes, rtol=1e-12, atol=0))
    return next(exact, wanted)


def _number(value: float, decimals: int, grouped: bool) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value == 0:
        return f"{0:.{decimals if decimals <= 4 else 0}f}"
    power = math.floor(math.log10(abs(value)))
    if not -5 <= power < 15:
        return f"{value:.2e}"
    decimals = min(decimals, max(1, 4 - power))  # a large value among small ones
    needed = (2 if power >= 0 else 1) - power
    if decimals < needed and not math.isclose(round(value, decimals), value, rel_tol=1e-9):
        decimals = needed  # a small value among large ones keeps its leading digits
    if abs(value) < 1 - 1e-6 and round(abs(value), decimals) == 1:
        decimals = 1 + math.floor(-math.log10(1 - abs(value)))  # a chance short of certainty does not print as 1
    return f"{value:{',' if grouped else ''}.{decimals}f}"
