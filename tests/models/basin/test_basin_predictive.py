"""Histories simulated from a fit and from its priors, and what they show."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.predictive import BasinHistories, predictive_checks, simulate, statistics
from lifecycle.models.basin.priors import draw_priors
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel, BasinPriors

SMALL = {"upriver": 3, "downriver": 2, "years": 25, "unaged_stocks": 1}


def truth_of(design, seed=1, change=lambda returns: returns, **settings):
    basin = simulate_returns(SMALL | design, seed=seed)
    model = BasinModel(curve=design.get("curve", "beverton-holt"), **settings)
    data = prepare(change(basin.returns), basin.covariates, None, model)
    return basin.paths, data, model.model_copy(update={"priors": scaled(model.priors, data)})


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_without_noise_a_history_is_that_of_the_simulated_basin(curve):
    """The two are written apart. The stand-in for chance gives each brood the ages that it really had."""
    paths, data, model = truth_of({"curve": curve, "sigma_process": 0.0, "success": 0.5, "releases": 0.1})
    broods, rng = iter(range(len(data.brood_years))), np.random.default_rng(1)

    def true_ages(shape):
        gaps = np.log(paths.returns[0][:, next(broods) + data.ages, [0, 1, 2]]) - paths.mean_ages[0]
        return np.linalg.solve(np.column_stack([paths.age_loadings[0], np.ones(3)]), gaps.T)[:2].T[None]

    chance = SimpleNamespace(
        standard_normal=true_ages, normal=rng.normal, lognormal=rng.lognormal, multinomial=rng.multinomial
    )
    counts = simulate(replace(paths, sigma_observation=np.zeros(1)), data, model, chance).counts
    np.testing.assert_allclose(counts, paths.natural + paths.hatchery, rtol=1e-6)


@pytest.mark.parametrize("errors", [{}, {"rho_process": 0.6, "small_count": 100.0, "sd_ln_sigma": 0.5}])
def test_the_true_model_passes_and_its_p_values_are_spread_evenly(errors):
    tables = [predictive_checks(*truth_of(errors, seed), seed=seed).table for seed in range(5)]
    p = np.concatenate([table.query("check == 'posterior'")["p"] for table in tables])
    assert len(p) == 50 and abs(p.mean() - 0.5) < 0.12 and 0.23 < p.std() < 0.35
    assert np.mean([table["ok"] for table in tables]) > 0.97


def test_a_stock_that_drifts_away_is_a_misfit():
    def drifting(returns):
        drift = np.exp(0.15 * (returns["year"] - 1993) * (returns["stock"] == "upriver 3"))
        return returns.assign(spawners=(returns["spawners"] * drift).round())

    checks = predictive_checks(*truth_of({}, change=drifting), seed=1)
    assert "spread of the stocks' trends (too low)" in checks.misfits("posterior")
    assert "spread of the stocks' trends (too low)" in checks.problems()["the fit reproduces these data"][0]


def test_priors_that_exclude_the_data_are_named():
    priors = BasinPriors(mean_ln_capacity={"mean": 2, "sd": 0.1}, mu_level={"sd": 0.1})
    problems = predictive_checks(*truth_of({}, priors=priors), seed=1).problems()
    assert "typical count (too low)" in problems["the priors allow these data"][0]


def test_draws_from_the_priors_have_their_stated_moments():
    priors = BasinPriors(mu_level={"mean": 1, "sd": 0.5}, sd_ln_alpha={"median": 0.3, "log_sd": 0.01}, rho=(300, 100))
    paths, data, model = truth_of({}, priors=priors, shared_capacity=True)
    drawn = draw_priors(paths.take(np.zeros(4000, int)), data, model, np.random.default_rng(1))
    level = drawn.mu[:, 0].mean(axis=1)
    assert (level.mean(), level.std()) == pytest.approx((1, 0.5), abs=0.03)
    np.testing.assert_allclose(drawn.delta.mean(axis=1), 0, atol=1e-12)
    assert drawn.ln_alpha.var(axis=1, ddof=1).mean() == pytest.approx(0.09, rel=0.05)
    assert np.corrcoef(drawn.ln_capacity[:, 0], drawn.ln_capacity[:, -1])[0, 1] > 0.85  # one mean for both regions
    swings = drawn.delta - drawn.centre[:, :1]
    shocks = (swings[:, 1:] - 0.5 * swings[:, :-1]) / drawn.sigma[:, :1]
    assert shocks.std() == pytest.approx(1, abs=0.02)


def test_statistics_ignore_years_without_a_count():
    _, data, _ = truth_of({"missing": 0.2})
    counts, ages = data.columns["spawners"][None], np.full((1, int(data.aged.any(axis=0).sum())), 3.0)
    blank, filled = (statistics(BasinHistories(one, ages), data) for one in (counts, np.nan_to_num(counts, nan=1e6)))
    assert blank == filled
    assert blank["typical count"] == pytest.approx(np.expm1(np.nanmean(np.log1p(counts))))
