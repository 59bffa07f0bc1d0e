import numpy as np
import pytest
from pytest import approx

from lifecycle.errors import InputError
from lifecycle.models.curves import CurveSet, fit_curve, reference_points, yield_profiles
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
def test_draws_without_a_point_count_at_their_limits():
    # S_MSY is 100, 200, 400 and 800; then come two draws with no surplus, and a straight line.
    alpha, beta = [4, 4, 4, 4, 1, 0.5, 4], [0.01, 0.005, 0.0025, 0.00125, 0.01, 0.01, 0]
    table = summarise_reference_points("beverton-holt", alpha, beta).set_index("quantity")
    assert table.loc["s_msy", ["median", "lower", "upper", "undefined_share"]].tolist() == [
        200,
        0,
        np.inf,
        approx(3 / 7),
    ]
    assert table.loc["max_recruits", "undefined_share"] == approx(1 / 7)
    most = summarise_reference_points("ricker", [3, 3, 1, 0.5, np.inf], [0.01, -0.01, 0.01, 0.01, np.inf]).iloc[0]
    assert np.isnan(most["median"]) and most["undefined_share"] == approx(0.8) and "most draws" in most["note"]


@pytest.mark.filterwarnings("ignore:.*fewer recruits than spawners")
def test_a_fit_and_a_posterior_with_the_same_draws_agree(stock):
    table = stock(sigma=0.6)
    fit = fit_curve(table.assign(recruits=table["recruits"] * 0.25))
    draws, pooled = fit.draws(), CurveSet([fit]).reference_points()
    assert 0.1 < (draws["alpha"] <= 1).mean() < 0.5
    posterior = summarise_reference_points("ricker", draws["alpha"], draws["beta"]).set_index("quantity")
    assert posterior.iloc[:, :4].to_numpy() == approx(pooled.iloc[:, :4].to_numpy())
    every = np.nan_to_num(reference_points("ricker", draws["alpha"], draws["beta"])["s_msy"])
    assert posterior.loc["s_msy", "median"] == approx(np.median(every), rel=0.01)


def test_profiles_count_every_draw():
    # MSY is at 100 and at 200 spawners; then a draw with no surplus, a flat one, and a straight line.
    alpha, beta, most = [4, 4, 0.5, np.inf, 2], [0.01, 0.005, 0.01, np.inf, 0], [400, 800, 50, 500, np.nan]
    table = yield_profiles("beverton-holt", alpha, beta, [0, 10, 100, 200, 900], shares=[0.9], max_recruits=most)
    assert (5 * table["optimal_yield"]).tolist() == approx([0, 1, 1, 1, 0])
    assert (5 * table["overfishing"]).tolist() == approx([4, 3, 2, 1, 1])
    assert table["undefined_share"].iloc[0] == approx(3 / 5)
    assert table["median_yield"][2] == approx(np.median([100, 800 / 3 - 100, -75, 400, 100]))
    assert yield_profiles("ricker", [0.5], [0.01]).empty
    with pytest.raises(InputError, match="as max_recruits"):
        yield_profiles("beverton-holt", alpha, beta)


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
def test_flat_draws_keep_their_yield(snake):
    fit = fit_curve(snake, "beverton-holt", recruits="adult_returns", years=(1975, 1993))
    assert fit.yield_profiles([2000])["median_yield"][0] == approx(24_682, abs=1)


def test_refusals():
    with pytest.raises(InputError, match="Did you mean 'ricker'"):
        reference_points("riker", 3, 0.01)
    with pytest.raises(InputError, match="between 0 and 1"):
        yield_profiles("ricker", 3, 0.01, shares=[90])
