"""The package as users get it: from a wheel, in another folder, without the optional extras."""

import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd

HEAVY = {"numpy", "scipy", "pandas", "statsmodels", "matplotlib", "pydantic", "jax", "distributed"}
ABSENT = ("jax", "numpyro", "arviz", "distributed", "dask")


def python(*args, **options):
    done = subprocess.run([sys.executable, *map(str, args)], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def imported(*args):
    lines = python("-X", "importtime", *args).stderr.splitlines()
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def test_help_imports_no_heavy_library():
    for command in ([], ["run"], ["fetch"], ["delta"], ["ipm"], ["basin"]):
        assert not HEAVY & imported("-m", "lifecycle", *command, "--help")


def test_the_whole_public_api_loads_without_the_extras():
    assert not set(ABSENT) & imported("-c", "from lifecycle import *; import lifecycle.projection")


def test_subpackages_are_there_after_a_fresh_import():
    names = "lc.models.curves.fit_curve, lc.models.ipm.fit_ipm, lc.hypotheses.populations, lc.projection.Action"
    python("-c", f"import lifecycle as lc; {names}; assert 'fit_delta' in dir(lc)")


def test_a_name_that_the_code_page_lacks_is_escaped(root, tmp_path):
    memo = pd.read_csv(root / "analyses/path_hatchery/path_table1.csv").rename(columns={"crisp_total": "Δm"})
    memo.to_csv(tmp_path / "memo.csv", index=False)
    arguments = ("-m", "lifecycle", "correlate", tmp_path / "memo.csv", "--x", "releases", "--y", "Δm")
    assert "\\u0394m against" in python(*arguments, env={**os.environ, "PYTHONIOENCODING": "cp1252"}).stdout


def test_the_wheel_runs_demo_verify_and_init_elsewhere(root, tmp_path, well_laid_out):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, root)
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.partition("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {"lifecycle"}
        wheel.extractall(site)
    for name in ABSENT:
        (site / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    work.mkdir()
    elsewhere = {"cwd": work, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import lifecycle; print(lifecycle.__file__)", **elsewhere).stdout

    assert " 0 misses" in python("-m", "lifecycle", "verify", **elsewhere).stdout
    python("-m", "lifecycle", "init", "mine", **elsewhere)
    python("-m", "lifecycle", "check", "mine/study.toml", **elsewhere)
    named = [sys.executable, "-m", "lifecycle", "run", "snake_hydrosystem", "--out", "out", "--workers", "1"]
    assert (
        'lifecycle fetch "snake_hydrosystem"'
        in subprocess.run(named, capture_output=True, text=True, **elsewhere).stderr
    )
    python("-m", "lifecycle", "demo", "--out", "out", "--workers", 1, **elsewhere)

    for study in ("path_hatchery", "demo_basin"):
        assert "Do hatchery releases account for the mortality?" in well_laid_out(work / "out" / study)
        page = (work / "out" / study / "report.html").read_text(encoding="utf-8")
        sections = ("Every test", "Full uncertainty", "Every specification", "left out", "Sensitivity to D", "Power")
        assert [heading for heading in sections if heading not in page] == []
    memo = pd.read_csv(work / "out/path_hatchery/tables/findings.csv").set_index("passage").loc["CRiSP"]
    assert (round(memo["raw_r"], 3), round(memo["p_chelton"], 2)) == (0.714, 0.51)
    assert memo["verdict"] == "no evidence either way"

    tables = work / "out/demo_basin/tables"
    truth = pd.read_csv(root / "analyses/demo_basin/simulated_truth.csv")
    extra = pd.read_csv(tables / "extra_mortality.csv").query("passage == 'A'")
    np.testing.assert_allclose(extra["total"].mean(), truth["total"].mean(), atol=0.05)
    assert pd.read_csv(tables / "projection_summary.csv")["action"].nunique() >= 4
