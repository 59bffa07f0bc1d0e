"""The manual's examples run, its links lead somewhere, and the studies' scripts work."""

import inspect
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from itertools import accumulate
from pathlib import Path

import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.study.pipeline import build_study

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("analyses/*/README.md")])
GUIDE, NOTEBOOK = ROOT / "docs/guide.md", ROOT / "docs/worked_example.ipynb"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language) and page != GUIDE]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("python")
@pytest.mark.usefixtures("squared_curve")  # which forgets the curves that a page registers
def test_python_examples_run(page, monkeypatch, tmp_path):
    for folder in ("analyses", "passage_inputs"):  # the examples read these, and write beside them
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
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
        assert build_study(settings).version == 3


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, NOTEBOOK], ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_and_commands_exist(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    for name, rest in re.findall(r"(?:^ *|`)lifecycle ([a-z]+)([^`\n]*)", text, re.MULTILINE):
        known = {flag for option in main.commands[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}, rest


def test_the_index_lists_every_page_and_study():
    index = ROOT / "docs/reference/README.md"
    links = re.findall(r"\]\(([^)#]+)", index.read_text(encoding="utf-8"))
    assert set(PAGES) - {(index.parent / link).resolve() for link in links} == {ROOT / "README.md", index}


def test_the_guide_leads_from_a_spreadsheet_to_the_results_that_it_quotes(cli, tmp_path, monkeypatch):
    """The study is checked as it grows, and run once it is whole. Other tests run `demo`, `fetch` and `rerun`."""
    monkeypatch.chdir(tmp_path)
    (practice,) = blocks(GUIDE, "python")
    exec(practice, {})
    for study in accumulate(blocks(GUIDE, "toml")):
        Path("study.toml").write_text(study, encoding="utf-8")
        assert cli("check", "study.toml").exit_code == 0, study
    lines = "".join(blocks(GUIDE, "sh")).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("lifecycle ")]
    result = cli(*[command for command in commands if command[0] == "run"][-1])
    assert result.exit_code == 0, result.output
    (sars,) = (command for command in commands if command[0] == "sars")
    result = cli(*sars, "--no-checks")  # the study has made these slow refits, which change no slope
    assert result.exit_code == 0, result.output
    Path("data").mkdir()  # as `fetch` would
    for name, *arguments in commands:
        main.commands[name].make_context(name, arguments)  # parses them, and runs nothing

    text = " ".join(GUIDE.read_text(encoding="utf-8").split())
    assert all(Path(name).is_file() for name in re.findall(r"(?:results|tags)/[\w/]+\.\w+", text))
    found = pd.read_csv("results/tables/findings.csv").iloc[0]
    assert f"with releases is {found.raw_r:.2f}" in text
    assert f"survival {-found.percent_change:.0f}% lower per million" in text
    assert f"from {-found.percent_lower:.0f}% lower to {found.percent_upper:.0f}% higher" in text
    assert f'The verdict is "{found.verdict}"' in text
    first = pd.read_csv("results/tables/projection_decision.csv").action[0]
    assert f'Here "{first}" comes first' in text
    assert "not a clear winner" in Path("results/report.html").read_text(encoding="utf-8")
    assert pd.read_csv("results/tables/hindcast_comparison.csv", index_col="baseline").gain["naive"] < -0.05
    stress = pd.read_csv("results/tables/projection_stress.csv").set_index(["check", "action"])
    (delayed,) = {check for check, _ in stress.index if "delayed" in check}
    assert stress.estimate[delayed, first] < stress.estimate[delayed, "Faster river"] + stress.mc_se[delayed, first]

    slopes = pd.read_csv("tags/tables/sar_delayed.csv").set_index(["term", "part"])
    truth = inspect.signature(lc.simulate_sars).parameters
    total, direct = truth["slopes"].default[0], truth["direct_slopes"].default[0]
    for part, true in {"total": total, "direct": direct, "delayed": total - direct}.items():
        slope = slopes.loc["travel_time", part]
        assert f"| {part} | {slope.estimate:.2f} | {slope.lower:.2f} to {slope.upper:.2f} | {true:.2f} |" in text
    assert truth["slopes"].default[1] < 0 and slopes.p["powerhouses", "total"] > 0.05
    effects = pd.read_csv("results/tables/operation_effects.csv").set_index(["action", "hypothesis"])
    for hypothesis in ("persistent", "delayed"):
        effect = effects.loc["Faster river", hypothesis]
        assert f"{effect.survival_ratio:.2f} ({effect.lower:.2f} to {effect.upper:.2f}) under `{hypothesis}`" in text


def test_the_notebook_is_stored_without_outputs_and_runs(tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("In 2020 risk is 56%, of\n4,200 fish (-0.5).", None),
        ("Risk is 56%, of 4,200 fish (-0.5).", "It no longer says"),
        ("Its risk is 57%, of 4,200 fish (-0.5).", "the run gives 56.4"),
        ("Its risk is 56%, of 4,230 fish (-0.5).", "the run gives"),
        ("Its risk is 56%, of 4,200 fish (0.5).", "the run gives"),
        ("Its risk is 56%, of 4,200 fish (-0.5). D is 0.63.", "No claim covers"),
    ],
)
def test_the_check_of_the_readmes_finds_a_wrong_a_lost_and_an_unchecked_figure(text, problem):
    problems = runpy.run_path(str(ROOT / "scripts/check_readmes.py"))["problems"]
    found = problems(text, [("risk is {}%, of {} fish ({})", [56.4, 4240, -0.46])])
    assert problem in found[0] if problem else found == []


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
