import numpy as np
import pytest
import statsmodels.api as sm

from lifecycle.stats.ar1 import RHO, ar1_noise, chance_below_zero, fit_ar1

YEARS = np.delete(np.arange(1960, 1990), [4, 5, 17])


@pytest.fixture(scope="module")
def problem():
    x, noise = ar1_noise(YEARS, np.array([0.3, 0.6]), np.random.default_rng(1))
    return 0.4 * x + noise, np.column_stack([np.ones(len(YEARS)), YEARS - 1975, x])


def test_each_rho_is_generalised_least_squares_with_its_restricted_likelihood(problem):
    y, design = problem
    model, log_weights, p = fit_ar1(y, design, YEARS), [], []
    for cell, rho in enumerate(RHO):
        correlation = rho ** np.abs(YEARS[:, None] - YEARS)
        gls = sm.GLS(y, design, sigma=correlation).fit()
        np.testing.assert_allclose(model.coef[cell], gls.params, rtol=1e-6)
        determinants = np.linalg.slogdet(gls.normalized_cov_params)[1] - np.linalg.slogdet(correlation)[1]
        log_weights.append((determinants - gls.df_resid * np.log(gls.ssr)) / 2)
        p.append(gls.pvalues[-1] / 2 if gls.params[-1] > 0 else 1 - gls.pvalues[-1] / 2)
    weights = np.exp(log_weights) / np.exp(log_weights).sum()
    np.testing.assert_allclose(model.weights, weights, rtol=1e-6)
    assert model.p(-1) == pytest.approx(2 * weights @ p)


def test_the_interval_holds_the_middle_of_the_draws(problem):
    y, design = problem
    model = fit_ar1(y, design, YEARS)
    slopes, summary = (
        model.draw(np.tile(y, (40_000, 1)), np.random.default_rng(2))[:, -1],
        model.summary(-1, 0.975),
    )
    assert np.mean(slopes < summary["lower"]) == pytest.approx(0.025, abs=0.003)
    assert np.mean(slopes > summary["upper"]) == pytest.approx(0.025, abs=0.003)


def test_accumulated_sums_equal_refitting_each_length(problem):
    y, design = problem
    quick = chance_below_zero(np.array([y, -y]), design, YEARS, 10)
    slow = [fit_ar1(y[:end], design[:end], YEARS[:end]).below(-1, 0) for end in range(10, len(YEARS) + 1)]
    np.testing.assert_allclose(quick, np.column_stack([slow, 1 - np.array(slow)]), atol=5e-5)


@pytest.mark.parametrize("limit", [0.001, 0.025, 0.5])
def test_rough_chances_are_on_the_same_side_of_a_limit_as_exact_ones(problem, limit):
    _, design = problem
    rng = np.random.default_rng(4)
    ys = rng.normal(size=(300, len(YEARS))) + rng.exponential(0.5, (300, 1)) * design[:, -1] / design[:, -1].std()
    exact = chance_below_zero(ys, design, YEARS, 10) < limit
    assert 0 < exact.mean() < 1
    assert ((chance_below_zero(ys, design, YEARS, 10, limit) < limit) == exact).all()


def test_noise_decays_by_years_and_not_by_rows():
    noise = ar1_noise(np.array([1990, 1991, 1994]), np.full(50_000, 0.7), np.random.default_rng(3))
    np.testing.assert_allclose(np.cov(noise.T)[1], [0.7, 1, 0.7**3], atol=0.025)
