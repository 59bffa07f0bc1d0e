"""The solver against the textbook formulas on dense matrices, and the average against a long Metropolis chain."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from lifecycle.stats import averaged_slopes
from lifecycle.stats.mixture import NormalMixture
from lifecycle.stats.shared_series import SharedRegression, StockYears, Variances

VARIANCES = Variances(*np.array([[0.2], [0.5], [0.6], [0.3], [-0.4], [0.25], [0.9]]))


@pytest.fixture(scope="module")
def ragged():
    """Five stocks of three rivers and two species, with gaps in their years."""
    rng = np.random.default_rng(0)
    stock, year = np.nonzero(rng.random((5, 12)) < 0.8)
    layout = StockYears(stock, year, np.array([0, 0, 1, 2, 2]), np.array([0, 1, 0, 0, 1]))
    x = rng.normal(size=(len(stock), 2))
    values = x @ [0.3, 0] + rng.normal(0, 0.5, 12)[year] + rng.normal(0, 0.3, len(stock)) + stock
    return layout, x, values, rng.uniform(0, 0.1, len(stock))


def covariance_of(layout, variances):
    sd_own, sd_ocean, rho_ocean, sd_species, rho_species, sd_river, rho_river = np.ravel(variances)
    lag = np.abs(layout.year[:, None] - layout.year)
    species, river = layout.species[layout.stock], layout.river[layout.stock]
    shared = sd_ocean**2 * rho_ocean**lag + (species[:, None] == species) * sd_species**2 * rho_species**lag
    return shared + (river[:, None] == river) * sd_river**2 * rho_river**lag + sd_own**2 * np.eye(len(lag))


def dense(layout, x, values, error, variances):
    random = covariance_of(layout, variances)
    inverse = np.linalg.inv(random + np.diag(error))
    design = np.column_stack([x, np.eye(5)[layout.stock]])
    covariance = np.linalg.inv(design.T @ inverse @ design)
    coef = covariance @ design.T @ inverse @ values
    residual = values - design @ coef
    reml = (np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(covariance)[1] - residual @ inverse @ residual) / 2
    return reml, coef, covariance[:2, :2], design @ coef + random @ inverse @ residual


@pytest.mark.parametrize("variances", [VARIANCES, VARIANCES._replace(sd_river=np.zeros(1), rho_ocean=np.ones(1))])
def test_it_is_generalised_least_squares_with_the_restricted_likelihood(ragged, variances):
    layout, x, values, error = ragged
    reml, coef, covariance, fitted = dense(*ragged, variances)
    regression = SharedRegression(layout, np.column_stack([x, values]), error)
    solved = regression.solve(variances)
    np.testing.assert_allclose(solved.log_likelihood[0], reml)
    np.testing.assert_allclose(solved.slopes[0], coef[:2])
    np.testing.assert_allclose(solved.covariance[0], covariance)
    np.testing.assert_allclose(regression.fitted(variances).total, fitted)
    np.testing.assert_allclose(regression.fitted(variances).level, coef[2:][layout.stock])


def test_the_average_over_variances_matches_a_metropolis_chain(ragged):
    rng = np.random.default_rng(1)
    is_sd = np.array([name.startswith("sd") for name in Variances._fields])
    state, current, kept = np.ravel(VARIANCES), None, []
    for _ in range(30_000):
        proposal = state + rng.normal(0, np.where(is_sd, 0.13, 0.35)) * (rng.random(7) < 0.4)
        if (proposal[is_sd] > 0).all() and (np.abs(proposal[~is_sd]) < 1).all():
            reml, coef, covariance, _ = dense(*ragged, proposal)
            height = reml - (proposal[is_sd] ** 2).sum() / 2
            if current is None or np.log(rng.random()) < height - current[0]:
                state, current = proposal, (height, coef[0], np.sqrt(covariance[0, 0]))
        kept += [current] if current else []
    _, means, sds = np.array(kept[500:]).T
    chain = NormalMixture(np.full(len(means), 1 / len(means)), means, sds)
    ours = averaged_slopes.of_values(*ragged).of_sum(np.array([1, 0]))
    assert ours.mean == pytest.approx(chain.mean, abs=0.05 * chain.sd)
    assert ours.sd == pytest.approx(chain.sd, rel=0.05)


def test_counts_with_zeros_reach_the_peak_of_the_exact_binomial_likelihood(ragged):
    layout, x, values, _ = ragged
    smolts = np.full(len(values), 60.0)
    adults = np.random.default_rng(2).binomial(60, special.expit(values - layout.stock - 3.5)).astype(float)
    assert (adults == 0).sum() > 5
    found = averaged_slopes.of_counts(layout, x, adults, smolts)
    root = np.linalg.cholesky(covariance_of(layout, found.likeliest))
    design = np.column_stack([x, np.eye(5)[layout.stock], root])
    penalised = np.arange(design.shape[1]) >= 7

    def depth(coef):
        logits = design @ coef
        value = smolts @ np.logaddexp(0, logits) - adults @ logits + (coef[penalised] ** 2).sum() / 2
        return value, design.T @ (smolts * special.expit(logits) - adults) + coef * penalised

    best = optimize.minimize(depth, np.zeros(design.shape[1]), jac=True, options={"gtol": 1e-7})
    np.testing.assert_allclose(found.fitted().total, design @ best.x, atol=1e-4)


def test_a_mixture_of_one_is_a_normal():
    one = NormalMixture(np.ones(1), np.array([1.0]), np.array([0.5]))
    assert one.interval(0.9) == pytest.approx(stats.norm(1, 0.5).interval(0.9))
    assert one.p == pytest.approx(2 * stats.norm.sf(2))
