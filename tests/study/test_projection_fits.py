"""[projection] of a basin fit, a curve and an IPM, in a study."""

from dataclasses import replace

import pandas as pd
import pytest

from lifecycle import InputError, simulate_basin
from lifecycle.models.ipm import simulate_stock
from lifecycle.report.document import Alert, Bullets, Report, Table, Text
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.pipeline import build_study
from lifecycle.study.stages import projection
from lifecycle.study.stages.order import stages

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")

SMALL = {"replicates": 60, "years": 12}
RULES = {
    "fixed": {"adults": {"mainstem_harvest": 0.3}},
    "goal": {"adults": {"mainstem_harvest": {"escapement_goal": 300, "max_rate": 0.6}}},
    "sliding": {"adults": {"mainstem_harvest": [[0, 0.05], [500, 0.4]]}},
    "closed": {},
}


def checked(folder, settings):
    study = build_study({"title": "Simulated", **settings})
    run = Run(Report(study.title, "", True), folder, workers=1)
    load_data(study, run)
    for stage in stages(study):
        if stage.check is projection.check or "basin" in settings:
            stage.check(stage.settings, run)
    return study, run


def blocks(run, kind):
    return [block for section in run.report.sections for block in section.blocks if isinstance(block, kind)]


def table(run, name):
    return next(block.frame for block in blocks(run, Table) if block.name == name)


def words(run):
    bullets = [item for block in blocks(run, Bullets) for item in block.items]
    return " ".join([*bullets, *(block.text for block in blocks(run, Text)), *run.report.limits])


@pytest.fixture
def basin_study(made_up_basin, tmp_path):
    pytest.importorskip("numpyro")
    basin, fit = made_up_basin({"upriver": 2, "downriver": 2, "releases": 0.05})
    basin.returns.to_csv(tmp_path / "returns.csv", index=False)
    basin.covariates.to_csv(tmp_path / "covariates.csv", index=False)
    passage = {"brood_year": range(1990, 2009), "direct_survival": 0.5, "inriver_survival": 0.4}
    pd.DataFrame(passage).assign(transported=0.5, d=0.6).to_csv(tmp_path / "passage.csv", index=False)
    actions = {
        "breach": {"passage": {"direct_survival": 0.7, "inriver_survival": 0.7, "transported": 0}},
        "supplement": {"adults": {"hatchery_spawners": {"times": 2}}, "covariates": {"releases": {"times": 1.2}}},
    }
    settings = {
        "returns": {"file": "returns.csv"},
        "passage": {"tags": {"file": "passage.csv"}},
        "basin": {"also_curve": "ricker", "covariates": {"file": "covariates.csv"}},
        "projection": SMALL
        | {
            "models": {"Beverton-Holt": "basin", "Ricker": "basin.ricker"},
            "adults": {"mainstem_harvest": 0.1},
            "actions": actions,
            "hypotheses": {
                "hydro": {},
                "hatchery": {},
                "regime_shift": {"good_from": 2015, "good_years": [1990, 1994]},
            },
            "decision": {"metric": "median_spawners"},
        },
    }
    return settings, {
        "beverton-holt": fit,
        "ricker": replace(fit, model=fit.model.model_copy(update={"curve": "ricker"})),
    }


def test_both_curves_of_a_basin_are_projected(basin_study, tmp_path):
    study, run = checked(tmp_path, basin_study[0])
    run.basin = basin_study[1]
    projection.execute(study, run)
    assert set(table(run, "projection_scenarios")["life_cycle_model"]) == {"Beverton-Holt", "Ricker"}
    assert "'breach'" in run.report.findings[0].text
    for expected in (
        "round their means over the broods of 1990-2008",
        "the fitted curve: Beverton-Holt or Ricker",
        "hatchery spawners × 2; releases × 1.2",
        "the fit's own effect of releases",
    ):
        assert expected in words(run)
    assert "least-squares" not in words(run)


def test_an_unconverged_fit_gives_no_finding(basin_study, tmp_path):
    study, run = checked(tmp_path, basin_study[0])
    fit = basin_study[1]["ricker"]
    failed = fit._estimates._replace(diagnostics=replace(fit.diagnostics, rhat=1.3))
    run.basin = basin_study[1] | {"ricker": replace(fit, _estimates=failed)}
    projection.execute(study, run)
    assert [(type(one), one.text[:13]) for one in run.report.findings] == [(Alert, "NOT CONVERGED")]
    assert not table(run, "projection_summary")["converged"].any()
    assert "projection_decision" not in [block.name for block in blocks(run, Table)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"models": {"R": "basin.rickr"}}, "Did you mean 'basin.ricker'"),
        ({"first_year": 2005}, "Set first_year to 2011"),
        ({"actions": {"a": {"covariates": {"release": 1}}}}, "Did you mean 'releases'"),
        ({"reference_years": [1950, 1960]}, "No brood year in 1950-1960"),
    ],
)
def test_mistakes_show_before_any_sampling(basin_study, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        checked(tmp_path, basin_study[0] | {"projection": basin_study[0]["projection"] | change})


def curve_study(folder, analysis=None, **changes):
    broods = simulate_basin(seed=1).broods.query("stock == 'Simulated downriver 1'")
    broods = broods[["brood_year", "spawners", "recruits"]].set_axis(["Year", "Spawners", "Recruits"], axis=1)
    broods.to_csv(folder / "creek.csv", index=False)
    models = {"Ricker": "curves.creek.ricker", "Beverton-Holt": "curves.creek.beverton-holt"}
    rules = {"models": models, "ages": {4: 0.6, 5: 0.4}, "actions": RULES, "decision": {"metric": "mean_harvest"}}
    analysis = {"name": "creek", "data": {"file": "creek.csv"}} | (analysis or {})
    return broods, {"curves": {"analysis": [analysis]}, "projection": SMALL | rules | changes}


def test_a_curve_is_projected_under_harvest_rules(tmp_path):
    broods, settings = curve_study(tmp_path)
    study, run = checked(tmp_path, settings)
    for stage in stages(study):
        stage.execute(stage.settings, run)
    catch = table(run, "projection_summary").query("stock == 'creek' and metric == 'mean_harvest'")
    assert (catch.set_index("action")["estimate"] > 0).to_dict() == {name: name != "closed" for name in RULES}
    assert f"runs from {broods['Year'].max() + 1} to" in words(run)  # after the last spawners, not the last recruits
    assert "beyond an escapement of 300, at a rate from 0 to 0.6" in words(run)
    assert "for creek" in run.report.findings[-1].text


@pytest.mark.parametrize(
    ("analysis", "changes", "message"),
    [
        ({"recruits": "smolts"}, {}, "needs a curve of adults"),
        ({"errors": "additive"}, {}, "negative recruits"),
        ({}, {"ages": None}, "no returns to take ages from"),
    ],
)
def test_a_curve_that_cannot_be_projected_is_refused(tmp_path, analysis, changes, message):
    with pytest.raises(InputError, match=message):
        checked(tmp_path, curve_study(tmp_path, analysis, **changes)[1])


def test_an_ipm_is_projected_under_harvest_rules(made_up_ipm, tmp_path):
    pytest.importorskip("numpyro")
    stock, files = simulate_stock({"missing": 0}), {}
    for name in ("escapement", "catch", "ages"):
        getattr(stock, name).to_csv(tmp_path / f"{name}.csv", index=False)
        files[name] = {"file": f"{name}.csv"}
    study, run = checked(tmp_path, {"ipm": files, "projection": SMALL | {"models": {"IPM": "ipm"}, "actions": RULES}})
    assert [stage.title for stage in stages(study)] == ["the integrated model", "projections"]
    run.ipm = made_up_ipm()
    projection.execute(study, run)
    found = table(run, "projection_summary").query("stock == 'the stock'").set_index(["metric", "action"])["estimate"]
    assert found["median_harvest", "fixed"] == pytest.approx(found["median_spawners", "fixed"] * 0.3 / 0.7, rel=1e-4)
    assert "runs from 2021 to 2032" in words(run)


@pytest.mark.parametrize("name", ["ipm", "curves.old"])
def test_a_delta_fit_named_like_a_one_stock_fit_is_still_judged_on_all_stocks(tmp_path, name):
    basin = simulate_basin(seed=1, upriver=3)
    basin.broods.to_csv(tmp_path / "broods.csv", index=False)
    decisions = []
    for fit in ("Delta", name):
        projected = SMALL | {"models": {"fit": fit}, "ages": {3: 0.2, 4: 0.8}, "stress": {"run": False}}
        projected["actions"] = {"none": {}, "fished": {"adults": {"mainstem_harvest": 0.5}}}
        settings = {"broods": {"file": "broods.csv"}, "delta": {fit: {"mu_from": 1970}}, "projection": projected}
        study = build_study({"title": "Simulated", **settings})
        run = Run(Report(study.title, "", True), tmp_path, workers=1)
        load_data(study, run)
        for step in ("check", "execute"):
            for stage in stages(study):
                getattr(stage, step)(stage.settings, run)
        decisions.append(table(run, "projection_decision"))
    pd.testing.assert_frame_equal(*decisions)
