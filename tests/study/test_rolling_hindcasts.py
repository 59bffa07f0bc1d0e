"""[rolling_hindcasts.NAME], and the basin command's --hindcast."""

import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models.curves import compare_curves
from lifecycle.report.document import Bullets, Report
from lifecycle.study import pipeline
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.stages import rolling_hindcasts
from lifecycle.study.stages.order import stages

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")


def checked(folder, settings):
    study = pipeline.build_study({"title": "Simulated", "returns": [{"file": "returns.csv"}], **settings})
    run = Run(Report(study.title, "", True), folder, workers=1)
    load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
    return study, run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rolling")
    lc.simulate_basin(seed=3, upriver=2, downriver=2).returns.to_csv(folder / "returns.csv", index=False)
    return folder


def test_a_least_squares_fit_and_a_curve_are_hindcast_under_the_projections_own_settings(folder):
    def scores(**design):
        curve = {"name": "c", "stock": "Simulated upriver 1", "models": "ricker"}
        study, run = checked(
            folder,
            {
                "delta": {"d": {"mu_from": 1970}},
                "curves": {"analysis": [curve]},
                "projection": {"models": {"Delta": "d"}, "actions": {"a": {}}, "replicates": 50, **design},
                "rolling_hindcasts": {
                    "d": {"cut_offs": 1985, "leads": 3},
                    "one": {"fit": "curves.c", "cut_offs": 1985, "leads": 1},
                },
            },
        )
        run.curves["c"] = compare_curves(run.broods, stock="Simulated upriver 1")
        rolling_hindcasts.execute(study, run)
        notes = [
            item
            for section in run.report.sections
            for b in section.blocks
            if isinstance(b, Bullets)
            for item in b.items
        ]
        assert sum("Later harvest rates are as observed" in note for note in notes) == 2
        return run.report.tables()["hindcast_scores"].groupby(["hindcast", "method"])["q50"].mean()

    usual, depensatory = scores(), scores(depensation={"below": 1e6})
    assert list(usual.index) == [
        (n, m) for n, own in (("d", "delta"), ("one", "curve")) for m in (own, "naive", "ricker")
    ]
    assert (depensatory / usual).round(1).tolist() == [0, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"fit": "e"}, "There is no fit 'e'"),
        ({"fit": "d", "cut_offs": [2001]}, "no hindcast from 2001"),
        ({"fit": "d", "cut_offs": [1972]}, "No hindcast can be made from 1972"),
        ({"fit": "d", "sampler": {"draws": 100}}, "no use for `sampler`"),
        ({"fit": "d", "passage": "none such"}, "no passage model 'none such'"),
    ],
)
def test_mistakes_show_before_anything_is_run(folder, table, message):
    with pytest.raises(lc.InputError, match=rf"\[rolling_hindcasts.x\] .*{message}"):
        checked(folder, {"delta": {"d": {"mu_from": 1970}}, "rolling_hindcasts": {"x": table}})


def test_the_basin_command_writes_the_table_of_skill(cli, made_up_basin, refit_to_truth, monkeypatch, tmp_path):
    from lifecycle.study.stages import basin as stage

    basin, fit = made_up_basin({"upriver": 2, "downriver": 0, "unaged_stocks": 1}, covariates=False)
    basin.returns.to_csv(tmp_path / "returns.csv", index=False)
    refit_to_truth(fit)

    def fitted(study, run):
        from lifecycle.report.document import Part, Table

        run.basin["beverton-holt"] = fit
        diagnostics = pd.DataFrame([vars(fit.diagnostics) | {"converged": True}])
        run.report.add(Part.RESULTS, "Made up", Table("basin_diagnostics", diagnostics, "Made up."))

    monkeypatch.setattr(stage, "execute", fitted)
    early = cli("basin", tmp_path / "returns.csv", "--hindcast", 1983, "--out", tmp_path / "out")
    assert (early.exit_code, "no hindcast from 1983" in early.output) == (2, True)
    result = cli("basin", tmp_path / "returns.csv", "--hindcast", 2008, "--hindcast", 2000, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "out/tables/hindcast_skill.csv")
    assert list(table)[:6] == ["cut_off", "lead", "method", "n", "crps", "coverage_90"]
    assert not table.duplicated(["cut_off", "lead", "method"]).any()
    assert table.query("method == 'basin'").groupby("cut_off").size().to_dict() == {2000: 10, 2008: 2}
    assert set(table["method"]) == {"basin", "naive", "ricker"}
    assert "refitted to the data up to 2000 and 2008" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
