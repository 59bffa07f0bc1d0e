import hashlib
import io
import json
import sys
import tomllib
import warnings

import pandas as pd
import pytest

from lifecycle import InputError, LifecycleWarning, read_broods, run_study
from lifecycle.study import pipeline
from lifecycle.study.pipeline import build_study, load_study, run_settings
from lifecycle.study.stages.order import Stage
from lifecycle.support.progress import say
from lifecycle.support.settings import Settings

BROODS = "stock,brood_year,spawners,recruits\nRío,1990,100,250\nRío,1991,200,310\nRío,1992,400,380\n"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "broods.csv").write_text(BROODS, encoding="utf-8")
    (tmp_path / "study.toml").write_text('version = 1\ntitle = "T"\nseed = 7\n[broods]\nfile = "broods.csv"\n')
    return tmp_path / "study.toml"


@pytest.fixture
def stage(monkeypatch):
    """Make a function of the run the study's only analysis."""

    def use(execute):
        only = Stage(None, lambda settings, run: None, lambda settings, run: execute(run))
        monkeypatch.setattr(pipeline, "stages", lambda study: [only])

    return use


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(pipeline, "load_data", lambda study, run: run.locate(study.broods.file))


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_manifest_records_inputs_settings_and_outputs(study, tmp_path):
    out = tmp_path / "out"
    tables = run_study(study, out)
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["version"], manifest["seed"], manifest["simulated"]) == (1, 7, False)
    assert manifest["inputs"] == {
        "broods.csv": {"sha256": digest(tmp_path / "broods.csv"), "location": "../broods.csv"}
    }
    assert manifest["versions"]["pandas"] == pd.__version__
    assert build_study(manifest["settings"]) == load_study(study)
    written = {path.relative_to(out).as_posix(): digest(path) for path in out.rglob("*.*")}
    assert manifest["outputs"] | {"manifest.json": written["manifest.json"]} == written
    assert {f"tables/{name}.csv" for name in tables} == {name for name in written if name.endswith(".csv")}
    assert digest(tmp_path / "broods.csv") in (out / "report.html").read_text(encoding="utf-8")


def test_a_written_brood_table_is_a_good_input_and_stays_simulated(study, tmp_path):
    study.write_text("simulated = true\n" + study.read_text())
    run_study(study, tmp_path / "first")
    written = tmp_path / "first/tables/broods.csv"
    assert list(read_broods(written)["stock"]) == ["Río"] * 3
    again = build_study({"title": "Again", "broods": {"file": str(written)}})
    with pytest.raises(InputError, match="is an input of this run"):
        run_settings(again, tmp_path, tmp_path / "first")
    run_settings(again, tmp_path, tmp_path / "second")
    assert json.loads((tmp_path / "second/manifest.json").read_text())["simulated"]
    for name in ("report.html", "manifest.json", "tables/provenance_settings.csv"):
        assert tmp_path.name not in (tmp_path / "second" / name).read_text(encoding="utf-8")


def test_results_may_go_beside_the_inputs(study, tmp_path, no_figures):
    for _ in range(2):
        run_study(study, tmp_path)
    assert (tmp_path / "broods.csv").read_text(encoding="utf-8") == BROODS


def test_notes_and_warnings_reach_the_report_once(study, tmp_path, stage, no_figures, capsys):
    def execute(run):
        run.reader_notes += ["A footnote was skipped."] * 2
        run.report.limit(["The series is short."])
        for text in ("Little contrast.", "Little contrast.", "The series is short."):
            warnings.warn(text, LifecycleWarning, stacklevel=1)
        warnings.warn("Not ours.", RuntimeWarning, stacklevel=1)

    stage(execute)
    with pytest.warns(RuntimeWarning, match="Not ours"):
        run_study(study, tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert [page.count(text) for text in ("A footnote was", "Little contrast.", "is short.", "Not ours")] == [
        1,
        1,
        1,
        0,
    ]
    assert capsys.readouterr() == ("", "Warning: Little contrast.\nWarning: The series is short.\n")


def test_a_conflict_is_refused_before_any_analysis(study, tmp_path, stage):
    stage(lambda run: pytest.fail("the analysis started"))
    (tmp_path / "report.docx").write_text("my own report")
    with pytest.raises(InputError, match=r"report\.docx is not from an earlier run"):
        run_study(study, tmp_path)


def test_an_input_saved_during_the_run_is_noticed(study, tmp_path, stage, no_figures):
    stage(lambda run: (tmp_path / "broods.csv").write_text("changed"))
    with pytest.raises(InputError, match=r"broods\.csv changed during the run"):
        run_study(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_absolute_paths_and_patterns_get_short_distinct_names(tmp_path, stage, monkeypatch):
    for name in ("a/x.csv", "b/x.csv", "c/1.rls", "c/2.rls"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    files = {name: {"file": str(tmp_path / name)} for name in ("a/x.csv", "b/x.csv", "c/*.rls")}
    read = []

    def load_data(study, run):
        read.extend([path.read_text() for path in run.locate_all(s.file)] for s in study.passage.values())

    monkeypatch.setattr(pipeline, "load_data", load_data)
    tables = run_settings(build_study({"title": "T", "passage": files}), tmp_path, tmp_path / "out")
    assert read == [["a/x.csv"], ["b/x.csv"], ["c/1.rls", "c/2.rls"]]
    assert list(tables["provenance_inputs"]["file"]) == [
        "x.csv",
        "folder-2/x.csv",
        "folder-3/1.rls",
        "folder-3/2.rls",
    ]


@pytest.mark.parametrize(
    ("first_line", "message"),
    [
        ("", "no version. Put version = 3"),
        ("version = 4\nfuture = 1", "version 4 study.*Upgrade"),
        ('version = "1"', "Put version = 3"),
        ("version = true", "Put version = 3"),
    ],
)
def test_the_version_is_checked_first(study, first_line, message):
    study.write_text(f'{first_line}\ntitle = "T"')
    with pytest.raises(InputError, match=message):
        load_study(study)


def test_bad_settings_in_memory_are_input_errors():
    with pytest.raises(InputError) as caught:
        build_study({"title": "T", "seed": -1, "broods": {"file": "b.csv", "shet": "1"}})
    assert set(caught.value.problems) == {
        "seed is -1. Give 0 or more.",
        "There is no setting 'shet' in [broods]. Did you mean 'sheet'?",
    }


def test_every_bundled_study_survives_its_manifest(root):
    studies = [load_study(path) for path in root.glob("analyses/*/study.toml")]
    assert studies
    for study in studies:
        again = build_study(json.loads(study.model_dump_json(by_alias=True)))
        assert again.model_dump_json() == study.model_dump_json()


def settings_tables(given, model):
    """Each table of a study file that has fixed keys, at any depth."""
    if isinstance(given, dict) and isinstance(model, Settings):
        yield given
        fields = {field.alias or name: name for name, field in type(model).model_fields.items()}
        pairs = [(value, getattr(model, fields[key])) for key, value in given.items()]
    elif isinstance(given, dict) and isinstance(model, dict):
        pairs = [(value, model.get(key)) for key, value in given.items()]
    else:
        pairs = zip(given, model, strict=False) if isinstance(given, list) and model else []
    for pair in pairs:
        yield from settings_tables(*pair)


def test_every_key_of_the_bundled_studies_is_suggested_when_mistyped(root):
    tried = 0
    for path in root.glob("analyses/*/study.toml"):
        given = tomllib.loads(path.read_text(encoding="utf-8"))
        for table in list(settings_tables(given, load_study(path))):
            for key in list(table):
                typo = key + key[-1]
                table[typo] = table.pop(key)
                with pytest.raises(InputError, match=f"'{typo}'.* Did you mean '{key}'|as in .{key} ="):
                    build_study(given)
                table[key] = table.pop(typo)
                tried += 1
    assert tried > 100


def test_messages_survive_a_windows_code_page(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="")
    monkeypatch.setattr(sys, "stderr", console)
    say("Río δ")
    assert console.buffer.getvalue() == b"R\xedo \\u03b4\n"
