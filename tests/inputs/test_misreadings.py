"""Layouts that are easily read as something else, which would give a plausible wrong number."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import InputError, LifecycleWarning
from lifecycle.hypotheses import correlate

pytestmark = pytest.mark.filterwarnings("error::lifecycle.LifecycleWarning")
ALDER = {"set": {"stock": "Alder"}}


@pytest.fixture
def file(save):
    return lambda text: save(text.replace("|", "\n") + "\n")


def ages_of(table):
    return table.filter(like="age_").iloc[0].to_dict()


@pytest.mark.parametrize("headers", [".2,.3", "Age-.2,Age-.3", "age .2,age .3"])
def test_ocean_ages_are_not_total_ages(file, headers):
    path = file(f"year,spawners,{headers}|2001,100,10,30")
    with pytest.raises(InputError, match="meant as an age"):
        lc.read_returns(path, **ALDER)
    columns = dict(zip(("age_4", "age_5"), headers.split(","), strict=True))
    assert ages_of(lc.read_returns(path, columns=columns, **ALDER)) == {"age_4": 10, "age_5": 30}


@pytest.mark.parametrize(
    "text",
    [
        "year,spawners,Age_03,Age_12,Age_13|2001,100,1,2,4",
        "year,spawners,age,n|2001,100,03,1|2001,100,12,2|2001,100,13,4",
    ],
)
def test_european_codes_with_no_point(file, text):
    with pytest.raises(InputError, match="`age_notation`"):
        lc.read_returns(file(text), **ALDER)
    assert ages_of(lc.read_returns(file(text), age_notation="european", **ALDER)) == {"age_4": 3, "age_5": 4}


def test_a_class_that_lost_its_zero(file):
    table = lc.read_returns(file("year,spawners,age,n|2001,100,1,10|2001,100,1.1,30"), **ALDER)
    assert ages_of(table) == {"age_2": 10, "age_3": 30}


@pytest.mark.parametrize("header", ["length", "brood year"])
def test_only_a_count_is_taken_for_the_fish_of_an_age(file, header):
    with pytest.raises(InputError, match="Map age_count"):
        lc.read_returns(file(f"year,spawners,age,{header}|2001,100,4,1997|2001,100,5,1996"), **ALDER)
    table = lc.read_returns(file(f"year,spawners,age,{header},n|2001,100,4,1997,7|2001,100,5,1996,7"), **ALDER)
    assert ages_of(table) == {"age_4": 7, "age_5": 7}


@pytest.mark.parametrize("header", ["2.2", "Jacks", "R other"])
def test_an_age_left_out_of_recruits_is_pointed_out(file, header):
    path = file(f"BY,spawners,R1.2,R1.3,{header}|2001,100,10,20,40")
    with pytest.warns(LifecycleWarning, match="is not added into recruits"):
        lc.read_broods(path, **ALDER)
    assert lc.read_broods(path, ignore=header, **ALDER)["recruits"].tolist() == [30]


def test_an_open_oldest_age_is_not_lost(file):
    path = file("BY,spawners,R3,R4,R5+|2001,100,10,20,40")
    with pytest.raises(InputError, match=r"recruits = 'R3\+R4\+R5\+'"):
        lc.read_broods(path, **ALDER)
    assert lc.read_broods(path, columns={"recruits": "R3+R4+R5+"}, **ALDER)["recruits"].tolist() == [70]


@pytest.mark.parametrize("at_sea", ["", "0"])
def test_a_total_for_a_brood_that_is_still_at_sea_is_pointed_out(file, at_sea):
    path = file(f"BY,spawners,1.2,1.3,recruits|2001,100,10,20,30|2002,100,15,25,40|2003,100,10,{at_sea},10")
    with pytest.warns(LifecycleWarning, match="Alder 2003.*may not have returned"):
        lc.read_broods(path, **ALDER)
    assert len(lc.read_broods(path, exclude={"BY": 2003}, **ALDER)) == 2


@pytest.mark.parametrize(("seed", "label"), list(enumerate(["Total", "All hatcheries", "Basin total", "Combined"])))
def test_a_years_own_total_is_not_counted_again(seed, label):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"year": np.repeat([2001, 2002, 2003], 3), "site": [*"ABC"] * 3, "n": rng.integers(1, 900, 9)})
    totals = rows.groupby("year")["n"].sum()
    table = pd.concat([rows, totals.reset_index().assign(site=label)]).sample(frac=1, random_state=seed)
    for settings in ({}, {"ignore": "site"}, {"filter": {"site": label}}):
        assert lc.read_series(table, statistic="sum", **settings).to_dict() == totals.to_dict()
    stocks = lc.read_returns(table, columns={"stock": "site", "spawners": "n"})["stock"]
    assert set(stocks) == {*"ABC"}


def test_a_total_that_does_not_add_up_is_kept(file):
    path = file("year,site,n|2001,A,1|2001,B,3|2001,Snake total,9")
    with pytest.warns(LifecycleWarning, match="'Snake total' on line 4"):
        assert lc.read_series(path, statistic="sum")[2001] == 13
    assert len(lc.read_returns(path, columns={"stock": "site", "spawners": "n"})) == 3


def test_a_closing_total_in_a_table_with_no_years(file):
    assert len(lc.read_table(file("spawners,recruits,note|1,2,|3,4,|4,6,Total"))) == 2
    assert len(lc.read_table(file("spawners,recruits,count|1,2,Index|3,4,Index|4,6,Total"))) == 3


@pytest.mark.parametrize(
    ("label", "years"),
    [("Std Dev", [2001]), ("Ave.", [2001]), ("* 2002", [2001, 2002]), ("2002 (preliminary)", [2001, 2002])],
)
def test_summaries_are_skipped_and_marked_years_kept(file, label, years):
    table = lc.read_broods(file(f"year,spawners,recruits|2001,100,300|{label},200,400"), **ALDER)
    assert table["brood_year"].tolist() == years


@pytest.mark.parametrize("label", ["1990s", "CV"])
def test_a_label_that_is_no_year_has_a_remedy(file, label):
    path = file(f"year,spawners,recruits|2001,100,300|{label},200,400")
    with pytest.raises(InputError, match="`exclude`"):
        lc.read_broods(path, **ALDER)
    assert len(lc.read_broods(path, exclude={"year": label}, **ALDER)) == 1


@pytest.mark.parametrize("years", ["2001,2002,2003a", "2001,2002 b/,2003 (p)", "2000-01,2001-02,2002-03"])
def test_years_across_the_top_may_be_marked_or_be_seasons(file, years):
    series = lc.read_series(file(f"site,{years}|A,1,2,3|B,3,4,5"), statistic="sum", season_year="end")
    assert series.to_dict() == {2001: 4, 2002: 6, 2003: 8}


def test_a_word_beside_every_year_is_no_footnote(file):
    path = file("stock,2001 (spawners),2001 (catch),2002 (spawners),2002 (catch)|Alder,100,5,200,7")
    assert lc.read_returns(path)[["spawners", "catch"]].values.tolist() == [[100, 5], [200, 7]]


@pytest.mark.parametrize(
    ("text", "season_year"),
    [
        ("Water Year,Oct,Nov,Dec,Jan,Feb|2001,9,9,1,1,9|2002,9,9,5,5,9", None),
        ("water_year,month,x|2001,1,1|2001,12,1|2002,1,5|2002,12,5", None),
        ("Season,Nov,Dec,Jan|2000-01,9,1,1|2001-02,9,5,5", "end"),
        ("Season,Nov,Dec,Jan|2000-01,9,1,1|2001-02,9,5,5", "start"),
        ("month,2001,2002|Nov,9,9|Dec,1,5|Jan,1,5", "end"),
        ("year,Jan,Feb,Dec|2000,9,9,1|2001,1,9,5|2002,5,9,", None),
    ],
)
def test_a_winter_is_not_put_together_from_two(file, text, season_year):
    assert lc.read_series(file(text), months=[12, 1], season_year=season_year).to_dict() == {2001: 1, 2002: 5}


def test_months_that_run_across_new_year_are_pointed_out(file):
    with pytest.warns(LifecycleWarning, match="run from November across New Year"):
        lc.read_series(file("year,Nov,Dec,Jan|2001,1,1,1|2002,5,5,5"), months=[12, 1])


def test_seasons_are_the_years_of_a_correlation():
    years = np.delete(np.arange(2000, 2016), 5)
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(15, 2)), columns=["x", "y"])
    assert correlate(table.assign(Season=years), "x", "y", lag=1) == correlate(
        table.assign(year=years), "x", "y", lag=1
    )
