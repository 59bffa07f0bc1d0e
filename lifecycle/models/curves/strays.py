"""What if some spawners were hatchery fish that nobody counted? After Yuen & Sharma (2005).

If a share p of all spawners went uncounted, and each is worth `effectiveness` of a counted one:

    spawners = counted (1 + effectiveness p / (1 - p))
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.limits import check_count
from lifecycle.models.curves.result import Conditions, CurveFit, random_generator
from lifecycle.models.curves.uncertainty import points_of

_POINTS = ("s_max", "max_recruits", "s_msy", "replacement")


def systematic_strays(
    fit: CurveFit,
    shares: Sequence[float] = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
    *,
    effectiveness: float = 1.0,
    survival: float = 1.0,
    period: str | None = None,
) -> pd.DataFrame:
    """The refitted curve and its median-based reference points when the share is the same in every year."""
    check_count("The number of shares", len(shares), 1, 1_000)
    given = np.array([0, *shares], dtype=float)
    multiplier = _multiplier(given, effectiveness)
    table = _refit(fit, multiplier[:, None], {"survival": survival, "period": period})
    table["s_msy_change"] = table["s_msy"] / table["s_msy"].iloc[0] - 1
    table.insert(0, "multiplier", multiplier)
    table.insert(0, "hatchery_share", given)
    return table.iloc[1:].reset_index(drop=True)


def random_strays(
    fit: CurveFit,
    max_share: float = 0.6,
    *,
    effectiveness: float = 1.0,
    survival: float = 1.0,
    period: str | None = None,
    replicates: int = 10_000,
    seed: int = 1,
) -> pd.DataFrame:
    """How the estimates spread when each year's share is drawn uniformly from 0 to `max_share`.

    The summaries describe the refits that have the quantity; `undefined_share` gives the rest.
    """
    _multiplier(np.array([max_share]), effectiveness)
    conditions: Conditions = {"survival": survival, "period": period}
    shares = random_generator(seed).uniform(0, max_share, (check_count("replicates", replicates, 2), fit.n))
    found = _refit(fit, _multiplier(shares, effectiveness), conditions)
    table = pd.DataFrame(
        {
            "without_strays": _refit(fit, np.ones((1, 1)), conditions).iloc[0],
            "mean": found.mean(),
            "cv": found.std() / found.mean().abs(),
            "median": found.median(),
            "lower": found.quantile(0.025),
            "upper": found.quantile(0.975),
            "undefined_share": found.isna().mean(),
        }
    )
    return table.rename_axis("quantity").reset_index()


def _multiplier(shares: np.ndarray, effectiveness: float) -> np.ndarray:
    bad = shares[~((shares >= 0) & (shares < 1))]
    if bad.size:
        raise InputError(f"A hatchery share is {bad[0]:g}. Give proportions from 0 to below 1: 40% is 0.4.")
    if not 0 <= effectiveness < np.inf:
        raise InputError(f"effectiveness is {effectiveness}. Give 0 or more; 1 means as good as a wild fish.")
    return 1 + effectiveness * shares / (1 - shares)


def _refit(fit: CurveFit, multiplier: np.ndarray, conditions: Conditions) -> pd.DataFrame:
    found = fit._estimate.refit(spawners=fit._estimate.data.spawners * multiplier)
    shape = fit._shape(found.settled(), **conditions)
    points = points_of(fit.candidate.model, shape)
    table = pd.DataFrame({"alpha": shape.alpha} | {name: points[name] for name in _POINTS if name in points})
    return table.where(np.isfinite(table))
