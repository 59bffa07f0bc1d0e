"""The publishers' files of spawners by population, made up and as published."""

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.inputs import read_returns

NOAA_2024 = (
    "ESU,COMMON_POPULATION_NAME,BROOD_YEAR,NUMBER_OF_SPAWNERS,FRACWILD,MAJOR_POPULATION_GROUP,SPECIES,RUN_TIMING\n"
)
ALDER = (
    "Test ESU,Alder Creek,2001,100,0.9,North,Chinook,spring\nTest ESU,Alder Creek,2002,200,0.8,North,Chinook,spring\n"
)
NOAA_2020 = (
    '"SERIES","ESU","SPECIES","MAJOR_POPULATION_GROUP","POPULATION_NAME","COMMON_POPULATION_NAME","RUN_TIMING",'
    '"YEAR","NUMBER_OF_SPAWNERS","FRACWILD","CATCH","CONTRIBUTOR"\n'
    '"Made up","Salmon, Test","Chinook salmon","North","Alder Creek","Alder Ck.","","2001","100","0.9","-99","State"\n'
    '"Made up","Salmon, Test","Chinook salmon","North","Alder Creek","Alder Ck.","","2002","200","-99","-99","Tribe"\n'
)
ATLAS = "population,run_time,year,w_spawn,h_spawn,tot_spawn\n"
SALMONIPM = "pop\tyear\tS_obs\tn_age3_obs\tn_age4_obs\tn_H_obs\tn_W_obs\tfit_p_HOS\tB_take_obs\tF_rate\n"


@pytest.fixture
def read(tmp_path):
    def returns(text, format="noaa-populations", **options):
        (tmp_path / "in.csv").write_text(text)
        return read_returns(tmp_path / "in.csv", format=format, **options)

    return returns


def counts(table):
    return table[["stock", "year", "spawners", "wild_fraction"]].fillna(-1).to_numpy().tolist()


def test_noaa_2024_needs_no_catch_or_ages(read):
    table = read(NOAA_2024 + ALDER)
    assert counts(table) == [["Alder Creek", 2001, 100, 0.9], ["Alder Creek", 2002, 200, 0.8]]
    assert "catch" not in table
    assert table.attrs["notes"] == ("in.csv: there is no catch for Alder Creek.",)


@pytest.mark.parametrize("name", ["Chinook Salmon (Test ESU) - Alder Creek", "Alder Creek-"])
def test_noaa_2024_names_are_shortened_and_filter_either_way(read, name):
    text = NOAA_2024 + ALDER.replace("Alder Creek", name) + ALDER.replace("Alder", "Birch")
    for rows in ({"population": "Alder Creek"}, {"COMMON_POPULATION_NAME": name}):
        assert counts(read(text, filter=rows)) == counts(read(NOAA_2024 + ALDER))


def test_noaa_2020(read):
    assert counts(read(NOAA_2020)) == [["Alder Ck.", 2001, 100, 0.9], ["Alder Ck.", 2002, 200, -1]]
    table = read(NOAA_2020, columns={"stock": "POPULATION_NAME"}, filter={"contributor": "State"})
    assert counts(table) == [["Alder Creek", 2001, 100, 0.9]]
    assert "SERIES and CONTRIBUTOR" in table.attrs["notes"][-1]


def test_noaa_repeated_years_never_depend_on_row_order(read):
    rows = [*ALDER.splitlines(), *ALDER.replace(",200,", ",250,").splitlines()]
    for seed in range(6):
        with pytest.warns(LifecycleWarning, match="disagree.*Alder Creek in 2002"):
            table = read(NOAA_2024 + "\n".join(np.random.default_rng(seed).permutation(rows)))
        assert table["spawners"].fillna(-1).tolist() == [100, -1]
        assert table["wild_fraction"].fillna(-1).tolist() == [0.9, -1]
        assert "skipped rows that repeat" in table.attrs["notes"][0]


def test_noaa_repeated_years_can_be_settled_by_line(read, recwarn):
    table = read(NOAA_2024 + ALDER + ALDER.replace(",200,", ",250,"), exclude={"line": 3})
    assert table["spawners"].tolist() == [100, 250]
    assert not recwarn


def test_atlas_wild_fraction_is_given_only_where_the_parts_fit(read):
    parts = ["75,25,100", "50,NA,200", "30,10,NA", "30,NA,NA", "NA,NA,80", "1,0,0", "101,0,100", "900,0,30", "9,50,9"]
    with pytest.warns(LifecycleWarning, match=r"do not add up.*alder in 2007-2008 \(line 9 and 10\)"):
        table = read(ATLAS + "".join(f"alder,fall,{2000 + i},{row}\n" for i, row in enumerate(parts)), "atlas-chinook")
    assert table["spawners"].fillna(-1).tolist() == [100, 200, 40, -1, 80, 0, 100, -1, -1]
    assert table["wild_fraction"].fillna(-1).tolist() == [0.75, 0.25, 0.75, -1, -1, -1, 1, -1, -1]
    with pytest.raises(InputError, match=r"w_spawn is not a number.*line 2"):
        read(ATLAS + "alder,fall,2000,many,0,10\nalder,fall,2001,9,0,9\nalder,fall,2002,9,0,9\n", "atlas-chinook")


def test_salmonipm_without_p_hos_takes_the_samples(read):
    rows = ["10\t30\t1", "0\t0\t0", "0\t0\t1"]
    text = SALMONIPM + "".join(
        f"{'Alder' if i else 'ALDER'}\t{2000 + i}\t50\t2\t8\t{row}\t3\t0.1\n" for i, row in enumerate(rows)
    )
    table = read(text, "salmonipm")
    assert table["wild_fraction"].fillna(-1).tolist() == [0.75, 1, -1]
    assert table[["spawners", "age_3", "age_4", "broodstock", "harvest_rate"]].iloc[0].tolist() == [50, 2, 8, 3, 0.1]


def test_the_published_files(shared):
    folder = shared / "data" / "populations"
    survey = read_returns(folder / "ICSRSSchinookSurvey2020.csv", format="noaa-populations")
    theirs = pd.read_csv(folder / "ICSRSSchinookSurvey2020.csv")
    assert (survey["stock"].nunique(), survey["spawners"].sum()) == (27, theirs["NUMBER_OF_SPAWNERS"].sum())

    with pytest.warns(LifecycleWarning, match="disagree"):
        recent = read_returns(folder / "PNW_and_CA_abundance_2024.csv", format="noaa-populations")
    theirs = pd.read_csv(folder / "PNW_and_CA_abundance_2024.csv", encoding="cp1252")
    assert len(recent) == len(theirs.drop_duplicates(["ESU", "COMMON_POPULATION_NAME", "BROOD_YEAR"]))
    john_day = "Upper John Day spring Chinook salmon"
    expected = theirs[theirs["COMMON_POPULATION_NAME"] == john_day].sort_values("BROOD_YEAR")["NUMBER_OF_SPAWNERS"]
    np.testing.assert_allclose(recent.loc[recent["stock"] == john_day, "spawners"], expected)

    with pytest.warns(LifecycleWarning, match="do not add up"):
        atlas = read_returns(folder / "CK_esc_FINAL.csv", format="atlas-chinook").set_index(["stock", "year"])
    assert atlas.loc[("yakima_sp", 2015), ["spawners", "wild_fraction"]].tolist() == [5466, 3520 / 5466]

    ipm = read_returns(folder / "fish_data.txt", format="salmonipm", columns={"stock": "code"})
    reference = pd.read_csv(shared / "reference" / "basin_returns.csv").sort_values(["stock", "year"])
    columns = ["year", "age_3", "age_4", "age_5", "wild_sampled", "hatchery_sampled"]
    np.testing.assert_array_equal(ipm[columns], reference[columns])
    np.testing.assert_array_equal(ipm["spawners"].replace(0, np.nan), reference["spawners"])
