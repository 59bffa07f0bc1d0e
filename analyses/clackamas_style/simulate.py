"""Make this study's SIMULATED data: python simulate.py [FOLDER].

The hatchery programme has the rough timing and size of the one in Kostow & Zhou (2006). No number here is
a Clackamas River count.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

TRUTH = {
    "alpha": 55.0,  # smolts per spawner with no hatchery fish
    "beta": 6e-4,
    "hatchery_spawners": -1.4e-4,  # on smolts, and so on adults
    "winter_flow": 0.09,  # on smolts, per SD
    "releases": -2e-6,  # on adults alone, a year after the brood
    "relative_success": 0.28,
}
YEARS = np.arange(1958, 2008)
SMOLT_AGES, ADULT_AGES = {2: 0.7, 3: 0.3}, {4: 0.5, 5: 0.38, 6: 0.12}
HARVEST = {"harvest_mainstem": 0.12, "harvest_lower_river": 0.08, "harvest_tributary": 0.15}


def simulate(seed: int = 1) -> dict[str, pd.DataFrame]:
    rng, count = np.random.default_rng(seed), len(YEARS)
    hatchery = np.where((YEARS >= 1975) & (YEARS <= 1999), rng.gamma(2.5, 1200, count), 0).round()
    releases = np.where((YEARS >= 1970) & (YEARS <= 1999), rng.normal(150_000, 25_000, count), 0).round(-2)
    flow, pdo = rng.standard_normal((2, count)).round(2)
    rates = np.outer(np.where(YEARS < 1992, 1, 0.1), list(HARVEST.values())).round(3)

    # Rows are calendar years, with room for the last broods' offspring.
    smolts, adults = np.zeros((count + 6, 2)), np.zeros((count + 6, 3))
    wild = rng.uniform(800, 4000, count).round()  # only the first six are kept
    for t in range(count):
        if t >= max(ADULT_AGES):
            wild[t] = rng.binomial(round(adults[t].sum()), np.prod(1 - rates[t]))
        effect = TRUTH["hatchery_spawners"] * hatchery[t] + TRUTH["winter_flow"] * flow[t]
        expected = TRUTH["alpha"] * wild[t] * np.exp(effect - TRUTH["beta"] * wild[t])
        young = max(expected + rng.normal(0, 2500), 500)  # the floor is far out in the tail
        counted = young * (1 + TRUTH["relative_success"] * hatchery[t] / wild[t])
        survival = 0.11 * np.exp(TRUTH["releases"] * releases[min(t + 1, count - 1)])
        grown = young * survival * rng.lognormal(-(0.3**2) / 2, 0.3)
        for table, ages, total in ((smolts, SMOLT_AGES, counted), (adults, ADULT_AGES, grown)):
            shares = rng.dirichlet(60 * np.array(list(ages.values())))
            table[t + np.array(list(ages)), range(len(ages))] = total * shares

    passed = adults[:count] / adults[:count].sum(axis=1, keepdims=True).clip(1) * wild[:, None]
    tables = {
        "spawners": pd.DataFrame({"year": YEARS, "spawners": wild, "hatchery_spawners": hatchery}),
        "environment": pd.DataFrame({"year": YEARS, "releases": releases, "winter_flow": flow, "pdo": pdo}),
        "smolts": _counts(smolts[:count], SMOLT_AGES),
        "adults": _counts(passed, ADULT_AGES).join(pd.DataFrame(rates, columns=list(HARVEST))),
    }
    return {name: table.assign(simulated=True) for name, table in tables.items()}


def _counts(by_age: np.ndarray, ages: dict[int, float]) -> pd.DataFrame:
    """Only the years that every age could have reached."""
    table = pd.DataFrame(by_age, columns=[f"age_{age}" for age in ages]).iloc[max(ages) :]
    total = table.sum(axis=1)
    shares = table.div(total, axis=0).round(3)
    return pd.DataFrame({"year": YEARS[table.index], "count": total.round()}).join(shares)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, table in simulate().items():
        path = folder / f"simulated_{name}.csv"
        table.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
