"""Each verdict on both sides of its threshold, and the sentence that a reader then sees."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from lifecycle.findings.curves import close_forecasts, is_circular, judge_curves, moved_terms, stock_outcomes
from lifecycle.models.curves import Candidate, CurveSet, candidate_set, compare_curves, reference_points
from lifecycle.models.curves.leading import leading_curves
from lifecycle.report.document import Alert, Report
from lifecycle.report.sections.curves.findings import word_finding
from lifecycle.report.sections.curves.methods import add_methods
from lifecycle.report.sections.curves.results import CurveHeading


@pytest.fixture(scope="module")
def curves():
    rng = np.random.default_rng(1)
    s, flow = rng.lognormal(6.7, 0.8, 30), rng.normal(200, 30, 30)
    r = 4 * s * np.exp(-0.0008 * s + 0.01 * (flow - 200) + rng.normal(0, 0.2, 30))
    table = pd.DataFrame({"year": range(1970, 2000), "spawners": s, "recruits": r, "flow": flow})
    table.loc[3, "recruits"] = np.nan
    return leading_curves(compare_curves(table, candidate_set("ricker", covariates="flow")))


def finding(curves, *rows):
    """With made-up averages (term, period, estimate, se, lower, upper), and a flow whose SD is 2."""
    averaged = pd.DataFrame(rows, columns=["term", "period", "estimate", "se", "lower", "upper"]).assign(curve="ricker")
    curves = replace(curves, averaged=averaged, covariates=curves.covariates.assign(sd=2.0))
    return word_finding(CurveHeading("a", "A"), curves, judge_curves(curves)).text


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((0.001, 0.2), "rise of 2 (one SD) in flow goes with a change in recruits of +22% (95% interval +0% to +49%)"),
        ((-0.2, -0.001), "in flow goes with a change in recruits of -18% (95% interval -33% to -0%)"),
        ((-0.001, 0.2), "neither show nor rule out an effect of flow"),
        ((-0.2, 0.001), "neither show nor rule out an effect of flow"),
        ((np.nan, np.nan), "neither show nor rule out an effect of flow"),
    ],
)
def test_a_covariate_is_clear_only_if_its_interval_leaves_out_zero(curves, ends, words):
    text = finding(curves, ("flow", "", np.mean(ends), 0.05, *ends))
    assert words in text and text.count(" flow") == 2  # once more in the model's name


def test_changes_between_periods(curves):
    halved = ("productivity_effect", "later", np.log(0.5), 0.3, np.log(0.25), np.inf)
    text = finding(curves, ("max_recruits_effect", "later", *[np.nan] * 4), halved)
    assert (
        "productivity is -50% (95% interval -75% to no limit) and the change in maximum recruits is not ident" in text
    )


def test_the_best_model_and_its_curve(curves):
    found, best = judge_curves(curves), curves.fits.best
    assert (found.ranked, found.unranked, found.cautions) == (2, 0, ()) and found.weight > 0.99
    assert found.alpha == approx(tuple(best.confint().loc["alpha", ["estimate", "lower", "upper"]]))
    assert found.s_msy == approx(tuple(best.reference_points().loc["s_msy", ["estimate", "lower", "upper"]]))
    assert found.effects.clear["flow"][0] == approx(best.covariates()["flow"].std())
    assert not isinstance(word_finding(CurveHeading("a", "A"), curves, found), Alert)
    said = word_finding(CurveHeading("a", "A"), curves, replace(found, unranked=3, s_msy=None, cautions=("A ridge.",)))
    assert isinstance(said, Alert) and "3 more could not be ranked" in said.text and "S_MSY" not in said.text


@pytest.mark.parametrize(
    ("candidate", "memory", "association"),
    [
        (Candidate(), False, False),
        (Candidate(process="ar1"), True, False),
        (Candidate(process="random-walk", covariates=("flow",)), True, True),
        (Candidate(period_effects=("capacity",)), False, True),
    ],
)
def test_limits_follow_the_models(candidate, memory, association):
    report = Report("")
    add_methods(report, [Candidate(), candidate])
    said = " ".join(report.limits)
    assert [words in said for words in ("without error", "take rho", "an association")] == [True, memory, association]


def test_forecasts_are_close_within_two_standard_errors():
    assert close_forecasts(pd.DataFrame({"difference": [0, -0.19, -0.21], "difference_se": [0, 0.1, 0.1]})) == 1


def test_inputs_matter_when_refits_spread_beyond_the_standard_error():
    refits = pd.DataFrame({"term": ["alpha", "log_alpha", "beta", "flow"], "sd": [1.01, 2, 0.99, np.inf], "se": 1})
    assert moved_terms(refits)["term"].tolist() == ["alpha", "flow"]


def test_circular_only_if_hatchery_spawners_are_on_both_sides():
    assert is_circular(0.3, 0.2, ()) and is_circular(0.3, None, ("hatchery_spawners",))
    assert not is_circular(0, 0.2, ()) and not is_circular(0.3, None, ("flow",))


def test_what_became_of_each_stock():
    fits = pd.DataFrame({"reason": ["", "", "short"], "identified": [True, False, None], "s_msy": [1, 2, np.nan]})
    assert stock_outcomes(fits).sum().to_dict() == {"fitted": 2, "s_msy": 2, "firm": 1, "failed": 1}


def test_smolts_are_turned_into_adults_before_any_s_msy(curves):
    best = curves.fits.best
    halved, unscaled = (leading_curves(CurveSet([best]), survival=survival) for survival in (0.5, None))
    assert judge_curves(halved).s_msy[0] == approx(reference_points("ricker", best.alpha / 2, best.beta)["s_msy"])
    assert halved.profiles["median_yield"].max() < curves.profiles["median_yield"].max() / 2
    assert judge_curves(unscaled).s_msy is None and unscaled.profiles is None
