from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, special, stats
from statsmodels.stats.proportion import proportion_confint

import lifecycle as lc
from lifecycle.tags import at_sea, pooling
from lifecycle.tags.fit import known_by

ROUTES = ("inriver", "transported")


@pytest.fixture
def counts():
    return lc.simulate_tags(seed=3).drop(columns=["simulated", "true_d"])


def as_sars(counts, scale=1):
    sars = {f"{r}_sar": scale * counts[f"{r}_adults"] / counts[f"{r}_smolts"] for r in ROUTES}
    return counts.drop(columns=[f"{r}_adults" for r in ROUTES]).assign(**sars)


def test_the_snake_counts_give_the_reference_values(shared):
    fit = lc.fit_tags(pd.read_csv(shared / "reference/tag_counts.csv"))
    expected = pd.read_csv(shared / "reference/tag_passage.csv")
    pd.testing.assert_frame_equal(fit.by_year()[expected.columns], expected, rtol=1e-12)
    # The figures of REML on ln TIR.
    assert fit.tidy().iloc[0, 1:].tolist() == pytest.approx([0.634, 0.522, 0.771], abs=0.01)
    assert fit.coef()["sd_ln_d"] == pytest.approx(0.385, abs=0.015)
    assert fit.sanity()["ok"].all()


def test_one_year_by_hand(counts):
    counts.loc[0, counts.columns[1:]] = [1000, 10, 2000, 30, 0.25, 0.49]
    year = lc.fit_tags(counts).by_year().iloc[0]
    assert year[["inriver_sar", "transported_sar", "tir", "d"]].tolist() == pytest.approx([0.01, 0.015, 1.5, 0.75])
    assert year[["direct_survival", "transported"]].tolist() == pytest.approx([0.6125, 0.4])
    assert year[["inriver_below_dams", "transported_below_dams"]].tolist() == pytest.approx([1 / 49, 0.015 / 0.98])
    jeffreys = proportion_confint(10, 1000, method="jeffreys")
    assert year[["inriver_sar_lower", "inriver_sar_upper"]].tolist() == pytest.approx(jeffreys)
    share = np.array(proportion_confint(30, 40, method="jeffreys"))
    assert year[["tir_lower", "tir_upper"]].tolist() == pytest.approx(share / (1 - share) / 2)


@pytest.mark.parametrize(("transported", "inriver"), [(0, 0), (0, 3), (1, 0), (400, 250)])
def test_a_year_s_likelihood_is_the_binomial_averaged_over_d(transported, inriver):
    def exact(mean):
        def term(x):
            chance = special.expit(x + 0.3)
            return chance**transported * (1 - chance) ** inriver * stats.norm.pdf(x, mean, 0.5)

        return np.log(integrate.quad(term, -5, 5, points=[0.17], epsabs=0)[0])

    returns = pooling.Returns(*np.array([[transported], [inriver], [0.3], [0.0], [1.0]]))
    found = np.ravel(pooling._each_year(returns, np.array([[-0.4]]), np.array([[0.25]])))
    low, middle, high = map(exact, (-0.41, -0.4, -0.39))
    assert found[0] + np.log(2 * np.pi) / -2 == pytest.approx(middle, abs=1e-5)
    assert found[1:] == pytest.approx([(high - low) / 0.02, (2 * middle - low - high) / 1e-4], abs=1e-3)


def test_with_many_adults_pooling_is_a_regression_of_ln_d():
    counts = lc.simulate_tags(seed=1, years=(1901, 1960), smolts=10**7, sd_ln_d=0.15)
    flow = np.random.default_rng(2).normal(200, 40, 60)
    counts["transported_adults"] = (counts["transported_adults"] * np.exp(0.004 * (flow - 200))).round()
    fit = lc.fit_tags(counts.assign(flow=flow), d_covariate="flow")
    line = sm.OLS(np.log(fit.by_year()["d"].to_numpy()), sm.add_constant(flow - flow.mean())).fit()
    assert np.log(fit.confint().loc["d"]).tolist() == pytest.approx(line.conf_int()[0], abs=1e-3)
    assert fit.confint().loc["ln d per flow"].tolist() == pytest.approx(line.conf_int()[1], abs=5e-5)
    assert fit.by_year()["d_shrunken"].tolist() == pytest.approx(fit.by_year()["d"], rel=0.01)


def test_periods_have_their_own_d():
    parts = [
        lc.simulate_tags(seed=k, years=span, d=d, sd_ln_d=0.1)
        for k, span, d in ((1, (1981, 2000), 0.4), (2, (2001, 2020), 0.9))
    ]
    fit = lc.fit_tags(pd.concat(parts), d_periods=[(2001, 2020), (1981, 2000)])
    found = fit.coef()[["d", "d 1981-2000", "d 2001-2020", "d ratio 2001-2020 to 1981-2000"]]
    assert found.tolist() == pytest.approx([0.6, 0.4, 0.9, 2.25], rel=0.12)
    with pytest.raises(lc.InputError, match="2001-2002 are in no period"):
        lc.fit_tags(pd.concat(parts), d_periods=[(1981, 2000), (2003, 2020)])


def test_intervals_cover_with_under_five_adults_a_year():
    fits = [lc.fit_tags(lc.simulate_tags(seed=seed, smolts=170, d=0.6)).confint(0.8).loc["d"] for seed in range(100)]
    assert 0.68 <= np.mean([lower < 0.6 < upper for lower, upper in fits]) <= 0.92  # three Monte Carlo errors


def test_years_without_adults_count_for_what_they_are_worth(counts):
    def with_year(inriver, transported):
        changed = counts.copy()
        changed.loc[5, ["inriver_adults", "transported_adults"]] = inriver, transported
        return lc.fit_tags(changed)

    without, empty, one_sided = lc.fit_tags(counts.drop(index=5)), with_year(0, 0), with_year(6, 0)
    assert empty.coef()["d"] == pytest.approx(without.coef()["d"], rel=0.02)
    assert one_sided.coef()["d"] < 0.98 * without.coef()["d"]
    year = one_sided.by_year().iloc[5]
    assert (
        year["d"] == year["d_lower"] == 0 < year["d_upper"] < np.inf and 0.2 < year["d_shrunken"] < without.coef()["d"]
    )
    year = with_year(0, 6).by_year().iloc[5]
    assert np.isnan(year["d"]) and year["d_lower"] > 0 and year["d_upper"] == np.inf
    assert "No adult came back by a route in 1999" in one_sided.summary()
    with pytest.raises(lc.NotIdentifiedError, match="no transported adult came back"):
        lc.fit_tags(counts.assign(transported_adults=0))


def test_a_covariate_that_separates_the_routes_is_refused(counts):
    late = counts["migration_year"] > 2010
    counts = counts.assign(spill=late * 1.0, transported_adults=counts["transported_adults"].mask(late, 0))
    for table in (counts, counts.assign(spill=1.0)):
        with pytest.raises(lc.NotIdentifiedError, match="effect of spill"):
            lc.fit_tags(table, d_covariate="spill")


def test_row_order_and_barge_survival(counts):
    fit = lc.fit_tags(counts)
    pd.testing.assert_frame_equal(lc.fit_tags(counts.sample(frac=1, random_state=1)).by_year(), fit.by_year())
    assert lc.fit_tags(counts, barge_survival=0.49).coef()["d"] == pytest.approx(2 * fit.coef()["d"])


def test_sars_in_any_form_give_the_same_answer(counts):
    expected = lc.fit_tags(counts).tidy()
    pd.testing.assert_frame_equal(lc.fit_tags(as_sars(counts)).tidy(), expected)
    pd.testing.assert_frame_equal(lc.fit_tags(as_sars(counts, 100), percent=True).tidy(), expected)
    table = as_sars(counts)
    for route in ROUTES:
        bounds = proportion_confint(counts[f"{route}_adults"], table.pop(f"{route}_smolts"), 0.1, "wilson")
        table[f"{route}_sar_lower"], table[f"{route}_sar_upper"] = bounds
    pd.testing.assert_frame_equal(lc.fit_tags(table, interval_level=0.9).tidy(), expected)
    with pytest.raises(lc.InputError, match="State their level"):
        lc.fit_tags(table)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(inriver_smolts=t["inriver_smolts"] / 1000), {}, "more inriver_adults than inriver_smolts"),
        (lambda t: as_sars(t, 100), {}, "percent taken for a proportion"),
        (lambda t: as_sars(t, 100).query("inriver_sar < 1 and transported_sar < 1"), {}, "percent taken for a prop"),
        (lambda t: t.assign(inriver_adults=as_sars(t, 100)["inriver_sar"]), {}, "call the column inriver_sar"),
        (lambda t: t.assign(inriver_adults=as_sars(t)["inriver_sar"]), {}, "call the column inriver_sar"),
        (lambda t: t.assign(share_barged=t["share_barged"] * 100), {}, "percentages"),
        (lambda t: t.assign(inriver_sar=0.1), {}, "is not inriver_adults / inriver_smolts"),
        (lambda t: t.assign(inriver_reach="LGR-LGR", transported_reach="LGR-BOA"), {}, "different reaches"),
        (lambda t: t.assign(reach=["LGR-LGR"] * 6 + ["LGR-BOA"] * 19), {}, "'LGR-LGR' in 1994-1999"),
        (lambda t: t.assign(Jacks=["yes"] * 6 + ["no"] * 19), {}, "treat jacks differently"),
        (lambda t: as_sars(t).drop(columns="inriver_smolts"), {}, "how well the SAR is known"),
        (lambda t: t.drop(columns="inriver_adults"), {}, "needs inriver_smolts and inriver_adults"),
        (lambda t: t, {"percent": True}, "nothing to apply to"),
        (lambda t: t, {"barge_survival": 98}, "98% is 0.98"),
        (lambda t: t, {"years": (1950, 1960)}, "no tagged fish in 1950-1960"),
        (lambda t: t.assign(inriver_survival_se=0.02), {"inriver_survival_cv": 0.1}, "Remove inriver_survival_cv"),
    ],
)
def test_bad_input_names_its_cause(counts, change, options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_tags(change(counts), **options)


def test_one_reach_in_two_spellings_is_one(counts):
    assert lc.fit_tags(counts.assign(inriver_reach="LGR-BOA", transported_reach="lgr to boa")).years[-1] == 2018


def test_counts_of_jacks_are_no_statement_about_them(counts):
    assert lc.fit_tags(counts.assign(jacks=range(25))).years[-1] == 2018


def left_out(counts, **options):
    with pytest.warns(lc.LifecycleWarning, match="still at sea"):
        fit = lc.fit_tags(counts, **options)
    table = fit.by_year()
    assert "still at sea" in fit.summary() and len(fit.passage()) == len(counts)
    years = table.loc[table["use"] == "adults still at sea", "migration_year"].tolist()
    assert fit.coef()["d"] == pytest.approx(lc.fit_tags(counts.iloc[: -len(years)], returns_through=2100).coef()["d"])
    return years


def test_years_at_sea_by_the_last_run_counted(counts):
    assert left_out(counts, returns_through=2019) == [2017, 2018]
    assert left_out(counts, returns_through=2019, ocean_years=2) == [2018]
    assert lc.fit_tags(counts, returns_through=2021).years[-1] == 2018
    assert "2016-2018 are taken as complete" in lc.fit_tags(counts).summary()


def test_years_at_sea_by_their_counts(counts):
    counts = counts.astype({"inriver_adults": float, "transported_adults": float})
    counts.loc[[23, 24], ["inriver_adults", "transported_adults"]] = [[0, 0], [np.nan, np.nan]]
    assert left_out(counts) == [2017, 2018]


def test_years_at_sea_by_the_calendar_unless_the_last_run_is_given(counts, monkeypatch):
    monkeypatch.setattr(at_sea, "_today", lambda: date(2020, 6, 1))
    assert left_out(counts) == [2017, 2018]
    monkeypatch.setattr(at_sea, "_today", lambda: date(2020, 12, 1))
    assert left_out(counts) == [2018]
    assert lc.fit_tags(counts, returns_through=2021).years[-1] == 2018


def test_a_year_without_tags_has_the_pooled_d_and_the_whole_spread(counts):
    counts.loc[3, ["transported_smolts", "transported_adults"]] = 0
    fit = lc.fit_tags(counts)
    year, draws = fit.by_year().iloc[3], fit.draws(20_000)
    assert year["use"].startswith("a route has no tagged fish") and "1997 say nothing about D" in fit.summary()
    assert year["d_shrunken"] == pytest.approx(fit.coef()["d"], rel=0.01)
    spread = np.sqrt(np.log(draws["d"]).var() + (draws["sd_ln_d"] ** 2).mean())
    assert np.log(year["d_shrunken_upper"] / year["d_shrunken"]) / 1.96 == pytest.approx(spread, rel=0.04)


def test_error_in_v_adds_to_that_of_d_and_of_passage(counts):
    exact, doubted = (lc.fit_tags(counts, inriver_survival_cv=cv).by_year() for cv in (None, 0.1))
    for name in ("d", "inriver_below_dams"):
        before, after = (np.log(t[f"{name}_upper"] / t[name]) for t in (exact, doubted))
        assert (after**2 - before**2).tolist() == pytest.approx([0.196**2] * 25, rel=1e-3)
    assert (exact["direct_survival_lower"] == exact["direct_survival_upper"]).all()
    width = doubted["direct_survival_upper"] - doubted["direct_survival_lower"]
    assert width.tolist() == pytest.approx(0.392 * (1 - counts["share_barged"]) * counts["inriver_survival"], rel=0.03)
    assert (doubted["transported_lower"] < doubted["transported"]).all()
    assert "taken as exact" in lc.fit_tags(counts).summary()


def test_the_fit_keeps_the_contract():
    fit = lc.fit_tags(lc.simulate_tags(seed=1))
    bounds = fit.draws(20_000, seed=2).quantile([0.05, 0.95]).T
    assert bounds.to_numpy() == pytest.approx(fit.confint(0.9).to_numpy(), rel=0.06)
    assert fit.simulated and "imulated" in fit.summary() and "<table" in fit._repr_html_()
    assert fit.passage()["simulated"].all()
    for kind in ("d", "survival", "passage"):
        assert "SIMULATED DATA" in [text.get_text() for text in fit.plot(kind).texts]
    with pytest.raises(lc.InputError, match="kind of plot"):
        fit.plot("tir")


def test_years_whose_adults_follow_d_are_no_surer_for_it(counts):
    """With one in-river SAR throughout, the number of adults gives D away."""
    d = np.exp(np.random.default_rng(1).normal(0, 0.6, 25))
    counts = counts.assign(inriver_smolts=10**6, transported_smolts=10**6, inriver_adults=5000, inriver_survival=0.49)
    fit = lc.fit_tags(counts.assign(transported_adults=(10_000 * d).round()))
    expected = stats.t.interval(0.95, 24, np.log(d).mean(), stats.sem(np.log(d)))
    assert np.log(fit.confint().loc["d"]).tolist() == pytest.approx(expected, abs=0.025)
    assert fit.coef()["sd_ln_d"] == pytest.approx(np.log(d).std(ddof=1), rel=0.05)


def test_the_series_for_the_tests_are_survival_below_the_dams(counts):
    fit = lc.fit_tags(counts, lag=1)
    table = fit.by_year()
    for route in ROUTES:
        series = fit.mortality(route).beside(pd.Series(1.0, counts["migration_year"] - 1))
        assert series["mortality"].tolist() == pytest.approx(-np.log(table[f"{route}_below_dams"]))


def test_expanded_counts_are_taken(counts):
    assert lc.fit_tags(counts.assign(inriver_adults=counts["inriver_adults"] * 1.013)).sanity()["ok"].all()
    few = counts.assign(inriver_adults=counts["inriver_adults"] / 20.3)
    assert lc.fit_tags(few.assign(inriver_sar=few["inriver_adults"] / few["inriver_smolts"])).years[-1] == 2018


def test_a_bad_year_that_ends_a_window_is_not_at_sea(counts):
    counts.loc[10, ["inriver_adults", "transported_adults"]] = 1
    fit = lc.fit_tags(counts, years=(1994, 2004))
    assert fit.years[-1] == 2004 and "taken as complete" not in fit.summary()
    river = counts.rename(columns={"inriver_smolts": "smolts", "inriver_adults": "adults"})
    assert len(lc.sar_series(river.filter(["migration_year", "smolts", "adults"]), years=(1994, 2004)).by_year()) == 11
    assert left_out(counts.head(11)) == [2004]


def test_years_with_one_route_or_no_share(counts):
    counts = counts.astype({"inriver_adults": float})
    counts.loc[2, ["share_barged", "transported_smolts", "transported_adults"]] = 0
    counts.loc[4, ["share_barged", "inriver_smolts", "inriver_adults", "inriver_survival"]] = [1, 0, 0, np.nan]
    counts.loc[6, "share_barged"] = np.nan
    fit = lc.fit_tags(counts)
    passage = fit.passage().set_index("migration_year")[["direct_survival", "transported"]]
    assert passage.loc[1996].tolist() == [counts.loc[2, "inriver_survival"], 0]
    assert passage.loc[1998].tolist() == [0.98, 1]
    assert "Migration years 2000 lack share_barged" in fit.summary() and 2000 not in passage.index
    assert "No adult came back" not in fit.summary()
    counts.loc[8, "transported_adults"] = 0
    assert "No adult came back by a route in 2002." in lc.fit_tags(counts).summary()


def test_counts_behind_an_interval_are_not_passed_off_as_fish(counts):
    sars = as_sars(counts)
    bounded = sars.assign(inriver_sar_lower=sars["inriver_sar"] / 2, inriver_sar_upper=sars["inriver_sar"] * 2)
    assert "not counts of real fish" in lc.fit_tags(bounded, interval_level=0.9).summary()
    assert "not counts of real fish" not in lc.fit_tags(sars).summary()


def test_each_period_s_d_is_drawn_over_its_own_years(counts):
    fit = lc.fit_tags(counts, d_periods=[(1990, 2005), (2006, 2018)])
    drawn = [line.get_xydata().tolist() for line in fit.plot().axes[0].lines]
    early, late = fit.coef()[["d 1990-2005", "d 2006-2018"]]
    assert [[1993.5, early], [2005.5, early]] in drawn and [[2005.5, late], [2018.5, late]] in drawn


@pytest.mark.filterwarnings("ignore:The returns of smolts")
def test_a_fit_as_of_an_earlier_year_ignores_the_adults_that_came_back_later(counts):
    first, last = counts["migration_year"].min(), counts["migration_year"].max()
    year, options = first + 10, {"d_periods": [(first, first + 8), (first + 9, last)], "inriver_survival_cv": 0.1}
    at_sea_then = counts["migration_year"] > year - 3
    changed = counts.assign(transported_adults=counts["transported_adults"].mask(at_sea_then, 1))
    then, other = (known_by(lc.fit_tags(table, **options), year) for table in (counts, changed))
    pd.testing.assert_frame_equal(then.passage(), other.passage())
    assert then.passage()["migration_year"].max() == year
    returned = lc.fit_tags(counts[~at_sea_then], returns_through=year, inriver_survival_cv=0.1)
    assert then.coef()["d"] == pytest.approx(returned.coef()["d"])
