"""Figures and notebook displays show the numbers of the tables."""

import html

import numpy as np
import pytest

from lifecycle import InputError, fit_delta
from lifecycle.projection import Action, Design, Model, Persistent, decide, hindcast, sweep_d


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


@pytest.fixture(scope="module")
def outcomes(project):
    return project().run(workers=1)


@pytest.fixture(scope="module")
def tested(delta):
    return hindcast(delta, 1982, ages={4: 0.6, 5: 0.4}, design=Design(replicates=50))


@pytest.fixture(scope="module")
def sweep(exact):
    barge, river = {"direct_survival": 0.9, "transported": 1}, {"direct_survival": 0.54, "transported": 0}
    return sweep_d(
        exact({"barge": Action(passage=barge), "<b>river": Action(passage=river)}),
        [0.58, 0.63],
        metric="median_spawners",
    )


def test_a_projection_draws_the_fans_of_its_outcomes(project, outcomes):
    for ours, theirs in zip(project().plot().axes, outcomes.plot().axes, strict=True):
        np.testing.assert_array_equal(ours.lines[0].get_ydata(), theirs.lines[0].get_ydata())


def test_fans_are_those_of_the_scenario_asked_for(outcomes):
    rows = outcomes.spawners().query("life_cycle_model == 'Alpha' and hypothesis == 'hydro' and action == 'breach'")
    total = outcomes.plot(action=["half", "breach"], hypothesis="hydro", life_cycle_model="Alpha")
    assert [ax.get_title() for ax in total.axes] == ["half", "breach"]
    np.testing.assert_array_equal(total.axes[1].lines[0].get_ydata(), rows.query("stock == 'all stocks'")["q50"])
    assert "Alpha; 2 of 3 actions" in words(total)
    last = outcomes.plot("stocks", action="breach", hypothesis="hydro", life_cycle_model="Alpha").axes[-1]
    np.testing.assert_array_equal(last.lines[1].get_ydata(), rows.loc[rows["stock"] == last.get_title(), "q50"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "stock"}, "Did you mean 'stocks'"),
        ({"action": "breech"}, "Did you mean 'breach'"),
        ({"hypothesis": []}, "hypothesis is empty"),
        ({"passage_model": "FLUSH"}, "no passage model 'FLUSH'"),
        ({"kind": "stocks", "action": ["half", "breach"]}, "shows one action"),
    ],
)
def test_a_figure_that_cannot_be_drawn(outcomes, keys, message):
    with pytest.raises(InputError, match=message):
        outcomes.plot(**keys)


def test_the_figures_of_a_decision(outcomes):
    decision = decide(outcomes, metric="median_spawners")
    given = decision.given().query("action == 'as now' and uncertainty != 'passage_model'")
    np.testing.assert_allclose(np.float64(decision.plot().axes[0].containers[0][0].get_xdata()), given["estimate"])
    (ax,) = decision.plot("actions").axes
    assert ax.get_yticklabels()[0].get_text() == decision.best
    np.testing.assert_allclose(np.float64(ax.containers[1][0].get_xdata()), decision.actions()["worst_case"])
    bars = decision.plot("information").axes[0].patches
    np.testing.assert_allclose([bar.get_width() for bar in bars], decision.information()["value"])
    with pytest.raises(InputError, match="no kind of plot 'regret'"):
        decision.plot("regret")


def test_a_sweep_marks_the_break_even_d(sweep):
    assert sweep.plot().axes[0].lines[-1].get_xdata()[0] == pytest.approx(0.6, abs=0.001)


@pytest.mark.parametrize("kind", ["spawners", "recruits"])
def test_a_hindcast_crosses_out_its_misses(tested, kind):
    pooled = tested.coverage().query("stock == 'all stocks' and quantity == @kind").iloc[0]
    crosses = sum(np.isfinite(ax.lines[2].get_ydata()).sum() for ax in tested.plot(kind).axes)
    assert crosses == round(pooled["observations"] * (1 - pooled["within_90"]))


def test_simulated_data_are_labelled_and_others_are_not(basin, project, outcomes, tested):
    unmarked = Model(fit_delta(basin.broods.drop(columns="simulated"), mu_from=1970))
    plain = project(models=[unmarked], actions={"it": Action()}, hypotheses={"it": Persistent()}).run()
    for result in (outcomes, decide(outcomes), tested):
        assert "SIMULATED" in words(result.plot())
        assert "Simulated data." in result._repr_html_()
    for result in (plain, decide(plain)):
        assert "SIMULATED" not in words(result.plot())
        assert "Simulated data." not in result._repr_html_()
    swept = sweep_d(project(hypotheses={"it": Persistent()}, replicates=4), [0.3, 0.6])
    assert "SIMULATED" in words(swept.plot())


def test_notebook_displays(project, outcomes, sweep, tested):
    def shown(result):
        return html.unescape(result._repr_html_())

    assert "replay the conditions of 21 past broods" in shown(project())
    first = outcomes.summary().query("stock == 'all stocks' and metric == 'survival_24'")["estimate"].iloc[0]
    assert f"<td>persistent</td>\n      <td>{first:.4g}</td>" in shown(outcomes)
    assert f"'{decide(outcomes).best}' " in shown(decide(outcomes))
    assert "changes from '<b>river' to 'barge'" in shown(sweep)
    assert "<b>" not in sweep._repr_html_()
    assert f"held {tested.coverage()['within_90'].iloc[0]:.0%} of" in shown(tested)
