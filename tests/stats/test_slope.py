import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from lifecycle.hypotheses.chelton import controls_for
from lifecycle.stats.slope import SlopeModel, error_models

YEARS = np.delete(np.arange(1980, 2002), [4, 11])
X, COVARIATE, NOISE = np.random.default_rng(1).standard_normal((3, len(YEARS))).cumsum(axis=1)
Y = 0.3 * X + NOISE
CONTROLS = np.column_stack([controls_for(YEARS, detrend=True), COVARIATE])


def by_statsmodels(keep):
    """Each error model's slope and SE, and its weight by the restricted likelihood."""
    design, rows = np.column_stack([CONTROLS, X])[keep], []
    for covariance, prior in zip(*error_models(YEARS), strict=True):
        sigma = covariance[np.ix_(keep, keep)]
        fit = sm.GLS(Y[keep], design, sigma).fit()
        determinants = np.linalg.slogdet(sigma)[1] - np.linalg.slogdet(fit.normalized_cov_params)[1]
        rows.append((fit.params[-1], fit.bse[-1], np.log(prior) - (determinants + fit.df_resid * np.log(fit.ssr)) / 2))
    means, scales, level = np.array(rows).T
    return means, scales, special.softmax(level), fit.df_resid


def test_the_mixture_is_that_of_generalised_least_squares():
    means, scales, weights, df = by_statsmodels(np.ones(len(YEARS), bool))
    model = SlopeModel(X, CONTROLS, YEARS)
    fit = model.fit(Y)
    np.testing.assert_allclose([fit.means, fit.scales, fit.weights], [means, scales, weights], rtol=1e-6)
    below = weights @ stats.t.cdf(0, df, means, scales)
    assert fit.p == pytest.approx(2 * min(below, 1 - below))
    assert weights @ stats.t.cdf(fit.quantile(0.975), df, means, scales) == pytest.approx(0.975)
    assert model.year_weights(fit) @ Y == pytest.approx(fit.estimate)
    assert np.mean(fit.draw(40_000, np.random.default_rng(1)) < fit.quantile(0.1)) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("row", [0, 7])
def test_a_year_left_out_is_a_fit_without_it(row):
    means, scales, weights, df = by_statsmodels(np.arange(len(YEARS)) != row)
    each = SlopeModel(X, CONTROLS, YEARS).without_each_year(Y)
    np.testing.assert_allclose([each.means[row], each.scales[row], each.weights[row]], [means, scales, weights], 1e-6)
    assert each.df[row] == df


def test_many_series_are_fitted_as_each_alone():
    model = SlopeModel(X, CONTROLS, YEARS)
    together = model.without_each_year(np.array([Y, NOISE])).quantile(0.025)
    np.testing.assert_allclose(together[1], model.without_each_year(NOISE).quantile(0.025), atol=1e-7)


def test_a_year_with_its_own_covariate_has_no_say():
    model = SlopeModel(X, np.column_stack([CONTROLS, YEARS == 1990]), YEARS)
    assert model.without_each_year(Y).p[YEARS == 1990].item() == pytest.approx(float(model.fit(Y).p))
