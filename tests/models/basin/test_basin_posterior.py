"""Each reported name gets its own draws, with several regions whose years differ."""

import numpy as np
import pytest

from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.posterior import states, terms
from lifecycle.models.basin.settings import BasinModel


def test_names_and_labels_match_their_draws():
    basin = simulate_returns({"upriver": 5, "missing": 0.0})
    returns = basin.returns.copy()
    returns.loc[returns["stock"].isin(["upriver 1", "upriver 2"]), "region"] = "north"
    data = prepare(returns.query("region != 'north' or year >= 1990"), basin.covariates, None, BasinModel())
    one_draw = {
        **dict.fromkeys(["mean_ln_alpha", "sd_ln_alpha", "sd_ln_capacity", "correlation", "sd_age"], 0.0),
        **dict.fromkeys(["sigma_process", "sigma_observation"], 0.0),
        **dict.fromkeys(["ln_alpha", "ln_capacity"], np.zeros(8)),
        "mean_ln_capacity": 9,
        "rho": [0.1, 0.2, 0.3],
        "sigma": [0.4, 0.5, 0.6],
        "mu_level": [1, 2],
        "effects": [1, 0],
        "mean_ages": np.log([[1, 2, 5]] * 8),
        "sigma_age": [0.7, 0.8],
        "delta": data.brood_years,
        "mu": [data.brood_years, -data.brood_years],
        "natural": np.tile(data.years, (8, 1)),
    }
    draws = {name: np.array([[value]], dtype=float) for name, value in one_draw.items()}
    expected = {
        "mean_ln_capacity": 9,
        "rho_year": 0.1,
        "sigma_year": 0.4,
        "rho_mu[north]": 0.2,
        "sigma_mu[upriver]": 0.6,
        "mu_level[upriver]": 2,
        "releases": 1 / basin.covariates["releases"].std(),
        "mean_age_4": 5 / 8,
        "sigma_age_4": 0.8,
    }
    named = terms(draws, BasinModel(), data)
    assert {name: named[name].item() for name in expected} == pytest.approx(expected)
    found = states(draws, data)
    mu, cells = found["mu"]
    assert cells[0] == ("north", 1990)
    assert mu.ravel().tolist() == [year if region == "north" else -year for region, year in cells]
    spawners, cells = found["natural_spawners"]
    assert spawners.ravel().tolist() == [year for _, year in cells]
