import dataclasses

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import lifecycle as lc


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=3)


@pytest.fixture(scope="module")
def broods(basin):
    """Unbalanced: a tenth of the rows are gone."""
    return basin.broods.sample(frac=0.9, random_state=1).drop(columns="simulated")


def ols(broods, terms, mu):
    rows = broods.assign(y=np.log(broods.recruits / broods.spawners), mu=mu)
    return smf.ols(f"y ~ {terms} + C(stock):spawners + C(mu) + C(brood_year, Sum)", rows).fit()


def yearly_mu(broods, first=1970):
    return broods.brood_year.where((broods.region == "upriver") & (broods.brood_year >= first), 0)


def test_every_term_matches_statsmodels(broods):
    fit, reference = lc.fit_delta(broods, mu_from=1970), ols(broods, "0 + C(stock) + dams", yearly_mu(broods))
    names = {"X": ("dams", -1)}
    for stock in fit.stocks:
        names[f"a[{stock}]"] = (f"C(stock)[{stock}]", 1)
        names[f"b[{stock}]"] = (f"C(stock)[{stock}]:spawners", -1)
    names |= {f"mu[upriver, {year}]": (f"C(mu)[T.{year}]", -1) for year in range(1970, 1991)}
    names |= {f"delta[{year}]": (f"C(brood_year, Sum)[S.{year}]", 1) for year in range(1952, 1990)}
    ours, theirs, sign = list(names), *map(list, zip(*names.values(), strict=True))
    np.testing.assert_allclose(fit.coef()[ours], reference.params[theirs] * sign, rtol=1e-7)
    covariance = reference.cov_params().loc[theirs, theirs] * np.outer(sign, sign)
    scale = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    np.testing.assert_allclose(fit.vcov(plain=True).loc[ours, ours] / scale, covariance / scale, atol=1e-7)
    np.testing.assert_allclose(fit.confint(plain=True).loc["X"], -reference.conf_int().loc["dams"][::-1], rtol=1e-7)
    assert fit.coef().filter(like="delta").sum() == pytest.approx(0, abs=1e-10)
    assert fit.sigma == pytest.approx(np.sqrt(reference.scale))
    k = reference.df_model + 2  # with the intercept and sigma
    assert fit.aicc == pytest.approx(-2 * reference.llf + 2 * k * fit.n / (fit.n - k - 1))
    assert fit.bic == pytest.approx(-2 * reference.llf + k * np.log(fit.n))


def test_shared_a_and_periods_match_statsmodels(broods):
    period = np.select([broods.brood_year >= 1980, broods.brood_year >= 1970], [2, 1]) * (broods.region == "upriver")
    reference = ols(broods, "1", period)
    fit = lc.fit_delta(broods, mu_periods=[(1970, 1979), (1980, 1990)], shared_a=True, dam_mortality="none")
    table = fit.tidy(plain=True).set_index("term")
    np.testing.assert_allclose(table.loc["mu", "estimate"], -reference.params.filter(like="C(mu)"))
    np.testing.assert_allclose(table.loc["mu", "se"], reference.bse.filter(like="C(mu)"))
    assert table.loc["a", "estimate"] == pytest.approx(reference.params["Intercept"])
    assert list(table.loc["mu", "last_year"]) == [1979, 1990]


def test_fixing_x_at_its_estimate_changes_no_estimate(broods):
    free = lc.fit_delta(broods, mu_from=1970)
    fixed = free.refit(dam_mortality=free.coef()["X"])
    pd.testing.assert_series_equal(fixed.coef(), free.coef().drop("X"))
    np.testing.assert_allclose(fixed.mortality()["m"], free.mortality()["m"])
    np.testing.assert_allclose(fixed.predict()["log_recruits_per_spawner"], free.data["fitted"])


def test_truth_is_recovered_without_noise():
    basin = lc.simulate_basin(seed=5, sigma=0, hatchery_effect=0.05)
    fit = lc.fit_delta(basin.broods, mu_from=basin.mu_from)
    assert fit.coef()["X"] == pytest.approx(basin.x)
    np.testing.assert_allclose(fit.mortality()["mu"], basin.truth["mu"], atol=1e-9)
    np.testing.assert_allclose(fit.b, basin.stocks.set_index("stock")["b"][fit.b.index])


def test_each_upriver_region_has_its_own_mu():
    basin = lc.simulate_basin(seed=5, sigma=0)
    moved = basin.broods.stock.isin(["Simulated upriver 1", "Simulated upriver 2"])
    worse = np.where(moved & (basin.broods.brood_year >= 1970), np.exp(-0.4), 1)
    broods = basin.broods.assign(
        region=basin.broods.region.mask(moved, "Methow"), recruits=basin.broods.recruits * worse
    )
    mu = lc.fit_delta(broods, mu_from=1970).mean_mu().set_index("region")["mu"]
    assert mu["Methow"] - mu["upriver"] == pytest.approx(0.4)


def test_row_order_units_and_names_do_not_matter(broods):
    fit = lc.fit_delta(broods, mu_from=1970)
    changed = broods.sample(frac=1, random_state=2).assign(
        stock=lambda t: t.stock.str[::-1],
        spawners=lambda t: t.spawners / 1e6,
        recruits=lambda t: t.recruits / 1e6,
    )
    other = lc.fit_delta(changed, mu_from=1970)
    pd.testing.assert_frame_equal(other.mortality(), fit.mortality())
    np.testing.assert_allclose(other.b[[name[::-1] for name in fit.stocks]], fit.b * 1e6)


def test_a_blank_row_is_an_absent_row_and_is_listed(basin):
    hole = (basin.broods.stock == "Simulated upriver 1") & (basin.broods.brood_year == 1980)
    blank = lc.fit_delta(basin.broods.assign(recruits=basin.broods.recruits.mask(hole)), mu_from=1970)
    pd.testing.assert_frame_equal(blank.tidy(), lc.fit_delta(basin.broods[~hole], mu_from=1970).tidy())
    assert blank.excluded.to_numpy().tolist() == [["Simulated upriver 1", 1980, "brood incomplete"]]


@pytest.mark.parametrize("column", ["spawners", "recruits"])
def test_zeros_are_named_and_dropped_only_on_request(basin, column):
    broods = basin.broods.copy()
    broods.loc[[3, 7], column] = 0
    with pytest.raises(lc.InputError, match=rf"(?s)upriver 1 has 0 {column} in 1955 and 1959.*--drop-zeros"):
        lc.fit_delta(broods, mu_from=1970)
    assert list(lc.fit_delta(broods, mu_from=1970, drop_zeros=True).excluded["brood_year"]) == [1955, 1959]
    assert lc.fit_delta(broods, mu_from=1970, years=(1960, 1990)).years[0] == 1960


def first_stock(table):
    return table.stock == "Simulated upriver 1"


UNIDENTIFIED = {
    "level of mu is confounded.*--mu-from.*--shared-a": (lambda t: t, {"mu_from": 1952}),
    "no downriver stock in 1985.*delta.*--years": (
        lambda t: t[(t.region == "upriver") | (t.brood_year != 1985)],
        {},
    ),
    "X is confounded.*--dam-mortality": (lambda t: t.assign(dams=(t.region == "upriver") * 4), {}),
    "X is confounded": (lambda t: t.assign(dams=(t.region == "upriver") * (t.brood_year - 1975).clip(0)), {}),
    "dam X is confounded": (lambda t: t.assign(dams=0), {}),
    "upriver 1 has too few broods": (lambda t: t[~first_stock(t) | (t.brood_year < 1954)], {}),
    "upriver 1 has 500 spawners in every year": (
        lambda t: t.assign(spawners=t.spawners.mask(first_stock(t), 500)),
        {},
    ),
    "no stock with usable broods has the region 'downriver'": (lambda t: t[t.region == "upriver"], {}),
    "No year has two downriver stocks": (
        lambda t: t[(t.region == "upriver") | (t.stock == "Simulated downriver 1")],
        {"mu_from": 1952, "shared_a": True, "dam_mortality": "none"},
    ),
    "share too few years": (
        lambda t: t[(t.stock == "Simulated downriver 1") == (t.brood_year < 1960)],
        {"dam_mortality": "none"},
    ),
}


@pytest.mark.parametrize("message", UNIDENTIFIED)
def test_unidentified_designs_are_explained(basin, message):
    change, options = UNIDENTIFIED[message]
    with pytest.raises(lc.NotIdentifiedError, match=message):
        lc.fit_delta(change(basin.broods), **{"mu_from": 1970, **options})


@pytest.mark.parametrize("seed", range(25))
def test_a_design_is_refused_exactly_when_it_lacks_full_rank(seed):
    rng = np.random.default_rng(seed)
    broods = lc.simulate_basin(seed=seed, upriver=3, downriver=3, years=(1980, 1991)).broods
    broods = broods.groupby("stock").sample(7, random_state=seed)
    first = int(rng.integers(1980, 1988))
    stocks, mu = pd.get_dummies(broods.stock), pd.get_dummies(yearly_mu(broods, first)).drop(columns=0)
    years = pd.get_dummies(broods.brood_year, drop_first=True)
    design = np.column_stack([stocks, stocks.mul(broods.spawners / 1e3, axis=0), mu, years, broods.dams]).astype(float)
    if np.linalg.matrix_rank(design) == design.shape[1] < len(design):
        assert lc.fit_delta(broods, mu_from=first).df == len(design) - design.shape[1]
    else:
        with pytest.raises(lc.NotIdentifiedError):
            lc.fit_delta(broods, mu_from=first)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu_from": 2001}, "hold no upriver broods"),
        ({}, "either mu_from"),
        ({"mu_periods": [(1970, 1980), (1980, 1990)]}, "overlap"),
        ({"mu_from": 1970, "years": (2001, 2005)}, "1952-1990"),
        ({"mu_from": 1970, "years": (1955, 1980, 1990)}, "first year and the last"),
        ({"mu_from": 1970, "years": (1955.5, 1990)}, "first year and the last"),
        ({"mu_periods": [(1970, 1980, 1990)]}, r"A period of mu_periods is \(1970, 1980, 1990\)"),
        ({"mu_periods": (1970, 1990)}, "A period of mu_periods is 1970"),
        ({"mu_from": 1970.5}, "mu_from is 1970.5"),
        ({"mu_from": 70}, "written in full"),
        ({"mu_from": 1970, "dam_mortality": "yes"}, "'estimate', 'none'"),
    ],
)
def test_bad_options_are_refused(basin, options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_delta(basin.broods, **options)


def test_a_fit_cannot_be_changed_from_outside(broods):
    given = broods.copy()
    fit = lc.fit_delta(given, mu_from=1970)
    before = fit.summary()
    for table in (given, fit.data, fit.broods, fit.tidy(), fit.mortality(), fit.coef()):
        table.iloc[:] = table.iloc[::-1].to_numpy()
    fit.options["mu_from"] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.stocks = ()
    assert fit.summary() == before
    assert "mu is 0 by definition in 1952-1969" in before


def test_predictions_follow_the_ricker_curve_and_stay_in_fitted_years(basin):
    fit = lc.fit_delta(basin.broods, mu_from=1970)
    row = fit.data.iloc[[-1]]
    moved = fit.predict(row.assign(spawners=row.spawners + 100))
    assert moved["log_recruits_per_spawner"].item() == pytest.approx(row.fitted.item() - 100 * fit.b.iloc[-1])
    with pytest.raises(lc.InputError, match="no year effect for 2000"):
        fit.predict(row.assign(brood_year=2000))


def test_the_sanity_check_finds_a_mistyped_count(basin):
    broods = basin.broods.copy()
    broods.loc[5, "recruits"] *= 100
    checks = lc.fit_delta(broods, mu_from=1970).sanity().set_index("check")
    assert "Simulated upriver 1 1957" in checks.loc["no outlying broods", "message"]


def test_shared_shocks_are_the_nested_f_test_and_widen_the_errors():
    broods = lc.simulate_basin(seed=2, shared_sd=0.5).broods
    fit = lc.fit_delta(broods, mu_from=1970)
    small, large = (ols(broods, "0 + C(stock) + dams", yearly_mu(broods, first)) for first in (1970, 1953))
    f, p, df = large.compare_f_test(small)
    test = fit.shared_variation()
    assert (test.f, test.p, test.df) == pytest.approx((f, p, df))
    mu = fit.tidy(plain=True).query("term == 'mu'")
    assert (mu["se_year"] > mu["se"]).all()
    assert f"upriver stocks share (SD {test.shared_sd:.2f}" in fit.summary()
    assert fit.refit(mu_from=1952, shared_a=True).shared_variation() is None


def test_the_mean_of_mu_allows_for_autocorrelated_residuals(basin):
    wave = np.sin(basin.broods.brood_year / 3 + basin.broods.stock.factorize()[0])
    broods = basin.broods.assign(recruits=basin.broods.recruits * np.exp(wave))
    fit = lc.fit_delta(broods, mu_from=1952, shared_a=True)
    plain = np.sqrt(fit.vcov().filter(like="mu[", axis=0).filter(like="mu[").to_numpy().mean())
    assert fit.mean_mu()["mu"].item() == pytest.approx(fit.coef().filter(like="mu[").mean())
    assert fit.mean_mu()["se"].item() > 1.2 * plain


def test_gaps_keep_a_stocks_dam_counts_whether_rows_are_absent_or_blank(basin):
    broods = basin.broods.assign(dams=basin.broods.dams - (basin.broods.stock == "Simulated upriver 7"))
    gaps = broods.stock.isin(["Simulated upriver 1", "Simulated upriver 7"]) & broods.brood_year.between(1972, 1984)
    absent = lc.fit_delta(broods[~gaps], mu_from=1970).mortality()
    blank = lc.fit_delta(broods.assign(recruits=broods.recruits.mask(gaps)), mu_from=1970).mortality()
    pd.testing.assert_frame_equal(absent, blank)
    assert list(absent["dams"]) == list(broods.loc[broods.region == "upriver", "dams"])


def test_the_error_of_mean_mu_is_the_sandwich_for_ar1_errors_within_stocks(basin):
    wave = np.sin(basin.broods.brood_year / 3 + basin.broods.stock.factorize()[0])
    broods = basin.broods.assign(recruits=basin.broods.recruits * np.exp(wave))
    reference = ols(broods, "1", yearly_mu(broods, 1952))
    weights = np.linalg.pinv(reference.model.exog)[reference.params.index.str.startswith("C(mu)")].mean(axis=0)
    rho = (reference.resid * reference.resid.groupby(broods.stock).shift()).mean() / (reference.resid**2).mean()
    stock, year = broods.stock.factorize()[0], broods.brood_year.to_numpy()
    correlation = np.equal.outer(stock, stock) * rho ** np.abs(np.subtract.outer(year, year))
    fit = lc.fit_delta(broods, mu_from=1952, shared_a=True, dam_mortality="none")
    assert fit.mean_mu()["se"].item() == pytest.approx(np.sqrt(reference.scale * weights @ correlation @ weights))


def test_where_shocks_dominate_mu_has_the_degrees_of_freedom_of_its_baseline_years():
    broods = lc.simulate_basin(seed=1, mu_from=1956, sigma=0.001, shared_sd=0.5).broods
    mu = lc.fit_delta(broods, mu_from=1956, dam_mortality=0.2).tidy(plain=False).query("term == 'mu'")
    np.testing.assert_allclose((mu["upper"] - mu["estimate"]) / mu["se"], 3.182, rtol=0.01)  # t on 3


@pytest.mark.parametrize(("x", "ok"), [(0.05, True), (-0.05, False)])
def test_the_sanity_check_finds_dams_that_raise_survival(x, ok):
    broods = lc.simulate_basin(seed=5, sigma=0.01).broods
    fit = lc.fit_delta(broods.assign(recruits=broods.recruits * np.exp((0.2 - x) * broods.dams)), mu_from=1970)
    assert fit.sanity().set_index("check").loc["mortality per dam is positive", "ok"] == ok
