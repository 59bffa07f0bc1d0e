"""What a user sees first of a Delta or Alpha fit is the inference that allows for shared years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecycle as lc
from lifecycle.models.contract import Fit
from lifecycle.stats.ar1 import fit_ar1
from lifecycle.support.safe_text import SIMULATED

INFERENCE = ["estimate", "se", "lower", "upper", "p"]


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=2, shared_sd=0.4)


@pytest.fixture(scope="module")
def alpha(basin):
    return lc.fit_alpha(basin.broods, basin.passage, step_from=1975, releases=True)


@pytest.fixture(scope="module")
def delta(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


@pytest.fixture(params=["alpha", "delta"])
def fit(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("plain", [False, True])
def test_every_accessor_gives_one_inference(fit, plain):
    table, coef = fit.tidy(0.9, plain=plain)[:-1], fit.coef(plain=plain)
    bounds, covariance = fit.confint(0.9, plain=plain), fit.vcov(plain=plain)
    assert list(coef.index) == list(bounds.index) == list(covariance.index) == list(covariance.columns)
    np.testing.assert_array_equal(coef, table["estimate"])
    np.testing.assert_array_equal(bounds, table[["lower", "upper"]])
    np.testing.assert_allclose(np.diag(covariance), table["se"] ** 2)
    assert np.linalg.eigvalsh(covariance / np.outer(table["se"], table["se"])).min() > -1e-10


def test_an_interval_excludes_zero_exactly_when_p_is_below_its_level(fit):
    for row in (len(fit.coef()) - 1, len(fit.coef()) - 2):
        p = fit.tidy(plain=False)["p"].iloc[row]
        assert fit.confint(1 - p, plain=False).iloc[row].abs().min() == pytest.approx(
            0, abs=1e-6 * fit.tidy(plain=False)["se"].iloc[row]
        )


def test_draws_have_the_names_and_the_covariance_of_the_estimates(fit):
    assert isinstance(fit, Fit)
    assert len(fit.draws().to_frame()) == 2000
    assert repr(fit.draws()).startswith("2,000 draws of the ")
    draws = fit.draws(20_000, seed=2).to_frame()[fit.coef().index]
    shared = draws.columns[~draws.columns.str.match(r"[ab]\[")]
    se = np.sqrt(np.diag(fit.vcov(plain=False).loc[shared, shared]))
    np.testing.assert_allclose((draws[shared].mean() - fit.coef()[shared]) / se, 0, atol=0.1)
    np.testing.assert_allclose(
        draws[shared].corr(), fit.vcov(plain=False).loc[shared, shared] / np.outer(se, se), atol=0.05
    )
    np.testing.assert_array_equal(draws[f"b[{fit.stocks[2]}]"], fit.draws(20_000, seed=2).b[:, 2])


def test_alphas_terms_are_shown_from_the_regression_of_years_with_a_trend(alpha):
    effects = alpha.year_effects()
    years = effects["brood_year"].to_numpy()
    design = np.column_stack([np.ones(len(years)), years - 1970, effects[list(alpha.terms)]])
    expected = fit_ar1(effects["mortality"].to_numpy(), design, years).summary(-1, 0.975)
    row = alpha.tidy(plain=False).set_index("term").loc["releases"]
    assert list(row[INFERENCE]) == pytest.approx([expected[name] for name in INFERENCE], rel=1e-6, abs=0)
    assert row["inference"] == "shared years"
    printed = [f"{expected[name]:.4g}" for name in INFERENCE]
    (line,) = (line for line in alpha.summary().splitlines() if line.split()[:1] == ["releases"])
    assert line.split()[1:6] == printed
    plain = f"{alpha.coef(plain=True)['releases']:.4g}"
    assert plain not in alpha.summary() + alpha._repr_html_()
    assert all(f"<td>{value}</td>" in alpha._repr_html_() for value in printed)
    assert plain in alpha.summary(plain=True)
    assert "Do not conclude from it" in alpha.summary(plain=True)
    panel = next(ax for ax in alpha.plot().axes if ax.get_title().startswith("releases"))
    drawn = {line.get_label(): list(line.get_xdata()) for line in panel.lines}
    assert (drawn["estimate"], drawn["interval"]) == ([row["estimate"]], [row["lower"], row["upper"]])


def test_without_a_hatchery_effect_one_interval_in_twenty_excludes_zero():
    runs, excluded = 200, []
    for seed in range(runs):
        basin = lc.simulate_basin(seed=seed, downriver=1, mu_from=1952)
        fading = basin.broods.recruits * np.exp(-0.02 * (basin.broods.brood_year - 1952))
        fit = lc.fit_alpha(basin.broods.assign(recruits=fading), basin.passage, releases=True, climate=False)
        excluded.append(fit.confint().loc["releases"].prod() > 0)
    least, most = stats.binom.interval(0.99, runs, 0.05)
    assert least <= sum(excluded) <= most
    assert fit.confint(plain=True).loc["releases", "lower"] > 0  # the trend does mislead least squares


def test_mu_is_covered_where_upriver_stocks_share_shocks():
    covered = np.zeros(2)
    for seed in range(60):
        basin = lc.simulate_basin(seed=seed, shared_sd=0.6)
        fit, truth = lc.fit_delta(basin.broods, mu_from=1970), basin.truth["mu"].to_numpy()[-21:]
        for i, plain in enumerate((False, True)):
            lower, upper = fit.confint(plain=plain).filter(like="mu[", axis=0).to_numpy().T
            covered[i] += ((lower < truth) & (truth < upper)).mean() / 60
    assert covered[0] == pytest.approx(0.95, abs=0.03)
    assert covered[1] < covered[0]


def test_deltas_intervals_are_those_of_total_mortality_and_of_its_plot(delta):
    fit = delta.refit(dam_mortality="none")
    bounds = fit.confint().filter(like="mu[", axis=0)
    np.testing.assert_allclose(bounds, fit.mortality()[["lower", "upper"]][-21:])
    assert (bounds["upper"] > fit.confint(plain=True)["upper"][bounds.index]).all()
    band = fit.plot().axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((bounds["lower"].min(), bounds["upper"].max()))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [("stock == 'Simulated upriver 1'", "overlap too little"), ("brood_year > 1984", "too few to test")],
)
def test_alpha_gives_no_interval_where_it_cannot_allow_for_shared_years(basin, rows, reason):
    fit = lc.fit_alpha(basin.broods.query(rows), basin.passage, releases=True)
    with pytest.warns(lc.LifecycleWarning, match=reason):
        assert fit.confint().loc[list(fit.terms)].isna().all(axis=None)
    with pytest.warns(lc.LifecycleWarning, match=reason):
        assert np.isnan(fit.vcov().loc["releases", "releases"])
    row = fit.tidy(plain=False).set_index("term").loc["releases"]
    assert row[INFERENCE[1:]].isna().all()
    assert row["inference"] == "not estimable"
    assert reason in fit.summary()
    assert fit.confint(plain=True).notna().all(axis=None)
    assert any("no interval" in ax.get_title() for ax in fit.plot().axes)


def test_delta_says_when_shared_shocks_matter_and_cannot_be_measured(delta, recwarn):
    absorbed = delta.refit(mu_from=1952, shared_a=True)
    pd.testing.assert_frame_equal(absorbed.confint(), absorbed.confint(plain=True))
    assert not recwarn
    one_baseline_year = delta.refit(mu_from=1953)
    with pytest.warns(lc.LifecycleWarning, match="plain least squares and may be too small"):
        one_baseline_year.confint()
    assert set(one_baseline_year.tidy(plain=False)["inference"]) == {"least squares"}
    assert "may be too small" in one_baseline_year.summary()


def test_the_mark_of_simulated_data_reaches_everything(basin, fit, tmp_path):
    lc.save_fit(fit, tmp_path / "fit.json")
    lc.save_draws(fit.draws(5), tmp_path / "draws.npz")
    assert lc.load_fit(tmp_path / "fit.json").simulated
    assert lc.load_draws(tmp_path / "draws.npz").simulated
    assert fit.refit(fit.data).simulated
    assert SIMULATED in fit.summary()
    for kind in ("effects", "spawner-recruit", "residuals"):
        assert "SIMULATED DATA" in [text.get_text() for text in fit.plot(kind).texts]
    with pytest.raises(lc.InputError, match="Did you mean 'residuals'"):
        fit.plot("residual")


def test_unmarked_data_are_not_called_simulated(basin, delta, alpha):
    broods = basin.broods.drop(columns="simulated")
    assert not delta.refit(broods).draws(5).simulated
    assert alpha.refit(broods).simulated  # by its passage table
    assert SIMULATED not in alpha.refit(broods, passage=basin.passage.drop(columns="simulated")).summary()


def test_tidy_stays_plain_and_says_when_that_misleads():
    basin = lc.simulate_basin(seed=2, shared_sd=0.5)
    for fit in (lc.fit_delta(basin.broods, mu_from=1970), lc.fit_alpha(basin.broods, basin.passage, releases=True)):
        with pytest.warns(lc.LifecycleWarning, match="overstates the evidence"):
            pd.testing.assert_frame_equal(fit.tidy(), fit.tidy(plain=True))
        pd.testing.assert_frame_equal(fit.confint(), fit.confint(plain=False))


@pytest.mark.filterwarnings("error")
def test_a_delta_fit_without_shared_variation_is_plain_least_squares():
    fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    assert fit.shared_variation().p > 0.05
    np.testing.assert_array_equal(fit.confint(), fit.tidy()[["lower", "upper"]][:-1])
    assert not fit.confint().equals(fit.confint(plain=False))
