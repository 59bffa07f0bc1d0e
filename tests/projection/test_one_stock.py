"""One stock's curve or IPM under harvest rules."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError, LifecycleWarning
from lifecycle.models.curves import fit_curve
from lifecycle.models.ipm.covariates import align_covariates
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.projection import Action, Adults, Design, EscapementGoal, Model, Projection, RegimeShift

AGES = {4: 0.6, 5: 0.4}
CURVES = {
    "ricker": lambda s: 4 * s * np.exp(-s / 1000),
    "beverton-holt": lambda s: 4 * s / (1 + s / 1000),
    "hockey-stick": lambda s: 4 * np.minimum(s, 1000),
}


def broods(curve="ricker", sd=1e-6, count=40, rho=0.0):
    rng = np.random.default_rng(2)
    spawners, errors = rng.uniform(100, 2500, count), rng.normal(0, sd, count)
    for t in range(1, count):
        errors[t] += rho * errors[t - 1]
    recruits = CURVES[curve](spawners) * np.exp(errors)
    return pd.DataFrame(
        {"stock": "Creek", "brood_year": 2010 - count + np.arange(count), "spawners": spawners, "recruits": recruits}
    )


def project(fit, harvest=0.0, *, covariates=None, ages=AGES, table=None, where="mainstem_harvest", **design):
    action = Action(adults=Adults(**{where: harvest}), covariates=covariates or {})
    return Projection(
        [Model(fit)], {"it": action}, ages=ages, broods=table, design=Design(**{"replicates": 4} | design)
    )


def paths(*parts, **design):
    return project(*parts, **design).paths("it", "persistent")


@pytest.mark.parametrize(
    ("curve", "spawners"), [("ricker", 1000 * math.log(4 * 0.6)), ("beverton-holt", 1400), ("hockey-stick", 2400)]
)
def test_a_fixed_rate_settles_where_the_curve_says(curve, spawners):
    found = paths(fit_curve(broods(curve), curve), 0.4, years=200)
    assert found.spawners[-1] == pytest.approx(spawners, rel=1e-4)
    assert found.mean_harvest == pytest.approx(found.spawners.mean(axis=0) * 0.4 / 0.6, rel=1e-4)


def test_a_ricker_may_be_held_at_its_peak():
    found = paths(fit_curve(broods(), "ricker"), flat_beyond_peak=True)
    assert found.spawners[-1] == pytest.approx(4000 / math.e, rel=1e-4)


@pytest.mark.parametrize("where", ["mainstem_harvest", "tributary_harvest"])
@pytest.mark.parametrize(
    ("rule", "rate"),
    [
        (EscapementGoal(escapement_goal=600), lambda run: max(1 - 600 / run, 0)),
        ({"escapement_goal": 900, "min_rate": 0.1, "max_rate": 0.35}, lambda run: min(max(1 - 900 / run, 0.1), 0.35)),
        ([(0, 0.05), (900, 0.3), (1400, 0.6)], lambda run: 0.6 if run >= 1400 else 0.3 if run >= 900 else 0.05),
    ],
)
def test_harvest_rules_match_a_plain_loop(rule, rate, where):
    table = broods()
    fit = fit_curve(table, "ricker")
    table.loc[37:, ["spawners", "recruits"]] = 60.0, np.nan  # three small broods, still at sea
    recruits, spawners, catch = table["recruits"].fillna(CURVES["ricker"](60)).tolist(), [], 0
    for _ in range(30):
        run = 0.6 * recruits[-4] + 0.4 * recruits[-5]
        spawners.append(run * (1 - rate(run)))
        recruits.append(CURVES["ricker"](spawners[-1]))
        catch += run * rate(run) / 30
    projection = project(fit, rule, table=table, years=30, where=where)
    assert projection.paths("it", "persistent").spawners[:, 0, 0] == pytest.approx(spawners, rel=1e-4)
    outcomes = projection.run().scenarios().query("stock == 'Creek'").set_index("metric")["estimate"]
    assert outcomes["mean_harvest"] == pytest.approx(catch, rel=1e-4)


def test_a_goal_takes_nothing_from_an_extinct_stock():
    table = broods()
    found = paths(fit_curve(table, "ricker"), {"escapement_goal": 600}, table=table.assign(spawners=0.0, recruits=0.0))
    assert not found.spawners.any()
    assert not found.mean_harvest.any()


def productivity(projection):
    basis = projection._prepared.bases[0]
    return basis.chance().productivity[:, 0] - basis.history.a


def test_ar1_errors_go_on_from_the_last_residual():
    fit = fit_curve(broods(sd=0.3, count=150, rho=0.7), "ricker", process="ar1")
    errors, rho = productivity(project(fit, replicates=4000, years=30))[5:], fit.noise.rho
    assert errors[:3].mean(axis=1) == pytest.approx(
        fit.fitted()["residual"].iloc[-1] * rho ** np.arange(1, 4), abs=0.03
    )
    assert errors[15:].std() == pytest.approx(fit.noise.long_run_sigma, rel=0.03)
    assert np.corrcoef(errors[15:-1].ravel(), errors[16:].ravel())[0, 1] == pytest.approx(rho, abs=0.02)


def test_a_random_walk_keeps_walking():
    fit = fit_curve(broods(sd=0.1, count=100, rho=1), "ricker", process="random-walk")
    errors = productivity(project(fit, replicates=4000, years=40))[5:]
    assert errors[[9, 39]].var(axis=1) == pytest.approx(
        fit.noise.walk_sigma**2 * np.array([10, 40]) + fit.sigma**2, rel=0.1
    )


def test_a_random_walk_has_no_average_to_return_to():
    table = broods(sd=0.1, rho=1)
    fit, words = fit_curve(table, "ricker", process="random-walk"), "returns to its average"
    assert words not in (said := " ".join(project(fit).caveats())) and "walks at random" in said
    assert words in (said := " ".join(project(fit_curve(table, "ricker")).caveats())) and "walks" not in said
    with pytest.warns(LifecycleWarning, match="`reference_years` has no effect"):
        project(fit, reference_years=(1970, 1980))
    with pytest.raises(InputError, match="no mean for good years"):
        replace(project(fit), hypotheses={"it": RegimeShift(good_from=2020, good_years=(1970, 1980))})


def test_only_the_last_period_stands_for_the_future():
    table = broods()
    table.loc[:19, "recruits"] *= 3
    projection = project(fit_curve(table, "ricker", periods=1990, period_effects="productivity"))
    assert projection.reference_years == tuple(range(1990, 2010))
    assert projection.paths("it", "persistent").spawners[-1] == pytest.approx(1000 * math.log(4), rel=1e-4)
    for changes in (
        {"design": Design(replicates=4, reference_years=(1970, 1989))},
        {"hypotheses": {"it": RegimeShift(good_from=2020, good_years=(1970, 1989))}},
    ):
        with pytest.raises(InputError, match="1990-2009"):
            replace(projection, **changes)


def test_an_action_sets_a_curves_covariate():
    table = broods().assign(flow=np.random.default_rng(1).normal(50, 10, 40))
    table["recruits"] *= np.exp(0.02 * (table["flow"] - 50))
    found = paths(fit_curve(table, "ricker", covariates=["flow"]), covariates={"flow": 40}, years=200)
    assert found.spawners[-1] == pytest.approx(1000 * (math.log(4) - 0.2), rel=1e-4)


def test_draws_without_density_dependence_are_left_out_and_reported():
    table = broods(sd=0.5, count=12).assign(spawners=lambda t: t["spawners"] / 20 + 500)
    table["recruits"] = 2 * table["spawners"] * np.exp(np.random.default_rng(1).normal(0, 0.3, 12))
    fit = fit_curve(table, "ricker")
    projection = project(fit, replicates=2000, years=5)
    share = projection._prepared.bases[0].history.share_cut
    assert share == pytest.approx((fit.draws(4000)["beta"] <= 0).mean(), abs=0.04)
    assert (projection._prepared.bases[0].history.b > 0).all()
    assert f"{share:.0%} of its draws were left out" in " ".join(projection.caveats())
    usual = " ".join(project(fit_curve(broods(), "ricker")).caveats())
    assert "left out" not in usual
    assert "hypothesis was not projected" not in usual


@pytest.mark.parametrize("errors", ["ar1", "ma1"])
def test_an_ipm_agrees_with_its_own_forecast(made_up_ipm, errors):
    fit = made_up_ipm(errors)
    found = project(fit, 0.3, ages=None, replicates=4000, years=12).paths("it", "persistent")
    forecast = fit.forecast(12, harvest_rate=0.3).query("quantity == 'spawners'")
    assert found.years.tolist() == forecast["year"].tolist()
    ours = np.quantile(found.spawners[:, 0], [0.5, 0.025, 0.975], axis=1).T
    assert ours[:, 0] == pytest.approx(forecast["median"].to_numpy(), rel=0.04)
    assert ours[:, 1:] == pytest.approx(forecast[["lower", "upper"]].to_numpy(), rel=0.12)


def test_an_ipms_brood_that_has_gone_to_sea_takes_its_own_covariates(made_up_ipm):
    fit = made_up_ipm("ar1")
    data, brood = fit.posterior.data, fit.posterior.data.brood_years[-1] + 1
    flow = pd.DataFrame({"brood_year": data.years, "flow": np.where(data.years < brood, np.sin(data.years), 5)})
    found = []
    for effect in (0.0, 0.2):
        arrays = fit.posterior.arrays | {"effects": np.full((2, 2000, 1), effect)}
        with_flow = replace(data, covariates=align_covariates(flow, None, data.brood_years))
        one = replace(fit, posterior=replace(fit.posterior, data=with_flow, arrays=arrays))
        found.append(productivity(project(one, ages=None, replicates=50, years=5)))
    past = np.sin(data.brood_years)
    own, next_one = (found[1] - found[0])[2:4]
    np.testing.assert_allclose(own, 0.2 * (5 - past.mean()) / past.std(ddof=1), rtol=1e-5)
    assert np.abs(next_one).max() < 0.4  # its smolts leave in the first year, so an action may set it


def test_what_cannot_be_projected_is_refused(made_up_ipm):
    table, ipm = broods(sd=0.2), made_up_ipm("ar1")
    fit, linear = (
        fit_curve(table, "ricker"),
        replace(ipm, posterior=replace(ipm.posterior, model=IpmModel(curve="linear"))),
    )
    rising = table.assign(recruits=table["recruits"] * np.exp(table["spawners"] / 500))
    for words, make in {
        "needs `ages`": lambda: project(fit, ages=None),
        "grows without limit": lambda: project(linear, ages=None),
        "Without density dependence": lambda: project(fit_curve(table, "density-independent")),
        "negative recruits": lambda: project(fit_curve(table, "ricker", errors="additive")),
        "only 0% of the Ricker": lambda: project(fit_curve(rising, "ricker")),
        "Set first_year after that": lambda: project(fit, first_year=2000),
        "no past hatchery_spawners": lambda: project(fit, adults={"hatchery_spawners": {"times": 1}}),
        "at most max_rate": lambda: EscapementGoal(escapement_goal=1, min_rate=0.5, max_rate=0.2),
    }.items():
        with pytest.raises(InputError, match=words):
            make()
