"""Stan's draws of the basin model, through pystan, which needs a C++ compiler and does not run on Windows."""

import os
import tempfile
from pathlib import Path

import numpy as np

from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.inputs import basin_inputs
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel

CHAINS = 2


def stan_data(data: BasinData) -> dict:
    """For one region with no zero counts, catch or stated hatchery share, as the reference data are."""
    column = {name: values[data.active] for name, values in data.columns.items()}
    model = BasinModel(priors=scaled(BasinModel().priors, data))
    chosen = {"counted": column["spawners"] > 0, "mixed": column["hatchery"] > 0, "took": column["broodstock"] > 0}
    return {
        "stocks": len(data.stocks),
        "rows": int(data.active.sum()),
        "brood_years": len(data.brood_years),
        "ages": len(data.ages),
        "youngest": int(data.ages[0]),
        "first": data.active.argmax(axis=1) + 1,
        "length": data.active.sum(axis=1),
        "kept": (1 - column["harvest_rate"]) * column["upstream_survival"],
        "broodstock": column["broodstock"],
        "aged": data.aged[:, data.active],
        **{name: np.flatnonzero(rows) + 1 for name, rows in chosen.items()},
        **{f"n_{name}": int(rows.sum()) for name, rows in chosen.items()},
        "log_count": np.log(column["spawners"][chosen["counted"]]),
        "wild": column["wild"][chosen["mixed"]],
        "hatchery": column["hatchery"][chosen["mixed"]],
        "early_centre": basin_inputs(data, model).stocks.early_centre,
        "capacity_centre": model.priors.mean_ln_capacity.mean,
    }


def start(given: dict) -> dict:
    """Large runs with no noise, so that every broodstock can be taken."""
    ages, stocks = given["ages"], given["stocks"]
    broods = given["rows"] + stocks * (ages - 1)
    spreads = ("sd_ln_alpha", "sd_ln_capacity", "sigma_year", "sigma_process", "sigma_observation", "sd_age")
    return dict.fromkeys(spreads, 0.5) | {
        "mean_ln_alpha": 2.0,
        "mean_ln_capacity": given["capacity_centre"] + 1.5,
        "correlation": 0.0,
        "rho_year": 0.3,
        "sigma_age": np.full(ages - 1, 0.6),
        "age_links": np.zeros((ages - 1) * (ages - 2) // 2),
        "basin_ratios": np.log(given["aged"].sum(axis=1)[1:] / given["aged"][0].sum()),
        "z_alpha": np.zeros(stocks),
        "z_capacity": np.zeros(stocks),
        "z_year": np.zeros(given["brood_years"]),
        "z_stock_ages": np.zeros((ages, stocks)),
        "z_brood_ages": np.zeros((ages - 1, broods)),
        "z_brood": np.zeros(broods),
        "wild_share": (given["wild"] + 1) / (given["wild"] + given["hatchery"] + 2),
    }


def run_stan(data: BasinData, warmup: int, draws: int) -> tuple[dict[str, np.ndarray], float]:
    """Chain x draw arrays of the scalars, and the chains' CPU seconds: not compiling, nor reading their output."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache  # or pystan hands back an earlier run
        try:
            import httpstan.services_stub
            import stan
        except ImportError:
            raise SystemExit("This benchmark needs pystan: python -m pip install pystan") from None
        given = stan_data(data)
        model = stan.build(Path(__file__).with_name("basin.stan").read_text(encoding="utf-8"), given, random_seed=1)
        before = sum(os.times()[2:4])
        fit = model.sample(num_chains=CHAINS, num_warmup=warmup, num_samples=draws, init=[start(given)] * CHAINS)
        httpstan.services_stub.executor.shutdown()  # a process's time is booked when it ends
        seconds = sum(os.times()[2:4]) - before
    names = [name for name, shape in zip(fit.param_names, fit.dims, strict=True) if not shape]
    return {name: fit[name].reshape(draws, CHAINS).T for name in (*names, "n_leapfrog__", "divergent__")}, seconds
