"""A Delta fit with standard errors, against two other fits of the same model (simulated data).

One is statsmodels' formula OLS. The other is a short sparse solver, which checks no input and gives plain errors only.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

import lifecycle as lc

YEARS = (1951, 2010)


def basin(stocks: int) -> tuple[pd.DataFrame, int]:
    made = lc.simulate_basin(seed=1, upriver=stocks - stocks // 2, downriver=stocks // 2, years=YEARS)
    return made.broods, made.mu_from


def ours(broods: pd.DataFrame, mu_from: int) -> pd.DataFrame:
    return lc.fit_delta(broods, mu_from=mu_from).tidy(plain=True)


def formula_ols(broods: pd.DataFrame, mu_from: int) -> pd.DataFrame:
    has_mu = (broods["region"] == "upriver") & (broods["brood_year"] >= mu_from)
    rows = broods.assign(y=np.log(broods["recruits"] / broods["spawners"]), mu=broods["brood_year"].where(has_mu, 0))
    fit = smf.ols("y ~ 0 + C(stock) + C(stock):spawners + dams + C(mu) + C(brood_year, Sum)", rows).fit()
    return pd.DataFrame({"estimate": -fit.params, "se": fit.bse}).filter(like="C(mu)", axis=0)


def sparse_ols(broods: pd.DataFrame, mu_from: int) -> pd.DataFrame:
    """A sparse design, and the Cholesky factor of its normal equations. The first year's delta is 0."""
    stock, stocks = pd.factorize(broods["stock"])
    year, years = pd.factorize(broods["brood_year"].to_numpy(), sort=True)
    spawners, ones = broods["spawners"].to_numpy(), np.ones(len(broods))
    y = np.log(broods["recruits"].to_numpy() / spawners)
    first = np.searchsorted(years, mu_from)
    has_mu = (broods["region"].to_numpy() == "upriver") & (year >= first)
    terms = np.repeat(["a", "b", "X", "mu", "delta"], [len(stocks), len(stocks), 1, len(years) - first, len(years) - 1])
    x, delta = 2 * len(stocks), len(terms) - len(years)
    columns = [stock, len(stocks) + stock, np.full(len(y), x), x + 1 + (year - first) * has_mu, delta + year]
    values = [ones, -spawners, -broods["dams"].to_numpy(), -ones * has_mu, ones * (year > 0)]
    starts = len(columns) * np.arange(len(y) + 1)
    design = sparse.csr_array((np.ravel(values, "F"), np.ravel(columns, "F"), starts), shape=(len(y), len(terms)))
    factor = linalg.cholesky((design.T @ design).toarray(), check_finite=False)
    root = linalg.lapack.dtrtri(factor)[0]
    estimate = root @ (root.T @ (design.T @ y))
    variance = ((y - design @ estimate) ** 2).sum() / (len(y) - len(terms))
    return pd.DataFrame({"term": terms, "estimate": estimate, "se": np.sqrt(variance * (root**2).sum(axis=1))})


def cpu_seconds(repeats: int, data: tuple, *fitters) -> np.ndarray:
    """Each fitter's median time. They take turns, so that other work on the machine slows them alike."""
    times = np.empty((repeats, len(fitters)))
    for turn, which in np.ndindex(times.shape):
        start = time.process_time()
        fitters[which](*data)
        times[turn, which] = time.process_time() - start
    return np.median(times, axis=0)


def compare(stocks: int, repeats: int) -> dict:
    data = basin(stocks)
    mu = ours(*data).query("term == 'mu'")[["estimate", "se"]]
    np.testing.assert_allclose(mu, formula_ols(*data), rtol=1e-6)
    np.testing.assert_allclose(mu, sparse_ols(*data).query("term == 'mu'")[["estimate", "se"]], rtol=1e-6)
    seconds, sparse_seconds = cpu_seconds(repeats, data, ours, sparse_ols)
    (baseline_seconds,) = cpu_seconds(2, data, formula_ols)
    return {
        "ratio": baseline_seconds / seconds,
        "sparse_ratio": sparse_seconds / seconds,
        "stocks": stocks,
        "seconds": seconds,
        "baseline_seconds": baseline_seconds,
        "sparse_seconds": sparse_seconds,
    }


def measure(quick: bool) -> dict:
    stocks = 60 if quick else 300
    with threadpool_limits(1):  # idle threads would count as CPU time
        usual, small, large = compare(stocks, 30), compare(13, 30 if quick else 300), basin(10 * stocks)
        (large_seconds,) = cpu_seconds(3, large, ours)
    tracemalloc.start()
    ours(*large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        **usual,
        "at_13_stocks": small,
        "time_growth_at_10x_stocks": large_seconds / usual["seconds"],
        "peak_allocated_mb_at_10x_stocks": peak / 1e6,
    }
