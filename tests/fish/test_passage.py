import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifecycle.errors import InputError
from lifecycle.fish.passage import count_dams, passage_table, recover_passage


def table(**columns):
    base = {"migration_year": [1990, 1991], "direct_survival": [0.5, 0.8], "transported": [0, 0.5]}
    return pd.DataFrame(base | {"d": [np.nan, 0.6]} | columns)


def test_closed_form():
    found = passage_table(table())
    assert list(found["brood_year"]) == [1988, 1989]
    np.testing.assert_allclose(found["transport_factor"], [1, 0.8])
    np.testing.assert_allclose(found["system_survival"], [0.5, 0.64])
    np.testing.assert_allclose(found["direct_mortality"], [np.log(2), np.log(1.25)])
    assert found["inriver_survival"].isna().all()


@pytest.mark.parametrize("lag", [1, 2])
def test_every_form_gives_one_table_and_completing_twice_changes_nothing(lag):
    rng = np.random.default_rng(lag)
    draws = {name: rng.uniform(0.1, 0.95, 30) for name in ("direct_survival", "transported", "flow")}
    whole = passage_table(
        pd.DataFrame({"brood_year": range(1960, 1990), "d": rng.uniform(0.1, 2, 30)} | draws), lag=lag
    )
    assert_frame_equal(passage_table(whole), whole, check_exact=True)
    for year in ("brood_year", "migration_year"):
        for survival in ("direct_survival", "system_survival"):
            part = whole[[year, survival, "transported", "d", "flow"]][::-1]
            assert_frame_equal(passage_table(part, lag=lag), whole, rtol=1e-12)


def test_a_blank_year_is_absent_and_named():
    found = passage_table(table(direct_survival=[np.nan, 0.8]))
    assert list(found["migration_year"]) == [1991]
    assert "1990 has no survival" in found.attrs["notes"][0]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table(direct_survival=[0, 0.8]), "direct_survival is 0 for 1990"),
        (table(direct_survival=[85, 0.8]), "write 85 as 0.85"),
        (table(system_survival=[85, 80]).drop(columns="direct_survival"), "write 85 as 0.85"),
        (table(system_survival=[0.5, 0.8]), "system_survival is 0.8 in migration_year 1991"),
        (table(d=63.3), "d is 63.3"),
        (table(d=np.nan), "d is blank in migration_year 1991"),
        (table(transported=[np.nan, 0.5]), "transported is blank in migration_year 1990"),
        (table(migration_year=1990), "duplicate rows"),
        (table(brood_year=[1988, 1990]), "same 0 to 10 years"),
        (table().drop(columns="migration_year"), "needs a column migration_year or brood_year"),
        (table().drop(columns="direct_survival"), "needs a column direct_survival or system_survival"),
    ],
)
def test_refusals(frame, message):
    with pytest.raises(InputError, match=message):
        passage_table(frame)


@pytest.fixture
def dates(root):
    return pd.read_csv(root / "passage_inputs" / "dams.csv")


BROODS = pd.DataFrame(
    {"stock": ["Marsh"] * 3 + ["Wind", "Sandy"], "region": ["upriver"] * 3 + ["downriver"] * 2}
    | {"brood_year": [1950, 1951, 1966, 1966, 1966]}
)
PASSED = {
    "Upriver": ["Bonneville", "mcnary", "The Dalles", "John Day"],
    "downriver": ["Bonneville"],
    "Sandy": [],
}


def test_a_dam_counts_from_the_migration_of_its_first_year(dates):
    assert list(count_dams(BROODS, dates, PASSED)["dams"]) == [1, 2, 4, 1, 0]
    assert list(count_dams(BROODS, dates, PASSED, lag=1)["dams"]) == [1, 1, 3, 1, 0]
    breached = dates.assign(removed=np.where(dates["dam"] == "McNary", 1968, np.nan))
    assert list(count_dams(BROODS, breached, PASSED)["dams"]) == [1, 2, 3, 1, 0]
    routes = pd.DataFrame(
        {"region": ["upriver", "upriver", "downriver"], "dam": ["McNary", "Bonneville", "Bonneville"]}
    )
    assert list(count_dams(BROODS, dates, routes)["dams"]) == [1, 2, 2, 1, 1]


@pytest.mark.parametrize(
    ("passed", "message"),
    [
        (PASSED | {"Sandy": ["Boneville"]}, "Did you mean 'Bonneville'"),
        (PASSED | {"Sandi": []}, "Did you mean 'Sandy'"),
        ({"upriver": []}, "No dams are listed for Wind and Sandy"),
    ],
)
def test_dam_lists_are_checked(dates, passed, message):
    with pytest.raises(InputError, match=message):
        count_dams(BROODS, dates, passed)


def test_recovery_inverts_the_definitions():
    survival, d, share = np.random.default_rng(0).uniform(0.1, 0.9, (3, 20))
    published = pd.DataFrame(
        {"brood_year": range(1970, 1990), "inriver": 1 - survival, "transported": 1 - d * survival}
        | {"total": 1 - survival * (d * share + 1 - share)}
    )
    np.testing.assert_allclose(recover_passage(published)[["d", "transported"]].T, [d, share])
    with pytest.raises(InputError, match="must lie between"):
        recover_passage(published.assign(total=0.999))


def test_the_bundled_d_and_p_come_from_the_memo(root):
    memo, found = pd.read_csv(root / "analyses" / "path_hatchery" / "path_table1.csv"), {}
    for model in ("crisp", "flush"):
        columns = {name: f"{model}_{name}" for name in ("inriver", "transported", "total")}
        found[model] = recover_passage(memo, **columns).set_index("brood_year")
        stored = pd.read_csv(root / "passage_inputs" / f"{model}.csv", index_col="brood_year")
        assert_frame_equal(stored[["transported", "d"]], found[model].round(3))
        assert found[model].loc[1972, "transported"] == 0
        assert np.isnan(found[model].loc[1972, "d"])
    # D is a ratio of two numbers that the memo rounds to 0.0005.
    error = 0.001 / (1 - memo.set_index("brood_year")["crisp_inriver"])
    d = found["crisp"]["d"].dropna()
    assert (abs(d - np.where(d.index < 1980, 0.174, 0.633)) <= error[d.index] + 0.0005).all()
    assert found["flush"].loc[1975:, "d"].agg(["min", "max"]).round(2).tolist() == [0.10, 0.45]


def test_a_lag_that_the_tables_own_years_contradict_is_refused():
    table = pd.DataFrame(
        {"brood_year": [1990], "migration_year": 1991, "direct_survival": 0.5, "transported": 0, "d": 1}
    )
    assert_frame_equal(passage_table(table), passage_table(table, lag=1))
    with pytest.raises(InputError, match="1 years after brood_year, but `lag` is 3"):
        passage_table(table, lag=3)
