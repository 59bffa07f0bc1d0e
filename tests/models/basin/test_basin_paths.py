"""The draws that are kept must obey the model's equations by themselves."""

import numpy as np
import pytest

from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.posterior import stray_counts


@pytest.mark.parametrize("downriver", [0, 3])
def test_the_simulated_truth_obeys_the_equations(made_up_basin, downriver):
    design = {"downriver": downriver, "years": 150, "releases": 0.1, "success": 0.5}
    _, fit = made_up_basin(design, spread=0)
    data, truth = fit.data, fit.paths.take(0)
    years, broods = len(data.years), len(data.brood_years)
    home = truth.returns[:, :years].sum(axis=2) * (1 - data.columns["harvest_rate"]) - data.columns["broodstock"]
    np.testing.assert_allclose(home, truth.natural)
    by_age = np.stack([truth.returns[:, age : age + broods, i] for i, age in enumerate(data.ages)], axis=-1)
    assert np.isnan(truth.returns).sum() == 3 * len(data.stocks)  # the cells of later broods
    uncrowded = np.exp(truth.ln_alpha)[:, None] * (truth.natural + 0.5 * truth.hatchery)[:, :broods]
    curve = uncrowded / (1 + uncrowded / np.exp(truth.ln_capacity)[:, None])
    errors = np.log(by_age.sum(axis=2) / curve) - truth.delta + data.in_region @ truth.mu
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.3), abs=0.04)
    gaps = np.log(by_age) - truth.mean_ages[:, None]
    ratios = (gaps - gaps[..., :1]).reshape(-1, 3)
    np.testing.assert_allclose(np.cov(ratios.T), truth.age_loadings @ truth.age_loadings.T, atol=0.06)
    explained = (data.covariates.on_series(len(data.shared)) * truth.effects) @ data.covariates.design.T
    noise = np.vstack([truth.delta, truth.mu]) - truth.centre[:, None] - explained
    innovations = noise[:, 1:] - truth.rho[:, None] * noise[:, :-1]
    np.testing.assert_allclose(np.sqrt((innovations**2).mean(axis=1)), truth.sigma, rtol=0.2)
    assert len(simulate_returns(design).paths) == 1
    assert len(fit.paths) == 1000


def test_a_count_that_the_fit_sets_aside_is_named(made_up_basin):
    _, fit = made_up_basin({"missing": 0.0})
    assert stray_counts(fit.paths, fit.data) == []
    count = fit.data.columns["spawners"][3, 20]
    for sds, named in ((3.9, False), (4.1, True), (-4.1, True)):
        fit.paths.natural[:, 3, 20] = fit.paths.hatchery[:, 3, 20] = count * np.exp(0.25 * sds) / 2
        assert (f"upriver 1 in 2001 ({count:,.0f} counted" in "".join(stray_counts(fit.paths, fit.data))) == named
