"""Reference points, scores on broods left out, and the success of hatchery-origin spawners under each curve."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifecycle as lc
from lifecycle.findings.advice import favoured_curve
from lifecycle.findings.basin_curves import judge_success
from lifecycle.models.basin import fit as fitting, held_out
from lifecycle.models.basin.posterior import SUCCESS_CHECK
from lifecycle.report.sections.basin import curves
from lifecycle.report.sections.opening.basin import of_success

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")


@pytest.fixture(scope="module")
def made(made_up_basin):
    return made_up_basin({"juvenile_stocks": 1, "small_count": 20.0}, spread=0)


def with_curve(fit, curve):
    return replace(fit, model=fit.model.model_copy(update={"curve": curve}))


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize("years", [None, (1990, 1999)])
def test_reference_points_are_those_of_a_search_along_the_curve(made, curve, years):
    basin, fit = made
    data = replace(fit.data, columns=fit.data.columns | {"upstream_survival": np.full(fit.data.active.shape, 0.9)})
    points = replace(with_curve(fit, curve), data=data).reference_points(years).set_index(["stock", "quantity"])
    for stock, mu in (("downriver 1", 0), ("upriver 2", basin.mu)):
        alpha, capacity = np.exp(
            [x[0, data.stocks.get_loc(stock)] for x in (fit.paths.ln_alpha, fit.paths.ln_capacity)]
        )
        survival = 0.9 * np.exp((basin.delta - mu).loc[slice(*years or (None,))].mean())

        def home(s, alpha=alpha, capacity=capacity, survival=survival):
            crowding = np.exp(alpha * s / capacity / np.e) if curve == "ricker" else 1 + alpha * s / capacity
            return survival * alpha * s / crowding

        best = optimize.minimize_scalar(lambda s: s - home(s), bounds=(0, capacity)).x
        s_gen = optimize.brentq(lambda s, best=best: home(s) - best, 0, best)
        found = points.loc[stock, "median"][["s_msy", "u_msy", "s_gen"]]
        np.testing.assert_allclose(found, [best, 1 - best / home(best), s_gen], rtol=1e-4)


def test_a_stock_that_does_not_replace_itself_has_no_reference_points(made):
    fit = replace(made[1], paths=replace(made[1].paths, mu=made[1].paths.mu + 4))
    points = fit.reference_points()
    assert (points["median"].isna() == points["stock"].str.startswith("upriver")).all()
    with pytest.raises(lc.InputError, match="within 1981-2008"):
        fit.reference_points((2000, 2010))


def test_every_later_count_is_left_out_once_with_its_ages_and_juveniles(made):
    data = made[1].data
    hidden = np.array([held_out.left_out(data, fold) for fold in range(held_out.FOLDS)])
    assert (hidden.sum(axis=0) == (data.years > 1984)).all()
    assert (~hidden).any(axis=1).all()  # so every year is still seen in some stock
    rest = held_out.without(data, hidden[1])  # of upriver 1, the fourth stock: 1986-1990 and 2001-2005
    assert np.isnan(rest.columns["spawners"][hidden[1]]).all() and not rest.aged[:, hidden[1]].any()
    np.testing.assert_array_equal(rest.columns["spawners"][~hidden[1]], data.columns["spawners"][~hidden[1]])
    assert data.brood_years[np.isnan(rest.juveniles[3])].tolist() == [1984, 1985, 1986, 1999, 2000, 2001]


def test_a_count_that_alone_limits_the_hatchery_fish_is_never_left_out(made):
    data = made[1].data
    wild = data.columns["wild"].copy()
    wild[3, 20] = 0
    changed = held_out.blocks_of(replace(data, columns=data.columns | {"wild": wild})) != held_out.blocks_of(data)
    assert np.argwhere(changed).tolist() == [[3, 20]]


def test_the_log_score_is_that_of_the_predictive_distribution(made):
    """If ln spawners are normal, so is ln count."""
    fit = made[1]
    spawners = np.exp(stats.norm.ppf((np.arange(1000) + 0.5) / 1000, 0.5, 0.4))[:, None, None] * fit.data.active
    paths = replace(fit.paths, natural=0.7 * spawners, hatchery=0.3 * spawners, small_count=np.zeros(1000))
    counts = np.resize([0.0, 1, 3], fit.data.active.shape)
    scores = held_out.log_scores(paths, replace(fit.data, columns=fit.data.columns | {"spawners": counts}))
    predicted = stats.norm(0.5, np.hypot(0.4, 0.25))
    np.testing.assert_allclose(scores[0, :3], [predicted.logcdf(0), *predicted.logpdf(np.log([1, 3]))], atol=1e-3)


@pytest.mark.parametrize(("error", "rhat", "words"), [(0.4, 1.0, "The Ricker curve predicts"), (0.4, 1.2, None)])
def test_the_curve_whose_refits_foresee_the_counts_is_preferred(made, monkeypatch, error, rhat, words):
    fit = made[1]

    def refit(data, model, *_, like):
        unseen = np.isnan(data.columns["spawners"]) & (model.curve != "ricker")
        paths = replace(fit.paths, natural=fit.paths.natural * np.exp(error * unseen))
        return replace(
            fit, paths=paths, _estimates=fit._estimates._replace(diagnostics=replace(fit.diagnostics, rhat=rhat))
        )

    monkeypatch.setattr(fitting, "fit_prepared", refit)
    scores = fit.curve_scores()
    assert scores["curve"].tolist() == ["ricker", "beverton-holt"]
    assert scores["weight"].tolist() == pytest.approx([1, 0], abs=1e-3)
    assert scores["usable"].all() == bool(words)
    assert not words or curves.preference(scores).startswith(words)
    with pytest.raises(lc.InputError, match="two curves or more"):
        fit.curve_scores(["ricker", "ricker"])


@pytest.mark.parametrize(
    ("usable", "se", "weight", "favoured"),
    [(True, 5, 0.5, "Ricker"), (False, 5, 0.5, ""), (True, 20, 0.5, ""), (True, 5, 0, "")],
)
def test_weight_on_a_curve_that_scores_clearly_worse_is_noticed(made, usable, se, weight, favoured):
    scores = pd.DataFrame(
        {"curve": ["ricker", "beverton-holt"], "difference": [0, -30], "se": [0, se], "usable": usable}
    )
    fit = replace(made[1], compared={"curve_scores": scores})
    models = [SimpleNamespace(name=curve, fit=with_curve(fit, curve)) for curve in scores["curve"]]
    states = pd.DataFrame({"life_cycle_model": scores["curve"], "weight": [1 - weight, weight]})
    assert favoured_curve(SimpleNamespace(models=models), SimpleNamespace(states=lambda: states)) == favoured


def test_only_a_refit_that_diverges_is_run_again_with_smaller_steps(made, monkeypatch):
    fit, tried = made[1], []

    def refit(data, model, sampler, *_, like):
        tried.append((model.curve, sampler.draws))
        diverges = model.curve == "ricker" and sampler.target_accept < 0.9
        chains = replace(fit.diagnostics, rhat=1.0, divergences=diverges * fit.diagnostics.draws // 10)
        return replace(fit, _estimates=fit._estimates._replace(diagnostics=chains))

    monkeypatch.setattr(fitting, "fit_prepared", refit)
    assert fit.curve_scores()["usable"].all()
    assert tried == [("beverton-holt", 400), ("ricker", 400), ("ricker", 800)] * held_out.FOLDS


def test_curves_that_score_alike_but_for_chance_are_seldom_told_apart(made):
    data, rng = made[1].data, np.random.default_rng(1)
    tables = [
        held_out.compared({curve: rng.normal(size=data.active.shape) for curve in ("ricker", "beverton-holt")}, data, 1)
        for _ in range(100)
    ]
    assert np.mean([table["se"][1] / np.sqrt(2 * table["counts"][1]) for table in tables]) == pytest.approx(1, abs=0.05)
    assert sum("do not clearly favour" in curves.preference(table) for table in tables) >= 88  # 95 are expected


@pytest.mark.parametrize(
    ("medians", "vague", "words", "answer"),
    [
        ((0.5, 0.3), [], "left fewer recruits", "They appear to leave fewer."),
        ((2.0, 3.0), [], "left more recruits", "They appear to leave more."),
        ((0.9, 0.3), [], "depends on the curve", "It depends on the curve."),
        ((0.5, 0.3), ["mostly its prior"], "cannot be shown", "The counts cannot tell."),
    ],
)
def test_the_success_of_hatchery_spawners_is_found_under_each_curve(made, medians, vague, words, answer):
    fit, spread = made[1], np.exp(np.linspace(-0.2, 0.2, 1000)).reshape(2, 500)
    fits = [
        replace(
            fit,
            model=fit.model.model_copy(update={"curve": curve, "success": "estimate"}),
            _estimates=fit._estimates._replace(terms={"success": median * spread}),
            _problems={SUCCESS_CHECK: vague},
        )
        for curve, median in zip(("beverton-holt", "ricker"), medians, strict=True)
    ]
    found = judge_success([*fits, fit])  # the last has a fixed success
    said = curves.success(found)
    assert len(found) == 2 and words in said
    assert f"{medians[1]:.2f} (95% interval {medians[1] * np.exp(-0.19):.2f} to" in said.split("Beverton-Holt")[1]
    assert of_success(found, misfit=False).text.startswith(answer)
