"""What if some spawners were hatchery fish that nobody counted? After Yuen & Sharma (2005).

If a share p of all spawners went uncounted, and each is worth `effectiveness` of a counted one:

    spawners = counted (1 + effectiveness p / (1 - p))
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.models.curves.reference import CAPACITIES, drawn_points, quantiles
from lifecycle.models.curves.result import CurveFit
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator

SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
_POINTS = ("s_max", "max_recruits", "s_msy", "replacement")


def systematic_strays(
    fit: CurveFit,
    shares: Sequence[float] = SHARES,
    *,
    effectiveness: float = 1.0,
    survival: float | None = None,
    period: str | None = None,
) -> pd.DataFrame:
    """Refit a curve as if the same share of every year's spawners were uncounted hatchery fish.

    Parameters
    ----------
    fit : CurveFit
        The fit to the spawners as counted.
    shares : sequence of float
        The shares to try, each from 0 to below 1.
    effectiveness : float
        What an uncounted spawner is worth, against a counted one.
    survival : float, optional
        Turns smolt recruits into adults.
    period : str, optional
        Needed if the fit has period effects.

    Returns
    -------
    DataFrame
        For each `hatchery_share`: the `multiplier` of spawners, `alpha`, the median-based reference points, and
        `s_msy_change` as a proportion.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import fit_curve, systematic_strays
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> systematic_strays(fit_curve(made_up), [0, 0.5])["alpha"].round(1).tolist()
    [4.2, 2.1]
    """
    check_count("The number of shares", len(shares), 1, 1_000)
    given = np.array([0, *shares], dtype=float)
    multiplier = _multiplier(given, effectiveness)
    table, _ = _refit(fit, multiplier[:, None], period, survival)
    table["s_msy_change"] = table["s_msy"] / table["s_msy"].iloc[0] - 1
    table.insert(0, "multiplier", multiplier)
    table.insert(0, "hatchery_share", given)
    return table.iloc[1:].reset_index(drop=True)


def random_strays(
    fit: CurveFit,
    max_share: float = 0.6,
    *,
    effectiveness: float = 1.0,
    survival: float | None = None,
    period: str | None = None,
    replicates: int = 10_000,
    seed: int = 1,
) -> pd.DataFrame:
    """How the estimates spread when each year's share is drawn uniformly from 0 to `max_share`.

    Parameters
    ----------
    fit : CurveFit
        The fit to the spawners as counted.
    max_share : float
        The largest share of a year's spawners that are uncounted hatchery fish; below 1.
    effectiveness : float
        What an uncounted spawner is worth, against a counted one.
    survival : float, optional
        Turns smolt recruits into adults.
    period : str, optional
        Needed if the fit has period effects.
    replicates : int
        The number of refits.
    seed : int
        For the shares.

    Returns
    -------
    DataFrame
        Each `quantity`, `without_strays` and over all refits: `mean`, `cv`, `median`, `lower` and `upper` (95%).
        `undefined_share` of the refits lack it, and count as 0 or as infinite; with any infinite, there is no mean.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import fit_curve, random_strays
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> table = random_strays(fit_curve(made_up), 0.4, replicates=500).set_index("quantity")
    >>> print(table.loc["alpha", "median"] < table.loc["alpha", "without_strays"])
    True
    """
    _multiplier(np.array([max_share]), effectiveness)
    shares = random_generator(seed).uniform(0, max_share, (check_count("replicates", replicates, 2), fit.n))
    counted, _ = _refit(fit, np.ones((1, 1)), period, survival)
    found, limits = _refit(fit, _multiplier(shares, effectiveness), period, survival)
    rows = []
    for name, values in limits.items():
        mean, sd = (np.nan, np.nan) if np.isinf(values).any() else (values.mean(), values.std())
        spread = quantiles(values.to_numpy(), [0.5, 0.025, 0.975], "linear")
        rows.append((name, counted[name][0], mean, sd / mean if mean else np.nan, *spread, found[name].isna().mean()))
    names = ["quantity", "without_strays", "mean", "cv", "median", "lower", "upper", "undefined_share"]
    return pd.DataFrame(rows, columns=names)


def _multiplier(shares: np.ndarray, effectiveness: float) -> np.ndarray:
    bad = shares[~((shares >= 0) & (shares < 1))]
    if bad.size:
        raise InputError(f"A hatchery share is {bad[0]:g}. Give proportions from 0 to below 1: 40% is 0.4.")
    if not 0 <= effectiveness < np.inf:
        raise InputError(f"effectiveness is {effectiveness}. Give 0 or more; 1 means as good as a wild fish.")
    return 1 + effectiveness * shares / (1 - shares)


def _refit(fit: CurveFit, multiplier: np.ndarray, period: str | None, survival: float | None) -> list[pd.DataFrame]:
    """The quantities of each refit, blank where it lacks them; and the same at their limits."""
    found = fit._estimate.refit(spawners=fit._estimate.data.spawners * multiplier)
    survival = fit.stage.survival_or(survival)
    shape = fit._shape(found.settled(), period=period, survival=survival or 1)
    points, limits = (
        pd.DataFrame({"alpha": shape.alpha} | {name: one[name] for name in _POINTS if name in one})
        for one in drawn_points(fit.candidate.model, shape)
    )
    if survival is None:
        caution(f"No S_MSY or harvest rate is given, as {fit.stage.why_no_yield}. Give `survival`.")
        of_yield = points.columns.difference(["alpha", *CAPACITIES])
        points[of_yield] = limits[of_yield] = np.nan
    return [points.where(np.isfinite(points)), limits]
