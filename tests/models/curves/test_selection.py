import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from lifecycle.errors import InputError, NotIdentifiedError
from lifecycle.models.curves import Candidate, candidate_set, compare_curves, fit_curve
from lifecycle.stats.criteria import confidence_set, model_average, model_weights


def test_weights_and_averages_by_hand():
    assert model_weights([10, 10 + 2 * np.log(3), np.nan]) == approx([0.75, 0.25, np.nan], nan_ok=True)
    assert model_average([1, 5], [1, 3], [0.75, 0.25]) == approx((2, np.sqrt(0.75 * 2 + 0.25 * 18)))
    assert confidence_set(np.array([0.04, 0.6, 0.06, 0.3]), 0.95).tolist() == [False, True, True, True]


def test_candidate_sets():
    assert len(candidate_set(covariates=list("abc"), period_effects=["productivity", "capacity"])) == 64
    assert len(candidate_set("ricker", covariates=list("abc"), max_covariates=1)) == 4
    assert len(candidate_set("density-independent", period_effects="capacity")) == 1
    with pytest.raises(InputError, match="max_covariates"):
        candidate_set(covariates=[f"x{i}" for i in range(40)])


@pytest.mark.parametrize("model", ["ricker", "beverton-holt"])
def test_the_true_model_wins(stock, model):
    table = stock(model, n=100, effect=0.01).assign(noise=np.random.default_rng(5).normal(size=100))
    candidates = candidate_set(covariates=["flow", "noise"], errors=["lognormal", "additive"])
    assert compare_curves(table, candidates, criterion="bic").best.candidate == Candidate(model, covariates="flow")


def test_lognormal_and_additive_errors_are_ranked_on_one_scale(stock):
    fits = compare_curves(stock(), candidate_set("ricker", errors=["lognormal", "additive"]))
    logged, added = (fit.fitted() for fit in fits.fits)
    spread = [np.sqrt((rows["residual"] ** 2).mean()) for rows in (logged, added)]
    first = stats.lognorm.logpdf(logged["recruits"], spread[0], scale=logged["fitted"]).sum()
    second = stats.norm.logpdf(added["recruits"], added["fitted"], spread[1]).sum()
    assert fits.ranking()["delta_aicc"].max() == approx(2 * abs(first - second))


def test_an_absent_term_counts_as_zero(stock):
    fits = compare_curves(stock(effect=0.003), candidate_set("ricker", covariates="flow"))
    weight = fits.ranking().set_index("model").loc["Ricker + flow", "aicc_weight"]
    c, se = fits.fits[1].tidy().set_index("term").loc["flow", ["estimate", "se"]]
    row = fits.average().set_index("term").loc["flow"]
    variance = weight * (se**2 + (c - weight * c) ** 2) + (1 - weight) * (weight * c) ** 2
    assert [row["estimate"], row["se"], row["weight"]] == approx([weight * c, variance**0.5, weight])
    assert set(fits.average(within=1e-6)["models"]) == {1}
    scenarios = fits.productivity([{"flow": 200}, {"flow": 900}])
    assert scenarios["ratio"].tolist() == approx([1, np.exp(700 * weight * c)])
    assert scenarios["alpha"][1] / scenarios["alpha"][0] == approx(scenarios["ratio"][1])
    assert scenarios["note"].tolist() == ["", "flow is outside its fitted range"]


def test_pooled_reference_points_span_both_curves(snake):
    fits = compare_curves(snake, recruits="smolts", years=(1962, 1974))
    ricker, saturating = (fit.reference_points(survival=0.027).loc["s_msy"] for fit in fits.fits)
    pooled = fits.reference_points(survival=0.027).loc["s_msy"]
    assert saturating["estimate"] < pooled["estimate"] < ricker["estimate"]
    assert saturating["lower"] < pooled["lower"] < ricker["lower"]


def test_averages_stay_open_on_a_ridge(snake):
    fits = compare_curves(snake, recruits="adult_returns", years=(1962, 1974))
    upper = fits.average().set_index(["curve", "term"])["upper"]
    assert upper["ricker", "max_recruits"] == upper["beverton-holt", "alpha"] == np.inf
    assert upper["ricker", "alpha"] == approx(fits.fits[0].confint()["upper"][0], rel=1e-5)


def test_unrankable_models_say_why(stock):
    candidates = candidate_set("ricker", processes=["independent", "random-walk"], covariates="flow")
    table = compare_curves(stock().assign(flow=1), candidates).ranking().set_index("model")
    assert table.loc["Ricker", "aicc_weight"] == 1
    assert "not ranked" in table.loc["Ricker (random walk)", "note"]
    assert "cannot separate" in table.loc["Ricker + flow", "note"]
    with pytest.raises(NotIdentifiedError, match="too few for the AICc"):
        compare_curves(stock(n=4)).average()


@pytest.mark.parametrize("horizon", [1, 3])
def test_validation_matches_regression_forecasts(stock, horizon):
    table = stock(n=20).drop(index=14)
    y, x = np.log(table["recruits"] / table["spawners"]), sm.add_constant(table["spawners"])
    scores = []
    for i, year in table["year"].items():
        if (past := table["year"] <= year - horizon).sum() >= 10:
            fit = sm.OLS(y[past], x[past]).fit()
            guess = fit.get_prediction(x.loc[[i]])
            density = stats.t.logpdf(y[i], fit.df_resid, guess.predicted_mean[0], guess.se_obs[0])
            scores.append(density - np.log(table["recruits"][i]))
    found = compare_curves(table, [Candidate()]).validate(horizon=horizon).iloc[0]
    assert (found["log_score"], found["forecasts"]) == (approx(np.mean(scores)), len(scores))


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
@pytest.mark.parametrize("process", ["ar1", "random-walk"])
def test_forecasts_carry_the_last_departures_forward(stock, process):
    table = stock(n=33, sigma=0.2)
    table["recruits"] *= np.exp(np.sin(np.arange(33) / 4))
    y, misses = np.log(table["recruits"] / table["spawners"]).to_numpy(), []
    for last in (30, 31):  # each forecasts the brood two years on
        fit = fit_curve(table[:last], process=process)
        line = np.log(fit.alpha) - fit.beta * table["spawners"].to_numpy()
        departures, noise = (y - line)[:last], fit.noise
        if process == "ar1":
            filtered = sm.tsa.SARIMAX(departures, order=(1, 0, 0)).filter([noise.rho, noise.sigma**2])
        else:
            model = sm.tsa.UnobservedComponents(departures, "llevel", use_exact_diffuse=True)
            filtered = model.filter([noise.sigma**2, noise.walk_sigma**2])
        guess = line[last + 1] + filtered.forecast(2)[-1]
        misses.append(table["spawners"][last + 1] * (np.exp(y[last + 1]) - np.exp(guess)))
    found = compare_curves(table, [Candidate(process=process)]).validate(min_broods=30, horizon=2)
    assert found["rmse"][0] == approx(np.sqrt(np.mean(np.square(misses))))


def test_broods_that_one_model_cannot_forecast_are_skipped_for_all(stock):
    fits = compare_curves(stock(), candidate_set("ricker", period_effects="productivity"), periods=1915)
    assert fits.validate()[["skipped", "years"]].drop_duplicates().to_numpy().tolist() == [["1910-1915", "1916-1929"]]
