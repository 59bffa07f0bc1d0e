"""Each kind of slip in an action is named, its remedy works, and a sound action gets no warning."""

import warnings

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.projection import (
    Action,
    Design,
    Hatchery,
    Hydro,
    Model,
    Persistent,
    Projection,
    RegimeShift,
    decide,
    stress_test,
    sweep_d,
)
from lifecycle.projection.slips import _is_far
from lifecycle.report.sections.projection.verdicts import ranking

BASIN = lc.simulate_basin(seed=1, upriver=2, downriver=2)
MILLIONS = BASIN.passage["releases"] / 1e6
MODEL = Model(lc.fit_delta(BASIN.broods, mu_from=1970), BASIN.passage.assign(releases=MILLIONS))
FIRST, SECOND = MODEL.stocks
HATCHERY = {"hatchery": Hatchery(slope=0.02)}


def projected(action, hypotheses=None, others=None, **design):
    """The projection of an action beside no action, and its warnings."""
    actions = {"now": Action(), **(others or {}), "new": Action(**action)}
    design = Design(replicates=40, years=20, adults={"mainstem_harvest": 0.2}, **design)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = Projection([MODEL], actions, hypotheses or {"p": Persistent()}, ages={4: 1}, design=design)
    return made, " ".join(str(warning.message) for warning in caught)


def has_an_effect(projection):
    hypothesis = next(iter(projection.hypotheses))
    before, after = (projection.paths(action, hypothesis).spawners for action in ("now", "new"))
    return not np.allclose(before, after, rtol=1e-5)


@pytest.mark.parametrize(
    ("action", "hypotheses", "reason"),
    [
        ({"passage": {"inriver_survival": 0.9}}, None, "hydro hypothesis"),
        ({"passage": {"inriver_survival": 0.9}}, {"hydro": Hydro()}, None),
        ({"passage": {"inriver_survival": 0.9, "share_barged": {"times": 1}}}, None, None),
        ({"passage": {"inriver_survival": 0.9, "direct_survival": 0.9}}, None, None),
        ({"releases": {"times": 0.5}}, None, "hatchery hypothesis"),
        ({"releases": {"times": 0.5}}, {"none": Hatchery(slope=0)}, "a slope other than 0"),
        ({"releases": {"times": 0.5}}, HATCHERY, None),
        ({"releases": 0}, {"own": lambda c: 0.02 * (c.future("releases") - c.past("releases"))}, None),
        ({"passage": {"d": {"times": 1}}, "delay": 3}, None, "other values"),
        ({"adults": {"mainstem_harvest": 0.2}}, None, "other values"),
        ({"adults": {"upstream_survival": {FIRST: 1, SECOND: 1}}}, None, "other values"),
        ({"description": "Values to come"}, None, "other values"),
        ({"adults": {"mainstem_harvest": {"escapement_goal": 900}, "hatchery_spawners": 5}}, None, None),
    ],
)
def test_an_action_is_called_idle_if_and_only_if_it_leaves_the_spawners_alone(action, hypotheses, reason):
    projection, said = projected(action, hypotheses)
    assert has_an_effect(projection) == (reason is None)
    if reason is None:
        assert not said
    else:
        assert said.startswith("Action 'new' changes nothing that the model uses.") and reason in said
        assert said in projection.caveats()


def test_an_action_that_only_repeats_another_is_no_rival_to_it():
    closed = {"adults": {"mainstem_harvest": 0}}
    projection, said = projected(closed | {"releases": 0}, others={"closed": Action(**closed)})
    assert "'new' differs from 'closed' in nothing that the model uses. Releases count only" in said
    assert "'closed' does best" in ranking(decide(projection.run(), metric="median_spawners"))
    assert "Part of action 'new' has no effect. Releases" in projected(closed | {"releases": 0})[1]


@pytest.mark.parametrize(
    ("action", "design", "words"),
    [
        ({"releases": 4e6}, {}, "sets releases to 4,000,000, but its past values run from"),
        ({"releases": {1995: 4, 2000: 0.004}}, {}, "sets releases to 0.004, but"),
        ({"releases": {"times": 50}}, {}, "write 50% as 0.5"),
        ({"passage": {"direct_survival": 0.006}}, {}, "sets direct_survival to 0.006, but"),
        ({"adults": {"hatchery_spawners": 0.3}}, {}, "sets hatchery_spawners to 0.3, but past spawners"),
        ({"adults": {"mainstem_harvest": {"escapement_goal": 2}}}, {}, "escapement_goal of mainstem_harvest to 2,"),
        ({"adults": {"tributary_harvest": [[0, 0.1], [5e6, 0.4]]}}, {}, "a step of tributary_harvest to 5,000,000"),
        ({"adults": {"broodstock_share": {SECOND: 0.2}}}, {"stocks": [FIRST]}, f"for {SECOND}, but only {FIRST}"),
        ({"releases": {1995: 4, 2050: 2}}, {}, "gives releases for 2050, but its schedule is read only for 1991-2012"),
        ({"releases": {1980: 4, 1985: 2}}, {}, "gives releases for 1980, but"),
        ({"releases": 4}, {"reference_years": (1985, 1999)}, "asks for 1991-1999, where"),
    ],
)
def test_other_units_and_unused_stocks_or_years_are_named(action, design, words):
    assert words in projected(action, HATCHERY, **design)[1]


def test_a_covariate_is_doubted_in_other_degrees_or_with_another_sign():
    celsius, index = np.array([10.0, 11, 12]), np.array([-1.5, 0.2, 1.5])
    assert [_is_far(value, celsius, True) for value in (14, 55, -1)] == [False, True, True]
    assert [_is_far(value, index, True) for value in (0.01, -3, 150)] == [False, False, True]


def test_the_unused_years_of_hypotheses_and_stress_tests_are_named():
    hypotheses = {"r": RegimeShift(good_from=2000, good_years=(1940, 1960)), "h": Hatchery(years=(1975, 1995))}
    projection, said = projected({"releases": 4}, hypotheses)
    assert "`good_years` asks for 1940-1951" in said and "`years` asks for 1991-1995" in said
    with pytest.warns(lc.LifecycleWarning, match="cannot use 1991-2000 of the reference period 1985-2000"):
        stress_test(projection, reference_periods=[(1985, 2000)])


@pytest.mark.parametrize("d", [60, {"times": 60}, dict.fromkeys(range(1970, 1991), 60)])
def test_d_has_the_bound_of_a_passage_table(d):
    with pytest.raises(lc.InputError, match=r"Action 'new'.*(at most 5|impossible)"):
        projected({"passage": {"d": d}})


def test_a_swept_d_has_that_bound_too_and_may_equal_an_actions():
    projection, _ = projected({"passage": {"d": 0.8}})
    with pytest.raises(lc.InputError, match="d is 60"):
        sweep_d(projection, [0.8, 60])
    with warnings.catch_warnings(action="error"):
        assert len(sweep_d(projection, [0.4, 0.8]).actions()) == 4
