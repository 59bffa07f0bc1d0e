import numpy as np
import pandas as pd
import pytest

import lifecycle as lc


@pytest.mark.parametrize("spawner_cv", [0, 0.3])
def test_recruits_become_later_spawners(spawner_cv):
    basin = lc.simulate_basin(seed=1, spawner_cv=spawner_cv)
    both = basin.broods.merge(lc.reconstruct_broods(basin.returns), on=["stock", "brood_year"])
    assert len(both) == 13 * 39
    np.testing.assert_allclose(both["recruits_x"], both["recruits_y"])


def test_the_seed_decides_everything_and_tables_are_labelled():
    first, again, other = (lc.simulate_basin(seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.returns, again.returns)
    assert not first.returns.equals(other.returns)
    assert all(table["simulated"].all() for table in vars(first).values() if isinstance(table, pd.DataFrame))


def test_the_hatchery_effect_is_per_million_on_log_survival():
    without, with_effect = (lc.simulate_basin(seed=1, hatchery_effect=effect) for effect in (0, 0.05))
    expected = 0.05 * without.passage["releases"] / 1e6 * (without.truth["brood_year"] >= 1970)
    np.testing.assert_allclose(with_effect.truth["m"] - without.truth["m"], expected, atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"upriver": 0},
        {"years": (1990, 1952)},
        {"sigma": -1},
        {"upriver": 10**9},
        {"years": (1952, 1970, 1990)},
        {"mu_from": 1970.5},
        {"mu_from": 1991, "hatchery_effect": 0.05},
        {"mu_from": 1952, "shared_sd": 0.2},
    ],
)
def test_impossible_basins_are_refused(options):
    with pytest.raises(lc.InputError, match=r"Give (a|the first)"):
        lc.simulate_basin(seed=1, **options)
