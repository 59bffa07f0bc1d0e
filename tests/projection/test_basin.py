"""Projections from a basin fit, against the manual's equations."""

import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError, LifecycleWarning
from lifecycle.models.basin.data import prepare
from lifecycle.projection import (
    Action,
    Adults,
    Design,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    Projection,
    RegimeShift,
    Weights,
    decide,
    sweep_d,
)
from lifecycle.study.saved.fits import Checkpoints

BASIN = {"upriver": 3, "downriver": 2, "releases": 0.06, "success": 0.5, "rho_year": 0.7}
EARLY = "upriver 2"  # a stock with hatchery fish and broodstock, whose counts are made to end four years early
PASSAGE = pd.DataFrame({"brood_year": range(1981, 2009), "direct_survival": 0.5, "inriver_survival": 0.4}).assign(
    transported=0.5, d=0.6
)
ADULTS = Adults(mainstem_harvest=[(0, 0.1), (2500, 0.3)], upstream_survival=0.8)
HATCHERY = {"upriver 1": 300, "upriver 3": 40}
ACTION = Action(
    delay=3,
    adults=Adults(tributary_harvest=0.05, broodstock_share={"upriver 1": 0.2}, hatchery_spawners=HATCHERY),
    passage=Passage(direct_survival=0.6),
    covariates={"releases": 3},
)


def with_paths(fit, **fields):
    changed = {name: np.broadcast_to(value, getattr(fit.paths, name).shape) for name, value in fields.items()}
    return replace(fit, paths=replace(fit.paths, **changed))


def ended_early(fit, stock=EARLY, years=4):
    row, data, paths = fit.data.stocks.get_loc(stock), fit.data, fit.paths
    active, natural, hatchery, returns = (a.copy() for a in (data.active, paths.natural, paths.hatchery, paths.returns))
    active[row, -years:] = False
    natural[:, row, -years:] = hatchery[:, row, -years:] = np.nan
    unseen = np.arange(returns.shape[2])[:, None] - data.ages + data.ages[0] >= len(data.years) - years
    returns[:, row, unseen] = np.nan
    return with_paths(
        replace(fit, data=replace(data, active=active)), natural=natural, hatchery=hatchery, returns=returns
    )


def with_curve(fit, curve):
    return replace(fit, model=fit.model.model_copy(update={"curve": curve}))


def project(fit, action=None, hypothesis=None, passage=None, **design):
    hypotheses = {"it": hypothesis or Persistent()}
    design = Design(**{"replicates": 200, "years": 30} | design)
    return Projection([Model(fit, passage)], {"it": action or Action()}, hypotheses, design=design)


def paths(*parts, **design):
    return project(*parts, **design).paths("it", "it")


@pytest.fixture(scope="module")
def simulated(made_up_basin):
    return made_up_basin(BASIN, spread=0.1)


@pytest.fixture(scope="module")
def fit(simulated):
    return simulated[1]


@pytest.fixture(scope="module", params=[{}, {"rho_process": 0.7}], ids=["pooled", "by stock"])
def either(request, made_up_basin):
    return made_up_basin(BASIN | request.param, spread=0.1)


@pytest.fixture(scope="module")
def one_region(made_up_basin):
    return made_up_basin(BASIN | {"downriver": 0}, spread=0.1)


@pytest.fixture
def no_recent_errors(monkeypatch):
    """For a test that sets a fit's parameters by hand, which its past fish then do not follow."""
    monkeypatch.setattr("lifecycle.projection.histories.basin.ERROR_KEPT", 0.0)


def plain_loop(fit, releases, reference, years, rng):
    """One replicate of ACTION under ADULTS, by docs/reference/projected_fits.md: natural spawners, and catch."""
    data, draw = fit.data, fit.paths.take(rng.randrange(len(fit.paths)))
    ages, fitted, first = data.ages.tolist(), data.brood_years.tolist(), int(data.years[-1]) + 1
    stocks = [i for i, region in enumerate(data.regions) if region == "upriver"]
    explained = dict(zip(fitted, (data.covariates.design @ draw.effects).tolist(), strict=True))
    delta, mu = dict(zip(fitted, draw.delta, strict=True)), dict(zip(fitted, draw.mu[0], strict=True))
    past = [delta, {t: mu[t] - explained[t] for t in fitted}]
    means = [
        c + np.mean([x[t] for t in reference]) - np.mean([*x.values()]) for c, x in zip(draw.centre, past, strict=True)
    ]
    state = [x[fitted[-1]] for x in past]
    for t in range(fitted[-1] + 1, first + years):
        state = [
            m + rho * (x - m) + rng.gauss(0, sd)
            for x, m, rho, sd in zip(state, means, draw.rho, draw.sigma, strict=True)
        ]
        r = rng.choice(reference)
        delta[t], mu[t] = state[0], state[1] + explained[r]
        if t + 2 >= first + 3:
            mu[t] += -math.log(0.6 / 0.5) + draw.effects[0] / data.covariates.scales[0] * (3 - releases[r])

    run = defaultdict(float)

    def median_recruits(i, t, spawners):
        alpha, capacity = math.exp(draw.ln_alpha[i]), math.exp(draw.ln_capacity[i])
        if fit.model.curve == "ricker":
            curve = alpha * spawners * math.exp(-alpha * spawners / (math.e * capacity))
        else:
            curve = alpha * spawners / (1 + alpha * spawners / capacity)
        return curve * math.exp(delta[t] - mu[t])

    recent_error, last_error = defaultdict(float), {}
    for i in stocks:
        for k in np.flatnonzero(data.fitted[i]):
            returned = sum(draw.returns[i, k + age, place] for place, age in enumerate(ages))
            parents = draw.natural[i, k] + draw.success * draw.hatchery[i, k]
            last_error[i] = math.log(returned / median_recruits(i, fitted[k], parents))
            recent_error[i] += last_error[i] / 5 if fitted[k] >= fitted[-5] else 0

    def spawn(i, t, spawners):
        centre = 0.9 ** (t - fitted[-1]) * recent_error[i] if t > fitted[-1] else 0
        if fit.model.errors == "by-stock":
            centre = draw.rho_process * last_error[i]
        last_error[i] = rng.gauss(centre, draw.sigma_process)
        recruits = median_recruits(i, t, spawners) * math.exp(last_error[i])
        weights = np.exp(draw.mean_ages[i] + draw.age_loadings @ [rng.gauss(0, 1) for _ in ages[1:]]).tolist()
        for age, weight in zip(ages, weights, strict=True):
            run[i, t + age] += recruits * weight / sum(weights)

    for i in stocks:
        last = int(data.years[data.active[i]][-1])
        run.update({(i, t): fish for t, fish in enumerate(np.nansum(draw.returns[i], axis=1), data.years[0])})
        natural, hatchery = (dict(zip(data.years, x[i], strict=True)) for x in (draw.natural, draw.hatchery))
        recent = range(last - 4, last + 1)
        for t in range(last - ages[0] + 1, first):
            if t > last:
                natural[t] = run[i, t] * np.mean([natural[y] / run[i, y] for y in recent])
                hatchery[t] = np.mean([hatchery[y] for y in recent])
            spawn(i, t, natural[t] + draw.success * hatchery[t])
    found, catch = [], 0.0
    for t in range(first, first + years):
        mainstem, started = 0.3 if sum(run[i, t] for i in stocks) >= 2500 else 0.1, t >= first + 3
        found.append([])
        for i in stocks:
            name, arriving, tributary = data.stocks[i], run[i, t] * (1 - mainstem) * 0.8, 0.05 if started else 0
            natural = arriving * (1 - tributary) * (0.8 if started and name == "upriver 1" else 1)
            catch += run[i, t] * mainstem + arriving * tributary
            found[-1].append(natural)
            spawn(i, t, natural + draw.success * (HATCHERY.get(name, 0) if started else 0))
    return found, catch / years


def both_ways(fit, simulated, reference, replicates, years):
    releases, rng = simulated[0].covariates.set_index("brood_year")["releases"].to_dict(), random.Random(1)
    span = {"reference_years": reference, "years": years, "adults": ADULTS, "recruits_expanded": True}
    engine = paths(fit, ACTION, None, PASSAGE, replicates=max(replicates * 4, 2), **span)
    loop = [plain_loop(fit, releases, range(reference[0], reference[1] + 1), years, rng) for _ in range(replicates)]
    return engine, np.moveaxis([spawners for spawners, _ in loop], 0, -1), np.array([catch for _, catch in loop])


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_without_chance_a_plain_loop_gives_the_same_fish(either, curve):
    fit = either[1]
    one = replace(fit, paths=fit.paths.take(slice(1)))
    still = with_paths(with_curve(ended_early(one), curve), sigma=0, sigma_process=0, age_loadings=0)
    engine, spawners, catch = both_ways(still, either, (1995, 1995), 1, 40)
    assert engine.years[0] == 2011
    np.testing.assert_allclose(engine.spawners[..., 0], spawners[..., 0], rtol=2e-5)
    assert engine.mean_harvest[:, 0].sum() == pytest.approx(catch[0], rel=2e-5)


def test_with_chance_a_plain_loop_gives_the_same_distribution(either):
    count, uneven = 1200, with_paths(ended_early(either[1]), age_loadings=[[0, 0], [1.5, 0], [0.5, 1.0]])
    engine, spawners, catch = both_ways(uneven, either, (1990, 2004), count, 12)

    def agree(ours, theirs):
        error = np.sqrt(ours.var(axis=-1) / ours.shape[-1] + theirs.var(axis=-1) / count)
        assert (np.abs(ours.mean(axis=-1) - theirs.mean(axis=-1)) < 4 * error).all()

    ours, theirs = (np.log(values, dtype=float) for values in (engine.spawners, spawners))
    agree(ours, theirs)
    agree(engine.mean_harvest.sum(axis=0), catch)
    ours, theirs = (values - values.mean(axis=-1, keepdims=True) for values in (ours, theirs))
    for moment in (lambda x: x**2, lambda x: x[1:] * x[:-1], lambda x: x[:, 1:] * x[:, :-1]):
        agree(moment(ours), moment(theirs))
        agree(moment(ours).mean(axis=(0, 1)), moment(theirs).mean(axis=(0, 1)))


def test_every_draw_is_used_equally_often(fit):
    marked = with_paths(fit, ln_alpha=np.arange(1000)[:, None] / 1000)
    assert np.bincount((Model(marked).draws(3000, 1).a[:, 0] * 1000).round().astype(int)).tolist() == [3] * 1000
    assert len(np.unique(Model(marked).draws(300, 1).a)) == 300


@pytest.mark.parametrize("hypothesis", [Persistent(), Hydro(), Hatchery()])
def test_unchanged_passage_and_releases_change_no_mortality(fit, hypothesis):
    assert not paths(fit, None, hypothesis, PASSAGE).mortality_change.any()


def test_hydro_scales_each_broods_own_extra_mortality(fit):
    seen = {}

    def spy(conditions):
        seen.update(extra=conditions.extra_mortality, model=conditions.model)
        return 0.0

    level = with_paths(fit, mu=1.5, centre=[0, 1.5], sigma=[0.3, 0], effects=0)
    action = Action(passage=Passage(inriver_survival=0.7))
    paths(level, action, spy, PASSAGE)
    survival = math.exp(-1.5) / (0.5 * (0.6 * 0.5 + 0.5))
    assert seen["model"] == "basin"
    np.testing.assert_allclose(seen["extra"], -math.log(survival), rtol=1e-5)
    change = paths(level, action, Hydro(), PASSAGE).mortality_change
    np.testing.assert_allclose(change[2:], -math.log((1 - (1 - survival) * 0.3 / 0.6) / survival), rtol=1e-5)
    assert "scales the level of mu" in " ".join(project(level, action, Hydro(), PASSAGE).caveats())
    assert " in Basin." in " ".join(project(level, action, Hydro(), PASSAGE).caveats())  # the one passage goes unnamed
    assert "scales the level of mu" not in " ".join(project(level, action, None, PASSAGE).caveats())
    assert "level of mu" not in " ".join(project(level, action, Hydro(extra_mortality=0.5), PASSAGE).caveats())
    assert not change[:2].any()  # those smolts had left before the action


def test_releases_act_under_the_hatchery_hypothesis_as_the_covariate_does_under_all(fit):
    as_covariate = paths(fit, Action(covariates={"releases": {"times": 0.5}})).spawners
    np.testing.assert_allclose(
        paths(fit, Action(releases={"times": 0.5}), Hatchery()).spawners, as_covariate, rtol=1e-5
    )
    unchanged = paths(fit).spawners
    assert np.array_equal(paths(fit, Action(releases={"times": 0.5})).spawners, unchanged)
    assert np.median(as_covariate[-1] / unchanged[-1]) > 1.1


def test_good_phases_move_the_mean_to_that_of_the_good_years(fit, one_region):
    shift = RegimeShift(good_from=2020, phase_years=5, good_years=(1981, 1985))
    for one, passage, mortality in (
        (fit, PASSAGE, fit.paths.mu[0, 0]),
        (one_region[1], None, -one_region[1].paths.delta[0]),
    ):
        found = paths(one, None, shift, passage, reference_years=(1990, 2008))
        expected = (mortality[:5].mean() - mortality[9:].mean()) * ((found.brood_years - 2020) // 5 % 2 == 0)
        np.testing.assert_allclose(found.mortality_change[:, 0, 7], expected, atol=1e-5)


def test_reference_years_set_the_long_run_mean(fit):
    truth = fit.paths.delta[0] - fit.paths.mu[0, 0]
    means = []
    for span in ((1981, 1990), (1999, 2008)):
        basis = project(fit, reference_years=span, replicates=2000, years=60)._prepared.bases[0]
        means.append(basis.chance().productivity[30:].mean())
    assert means[1] - means[0] == pytest.approx(truth[18:].mean() - truth[:10].mean(), abs=0.005)


def test_an_action_that_fixes_passage_takes_its_variation_out_of_mu(fit):
    survival = np.exp(-1.2 - fit.paths.mu[0, 0] + fit.paths.mu[0, 0].mean())  # so that passage is all of mu
    swings = fit.paths.mu[0, 0].std()
    plain = with_paths(fit, effects=0, sigma=[0, swings], rho=0, sigma_process=0)
    passage = PASSAGE.assign(direct_survival=survival, transported=0, inriver_survival=survival)
    projection = project(plain, Action(passage=Passage(direct_survival=0.3)), None, passage, replicates=1000)
    found, before = projection.paths("it", "it"), projection._prepared.bases[0].chance().productivity
    assert before[5:].std(axis=0).mean() == pytest.approx(swings, rel=0.05)
    assert (before - found.mortality_change)[5:].std(axis=0).mean() < 0.4 * swings  # and not 1.4 times
    assert np.bincount(found.reference_years[5:].ravel() - 1981) / (29 * 1000) == pytest.approx(1 / 28, abs=0.005)


def test_draws_of_d_carry_through(fit):
    action = Action(passage=Passage(transported=1))
    change = paths(fit, action, None, PASSAGE.assign(d_error_shared_1=0.2), replicates=2000).mortality_change[5:, 0]
    d = 1 / (2 * np.exp(change) - 1)  # from ln(omega[r] / omega[y]) = ln((D + 1) / 2 D)
    assert np.ptp(d, axis=0).max() < 1e-5
    assert (np.log(d[0]).mean(), np.log(d[0]).std()) == pytest.approx((math.log(0.6), 0.2), abs=0.015)


def test_the_alpha_form_cautions_against_a_table_other_than_its_offset(one_region, recwarn):
    basin, fit = one_region
    fit = replace(fit, data=prepare(basin.returns, basin.covariates, PASSAGE, fit.model))
    recwarn.clear()
    Model(fit, PASSAGE.assign(d=0.3))
    assert not recwarn
    with pytest.warns(LifecycleWarning, match="another passage table as its offset"):
        Model(fit, PASSAGE.assign(direct_survival=PASSAGE["direct_survival"] * 0.9))


@pytest.mark.usefixtures("no_recent_errors")
def test_the_alpha_form_replays_its_offset_and_scales_its_step(one_region):
    basin, fit = one_region
    passage = PASSAGE.assign(direct_survival=np.linspace(0.3, 0.6, 28))
    covariates = basin.covariates.assign(releases=1.0 * (basin.covariates["brood_year"] >= 1990))
    data = prepare(basin.returns, covariates.rename(columns={"releases": "step"}), passage, fit.model)
    effects = [0.8 * data.covariates.scales[0], 0]
    explained = -(data.covariates.design @ effects)
    fit = with_paths(
        replace(fit, data=data), effects=effects, delta=explained, centre=0, sigma=0, sigma_process=0, ln_alpha=2
    )
    action = Action(passage=Passage(inriver_survival=0.7))
    projection = project(fit, action, Hydro(), passage)
    found = projection.paths("it", "it")
    assert projection.reference_years == tuple(range(1990, 2009))
    np.testing.assert_allclose(found.mortality_change[2:], -0.8 / 2, rtol=1e-5)
    for span in ((1990, 2008), (1981, 1985)):  # the step stays on
        projection = project(fit, None, None, passage, reference_years=span)
        omega = 0.8 * passage["direct_survival"].to_numpy()[projection.paths("it", "it").reference_years - 1981]
        productivity = projection._prepared.bases[0].chance().productivity[:, 0]
        np.testing.assert_allclose(productivity, 2 + explained[-1] + np.log(omega), atol=1e-5)


@pytest.mark.usefixtures("no_recent_errors")
def test_each_region_has_its_own_mu_and_a_covariate_may_act_on_one_stock(fit, simulated):
    basin, model = simulated[0], fit.model.model_copy(update={"acts_on": {"releases": ["upriver 1"]}})
    data = prepare(basin.returns, basin.covariates, None, model)
    regions = np.where(data.stocks == "upriver 3", "far", data.regions)
    data = replace(data, regions=regions, shared=dict.fromkeys(["far", "upriver"], data.shared["upriver"]))
    two = {"mu": np.ones((1000, 2, 28)) * [[2], [1]], "centre": np.ones((1000, 3)) * [0, 2, 1]}
    two |= dict.fromkeys(["rho", "sigma"], np.zeros((1000, 3)))
    fit = replace(fit, data=data, paths=replace(fit.paths, **two))
    fit = with_paths(fit, delta=0, sigma_process=0, ln_alpha=3, effects=[0.1 * data.covariates.scales[0], 0])
    projection = project(fit, Action(covariates={"releases": data.covariates.centres[0] + 5}))
    found = projection._prepared.bases[0].chance().productivity - projection.paths("it", "it").mortality_change
    np.testing.assert_allclose(found[2:].transpose(0, 2, 1), np.broadcast_to([1.5, 2, 1], (32, 200, 3)), atol=1e-5)


def test_a_brood_that_has_gone_to_sea_takes_its_own_covariates(made_up_basin):
    basin, fit = made_up_basin(BASIN | {"ages": {3: 0.5, 4: 0.5}, "years": 20}, spread=0)
    fit, terms = with_paths(fit, effects=[0.3, -0.2]), fit.data.covariates
    later = pd.DataFrame({"brood_year": [1998, 1999, 2000], "releases": 20.0})
    recorded = replace(fit, data=prepare(basin.returns, pd.concat([basin.covariates, later]), None, fit.model))
    unknown, known = (project(one)._prepared.bases[0].chance() for one in (fit, recorded))
    own = 0.3 * (20 - terms.centres[0]) / terms.scales[0] - 0.2 * terms.design[-1, 1]
    expected = np.zeros(known.productivity.shape)
    expected[known.brood_years == 1998] = (terms.design @ [0.3, -0.2])[known.reference[1]] - own
    np.testing.assert_allclose(known.productivity - unknown.productivity, expected, atol=1e-5)


def test_supplementation_may_go_on_as_in_the_reference_years(fit):
    past = dict(zip(fit.data.stocks, fit.paths.hatchery[0, :, 15:28].mean(axis=1) / 2, strict=True))
    found = [
        paths(fit, Action(adults=Adults(hatchery_spawners=level)), reference_years=(1996, 2008)).spawners
        for level in ({"times": 0.5}, past, 0)
    ]
    np.testing.assert_allclose(found[0], found[1], rtol=1e-5)
    assert (found[0][-1] > found[2][-1]).all(axis=1).tolist() == [True, True, False]


def test_curves_are_weighted_and_workers_and_resuming_change_nothing(fit, tmp_path):
    models = [Model(with_curve(ended_early(fit), curve), PASSAGE, name=curve) for curve in ("beverton-holt", "ricker")]
    hypotheses = {"hydro": Hydro(), "own": lambda conditions: 0.1 * conditions.extra_mortality}
    projection = Projection(
        models, {"as now": Action(), "it": ACTION}, hypotheses, design=Design(replicates=40, years=10)
    )
    here, saved = projection.run(workers=1), Checkpoints(tmp_path)
    pd.testing.assert_frame_equal(projection.run(workers=2, checkpoints=saved).scenarios(), here.scenarios())
    files = sorted(tmp_path.iterdir())
    pd.testing.assert_frame_equal(replace(projection).run(checkpoints=saved).scenarios(), here.scenarios())
    assert sorted(tmp_path.iterdir()) == files
    weights = Weights(life_cycle_model={"beverton-holt": 0.8, "ricker": 0.2})
    each = here.scenarios().query("metric == 'median_spawners' and stock == 'all stocks' and action == 'it'")
    each = each.groupby("life_cycle_model")["estimate"].mean()
    weighted = decide(here, metric="median_spawners", weights=weights).actions().set_index("action")["weighted"]
    assert each["ricker"] != pytest.approx(each["beverton-holt"], rel=0.01)
    assert weighted["it"] == pytest.approx(each @ [0.8, 0.2])


def test_a_sweep_finds_the_d_at_which_barging_pays(fit):
    actions = {
        "barge": {"direct_survival": 0.9, "transported": 1},
        "river": {"direct_survival": 0.54, "transported": 0},
    }
    actions = {name: Action(passage=passage) for name, passage in actions.items()}
    projection = Projection([Model(fit, PASSAGE)], actions, design=Design(replicates=50, years=20))
    assert sweep_d(projection, [0.55, 0.65], metric="median_spawners").switches()["d"].item() == pytest.approx(
        0.6, abs=0.01
    )


def test_a_fit_that_has_not_converged_says_so_everywhere(fit):
    failed = fit._estimates._replace(diagnostics=replace(fit.diagnostics, rhat=1.3))
    with pytest.warns(LifecycleWarning, match="NOT CONVERGED"):
        projection = project(replace(fit, _estimates=failed))
    outcomes = projection.run()
    assert (projection.converged, outcomes.converged, project(fit).converged) == (False, False, True)
    assert projection.caveats()[0].startswith("NOT CONVERGED")
    assert "NOT CONVERGED" in outcomes._repr_html_()


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("Counts end early for upriver 2 (2006)", {"stocks": ["upriver 1"]}),
        ("none do in the projection", {"adults": {"hatchery_spawners": {"times": 1}}}),
        ("The past had harvest", {"adults": {"mainstem_harvest": 0.1}}),
        ("and broodstock, but", {"adults": {"broodstock_share": 0}}),
        ("beyond the reference years' range", {"reference_years": (1981, 2008)}),
        ("share as few as 1,000 draws", {"replicates": 1000}),
    ],
)
def test_a_caveat_goes_when_its_cause_does(fit, words, changes):
    def caveats(**design):
        usual = {"replicates": 1001, "years": 5, "reference_years": (2004, 2008)}
        return " ".join(project(ended_early(fit), Action(covariates={"releases": 5}), **usual | design).caveats())

    assert words in caveats()
    assert words not in caveats(**changes)
    assert "replay" not in caveats()


def test_supplementation_says_when_its_worth_is_assumed(fit):
    stocked, estimated = Action(adults=Adults(hatchery_spawners=100)), with_paths(fit, success=np.arange(1000) / 999)
    assert "counts as 0.5 of a wild one" in " ".join(project(fit, stocked).caveats())
    assert "of a wild one" not in " ".join(project(fit).caveats() + project(estimated, stocked).caveats())


def test_what_a_basin_fit_cannot_answer_is_refused(fit, one_region):
    alone, lossy = one_region[1], fit.data.columns | {"upstream_survival": fit.data.columns["upstream_survival"] * 0.8}
    plain = prepare(one_region[0].returns, None, None, alone.model)
    plain = replace(alone, data=plain, paths=replace(alone.paths, effects=np.zeros((1000, 0))))
    for words, make in {
        "goes on from its last year, 2010.* Set first_year to 2011": lambda: project(fit, first_year=2005),
        "no term that holds passage": lambda: Model(alone, PASSAGE),
        "cannot tell from productivity": lambda: project(alone, None, Hydro()),
        "Fit a covariate named releases": lambda: project(plain, None, Hatchery()),
        "on the log scale": lambda: project(fit, None, Hatchery(form="linear"), PASSAGE),
        "Did you mean 'releases'": lambda: project(fit, Action(covariates={"release": 1})),
        "no covariate that an action can set": lambda: project(plain, Action(covariates={"flow": 1})),
        "not both": lambda: Action(releases=1, covariates={"releases": 1}),
        "hatchery_spawners: .*'upriver 9'": lambda: project(fit, adults={"hatchery_spawners": {"upriver 9": 1}}),
        "before their loss upstream": lambda: project(replace(fit, data=replace(fit.data, columns=lossy))),
        "downriver 1": lambda: project(fit, stocks=["downriver 1"]),
    }.items():
        with pytest.raises(InputError, match=words):
            make()


def test_settings_without_effect_are_named(fit, simulated):
    model = fit.model.model_copy(update={"acts_on": {"releases": ["downriver 1"]}})
    elsewhere = replace(fit, data=prepare(simulated[0].returns, simulated[0].covariates, None, model))
    with pytest.warns(LifecycleWarning, match="sets releases, which acts on none of the projected stocks"):
        project(elsewhere, Action(covariates={"releases": 0}))
    with pytest.warns(LifecycleWarning, match="`ages` has no effect on Basin"):
        replace(project(fit), ages={4: 1})
    with pytest.warns(LifecycleWarning, match="`block_years` has no effect"):
        project(fit, None, None, PASSAGE, block_years=3)
