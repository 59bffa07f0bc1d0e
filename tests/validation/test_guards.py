"""Nothing that could change a result goes unread, in a file or in a DataFrame, and ordinary slips are caught."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifecycle as lc
from lifecycle import InputError, LifecycleWarning
from lifecycle.models.ipm.data import ESCAPEMENT
from lifecycle.validation.tables import validate

pytestmark = pytest.mark.filterwarnings("error::lifecycle.LifecycleWarning")

RETURNS = pd.DataFrame(
    {"stock": "Alder", "year": range(2001, 2009), "spawners": np.arange(100, 900, 100), "age_3": 0.25, "age_4": 0.75}
)
RIVERS = pd.DataFrame(
    {
        "river": ["Alder"] * 5 + ["Birch"] * 5,
        "by": [*range(2001, 2006)] * 2,
        "spawners": [100, 200, 300, 400, 500, 9000, 8000, 7000, 6000, 5000],
        "recruits": [330, 480, 640, 560, 590, 9000, 9500, 9900, 9100, 8000],
    }
)


@pytest.fixture(params=["DataFrame", "file"])
def broods(request, tmp_path):
    def build(table):
        table.to_csv(tmp_path / "r.csv", index=False)
        return lc.reconstruct_broods(lc.read_returns(tmp_path / "r.csv") if request.param == "file" else table)

    return build


@pytest.mark.parametrize(
    "header",
    [
        *("harvest", "Total Catch", "SportCatch", "ER", "F_rate", "Tribal", "Run", "Total Return", "Broodstock take"),
        *("Troll", "Gillnet", "FSC", "Personal Use", "Removals", "pHOSij", "NOSAIJ", "Unclipped", "Inshore run"),
        *(
            "% wild",
            "Hatchery spawners",
            "NOR",
            "natural origin",
            "Age 1.3",
            "p21",
            "five_year_olds",
            "age_5+",
            "ocean age 2.1",
        ),
    ],
)
def test_a_column_that_looks_as_if_it_matters_is_refused(broods, header):
    with pytest.raises(InputError, match=r"meant as.*`ignore`"):
        broods(RETURNS.assign(**{header: 0.5}))


@pytest.mark.parametrize(
    "header",
    [
        "crew",
        "catchment area",
        "wildfire",
        "Total",
        "mean age",
        "n_aged",
        "hatchery releases",
        "Unnamed: 0",
        "Catch area",
        "Origin code",
        "Wildcat flow",
    ],
)
def test_any_other_column_is_listed(broods, header):
    found = broods(RETURNS.assign(**{header: 7}, run="Spring"))
    assert_frame_equal(found, broods(RETURNS))
    assert found.attrs["notes"] == (f"columns that were not used: {header} and run.",)


@pytest.mark.parametrize(
    ("columns", "recruits"),
    [
        ({"FracWild": 0.8}, 380),
        ({"pHOS": 0.2}, 380),
        ({"wild_sampled": 8, "hatchery_sampled": 2}, 380),
        ({"FracWild": 0.8, "pHOS": 0.2, "catch": 10, "sport catch": 4, "net catch": 6}, 390),
    ],
)
def test_agency_headers_with_one_meaning_are_read(broods, columns, recruits):
    table = RETURNS.assign(**columns).rename(columns={"year": "yr", "spawners": "Escapement", "age_4": "Age4"})
    assert broods(table)["recruits"][0] == pytest.approx(recruits)


def test_a_second_catch_is_pointed_out(broods):
    with pytest.warns(LifecycleWarning, match="'sport catch' is not used"):
        assert broods(RETURNS.assign(catch=10, **{"sport catch": 4}))["recruits"][0] == 485


@pytest.mark.parametrize(("ours", "theirs"), [("catch", "Total catch"), ("catch", "ER"), ("wild_fraction", "pHOS")])
def test_a_blank_column_does_not_hide_its_like(broods, ours, theirs):
    with pytest.raises(InputError, match=f"'{theirs}' meant as"):
        broods(RETURNS.assign(**{ours: np.nan, theirs: 0.5}))


def test_a_hatchery_fraction_fills_a_blank_wild_one(broods):
    assert broods(RETURNS.assign(wild_fraction=np.nan, hatchery_fraction=0.2))["recruits"][0] == pytest.approx(380)


def test_a_rate_under_catch_is_pointed_out(broods):
    with pytest.warns(LifecycleWarning, match="give them as harvest_rate"):
        broods(RETURNS.assign(catch=0.3))
    assert broods(RETURNS.assign(catch=0.3, spawners=2.0))["recruits"][0] == pytest.approx(2.3)  # thousands of fish


def test_a_proportion_among_percentages_is_pointed_out():
    with pytest.warns(LifecycleWarning, match="1% or less on line"):
        lc.read_returns(RETURNS.assign(**{"pHOS (%)": [40, 30, 0.35, 20, 50, 45, 30, 25]}))
    assert len(lc.read_returns(RETURNS.assign(**{"pHOS (%)": [4, 3, 0.35, 2, 15, 4, 3, 25]}))) == 8


@pytest.mark.parametrize(
    ("column", "name", "said"), [("stock", "Total", "fitted as a stock"), ("region", "Below Bonneville", "as upriver")]
)
def test_a_dataframes_doubtful_name_is_pointed_out(column, name, said):
    table = lc.simulate_basin(seed=1).broods
    table.loc[table["stock"] == table["stock"].iloc[0], column] = name
    with pytest.warns(LifecycleWarning, match=said):
        lc.fit_delta(table, mu_from=1970)


def test_a_catch_typed_with_commas_is_seen(broods):
    with pytest.raises(InputError, match="meant as catch"):
        broods(RETURNS.assign(**{"Total Catch": "1,200,000"}))


def test_hatchery_fish_are_not_taken_out_twice_in_silence():
    table = RETURNS.rename(columns={"spawners": "NOSAIJ"}).assign(pHOS=0.2)
    with pytest.warns(LifecycleWarning, match="seem to be wild fish only"):
        lc.read_returns(table, columns={"spawners": "NOSAIJ"})
    assert "wild_fraction" not in lc.read_returns(table, columns={"spawners": "NOSAIJ"}, ignore="pHOS")


def test_the_integrated_model_does_not_pass_over_hatchery_fish():
    table = pd.DataFrame({"year": [2001, 2002], "escapement": [100, 200]})
    for share in ({"pHOS": 0.3}, {"FracWild": 0.7}, {"% wild": 70}):
        with pytest.raises(InputError, match="every spawner as a wild recruit"):
            validate(table.assign(**share), ESCAPEMENT)
    with pytest.warns(LifecycleWarning, match="every spawner as a wild recruit"):
        validate(table.assign(hatchery=40), ESCAPEMENT)
    all_wild = table.assign(pHOS=0, FracWild=1, wild=[100, 200], hatchery_releases=9000)
    assert validate(all_wild, ESCAPEMENT)["escapement"].tolist() == [100, 200]


def test_places_are_pooled_only_where_years_keep_them_apart():
    table = RIVERS.rename(columns={"river": "Location"})
    with pytest.raises(InputError, match="'Location' meant as stock"):
        lc.fit_curve(table.drop(columns="by"))
    assert len(lc.read_broods(table.assign(by=range(2001, 2011)), set={"stock": "Alder"})) == 10


def test_an_asked_for_column_is_settled_either_way():
    table = RETURNS.assign(**{"FracWild": 0.5, "Total Catch": 700})
    for settings, recruits in (({"columns": {"catch": "Total Catch"}}, 937.5), ({"ignore": "total catch"}, 237.5)):
        assert lc.reconstruct_broods(lc.read_returns(table, **settings))["recruits"][0] == recruits


def test_a_dataframe_keeps_its_dams_and_its_stocks():
    table = lc.simulate_basin(seed=1).broods
    expected = lc.fit_delta(table, mu_from=1970).tidy()
    for header in ("n_dams", "Dams passed", "numDams", "dam_ct"):
        with pytest.raises(InputError, match="meant as dams"):
            lc.fit_delta(table.rename(columns={"dams": header}), mu_from=1970)
    padded = table.assign(stock=table["stock"].mask(table["brood_year"] > 1975, table["stock"] + " "))
    assert_frame_equal(lc.fit_delta(padded.rename(columns={"brood_year": "broodYr"}), mu_from=1970).tidy(), expected)
    with pytest.warns(LifecycleWarning, match="differ in case"):
        shouted = table.assign(stock=table["stock"].mask(table["brood_year"] == 1975, table["stock"].str.upper()))
        assert_frame_equal(lc.fit_delta(shouted, mu_from=1970).tidy(), expected)


def test_two_spellings_in_a_dataframe_are_pointed_out():
    with pytest.warns(LifecycleWarning, match="'Lemhi' and 'Lemih' share no year"):
        lc.reconstruct_broods(RETURNS.assign(stock=["Lemhi"] * 4 + ["Lemih"] * 4))


def test_a_mapping_given_twice_is_refused(cli, tmp_path):
    RETURNS.to_csv(path := tmp_path / "r.csv", index=False)
    result = cli("broods", path, "--columns", "age_4=age_3", "--columns", "age_4=age_4", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "age_4=age_3+age_4" in result.stderr
    assert "twice" in cli("curve", path, "--spawners", "age_3", "--columns", "spawners=age_4").stderr
    for columns in ({"age_4": "age_3", "Age 4": "age_4"}, {"age_4": ["age_3", "age_3"]}):
        with pytest.raises(InputError, match="twice"):
            lc.read_returns(path, columns=columns)


@pytest.mark.parametrize("header", ["river", "Population", "Gewässer"])
def test_a_stock_that_cannot_be_chosen_is_refused(cli, tmp_path, header):
    table = RIVERS.rename(columns={"river": header})
    table.to_csv(path := tmp_path / "r.csv", index=False)
    for stock in ("Alder", "Nowhere"):
        assert "`columns`" in cli("curve", path, "--stock", stock).stderr
        with pytest.raises(InputError, match="`columns`"):
            lc.fit_curve(table, stock=stock)
    fit = json.loads(cli("curve", path, "--stock", "Alder", "--columns", f"stock={header}", "--json").stdout)
    assert (fit["n"], fit["alpha"], fit["beta"]) == pytest.approx((5, 4.23997, 0.00259581), rel=1e-5)


def test_rivers_are_not_pooled_and_a_lone_stock_can_be_named():
    with pytest.raises(InputError, match="'river' meant as stock"):
        lc.fit_curve(RIVERS.drop(columns="by"))
    assert lc.fit_curve(RIVERS[:5], stock="alder").n == 5
    assert lc.fit_curve(RIVERS[:5].assign(river=[1.5, 2.25, 0.8, 1.1, 3.0])).n == 5
    with pytest.warns(LifecycleWarning, match="no rows were chosen"):
        assert lc.fit_curve(RIVERS[:5].drop(columns="river"), stock="Alder").stock == "Alder"


@pytest.mark.parametrize("seed", range(4))
def test_a_percent_among_age_proportions_is_refused_wherever_it_stands(broods, seed):
    rng = np.random.default_rng(seed)
    shares = pd.DataFrame(rng.dirichlet([9, 9, 9], 8).round(2), columns=["age_3", "age_4", "age_5"])
    row, age = rng.integers(8), rng.integers(3)
    whole_row = shares.copy()
    whole_row.iloc[row] *= 100
    assert_frame_equal(broods(RETURNS.assign(**whole_row)), broods(RETURNS.assign(**shares)))
    for slipped, factor in ((shares.copy(), 100), (shares * 100, 0.01)):
        slipped.iloc[row, age] *= factor
        with pytest.raises(InputError, match=f"Alder {2001 + row}.*mixes percentages"):
            broods(RETURNS.assign(**slipped))


def series(values, **settings):
    return lc.read_series(pd.DataFrame({"year": range(2000, 2000 + len(values)), "x": values}), **settings)


def test_a_percent_in_a_series_of_proportions_is_pointed_out():
    with pytest.warns(LifecycleWarning, match=r"2.5 for .*percentage"):
        series([0.01, 0.03, 2.5, 0.02, 0.04, 0.015])
    assert len(series([0.1, 0.3, 1.4, 0.9, 0.5, 0.7])) == 6


@pytest.mark.parametrize("code", [-9.9, -9.99, 99.9, -999])
def test_a_run_of_missing_value_codes_is_refused(code):
    months = pd.DataFrame(
        np.tile(np.linspace(-3.5, 3.6, 12), (3, 1)), columns=pd.date_range("2030", periods=12, freq="MS").strftime("%b")
    )
    months.iloc[2, 5:] = code
    table = months.assign(year=[2030, 2031, 2032])
    with pytest.raises(InputError, match="`missing`"):
        lc.read_series(table, months=[5, 6, 7, 8, 9])
    assert lc.read_series(table, months=[5, 6, 7, 8, 9], missing=code).index.tolist() == [2030, 2031]


def test_a_climate_files_fill_value_is_refused():
    with pytest.raises(InputError, match="`missing`"):
        series([0.5, -0.4, 1.2, -9.96921e36])


def test_a_run_that_could_be_real_is_only_pointed_out(broods):
    with pytest.warns(LifecycleWarning, match=r"-8 for .*`missing`"):
        series([0.5, -0.4, 1.2, -8, -8])
    with pytest.warns(LifecycleWarning, match="spawners is 9999"):
        broods(RETURNS.assign(spawners=[100, 200, 300, 150, 250, 9999, 9999, 120]))
    assert len(series([-9, -9, -7, -2, 3, 8])) == 6


def test_age_weights_on_no_fixed_scale_are_not_taken_for_a_slip():
    weights = [(0.2, 0.5, 0.3), (0.78, 1, 0.2), (0.1, 0.3, 0.2), (0.6, 0.4, 0.3), (0.2, 0.2, 0.1)]
    table = pd.DataFrame(weights, columns=["age_3", "age_4", "age_5"]).assign(
        stock="A", year=range(2000, 2005), spawners=9
    )
    assert lc.read_returns(table)["age_4"].tolist() == [0.5, 1, 0.3, 0.4, 0.2]
