"""Whether a Delta fit's intervals can be trusted for its own stocks and years."""

import numpy as np
import pandas as pd

from lifecycle.limits import check_count
from lifecycle.models.delta import DeltaFit


def interval_coverage(
    fit: DeltaFit, *, seed: int, runs: int = 200, ages: tuple[int, ...] = (4, 5)
) -> pd.DataFrame:
    """Take the fit as the truth, simulate new histories, refit, and count how often 95% intervals hold it.

    Spawners descend from earlier recruits at the given `ages`, and that feedback is what biases a Ricker
    regression. Extra mortality rises with m, so it has the coverage of m. Errors are simulated as
    independent and counts as exact; where they are not, real coverage is lower.
    """
    data, estimates, rng = fit.data, fit.tidy(), np.random.default_rng(seed)
    b = data["stock"].map(estimates[estimates["term"] == "b"].set_index("stock")["estimate"]).to_numpy(float)
    # A stock with b below 0 would grow without bound, so it is simulated without density dependence.
    productivity = data["fitted"].to_numpy() + b * data["spawners"].to_numpy()
    histories = _histories(
        data, productivity, np.maximum(b, 0), fit.sigma, ages, check_count("runs", runs, 20), rng
    )

    def quantities(one: DeltaFit) -> pd.DataFrame:
        table, m = one.tidy(), one.mortality()
        table = table[table["term"].isin(["mu", "X"])]
        m = m[m["se"] > 0].rename(columns={"m": "estimate"}).assign(term="m and extra mortality")
        return pd.concat([table, m], ignore_index=True)[["term", "estimate", "lower", "upper"]]

    truth, results = quantities(fit), []
    for run, (spawners, recruits) in enumerate(zip(*histories, strict=True)):
        found = quantities(fit.refit(data.assign(spawners=spawners, recruits=recruits)))
        covered = (found["lower"] <= truth["estimate"]) & (truth["estimate"] <= found["upper"])
        results.append(
            truth[["term"]].assign(run=run, bias=found["estimate"] - truth["estimate"], covered=covered)
        )
    by_run = pd.concat(results).groupby(["term", "run"], sort=False).mean().groupby("term", sort=False)
    summary = {
        "bias": by_run["bias"].mean(),
        "coverage": by_run["covered"].mean(),
        "mc_se": by_run["covered"].sem(),
    }
    return pd.DataFrame(summary).assign(runs=runs).reset_index()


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
        [
            rows.get_indexer(pd.MultiIndex.from_arrays([data["stock"], data["brood_year"] - age]))
            for age in ages
        ]
    )
    observed = data["recruits"].to_numpy()
    spawners, recruits = np.tile(data["spawners"].to_numpy(), (runs, 1)), np.tile(observed, (runs, 1))
    for now in data.groupby("brood_year").indices.values():
        known, before = parents[:, now] >= 0, parents[:, now]
        was, is_now = (observed[before] * known).sum(axis=0), (recruits[:, before] * known).sum(axis=1)
        spawners[:, now] *= np.divide(is_now, was, out=np.ones_like(is_now), where=was > 0)
        log_ratio = (
            productivity[now] - b[now] * spawners[:, now] + sigma * rng.standard_normal((runs, len(now)))
        )
        # A crash after a huge run must stay a positive number, or its logarithm is lost.
        recruits[:, now] = np.maximum(spawners[:, now] * np.exp(log_ratio), 1e-100)
    return spawners, recruits
