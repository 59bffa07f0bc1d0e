"""Fits against statsmodels, SciPy and known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.optimize import curve_fit, least_squares

from lifecycle import read_returns, reconstruct_broods
from lifecycle.errors import InputError, NotIdentifiedError
from lifecycle.models.curves import fit_curve, fit_stocks

pytestmark = [
    pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
BENDS = {
    "ricker": lambda beta, s: np.exp(-beta * s),
    "beverton-holt": lambda beta, s: 1 / (1 + beta * s),
}


def regression(table):
    columns = pd.DataFrame({"const": 1.0, "beta": -table["spawners"] / 1000, "flow": (table["flow"] - 200) / 30})
    return np.log(table["recruits"] / table["spawners"]), columns


def test_ricker_matches_least_squares(stock):
    table = stock(effect=0.01)
    columns = np.column_stack([np.ones(30), -table["spawners"], table["flow"] - table["flow"].mean()])
    theirs = sm.OLS(np.log(table["recruits"] / table["spawners"]).to_numpy(), columns).fit()
    fit = fit_curve(table, covariates="flow")
    ours = fit.tidy().set_index("term").loc[["log_alpha", "beta", "flow"]]
    assert ours["estimate"].to_numpy() == approx(theirs.params)
    assert ours["se"].to_numpy() == approx(theirs.bse)
    assert (fit.sigma, fit.log_likelihood) == approx((theirs.scale**0.5, theirs.llf))
    ends = fit.confint().set_index("term")[["lower", "upper"]]
    assert np.log(ends.loc["alpha"].to_numpy()) == approx(theirs.conf_int()[0])
    assert ends.loc[["beta", "flow"]].to_numpy() == approx(theirs.conf_int()[1:], rel=1e-5)
    drawn = fit.reference_points(draws=20_000).loc["s_max", ["upper", "lower"]].to_numpy(dtype=float)
    assert 1 / drawn == approx(theirs.conf_int()[1], abs=0.1 * theirs.bse[1])


def test_density_independent(stock):
    table = stock("none")
    fit = fit_curve(table, "density-independent")
    assert np.log(fit.alpha) == approx(np.log(table["recruits"] / table["spawners"]).mean())
    assert fit.reference_points()["estimate"].isna().all()
    assert "no capacity" in fit.summary()


@pytest.mark.parametrize("model", BENDS)
@pytest.mark.parametrize("errors", ["lognormal", "additive"])
def test_matches_curve_fit(stock, model, errors):
    table = stock(model, effect=0.01)
    scale = np.log if errors == "lognormal" else np.asarray
    flow = (table["flow"] - table["flow"].mean()).to_numpy()

    def curve(s, alpha, beta, c):
        return scale(alpha * s * BENDS[model](beta, s) * np.exp(c * flow))

    given = table["spawners"].to_numpy(), scale(table["recruits"].to_numpy())
    theirs, covariance = curve_fit(curve, *given, [4, 0.001, 0.01], ftol=1e-14, xtol=1e-14)
    ours = fit_curve(table, model, errors=errors, covariates="flow").tidy().set_index("term")
    assert ours.loc[["alpha", "beta", "flow"], "estimate"].to_numpy() == approx(theirs, rel=1e-5)
    assert ours.loc[["alpha", "beta", "flow"], "se"].to_numpy() == approx(np.diag(covariance) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("model", BENDS)
@pytest.mark.parametrize("errors", ["lognormal", "additive"])
def test_no_other_start_does_better_on_noisy_stocks(stock, model, errors):
    scale = np.log if errors == "lognormal" else np.asarray
    for seed in range(6):
        table = stock("beverton-holt", seed, n=12, sigma=1.0)
        s, r = (table[name].to_numpy() / 1000 for name in ("spawners", "recruits"))

        def misses(p, s=s, r=r):
            return scale(r) - scale(np.exp(p[0]) * s * BENDS[model](p[1], s))

        bounds = [-9, -1 if model == "ricker" else 0], [15, 20 if model == "ricker" else 1e6]
        theirs = min(2 * least_squares(misses, [np.log(b + 1), b], bounds=bounds).cost for b in (0.1, 1, 10))
        fit = fit_curve(pd.DataFrame({"spawners": s, "recruits": r}), model, errors=errors)
        assert (fit.fitted()["residual"] ** 2).sum() <= theirs * (1 + 1e-8)


def test_every_noaa_population_reaches_the_best_additive_ricker_curve(shared):
    """Additive errors give this curve several local optima; a fine grid of beta finds the best."""
    file = shared / "data/populations/PNW_Listed_Salmonids_2016.csv"
    broods = reconstruct_broods(read_returns(file, format="noaa-populations", ignore="catch"), age_data="fill")
    usable = broods.query("spawners > 0 and recruits > 0").groupby("stock").filter(lambda rows: len(rows) > 2)
    assert usable["stock"].nunique() > 100
    for _, rows in usable.groupby("stock"):
        s, r = (rows["spawners"] / rows["spawners"].mean()).to_numpy(), rows["recruits"].to_numpy()
        shapes = s * np.exp(-np.linspace(-4, 20, 1001)[:, None] * s)
        best = r @ r - ((shapes @ r) ** 2 / (shapes**2).sum(axis=1)).max()
        assert (fit_curve(rows, errors="additive").fitted()["residual"] ** 2).sum() <= best * (1 + 1e-7)


@pytest.mark.parametrize("model", BENDS)
def test_exact_data(stock, model):
    fit = fit_curve(stock(model, sigma=0), model)
    assert fit.alpha == approx(4) and fit.sigma == approx(0, abs=1e-8)
    assert "Reference points" in fit.summary()


@pytest.mark.parametrize("model", BENDS)
def test_two_period_effects_are_two_separate_curves(stock, model):
    table = stock(model, n=40)
    both = fit_curve(table, model, periods=1920).coef()
    early, late = (fit_curve(table, model, years=years) for years in ((1900, 1919), (1920, 1939)))
    assert both[["alpha[before 1920]", "beta[from 1920]"]].tolist() == approx([early.alpha, late.beta], rel=1e-5)
    assert both["productivity_effect[from 1920]"] == approx(np.log(late.alpha / early.alpha), abs=1e-5)
    ratio = late.coef()["max_recruits"] / early.coef()["max_recruits"]
    assert both["max_recruits_effect[from 1920]"] == approx(np.log(ratio), abs=1e-5)


@pytest.mark.parametrize("model", BENDS)
def test_one_period_effect_moves_one_term(stock, model):
    table = stock(model, sigma=0).assign(era=["a"] * 15 + ["b"] * 15)
    late, s = table["era"] == "b", table["spawners"]
    halved = table.assign(recruits=table["recruits"].mask(late, table["recruits"] / 2))
    fit = fit_curve(halved, model, periods="era", period_effects="productivity")
    assert fit.coef()[["alpha[a]", "alpha[b]"]].tolist() == approx([4, 2])
    crowded = table.assign(recruits=table["recruits"].mask(late, 4 * s * BENDS[model](0.005, s)))
    fit = fit_curve(crowded, model, periods="era", period_effects="capacity")
    assert fit.coef()[["alpha[b]", "beta[b]"]].tolist() == approx([4, 0.005])
    with pytest.raises(InputError, match="a curve for each period"):
        fit.reference_points()


def test_ar1_matches_sarimax_across_gaps(stock):
    table = stock(n=40, rho=0.6, effect=0.01)
    y, columns = regression(table)
    gaps = [5, 6, 20]
    model = sm.tsa.SARIMAX(y.mask(y.index.isin(gaps)), columns, order=(1, 0, 0))
    theirs = model.fit([1.4, 0.8, 0.3, 0.5, 0.1], disp=False, method="bfgs", gtol=1e-6)
    fit = fit_curve(table.drop(index=gaps), process="ar1", covariates="flow")
    assert fit.log_likelihood == approx(theirs.llf, abs=1e-5)
    assert (fit.noise.rho, fit.beta * 1000) == approx(theirs.params[["ar.L1", "beta"]].tolist(), abs=1e-3)
    assert fit.aic == approx(theirs.aic, abs=1e-4)


def test_random_walk_matches_a_local_level_model(stock):
    table = stock(n=50, sigma=0.2)
    walk = np.sin(np.arange(50) / 6)  # a known path
    table["recruits"] *= np.exp(walk)
    y, columns = regression(table)
    model = sm.tsa.UnobservedComponents(y.mask(y.index == 9), "llevel", exog=columns[["beta"]], use_exact_diffuse=True)
    theirs = model.fit([0.04, 0.04, 0.8], disp=False, method="bfgs", gtol=1e-6)
    fit = fit_curve(table.drop(index=9), process="random-walk")
    variances = np.array([fit.sigma, fit.noise.walk_sigma]) ** 2 * 47 / 48  # ours allow for beta
    assert [*variances, fit.beta * 1000] == approx(theirs.params.tolist(), rel=2e-3)
    path = fit.productivity_by_year()
    assert path["log_alpha"].to_numpy() == approx(theirs.smoothed_state[0], abs=1e-3)
    assert np.log(fit.alpha) == approx(path["log_alpha"].iloc[-1])
    assert np.corrcoef(path["log_alpha"], walk)[0, 1] > 0.9


def test_a_walk_with_no_drift_reports_its_boundary(stock):
    fit = fit_curve(stock(rho=-0.6), process="random-walk")
    assert fit.noise.walk_sigma == 0 and "no drift" in fit.warnings[0]


def test_a_ridge_is_open_ended(snake):
    fit = fit_curve(snake, "beverton-holt", recruits="smolts", years=(1962, 1972))
    assert fit.alpha == approx(2560, rel=0.01) and "ridge" in fit.warnings[0]
    assert fit.confint()["upper"].tolist()[0] == np.inf
    assert fit.profile("alpha")["relative_likelihood"].iloc[-1] > 0.9
    ricker = fit_curve(snake, recruits="adult_returns", years=(1962, 1974))
    assert ricker.reference_points().loc["s_msy", "upper"] == np.inf


def test_seeds_and_immutability(stock):
    fit = fit_curve(stock())
    assert fit.draws(20, seed=3).equals(fit.draws(20, seed=3))
    assert not fit.draws(20, seed=3).equals(fit.draws(20, seed=4))
    rows = fit.fitted()
    rows.loc[0, "spawners"] = 0
    assert fit.fitted()["spawners"].min() > 0
    with pytest.raises(AttributeError):
        fit.alpha = 2


@pytest.mark.parametrize(
    ("change", "options", "error", "words"),
    [
        ({"spawners": 500}, {}, NotIdentifiedError, "Spawners must vary"),
        ({"flow": 3}, {"covariates": "flow"}, NotIdentifiedError, "separate productivity and flow"),
        ({"recruits": -99}, {}, InputError, "-99 for 1900"),
        ({"recruits": "lots"}, {}, InputError, "not a number"),
        ({"year": 1990}, {}, InputError, "duplicate rows"),
        ({"stock": ["a", "b"] * 15}, {}, InputError, "holds 2 stocks"),
        ({"stock": "Marsh"}, {"stock": "Mars"}, InputError, "Did you mean 'Marsh'"),
        ({"beta": np.arange(30)}, {"covariates": "beta"}, InputError, "Rename it"),
        ({}, {"years": (1900, 1901)}, NotIdentifiedError, "2 usable broods"),
        ({}, {"years": (2000, 2010)}, InputError, "Its years are 1900-1929"),
        ({}, {"years": 1910}, InputError, "first year and the last"),
        ({}, {"periods": 1990}, InputError, "two or more periods"),
        ({}, {"lags": {"flow": 1}}, InputError, "must belong to a covariate"),
        ({}, {"covariates": "flow", "lags": {"flow": 0.5}}, InputError, "whole number"),
        ({}, {"model": "beverton_holt"}, InputError, "Did you mean 'beverton-holt'"),
        ({}, {"years": (1900, 1910, 1920)}, InputError, "first year and the last"),
        ({}, {"series": {"pdo": pd.Series(1.0, index=range(1900, 1930))}}, InputError, "name it in `covariates`"),
        ({}, {"drop_zero": True}, TypeError, "drop_zero"),
        ({}, {"errors": "additive", "process": "random-walk"}, InputError, "needs lognormal"),
    ],
)
def test_refusals(stock, change, options, error, words):
    with pytest.raises(error, match=words):
        fit_curve(stock().assign(**change), **options)


def test_time_needs_a_year_column(stock):
    table = stock().drop(columns="year")
    assert fit_curve(table).alpha == approx(fit_curve(stock()).alpha)
    for options in ({"process": "ar1"}, {"years": (1900, 1910)}, {"periods": 1910}):
        with pytest.raises(InputError, match="year"):
            fit_curve(table, **options)


def test_every_stock_gets_a_result_or_a_reason(stock):
    parts = {"good": stock(), "short": stock(n=2), "zero": stock().assign(recruits=0)}
    table = fit_stocks(pd.concat(parts, names=["stock"]).reset_index("stock")).set_index(["stock", "model"])
    assert table.loc[("good", "Ricker"), "alpha"] == approx(fit_curve(stock()).alpha)
    assert "2 usable broods" in table.loc[("short", "Ricker"), "reason"]
    assert "Beverton-Holt needs" in table.loc[("short", "Beverton-Holt"), "reason"]
    assert "0 recruits" in table.loc[("zero", "Beverton-Holt"), "reason"]
