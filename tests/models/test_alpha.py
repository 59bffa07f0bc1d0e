import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import lifecycle as lc


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=4, hatchery_effect=0.05)


@pytest.fixture(scope="module")
def fit(basin):
    return lc.fit_alpha(basin.broods.sample(frac=0.9, random_state=1), basin.passage, step_from=1975, releases=True)


def test_the_fit_matches_statsmodels(basin, fit):
    rows = fit.data.merge(basin.passage.assign(brood_year=basin.passage.migration_year - 2))
    omega = rows.direct_survival * (rows.d * rows.transported + 1 - rows.transported)
    rows = rows.assign(y=rows.observed - np.log(omega), step=1.0 * (rows.brood_year >= 1975))
    terms = ["I(1 / flow)", "I(drift / flow)", "step", "I(releases / 1000000.0)"]
    reference = smf.ols(f"y ~ 0 + C(stock) + C(stock):spawners + {' + '.join(terms)}", rows).fit()
    table, unit = fit.tidy(plain=True).set_index("term").loc[list(fit.terms)], [1, 1, 1, 1e6]
    np.testing.assert_allclose(table["estimate"] * unit, -reference.params[terms], rtol=1e-6)
    np.testing.assert_allclose(table["se"] * unit, reference.bse[terms], rtol=1e-6)
    by_year = fit.by_year()
    np.testing.assert_allclose(
        by_year["residual_mortality"], -reference.resid.groupby(rows.brood_year).mean(), atol=1e-8
    )
    assert by_year["alpha"].sum() == pytest.approx(0, abs=1e-9)
    assert fit.release_test()["p"][0] == pytest.approx(reference.pvalues[terms[-1]], rel=1e-4)
    assert set(fit.excluded["reason"]) == {"downriver stock"}


def test_the_printed_equation_gives_the_fitted_values(basin, fit):
    passage, coef = lc.passage_table(basin.passage), fit.coef(plain=True)
    alpha = (
        fit.intercept
        + (coef["inverse_flow"] + coef["drift_over_flow"] * passage.drift) / passage.flow
        + coef["step"] * (passage.brood_year >= 1975)
        + coef["releases"] * passage.releases
        - np.log(passage.transport_factor)
    )
    np.testing.assert_allclose(fit.by_year()["alpha"], alpha, atol=1e-10)
    rows = fit.data.merge(passage.assign(alpha=alpha))
    a = coef[[f"a[{stock}]" for stock in rows.stock]].to_numpy()
    expected = a - rows.stock.map(fit.b) * rows.spawners - rows.direct_mortality - rows.alpha
    np.testing.assert_allclose(rows.fitted, expected, atol=1e-9)
    np.testing.assert_allclose(fit.predict()["log_recruits_per_spawner"], expected, atol=1e-9)


def test_copies_of_the_stocks_shrink_only_the_plain_errors(fit):
    copies = pd.concat([fit.data.assign(stock=fit.data.stock + f" copy {i}") for i in range(9)])
    once, many = (one.tidy(plain=True).set_index("term").loc["releases"] for one in (fit, fit.refit(copies)))
    assert many["se"] == pytest.approx(once["se"] / 3, rel=0.02)
    assert many["se_year"] == pytest.approx(once["se_year"])
    assert fit.shared_variation().p < 0.001


def test_units_of_releases_only_rescale_the_term(fit):
    millions = fit.refit(passage=fit.passage.assign(releases=fit.passage.releases / 1e6))
    columns = ["estimate", "se", "lower", "upper"]
    np.testing.assert_allclose(millions.release_test()[columns], fit.release_test()[columns] * 1e6, rtol=1e-6)
    np.testing.assert_allclose(millions.release_test()["p"], fit.release_test()["p"], rtol=1e-6)


def test_free_year_effects_match_statsmodels(basin, fit):
    passage = lc.passage_table(basin.passage)
    rows = fit.data.merge(passage).assign(y=lambda t: t.observed - np.log(t.system_survival))
    reference = smf.ols("y ~ 0 + C(stock) + C(stock):spawners + C(brood_year, Sum)", rows).fit()
    np.testing.assert_allclose(fit.year_effects()["mortality"][:-1], -reference.params.filter(like="Sum"), atol=1e-8)
    assert fit.free_year_criteria()["log_likelihood"] == pytest.approx(reference.llf)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"step_from": 1940}, "step cannot be separated.*both sides"),
        ({}, {"step_from": 2000}, "step cannot be separated"),
        ({"flow": 300.1}, {}, "inverse_flow cannot be separated.*flow must vary"),
        ({"drift": 55.3}, {}, "inverse_flow and drift_over_flow cannot be separated"),
        ({"releases": 0.1}, {"releases": True}, "releases cannot be separated"),
    ],
)
def test_unidentified_terms_are_named(basin, columns, options, message):
    with pytest.raises(lc.NotIdentifiedError, match=message):
        lc.fit_alpha(basin.broods, basin.passage.assign(**columns), **options)


def test_years_without_passage_are_listed_and_no_overlap_is_refused(basin):
    with pytest.warns(lc.LifecycleWarning, match="1952-1961"):
        fit = lc.fit_alpha(basin.broods, basin.passage.iloc[10:])
    assert (fit.excluded["reason"] == "no passage or covariate values").sum() == 70
    with pytest.raises(lc.InputError, match=r"1952-1990, do not overlap.*2052-2090"):
        lc.fit_alpha(basin.broods, basin.passage.assign(migration_year=basin.passage.migration_year + 100))


def test_a_table_without_climate_fits_and_says_so(basin):
    fit = lc.fit_alpha(basin.broods, basin.passage.drop(columns=["flow", "drift"]))
    assert fit.terms == ()
    assert "no flow or drift" in fit.summary()
    assert fit.draws(10, seed=1).alpha.shape == (10, 39)


def test_one_stock_has_no_year_aware_errors_and_says_so(basin):
    fit = lc.fit_alpha(basin.broods[basin.broods.stock == "Simulated upriver 1"], basin.passage)
    assert fit.tidy(plain=True)["se_year"].isna().all()
    assert "overlap too little" in fit.summary()
    with pytest.warns(lc.LifecycleWarning, match="without autocorrelation or a trend"):
        assert not fit.draws(10, seed=1).year_residual.any()


def test_a_shared_trend_is_not_taken_for_an_effect_of_releases():
    basin = lc.simulate_basin(seed=1, mu_from=1952)
    fading = basin.broods.assign(recruits=basin.broods.recruits * np.exp(-0.05 * (basin.broods.brood_year - 1952)))
    fits = [lc.fit_alpha(broods, basin.passage, releases=True) for broods in (basin.broods, fading)]
    steady, trending = (fit.tidy(plain=True).set_index("term").loc["releases"] for fit in fits)
    assert trending["estimate"] > steady["estimate"] + 5 * steady["se"]
    assert trending["p_year"] == pytest.approx(steady["p_year"])
    np.testing.assert_allclose(*(fit.draws(50, seed=1).coefficients["releases"] for fit in fits), atol=1e-13)


@pytest.mark.parametrize("options", [{"years": (1955, 1980, 1990)}, {"years": (1955.5, 1990)}, {"step_from": 1975.5}])
def test_years_are_never_cut_short_or_rounded(basin, options):
    with pytest.raises(lc.InputError, match=f"{next(iter(options))} is"):
        lc.fit_alpha(basin.broods, basin.passage, **options)
