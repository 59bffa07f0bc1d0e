import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lifecycle.cli import studies
from lifecycle.inputs import bundled
from lifecycle.report.manifest import sha256
from lifecycle.study.pipeline import build_study, load_study
from lifecycle.study.rerun import rerun_study

FROZEN = Path(__file__).parent.parent / "study" / "version_1"


@pytest.fixture(scope="module")
def original(cli, tmp_path_factory):
    """A folder written by a command whose study exists only in memory."""
    folder = tmp_path_factory.mktemp("original")
    shutil.copy(FROZEN / "returns.csv", folder)
    assert cli("broods", folder / "returns.csv", "--out", folder / "first").exit_code == 0
    return folder


@pytest.fixture
def moved(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def test_run_speaks_only_on_standard_error(cli, tmp_path):
    result = cli("run", FROZEN / "study.toml", "--out", tmp_path)
    assert (result.exit_code, result.stdout) == (0, "")
    assert "report.html" in result.stderr
    assert "Seven years only." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_bad_study_exits_with_2_and_writes_nothing(cli, tmp_path):
    (tmp_path / "s.toml").write_text('version = 1\ntitel = "T"\nseed = "x"')
    result = cli("run", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert result.stderr.splitlines() == [
        "s.toml, line 2: There is no setting 'titel'. Did you mean 'title'?",
        's.toml, line 3: seed is "x". Give a whole number.',
    ]
    assert not (tmp_path / "out").exists()


def test_demo_writes_a_folder_for_each_study_or_none(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(bundled, "bundled", lambda *parts: tmp_path / "study.toml")
    (tmp_path / "study.toml").write_text('version = 1\ntitle = "T"')
    mine = tmp_path / "out" / studies.DEMOS[-1] / "report.html"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert cli("demo", "--out", tmp_path / "out").exit_code == 2
    assert list(tmp_path.rglob("report.html")) == [mine]
    mine.unlink()
    assert cli("demo", "--out", tmp_path / "out").exit_code == 0
    assert {path.parent.name for path in tmp_path.rglob("report.html")} == {"path_hatchery", "demo_basin"}


def test_rerun_matches_after_the_whole_project_has_moved(cli, moved):
    result = cli("rerun", moved / "first/manifest.json", "--out", moved / "second")
    assert result.exit_code == 0
    assert "The tables match" in result.stderr
    assert (moved / "second/tables/broods.csv").read_bytes() == (moved / "first/tables/broods.csv").read_bytes()


def test_rerun_names_a_changed_or_missing_input(cli, moved):
    rerun = ("rerun", moved / "first", "--out", moved / "second")
    with (moved / "returns.csv").open("a") as file:
        file.write("Simulated Creek,1997,800,1,1\n")
    changed = cli(*rerun)
    (moved / "returns.csv").unlink()
    missing = cli(*rerun)
    assert (changed.exit_code, missing.exit_code) == (2, 2)
    assert "returns.csv has changed" in changed.stderr
    assert "returns.csv is no longer at" in missing.stderr
    assert not (moved / "second").exists()
    assert cli(*rerun, "--data", FROZEN).exit_code == 0


@pytest.mark.parametrize(("factor", "code", "said"), [(1 + 1e-12, 0, "Equal to 9"), (1 + 1e-6, 1, "differ")])
def test_rerun_tells_rounding_from_a_real_difference(cli, moved, factor, code, said):
    path = moved / "first/tables/broods.csv"
    table = pd.read_csv(path)
    table.assign(recruits=table["recruits"] * factor).to_csv(path, index=False)
    manifest = json.loads((moved / "first/manifest.json").read_text())
    manifest["outputs"]["tables/broods.csv"] = sha256(path)
    manifest["versions"]["numpy"] = "0.1"
    (moved / "first/manifest.json").write_text(json.dumps(manifest))
    result = cli("rerun", moved / "first", "--out", moved / "second")
    assert result.exit_code == code
    assert any(said in line and "tables/broods.csv" in line for line in result.stderr.splitlines())
    assert "numpy 0.1 is now" in result.stderr


def test_rerun_keeps_the_results_it_compares_with(cli, moved):
    result = cli("rerun", moved / "first", "--out", moved / "first")
    assert result.exit_code == 2
    assert "holds the results to compare with" in result.stderr


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[1, 2", "is not a manifest"),
        ('{"format": "salmon-lifecycle manifest", "version": 2}', "Upgrade"),
        ('{"format": "salmon-lifecycle manifest", "version": 1}', "is damaged"),
    ],
)
def test_rerun_refuses_other_manifests(cli, tmp_path, text, said):
    (tmp_path / "manifest.json").write_text(text)
    result = cli("rerun", tmp_path / "manifest.json", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert said in result.stderr


def test_a_version_1_study_and_manifest_still_work(tmp_path):
    settings = json.loads((FROZEN / "manifest.json").read_text())["settings"]
    assert build_study(settings) == load_study(FROZEN / "study.toml")
    assert "tables/broods.csv" in rerun_study(FROZEN / "manifest.json", tmp_path).identical
    recruits = pd.read_csv(tmp_path / "tables/broods.csv").set_index("brood_year")["recruits"]
    assert list(recruits.loc[1990:1992]) == [400 / 4 + 500 / 2, 500 / 2 + 600 * 3 / 4, 600 / 4 + 700 / 2]
