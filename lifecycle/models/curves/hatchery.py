"""Hatchery fish that spawn among wild ones, after Kostow & Zhou (2006)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError
from lifecycle.models.curves.forms import CURVES


def hatchery_periods(wild: pd.Series, hatchery: pd.Series, threshold: float) -> pd.Series:
    """Label a brood "high" if hatchery / (hatchery + wild) spawners reach `threshold`, and "low" if not.

    Parameters
    ----------
    wild, hatchery : Series
        Each brood's spawners of the two origins.
    threshold : float
        A share between 0 and 1.

    Returns
    -------
    Series
        A column for `periods`. "low" comes first, so period effects compare "high" with it. A brood with no
        spawners has no label.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import hatchery_periods
    >>> hatchery_periods(pd.Series([90, 60]), pd.Series([10, 40]), 0.2).tolist()
    ['low', 'high']
    """
    if not 0 < threshold < 1:
        raise InputError(f"The hatchery threshold is {threshold}. Give a proportion between 0 and 1.")
    _check_spawners(wild, hatchery)
    share = hatchery / (1.0 * hatchery + wild)  # a sum of integers can overflow
    labels = pd.Series(np.where(share >= threshold, "high", "low"), index=share.index).where(share.notna())
    return labels.astype(pd.CategoricalDtype(["low", "high"]))


def wild_offspring_share(wild: ArrayLike, hatchery: ArrayLike, relative_success: ArrayLike) -> np.ndarray:
    """The share of a brood's naturally produced young that had wild parents: W / (W + success H)."""
    _check_spawners(wild, hatchery)
    w, h, success = (np.asarray(values, dtype=float) for values in (wild, hatchery, relative_success))
    if not (np.isfinite(success) & (success >= 0)).all():
        raise InputError(f"relative_success is {success.min():g}. Give 0 or more; 1 means equal to wild.")
    with np.errstate(invalid="ignore"):
        return np.where(success * h == 0, 1.0, w / (w + success * h))


def curves_by_period(model: str, a: float, b: float, productivity: float, capacity: float) -> pd.DataFrame:
    """Turn the paper's a, b and its two effects of K (1 when low, 2 when high) into each period's curve.

        ricker          R = a S exp(-(b + capacity K) S + productivity K)
        beverton-holt   R = a S / (1 + a S / (b + capacity K)) exp(productivity K)

    `capacity` in the result is b + capacity K.
    """
    k = np.array([1, 2])
    alpha, shifted = a * np.exp(productivity * k), b + capacity * k
    beta = {"ricker": shifted, "beverton-holt": a / shifted}[model]
    most = CURVES[model].peak * alpha / beta
    columns = {"alpha": alpha, "beta": beta, "max_recruits": most, "capacity": shifted}
    return pd.DataFrame(columns, index=pd.Index(["low", "high"], name="period"))


def _check_spawners(wild: ArrayLike, hatchery: ArrayLike) -> None:
    for name, given in (("wild", wild), ("hatchery", hatchery)):
        values = pd.Series(np.ravel(given))
        numbers = pd.to_numeric(values, errors="coerce")
        bad = values[values.notna() & ~(np.isfinite(numbers) & (numbers >= 0))]
        if len(bad):
            raise InputError(f"The {name} spawners include {bad.iloc[0]}. Give counts of 0 or more.")
