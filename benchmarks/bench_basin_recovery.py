"""95% interval coverage of the basin model on small simulated basins, and its error in mu beside least squares'.

Each of the `KINDS` has seven stocks, two without ages and two with hatchery fish, and is fitted with errors by stock.
The seeds take the `TRUTHS` in turn. Basins of one shape share one compilation.
"""

import time
import warnings

import numpy as np
import pandas as pd

import lifecycle as lc
from lifecycle.findings import excludes_zero
from lifecycle.models.basin import simulate_returns

BASINS = 40  # of each kind
BY_STOCK = {"rho_process": 0.6, "small_count": 20.0, "sd_ln_sigma": 0.4, "sigma_observation": 0.2}
BY_STOCK |= {"mean_ln_capacity": 6.0, "sd_ln_capacity": 0.8}  # so that some counts are small
KINDS = {
    "errors by stock": BY_STOCK,
    "the same, with juveniles": BY_STOCK | {"juvenile_stocks": 3},
    "pooled errors": {},
}
TRUTHS = [
    {"curve": "beverton-holt", "releases": 0.0, "success": 0.5},
    {"curve": "ricker", "releases": 0.08, "success": 0.5},
    {"curve": "beverton-holt", "releases": 0.08, "success": 1.0},
    {"curve": "ricker", "releases": 0.0, "success": 1.0},
]
SAMPLER = {"chains": 2, "warmup": 100, "draws": 250, "target_accept": 0.8, "extensions": 0}  # short, for many basins


def least_squares_mu(returns: pd.DataFrame) -> pd.Series:
    """The Delta fit with one `a`, which is its nearest way to the level of mu."""
    aged = returns.filter(like="age_").sum(axis=1).groupby(returns["stock"]).sum()
    loans = dict.fromkeys(aged.index[aged == 0], aged.index[aged > 0][0])
    broods = lc.reconstruct_broods(lc.borrow_ages(returns, loans))
    complete = broods.query("recruits > 0 and spawners > 0").groupby("brood_year")["region"].nunique() == 2
    fit = lc.fit_delta(
        broods[broods["brood_year"].isin(complete.index[complete])], mu_from=1981, shared_a=True, drop_zeros=True
    )
    return fit.mortality().set_index("brood_year")["mu"]


def by_stock(fit, basin, name: str) -> float:
    """The share of the stocks whose interval holds their true value."""
    rows = fit.states().query("quantity == @name")
    truth = basin.paths.arrays().get(name, basin.paths.sigma_observation)[0]
    return float(((rows["lower"] <= truth) & (truth <= rows["upper"])).mean())


def one_basin(kind: str, seed: int) -> tuple[pd.DataFrame, dict]:
    design = KINDS[kind] | TRUTHS[seed % len(TRUTHS)]
    basin = simulate_returns(design, seed=seed)
    fit = lc.fit_basin(
        basin.returns,
        basin.covariates,
        juveniles=basin.juveniles,
        curve=design["curve"],
        success="estimate",
        sampler=SAMPLER,
        seed=seed,
    )
    table = fit.tidy().join(basin.truth, on="term", how="inner")
    table = table.assign(
        covered=table["truth"].between(table["lower"], table["upper"]), error=table["median"] - table["truth"]
    )
    mu = fit.states().query("quantity == 'mu'").set_index("year").reindex(basin.mu.index)
    passage = pd.DataFrame({"brood_year": basin.mu.index, "direct_survival": 0.6, "transported": 0.5, "d": 0.7})
    extra = fit.extra_mortality(passage).summary().set_index("brood_year")
    true_extra = 1 - np.exp(-basin.mu) / (0.6 * 0.85)
    theirs = (least_squares_mu(basin.returns) - basin.mu).dropna()
    ours = (mu["median"] - basin.mu)[theirs.index]
    claimed = float(excludes_zero(table.set_index("term"))["releases"])
    print(kind, seed, fit.diagnostics, flush=True)
    return table, {
        "rhat_under_1.05": fit.diagnostics.rhat < 1.05,
        "divergent_share": fit.diagnostics.divergences / fit.diagnostics.draws,
        "yearly_mu_coverage": basin.mu.between(mu["lower"], mu["upper"]).mean(),
        **{f"{name}_coverage": by_stock(fit, basin, name) for name in ("ln_alpha", "ln_capacity", "sigma_count")},
        "extra_mortality_coverage": true_extra.between(extra["inriver_lower"], extra["inriver_upper"]).mean(),
        "mu_level_sd": fit.draws()["mu_level"].std(),
        "false_claims": np.nan if design["releases"] else claimed,
        "power": claimed if design["releases"] else np.nan,
        "mu_rmse": np.sqrt((ours**2).mean()),
        "least_squares_mu_rmse": np.sqrt((theirs**2).mean()),
    }


def of_kind(kind: str, seeds: range) -> dict:
    """Every basin counts, whatever its diagnostics. `bias` is the mean of median minus truth."""
    tables, rows = zip(*(one_basin(kind, seed) for seed in seeds), strict=True)
    by_term = pd.concat(tables).groupby("term", sort=False)
    terms = by_term.agg(
        coverage=("covered", "mean"), bias=("error", "mean"), bias_se=("error", "sem"), upper=("upper", "median")
    )
    return {"basins": len(rows), **pd.DataFrame(rows).mean().to_dict(), "terms": terms.to_dict("index")}


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore")
    cpu, count = time.process_time(), 4 if quick else BASINS
    found = {kind: of_kind(kind, range(1 + i * count, 1 + (i + 1) * count)) for i, kind in enumerate(KINDS)}
    return found | {"cpu_seconds": time.process_time() - cpu}
