import numpy as np
import pytest

import lifecycle as lc
from lifecycle.fish.mortality import GROUPS, mortality_draws, split_mortality


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=7, hatchery_effect=0.05)


@pytest.fixture(scope="module")
def fit(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


def test_a_test_of_simulated_extra_mortality_is_marked(basin, fit):
    real = lc.fit_delta(basin.broods.drop(columns="simulated"), mu_from=1970), basin.passage.drop(columns="simulated")
    for inputs, simulated in (((fit, real[1]), True), ((real[0], basin.passage), True), (real, False)):
        extra = lc.extra_mortality(*inputs).query("not baseline")
        test = lc.association(extra.assign(x=np.sin(extra["brood_year"])), "x", "total")
        assert ("Simulated data" in test._repr_html_()) is simulated


def test_the_equations_by_hand(basin, fit):
    row = lc.extra_mortality(fit, basin.passage).set_index("brood_year").loc[1985]
    passage = basin.passage.set_index("migration_year").loc[1987]
    factor = passage.d * passage.transported + 1 - passage.transported
    m = fit.coef()["mu[upriver, 1985]"] + 4 * fit.coef()["X"]
    survival = np.exp(-m) / (passage.direct_survival * factor)
    assert list(row[list(GROUPS)]) == pytest.approx([1 - survival, 1 - passage.d * survival, 1 - survival * factor])


def test_the_memos_table_follows_from_its_totals(root):
    table = lc.read_table(root / "analyses/path_hatchery/path_table1.csv").set_index("brood_year").loc[1980:]
    passage = lc.read_table(root / "passage_inputs/crisp.csv").set_index("brood_year").loc[1980:]
    groups = split_mortality(1 - table["crisp_total"], passage["transported"], 0.633)
    np.testing.assert_allclose(groups["inriver"], table["crisp_inriver"], atol=0.002)
    np.testing.assert_allclose(groups["transported"], table["crisp_transported"], atol=0.002)


def test_truth_is_recovered_unclipped_and_transported_is_blank_without_transport():
    basin = lc.simulate_basin(seed=1, sigma=0)
    extra = lc.extra_mortality(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    np.testing.assert_allclose(extra[list(GROUPS)], basin.truth[list(GROUPS)], atol=1e-8)
    assert extra["inriver"].min() < 0
    assert extra["transported"].isna().equals(basin.passage["transported"] == 0)


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(60):
        basin = lc.simulate_basin(seed=seed)
        extra = lc.extra_mortality(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
        covered.append(basin.truth["total"].between(extra["total_lower"], extra["total_upper"])[-21:].mean())
    assert 0.92 <= np.mean(covered) <= 0.98


def test_draws_agree_with_the_intervals_and_doubt_widens_them(basin, fit):
    def bounds(table):
        return -np.log1p(-table[["inriver_lower", "inriver_upper"]].to_numpy()[-15:])

    exact = mortality_draws(fit, basin.passage, 20_000, seed=1)
    np.testing.assert_allclose(bounds(exact.summary()), bounds(lc.extra_mortality(fit, basin.passage)), atol=0.04)
    doubt_d = mortality_draws(fit, basin.passage, 20_000, seed=1, d_cv=0.5)
    np.testing.assert_array_equal(doubt_d.total, exact.total)
    assert (np.diff(bounds(doubt_d.summary())) > np.diff(bounds(exact.summary()))).all()
    for by_year in (False, True):
        doubt_m = mortality_draws(fit, basin.passage, 20_000, seed=1, passage_cv=0.3, by_year=by_year)
        shift = np.log1p(-doubt_m.total) - np.log1p(-exact.total)
        assert np.corrcoef(shift[:, -1], shift[:, -2])[0, 1] == pytest.approx(1 - by_year, abs=0.03)


def test_stocks_that_pass_different_dams_get_their_own_rows(basin):
    fewer = basin.broods.stock == "Simulated upriver 7"
    fit = lc.fit_delta(basin.broods.assign(dams=basin.broods.dams - fewer), mu_from=1970)
    m = lc.extra_mortality(fit, basin.passage).pivot(index="brood_year", columns="stock", values="m")
    np.testing.assert_allclose(m["Simulated upriver 1"] - m["Simulated upriver 7"], fit.coef()["X"])


def test_missing_years_are_named(basin, fit):
    with pytest.warns(lc.LifecycleWarning, match="1952-1956"):
        assert len(lc.extra_mortality(fit, basin.passage.iloc[5:])) == 34
    with pytest.raises(lc.InputError, match="do not overlap"):
        lc.extra_mortality(fit, basin.passage.assign(migration_year=basin.passage.migration_year + 50))


@pytest.mark.parametrize("cv", [0.1, 0.5])
def test_doubt_is_a_lognormal_factor_with_median_1_and_the_stated_cv(basin, fit, cv):
    exact = mortality_draws(fit, basin.passage, 5000, seed=1)
    doubted = mortality_draws(fit, basin.passage, 5000, seed=1, d_cv=cv)
    passage = lc.passage_table(basin.passage).iloc[-1]
    d = (1 - doubted.transported[:, -1]) / (1 - doubted.inriver[:, -1])
    doubted = mortality_draws(fit, basin.passage, 5000, seed=1, passage_cv=cv)
    direct = passage.direct_mortality + np.log((1 - doubted.total[:, -1]) / (1 - exact.total[:, -1]))
    for factor in (d / passage.d, direct / passage.direct_mortality):
        assert np.median(factor) == pytest.approx(1, abs=0.06 * cv)
        assert factor.std() / factor.mean() == pytest.approx(cv, rel=0.06)


def test_draws_name_missing_years_and_an_option_that_does_nothing(basin, fit):
    with pytest.warns(lc.LifecycleWarning, match="1952-1956"):
        mortality_draws(fit, basin.passage.iloc[5:], 10, seed=1)
    with pytest.warns(lc.LifecycleWarning, match="by_year does nothing"):
        mortality_draws(fit, basin.passage, 10, seed=1, by_year=True)


def test_only_a_delta_fit_has_extra_mortality(basin):
    with pytest.raises(lc.InputError, match="by_year"):
        lc.extra_mortality(lc.fit_alpha(basin.broods, basin.passage), basin.passage)
    with pytest.raises(lc.InputError, match="not DataFrame"):
        lc.mortality_draws(basin.broods, basin.passage, seed=1)


def test_the_plot_has_a_line_for_each_region_and_says_what_is_simulated(basin):
    region = basin.broods.region.mask(basin.broods.stock == "Simulated upriver 1", "Methow")
    fit = lc.fit_delta(basin.broods.assign(region=region).drop(columns="simulated"), mu_from=1970)
    draws = mortality_draws(fit, basin.passage, 50, seed=1)
    figure = draws.plot()
    legend, by_colour = figure.legends[0], {line.get_color(): line.get_ydata() for line in figure.axes[0].lines}
    lines = {
        text.get_text(): by_colour[key.get_color()] for text, key in zip(legend.texts, legend.get_lines(), strict=True)
    }
    for name, rows in draws.summary().groupby("region"):
        np.testing.assert_allclose(lines[name], -np.log1p(-rows["total"]))
    real = mortality_draws(fit, basin.passage.drop(columns="simulated"), 50, seed=1).plot()
    assert ["SIMULATED DATA" in [text.get_text() for text in one.texts] for one in (figure, real)] == [True, False]
