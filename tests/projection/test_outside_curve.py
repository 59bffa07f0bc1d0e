"""A curve from outside the package, R = alpha S / (1 + beta S)^2, is projected as itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from lifecycle import Checkpoints, InputError
from lifecycle.models.curves import fit_curve, register_curve
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.fingerprint import fingerprint
from lifecycle.projection import Action, Design, Model, Projection, stress_test

ALPHA = 9.0
BETA = 0.002
AGES = {4: 0.6, 5: 0.4}


def recruits(spawners):
    return ALPHA * spawners / (1 + BETA * spawners) ** 2


def equilibrium(harvest_rate):
    return (np.sqrt(ALPHA * (1 - harvest_rate)) - 1) / BETA


def fitted(sd):
    rng = np.random.default_rng(1)
    spawners = rng.uniform(50, 2500, 40)
    table = pd.DataFrame({"stock": "Creek", "brood_year": range(1970, 2010), "spawners": spawners})
    return fit_curve(table.assign(recruits=recruits(spawners) * rng.lognormal(0, sd, 40)), "squared")


def project(fit, rates, **design):
    actions = {f"{rate}": Action(adults={"mainstem_harvest": rate}) for rate in rates}
    return Projection([Model(fit)], actions, ages=AGES, design=Design(**{"replicates": 4, "years": 200} | design))


@pytest.fixture
def fit(squared_curve):
    register_curve(squared_curve())
    return fitted(sd=1e-6)


@pytest.mark.parametrize("workers", [1, 2])
def test_its_fit_reference_points_and_projection_agree(fit, workers):
    s_msy = minimize_scalar(lambda spawners: spawners - recruits(spawners), bounds=(0, 1000)).x
    u_msy = 1 - s_msy / recruits(s_msy)
    found = pd.concat([fit.coef(), fit.reference_points(draws=200)["estimate"]])
    expected = {"alpha": ALPHA, "beta": BETA, "s_msy": s_msy, "u_msy": u_msy, "replacement": equilibrium(0)}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)

    outcomes = project(fit, [0, 0.3, float(found["u_msy"])]).run(workers=workers)
    settled = outcomes.spawners().query("stock == 'Creek' and year == year.max()")["q50"]
    assert settled.tolist() == pytest.approx([1000, equilibrium(0.3), s_msy], rel=1e-4)


def test_it_can_be_held_at_its_peak_as_a_stress_test_does(fit):
    held = project(fit, [0], flat_beyond_peak=True).paths("0", "persistent")
    assert held.spawners[-1] == pytest.approx(ALPHA / (4 * BETA), rel=1e-4)
    checks = stress_test(project(fit, [0], years=10)).checks()["check"]
    assert "recruits held flat beyond the Squared peak" in set(checks)


def test_a_basin_fit_is_projected_by_it(squared_curve, made_up_basin):
    register_curve(squared_curve())
    _, basin = made_up_basin({"upriver": 2, "downriver": 2}, spread=0.0)
    basin = replace(basin, model=basin.model.model_copy(update={"curve": "squared"}))
    projection = Projection([Model(basin)], {"it": Action()}, design=Design(replicates=4, years=10))
    recruitment = projection._prepared.bases[0].recruitment
    rows = basin.data.stocks.get_indexer(projection.stocks)
    alpha = np.exp(basin.paths.ln_alpha[0, rows])[:, None]
    capacity = np.exp(basin.paths.ln_capacity[0, rows])[:, None]
    spawners = np.array([10.0, 300, 2000, 9000])
    expected = alpha * spawners / (1 + alpha * spawners / (4 * capacity)) ** 2
    assert recruitment.recruits(spawners, np.log(alpha)) == pytest.approx(expected, rel=1e-5)


def test_a_curve_that_is_not_known_is_refused_by_name(fit):
    del CURVES["squared"]
    with pytest.raises(InputError, match="the curve 'squared', which is not known here"):
        Model(fit)


def test_a_checkpoint_is_not_taken_for_another_curve_of_the_same_name(fit, squared_curve, tmp_path):
    class Cubed(squared_curve):
        def recruits(self, alpha, beta, spawners):
            return alpha * spawners / (1 + beta * spawners) ** 3

    assert fingerprint(squared_curve()) == fingerprint(squared_curve()) != fingerprint(Cubed())
    for curve, files in ((squared_curve(), 1), (squared_curve(), 1), (Cubed(), 2)):
        CURVES["squared"] = curve
        project(fit, [0], years=10).run(checkpoints=Checkpoints(tmp_path))
        assert len(list(tmp_path.iterdir())) == files
