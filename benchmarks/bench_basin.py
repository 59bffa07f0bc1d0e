"""Effective draws per CPU second of the slowest basin-wide parameter, against Stan, on the eight Middle Fork stocks.

We run with pooled errors, as the Stan model has, and otherwise with default settings. We are charged for everything:
loading JAX, compiling, warm-up and diagnostics. Stan is charged only for its chains.
Needs pystan, and reference/basin_returns.csv in the folder that LIFECYCLE_DATA names.
"""

import time
import warnings

import pandas as pd
from basin_stan import run_stan
from bench_basin_reference import reference_folder
from bench_ipm import agreement

import lifecycle as lc

EIGHT = ["mean_ln_alpha", "sd_ln_alpha", "mean_ln_capacity", "sd_ln_capacity"]
EIGHT += ["rho_year", "sigma_year", "sigma_process", "sigma_observation"]


def against_stan(prefix: str, warmup: int, draws: int) -> dict:
    """For the stocks whose names begin with `prefix`, with so many iterations in each of Stan's chains."""
    warnings.simplefilter("ignore")
    returns = lc.read_returns(reference_folder() / "basin_returns.csv")
    cpu = time.process_time()
    fit = lc.fit_basin(returns[returns["stock"].str.startswith(prefix)], errors="pooled")
    cpu = time.process_time() - cpu
    theirs, stan_cpu = run_stan(fit.data, warmup, draws)
    ours = {name: fit.draws()[name].to_numpy().reshape(fit.sampler.chains, -1) for name in EIGHT}
    table = pd.DataFrame({name: agreement(ours[name], theirs[name], "stan") for name in EIGHT}).T
    print(table.to_string(float_format="{:.4g}".format))
    rate, stan_rate = table["ess"].min() / cpu, table["stan_ess"].min() / stan_cpu
    return {
        "ratio": rate / stan_rate,
        "stocks": len(fit.data.stocks),
        "slowest": table["ess"].idxmin(),
        "ess_per_cpu_second": rate,
        "stan_slowest": table["stan_ess"].idxmin(),
        "stan_ess_per_cpu_second": stan_rate,
        "largest_gap_in_sd": table["gap_in_sd"].max(),
        "largest_gap_in_mc_se": table["gap_in_mc_se"].max(),
        "diagnostics": str(fit.diagnostics),
        "stan_largest_rhat": table["stan_rhat"].max(),
        "stan_divergences": float(theirs["divergent__"].sum()),
        "cpu_seconds": cpu,
        "stan_cpu_seconds": stan_cpu,
    }


def measure(quick: bool) -> dict:
    return against_stan("MF", *((150, 150) if quick else (500, 1500)))
