"""Each verdict of a stress test, and its sentence, on both sides of its threshold."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from lifecycle.findings.stress import Gain, recommendation
from lifecycle.projection.decision.stress import StressTest
from lifecycle.projection.decision.verdict import CheckKind, Standing, Upset
from lifecycle.report.sections.projection.stress import flags, headline, what_changes

RISK = "quasi_extinction_mean"
CALM = {"above_record": 0.0, "risk": 0.3, "risk_with_more_survival": 0.2, "rise_mc_se": 0.001}


def check(kind, label, risks, error=0.002):
    """The risks of 'now', 'barge' and 'breach'. Each has 1,000 spawners for every unit of safety."""
    table = pd.DataFrame({"action": ["now", "barge", "breach"][: len(risks)], "estimate": risks})
    table = table.assign(kind=kind.value, check=label, metric=RISK, mc_se=error, gain=risks[0] - table["estimate"])
    table["behind_best"], table["median_spawners"] = table["estimate"] - min(risks), 1000 * (1 - table["estimate"])
    for name in ("gain", "behind_best"):
        table[f"{name}_mc_se"] = error * (table[name] != 0)
    return table.sort_values("behind_best", kind="stable")


def judged(*others, usual=(0.5, 0.4, 0.3), broods=(), **scenario):
    checks = pd.concat([check(CheckKind.NONE, "as projected", usual), *others], ignore_index=True)
    scenarios = pd.DataFrame([{"action": "breach", "hypothesis": "hydro", **CALM, **scenario}])
    fateful = pd.DataFrame(broods, columns=["stock", "brood_year", "risk", "risk_without"])
    decision = SimpleNamespace(metric=RISK, stock="all stocks", _repeats={})
    return recommendation(StressTest(decision, "now", checks, scenarios, fateful, pd.DataFrame()))


def test_a_winner_is_named_only_if_it_holds():
    found = judged(
        check(CheckKind.CURVE, "another curve", (0.45, 0.36, 0.25)), check(CheckKind.METRIC, "survival_24", (3, 2, 1))
    )
    assert (found.standing, found.best) == (Standing.HOLDS, "breach")
    assert headline(found) == (
        "'breach' does best, and still does with changes to the curve, and if judged by 'survival, 24 years'."
    )
    assert what_changes(found) == flags(found) == []


def test_a_check_in_which_a_rival_does_as_well_is_not_claimed():
    found = judged(check(CheckKind.HYPOTHESIS, "the hypothesis 'h' alone", (0.5, 0.5, 0.5)))
    assert found.best is None and "still does" not in headline(found)
    assert "'breach' is no better than 'now' with the hypothesis 'h' alone." in headline(found)
    found = judged(check(CheckKind.METRIC, "survival_24", (1, 0, 0)))
    assert headline(found) == (
        "'breach' does best. Within Monte Carlo error, 'breach' is no better than 'barge' if judged by "
        "'survival, 24 years'."
    )


@pytest.mark.parametrize(("level", "standing"), [(0.403, Standing.HOLDS), (0.405, Standing.NARROW)])
def test_a_lead_must_exceed_what_the_choices_do_beyond_their_own_error(level, standing):
    found = judged(check(CheckKind.PERIOD, "reference broods 1990-2008", (0.7, 0.6, level)))
    assert found.standing is standing
    narrow = standing is Standing.NARROW
    assert (found.best is None) == narrow == headline(found).startswith("No action is a safe winner.")
    assert ("from 30.0% to 40.5% with reference broods 1990-2008" in headline(found)) == narrow


def test_another_hypothesis_or_fewer_stocks_move_the_outcome_without_unsettling_the_winner():
    far = (0.9, 0.8, 0.7)
    assert judged(check(CheckKind.HYPOTHESIS, "h", far), check(CheckKind.STOCK, "without Creek", far)).best == "breach"


@pytest.mark.parametrize(("rival", "standing"), [(0.297, Standing.NARROW), (0.295, Standing.OVERTURNED)])
def test_a_check_overturns_the_winner_beyond_two_errors(rival, standing):
    found = judged(check(CheckKind.CURVE, "another curve", (0.5, rival, 0.3)))
    assert (found.standing, found.best) == (standing, None)
    if standing is Standing.NARROW:
        assert "some erase its lead" in headline(found)
        assert found.changes == ()
    else:
        assert found.changes == (Upset(CheckKind.CURVE, "another curve", "barge"),)
        assert "'breach' comes first, by 10.0 percentage points. Changes to the curve put 'barge' ahead." in headline(
            found
        )


def test_a_clear_but_tiny_lead_is_not_printed_as_nothing():
    found = judged(check(CheckKind.CURVE, "another curve", (0.5, 0.2, 0.3)))
    assert "comes first, by under 0.1 of a percentage point." in headline(replace(found, lead=0.0003))


def test_what_changes_the_winner_is_said_for_each_rival():
    barge, now = (0.5, 0.2, 0.3), (0.1, 0.4, 0.3)
    found = judged(
        check(CheckKind.METRIC, "survival_24", barge),
        check(CheckKind.STOCK, "without Creek", barge),
        check(CheckKind.CONTROL, "fitted without Brook", now),
    )
    assert what_changes(found) == [
        "'barge' is best without Creek; if judged by 'survival, 24 years'.",
        "'now' is best when fitted without Brook.",
    ]


@pytest.mark.parametrize(("rival", "tied"), [(0.303, ("barge",)), (0.305, ())])
def test_actions_tie_within_monte_carlo_error(rival, tied):
    found = judged(usual=(0.5, rival, 0.3))
    assert found.tied == tied
    assert (found.best is None) == bool(tied) == ("cannot be told apart" in headline(found))


def test_one_action_is_no_recommendation():
    found = judged(check(CheckKind.CURVE, "another curve", (0.9,)), usual=(0.5,))
    assert (found.standing, found.best, headline(found)) == (Standing.NO_RIVAL, None, "")


def test_gains_span_the_checks_that_keep_the_measure():
    found = judged(
        check(CheckKind.HYPOTHESIS, "h", (0.5, 0.4, 0.1)),
        check(CheckKind.PERIOD, "p", (0.6, 0.5, 0.55)),
        check(CheckKind.METRIC, "survival_24", (9, 5, 0)),
    )
    assert list(found.gains) == ["breach", "barge", "now"]
    assert vars(found.gains["breach"]) == pytest.approx(vars(Gain(0.3, 0.2, 0.05, 0.4)))
    assert vars(found.gains["barge"]) == pytest.approx(vars(Gain(0.4, 0.1, 0.096, 0.104)))
    assert vars(found.fish["breach"]) == pytest.approx(vars(Gain(700, 200, 50, 400)))


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"above_record": 0.25}, None),
        ({"above_record": 0.26}, "exceed the largest on record in 26% of projected years"),
        ({"risk_with_more_survival": 0.309}, None),
        ({"risk_with_more_survival": 0.35, "rise_mc_se": 0.026}, None),
        ({"risk_with_more_survival": 0.35, "rise_mc_se": 0.024}, "quasi-extinction from 30% to 35%"),
        (
            {"broods": [("Creek", 2008, 0.02, 1.0)]},
            "that of 2008, its chance of quasi-extinction under 'now' goes from 2%",
        ),
    ],
)
def test_flags(scenario, words):
    said = flags(judged(**scenario))
    assert [words in sentence for sentence in said] == ([True] if words else [])
