"""Projection speed and memory, on simulated basins: 4,000 replicates x 100 years x 7 stocks a scenario.

A scenario's time is the CPU time of a whole grid on one core, with its set-up and outcomes, per scenario.

ratio               the time NumPy takes to draw one standard normal per stock-year, over a least-squares scenario's
beside_released     that scenario by the released code and by ours, taking turns; `at_risk` has a quasi-extinction
                    level that nearly every path falls below at some time, which is our worst case
basin               the same ratio for a basin fit, against the normals that it needs; `alone` is a grid of one
bytes_a_scenario    what a projection and its outcomes hold, beside the summaries themselves
"""

import json
import math
import multiprocessing
import os
import random
import statistics
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from released import ROOT, released_code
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


def timed(models: list[Model], actions: int, hypotheses: dict = HYPOTHESES, level: float = 50) -> tuple[float, list]:
    """CPU seconds a scenario, and every estimate."""
    with threadpool_limits(1):
        start = time.process_time()
        outcomes = grid(models, actions, hypotheses, level).run(workers=1)
        seconds = (time.process_time() - start) / (actions * len(hypotheses) * len(models))
    return seconds, outcomes.scenarios()["estimate"].tolist()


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


def serve() -> None:
    """Answer each line of the standard input, with whichever code is on the path."""
    models = fitted_models(1)
    timed(models, 1)
    for line in sys.stdin:
        found = bytes_a_scenario(models) if line.strip() == "memory" else timed(models, ACTIONS, level=float(line))
        print(json.dumps(found), flush=True)


def beside_released(rounds: int) -> dict:
    with ExitStack() as stack:
        folder, sides = stack.enter_context(released_code()), []
        for code in (folder, ROOT):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            command, env = [sys.executable, Path(__file__).resolve()], os.environ | {"PYTHONPATH": str(code)}
            sides.append(stack.enter_context(subprocess.Popen(command, env=env, cwd=folder.parent, **pipes)))

        def ask(question: object) -> list:
            answers = []
            for side in sides:
                print(question, file=side.stdin, flush=True)
                answers.append(json.loads(side.stdout.readline()))
            return answers

        def compare(level: float, count: int) -> dict:
            turns = [(*ask(level), normal_seconds()) for _ in range(count)]
            (_, theirs), (_, ours), _ = turns[0]
            return {
                "released_seconds": statistics.median(old[0] for old, _, _ in turns),
                "seconds": statistics.median(new[0] for _, new, _ in turns),
                "normal_seconds": statistics.median(normal for _, _, normal in turns),
                "times_as_fast": spread([old[0] / new[0] for old, new, _ in turns]),
                "ratio": spread([normal / new[0] for _, new, normal in turns]),
                "largest_relative_difference": float(np.max(np.abs(np.subtract(ours, theirs)) / np.add(theirs, 1e-9))),
            }

        memory = dict(zip(["released", "now"], ask("memory"), strict=True))
        return {"usual": compare(50, rounds), "at_risk": compare(1000, (rounds + 1) // 2), "bytes_a_scenario": memory}


def basin(rounds: int) -> dict:
    """Each stock-year needs a normal for its recruits and two for its ages, and each year one for delta and mu."""
    models, normals = [basin_model()], len(AGES) + 2 / STOCKS
    hypotheses = HYPOTHESES | {"regime shift": RegimeShift(good_from=2025, good_years=(1981, 1990))}
    found = {}
    for name, actions, chosen in (("grid", ACTIONS, hypotheses), ("alone", 1, {"hydro": Hydro()})):
        turns = [(timed(models, actions, chosen)[0], normals * normal_seconds()) for _ in range(rounds)]
        found[name] = {
            "seconds": statistics.median(seconds for seconds, _ in turns),
            "normal_seconds": statistics.median(normal for _, normal in turns),
            "ratio": spread([normal / seconds for seconds, normal in turns]),
        }
    return found


def spread(values: list[float]) -> dict[str, float]:
    return {"median": statistics.median(values), "lowest": min(values), "highest": max(values)}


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
    sides = beside_released(1 if quick else 7)
    return {
        "ratio": sides["usual"]["ratio"]["median"],
        "bytes_a_scenario": sides.pop("bytes_a_scenario"),
        "beside_released": sides,
        "basin": basin(1 if quick else 5),
        "ratio_to_plain_loop": plain_loop_seconds() / sides["usual"]["seconds"],
        "grids_on_two_workers": grids,
    }


if __name__ == "__main__":
    serve()
