"""CPU time of one of the sampler's gradients, with the 29 reference stocks repeated up to ten times.

It also gives the CPU time and peak memory of a short fit, compilation included, which needs Linux or macOS.
"""

import json
import time

import numpy as np
import pandas as pd
from bench_basin_reference import reference_folder
from bench_study import timed
from released import ROOT

import lifecycle as lc
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.basin.target import basin_target
from lifecycle.models.bayes.sampler import enable_x64

FIT = """
import json, resource, sys, time, warnings
import lifecycle as lc, pandas as pd

warnings.simplefilter("ignore")
returns = lc.read_returns(sys.argv[1])
returns = pd.concat(returns.assign(stock=returns["stock"] + f" {i}") for i in range(int(sys.argv[2])))
cpu = time.process_time()
lc.fit_basin(returns, sampler={"chains": 2, "warmup": 100, "draws": 100, "extensions": 0}, workers=1)
print(json.dumps([time.process_time() - cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""


def fit_growth(copies: int) -> dict:
    file = (reference_folder() / "basin_returns.csv").resolve()
    small, large = (np.array(json.loads(timed(ROOT, "-c", FIT, file, count).output)) for count in (1, copies))
    return dict(zip(["fit_time_ratio", "fit_memory_ratio"], large / small, strict=True))


def microseconds(returns: pd.DataFrame) -> float:
    """The best of three windows of warm-up, with all that the sampler does between its gradients."""
    data = prepare(returns, None, None, BasinModel())
    target, times = basin_target(data, BasinModel(priors=scaled(BasinModel().priors, data))), []
    with enable_x64(True):
        chain = target.chains(BasinSampler(), np.random.default_rng(1))[0]
        for _ in range(3):
            cpu = time.process_time()
            steps = chain.window(np.ones(10, bool))["n_steps"].sum()
            times.append(1e6 * (time.process_time() - cpu) / steps)
    return min(times)


def measure(quick: bool) -> dict:
    """`growth` is 1 if the time is proportional to the number of stocks."""
    returns = lc.read_returns(reference_folder() / "basin_returns.csv")
    times = {
        29 * copies: microseconds(pd.concat(returns.assign(stock=returns["stock"] + f" {i}") for i in range(copies)))
        for copies in ((1, 2) if quick else (1, 3, 10))
    }
    growth = times[max(times)] / max(times) / (times[29] / 29)
    return {"microseconds_by_stocks": times, "growth": growth} | fit_growth(max(times) // 29)
