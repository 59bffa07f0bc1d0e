"""Reference points and yield profiles, for one curve or for arrays of draws.

A point that a curve does not have is NaN. Nothing here corrects for lognormal errors: for mean-based
points, multiply alpha by exp(variance / 2) once, and keep beta.

Every summary of draws, from any model, follows one rule. Leaving out the draws that lack a point would
describe only the healthy, well-behaved ones, so each counts at the value that its point runs to:

    alpha <= 1 (no surplus)      S_MSY, U_MSY, MSY, S_gen and replacement are 0
    beta <= 0 (a straight line)  every abundance is infinite, unless alpha <= 1 makes it 0
    alpha infinite (flat)        S_MSY and S_gen are 0, and MSY is the plateau

`undefined_share` is the share of such draws. When it reaches a half, no median is given.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, check_choice
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.forms.curve import Curve, Points
from lifecycle.stats.intervals import upper_quantile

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
CAPACITIES = ("s_max", "max_recruits")  # the points that need no surplus
MOST_UNDEFINED = 0.5
_STEEP = 1e18  # stands in for a flat curve's infinite alpha


class Shape(NamedTuple):
    """Curves in the data's units. A flat one has infinite alpha and beta, and a finite `max_recruits`."""

    alpha: np.ndarray
    beta: np.ndarray
    max_recruits: np.ndarray


class Drawn(NamedTuple):
    values: Points  # NaN where a draw has no such point
    limits: Points  # there, the value that the point runs to instead


def expected_recruits(curve: str, alpha: ArrayLike, beta: ArrayLike, spawners: ArrayLike) -> np.ndarray:
    """The curve's height. The arguments broadcast."""
    with np.errstate(all="ignore"):
        return CURVES[curve].recruits(*(np.asarray(value, dtype=float) for value in (alpha, beta, spawners)))


def heights(curve: str, shape: Shape, spawners: np.ndarray) -> np.ndarray:
    """Recruits as curve x spawners, flat curves included."""
    alpha, beta, plateau = (values[:, None] for values in shape)
    return np.where(np.isinf(beta), plateau * (spawners > 0), expected_recruits(curve, alpha, beta, spawners))


def reference_points(curve: str, alpha: ArrayLike, beta: ArrayLike) -> dict[str, np.ndarray]:
    """Each reference point that this kind of curve has.

    Parameters
    ----------
    curve : str
        "ricker", "beverton-holt" or "hockey-stick".
    alpha, beta : number or array
        Recruits per spawner at low density, and density dependence per spawner.

    Returns
    -------
    dict
        `s_msy`, `u_msy`, `msy`, `s_gen`, `replacement` and `max_recruits`, in the shape of `alpha` and `beta`;
        also `s_max` if the curve reaches its maximum, and `s_msy_hilborn` for the Ricker curve. All are NaN
        unless beta > 0. All but `s_max` and `max_recruits` also need alpha > 1.

    Examples
    --------
    >>> from lifecycle.models.curves import reference_points
    >>> print(reference_points("ricker", alpha=3, beta=0.01)["s_msy"].round(2))
    46.78
    """
    check_choice("curve with reference points named", curve, [name for name, form in CURVES.items() if form.capacity])
    return _points(CURVES[curve], np.asarray(alpha, dtype=float), np.asarray(beta, dtype=float))


def _points(curve: Curve, alpha: np.ndarray, beta: np.ndarray) -> Points:
    sound = np.isfinite(alpha) & (alpha > 0) & np.isfinite(beta) & (beta > 0)
    alpha, beta = np.where(sound, alpha, np.nan), np.where(sound, beta, np.nan)
    return curve.points(alpha, np.where(alpha > 1, alpha, np.nan), beta)


@np.errstate(all="ignore")  # with few broods, a wild refit can overflow
def drawn_points(curve: str, shape: Shape) -> Drawn:
    """Each curve's points, and the values at which the rule counts them."""
    flat, straight, barren = np.isinf(shape.beta), shape.beta <= 0, shape.alpha <= 1
    beta = np.where(flat, _STEEP / shape.max_recruits, np.where(straight, 1.0, shape.beta))
    limits = _points(CURVES[curve], np.where(flat, _STEEP, shape.alpha), beta)
    for name, values in limits.items():
        if name != "u_msy":
            values = np.where(straight, np.inf, values)
        if name in ("s_msy", "s_gen", "s_max"):
            values = np.where(flat, 0.0, values)
        limits[name] = values if name in CAPACITIES else np.where(barren, 0.0, values)
    return Drawn(_points(CURVES[curve], shape.alpha, shape.beta) | {"max_recruits": shape.max_recruits}, limits)


def points_of(curve: str, shape: Shape) -> dict[str, float]:
    """One curve's points. A density-independent model has none; a flat curve still has its plateau."""
    return {name: float(values[0]) for name, values in drawn_points(curve, shape).values.items()}


def why_undefined(curve: str, shape: Shape) -> str:
    """Why one curve has no S_MSY; empty if it has one."""
    alpha, beta = shape.alpha[0], shape.beta[0]
    if not CURVES[curve].capacity:
        return "a density-independent model has no capacity"
    if not np.isfinite(alpha):
        return "productivity (alpha) is not identified"
    if not beta > 0:
        return f"beta is {beta:.3g}, so the data show no density dependence"
    return no_surplus(alpha) if alpha <= 1 else ""


def no_surplus(alpha: float) -> str:
    return f"alpha is {alpha:.3g}, not above 1, so the stock does not replace itself at any abundance"


def quantiles(
    values: np.ndarray, shares: list[float], method: Literal["inverted_cdf", "linear"] = "inverted_cdf"
) -> np.ndarray:
    """Quantiles that can be infinite. Only refits that did not settle, which are NaN, are left out."""
    known = values[~np.isnan(values)].clip(-1e300, 1e300)
    found = np.quantile(known, shares, method=method) if len(known) else np.full(len(shares), np.nan)
    return np.where(np.abs(found) > 1e250, np.copysign(np.inf, found), found)


def interval_table(best: Mapping[str, float], drawn: Drawn, level: float, reason: str) -> pd.DataFrame:
    tail = 1 - upper_quantile(level)
    rows = []
    for name, value in best.items():
        share = float(np.isnan(drawn.values[name]).mean())
        if np.isfinite(value):
            note = f"{share:.0%} of draws have no finite, positive value" if share >= 0.01 else ""
            rows.append((name, value, *quantiles(drawn.limits[name], [tail, 1 - tail]), share, note))
        else:
            note = f"undefined: {reason or 'alpha is beyond the range of the approximation'}"
            rows.append((name, np.nan, np.nan, np.nan, share, note))
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper", "undefined_share", "note"])
    return table.set_index("quantity")


def without_yield(points: pd.DataFrame, reason: str) -> pd.DataFrame:
    """A table of points, with only those left that do not compare recruits with spawners."""
    table, blanked = points.copy(), ~points.index.isin(CAPACITIES)
    table.loc[blanked, ["estimate", "lower", "upper", "undefined_share"]] = np.nan
    table.loc[blanked, "note"] = f"undefined: {reason}"
    return table


def pooled_table(parts: Sequence[Drawn], level: float) -> pd.DataFrame:
    """Medians and intervals of the points that all the sets of draws share."""
    shared = [name for name in parts[0].values if all(name in part.values for part in parts)]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in shared}
    limits = {name: np.concatenate([part.limits[name] for part in parts]) for name in shared}
    medians = {
        name: quantiles(limits[name], [0.5])[0] if np.isnan(values[name]).mean() < MOST_UNDEFINED else np.nan
        for name in shared
    }
    return interval_table(medians, Drawn(values, limits), level, "most draws have no finite, positive value")


def summarise_reference_points(curve: str, alpha: ArrayLike, beta: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
    """Each point's `median`, `lower` and `upper` over all the draws, its `undefined_share`, and a `note`."""
    table = pooled_table([drawn_points(curve, _shape(curve, alpha, beta))], level)
    return table.rename(columns={"estimate": "median"}).reset_index()


def _shape(curve: str, alpha: ArrayLike, beta: ArrayLike, max_recruits: ArrayLike | None = None) -> Shape:
    most = reference_points(curve, alpha, beta)["max_recruits"]
    given = np.broadcast_arrays(alpha, beta, most if max_recruits is None else max_recruits)
    return Shape(*(np.ravel(values).astype(float) for values in given))


def yield_profiles(
    curve: str,
    alpha: ArrayLike,
    beta: ArrayLike,
    spawners: ArrayLike | None = None,
    *,
    shares: Sequence[float] = (0.7, 0.8, 0.9),
    max_recruits: ArrayLike | None = None,
) -> pd.DataFrame:
    """What holding escapement at each level would yield, over all the draws of a curve.

    Parameters
    ----------
    curve : str
        "ricker", "beverton-holt" or "hockey-stick".
    alpha, beta : array
        Joint draws of the curve.
    spawners : array, optional
        Levels of escapement. By default, from 0 to the upper quartile of the finite replacement abundances.
    shares : sequence of float
        Shares of the maximum sustained yield (MSY) that count as near enough.
    max_recruits : array, optional
        Each draw's plateau. Needed only if some draws are flat, with infinite alpha and beta.

    Returns
    -------
    DataFrame
        A row for each `spawners` and `share_of_msy`. `optimal_yield` is the chance that sustained yield reaches
        that share, and `overfishing` the chance that it falls short because escapement is below S_MSY.
        `median_yield`, `lower_yield` and `upper_yield` (95%) are recruits minus spawners. `undefined_share` of the
        draws have no finite, positive S_MSY; those among them with alpha <= 1 count toward neither chance.

    Examples
    --------
    >>> from lifecycle.models.curves import yield_profiles
    >>> table = yield_profiles("beverton-holt", [4, 4], [0.01, 0.005], spawners=[100], shares=[0.9])
    >>> table[["optimal_yield", "overfishing"]].to_numpy().tolist()
    [[0.5, 0.5]]
    """
    if not len(shares) or not all(0 < share < 1 for share in shares):
        raise InputError(f"shares is {list(shares)}. Give shares of MSY between 0 and 1, as in [0.8, 0.9].")
    shape = _shape(curve, alpha, beta, max_recruits)
    if flat := (np.isinf(shape.beta) & np.isnan(shape.max_recruits)).sum():
        raise InputError(f"{flat} draws are flat, with infinite beta. Give their plateaus as max_recruits.")
    points, limits = drawn_points(curve, shape)
    defined, count = ~np.isnan(points["s_msy"]), (~np.isnan(limits["msy"])).sum() or np.nan
    if spawners is None:
        spawners = np.linspace(0, np.nanquantile(points["replacement"], 0.75), 101) if defined.any() else []
    rows = []
    for level in np.ravel(np.asarray(spawners, dtype=float)):  # a loop keeps memory at one value a draw
        surplus = heights(curve, shape, level)[:, 0] - level
        spread = np.nanquantile(surplus, [0.5, 0.025, 0.975])
        for share in shares:
            enough = (surplus > 0) & (surplus >= share * limits["msy"])
            # No escapement at all is too little even for a flat curve, whose S_MSY runs to 0.
            overfished = ~enough & (limits["msy"] > 0) & (level <= limits["s_msy"])
            rows.append((level, share, enough.sum() / count, overfished.sum() / count, *spread))
    names = ["optimal_yield", "overfishing", "median_yield", "lower_yield", "upper_yield"]
    table = pd.DataFrame(rows, columns=["spawners", "share_of_msy", *names])
    return table.assign(undefined_share=1 - defined.mean())
