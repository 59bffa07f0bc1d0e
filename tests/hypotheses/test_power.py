import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.power import TTestPower

import lifecycle as lc
from lifecycle import hypotheses as h

XY = ("releases", "crisp_total")


@pytest.fixture(scope="module")
def white():
    x, y = np.random.default_rng(1).standard_normal((2, 150))
    return pd.DataFrame({"year": range(1850, 2000), "x": 10 + x, "y": y})


@pytest.mark.parametrize("errors", ["chelton", "ar1"])
def test_on_white_noise_the_detectable_slope_is_that_of_the_t_test(white, errors):
    expected = TTestPower().solve_power(nobs=150, alpha=0.05, power=0.8) * np.sqrt(150) * lc.regress(white, "x", "y").se
    assert h.detectable_effect(white, "x", "y", seed=1, errors=errors).needed == pytest.approx(expected, rel=0.1)


def test_the_detectable_slope_follows_the_units(memo):
    millions = h.detectable_effect(memo, *XY, seed=1).needed
    assert h.detectable_effect(memo.assign(releases=memo.releases * 1e6), *XY, seed=1).needed == pytest.approx(
        millions / 1e6
    )


def test_bolder_plans_need_fewer_years(memo):
    def needed(**plan):
        return h.years_needed(memo, *XY, seed=1, runs=400, horizon=30, **{"slope": 0.03, **plan}).needed

    assert needed(schedule="on-off", cut=1) < needed(schedule="on-off", cut=0.5)
    assert needed(slope=0.5) == needed(slope=-0.5) == 0
    assert needed(slope=0.001) is None


def test_without_an_effect_a_plan_finds_one_by_chance_alone(memo):
    curve = h.years_needed(memo, *XY, slope=1e-9, seed=1, schedule="on-off", horizon=10, runs=2000).curve
    assert curve["power"].between(0.01, 0.045).all()  # one tail of 5%


def test_slope_draws_keep_the_two_uncertainties_apart(memo):
    line = lc.regress(memo, *XY, detrend=True)
    exact = np.tile(memo.crisp_total, (40_000, 1))
    known = h.slope_draws(exact, memo.releases, memo.brood_year, seed=1).summary().set_index("uncertainty")
    assert list(known.loc["parameter", ["lower", "upper"]]) == pytest.approx([line.slope] * 2)
    assert list(known.loc["total", ["lower", "upper"]]) == pytest.approx([line.lower, line.upper], abs=0.002)
    assert known.loc["total", "n_effective"] == pytest.approx(line.n_effective)

    noisy = h.slope_draws(
        exact + np.random.default_rng(1).normal(0, 0.2, exact.shape), memo.releases, memo.brood_year, seed=1
    )
    spread = np.linalg.norm(memo.releases - np.polyval(np.polyfit(memo.brood_year, memo.releases, 1), memo.brood_year))
    assert noisy.parameter.std() == pytest.approx(0.2 / spread, rel=0.02)
    assert noisy.total.var() == pytest.approx(noisy.parameter.var() + noisy.sampling.var(), rel=0.03)


def test_a_plan_starts_from_the_power_that_the_covariates_leave(white):
    table = white.assign(twin=white.x + np.random.default_rng(2).normal(0, 0.4, len(white)))
    options = {"seed": 1, "covariates": ["twin"]}
    slope = h.detectable_effect(table, "x", "y", errors="ar1", **options).needed
    now = h.years_needed(table, "x", "y", slope=slope, horizon=1, **options).curve["power"][0]
    assert now == pytest.approx(0.8, abs=0.05)
