"""Whether a Delta fit's intervals can be trusted for its own stocks and years."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import check_fit
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator


def interval_coverage(fit: DeltaFit, *, seed: int, runs: int = 200, ages: tuple[int, ...] = (4, 5)) -> pd.DataFrame:
    """Take the fit as the truth, simulate new histories, refit, and count how often 95% intervals hold it.

    Spawners descend from earlier recruits at the given `ages`, and that feedback is what biases a Ricker
    regression. Extra mortality rises with m, so it has the coverage of m. Errors are simulated as
    independent and counts as exact; where they are not, real coverage is lower.

    Parameters
    ----------
    fit : DeltaFit
        From `fit_delta`.
    seed : int
        The same seed gives the same histories.
    runs : int
        The number of histories, 20 or more.
    ages : tuple of int
        The ages at which recruits return to spawn.

    Returns
    -------
    DataFrame
        For yearly m and for the mean mu: `bias`, `coverage` and its Monte Carlo error `mc_se`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> lc.hypotheses.interval_coverage(fit, seed=1, runs=20)["term"].tolist()
    ['m and extra mortality', 'mean mu']
    """
    truth = _intervals(check_fit(fit, "interval_coverage"))
    if not np.size(ages) or not np.ndim(ages):
        raise InputError(f"ages is {ages!r}. Give the ages at return, as in (4, 5).")
    ages = tuple(check_count("An age", age, most=20) for age in ages)
    data, rng = fit.data, random_generator(seed)
    b = data["stock"].map(fit.b).to_numpy(float)
    # A stock with b below 0 would grow without bound, so it is simulated without density dependence.
    productivity = data["fitted"].to_numpy() + b * data["spawners"].to_numpy()
    histories = _histories(data, productivity, np.maximum(b, 0), fit.sigma, ages, check_count("runs", runs, 20), rng)

    rows = []
    for spawners, recruits in zip(*histories, strict=True):
        for term, found in _intervals(fit.on_rows(data.assign(spawners=spawners, recruits=recruits))).items():
            true, (estimate, lower, upper) = truth[term][0], found
            rows.append((term, np.mean(estimate - true), np.mean((lower <= true) & (true <= upper))))
    by_term = pd.DataFrame(rows, columns=["term", "bias", "coverage"]).groupby("term", sort=False)
    return by_term.mean().assign(mc_se=by_term["coverage"].sem(), runs=runs).reset_index()


def _intervals(fit: DeltaFit) -> dict[str, np.ndarray]:
    """Rows of estimates, lower and upper bounds. Baseline years are left out: their mu is not estimated."""
    yearly, mean = fit.mortality(), fit.mean_mu()
    return {
        "m and extra mortality": yearly[["m", "lower", "upper"]].to_numpy()[~yearly["baseline"]].T,
        "mean mu": mean[["mu", "lower", "upper"]].to_numpy().T,
    }


def _histories(
    data: pd.DataFrame,
    productivity: np.ndarray,
    b: np.ndarray,
    sigma: float,
    ages: tuple[int, ...],
    runs: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Spawners and recruits as run x row. Spawners keep their observed share of their parents' recruits."""
    rows = pd.MultiIndex.from_frame(data[["stock", "brood_year"]])
    parents = np.array(
        [rows.get_indexer(pd.MultiIndex.from_arrays([data["stock"], data["brood_year"] - age])) for age in ages]
    )
    observed = data["recruits"].to_numpy()
    spawners, recruits = np.tile(data["spawners"].to_numpy(), (runs, 1)), np.tile(observed, (runs, 1))
    for now in data.groupby("brood_year").indices.values():
        known, before = parents[:, now] >= 0, parents[:, now]
        was, is_now = (observed[before] * known).sum(axis=0), (recruits[:, before] * known).sum(axis=1)
        spawners[:, now] *= np.divide(is_now, was, out=np.ones_like(is_now), where=was > 0)
        log_ratio = productivity[now] - b[now] * spawners[:, now] + sigma * rng.standard_normal((runs, len(now)))
        # A crash after a huge run must stay a positive number, or its logarithm is lost.
        recruits[:, now] = np.maximum(spawners[:, now] * np.exp(log_ratio), 1e-100)
    return spawners, recruits
