"""Whether the basin model converges, with the default sampler, on other ESUs of NOAA's 2016 file from 1980 on.

Needs data/populations/ in the folder that LIFECYCLE_DATA names. BASIN_ESUS may list some, separated by commas.
"""

import os
import time
import warnings

from basin_esus import AGE_SAMPLE_SIZE, ESUS, OPTIONS, esu_returns

import lifecycle as lc


def one(name: str, sampler: dict) -> dict:
    cpu = time.process_time()
    try:
        fit = lc.fit_basin(
            esu_returns(name), age_sample_size=AGE_SAMPLE_SIZE, sampler=sampler, workers=1, **OPTIONS.get(name, {})
        )
    except lc.InputError as error:
        return {"converged": False, "refused": str(error)}
    return {
        "stocks": len(fit.data.stocks),
        "converged": fit.converged,
        **vars(fit.diagnostics),
        "cpu_seconds": time.process_time() - cpu,
        "failed_checks": fit.sanity().query("not ok")["message"].tolist(),
    }


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore")
    sampler = {"chains": 2, "warmup": 200, "draws": 200, "extensions": 0} if quick else {}
    names = os.environ["BASIN_ESUS"].split(",") if "BASIN_ESUS" in os.environ else ESUS
    esus = {}
    for name in names:
        esus[name] = one(name, sampler)
        print(name, esus[name], flush=True)
    return {"esus": esus, "converged": sum(esu["converged"] for esu in esus.values())}
