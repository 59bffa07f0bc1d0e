"""The layouts that agencies use give the numbers that the plain table gives, or name the setting that they need."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from pandas.testing import assert_frame_equal

import lifecycle as lc
from lifecycle import InputError, LifecycleWarning

pytestmark = pytest.mark.filterwarnings("error::lifecycle.LifecycleWarning")

SPAWNERS, RECRUITS = [100, 200, 300, 400, 500], [330, 480, 640, 560, 590]
CLASSES = """stock,year,spawners,catch,{}
Alder,2001,100,0,25,25,25,25
Alder,2002,100,0,25,25,25,25
Alder,2003,100,0,25,25,25,25
Alder,2004,100,0,25,25,25,25
Alder,2005,600,400,70,10,10,10
Alder,2006,300,200,20,20,50,10
"""
BY_AGE = "brood_year,spawners,R1.2,R1.3\n2001,100,130,200\n2002,200,180,300\n2003,300,240,400\n2004,400,260,300\n"
BY_AGE += "2005,500,190,400\n2006,350,210,\n"


def plain(years=range(2001, 2006), head="year,spawners,recruits"):
    return head + "\n" + "".join(f"{y},{s},{r}\n" for y, s, r in zip(years, SPAWNERS, RECRUITS, strict=True))


def first_brood(returns):
    return lc.reconstruct_broods(returns)["recruits"][0]


def assert_known_curve(result):
    """Least squares of ln(R/S) on S for the five broods above."""
    assert result.exit_code == 0, result.output
    fit = json.loads(result.stdout)
    assert (fit["n"], fit["alpha"], fit["s_msy"]) == pytest.approx((5, 4.23997, 223.10), rel=2e-5)


@pytest.mark.parametrize(
    "headers",
    [
        "age 1.2,age 2.1,age 1.3,age 2.2",
        "1.2,2.1,1.3,2.2",
        "１.2,2.10,1.3E+00,2.2",
        "X1.2,X2.1,X1.3,X2.2",
        "age_1_2,age_2_1,age_1_3,age_2_2",
        "age_4_2,age_4_3,age_5_2,age_5_3",
        "4.2,4.3,5.2,5.3",
        "4₂,4₃,5₂,5₃",
        "Age 4sub2 (n),Age 4sub3 (n),Age 5sub2 (n),Age 5sub3 (n)",
    ],
)
def test_age_classes_add_into_total_ages(save, headers):
    path = save(CLASSES.format(headers))
    assert first_brood(lc.read_returns(path)) == first_brood(pd.read_csv(path)) == pytest.approx(800 + 300)


@pytest.mark.parametrize(
    ("headers", "european", "gilbert_rich"),
    [("2.1,2.2,3.1,3.2", [4, 5, 6], [2, 3]), ("age_32,age_42,age_43,age_44", [6, 7, 8, 9], [3, 4])],
)
def test_ages_that_fit_both_notations_are_asked_about(save, headers, european, gilbert_rich):
    path = save(CLASSES.format(headers))
    with pytest.raises(InputError, match=r"either notation.*`age_notation`"):
        lc.read_returns(path)
    for notation, ages in (("european", european), ("gilbert-rich", gilbert_rich)):
        table = lc.read_returns(path, age_notation=notation)
        assert sorted(table.filter(like="age_")) == [f"age_{age}" for age in ages]


def test_recruits_by_age_are_not_taken_for_the_ages_of_a_run(save):
    with pytest.raises(InputError, match="look like recruits by brood year"):
        lc.read_returns(save(CLASSES.format("R1.2,R2.1,R1.3,R2.2").replace("70,", "700,")))


@pytest.mark.parametrize("seed", range(6))
def test_any_way_of_writing_the_same_ages_gives_the_same_broods(save, seed):
    rng = np.random.default_rng(seed)
    classes = [(1, 2), (2, 3), *{(int(rng.integers(3)), int(rng.integers(1, 5))) for _ in range(4)} - {(1, 2), (2, 3)}]
    years = pd.MultiIndex.from_product([["Alder", "Birch"], range(2000, 2012)], names=["stock", "year"])
    fish = pd.DataFrame(rng.integers(0, 4, (24, len(classes))) * rng.integers(1, 30, (24, 1)), years) + np.eye(
        1, len(classes)
    )
    base = pd.DataFrame({"spawners": rng.integers(50, 900, 24)}, years)
    totals = fish.T.groupby(np.array([f + o + 1 for f, o in classes])).sum().T
    totals = totals.reindex(columns=range(min(totals), max(totals) + 1), fill_value=0)
    expected = lc.reconstruct_broods(base.join(totals.add_prefix("age_")).reset_index())
    assert expected["recruits"].count() >= 10
    for labels in ([f"{f}.{o}" for f, o in classes], [f"{f + o + 1}_{f + 1}" for f, o in classes]):
        named = fish.set_axis(labels, axis=1)
        long = named.rename_axis(columns="age").stack().rename("n")
        for table, settings in (
            (base.join(named), {}),
            (base.join(named.div(named.sum(axis=1), axis=0)), {}),
            (base.join(named.replace(0, np.nan)), {"blank_is_zero": True}),
            (base.join(long[long > 0]), {}),
        ):
            shuffled = table.reset_index().sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
            found = lc.read_returns(save(shuffled.to_csv(index=False, sep=rng.choice([",", "\t"]))), **settings)
            assert_frame_equal(lc.reconstruct_broods(found), expected)


def test_a_row_for_each_age_with_spawners_and_catch_by_age(save):
    path = save("stock,year,age,spawners,catch\nA,2001,3,5,5\nA,2004,3,30,20\nA,2004,4,10,40\nA,2005,4,60,10\n")
    with pytest.raises(InputError, match="age_count"):
        lc.read_returns(path)
    returns = lc.read_returns(path, columns={"age_count": "spawners+catch"})
    assert returns["spawners"].tolist() == [5, 40, 60]
    assert first_brood(returns) == pytest.approx(50 + 70)


def test_rows_of_one_age_are_added_only_on_request(save):
    path = save("stock,year,spawners,sex,age,n\nA,2001,9,F,4,1\nA,2001,9,M,4,2\nA,2001,9,F,5,4\nA,2001,9,F,?,8\n")
    with pytest.raises(InputError, match=r"line 5.*not an age"):
        lc.read_returns(path)
    with pytest.raises(InputError, match="such as sex"):
        lc.read_returns(path, exclude={"age": "?"})
    assert lc.read_returns(path, exclude={"age": "?"}, ignore="sex")[["age_4", "age_5"]].values.tolist() == [[3, 4]]


def test_a_blank_age_count_is_no_fish_only_on_request(save, cli, tmp_path):
    rows = [f"Alder,{year},100,10,10,80\n" for year in (2001, 2002, 2003, 2004, 2006)]
    path = save("stock,year,spawners,age_3,age_4,age_5\nAlder,2005,1000,,90,10\nAlder,2007,100,,,\n" + "".join(rows))
    with pytest.warns(LifecycleWarning, match=r"blank for Alder 2005.*`blank_is_zero`"):
        assert np.isnan(first_brood(lc.read_returns(path)))
    cli("broods", path, "--blank-is-zero", "--out", tmp_path / "out")
    recruits = pd.read_csv(tmp_path / "out/tables/broods.csv")["recruits"]
    assert recruits[0] == pytest.approx(10 + 900 + 80)
    assert np.isnan(recruits[1])  # 2007 has no sample at all


def test_recruits_by_age(save, cli):
    assert_known_curve(cli("curve", save(BY_AGE), "--json"))
    assert lc.fit_curve(pd.read_csv(save(BY_AGE))).alpha == pytest.approx(4.23997, rel=1e-5)
    bare = save(BY_AGE.replace("R1", "1"))
    assert "recruits = '1.2+1.3'" in cli("curve", bare).stderr
    assert_known_curve(cli("curve", bare, "--recruits", "1.2+1.3", "--json"))


def test_an_age_that_is_still_at_sea_is_never_zero(save):
    table = lc.read_broods(save(BY_AGE.replace("180", "")), set={"stock": "A"}, blank_is_zero=True)
    assert table["recruits"].fillna(-1).tolist() == [330, 300, 640, 560, 590, -1]
    with pytest.warns(LifecycleWarning, match=r"2006.*may not have returned yet"):
        lc.read_broods(save(BY_AGE.replace("210,", "210,0")), set={"stock": "A"})


def test_columns_are_added_from_python_a_command_and_a_study(save, cli, tmp_path):
    rows = "".join(f"A,{year},100,0.3,0.3,0.4,{year - 2000},10\n" for year in range(2001, 2007))
    path = save("stock,year,spawners,p12,p21,p13,catch,Sport\n" + rows)
    columns = {"age_4": ["p12", "p21"], "age_5": "p13", "catch": ["catch", "sport"]}
    right = pytest.approx(115 * 0.6 + 116 * 0.4)
    assert first_brood(lc.read_returns(path, columns=columns)) == right
    study = 'version = 1\ntitle = "x"\n[[returns]]\nfile = "b.csv"\n'
    study += 'columns = { age_4 = ["p12", "p21"], age_5 = "p13", catch = "catch + Sport" }\n'
    flags = ["--columns", "age_4=p12+p21", "--columns", "age_5=p13", "--columns", "catch=catch+sport"]
    for command in (["broods", path, *flags], ["run", save(study, "study.toml")]):
        assert cli(*command, "--out", tmp_path / command[0]).exit_code == 0
        assert pd.read_csv(tmp_path / command[0] / "tables/broods.csv")["recruits"][0] == right


def test_a_bad_or_blank_part_does_not_hide_in_a_sum(save):
    text = "stock,year,spawners,sport,net\nA,2001,1,{},200\n"
    with pytest.raises(InputError, match="sport is -99"):
        lc.read_returns(save(text.format(-99)), columns={"catch": "sport+net"})
    with pytest.warns(LifecycleWarning, match="catch is unknown"):
        table = lc.read_returns(save(text.format(-99)), columns={"catch": "sport+net"}, missing=-99, blank_is_zero=True)
    assert table["catch"].isna().all()
    table = lc.read_returns(
        save(text.format("")), columns={"catch": "sport+net"}, blank_is_zero=True, scale={"catch": 2}
    )
    assert table["catch"].tolist() == [400]


def test_a_total_run_stands_for_the_catch(save):
    returns = pd.DataFrame({"stock": "A", "year": [2001, 2004], "spawners": [100, 400], "age_3": 1})
    assert first_brood(returns.assign(**{"Total Run": [150, 900]})) == 900
    assert first_brood(returns.assign(total_run=[150, 900], catch=[50, 500])) == 900
    with pytest.warns(LifecycleWarning, match=r"differs.*A in 2004"):
        assert first_brood(returns.assign(total_run=[150, 900], catch=[50, 100])) == 500
    with pytest.raises(InputError, match="below the wild spawners for A in 2004"):
        first_brood(returns.assign(total_run=[150, 0.9]))


def test_female_spawners(save, cli):
    text = "year,females,recruits,share\n" + "".join(
        f"{2001 + i},{s / 2},{r},0.5\n" for i, (s, r) in enumerate(zip(SPAWNERS, RECRUITS, strict=True))
    )
    command = ("curve", save(text), "--spawners", "females", "--json")
    assert any("females only" in text for text in json.loads(cli(*command).stdout)["warnings"])
    with pytest.warns(LifecycleWarning, match="females only"):
        lc.fit_curve(pd.read_csv(save(text)), spawners="females")
    assert_known_curve(cli(*command, "--female-fraction", "share"))
    fit = json.loads(cli(*command, "--female-fraction", "0.5").stdout)
    assert (fit["u_msy"], fit["s_msy_females"]) == pytest.approx((0.579, 111.55), rel=1e-3)


@pytest.mark.parametrize("season", ["{0}-{1:02}", "{0}/{1:02}", "{0}–{2}", "{0}/{2}*"])
def test_seasons_need_their_year_chosen(save, cli, season):
    path = save(plain(season.format(y, (y + 1) % 100, y + 1) for y in range(1997, 2002)))
    assert "look like seasons" in cli("curve", path).stderr
    with pytest.raises(InputError, match="look like seasons"):
        lc.read_series(path, value="recruits")
    assert_known_curve(cli("curve", path, "--season-year", "start", "--json"))
    assert lc.read_series(path, value="recruits", season_year="end").index.tolist() == list(range(1998, 2003))


def test_years_that_are_dates_and_infinite_counts_are_called_that():
    table = pd.DataFrame({"stock": "A", "brood_year": [2001, 2002], "spawners": 1.0, "recruits": 2.0})
    with pytest.raises(InputError, match=r"look like dates. Write one year"):
        lc.read_broods(table.assign(brood_year=pd.to_datetime(["2001-01-01", "2002-01-01"])))
    with pytest.raises(InputError, match=r"inf .*must be finite"):
        lc.read_broods(table.assign(spawners=np.inf))


@pytest.mark.parametrize("mark", ["*", "a", " b,c", "¹", " (p)", "[2]", " †", " 1/", "ᵃ"])
def test_a_footnote_mark_on_a_year_keeps_its_row(save, mark):
    text = plain([2001, f'"2002{mark}"', 2003, 2004, f'"2005{mark}"']) + "a Preliminary.\n"
    table = lc.read_broods(save(text), set={"stock": "A"})
    assert table["brood_year"].tolist() == list(range(2001, 2006))
    assert any("footnote marks" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    "closing",
    [",,,5-year average (2001-2005):,520", ",300,,Mean,520", "10-yr avg.,300,,,520", "2001-2005,300,,,520"],
)
def test_a_closing_mean_is_skipped_wherever_its_label_stands(save, cli, closing):
    rows = "".join(f"{2001 + i},{s},1,2,{r}\n" for i, (s, r) in enumerate(zip(SPAWNERS, RECRUITS, strict=True)))
    result = cli("curve", save(f"year,spawners,1.2,1.3,recruits\n{rows}{closing}\n"), "--json")
    assert_known_curve(result)
    assert "skipped totals: line 7" in result.stderr


def test_a_row_that_lost_its_year_is_not_a_total(save):
    with pytest.raises(InputError, match="blank"):
        lc.read_broods(save("stock,year,spawners,recruits,note\nA,2001,1,2,\nA,,1,2,mean of two weir counts\n"))


def test_a_cell_range_and_rows_to_exclude(save, cli):
    lines = [*plain().splitlines(), "2006,9,9999"]
    path = save("Two tables\n" + "".join(f"x,{line},,{line}\n" for line in lines) + "1,2,3,4\n")
    for rows in ("year=2006", "line=8", "spawners=9,recruits=9999"):
        assert_known_curve(cli("curve", path, "--cells", "B2:D8", "--exclude", rows, "--json"))
    assert "There is no year '2016'" in cli("curve", path, "--cells", "F2:H8", "--exclude", "year=2016").stderr
    assert "as in B3:F40" in cli("curve", path, "--cells", "D8:B2").stderr


def test_an_exclusion_takes_only_rows_that_meet_all_of_it():
    table = pd.DataFrame({"stock": [*"AABB"], "year": [2001, 2002] * 2, "spawners": [1, 2, 3, 4]})
    found = lc.read_returns(table, exclude=[{"stock": "a", "year": 2002}, {"spawners": [3]}])
    assert found["spawners"].tolist() == [1, 4]


@pytest.mark.parametrize("day", ["{m}/{d}", "{d}-{name}", "2026-{m:02}-{d:02}"])
def test_a_column_for_each_year(save, day):
    days = [day.format(m=m, d=d, name=name) for m, d, name in ((2, 29, "Feb"), *((4, d, "Apr") for d in (1, 2, 3)))]
    rows = "".join(f"{day},{values}\n" for day, values in zip(days, [",", "10,40", "20,50", "30,60"], strict=True))
    for headers in ("2002:XYZ:outflow (kcfs),2001:XYZ:outflow (kcfs)", "2002,2001"):
        path = save(f"mm/dd,{headers}\n{rows}\nNotes:\nMade-up values.\n")
        for form in ("dart", "table"):
            assert lc.read_series(path, format=form, months=[4], coverage=0.1).to_dict() == {2001: 50, 2002: 20}


def test_stocks_down_and_years_across(save):
    table = lc.read_returns(save("Escapements\nStock,2001,2002,2003\nAlder,1,2,3\nBirch,4,,6\n"), wide="spawners")
    assert table.dropna().groupby("stock")["spawners"].sum().to_dict() == {"Alder": 6, "Birch": 10}
    assert table["year"].tolist() == [2001, 2002, 2003] * 2


def test_compact_dates_and_mark_groups(save):
    path = save("date,released\n20030415,900\n20030502,800\n20040420,600\n")
    found = lc.read_series(path, year="date", value="released", date_format="%Y%m%d", statistic="sum", coverage=0.001)
    assert found.to_dict() == {2003: 1700, 2004: 600}
    with pytest.warns(LifecycleWarning, match="summed as events"):
        assert lc.read_series(path, statistic="sum").to_dict() == {2003: 1700, 2004: 600}
    text = "first_release_date,tagged,untagged\n20030415,100,900\n200305,200,800\n2004,300,700\n20040420,0,600\n"
    how = {"year": "first_release_date", "statistic": "sum"}
    assert lc.read_series(save(text), value="untagged", **how).to_dict() == {2003: 1700, 2004: 1300}
    how["value"] = ["tagged", "untagged"]
    assert lc.read_series(save(text), **how).to_dict() == {2003: 2000, 2004: 1600}
    assert lc.read_series(save(text.replace(",0,", ",,")), blank_is_zero=True, **how)[2004] == 1600
    with pytest.raises(InputError, match="`blank_is_zero`"), pytest.warns(LifecycleWarning):
        lc.read_series(save(text.replace(",0,", ",,")), **how)
    with pytest.raises(InputError, match="line 4 has no month"):
        lc.read_series(save(text), months=[4], **how)
    with pytest.raises(InputError, match="no month 13"):
        lc.read_series(save(text.replace("200305", "200313")), **how)


@pytest.mark.parametrize("seed", range(3))
def test_events_sum_to_their_years_however_they_are_dated(seed):
    rng = np.random.default_rng(seed)
    dates = pd.Timestamp("1998-01-01") + pd.to_timedelta(rng.integers(0, 1500, 300), unit="D")
    fish = pd.Series(rng.integers(1, 9999, 300), dtype=float)
    cut = [date[: rng.choice([4, 6, 8])] for date in dates.strftime("%Y%m%d")]
    for written in (dates, dates.strftime("%Y%m%d"), dates.strftime("%m/%d/%Y"), dates.strftime("%Y%m"), cut):
        found = lc.read_series(pd.DataFrame({"date": written, "fish": fish}), statistic="sum", coverage=0)
        assert found.to_dict() == fish.groupby(dates.year).sum().to_dict()


def test_hidden_rows_columns_and_sheets_are_listed(save):
    rows = [line.split(",") for line in plain().splitlines()]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    page = old.add_sheet("Data")
    for i, row in enumerate(rows):
        new.active.append(row)
        for j, cell in enumerate(row):
            page.write(i, j, float(cell) if i else cell)
    for line in (2, 3):
        new.active.row_dimensions[line].hidden = page.row(line - 1).hidden = True
    new.active.column_dimensions["B"].hidden = page.col(1).hidden = True
    new.create_sheet("Old").sheet_state, old.add_sheet("Old").visibility = "hidden", 1
    for book, name in ((new, "b.xlsx"), (old, "b.xls")):
        book.save(data := io.BytesIO())
        table = lc.read_table(save(data.getvalue(), name))
        assert table["recruits"].tolist() == RECRUITS
        notes = " ".join(table.attrs["notes"])
        assert "2 hidden rows were read like the others (line 2-3)" in notes
        assert "hidden columns were read like the others: B." in notes
        assert "hidden sheets were not read: Old" in notes


def test_an_old_workbook_has_dates_errors_and_merged_names(save):
    book, data = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Data")
    for j, header in enumerate(("stock", "date", "fish")):
        page.write(0, j, header)
    page.write_merge(1, 2, 0, 0, "Alder")
    for i in (1, 2):
        page.write(i, 1, pd.Timestamp(2000 + i, 4, 30).to_pydatetime(), xlwt.easyxf(num_format_str="M/D/YY"))
    page.write(1, 2, 1.234)
    page.row(2).set_cell_error(2, "#N/A!")
    book.save(data)
    table = lc.read_table(save(data.getvalue(), "b.xls")).fillna(-1)
    assert table.values.tolist() == [["Alder", "2001-04-30", 1.234], ["Alder", "2002-04-30", -1]]


def test_an_old_workbook_points_out_a_formula_with_no_result(save):
    book, data = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Data")
    for i, row in enumerate([("year", "catch"), (2001, 5), (2002, xlwt.Formula("B2*2"))]):
        for j, cell in enumerate(row):
            page.write(i, j, cell)
    book.save(data)
    with pytest.warns(lc.LifecycleWarning, match="formula in B3 has no stored result"):
        assert lc.read_table(save(data.getvalue(), "b.xls"))["catch"].fillna(-1).tolist() == [5, -1]


def with_formula(cell, calculated_on_opening):
    book, data, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["year", "spawners", "catch"])
    book.active.append([2001, 100, 777])
    book.calculation.fullCalcOnLoad = calculated_on_opening
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="C2" t="n"><v>777</v></c>', cell))
    return changed.getvalue()


@pytest.mark.parametrize(
    "cell",
    [b'<c r="C2"><f>B2*0.5</f><v>0</v></c>', b'<c t="str" r="C2"><f>B2*0.5</f></c>', b'<c r="C2"><f>B2</f><v/></c>'],
)
def test_a_formula_that_was_never_calculated_is_refused(save, cell):
    path = save(with_formula(cell, True), "b.xlsx")
    with pytest.raises(InputError, match="formula in C2 has no stored result"):
        lc.read_table(path)
    assert lc.read_table(path, cells="A:B").values.tolist() == [[2001, 100]]


def test_a_calculated_formula_is_read_even_if_it_is_zero(save):
    for result, on_opening in ((b"0", False), (b"50", True)):
        path = save(with_formula(b'<c r="C2"><f>B2*0.5</f><v>' + result + b"</v></c>", on_opening), "b.xlsx")
        assert lc.read_table(path)["catch"].tolist() == [int(result)]


def test_whole_ages_written_as_decimals_are_total_ages(save):
    for text in ("3.0,4.0\nA,2001,9,1,2\n", "age,n\nA,2001,9,3.0,1\nA,2001,9,4.0,2\n"):
        table = lc.read_returns(save("stock,year,spawners," + text))
        assert table.filter(like="age_").to_dict("list") == {"age_3": [1], "age_4": [2]}


def test_an_empty_age_column_and_a_split_sample_are_pointed_out(save):
    with pytest.warns(LifecycleWarning, match="R1.3 is blank in every row"):
        lc.read_broods(save("stock,year,spawners,R1.2,R1.3\nA,2001,9,5,\n"))
    with pytest.warns(LifecycleWarning, match="its ages are split"):
        lc.read_returns(save("stock,year,spawners,age,n\nAlder,2001,9,3,1\nAlder,2001,9,4,2\nAlder.,2001,9,5,2\n"))


def test_a_row_for_each_brood_and_age(save):
    rows = ["2001,100,4,10", "2001,100,5,20", "2002,200,5,40", "2003,300,4,50"]
    table = lc.read_broods(save("\n".join(["brood_year,spawners,age,recruits", *rows])), set={"stock": "A"})
    assert table["recruits"].fillna(-1).tolist() == [30, 40, -1]


def test_years_across_and_quantities_down(save, cli):
    turned = pd.read_csv(save(plain()), header=None).T.to_csv(index=False, header=False)
    assert_known_curve(cli("curve", save(turned), "--json"))


def test_days_that_run_across_new_year_need_their_year_chosen(save):
    path = save("Date,2001,2002\n1-Oct,1,2\n1-Dec,3,4\n1-Apr,5,6\n")
    with pytest.raises(InputError, match="`season_year`"):
        lc.read_series(path, months=10, coverage=0.01)
    assert lc.read_series(path, months=10, coverage=0.01, season_year="end").to_dict() == {2000: 1, 2001: 2}
    assert lc.read_series(path, months=4, coverage=0.01, season_year="start").to_dict() == {2002: 5, 2003: 6}


def test_the_ipm_command_takes_settings_for_one_file(save, cli, tmp_path, monkeypatch):
    def stop(escapement, catch, ages, *rest):
        raise InputError(f"{catch['catch'].tolist()} {ages.to_dict('list')}")

    monkeypatch.setattr("lifecycle.study.stages.ipm.prepare", stop)
    texts = {"escapement": "yr,spawners\n2001,9\n", "catch": "yr,a,b\n2001,1,2\n", "ages": "yr,2.1,2.2\n2001,,7\n"}
    files = [word for name, text in texts.items() for word in (f"--{name}", save(text, f"{name}.csv"))]
    settings = [
        "catch",
        "columns=catch=a+b",
        "--read",
        "ages",
        "age-notation=european",
        "--read",
        "ages",
        "blank-is-zero",
    ]
    result = cli("ipm", *files, "--read", *settings, "--out", tmp_path / "out")
    assert "[3.0] {'year': [2001], 'age_4': [0.0], 'age_5': [7.0]}" in result.stderr
