"""Projection speed and memory, on a simulated basin: 4,000 replicates x 100 years x 7 stocks a scenario.

`ratio` is the time NumPy takes to draw one standard normal per stock-year, over the time of one scenario with
its outcomes. The scenario's time is the CPU time of a whole grid on one core, set-up included, per scenario.
"""

import math
import multiprocessing
import random
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from lifecycle import fit_alpha, fit_delta, simulate_basin
from lifecycle.projection import (
    Action,
    Adults,
    Design,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    Projection,
    RegimeShift,
    Standards,
    decide,
)

REPLICATES, YEARS, STOCKS = 4000, 100, 7
AGES = {3: 0.1, 4: 0.5, 5: 0.4}
SCHEDULE = ((0, 0.03), (3000, 0.08), (8000, 0.15))
HYPOTHESES = {
    "persistent": Persistent(),
    "hydro": Hydro(),
    "regime shift": RegimeShift(good_from=2005, good_years=(1952, 1969)),
    "hatchery": Hatchery(),
}


def fitted_models(passage_models: int) -> list[Model]:
    basin = simulate_basin(seed=1, upriver=STOCKS)
    delta, models = fit_delta(basin.broods, mu_from=basin.mu_from), []
    for k in range(passage_models):
        passage = basin.passage.assign(d=0.3 + 0.25 * k)
        alpha = fit_alpha(basin.broods, passage, step_from=basin.mu_from, releases=True)
        models += [Model(delta, passage, passage_name=str(k)), Model(alpha, passage_name=str(k))]
    return models


def grid(models: list[Model], actions: int) -> Projection:
    """Every action changes passage and releases, and fishes by a schedule, so that none is a cheap case."""
    varied = {
        f"action {k}": Action(
            delay=k % 10,
            passage=Passage(direct_survival=0.5 + 0.01 * k, inriver_survival=0.4 + 0.01 * k),
            releases={"times": 1 - 0.02 * k},
        )
        for k in range(actions)
    }
    design = Design(
        replicates=REPLICATES,
        years=YEARS,
        adults=Adults(mainstem_harvest=SCHEDULE, tributary_harvest=0.02),
        standards=Standards(survival=150, recovery=600, kth_best=6),
    )
    return Projection(models, varied, HYPOTHESES, ages=AGES, design=design)


def normal_seconds() -> float:
    rng, times = np.random.default_rng(1), []
    for _ in range(9):
        start = time.process_time()
        rng.standard_normal((YEARS, STOCKS, REPLICATES))
        times.append(time.process_time() - start)
    return statistics.median(times)


def plain_loop_seconds(replicates: int = 200) -> float:
    """One scenario's spawners alone, with no outcomes, in plain Python; scaled up from `replicates`."""
    start = time.process_time()
    shifts = [random.gauss(-1, 0.4) for _ in range(20)]
    for _ in range(replicates):
        recruits = [[500.0] * max(AGES) for _ in range(STOCKS)]
        for _ in range(YEARS):
            shift = random.choice(shifts)
            runs = [sum(share * broods[-age] for age, share in AGES.items()) for broods in recruits]
            total = sum(runs)
            rate = [rate for run, rate in SCHEDULE if total >= run][-1]
            for broods, run in zip(recruits, runs, strict=True):
                spawners = run * (1 - rate) * 0.98
                broods.append(spawners * math.exp(2 - 0.001 * spawners + shift + random.gauss(0, 0.35)))
    return (time.process_time() - start) * REPLICATES / replicates


def whole_grid(actions: int) -> dict[str, float | None]:
    """In a process of its own, so that the peak memory is this grid's."""
    models = fitted_models(3)
    start = time.perf_counter()
    outcomes = grid(models, actions).run(workers=2)
    decide(outcomes).actions()
    result = {"scenarios": actions * len(HYPOTHESES) * len(models), "seconds": time.perf_counter() - start}
    if sys.platform == "win32":
        return {**result, "main_mb": None, "worker_mb": None}
    import resource

    own, workers = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return {
        **result,
        "worker_cpu_seconds": workers.ru_utime + workers.ru_stime,
        "main_mb": own.ru_maxrss / unit,
        "worker_mb": workers.ru_maxrss / unit,
    }


def measure(quick: bool) -> dict:
    grids = []
    for actions in (1,) if quick else (3, 30):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            grids.append(fresh.submit(whole_grid, actions).result())
    models, actions, rounds = fitted_models(1), 6, []
    with threadpool_limits(1):
        for _ in range(1 if quick else 5):
            before, start = normal_seconds(), time.process_time()
            grid(models, actions).run(workers=1)
            scenario = (time.process_time() - start) / (actions * len(HYPOTHESES) * len(models))
            rounds.append(((before + normal_seconds()) / 2, scenario))
    normal, scenario = (statistics.median(times) for times in zip(*rounds, strict=True))
    return {
        "ratio": statistics.median(normal / scenario for normal, scenario in rounds),
        "scenario_seconds": scenario,
        "normal_seconds": normal,
        "ratio_to_plain_loop": plain_loop_seconds() / scenario,
        "grids_on_two_workers": grids,
    }
