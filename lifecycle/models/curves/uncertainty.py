"""Reference points of fitted curves, with intervals from their draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.curves.design import Shape
from lifecycle.models.curves.reference import reference_points, why_undefined
from lifecycle.stats.intervals import upper_quantile

Points = dict[str, np.ndarray]
_STEEP = 1e18  # stands in for a flat curve's infinite alpha


class Drawn(NamedTuple):
    values: Points  # NaN where a draw has no such point
    limits: Points  # there, the value that the point runs to instead


def check_survival(survival: float) -> float:
    if not 0 < survival <= 1:
        raise InputError(f"survival is {survival}. Give a proportion above 0 and up to 1: 3.6% is 0.036.")
    return survival


def points_of(model: str, shape: Shape) -> Points:
    """A density-independent model has none; a flat curve still has its plateau."""
    return reference_points(_curve(model), shape.alpha, shape.beta) | {"max_recruits": shape.max_recruits}


@np.errstate(all="ignore")  # with few broods, a wild refit can overflow
def drawn_points(model: str, shape: Shape) -> Drawn:
    """Dropping the draws without a point would close intervals that the data leave open.

    So they count at their limits: infinite without density dependence, and 0 without a surplus.
    """
    flat, straight, barren = np.isinf(shape.beta), shape.beta <= 0, shape.alpha <= 1
    beta = np.where(flat, _STEEP / shape.max_recruits, np.where(straight, 1.0, shape.beta))
    limits = reference_points(_curve(model), np.where(flat, _STEEP, shape.alpha), beta)
    for name, values in limits.items():
        if name != "u_msy":
            values = np.where(straight, np.inf, values)
        if name in ("s_msy", "s_gen"):
            values = np.where(flat, 0.0, values)
        limits[name] = values if name in ("s_max", "max_recruits") else np.where(barren, 0.0, values)
    return Drawn(points_of(model, shape), limits)


def reason_for(model: str, shape: Shape) -> str:
    if model == "density-independent":
        return "a density-independent model has no capacity"
    return why_undefined(float(shape.alpha[0]), float(shape.beta[0]))


def quantiles(values: np.ndarray, shares: list[float]) -> np.ndarray:
    """Quantiles that can be infinite, leaving out refits that did not settle."""
    known = values[~np.isnan(values)]
    return np.quantile(known, shares, method="inverted_cdf") if len(known) else np.full(len(shares), np.nan)


def interval_table(best: dict[str, float], drawn: Drawn, level: float, reason: str) -> pd.DataFrame:
    tail = 1 - upper_quantile(level)
    rows = []
    for name, value in best.items():
        share = float(np.isnan(drawn.values[name]).mean())
        if np.isfinite(value):
            ends = quantiles(drawn.limits[name], [tail, 1 - tail])
            note = f"{share:.0%} of draws have no finite, positive value" if share >= 0.01 else ""
            rows.append((name, value, *ends, share, note))
        else:
            note = f"undefined: {reason or 'alpha is beyond the range of the approximation'}"
            rows.append((name, np.nan, np.nan, np.nan, share, note))
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper", "undefined_share", "note"])
    return table.set_index("quantity")


def _curve(model: str) -> str:
    """A straight line is a Beverton-Holt curve with beta = 0."""
    return "beverton-holt" if model == "density-independent" else model
