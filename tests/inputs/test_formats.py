"""Outside formats, on made-up files in each publisher's layout and on the published files."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError
from lifecycle.inputs import read_passage, read_returns, read_series, read_table

NOAA = (
    "ESU,MAJOR_POPULATION_GROUP,COMMON_POPULATION_NAME,SPECIES,RUN_TIMING,STREAM_NAME,BROOD_YEAR,"
    "NUMBER_OF_SPAWNERS,FRACWILD,CATCH,AGE_2_RETURNS,AGE_3_RETURNS,AGE_4_RETURNS,AGE_5_RETURNS\n"
    "North,Hills,Alder,Chinook,Spring-run,,1990,10,0.5,-99,0,0.4,0.6,-99\n"
    "North,Hills,Alder,Chinook,Fall-run,,1990,20,-99,5,0,0.5,0.501,-0.001\n"
    "South,Coast,Birch,Coho,,,1990,-99,1,-99,0,1,0,0\n"
)
ARRIVALS = "Year Species MigrationType 1 2 3\n" + "".join(
    f"{year} Chinook_1 inriver 10 20.5 9.5\n{year} Chinook_1 transport 0 100 20\n" for year in (2001, 2002)
)
RELEASE = (
    "version 9\n\trelease Chinook_1 Upper_Forebay 90\n\t\tstock Test\n\t\tlength 100.00\n"
    "\t\tnumber 50 25\n\t\t\t100 25\n\t\tsmolt_onset 40\n\tend release (Chinook_1)\n"
)
SUMMARY = """COMPASS Summary Output File

Release:  Top\tSpecies:  Chinook 1\tStock:  Test\tStart date:  90\tReleased:  1000{}Inriver return:  0.5

 Survival Below Upper Dam
\tPassed:        \t450
\tTransported Out:500
\tSurvival:      \t45.0%
\tstats  90 180\t450.00\t120.00

 Survival Below Bonneville Tailrace
\tPassed:        \t700
\tTransported In:\t490
\tCensored:      \t4
\tSurvival:      \t70.0%

Summary for all Releases
\tReleased:      \t1000
\tPassed:        \t690
\tSurvival:      \t69.0%
"""
RDB = "# made up\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n" + "".join(
    f"USGS\t01\t{year}-04-{day:02}\t{'Ice' if day == 30 else 1000 * day}\t{code}\n"
    for year, code in ((2000, "A"), (2001, "P"))
    for day in range(1, 31)
)
PDO = (
    " A made-up index:\nYear  Jan   Feb   Mar   Apr   May   Jun   Jul   Aug   Sep   Oct   Nov   Dec\n"
    f"2000{' -1.25' * 12}\n2001{'  0.75' * 3}{' 99.99' * 9}\n"
)
NPGO = "#  made up, for tests\n#  YEAR  MONTH  NPGO index\n" + "".join(
    f"   {year:.7e}   {month:.7e}  {month / 100:.7e}\n" for year in (2000, 2001) for month in range(1, 13)
)
DART = 'year,meanSAR,reach\n2000,1.5,Top\n2001,NA,Top\nNotes:\nMade up, 2020, today\n\n"Cite, please."\n'
FILES = {
    "noaa-populations": NOAA,
    "compass-arrivals": ARRIVALS,
    "compass-releases": RELEASE,
    "compass-summary": SUMMARY.format("\n"),
    "usgs-rdb": RDB,
    "pdo": PDO,
    "npgo": NPGO,
    "papa": "year,lat,lon\n2000,55.125,140.5\n2001,52.250,135.5\n",
    "dart": DART,
}
SERIES = {
    "usgs-rdb": ({"months": [4]}, {2000: 15_000, 2001: 15_000}),
    "pdo": ({"months": [12, 1]}, {2001: -0.25}),
    "npgo": ({"months": [11, 12]}, {2000: 0.115, 2001: 0.115}),
    "papa": ({}, {2000: 55.125, 2001: 52.25}),
    "dart": ({}, {2000: 1.5}),
}


@pytest.fixture
def save(tmp_path):
    def write(text, name="file.2001.txt"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", SERIES)
def test_series_formats(save, name, end):
    options, expected = SERIES[name]
    assert read_series(save(FILES[name].replace("\n", end)), format=name, **options).to_dict() == pytest.approx(
        expected
    )


def test_noaa_labels_are_as_short_as_the_selection_allows(save):
    whole = read_returns(save(NOAA), format="noaa-populations")
    assert list(whole["stock"]) == ["Alder (Fall-run)", "Alder (Spring-run)", "Birch"]
    assert whole["spawners"].isna().tolist() == [False, False, True]
    assert "read as 0" in whole.attrs["notes"][0]
    spring = read_returns(save(NOAA), format="noaa-populations", filter={"run": "spring-run"})
    assert spring.to_dict("records") == [
        {
            "stock": "Alder",
            "esu": "North",
            "major_group": "Hills",
            "population": "Alder",
            "species": "Chinook",
        }
        | {
            "run": "Spring-run",
            "year": 1990,
            "spawners": 10,
            "wild_fraction": 0.5,
            "age_3": 0.4,
            "age_4": 0.6,
        }
    ]


def test_noaa_read_as_a_plain_table_names_its_format(save):
    with pytest.raises(InputError, match="Set `format` to noaa-populations"):
        read_returns(save(NOAA))


def test_arrivals_over_releases(save, tmp_path):
    save(RELEASE, "smolts.2001.rls")
    options = {"format": "compass-arrivals", "released": tmp_path / "*.rls", "d": 0.5}
    table = read_passage(save(ARRIVALS), **options)
    assert table[["brood_year", "direct_survival", "transported", "system_survival"]].to_numpy().tolist() == [
        [1999, 0.8, 0.75, 0.5]
    ]
    assert "2002 left out" in table.attrs["notes"][0]
    for text, message in (
        (ARRIVALS.replace("200", "199"), "do not overlap"),
        (ARRIVALS.replace(" 100 ", " 900 "), "more fish arrive than were released in 2001"),
        (ARRIVALS.replace("2002 Chinook_1", "2001 Steelhead"), "Choose one species"),
    ):
        with pytest.raises(InputError, match=message):
            read_passage(save(text), **options)
    save(RELEASE, "again.2001.rls")
    with pytest.raises(InputError, match="more than one file for 2001"):
        read_passage(save(ARRIVALS), **options)


@pytest.mark.parametrize("layout", ["\n", "\t"])
def test_summaries(save, tmp_path, layout):
    for year in (2001, 2002):
        save(SUMMARY.format(layout), f"summary{year}.dat")
    table = read_passage(tmp_path / "summary*.dat", format="compass-summary", d=0.5)
    assert table[["migration_year", "direct_survival", "transported"]].to_numpy().tolist() == [
        [2001, 0.7, 0.7],
        [2002, 0.7, 0.7],
    ]
    with pytest.raises(InputError, match="leaves out barged fish"):
        read_passage(tmp_path / "summary*.dat", format="compass-summary", d=0.5, site="upper dam")
    with pytest.raises(InputError, match="writes no year"):
        read_passage(save(SUMMARY.format(layout), "summary.dat"), format="compass-summary", d=0.5)


@pytest.mark.parametrize("name", ["compass-arrivals", "compass-releases", "compass-summary", "usgs-rdb", "pdo", "npgo"])
def test_a_cut_file_is_refused_or_gives_true_rows(save, name):
    text = FILES[name]
    numbers = read_table(save(text), format=name).select_dtypes("number")
    true_rows, refused = set(numbers.itertuples(index=False)), 0
    for end in [*np.random.default_rng(0).integers(len(text), size=25), *range(len(text) - 14, len(text))]:
        try:
            part = read_table(save(text[:end]), format=name)
        except InputError:
            refused += 1
        else:
            assert set(part[numbers.columns].dropna().itertuples(index=False)) <= true_rows, text[:end][-40:]
    assert refused


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_or_mistaken_file_never_crashes(save, name):
    rng = np.random.default_rng(0)
    texts = [text for other, text in FILES.items() if other != name]
    for _ in range(30):
        text = list(FILES[name])
        for at in rng.integers(len(text), size=rng.integers(1, 4)):
            text[at : at + rng.integers(8)] = rng.choice(list('x"\n\t ,.-9#'), rng.integers(3))
        texts.append("".join(text))
    for text in texts:
        with contextlib.suppress(InputError):
            if name in SERIES:
                assert np.isfinite(read_series(save(text), format=name, **SERIES[name][0])).all()
            elif name == "compass-summary":
                assert read_passage(save(text), format=name, d=0.5)["direct_survival"].between(0, 1).all()
            else:
                assert len((read_returns if name == "noaa-populations" else read_table)(save(text), format=name))


@pytest.mark.parametrize("damage", ["1O0 25", "abc 25", "-100 25", "x"])
def test_a_damaged_count_is_not_left_out_of_a_release(save, damage):
    with pytest.raises(InputError, match="line 6"):
        read_table(save(RELEASE.replace("100 25", damage)), format="compass-releases")


@pytest.mark.parametrize(
    ("numbers", "total"),
    [
        ("40 121 302 2000\n[4:365] 0", 2463),
        ("[0:9] 5 7 [ 20 : 11 ]\n2", 77),
        ("[*] 1 [3] 11 12", 387),
        ("9 9 9[1:2]0", 9),
    ],
)
def test_ranges_in_a_release(save, numbers, total):
    text = RELEASE.replace("50 25\n\t\t\t100 25", numbers)
    assert read_table(save(text), format="compass-releases")["released"].tolist() == [total]


@pytest.mark.parametrize("damage", ["[4:366] 1", "[4:] 1", "[4:9 1", "[4:9]", "[-1] 5", "[1] [2] 5", "4:9] 1"])
def test_a_damaged_range_is_refused(save, damage):
    with pytest.raises(InputError, match="line 6"):
        read_table(save(RELEASE.replace("100 25", damage)), format="compass-releases")


def test_runs_written_as_ranges_release_the_same_fish(save):
    rng = np.random.default_rng(0)
    for _ in range(20):
        values, lengths = rng.integers(1, 500, size=12), rng.integers(1, 30, size=12)
        words = [
            f"[{end - n}:{end - 1}] {value}" if rng.random() < 0.5 else f"{value} " * n
            for value, n, end in zip(values, lengths, lengths.cumsum(), strict=True)
        ]
        text = RELEASE.replace("50 25\n\t\t\t100 25", "\n".join(words))
        assert read_table(save(text), format="compass-releases")["released"].item() == values @ lengths


@pytest.mark.parametrize("ending", ["", "\n", "\n\nUpdated each month."])
@pytest.mark.parametrize(("name", "mark"), [("pdo", " "), ("table", " "), ("table", ",")])
def test_the_current_year_of_a_monthly_index_may_be_short(save, name, mark, ending):
    values = "0.10 0.20 0.30 0.40 0.50 0.60 0.70 0.80 0.90 0.10 0.20 0.30"
    text = f"YEAR JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC\n2001 {values}\n2002 {values}\n2003 {values[:19]}"
    file = save(text.replace(" ", mark) + ending)
    summer = read_series(file, format=name, months=[5, 6, 7, 8, 9])
    assert summer.to_dict() == pytest.approx({2001: 0.7, 2002: 0.7})
    assert "2003 left out" in summer.attrs["notes"][-1]
    assert read_series(file, format=name, months=[3, 4])[2003] == pytest.approx(0.35)


def test_a_short_year_that_is_not_the_last_is_refused(save):
    with pytest.raises(InputError, match="line 3"):
        read_series(save(PDO.replace(" -1.25" * 12, " -1.25" * 7)), format="pdo")


def test_the_published_files(shared):
    data = shared / "data"
    populations = read_returns(data / "populations" / "PNW_Listed_Salmonids_2016.csv", format="noaa-populations")
    assert populations["stock"].nunique() == 183
    for name, survival in (("summary.dat", 0.560), ("summary-target.dat", 0.692)):  # as they print it
        table = read_passage(data / "compass" / name, format="compass-summary", set={"migration_year": 2000})
        assert table["direct_survival"].round(3).tolist() == [survival]
    folder = data / "environment"
    pdo = np.loadtxt(folder / "ersst.v5.pdo.dat", skiprows=2)[:-1]
    np.testing.assert_allclose(
        read_series(folder / "ersst.v5.pdo.dat", format="pdo"), pdo[:, 1:].mean(axis=1), atol=1e-12
    )
    npgo = np.loadtxt(folder / "npgo.txt")
    assert read_series(folder / "npgo.txt", format="npgo", months=[7]).tolist() == npgo[npgo[:, 1] == 7, 2].tolist()
    (dart,) = folder.glob("pitsaresu*.csv")
    expected = pd.read_csv(dart, nrows=24)["meanSAR"]
    np.testing.assert_allclose(read_series(dart, format="dart", value="mean sar"), expected)
