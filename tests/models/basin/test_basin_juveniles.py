"""Counts of juveniles and stated CVs: what is refused, and the tables and sentences that follow from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models.basin import juveniles, simulate_returns
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.settings import BasinModel
from lifecycle.report.document import Alert
from lifecycle.report.sections.basin import curves
from lifecycle.study.saved.basin import check_same

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

DESIGN = {"years": 20, "juvenile_stocks": 2, "sigma_juvenile": 0.0, "freshwater_share": 0.0, "rho_process": 0.5}
BASIN = simulate_returns(DESIGN)


@pytest.fixture(scope="module")
def fit(made_up_basin):
    return made_up_basin(DESIGN, spread=0.1)[1]


def prepared(table=None, returns=BASIN.returns, **settings):
    return prepare(returns, None, None, BasinModel(**settings), table)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.replace("upriver 2", "upriver 22"), "no stock 'upriver 22'"),
        (lambda table: table.assign(juveniles=table["juveniles"] * (table.index != 1)), "is 0 for upriver 1 in 1982"),
        (lambda table: table.assign(brood_year=table["brood_year"] + 17), "no stock has juveniles for two"),
        (lambda table: table.assign(juveniles=np.nan), "no stock has juveniles for two"),
        (lambda table: pd.concat([table, table[:1]]), "upriver 1"),
    ],
)
def test_juveniles_that_cannot_be_fitted_are_refused(change, words):
    with pytest.raises(lc.InputError, match=words):
        prepared(change(BASIN.juveniles))


def test_each_count_lands_on_its_brood_and_those_outside_are_named():
    rows = [("upriver 3", 1999, 7), ("upriver 3", 1985, 5), ("upriver 3", 1986, np.nan), ("upriver 3", 1998, 6)]
    data = prepared(pd.DataFrame(rows, columns=["stock", "brood_year", "juveniles"]))
    placed = pd.DataFrame(data.juveniles, data.stocks, data.brood_years).stack().dropna()
    assert placed.to_dict() == {("upriver 3", 1985): 5, ("upriver 3", 1998): 6}
    assert "outside the stock's counts: upriver 3 in 1999." in " ".join(data.notes)


def test_a_refit_takes_only_the_juveniles_of_its_own_broods():
    whole = prepared(BASIN.juveniles)
    early = prepared(returns=BASIN.returns.query("year <= 1992 and stock != 'upriver 1'")).with_juveniles_of(whole)
    known = BASIN.juveniles.query("brood_year <= 1990 and stock == 'upriver 2'")["juveniles"]
    assert early.juveniles[np.isfinite(early.juveniles)].tolist() == known.tolist()
    others = prepared(returns=BASIN.returns.query("stock not in ['upriver 1', 'upriver 2']"))
    assert others.with_juveniles_of(whole).juveniles is None


def test_a_stated_cv_is_that_of_the_counts_and_is_refused_as_a_percentage():
    stated = BASIN.returns.assign(spawners_cv=np.where(BASIN.returns["stock"] == "downriver 1", 0.5, np.nan))
    data = prepared(returns=stated)
    sd = BASIN.paths.count_sd(np.full((1, *data.active.shape), 9.0), data.columns["spawners_cv"])[0]
    assert np.sqrt(np.expm1(sd[0, 0] ** 2)) == pytest.approx(0.5)  # of a lognormal
    assert sd[1, 0] == pytest.approx(0.25)
    assert "spawners_cv is not used" in " ".join(prepared(returns=stated, errors="pooled").notes)
    with pytest.raises(lc.InputError, match=r"0\.15 for 15%"):
        prepared(returns=stated.assign(spawners_cv=15))


def test_juveniles_without_error_lie_on_the_true_curve(fit):
    table = fit.juveniles()
    drawn = juveniles.juvenile_curves(BASIN.paths, fit.data, "beverton-holt").query("stock == 'upriver 2'")
    counted = table.query("stock == 'upriver 2'")
    on_curve = np.interp(counted["spawners"], drawn["spawners"], drawn["median"])
    np.testing.assert_allclose(on_curve, counted["juveniles"], rtol=0.02)  # the line is drawn through 40 points
    assert len(fit.plot("juveniles").axes) == 2


def test_survival_is_given_only_for_totals(fit):
    table = fit.juveniles(["upriver 1"]).set_index(["stock", "brood_year"])
    returns = BASIN.paths.returns[0, fit.data.stocks.get_loc("upriver 1")]
    survival = (returns[2, 0] + returns[3, 1] + returns[4, 2]) / BASIN.juveniles["juveniles"][0]
    assert table.loc[("upriver 1", 1981), "survival"] == pytest.approx(survival)
    assert table.loc["upriver 2", "survival"].isna().all()
    known = table.dropna().reset_index()
    assert f"{known['survival'].median():.2%} for upriver 1" in curves.survival(known).text
    assert isinstance(curves.survival(known.assign(survival_lower=1.2)), Alert)
    with pytest.raises(lc.InputError, match="no stock with juveniles 'upriver 3'"):
        fit.juveniles("upriver 3")


@pytest.mark.parametrize(
    ("wider", "words"), [(2, "is 50% narrower"), (1.05, "is about as wide"), (0.8, "is 25% wider")]
)
def test_sharpening_is_the_change_in_the_width_of_the_interval(fit, wider, words):
    level = replace(fit.paths, mu=0 * fit.paths.mu, delta=0 * fit.paths.delta)
    centre = np.median(level.ln_alpha, axis=0)
    table = juveniles.sharpening(level, replace(level, ln_alpha=centre + wider * (level.ln_alpha - centre)), fit.data)
    np.testing.assert_allclose(table.query("quantity == 'ln_alpha'")["narrower"], 1 - 1 / wider)
    said = curves.sharpened(table)
    assert f"ln productivity {words} and that of ln capacity is about as wide" in said
    assert "for 2 of its 7 stocks" in said


def test_a_saved_fit_keeps_its_juveniles_and_comparisons(fit, tmp_path):
    table = juveniles.sharpening(fit.paths, fit.paths, fit.data).assign(usable=True)
    lc.save_fit(replace(fit, compared={"sharpening": table}), tmp_path / "fit.npz")
    opened = lc.load_fit(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(opened.juveniles("upriver 1"), fit.juveniles("upriver 1"))
    pd.testing.assert_frame_equal(opened.compared["sharpening"], table)
    pd.testing.assert_frame_equal(opened.predictive_checks(), fit.predictive_checks())
    with pytest.raises(lc.InputError, match="its values of juveniles differ"):
        check_same(opened, replace(fit.data, juveniles=None), fit.asked, "fit.npz")
