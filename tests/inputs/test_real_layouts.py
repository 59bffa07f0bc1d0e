"""Seasons by month, provisional years, a row for each fish, repeat spawners, and what stands beside a table."""

import json
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import InputError, LifecycleWarning, read_returns, reconstruct_broods
from lifecycle.models.ipm.data import AGES
from lifecycle.report.document import Report
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.pipeline import load_study
from lifecycle.validation.tables import validate
from lifecycle.validation.value_slips import lone_values

pytestmark = pytest.mark.filterwarnings("error::lifecycle.errors.LifecycleWarning")
ALDER = {"set": {"stock": "Alder"}}


def loaded(folder):
    run = Run(Report("Made up"), folder)
    load_data(load_study(folder / "study.toml"), run)
    return run


def test_seasons_by_month_give_the_curve_of_plain_years(cli, cases):
    file = cases / "month-seasons/seasons.csv"
    assert "--season-year" in cli("curve", file).stderr
    fit = json.loads(cli("curve", file, "--season-year", "end", "--json").stdout)
    assert (fit["n"], round(fit["alpha"], 3), round(fit["s_msy"]), fit["warnings"]) == (25, 3.316, 922, [])
    assert lc.read_table(file, season_year="end")["year"].tolist() == list(range(1990, 2015))


@pytest.mark.parametrize(
    "season",
    [
        *("December 2003 to July 2004", "Dec 03-Jul 04", "Dec-03 - Jul-04", "Nov. 1, 2003 – Apr. 30, 2004"),
        *("1 Dec 2003 - 31 Jul 2004", "12/2003-7/2004", "2003-12-01 to 2004-07-31", "Winter 2003/04", "2003-04 season"),
        *("Dec-Jul 2004", "Dec 2003 - Jul 2004*", "2003-04 (preliminary)", "2003 to 2004", "Dec '03 - Jul '04"),
    ],
)
def test_a_season_however_it_is_written(save, season):
    file = save(f'year,spawners\n2001,5\n"{season}",6\n')
    for end, year in (("start", 2003), ("end", 2004)):
        assert read_returns(file, **ALDER, season_year=end, earliest_year=1950)["year"].tolist() == [2001, year]


@pytest.mark.parametrize(
    "year",
    [
        *("2004 prelim.", "2004 - preliminary", "2004, provisional", "Preliminary 2004", "2004 (prelim. data)"),
        *("2004P", "2004 p.", "2004e", "2004 est", "2004?", "(2004)", "[2004]", "~2004", "2004**", "2004 [draft]"),
        *("2004_prelim", "2004 (Est.)*", "Mar 2004 - Jul 2004", "2004+"),
    ],
)
def test_the_latest_year_is_kept_whatever_marks_it(save, year):
    table = read_returns(save(f'year,spawners\n2002,4\n2003,5\n"{year}",6\n'), **ALDER)
    assert table.set_index("year")["spawners"].to_dict() == {2002: 4, 2003: 5, 2004: 6}


def test_what_is_no_year_or_no_count_is_not_taken_for_one(save):
    with pytest.warns(LifecycleWarning, match=r"2004 \(forecast\) was read like any other year"):
        read_returns(save("year,spawners\n2003,5\n2004 (forecast),6\n"), **ALDER)
    for span in ("Dec 2001 - Jul 2004", "2001 to 2004", "May 2004"):
        with pytest.raises(InputError, match="year is not a number"):
            read_returns(save(f"year,spawners\n{span},6\n2005,7\n"), **ALDER, season_year="end")


def test_a_row_for_each_fish_is_counted_once_the_user_says_how_ages_add(cases, tmp_path):
    study = shutil.copytree(cases / "one-row-per-fish", tmp_path / "s") / "study.toml"
    with pytest.raises(InputError, match=r"fw_age \+ sw_age \+ 1") as refused:
        loaded(study.parent)
    remedy = re.search(r"`(.+?)`", str(refused.value))[1]
    study.write_text(study.read_text().replace('"fish.csv"', f'"fish.csv", {remedy}'))
    assert loaded(study.parent).broods["recruits"][0] == pytest.approx(2125.7, abs=0.05)


@pytest.mark.parametrize("extra", [{}, {"Fork length": 700}, {"Fish no": range(1, 61)}, {"sex": "F"}])
@pytest.mark.parametrize("ages", [(4, 5, 6), ("1.2", "1.3", "2.3")])
def test_fish_are_counted_as_pandas_counts_them(extra, ages):
    picks = np.random.default_rng(1).integers(0, 3, 60)
    fish = pd.DataFrame(
        {"year": np.repeat([2001, 2002, 2003], 20), "age": np.take(ages, picks), "spawners": 9, **extra}
    )
    table = read_returns(fish, **ALDER)
    np.testing.assert_array_equal(table[["age_4", "age_5", "age_6"]], pd.crosstab(fish["year"], picks))


def test_repeat_spawners_are_no_recruits(cli, cases, tmp_path):
    result = cli("broods", cases / "repeat-spawners/fish.csv", "--format", "salmonipm", "--out", tmp_path)
    assert result.exit_code == 0, result.stderr
    broods = pd.read_csv(tmp_path / "tables/broods.csv")
    assert (broods["spawners"][0], broods["recruits"][0]) == (2845, pytest.approx(1933.9, abs=0.05))
    assert "Repeat spawners count as parents" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "columns",
    [
        {"age_4": 60, "age_5": 20, "repeat_sampled": 20},
        {"age_4": 0.75, "age_5": 0.25, "repeat_fraction": 0.2},
        {"1.2": 0.6, "1.3": 0.2, "1.1S1": 0.15, "2.1S1S1": 0.05},
        {"age": [["1.2", "1.3", "1.1S1", "1.2S1"]] * 6, "n": [[6, 2, 1, 1]] * 6},
        {"age": [[4, 4, 4, 5, 5]] * 6, "repeat": [[False] * 4 + [True]] * 6},
    ],
)
def test_every_way_to_state_repeat_spawners_gives_one_brood_table(columns):
    table = pd.DataFrame({"year": range(2001, 2007), "spawners": [1, 1, 1, 1, 1000, 500], **columns})
    table = table.explode(list(columns)) if "age" in columns else table
    assert reconstruct_broods(read_returns(table, **ALDER))["recruits"][0] == pytest.approx(1000 * 0.6 + 500 * 0.2)


def test_a_year_with_no_sample_has_no_share_of_repeats_unless_it_is_filled():
    returns = pd.DataFrame({"stock": "A", "year": range(2001, 2007), "spawners": 100.0, "age_4": 1})
    returns["repeat_fraction"] = [0.1, 0.1, 0.3, 0.3, np.nan, 0.2]
    assert np.isnan(reconstruct_broods(returns)["recruits"][0])
    filled = reconstruct_broods(returns, age_data="fill")
    assert filled["recruits"][0] == pytest.approx(80) and filled["ages_filled"][:2].tolist() == [True, False]


def test_the_integrated_model_says_that_it_cannot_use_repeat_spawners():
    with pytest.warns(LifecycleWarning, match="repeat spawners, which this model cannot use"):
        validate(pd.DataFrame({"year": [2001], "age_4": 5, "age_5": 3, "repeat_sampled": 2}), AGES)


def test_an_absent_row_takes_joined_values_as_a_blank_one_does(cases, tmp_path):
    folder = shutil.copytree(cases / "absent-row-loses-joined-harvest", tmp_path / "s")
    absent = loaded(folder)
    with (folder / "counts.csv").open("a") as file:
        file.write("Larch,1997,,,\nLarch,2003,,,\n")
    blank = loaded(folder)
    pd.testing.assert_frame_equal(absent.returns.reset_index(drop=True), blank.returns.reset_index(drop=True))
    assert absent.returns.set_index(["stock", "year"])["harvest_rate"]["Larch"][[1997, 2003]].tolist() == [0.7, 0.7]


def test_an_absent_row_takes_its_ages_and_gives_way_to_another_files_row(tmp_path):
    (tmp_path / "a.csv").write_text("stock,year,spawners\nA,2001,5\nA,2004,8\n")
    (tmp_path / "b.csv").write_text("stock,year,spawners,age_4,age_5\nA,2002,6,1,1\n")
    (tmp_path / "ages.csv").write_text("stock,year,age_4,age_5\nA,2001,1,2\nA,2003,3,4\nB,2001,lost,-1\n")
    returns = 'returns = [{ file = "a.csv", ages = { file = "ages.csv" } }, { file = "b.csv" }]'
    (tmp_path / "study.toml").write_text(f'version = 2\ntitle = "Made up"\n{returns}')
    table = loaded(tmp_path).returns
    np.testing.assert_array_equal(table[["spawners", "age_4"]], [[5, 1], [6, 1], [np.nan, 3], [8, np.nan]])


@pytest.mark.parametrize("row", ["Birch,2001,lost,-5", "Birch,19x5,1,1", 'Birch,2001,"1,234",5', "Birch,,0,0"])
def test_another_stocks_rows_cannot_block_a_curve(cli, cases, tmp_path, row):
    table = lc.read_table(cases / "month-seasons/seasons.csv", season_year="end")
    table.insert(0, "stock", "Alder")
    (file := tmp_path / "b.csv").write_text(table.to_csv(index=False, lineterminator="\n") + f"{row}\n{row}\n")
    assert round(json.loads(cli("curve", file, "--stock", "alder", "--json").stdout)["s_msy"]) == 922
    assert cli("curve", file, "--stock", "Birch").exit_code == 2
    assert len(lc.read_broods(file, filter={"stock": "Alder"}, downriver="Birch")) == 25


def test_true_and_false_are_1_and_0_where_a_number_is_meant(save):
    file = save("pop,year,S_obs,n_W_obs,n_H_obs,fit_p_HOS\nA,2001,5,0,0,FALSE\nA,2002,5,3,1,TRUE\n")
    assert read_returns(file, format="salmonipm")["wild_fraction"].tolist() == [1, 0.75]
    for options in ({}, {"value": "barged"}):
        assert lc.read_series(save("year,barged\n2001,TRUE\n2002,FALSE\n2003,NA\n"), **options).tolist() == [1, 0]
    with pytest.raises(InputError, match="spawners is not a number: 'TRUE'"):
        read_returns(save("year,spawners\n2001,TRUE\n"), **ALDER)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_returns, "stock,year,spawners,catch,\nA,2001,5,1,7\nA,2002,5,1,8\n"),
        (read_returns, "year,Alder spawners,,Birch spawners\n2001,5,7,1\n2002,5,8,1\n"),
        (lc.read_broods, ",stock,brood_year,spawners,recruits\n700,A,2001,5,1\n80,A,2002,5,1\n"),
        (lc.read_series, "year,releases,\n2001,5,7\n2002,5,8\n"),
        (lambda file: lc.read_broods(pd.read_csv(file)), "stock,brood_year,spawners,recruits,\nA,2001,5,1,7\n"),
    ],
)
def test_a_filled_column_with_no_header_is_named(save, read, text):
    with pytest.warns(LifecycleWarning, match="has no header and is not used, but holds 7"):
        read(save(text))


def test_row_numbers_and_empty_columns_need_no_header(save):
    assert len(read_returns(save(",stock,year,spawners,\n1,A,2001,5,\n2,A,2002,5,\n"))) == 2


@pytest.mark.parametrize("factor", [100, 1000, 0.001])
def test_one_value_in_another_unit_is_named(cases, factor):
    table = lc.read_table(cases / "month-seasons/seasons.csv", season_year="end").astype(float)
    table.loc[table["year"] == 2003, "spawners"] *= factor
    for read in (lambda: lc.read_broods(table, **ALDER), lambda: lc.read_series(table, value="spawners")):
        with pytest.warns(LifecycleWarning, match=r"spawners is [\d.]+ for (Alder )?2003 \(line 15\), far from its"):
            read()
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        lc.fit_curve(table)
    assert any("far from its neighbours" in str(warning.message) for warning in given)


def test_noisy_cyclic_and_growing_runs_are_left_alone():
    rng, years = np.random.default_rng(1), np.arange(40)
    for pattern in (0, 5.0 * (years % 4 == 0), 6.0 * (years % 2), 0.2 * years):
        runs = np.exp(pattern + rng.normal(0, 0.6, (100, 40)))
        assert lone_values(runs.ravel(), np.repeat(np.arange(100), 40)).sum() <= 1


def test_salmonipms_headers_may_be_in_any_case_or_spacing(save):
    file = save("Pop,Year,S Obs,N Age4M Obs,N Age5K Obs,N W Obs,N H Obs,FIT_P_HOS\nA,2001,5,8,2,0,0,0\n")
    row = read_returns(file, format="salmonipm").iloc[0]
    assert (row["age_4"], row["repeat_fraction"], row["wild_fraction"]) == (8, 0.2, 1)


@pytest.mark.parametrize("notation", ["european", "gilbert-rich"])
def test_ages_in_two_parts_may_have_a_count(save, notation):
    extra = int(notation == "gilbert-rich")  # which counts the winter in the gravel among those in fresh water
    rows = [f"2001,5,{fresh + extra},{salt},{n}" for fresh, salt, n in ((1, 0, 1), (1, 2, 10), (1, 3, 5), (2, 2, 1))]
    table = read_returns(
        save("\n".join(["year,spawners,FW age,Ocean age,n", *rows, ""])), **ALDER, age_notation=notation
    )
    assert table[["age_2", "age_3", "age_4", "age_5"]].iloc[0].tolist() == [1, 0, 10, 6]


@pytest.mark.parametrize("header", ["Fish per day", "Count by sex", "Chinook"])
def test_rows_that_may_hold_several_fish_are_not_counted_as_one(save, header):
    with pytest.raises(InputError, match="Which column holds the number"):
        read_returns(save(f"year,spawners,age,{header}\n2001,5,4,10\n2001,5,4,3\n2001,5,5,8\n"), **ALDER)


def test_a_marked_row_is_data_and_its_footnote_is_not(save):
    file = save("year,spawners,catch\n2002,5,1\n* 2003,6,\n*2003 preliminary\n2003 provisional data,,\n")
    assert read_returns(file, **ALDER)["spawners"].tolist() == [5, 6]
