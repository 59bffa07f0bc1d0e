"""Actions pass the checks that data do, and a report claims no more for them than was compared."""

import tomllib

import pandas as pd
import pytest

from lifecycle import check_study
from lifecycle.findings.advice import TrackRecord
from lifecycle.report.document import Report
from lifecycle.report.sections.opening.actions import answer
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.pipeline import build_study
from lifecycle.study.stages import projection
from lifecycle.study.stages.order import stages

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")


def said(folder, settings, basin_fit=None):
    """The opening page's answer and the findings of a study's projection."""
    study = build_study(settings)
    run = Run(Report(study.title, "", True), folder, workers=1)
    load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
    run.basin = {"beverton-holt": basin_fit}
    projection.execute(study, run)
    found = answer(run.report.advice, TrackRecord.UNTESTED)
    return " ".join([found.text, *found.reasons]), " ".join(block.text for block in run.report.findings)


@pytest.fixture
def of_a_made_up_basin(cases, made_up_basin, tmp_path):
    """A case's [projection], of a basin that needs no sampling."""
    pytest.importorskip("numpyro")
    basin, fit = made_up_basin({"upriver": 2, "downriver": 2, "releases": 0.1})
    basin.returns.to_csv(tmp_path / "returns.csv", index=False)
    basin.covariates.to_csv(tmp_path / "covariates.csv", index=False)
    passage = {"brood_year": range(1990, 2008), "direct_survival": 0.5, "inriver_survival": 0.4}
    pd.DataFrame(passage).assign(transported=0.5, d=0.6).to_csv(tmp_path / "passage.csv", index=False)
    settings = {
        "title": "Simulated",
        "returns": {"file": "returns.csv"},
        "passage": {"T": {"file": "passage.csv"}},
        "basin": {"covariates": {"file": "covariates.csv"}},
    }

    def project(name, **changes):
        asked = tomllib.loads((cases / "actions" / f"{name}.toml").read_text())["projection"]
        smaller = {"replicates": 80, "years": 20, "decision": {"metric": "median_spawners"}}
        return said(tmp_path, settings | {"projection": asked | smaller | changes}, fit)

    return project


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("spill", "Action 'Spill' changes nothing that the model uses. In-river survival alone counts only under the"),
        ("releases", "Action 'Half' changes nothing that the model uses. Releases count only under the hatchery"),
        ("reference_years", "reference_years asks for 2008-2020, where a model lacks its estimates or passage"),
        ("late_error", "Action 'V' sets releases to 4,000,000, but its past values run from"),
        ("d_60", "d is 60. It is a ratio of survivals, above 0 and at most 5"),
        ("tie", None),
    ],
)
def test_slips_are_named_before_anything_is_sampled(cases, case, words):
    pytest.importorskip("numpyro")
    found = check_study(cases / "actions" / f"{case}.toml")
    assert found.ok == (case != "d_60")
    about_actions = [text for text in (*found.problems, *found.cautions) if "ction '" in text or "asks for" in text]
    assert [words in text for text in about_actions] == ([True] if words else [])


@pytest.mark.parametrize("stress", [True, False])
@pytest.mark.parametrize(("case", "action", "remedy"), [("spill", "Spill", "hydro"), ("releases", "Half", "hatchery")])
def test_an_idle_action_is_named_and_never_ties(of_a_made_up_basin, case, action, remedy, stress):
    opening, findings = of_a_made_up_basin(case, stress={"run": stress})
    assert f"'{action}' changes nothing that the model uses." in opening and f"the {remedy} hypothesis" in opening
    assert f"'{action}' gives exactly the results of 'Now'" in findings
    assert " ties " not in opening and "told apart" not in findings and "does best" not in findings


def test_an_action_that_only_a_hypothesis_without_weight_uses_is_idle_too(of_a_made_up_basin):
    opening, _ = of_a_made_up_basin("tie", weights={"hypothesis": {"persistent": 1, "hatchery": 0}})
    assert "'Half' differs from 'Now' in nothing that the model uses. Give weight to" in opening


def test_a_lead_that_one_hypothesis_erases_is_not_said_to_hold(of_a_made_up_basin):
    opening, findings = of_a_made_up_basin("tie")
    assert "'Half' is no better than 'Now' with the hypothesis 'persistent' alone" in findings
    assert "With a different cause of the mortality" in opening and "it is no better than 'Now'." in opening
    assert "still does" not in findings and "every check" not in opening


def test_lost_years_and_doubted_units_reach_the_opening_page(of_a_made_up_basin):
    actions = {"Now": {}, "Few": {"releases": 0.002}}
    opening, _ = of_a_made_up_basin("reference_years", actions=actions, stress={"run": False})
    assert "2008-2020 could not be used" in opening and "A value of 'Few' is far from any past one" in opening


def test_the_best_action_for_harvest_is_not_passed_off_as_the_best_for_the_stocks(cases):
    folder = cases / "stress-overclaims"
    opening, findings = said(folder, tomllib.loads((folder / "study.toml").read_text()))
    assert "the metric" not in findings and "and if judged by 'mean harvest'." in findings
    assert "Harvest and conservation pull apart: 'No harvest' beats 'Now' on" in findings
    assert "'Now' does best for harvest." in opening and "'No harvest' is better for conservation" in opening
