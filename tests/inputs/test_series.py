import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError
from lifecycle.inputs import read_series


@pytest.fixture
def read(tmp_path):
    def series(table, **options):
        (tmp_path / "s.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return read_series(tmp_path / "s.csv", **options)

    return series


@pytest.fixture
def daily():
    days = pd.date_range("1999-01-01", "2001-12-31")
    return pd.DataFrame({"date": days, "flow": np.random.default_rng(0).uniform(50, 400, len(days))})


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%Y-%m-%d 00:00:00"])
def test_a_season_is_the_mean_of_its_days(read, daily, style):
    typed = daily.assign(date=daily["date"].dt.strftime(style)).sample(frac=1, random_state=0)
    flow = daily.set_index("date")["flow"]
    expected = {year: flow[f"{year}-04-01" : f"{year}-06-30"].mean() / 1000 for year in (1999, 2000, 2001)}
    assert read(typed, months=[4, 5, 6], scale=0.001).to_dict() == pytest.approx(expected, rel=1e-12)


def test_a_winter_belongs_to_the_year_in_which_it_ends(read, daily):
    found = read(daily.assign(flow=1), months=[12, 1, 2], statistic="sum")
    assert found.to_dict() == {2000: 91, 2001: 90}
    assert "1999 and 2002 left out" in found.attrs["notes"][0]


def test_coverage_counts_absent_and_blank_days_alike(read, daily):
    lost = daily["date"].between("2000-04-01", "2000-04-20")
    for table in (daily[~lost], daily.assign(flow=daily["flow"].mask(lost))):
        assert list(read(table, months=[4, 5, 6]).index) == [1999, 2001]
        assert "2000 kept" in read(table, months=[4, 5, 6], coverage=0.75).attrs["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,x\n1990,4,1\n1990,5,2\n1990,6,9\n",
        "Year,Month,x\n1990,April,1\n1990,May,2\n1990,Jun,9\n",
        "Year,Apr,May,June,Annual\n1990,1,2,9,4\n",
        "date,x\n1990-04-01,1\n1990-05-01,2\n1990-06-01,9\n",
    ],
)
def test_monthly_layouts(read, text):
    assert read(text, months=[4, 5]).to_dict() == {1990: 1.5}


def test_rows_that_share_a_year_need_a_statistic(read):
    text = "basin,year,rate\nSnake,1990,0.1\nSnake,1990,0.2\nSnake,1990,0.9\nOther,1990,1\nSnake,1991,NA\n"
    with pytest.raises(InputError, match=r"duplicate rows for 1990.*`statistic`"):
        read(text)
    assert read(text, filter={"basin": "snake"}, statistic="median").to_dict() == {1990: 0.2}


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "date,x\n1/4/1990,1\n1/5/1990,3\n",
            "`date_format`",
            {"date_format": "%d/%m/%Y", "months": [4, 5]},
            {1990: 2},
        ),
        (
            "date,x\n4/1/90,1\n5/1/90,3\n",
            "`date_format`",
            {"date_format": "%m/%d/%y", "months": [4, 5]},
            {1990: 2},
        ),
        ("year,a,b\n1990,1,2\n", "`value`", {"value": "B"}, {1990: 2}),
        ("when,a\n90,1\n", "`year`", {"year": "when", "earliest_year": 1950}, {1990: 1}),
        (
            "year,a\n1990,1\n1991,2\n1992,3\n1993,-999\n",
            "`missing`",
            {"missing": -999},
            {1990: 1, 1991: 2, 1992: 3},
        ),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(read, text, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options).to_dict() == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,month,x\n1990,4,1\n", {"months": [4, 6]}, "list every month"),
        ("year,month,x\n1990,4,1\n", {"months": [5]}, "for no year"),
        ("year,month,x\n1990,13,1\n", {}, "no month 13"),
        ("year,month,day,x\n1990,2,30,1\n", {}, "no month 2, day 30"),
        ("year,x\n1990,1\n", {"months": [4]}, "`months` cannot apply"),
        ("date,x\n1990-04-01,1\n1990-04-01,2\n1990-04-02,2\n", {}, "duplicate rows"),
        ("date,x\n1990-04-01,1\n1990-04-31,2\n", {}, "line 3: date is '1990-04-31'"),
        ("date,x\n32964,1\n", {}, "how Excel stores dates"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
