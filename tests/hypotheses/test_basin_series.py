"""A basin fit as a source for the tests against releases, and the findings on its covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.association import Verdict
from lifecycle.findings.basin import judge_basin
from lifecycle.findings.releases import negligible_slope
from lifecycle.hypotheses import MortalitySeries
from lifecycle.hypotheses.series.basin import POSTERIOR_EFFECT, THROUGH_DRAWS
from lifecycle.report.sections.basin import wording

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

DESIGN = {"upriver": 2, "downriver": 2, "releases": 0.15, "sigma_mu": 0.1}
PASSAGE = pd.DataFrame({"brood_year": range(1985, 2005), "direct_survival": 0.6, "transported": 0.5, "d": 0.7})


@pytest.fixture(scope="module")
def made(made_up_basin):
    basin, fit = made_up_basin(DESIGN)
    return basin, fit, basin.covariates.set_index("brood_year")["releases"]


def with_effect(fit, draws):
    return replace(fit, _estimates=fit._estimates._replace(terms={**fit._estimates.terms, "releases": draws}))


def test_the_posterior_effect_is_the_test_of_mu_in_any_unit(made):
    _, fit, releases = made
    fit = with_effect(fit, np.linspace(-0.02, 0.18, 1000).reshape(2, 500))
    series = MortalitySeries(fit, default_test="association")
    test = series.test(releases)
    assert series.own_test(releases, None) == POSTERIOR_EFFECT
    assert [test[name] for name in ("n", "slope", "lower", "upper")] == pytest.approx([28, 0.08, -0.015, 0.175])
    assert test["p"] == pytest.approx(0.2, abs=0.003)
    assert series.test(1000 * releases)["upper"] == pytest.approx(0.000175)


def test_other_years_other_releases_and_extra_mortality_are_tested_through_the_draws(made):
    basin, fit, releases = made
    series, extra = (MortalitySeries(fit, passage, default_test="association") for passage in (None, PASSAGE))
    assert series.own_test(releases, (1985, 2004)) == series.own_test(releases**2, None) == THROUGH_DRAWS
    assert extra.own_test(releases, None) == THROUGH_DRAWS and extra.groups == ("inriver", "transported", "total")
    table = pd.DataFrame({"releases": releases, "mu": basin.mu, "total": 1 - np.exp(-basin.mu) / 0.6}).reset_index()
    for one, y in ((series, "mu"), (extra, "total")):
        test, truth = one.test(releases, (1985, 2004)), lc.association(table, "releases", y, years=(1985, 2004))
        assert test["slope"] == pytest.approx(truth.slope, rel=0.03)
        assert test["upper"] - test["lower"] > 0.97 * (truth.upper - truth.lower)


def test_a_fit_that_never_saw_the_releases_cannot_rule_them_out(made, made_up_basin):
    _, fit, releases = made
    blind = MortalitySeries(made_up_basin(DESIGN, covariates=False)[1], default_test="association")
    assert blind.own_test(releases, None) is None and blind.test(releases)["lower"] > 0
    assert np.isnan(negligible_slope(blind, releases, None, 0.1))
    assert negligible_slope(MortalitySeries(fit), releases, None, 0.1) == pytest.approx(-np.log(0.9) / releases.mean())


def test_power_is_worked_out_at_the_precision_of_the_posterior(made):
    _, fit, releases = made
    series = MortalitySeries(with_effect(fit, np.linspace(-0.5, 0.5, 1000).reshape(2, 500)), default_test="association")
    table, y, _ = series.regression_table(releases, None)
    test = lc.association(table, "releases", y)
    assert test.upper - test.lower == pytest.approx(0.95)


def test_in_the_alpha_form_the_series_is_the_fall_in_the_year_effect(made_up_basin):
    basin, fit = made_up_basin(DESIGN | {"downriver": 0, "unaged_stocks": 0})
    releases, series = basin.covariates.set_index("brood_year")["releases"], MortalitySeries(fit)
    np.testing.assert_allclose(series.beside(releases)["mortality"], -basin.delta)
    assert series.test(releases)["slope"] == pytest.approx(0.15, abs=0.005)


def test_what_cannot_be_a_series(made):
    fit = made[1]
    failed = fit._estimates._replace(diagnostics=replace(fit.diagnostics, ess=50.0))
    with pytest.raises(lc.InputError, match="has not converged is not tested"):
        MortalitySeries(replace(fit, _estimates=failed))
    assert judge_basin(replace(fit, _estimates=failed)) is None
    with pytest.raises(lc.InputError, match="no upriver region 'Snake'"):
        MortalitySeries(fit, region="Snake")
    with pytest.raises(lc.InputError, match="A basin fit takes too long to repeat"):
        lc.hypotheses.influence(MortalitySeries(fit), made[2], by="stock")


@pytest.mark.parametrize(
    ("mean", "verdict", "words"),
    [
        (0.15, Verdict.POSITIVE, "higher in years with more releases"),
        (-0.15, Verdict.NEGATIVE, "lower in years with more releases"),
        (0.03, Verdict.NO_EVIDENCE, "no evidence either way"),
        (0.042, Verdict.NO_EVIDENCE, "one year does not make an association"),
    ],
)
def test_the_finding_on_a_covariate_follows_its_draws(made, mean, verdict, words):
    noise = np.random.default_rng(1).normal(size=500)
    found = judge_basin(with_effect(made[1], mean + 0.02 * np.array([noise, -noise]) / noise.std())).effects[0]
    assert found.verdict == verdict
    assert words in wording.effect(found, "million") and f"adds {mean:g} (" in wording.effect(found, "million")
