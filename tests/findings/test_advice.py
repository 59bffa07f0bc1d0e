"""The answer on actions follows the recommendation, its assumptions and the hindcasts."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from lifecycle.findings.advice import Advice, TrackRecord, Turning, overall, trial_by, unstressed
from lifecycle.findings.evidence import Trust
from lifecycle.findings.projection import Coverage
from lifecycle.findings.skill import Against, Contest, Skill
from lifecycle.findings.stress import Gain, Levels, OneBrood, Recommendation
from lifecycle.projection.decision.verdict import CheckKind, Standing, Swing, Upset
from lifecycle.report.sections.opening.actions import answer

RISKS = {"Breach": Gain(0.1, 0.2, 0.05, 0.25), "Now": Gain(0.3, 0, 0, 0)}
FISH = {"Breach": Gain(9000, 4040, 1000, 8000), "Now": Gain(4960, 0, 0, 0)}
FIRM = Recommendation(
    Standing.HOLDS,
    "Breach",
    (),
    0.2,
    None,
    (),
    (CheckKind.CURVE,),
    "Now",
    "quasi_extinction_mean",
    "all stocks",
    RISKS,
    FISH,
    (),
)


def said(trial=TrackRecord.BETTER, assumed=None, **changes):
    found = answer(Advice(replace(FIRM, **changes), **(assumed or {})), trial)
    return " ".join([found.text, *found.support, *found.doubts]), found.trust


def test_a_firm_winner():
    assert said() == (
        "'Breach' does best. It takes the average stock's risk of nearly dying out within 100 years from 30% to "
        "10% (a change of −25 to −5 points over the assumptions tried) and total spawners from about 5,000 to 9,000 a "
        "year. It stays first in every check of the assumptions. 'Breach' beats 'Now' on average under each of the "
        "assumptions tried. Tried on past years, the model beat a recent average.",
        Trust.MODERATE,
    )


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"trial": TrackRecord.NO_BETTER}, "did no better than a recent average"),
        ({"trial": TrackRecord.TOO_NARROW}, "too sure of itself"),
        ({"trial": TrackRecord.UNTESTED}, "has not been tried"),
        ({"standing": Standing.TIED, "tied": ("Now",)}, "'Breach' ties with 'Now'. 'Breach' takes"),
        ({"standing": Standing.NARROW, "swing": Swing("other years", 0.6)}, "Assumptions matter more than the lead"),
        (
            {
                "standing": Standing.OVERTURNED,
                "changes": (Upset(CheckKind.CURVE, "", "Now"), Upset(CheckKind.PERIOD, "", "Now")),
            },
            "A different model or set of years puts 'Now' first.",
        ),
        ({"flags": (OneBrood("A", 2008, 0.02, 1),)}, "a stock's fate rests on one year"),
        ({"assumed": {"illustrative": ("the days",)}}, "Some inputs are illustrative: the days."),
        ({"assumed": {"assumed_survival": "Breach"}}, "'Breach', on an illustrative survival, does best"),
        ({"assumed": {"assumed_survival": "Breach", "survival_decides": True}}, "another value changes the winner"),
        ({"assumed": {"d_decides": True}}, "A different survival of barged fish puts another action first"),
        ({"assumed": {"releases_assumed": True}}, "assumes that they are a cause"),
        ({"assumed": {"misfit": True, "favoured_curve": "Ricker"}}, "favour the Ricker curve"),
        ({"assumed": {"misfit": True}}, "misses some features of the data"),
        ({"assumed": {"stressed": False}}, "not checked against other assumptions"),
    ],
)
def test_each_weakness_is_said_and_lowers_trust(case, words):
    text, trust = said(**case)
    assert words in text and words not in said()[0]
    assert trust is Trust.LOW


@pytest.mark.parametrize("swept", [{"d_decides": True}, {"assumed_survival": "Now", "survival_decides": True}])
def test_a_winner_that_a_sweep_overturns_is_not_called_best(swept):
    text, _ = said(assumed=swept)
    assert text.startswith("'Breach' comes first, but is not a clear winner.") and "every check" not in text


def test_the_range_of_a_gain_says_that_it_leaves_out_the_sweeps():
    found = answer(Advice(FIRM, assumed_survival="Breach", d_swept=True), TrackRecord.BETTER)
    assert "points over the other assumptions tried" in found.text
    assert "tried, except the assumed survival and the survival of barged fish." in found.figure.caption
    assert "except" not in answer(Advice(FIRM), TrackRecord.BETTER).figure.caption


@pytest.mark.parametrize(
    ("metric", "level", "words", "left"),
    [
        ("quasi_extinction_mean", 50, "averaging under 50 spawners over four years", "better"),
        ("quasi_extinction_consecutive", 30, "under 30 spawners for four years running", "better"),
        ("quasi_extinction_mean", None, "under its set minimum of spawners", "better"),
        ("recovery_48", 50, "tried. Orange", "worse"),
    ],
)
def test_the_figure_says_how_few_fish_and_which_way_is_better(metric, level, words, left):
    figure = answer(Advice(replace(FIRM, metric=metric), extinction_level=level), TrackRecord.BETTER).figure
    assert words in figure.caption
    assert [scale.directions[0] for scale in figure.figure.args[1]] == [left, "worse"]


def test_the_opening_gives_three_reasons_in_order_and_the_findings_all():
    many = Advice(FIRM, misfit=True, releases_assumed=True, conditions_assumed=True, lost_years=(1990,))
    found = answer(many, TrackRecord.NO_BETTER)
    assert [reason[:11] for reason in found.reasons] == ["Of the past", "A gain from", "Tried on pa"]
    assert len(found.doubts) == 5
    assert answer(Advice(FIRM), TrackRecord.BETTER).reasons == ("It stays first in every check of the assumptions.",)


@pytest.mark.parametrize(
    ("rivals", "tipping", "ending"),
    [
        ({}, {}, "and −5 under 'b'."),
        ({"b": "Cut"}, {}, "'Cut' comes first under 'b'."),
        ({"b": "Cut"}, {"b": 0.72}, "'Cut' comes first if 'b' has over 72% of the weight."),
    ],
)
def test_the_answer_says_what_the_choice_turns_on(rivals, tipping, ending):
    turning = Turning("hypothesis", {"a": -0.3, "b": -0.05, "c": -0.1}, rivals, tipping, 0.015)
    found = answer(Advice(FIRM, turning=turning, hypotheses=3, recovery=Levels("", 0.04, 0.1)), TrackRecord.BETTER)
    assert "its chance of recovery from 4% to 10%" in found.text and "averaged over 3 hypotheses." in found.text
    assert "most on the cause of the mortality: it is −30 points under 'a'" in found.text
    assert found.text.endswith(ending) and ("by 1.5 points" in found.settle) == bool(rivals)
    assert "The change is −30 under 'a', −5 under 'b' and −10 under 'c'." in found.details.values()


def test_the_kind_of_model_that_matters_is_named():
    turning = Turning("passage_model", {"A": -0.1, "B": -0.3}, {}, {}, 0)
    assert "most on the passage model: it is −30 points under 'B'" in said(assumed={"turning": turning})[0]


def test_other_years_are_quoted_at_both_extremes_with_their_baselines():
    extremes = (Levels("reference broods 2005-2010", 0.42, 0.26), Levels("reference broods 2011-2016", 0.92, 0.84))
    text, _ = said(standing=Standing.NARROW, swing=Swing("", 0.26), extremes=extremes)
    assert "from 42% to 26% with a future like broods 2005-2010, but from 92% to 84% with" in text


def test_a_small_risk_keeps_a_digit():
    assert (
        "from 30% to 0.4% (a change of −30 to −0.3" in said(gains=RISKS | {"Breach": Gain(0.004, 0.296, 0.003, 0.3)})[0]
    )


def test_a_risk_that_no_replicate_met_is_given_no_bound():
    assert "from 30% to close to 0% (" in said(gains=RISKS | {"Breach": Gain(0, 0.3, 0.1, 0.3)})[0]


def test_the_measure_sets_the_unit_and_the_direction():
    text = said(metric="median_spawners", gains=FISH)[0]
    assert "total yearly number of spawners from 5,000 to 9,000 (a change of +1,000 to +8,000 fish over" in text
    recovery = {"Breach": Gain(1, 0.7, -0.1, 0.7), "Now": Gain(0.3, 0, 0, 0)}
    text = said(metric="recovery_48", stock="Marsh", gains=recovery)[0]
    assert "Marsh's chance of recovery in 48 years from 30% to close to 100% (a change of −10 to +70" in text
    assert "'Now' does best. Under it, the average stock's risk" in said(leader="Now")[0]


@pytest.mark.parametrize(
    ("contest", "changes", "trial"),
    [
        (Contest.BETTER, {}, TrackRecord.BETTER),
        (Contest.LEVEL, {}, TrackRecord.NO_BETTER),
        (Contest.BETTER, {"coverage": Coverage.POOR}, TrackRecord.TOO_NARROW),
        (Contest.BETTER, {"few_cut_offs": True}, TrackRecord.INCONCLUSIVE),
        (Contest.WORSE, {"unsettled": (1990,)}, TrackRecord.INCONCLUSIVE),
    ],
)
def test_a_rolling_hindcast_counts_only_if_it_is_sound(contest, changes, trial):
    skill = Skill({"naive": Against(contest, 0.1, (), (), 1990, 0)}, Coverage.ADEQUATE, 0.9, 500, False, ())
    assert trial_by(replace(skill, **changes)) is trial


def test_the_worst_hindcast_is_the_one_reported():
    assert overall([TrackRecord.BETTER, TrackRecord.NO_BETTER]) is TrackRecord.NO_BETTER
    assert overall([TrackRecord.INTERVALS_HELD, TrackRecord.BETTER]) is TrackRecord.BETTER
    assert overall([]) is TrackRecord.UNTESTED


def test_without_stress_tests_gains_range_over_the_states_that_have_weight():
    states = pd.DataFrame({"action": ["Now"] * 3 + ["Cut"] * 3, "estimate": [0.3, 0.5, 0.9, 0.3, 0.1, 0.0]})
    states = states.assign(
        hypothesis=list("abc") * 2, weight=[0.5, 0.5, 0] * 2, passage_model="p", life_cycle_model="m"
    )
    actions = pd.DataFrame({"action": ["Cut", "Now"], "weighted": [0.2, 0.4], "behind_best": [0, 0.2]})
    decision = SimpleNamespace(
        _repeats={},
        states=lambda: states,
        actions=lambda: actions.assign(behind_best_mc_se=0.01, maximum_regret=0.4),
        information=lambda: pd.DataFrame({"uncertainty": ["all"], "value": 0, "mc_se": 0}),
        metric="quasi_extinction_mean",
        stock="all stocks",
    )
    text = answer(Advice(unstressed(decision, "Now"), stressed=False), TrackRecord.BETTER).text
    assert text.startswith("'Cut' comes first. It takes") and "from 40% to 20% (a change of −40 to 0 points" in text
