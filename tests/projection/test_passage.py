"""Errors of past passage, and the share barged at the top dam, in projections."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.projection import Action, Design, Hatchery, Hydro, Model, Passage, Persistent, Projection
from lifecycle.projection.inputs_used import release_slopes

PASSAGE = pd.DataFrame({"brood_year": range(1952, 1991), "inriver_survival": 0.5, "share_barged": 0.5, "d": 0.6})
DOUBTED = PASSAGE.assign(d_error_shared_1=0.2)
OMEGA = 0.98 * 0.5 * 0.6 + 0.5 * 0.5


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1, sigma=0.05, upriver=2, downriver=2)


@pytest.fixture(scope="module")
def fit(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


def projection(model, action, hypothesis=None, **more):
    hypotheses, design = {"h": hypothesis or Persistent()}, Design(replicates=3000, years=6)
    return Projection([model], {"a": action}, hypotheses, ages={4: 1}, design=design, **more)


def change(model, hypothesis=None, **passage):
    """m[y] - m[r] of the last brood, by replicate."""
    return projection(model, Action(passage=passage), hypothesis).paths("a", "h").mortality_change[-1, 0]


@pytest.mark.parametrize(
    ("passage", "omega"),
    [
        ({"share_barged": 1}, 0.98 * 0.6),
        ({"share_barged": {"times": 0.4}, "inriver_survival": 0.7}, 0.98 * 0.2 * 0.6 + 0.8 * 0.7),
        ({"share_barged": 0.2, "direct_survival": 0.7}, 0.98 * 0.2 * 0.6 + 0.7 - 0.98 * 0.2),
    ],
)
def test_an_action_may_set_the_share_barged(fit, passage, omega):
    assert change(Model(fit, PASSAGE), **passage) == pytest.approx(np.log(OMEGA / omega), abs=1e-6)


def test_the_two_shares_do_not_mix(fit):
    with pytest.raises(lc.InputError, match="not both"):
        Passage(share_barged=0.5, transported=0.5)
    with pytest.raises(lc.InputError, match="at least the survival of the barged fish"):
        change(Model(fit, PASSAGE), share_barged=0.9, direct_survival=0.5)
    action = Action(passage={"transported": 0.1, "d": 2}, by_passage_model={"A": {"share_barged": 0.3}})
    assert action.passage_under("A") == {"d": 2, "share_barged": 0.3}
    assert Passage.from_table(PASSAGE.iloc[:1]).share_barged == {1952: 0.5}


@pytest.mark.parametrize("alpha", [False, True])
def test_doubt_about_d_reaches_an_action_that_changes_transport(basin, fit, alpha):
    model = Model(lc.fit_alpha(basin.broods, DOUBTED)) if alpha else Model(fit, DOUBTED)
    d = 0.6 * np.exp(0.2 * np.array([1.2816, 0, -1.2816]))
    expected = np.log((0.49 * d + 0.25) / (0.98 * d))
    assert np.quantile(change(model, share_barged=1), [0.1, 0.5, 0.9]) == pytest.approx(expected, abs=0.008)
    assert not change(model).any()  # the same draw holds in the past and the future
    assert any("draws its own past D" in note for note in projection(model, Action()).caveats())
    exact = projection(model, Action(passage={"share_barged": 1})).with_d(0.6)
    assert np.ptp(exact.paths("a", "h").mortality_change[-1]) < 1e-6
    assert not any("draws its own past D" in note for note in exact.caveats())


def test_a_delayed_action_leaves_the_broods_before_it_alone(fit):
    action = Action(passage={"share_barged": 1}, delay=4)
    doubted, exact = (projection(Model(fit, p), action).paths("a", "h") for p in (DOUBTED, PASSAGE))
    assert (doubted.mortality_change.any(axis=(1, 2)) == exact.mortality_change.any(axis=(1, 2))).all()


def test_hypotheses_see_the_replicate_s_own_passage(fit):
    model = Model(fit, DOUBTED.assign(inriver_survival_se=0.04))

    def unexplained(conditions):
        """m[r], which no draw of passage may move."""
        past = {name: conditions.past(name) for name in ("direct_survival", "transported", "d")}
        omega = past["direct_survival"] * (past["d"] * past["transported"] + 1 - past["transported"])
        return conditions.extra_mortality - np.log(omega)

    assert change(model, unexplained) == pytest.approx(change(Model(fit, PASSAGE), unexplained), abs=1e-5)
    assert change(model, lambda conditions: conditions.past("inriver_survival")).std() == pytest.approx(0.04, rel=0.06)
    assert not change(model, Hydro()).any()
    better = [change(one, Hydro(), inriver_survival=0.7) for one in (model, Model(fit, PASSAGE))]
    assert np.median(better[0] - better[1]) == pytest.approx(0, abs=0.01) and (better[0] - better[1]).std() > 0.02


@pytest.mark.parametrize("alpha", [False, True])
def test_doubt_that_follows_releases_widens_their_slope_by_its_own_size(basin, fit, alpha):
    """With every fish barged, an error of 0.1 z x releases in ln D is an error of 0.1 z in the slope."""
    releases = pd.Series(np.random.default_rng(1).uniform(0, 4, 39), PASSAGE["brood_year"].to_numpy())
    exact = PASSAGE.assign(share_barged=1.0)

    def variance(passage):
        model = Model(lc.fit_alpha(basin.broods, passage)) if alpha else Model(fit, passage)
        row = release_slopes(projection(model, Action(), Hatchery(), releases=releases)).iloc[0]
        return ((row["upper"] - row["lower"]) / 3.92) ** 2

    added = variance(exact.assign(d_error_shared_1=0.1 * releases.to_numpy())) - variance(exact)
    assert np.sqrt(added) == pytest.approx(0.1, rel=0.08)
