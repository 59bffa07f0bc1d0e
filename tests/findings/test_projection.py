"""Each verdict on a projection, and its sentence, on both sides of its threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle.findings.projection import (
    Coverage,
    RestsOn,
    choice,
    likeliest_state,
    mean_harvest_unsteady,
    often_floored,
    release_doubt,
    spawner_coverage,
)
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection import (
    Action,
    Adults,
    Decision,
    Design,
    DSweep,
    Hatchery,
    Hindcast,
    Hydro,
    Model,
    Outcomes,
    Persistent,
    Projection,
    Standards,
    SurvivalSweep,
    Weights,
)
from lifecycle.projection.caveats.hypotheses import MissingInput, not_projected
from lifecycle.report.document import Alert
from lifecycle.report.sections.projection import hindcasts, methods, results, verdicts


def decision_on(payoffs, weights=(1.0,), models=(1.0,), error=0.0, sign=1):
    """Payoffs by action, hypothesis and model. Every gap to the first action has this Monte Carlo error."""
    payoffs = np.array(payoffs, float).reshape(-1, len(weights), 1, len(models))
    factors = zip(("action", "hypothesis", "passage_model", "life_cycle_model"), payoffs.shape, strict=True)
    levels = {factor: tuple(f"{factor[0]}{k}" for k in range(size)) for factor, size in factors}
    gains = sign * np.repeat(payoffs[..., None], 3, axis=-1)
    gains[0] += [0, error, -error]
    return Decision("recovery_48", "all stocks", levels, (np.array(weights), np.ones(1), np.array(models)), gains, sign)


@pytest.mark.parametrize(
    ("second", "leaders", "words"),
    [
        (0.481, ("a0", "a1"), "'a0' and 'a1' do best, and cannot be told apart within Monte Carlo error."),
        (0.479, ("a0",), "'a0' does best."),
        (0.521, ("a1",), "'a1' does best."),
    ],
)
def test_actions_tie_within_two_monte_carlo_errors(second, leaders, words):
    decision = decision_on([0.5, second, 0.1], error=0.01)
    assert choice(decision).leaders == leaders
    assert verdicts.ranking(decision).startswith(words)
    assert f"{second:.1%} under 'a1'" in verdicts.ranking(decision)


def test_the_lowest_risk_wins():
    assert choice(decision_on([0.5, 0.2], error=0.01, sign=-1)).leaders == ("a1",)


def test_one_action_is_not_called_best():
    assert choice(decision_on([0.5])).dependence is RestsOn.NO_RIVAL
    assert verdicts.ranking(decision_on([0.5])).endswith("for the average stock, is 50.0% under 'a0'.")
    assert "best" not in verdicts.ranking(decision_on([0.5]))


@pytest.mark.parametrize(
    ("rival", "dependence", "words"),
    [
        (0.519, RestsOn.NOTHING, "No other action does clearly better"),
        (0.521, RestsOn.ONE_UNCERTAINTY, "depends most on the hypothesis: 'a1' is best under 'h1'."),
    ],
)
def test_a_rival_counts_beyond_two_monte_carlo_errors(rival, dependence, words):
    decision = decision_on([[0.9, 0.5], [0.1, rival]], (0.5, 0.5), error=0.01)
    assert choice(decision).dependence is dependence
    assert words in verdicts.ranking(decision)


def test_rivals_need_weight_and_an_outright_win():
    decision = decision_on([[0.9, 0.5, 0.5, 0.1], [0.1, 0.6, 0.5, 0.9]], (0.4, 0.3, 0.3, 0.0))
    assert choice(decision).rivals == (("h1", "a1"),)


def test_the_uncertainty_worth_most_is_named():
    decision = decision_on([[[0.9, 0.1], [0.9, 0.1]], [[0.3, 0.4], [0.3, 0.4]]], (0.4, 0.6), (0.7, 0.3))
    assert "depends most on the life-cycle model: 'a1' is best under 'l1'" in verdicts.ranking(decision)
    assert likeliest_state(decision)[["hypothesis", "life_cycle_model"]].tolist() == ["h1", "l0"]


def test_a_rival_that_needs_two_things_to_be_true():
    decision = decision_on([[[0.9, 0.9], [0.9, 0.4]], [[0.1, 0.1], [0.1, 0.5]]], (0.5, 0.5), (0.5, 0.5))
    assert choice(decision).dependence is RestsOn.COMBINATION
    assert "only under some combinations" in verdicts.ranking(decision)


def test_a_change_with_d_is_worded_only_if_there_is_one():
    steady, turning = (DSweep({0.2: decision_on([0.6, 0.4]), 1.0: decision_on([0.6, end])}) for end in (0.5, 0.8))
    assert verdicts.changes_with(steady) == ["The best action is the same for every D from 0.2 to 1."]
    assert verdicts.changes_with(turning) == ["At a D of about 0.60 the best action changes from 'a0' to 'a1'."]
    assert "is about 0.60" in verdicts.finding(made_up(), decision_on([0.6, 0.4]), turning, False)[-1]
    assert "where D" not in verdicts.finding(made_up(), decision_on([0.6, 0.4]), steady, False)[-1]


def test_an_assumed_survival_is_judged_under_each_hypothesis():
    rival, weights = [0.5] * 4, (0.25,) * 4
    own = {0.4: [0.3, 0.6, 0.1, 0.6], 0.8: [0.7, 0.9, 0.2, 0.2]}
    sweep = SurvivalSweep({value: decision_on([rival, row], weights) for value, row in own.items()}, action="a1")
    assert verdicts.changes_given(sweep) == [
        "If one hypothesis or model is true, 'a1' is best from 0.60 under 'h0'; at every value tried under 'h1'; "
        "at no value tried under 'h2'; up to 0.50 under 'h3'."
    ]


def hindcast_with(observed):
    """Every 90% interval is 5 to 95, and the recruits all fall outside it."""
    spawners = pd.DataFrame({"quantity": "spawners", "stock": "Creek", "observed": observed})
    table = pd.concat([spawners.assign(quantity="recruits", observed=0.0), spawners], ignore_index=True)
    return Hindcast(1990, (), (), (), table.assign(q05=5, q25=25, q75=75, q95=95), pd.DataFrame())


@pytest.mark.parametrize(
    ("observed", "verdict", "words"),
    [
        ([50] * 80 + [1] * 15 + [99] * 5, Coverage.ADEQUATE, "held 80% of 100 later spawner counts"),
        ([50] * 79 + [1] * 15 + [99] * 6, Coverage.POOR, "15% fell below and 6% above). Take the projected chances"),
        ([np.nan], Coverage.UNTESTED, "the projections are untested"),
    ],
)
def test_a_hindcast_is_flagged_below_80_percent(observed, verdict, words):
    found = hindcasts.finding({"it": hindcast_with(observed)})
    assert spawner_coverage(hindcast_with(observed))[0] is verdict
    assert words in found.text
    assert isinstance(found, Alert) == (verdict is not Coverage.ADEQUATE)


def test_one_poor_hindcast_is_enough_for_the_alert():
    assert isinstance(hindcasts.finding({"good": hindcast_with([50]), "poor": hindcast_with([1])}), Alert)


@pytest.mark.parametrize(("share", "flagged"), [(0.01, False), (0.011, True)])
def test_the_floor_is_flagged_above_one_percent(share, flagged):
    shares = {(action, "h", "p", "l"): {"floored": np.array(value)} for action, value in (("a", 0.0), ("b", share))}
    assert often_floored(Outcomes(None, shares)) == (share if flagged else None)
    assert len(verdicts.floor_alerts(Outcomes(None, shares))) == flagged


YEARS = np.arange(1981, 1991)
DRAWS = DeltaDraws(
    stocks=("Creek",),
    regions=("upriver",),
    years=YEARS,
    a=np.full((1000, 1), 2.0),
    b=np.full((1000, 1), 0.001),
    sigma=np.zeros(1000),
    x=np.zeros(1000),
    delta=np.zeros((1000, 10)),
    mu={"upriver": np.ones((1000, 10))},
    dams=np.zeros((1, 10)),
    prior="none",
)


def made_up(hypothesis=None, action=None, mu=None, without=()):
    """One stock with m = 1, system survival of 0.8, and past releases from 1 to 10."""
    passage = pd.DataFrame({"brood_year": YEARS, "releases": YEARS - 1980.0})
    passage = passage.assign(direct_survival=0.8, inriver_survival=0.8, transported=0.0, d=1.0)
    return Projection(
        [Model(DRAWS if mu is None else replace(DRAWS, mu={"upriver": mu}), passage.drop(columns=list(without)))],
        {"it": action or Action()},
        {"it": hypothesis or Persistent()},
        ages={4: 1},
        design=Design(years=10, replicates=1000),
        broods=pd.DataFrame({"stock": "Creek", "brood_year": YEARS, "spawners": 300.0, "recruits": np.nan}),
    )


@pytest.mark.parametrize("vast", [False, True])
def test_a_mean_harvest_that_one_replicate_sets_is_withheld(vast):
    mu = np.ones((1000, len(YEARS)))
    mu[0] = -15 if vast else 1
    outcomes = made_up(action=Action(adults=Adults(mainstem_harvest=0.2)), mu=mu).run()
    assert mean_harvest_unsteady(outcomes, "all stocks") == vast
    blocks = list(results._outcomes(outcomes, Weights(), "all stocks"))
    table = next(block for block in blocks if getattr(block, "name", "") == "projection_summary")
    assert any(isinstance(block, Alert) for block in blocks) == vast
    for file in (table, next(block for block in blocks if getattr(block, "name", "") == "projection_scenarios")):
        assert set(file.frame.loc[file.frame["unsteady"], "metric"]) == ({"mean_harvest"} if vast else set())
    assert ("mean harvest" in table.shown) != vast and "mean_harvest" in set(table.frame["metric"])


def test_the_main_text_states_the_hypotheses_and_the_quasi_extinction_level():
    projection = made_up(Hydro(extra_mortality=0.6))
    projection = replace(projection, design=Design(years=10, replicates=10, standards=Standards(quasi_extinction=30)))
    meaning = methods._meanings(projection)["'it'"]
    assert meaning.startswith("the hypothesis that extra mortality is proportional") and "be 0.6" in meaning
    assert "is 30 spawners" in methods._standards(projection)


def says(projection, words):
    return any(words in caveat for caveat in projection.caveats())


@pytest.mark.parametrize(("slope", "unclear"), [(0.017, 1), (0.023, 0), (-0.017, 1), (-0.023, 0)])
def test_a_release_slope_is_unclear_within_its_95_percent_interval(slope, unclear):
    projection = made_up(Hatchery(slope=slope, slope_se=0.01), Action(releases=5))
    text = verdicts.finding(projection, decision_on([0.5]), None, False)[-1]
    assert release_doubt(projection).unclear == unclear
    assert "these data cannot prove" in text
    assert text.endswith("includes 0.") == unclear


@pytest.mark.parametrize(("level", "disputed"), [(0.6, False), (0.9, True)])
def test_a_stated_level_of_extra_mortality_that_the_fit_rules_out(level, disputed):
    one = made_up(Hydro(), mu=np.linspace(0.5, 1.5, 1000)[:, None] + YEARS / 1e6)  # levels from 0.24 to 0.72
    both = replace(one, hypotheses={"fitted": Hydro(), "stated": Hydro(extra_mortality=level)})
    said = [verdicts.finding(each, decision_on([0.5]), None, False)[-1] for each in (one, both)]
    assert ["fitted level (0.54) disagrees with the stated one (0.90)" in text for text in said] == [False, disputed]


def test_releases_are_not_doubted_unless_they_change_and_matter():
    assert release_doubt(made_up(Hatchery(slope=0.1))) is None
    assert release_doubt(made_up(action=Action(releases=5))) is None


@pytest.mark.parametrize(("releases", "beyond"), [(0.9, True), (1, False), (10, False), (10.1, True)])
def test_releases_outside_those_of_the_past(releases, beyond):
    projection = made_up(Hatchery(slope=0.1), Action(releases=releases))
    assert says(projection, "treats an association with releases")
    assert says(projection, "Releases under 'it' lie outside") == beyond


@pytest.mark.parametrize(
    ("negative", "hypothesis", "flagged"), [(49, Hydro(), False), (51, Hydro(), True), (51, Persistent(), False)]
)
def test_extra_mortality_that_is_often_negative(negative, hypothesis, flagged):
    mu = np.ones((1000, 10)) + YEARS / 1e5
    mu[:negative] -= 0.9
    assert says(made_up(hypothesis, mu=mu), "is negative in 5% of drawn reference years") == flagged


def test_a_change_since_the_baseline_is_flagged_only_where_it_is_scaled():
    mu = np.ones((1000, 10)) * (YEARS > 1983)
    scaled = [Hydro(), Hatchery(slope=0.01, form="linear"), Hatchery(slope=0.01), Persistent()]
    assert [says(made_up(each, mu=mu), "not a level") for each in scaled] == [True, True, False, False]
    assert not says(made_up(Hydro()), "not a level")


def test_one_mu_for_several_years_is_flagged():
    yearly = np.random.default_rng(1).uniform(1, 2, (1000, 10))
    assert not says(made_up(mu=yearly), "one mu stands for several years")
    assert says(made_up(mu=yearly[:, :2].repeat(5, axis=1)), "one mu stands for several years")


def test_the_widening_and_the_resolution_have_their_closed_forms():
    assert says(made_up(), "With 1 upriver stock, that widens a stock's own yearly variation by up to about 73%")
    assert says(made_up(), "less than about 3 in 1,000")


def test_hypotheses_left_out_come_with_what_the_data_lack():
    assert not_projected(made_up(Hydro())) == {"persistent": (), "regime_shift": (), "hatchery": ()}
    bare = made_up(without=["inriver_survival", "releases"])
    lacks = {"hydro": (MissingInput.INRIVER_SURVIVAL,), "regime_shift": (), "hatchery": (MissingInput.RELEASES,)}
    assert not_projected(bare) == lacks
    assert says(bare, "The hatchery hypothesis was not projected: it needs releases for the reference years")
    assert not says(bare, "treats an association")
