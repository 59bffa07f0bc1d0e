"""Adding a curve from outside the package, once its parts are shown to describe one and the same curve."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, listing
from lifecycle.models.curves.forms import BUILT_IN, CURVES, Curve
from lifecycle.support import workers

# The curve on which a kind is tried, at spawners from far below its capacity to well beyond it.
_ALPHA = np.array(5.0)
_BETA = np.array(0.002)
_SPAWNERS = np.geomspace(1, 5000, 40)
_POINTS = ("s_msy", "u_msy", "msy", "s_gen", "replacement", "max_recruits")
_NUDGE = 1e-6  # for derivatives by differences


def register_curve(curve: Curve) -> None:
    """Add a kind of spawner-recruit curve, which fits and projections then take by its `name`.

    It lasts until Python ends, and reaches the package's worker processes. Study files and commands know only the
    built-in curves. docs/reference/curves.md says what each part is.

    Parameters
    ----------
    curve : Curve
        An instance of your subclass of `Curve`. It is refused if its parts disagree with its `recruits`.

    Examples
    --------
    >>> from lifecycle.models.curves import Curve, register_curve
    >>> class Mine(Curve):
    ...     name = "mine"
    >>> register_curve(Mine)
    Traceback (most recent call last):
    lifecycle.errors.InputError: Give register_curve an instance of a subclass of Curve, as in register_curve(Mine()).
    """
    if not isinstance(curve, Curve):
        raise InputError("Give register_curve an instance of a subclass of Curve, as in register_curve(Mine()).")
    if missing := [part for part in ("name", "label", "formula", "capacity") if not getattr(curve, part, None)]:
        raise InputError(f"The class {type(curve).__name__} needs a value for {listing(missing)}.")
    if curve.name in BUILT_IN:
        raise InputError(f"'{curve.name}' is a built-in curve. Give yours another name.")
    # The same curve may come again, as when a notebook's cell is run twice.
    if curve.name in CURVES and not _close(_heights(CURVES[curve.name], _SPAWNERS), _heights(curve, _SPAWNERS)):
        raise InputError(
            f"Another curve is registered as '{curve.name}', and earlier fits rely on it. Give this one another "
            "name, or restart Python."
        )
    if faults := disagreements(curve):
        raise InputError(*(f"The curve '{curve.name}': {fault}. Correct it." for fault in faults))
    _enter(curve)
    workers.BEFORE_EACH_JOB[f"curve {curve.name}"] = partial(_enter, curve)


def _enter(curve: Curve) -> None:
    CURVES[curve.name] = curve


def disagreements(curve: Curve) -> list[str]:
    """Each way in which the other parts of a curve with a capacity contradict its `recruits`."""
    recruits = _heights(curve, _SPAWNERS)
    crowding = np.log(_ALPHA * _SPAWNERS / recruits)
    few = np.array(1e-9)
    twice_alpha_half_beta = curve.recruits(2 * _ALPHA, _BETA / 2, 2 * _SPAWNERS)
    holds = {
        "`recruits` must be alpha S where spawners are few": _close(_heights(curve, few) / few, _ALPHA),
        "`recruits` must be alpha S times a function of beta S": _close(twice_alpha_half_beta, 4 * recruits),
        "`recruits_at` differs from `recruits`": _close(curve.recruits_at(np.log(_ALPHA), _BETA, _SPAWNERS), recruits),
        **_loss_holds(curve, crowding),
        **_points_hold(curve),
    }
    if curve.has_crowding:
        holds["`crowding` is not ln(alpha S / recruits)"] = _close(curve.crowding(_BETA * _SPAWNERS, np), crowding)
    return [fault for fault, held in holds.items() if not held]


def _loss_holds(curve: Curve, crowding: np.ndarray) -> dict[str, bool]:
    qs = _BETA * _SPAWNERS
    p = np.ones_like(qs)
    loss, by_p, by_qs = curve.loss(p, qs)
    slope_by_p = (curve.loss(p + _NUDGE, qs)[0] - curve.loss(p - _NUDGE, qs)[0]) / (2 * _NUDGE)
    slope_by_qs = (curve.loss(p, qs + _NUDGE)[0] - curve.loss(p, qs - _NUDGE)[0]) / (2 * _NUDGE)
    return {
        "`loss` is not ln(alpha S / recruits)": _close(loss, crowding),
        "the derivatives that `loss` gives are wrong": _close(by_p, slope_by_p) and _close(by_qs, slope_by_qs),
    }


def _points_hold(curve: Curve) -> dict[str, bool]:
    """Each reference point against its definition."""
    points = curve.points(_ALPHA, _ALPHA, _BETA)
    if missing := [name for name in dict.fromkeys([*_POINTS, str(curve.capacity)]) if name not in points]:
        return {f"`points` lacks {listing(missing)}": False}
    spawners = np.geomspace(1e-3, 1e8, 200_000) / _BETA
    recruits = _heights(curve, spawners)
    most = recruits.max()
    surplus = (recruits - spawners).max()
    s_msy = points["s_msy"]
    at_msy = _heights(curve, s_msy)
    holds = {
        "s_msy": _close(at_msy - s_msy, surplus),
        "u_msy": _close(points["u_msy"], 1 - s_msy / at_msy),
        "msy": _close(points["msy"], surplus),
        "s_gen": _close(_heights(curve, points["s_gen"]), s_msy),
        "replacement": _close(_heights(curve, points["replacement"]), points["replacement"]),
        "max_recruits": _close(points["max_recruits"], most),
    }
    if "s_max" in points:
        holds["s_max"] = _close(_heights(curve, points["s_max"]), most)
    return {
        "`peak` is not the most recruits over alpha / beta": _close(curve.peak * _ALPHA / _BETA, most),
        "`points` lacks s_max, although recruits fall again": "s_max" in points or _close(recruits[-1], most),
        **{f"{name} in `points` is not that of `recruits`": held for name, held in holds.items()},
    }


def _heights(curve: Curve, spawners: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", under="ignore"):
        return curve.recruits(_ALPHA, _BETA, spawners)


def _close(found: ArrayLike, expected: ArrayLike) -> bool:
    return bool(np.allclose(found, expected, rtol=1e-3, atol=1e-7))
