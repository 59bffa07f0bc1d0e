import numpy as np
import pytest
from pytest import approx

from lifecycle.errors import InputError
from lifecycle.models.curves import reference_points, yield_profiles
from lifecycle.models.curves.reference import expected_recruits, summarise_reference_points


def test_known_answers():
    points = reference_points("ricker", 3, 0.01)
    assert [points[k] for k in ("s_msy", "u_msy", "s_gen")] == approx([46.78265, 0.4678265, 18.82417], rel=1e-6)
    assert points["s_msy_hilborn"] == approx(100 * np.log(3) * (0.5 - 0.07 * np.log(3)))


@pytest.mark.parametrize("curve", ["ricker", "beverton-holt"])
@pytest.mark.parametrize("alpha", [1.05, 3, 90])
def test_points_meet_their_definitions(curve, alpha):
    points = reference_points(curve, alpha, 0.002)
    s = np.linspace(0, points["replacement"], 200_001)
    surplus = expected_recruits(curve, alpha, 0.002, s) - s
    assert points["s_msy"] == approx(s[surplus.argmax()], rel=1e-4)
    assert points["msy"] == approx(surplus.max())
    assert points["u_msy"] == approx(points["msy"] / (points["msy"] + points["s_msy"]))
    assert surplus[-1] == approx(0, abs=1e-6)
    assert expected_recruits(curve, alpha, 0.002, points["s_gen"]) == approx(points["s_msy"])
    assert points["s_gen"] < points["s_msy"]
    assert expected_recruits(curve, alpha, 0.002, points.get("s_max", 1e12)) == approx(points["max_recruits"])


@pytest.mark.filterwarnings("error")
def test_undefined_draws_are_a_share():
    alpha, beta = [3, 3, 1, 0.5, np.inf], [0.01, -0.01, 0.01, 0.01, np.inf]
    table = summarise_reference_points("ricker", alpha, beta).set_index("quantity")
    assert table.loc["s_msy", ["median", "undefined_share"]].tolist() == approx([46.78265, 0.8])
    assert table.loc["s_max", "undefined_share"] == approx(0.4)


def test_profiles_count_draws():
    # MSY is at 100 and at 200 spawners; the third draw has none.
    table = yield_profiles("beverton-holt", [4, 4, 0.5], [0.01, 0.005, 0.01], [10, 100, 200, 900], shares=[0.9])
    assert table["optimal_yield"].tolist() == [0, 0.5, 0.5, 0]
    assert table["overfishing"].tolist() == [1, 0.5, 0, 0]
    assert table["undefined_share"].iloc[0] == approx(1 / 3)
    assert yield_profiles("ricker", [0.5], [0.01]).empty


def test_refusals():
    with pytest.raises(InputError, match="Did you mean 'ricker'"):
        reference_points("riker", 3, 0.01)
    with pytest.raises(InputError, match="between 0 and 1"):
        yield_profiles("ricker", 3, 0.01, shares=[90])
