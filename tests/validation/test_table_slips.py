"""Slips of data entry, made on purpose in simulated tables."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.study.check import check_study
from lifecycle.validation.table_slips import brood_slips
from lifecycle.validation.tables import BROODS, validate

STUDY = 'version = 1\ntitle = "Simulated"\n[broods]\nfile = "broods.csv"\n[delta.a]\nmu_from = 1970\n'


@pytest.fixture(scope="module")
def broods():
    return lc.simulate_basin(seed=1).broods


def slips(table):
    return brood_slips(validate(table, BROODS))


def swapped(table):
    return table.rename(columns={"spawners": "recruits", "recruits": "spawners"})


def with_copy(table):
    return pd.concat([table, table[table["stock"] == table["stock"].iloc[0]].assign(stock="Copy")])


def with_region(table, name):
    last = table.loc[table["region"] == "downriver", "stock"].iloc[-1]
    return table.assign(region=table["region"].mask(table["stock"] == last, name))


def checked(folder, table, more=""):
    table.to_csv(folder / "broods.csv", index=False)
    (folder / "study.toml").write_text(STUDY + more)
    return check_study(folder)


def test_swaps_are_found_and_sound_basins_pass_in_any_order_or_unit():
    for seed in range(10):
        table = lc.simulate_basin(seed=seed).broods.sample(frac=1, random_state=seed)
        table[["spawners", "recruits"]] /= 1000 ** (seed % 2)
        assert slips(table) == []
        assert "not swapped" in slips(swapped(table))[0]


def test_one_swapped_stock_is_named(broods):
    run = np.random.default_rng(0).lognormal(6, 0.7, size=44)
    pink = pd.DataFrame({"brood_year": range(1950, 1990), "spawners": run[:-4], "recruits": 2 * run[4:]})
    (caution,) = slips(pd.concat([broods, swapped(pink).assign(stock="Alder", region="upriver")]))
    assert caution.startswith("Alder: recruits follow")
    with pytest.warns(LifecycleWarning, match="not swapped"):
        lc.fit_curve(swapped(pink))


def test_a_swap_shows_in_low_recruits_when_the_years_say_nothing():
    spawners = np.tile([100.0, 200, 300], 10)
    table = pd.DataFrame({"stock": np.repeat(list("ABC"), 10), "brood_year": np.tile(range(1900, 2000, 10), 3)})
    table = table.assign(spawners=spawners, recruits=spawners * np.random.default_rng(0).uniform(1.5, 4, 30))
    assert slips(table) == []
    assert "fewer recruits than spawners" in slips(swapped(table))[0]


def test_a_copy_may_be_rounded_or_cover_fewer_years(broods):
    first = broods[broods["stock"] == broods["stock"].iloc[0]]
    copy = first.iloc[5:15].assign(stock="Copy", spawners=lambda t: t["spawners"].round() + 0.2)
    (caution,) = slips(pd.concat([broods, copy]))
    assert "Copy" in caution
    assert first["stock"].iloc[0] in caution
    few = first.assign(stock="Other", spawners=first["spawners"] + (np.arange(len(first)) >= 5))
    assert slips(pd.concat([broods, few])) == []


@pytest.mark.parametrize("name", ["downrivr", "donwriver", "Downrivers", "dwn river"])
def test_a_misspelt_reference_is_refused(broods, tmp_path, name):
    with pytest.raises(InputError, match=f"'{name}' meant as 'downriver'"):
        lc.fit_delta(with_region(broods, name), mu_from=1970)
    assert "meant as 'downriver'" in checked(tmp_path, with_region(broods, name)).problems[0]


@pytest.mark.parametrize("name", ["control", "downstream", "Lower", "lower river", "uprivr"])
def test_a_doubtful_region_is_cautioned(broods, name):
    (caution,) = slips(with_region(broods, name))
    assert f"'{name}'" in caution


@pytest.mark.parametrize("name", ["Snake", "Upper Columbia", "Lower Snake", "upriver B", "upriver2", "midriver"])
def test_any_other_region_is_only_noted(broods, tmp_path, name):
    result = checked(tmp_path, with_region(broods, name))
    assert not any("region" in caution for caution in result.cautions)
    assert any(f"stocks in {name} count as upriver" in note for note in result.notes)


@pytest.mark.parametrize(("slip", "words"), [(with_copy, "entered twice"), (swapped, "not swapped")])
def test_cautions_reach_calls_studies_and_commands(broods, tmp_path, slip, words):
    with pytest.warns(LifecycleWarning, match=words):
        lc.fit_delta(slip(broods), mu_from=1970)
    assert sum(words in caution for caution in checked(tmp_path, slip(broods)).cautions) == 1


def test_a_command_prints_and_reports_a_slip(broods, tmp_path, cli):
    with_copy(broods).to_csv(tmp_path / "broods.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY.partition("[delta")[0])
    assert "entered twice" in cli("run", tmp_path / "study.toml", "--out", tmp_path / "out").stderr
    assert "entered twice" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("year", "name", "lag", "warned"),
    [
        ("release_year", "x", -2, True),
        ("Smolt Year", "x", -1, True),
        ("year", "releases", -2, True),
        ("release_year", "x", 2, False),
        ("year", "pdo", -2, False),
    ],
)
def test_a_negative_lag_on_smolts(broods, tmp_path, year, name, lag, warned):
    pd.DataFrame({year: range(1950, 2000), "value": range(50)}).to_csv(tmp_path / "series.csv", index=False)
    result = checked(tmp_path, broods, f'[series.{name}]\nfile = "series.csv"\nlag = {lag}\n')
    assert any(f"write lag = {-lag}" in caution for caution in result.cautions) == warned


def test_a_negative_lag_in_python(broods):
    one = broods[broods["stock"] == broods["stock"].iloc[0]]
    releases = pd.Series(np.sin(np.arange(100)), pd.Index(range(1920, 2020), name="release_year"))
    with pytest.warns(LifecycleWarning, match="write lag = 2"):
        lc.fit_curve(one, covariates=["x"], series={"x": releases}, lags={"x": -2})
    with pytest.warns(LifecycleWarning, match="write lag = 2"):
        lc.correlate(
            one.rename(columns={"brood_year": "release_year"}), "spawners", "recruits", year="release_year", lag=-2
        )
    with pytest.raises(InputError, match="The lag of x"):
        lc.fit_curve(one, covariates=["x"], series={"x": releases}, lags={"x": 10**20})
    with pytest.raises(InputError, match="lag is"):
        lc.correlate(one, "spawners", "recruits", lag=10**20)


@pytest.mark.parametrize(
    ("labels", "youngest", "words"),
    [
        ({"stock": "Alder", "Species": "Steelhead"}, 2, "Alder (2.5, where steelhead average 3 to 7.5)"),
        ({"stock": "Alder winter steelhead"}, 1, "Alder winter steelhead (1.5,"),
        ({"stock": "Alder", "species": "Coho salmon"}, 5, "Alder (5.5, where coho"),
        ({"stock": "Alder", "species": "Steelhead"}, 4, ""),
        ({"stock": "Pink Creek"}, 4, ""),
    ],
)
def test_a_mean_age_is_judged_by_the_species(recwarn, labels, youngest, words):
    ages = {f"age_{youngest}": 10, f"age_{youngest + 1}": 10}
    lc.reconstruct_broods(pd.DataFrame({**labels, "year": range(1990, 2000), "spawners": 100, **ages}))
    assert [words in str(warning.message) for warning in recwarn] == ([True] if words else [])


def test_real_broods_pass_and_their_swap_does_not(shared):
    broods = pd.read_csv(shared / "reference" / "columbia_broods.csv")
    assert slips(broods) == []
    assert "not swapped" in slips(swapped(broods))[0]
