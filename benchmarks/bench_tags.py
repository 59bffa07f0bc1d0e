"""How often the 95% intervals of pooled D, and of each year's shrunken D, hold the truth in simulated tag studies."""

import warnings
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

import lifecycle as lc

D = 0.6
YEARS, ADULTS, SPREADS = (6, 12, 25), (4, 100), (0.1, 0.4, 0.8)  # adults: both routes together, in a mean year
SMOLTS_PER_ADULT = 44  # on each route, at the simulator's SAR of 1%


def _cell(runs: int, first_seed: int, years: int, adults: int, sd: float, v_cv: float = 0.0) -> dict:
    pooled, yearly, errors = [], [], []
    for seed in range(first_seed, first_seed + runs):
        design = {"years": (1991, 1990 + years), "smolts": adults * SMOLTS_PER_ADULT}
        counts = lc.simulate_tags(seed=seed, d=D, sd_ln_d=sd, inriver_survival_cv=v_cv, **design)
        try:
            fit = lc.fit_tags(counts, returns_through=2999)
        except lc.NotIdentifiedError:  # a route has no adult in any year
            continue
        estimate, lower, upper = fit.tidy().loc[0, ["estimate", "lower", "upper"]]
        given = fit._pooled.yearly
        pooled.append(lower <= D <= upper)
        yearly.append(np.mean(np.abs(np.log(counts["true_d"]) - given.mean) <= 1.96 * given.sd))
        errors.append(np.log(estimate / D))
    found = {"pooled": np.mean(pooled), "yearly": np.mean(yearly), "median_error_of_ln_d": np.median(errors)}
    about = {"years": years, "adults": adults, "sd_ln_d": sd, "v_cv": v_cv, "refused": runs - len(pooled)}
    return about | {name: round(float(value), 4) for name, value in found.items()}


def measure(quick: bool) -> dict:
    runs = 5 if quick else 2000
    designs = [*product(YEARS, ADULTS, SPREADS), (25, 100, 0.1, 0.2)]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", lc.LifecycleWarning)
        cells = [_cell(runs, k * runs, *design) for k, design in enumerate(designs)]
    coverage = [cell["pooled"] for cell in cells]
    return {"runs": runs, "lowest": min(coverage), "highest": max(coverage), "cells": cells}
