"""Operations, futures and recovery levels in a study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.advice import TrackRecord
from lifecycle.report.document import Report, Table, Text
from lifecycle.report.sections.opening.actions import answer
from lifecycle.report.weighing import Weighing
from lifecycle.study import data, pipeline
from lifecycle.study.context import Run
from lifecycle.study.stages import projection
from lifecycle.study.stages.order import stages

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

STUDY = """
version = 3
title = "Simulated operations"
broods.file = "broods.csv"
passage.simulated.file = "passage.csv"
delta.Delta.mu_from = 1970
series.warming = { file = "warming.csv", lag = 2 }
sar_models.tags = { file = "tags.csv", conditions = ["travel_time", "sea"], returns_through = 2000, checks = false }

[projection]
models = { Delta = "Delta" }
ages = { 4 = 0.6, 5 = 0.4 }
replicates = 40
years = 48
operations = { sar_model = "tags", stock = "River 1 Chinook" }
standards = { risk_years = [21, 48], recovery = { "Simulated upriver 2" = 900 } }
recovery_levels = { file = "levels.csv", names = { U1 = "Simulated upriver 1", U2 = "Simulated upriver 2" } }
sar_notes = ["Another study expects more."]
hypotheses = { persistent = {}, delayed = {} }
weights.future = { stationary = 0.75, warm = 0.25 }
stress.run = false
decision.metric = "quasi_extinction_window"
decision.acceptable_risk = 0.1
decision.condition = { name = "travel_time", plus = [2, 9] }

[projection.actions]
"As now" = {}
Faster.conditions = { travel_time = { stock = "River 2 Chinook", plus = 4 } }
Faster.habitat = { capacity = 1.2, years = 5 }

[projection.futures]
stationary = {}
warm = { covariate = "sea", series = "warming", sar_model = "tags" }
"""


def checked(folder, text=STUDY):
    basin = lc.simulate_basin(seed=1, upriver=2, downriver=2)
    basin.broods.to_csv(folder / "broods.csv", index=False)
    basin.passage.to_csv(folder / "passage.csv", index=False)
    tags = lc.simulate_sars(seed=1, years=(1972, 1992), rivers=2)
    tags.assign(sea=np.sin(tags["migration_year"])).to_csv(folder / "tags.csv", index=False)
    years = np.arange(1960, 2050)
    pd.DataFrame({"year": years, "change": 0.025 * years}).to_csv(folder / "warming.csv", index=False)
    (folder / "levels.csv").write_text("stock,recovery\nU1,500\nU2,750\nElsewhere,2000\n")
    (folder / "study.toml").write_text(text)
    study, run = pipeline.load_study(folder), Run(Report(""), folder, workers=1)
    data.load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
    return study, run


def blocks(run, kind):
    return [block for section in run.report.sections for block in section.blocks if isinstance(block, kind)]


def test_a_study_reports_operations_and_futures(tmp_path):
    study, run = checked(tmp_path)
    projection.execute(study, run)
    tables = {table.name: table.frame for table in blocks(run, Table)}
    assert list(tables["operation_effects"]) == ["action", "hypothesis", "survival_ratio", "lower", "upper"]
    assert list(tables["projection_summary"])[:6] == ["action", "hypothesis", "stock", "metric", "estimate", "mc_se"]
    assert tables["projection_stocks"]["recovery_level"].tolist() == [500, 900]
    assert len(tables["projection_sars"]) == 8 and len(tables["projection_survival_needed"]) == 4
    assert set(tables["projection_condition"]["plus"]) == {2, 9}
    assert "Another study expects more." in [block.text for block in blocks(run, Text)]
    [sliders] = blocks(run, Weighing)
    assert (sliders.groups[-1].label, sliders.groups[-1].weights) == ("future", (0.75, 0.25))
    said = answer(run.report.advice, TrackRecord.UNTESTED)
    assert "nearly dying out in 2011-2038" in said.text and "over 2 hypotheses and 2 futures of sea." in said.text
    assert "The futures differ, and some go beyond the record." in said.doubts
    assert any(reason.endswith("some of those conditions go beyond the record.") for reason in said.reasons)
    given = tables["projection_given"].set_index(["alternative", "action"])["estimate"]
    for levels in run.report.advice.futures:
        assert (levels.baseline, levels.leader) == (
            given[levels.case, "As now"],
            given[levels.case, run.report.advice.found.leader],
        )
    switching = replace(run.report.advice, condition_decides=False, condition_decides_under=("delayed",))
    reason = "Under 'delayed', another assumed travel_time changes the winner."
    assert reason in answer(switching, TrackRecord.UNTESTED).doubts


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"warming.csv", lag = 2', '"warming.csv"', "is the path of a future but states no lag"),
        ('U1 = "Simulated upriver 1", ', "", "no value for Simulated upriver 1"),
        ('name = "travel_time"', 'name = "sea"', "nothing to sweep"),
        ("warm = 0.25", "hot = 0.25", "no future 'hot'"),
        ('{ sar_model = "tags", stock', '{ sar_model = "tag", stock', "Did you mean 'tags'"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(tmp_path, old, new, message):
    with pytest.raises(lc.InputError, match=message):
        checked(tmp_path, STUDY.replace(old, new))
