"""Bias and 95% interval coverage of the Delta model on simulated basins with known truth."""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from threadpoolctl import threadpool_limits

import lifecycle as lc

DESIGNS = {
    "13 stocks, 39 years": {},
    "noisier (sigma 0.7)": {"sigma": 0.7},
    "two downriver stocks, five baseline years": {"downriver": 2, "mu_from": 1957, "sigma": 0.7},
    "upriver stocks share shocks (SD 0.3)": {"shared_sd": 0.3},
    "30% error in spawner counts": {"spawner_cv": 0.3},
}


def one_basin(seed: int, design: dict) -> dict:
    basin = lc.simulate_basin(seed=seed, hatchery_effect=0.05, **design)
    fit = lc.fit_delta(basin.broods, mu_from=basin.mu_from)
    table, truth = fit.tidy(plain=True), basin.truth.set_index("brood_year")
    mu = table[table["term"] == "mu"].astype({"brood_year": int}).set_index("brood_year")
    x = table[table["term"] == "X"]
    extra = lc.extra_mortality(fit, basin.passage).set_index("brood_year").loc[mu.index]
    true_mu, true_extra = truth.loc[mu.index, "mu"], truth.loc[mu.index, "total"]
    b = table.loc[table["term"] == "b"].set_index("stock")["estimate"] / basin.stocks.set_index("stock")["b"]
    return {
        "mu_bias": (mu["estimate"] - true_mu).mean(),
        "mu_coverage_plain": true_mu.between(mu["lower"], mu["upper"]).mean(),
        "mu_coverage": true_mu.between(mu["lower_year"], mu["upper_year"]).mean(),
        "x_bias": x["estimate"].iloc[0] - basin.x,
        "x_coverage": float(x["lower_year"].iloc[0] <= basin.x <= x["upper_year"].iloc[0]),
        "extra_bias": (extra["total"] - true_extra).mean(),
        "extra_coverage": true_extra.between(extra["total_lower"], extra["total_upper"]).mean(),
        "b_ratio": b.median(),
    }


def run_design(job: tuple[dict, int]) -> dict:
    design, runs = job
    with threadpool_limits(1):
        results = pd.DataFrame([one_basin(seed, design) for seed in range(runs)])
    return {**results.mean().round(4), "coverage_mc_se": round(results["mu_coverage"].sem(), 4)}


def measure(quick: bool) -> dict:
    runs = 100 if quick else 1000
    with ProcessPoolExecutor() as pool:
        results = pool.map(run_design, [(design, runs) for design in DESIGNS.values()])
        return {"basins_per_design": runs, **dict(zip(DESIGNS, results, strict=True))}
