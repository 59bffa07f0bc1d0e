"""How often a projection's 90% interval holds an action's true gain: python scripts/operation_coverage.py RUNS.

Each run tags simulated rivers, fits them, and projects a stock whose life cycle is known. The truth is one future
of that stock under the slopes that made the tags, from a plain loop.
"""

import math
import sys
import warnings

import numpy as np
import pandas as pd

import lifecycle as lc
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection import Action, Delayed, Design, Model, Persistent, Projection

TOTAL = {"travel_time": -0.1, "powerhouses": -0.15}
DIRECT = {"travel_time": -0.02, "powerhouses": -0.1}
CHANGE = {"travel_time": -4.0, "powerhouses": -1.0}
BARGED, D, LN_ALPHA, BETA, START = 0.3, 0.7, 1.0, 0.001, 1000.0
YEARS, REPLICATES = 40, 400
STOCK = "River 1 Chinook"


def true_gain(survivals: np.ndarray, delayed: bool, rng: np.random.Generator) -> float:
    """In mean spawners. All fish return at age 4, and without the action the stock stays at START."""
    direct = sum(DIRECT[name] * CHANGE[name] for name in CHANGE)
    later = sum(TOTAL[name] * CHANGE[name] for name in CHANGE) - direct if delayed else 0.0
    spawners = [START] * 6  # the first smolts that the action reaches were spawned two years before the run
    for brood in range(2, YEARS):
        v = rng.choice(survivals)
        before = 0.98 * BARGED * D + (1 - BARGED) * v
        after = 0.98 * BARGED * D + (1 - BARGED) * min(v * math.exp(direct), 1) * math.exp(later)
        spawners.append(spawners[brood] * math.exp(LN_ALPHA - BETA * spawners[brood]) * after / before)
    return float(np.mean(spawners[4:]) - START)


def one_run(seed: int) -> dict[str, bool]:
    tags = lc.simulate_sars(seed=seed, slopes=tuple(TOTAL.values()), direct_slopes=tuple(DIRECT.values()))
    own = tags[tags["stock"] == STOCK]
    years = own["migration_year"].to_numpy() - 2
    survivals = own["inriver_survival"].to_numpy()
    passage = pd.DataFrame({"brood_year": years, "inriver_survival": survivals, "share_barged": BARGED, "d": D})
    nothing = np.zeros((REPLICATES, len(years)))
    known = DeltaDraws(
        stocks=("Creek",),
        regions=("upriver",),
        years=years,
        a=np.full((REPLICATES, 1), LN_ALPHA),
        b=np.full((REPLICATES, 1), BETA),
        sigma=np.zeros(REPLICATES),
        x=np.zeros(REPLICATES),
        delta=nothing,
        mu={"upriver": nothing},
        dams=np.zeros((1, len(years))),
        prior="none",
    )
    span = (int(years[0]), int(years[-1]))
    operations = {"sar_model": "tags", "stock": STOCK}
    projection = Projection(
        [Model(known, passage)],
        {"faster": Action(conditions={name: {"plus": change} for name, change in CHANGE.items()})},
        {"direct only": Persistent(), "delayed": Delayed()},
        ages={4: 1.0},
        design=Design(replicates=REPLICATES, years=YEARS, reference_years=span, operations=operations),
        broods=pd.DataFrame({"stock": "Creek", "brood_year": years, "spawners": START, "recruits": np.nan}),
        sar_models={"tags": lc.fit_sars(tags, list(TOTAL), returns_through=2030)},
        seed=seed,
    )
    rng = np.random.default_rng([seed, 1])
    covered = {}
    for hypothesis in projection.hypotheses:
        gains = projection.paths("faster", hypothesis).spawners.mean(axis=0)[0] - START
        lower, upper = np.quantile(gains, [0.05, 0.95])
        covered[hypothesis] = bool(lower <= true_gain(survivals, hypothesis == "delayed", rng) <= upper)
    return covered


if __name__ == "__main__":
    warnings.simplefilter("ignore", lc.LifecycleWarning)
    runs = pd.DataFrame([one_run(seed) for seed in range(1, int(sys.argv[1]) + 1)])
    error = math.sqrt(0.9 * 0.1 / len(runs))
    for hypothesis, rate in runs.mean().items():
        print(f"{hypothesis}: {rate:.1%} of {len(runs)} runs, where 90% is expected with an error of {error:.1%}")
