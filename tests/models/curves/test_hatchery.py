"""Counts to recruits, and recovery of known hatchery effects from simulated data."""

import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from lifecycle.errors import InputError
from lifecycle.models.curves import (
    broods_from_counts,
    candidate_set,
    compare_curves,
    fit_curve,
    hatchery_periods,
    input_error,
    river_mouth_broods,
)
from lifecycle.models.curves.hatchery import curves_by_period
from lifecycle.models.curves.monte_carlo import dirichlet_precision, simulate_recruits

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
COVARIATES = ["hatchery_spawners", "winter_flow"]


@pytest.fixture(scope="module")
def simulation(root):
    return runpy.run_path(str(root / "analyses/clackamas_style/simulate.py"))


def smolt_broods(data):
    spawners = data["spawners"].merge(data["environment"], on="year")
    return broods_from_counts(spawners, data["smolts"], relative_success=0.28)


def test_counts_by_hand():
    spawners = pd.DataFrame({"year": [1990, 1991, 1992], "spawners": 100, "hatchery_spawners": [0, 400, 0]})
    counts = pd.DataFrame({"year": [1992, 1993, 1994], "count": [720, 1440, 360], "age_2": 3, "age_3": 1})
    counts = counts.assign(harvest_sea=0.2, harvest_river=0.1)
    broods = broods_from_counts(spawners, counts, relative_success=0.25)
    assert broods["recruits"].tolist() == approx([750 + 500, (1500 + 125) / 2, np.nan], nan_ok=True)
    counts.loc[0, "harvest_sea"] = np.nan
    assert np.isnan(broods_from_counts(spawners, counts)["recruits"][0])


def test_river_mouth_uses_the_rates_of_the_year_before_spawning():
    counts = pd.DataFrame(
        {"year": range(1960, 1968), "count": 1000.0, "tributary_catch": 100, "age_4": 0.25, "age_5": 0.75}
    )
    counts["upstream_survival"], counts["harvest_sea"] = 0.8, [0, 0, 0, 0, 0.5, 0.75, 0, 0]
    broods = river_mouth_broods(counts.sample(frac=1, random_state=1))
    assert broods["spawners"].tolist() == [900] * 8
    assert broods["recruits"][:3].tolist() == approx(
        [250 / 0.4 + 750 / 0.2, 250 / 0.2 + 750 / 0.8, np.nan], nan_ok=True
    )
    with pytest.raises(InputError, match="exceeds count in 1960-1967"):
        river_mouth_broods(counts.assign(tributary_catch=2000))


def test_hatchery_periods():
    labels = hatchery_periods(pd.Series([10, 80, 90, 0]), pd.Series([90, 20, 10, 0]), 0.2)
    assert labels[:3].tolist() == ["high", "high", "low"] and pd.isna(labels[3])


@pytest.mark.parametrize(("model", "b", "shift"), [("ricker", 0.001, -0.0002), ("beverton-holt", 40_000, -6_000)])
def test_period_fits_recover_the_papers_equations(model, b, shift):
    s, k = np.tile(np.linspace(100, 4000, 10), 2), np.repeat([2, 1], 10)
    bend = np.exp(-(b + shift * k) * s) if model == "ricker" else 1 / (1 + 130 * s / (b + shift * k))
    table = pd.DataFrame({"spawners": s, "recruits": 130 * s * bend * np.exp(-0.5 * k)})
    table["period"] = hatchery_periods(table["spawners"], table["spawners"] * (k - 1), 0.3)
    found = fit_curve(table, model, errors="additive", periods="period").coef()
    assert found["productivity_effect[high]"] == approx(-0.5)
    for period, row in curves_by_period(model, 130, b, -0.5, shift).drop(columns="capacity").iterrows():
        assert [found[f"{term}[{period}]"] for term in row.index] == approx(row.tolist())


def test_known_effects_are_recovered(simulation):
    truth, rows = simulation["TRUTH"], []
    candidates = candidate_set("ricker", errors="additive", covariates=[*COVARIATES, "pdo"])
    for seed in range(20):
        fits = compare_curves(smolt_broods(simulation["simulate"](seed)), candidates)
        alpha = fits.productivity([dict.fromkeys(COVARIATES, 0)], within=2)["alpha"][0]
        rows.append(fits.average(within=2).set_index("term").assign(alpha=alpha))
    for name in COVARIATES:
        found = pd.DataFrame([table.loc[name] for table in rows])
        assert found["estimate"].mean() == approx(truth[name], rel=0.1)
        assert ((found["lower"] <= truth[name]) & (truth[name] <= found["upper"])).sum() >= 16
    assert np.mean([table["alpha"].iloc[0] for table in rows]) == approx(truth["alpha"], rel=0.05)


def test_the_bundled_counts_come_from_the_script(simulation, root):
    for name, table in simulation["simulate"]().items():
        saved = pd.read_csv(root / f"analyses/clackamas_style/simulated_{name}.csv")
        pd.testing.assert_frame_equal(saved, table.reset_index(drop=True), check_dtype=False)


def test_dirichlet_precision_is_recovered():
    assert dirichlet_precision(np.random.default_rng(1).dirichlet([20, 15, 5], 5_000)) == approx(40, rel=0.05)
    with pytest.raises(InputError, match="age_precision"):
        dirichlet_precision(np.full((9, 2), 0.5))


def test_simulated_recruits_have_the_right_moments():
    rng, years = np.random.default_rng(1), pd.Index([1992, 1993])
    aged = pd.DataFrame({"count": [1000.0, 500], "age_2": 0.7, "age_3": 0.3, "age_4": np.nan}, index=years)
    drawn = simulate_recruits(aged, np.array([1990]), 49, 20_000, rng)
    assert drawn.mean() == approx(850, rel=0.005)
    assert drawn.var() == approx((1000**2 + 500**2) * 0.21 / 50, rel=0.04)
    # Catches in sequence add up to one binomial catch at the combined rate.
    fished = pd.DataFrame({"count": 400.0, "age_2": 1, "harvest_a": 0.5, "harvest_b": 0.2}, index=years)
    drawn = simulate_recruits(fished, np.array([1990]), None, 20_000, rng)
    assert drawn.mean() == approx(1000, rel=0.001)
    assert drawn.var() == approx(1000 * 0.6 * 0.4, rel=0.04)


def test_input_error(simulation):
    data = simulation["simulate"](1)
    broods = smolt_broods(data)
    fit = fit_curve(broods, errors="additive", covariates=COVARIATES)

    def effect(**options):
        table = input_error(fit, broods, data["smolts"], relative_success=0.28, **options)
        return table.set_index("term").loc["hatchery_spawners"]

    exact, unsure = effect(age_precision=1e12), effect(age_precision=1e12, relative_success_sd=0.087)
    assert [exact["lower"], exact["upper"]] == approx([exact["estimate"]] * 2, rel=1e-4)
    # With ages certain, the limits are the fits at the limits of relative success.
    edge = broods_from_counts(broods, data["smolts"], relative_success=0.28 + 1.96 * 0.087)
    refit = fit_curve(edge, errors="additive", covariates=COVARIATES)
    assert unsure["lower"] == approx(refit.coef()["hatchery_spawners"], rel=0.03)
    assert effect(seed=2).equals(effect(seed=2)) and effect()["sd"] > 100 * exact["sd"]
    with pytest.raises(InputError, match="same relative_success"):
        input_error(fit, broods, data["smolts"])
