"""Inputs that have broken neighbouring tools, with their right answers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.curves import CurveSet, candidate_set, compare_curves, fit_curve
from lifecycle.models.curves.noise import Noise

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
SPAWNERS = np.arange(100.0, 700, 100)


def plain(recruits, spawners=SPAWNERS):
    return pd.DataFrame({"Year": 1990 + np.arange(len(recruits)), "Spawners": spawners, "Recruits": recruits})


@pytest.fixture(scope="module")
def pink(shared):
    table = pd.read_csv(shared / "data/textbook/PSalmonAK.csv")
    return table.assign(spawners=table["escapement"] / 1000, recruits=table["return"] / 1000)


def test_a_missing_column_lists_those_found():
    with pytest.raises(InputError, match=r"no column 'recruits'.*Found: Year, Spawners and Adults"):
        fit_curve(plain(SPAWNERS).rename(columns={"Recruits": "Adults"}))


def test_zeros_are_named_and_are_not_blanks():
    table = plain([300, 10, 500, 0, np.nan, 420, 380], [120, 0, 340, 50, 80, 200, 260]).assign(stock="Marsh Creek")
    with pytest.raises(InputError, match=r"Marsh Creek has 0 spawners in 1991 and 0 recruits in 1993.*2 rows"):
        fit_curve(table)
    fit = fit_curve(table, drop_zeros=True)
    reasons = fit.excluded.set_index("brood_year")["reason"]
    assert fit.n == 4
    assert [text.split()[0] for text in reasons[[1991, 1993, 1994]]] == ["0", "0", "spawners"]
    assert "1991 and 1993" in fit.summary()
    assert fit_curve(table, years=(1992, 1996), errors="additive").fitted()["recruits"].min() == 0


@pytest.mark.parametrize("process", ["independent", "ar1", "random-walk"])
def test_absent_rows_blank_rows_and_row_order_give_one_result(stock, process):
    table = stock(rho=0.5)
    gap = table["year"].isin([1902, 1903, 1915])
    blank = table.copy()
    blank.loc[gap, ["spawners", "recruits", "flow"]] = np.nan
    options = {"process": process, "covariates": "flow", "lags": {"flow": 1}}
    fits = [fit_curve(t, **options) for t in (table[~gap], blank, blank.sample(frac=1, random_state=1))]
    assert 1901 not in fits[0].fitted()["brood_year"].tolist()  # 1902 has no flow; the next row is not used
    for fit in fits[1:]:
        pd.testing.assert_frame_equal(fit.tidy(), fits[0].tidy())


def test_a_flat_beverton_holt_curve():
    recruits = np.array([1100, 950, 1050, 900, 1000, 920])
    with pytest.warns(LifecycleWarning, match="not identified.*plateau at 984"):
        fit = fit_curve(plain(recruits), "beverton-holt")
    points = fit.reference_points()
    assert np.isnan([fit.alpha, fit.beta, points.loc["s_msy", "estimate"]]).all()
    assert points.loc["max_recruits", "estimate"] == approx(np.exp(np.log(recruits).mean()))
    assert fit.predict([0, 50]) == approx([0, 984.14], abs=0.01)
    assert fit.confint()["upper"].iloc[0] == np.inf


def test_no_density_dependence():
    table = plain([150, 340, 540, 800, 1050, 1400])
    fit = fit_curve(table)
    row = fit.reference_points().loc["s_msy"]
    assert fit.beta == approx(-0.000842, abs=5e-7)
    assert np.isnan(row["estimate"]) and "no density dependence" in row["note"]
    assert row["undefined_share"] > 0.99
    assert "-0.000842" in fit.summary()
    saturating = fit_curve(table, "beverton-holt")
    assert saturating.beta == 0 and "boundary" in saturating.warnings[0]


def test_a_stock_that_cannot_replace_itself(stock):
    table = stock()
    fit = fit_curve(table.assign(recruits=table["recruits"] / 10))
    points = fit.reference_points()
    assert np.isnan(points.loc["s_msy", "estimate"]) and "not above 1" in points.loc["s_msy", "note"]
    assert points.loc["s_max", "estimate"] == approx(1 / fit.beta)
    assert any("not above 1" in warning for warning in fit.warnings)


def test_mean_or_median_is_labelled_and_corrected_once():
    errors = np.array([1, -1, -1, -1, -1, 1]) + 1 / 3  # unrelated to spawners, so the line is recovered exactly
    errors *= 0.8 / np.sqrt((errors**2).sum() / 4)
    fit = fit_curve(plain(SPAWNERS * np.exp(1.5 - 0.001 * SPAWNERS + errors)))
    for basis, expected in (("median", 595.33), ("mean", 680.14), ("mean", 680.14)):
        row = fit.reference_points(basis=basis).loc["s_msy"]
        assert (row["estimate"], row["basis"]) == (approx(expected, abs=0.005), basis)
        assert f"{basis}-based" in fit.summary(basis=basis)
    assert (fit.alpha, fit.sigma) == approx((np.exp(1.5), 0.8))


def test_which_sigma(stock):
    noise = Noise(0.6, rho=0.6)
    assert (noise.sigma, noise.long_run_sigma, noise.correction) == approx((0.6, 0.75, 0.28125))
    fit = fit_curve(stock(n=400, sigma=0.6, rho=0.6), process="ar1")
    terms = fit.coef()
    assert terms[["sigma", "rho", "long_run_sigma"]].tolist() == approx([0.6, 0.6, 0.75], abs=0.1)
    lift = np.log(fit.predict(100, basis="mean") / fit.predict(100))
    assert lift == approx(terms["long_run_sigma"] ** 2 / 2)


def test_a_release_spike_lands_on_the_brood_two_years_before(stock):
    table = stock().assign(year=lambda t: t["year"] + 75)
    releases = pd.Series(0.0, index=range(1970, 2010)).mask(lambda s: s.index == 1992, 5.0)
    as_column = table.assign(releases=table["year"].map(releases))
    for fit in (
        fit_curve(table, covariates="releases", series={"releases": releases}, lags={"releases": 2}),
        fit_curve(table, covariates="releases", series=releases.to_frame("releases"), lags=pd.Series({"releases": 2})),
        fit_curve(as_column, covariates="releases", lags={"releases": 2}, years=(1975, 1990)),
    ):
        assert fit.covariates()["releases"].idxmax() == 1990


@pytest.mark.parametrize("errors", ["lognormal", "additive"])
def test_units(stock, errors):
    table, found = stock("beverton-holt"), []
    for unit in (1, 1e3, 1e6):
        scaled = table.assign(spawners=table["spawners"] / unit, recruits=table["recruits"] / unit)
        fits = compare_curves(scaled, candidate_set(errors=errors))
        found.append([fits.ranking()["delta_aicc"].iloc[1]])
        for fit in fits.fits:
            s_msy = fit.reference_points(draws=50).loc["s_msy", ["estimate", "upper"]] * unit
            found[-1] += [
                fit.alpha,
                fit.beta / unit,
                fit.sigma * (unit if errors == "additive" else 1),
                *s_msy,
            ]
    assert found[1] == approx(found[0], rel=1e-5) and found[2] == approx(found[0], rel=1e-5)
    assert "R = alpha S exp(-beta S)" in fits.fits[0].summary()


def test_pink_salmon_agree_with_r(pink):
    fit = fit_curve(pink)
    assert (fit.alpha, fit.beta) == approx((2.84925, 0.0551667), rel=2e-6)
    assert fit.aic == approx(59.485, abs=5e-4)


def test_aic_counts_sigma(stock):
    fit = fit_curve(stock())
    rss = (fit.fitted()["residual"] ** 2).sum()
    assert fit.aic == approx(30 * np.log(2 * np.pi * rss / 30) + 30 + 2 * 3)
    assert (fit.aicc - fit.aic, fit.bic - fit.aic) == approx((24 / 26, 3 * np.log(30) - 6))


def test_fits_on_different_rows_are_never_ranked_together(stock):
    table = stock()
    table.loc[3, "flow"] = np.nan
    with pytest.raises(InputError, match="different rows"):
        CurveSet([fit_curve(table), fit_curve(table, covariates="flow")])
    with pytest.raises(InputError, match="different rows"):
        CurveSet([fit_curve(table[1:]), fit_curve(table[:-1])])
    assert set(compare_curves(table, candidate_set(covariates="flow")).ranking()["n"]) == {29}


def test_reference_points_are_at_the_mean_sea_temperature(pink):
    fit = fit_curve(pink, covariates="SST")
    rows = pink.dropna(subset=["spawners", "recruits", "SST"])
    columns = np.column_stack([np.ones(len(rows)), rows["spawners"], rows["SST"]])
    a, _, c = np.linalg.lstsq(columns, np.log(rows["recruits"] / rows["spawners"]), rcond=None)[0]
    assert a < 0 and np.log(fit.alpha) == approx(a + c * rows["SST"].mean())
    assert fit.reference_points().loc["s_msy", "estimate"] > 0
    assert np.isnan(fit.reference_points(at={"SST": 0}).loc["s_msy", "estimate"])


def test_a_covariates_origin_and_unit_leave_the_curve_alone(stock):
    table = stock(effect=0.01)
    first, second = (fit_curve(table.assign(flow=f), covariates="flow") for f in (table.flow, table.flow * 1e3 + 1e6))
    assert (second.alpha, second.coef()["flow"] * 1e3) == approx((first.alpha, first.coef()["flow"]))


def test_skeena_sockeye(shared):
    table = pd.read_csv(shared / "data/textbook/SockeyeSR.csv")
    found = [fit_curve(t).reference_points().loc["s_msy", "estimate"] for t in (table, table[table["year"] != 1951])]
    assert found == approx([760.7, 591.6], abs=0.05)


def test_headers_from_r_are_found_and_rival_headers_are_refused():
    table = pd.DataFrame({"Brood.Year": range(1990, 1995), "Spawners": [1, 2, 3, 4, 5], "Recruits": [3, 5, 6, 7, 6]})
    assert list(fit_curve(table, "density-independent").fitted()["brood_year"]) == list(range(1990, 1995))
    with pytest.raises(InputError, match="fits the columns Spawners and SPAWNERS"):
        fit_curve(table.assign(SPAWNERS=1))
