"""False claims by `fit_sars` when no condition has any effect, and the coverage of the delayed effect.

Every cell takes its stocks, years, smolts and conditions from reference/sar_stocks.csv, and simulates the adults.
"""

import warnings

import numpy as np
import pandas as pd
from bench_sars import CONDITIONS, real_table
from scipy.special import expit

import lifecycle as lc

# As estimated from that file: the SD and autocorrelation of each series.
OCEAN = (0.56, 0.65)
SPECIES = (0.37, 0.27)
RIVER = (0.29, 0.66)
STOCK_YEAR = 0.2
DIRECT = np.array([-0.011, -0.108])
V_SCATTER = 0.15
YEARS = np.arange(2000, 2023)

# Each cell, and where V's scatter shows in the SARs. "river" and "stock" make the Snake noisier than the model allows,
# "every river" and "every stock" give the others as much of their own, and "none" makes it error of measurement.
CELLS = {
    "the real design, with one river noisier": "river",
    "rivers that differ in step with their conditions, with one stock noisier": "stock",
    "trending conditions": "none",
    "the real design": "every river",
    "rivers that differ in step with their conditions": "every stock",
    "three stocks": "every stock",
    "under five adults a year": "every river",
    "trending conditions and ocean": "every river",
}


def series(rng, sd, rho):
    values = [sd * rng.standard_normal()]
    for _ in YEARS[1:]:
        values.append(rho * values[-1] + sd * np.sqrt(1 - rho**2) * rng.standard_normal())
    return np.array(values)


def simulated(design, cell, rng):
    table = design.copy()
    if cell == "three stocks":
        table = table[table["stock"].isin(["Snake Chinook", "Yakima Chinook", "John Day Chinook"])].copy()
    position = (table["migration_year"] - YEARS[0]).to_numpy()
    trend = position / position.max() - 0.5
    logit = -4 + series(rng, *OCEAN)[position] + STOCK_YEAR * rng.standard_normal(len(table))
    for column, (sd, rho) in (("species", SPECIES), ("river", RIVER)):
        for name in table[column].unique():
            logit += (table[column] == name).to_numpy() * series(rng, sd, rho)[position]
    if cell.startswith("rivers that differ"):
        logit += 1 - table.groupby("stock")[CONDITIONS].transform("mean").to_numpy() @ [0.1, 0.175]
    if cell.startswith("trending"):
        table[CONDITIONS] *= np.exp(-1.2 * trend)[:, None]
    if cell.endswith("and ocean"):
        logit -= 1.5 * trend

    scatter = series(rng, V_SCATTER, 0)[position]
    snake = ((table["stock"] == "Snake Chinook") & (table["migration_year"] <= 2018)).to_numpy()
    if CELLS[cell] != "none":
        column = CELLS[cell].removeprefix("every ")
        for name in table[column].unique():
            if name in ("Snake", "Snake Chinook"):
                logit += (table[column] == name).to_numpy() * scatter
            elif CELLS[cell].startswith("every"):
                logit += (table[column] == name).to_numpy() * series(rng, V_SCATTER, 0)[position]
    table["inriver_survival"] = np.where(snake, 0.6 * np.exp(table[CONDITIONS] @ DIRECT + scatter), np.nan)
    if cell.startswith("under five"):
        table["smolts"] = rng.integers(60, 180, len(table))
    return table.assign(adults=rng.binomial(table["smolts"], expit(logit)), simulated=True)


def rates(design, cell, runs, seed):
    rng = np.random.default_rng(seed)
    rows = []
    refused = 0
    for _ in range(runs):
        table = simulated(design, cell, rng)
        try:
            found = lc.fit_sars(table, CONDITIONS, returns_through=2025).direct_and_delayed()
        except lc.InputError:
            refused += 1
            continue
        total, delayed = (found[found["part"] == part].set_index("term") for part in ("total", "delayed"))
        covered = (delayed["lower"] < -DIRECT) & (delayed["upper"] > -DIRECT)
        row = {f"claimed: {name}": total.loc[name, "p"] < 0.05 for name in CONDITIONS}
        row |= {f"delayed covered: {name}": covered[name] for name in CONDITIONS}
        rows.append(row | {"adults a year": table["adults"].mean()})
    return pd.DataFrame(rows).mean().round(3).to_dict() | {"runs": runs, "refused": refused}


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore", lc.LifecycleWarning)
    design = real_table()
    found = {}
    for seed, cell in enumerate(CELLS):
        found[cell] = rates(design, cell, 50 if quick else 1000, seed)
        print(cell, found[cell], flush=True)
    return found
