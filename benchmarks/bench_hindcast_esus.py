"""The basin model's hindcasts of the other groups of stocks in NOAA's 2016 file, from 1980 on.

Needs data/populations/ in the folder that LIFECYCLE_DATA names. A group that cannot be fitted says why.
"""

import time
import warnings

from basin_esus import AGE_SAMPLE_SIZE, ESUS, OPTIONS, esu_returns
from bench_hindcast import figures, unsampled

import lifecycle as lc
from lifecycle.projection import rolling_hindcast

CUT_OFFS = [1995, 2000, 2005]


def one(name: str) -> dict:
    try:
        returns = esu_returns(name)
        # Some of their catches are over 30 times their largest count, which the model refuses.
        returns = returns[~returns["stock"].str.contains("Stillaguamish") | (name != "Puget Sound Chinook")]
        # An early cut-off has seen no large count yet, beside which to judge a catch.
        model = unsampled(returns, age_sample_size=AGE_SAMPLE_SIZE, max_removal_ratio=30, **OPTIONS.get(name, {}))
        return {"stocks": len(model.stocks)} | figures(rolling_hindcast(model, CUT_OFFS))
    except lc.InputError as error:
        return {"refused": str(error)}


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore")
    cpu = time.process_time()
    found = {}
    for name in list(ESUS)[: 1 if quick else None]:
        found[name] = one(name)
        print(name, found[name], flush=True)
    return {"esus": found, "cpu_seconds": time.process_time() - cpu}
