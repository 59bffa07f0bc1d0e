"""Tag tables as analysts have them: in percent, with a survival above 1, or with no survival at all."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc


@pytest.fixture(scope="module")
def cases(root):
    return root / "tests/cases"


def test_low_sars_in_percent_are_believed_when_stated_and_doubted_when_not(cases, tmp_path, well_laid_out):
    folder = cases / "sar-percent-low"
    stated = lc.run_study(folder / "with_percent.toml", tmp_path / "stated")
    assert "96% lower" in well_laid_out(tmp_path / "stated")
    assert stated["sars"].query("stock == 'U'")["sar"].iloc[0] == pytest.approx(0.00063)
    assert any(
        "If they are percentages, set `percent`" in text for text in lc.check_study(folder / "study.toml").cautions
    )
    lc.run_study(folder / "study.toml", tmp_path / "unstated")
    assert "Some checks of the fit call for care." in well_laid_out(tmp_path / "unstated")


@pytest.mark.filterwarnings("error")
def test_proportions_that_are_stated_get_no_warning(cases):
    up, down = (pd.read_csv(cases / f"sar-percent-low/{name}.csv") for name in ("up", "down"))
    assert lc.contrast_sars(lc.sar_series(up, percent=False), down).sanity()["ok"].all()


@pytest.mark.parametrize(
    ("sar", "percent", "words"),
    [(0.1, None, "was read as proportions"), (0.3, False, "taken as stated"), (0.02, True, "taken as stated")],
)
def test_an_unlikely_sar_is_named_and_used(sar, percent, words):
    table = pd.DataFrame({"migration_year": range(2001, 2006), "smolts": 10_000, "sar": sar})
    with pytest.warns(lc.LifecycleWarning, match=words):
        series = lc.sar_series(table, percent=percent)
    assert series.by_year()["sar"].tolist() == pytest.approx([sar / 100 if percent else sar] * 5)


@pytest.mark.parametrize("survival", [1.03, 0.97])
def test_a_survival_near_1_with_a_wide_error_is_an_ordinary_estimate(cases, survival, recwarn):
    counts = pd.read_csv(cases / "survival-above-one/tags.csv").replace({1.03: survival})
    fit = lc.fit_tags(counts, returns_through=2015)
    assert any("above 1 in 2004" in str(warning.message) for warning in recwarn) == (survival > 1)
    year = fit.by_year().set_index("migration_year").loc[2004]
    assert year["d"] == pytest.approx((53 / 6000) / (94 / 8000) * survival / 0.98)
    assert np.log(year["d_upper"] / year["d"]) > 1.96 * 0.21 / survival
    passage = fit.passage().set_index("migration_year").loc[2004]
    assert passage["direct_survival"] == pytest.approx(0.98 * 0.4 + 0.6 * min(survival, 1))
    assert "In 2004, in-river survival is too near 1" in fit.summary()


def test_without_survival_there_are_sars_and_tir(cases, cli, tmp_path, well_laid_out):
    done = cli("tags", cases / "tir-without-survival/tags.csv", "--returns-through", 2015, "--out", tmp_path)
    assert done.exit_code == 0
    yearly = pd.read_csv(tmp_path / "tables/tag_passage.csv").set_index("migration_year")
    assert yearly.loc[2001, "tir"] == pytest.approx(1.6)
    assert yearly[["d", "d_shrunken", "direct_survival"]].isna().all(axis=None)
    assert pd.read_csv(tmp_path / "tables/tag_summary.csv")["term"].tolist() == ["tir", "sd_ln_tir"]
    assert "Once below the dams" not in well_laid_out(tmp_path)


def test_pooled_tir_is_pooled_d_where_the_survivals_cancel():
    counts = lc.simulate_tags(seed=1)
    tir = lc.fit_tags(counts.drop(columns="inriver_survival"), d_periods=[(1994, 2005), (2006, 2018)])
    d = lc.fit_tags(counts.assign(inriver_survival=0.98), d_periods=[(1994, 2005), (2006, 2018)])
    np.testing.assert_allclose(tir.confint(), d.confint())
    assert "no D" in tir.summary()
    with pytest.raises(lc.InputError, match="has no inriver_survival, so it gives no passage model"):
        tir.passage()


def test_d_needs_no_share_barged_and_a_blank_column_is_an_absent_one():
    counts = lc.simulate_tags(seed=1)
    for without in (counts.drop(columns="share_barged"), counts.assign(share_barged=np.nan)):
        fit = lc.fit_tags(without)
        pd.testing.assert_frame_equal(fit.tidy(), lc.fit_tags(counts).tidy())
        assert "Without share_barged there is no direct survival" in fit.summary()
