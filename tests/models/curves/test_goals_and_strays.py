import numpy as np
import pytest
from pytest import approx
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from lifecycle.errors import InputError
from lifecycle.models.curves import (
    before_after,
    escapement_goals,
    fit_curve,
    random_strays,
    reference_points,
    systematic_strays,
)

BEFORE = {"recruits": "smolts", "years": (1962, 1974)}


@pytest.fixture(scope="module")
def goals(snake):
    return escapement_goals(snake, [0.027, 0.036, 0.064, 0.2], max_capacity=500_000, **BEFORE)


def test_before_after_is_a_sequential_anova(stock):
    table = stock().assign(after=lambda t: t["year"] >= 1912)
    theirs = anova_lm(ols("I(spawners / recruits) ~ spawners * I(1 * after)", table).fit())
    ours = before_after(table, 1912).query("curve == 'beverton-holt'")
    assert ours[["sum_of_squares", "p"]].to_numpy() == approx(theirs[["sum_sq", "PR(>F)"]].to_numpy(), nan_ok=True)


def test_the_product_matches_an_independent_recomputation(goals):
    means = goals.summary.query("method == 'product'")["mean"]
    assert means.tolist() == approx([17_000, 21_500, 29_300, 61_800], rel=0.02)


def test_importance_sampling_matches_a_grid(goals, snake):
    rows = snake[snake["year"] <= 1974]
    s, r = rows["spawners"].to_numpy(), 0.064 * rows["smolts"].to_numpy()
    alpha, capacity = np.meshgrid(np.linspace(1.01, 30, 300), np.linspace(1_000, 500_000, 300))
    rss = (np.log(r * (1 / alpha[..., None] + s / capacity[..., None]) / s) ** 2).sum(axis=2)
    weights = rss ** (-len(s) / 2)
    mean = np.average(reference_points("beverton-holt", alpha, alpha / capacity)["s_msy"], weights=weights)
    row = goals.summary.query("method == 'beverton-holt' and survival == 0.064").iloc[0]
    assert row["mean"] == approx(mean, rel=3 * row["cv"] / row["effective_draws"] ** 0.5)
    assert row["effective_draws"] == approx(1e5 * weights.mean() ** 2 / (weights**2).mean(), rel=0.1)
    assert goals.resampled.query("method == 'beverton-holt' and survival == 0.064")["s_msy"].mean() == approx(
        mean, rel=0.04
    )


def test_the_average_mixes_the_curves_and_is_wider_than_the_product(goals):
    table = goals.summary.query("survival == 0.036").set_index("method")
    assert table.loc["average", "mean"] == approx((table["mean"] * table["weight"]).sum(), rel=1e-4)
    assert table.loc["average", "cv"] > 2 * table.loc["product", "cv"]
    assert goals.distribution.groupby(["survival", "method"])["probability"].sum().to_numpy() == approx(1, abs=1e-3)


def test_goals_warn_of_priors_few_draws_and_no_surplus(goals, snake):
    assert any("survival 0.2" in note and "max_productivity" in note for note in goals.warnings)
    poor = escapement_goals(snake, 0.004, draws=20_000, **BEFORE)
    assert np.isnan(poor.summary.loc[0, "mean"])
    assert "effective sample size" in poor.warnings[0] and "no S_MSY" in " ".join(poor.warnings)
    with pytest.raises(InputError, match=r"3\.6% is 0\.036"):
        escapement_goals(snake, 3.6, **BEFORE)


@pytest.mark.parametrize("model", ["ricker", "beverton-holt"])
def test_systematic_strays_rescale_the_curve(stock, model):
    fit = fit_curve(stock(model), model)
    table = systematic_strays(fit, [0.5, 0.2])
    assert table["multiplier"].tolist() == [2, 1.25]
    assert table["alpha"].tolist() == approx([fit.alpha / 2, fit.alpha / 1.25], rel=1e-6)
    assert table["max_recruits"].to_numpy() == approx(fit.coef()["max_recruits"], rel=1e-6)
    with pytest.raises(InputError, match=r"40% is 0\.4"):
        systematic_strays(fit, [40])


def test_random_strays_match_a_loop(stock):
    table = stock()
    ours = random_strays(fit_curve(table), 0.6, replicates=20, seed=4).set_index("quantity")
    shares = np.random.default_rng(4).uniform(0, 0.6, (20, 30))
    alphas = [fit_curve(table.assign(spawners=table["spawners"] / (1 - p))).alpha for p in shares]
    assert ours.loc["alpha", ["mean", "cv"]].tolist() == approx(
        [np.mean(alphas), np.std(alphas, ddof=1) / np.mean(alphas)]
    )
