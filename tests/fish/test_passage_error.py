"""A passage table's errors reach what is computed from it."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.fish.passage_error import draw_passage, error_columns, log_errors, with_exact_d


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1, sigma=0.1)


@pytest.fixture(scope="module")
def fit(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


@pytest.fixture(scope="module")
def tags():
    return lc.fit_tags(lc.simulate_tags(seed=1, years=(1954, 1992), smolts=500, inriver_survival_cv=0.08))


def exact(passage):
    return passage.drop(columns=error_columns(passage))


def reach(table, group):
    """Half an interval's width, on the log scale of survival."""
    return np.log((1 - table[f"{group}_lower"]) / (1 - table[f"{group}_upper"])).to_numpy() / 2


def test_draws_of_d_have_the_fit_s_intervals_and_share_the_pooled_error(tags):
    drawn, table = draw_passage(tags.passage(), 20_000, 1), tags.by_year()
    bounds = table[["d_shrunken_lower", "d_shrunken_upper"]].to_numpy().T
    assert np.quantile(drawn["d"], [0.025, 0.975], axis=0) == pytest.approx(bounds, rel=0.04)
    # Pooled D is the mean of the years, plus the error of taking these years for all.
    pooled = tags.draws(20_000)
    expected = np.log(pooled["d"]).var() - (pooled["sd_ln_d"] ** 2).mean() / 39
    assert np.log(drawn["d"]).mean(axis=1).var() == pytest.approx(expected, rel=0.15)
    assert drawn["inriver_survival"].std(axis=0) == pytest.approx(0.08 * table["inriver_survival"], rel=0.04)
    barged = drawn["direct_survival"] * drawn["transported"]
    assert barged[7] == pytest.approx(0.98 * table["share_barged"])


def test_with_exact_counts_d_moves_in_step_with_v():
    counts = lc.simulate_tags(seed=1, smolts=10**7, sd_ln_d=1.0)
    passage = lc.fit_tags(counts, inriver_survival_cv=0.05).passage()
    assert passage["d_error_with_v"].tolist() == pytest.approx([0.05] * 25, rel=0.02)
    assert log_errors(passage)["transported"].max() < 0.05 / 3  # D / V is the TIR, which is known


def test_intervals_widen_by_the_closed_form(fit):
    given = pd.DataFrame({"brood_year": range(1952, 1991), "direct_survival": 0.6, "transported": 0.5, "d": 0.6})
    before, after = (lc.extra_mortality(fit, table) for table in (given, given.assign(d_error=0.2)))
    barged = 0.3 / 0.8  # D P / (D P + 1 - P)
    for group, sd in (("inriver", 0.2 * barged), ("transported", 0.2 * (1 - barged)), ("total", 0)):
        assert reach(after, group) == pytest.approx(np.hypot(reach(before, group), 1.959964 * sd))
        assert after[group].tolist() == before[group].tolist()


def test_draws_of_extra_mortality_agree_with_its_intervals(fit, tags):
    table, drawn = lc.extra_mortality(fit, tags.passage()), lc.mortality_draws(fit, tags.passage(), 10_000, seed=1)
    narrow = lc.extra_mortality(fit, exact(tags.passage()))
    for group in ("inriver", "transported", "total"):
        assert reach(drawn.summary(), group) == pytest.approx(reach(table, group), rel=0.06)
        assert (reach(table, group) > reach(narrow, group)).all()
    assert reach(table, "inriver").mean() > 1.5 * reach(narrow, "inriver").mean()


def test_the_errors_survive_a_file_and_a_saved_fit(basin, tags, tmp_path):
    passage = tags.passage()
    passage.to_csv(tmp_path / "passage.csv", index=False)
    lc.save_fit(lc.fit_alpha(basin.broods, passage), tmp_path / "fit.json")
    for again in (lc.read_passage(tmp_path / "passage.csv"), lc.load_fit(tmp_path / "fit.json").passage):
        pd.testing.assert_frame_equal(again[error_columns(passage)], passage[error_columns(passage)])


def test_a_tag_fit_s_other_forms_point_to_its_passage(fit):
    tags = lc.fit_tags(lc.simulate_tags(seed=1))
    with pytest.raises(lc.InputError, match=r"Give its passage\(\)"):
        lc.extra_mortality(fit, tags)
    with pytest.warns(lc.LifecycleWarning, match="each year's own"):
        lc.passage_table(tags.by_year())
    sparse = lc.fit_tags(lc.simulate_tags(seed=1, smolts=300))
    with pytest.raises(lc.InputError, match=r"too few adults for one in .* use tag_passage_model\.csv"):
        lc.passage_table(sparse.by_year())


def test_an_assumed_d_has_no_error_but_v_keeps_its_own(tags):
    assert error_columns(lc.passage_table(with_exact_d(tags.passage(), 0.5))) == ["inriver_survival_se"]


YEAR = pd.DataFrame({"migration_year": [2015], "share_barged": 0.156, "d": 0.6})


@pytest.mark.parametrize(
    "given",
    [
        {"inriver_survival": 0.47},
        {"direct_survival": 0.54956},
        {"system_survival": 0.98 * 0.156 * 0.6 + 0.844 * 0.47},
        {"inriver_survival": 0.47, "direct_survival": 0.54956, "transported": 0.278186},
    ],
)
def test_the_share_barged_at_the_top_dam_gives_p(given):
    found = lc.passage_table(YEAR.assign(**given))
    assert found.loc[0, ["direct_survival", "transported"]].tolist() == pytest.approx([0.54956, 0.278186], abs=1e-6)
    pd.testing.assert_frame_equal(lc.passage_table(found), found)


def test_one_share_taken_for_the_other_is_noticed():
    unnamed = YEAR.drop(columns="share_barged").assign(inriver_survival=0.47, direct_survival=0.55)
    with pytest.warns(lc.LifecycleWarning, match="call it share_barged"):
        lc.passage_table(unnamed.assign(transported=0.156))
    lc.passage_table(unnamed.assign(transported=0.278))
    with pytest.raises(lc.InputError, match="call it transported"):
        lc.passage_table(YEAR.assign(share_barged=0.278, inriver_survival=0.47, direct_survival=0.55))
    with pytest.warns(lc.LifecycleWarning, match="drop it if it is counted at the top dam"):
        lc.passage_table(YEAR.assign(inriver_survival=0.47, transported=0.156))
    with pytest.raises(lc.InputError, match="inriver_survival_se in migration_year 2015 is too large"):
        lc.passage_table(YEAR.assign(direct_survival=0.55, inriver_survival_se=0.1))


def test_the_slope_s_uncertainty_holds_that_of_d(fit):
    from lifecycle.hypotheses.series import DrawSettings, MortalitySeries

    releases = pd.Series(np.random.default_rng(1).uniform(0, 4, 39), range(1952, 1991))
    given = pd.DataFrame({"brood_year": releases.index, "direct_survival": 0.9, "transported": 1.0, "d": 1.0})

    def parameter_sd(passage):
        slopes, _ = MortalitySeries(fit, passage).slope_uncertainty(releases, None, DrawSettings(), 1)
        rows = slopes.query("uncertainty == 'parameter'").set_index("group")
        return (rows["upper"] - rows["lower"]) / 3.92

    before, after = parameter_sd(given), parameter_sd(given.assign(d_error_shared_1=0.03 * releases.to_numpy()))
    survival = 1 - lc.extra_mortality(fit, given).query("not baseline")["inriver"].mean()
    assert np.sqrt(after**2 - before**2)["inriver"] == pytest.approx(0.03 * survival, rel=0.25)
    assert after["total"] == pytest.approx(before["total"])  # D only divides it between the groups


def test_alpha_takes_up_the_mortality_that_a_draw_of_passage_gives_away(basin):
    releases = np.random.default_rng(1).uniform(0, 4, 39)
    given = pd.DataFrame({"brood_year": range(1952, 1991), "direct_survival": 0.9, "transported": 1.0, "d": 1.0})
    passage = lc.passage_table(given.assign(releases=releases, d_error_shared_1=0.1 * releases))
    after, before = (
        lc.fit_alpha(basin.broods, table, releases=True).draws(50, seed=4).coefficients["releases"]
        for table in (passage, exact(passage))
    )
    assert after - before == pytest.approx(np.log(draw_passage(passage, 50, 4)["d"][:, 0]) / releases[0])
