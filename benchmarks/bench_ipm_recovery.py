"""Bias and 95% interval coverage of the integrated population model on simulated stocks unlike Skagit.

Every stock has ages 3-5, 40 years, a few hundred spawners and gaps, and is fitted with default settings.
"""

import time
import warnings

import numpy as np
import pandas as pd

from lifecycle.models.ipm import fit_ipm, simulate_stock

DESIGNS = {
    "Ricker, AR(1), no catch": {"curve": "ricker", "errors": "ar1", "harvest_rate": 0},
    "Beverton-Holt, MA(1), 40% harvest": {
        "curve": "beverton-holt",
        "errors": "ma1",
        "alpha": 4,
        "beta": 0.005,
        "harvest_rate": 0.4,
    },
    "Ricker, independent, 25% gaps, 25 fish aged": {
        "curve": "ricker",
        "errors": "independent",
        "missing": 0.25,
        "fish_aged": 25,
    },
}
_LOGGED = ["alpha", "beta", "sigma_process", "sigma_observation", "age_precision"]


def one_stock(design: dict, seed: int) -> tuple[pd.DataFrame, dict]:
    stock = simulate_stock(design, seed=seed)
    tables = (stock.escapement, stock.catch, stock.ages, stock.covariates)
    fit = fit_ipm(*tables, curve=design["curve"], errors=design["errors"], seed=seed)
    table = fit.tidy().join(stock.truth, on="term", how="inner")
    table["covered"] = table["truth"].between(table["lower"], table["upper"])
    logged = table["term"].isin(_LOGGED)
    table["error"] = (table["median"] - table["truth"]).mask(logged, np.log(table["median"] / table["truth"]))
    spawners = fit.states().query("quantity == 'spawners'").set_index("year")
    print(seed, fit.name, fit.diagnostics, flush=True)
    return table, {
        "converged": fit.converged,
        "extended": fit.diagnostics.extensions > 0,
        "coverage": table["covered"].mean(),
        "spawner_coverage": stock.spawners.between(spawners["lower"], spawners["upper"]).mean(),
    }


def measure(quick: bool) -> dict:
    """`bias` is the mean of median minus truth; for positive parameters, of ln(median / truth)."""
    warnings.simplefilter("ignore")
    cpu, each = time.process_time(), 1 if quick else 6
    names = [name for name in DESIGNS for _ in range(each)]
    tables, rows = zip(*(one_stock(DESIGNS[name], seed) for seed, name in enumerate(names, 1)), strict=True)
    table, stocks = pd.concat(tables), pd.DataFrame(rows, names)
    by_term = table.groupby("term", sort=False).agg(
        coverage=("covered", "mean"), bias=("error", "mean"), bias_se=("error", "sem")
    )
    return {
        "stocks": len(stocks),
        **stocks.mean().to_dict(),
        "designs": stocks.groupby(level=0).mean().to_dict("index"),
        "terms": by_term.to_dict("index"),
        "cpu_seconds": time.process_time() - cpu,
    }
