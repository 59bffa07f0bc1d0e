"""The Fish Passage Center's SARs, against R's glmmTMB 1.1.5 (REML): each slope with its standard error."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

CONDITIONS = ["travel_time", "powerhouses"]


@pytest.fixture(scope="module")
def wild(shared):
    return pd.read_csv(shared / "reference/sar_stocks.csv")


@pytest.fixture(scope="module")
def tags(shared):
    return lc.fit_tags(pd.read_csv(shared / "reference/tag_counts.csv"), returns_through=2021)


@pytest.fixture(scope="module")
def fit(wild, tags):
    return lc.fit_sars(wild, CONDITIONS, inriver_survival={"Snake Chinook": tags.passage()})


@pytest.fixture(scope="module")
def checks(fit, tags):
    return fit.checks(barged={"Snake Chinook": tags})


def agrees(rows, *expected):
    """Within half a standard error, and with an error within a fifth of theirs."""
    estimate, se = np.array(expected).T
    np.testing.assert_array_less(np.abs(rows["estimate"].to_numpy()[: len(se)] - estimate), se / 2)
    np.testing.assert_allclose(rows["se"].to_numpy()[: len(se)], se, rtol=0.2)


def test_the_slopes(fit):
    agrees(fit.tidy(), (-0.102, 0.018), (-0.175, 0.071))
    assert fit.sanity()["ok"].all()


@pytest.mark.parametrize(
    ("check", "case", "expected"),
    [
        ("without a year", "2001", [(-0.099, 0.020), (-0.155, 0.088)]),
        ("without a species", "steelhead", [(-0.082, 0.021), (-0.183, 0.076)]),
        ("without a river", "Snake", [(-0.055, 0.043), (-0.103, 0.131)]),
        ("with a condition's logarithm", "travel_time", [(-0.70, 0.38), (-0.300, 0.075)]),
        ("barged fish", "Snake Chinook", [(0.078, 0.025)]),
    ],
)
def test_the_refits(checks, check, case, expected):
    agrees(checks.slopes[(checks.slopes["check"] == check) & (checks.slopes["case"] == case)], *expected)


def test_years_held_out(checks):
    held_out = checks.held_out.set_index("held_out")
    errors = held_out.loc["each year in turn", ["error_without", "error_with"]]
    assert errors.tolist() == pytest.approx([0.41, 0.35], abs=0.02)
    assert np.sign(held_out["gain"][["2011-2013", "2014-2016", "2017-2019", "2020-2022"]]).tolist() == [1, 1, 1, -1]


def test_the_gaps_between_rivers(fit):
    gaps = fit.gaps().set_index(["stock", "against"]).loc["Snake Chinook"]
    rows = gaps.loc[["John Day Chinook", "Yakima Chinook", "Entiat-Methow Chinook"]]
    expected = [[1.49, 1.83, -0.34], [0.95, 1.29, -0.34], [0.09, 0.07, 0.01]]
    np.testing.assert_allclose(rows[["gap", "from_conditions", "left_over"]], expected, atol=0.02)


def test_the_direct_effects(fit):
    agrees(fit.direct_and_delayed().query("part == 'direct'"), (-0.011, 0.011), (-0.108, 0.038))


def test_sea_temperature_and_releases(shared, wild):
    ocean = lc.read_series(shared / "data/environment/otherIndicators.RData", value="arc.win")
    warm = lc.fit_sars(wild.assign(sst=wild["migration_year"].map(ocean)), [*CONDITIONS, "sst"])
    agrees(warm.tidy(), (-0.091, 0.019), (-0.160, 0.066), (-0.71, 0.19))
    released = pd.read_csv(shared / "data/hatchery/snake_chinook_releases.csv", index_col=0).iloc[:, 0] / 1e6
    table = wild.assign(releases=wild["migration_year"].map(released))
    agrees(lc.fit_sars(table, ["releases", *CONDITIONS], acts_on={"releases": "Snake"}).tidy(), (-0.002, 0.051))


def test_hatchery_fish_and_the_groups_that_are_sums_of_others(shared):
    columns = {"stock": "css.grp", "river": "zone", "species": "spp.code", "migration_year": "mig.yr"}
    columns |= {"sar": "sar.est", "smolts": "juv.pop"}
    table = lc.read_table(shared / "data/tags/sarMeta.rds", columns=columns, filter={"rear.code": "H"})
    options = {"percent": True, "years": (2000, 2022)}
    with pytest.raises(lc.InputError) as refusal:
        lc.fit_sars(table, ["wtt", "pitph"], **options)
    assert [problem.split(": ")[1][:19] for problem in refusal.value.problems] == [
        f"{group} is the sum of " for group in ("AGGA", "AGGB", "AGGR")
    ]
    fit = lc.fit_sars(table[~table["stock"].str.startswith("AGG")], ["wtt", "pitph"], **options)
    assert len(fit.by_year()) == 345
    agrees(fit.tidy(), (-0.029, 0.019), (-0.037, 0.087))
