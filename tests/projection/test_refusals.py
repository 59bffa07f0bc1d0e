"""Bad input is refused by name, before anything runs."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError, LifecycleWarning, fit_alpha
from lifecycle.projection import (
    Action,
    Adults,
    Design,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    RegimeShift,
    Standards,
    Weights,
    decide,
    hindcast,
)


def acting(**keys):
    return {"actions": {"it": Action(**keys)}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"stocks": ["Simulated uprver 1"]},
            "no upriver stock 'Simulated uprver 1'. Did you mean 'Simulated upriver 1'",
        ),
        ({"stocks": ["Simulated downriver 1"]}, "no upriver stock 'Simulated downriver 1'"),
        ({"stocks": []}, "no stock to project"),
        (
            {"standards": Standards(survival={"Nowhere": 1})},
            "standards.survival: There is no stock 'Nowhere'",
        ),
        (
            {"standards": Standards(recovery={"Simulated upriver 1": 1})},
            "no value for Simulated upriver 2 and",
        ),
        ({"standards": Standards(kth_best=6)}, "kth_best is 6, but 3 stocks"),
        ({"first_year": 1993}, "upriver 1 has no spawners for 1991-1992(.|\n)*set first_year to 1991"),
        ({"reference_years": (2000, 2010)}, "No brood year in 2000-2010.*1952-1990"),
        ({"replicates": 200_000, "years": 500}, "the limit is 250,000,000"),
        ({"ages": {4: 0.5, 5: 0.4}}, "sum to 0.9"),
        ({"ages": {0: 1.0}}, "Give ages from 1"),
        (
            {"ages": pd.DataFrame({"stock": ["Simulated upriver 1"], "age_4": 1})},
            "missing for Simulated upriver 2",
        ),
        ({"adults": Adults(upstream_survival=0.8)}, "counted twice"),
        (
            {"recruits_expanded": False, **acting(adults={"upstream_survival": 0.9})},
            "Give today's upstream_survival",
        ),
        ({"actions": {}}, "at least one entry"),
        ({"hypotheses": {"it": Hydro}}, "'it' must be a hypothesis such as"),
        ({"seed": -1}, "seed is -1"),
        ({"releases": pd.Series(1.0, range(1950, 2000))}, "fitted to other releases"),
        (acting(interim="as nwo"), "There is no action 'as nwo'"),
        (acting(interim="it"), "circle"),
        (acting(start_year=1980), "starts in 1980, but the projection covers 1991-2040"),
        (acting(delay=50), "starts in 2041"),
        (acting(by_passage_model={"flush": {}}), "no passage model 'flush'"),
        (acting(passage={"direct_survival": {"times": 3}}), "direct_survival times 3 is .* impossible"),
        (acting(passage={"transported": {1990: 0.5}}), "no value for reference years 1970-1989"),
    ],
)
def test_a_bad_projection(project, changes, message):
    with pytest.raises(InputError, match=message):
        project(**changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Passage(direct_survival=85), "Passage: direct_survival is 85: write a survival above 0"),
        (lambda: Adults(mainstem_harvest=[(100, 0.1)]), "start the schedule at a run of 0"),
        (lambda: Adults(tributary_harvest=1), "not including, 1"),
        (lambda: Action(start_year=2000, delay=2), "not both"),
        (lambda: Action(releases=float("nan")), "a number from 0 up"),
        (lambda: Design(replicates=10**9), "Design: replicates is 1000000000"),
        (lambda: Weights(hypothesis={"a": -0.5, "b": 1.5}), "hypothesis.a is -0.5"),
        (lambda: Passage.from_table(pd.DataFrame({"year": [1990], "d": [0.5]})), "needs brood_year"),
    ],
)
def test_bad_settings(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_nested_setting_is_named_by_its_whole_place():
    with pytest.raises(InputError, match=r"^Action: passage\.d is -1: write a number above 0"):
        Action(passage={"d": -1})


def test_a_gap_in_the_starting_years_is_named_whether_blank_or_absent(basin, project):
    gap = (basin.broods["stock"] == "Simulated upriver 2") & (basin.broods["brood_year"] == 1988)
    for broods in (basin.broods[~gap], basin.broods.assign(spawners=basin.broods["spawners"].mask(gap))):
        with pytest.raises(InputError, match=r"upriver 2 has no spawners for 1988\.(.|\n)*first_year to 1988"):
            project(broods=broods)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": Weights(life_cycle_model={"Delta": 0.5, "Alpha": 0.4})}, "sum to 0.9, not 1"),
        ({"weights": Weights(life_cycle_model={"Delta": 1})}, "has none for Alpha"),
        ({"weights": Weights(passage_model={"CRiSP": 1})}, "no passage model 'CRiSP'"),
        ({"stock": "Marsh"}, "no stock 'Marsh'"),
        ({"metric": "recovery"}, "Did you mean 'recovery_48'"),
        ({"metric": "survival_100"}, "not computed"),
    ],
)
def test_a_bad_decision(project, keys, message):
    with pytest.raises(InputError, match=message):
        decide(project(hypotheses={"it": Persistent()}).run(), **keys)


def test_an_unknown_action(project):
    with pytest.raises(InputError, match=r"no action 'breech'\. Did you mean 'breach'"):
        project().paths("breech", "hydro")


def test_hypotheses_that_the_data_cannot_support(basin, delta, project):
    bare = basin.passage.drop(columns=["inriver_survival", "releases"])
    late = Model(delta.fit, basin.passage.query("migration_year > 1975"))
    plain = Model(fit_alpha(basin.broods, basin.passage))
    for model, hypothesis, message in [
        (Model(delta.fit, bare), Hydro(), "needs inriver_survival, which is unknown for broods 1970-1990"),
        (Model(delta.fit, bare), Hatchery(), "needs releases"),
        (delta, Hatchery(years=(1988, 1990)), "at least 6 broods"),
        (delta, RegimeShift(good_from=2000), "needs good_years"),
        (late, RegimeShift(good_from=2000, good_years=(1952, 1969)), "No brood in good_years 1952-1969"),
        (plain, Hydro(), "acts on the step, and the fit has none"),
        (plain, RegimeShift(good_from=2000), "acts on the step"),
        (Model(fit_alpha(basin.broods, bare)), Hatchery(), "needs releases"),
        (Model(plain.fit.draws(80, seed=1, positive_b=True), basin.passage), Hatchery(), "no releases term"),
    ]:
        with pytest.raises(InputError, match=f"Hypothesis 'it' cannot be evaluated for {model.name}.*{message}"):
            project(models=[model], hypotheses={"it": hypothesis}, broods=basin.broods, **acting())


def test_bad_models(basin, delta, alpha, project):
    other = Model(delta.fit, basin.passage, passage_name="other")
    few = Model(delta.fit.draws(10, seed=1, positive_b=True), basin.passage)
    no_d = basin.passage.assign(transported=0.0, d=np.nan)
    for changes, message in [
        ({"models": [delta, alpha, other]}, "'Alpha' is given 0 times with the passage model 'other'"),
        ({"models": [Model(delta.fit)]}, "changes passage, but the model has no passage table"),
        ({"models": [few]}, "Give the brood table"),
        ({"models": [few], "broods": basin.broods}, "10 draws for 80 replicates"),
        ({"models": [Model(delta.fit, no_d)], **acting(passage={"transported": 0.5})}, "D is unknown"),
    ]:
        with pytest.raises(InputError, match=message):
            project(**changes)
    with pytest.raises(InputError, match="tied to the passage table"):
        Model(alpha.fit, basin.passage.assign(d=1.0))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda c: np.zeros(4), r"shape \(4,\)"),
        (lambda c: None, "returned NoneType"),
        (lambda c: np.nan * c.brood_year, "NaN"),
        (lambda c: c.past("flw"), "no passage column 'flw'"),
        (lambda c: -200.0, "grow beyond any number"),
    ],
)
def test_a_faulty_hypothesis_of_the_user(exact, rule, message):
    with pytest.raises(InputError, match=message):
        exact(hypothesis=rule).run()


@pytest.mark.parametrize(
    ("kind", "hypothesis", "keys"),
    [
        ("delta", Hatchery(slope=0.0, years=(1975, 1990), detrend=False), ["years", "detrend"]),
        ("delta", Hatchery(floor=0.1), ["floor"]),
        ("delta", Hatchery(form="linear", floor=0.1, years=(1975, 1990), detrend=False), []),
        ("alpha", Hatchery(form="linear", years=(1975, 1990), detrend=False), ["form", "years"]),
        ("alpha", Hydro(floor=0.1), ["floor"]),
        ("alpha", RegimeShift(good_from=2000, good_years=(1952, 1965)), ["good_years"]),
        ("both", RegimeShift(good_from=2000, good_years=(1952, 1965)), []),
    ],
)
def test_a_key_without_effect_is_named(project, delta, alpha, kind, hypothesis, keys):
    models = {"delta": [delta], "alpha": [alpha], "both": [delta, alpha]}[kind]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        project(models=models, hypotheses={"it": hypothesis})
    said = [str(warning.message) for warning in caught]
    assert [text.split("`")[1] for text in said if text.startswith("Hypothesis")] == keys


def test_other_settings_without_effect_are_named(exact, delta):
    with pytest.warns(LifecycleWarning, match="'it' starts no later than its `interim`"):
        exact({"first": Action(), "it": Action(interim="first")})
    with pytest.warns(LifecycleWarning, match="standards.recovery is not used when fewer than 48 years"):
        exact(years=47, standards=Standards(survival=1, recovery=1))
    with pytest.warns(LifecycleWarning, match="first_year and years are not used"):
        hindcast(delta, 1982, ages={4: 1}, design=Design(replicates=4, years=3))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        later = Action(interim="first", delay=1, adults={"mainstem_harvest": 0.1})
        exact({"first": Action(), "it": later}, years=48, standards=Standards(recovery=1))


@pytest.mark.parametrize("span", [(1975, 1980, 1990), (1990, 1975), (1975,), (1975.5, 1990), 1975, "1975-1990"])
def test_every_span_is_two_years_in_order(span):
    for make in (
        lambda: Design(reference_years=span),
        lambda: Hatchery(years=span),
        lambda: RegimeShift(good_from=2000, good_years=span),
    ):
        with pytest.raises(InputError, match="years"):
            make()


def test_another_kind_of_fit_is_refused_at_once(basin):
    with pytest.raises(InputError, match="a basin fit, one curve or an IPM, not DataFrame"):
        Model(basin.broods)
