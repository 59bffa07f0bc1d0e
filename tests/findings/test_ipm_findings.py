"""Each verdict on the integrated population model, and its sentence, on both sides of its threshold."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifecycle.findings.ipm import Limit, judge_effects, judge_ranking, judge_yield, limits, misfits
from lifecycle.models.curves.reference import summarise_reference_points
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.report.sections.ipm.checks import ranking_in_words
from lifecycle.report.sections.ipm.results import effect_in_words, yield_in_words

# Median, lower, upper and the chance of a negative effect.
HARM, GAIN, OPEN = (-0.2, -0.3, -0.1, 0.999), (0.3, 0.1, 0.5, 0.001), (-0.1, -0.3, 0.1, 0.8)


def effects(*rows, term="releases"):
    table = pd.DataFrame(rows, columns=["median", "lower", "upper", "probability_negative"])
    percent = (100 * np.expm1(table.iloc[:, :3])).add_prefix("percent_")
    return table.join(percent).assign(term=term, sd=1000.0, errors=["ar1", "ma1"][: len(rows)])


@pytest.mark.parametrize(
    ("rows", "ending"),
    [
        (
            [HARM],
            "(1,000 smolts) goes with a change in recruits of -18% (95% interval -26% to -10%) with AR(1) errors.",
        ),
        ([GAIN, GAIN], "+35% (+11% to +65%) with MA(1) errors."),
        ([OPEN], "The 95% interval includes no change."),
        ([OPEN, OPEN], "Each 95% interval includes no change."),
        ([HARM, GAIN], "Its direction depends on the error model."),
        ([HARM, OPEN], "depends on the error model."),
        ([OPEN, (-0.1, -0.2, -0.001, 0.981)], "With MA(1) errors the 95% interval ends almost at zero."),
        ([(0.1, -0.001, 0.2, 0.031)], "With AR(1) errors the 95% interval ends almost at zero."),
        ([(0.1, -0.01, 0.2, 0.033)], "includes no change."),
        ([(-0.1, -0.2, -0.005, 0.983)], "to -0.5%) with AR(1) errors."),
    ],
)
def test_an_effect(rows, ending):
    table = effects(*rows)
    (effect,) = judge_effects(table)
    assert effect_in_words(effect, table, "smolts").endswith(ending)


def test_the_main_fits_largest_effect_leads():
    table = pd.concat([effects(OPEN, GAIN, term="flow"), effects(HARM, OPEN), effects(GAIN, OPEN, term="ocean")])
    assert [effect.name for effect in judge_effects(table)] == ["ocean", "releases", "flow"]


@pytest.mark.parametrize(
    ("barren", "weak", "ending"),
    [
        (4, [], "comes at 100 spawners (95% interval 100 to 100) and a harvest rate of 0.5 (95% interval 0.5 to 0.5)."),
        (4, ["alpha"], "to 0.5)."),
        (4, ["K"], "comes largely from the prior."),
        (6, [], "In 1% of draws the stock cannot replace itself; they count as 0."),
        (490, [], "In 49% of draws the stock cannot replace itself; they count as 0."),
        (510, [], "In 51% of draws the stock cannot replace itself, so no maximum sustained yield (MSY) is given."),
        (1000, [], "In 100% of draws the stock cannot replace itself, so no maximum sustained yield (MSY) is given."),
    ],
)
def test_yield_says_how_many_of_1000_draws_have_none(barren, weak, ending):
    alpha = np.repeat([0.5, 4], [barren, 1000 - barren])
    points = summarise_reference_points("beverton-holt", alpha, 0.01).set_index("quantity")
    assert yield_in_words(judge_yield(points.loc["s_msy"]), points, weak).endswith(ending)


@pytest.mark.parametrize(
    ("difference", "high_k", "ending"),
    [
        (6.1, 0, "favours A."),
        (5.9, 0, "2 are within two standard errors of the best score."),
        (6.1, 1, "favours A. High Pareto k values make the ranking unreliable."),
    ],
)
def test_a_ranking(difference, high_k, ending):
    table = pd.DataFrame({"model": list("ABC"), "looic_difference": [0, difference, 30], "difference_se": [0, 3, 3]})
    assert ranking_in_words(judge_ranking(table.assign(high_k=[0, 0, high_k])), 3).endswith(ending)


def test_misfits_are_in_either_tail_of_the_posterior_histories():
    checks = pd.DataFrame({"check": ["prior"] + 4 * ["posterior"], "p": [0, 0.024, 0.026, 0.974, 0.976]})
    assert misfits(checks.assign(statistic=list("abcde"))) == ["b", "e"]


@pytest.mark.parametrize(
    ("model", "catch", "names", "error_models", "expected"),
    [
        ({"curve": "linear"}, 0, [], 1, []),
        ({"curve": "linear"}, 5, [], 1, [Limit.EXACT_CATCH]),
        ({"catch_sd": 0.1}, 5, [], 1, [Limit.DENSITY_DEPENDENCE_ASSUMED]),
        ({"curve": "linear"}, 0, ["flow"], 2, [Limit.EFFECTS_ARE_ASSOCIATIONS]),
        ({"curve": "linear"}, 0, ["flow"], 1, [Limit.EFFECTS_ARE_ASSOCIATIONS, Limit.ONE_ERROR_MODEL]),
    ],
)
def test_limits_follow_the_model(model, catch, names, error_models, expected):
    data = SimpleNamespace(catch=np.array([0, catch]), covariates=SimpleNamespace(names=names))
    assert limits(IpmModel(**model), data, error_models) == expected
