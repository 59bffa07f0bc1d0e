"""The manual's examples run, its links lead somewhere, and the studies' scripts work."""

import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.study.pipeline import build_study

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("analyses/*/README.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language) and page.name != "tutorial.md"]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    assert len(names) > 1


@pages_with("toml")
def test_study_examples_use_only_real_keys(page):
    for block in blocks(page, "toml"):
        settings = {"title": "Example", **tomllib.loads(block)}
        if "reconstruction" in settings or "dams" in settings:
            settings.setdefault("returns", [{"file": "returns.csv"}])
        assert build_study(settings).version == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_and_commands_exist(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name, rest in re.findall(r"^ *lifecycle ([a-z]+)(.*)", text, re.MULTILINE):
        known = {flag for option in main.commands[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}, rest


def test_the_tutorial_leads_from_a_spreadsheet_to_a_report(cli, tmp_path, monkeypatch):
    page = ROOT / "docs/tutorial.md"
    monkeypatch.chdir(tmp_path)
    practice, *later = blocks(page, "python")
    exec(practice, {})
    Path("study.toml").write_text("\n".join(blocks(page, "toml")), encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        result = cli(*shlex.split(line)[1:])
        assert result.exit_code == 0, result.output
    for block in later:
        exec(block, {})
    assert Path("results/report.docx").is_file()


def run_script(study, script, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    runpy.run_path(str(ROOT / "analyses" / study / script), run_name="__main__")


@pytest.mark.parametrize(("study", "words"), [("path_hatchery", "0.714"), ("demo_basin", "Simulated data")])
def test_the_bundled_scripts_run(study, words, monkeypatch, capsys):
    run_script(study, "analysis.py", monkeypatch)
    assert words in capsys.readouterr().out


def test_the_columbia_script_runs(shared, monkeypatch, capsys):
    run_script("columbia_chinook", "analysis.py", monkeypatch, shared / "data")
    mu = pd.read_csv(shared / "reference/delta_baseline_1970_74.csv").query("term == 'mu'")["estimate"].mean()
    assert f"{mu:.2f}" in capsys.readouterr().out


def test_the_demo_basin_is_what_its_script_writes(tmp_path, monkeypatch):
    run_script("demo_basin", "simulate.py", monkeypatch, tmp_path)
    for path in (ROOT / "analyses/demo_basin").glob("simulated_*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / path.name), atol=2e-4)


def test_every_public_name_is_documented():
    import lifecycle.hypotheses

    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in (*lc.__all__, *lifecycle.hypotheses.__all__) if name not in manual] == []
