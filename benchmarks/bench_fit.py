"""A Delta fit with standard errors, against statsmodels' formula OLS of the same model (simulated data)."""

import time
import tracemalloc

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import lifecycle as lc

YEARS = (1951, 2010)


def basin(stocks: int) -> tuple[pd.DataFrame, int]:
    made = lc.simulate_basin(seed=1, upriver=stocks // 2, downriver=stocks - stocks // 2, years=YEARS)
    return made.broods, made.mu_from


def ours(broods: pd.DataFrame, mu_from: int) -> pd.DataFrame:
    return lc.fit_delta(broods, mu_from=mu_from).tidy()


def baseline(broods: pd.DataFrame, mu_from: int) -> tuple[pd.Series, pd.Series]:
    has_mu = (broods["region"] == "upriver") & (broods["brood_year"] >= mu_from)
    rows = broods.assign(y=np.log(broods["recruits"] / broods["spawners"]), mu=broods["brood_year"].where(has_mu, 0))
    fit = smf.ols("y ~ 0 + C(stock) + C(stock):spawners + dams + C(mu) + C(brood_year, Sum)", rows).fit()
    return fit.params, fit.bse


def best_time(repeats: int, work, *args):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(*args)
        times.append(time.perf_counter() - start)
    return min(times), result


def measure(quick: bool) -> dict:
    stocks = 60 if quick else 300
    usual, large = basin(stocks), basin(10 * stocks)
    seconds, table = best_time(10, ours, *usual)
    baseline_seconds, (coef, se) = best_time(2, baseline, *usual)
    mu = table[table["term"] == "mu"]
    names = [f"C(mu)[T.{year}]" for year in mu["brood_year"]]
    np.testing.assert_allclose(mu["estimate"], -coef[names], rtol=1e-6)
    np.testing.assert_allclose(mu["se"], se[names], rtol=1e-6)

    large_seconds, _ = best_time(3, ours, *large)
    tracemalloc.start()
    ours(*large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "ratio": baseline_seconds / seconds,
        "stocks": stocks,
        "seconds": seconds,
        "baseline_seconds": baseline_seconds,
        "time_growth_at_10x_stocks": large_seconds / seconds,
        "peak_allocated_mb_at_10x_stocks": peak / 1e6,
    }
