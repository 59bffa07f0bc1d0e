"""The life cycle's forward step: a year's spawners become a brood of recruits, who return at their ages.

Simulators, predictive checks, forecasts and projections all take it from here. Arrays broadcast, and keep their
precision.
"""

from typing import Any

import numpy as np

from lifecycle.models.curves.forms import Curve


def effective_spawners(natural: Any, hatchery: Any, success: Any) -> Any:
    """S: the natural-origin spawners, plus those of hatchery origin at their relative reproductive `success`."""
    return natural + success * hatchery


def brood_recruits(
    curve: Curve,
    spawners: np.ndarray,
    productivity: np.ndarray,
    beta: np.ndarray,
    *,
    flat_beyond_peak: bool = False,
    depensation: tuple[np.ndarray, float] | None = None,
) -> np.ndarray:
    """The recruits that these spawners leave, as a new array.

    `productivity` is the brood's ln(R/S) at low density: ln alpha, plus the year's effects and the process error,
    less any added mortality. With `flat_beyond_peak`, spawners beyond S_max neither add recruits nor cost any.
    `depensation` is a number of spawners and a power: below that number, recruits fall by (S / number) ** power.
    """
    breeding = spawners
    if flat_beyond_peak and np.isfinite(curve.peak_pressure):
        breeding = np.minimum(spawners, curve.peak_pressure / beta)
    recruits = curve.recruits_at(productivity, beta, breeding)
    if depensation is not None:
        level, power = depensation
        recruits = recruits * np.minimum(spawners / level, 1) ** power
    return recruits


def add_returns(
    returns: np.ndarray, brood: int, ages: np.ndarray, fish: np.ndarray, where: np.ndarray | bool = True
) -> None:
    """Enter one brood's `fish` (... x age) in a table of `returns` (... x year x age), in place.

    `brood` counts from the table's first year. Fish that return outside the table's years are left out, as are
    the stocks at which `where` is False.
    """
    for column, age in enumerate(ages):
        year = brood + age
        if 0 <= year < returns.shape[-2]:
            np.copyto(returns[..., year, column], fish[..., column], where=where)
