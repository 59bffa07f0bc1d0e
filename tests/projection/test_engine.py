"""The engine against closed forms, and against a plain loop written from the equations."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lifecycle import InputError, fit_delta, reconstruct_broods
from lifecycle.projection import (
    Action,
    Adults,
    Depensation,
    Design,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    RegimeShift,
    Standards,
    hindcast,
)
from lifecycle.projection.scenarios.conditions import Stream, draw_years

AGES = {3: 0.1, 4: 0.5, 5: 0.4}
FIRST, YEARS, REPLICATES, START = 1991, 40, 6, 1997
SLOPE = 4e-8


def stepped(schedule, run):
    return [rate for size, rate in schedule if run >= size][-1]


def log_productivity(draws, k, i, passage, brood, r, good, hypothesis):
    """ln(R/S) + b S - e for one replicate, stock and brood, with reference year r."""
    t, past = list(draws.years).index(r), passage[r]
    now = dict(past)
    if brood + 2 >= START:
        now.update(direct_survival=0.6, inriver_survival=0.55, transported=0.2, releases=past["releases"] / 2)

    def factor(row):
        return row["d"] * row["transported"] + 1 - row["transported"]

    river = (1 - now["inriver_survival"]) / (1 - past["inriver_survival"])
    added = now["releases"] - past["releases"]
    good_phase = (brood - 2000) % 14 < 7
    if hasattr(draws, "alpha"):
        c = {name: values[k] for name, values in draws.coefficients.items()}
        step = {"hydro": river, "regime": 0 if good_phase else 1}.get(hypothesis, 1)
        alpha = draws.intercept[k] + (c["inverse_flow"] + c["drift_over_flow"] * past["drift"]) / past["flow"]
        alpha += c["step"] * step - math.log(factor(now)) + c["releases"] * past["releases"]
        alpha += c["releases"] * added if hypothesis in ("hatchery", "linear") else 0
        return draws.a[k, i] + math.log(now["direct_survival"]) - alpha + draws.year_residual[k, t]

    def survival(year):
        u = list(draws.years).index(year)
        m = draws.mu[draws.regions[i]][k, u] + draws.dams[i, u] * draws.x[k]
        return math.exp(-m) / (passage[year]["direct_survival"] * factor(passage[year]))

    extra = {
        "persistent": survival(r),
        "hydro": max(1 - (1 - survival(r)) * river, 0.001),
        "regime": survival(good if good_phase else r),
        "hatchery": survival(r) * math.exp(-SLOPE * added),
        "linear": max(survival(r) - SLOPE * added, 0.001),
    }[hypothesis]
    return draws.a[k, i] + math.log(now["direct_survival"] * factor(now) * extra) + draws.delta[k, t]


def one_replicate(draws, k, stocks, passage, observed, reference, good, normals, hypothesis):
    recruits, spawners, catch = {}, {}, dict.fromkeys(stocks, 0.0)
    for row, year in enumerate(range(FIRST - 5, FIRST + YEARS)):
        if year >= FIRST:
            runs = {s: sum(share * recruits[s, year - age] for age, share in AGES.items()) for s in stocks}
            mainstem = stepped([(0, 0.02), (1500, 0.1), (3000, 0.3)], sum(runs.values()))
        for j, stock in enumerate(stocks):
            if year < FIRST:
                fish = observed[stock, year]
            else:
                arriving = runs[stock] * (1 - mainstem) * (0.95 if year >= START else 0.85)
                taken = arriving * stepped([(0, 0), (600, 0.15)], arriving)
                catch[stock] += (runs[stock] * mainstem + taken) / YEARS
                fish = spawners[stock, year] = (arriving - taken) * 0.9
            i = draws.stocks.index(stock)
            mean = log_productivity(draws, k, i, passage, year, reference[row], good[row], hypothesis)
            noise = draws.sigma[k] * normals[row, j]
            recruits[stock, year] = fish * math.exp(mean - draws.b[k, i] * fish + noise) * min(fish / 250, 1) ** 0.5
    return [[spawners[s, year] for s in stocks] for year in range(FIRST, FIRST + YEARS)], list(catch.values())


@pytest.mark.parametrize("hypothesis", ["persistent", "hydro", "regime", "hatchery", "linear"])
@pytest.mark.parametrize("kind", ["delta", "two regions", "alpha"])
def test_engine_agrees_with_a_plain_loop(basin, delta, alpha, hypotheses, project, kind, hypothesis):
    model = alpha if kind == "alpha" else delta
    if kind == "two regions":
        regions = basin.broods["region"].mask(basin.broods["stock"] == "Simulated upriver 2", "other")
        model = Model(fit_delta(basin.broods.assign(region=regions), mu_from=basin.mu_from), basin.passage)
    slope = None if kind == "alpha" else SLOPE
    rules = {**hypotheses, "hatchery": Hatchery(slope=slope), "linear": Hatchery(slope=slope, form="linear")}
    action = Action(
        start_year=START,
        passage=Passage(direct_survival=0.6, inriver_survival=0.55, transported=0.2),
        adults=Adults(upstream_survival=0.95),
        releases={"times": 0.5},
    )
    adults = Adults(
        mainstem_harvest=[(0, 0.02), (1500, 0.1), (3000, 0.3)],
        upstream_survival=0.85,
        tributary_harvest=[(0, 0), (600, 0.15)],
        prespawning_survival=0.9,
    )
    found = project(
        models=[model],
        actions={"it": action},
        hypotheses={"it": rules[hypothesis]},
        broods=basin.broods.assign(recruits=np.nan),
        years=YEARS,
        replicates=REPLICATES,
        reference_years=(1966, 1990),
        block_years=3,
        adults=adults,
        recruits_expanded=True,
        depensation=Depensation(below=250, power=0.5),
    ).paths("it", "it")

    draws = model.fit.draws(REPLICATES, seed=Stream.POSTERIOR.seed(1), positive_b=True)
    normals = Stream.RECRUITMENT.generator(1).standard_normal((YEARS + 5, 3, REPLICATES), dtype=np.float32)
    good = 1952 + draw_years(np.arange(1952, 1966), 3, (YEARS + 5, REPLICATES), Stream.GOOD_YEARS.generator(1))
    passage = basin.passage.set_index(basin.passage["migration_year"] - 2).to_dict("index")
    observed = basin.broods.set_index(["stock", "brood_year"])["spawners"].to_dict()
    for k in range(REPLICATES):
        chance = found.reference_years[:, k], good[:, k], normals[..., k].astype(float)
        spawners, catch = one_replicate(draws, k, found.stocks, passage, observed, *chance, hypothesis)
        np.testing.assert_allclose(found.spawners[..., k], spawners, rtol=1e-4)
        np.testing.assert_allclose(found.mean_harvest[:, k], catch, rtol=1e-4)


@pytest.mark.parametrize("hypothesis", ["persistent", "hydro", "hatchery", "linear"])
def test_unchanged_passage_and_releases_leave_mortality_unchanged(project, hypotheses, hypothesis):
    restated = Action(passage=Passage(direct_survival={"times": 1}), releases={"times": 1})
    rule = {**hypotheses, "linear": Hatchery(form="linear")}[hypothesis]
    projection = project(actions={"as now": Action(), "restated": restated}, hypotheses={"it": rule})
    for model in projection.models:
        for action in projection.actions:
            assert not projection.paths(action, "it", model=model).mortality_change.any()


@pytest.mark.parametrize("survival", [1.0, 0.7])
def test_spawners_settle_at_the_ricker_equilibrium(exact, survival):
    adults = Adults(mainstem_harvest=0.1, upstream_survival=survival, tributary_harvest=0.05)
    found = exact(years=300, adults=adults, recruits_expanded=True).paths("it", "it")
    settled = (2.0 - 1.0 + 0.1 + math.log(0.9 * survival * 0.95)) / 0.001
    np.testing.assert_allclose(found.spawners[-1], settled, rtol=1e-5)


def test_adult_loss_already_in_the_recruits_is_not_counted_twice(exact):
    design = {"years": 300, "adults": Adults(upstream_survival=0.7), "recruits_expanded": False}
    as_now = exact(**design).paths("it", "it")
    improved = exact(Action(adults=Adults(upstream_survival=0.84)), **design).paths("it", "it")
    np.testing.assert_allclose(as_now.spawners[-1], 1100, rtol=1e-5)
    np.testing.assert_allclose(improved.spawners[-1], 1100 + 1000 * math.log(1.2), rtol=1e-5)


def test_known_recruits_of_the_broods_at_sea_are_used(exact):
    found = exact(recruits=np.arange(10) * 100.0, years=5).paths("it", "it")
    np.testing.assert_allclose(found.spawners[0], 0.4 * 500 + 0.5 * 600 + 0.1 * 700, rtol=1e-6)


def test_an_action_reaches_smolts_and_adults_in_its_start_year(exact):
    action = Action(start_year=2000, passage=Passage(direct_survival=0.4), adults=Adults(mainstem_harvest=0.5))
    acted, usual = exact(action).paths("it", "it"), exact().paths("it", "it")
    np.testing.assert_allclose(acted.mortality_change[:, 0, 0], (acted.brood_years >= 1998) * math.log(2), 1e-6)
    assert acted.years[(acted.spawners != usual.spawners).any(axis=(1, 2))][0] == 2000
    delayed = exact(action.model_copy(update={"start_year": None, "delay": 9})).paths("it", "it")
    np.testing.assert_array_equal(delayed.spawners, acted.spawners)


def test_the_interim_action_holds_until_the_start(exact):
    actions = {
        "first": Action(passage=Passage(direct_survival=0.4)),
        "then": Action(start_year=2000, interim="first", passage=Passage(transported=0)),
    }
    found = exact(actions).paths("then", "it")
    expected = np.select([found.brood_years >= 1998, found.brood_years >= 1989], np.log([0.75, 2]))
    np.testing.assert_allclose(found.mortality_change[:, 0, 0], expected, rtol=1e-6)


def test_a_release_schedule_lands_on_the_broods_that_migrate_with_it(exact):
    found = exact(Action(releases={1992: 30, 1993: 10, 2000: 0}), Hatchery(slope=0.01)).paths("it", "it")
    expected = np.select([found.brood_years == 1990, found.brood_years >= 1998], [0.2, -0.1])
    np.testing.assert_allclose(found.mortality_change[:, 0, 0], expected, rtol=1e-6)


def test_hydro_floors_lambda_and_counts_how_often(exact):
    # lambda is exp(-1) / 0.6 = 0.61, and more than tripling in-river mortality would take it below 0.
    projection = exact(Action(start_year=2043, passage=Passage(inriver_survival=0.01)), Hydro(floor=0.5))
    change = projection.paths("it", "it").mortality_change
    np.testing.assert_allclose(change[-1], math.log(math.exp(-1) / 0.6 / 0.5), rtol=1e-5)
    assert projection.run().floored()["share_floored"].item() == pytest.approx(50 / 105)


def test_regime_shift_turns_the_step_off_in_good_phases_only(project, alpha):
    found = project(models=[alpha], hypotheses={"it": RegimeShift(good_from=2010, phase_years=10)}).paths(
        "as now", "it"
    )
    step = alpha.fit.draws(80, seed=Stream.POSTERIOR.seed(1), positive_b=True).coefficients["step"]
    good = np.isin(found.brood_years // 10, [199, 201, 203])
    np.testing.assert_allclose(found.mortality_change[:, 0], -np.outer(good, step), rtol=1e-6)


def test_the_hatchery_slope_is_drawn_around_the_true_effect(project):
    from lifecycle import simulate_basin

    basin = simulate_basin(seed=3, hatchery_effect=0.1, years=(1800, 1990), upriver=3)
    model = Model(fit_delta(basin.broods, mu_from=basin.mu_from), basin.passage)
    actions = {"none": Action(releases=0), "million": Action(releases=1e6)}
    projection = project(models=[model], actions=actions, hypotheses={"it": Hatchery(detrend=False)}, replicates=500)
    none, million = (projection.paths(action, "it").mortality_change[-1, 0] for action in actions)
    slope = million - none
    assert 0.005 < slope.std() < 0.03
    assert abs(slope.mean() - 0.1) < 3 * slope.std()


def test_an_alpha_fit_without_releases_gets_the_same_joint_b4(project, alpha):
    without = Model(alpha.fit.refit(releases=False))
    found, expected = (project(models=[model]).paths("half", "hatchery") for model in (without, alpha))
    np.testing.assert_allclose(found.spawners, expected.spawners, rtol=1e-4)


def test_a_trend_in_mortality_does_not_become_a_hatchery_effect(project, alpha):
    data = alpha.fit.data
    fading = data.assign(recruits=data["recruits"] * np.exp(-0.05 * (data["brood_year"] - 1952)))

    def benefit(broods, detrend):
        projection = project(models=[Model(alpha.fit.refit(broods))], hypotheses={"it": Hatchery(detrend=detrend)})
        return -projection.paths("half", "it").mortality_change[-1].mean()

    assert benefit(fading, True) == pytest.approx(benefit(data, True), abs=1e-3)
    assert benefit(fading, False) > benefit(data, False) + 0.2


def test_a_fit_by_periods_gives_no_hatchery_slope_and_says_what_it_loses(project, basin):
    model = Model(fit_delta(basin.broods, mu_periods=[(1970, 1984), (1985, 1990)]), basin.passage)
    with pytest.raises(InputError, match="mu_periods"):
        project(models=[model]).run()
    assert "partly lost" in " ".join(project(models=[model], hypotheses={"it": Persistent()}).caveats())
    early = hindcast(model, 1984, ages={3: 0.1, 4: 0.5, 5: 0.4}, design=Design(replicates=80))
    assert early.fitted_years[-1] == 1979


def test_blocks_follow_the_calendar_and_favour_no_year():
    years = np.array([1970, 1971, 1972, 1980, 1981])
    drawn = years[draw_years(years, 3, (6, 20_000), np.random.default_rng(1))]
    following = {1970: 1971, 1971: 1972, 1972: 1970, 1980: 1981, 1981: 1980}
    joined = np.vectorize(following.get)(drawn[:-1]) == drawn[1:]
    assert (joined[:3].sum(axis=0) >= 2).all()
    np.testing.assert_allclose(joined.mean(axis=1), 2 / 3 + 1 / 3 / 5, atol=0.012)
    assert abs(np.corrcoef(drawn[1], drawn[4])[0, 1]) < 0.03
    np.testing.assert_allclose([(drawn[2] == year).mean() for year in years], 0.2, atol=0.012)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", [{"spawners": 0.0}, {"a": -30.0}, {"a": 0.5, "depensation": Depensation(below=500)}])
def test_extinct_paths_without_harvest_are_finite_and_count_as_extinct(exact, case):
    outcomes = exact(sigma=0.3, standards=Standards(survival=100, recovery=200, kth_best=1), **case).run()
    for table in (outcomes.scenarios(), outcomes.spawners()):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    values = outcomes.summary().query("stock == 'Creek'").set_index("metric")["estimate"]
    assert values["quasi_extinction_consecutive"] == values["quasi_extinction_mean"] == 1
    assert values["recovery_48"] == values["mean_harvest"] == values["median_harvest"] == 0
    assert outcomes.spawners()["q95"].iloc[-1] == 0


def test_row_order_does_not_matter(basin, delta, project):
    broods, passage = (table.sample(frac=1, random_state=1) for table in (basin.broods, basin.passage))
    shuffled = Model(fit_delta(broods, mu_from=basin.mu_from), passage)
    assert project(models=[shuffled]).run().scenarios().equals(project(models=[delta]).run().scenarios())


def test_units_of_fish_and_releases_rescale_the_paths(basin, delta, project):
    draws = delta.fit.draws(80, seed=1, positive_b=True)
    thousands = basin.broods.assign(spawners=basin.broods["spawners"] / 1000, recruits=basin.broods["recruits"] / 1000)
    scaled = Model(replace(draws, b=draws.b * 1000), basin.passage.assign(releases=basin.passage["releases"] / 1e6))
    fish = project(models=[Model(draws, basin.passage)], broods=basin.broods).paths("half", "hatchery")
    other = project(models=[scaled], broods=thousands).paths("half", "hatchery")
    np.testing.assert_allclose(other.spawners * 1000, fish.spawners, rtol=1e-3)


def test_a_scenario_does_not_depend_on_the_rest_of_the_grid(project, alpha, hypotheses):
    whole = (
        project()
        .run()
        .scenarios()
        .query("life_cycle_model == 'Alpha' and hypothesis == 'regime' and action == 'as now'")
    )
    alone = project(models=[alpha], actions={"as now": Action()}, hypotheses={"regime": hypotheses["regime"]}).run()
    assert alone.scenarios().equals(whole.reset_index(drop=True))


def test_d_is_changed_in_past_and_future_alike(exact):
    projection = exact({"as now": Action(), "no barges": Action(passage=Passage(transported=0))}).with_d(0.2)
    assert not projection.paths("as now", "it").mortality_change.any()
    np.testing.assert_allclose(projection.paths("no barges", "it").mortality_change[-1], math.log(0.6), rtol=1e-6)


def test_a_hindcast_takes_off_the_upstream_loss_that_recruits_were_expanded_for(basin):
    def median(survival):
        returns = basin.returns.assign(upstream_survival=survival)
        model = Model(fit_delta(reconstruct_broods(returns), mu_from=1970), basin.passage)
        early = hindcast(model, 1984, ages={3: 0.1, 4: 0.5, 5: 0.4}, design=Design(replicates=80), returns=returns)
        return early.table().query("quantity == 'spawners'")["q50"]

    np.testing.assert_allclose(median(0.5), median(1.0), rtol=1e-3)


def test_baseline_years_do_not_dilute_the_hatchery_slope(project, delta):
    spans = {"all": Hatchery(years=(1952, 1990)), "estimated": Hatchery(years=(1970, 1990))}
    grid = project(models=[delta], hypotheses=spans)
    np.testing.assert_array_equal(*(grid.paths("half", name).mortality_change for name in spans))
