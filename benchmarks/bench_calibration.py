"""False-positive rate and power of every test, at a nominal 5%, on simulated series.

x and y are AR(1) with SD 1 and the same rho. A trend rises 4 SD over the years in both. A bend keeps both
flat for the first half, and shows what detrending cannot mend. For power, y also gains 0.6 x. The Alpha rows
fit seven stocks whose shared yearly mortality is 0.4 y, with flow and drift terms, their own errors of SD 0.4,
and spawners that descend from earlier recruits.
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lifecycle as lc
from lifecycle.fish.simulate import grow
from lifecycle.hypotheses.chelton import controls_for
from lifecycle.hypotheses.correlation import contrast_of, correlation_of, surrogate_p
from lifecycle.hypotheses.pairs import Pair
from lifecycle.stats.ar1 import ar1_noise, fit_ar1

EFFECT, TREND, STOCKS = 0.6, 4.0, 7
SHAPES = {"no trend": np.zeros_like, "trend": np.copy, "bend": lambda line: np.maximum(2 * line - TREND, 0)}
CELLS = [*product((16, 39), (0.0, 0.5, 0.8), ("no trend", "trend")), (39, 0.5, "bend")]


def series_tests(years: np.ndarray, x: np.ndarray, y: np.ndarray, other: np.ndarray, index: np.ndarray, rng) -> dict:
    """`other` is unrelated to x but shares half of its variance with y; `index` is an unrelated covariate."""

    def pair(detrend: bool, *ys: np.ndarray) -> Pair:
        return Pair(years, x, ys or (y,), controls_for(years, detrend), ())

    def correlation(one: Pair, ranked: bool = False):
        return correlation_of(one, ranked=ranked)

    line = pair(True)
    raw, detrended = correlation(pair(False)), correlation(line)
    changes = Pair(years[1:], np.diff(x), (np.diff(y),), controls_for(years[1:], False), ())
    adjusted = Pair(years, x, (y,), np.column_stack([line.controls, index]), ())
    return {
        "raw, plain Pearson": raw.p,
        "detrended, plain Pearson": detrended.p,
        "raw, Chelton": raw.p_adjusted,
        "detrended, Chelton": detrended.p_adjusted,
        "detrended Spearman, Chelton": correlation(line, ranked=True).p_adjusted,
        "first differences, Chelton": correlation(changes).p_adjusted,
        "detrended, Chelton, given a covariate": correlation(adjusted).p_adjusted,
        "AR(1) errors with a trend": fit_ar1(y, np.column_stack([line.controls, x]), years).p(-1),
        "detrended, surrogate series": surrogate_p(line, 199, rng)[1],
        "detrended Williams contrast, Chelton": contrast_of(pair(True, y, other)).p_adjusted,
    }


def alpha_fit(years: np.ndarray, x: np.ndarray, y: np.ndarray, rng) -> lc.AlphaFit:
    n = len(years)
    flow, drift = 280 * np.exp(0.2 * rng.standard_normal(n)), rng.normal(54, 2.5, n)
    mortality = 0.4 * (y - y.mean()) + 150 / flow
    productivity = 2.6 - mortality + 0.4 * rng.standard_normal((STOCKS, n))
    spawners, recruits, _ = grow(productivity, 1 / rng.uniform(600, 2500, STOCKS), np.full(n + 5, 0.3), rng)
    broods = pd.DataFrame(
        {
            "stock": np.repeat(np.arange(STOCKS), n),
            "brood_year": np.tile(years, STOCKS),
            "spawners": spawners[:, :n].ravel(),
            "recruits": recruits.ravel(),
        }
    )
    passage = pd.DataFrame({"brood_year": years, "flow": flow, "drift": drift, "releases": x - x.min()})
    passage = passage.assign(direct_survival=1.0, transported=0.0, d=1.0)
    return lc.fit_alpha(broods, passage, releases=True)


def alpha_tests(years: np.ndarray, x: np.ndarray, y: np.ndarray, rng) -> dict:
    tests = alpha_fit(years, x, y, rng).release_test()
    return {f"Alpha releases term, {name}": p for name, p in zip(tests["test"], tests["p"], strict=True)}


def run_cell(job: tuple) -> pd.Series:
    number, (n, rho, trend), effect, runs = job
    rng, years = np.random.default_rng(number), np.arange(1952, 1952 + n)
    rise, rows = SHAPES[trend](np.linspace(0, TREND, n)), []
    with threadpool_limits(1):
        for _ in range(runs):
            x, noise, own, index = ar1_noise(years, np.full(4, rho), rng)
            y, other = noise + effect * x + rise, (noise + own) / np.sqrt(2) + rise
            tests = series_tests(years, x + rise, y, other, index, rng)
            rows.append(tests | alpha_tests(years, x + rise, y, rng))
    return (pd.DataFrame(rows) <= 0.05).mean()


def measure(quick: bool) -> dict:
    runs = {"false_positives": 200 if quick else 4000, "power": 50 if quick else 500}
    result: dict = {"runs_per_cell": runs}
    with ProcessPoolExecutor() as pool:
        for offset, name, effect in ((0, "false_positives", 0.0), (100, "power", EFFECT)):
            jobs = [(offset + i, cell, effect, runs[name]) for i, cell in enumerate(CELLS)]
            labels = [f"N {n}, rho {rho}, {trend}" for n, rho, trend in CELLS]
            result[name] = pd.DataFrame(list(pool.map(run_cell, jobs)), labels).round(4).to_dict()
    return result
