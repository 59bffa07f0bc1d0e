import pickle

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import hypotheses as h
from lifecycle.hypotheses.comparison import FREE_YEARS, variants
from lifecycle.hypotheses.series import distinct_places


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=8, upriver=3, downriver=2, hatchery_effect=0.05)


@pytest.fixture(scope="module")
def releases(basin):
    return lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6


@pytest.fixture(scope="module")
def delta(basin):
    return h.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)


@pytest.fixture(scope="module")
def alpha(basin):
    return h.MortalitySeries(lc.fit_alpha(basin.broods, basin.passage, step_from=1970))


@pytest.fixture
def published(memo):
    series = h.MortalitySeries(memo.rename(columns=lambda name: name.removeprefix("crisp_")))
    return series, memo.set_index("brood_year")["releases"]


def estimated(fit, passage, releases):
    return lc.extra_mortality(fit, passage).assign(releases=releases.to_numpy()).query("brood_year >= 1970")


def test_only_estimated_years_are_tested(basin, releases, delta):
    assert delta.test(releases)["n"] == 21
    with pytest.raises(lc.InputError, match="do not overlap"):
        delta.test(releases, (1952, 1969))
    with pytest.raises(lc.InputError, match="no yearly mortality"):
        h.MortalitySeries(delta.source.refit(mu_from=None, mu_periods=[(1970, 1990)]))
    whole = lc.extra_mortality(delta.source, basin.passage).assign(releases=releases.to_numpy())
    assert "1952-1969 are baseline years" in lc.correlate(whole, "releases", "total").warnings[0]


def test_rounding_error_is_not_tested(releases):
    basin = lc.simulate_basin(seed=1, sigma=0)
    mu = basin.broods.brood_year.map(basin.truth.set_index("brood_year")["mu"]) * (basin.broods.region == "upriver")
    broods = basin.broods.assign(recruits=basin.broods.recruits * np.exp(mu + basin.x * basin.broods.dams))
    with pytest.raises(lc.InputError, match="constant"):
        h.MortalitySeries(lc.fit_delta(broods, mu_from=1970, dam_mortality="none")).test(releases)


def test_a_series_keeps_its_dams_when_the_odd_stock_is_left_out(basin, releases):
    odd = basin.broods.stock == "Simulated upriver 3"
    fit = lc.fit_delta(basin.broods.assign(dams=basin.broods.dams - odd), mu_from=1970)
    assert distinct_places(fit) == ["Simulated upriver 1", "Simulated upriver 3"]
    usual, alone = (h.influence(h.MortalitySeries(fit, region=p), releases, by="stock") for p in distinct_places(fit))
    assert usual["slope"].notna().all()
    assert list(alone.loc[alone["slope"].isna(), "left_out"]) == ["Simulated upriver 3"]


def test_a_short_stock_does_not_void_the_alpha_test(basin, releases):
    broods = basin.broods[(basin.broods.stock != "Simulated upriver 1") | (basin.broods.brood_year < 1977)]
    with pytest.warns(lc.LifecycleWarning, match="leaves out Simulated upriver 1"):
        assert h.MortalitySeries(lc.fit_alpha(broods, basin.passage)).test(releases, (1975, 1990))["n"] == 16


def test_the_only_stock_cannot_be_left_out(basin, releases):
    fit = lc.fit_alpha(basin.broods[basin.broods.stock == "Simulated upriver 1"], basin.passage)
    assert "no broods are left" in h.influence(h.MortalitySeries(fit), releases, by="stock")["note"].iloc[-1]


def test_the_grid_holds_every_choice_and_the_memos_values(published):
    series, releases = published
    grid = h.robustness_grid({("PATH", "CRiSP"): series}, releases, windows=[(1952, 1990), (1988, 1990)])
    assert len(grid) == 3 * 2 * 2 * 3 * 3
    memo_rows = grid.query("group == 'total' and window == '1952-1990' and transform == 'levels' and lag == 0")
    assert list(memo_rows["r"].round(3)) == [0.714, 0.144]
    short = grid[grid["window"] == "1988-1990"]
    assert short["p_holm"].isna().all()
    assert short["note"].str.contains("a test needs at least").all()
    assert grid["p_holm"].min() == pytest.approx(min(1, grid["p_adjusted"].min() * grid["r"].count()))


def test_influence_is_a_real_refit(basin, releases, delta, alpha):
    rest = basin.broods[basin.broods.stock != "Simulated upriver 2"]
    extra = estimated(lc.fit_delta(rest, mu_from=1970), basin.passage, releases)
    line = lc.regress(extra, "releases", "total", detrend=True)
    row = h.influence(delta, releases, by="stock").set_index("left_out").loc["Simulated upriver 2"]
    assert (row["slope"], row["p"], row["mean_mortality"]) == pytest.approx(
        (line.slope, line.p_adjusted, extra.total.mean())
    )

    fit = lc.fit_alpha(basin.broods[basin.broods.brood_year != 1980], basin.passage, step_from=1970, releases=True)
    row = h.influence(alpha, releases, by="year").set_index("left_out").loc["1980"]
    assert (row["n"], row["p"]) == pytest.approx((38, fit.release_test()["p"].iloc[-1]))


def test_losing_a_control_stock_is_explained(releases):
    broods = lc.simulate_basin(seed=8, upriver=2, downriver=3).broods
    partial = broods.stock.isin(["Simulated downriver 1", "Simulated downriver 3"])
    broods = broods[~partial | broods.brood_year.between(1975, 1987)]
    series = h.MortalitySeries(lc.fit_delta(broods, mu_from=1970, dam_mortality="none"))
    row = h.influence(series, releases, by="stock").set_index("left_out").loc["Simulated downriver 2"]
    assert pd.isna(row["slope"])
    assert "level of mu is confounded" in row["note"]
    shared = h.MortalitySeries(series.source.refit(shared_a=True))
    row = h.influence(shared, releases, by="stock").set_index("left_out").loc["Simulated downriver 2"]
    assert row["n"] == 13
    assert "1952-1974 and 1988-1990 then have no downriver stock" in row["note"]


def test_d_sensitivity_equals_rerunning_with_that_d(basin, releases, delta, alpha, published):
    extra = estimated(delta.source, basin.passage.assign(d=0.3), releases)
    for row in h.d_sensitivity(delta, releases, [0.3]).itertuples():
        assert row.slope == pytest.approx(lc.regress(extra, "releases", row.group, detrend=True).slope)
    refit = h.MortalitySeries(lc.fit_alpha(basin.broods, basin.passage.assign(d=0.3), step_from=1970))
    assert h.d_sensitivity(alpha, releases, [0.3])["slope"].item() == pytest.approx(refit.test(releases)["slope"])
    series, memo_releases = published
    at_one = h.d_sensitivity(series, memo_releases, [1.0]).set_index("group")
    assert at_one.loc["inriver", "slope"] == pytest.approx(series.test(memo_releases)["slope"])


def test_spawner_error_spreads_the_slope(releases, delta):
    table = h.spawner_error_sensitivity(delta, releases, [0.05, 0.5], seed=1, runs=20)
    assert table["slope"][0] == pytest.approx(delta.test(releases)["slope"])
    assert (table["slope_high"] - table["slope_low"]).is_monotonic_increasing
    assert table["b_ratio"][0] == 1 != table["b_ratio"][2]


def test_residuals_are_never_taken_from_a_fit_that_holds_releases(releases, alpha):
    holding = h.MortalitySeries(alpha.source.refit(releases=True))
    pd.testing.assert_frame_equal(holding.beside(releases), alpha.beside(releases))


def test_only_fits_to_the_same_rows_are_ranked(delta, alpha):
    table = h.compare_fits({"as fitted": delta.source, **variants(delta.source)}).set_index("variant")
    assert len(table) == 4
    assert table["aicc_weight"].sum() == pytest.approx(1)
    ratio = table["aicc_weight"].iloc[1] / table["aicc_weight"].iloc[0]
    assert ratio == pytest.approx(np.exp(-table["delta_aicc"].iloc[1] / 2))
    assert h.compare_fits({"alpha": alpha.source}, free_years=True)["variant"].isin([FREE_YEARS]).any()
    for other in (alpha.source, delta.source.refit(years=(1953, 1990))):
        with pytest.raises(lc.InputError, match="different rows"):
            h.compare_fits({"one": delta.source, "other": other})


def test_simulated_coverage_of_a_sound_fit_is_near_nominal(delta):
    row = h.interval_coverage(delta.source, seed=1, runs=100).iloc[0]
    assert 0.92 <= row["coverage"] <= 0.98


def test_percentages_are_not_taken_for_shares(memo):
    series = h.MortalitySeries(memo.assign(total=memo.crisp_total * 100))
    with pytest.raises(lc.InputError, match=r"above 1.*0\.85"):
        series.test(memo.set_index("brood_year")["releases"])


def test_options_that_a_series_cannot_use_are_not_ignored(basin, alpha, published):
    with pytest.raises(lc.InputError, match="one series for all its stocks"):
        h.MortalitySeries(alpha.source, region="upriver")
    with pytest.raises(lc.InputError, match="only the rows of one"):
        h.MortalitySeries(published[0].source, region="upriver")
    with pytest.warns(lc.LifecycleWarning, match="keeps the passage table"):
        h.MortalitySeries(alpha.source, basin.passage)
    with pytest.raises(lc.InputError, match="source is a str"):
        h.MortalitySeries("delta")


@pytest.mark.parametrize("years", [(1970, 1980, 1990), (1990, 1970), (1970,), "1970-1990", (1970.5, 1990)])
def test_only_a_first_and_a_last_year_make_a_window(releases, delta, alpha, memo, years):
    for call in (
        lambda: delta.test(releases, years),
        lambda: alpha.test(releases, years),
        lambda: h.robustness_grid({("a", "b"): delta}, releases, windows=[years]),
        lambda: lc.correlate(memo, "releases", "crisp_total", years=years),
    ):
        with pytest.raises(lc.InputError, match="the first year and the last"):
            call()


def test_a_series_survives_pickling(releases, delta):
    assert pickle.loads(pickle.dumps(delta)).test(releases) == delta.test(releases)
