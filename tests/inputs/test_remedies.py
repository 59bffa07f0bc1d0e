"""Each remedy is taken from its message and followed, and must then give the table that a clean file gives."""

import json
import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest

from lifecycle import (
    InputError,
    LifecycleWarning,
    fit_curve,
    read_broods,
    read_returns,
    read_series,
    read_table,
    reconstruct_broods as broods_of,
)

pytestmark = pytest.mark.filterwarnings("error::lifecycle.errors.LifecycleWarning")
ALDER = {"set": {"stock": "Alder"}}
CHOICES = r"(?:[Ss]et|set the reader's|Set the reader's) `(\w+)` to \"?([\w.%/-]+?)\"?(?: or |\.? |\.$)"


def said(read, *arguments, **options):
    with pytest.raises((InputError, LifecycleWarning)) as caught:
        read(*arguments, **options)
    return str(caught.value)


def remedy(message):
    """The first setting that a message offers."""
    if written := re.search(r"`(\w+ = .+?)`", message):
        return tomllib.loads(written[1])
    if mapped := re.search(r"""`columns`: (\w+ = (['"]).+?\2)""", message):
        return {"columns": tomllib.loads(mapped[1])}
    if names := re.search(r"set `names` to (\{.+?\})", message):
        return tomllib.loads(f"names = {names[1]}")
    if flag := re.search(r"set (?:the reader's )?`(blank_is_zero)`", message):
        return {flag[1]: True}
    if century := re.search(r"set `(earliest_year)`: with (\d+)", message):
        return {century[1]: int(century[2])}
    name, value = re.search(CHOICES, message).groups()
    return {name: value}


def followed(read, file, **options):
    for name, value in remedy(said(read, file, **options)).items():
        options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
    return read(file, **options)


@pytest.mark.parametrize(
    ("text", "options", "column", "values"),
    [
        ("year,spawners,harvest_rate\n2001,5,20\n2002,6,0.5\n2003,7,30", {}, "harvest_rate", [0.2, 0.005, 0.3]),
        ("year,spawners,Exploitation rate\n2001,5,20\n2002,6,35", {}, "harvest_rate", [0.2, 0.35]),
        ("year,spawners,pHOS\n2001,5,20\n2002,6,50", {}, "wild_fraction", [0.8, 0.5]),
        (
            "year,spawners,% wild\n2001,5,0.2\n2002,6,1",
            {"columns": {"wild_fraction": "% wild"}},
            "wild_fraction",
            [0.2, 1],
        ),
        ("year,spawners\n2001,ns\n2002,6\n2003,flood", {}, "spawners", [np.nan, 6, np.nan]),
        ("year,spawners\n95,5\n03,6", {}, "year", [1995, 2003]),
        ("year,spawners\n2001-02,5\n2002-03*,6", {}, "year", [2001, 2002]),
        ('year,spawners\n2001,"1,234"\n2002,"2,345"', {}, "spawners", [1234, 2345]),
        ("year,spawners,2.1,3.2\n2001,5,10,30", {}, "age_6", [30]),
        ("year,spawners,1.2,1.3\n2001,5,10,\n2002,6,20,5", {}, "age_5", [0, 5]),
        ("year,spawners,a,b\n2001,5,1,\n2002,6,2,3", {"columns": {"catch": "a+b"}}, "catch", [1, 5]),
        ("year,spawners,,catch\n2001,5,7,1\n2002,6,9,2", {}, "catch", [1, 2]),
        (
            "year,S (thousands),catch\n2001,5,900\n2002,6,700",
            {"columns": {"spawners": "S (thousands)"}},
            "spawners",
            [5e3, 6e3],
        ),
        ("year,age,n,spawners\n2001,4,3,50\n2001,R,2,50\n2001,5,1,50", {}, "age_4", [3]),
        ("year,age,n,spawners\n2001,4,3,50\n2001,,2,50\n2001,5,1,50", {}, "age_5", [1]),
        ("year,age,n,spawners\n2001,4,3,30\n2001,5,1,10", {}, "spawners", [40]),
        ("year,age,reader,spawners\n2001,4,7,50\n2001,4,2,50\n2001,5,7,50", {}, "age_4", [2]),
        ("year,spawners,age_4,age_5,Repeat M,Repeat F\n2001,5,50,30,5,15", {}, "repeat_fraction", [0.2]),
    ],
)
def test_remedies_for_returns(save, text, options, column, values):
    table = followed(read_returns, save(text + "\n"), **ALDER, **options)
    np.testing.assert_allclose(table[column], values)


def test_two_spellings_are_joined(save):
    file = save("stock,year,spawners\nMarsh Cr,2001,5\nMarsh Creek,2002,6\n")
    assert followed(read_returns, file)["stock"].tolist() == ["Marsh Creek"] * 2


def test_remedies_for_series(save):
    assert followed(read_series, save("date,x\n01/02/2001,5\n01/02/2002,6\n")).to_dict() == {2001: 5, 2002: 6}
    file = save("year,a,b\n2001,5,1\n2002,6,2\n")
    offered = re.search(r"one of: (.*)\.", said(read_series, file))[1].split(" and ")
    assert [read_series(file, value=name).sum() for name in offered] == [11, 3]


def test_the_total_of_all_the_ages_is_offered(cli, cases):
    file = cases / "remedy-adds-only-some-ages/brood.csv"
    refused = cli("curve", file)
    assert refused.exit_code == 2 and remedy(refused.stderr) == {"columns": {"recruits": "Return"}}
    fit = fit_curve(followed(read_broods, file, **ALDER))
    points = fit.reference_points(draws=10)["estimate"]
    assert (round(fit.alpha, 3), round(points["s_msy"]), round(points["u_msy"], 3)) == (3.316, 922, 0.502)
    for some in ("age 1.3+age 2.2", "age 1.3"):
        assert re.search(
            r"age 4 \(age 1.2\).* is not added", said(read_broods, file, **ALDER, columns={"recruits": some})
        )


@pytest.mark.parametrize(
    "headers",
    [
        ["1.2", "1.3", "Jacks"],
        ["age 4 (age 1.2)", "age 1.3", "age 2.2"],
        ["age 4", "age 5", "age 6+"],
        ["age 4", "age 5", "age 6 or 7"],
        ["1.2", "1.3", "other ages"],
    ],
)
def test_a_sum_that_is_offered_leaves_no_age_out(save, headers):
    file = save(f"brood_year,spawners,{','.join(headers)}\n2001,50,10,20,7\n2002,60,30,40,8\n")
    assert followed(read_broods, file, **ALDER)["recruits"].tolist() == [37, 78]


@pytest.mark.parametrize(
    "text",
    [
        "brood_year,spawners,age 4,age 5\n2001,50,0.4,0.6\n2002,60,0.3,0.7\n",
        "brood_year,spawners,age 4,age 5,p4,p5\n2001,50,40,60,0.4,0.6\n2002,60,60,140,0.3,0.7\n",
        "brood_year,spawners,1.2,2.1,1.3,age 4,age 5\n2001,50,30,10,60,40,60\n2002,60,50,10,140,60,140\n",
    ],
)
def test_no_sum_is_offered_of_shares_or_of_fish_that_stand_twice(save, text):
    assert "recruits = " not in said(read_broods, save(text), **ALDER)


@pytest.mark.parametrize(
    ("row", "never"),
    [
        ("2003 to be checked,7,0.2", "exclude"),
        ("2003,7*,0.2", "missing"),
        ("2003,~700,0.2", "missing"),
        ("2003,7,20", "scale"),
    ],
)
def test_no_remedy_throws_data_away_or_spoils_the_other_rows(save, row, never):
    file = save(f"year,spawners,harvest_rate\n2001,5,0.1\n2002,6,0.3\n{row}\n")
    assert never not in said(read_returns, file, **ALDER)


def test_noaas_format_is_offered_only_where_it_reads_the_file(cases, save):
    file = cases / "format-advice-loops/pops.csv"
    assert broods_of(followed(read_returns, file))["recruits"][0] == pytest.approx(2210.0, abs=0.05)
    assert "`format`" not in said(read_returns, pd.read_csv(file))
    assert "`format`" not in said(read_broods, file)
    assert "`format`" not in said(read_returns, save("Common Population Name,Year,Adults\nLarch,1990,5\n"))


def test_a_column_can_be_ignored_under_the_name_that_a_message_gives_it(save):
    file = save("year,spawners,catch,Exploitation rate,age_4\n2001,50,50,0.5,1\n")
    assert "both harvest_rate and catch" in said(broods_of, read_returns(file, **ALDER))
    assert "harvest_rate" not in read_returns(file, **ALDER, ignore="harvest_rate")


def test_a_column_that_is_in_use_is_not_suggested_for_another(save):
    message = said(read_broods, save("stock,brood_year,spawners,x\nA,2001,5,6\n"), columns={"recruits": "spawners"})
    assert "no column 'spawners'" in message and "Did you mean" not in message


def test_an_option_that_is_offered_can_be_pasted(cli, cases, tmp_path):
    table = read_table(cases / "month-seasons/seasons.csv", season_year="end")
    both = pd.concat([table.assign(Place="Alder"), table.assign(Place="Birch", spawners=table["spawners"] * 2)])
    both.rename(columns={"Place": "Survey reach"}).to_csv(file := tmp_path / "b.csv", index=False)
    option = re.search(r"\((--columns .*?)\)", cli("curve", file, "--stock", "Alder").stderr)[1]
    result = cli("curve", file, "--stock", "Alder", "--json", *shlex.split(option))
    assert round(json.loads(result.stdout)["s_msy"]) == 922


@pytest.mark.parametrize("third", ["Five yr", "older", "5yo", "the rest"])
def test_a_total_is_offered_where_it_holds_an_age_that_cannot_be_read(save, third):
    file = save(f"brood_year,spawners,age 3,age 4,{third},Total\n2001,5,4,10,7,21\n2002,5,6,10,9,25\n")
    assert followed(read_broods, file, **ALDER)["recruits"].tolist() == [21, 25]
    assert "added into recruits" in said(read_broods, file, **ALDER, columns={"recruits": "age 3+age 4"})


def test_a_share_of_repeat_spawners_is_not_offered_as_a_count(save):
    file = save("year,spawners,age_4,age_5,% repeat\n2001,5,4,10,12\n")
    assert followed(read_returns, file, **ALDER)["repeat_fraction"].tolist() == [0.12]


def test_a_blank_among_repeat_spawners(save):
    file = save("year,spawners,1.2,1.3,1.1S1\n2001,5,4,10,\n2002,5,4,10,2\n")
    assert followed(read_returns, file, **ALDER)["repeat_fraction"].tolist() == [0, 0.125]


@pytest.mark.parametrize("unread", ["1.R", "R.2", "x.3"])
def test_a_scale_that_was_read_in_part_is_no_age(save, unread):
    file = save(f"year,spawners,age\n2001,5,1.2\n2001,5,1.2\n2001,5,{unread}\n2001,5,1.3\n")
    assert followed(read_returns, file, **ALDER).filter(like="age").to_dict("list") == {"age_4": [2], "age_5": [1]}
