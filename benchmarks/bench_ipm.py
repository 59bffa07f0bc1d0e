"""Effective draws of ln alpha per CPU second, against JAGS on the same equations, priors and Skagit data.

Both sides are charged for everything: start-up, compilation and warm-up. The `jags` program must be on the
PATH (Debian: apt-get install jags).
"""

import os
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from ipm_stocks import skagit

from lifecycle.models.ipm import IpmFit, fit_ipm
from lifecycle.models.ipm.posterior import terms
from lifecycle.stats.mixing import mixing

CHAINS = 2
KEPT = 2000  # draws of each JAGS chain, after thinning
MONITORED = "alpha inverse_beta effect phi process_variance observation_variance mean_age age_precision"


def jags_data(fit: IpmFit) -> dict:
    data, priors = fit.posterior.data, fit.posterior.model.priors
    names = ("alpha", "inverse_beta", "effect", "process_variance", "observation_variance")
    return {f"{name}_sd": getattr(priors, name).sd for name in names} | {
        "age_weights": priors.mean_age,
        "precision_median": priors.age_precision.median,
        "precision_log_sd": priors.age_precision.log_sd,
        "early_median": priors.early_recruits.median,
        "early_log_sd": priors.early_recruits.log_sd,
        "oldest": data.ages[-1],
        "n_ages": len(data.ages),
        "n_years": len(data.years),
        "n_broods": len(data.brood_years),
        "n_covariates": len(data.covariates.names),
        "covariates": data.covariates.standardised(data.brood_years),
        "catch": data.catch,
        "run_exceeds_catch": np.ones(len(data.years)),
        "n_counted": data.counted.sum(),
        "counted": np.flatnonzero(data.counted) + 1,
        "log_escapement": np.log(data.escapement[data.counted]),
        "n_aged": data.aged.sum(),
        "aged": np.flatnonzero(data.aged) + 1,
        "age_counts": data.age_counts[data.aged],
        "fish_aged": data.age_counts[data.aged].sum(axis=1),
    }


def jags_start(fit: IpmFit, chain: int) -> dict:
    """Plausible starting values, from the data alone."""
    data = fit.posterior.data
    run, broods = np.nanmean(data.escapement + data.catch), data.ages[-1] + len(data.brood_years)
    shares = (data.age_counts.sum(axis=0) + 1) / (data.age_counts.sum() + len(data.ages))
    return {
        ".RNG.seed": chain,
        "alpha": 3 * chain,
        "inverse_beta": run / (2 * chain),
        "process_variance": 0.2,
        "observation_variance": 0.1,
        "age_precision": 20,
        "mean_age": shares,
        "share": np.tile(shares, (broods, 1)),
        "log_recruits": np.full(broods, np.log(run)),
    }


def r_dump(values: dict) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        text = f"c({', '.join(map(repr, array.ravel(order='F').tolist()))})"
        lines.append(f'"{name}" <- ' + (f"structure({text}, .Dim = c{array.shape})" if array.ndim > 1 else text))
    return "\n".join(lines) + "\n"


def run_jags(fit: IpmFit, iterations: int) -> tuple[dict[str, np.ndarray], float]:
    """Chain x draw arrays by term, and the CPU seconds. A tenth as many iterations again are burnt."""
    script = ['model in "ipm.jags"', 'data in "data.R"', f"compile, nchains({CHAINS})"]
    script += [f'parameters in "start{chain}.R", chain({chain})' for chain in range(1, CHAINS + 1)]
    script += ["initialize", f"adapt {iterations // 20}", f"update {iterations // 20}"]
    script += [f"monitor {name}, thin({iterations // KEPT})" for name in MONITORED.split()]
    script += [f"update {iterations}", "coda *", "exit"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(__file__).with_name("ipm.jags"), folder)
        (folder / "data.R").write_text(r_dump(jags_data(fit)), encoding="utf-8")
        (folder / "script").write_text("\n".join(script) + "\n", encoding="utf-8")
        for chain in range(1, CHAINS + 1):
            start = '".RNG.name" <- "base::Mersenne-Twister"\n' + r_dump(jags_start(fit, chain))
            (folder / f"start{chain}.R").write_text(start, encoding="utf-8")
        before = sum(os.times()[2:4])
        done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True, check=False)
        seconds = sum(os.times()[2:4]) - before
        if not (folder / "CODAindex.txt").exists():
            raise SystemExit(f"JAGS failed:\n{done.stdout}\n{done.stderr}")
        return read_coda(folder, fit), seconds


def read_coda(folder: Path, fit: IpmFit) -> dict[str, np.ndarray]:
    index = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", names=["name", "first", "last"])
    chains = np.array([np.loadtxt(folder / f"CODAchain{i + 1}.txt")[:, 1] for i in range(CHAINS)])
    got = {name: chains[:, first - 1 : last] for name, first, last in index.itertuples(index=False)}
    got |= {
        "beta": 1 / got["inverse_beta"],
        "sigma_process": np.sqrt(got["process_variance"]),
        "sigma_observation": np.sqrt(got["observation_variance"]),
        "effects": np.stack([v for k, v in got.items() if k.startswith("effect[")], axis=-1),
        "mean_age": np.stack([v for k, v in got.items() if k.startswith("mean_age[")], axis=-1),
    }
    return terms(got, fit.posterior.model, fit.posterior.data)


def agreement(ours: np.ndarray, theirs: np.ndarray, peer: str) -> dict[str, float]:
    """The gap between the medians, in posterior SDs and in Monte Carlo standard errors."""
    low, high = np.quantile(ours, [0.1587, 0.8413])
    gap = (np.median(theirs) - np.median(ours)) / ((high - low) / 2)
    ess, other = mixing(ours)["ess"], mixing(theirs)
    return {
        "median": np.median(ours),
        f"{peer}_median": np.median(theirs),
        "gap_in_sd": abs(gap),
        "gap_in_mc_se": abs(gap) / np.sqrt(np.pi / 2 * (1 / ess + 1 / other["ess"])),
        "ess": ess,
        f"{peer}_ess": other["ess"],
        f"{peer}_rhat": other["rhat"],
    }


def measure(quick: bool) -> dict:
    if not shutil.which("jags"):
        raise SystemExit("This benchmark needs the jags program (Debian: apt-get install jags).")
    tables = skagit()
    warnings.simplefilter("ignore")
    wall, cpu = time.perf_counter(), time.process_time()
    fit = fit_ipm(*tables, errors="ma1")
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    theirs, jags_cpu = run_jags(fit, 4000 if quick else 60_000)
    ours = terms(fit.posterior.arrays, fit.posterior.model, fit.posterior.data)
    table = pd.DataFrame({name: agreement(ours[name], theirs[name], "jags") for name in ours}).T
    print(table.to_string(float_format="{:.4g}".format))
    rate, jags_rate = table["ess"] / cpu, table["jags_ess"] / jags_cpu
    return {
        "ratio": rate["ln_alpha"] / jags_rate["ln_alpha"],
        "ln_alpha_ess_per_cpu_second": rate["ln_alpha"],
        "jags_ln_alpha_ess_per_cpu_second": jags_rate["ln_alpha"],
        "slowest": rate.idxmin(),
        "slowest_ess_per_cpu_second": rate.min(),
        "jags_slowest": jags_rate.idxmin(),
        "jags_slowest_ess_per_cpu_second": jags_rate.min(),
        "slowest_ratio": rate.min() / jags_rate.min(),
        "largest_gap_in_sd": table["gap_in_sd"].max(),
        "largest_gap_in_mc_se": table["gap_in_mc_se"].max(),
        "posteriors_agree": bool(table["gap_in_mc_se"].max() < 3.5),  # allows for the number of terms
        "jags_largest_rhat": table["jags_rhat"].max(),
        "cpu_seconds": cpu,
        "wall_seconds": wall,
        "jags_cpu_seconds": jags_cpu,
    }
