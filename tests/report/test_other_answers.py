"""Studies of one stock, of tagged fish and of many populations open on answers that follow their numbers."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.curves import judge_curves
from lifecycle.findings.evidence import Trust
from lifecycle.hypotheses.populations.ancova import CLUSTERED
from lifecycle.models.curves import Candidate, compare_curves
from lifecycle.models.curves.leading import leading_curves
from lifecycle.report.document import Report
from lifecycle.report.sections.curves.methods import add_circularity
from lifecycle.report.sections.curves.results import CurveHeading
from lifecycle.report.sections.opening import curves, ipm, populations, transport

HEADING = CurveHeading("a", "Adults")


def curve_answer(most=3000, effect=None, survival=1.0):
    rng = np.random.default_rng(1)
    spawners, flow, noise = rng.uniform(most / 15, most, 40), *rng.standard_normal((2, 40))
    recruits = 4 * spawners * np.exp(-spawners / 1500 + (effect or 0) * flow + 0.1 * noise)
    table = pd.DataFrame({"year": range(1970, 2010), "spawners": spawners, "recruits": recruits, "peak_flow": flow})
    fits = compare_curves(table, [Candidate("ricker", covariates=() if effect is None else ("peak_flow",))])
    results = leading_curves(fits, survival=survival)
    heading = HEADING if survival else CurveHeading("s", "Smolts", recruits="smolts")
    return curves.answer(heading, results, judge_curves(results))


def test_a_curve_gives_its_escapement_goal_only_as_firmly_as_the_data_do():
    firm, open_ended, smolts = curve_answer(), curve_answer(most=15), curve_answer(survival=None)
    goal = 1500 * np.log(4) * (0.5 - 0.07 * np.log(4))  # Hilborn's approximation
    assert float(firm.text.split()[1]) == pytest.approx(goal, rel=0.05)
    assert firm.trust is Trust.MODERATE
    assert open_ended.text.startswith(("The data hardly say", "These data cannot say"))
    assert (smolts.trust, "share of smolts" in smolts.text) == (Trust.NONE, True)


def test_a_covariate_is_the_question_where_there_is_one():
    harm, none = curve_answer(effect=-0.3), curve_answer(effect=0)
    assert "% lower (95% interval" in harm.text and "when peak flow rose by" in harm.text
    assert none.text == "The data neither show nor rule out an effect of peak flow."
    report = Report("t", answers=[harm])
    add_circularity(report, HEADING, 0.3)
    assert (harm.trust, none.trust, report.answers[0].trust) == (Trust.MODERATE, Trust.LOW, Trust.LOW)


@pytest.mark.parametrize(
    ("barren", "weak", "converged", "words", "trust"),
    [
        (0, [], True, "About 2,500 spawners (95% interval 990 to 6,200)", Trust.MODERATE),
        (0, ["K"], True, "prior assumptions matter", Trust.LOW),
        (0.2, [], True, "some chance that the stock cannot replace itself", Trust.LOW),
        (0.6, [], True, "No number does", Trust.LOW),
        (0, [], False, "did not converge", Trust.NONE),
    ],
)
def test_the_integrated_models_yield(barren, weak, converged, words, trust):
    row = {"median": 2474 if barren < 0.5 else np.nan, "lower": 993, "upper": 6231, "undefined_share": barren}
    found = ipm.of_yield(pd.DataFrame(row, index=["s_msy", "msy"]), weak, converged)
    assert words in " ".join([found.text, *found.reasons]) and found.trust is trust
    assert (found.figure is not None) == ("2,500" in found.text)


@pytest.mark.parametrize(
    ("uppers", "start", "trust"),
    [
        (
            [-0.1, -0.1],
            "Recruits were 20% lower (95% interval 10% to 30% lower) when releases rose by 2 m",
            Trust.MODERATE,
        ),
        ([-0.1, 0.1], "Nothing does clearly.", Trust.LOW),
    ],
)
def test_an_effect_has_to_hold_under_every_error_model(uppers, start, trust):
    table = pd.DataFrame({"term": "releases", "errors": ["ar1", "ma1"], "median": -0.2, "lower": -0.3, "upper": uppers})
    table = table.join(100 * table[["median", "lower", "upper"]].add_prefix("percent_"))
    table = table.assign(sd=2, probability_negative=0.9)
    found = ipm.of_effects(table, {"releases": "m"}, converged=True)
    assert found.text.startswith(start) and found.trust is trust
    assert "%" not in ipm.of_effects(table, {}, converged=False).text


def test_a_forecast():
    runs = pd.DataFrame({"scenario": ["A", "B"], "year": 2026, "median": [12_300, 830], "lower": 500, "upper": 31_000})
    found = ipm.of_forecasts(runs, causal=False, cautioned=False, converged=True)
    assert found.text.startswith("About 12,000 fish (95% interval 500 to 31,000) under 'A'.")
    assert found.text.endswith("from 830 to 12,000.")
    assert (found.trust, ipm.of_forecasts(runs, True, False, True).trust) == (Trust.MODERATE, Trust.LOW)
    assert ipm.of_forecasts(runs, False, False, converged=False).figure is None


@pytest.mark.parametrize(
    ("slope", "reaches", "start", "size", "trust"),
    [
        (-np.log(4), [0.3, 0.5], "Yes.", "75% lower", Trust.MODERATE),
        (-np.log(4), [0.3, 2], "Perhaps", "75% lower", Trust.LOW),
        (-np.log(2), [2, 2], "The data cannot say", "50% lower", Trust.LOW),
        (np.log(2), [0.3, 0.5], "No, the reverse", "100% higher", Trust.MODERATE),
    ],
)
def test_populations(slope, reaches, start, size, trust):
    table = pd.DataFrame({"variant": ["weights 1/SE", CLUSTERED], "slope": slope, "populations": 50})
    table = table.assign(lower=table.slope - reaches, upper=table.slope + reaches)
    ratios = np.exp(table[["slope", "lower", "upper"]]).set_axis(["performance", "lower", "upper"], axis=1)
    found = populations.answer(table.join(ratios.add_prefix("relative_")), warned=False)
    assert found.text.startswith(start) and size in found.text and found.trust is trust


@pytest.mark.parametrize(("d", "start", "trust"), [(0.5, "No:", Trust.MODERATE), (1.0, "These fish cannot", Trust.LOW)])
def test_transport(d, start, trust):
    fit = lc.fit_tags(lc.simulate_tags(seed=1, d=d, sd_ln_d=0.05, smolts=50_000))
    found = transport.answer({"A": fit})
    assert found.text.startswith(start) and found.trust is trust
    assert d == 1 or f"{1 - fit.coef()['d']:.0%} lower" in found.text
