"""Stress tests find what was planted, and agree with closed forms and with runs made by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from lifecycle import InputError, fit_alpha, fit_delta, simulate_basin
from lifecycle.findings.projection import release_doubt
from lifecycle.findings.stress import BeyondRecord, RisingRisk, recommendation
from lifecycle.hypotheses import MortalitySeries
from lifecycle.projection import (
    Action,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    Standards,
    decide,
    stress_test,
    sweep_d,
    sweep_survival,
)
from lifecycle.projection.caveats.least_squares import fit_doubts
from lifecycle.projection.decision import variants
from lifecycle.projection.decision.decisions import without_each_stock
from lifecycle.projection.histories.fit_used import checks_used, curves_used
from lifecycle.projection.running.grid import run_cells

RISK = "quasi_extinction_mean"
PERSISTENT = {"persistent": Persistent()}
FISHING = {"fishing": Action(adults={"mainstem_harvest": 0.3}), "as now": Action()}


def estimates(stress, check):
    return stress.checks().query("check == @check").set_index("action")["estimate"].sort_index()


def weighted(outcomes, **measure):
    return decide(outcomes, **measure).actions().set_index("action")["weighted"].sort_index()


@pytest.fixture(scope="module")
def stressed(project, delta):
    projection = project(models=[delta], hypotheses={"persistent": Persistent(), "hydro": Hydro()})
    outcomes = projection.run()
    return projection, outcomes, stress_test(projection, outcomes, metric="median_spawners", stock="all stocks")


def test_each_check_is_the_decision_that_a_user_would_get_by_hand(stressed):
    projection, outcomes, stress = stressed
    measure = {"metric": "median_spawners", "stock": "all stocks"}
    by_hand = {
        "as projected": projection,
        "the hypothesis 'hydro' alone": replace(projection, hypotheses={"hydro": Hydro()}),
        "recruits held flat beyond the Ricker peak": variants.redesigned(projection, flat_beyond_peak=True),
        "reference broods 1980-1990": variants.redesigned(projection, reference_years=(1980, 1990)),
    }
    for check, variant in by_hand.items():
        assert estimates(stress, check).to_dict() == pytest.approx(weighted(variant.run(), **measure).to_dict())
    assert estimates(stress, RISK).to_dict() == pytest.approx(
        weighted(outcomes, metric=RISK, stock="all stocks").to_dict()
    )


def test_the_default_checks(stressed):
    checks = stressed[2].checks().drop_duplicates("check").groupby("kind")["check"].agg(list)
    assert checks["reference period"] == ["reference broods 1970-1979", "reference broods 1980-1990"]  # not before mu
    assert (len(checks["stock"]), len(checks["downriver stock"])) == (3, 2)
    assert not any("harvest" in metric for metric in checks["metric"])


def test_it_prints_its_verdict_and_draws_each_check(stressed):
    stress = stressed[2]
    assert "Simulated" in str(stress)
    assert ("No action is a safe winner" in str(stress)) == (stress.best is None)
    rows = [label.get_text() for label in stress.plot().axes[0].get_yticklabels()]
    assert len(rows) == stress.checks().query("kind != 'metric'")["check"].nunique() - 2  # one stock of three


@pytest.mark.parametrize(
    ("metric", "stock", "combine"),
    [
        ("survival_24", "all stocks", np.mean),
        ("mean_harvest", "all stocks", np.sum),
        ("recovery_48", "2nd best stock", np.min),
        (RISK, "2nd best stock", np.max),
    ],
)
def test_a_stock_left_out_no_longer_counts(project, delta, metric, stock, combine):
    standards = Standards(survival=400, recovery=700, quasi_extinction=250, kth_best=2)
    projection = project(models=[delta], hypotheses=PERSISTENT, actions=FISHING, standards=standards)
    outcomes = projection.run()
    each = outcomes.summary().query("metric == @metric and action == 'fishing'").set_index("stock")["estimate"]
    without = without_each_stock(decide(outcomes, metric=metric, stock=stock), outcomes)
    assert tuple(without) == projection.stocks
    for name, decision in without.items():
        rest = each[[other for other in projection.stocks if other != name]]
        assert decision.actions().set_index("action").loc["fishing", "weighted"] == pytest.approx(combine(rest))


def test_a_stock_that_changes_the_winner_is_tried_even_if_others_move_the_outcome_more(exact):
    """Five stocks are alike. A, B and C set how far 'ruin' is behind, and D alone keeps 'help D' ahead of 'help E'."""
    one = exact(years=20)
    draws, stocks = one.models[0].fit, tuple("ABCDE")
    each = {name: np.repeat(getattr(draws, name), 5, axis=1) for name in ("a", "b")}
    five = replace(draws, stocks=stocks, regions=("upriver",) * 5, dams=np.zeros((5, 10)), **each)
    survivals = {"help D": {"D": 0.9}, "help E": {"E": 0.85}, "ruin": dict.fromkeys("ABC", 0.1)}
    projection = replace(
        one,
        models=[Model(five, one.models[0].passage)],
        actions={
            name: Action(adults={"prespawning_survival": dict.fromkeys(stocks, 0.8) | own})
            for name, own in survivals.items()
        },
        design=one.design.model_copy(update={"recruits_expanded": True}),
        broods=pd.concat([one.broods.assign(stock=stock) for stock in stocks], ignore_index=True),
    )
    stress = stress_test(projection, metric="median_spawners", stock="all stocks")
    winners = stress.checks().query("kind == 'stock' and behind_best == 0").set_index("check")["action"]
    assert winners.to_dict() == {f"without {stock}": "help D" for stock in "ABC"} | {"without D": "help E"}
    assert (stress.decision.best, stress.best) == ("help D", None)


def test_more_survival_moves_the_equilibrium_by_its_logarithm(exact):
    projection = exact(years=200, spawners=1300.0)
    cells = variants.with_more_survival(projection._cells(), 1.25)
    last = projection._outcomes(run_cells(cells, 1, None, None, False)).spawners().iloc[-1]
    assert last["q50"] == pytest.approx((2 - 1 + 0.1 + np.log(1.25)) / 0.001, rel=1e-4)


@pytest.mark.parametrize(("a", "flagged"), [(2.0, set()), (3.6, {BeyondRecord, RisingRisk})])
def test_large_runs_that_crash_are_flagged(exact, a, flagged):
    levels = Standards(quasi_extinction=800)
    stress = stress_test(
        exact(a=a, sigma=0.3, spawners=2000.0, replicates=400, ages={4: 0.5, 5: 0.5}, standards=levels)
    )
    assert {type(flag) for flag in recommendation(stress).flags} == flagged


def test_a_longer_period_reaches_poor_years_that_have_no_passage(project, basin):
    def swing(poor):
        broods = basin.broods.copy()
        broods.loc[broods["brood_year"].between(1973, 1978), "recruits"] *= poor
        passage = basin.passage[basin.passage["migration_year"] >= 1981]
        model = Model(fit_alpha(broods, passage, years=(1979, 1990)))
        stress = stress_test(project(models=[model], hypotheses=PERSISTENT, actions=FISHING), metric="survival_24")
        assert stress.baseline == "as now"
        return estimates(stress, "as projected"), estimates(
            stress, "reference broods 1973-1990 (mean passage in 1973-1978)"
        )

    (usual, longer), (same, poorer) = swing(1.0), swing(0.1)
    assert usual.equals(same)
    assert (poorer < longer - 0.1).all()


def test_a_stock_whose_fate_rests_on_one_brood(project, basin):
    broods = basin.broods.copy()
    stock = broods.loc[broods["region"] == "upriver", "stock"].iloc[0]
    own = broods["stock"] == stock
    broods.loc[own, ["spawners", "recruits"]] /= [100, 25]
    # One great run that does well hides the crowding that holds the stock at a few fish.
    broods.loc[own & (broods["brood_year"] == 1980), ["spawners", "recruits"]] = 3000.0, 1000.0
    model = Model(fit_delta(broods, mu_from=basin.mu_from), basin.passage)
    found = stress_test(project(models=[model], hypotheses=PERSISTENT, actions=FISHING, broods=basin.broods)).broods()
    assert found[["stock", "brood_year"]].to_numpy().tolist() == [[stock, 1980]]
    assert found["risk_without"].item() > 0.95


def test_sound_data_flag_no_brood(stressed):
    assert stressed[2].broods().empty


def test_a_period_without_data_is_listed_and_stops_nothing(exact):
    stress = stress_test(exact(years=10), reference_periods=[(1900, 1910), (1981, 1983)])
    assert (
        "No brood year in 1900-1910" in stress.not_made().set_index("check").loc["reference broods 1900-1910", "reason"]
    )
    assert "reference broods 1981-1983" in set(stress.checks()["check"])


def test_mistakes_are_refused(stressed, exact):
    with pytest.raises(InputError, match="own run"):
        stress_test(exact(), stressed[1])
    with pytest.raises(InputError, match="first year and the last"):
        stress_test(exact(), reference_periods=[(1990, 1980)])
    with pytest.raises(InputError, match="replicates is 3"):
        stress_test(exact(), replicates=3)
    with pytest.raises(InputError, match="Give it share_barged"):
        sweep_survival(exact(), "it", [0.5, 0.6])


def test_nothing_is_decided_from_a_fit_that_did_not_converge(exact, monkeypatch):
    projection = exact(Action(passage=Passage(share_barged=0)), years=10)
    monkeypatch.setattr(Model, "converged", False)
    for call in (
        lambda: decide(projection.run()),
        lambda: stress_test(projection),
        lambda: sweep_d(projection, [0.5, 0.6]),
        lambda: sweep_survival(projection, "it", [0.5, 0.6]),
    ):
        with pytest.raises(InputError, match="NOT CONVERGED"):
            call()


def test_the_fit_that_is_projected_has_a_free_effect_for_each_year(project, alpha):
    projection = project(models=[alpha], hypotheses=PERSISTENT, replicates=4000, years=4, standards=Standards())
    table = curves_used(projection).set_index("stock")
    ols = smf.ols("observed ~ C(stock) + C(stock):spawners + C(brood_year)", alpha.fit.data).fit()
    slopes = ols.params.filter(like="spawners").index
    assert table["b_estimated"].to_numpy() == pytest.approx(-ols.params[slopes].to_numpy())
    assert table["share_cut"].to_numpy() == pytest.approx(ols.pvalues[slopes].to_numpy() / 2)
    assert ((table["b_drawn"] - table["b_estimated"]).abs() < 0.1 * table["b_se"]).all()
    assert table["b_printed"].to_dict() == alpha.fit.b.to_dict()
    assert checks_used(projection)["check"].tolist() == alpha.fit.sanity()["check"].tolist()[2:]


def test_a_capacity_that_the_data_do_not_show_is_cautioned(project, basin, delta):
    broods, stock = basin.broods.copy(), delta.stocks[0]
    own = broods["stock"] == stock
    broods.loc[own, "recruits"] *= np.exp(delta.fit.b[stock] * broods.loc[own, "spawners"])  # b becomes 0
    flat, sound = (
        project(models=[model], hypotheses=PERSISTENT)
        for model in (Model(fit_delta(broods, mu_from=basin.mu_from), basin.passage), delta)
    )
    assert [(doubt.forced, doubt.b_ratio) for doubt in fit_doubts(flat)] == [((stock,), None)]
    assert any(f"density dependence for {stock}. Capacity there is set by forcing b" in text for text in flat.caveats())
    assert not any("forcing b" in text for text in sound.caveats())


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_the_hatchery_slope_is_judged_by_the_default_test(project, effect):
    basin = simulate_basin(seed=3, hatchery_effect=effect)
    fit = fit_delta(basin.broods, mu_from=basin.mu_from)
    projection = project(models=[Model(fit, basin.passage)], hypotheses={"hatchery": Hatchery()})
    releases = projection.models[0].passage.set_index("brood_year")["releases"]
    p = MortalitySeries(fit, basin.passage, default_test="association").test(releases)["p"]
    doubt = release_doubt(projection)
    assert (doubt.tested, doubt.unclear) == (True, int(p >= 0.05))
    assert doubt.unclear == (effect == 0)
    assert not release_doubt(projection, "chelton").tested


@pytest.mark.parametrize("breach", [Passage(share_barged=0), Passage(transported=0, direct_survival=0.9)])
def test_the_best_action_changes_where_survival_matches_todays(exact, breach):
    actions = {"as now": Action(), "breach": Action(passage=breach)}
    sweep = sweep_survival(exact(actions), "breach", [0.5, 0.59, 0.61, 0.7], metric="median_spawners")
    switch = sweep.switches().iloc[0]
    assert (switch.best_below, switch.best_above) == ("as now", "breach")
    assert switch.survival == pytest.approx(0.8 * (0.5 * 0.5 + 0.5), abs=1e-3)  # the system survival of the past
    assert "illustrative" in repr(sweep)


def test_a_sweep_under_one_hypothesis_is_that_of_a_projection_with_no_other(project, delta):
    both = project(models=[delta], hypotheses={"persistent": Persistent(), "hydro": Hydro()})
    sweep, alone = (
        sweep_survival(one, "breach", [0.1, 0.7]) for one in (both, replace(both, hypotheses={"hydro": Hydro()}))
    )
    assert sweep.given()["hypothesis: hydro"].actions()["weighted"].tolist() == alone.actions()["weighted"].tolist()
    assert [ax.get_title() for ax in sweep.plot().axes] == ["weighted", "hypothesis: persistent", "hypothesis: hydro"]


@pytest.mark.parametrize("level", [0.0, 0.6])
def test_a_stated_level_of_extra_mortality_is_what_the_hydro_hypothesis_scales(exact, level):
    """V goes from 0.4 to 0.7, which halves in-river mortality, and so 1 - lambda."""
    projection = exact(Action(passage=Passage(inriver_survival=0.7)), Hydro(extra_mortality=level), years=10)
    change = projection.paths("it", "it").mortality_change[-1]
    assert change == pytest.approx(-np.log((1 - level / 2) / (1 - level)), abs=1e-6)
    assert not any("depends on the level" in text for text in projection.caveats())


def test_the_fits_own_level_is_stated_where_the_hydro_hypothesis_scales_it(exact):
    level = 1 - np.exp(-1) / 0.6
    assert any(f"extra mortality, which is {level:.2f} (" in text for text in exact(None, Hydro()).caveats())
