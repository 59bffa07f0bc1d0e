"""The projected chance of quasi-extinction beside the true one, on simulated basins that are hard on a model.

Each has 35 broods, errors by stock, autocorrelated years, and past hatchery spawners half as fit as wild ones.
The future has none. The true chance comes from a plain loop over the true parameters, from the true last states.
"""

import math
import time
import warnings

import numpy as np
import pandas as pd
from scipy import special

import lifecycle as lc
from lifecycle.models.basin import simulate_returns
from lifecycle.projection import Action, Design, Model, Projection

BASINS, YEARS, REPLICATES = 60, 100, 1000
THRESHOLD, HARVEST = 50, 0.15
AGES = {3: 0.1, 4: 0.55, 5: 0.35}
# Ricker curves, so that least squares has the right form.
BASIN = {
    "upriver": 5,
    "downriver": 3,
    "years": 35 + min(AGES),
    "ages": AGES,
    "curve": "ricker",
    "mean_ln_capacity": 7.0,
    "mu_level": 1.0,
    "rho_year": 0.6,
    "sigma_observation": 0.2,
    "small_count": 20.0,
    "sd_ln_sigma": 0.4,
    "sigma_process": 0.25,
    "rho_process": 0.6,
    "success": 0.5,
    "hatchery_stocks": 5,
    "unaged_stocks": 0,
    "missing": 0,
}
SAMPLER = {"chains": 2, "warmup": 100, "draws": 200, "extensions": 0}  # short, so that there can be many basins


def true_chance(basin, rng: np.random.Generator) -> float:
    """The mean over the upriver stocks of the chance of a four-year mean below the threshold."""
    truth, ages = {name: value[0] for name, value in basin.paths.arrays().items()}, np.array(list(AGES))
    upriver, past, shape = slice(BASIN["downriver"], None), BASIN["years"], (REPLICATES, BASIN["upriver"])
    alpha, capacity = np.exp(truth["ln_alpha"][upriver]), np.exp(truth["ln_capacity"][upriver])
    run = np.zeros((past + YEARS + ages[-1], *shape))
    at_sea = np.nansum(truth["returns"][upriver, past:], axis=2).T
    run[past : past + len(at_sea)] = at_sea[:, None]
    parents = (truth["natural"] + truth["success"] * truth["hatchery"])[upriver]
    gaps = np.array([truth["delta"][-1], truth["mu"][0, -1]]) - truth["centre"]
    last = past - ages[0] - 1  # the last fitted brood, whose error carries on
    uncrowded = alpha * parents[:, last]
    expected = uncrowded * np.exp(truth["delta"][-1] - truth["mu"][0, -1] - uncrowded / (math.e * capacity))
    error = np.log(truth["returns"][upriver, last + ages, np.arange(len(ages))].sum(axis=1) / expected)
    for year in range(past - ages[0], past + YEARS):
        gaps = truth["rho"] * gaps + truth["sigma"] * rng.normal(size=(REPLICATES, 2))
        delta, mu = (truth["centre"] + gaps).T[..., None]
        uncrowded = alpha * (parents[:, year] if year < past else run[year] * (1 - HARVEST))
        error = rng.normal(truth["rho_process"] * error, truth["sigma_process"], shape)
        recruits = uncrowded * np.exp(delta - mu + error - uncrowded / (math.e * capacity))
        weights = truth["mean_ages"][upriver] + rng.normal(size=(*shape, len(ages) - 1)) @ truth["age_loadings"].T
        run[year + ages] += recruits * np.moveaxis(special.softmax(weights, axis=-1), -1, 0)
    spawners = run[past : past + YEARS] * (1 - HARVEST)
    means = (spawners[:-3] + spawners[1:-2] + spawners[2:-1] + spawners[3:]) / 4
    return float((means.min(axis=0) < THRESHOLD).mean())


def projected_chance(fit, seed: int, ages: pd.DataFrame | None = None) -> float:
    standards = {"quasi_extinction": THRESHOLD}
    design = Design(years=YEARS, replicates=REPLICATES, adults={"mainstem_harvest": HARVEST}, standards=standards)
    table = Projection([Model(fit)], {"as now": Action()}, ages=ages, design=design, seed=seed).run(workers=1).summary()
    return table.query("stock == 'all stocks' and metric == 'quasi_extinction_mean'")["estimate"].item()


def fit_basin(basin, errors: str, seed: int):
    return lc.fit_basin(
        basin.returns, curve="ricker", errors=errors, success="estimate", sampler=SAMPLER, seed=seed, workers=1
    )


def one_basin(seed: int) -> dict:
    basin = simulate_returns(BASIN, seed=seed)
    fit, broods = fit_basin(basin, "by-stock", seed), lc.reconstruct_broods(basin.returns)
    delta = lc.fit_delta(broods, mu_from=broods["brood_year"].min() + 5, drop_zeros=True)
    row = {
        "true": true_chance(basin, np.random.default_rng(seed)),
        "basin": projected_chance(fit, seed),
        "basin_with_pooled_errors": projected_chance(fit_basin(basin, "pooled", seed), seed),
        "least_squares": projected_chance(delta, seed, lc.mean_ages(basin.returns)),
        "rhat": fit.diagnostics.rhat,
    }
    print(seed, row, flush=True)
    return row


def measure(quick: bool) -> dict:
    """Every basin counts, whatever its diagnostics. `error` is projected minus true."""
    warnings.simplefilter("ignore")
    cpu = time.process_time()
    table = pd.DataFrame(map(one_basin, range(1, 1 + (3 if quick else BASINS))))
    rhat, true = table.pop("rhat"), table.pop("true")
    errors = table.sub(true, axis=0)
    figures = {"chance": table.mean(), "error": errors.mean(), "se": errors.sem()}
    figures |= {"mean_absolute_error": errors.abs().mean(), "worst_error": errors.abs().max()}
    return {
        "basins": len(table),
        "true_chance": true.mean(),
        **pd.DataFrame(figures).to_dict("index"),
        "rhat_under_1.1": (rhat < 1.1).mean(),
        "cpu_seconds": time.process_time() - cpu,
    }
