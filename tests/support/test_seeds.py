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
