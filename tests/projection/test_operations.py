"""Operations, delayed mortality, futures and habitat, against the manual's equations."""

import math
import runpy
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import InputError, LifecycleWarning
from lifecycle.models.curves.forms import CURVES
from lifecycle.projection import (
    Action,
    CovariatePath,
    Delayed,
    Design,
    Habitat,
    Hatchery,
    Hydro,
    Model,
    Persistent,
    Projection,
    RegimeShift,
    Weights,
    decide,
    stress_test,
    sweep_condition,
    sweep_survival,
)
from lifecycle.projection.running.engine import HabitatChange, Recruitment
from lifecycle.projection.scenarios.conditions import Stream

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

OWN, OTHER = "River 1 Chinook", "River 2 Chinook"
OPERATIONS = {"sar_model": "wild", "stock": OWN}
BREACH = {
    "travel_time": {"stock": OTHER, "plus": 4},
    "powerhouses": {"years": (1990, 1992)},
    "share_barged": {"plus": -0.2},
}
WARMING = CovariatePath(covariate="sea", path={y: 0.03 * (y - 1900) for y in range(1975, 2061)}, sar_model="wild")
FUTURES = {"stationary": CovariatePath(), "warming": WARMING}


@pytest.fixture(scope="module")
def fits():
    table = lc.simulate_sars(seed=2, years=(1983, 2010), rivers=2)
    table["sea"] = np.sin(table["migration_year"])
    other = lc.simulate_sars(seed=3, years=(1995, 2006), rivers=2, slopes=(-0.03, 0)).drop(columns="inriver_survival")
    conditions = ["travel_time", "powerhouses"]
    return {"wild": lc.fit_sars(table, [*conditions, "sea"]), "other": lc.fit_sars(other, conditions)}


@pytest.fixture(scope="module")
def river(exact, fits):
    """The stock of `exact`, with V = 0.4 and 30% barged. Keywords replace parts of the projection or its design."""
    plain = exact(replicates=40)
    passage = pd.DataFrame({"brood_year": range(1981, 1991), "inriver_survival": 0.4, "share_barged": 0.3, "d": 0.6})
    models = [Model(plain.models[0].fit, passage.assign(releases=10.0))]

    def make(action, hypotheses=None, futures=None, **design):
        return replace(
            plain,
            models=models,
            actions={"as now": Action(), "it": action},
            hypotheses=hypotheses
            or {"direct": Persistent(), "delayed": Delayed(), "other": Delayed(sar_model="other")},
            design=Design(**{"replicates": 40, "years": 30, "operations": OPERATIONS} | design),
            sar_models=fits,
            futures=futures or {},
        )

    return make


def record(fits, stock, column):
    return fits["wild"].by_year().query("stock == @stock").set_index("migration_year")[column]


def slopes(fits, name):
    return fits[name].draws(40, seed=Stream.SAR_SLOPES.seed(1))


def survival_ratios(fits, hypothesis):
    """Of BREACH, by reference brood and replicate, from the manual."""
    wild, total = slopes(fits, "wild"), slopes(fits, "other" if hypothesis == "other" else "wild")
    days, others, houses = (
        record(fits, OWN, "travel_time"),
        record(fits, OTHER, "travel_time"),
        record(fits, OWN, "powerhouses"),
    )
    ratios = {}
    for r in range(1981, 1991):
        dx = {
            "travel_time": others[r + 2] + 4 - days[r + 2],
            "powerhouses": houses.loc[1990:1992].mean() - houses[r + 2],
        }
        for k in range(40):
            direct = sum(wild[f"direct {name}"][k] * dx[name] for name in dx)
            later = 0 if hypothesis == "direct" else sum(total[name][k] * dx[name] for name in dx) - direct
            after = 0.98 * 0.1 * 0.6 + 0.9 * min(0.4 * math.exp(direct), 1) * math.exp(later)
            ratios[r, k] = after / (0.98 * 0.3 * 0.6 + 0.7 * 0.4)
    return ratios


@pytest.mark.parametrize("hypothesis", ["direct", "delayed", "other"])
def test_a_plain_loop_gives_the_engines_spawners(river, fits, hypothesis):
    action = Action(delay=3, conditions=BREACH, habitat=Habitat(productivity=1.2, capacity={"Creek": 1.5}, years=5))
    found = river(action, futures=FUTURES).paths("it", hypothesis, future="warming")
    ratios, sea = survival_ratios(fits, hypothesis), slopes(fits, "wild")["sea"]
    for k in range(40):
        spawners, recruits = dict.fromkeys(range(1986, 1991), 300.0), {}
        for place, y in enumerate(found.brood_years):
            if y >= 1991:
                spawners[y] = 0.1 * recruits[y - 3] + 0.5 * recruits[y - 4] + 0.4 * recruits[y - 5]
            done = min(max(y - 1993, 0) / 5, 1)
            productivity, capacity = 1 + 0.2 * done, 1 + 0.5 * done
            survival = ratios[found.reference_years[place, k], k] if y + 2 >= 1994 else 1
            if y + 2 >= 1991:
                survival *= math.exp(sea[k] * 0.03 * (y - 1985.5))
            crowding = 0.001 * productivity / capacity * spawners[y]
            recruits[y] = spawners[y] * productivity * math.exp(2 - 1 + 0.1 - crowding) * survival
        # Strong runs make a Ricker curve chaotic, so only the first generations can agree closely.
        assert found.spawners[:16, 0, k] == pytest.approx([spawners[y] for y in range(1991, 2007)], rel=1e-3)


def test_the_multipliers_and_sars_follow_from_the_same_equations(river, fits):
    projection = river(Action(conditions=BREACH), futures=FUTURES, standards={"risk_years": (11, 30)})
    effects = projection.operation_effects().set_index(["action", "hypothesis"])
    sars = projection.sars().set_index(["action", "hypothesis", "future"])
    assert (effects.loc["as now"] == 1).all(axis=None)
    of_all_smolts = record(fits, OWN, "sar") * (0.98 * 0.3 * 0.6 + 0.7 * 0.4) / 0.4
    sea = slopes(fits, "wild")["sea"].to_numpy()
    for hypothesis in projection.hypotheses:
        ratios = pd.Series(survival_ratios(fits, hypothesis)).unstack()
        ordered = np.sort(np.exp(np.log(ratios).mean()))
        assert effects.loc["it", hypothesis].tolist() == pytest.approx(ordered[[19, 0, 38]], rel=1e-5)

        paths = projection.paths("it", hypothesis)
        yearly = []
        for y, drawn in zip(paths.brood_years, paths.reference_years, strict=True):
            if 2001 <= y + 2 <= 2020:
                own = np.array([of_all_smolts[r + 2] * ratios.loc[r, k] for k, r in enumerate(drawn)])
                yearly.append(np.minimum(own * np.exp(sea * 0.03 * (y - 1985.5)), 1))
        yearly, row = np.array(yearly), sars.loc["it", hypothesis, "warming"]
        assert row["mean_sar"] == pytest.approx(np.sort(yearly.mean(axis=0))[19], rel=1e-5)
        assert row["share_low"] == pytest.approx((yearly < 0.01).mean())
        assert row["share_in_goal"] == pytest.approx(((yearly >= 0.02) & (yearly <= 0.06)).mean())


@pytest.fixture(scope="module")
def on_a_basin(made_up_basin, fits):
    _, fit = made_up_basin({"upriver": 2, "downriver": 2, "releases": 0.05})
    passage = pd.DataFrame({"brood_year": range(1985, 2005), "inriver_survival": np.linspace(0.3, 0.6, 20), "d": 0.6})
    passage["share_barged"] = np.linspace(0.6, 0.1, 20)

    def make(actions, hypotheses, errors=False, **parts):
        table = passage.assign(d_se=0.1, inriver_survival_se=0.03) if errors else passage
        design = Design(replicates=40, years=24, operations=OPERATIONS, standards={"risk_years": (13, 24)})
        return Projection([Model(fit, table)], actions, hypotheses, design=design, sar_models=fits, **parts)

    return make


@pytest.mark.parametrize("errors", [False, True])
def test_restating_the_reference_years_changes_nothing(on_a_basin, fits, errors):
    restated = {"travel_time": record(fits, OWN, "travel_time").to_dict(), "powerhouses": {"stock": OWN}}
    actions = {
        "as now": Action(),
        "restated": Action(conditions=restated | {"share_barged": {"times": 1}}, habitat={"capacity": 1, "years": 9}),
    }
    hypotheses = {
        "persistent": Persistent(),
        "hydro": Hydro(),
        "regime": RegimeShift(good_from=2015, good_years=(1990, 1994)),
        "hatchery": Hatchery(),
        "delayed": Delayed(),
        "other": Delayed(sar_model="other"),
    }
    with pytest.warns(LifecycleWarning, match="'restated' changes nothing that the model uses"):
        projection = on_a_basin(actions, hypotheses, errors)
    assert bool(projection._prepared.histories[0].drawn) == errors
    for name in hypotheses:
        np.testing.assert_array_equal(
            projection.paths("restated", name).spawners, projection.paths("as now", name).spawners
        )


def test_a_basin_fit_gives_the_same_on_any_workers_and_on_dask(on_a_basin):
    distributed = pytest.importorskip("distributed")
    actions = {"as now": Action(), "it": Action(conditions=BREACH | {"share_barged": 0}, habitat={"capacity": 1.2})}
    projection = on_a_basin(actions, {"direct": Persistent(), "delayed": Delayed()}, futures=FUTURES)
    expected = projection.run(workers=1).scenarios()
    assert expected.query("metric == 'median_spawners' and stock == 'all stocks'")["estimate"].nunique() == 6
    pd.testing.assert_frame_equal(projection.run(workers=2).scenarios(), expected, check_exact=True)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "scheduler_kwargs": quiet}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as dask:
        found = projection.run(scheduler=dask.scheduler_address).scenarios()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_future_can_take_the_life_cycle_models_own_effect(on_a_basin):
    path = pd.Series({year: 2.0 * (year > 2004) for year in range(1980, 2060)})
    futures = {"as it was": CovariatePath(), "more": CovariatePath(covariate="releases", path=path)}
    projection = on_a_basin({"as now": Action()}, {"it": Persistent()}, futures=futures)
    change = projection.paths("as now", "it", future="more").mortality_change
    effect = projection._prepared.histories[0].effects["releases"]
    np.testing.assert_allclose(change[-1], np.broadcast_to(2 * effect, change[-1].shape), rtol=1e-6)
    assert not change[0].any()  # those smolts had left


def test_futures_are_weighed_and_kept_apart(river):
    projection = river(Action(conditions=BREACH), futures=FUTURES)
    outcomes, weights = projection.run(), Weights(future={"stationary": 0.8, "warming": 0.2})
    apart = outcomes.by_future().set_index(["future", "action", "hypothesis", "stock", "metric"])["estimate"]
    without = river(Action(conditions=BREACH)).run()
    assert "future" not in without.scenarios()
    np.testing.assert_array_equal(apart["stationary"], without.summary()["estimate"])
    np.testing.assert_allclose(
        outcomes.summary(weights)["estimate"], 0.8 * apart["stationary"] + 0.2 * apart["warming"]
    )
    given = decide(outcomes, metric="median_spawners", weights=weights).given().set_index(["alternative", "action"])
    assert given.loc[("warming", "it"), "estimate"] == pytest.approx(
        apart["warming", "it", :, "Creek", "median_spawners"].mean()
    )
    assert (
        "the future 'warming' alone"
        in stress_test(projection, outcomes, reference_periods=[]).checks()["check"].tolist()
    )
    assert "future 'warming'" in outcomes.plot(future="warming").get_supxlabel()
    with pytest.raises(InputError, match="there are no futures"):
        without.summary(weights)


def test_the_year_beyond_the_record_is_flagged(river):
    sea = np.sin(np.arange(1983, 2011))
    year = next(y + 2 for y in range(1989, 2060) if sea[:10].mean() + 0.03 * (y - 1985.5) > sea.max())
    assert f"from the smolts of {year} on" in " ".join(river(Action(), futures=FUTURES, years=50).caveats())
    assert "from the smolts" not in " ".join(river(Action(), futures=FUTURES, years=year - 1991).caveats())


def test_conditions_outside_a_record_are_flagged(river, fits):
    with warnings.catch_warnings(action="error", category=LifecycleWarning):
        within = river(Action(conditions={"travel_time": 15}), {"delayed": Delayed()})
        of_others = river(Action(conditions={"travel_time": {"stock": OTHER}}), {"delayed": Delayed()})
    assert "outside" not in " ".join(within.caveats())
    assert f"outside the record of {OWN}" in " ".join(of_others.caveats())
    with pytest.warns(LifecycleWarning, match="sets travel_time to 60, .* No stock in the SAR model 'wild'"):
        river(Action(conditions={"travel_time": 60}))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ({"conditions": {"travel_time": 400}}, "Give it in their unit"),
        ({"habitat": {"capacity": 20}}, "If that is a percentage"),
        ({"habitat": {"capacity": 1}, "passage": {"d": 0.6}}, "Hypothesis 'delayed' has no effect"),
    ],
)
def test_slips_are_named(river, action, message):
    with pytest.warns(LifecycleWarning, match=message):
        river(Action(**action))


@pytest.mark.parametrize(
    ("action", "parts", "message"),
    [
        ({"conditions": {"travel time": 9}}, {}, "Did you mean 'travel_time'"),
        ({"conditions": {"travel_time": {"stock": "River 9"}}}, {}, "no stock 'River 9'"),
        ({"conditions": {"travel_time": {1983: 9}}}, {}, "lacks the migration years 1984-1992"),
        ({"conditions": {"travel_time": {"years": (2009, 2012)}}}, {}, "lacks the migration years 2011-2012"),
        ({"conditions": {"share_barged": 30}}, {}, "from 0 to 1"),
        ({"conditions": {"share_barged": {"stock": OTHER}}}, {}, "only in the model's own passage table"),
        ({"conditions": {"travel_time": 9}}, {"operations": None}, "needs a fit of tagged stocks"),
        ({"conditions": {"sea": 0}}, {}, "The SAR model 'other': .*no condition 'sea'"),
        ({}, {"operations": OPERATIONS | {"sar_model": "other"}}, "has no direct effects"),
        ({"conditions": {"travel_time": 9}, "passage": {"inriver_survival": 0.7}}, {}, "only share_barged and d"),
        ({"conditions": {"share_barged": 0}, "passage": {"share_barged": 0}}, {}, "not both"),
        ({"habitat": {"capacity": {"Crick": 2}}}, {}, "Did you mean 'Creek'"),
        ({}, {"futures": FUTURES, "years": 80}, "lacks the brood years 2061-2070"),
        ({}, {"futures": {"it": CovariatePath(covariate="sea")}}, "has no effect of sea"),
        ({}, {"standards": {"risk_years": (2040, 2069)}}, "counted from the first"),
    ],
)
def test_refusals(river, action, parts, message):
    with pytest.raises(InputError, match=message):
        river(Action(**action), **parts)


def test_a_sweep_of_a_condition_is_the_projection_at_each_value(river):
    projection = river(Action(conditions=BREACH))
    swept = sweep_condition(projection, "travel_time", [2, 7], metric="median_spawners").actions()
    slower = river(Action(conditions=BREACH | {"travel_time": {"stock": OTHER, "plus": 7}}))
    expected = decide(slower.run(), metric="median_spawners").actions()
    assert swept.query("plus == 7")["weighted"].tolist() == expected["weighted"].tolist()
    with pytest.raises(InputError, match="nothing to sweep"):
        sweep_condition(projection, "powerhouses", [1, 2])
    with pytest.raises(InputError, match="Sweep a condition"):
        sweep_survival(projection, "it", [0.5, 0.6])


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt", "hockey-stick"])
def test_productivity_and_capacity_each_leave_the_other_alone(curve):
    spawners = np.geomspace(1e-3, 1e9, 20_000)[None]
    habitat = HabitatChange(productivity=np.array([1.0, 2, 1]), capacity=np.array([1.0, 1, 3]))
    recruitment = Recruitment(CURVES[curve], np.array([[0.001]]), False, None, habitat)
    recruits = np.array([recruitment.recruits(spawners, np.array([[1.0]]), brood)[0] for brood in range(3)])
    assert recruits[:, 0] / recruits[0, 0] == pytest.approx([1, 2, 1], rel=1e-4)
    assert recruits.max(axis=1) / recruits[0].max() == pytest.approx([1, 1, 3], rel=1e-4)


def test_habitat_goes_on_from_where_its_interim_got_to(exact):
    actions = {
        "first": Action(habitat={"capacity": 2, "years": 4}),
        "it": Action(delay=2, interim="first", habitat={"capacity": 3, "years": 3}),
    }
    capacity = exact(actions, years=6)._prepared.futures[0]["it"].habitat.capacity.ravel()
    assert capacity.tolist() == [1] * 5 + [1.25, 1.5, 2, 2.5, 3, 3]


def test_risk_within_a_window(exact):
    projection = exact(a=1.5, sigma=0.6, spawners=20.0, replicates=300, years=30, standards={"risk_years": (11, 25)})
    fish = pd.DataFrame(projection.paths("it", "it").spawners[10:25, 0])
    found = projection.run().summary().query("stock == 'Creek'").set_index("metric")["estimate"]
    assert found["quasi_extinction_window"] == pytest.approx((fish.rolling(4).mean() < 50).any().mean())
    assert 0 < found["quasi_extinction_window"] < found["quasi_extinction_mean"]


def test_the_gain_needed_gives_the_stated_risk(exact):
    design = {"a": 0.8, "sigma": 0.5, "replicates": 2000, "years": 40, "standards": {"risk_years": (11, 40)}}
    [row] = exact(**design).survival_needed(0.1).itertuples()
    gained = exact(hypothesis=lambda c: -math.log(row.survival_ratio_needed) * (c.brood_year >= 1989), **design)
    risk = gained.run().summary().query("metric == 'quasi_extinction_window'")["estimate"].iloc[0]
    assert row.risk > 0.2  # or there would be little to gain
    assert risk == pytest.approx(0.1, abs=0.02)
    assert exact(**design | {"a": 2.5}).survival_needed(0.1)["survival_ratio_needed"].tolist() == [1]
    assert exact(**design | {"a": -3}).survival_needed(0.1)["survival_ratio_needed"].isna().all()


def test_the_coverage_script_runs(root):
    script = runpy.run_path(str(root / "scripts/operation_coverage.py"))
    assert list(script["one_run"](1)) == ["direct only", "delayed"]
    by_kind = [script["true_gain"](np.array([0.45]), delayed, np.random.default_rng(1)) for delayed in (False, True)]
    assert 0 < by_kind[0] < by_kind[1]
