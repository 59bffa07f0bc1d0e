"""The level of mu in other cases. Refits are made up here, so that nothing is sampled."""

from dataclasses import replace

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.findings.basin import LevelDependence, judge_basin, sensitivity_table
from lifecycle.models.basin import fit as fitting
from lifecycle.models.bayes.diagnostics import summarise
from lifecycle.report.sections.basin import wording

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")


@pytest.fixture(scope="module")
def made(made_up_basin):
    return made_up_basin({"upriver": 2, "years": 20, "mu_level": 1.0}, spread=0.2)


def refitted(fit, monkeypatch, shifts, stuck=()):
    """`shifts` move mu_level in the refit without a stock, or with one "capacity"."""
    asked = []

    def sample(data, model, sampler, seed, workers, progress, like):
        case = "capacity" if model.shared_capacity else fit.data.stocks.difference(data.stocks).item()
        draws = np.random.default_rng(seed).normal(1 + shifts.get(case, 0), 0.2, (sampler.chains, sampler.draws))
        draws[0] += case in stuck
        asked.append((case, len(data.stocks)))
        return replace(fit, data=data, _estimates=summarise({"mu_level": draws}, {}, np.zeros(draws.shape, bool)))

    monkeypatch.setattr(fitting, "fit_prepared", sample)
    return fit.with_refits(), asked


def said(fit, others=()):
    found = judge_basin(fit, others=others).regions[0]
    return f"{wording.level(found, False)} {wording.sensitivity(found, sensitivity_table(fit, others))}"


def test_cases_that_follow_from_the_draws(made):
    basin, fit = made
    table = fit.sensitivity(baseline=(1983, 1986)).set_index("case")
    before = basin.mu.loc[1983:1986]
    change = basin.mu.drop(before.index).mean() - before.mean()
    # The made-up draws differ only in their level, which a baseline takes out.
    assert table.loc["mu was 0 in broods 1983-1986", ["median", "lower", "upper"]].tolist() == pytest.approx(
        [change] * 3
    )
    doubled = table.loc["downriver stocks naturally 2 times as productive"]
    assert doubled["upper"] == pytest.approx(fit.confint().loc["mu_level", "upper"] - np.log(2))
    assert "mu was 0 in broods 1981-1985" in fit.sensitivity()["case"].tolist()
    assert "It was not refitted" in said(fit)
    with pytest.raises(lc.InputError, match="baseline 1970-1982 must be"):
        fit.sensitivity(baseline=(1970, 1982))


def test_refits_cover_the_other_assumption_and_each_downriver_stock(made, monkeypatch):
    fit, asked = refitted(
        made[1], monkeypatch, {"capacity": 1.0, "downriver 2": -0.5, "downriver 3": 3}, ["downriver 3"]
    )
    assert asked == [("capacity", 5), ("downriver 1", 4), ("downriver 2", 4), ("downriver 3", 4)]
    table = fit.sensitivity().set_index("case")
    assert table.loc["without downriver 2", "change"] == pytest.approx(-0.5, abs=0.04)
    assert table.loc["without downriver 1", "mc_se"] == pytest.approx(1.253 * 0.2 / 1000**0.5, rel=0.15)
    assert not table.loc["without downriver 3", "usable"]
    found = judge_basin(fit).regions[0]
    assert found.depends_on == (LevelDependence.CAPACITY, LevelDependence.STOCK)
    assert (found.lowest, found.highest) == pytest.approx((0.5, 2), abs=0.03)  # without the one that did not settle
    text = said(fit)
    assert "depends on what the regions are assumed to share and which downriver stocks are used" in text
    assert f"by {table.loc['without downriver 2', 'change']:+.2f} without downriver 2." in text
    assert "no usable fit, for the reasons in the table: without downriver 3." in text
    assert [label.get_text() for label in fit.plot("sensitivity").axes[0].get_yticklabels()] == list(table.index)


def test_a_level_that_holds_is_not_said_to_depend_on_anything(made, monkeypatch):
    fit, _ = refitted(made[1], monkeypatch, {"capacity": 0.1})
    assert "depends on" not in said(fit) and "It changes" not in said(fit)
    moved = summarise({"mu_level": fit._estimates.terms["mu_level"] + 0.4}, {}, np.zeros((2, 500), bool))
    other = replace(fit, model=fit.model.model_copy(update={"curve": "ricker"}), _estimates=moved)
    assert "depends on the curve" in said(fit, [other]) and "With the Ricker curve it is 1.39" in said(fit, [other])


def test_a_refit_that_the_data_do_not_allow_says_why(made_up_basin, monkeypatch):
    fit, asked = refitted(made_up_basin({"upriver": 2, "downriver": 2, "years": 15})[1], monkeypatch, {})
    assert asked == [("capacity", 4)]
    assert fit.sensitivity().query("kind == 'stock left out'")["note"].str.contains("has one stock").tolist() == [1, 1]


def test_a_fit_without_mu_or_convergence_is_not_refitted(made, made_up_basin):
    with pytest.raises(lc.InputError, match="has no mu"):
        made_up_basin({"upriver": 3, "downriver": 0, "years": 15})[1].sensitivity()
    estimates = made[1]._estimates
    failed = replace(made[1], _estimates=estimates._replace(diagnostics=replace(estimates.diagnostics, rhat=1.2)))
    assert not failed.sensitivity()["usable"].any()
    with pytest.raises(lc.InputError, match="NOT CONVERGED"):
        failed.with_refits()
