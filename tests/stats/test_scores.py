import numpy as np
import pytest
from scipy import stats

from lifecycle.stats.scores import crps


def of_a_normal(mean, sd, observed):
    z = (observed - mean) / sd
    return sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))


def test_crps_matches_the_closed_form_for_a_normal_forecast():
    draws = stats.norm(2, 1.5).ppf((np.arange(20_000) + 0.5) / 20_000)
    observed = np.array([-4.0, 1.0, 2.0, 9.0])
    np.testing.assert_allclose(crps(draws, observed), of_a_normal(2, 1.5, observed), atol=1e-4)


def test_a_forecast_without_spread_scores_its_absolute_error():
    assert crps(np.full(5, 3.0), np.array([1.0, 3.0, 7.5])).tolist() == [2, 0, 4.5]


def test_few_draws_score_the_same_as_many_on_average():
    draws = np.random.default_rng(1).normal(size=(100_000, 3))
    assert crps(draws, np.array(0.7)).mean() == pytest.approx(of_a_normal(0, 1, 0.7), abs=0.005)


def test_the_order_of_the_draws_and_the_origin_do_not_matter_and_the_unit_carries_over():
    draws = np.random.default_rng(2).gamma(2, size=50)
    assert crps(10 * draws[::-1] + 4, np.array(24.0)) == pytest.approx(10 * crps(draws, np.array(2.0)))
