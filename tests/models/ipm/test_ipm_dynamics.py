"""The forward model and the summaries of draws, against closed forms. Nothing here is sampled by NUTS."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from lifecycle.errors import InputError
from lifecycle.models.bayes.diagnostics import Diagnostics, summarise
from lifecycle.models.bayes.libraries import leave_one_out
from lifecycle.models.curves import fit_curve
from lifecycle.models.ipm import IpmFit, simulate_stock
from lifecycle.models.ipm.cautions import find_problems, weakly_identified
from lifecycle.models.ipm.compare import comparison
from lifecycle.models.ipm.data import prepare
from lifecycle.models.ipm.dynamics import dirichlet, next_errors
from lifecycle.models.ipm.forecast import ForecastScenario, check_scenario, forecast
from lifecycle.models.ipm.posterior import Posterior, states, terms
from lifecycle.models.ipm.priors import in_conflict, scaled
from lifecycle.models.ipm.settings import IpmModel, Priors
from lifecycle.models.ipm.survival import align_survival, correlate_errors

QUIET = {"sigma_process": 1e-9, "sigma_observation": 1e-9, "age_precision": 1e14, "effects": {}, "missing": 0}


@pytest.mark.parametrize(
    ("curve", "spawners"), [("ricker", np.log(3 * 0.8) / 0.0025), ("beverton-holt", (3 * 0.8 - 1) / 0.0025)]
)
def test_a_stock_without_noise_settles_at_its_equilibrium(curve, spawners):
    stock = simulate_stock(QUIET | {"curve": curve, "n_years": 150})
    assert stock.escapement["escapement"].iloc[-1] == pytest.approx(spawners, rel=1e-5)
    assert stock.catch["catch"].iloc[-1] == pytest.approx(spawners / 4, rel=1e-5)


def test_independent_errors_take_no_phi():
    with pytest.raises(InputError, match="no phi"):
        simulate_stock({"errors": "independent", "phi": 0.6})
    assert simulate_stock({"errors": "independent"}).truth["phi"] == 0


def test_dirichlet_has_its_moments_and_survives_tiny_concentrations():
    rng = np.random.default_rng(1)
    shares = dirichlet(np.tile([0.2, 2.0, 5.0], (40_000, 1)), rng)
    assert shares.mean(axis=0) == pytest.approx(stats.dirichlet.mean([0.2, 2, 5]), abs=0.003)
    assert shares.var(axis=0) == pytest.approx(stats.dirichlet.var([0.2, 2, 5]), rel=0.08)
    assert dirichlet(np.full((100, 3), 1e-6), rng).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("past", [[], [0.5, -0.3, 0.9]])
@pytest.mark.parametrize(
    ("errors", "covariances"), [("ar1", 0.8 ** np.arange(5) / 0.36), ("ma1", np.array([1.64, 0.8, 0, 0, 0]))]
)
def test_future_errors_follow_the_conditional_normal(errors, covariances, past):
    n, k = 100_000, len(past)
    joint = 0.25 * linalg.toeplitz(covariances[: k + 2])
    gain = joint[k:, :k] @ np.linalg.inv(joint[:k, :k])
    parameters = {"phi": np.full(n, 0.8), "sigma_process": np.full(n, 0.5)}
    drawn = next_errors(errors, parameters, np.tile(past, (n, 1)), 2, np.random.default_rng(1))
    assert drawn.mean(axis=0) == pytest.approx(gain @ past, abs=0.01)
    assert np.cov(drawn.T) == pytest.approx(joint[k:, k:] - gain @ joint[:k, k:], abs=0.012)


def steady(lag=0, **replaced):
    """Draws of a stock that has held 1,000 spawners, but for 2,000 in 2018 and a doubled brood of 2017."""
    stock = simulate_stock({"missing": 0})
    model = IpmModel(curve="linear", errors="independent")
    data = prepare(stock.escapement, stock.catch, stock.ages, stock.covariates, {"releases": lag}, model)
    ages = np.array([0.2, 0.5, 0.3])
    values = {
        "alpha": 1.0,
        "beta": 0.0,
        "phi": 0.0,
        "effects": [0.0],
        "sigma_process": 1e-9,
        "sigma_observation": 0.1,
        "age_precision": 1e14,
        "mean_age": ages,
        "spawners": np.where(data.years == 2018, 2000.0, 1000.0),
        "catch": np.zeros(40),
        "age_shares": np.tile(ages, (40, 1)),
        "recruits": np.where(data.brood_years == 2017, 2000.0, 1000.0),
        "process_error": np.zeros(37),
        "diverging": False,
    }
    arrays = {name: np.broadcast_to(v, (2, 10, *np.shape(v))) for name, v in (values | replaced).items()}
    return Posterior(data, model, arrays)


def medians(posterior, quantity="run", **scenario):
    table = forecast(posterior, ForecastScenario(**scenario), 1)
    return table[table["quantity"] == quantity].set_index("year")["median"]


def test_forecast_returns_each_brood_in_the_right_years():
    # Brood 2017 has 1,800 still at sea, at ages 4 and 5; brood 2018 is doubled; brood 2021 sees the harvest.
    expected = [400 + 1125 + 300, 200 + 1000 + 675, 200 + 500 + 600, 0.2 * 1825 / 2 + 500 + 300]
    run = medians(steady(), years=4, harvest_rate=0.5)
    assert run.index.tolist() == [2021, 2022, 2023, 2024]
    assert run.tolist() == pytest.approx(expected, rel=1e-5)
    assert medians(steady(), "catch", years=1, harvest_rate=0.2).item() == pytest.approx(365, rel=1e-5)


def test_chosen_releases_act_only_on_broods_without_a_record():
    posterior = steady(lag=2, effects=[-0.5])
    sd = posterior.data.covariates.sd["releases"]
    low, high = (medians(posterior, years=6, covariates={"releases": value}) for value in (0, sd))
    # Brood 2018 met the releases of 2020, which are on record. By 2024 every fish is from a later brood.
    assert high[2021] == low[2021]
    assert high[2022] < low[2022]
    assert np.exp(-0.5) == pytest.approx(high[2024] / low[2024], rel=1e-5)


def test_scenarios_that_extrapolate_or_do_nothing_are_flagged():
    data = steady().data
    assert "extrapolation" in check_scenario(ForecastScenario(covariates={"releases": 50}), data)[0]
    assert "changes nothing" in check_scenario(ForecastScenario(years=3, covariates={"releases": 0}), data)[0]
    with pytest.raises(InputError, match="Did you mean 'releases'"):
        check_scenario(ForecastScenario(covariates={"release": 0}), data)


def test_correlation_with_survival_matches_scipy_across_a_lag_and_gaps():
    rng = np.random.default_rng(1)
    errors = pd.Series(rng.normal(size=37).cumsum(), np.arange(1981, 2018))
    broods = np.array([1983, 1984, 1990, 1991, 1995, 2001, 2010])
    survival = pd.Series(rng.random(7), broods + 2)
    posterior = steady(process_error=errors.to_numpy())
    table = correlate_errors(posterior, align_survival(survival, 2, posterior.data))
    pair = [errors[broods].to_numpy(), survival.to_numpy()]
    detrended = [v - np.polyval(np.polyfit(broods, v, 1), broods) for v in pair]
    assert table["median"].tolist() == pytest.approx([stats.pearsonr(*v)[0] for v in (pair, detrended)])
    with pytest.raises(InputError, match="at least 5 years"):
        align_survival(survival.iloc[:4], 2, posterior.data)


def test_chains_that_never_moved_are_not_converged():
    posterior = steady()
    draws, data = posterior.arrays, posterior.data
    diagnostics = summarise(terms(draws, posterior.model, data), states(draws, data), draws["diverging"]).diagnostics
    assert not diagnostics.converged
    assert str(diagnostics).startswith("NOT CONVERGED")


def test_loo_matches_the_exact_answer_for_a_normal_mean():
    rng = np.random.default_rng(1)
    y = rng.normal(size=20)
    means = rng.normal(y.mean(), 20**-0.5, (4, 1000, 1))
    elpd, k, size = leave_one_out(stats.norm.logpdf(y, means))
    assert elpd == pytest.approx(stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19)), abs=0.03)
    assert k.max() < 0.7
    assert size == pytest.approx(y.var(), abs=0.1)


def test_a_prior_conflicts_only_where_its_density_falls_away():
    data = steady().data
    model = IpmModel(priors=scaled(Priors(observation_variance={"sd": 31.6}), data))
    usual = {"alpha": 3, "beta": 0.002, "releases": 0, "phi": 0, "sigma_process": 0.5, "age_precision": 20}
    for changes, expected in (({"alpha": 0.1, "beta": 1}, []), ({"alpha": 200, "releases": -4}, ["alpha", "releases"])):
        medians = defaultdict(float, usual | {"sigma_observation": 0.1} | changes)
        assert in_conflict(medians, model, data, np.random.default_rng(1)) == expected


def fit_of(posterior):
    """A fit around made-up draws, passed as converged."""
    draws, model, data = posterior.arrays, posterior.model, posterior.data
    estimates = summarise(terms(draws, model, data), {}, draws["diverging"])
    return IpmFit("made up", estimates._replace(diagnostics=Diagnostics(1, "", 999, "", 0, 999, 0)), {}, posterior)


@pytest.mark.filterwarnings("ignore:.*fewer recruits than spawners")
def test_the_same_draws_give_the_same_s_msy_as_a_curve_fit():
    rng = np.random.default_rng(1)
    spawners = rng.uniform(100, 1000, 25)
    recruits = 1.4 * spawners * np.exp(-spawners / 500 + rng.normal(0, 0.4, 25))
    curve = fit_curve(pd.DataFrame({"year": range(1980, 2005), "spawners": spawners, "recruits": recruits}), "ricker")
    drawn = curve.draws(2000, seed=1)
    alpha, beta = (drawn[name].to_numpy().reshape(2, -1) for name in ("alpha", "beta"))
    rest = {name: np.repeat(values, 100, axis=1) for name, values in steady().arrays.items()}
    fit = fit_of(Posterior(steady().data, IpmModel(curve="ricker"), rest | {"alpha": alpha, "beta": beta}))

    ours, theirs = fit.reference_points().set_index("quantity").loc["s_msy"], curve.reference_points().loc["s_msy"]
    assert 0.05 < ours["undefined_share"] < 0.5
    shared = ["lower", "upper", "undefined_share"]
    assert ours[shared].tolist() == pytest.approx(theirs[shared].tolist())
    grid = np.linspace(0, 500, 2001)
    best = grid[(alpha.reshape(-1, 1) * grid * np.exp(-beta.reshape(-1, 1) * grid) - grid).argmax(axis=1)]
    assert ours["median"] == pytest.approx(np.median(best), abs=0.5)  # 0 where no escapement has a surplus
    levels = {"spawners": [20, 80], "shares": [0.8]}
    pd.testing.assert_frame_equal(fit.yield_profiles(**levels), curve.yield_profiles(**levels).drop(columns="basis"))


def test_settings_that_the_model_cannot_use_are_named():
    posterior = steady()
    model = posterior.model.model_copy(update={"priors": scaled(Priors(), posterior.data)})
    parameters = summarise(terms(posterior.arrays, model, posterior.data), {}, np.zeros(1)).parameters
    found = find_problems(Posterior(posterior.data, model, posterior.arrays), parameters, {"alpha", "phi"}, 1)
    assert found["every setting is used"] == ["priors.phi does nothing, as this model has no such term. Remove it."]


def test_overfishing_limits_and_the_chance_of_harm_match_closed_forms():
    # With alpha 3.9, U_MSY is 1 - 1/sqrt(3.9) = 0.494, and the stock dies out above 1 - 1/3.9 = 0.744.
    made_up = steady(alpha=3.9, beta=0.01, effects=[-0.2])
    fit = fit_of(Posterior(made_up.data, IpmModel(), made_up.arrays))
    first_above = fit.overfishing_profile().set_index("harvest_rate").idxmax()
    assert first_above.tolist() == pytest.approx([0.38, 0.5, 0.75])
    assert fit.effects()["probability_negative"].item() == 1


@pytest.mark.parametrize(("upper", "weak"), [(7.9, []), (8.1, ["alpha"])])
def test_an_interval_that_spans_a_factor_of_8_is_weak(upper, weak):
    table = pd.DataFrame({"term": ["alpha", "sigma_process"], "median": 3, "lower": 1, "upper": upper})
    assert weakly_identified(table, IpmModel(curve="linear")) == weak


def test_the_error_of_a_loo_difference_is_that_of_a_sum_of_paired_differences():
    rng = np.random.default_rng(1)
    fits = []
    for spawners in (400, 600):
        made_up = steady()
        arrays = {name: np.repeat(values, 20, axis=1) for name, values in made_up.arrays.items()}
        arrays |= {
            "spawners": rng.normal(spawners, 1, (2, 200, 40)),
            "age_shares": rng.dirichlet([2e3, 5e3, 3e3], (2, 200, 40)),
        }
        fits.append(fit_of(Posterior(made_up.data, made_up.model, arrays)))
    table, pointwise = comparison(fits)
    first, second = pointwise["elpd"].to_numpy().reshape(2, -1)
    assert table["difference_se"].iloc[1] == pytest.approx(2 * len(first) * stats.sem(first - second))
