import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lifecycle.errors import InputError
from lifecycle.report import files, folder
from lifecycle.report.document import Report
from lifecycle.report.folder import WORK, output_folder
from lifecycle.report.manifest import Manifest

MANIFEST = Manifest(created="2020-01-01", simulated=False, seed=1, versions={}, inputs={}, settings={})


@pytest.fixture(autouse=True)
def plain_files(monkeypatch):
    """These tests are about moving files, so each is just a word."""

    def write_files(report, path):
        for name in ("report.html", *report.attachments):
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(report.title)
        return {}

    monkeypatch.setattr(files, "write_files", write_files)


def write(out, word, *names):
    with output_folder(out) as results:
        results.write(Report(word, attachments=dict.fromkeys(names)), MANIFEST)


def contents(out):
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", "first", "tables/kept.csv", "tables/stale.csv", "fits/stale.json")
    return tmp_path / "out"


def refused_up_front(out, match):
    before = contents(out.parent)
    with pytest.raises(InputError, match=match), output_folder(out):
        pytest.fail("the run was allowed to start")
    assert contents(out.parent) == before


def test_a_second_run_removes_stale_files_and_leaves_the_users(out):
    (out / "tables/mine.csv").write_text("mine")
    (out / "tables/kept.csv").unlink()
    write(out, "second", "tables/kept.csv")
    assert contents(out).keys() == {"manifest.json", "report.html", "tables/kept.csv", "tables/mine.csv"}
    assert {path.name for path in out.iterdir()} == {"manifest.json", "report.html", "tables", "figures"}
    assert (out / "report.html").read_text() == "second"
    assert "tables/mine.csv" not in (out / "manifest.json").read_text()


@pytest.mark.parametrize("name", ["report.html", "tables/stale.csv"])
def test_an_edited_result_is_kept(out, name):
    (out / name).write_text("my notes")
    refused_up_front(out, f"{Path(name).name} has been edited")


@pytest.mark.parametrize(
    ("change", "match"),
    [({"note": "mine"}, "edited"), ({"version": 2}, "Upgrade"), ({"outputs": {"../x": ""}}, "damaged")],
)
def test_a_changed_manifest_is_kept(out, change, match):
    (out / "manifest.json").write_text(json.dumps(json.loads((out / "manifest.json").read_text()) | change))
    refused_up_front(out, match)


@pytest.mark.parametrize("name", ["manifest.json", "report.html", "report.docx", "tables.xlsx", "tables", f"{WORK}/x"])
def test_a_foreign_file_in_the_way_is_kept(tmp_path, name):
    (tmp_path / "out" / name).parent.mkdir(parents=True)
    (tmp_path / "out" / name).write_text('{"name": "my web app"}')
    refused_up_front(tmp_path / "out", "another --out folder")


def test_a_foreign_file_with_a_tables_name_is_kept(out):
    (out / "tables/mine.csv").write_text("mine")
    before = contents(out)
    with pytest.raises(InputError, match=r"mine\.csv is not from an earlier run"):
        write(out, "second", "tables/mine.csv")
    assert contents(out) == before


def test_a_file_edited_during_the_run_is_kept(out):
    with pytest.raises(InputError, match="edited"), output_folder(out) as results:
        (out / "report.html").write_text("my notes")
        results.write(Report("second"), MANIFEST)
    assert (out / "report.html").read_text() == "my notes"


@pytest.mark.skipif(sys.platform == "win32", reason="making links needs privileges")
@pytest.mark.parametrize("name", ["tables", "fits", "report.html", "manifest.json"])
def test_links_are_not_followed_or_replaced(out, name):
    (out / name).rename(out.parent / name)
    (out / name).symlink_to(out.parent / name)
    refused_up_front(out, "is a link")


@pytest.mark.skipif(sys.platform == "win32", reason="making links needs privileges")
def test_the_folder_itself_may_be_a_link(out):
    (out.parent / "shortcut").symlink_to(out)
    write(out.parent / "shortcut", "second")
    assert (out / "report.html").read_text() == "second"


def test_a_file_open_in_excel_is_named(out, monkeypatch):
    real = Path.open

    def locked(path, mode="r", *args, **kwargs):
        if path.name == "kept.csv" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", locked)
    refused_up_front(out, r"kept\.csv: it is open in Excel")


def test_a_folder_that_cannot_be_made_is_explained(out):
    with pytest.raises(InputError, match="Cannot write to"):
        write(out / "report.html" / "inside", "second")


def test_a_full_disk_leaves_the_earlier_results(out, monkeypatch):
    def full(report, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out)
    monkeypatch.setattr(files, "write_files", full)
    with pytest.raises(InputError, match="No space left"):
        write(out, "second")
    assert contents(out) == before


@pytest.mark.parametrize("step", range(9))  # five files leave and four arrive
def test_a_run_stopped_at_any_move_is_undone(out, monkeypatch, step):
    before, killed = contents(out), out.parent / "killed"
    real, steps = folder._move, iter(range(99))

    def move(source, target):
        real(source, target)
        if next(steps) == step:
            shutil.copytree(out, killed)  # what a power cut would leave
            raise KeyboardInterrupt

    monkeypatch.setattr(folder, "_move", move)
    with pytest.raises(KeyboardInterrupt):
        write(out, "second", "tables/kept.csv", "tables/new.csv")
    assert contents(out) == before
    with output_folder(killed):
        pass
    assert contents(killed) == before


def test_a_failed_first_run_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), output_folder(tmp_path / "a" / "b"):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_checkpoints_outlive_an_interruption_but_not_a_success(out):
    with pytest.raises(KeyboardInterrupt), output_folder(out) as results:
        (results.checkpoints / "block").write_text("done")
        raise KeyboardInterrupt
    with output_folder(out) as results:
        assert (results.checkpoints / "block").read_text() == "done"
        results.write(Report("second"), MANIFEST)
    assert not (out / WORK).exists()


def test_two_runs_cannot_share_a_folder(out):
    code = (
        "import pathlib, sys; from lifecycle.report.folder import output_folder\n"
        "with output_folder(pathlib.Path(sys.argv[1])): pass"
    )
    with output_folder(out) as results:
        other = subprocess.run([sys.executable, "-c", code, out], capture_output=True, text=True)
        results.write(Report("second"), MANIFEST)
    assert "Another run is writing" in other.stderr
    assert (out / "report.html").read_text() == "second"
