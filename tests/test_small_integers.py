"""32-bit integers, which R sends, and which NumPy 1 makes by default on Windows. They overflow without a word."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import hypotheses
from lifecycle.models import curves
from lifecycle.plots.fits import yearly_mu
from lifecycle.projection.histories.continued import spread_over

LARGEST = 2**31 - 1
BASIN = lc.simulate_basin(seed=1, upriver=2, downriver=2)


def large(table, *counts):
    """The table with whole `counts` that just fit in 32 bits, so that their sums and products do not."""
    factor = LARGEST / table[list(counts)].max().max()
    return table.assign(**{name: np.floor(table[name] * factor).astype(np.int64) for name in counts})


BROODS = large(BASIN.broods.dropna(), "spawners", "recruits")
STOCK = BROODS[BROODS["stock"] == BROODS["stock"].iloc[0]]
PASSAGE = large(BASIN.passage, "releases")
SERIES = large(BASIN.truth.assign(releases=PASSAGE["releases"], total=np.exp(BASIN.truth["total"])), "releases")
SERIES = large(SERIES, "total")
RUNS = pd.DataFrame({"stock": "Alder", "year": range(2001, 2009), "spawners": [9, 8, 7, 6, 9, 7, 8, 9], "catch": 5})
RUNS = large(RUNS.assign(age_3=7, age_4=8), "spawners", "catch", "age_3", "age_4")
SARS = lc.simulate_sars(seed=1, years=(2001, 2010), rivers=2, smolts=10**8)

CALLS = {
    "broods": (RUNS, lc.reconstruct_broods),
    "mean ages": (RUNS, lc.mean_ages),
    "delta": (BROODS, lambda table: yearly_mu(lc.fit_delta(table, mu_from=1970))),
    "alpha": (PASSAGE, lambda table: lc.fit_alpha(BROODS, table, releases=True).tidy()),
    "curve": (STOCK, lambda table: lc.fit_curve(table, "ricker").tidy()),
    "recruits by age": (
        large(STOCK[["brood_year", "spawners"]].assign(R4=STOCK["recruits"], R5=STOCK["recruits"] // 2), "R4", "R5"),
        lambda table: lc.fit_curve(table, "ricker").tidy(),
    ),
    "ocean ages": (
        RUNS.rename(columns={"age_3": "age_1.2", "age_4": "age_2.1"}).assign(**{"age_1.3": 10**9}),
        lc.mean_ages,
    ),
    "correlations": (SERIES, lambda table: hypotheses.correlation_matrix(table, ["releases", "total"])),
    "every test": (SERIES, lambda table: hypotheses.every_test(table, "releases", "total", seed=1)),
    "association": (SERIES, lambda table: pd.DataFrame([lc.association(table, "releases", "total").slope])),
    "tags": (lc.simulate_tags(seed=1, years=(2001, 2010), smolts=10**8), lambda table: lc.fit_tags(table).tidy()),
    "sars": (SARS, lambda table: lc.fit_sars(table, conditions=["travel_time"]).tidy()),
    "hatchery share": (
        large(pd.DataFrame({"wild": [90, 60], "hatchery": [10, 40]}), "wild", "hatchery"),
        lambda table: curves.hatchery_periods(table["wild"], table["hatchery"], 0.2).to_frame(),
    ),
}


@pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")
@pytest.mark.parametrize("name", CALLS)
def test_32_bit_columns_give_what_64_bit_ones_do(name):
    table, call = CALLS[name]
    whole = table.select_dtypes("integer").columns
    small = call(table.astype(dict.fromkeys(whole, np.int32)))
    wide = call(table.astype(dict.fromkeys(whole, np.int64)))
    pd.testing.assert_frame_equal(small, wide, check_dtype=False, check_index_type=False, check_exact=True)


def test_mu_finds_its_intervals_when_the_years_differ_in_size(monkeypatch):
    fit = lc.fit_delta(BASIN.broods, mu_from=1970)
    expected = yearly_mu(fit)
    small = fit.mortality().astype({"brood_year": np.int32})
    monkeypatch.setattr(lc.DeltaFit, "mortality", lambda _: small)
    pd.testing.assert_frame_equal(yearly_mu(fit), expected, check_dtype=False)


def test_many_replicates_take_every_draw_equally(monkeypatch):
    arange = np.arange
    monkeypatch.setattr(np, "arange", lambda count, dtype=np.int32: arange(count, dtype=dtype))
    taken = spread_over(200_000, 20_000, seed=1)
    assert (taken.reshape(20_000, 10) == taken[::10, None]).all()
    assert len(set(taken)) == 20_000


def test_the_largest_32_bit_seed_is_that_number():
    compared = curves.compare_curves(BASIN.broods[BASIN.broods["stock"] == STOCK["stock"].iloc[0]])
    small = compared.reference_points(draws=100, seed=np.int32(LARGEST))
    pd.testing.assert_frame_equal(small, compared.reference_points(draws=100, seed=LARGEST))


@pytest.mark.parametrize("size", [np.int32, np.int64])
def test_rows_are_found_by_numbers_of_either_size(size):
    intervals = lc.fit_curve(STOCK, "ricker").confint()
    assert list(intervals.loc[np.array([1, 0], size)].index) == list(intervals.index[[1, 0]])
