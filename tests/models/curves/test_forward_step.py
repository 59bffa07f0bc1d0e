"""The forward step, and curves from outside the package."""

import os
from functools import partial

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError
from lifecycle.models.curves import fit_curve, reference_points, register_curve
from lifecycle.models.curves.forms import BUILT_IN, CURVES
from lifecycle.models.curves.forms.registration import disagreements
from lifecycle.models.curves.step import add_returns, brood_recruits
from lifecycle.support import workers

SPAWNERS = np.array([0, 50, 500, 2000], np.float32)
BY_HAND = {
    "ricker": 4 * SPAWNERS * np.exp(-SPAWNERS / 500),
    "beverton-holt": [0, 200 / 1.1, 1000, 1600],
    "hockey-stick": [0, 200, 2000, 2000],
    "density-independent": [0, 200, 2000, 8000],
}


def step(curve, **options):
    return brood_recruits(CURVES[curve], SPAWNERS, np.log(np.float32(4)), np.float32(0.002), **options)


@pytest.mark.parametrize("curve", BUILT_IN)
def test_the_step_follows_each_curve_and_keeps_single_precision(curve):
    assert step(curve) == pytest.approx(BY_HAND[curve], rel=1e-6)
    held = step(curve, flat_beyond_peak=True, depensation=(np.float32(100), 2.0))
    assert held.dtype == np.float32
    assert held == pytest.approx(np.maximum.accumulate(BY_HAND[curve]) * [0, 0.25, 1, 1], rel=1e-6)


def test_a_brood_returns_at_its_ages_within_the_table():
    returns = np.zeros((3, 2))
    for brood, fish in {-3: [1, 2], -2: [3, 4], 0: [5, 6]}.items():
        add_returns(returns, brood, np.array([2, 3]), np.array(fish))
    assert returns.tolist() == [[3, 2], [0, 4], [5, 0]]


@pytest.mark.parametrize("name", [name for name, curve in BUILT_IN.items() if curve.capacity])
def test_the_parts_of_a_built_in_curve_agree(name):
    assert disagreements(BUILT_IN[name]) == []


def test_a_registered_curve_is_fitted_and_stepped_as_itself(squared_curve):
    register_curve(squared_curve())
    spawners = np.linspace(50, 3000, 30)
    recruits = 9 * spawners / (1 + 0.002 * spawners) ** 2 * np.exp(1e-4 * np.cos(np.arange(30) * 3))
    fit = fit_curve(
        pd.DataFrame({"brood_year": range(1980, 2010), "spawners": spawners, "recruits": recruits}), "squared"
    )
    assert (fit.alpha, fit.beta) == pytest.approx((9, 0.002), rel=1e-3)
    assert reference_points("squared", 9, 0.002)["replacement"] == pytest.approx(1000)
    assert step("squared", flat_beyond_peak=True) == pytest.approx([0, 200 / 1.21, 500, 500], rel=1e-6)


def test_a_registered_curve_reaches_another_process(squared_curve):
    def replacement(name):
        return os.getpid(), reference_points(name, 9, 0.002)["replacement"]

    register_curve(squared_curve())
    with workers.pool(2) as pool:
        (process, found), _ = pool.submit(partial(replacement, "squared")).outcome.result(timeout=120)
    assert process != os.getpid()
    assert found == pytest.approx(1000)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"peak": 1.0}, "`peak` is not"),
        ({"crowding": lambda self, pressure, xp: pressure}, "`crowding` is not"),
        ({"loss": lambda self, p, qs: (qs, 0.0, 1.0)}, "`loss` is not"),
        ({"loss": lambda self, p, qs: (2 * np.log1p(qs), 0.0, 1 / (1 + qs))}, "derivatives"),
        ({"points": lambda self, *values: CURVES["ricker"].points(*values)}, "replacement in `points`"),
        ({"points": lambda self, *values: {}}, "lacks s_msy"),
        ({"recruits": lambda self, alpha, beta, s: alpha * s / (1 + s / beta) ** 2}, "function of beta S"),
        ({"label": ""}, "needs a value for label"),
        ({"name": "ricker"}, "built-in"),
    ],
)
def test_a_curve_that_contradicts_itself_is_refused(squared_curve, slip, message):
    with pytest.raises(InputError, match=message):
        register_curve(type("Slipped", (squared_curve,), slip)())
    assert CURVES == BUILT_IN


def test_a_name_keeps_its_curve(squared_curve):
    register_curve(squared_curve())
    register_curve(squared_curve())
    with pytest.raises(InputError, match="Another curve is registered as 'squared'"):
        register_curve(type("Other", (type(CURVES["ricker"]),), {"name": "squared"})())
