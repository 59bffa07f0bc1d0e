"""The basin model with default settings on 29 real stocks, beside salmonIPM's posterior for the same data.

Needs reference/basin_returns.csv and basin_posterior.csv in the folder that LIFECYCLE_DATA names.
"""

import os
import time
import warnings
from pathlib import Path

import pandas as pd

import lifecycle as lc


def reference_folder() -> Path:
    return Path(os.environ.get("LIFECYCLE_DATA", Path(__file__).resolve().parents[2] / "shared")) / "reference"


def measure(quick: bool) -> dict:
    """`gap` is our median minus salmonIPM's, in its posterior SDs."""
    import resource  # not on Windows

    warnings.simplefilter("ignore")
    folder = reference_folder()
    theirs = pd.read_csv(folder / "basin_posterior.csv")
    sampler = {"chains": 2, "warmup": 100, "draws": 100, "extensions": 0} if quick else {}
    wall, cpu = time.perf_counter(), time.process_time()
    fit = lc.fit_basin(lc.read_returns(folder / "basin_returns.csv"), errors="pooled", sampler=sampler)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    eight = theirs[theirs["stock"].isna() & theirs["brood_year"].isna()].set_index("term")
    ours = fit.tidy().set_index("term").loc[eight.index, ["median", "ess", "rhat"]]
    ours = ours.assign(reference=eight["median"], gap=(ours["median"] - eight["median"]) / eight["sd"])
    delta = fit.states().query("quantity == 'delta'").set_index("year")["median"]
    return {
        "terms": ours.to_dict("index"),
        "largest_gap": ours["gap"].abs().max(),
        "delta_correlation": delta.corr(theirs.query("term == 'delta'").set_index("brood_year")["median"]),
        "converged": fit.converged,
        "diagnostics": str(fit.diagnostics),
        "seconds": wall,
        "cpu_seconds": cpu,
        "least_ess_per_cpu_second": ours["ess"].min() / cpu,
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,  # Linux counts in kB
    }
