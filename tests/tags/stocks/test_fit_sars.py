import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

CONDITIONS = ["travel_time", "powerhouses"]
FAR, NEAR = "River 1 Chinook", "River 3 Chinook"


@pytest.fixture(scope="module")
def table():
    return lc.simulate_sars(seed=1, rivers=3, years=(2001, 2014))


def fitted(table, conditions=CONDITIONS, **options):
    return lc.fit_sars(table, conditions, **{"returns_through": 2030, **options})


@pytest.fixture(scope="module")
def fit(table):
    return fitted(table)


def slopes(fit):
    return fit.tidy().dropna()[["estimate", "lower", "upper", "p"]].to_numpy(copy=True)


def test_it_recovers_the_slopes_their_direct_parts_and_a_gap_that_is_all_conditions():
    fit = fitted(lc.simulate_sars(seed=2, rivers=8, years=(1981, 2020)))
    found = fit.direct_and_delayed()
    truth = [-0.1, -0.02, -0.08, -0.15, -0.1, -0.05]
    assert (np.abs(found["estimate"] - truth) < 3 * found["se"]).all()
    assert found["se"][0] < 0.02
    gaps = fit.gaps()
    assert ((gaps["left_over_lower"] < 0) & (gaps["left_over_upper"] > 0)).mean() > 0.8


def test_row_order_names_and_units_do_not_matter(table, fit):
    other = table.sample(frac=1, random_state=0).replace({FAR: "Zed", "River 1": "Z", "Chinook": "x"})
    other = other.assign(travel_time=24e5 * other["travel_time"] + 1e9, migration_year=other["migration_year"] - 30)
    again = slopes(fitted(other))
    again[0, :3] *= 24e5
    np.testing.assert_allclose(again, slopes(fit), rtol=1e-4, atol=1e-7)


def test_sars_in_percent_give_what_the_counts_give(table, fit):
    sars = table.assign(sar=100 * table["adults"] / table["smolts"]).drop(columns="adults")
    np.testing.assert_allclose(slopes(fitted(sars, percent=True)), slopes(fit), rtol=1e-6)


def test_a_natural_difference_between_rivers_goes_to_the_left_over_and_not_to_the_slopes(table):
    large = table.assign(smolts=table["smolts"] * 1e4, adults=table["adults"] * 1e3)
    before = fitted(large)
    after = fitted(large.assign(adults=large["adults"].where(large["river"] != "River 1", large["adults"] / 2)))
    np.testing.assert_allclose(slopes(after)[:, :3], slopes(before)[:, :3], atol=1e-3)
    first, second = (one.gaps().set_index(["stock", "against"]).loc[FAR, NEAR] for one in (before, after))
    assert second["left_over"] - first["left_over"] == pytest.approx(np.log(2), abs=0.01)


def test_a_blank_sar_and_an_absent_row_give_one_result(table):
    blank = fitted(table.assign(adults=table["adults"].mask(table.index == 20)))
    np.testing.assert_allclose(slopes(blank), slopes(fitted(table.drop(20))))
    assert blank.excluded().to_numpy().tolist() == [["River 1 steelhead", 2007, "no SAR"]]


def test_no_adults_count_for_what_they_are_worth(table, fit):
    worst = table["travel_time"].idxmax()

    def with_none_of(smolts):
        changed = table.copy()
        changed.loc[worst, ["smolts", "adults"]] = smolts, 0
        return fitted(changed).coef()["travel_time"]

    without = fitted(table.drop(worst)).coef()["travel_time"]
    assert with_none_of(1) == pytest.approx(without, abs=1e-3)
    assert with_none_of(20_000) < without - 0.005


def test_a_stock_without_any_adult_is_named_and_changes_nothing(table, fit):
    barren = table[table["stock"] == NEAR].assign(stock="Empty", smolts=5, adults=0)
    found = fitted(pd.concat([table, barren]))
    np.testing.assert_allclose(slopes(found), slopes(fit))
    assert "no adult in any year, which says nothing about the conditions: Empty 2001-2014" in found.summary()


def test_the_gap_is_the_contrast_s_mu_and_its_parts_add_up(table, fit):
    gaps = fit.gaps().set_index(["stock", "against"])
    assert len(gaps) == 2 * 3 * 2  # both ways round, within each species
    row = gaps.loc[FAR, NEAR]
    far, near = (table[table["stock"] == stock].set_index("migration_year") for stock in (FAR, NEAR))
    assert row["gap"] == pytest.approx(lc.contrast_sars(far.reset_index(), near.reset_index()).coef()["mu"])
    difference = (near[CONDITIONS] - far[CONDITIONS]).mean()
    assert row["from_conditions"] == pytest.approx(fit.coef()[CONDITIONS] @ difference)
    assert row["from_conditions"] + row["left_over"] == pytest.approx(row["gap"])
    assert row["direct"] + row["delayed"] == pytest.approx(row["from_conditions"], abs=1e-5)
    assert gaps.loc[(NEAR, FAR), "left_over_lower"] == -row["left_over_upper"]
    assert row["extrapolated"]
    assert np.isnan(gaps.loc[(NEAR, "River 2 Chinook"), "direct"])


def test_tagging_few_fish_makes_no_gap():
    rng = np.random.default_rng(0)
    years = pd.DataFrame({"migration_year": range(2001, 2021), "river": "One"})
    rows = []
    for _ in range(8):
        sar = 0.002 * np.exp(rng.normal(0, 0.5, 20))
        both = [years.assign(stock=str(n), smolts=n, adults=rng.binomial(n, sar)) for n in (200, 30_000)]
        rows.append(fitted(pd.concat(both), []).gaps().iloc[0])
    gaps = pd.DataFrame(rows)
    assert abs(gaps["gap"].mean()) < 0.25  # half an adult for each empty year would give 0.6
    assert ((gaps["gap_lower"] < 0) & (gaps["gap_upper"] > 0)).sum() >= 7


def test_direct_effects_allow_for_the_conditions_that_act_on_some_stocks_only():
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(0, 0), direct_slopes=(0, 0), smolts=10**6)
    other = table["travel_time"] + 2 * np.sin(2.0 * table["migration_year"])
    harm = np.exp(-0.1 * other * (table["river"] == "River 1"))
    table = table.assign(other=other, adults=table["adults"] * harm, inriver_survival=table["inriver_survival"] * harm)
    found = fitted(table, ["travel_time", "other"], acts_on={"other": "River 1"}).direct_and_delayed()
    assert (found["estimate"].abs() < 3 * found["se"]).all()


@pytest.mark.parametrize(
    ("survival", "words"), [([0.5] * 14, "looks assumed"), ([0.4, 0.5, 0.6, 0.7], "4 usable in-river")]
)
def test_a_survival_that_cannot_split_the_effects_leaves_the_slopes_standing(table, fit, survival, words):
    with pytest.warns(lc.LifecycleWarning, match=words):
        found = fitted(table.assign(inriver_survival=pd.Series(survival)))
    np.testing.assert_allclose(slopes(found), slopes(fit))
    assert "delayed travel_time" not in found.draws(2)


@pytest.mark.parametrize("name", ["self", "notes"])
def test_a_condition_may_have_any_name(table, name, tmp_path):
    fit = fitted(table.head(28).rename(columns={"travel_time": name}), iter([name]))
    lc.save_fit(fit, tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").by_year()[name].tolist() == table["travel_time"].head(28).tolist()


def test_the_joint_draws_have_the_stated_intervals(fit):
    draws = fit.draws(100_000, seed=3)
    for row in fit.direct_and_delayed().itertuples():
        drawn = draws[row.term if row.part == "total" else f"{row.part} {row.term}"]
        assert drawn.quantile([0.025, 0.975]).tolist() == pytest.approx([row.lower, row.upper], abs=0.05 * row.se)


def test_the_errors_of_total_and_direct_effects_go_together_only_if_v_s_scatter_is_in_the_sars():
    table = lc.simulate_sars(seed=4, rivers=2, years=(1961, 2020), smolts=10**6)
    scatter = table["migration_year"].map(dict(enumerate(np.random.default_rng(0).normal(0, 0.8, 60), 1961)))
    noisy = table.assign(inriver_survival=0.1 * table["inriver_survival"] * np.exp(scatter))
    real = noisy.assign(adults=(0.1 * noisy["adults"] * np.exp(scatter * (noisy["river"] == "River 1"))).round())
    of_noisy, of_real = (
        fitted(one).draws(5000).corr().loc["travel_time", "direct travel_time"] for one in (noisy, real)
    )
    assert of_noisy < 0.3 < 0.6 < of_real


def test_in_river_survival_may_come_as_a_table(table, fit):
    survival = table.dropna(subset="inriver_survival")[["migration_year", "inriver_survival"]]
    given = fitted(table.drop(columns="inriver_survival"), inriver_survival={FAR: survival})
    pd.testing.assert_frame_equal(given.direct_and_delayed(), fit.direct_and_delayed())
    with pytest.raises(lc.InputError, match="need in-river survival"):
        fitted(table.drop(columns="inriver_survival")).direct_and_delayed()


def test_releases_act_on_some_stocks_beside_a_trend(table):
    year = table["migration_year"] - 2001
    releases = (year + 4 * np.sin(2.0 * year)).where(table["river"] == "River 1")
    harm = np.exp((-0.2 * releases + 0.1 * year).fillna(0))
    table = table.assign(releases=releases, smolts=table["smolts"] * 1000, adults=table["adults"] * 100 * harm)
    fit = fitted(table, [*CONDITIONS, "releases"], acts_on={"releases": "River 1"})
    terms = fit.tidy().set_index("term")
    for term, truth in (("releases", -0.2), ("trend beside releases", 0.1)):
        assert abs(terms.loc[term, "estimate"] - truth) < 3 * terms.loc[term, "se"] < 0.2
    row = fit.gaps().set_index(["stock", "against"]).loc[FAR, NEAR]
    difference = table.groupby("stock")[CONDITIONS].mean().diff(4).loc[NEAR]
    assert row["from_conditions"] == pytest.approx(fit.coef()[CONDITIONS] @ difference)


def test_one_stock_says_what_cannot_be_separated(table):
    fit = fitted(table[table["stock"] == FAR])
    assert "With one stock, a bad year in the river cannot be separated from a bad year in the ocean" in fit.summary()
    assert "several rivers" in fit.sanity().query("not ok")["check"].tolist()
    assert fit.gaps().empty
    assert not fit.coef().index.str.contains("river|species").any()


def test_a_condition_that_all_stocks_share_is_named(table):
    fit = fitted(table.assign(sst=np.sin(table["migration_year"])), ["travel_time", "sst"])
    assert "Every stock meets the same sst," in fit.summary()


def test_stocks_that_look_like_one_river_are_named(table):
    with pytest.warns(lc.LifecycleWarning, match="River 1 Chinook and River 1 steelhead meet the same travel_time"):
        fitted(table.drop(columns="river"))


def with_total(table):
    parts = table[table["stock"].isin([FAR, "River 2 Chinook"]) & (table["migration_year"] > 2004)]
    total = parts.groupby("migration_year", as_index=False)[["smolts", "adults"]].sum()
    total["smolts"] *= 1.02  # as an agency's own estimate would differ
    total = total.assign(stock="All", river="River 1", species="Chinook", travel_time=1.0, powerhouses=1.0)
    return pd.concat([table, total])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(powerhouses=t["river"].str[-1].astype(int)), {}, "powerhouses never varies within a stock"),
        (lambda t: t.assign(powerhouses=(24 * t["travel_time"]).round()), {}, "time and powerhouses move as one"),
        (
            lambda t: t.assign(reach=np.where(t["stock"] == FAR, "LGR-LGR", "MCN to BOA")),
            {},
            "counted at different places: River 1 Chinook at LGR; .* at BOA",
        ),
        (lambda t: t.assign(reach=np.where(t.index == 3, "LGR-LGR", "LGR-BOA")), {}, "of River 1 Chinook are over"),
        (lambda t: t.assign(jacks=np.where(t["stock"] == FAR, "in", "out")), {}, "treat jacks differently"),
        (with_total, {}, "All is the sum of River 1 Chinook and River 2 Chinook"),
        (lambda t: pd.concat([t, t[t["stock"] == FAR].assign(stock="Twin")]), {}, "same smolts and adults as Twin"),
        (
            lambda t: t.assign(travel_time=t["travel_time"].mask(t.index == 3)),
            {},
            "travel_time is blank in River 1 Chinook 2004. .* drop_blanks",
        ),
        (lambda t: t.assign(travel_time="slow"), {}, "travel_time is not a number"),
        (lambda t: t.drop(columns="powerhouses"), {}, "There is no column 'powerhouses'"),
        (lambda t: t.assign(river=t["river"].mask(t.index == 3, "Other")), {}, "Give each stock one river"),
        (lambda t: t.assign(adults=t["adults"].mask(t.index == 3, 1e6)), {}, "than smolts in River 1 Chinook 2004"),
        (lambda t: t.assign(inriver_survival=100 * t["inriver_survival"]), {}, "percentages"),
        (lambda t: t.assign(adults=0), {}, "no adult came back"),
        (lambda t: t.head(5), {}, "need at least 6"),
        (
            lambda t: t.head(14).assign(adults=np.where(t["travel_time"] == t["travel_time"][:14].min(), 9, 0)[:14]),
            {},
            "too few to bound the effects",
        ),
        (lambda t: t, {"acts_on": {"travel_time": ["Rivr 1"]}}, "Did you mean 'River 1'"),
        (lambda t: t, {"acts_on": {"releases": ["River 1"]}}, "no condition 'releases'"),
        (lambda t: t, {"conditions": ["adults"]}, "cannot be a condition"),
        (lambda t: t, {"years": (1950, 1960)}, "its years are 2001-2014"),
    ],
)
def test_bad_input_names_its_cause(table, change, options, message):
    with pytest.raises(lc.InputError, match=message):
        fitted(change(table), **options)


def test_stocks_may_start_at_different_dams(table):
    fit = fitted(table.assign(reach=table["river"] + "-BOA", jacks="excluded"))
    assert "assumed" not in fit.summary()


def test_blank_conditions_are_dropped_on_request_and_listed(table):
    fit = fitted(table.assign(travel_time=table["travel_time"].mask(table.index == 3)), drop_blanks=True)
    np.testing.assert_allclose(slopes(fit), slopes(fitted(table.drop(3))))
    assert "Left out, with a blank condition: River 1 Chinook 2004." in fit.caveats()


@pytest.mark.parametrize("kind", ["conditions", "gaps", "fitted"])
def test_each_figure_draws_the_fit(fit, kind):
    points = sum(
        len(line.get_xdata()) for ax in fit.plot(kind).axes for line in ax.lines if line.get_marker() != "None"
    )
    assert points == {"conditions": 2 * 84, "gaps": 3 * 6, "fitted": 84}[kind]


def test_a_saved_fit_comes_back_whole_and_an_edited_one_is_refused(table, tmp_path):
    fit = fitted(table.assign(reach="A-B", notes="rough"), acts_on={"powerhouses": "River 1"}, years=(2002, 2014))
    lc.save_fit(fit, tmp_path / "fit.json")
    loaded = lc.load_fit(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.draws(20), fit.draws(20))
    saved = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))
    saved["sars"]["travel_time"].reverse()
    (tmp_path / "fit.json").write_text(json.dumps(saved), encoding="utf-8")
    with pytest.raises(lc.InputError, match="do not give its saved estimates"):
        lc.load_fit(tmp_path / "fit.json")


def test_years_at_sea_by_the_calendar_stay_so_when_a_fit_is_opened_later(table, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(lc.LifecycleWarning, match="2013-2014 are left out"):
        patch.setattr("lifecycle.tags.at_sea._today", lambda: date(2015, 12, 1))
        lc.save_fit(lc.fit_sars(table.drop(columns="simulated"), CONDITIONS), tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").years[-1] == 2012


def test_a_frozen_file_still_opens(root):
    fit = lc.load_fit(root / "tests/study/saved_v1/sars.json")
    assert repr(fit) == "SAR model: 40 SARs of 4 stocks, migration years 2001-2010"
    assert fit.simulated
