"""Every function that draws refuses a bad seed in the same words."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import hypotheses
from lifecycle.support.seeds import random_generator


@pytest.mark.parametrize("seed", [-1, 1.5, "one"])
def test_a_bad_seed_is_named(seed):
    basin = lc.simulate_basin(seed=1)
    fit = lc.fit_delta(basin.broods, mu_from=1970)
    pair = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 2)), columns=["x", "y"]).assign(
        year=range(1961, 1991)
    )
    for call in (
        lambda: lc.simulate_basin(seed=seed),
        lambda: lc.simulate_tags(seed=seed),
        lambda: fit.draws(seed=seed),
        lambda: lc.fit_alpha(basin.broods, basin.passage).draws(seed=seed),
        lambda: lc.mortality_draws(fit, basin.passage, seed=seed),
        lambda: lc.fit_curve(basin.broods, stock=basin.broods["stock"].iloc[0]).draws(seed=seed),
        lambda: hypotheses.detectable_effect(pair, "x", "y", seed=seed),
    ):
        with pytest.raises(lc.InputError, match=r"seed is .*whole number from 0"):
            call()


def test_a_good_seed_gives_numpys_numbers():
    assert random_generator(7).random() == np.random.default_rng(7).random()
    assert random_generator(7, 2).random() == np.random.default_rng([7, 2]).random()
    assert random_generator(np.random.default_rng(7)).random() == np.random.default_rng(7).random()


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
def test_whole_floats_give_what_whole_numbers_give():
    """R has only floats, unless one writes 1L."""

    def results(n):
        basin = lc.simulate_basin(seed=n(1), upriver=n(2), downriver=n(2), years=(n(1955), n(1990)), mu_from=n(1970))
        fit = lc.fit_delta(basin.broods, mu_from=n(1970), years=[n(1956), n(1990)])
        curve = lc.fit_curve(basin.broods, stock=basin.broods["stock"].iloc[0], periods=n(1975))
        pair = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
        returns = pd.DataFrame({"stock": "A", "year": range(2001, 2009), "spawners": 50})
        return [
            fit.draws(n(5), seed=n(2)).to_frame(),
            lc.fit_alpha(basin.broods, basin.passage, step_from=n(1970)).draws(n(5), seed=n(2)).to_frame(),
            curve.reference_points(draws=n(20), seed=n(3), period="from 1975"),
            lc.passage_table(basin.passage, lag=n(2)),
            lc.fit_tags(lc.simulate_tags(seed=n(1), smolts=n(50_000)), lag=n(2), ocean_years=n(3)).passage(),
            lc.reconstruct_broods(lc.borrow_ages(returns, {"A": {n(4): 0.5, n(5): 0.5}}), ages=(n(4), n(5))),
            hypotheses.lagged_correlations(pair, "releases", "total", lags=[n(0), n(1)]),
        ]

    for floats, whole in zip(results(float), results(int), strict=True):
        pd.testing.assert_frame_equal(floats, whole)
