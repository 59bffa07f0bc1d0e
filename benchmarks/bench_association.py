"""False positives and power of the default test, beside Chelton's, at a nominal 5% on simulated series.

"grid" holds the cells of the calibration benchmark; a straight trend changes neither test, so those with one are
not repeated. The other cells give y errors that are not AR(1), against an x that is AR(1) with rho 0.5, is of the
same kind as y, or is the memo's real releases (the last 16 years, or all 39). For power y gains 0.6 x in the grid,
and elsewhere 0.45 SD of detrended y for one SD of detrended x. "p" counts p < 0.05, and "verdict" also asks that
no one year overturns it. The Alpha cells test the year effects of the calibration benchmark's seven stocks.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from bench_calibration import CELLS, EFFECT, SHAPES, TREND, alpha_fit
from threadpoolctl import threadpool_limits

import lifecycle as lc
from lifecycle.hypotheses.chelton import associate, controls_for, residualise
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.stats.slope import SlopeModel

MEMO = Path(__file__).parent.parent / "analyses/path_hatchery/path_table1.csv"
GRID = [cell for cell in CELLS if cell[2] != "trend"]


def ar1(rho, n, runs, rng):
    return ar1_noise(np.arange(n), np.full(runs, rho), rng)


KINDS = {
    "AR(1), rho 0.5": lambda *size: ar1(0.5, *size),
    "random walk": lambda *size: ar1(0, *size).cumsum(axis=1),
    "step of 2 SD": lambda n, runs, rng: ar1(0, n, runs, rng) + 2 * (np.arange(n) >= rng.integers(3, n - 3, (runs, 1))),
    "AR(1), rho 0.9, plus white noise": lambda *size: ar1(0.9, *size) + ar1(0, *size),
}
HARD = [*product((16, 39), list(KINDS)[1:], ("AR(1)", "alike", "memo")), *product((16, 39), list(KINDS)[:1], ["memo"])]


def outcomes(x, y, controls, effects):
    """Whether p is below 0.05, and whether it stays so without each year, for each true slope."""
    model = SlopeModel(x, controls, np.arange(len(x)))
    fit, each = model.fit(y), None
    for effect in effects:
        shifted = replace(fit, means=fit.means + effect)
        significant = survives = shifted.p < 0.05
        if significant:
            each = each or model.without_each_year(y)
            rest = replace(each, means=each.means + effect)
            survives = ((rest.p < 0.05) & (rest.estimate * shifted.estimate > 0)).all()
        yield from (significant, survives)


def run_cell(job: tuple) -> dict:
    number, family, cell, runs = job
    n, rng = cell[0], np.random.default_rng([7, number])
    years, controls = np.arange(n), controls_for(np.arange(n), detrend=True)
    if family == "hard":
        ys = KINDS[cell[1]](n, runs, rng)
        xs = KINDS[cell[1] if cell[2] == "alike" else "AR(1), rho 0.5"](n, runs, rng)
        if cell[2] == "memo":
            xs = np.tile(lc.read_table(MEMO)["releases"].to_numpy()[-n:] / 1e6, (runs, 1))
        effect = 0.45 * residualise(ys, controls).std() / residualise(xs, controls).std()
    else:
        xs, ys = ar1(cell[1], n, 2 * runs, rng).reshape(2, runs, n) + SHAPES[cell[2]](np.linspace(0, TREND, n))
        effect = EFFECT
    with threadpool_limits(1):
        if family == "Alpha":
            tables = (alpha_fit(1952 + years, x, y, rng).year_effects() for x, y in zip(xs, ys, strict=True))
            rows = []
            for table in tables:
                adjusted = np.column_stack([controls, table[["inverse_flow", "drift_over_flow"]]])
                rows.append([*outcomes(table["releases"].to_numpy(), table["mortality"].to_numpy(), adjusted, [0])])
            return dict(zip(("false p", "false verdict"), np.mean(rows, axis=0), strict=True))
        rows = [[*outcomes(x, y, controls, [0, effect])] for x, y in zip(xs, ys, strict=True)]
    rates = dict(zip(("false p", "false verdict", "power p", "power verdict"), np.mean(rows, axis=0), strict=True))
    for name, slope in (("false Chelton", 0), ("power Chelton", effect)):
        rates[name] = np.mean(associate(xs, ys + slope * xs, years, controls).p() < 0.05)
    return rates


def measure(quick: bool) -> dict:
    runs = 100 if quick else 2000
    cells = [*product(["grid"], GRID), *product(["hard"], HARD), *product(["Alpha"], GRID)]
    with ProcessPoolExecutor() as pool:
        rates = pool.map(run_cell, [(i, *cell, runs) for i, cell in enumerate(cells)])
        table = pd.DataFrame(list(rates), [f"{family}: {', '.join(map(str, cell))}" for family, cell in cells])
    return {
        "runs_per_cell": runs,
        "cells": {name: row.dropna().round(4).to_dict() for name, row in table.iterrows()},
        "worst_false_positives": table["false p"].max(),
        "worst_power_beside_chelton": (table["power p"] - table["power Chelton"]).min(),
    }
