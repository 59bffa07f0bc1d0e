"""The index search and the Monte Carlo refits, each beside a loop that gives the same estimates.

All data are simulated. Times are the least CPU time of several runs.
"""

import time
import timeit
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from statsmodels.api import OLS
from threadpoolctl import threadpool_limits

from lifecycle.errors import LifecycleWarning
from lifecycle.hypotheses.populations import search_indices
from lifecycle.models.curves import fit_curve

LAGS = range(-2, 3)


def _race(ours, theirs, quick):
    def seconds(job, repeat):
        return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=2 if quick else repeat))

    fast, slow = max(seconds(ours, 9), 1e-9), seconds(theirs, 3)
    return {"seconds": fast, "baseline_seconds": slow, "ratio": slow / fast}


def _populations(count, rng):
    years = np.arange(1981, 2001)
    indices = {f"index {i}": pd.Series(rng.standard_normal(40), index=range(1970, 2010)) for i in range(4)}
    spawners = rng.lognormal(7, 0.6, (count, len(years)))
    log_ratio = rng.normal(1.2, 0.5, (count, 1)) - spawners / 1500 + 0.3 * indices["index 0"][years].to_numpy()
    recruits = spawners * np.exp(log_ratio + rng.normal(0, 0.4, spawners.shape))
    keys = pd.MultiIndex.from_product([[f"stock {i:04}" for i in range(count)], years])
    columns = {"spawners": spawners.ravel(), "recruits": recruits.ravel()}
    return pd.DataFrame(columns, keys).rename_axis(["stock", "brood_year"]).reset_index(), indices


def _search_loop(broods, indices):
    """Each fit's ln(alpha) and SE. It is spared the checks, rejections and averaging."""
    years = np.unique(broods["brood_year"])
    scaled = [(series - series.mean()) / series.std() for series in indices.values()]
    columns = [series[years + lag].to_numpy() for series in scaled for lag in LAGS]
    found = []
    for s, r in broods[["spawners", "recruits"]].to_numpy().reshape(-1, len(years), 2).transpose(0, 2, 1):
        for column in columns:
            fit = OLS(np.log(r / s), np.column_stack([np.ones(len(s)), s, column])).fit()
            found.append((fit.params[0], fit.bse[0], fit.aic))
    return np.array(found)[:, :2]


def _search(quick):
    rng = np.random.default_rng(1)
    broods, indices = _populations(12 if quick else 89, rng)
    ours = search_indices(broods, indices).models[["log_alpha", "se"]].to_numpy()
    result = _race(lambda: search_indices(broods, indices), lambda: _search_loop(broods, indices), quick)
    larger = _populations(10 * broods["stock"].nunique(), rng)
    tenfold = min(timeit.repeat(lambda: search_indices(*larger), timer=time.process_time, number=1, repeat=3))
    return result | {
        "fits": len(ours),
        "largest_difference": float(np.abs(ours - _search_loop(broods, indices)).max()),
        "time_at_ten_times_the_populations": tenfold / result["seconds"],
    }


def _refits(model, quick):
    """Kostow & Zhou's smolt model: 44 broods, additive errors and three covariates."""
    rng = np.random.default_rng(1)
    s, x = rng.uniform(0.1, 4.3, 44), rng.standard_normal((44, 3))
    x -= x.mean(axis=0)

    def curve(_, alpha, beta, *effects):
        bend = np.exp(-beta * s) if model == "ricker" else 1 / (1 + beta * s)
        return alpha * s * bend * np.exp(x @ effects)

    truth = (50, 0.6) if model == "ricker" else (90, 2.5)
    recruits = np.abs(curve(s, *truth, -0.3, 0.1, 0.1) + rng.normal(0, 4, len(s)))
    table = pd.DataFrame(x, columns=list("abc")).assign(spawners=s, recruits=recruits)
    fit = fit_curve(table, model, errors="additive", covariates=list("abc"))
    perturbed = recruits * rng.lognormal(0, 0.1, (50 if quick else 1000, len(s)))
    start = fit.coef()[["alpha", "beta", *"abc"]].to_numpy()

    def ours():
        shape = fit._shape(fit._estimate.refit(perturbed).settled())
        return np.column_stack([shape.alpha, shape.beta])

    def loop():
        return np.array([curve_fit(curve, s, row, start)[0][:2] for row in perturbed])

    difference = float(np.abs(ours() / loop() - 1).max())
    return _race(ours, loop, quick) | {"fits": len(perturbed), "largest_relative_difference": difference}


def measure(quick: bool) -> dict:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)
        parts = {"search": _search(quick)}
        parts |= {f"refits_{model}": _refits(model, quick) for model in ("ricker", "beverton-holt")}
    return {"ratio": min(part["ratio"] for part in parts.values()), **parts}
