"""Rolling hindcasts. The Bayesian models are not sampled: their refits are made from the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifecycle as lc
from lifecycle.models.basin import data as basin_data, fit as basin_fit
from lifecycle.models.fingerprint import fingerprint
from lifecycle.models.ipm import data as ipm_data, fit as ipm_fit, simulate_stock
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.projection import Design, Model, rolling_hindcast
from lifecycle.projection.hindcasts import basin as basin_refits, ipm as ipm_refits
from lifecycle.projection.hindcasts.baselines import naive_forecast

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

SMALL = Design(replicates=100)
FORECASTS = ["cut_off", "lead", "method", "stock", "q05", "q50", "q95"]
CUT_OFF = 1982


def corrupted(table, later, columns):
    """With those columns of the later rows scrambled."""
    rng = np.random.default_rng(5)
    return table.assign(
        **{c: table[c].mask(later, (table[c] * rng.uniform(2, 9, len(table))).round() + 1) for c in columns}
    )


def test_the_naive_forecast_is_the_last_five_with_its_own_errors_of_both_signs():
    logs = pd.DataFrame(
        {"rising": np.arange(9.0), "gap": [1, 1, 1, 1, np.nan, 1, 1, 1, 6], "ended": [2.0] * 4 + [np.nan] * 5}
    )
    draws = naive_forecast(logs, 2)
    errors = [4, 4, 4, 0, 5]  # a mean of five lags a steady rise by two years
    assert sorted(draws[0] - 6) == sorted([*errors, *-np.array(errors)])
    np.testing.assert_array_equal(draws[1] - 2, draws[0] - 6)
    assert np.isnan(draws[2]).all()
    assert np.isnan(naive_forecast(logs, 3)).all()  # under five errors


@pytest.mark.parametrize("kind", ["delta", "alpha", "curve"])
def test_nothing_after_the_cut_off_reaches_a_least_squares_forecast(basin, kind):
    """With ages that are borrowed and filled in, and for Alpha a D that is pooled from tagged fish."""
    how = {"age_data": "fill", "borrowed_ages": {"Simulated upriver 1": "Simulated upriver 2"}}
    returns = basin.returns.copy()
    ages = list(returns.filter(regex="^age_"))
    returns.loc[(returns["stock"] == "Simulated upriver 1") | (returns["year"] % 4 == 0), ages] = np.nan
    tags = lc.simulate_tags(seed=1, years=(1960, 1990))

    def forecasts(returns, tags):
        returns = lc.borrow_ages(returns, how["borrowed_ages"])
        broods, given = lc.reconstruct_broods(returns, age_data="fill"), {}
        if kind == "delta":
            fit = lc.fit_delta(broods, mu_from=1970)
        elif kind == "alpha":
            given["tags"] = lc.fit_tags(tags)
            fit = lc.fit_alpha(broods, given["tags"].passage(), step_from=1970)
        else:
            fit, given["broods"] = lc.fit_curve(broods, "beverton-holt", stock="Simulated upriver 1"), broods
        found = rolling_hindcast(
            Model(fit), [CUT_OFF], leads=6, returns=returns, reconstruction=how, design=SMALL, **given
        )
        return found.scores()

    usual = forecasts(returns, tags)
    other = forecasts(
        corrupted(returns, returns["year"] > CUT_OFF, ["spawners", *ages]),
        tags.assign(inriver_adults=tags["inriver_adults"] * np.where(tags["migration_year"] > CUT_OFF - 3, 3, 1)),
    )
    assert set(usual["method"]) == {kind, "naive", "ricker"}
    assert_frame_equal(usual[FORECASTS], other[FORECASTS])
    assert (other["observed"] > usual["observed"]).all()


def test_a_brood_table_alone_loses_the_broods_that_were_still_at_sea(basin, delta):
    later = corrupted(basin.broods, basin.broods["brood_year"] > CUT_OFF - 5, ["recruits"])
    usual, other = (
        rolling_hindcast(model, [CUT_OFF], ages={3: 0.1, 4: 0.5, 5: 0.4}, design=SMALL)
        for model in (delta, delta.refitted(broods=later))
    )
    assert_frame_equal(usual.scores(), other.scores())
    assert "With no returns table" in " ".join(usual.notes)


@pytest.fixture(scope="module")
def spread(basin, delta):
    return rolling_hindcast(delta, returns=basin.returns, design=SMALL)


def test_default_cut_offs_run_from_the_first_that_can_be_fitted_to_five_years_before_the_end(spread):
    assert spread.cut_offs == (1979, 1983, 1986, 1990)  # mu starts in 1970, and five of its broods are complete in 1979


def test_the_tables_agree_with_each_other(spread):
    scores, skill = spread.scores(), spread.skill()
    assert list(skill) == ["cut_off", "lead", "method", "n", "crps", "coverage_90"]
    assert skill.groupby("cut_off")["lead"].max().tolist() == [10, 10, 9, 5]
    assert (skill["n"] == 3).all()
    assert (scores["inside"] == scores["observed"].between(scores["q05"], scores["q95"])).all()
    means, pooled = scores.groupby("method")["crps"].mean(), spread.comparison().set_index("baseline")
    assert pooled["gain"].to_dict() == pytest.approx((1 - means["delta"] / means[["naive", "ricker"]]).to_dict())


def test_a_cut_off_scores_the_same_alone_and_in_any_row_order(basin, delta, spread):
    alone = rolling_hindcast(delta, [1983], returns=basin.returns.sample(frac=1, random_state=1), design=SMALL)
    assert_frame_equal(alone.scores(), spread.scores().query("cut_off == 1983").reset_index(drop=True))


def test_later_harvest_is_known_and_only_natural_spawners_count(basin, delta, spread):
    returns, year = basin.returns, basin.returns["year"] == 1987
    changed = returns.assign(
        harvest_rate=returns["harvest_rate"].mask(year, (1 + returns["harvest_rate"]) / 2),
        wild_fraction=np.where(year, 0.25, 1),
    )
    found = rolling_hindcast(delta, [1986], returns=changed, design=SMALL)
    usual, other = (
        test.scores().query("cut_off == 1986 and lead == 1 and method != 'naive'") for test in (spread, found)
    )
    np.testing.assert_allclose(other["q50"], usual["q50"] / 2, rtol=1e-3)
    np.testing.assert_allclose(other["observed"], usual["observed"] / 4)


def test_the_futures_hatchery_programmes_stay_out_of_the_past(basin, delta, spread):
    design = Design(replicates=100, adults={"hatchery_spawners": 5000, "broodstock_share": 0.5})
    found = rolling_hindcast(delta, [1990], returns=basin.returns, design=design)
    assert_frame_equal(found.scores(), spread.scores().query("cut_off == 1990").reset_index(drop=True))


def test_a_stock_that_cannot_be_started_is_listed(basin, delta):
    gap = (basin.broods["stock"] == "Simulated upriver 2") & (basin.broods["brood_year"] == 1984)
    found = rolling_hindcast(delta.refitted(broods=basin.broods[~gap]), [1985], returns=basin.returns, design=SMALL)
    assert found.excluded().values.tolist() == [
        [1985, "delta", "Simulated upriver 2", "no spawners for the starting years 1984"]
    ]
    assert (found.skill()["n"] == 2).all()


def test_the_ricker_baseline_is_the_projection_of_that_curve(basin):
    fit = lc.fit_curve(basin.broods, "ricker", stock="Simulated upriver 1")
    scores = rolling_hindcast(Model(fit), [1980], returns=basin.returns, broods=basin.broods, design=SMALL).scores()
    np.testing.assert_allclose(*(scores.query("method == @method")["crps"] for method in ("curve", "ricker")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut_offs": [1995]}, "no hindcast from 1995"),
        ({"cut_offs": [82]}, "A cut-off is 82"),
        ({"cut_offs": []}, "number of cut-offs is 0"),
        ({"cut_offs": [1976, 1985]}, "from 1976, so choose another cut-off. It has 2 reference years"),
        ({"leads": 0}, "leads is 0"),
        ({"sampler": {"draws": 100}}, "no use for `sampler`"),
        ({"returns": None}, "Give `ages`"),
    ],
)
def test_what_cannot_be_done_is_refused(basin, delta, options, message):
    with pytest.raises(lc.InputError, match=message):
        rolling_hindcast(delta, **{"returns": basin.returns, "design": SMALL} | options)


def test_ages_from_a_mean_over_all_years_are_refused_unless_they_can_be_found_again(basin):
    broods = lc.reconstruct_broods(basin.returns, age_data="mean")
    with pytest.raises(lc.InputError, match="would let later years into a hindcast"):
        rolling_hindcast(Model(lc.fit_delta(broods, mu_from=1970)), returns=basin.returns, broods=broods)


class Sampled(Exception):
    """Carries what the sampler would have been given."""


def given_to_the_sampler(monkeypatch, refits, check_ready, fit, cut_off, **options):
    def stop(data, model, sampler, *_):
        raise Sampled(data, check_ready(data, model, sampler))

    pytest.importorskip("numpyro")
    monkeypatch.setattr(refits, "fit_prepared", stop)
    with pytest.raises(Sampled) as stopped:
        rolling_hindcast(Model(fit), [cut_off], **options)
    return stopped.value.args


def test_nothing_after_the_cut_off_reaches_a_basin_refit(made_up_basin, monkeypatch):
    basin, fit = made_up_basin({"releases": 0.05})
    loans = {"downriver 3": ["upriver 1", "downriver 1"]}

    def given(returns, covariates, cut_off=2000):
        data = basin_data.prepare(lc.borrow_ages(returns, loans), covariates, None, fit.asked)
        whole = replace(fit, data=data, model=basin_fit.check_ready(data, fit.asked, fit.sampler))
        how = {"borrowed_ages": loans}
        return given_to_the_sampler(
            monkeypatch, basin_refits, basin_fit.check_ready, whole, cut_off, reconstruction=how
        )

    returns, covariates = basin.returns, basin.covariates
    counted = ["spawners", "broodstock", "wild_sampled", "hatchery_sampled"]
    later = corrupted(returns, returns["year"] > 2000, counted)
    later = corrupted(later, (returns["year"] > 2000) & (returns["age_3"] > 0), ["age_2", "age_3", "age_4"])
    (data, model), (other, other_model) = (
        given(returns, covariates),
        given(later, corrupted(covariates, covariates["brood_year"] > 1998, ["releases"])),
    )
    assert data.years[-1] == 2000
    assert model == other_model != fit.model
    arrays = [(one.columns, one.aged, one.borrowed, one.covariates.design) for one in (data, other)]
    assert fingerprint(arrays[0]) == fingerprint(arrays[1])
    assert given(returns, covariates, 1991)[0].covariates.names == []  # nine broods are too few


def test_nothing_after_the_cut_off_reaches_an_ipm_refit(made_up_ipm, monkeypatch):
    stock, fit = simulate_stock({"missing": 0}), made_up_ipm()
    cut_off, name = (
        int(stock.escapement["year"].iloc[25]),
        stock.covariates.columns.drop(["year", "brood_year", "simulated"], errors="ignore")[0],
    )
    covariates = stock.covariates.rename(columns={"brood_year": "year"})[["year", name]]
    covariates = pd.concat([covariates, covariates.tail(5).assign(year=lambda rows: rows["year"] + 5)])

    def given(change):
        tables = [change(table) for table in (stock.escapement, stock.catch, stock.ages, covariates)]
        data = ipm_data.prepare(*tables, {name: 4}, IpmModel())
        model = ipm_fit.check_ready(data, IpmModel(), ipm_fit.Sampler())
        whole = replace(fit, posterior=replace(fit.posterior, data=data, model=model))
        data, model = given_to_the_sampler(monkeypatch, ipm_refits, ipm_fit.check_ready, whole, cut_off)
        return fingerprint(
            data.escapement, data.catch, data.age_counts, data.covariates.standardised(data.brood_years)
        ), model

    assert given(lambda table: table) == given(
        lambda table: corrupted(
            table, table["year"] > cut_off, table.columns.drop(["year", "simulated"], errors="ignore")
        )
    )


@pytest.mark.parametrize(
    ("errors", "cut_offs"),
    [
        ({}, [2020, 2035, 2050]),
        # Lasting errors make the counts after one cut-off less independent, so it takes more to show their coverage.
        ({"rho_process": 0.6, "small_count": 300.0, "sd_ln_sigma": 0.5}, range(2000, 2051, 10)),
    ],
)
def test_the_true_basin_beats_both_baselines_and_its_intervals_hold_nine_counts_in_ten(
    made_up_basin, refit_to_truth, errors, cut_offs
):
    design = errors | {
        "upriver": 6,
        "downriver": 0,
        "years": 80,
        "hatchery_stocks": 0,
        "sigma_year": 0.15,
        "sigma_observation": 0.5,
    }
    _, fit = made_up_basin(design, spread=0, covariates=False)
    refit_to_truth(fit)
    found = rolling_hindcast(Model(fit), cut_offs, design=Design(replicates=200))
    pooled = found.comparison()
    assert (pooled["gain"] > 0).all()
    assert pooled["coverage_90"].between(0.85, 0.95).all()
    assert list(found.refits()) == ["cut_off", "stocks", "rhat", "ess", "divergent", "draws"]


@pytest.mark.parametrize(("sampler", "tried", "unsettled"), [(None, [250, 750], ()), ({"draws": 60}, [60], (2008,))])
def test_short_chains_that_fail_are_lengthened_once(
    made_up_basin, refit_to_truth, monkeypatch, sampler, tried, unsettled
):
    _, fit = made_up_basin({"upriver": 2, "downriver": 0, "unaged_stocks": 0}, covariates=False)
    refit_to_truth(fit)
    truth, draws = basin_refits.fit_prepared, []

    def slow_to_mix(data, model, sampler, *_):
        draws.append(sampler.draws)
        diagnostics = replace(fit.diagnostics, rhat=1 + 50 / sampler.draws)
        return replace(truth(data), _estimates=fit._estimates._replace(diagnostics=diagnostics))

    monkeypatch.setattr(basin_refits, "fit_prepared", slow_to_mix)
    assert rolling_hindcast(Model(fit), [2008], design=SMALL, sampler=sampler).unsettled == unsettled
    assert draws == tried
