"""A Bayesian model's curve, given as numbers, so that one compilation of its density serves every built-in curve."""

from collections.abc import Mapping
from typing import Any

from lifecycle.models.curves.forms import BUILT_IN, CURVES


def curve_switches(name: str) -> dict[str, float]:
    """1 for this curve, and 0 for those that share its compilation. A straight line has them all at 0."""
    if name not in BUILT_IN:
        return {name: 1.0}
    return {other: float(other == name) for other, curve in BUILT_IN.items() if curve.has_crowding}


def crowding(switches: Mapping[str, Any], pressure: Any, xp: Any) -> Any:
    """ln(alpha S / R) at a `pressure` of beta S, by the own equation (in `forms`) of the curve that is switched on."""
    return sum(switch * CURVES[name].crowding(pressure, xp) for name, switch in switches.items())
