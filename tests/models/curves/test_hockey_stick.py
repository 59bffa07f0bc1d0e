import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

from lifecycle.cli.curve import curve
from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.curves import candidate_set, compare_curves, fit_curve, reference_points, systematic_strays

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning", "error::RuntimeWarning")
SPAWNERS = [100, 200, 300, 400, 500, 600]


def simulated(seed, n=16, sigma=0.5):
    """Alpha is 3 and the break is at 800 spawners."""
    rng = np.random.default_rng(seed)
    s, flow = rng.lognormal(6.7, 0.8, n).round(-1), rng.normal(size=n)
    r = 3 * np.minimum(s, 800) * np.exp(rng.normal(0, sigma, n))
    return pd.DataFrame({"year": 1980 + np.arange(n), "spawners": s, "recruits": r, "flow": flow})


def capped(s):
    """min(S, break) for a fine grid of breaks that includes every brood's spawners, as brood x break."""
    return np.minimum(s[:, None], np.union1d(np.geomspace(s.min() / 20, s.max() * 20, 20_000), s))


def least_squares(fit):
    return (fit.fitted()["residual"] ** 2).sum()


@pytest.mark.parametrize("seed", [*range(9), 12, 13])
def test_no_break_fits_better(seed):
    table = simulated(seed, n=10 + seed, sigma=0.3 + 0.3 * (seed % 3))
    s, r = table["spawners"].to_numpy(), table["recruits"].to_numpy()
    lines, x = capped(s), np.column_stack([np.ones(len(s)), table["flow"], table["year"] >= 1988])
    logs = np.log(r[:, None] / lines)
    brute = [
        ({}, len(s) * logs.var(axis=0)),
        ({"covariates": "flow", "periods": 1988}, np.linalg.lstsq(x, logs)[1]),
        ({"errors": "additive"}, r @ r - (r @ lines) ** 2 / (lines**2).sum(axis=0)),
    ]
    for options, squares in brute:
        ours = least_squares(fit_curve(table, "hockey-stick", **options))
        assert squares.min() * (1 - 1e-6) <= ours <= squares.min() * (1 + 1e-9)


def test_ar1_errors_against_a_search_over_break_and_rho():
    table = simulated(3)
    logs = np.log(table["recruits"].to_numpy()[:, None] / capped(table["spawners"].to_numpy())[:, ::5])
    best = -np.inf
    for rho in np.linspace(-0.95, 0.95, 191):
        white = np.eye(16) - rho * np.eye(16, k=-1)
        white[0, 0] = np.sqrt(1 - rho**2)
        y, one = white @ logs, white.sum(axis=1)
        rss = ((y**2).sum(axis=0) - (one @ y) ** 2 / (one @ one)).min()
        best = max(best, np.log(white[0, 0]) - 8 * (np.log(2 * np.pi * rss / 16) + 1))
    assert best - 1e-9 <= fit_curve(table, "hockey-stick", process="ar1").log_likelihood <= best + 0.01


def test_profile_limits_are_where_the_best_break_reaches_the_cutoff():
    table = simulated(1, n=25, sigma=0.3)
    fit, lines = fit_curve(table, "hockey-stick"), capped(table["spawners"].to_numpy())
    limit, r = least_squares(fit) * (1 + stats.f.ppf(0.95, 1, 23) / 23), table[["recruits"]].to_numpy()
    breaks = np.union1d(
        np.geomspace(table["spawners"].min() / 20, table["spawners"].max() * 20, 20_000), table["spawners"]
    )
    for term, per_line in (("alpha", 1), ("max_recruits", 1 / breaks)):
        for end in fit.confint().loc[term, ["lower", "upper"]]:
            assert (np.log(r / (end * per_line * lines)) ** 2).sum(axis=0).min() == approx(limit, rel=1e-5)


def test_each_refit_of_a_batch_finds_its_own_break():
    table = simulated(2)
    fit = fit_curve(table, "hockey-stick")
    recruits = table["recruits"].to_numpy() * np.random.default_rng(1).lognormal(0, 0.5, (20, 16))
    lines = capped(table["spawners"].to_numpy())
    brute = [16 * np.log(row[:, None] / lines).var(axis=0).min() for row in recruits]
    assert fit._estimate.refit(recruits).rss == approx(brute, rel=1e-6)
    assert systematic_strays(fit, [0.5])["s_msy_change"][0] == approx(1)


def test_an_exact_curve_and_its_reference_points():
    known = {"s_msy": 800, "u_msy": 2 / 3, "msy": 1600, "s_gen": 800 / 3, "s_max": 800}
    known |= {"replacement": 2400, "max_recruits": 2400}
    assert reference_points("hockey-stick", 3, 1 / 800) == approx(known)
    fit = fit_curve(simulated(1, sigma=0), "hockey-stick")
    assert fit.reference_points(draws=20)["estimate"].to_dict() == approx(known)
    assert fit.predict([0, 400, 5000]) == approx([0, 1200, 2400])
    barren = reference_points("hockey-stick", 0.9, 1 / 800)
    assert np.isnan(barren["s_msy"]) and barren["max_recruits"] == approx(720)


def test_a_break_below_the_data_is_not_identified():
    table = pd.DataFrame({"spawners": SPAWNERS, "recruits": [1100, 950, 1050, 900, 1000, 920]})
    with pytest.warns(LifecycleWarning, match="the break is at or below the fewest spawners"):
        fit = fit_curve(table, "hockey-stick")
    points = fit.reference_points(draws=100)["estimate"]
    assert np.isnan([fit.alpha, points["s_msy"]]).all() and fit.confint().loc["alpha", "upper"] == np.inf
    assert points["max_recruits"] == approx(stats.gmean(table["recruits"]))


def test_a_break_above_the_data_is_not_identified():
    table = pd.DataFrame({"spawners": SPAWNERS, "recruits": [150, 340, 540, 800, 1050, 1400]})
    with pytest.warns(LifecycleWarning, match="at or above the most spawners"):
        fit = fit_curve(table, "hockey-stick")
    assert fit.alpha == approx(stats.gmean(table["recruits"] / table["spawners"]))
    assert fit.reference_points(draws=100)["estimate"].isna().all()


def test_it_is_compared_on_request_and_has_one_break():
    table = simulated(1, n=40, sigma=0.05)
    assert len(compare_curves(table).fits) == 2
    assert compare_curves(table, candidate_set(["ricker", "beverton-holt", "hockey-stick"])).best.beta == approx(
        1 / 800, rel=0.05
    )
    with pytest.raises(InputError, match="fit each period's years apart"):
        fit_curve(table, "hockey-stick", periods=2000, period_effects="capacity")


def test_the_command_and_its_study(tmp_path):
    simulated(1, n=10, sigma=0.1).to_csv(tmp_path / "stock.csv", index=False)
    arguments = [str(tmp_path / "stock.csv"), "--model", "hockey-stick", "--json", "--out", str(tmp_path / "out")]
    found = json.loads(CliRunner().invoke(curve, arguments).stdout)
    assert found["s_msy"] == approx(1 / found["beta"]) == approx(800, rel=0.15)
    assert "R = α min(S, 1 / β)" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
