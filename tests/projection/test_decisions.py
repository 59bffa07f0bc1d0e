import math

import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError
from lifecycle.projection import Action, Decision, DSweep, Passage, Standards, Weights, decide, sweep_d


def table_of(payoffs, *weights):
    """A decision on exact payoffs: action x hypothesis x passage model x life-cycle model."""
    payoffs = np.array(payoffs, float).reshape(-1, *map(len, weights))
    factors = zip(("action", "hypothesis", "passage_model", "life_cycle_model"), payoffs.shape, strict=True)
    levels = {factor: tuple(f"{factor[0]}{k}" for k in range(size)) for factor, size in factors}
    gains = np.repeat(payoffs[..., None], 3, axis=-1)
    return Decision("recovery_48", "all stocks", levels, tuple(map(np.array, weights)), gains, 1)


def test_a_decision_table_worked_by_hand():
    decision = table_of([[0.9, 0.1], [0.6, 0.5], [0.2, 0.7]], [0.6, 0.4], [1.0], [1.0])
    actions = decision.actions()
    assert decision.best == "a0"
    assert actions["action"].tolist() == ["a0", "a1", "a2"]
    assert actions["weighted"].tolist() == pytest.approx([0.58, 0.56, 0.40])
    assert actions["worst_case"].tolist() == pytest.approx([0.1, 0.5, 0.2])
    assert actions["maximum_regret"].tolist() == pytest.approx([0.6, 0.3, 0.7])
    assert actions["expected_regret"].tolist() == pytest.approx([0.24, 0.26, 0.42])
    assert actions["weight_where_best"].tolist() == pytest.approx([0.6, 0, 0.4])
    value = decision.information().set_index("uncertainty")["value"]
    assert value.to_dict() == pytest.approx(
        {"hypothesis": 0.24, "passage_model": 0, "life_cycle_model": 0, "all": 0.24}
    )
    switches = decision.switches().query("alternative == 'h0'")
    assert switches["weight"].tolist() == pytest.approx([1 / 3, 4 / 7])
    assert switches[["best_below", "best_above"]].values.tolist() == [["a2", "a1"], ["a1", "a0"]]


def test_a_state_without_weight_is_no_worst_case():
    decision = table_of([[0.9, 0.0], [0.6, 0.5]], [1.0, 0.0], [1.0], [1.0])
    assert decision.actions()["worst_case"].tolist() == [0.9, 0.6]
    assert not decision.information()["changes_best_action"].any()
    assert decision.switches()["weight"].tolist() == pytest.approx([0.625, 0.375])


def test_ties_are_not_switches():
    assert table_of([[0.5, 0.3], [0.5, 0.4], [0.5, 0.4]], [0.5, 0.5], [1.0], [1.0]).switches().empty


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    weights = [rng.dirichlet(np.ones(size)) for size in (4, 3, 2)]
    payoffs = rng.random((5, 4, 3, 2))
    decision = table_of(payoffs, *weights)
    states = decision.states().assign(part=lambda t: t["weight"] * t["estimate"])
    now = states.groupby("action")["part"].sum().max()
    value = decision.information().set_index("uncertainty")["value"]
    factors = ["hypothesis", "passage_model", "life_cycle_model"]
    for name, known in [("all", factors), *((factor, [factor]) for factor in factors)]:
        informed = states.groupby([*known, "action"])["part"].sum().groupby(known).max().sum()
        assert value[name] == pytest.approx(informed - now, abs=1e-12)
    assert value.index[0] == value.drop("all").idxmax()

    grid, rest = np.linspace(0, 1, 2001), weights[0][1:] / weights[0][1:].sum()
    best = np.einsum("ahpl,wh,p,l->wa", payoffs, np.c_[grid, np.outer(1 - grid, rest)], *weights[1:]).argmax(axis=1)
    found = decision.switches().query("alternative == 'h0'")["weight"].to_numpy(float)
    np.testing.assert_allclose(found, grid[np.flatnonzero(np.diff(best))], atol=5e-4)


def test_the_lowest_risk_of_extinction_is_best(project):
    outcomes = project(standards=Standards(quasi_extinction=600)).run()
    weights = Weights(hypothesis={"persistent": 0.1, "hydro": 0.6, "regime": 0.1, "hatchery": 0.2})
    decision = decide(outcomes, metric="quasi_extinction_mean", weights=weights)
    rows = outcomes.scenarios().query("metric == 'quasi_extinction_mean' and stock == 'all stocks'")
    risk = (rows["estimate"] * rows["hypothesis"].map(weights.hypothesis) / 2).groupby(rows["action"]).sum()
    actions = decision.actions().set_index("action").sort_index()
    assert decision.best == risk.idxmin() != risk.idxmax()
    pd.testing.assert_series_equal(actions["weighted"], risk, check_names=False)
    pd.testing.assert_series_equal(actions["worst_case"], rows.groupby("action")["estimate"].max(), check_names=False)
    given = decision.given().query("uncertainty == 'hypothesis'").set_index(["alternative", "action"])["estimate"]
    np.testing.assert_allclose(given.sort_index(), rows.groupby(["hypothesis", "action"])["estimate"].mean())


def test_a_sweep_refuses_a_misspelt_weight_before_it_runs(exact, monkeypatch):
    monkeypatch.setattr("lifecycle.projection.decision.sweep.run_cells", lambda *_: pytest.fail("it ran"))
    with pytest.raises(InputError, match="There is no hypothesis 'hidro'"):
        sweep_d(exact({"as now": Action()}), [0.5, 0.6], weights=Weights(hypothesis={"hidro": 1}))


def test_the_break_even_d_has_its_closed_form(exact):
    """Barging all at a direct survival of 0.9 equals leaving all in the river at 0.54 when D = 0.6."""
    actions = {
        "barge": Action(passage=Passage(direct_survival=0.9, transported=1)),
        "river": Action(passage=Passage(direct_survival=0.54, transported=0)),
    }
    sweep = sweep_d(exact(actions), [0.9, 0.3, 0.58, 0.63], metric="median_spawners")
    switch = sweep.switches()
    assert switch[["best_below", "best_above"]].values.tolist() == [["river", "barge"]]
    assert math.isclose(switch["d"].item(), 0.6, abs_tol=0.001)
    assert sweep.actions()["d"].unique().tolist() == [0.3, 0.58, 0.63, 0.9]


def test_a_switch_exactly_at_a_value_that_was_run_is_found():
    payoffs = {0.2: [0.8, 0.2], 0.5: [0.5, 0.5], 0.8: [0.2, 0.8], 1.0: [1.0, 1.0], 1.2: [1.0, 1.0]}
    sweep = DSweep({d: table_of(values, [1.0], [1.0], [1.0]) for d, values in payoffs.items()})
    assert sweep.switches()[["d", "best_below", "best_above"]].values.tolist() == [[0.5, "a0", "a1"]]


def test_another_d_fits_the_alpha_model_again(basin, project, alpha):
    from lifecycle import fit_alpha

    direct = fit_alpha(basin.broods, basin.passage.assign(d=0.9), **alpha.fit.options)
    refitted = project(models=[alpha]).with_d(0.9).models[0].fit
    np.testing.assert_allclose(refitted.coef(), direct.coef())
    assert not np.allclose(refitted.coef(), alpha.fit.coef())


def test_the_error_of_a_switch_is_that_of_the_gap_over_its_slope():
    decision = table_of([[0.9, 0.1], [0.6, 0.5]], [0.6, 0.4], [1.0], [1.0])
    decision._gains[0] += [0, 0.014, -0.014]  # two batches, whose mean has an error of 0.014
    assert decision.switches()["mc_se"].tolist() == pytest.approx([0.014 / 0.7] * 2)
