"""Real fits of one simulated stock. They share one shape of data, so the sampler is compiled once."""

import pickle
import warnings
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.ipm import compare_ipm, fit_ipm, simulate_stock
from lifecycle.models.ipm.inference import log_likelihood
from lifecycle.models.ipm.result import Kind
from lifecycle.support.safe_text import SIMULATED

EFFECTS = {"releases": -0.25, "flow": 0.15, "ocean": 0.2, "idle": 0}
STOCK = simulate_stock({"harvest_rate": 0, "effects": EFFECTS, "fish_aged": 200, "age_precision": 20})
TABLES = (STOCK.escapement, STOCK.catch, STOCK.ages, STOCK.covariates)
pytestmark = pytest.mark.filterwarnings("ignore:NOT CONVERGED")
SHORT = {"chains": 2, "warmup": 150, "draws": 60, "extensions": 0}


def short_fit(tables=TABLES, sampler=SHORT, **options):
    with pytest.warns(LifecycleWarning) as caught:
        fit = fit_ipm(*tables, sampler=sampler, **options)
    assert str(caught[0].message).startswith("NOT CONVERGED")
    return fit


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)
        return fit_ipm(*TABLES, curve="ricker", sampler={"warmup": 150, "draws": 800})


@pytest.fixture(scope="module")
def linear():
    return short_fit(curve="linear", errors="independent", workers=1)


def test_known_parameters_are_recovered(fit):
    assert fit.converged
    draws = fit.draws()
    # Forty broods fix their own SD only roughly, so its target is what error-free data would show.
    errors = STOCK.process_error.loc[:2017]
    known = STOCK.covariates.set_index("year").assign(one=1, s=STOCK.spawners, last=errors.shift()).dropna()
    sigma = np.sqrt(OLS(errors[known.index], known).fit().scale)
    # Thirteen parameters at once, so each is held to its 99.8% interval.
    for term, truth in (STOCK.truth.to_dict() | {"sigma_process": sigma}).items():
        assert 0.001 < np.mean(draws[term] < truth) < 0.999, term
    assert draws["releases"].std() < 0.12
    assert draws["ln_alpha"].std() < 0.5
    spawners = fit.states().query("quantity == 'spawners'").set_index("year")
    assert STOCK.spawners.between(spawners["lower"], spawners["upper"]).mean() >= 0.85
    gaps = STOCK.escapement.set_index("year")["escapement"].isna()
    width = spawners["upper"] / spawners["lower"]
    assert width[gaps].mean() > width[~gaps].mean()


def test_derived_tables_follow_from_the_draws(fit):
    draws, table = fit.draws(), fit.tidy().set_index("term")
    assert list(table.columns) == ["median", "lower", "upper", "ess", "rhat", "estimate"]
    assert draws["K"].to_numpy() == pytest.approx((np.log(draws["alpha"]) / draws["beta"]).clip(lower=0))
    effect = fit.effects().iloc[0]
    assert effect["percent_median"] == pytest.approx(100 * (np.exp(draws["releases"].median()) - 1))
    points = fit.reference_points().set_index("quantity")["median"]
    best = fit.yield_profiles().query("share_of_msy == 0.95").nlargest(1, "optimal_yield")
    assert best["spawners"].item() == pytest.approx(points["s_msy"], rel=0.15)
    rates = fit.overfishing_profile()
    assert np.interp(points["u_msy"], rates["harvest_rate"], rates["above_u_msy"]) == pytest.approx(0.5, abs=0.02)
    assert (rates["above_u_max"] <= rates["above_u_msy"]).all()


def test_the_true_model_passes_its_predictive_checks(fit):
    checks = fit.predictive_checks().set_index(["check", "statistic"])
    assert checks.loc["posterior", "p"].between(0.01, 0.99).all()
    width = checks["upper"] - checks["lower"]
    assert (width["prior"] / width["posterior"])[["geometric mean escapement", "mean age"]].min() > 3


def test_fewer_releases_forecast_more_fish(fit):
    few, many = (fit.forecast(covariates={"releases": value}).loc[7, "median"] for value in (-1, 1))
    assert few > many
    with pytest.raises(InputError, match="harvest_rate is 20"):
        fit.forecast(harvest_rate=20)


def test_pointwise_likelihood_matches_scipy(fit):
    data, draw = fit.posterior.data, {name: v[1, 2] for name, v in fit.posterior.arrays.items()}
    counts = stats.norm.logpdf(np.log(data.escapement / draw["spawners"]), 0, draw["sigma_observation"])
    ages = stats.multinomial.logpmf(data.age_counts[data.aged], 200, draw["age_shares"][data.aged])
    assert log_likelihood(fit.posterior)[1, 2] == pytest.approx([*counts[data.counted], *ages])


def test_arviz_reads_the_saved_draws(fit, tmp_path):
    import arviz

    fit.to_arviz().to_netcdf(str(tmp_path / "draws.nc"))
    saved = arviz.from_netcdf(str(tmp_path / "draws.nc"))["posterior"]
    assert saved.attrs["format_version"] == 1
    assert saved["effects"].sel(covariate="releases").to_numpy().ravel() == pytest.approx(fit.draws()["releases"])


def test_results_cannot_be_changed_and_can_be_pickled(fit):
    table = fit.tidy()
    table["median"] = 0
    assert fit.tidy()["median"].all()
    with pytest.raises(ValueError, match="read-only"):
        fit.posterior.pooled["alpha"][0] = 0
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


def test_the_users_jax_precision_is_left_alone(fit):
    import jax.numpy as jnp

    assert fit.posterior.arrays["alpha"].dtype == np.float64
    assert jnp.zeros(1).dtype == np.float32


def test_an_unconverged_fit_says_so_first(linear):
    assert not linear.converged
    label, first, *_ = linear.summary().splitlines()
    assert (label, first[:13]) == (SIMULATED, "NOT CONVERGED")
    for method in ("effects", "forecast", "predictive_checks", "states"):
        with pytest.warns(LifecycleWarning, match="NOT CONVERGED"):
            getattr(linear, method)()
    assert "NOT CONVERGED: do not quote" in [text.get_text() for text in linear.plot("curve").texts]
    assert linear.to_arviz()["posterior"].attrs["convergence"].startswith("NOT CONVERGED")


@pytest.mark.parametrize("kind", get_args(Kind))
def test_every_kind_of_figure_is_labelled(fit, kind):
    texts = [text.get_text() for text in fit.plot(kind).texts]
    assert "SIMULATED DATA" in texts
    assert not any("CONVERGED" in text for text in texts)


def test_a_figure_shows_the_forecasts_that_it_is_given(fit):
    table = fit.forecast(3, harvest_rate=0.5)
    drawn = fit.plot("forecast", forecasts={"Half": table}).axes[0].lines[-1]
    assert list(drawn.get_ydata()) == table.query("quantity == 'run'")["median"].tolist()
    for kind, forecasts, message in (
        ("curv", None, "Did you mean 'curve'"),
        ("run", {"Half": table}, "shows no forecasts"),
        ("forecast", table, "a name"),
    ):
        with pytest.raises(InputError, match=message):
            fit.plot(kind, forecasts=forecasts)


def test_a_model_reports_only_the_terms_it_has(linear):
    assert not {"beta", "K", "phi"} & set(linear.tidy()["term"])
    assert not {"inverse_beta", "phi"} & set(linear.priors()["setting"])
    with pytest.raises(InputError, match="no reference points"):
        linear.reference_points()


def test_draws_depend_on_the_seed_and_not_on_the_workers(linear, capsys):
    again = short_fit(curve="linear", errors="independent", workers=2, progress=True)
    pd.testing.assert_frame_equal(again.draws(), linear.draws(), check_exact=True)
    assert "density-independent, 4 covariates" in capsys.readouterr().err
    assert not short_fit(curve="linear", errors="independent", seed=2).draws().equals(linear.draws())


def test_a_failed_round_is_extended(linear):
    longer = short_fit(sampler=SHORT | {"extensions": 2}, curve="linear", errors="independent")
    assert (longer.diagnostics.extensions, longer.diagnostics.draws) == (2, 120)
    assert longer.diagnostics.ess > 2 * linear.diagnostics.ess


def test_halved_steps_take_longer_trajectories(fit):
    from lifecycle.models.bayes.sampler import Chains
    from lifecycle.models.bayes.settings import Sampler
    from lifecycle.models.ipm.density import density

    chains = Chains(density(fit.posterior.data, fit.posterior.model), Sampler(**SHORT), 1, 2)
    before = chains.draw(1, None)["n_steps"].mean()
    chains.halve_steps()
    assert chains.draw(1, None)["n_steps"].mean() == pytest.approx(2 * before, rel=0.25)


def test_comparison_ranks_fits_to_the_same_data_and_states_its_doubts(fit, linear):
    with pytest.warns(LifecycleWarning) as caught:
        table = compare_ipm([linear, fit])
    assert "NOT CONVERGED" in str(caught[0].message)
    assert "Pareto k" in str(caught[1].message)
    assert table["looic_difference"].tolist() == pytest.approx(table["looic"] - table["looic"].min())
    assert table["difference_se"].iloc[0] == 0 < table["difference_se"].iloc[1] < table["looic_se"].iloc[1]
    other = short_fit(
        (STOCK.escapement, STOCK.catch.assign(catch=10), *TABLES[2:]),
        priors={"alpha": {"sd": 0.1}, "age_precision": {"median": 1, "log_sd": 0.1}},
    )
    with pytest.raises(InputError, match="cannot be ranked together"):
        compare_ipm([fit, other])
    assert other.draws()["alpha"].median() < 1
    assert any("would not replace itself" in text for text in other.warnings)
    assert any("age_precision lies in the far tail" in text for text in other.warnings)
