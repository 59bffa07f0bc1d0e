import numpy as np
import pytest
from scipy import stats

import lifecycle as lc
from lifecycle.models import posterior

N = 20_000


@pytest.fixture(scope="module")
def weak():
    """Two stocks have b near 0, so that the bound matters and rejection sampling is still possible."""
    basin = lc.simulate_basin(seed=6, upriver=3, downriver=3)
    fit = lc.fit_delta(basin.broods, mu_from=1952, shared_a=True, dam_mortality="none")
    data = fit.data
    flat = data.stock.isin(fit.stocks[:2]) * data.stock.map(fit.b) * data.spawners
    return fit.refit(data.assign(recruits=data.recruits * np.exp(flat)))


def test_free_draws_have_the_t_distribution_of_least_squares(weak):
    draws = weak.draws(N, seed=1)
    values = np.column_stack([draws.b, draws.a[:, 0], draws.mu["upriver"], draws.delta])
    covariance = weak.vcov().to_numpy() * weak.df / (weak.df - 2)
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((values.mean(axis=0) - weak.coef()) / sd).max() < 4.5 / np.sqrt(N)
    assert np.abs((np.cov(values.T) - covariance) / np.outer(sd, sd)).max() < 7 / np.sqrt(N)
    assert stats.kstest(weak.df * (weak.sigma / draws.sigma) ** 2, stats.chi2(weak.df).cdf).pvalue > 1e-3
    np.testing.assert_allclose(draws.delta.sum(axis=1), 0, atol=1e-9)


def test_the_gibbs_sampler_agrees_with_plain_rejection(weak, monkeypatch):
    free = weak.draws(3 * N, seed=2)
    kept = (free.b > 0).all(axis=1)
    monkeypatch.setattr(posterior, "_LEAST_ACCEPTANCE", 2.0)
    gibbs = weak.draws(N // 2, seed=3, positive_b=True)
    assert gibbs.b.min() > 0
    assert "b above 0" in gibbs.prior
    for take in (lambda d: d.b[:, 0], lambda d: d.b[:, 4], lambda d: d.a[:, 0], lambda d: d.sigma):
        assert stats.ks_2samp(take(free)[kept], take(gibbs)).pvalue > 1e-3


def test_b_stays_positive_where_the_data_put_it_far_below_zero(weak):
    data = weak.data
    rising = data.assign(recruits=data.recruits * np.exp((data.stock == weak.stocks[0]) * data.spawners * 0.002))
    fit = weak.refit(rising)
    draws = fit.draws(200, seed=1, positive_b=True)
    assert fit.b.iloc[0] < 0 < draws.b.min()
    assert np.isfinite(draws.a).all()


def test_draws_follow_the_seed(weak):
    first, again, other = (weak.draws(50, seed=seed, positive_b=True).b for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_delta_draws_carry_shared_shocks():
    fit = lc.fit_delta(lc.simulate_basin(seed=2, shared_sd=0.6).broods, mu_from=1970)
    mu = fit.tidy(plain=True).query("term == 'mu'")
    spread = fit.draws(N, seed=1).mu["upriver"][:, -21:].std(axis=0)
    np.testing.assert_allclose(spread, mu["se_year"], rtol=0.05)


def test_alpha_draws_respect_the_shared_year():
    basin = lc.simulate_basin(seed=4, upriver=30)
    fit = lc.fit_alpha(basin.broods, basin.passage, step_from=1970)
    draws, step = fit.draws(N, seed=1), fit.tidy(plain=True).set_index("term").loc["step"]
    assert draws.coefficients["step"].std() == pytest.approx(step["se_year"], rel=0.08)
    assert step["se_year"] > 3 * step["se"]
    np.testing.assert_allclose(draws.alpha.sum(axis=1), 0, atol=1e-9)
    rows = fit.data.merge(fit.passage).assign(i=lambda t: t.stock.factorize()[0], t=lambda t: t.brood_year - 1952)
    year = (draws.year_residual - draws.alpha).mean(axis=0)[rows.t] - rows.direct_mortality
    error = rows.observed - (draws.a.mean(axis=0)[rows.i] - draws.b.mean(axis=0)[rows.i] * rows.spawners + year)
    assert error.groupby(rows.t).mean().abs().max() < 0.01
