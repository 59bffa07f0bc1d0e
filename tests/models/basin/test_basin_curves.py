"""Which curves the Bayesian models take. `test_basin_density` holds a registered curve's density to its equation."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.predictive import simulate
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.curves import Curve, register_curve
from lifecycle.models.ipm import simulate_stock
from lifecycle.study.settings.basin import BasinSettings
from lifecycle.support.problems import validated

CALM = dict.fromkeys(["sigma_year", "sigma_mu", "sigma_process", "sigma_observation", "harvest_rate", "missing"], 0.0)
CALM |= {"sd_ln_alpha": 0.0, "sd_ln_capacity": 0.0, "mu_level": 0.0, "hatchery_stocks": 0, "years": 60}
ALPHA, CAPACITY = np.exp(1.8), np.exp(7.5)


@pytest.mark.parametrize(
    ("curve", "replacement"),
    [
        ("beverton-holt", CAPACITY * (1 - 1 / ALPHA)),
        ("ricker", np.e * CAPACITY * np.log(ALPHA) / ALPHA),
        ("squared", 4 * CAPACITY * (np.sqrt(ALPHA) - 1) / ALPHA),
    ],
)
def test_simulated_stocks_and_predictive_histories_settle_where_their_curve_does(squared_curve, curve, replacement):
    register_curve(squared_curve())
    basin, model = simulate_returns(CALM | {"curve": curve}), BasinModel(curve=curve)
    histories = simulate(
        basin.paths, prepare(basin.returns, basin.covariates, None, model), model, np.random.default_rng(1)
    )
    assert basin.returns["spawners"].mean() == pytest.approx(replacement, rel=0.02)
    assert histories.counts.mean() == pytest.approx(replacement, rel=0.02)


@pytest.mark.parametrize("curve", ["hockey-stick", "density-independent", "squared"])
def test_a_curve_without_crowding_is_refused_by_name(squared_curve, curve):
    register_curve(type("Plain", (squared_curve,), {"crowding": Curve.crowding})())
    with pytest.raises(lc.InputError, match=f"cannot fit the curve '{curve}'"):
        lc.fit_basin(simulate_returns().returns, curve=curve)


def test_a_mistyped_curve_is_told_the_choices(squared_curve):
    register_curve(squared_curve())
    with pytest.raises(lc.InputError, match=r"squard.*beverton-holt.*ricker.*squared"):
        simulate_returns({"curve": "squard"})


def test_the_one_stock_model_and_a_study_refuse_a_registered_curve_by_name(squared_curve):
    register_curve(squared_curve())
    stock = simulate_stock()
    with pytest.raises(lc.InputError, match="squared"):
        lc.fit_ipm(stock.escapement, stock.catch, stock.ages, curve="squared")
    with pytest.raises(lc.InputError, match="squared"):
        validated(BasinSettings, {"curve": "squared"})
