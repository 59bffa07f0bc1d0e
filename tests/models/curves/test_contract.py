"""What a script or a notebook meets: the same calls as on every fit, and no option passed over."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.curves import (
    Candidate,
    before_after,
    broods_from_counts,
    candidate_set,
    compare_curves,
    escapement_goals,
    fit_curve,
    fit_stocks,
    random_strays,
    reference_points,
)
from lifecycle.models.curves.averaging import average_terms
from lifecycle.models.curves.forms import CURVES
from lifecycle.plots.canvas import to_png
from lifecycle.support.safe_text import SIMULATED

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
FLOW = {"series": {"wet": pd.Series(np.sin(np.arange(30)), index=range(1900, 1930))}}


def texts(figure):
    return [text.get_text() for text in figure.texts]


@pytest.mark.parametrize("model", CURVES)
def test_every_curve_answers_the_same_calls(stock, model):
    fit = fit_curve(stock("beverton-holt", n=20).assign(simulated=True), model, covariates="flow")
    wide, narrow = fit.tidy().set_index("term").drop("sigma"), fit.confint(0.5).loc[fit.coef().index].drop("sigma")
    assert (
        np.diff([wide["lower"], narrow["lower"], wide["estimate"], narrow["upper"], wide["upper"]], axis=0) > 0
    ).all()
    assert fit.draws(5, seed=2).equals(fit.draws(count=5, seed=2)) and len(fit.draws(n=7)) == 7
    assert set(fit.sanity().query("not ok")["message"]) == set(fit.caveats())
    assert SIMULATED in fit._repr_html_() and texts(fit.plot()) == ["SIMULATED DATA"]


def test_intervals_of_period_effects_are_those_of_least_squares(stock):
    table = stock()
    x = sm.add_constant(np.column_stack([table["spawners"], table["year"] >= 1915]))
    known = sm.OLS(np.log(table["recruits"] / table["spawners"]).to_numpy(), x).fit().conf_int(0.1)
    ours = fit_curve(table, periods=1915, period_effects="productivity").confint(0.9)[["lower", "upper"]]
    assert ours.loc["productivity_effect[from 1915]"].tolist() == approx(known[2])
    assert ours.loc["log_alpha[before 1915]"].tolist() == approx(known[0])


def test_intervals_answer_to_names_and_to_row_numbers(stock):
    ends = fit_curve(stock()).confint()
    assert ends["term"].tolist()[:3] == ["alpha", "beta", "s_max"]
    assert ends["upper"][1] == ends.loc[1, "upper"] == ends.loc["beta", "upper"]
    assert ends.loc[[0, 1]].index.tolist() == ends.loc[["alpha", "beta"]].index.tolist() == ["alpha", "beta"]


@pytest.mark.parametrize(
    "read",
    [
        lambda ends: ends.loc[[2, 0], "upper"].tolist(),
        lambda ends: ends.loc[0:1, "term"].tolist(),
        lambda ends: ends.at[1, "lower"],
        lambda ends: ends.upper[[0, 1]].tolist(),
        lambda ends: ends["upper"][:2].tolist(),
        lambda ends: ends["upper"].loc[2],
        lambda ends: ends.loc[1]["lower"],
        lambda ends: ends[["lower", "upper"]].round(2).copy()["upper"][0],
        lambda ends: ends.query("term == 'beta'")["upper"][1],
        lambda ends: ends.sort_values("upper").loc[0, "term"],
        lambda ends: ends.sort_values("upper").reset_index(drop=True).loc[0, "term"],
        lambda ends: ends.drop(0)["term"].tolist(),
        lambda ends: ends.loc[ends["upper"] > 1, "term"].tolist(),
        lambda ends: ends.groupby("interval")["upper"].max().dropna().to_dict(),
        lambda ends: pickle.loads(pickle.dumps(ends))["upper"][1],
    ],
)
def test_intervals_read_as_a_plain_table_of_numbered_rows_does(stock, read):
    ends = fit_curve(stock()).confint()
    assert read(ends) == read(pd.DataFrame(ends.to_dict("list")))


@pytest.mark.parametrize("process", ["ar1", "independent"])
def test_draws_spread_as_generalised_least_squares_says(stock, process):
    table = stock(rho=0.8, n=60)
    fit = fit_curve(table, process=process)
    apart = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    ratio, x = np.log(table["recruits"] / table["spawners"]), sm.add_constant(table["spawners"].to_numpy())
    known = sm.GLS(ratio.to_numpy(), x, sigma=fit.noise.rho**apart).fit()
    draws = fit.draws(4000)
    assert [np.log(draws["alpha"]).std(), draws["beta"].std()] == approx(known.bse * np.sqrt(58 / 56), rel=0.05)
    assert any("take rho" in caveat for caveat in fit.caveats()) == (process == "ar1")


def test_sanity_fails_where_the_data_are_weak(stock):
    assert fit_curve(stock()).sanity()["ok"].all()
    table = pd.DataFrame({"spawners": [200, 300, 400, 500, 600], "recruits": [110, 95, 105, 90, 100]})
    failed = fit_curve(table).sanity().query("not ok")["check"].tolist()
    assert failed == ["the stock replaces itself", "there are enough broods", "spawners vary enough"]


def test_sets_and_goals_plot_and_display(stock):
    table = stock(n=15).assign(stock="<b>", simulated=True)
    fits, goals = compare_curves(table), escapement_goals(table, draws=1000)
    assert "&lt;b&gt;" in fits._repr_html_() and "Beverton-Holt" in str(fits) and SIMULATED in str(goals)
    for figure in (fits.plot("yield"), fits.best.plot(kind="likelihood"), goals.plot()):
        assert texts(figure) == ["SIMULATED DATA"]
    assert to_png(figure) and figure.legends[0].get_window_extent().y1 <= figure.axes[0].get_tightbbox().y0
    assert not texts(fit_curve(stock(n=15), process="random-walk").plot("walk"))
    for kind, words in (("yeild", "Did you mean 'yield'"), ("walk", "random-walk"), ("yield", "density dependence")):
        with pytest.raises(InputError, match=words):
            fit_curve(table, "density-independent").plot(kind)


def test_simulated_counts_give_simulated_broods():
    counts = pd.DataFrame({"year": [2002, 2003], "count": 10, "age_2": 1, "simulated": True})
    assert broods_from_counts(pd.DataFrame({"year": [2000], "spawners": 5}), counts)["simulated"].all()


def test_the_figure_keeps_its_first_import_path(stock):
    from lifecycle.report.figures.curves import curve_figure

    table = stock()
    assert curve_figure(fit_curve(table)).axes[0].lines[0].get_ydata() == approx(table["recruits"])


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        (compare_curves, FLOW, "name it in `covariates`"),
        (compare_curves, {"periods": 1915}, "No candidate has a period effect"),
        (escapement_goals, {"periods": 1915}, "Leave out `periods`"),
        (escapement_goals, FLOW, "Leave out `series`"),
        (escapement_goals, {"years": (1900, 1910, 1920)}, "first year and the last"),
        (before_after, FLOW | {"first_year_after": 1915}, "Leave out `series`"),
        (before_after, {"first_year_after": [1910, 1920]}, "whole number"),
        (fit_stocks, {"periods": 1915}, "Leave out `periods`"),
        (fit_stocks, {"years": (1900, 1910, 1920)}, "first year and the last"),
        (fit_stocks, FLOW, "name it in `covariates`"),
        (fit_stocks, {"stock": "B"}, "no stock 'B'"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(stock, call, options, words):
    with pytest.raises(InputError, match=words):
        call(stock().assign(stock="A"), **options)


def test_a_harmless_extra_is_only_warned_of(stock):
    with pytest.warns(LifecycleWarning, match="wet went unused"):
        fit_curve(stock(), covariates="flow", **FLOW)
    with pytest.warns(LifecycleWarning, match="changes no fit"):
        compare_curves(stock(), [Candidate()], periods=1915)


def test_a_profile_is_never_another_period_s(stock):
    fit = fit_curve(stock(), "beverton-holt", periods=1915, period_effects="productivity")
    with pytest.raises(InputError, match="no period 'from 1915'"):
        fit.profile("alpha", period="from 1915")


def test_each_stock_s_aiccs_are_those_that_can_be_ranked(stock):
    table = stock().assign(stock="A")
    models = candidate_set("ricker", errors=["lognormal", "additive"], processes=["independent", "random-walk"])
    listed, ranked = fit_stocks(table, models).set_index("model"), compare_curves(table, models).ranking()
    assert listed.loc[ranked["model"], "aicc"].tolist() == approx(ranked["aicc"].tolist(), nan_ok=True)
    walk = listed.loc["Ricker (random walk)"]
    assert np.isnan(walk["aicc"]) and "not ranked" in walk["aicc_note"]
    # A lognormal density of recruits is the normal density of their logarithms, over the recruits.
    assert listed.loc["Ricker", "aicc"] == approx(fit_curve(table).aicc + 2 * np.log(table["recruits"]).sum())


def test_goals_and_strays_count_draws_without_a_surplus_as_zero(stock):
    table = stock(sigma=0.6)
    table["recruits"] *= 0.25
    goals = escapement_goals(table, max_productivity=3, max_capacity=6000, draws=20_000)
    row, drawn = goals.summary.iloc[0], goals.resampled.query("method == 'ricker'")
    every = np.nan_to_num(reference_points("ricker", drawn["alpha"], drawn["beta"])["s_msy"])
    assert row["undefined_share"] == approx((every == 0).mean(), abs=0.03) and row["undefined_share"] > 0.1
    assert row["lower"] == 0 and row["mean"] == approx(every.mean(), rel=0.06)
    strays = random_strays(fit_curve(table), 0.3, replicates=300).set_index("quantity").loc["s_msy"]
    assert 0.05 < strays["undefined_share"] < 0.95 and strays["lower"] == 0


@pytest.mark.parametrize(("p", "warned"), [(0.045, True), (0.055, False)])
def test_streaks_are_noticed_at_the_five_percent_level(stock, p, warned):
    def excess(rho):
        residuals = fit_curve(stock(rho=rho)).fitted()["residual"]
        return stats.norm.sf(sm.tsa.acf(residuals, nlags=1)[1] * np.sqrt(30)) - p

    fit = fit_curve(stock(rho=optimize.brentq(excess, -0.5, 0.9, xtol=1e-4)))
    assert any("streaks" in caveat for caveat in fit.caveats()) == warned


@pytest.mark.parametrize(("weight", "unlimited"), [(0.03, True), (0.02, False)])
def test_an_average_is_open_when_ridges_hold_more_than_a_tail(stock, weight, unlimited):
    fits = [fit_curve(stock("beverton-holt", sigma=sigma), "beverton-holt") for sigma in (0.05, 1.2)]
    assert [bool(fit.identification) for fit in fits] == [False, True]
    table = average_terms(fits, np.array([1 - weight, weight]), 0.95).set_index("term")
    assert np.isinf(table.loc["alpha", "upper"]) == unlimited
