import tomllib

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError
from lifecycle.report.document import Report
from lifecycle.study.context import Run
from lifecycle.study.data import DataSettings, load_data

YEARS = range(1985, 1998)
FILES = {
    "up.csv": "stock,year,spawners,age_4\n" + "".join(f"Marsh,{year},100,1\n" for year in YEARS),
    "down.csv": "stock,year,spawners,wild_fraction,catch\n" + "".join(f"Wind,{year},100,0.5,10\n" for year in YEARS),
    "ages.csv": "year,age3\n" + "".join(f"{year},7\n" for year in YEARS),
    "rates.csv": "year,rate\n" + "".join(f"{year},0.5\n" for year in YEARS if year != 1991),
    "releases.csv": "year,n\n" + "".join(f"{year},{9e6 if year == 1992 else 0}\n" for year in YEARS),
    "passage.csv": "migration_year,direct_survival,transported,d\n1991,0.5,0,\n1992,0.5,0.5,0.5\n",
}
STUDY = """
[[returns]]
file = "up.csv"
set = { region = "upriver" }
join = { harvest_rate = "rate" }
[[returns]]
file = "down.csv"
set = { region = "Downriver" }
ages = { file = "ages.csv" }
[dams]
passed = { upriver = ["McNary", "Bonneville"], downriver = [] }
[series.rate]
file = "rates.csv"
[series.releases]
file = "releases.csv"
scale = 1e-6
lag = 2
[passage.A]
file = "passage.csv"
join = { releases = "releases" }
[passage.B]
file = "passage.csv"
lag = 1
d = 1.0
"""
COLUMBIA = """
[[returns]]
file = "populations/PNW_Listed_Salmonids_2016.csv"
format = "noaa-populations"
filter = { esu = "Snake River Spring/Summer-run Chinook Salmon ESU" }
set = { region = "upriver" }
join = { harvest_rate = "harvest" }
[[returns]]
file = "populations/PNW_Listed_Salmonids_2016.csv"
format = "noaa-populations"
filter = { esu = "Upper Willamette River Chinook Salmon ESU", stock = ["McKenzie River", "Clackamas River"] }
set = { region = "downriver" }
[reconstruction]
ages = [3, 6]
[series]
smolts = { file = "hatchery/snake_chinook_releases.csv", lag = 2 }
drift = { file = "environment/PTI_EndPoints.1902-2022.csv", format = "papa", lag = 2 }
[series.harvest]
file = "populations/fish_data.txt"
value = "F_rate"
filter = { ESU = "SRSS" }
statistic = "median"
[series.flow]
file = "environment/14105700_q_dv.txt"
format = "usgs-rdb"
months = [4, 5, 6]
scale = 0.001
lag = 2
[passage.COMPASS]
file = "compass/*.out"
format = "compass-arrivals"
released = "compass/releases/*.rls"
d = 0.633
join = { flow = "flow", drift = "drift", releases = "smolts" }
"""


def loaded(text, folder, data=None):
    run = Run(Report("Test"), folder, data)
    load_data(DataSettings.model_validate(tomllib.loads(text)), run)
    return run


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_sources_and_series_come_together(folder):
    run = loaded(STUDY, folder)
    broods = run.broods.dropna().groupby(["stock", "region", "recruits", "dams"])["brood_year"].agg(list)
    assert broods.to_dict() == {
        ("Marsh", "upriver", 200, 2): [1985, 1986, *range(1988, 1994)],
        ("Wind", "downriver", 60, 0): list(range(1985, 1995)),
    }
    assert {
        "stock": "Marsh",
        "years": "1987",
        "reason": "incomplete: a return year has no harvest rate or catch",
    } | {
        "analysis": "Brood table",
        "rows": 1,
    } in run.report.exclusions
    assert run.series["releases"].by_brood_year().idxmax() == 1990
    assert run.passage["A"].set_index("brood_year")["releases"].to_dict() == {1989: 0, 1990: 9}
    tables = run.report.tables()
    side_by_side = tables["passage"][["passage", "brood_year", "system_survival"]].to_numpy().tolist()
    assert side_by_side == [["A", 1989, 0.5], ["A", 1990, 0.375], ["B", 1990, 0.5], ["B", 1991, 0.5]]
    alignment = tables["data_alignment"].set_index("input").loc["releases", ["years", "lag", "brood_years"]]
    assert alignment.tolist() == ["1985-1997", 2, "1983-1995"]
    assert set(run.inputs) == {*FILES, "passage_inputs/dams.csv"}
    assert not run.report.simulated


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lag = 2\n", "", "states no lag. Add lag = 2"),
        ("lag = 2\n", "lag = 20\n", "years do not overlap"),
        (
            "lag = 1\n",
            "lag = 10\n",
            r"brood years 1981-1982; the broods cover 1985-1997. The years do not overlap",
        ),
        ('harvest_rate = "rate"', 'harvest_rate = "rates"', "no series 'rates'. Did you mean 'rate'"),
        ("harvest_rate =", "harvst_rate =", "Did you mean 'harvest_rate'"),
        ('file = "rates.csv"', 'file = "rates.csv"\nscale = 100', "write 85 as 0.85"),
        ('set = { region = "upriver" }', "", "up.csv gives no region"),
        ('region = "Downriver"', 'region = "upriver", stock = "MARSH"', "duplicate rows for Marsh 1985"),
        ('"up.csv"', '"upp.csv"', "Did you mean 'up.csv'.*--data"),
    ],
)
def test_refusals(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(STUDY.replace(old, new), folder)


def test_a_file_in_both_folders_must_be_one_file(folder):
    (data := folder / "data").mkdir()
    (data / "rates.csv").write_text(FILES["rates.csv"])
    study = '[series.rate]\nfile = "rates.csv"'
    assert loaded(study, folder, data).series["rate"].values[1990] == 0.5
    (data / "rates.csv").write_text("year,rate\n1990,0.1\n")
    with pytest.raises(InputError, match="the two differ"):
        loaded(study, folder, data)


def test_a_bundled_d_joins_a_users_survivals(folder):
    study = '[series.d]\nfile = "passage_inputs/crisp.csv"\nyear = "brood_year"\nvalue = "d"\n'
    run = loaded(study + '[passage.A]\nfile = "passage.csv"\njoin = { d = "d" }', folder)
    assert run.passage["A"]["d"].tolist() == [0.634, 0.636]


def test_the_public_files_give_the_reference_tables(shared, tmp_path):
    run = loaded(COLUMBIA, tmp_path, shared / "data")
    for name, ours, rounding in (
        ("columbia_broods", run.broods.dropna(), 5e-5),
        ("compass_passage", run.passage["COMPASS"], 5e-7),
        ("snake_harvest_rate", run.series["harvest"].values.rename("harvest_rate").reset_index(), 5e-7),
    ):
        reference = pd.read_csv(shared / "reference" / f"{name}.csv")
        numbers = reference.select_dtypes("number").columns
        np.testing.assert_allclose(ours[numbers], reference[numbers], rtol=1e-12, atol=rounding)
        labels = reference.columns.difference(numbers)
        assert ours[labels].to_numpy().tolist() == reference[labels].to_numpy().tolist()
