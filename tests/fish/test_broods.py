import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifecycle.errors import InputError
from lifecycle.fish.broods import broods_with_gaps, harvest_rates, mean_ages, reconstruct_broods


def returns(years=range(1988, 1998), **columns):
    base = {
        "stock": "Marsh",
        "year": list(years),
        "spawners": 100.0,
        "age_4": 20.0,
        "age_5": 70.0,
        "age_6": 10.0,
    }
    return pd.DataFrame(base | columns)


def recruits(table, **options):
    return reconstruct_broods(table, **options).set_index("brood_year")["recruits"]


def from_known_broods(rng):
    """Returns made by sending known broods forward, one fish group at a time."""
    rows, truth = [], {}
    for stock in "ABC":
        fish = {(t, age): rng.uniform(5, 500) for t in range(1970, 2000) for age in (3, 4, 5)}
        truth |= {(stock, t): sum(fish[t, age] for age in (3, 4, 5)) for t in range(1975, 1995)}
        for year in range(1975, 2000):
            by_age = {f"age_{age}": fish[year - age, age] for age in (3, 4, 5)}
            rate, survival, wild = rng.uniform(0.2, 0.9, 3)
            arrived = sum(by_age.values()) * (1 - rate) * survival
            row = {"harvest_rate": rate, "upstream_survival": survival, "wild_fraction": wild}
            row |= {"broodstock": 0.1 * arrived, "spawners": 0.9 * arrived / wild}
            rows.append({"stock": stock, "year": year, **row, **by_age})
    return pd.DataFrame(rows), pd.Series(truth)


@pytest.mark.parametrize("seed", range(3))
def test_known_broods_come_back_in_any_row_order_and_age_unit(seed):
    rng = np.random.default_rng(seed)
    table, truth = from_known_broods(rng)
    ages = ["age_3", "age_4", "age_5"]
    shuffled = table.assign(**table[ages].div(table[ages].sum(axis=1), axis=0)).sample(frac=1, random_state=seed)
    for given in (table, shuffled):
        found = reconstruct_broods(given).set_index(["stock", "brood_year"])["recruits"].dropna()
        assert list(found.index) == list(truth.index)
        np.testing.assert_allclose(found, truth, rtol=1e-12)


def test_catch_is_added_after_upstream_losses():
    table = returns(wild_fraction=0.5, broodstock=10, upstream_survival=0.8, catch=25)
    assert recruits(table)[1988] == pytest.approx((50 + 10) / 0.8 + 25)


def test_a_year_without_ages_leaves_its_broods_incomplete():
    for gap in (np.nan, 0):
        table = returns()
        table.loc[table["year"] == 1995, ["age_4", "age_5", "age_6"]] = gap
        found = broods_with_gaps(table).set_index("brood_year")
        assert found["recruits"].dropna().to_dict() == pytest.approx({1988: 100})
        assert set(found.loc[1989:1991, "lacks"]) == {"age data"}
        assert set(found.loc[1992:, "lacks"]) == {"spawner count"}


def test_filling_is_on_request_and_flagged():
    table = returns(range(1987, 1998))
    table.loc[table["year"] == 1995, ["age_4", "age_5", "age_6"]] = np.nan
    assert "ages_filled" not in reconstruct_broods(table)
    filled = reconstruct_broods(table, age_data="fill").dropna()
    assert list(filled["brood_year"]) == [1987, 1988, 1989, 1990, 1991]
    assert list(filled["ages_filled"]) == [False, False, True, True, True]
    np.testing.assert_allclose(filled["recruits"], 100)


def test_mean_ages_count_each_year_once():
    table = pd.DataFrame(
        {"stock": "A", "year": range(1990, 1996), "spawners": [1, 1, 1, 100, 200, 1]}
        | {"age_3": [1, 0, 0, 300, 0, 0], "age_4": [3, 0, 0, 100, 0, 0]}
    )
    assert mean_ages(table).loc["A"].to_dict() == {3: 0.5, 4: 0.5}
    assert recruits(table, age_data="mean")[1990] == 150
    assert recruits(table, age_data="fill")[1990] == 175


def test_an_absent_row_and_a_blank_row_give_one_result():
    absent = pd.DataFrame({"stock": "A", "year": [1990, 1991, 1994, 1995], "spawners": [1, 2, 30, 40], "age_4": 1})
    blank = pd.concat([absent, pd.DataFrame({"stock": "A", "year": [1992, 1993]})])
    assert recruits(absent).dropna().to_dict() == {1990: 30, 1991: 40}
    assert_frame_equal(reconstruct_broods(absent), reconstruct_broods(blank[::-1]))


def test_zero_spawners_are_known_and_need_no_sample():
    table = returns(wild_fraction=1.0)
    table.loc[table["year"] == 1993, ["spawners", "wild_fraction", "age_4", "age_5", "age_6"]] = [
        0,
        *[np.nan] * 4,
    ]
    assert recruits(table)[1988] == pytest.approx(30)


@pytest.mark.parametrize(
    "column", ["wild_fraction", "harvest_rate", "catch", "broodstock", "upstream_survival", "age_5"]
)
def test_a_blank_is_never_read_as_nothing(column):
    table = returns(**{column: 0.5})
    table.loc[table["year"] == 1992, column] = np.nan
    assert list(recruits(table).dropna().index) == [1989, 1990, 1991]


def test_a_blank_among_whole_proportions_is_zero():
    table = returns(age_4=0.25, age_5=0.75, age_6=[np.nan] * 9 + [0.0])
    assert recruits(table)[1988] == 100


def test_each_stock_waits_only_for_its_own_ages():
    table = pd.concat([returns(), returns(stock="Short", age_5=np.nan, age_6=np.nan)])
    last = reconstruct_broods(table).dropna().groupby("stock")["brood_year"].max()
    assert last.to_dict() == {"Marsh": 1991, "Short": 1993}


def test_chosen_ages_are_rescaled():
    assert recruits(returns(), ages=(4, 5))[1992] == pytest.approx(100)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (returns(harvest_rate=0.2, catch=5), {}, "Marsh in 1988-1997.*twice"),
        (returns(harvest_rate=1.0), {}, r"harvest_rate is 1 for Marsh 1988"),
        (returns(wild_fraction=85), {}, "write 85 as 0.85"),
        (returns(spawners=-5), {}, "spawners is -5 for Marsh 1988"),
        (returns([1990, 1990]), {}, "duplicate rows for Marsh 1990"),
        (returns(spawners=np.nan), {}, "spawners is blank in every row"),
        (returns().drop(columns="age_5"), {}, "no column age_5"),
        (returns()[["stock", "year", "spawners"]], {}, "no age columns. Found: stock, year and spawners"),
        (returns(region=["upriver", "downriver"] * 5), {}, "Give each stock one region"),
        (returns(), {"ages": (3, 6)}, "has ages 4, 5 and 6"),
        (returns(), {"ages": (6, 4)}, "youngest age before"),
        (returns(), {"age_data": "fil"}, "Did you mean 'fill'"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        reconstruct_broods(table, **options)


def test_a_stock_without_spawner_counts_stays_in_the_table():
    broods = reconstruct_broods(pd.concat([returns(), returns(stock="Uncounted", spawners=np.nan)]))
    uncounted = broods[broods["stock"] == "Uncounted"]
    assert list(uncounted["brood_year"]) == list(range(1988, 1998))
    assert uncounted[["spawners", "recruits"]].isna().all(axis=None)
    assert_frame_equal(broods[broods["stock"] == "Marsh"], reconstruct_broods(returns()))


def test_mean_ages_do_not_wait_for_an_age_that_no_sample_holds():
    table = returns(age_6=0.0)
    assert recruits(table, age_data="mean").dropna().to_dict() == pytest.approx(dict.fromkeys(range(1988, 1993), 100))
    assert recruits(table).last_valid_index() == 1991  # that year's own sample might hold some


def test_a_harvest_rate_follows_from_a_catch_or_a_total_run():
    table = pd.DataFrame({"stock": "Alder", "year": range(2001, 2006), "spawners": [60, 150, 80, 0, 70]}).assign(
        wild_fraction=[1, 0.5, 1, 1, 1],
        harvest_rate=[0.3, np.nan, np.nan, np.nan, np.nan],
        catch=[np.nan, 25, np.nan, 5, np.nan],
        total_run=[np.nan, np.nan, 100, np.nan, np.nan],
    )
    np.testing.assert_allclose(harvest_rates(table), [0.3, 0.25, 0.2, np.nan, np.nan])
