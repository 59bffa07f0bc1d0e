"""Reference points and yield profiles, for one curve or for arrays of draws.

    ricker          R = alpha S exp(-beta S)
    beverton-holt   R = alpha S / (1 + beta S)

A point that a curve does not have is NaN. Nothing here corrects for lognormal errors: for mean-based
points, multiply alpha by exp(variance / 2) once, and keep beta.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import lambertw

from lifecycle.errors import InputError, unknown
from lifecycle.stats.intervals import upper_quantile

CURVES = ("ricker", "beverton-holt")
LABELS = {
    "s_msy": "S_MSY",
    "s_msy_hilborn": "S_MSY (Hilborn's approximation)",
    "u_msy": "U_MSY",
    "msy": "Maximum sustained yield",
    "s_gen": "S_gen",
    "s_max": "S_max",
    "replacement": "Replacement abundance",
    "max_recruits": "Maximum recruits",
}


def expected_recruits(curve: str, alpha: ArrayLike, beta: ArrayLike, spawners: ArrayLike) -> np.ndarray:
    """The curve's height. The arguments broadcast."""
    _check_curve(curve)
    a, b, s = (np.asarray(value, dtype=float) for value in (alpha, beta, spawners))
    with np.errstate(all="ignore"):
        return a * s * np.exp(-b * s) if curve == "ricker" else a * s / (1 + b * s)


def reference_points(curve: str, alpha: ArrayLike, beta: ArrayLike) -> dict[str, np.ndarray]:
    """Each reference point that this kind of curve has, in the shape of `alpha` and `beta`.

    All need beta > 0. All but `s_max` and `max_recruits` also need alpha > 1. A Beverton-Holt curve has
    no peak, so it has no `s_max`; `s_msy_hilborn` is for the Ricker curve alone.
    """
    _check_curve(curve)
    a, b = np.broadcast_arrays(np.asarray(alpha, dtype=float), np.asarray(beta, dtype=float))
    b = np.where(np.isfinite(b) & (b > 0), b, np.nan)
    a = np.where(np.isfinite(a) & (a > 0) & ~np.isnan(b), a, np.nan)
    viable = np.where(a > 1, a, np.nan)
    if curve == "beverton-holt":
        root = np.sqrt(viable)
        return {
            "s_msy": (root - 1) / b,
            "u_msy": 1 - 1 / root,
            "msy": (root - 1) ** 2 / b,
            "s_gen": (root - 1) / (viable - root + 1) / b,
            "replacement": (viable - 1) / b,
            "max_recruits": a / b,
        }
    log_alpha = np.log(viable)
    w = lambertw(np.e / viable).real
    hilborn = log_alpha * (0.5 - 0.07 * log_alpha) / b
    return {
        "s_msy": (1 - w) / b,
        "s_msy_hilborn": np.where(hilborn > 0, hilborn, np.nan),
        "u_msy": 1 - w,
        "msy": (1 - w) ** 2 / (w * b),
        "s_gen": -lambertw((w - 1) / viable).real / b,
        "s_max": np.where(np.isnan(a), np.nan, 1 / b),
        "replacement": log_alpha / b,
        "max_recruits": a / (np.e * b),
    }


def why_undefined(alpha: float, beta: float) -> str:
    """Why one curve has no S_MSY; empty if it has one."""
    if not np.isfinite(alpha):
        return "productivity (alpha) is not identified"
    if not beta > 0:
        return f"beta is {beta:.3g}, so the data show no density dependence"
    if alpha <= 1:
        return f"alpha is {alpha:.3g}, not above 1, so the stock does not replace itself at any abundance"
    return ""


def summarise_reference_points(curve: str, alpha: ArrayLike, beta: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
    """Each point's `median`, `lower` and `upper` among the draws that have it, and `undefined_share`."""
    tail = 1 - upper_quantile(level)
    rows = []
    for name, draws in reference_points(curve, np.ravel(alpha), np.ravel(beta)).items():
        defined = draws[~np.isnan(draws)]
        quantiles = np.quantile(defined, [0.5, tail, 1 - tail]) if defined.size else [np.nan] * 3
        rows.append((name, *quantiles, 1 - defined.size / draws.size))
    return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper", "undefined_share"])


def yield_profiles(
    curve: str,
    alpha: ArrayLike,
    beta: ArrayLike,
    spawners: ArrayLike | None = None,
    *,
    shares: Sequence[float] = (0.7, 0.8, 0.9),
) -> pd.DataFrame:
    """What holding escapement at each level of `spawners` would yield, for each share of MSY.

    `optimal_yield` is the chance that sustained yield reaches `share_of_msy`; `overfishing` is the chance
    that it falls short because escapement is below S_MSY. Both are among the draws that have an MSY;
    `undefined_share` gives the rest. `median_yield`, `lower_yield` and `upper_yield` (95%) use every draw.
    The default levels run from 0 to the upper quartile of replacement abundance.
    """
    if not len(shares) or not all(0 < share < 1 for share in shares):
        raise InputError(f"shares is {list(shares)}. Give shares of MSY between 0 and 1, as in [0.8, 0.9].")
    a, b = np.broadcast_arrays(np.ravel(alpha), np.ravel(beta))
    points = reference_points(curve, a, b)
    defined = ~np.isnan(points["s_msy"])
    if spawners is None:
        top = np.quantile(points["replacement"][defined], 0.75) if defined.any() else np.nan
        spawners = np.linspace(0, top, 101) if defined.any() else []
    msy, s_msy, count = points["msy"][defined], points["s_msy"][defined], defined.sum() or np.nan
    rows = []
    for level in np.ravel(np.asarray(spawners, dtype=float)):  # a loop keeps memory at one value a draw
        surplus = expected_recruits(curve, a, b, level) - level
        spread = np.nanquantile(surplus, [0.5, 0.025, 0.975])
        for share in shares:
            enough = surplus[defined] >= share * msy
            overfished = ~enough & (level < s_msy)
            rows.append((level, share, enough.sum() / count, overfished.sum() / count, *spread))
    names = ["optimal_yield", "overfishing", "median_yield", "lower_yield", "upper_yield"]
    table = pd.DataFrame(rows, columns=["spawners", "share_of_msy", *names])
    return table.assign(undefined_share=1 - defined.mean())


def _check_curve(curve: str) -> None:
    if curve not in CURVES:
        raise InputError(unknown("curve with reference points named", curve, CURVES))
