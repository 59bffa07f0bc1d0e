"""What is refused before sampling, and what the rows of a returns table come to mean."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.guides import guides_for
from lifecycle.models.basin.inputs import basin_inputs
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel

BASIN = simulate_returns({"missing": 0.0}, seed=3)
AGES = ["age_2", "age_3", "age_4"]


@pytest.fixture
def returns():
    return BASIN.returns.astype(dict.fromkeys([*AGES, "wild_sampled", "hatchery_sampled"], float))


@pytest.fixture(autouse=True)
def no_sampling(monkeypatch):
    monkeypatch.setattr("lifecycle.models.basin.fit.require_extra", lambda *_: pytest.fail("it was not refused"))


def prepared(returns, covariates=None, **settings):
    return prepare(returns, covariates, None, BasinModel(**settings))


def at(table, stock, *years):
    return (table["stock"] == stock) & table["year"].isin(years)


def cell(data, column, stock, year):
    return data.columns[column][data.stocks.get_loc(stock), year - data.years[0]]


def numbers(returns):
    data = prepared(returns)
    given = basin_inputs(data, BasinModel(priors=scaled(BasinModel().priors, data)))
    return dict(leaves("", {"given": given, "guides": guides_for(data, given)}))


def leaves(name, value):
    parts = value._asdict() if hasattr(value, "_asdict") else value
    if isinstance(parts, dict):
        for part, inner in parts.items():
            yield from leaves(f"{name}.{part}", inner)
    elif value is not None:
        yield name, np.asarray(value, float)


def test_broodstock_above_any_possible_run_is_refused(returns):
    largest = returns.loc[returns["stock"] == "upriver 1", "spawners"].max()
    returns.loc[at(returns, "upriver 1", 1999), "broodstock"] = 10 * largest
    assert cell(prepared(returns), "broodstock", "upriver 1", 1999) == 10 * largest
    returns.loc[at(returns, "upriver 1", 1999), "broodstock"] += 1
    with pytest.raises(lc.InputError, match=r"broodstock is over 10 times .* upriver 1 in 1999.*max_removal_ratio"):
        lc.fit_basin(returns)
    assert prepared(returns, max_removal_ratio=11).active.all()


@pytest.mark.parametrize("whole", [1, 100])
def test_proportions_need_a_sample_size(returns, whole):
    counts = prepared(returns).aged
    returns[AGES] *= whole / 60
    with pytest.raises(lc.InputError, match=r"are proportions.*age_sample_size"):
        lc.fit_basin(returns)
    np.testing.assert_allclose(prepared(returns, age_sample_size=30).aged, counts / 2)


def test_whole_numbers_that_sum_to_100_may_be_percentages():
    returns = simulate_returns({"fish_sampled": 100}).returns
    assert any("If they are percentages" in note for note in prepared(returns).notes)
    assert prepared(returns, age_sample_size=20).aged.sum(axis=0).max() == pytest.approx(20)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda t: t[~t["stock"].isin(["downriver 1", "downriver 2"])], {}, "'downriver' has one stock, downriver 3"),
        (lambda t: t.assign(region=t["region"].mask(t["stock"] == "upriver 2", "north")), {}, "'north' has one stock"),
        (lambda t: t.drop(columns=AGES), {}, "no ages for any stock"),
        (lambda t: t.assign(age_2=0, age_3=0, age_4=np.nan), {}, "no ages for any stock"),
        (lambda t: t.assign(age_2=0, age_4=0), {}, "every fish is of age 3"),
        (lambda t: t.assign(wild_sampled=0.8, hatchery_sampled=0.2), {}, "not whole fish"),
        (lambda t: t.drop(columns="wild_sampled"), {}, "go together"),
        (lambda t: t.assign(catch=5), {}, "count the harvest twice"),
        (lambda t: t.assign(harvest_rate=t["harvest_rate"].mask(t["year"] == 1990)), {}, "or catch is blank .* 1990"),
        (lambda t: t.drop(columns="harvest_rate").assign(total_run=1e5), {}, "harvest_rate or catch is blank"),
        (lambda t: t.assign(total_run=1), {}, "broodstock is above total_run"),
        (lambda t: t.replace("downriver", "downrivr"), {}, "meant as 'downriver'"),
        (lambda t: t[(t["region"] == "upriver") == (t["year"] < 1996)], {}, "share fewer than 5 brood years"),
        (lambda t: t, {"years": (1990, 1993)}, "no brood has returned in full"),
        (lambda t: t, {"years": (1900, 1910)}, "no count of spawners above 0"),
        (lambda t: t, {"age_sample_size": 20}, "age_sample_size does nothing"),
        (lambda t: t.assign(hatchery_sampled=0), {"success": "estimate"}, "`success` does nothing"),
        (lambda t: t, {"priors": {"success": {"sd": 1}}}, "priors.success does nothing"),
        (lambda t: t, {"priors": {"mu_level": {"median": 1, "log_sd": 1}}}, "may be negative"),
        (lambda t: t, {"passage": lc.simulate_basin(seed=1).passage}, "offset only in the Alpha form"),
        (lambda t: t.drop(columns="region"), {"passage": lc.simulate_basin(seed=1).passage}, "no values for the brood"),
        (lambda t: t, {"covariates": BASIN.covariates.head(9)}, "at least 10"),
        (lambda t: t, {"covariates": BASIN.covariates.assign(time=lambda c: c["brood_year"] / 3)}, "straight line"),
        (lambda t: t, {"covariates": BASIN.covariates.assign(twice=lambda c: c["releases"] * 2)}, "from each other"),
        (lambda t: t, {"covariates": BASIN.covariates.rename(columns={"releases": "mu_level"})}, "Rename it"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_sampling(returns, change, options, words):
    with pytest.raises(lc.InputError, match=words):
        lc.fit_basin(change(returns), **options)


def test_an_absent_row_is_a_blank_one_and_order_never_matters(returns):
    gap, blank = at(returns, "upriver 1", 2000), returns.copy()
    blank.loc[gap, blank.columns.difference(["stock", "region", "year", "simulated"])] = np.nan
    absent, expected = returns[~gap].sample(frac=1, random_state=1), numbers(blank)
    for name, value in numbers(absent).items():
        np.testing.assert_array_equal(value, expected[name], err_msg=name)
    data = prepared(absent)
    neighbours = returns.loc[at(returns, "upriver 1", 1999, 2001), "harvest_rate"]
    assert cell(data, "harvest_rate", "upriver 1", 2000) == pytest.approx(neighbours.mean())
    assert np.isnan(cell(data, "hatchery_share", "upriver 1", 2000))
    assert sum("upriver 1 in 2000" in note for note in data.notes) == 2


def test_the_prior_of_capacity_follows_the_units(returns):
    larger = returns.assign(spawners=1000 * returns["spawners"], broodstock=1000 * returns["broodstock"])
    shift = numbers(larger)[".given.priors.mean_ln_capacity"] - numbers(returns)[".given.priors.mean_ln_capacity"]
    assert shift == pytest.approx([np.log(1000), 0, 0])


def test_a_stated_wild_fraction_is_exact_unless_it_is_the_samples_own(returns):
    returns["wild_fraction"] = returns["wild_sampled"] / 60
    returns.loc[at(returns, "upriver 3", 2000), "wild_fraction"] = 0.75
    returns.loc[at(returns, "upriver 3", 2001), ["wild_fraction", "spawners"]] = 0, 40
    data = prepared(returns)
    assert np.isnan(cell(data, "hatchery_share", "upriver 1", 2000))
    assert cell(data, "hatchery_share", "upriver 3", 2000) == 0.25
    assert [cell(data, name, "upriver 3", 2001) for name in ("wild", "hatchery")] == [0, 40]


def test_mu_is_reported_only_where_both_regions_have_broods(returns):
    data = prepared(returns[(returns["region"] == "upriver") | returns["year"].between(1990, 2005)])
    assert data.brood_years[data.shared["upriver"]].tolist() == list(range(1990, 2004))


def test_a_short_covariate_does_not_shorten_the_fit(returns):
    data = prepared(returns, BASIN.covariates.query("brood_year >= 1995"))
    assert data.covariates.terms == ["releases", "trend 1995-2008", "step 1995-2008"]
    assert data.brood_years[0] == 1981
    assert not data.covariates.design[data.brood_years < 1995].any()
    assert "The effect of releases rests on the brood years 1995-2008 alone." in data.notes


def test_covariates_by_plain_year_are_not_taken_in_silence(returns):
    for year, noted in (("year", True), ("Brood Year", False)):
        notes = prepared(returns, BASIN.covariates.rename(columns={"brood_year": year})).notes
        assert any("read as brood years" in note for note in notes) == noted


def test_what_is_left_out_or_borrowed_is_named(returns):
    returns.loc[returns["stock"] == "upriver 4", "spawners"] = np.nan
    returns.loc[at(returns, "upriver 3", 1981), "spawners"] = np.nan
    notes = " ".join(prepared(lc.borrow_ages(returns, {"downriver 2": {3: 0.5, 4: 0.5}})).notes)
    assert "no count above 0 in the years fitted: upriver 4" in notes
    assert "last count are not used: upriver 3 in 1981" in notes
    assert "downriver 2 took the ages that were stated" in notes
    assert "downriver 3 took the basin's mean ages" in notes


def test_the_simulator_agrees_with_least_squares_when_counts_are_exact():
    exact = {"sigma_observation": 0, "sigma_process": 0.01, "sd_ln_alpha": 0, "missing": 0, "unaged_stocks": 0}
    basin = simulate_returns(exact | {"curve": "ricker", "fish_sampled": 100_000, "mean_ln_capacity": 10})
    fit = lc.fit_delta(lc.reconstruct_broods(basin.returns), mu_from=1981, shared_a=True)
    mu = fit.mortality().set_index("brood_year")["mu"]
    pd.testing.assert_series_equal(mu, basin.mu[mu.index], atol=0.04, check_index_type=False)


def test_repeat_spawners_are_named_as_unused(returns):
    with pytest.warns(lc.LifecycleWarning, match=r"basin model cannot use repeat spawners.* \(20%\)"):
        assert any("repeat spawners" in note for note in prepared(returns.assign(repeat_fraction=0.2)).notes)


def test_the_years_offered_for_a_blank_harvest_can_be_fitted_and_include_the_latest(returns):
    returns["harvest_rate"] = returns["harvest_rate"].mask(at(returns, "upriver 1", 1981, 1983))
    last = returns["year"].max()
    with pytest.raises(lc.InputError, match=rf"fit only 1984-{last} with `years` \(--years 1984-{last}\)"):
        prepared(returns)
    assert prepared(returns, years=(1984, last)).years[[0, -1]].tolist() == [1984, last]
    returns["harvest_rate"] = returns["harvest_rate"].mask(at(returns, "downriver 2", last - 1))
    with pytest.raises(lc.InputError, match=r"fill it in, with an estimate if need be.$"):
        prepared(returns)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": (1975, 1983)}, r"baseline 1975-1983 must be some, but not all, .* 1981-2008"),
        ({"baseline": (1981, 2008)}, "must be some, but not all"),
        ({"baseline": (1981, 1984), "shared_capacity": True}, "choose one"),
        ({"areas": {"upriver 1": 4}}, "no value for downriver 1, .* and upriver 4"),
        ({"areas": {"upriver 11": 4}}, "Did you mean 'upriver 1'"),
        ({"areas": {"upriver 1": 0}}, "above 0"),
        ({"acts_on": {"release": "year"}}, "Did you mean 'releases'"),
        ({"acts_on": {"releases": ["upriver 9"]}}, "no stock 'upriver 9'"),
        ({"acts_on": {"releases": []}}, "list some of the stocks"),
        ({"acts_on": {"releases": list(BASIN.returns["stock"].unique())}}, 'use "year"'),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.fit_basin(BASIN.returns, BASIN.covariates, **options)


@pytest.mark.parametrize(
    "options", [{"baseline": (1981, 1984)}, {"shared_capacity": True}, {"acts_on": {"releases": "mu"}}]
)
def test_options_of_mu_are_refused_without_downriver_stocks(options):
    with pytest.raises(lc.InputError, match=r"downriver stocks|one region"):
        lc.fit_basin(BASIN.returns.query("region == 'upriver'"), BASIN.covariates, **options)


def test_a_covariate_of_a_stock_covers_that_stocks_broods_alone(returns):
    late = returns.query("stock != 'upriver 2' or year >= 1995")
    found = prepared(late, BASIN.covariates, acts_on={"releases": ["upriver 2"]}).covariates
    assert found.terms == ["releases", "trend 1995-2008 of upriver 2"]
    assert not found.design[:14].any()
    np.testing.assert_allclose(
        found.centres[0] + found.scales[0] * found.design[14:, 0], BASIN.covariates["releases"][14:]
    )
    assert not found.on_series(1).any()


def test_the_unit_of_area_moves_only_the_prior_of_capacity(returns):
    areas = dict(zip(returns["stock"].unique(), range(1, 8), strict=True))
    hectares, metres = (prepared(returns, areas={k: v * unit for k, v in areas.items()}) for unit in (1, 10_000))
    means = [scaled(BasinModel().priors, data).mean_ln_capacity.mean for data in (hectares, metres)]
    np.testing.assert_allclose(hectares.ln_areas + means[0], metres.ln_areas + means[1])


def test_older_fish_are_counted_with_the_oldest_age(returns):
    whole, pooled = prepared(returns), prepared(returns, oldest_age=3)
    assert pooled.ages.tolist() == [2, 3]
    np.testing.assert_array_equal(pooled.aged, [whole.aged[0], whole.aged[1:].sum(axis=0)])
    assert f"The {whole.aged[2].sum() / whole.aged.sum():.1%} of fish that are older than 3" in " ".join(pooled.notes)
    for age in (2, 4):
        with pytest.raises(lc.InputError, match="are of ages 2-4"):
            prepared(returns, oldest_age=age)


def test_a_catch_in_fish_means_the_same_as_its_rate_wherever_there_is_a_count(returns):
    returns = returns.drop(columns=["wild_sampled", "hatchery_sampled"]).assign(
        wild_fraction=0.8, upstream_survival=0.7
    )
    returns["harvest_rate"] += 0.6
    home = (0.8 * returns["spawners"] + returns["broodstock"]) / 0.7
    caught = returns.assign(catch=home / (1 - returns["harvest_rate"]) - home).drop(columns="harvest_rate")
    numbers_of_caught = numbers(caught)
    for name, values in numbers(returns).items():
        np.testing.assert_allclose(numbers_of_caught[name], values, atol=1e-9, err_msg=name)
    assert any("Catch is taken as a share" in note for note in prepared(caught).notes)
    caught.loc[at(caught, "upriver 3", 1999), ["spawners", "catch"]] = np.nan, 500
    assert [cell(prepared(caught), name, "upriver 3", 1999) for name in ("catch", "harvest_rate")] == [500, 0]
