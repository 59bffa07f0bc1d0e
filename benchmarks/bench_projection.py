"""Projection speed and memory, on simulated basins: 4,000 replicates x 100 years x 7 stocks a scenario.

A scenario's time is the CPU time of a whole grid on one core, with its set-up and outcomes, per scenario.

share_of_normals    a least-squares scenario's time over the time NumPy takes to draw one normal per stock-year
ratio               its inverse, as in the other benchmarks
at_risk             the same with a quasi-extinction level that nearly every path falls below, which is our worst case
basin               the same for a basin fit, against the normals that it needs
bytes_a_scenario    what a projection and its outcomes hold, beside the summaries themselves
"""

import multiprocessing
import statistics
import sys
import time
import tracemalloc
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

REPLICATES, YEARS, STOCKS, ACTIONS = 4000, 100, 7, 6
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


def basin_model() -> Model:
    """The truth of a simulated basin, as 1,000 draws. The engine's work does not depend on their values."""
    from lifecycle.models.basin import simulate_returns
    from lifecycle.models.basin.data import prepare
    from lifecycle.models.basin.settings import BasinModel
    from lifecycle.models.basin.unsampled import UnsampledFit

    basin, model = simulate_returns({"upriver": STOCKS, "ages": AGES, "years": 40, "releases": 0.02}), BasinModel()
    data = prepare(basin.returns, basin.covariates, None, model)
    passage = simulate_basin(seed=1).passage.iloc[-len(data.brood_years) :].drop(columns="migration_year")
    fit = UnsampledFit(data, model, basin.paths.take(np.zeros(1000, int)))
    return Model(fit, passage.assign(brood_year=data.brood_years))


def grid(
    models: list[Model], actions: int, hypotheses: dict = HYPOTHESES, level: float = 50, replicates: int = REPLICATES
) -> Projection:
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
        replicates=replicates,
        years=YEARS,
        adults=Adults(mainstem_harvest=SCHEDULE, tributary_harvest=0.02),
        standards=Standards(survival=150, recovery=600, quasi_extinction=level, kth_best=6),
    )
    return Projection(models, varied, hypotheses, ages=None if models[0].name == "Basin" else AGES, design=design)


def scenario_seconds(models: list[Model], hypotheses: dict, level: float) -> float:
    with threadpool_limits(1):
        start = time.process_time()
        grid(models, ACTIONS, hypotheses, level).run(workers=1)
        return (time.process_time() - start) / (ACTIONS * len(hypotheses) * len(models))


def beside_normals(
    models: list[Model], turns: int, hypotheses: dict = HYPOTHESES, level: float = 50, normals: float = 1
) -> dict[str, float]:
    """Medians over turns of a scenario and of its normals, of which a stock-year needs `normals`."""
    ours = []
    theirs = []
    for _ in range(turns):
        ours.append(scenario_seconds(models, hypotheses, level))
        theirs.append(normals * normal_seconds())
    shares = np.divide(ours, theirs).tolist()
    return {
        "seconds": statistics.median(ours),
        "normal_seconds": statistics.median(theirs),
        "share_of_normals": statistics.median(shares),
        "lowest_share": min(shares),
        "highest_share": max(shares),
    }


def bytes_a_scenario(models: list[Model]) -> dict[str, float]:
    """From the growth between two grids. Neither depends on the number of replicates."""
    held = []
    for actions in (1, 2, 12):  # the first fills the caches
        tracemalloc.start()
        projection = grid(models, actions, replicates=40)
        outcomes = projection.run(workers=1)
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    summaries = sum(array.nbytes for array in next(iter(outcomes._scenarios.values())).values())
    return {"held": (held[2] - held[1]) / (10 * len(HYPOTHESES) * len(models)), "summaries": summaries}


def normal_seconds() -> float:
    rng, times = np.random.default_rng(1), []
    for _ in range(9):
        start = time.process_time()
        rng.standard_normal((YEARS, STOCKS, REPLICATES))
        times.append(time.process_time() - start)
    return statistics.median(times)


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
    turns = 1 if quick else 7
    models = fitted_models(1)
    memory = bytes_a_scenario(models)  # it also fills the caches before anything is timed
    usual = beside_normals(models, turns)
    # Each stock-year needs a normal for its recruits and two for its ages, and each year one for delta and mu.
    basin_normals = len(AGES) + 2 / STOCKS
    basin_hypotheses = HYPOTHESES | {"regime shift": RegimeShift(good_from=2025, good_years=(1981, 1990))}
    return {
        "ratio": 1 / usual["share_of_normals"],
        **usual,
        "at_risk": beside_normals(models, turns, level=1000),
        "basin": beside_normals([basin_model()], turns, basin_hypotheses, normals=basin_normals),
        "bytes_a_scenario": memory,
        "grids_on_two_workers": grids,
    }
