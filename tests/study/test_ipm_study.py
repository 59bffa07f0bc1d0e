"""The [ipm] stage and the `lifecycle ipm` command, on a simulated stock."""

import sys

import pandas as pd
import pytest

from lifecycle.models.ipm import simulate_stock
from lifecycle.study.pipeline import run_study

STUDY = """
version = 1
title = "A simulated stock"
simulated = true

[series."smolts $ <b>"]
file = "covariates.csv"
value = "releases"
lag = 2
unit = "millions"

[series.survival]
file = "survival.csv"
lag = 1

[ipm]
escapement = { file = "escapement.csv" }
catch = { file = "catch.csv" }
ages = { file = "ages.csv" }
covariates = { file = "covariates.csv", ignore = "releases" }
series = ["smolts $ <b>"]
curve = "ricker"
also_errors = ["ma1"]
catch_sd = 0.1
compare = true
survival = "survival"
sampler = { chains = 2, warmup = 150, draws = 50, extensions = 0 }
priors.alpha = { median = 3, log_sd = 1 }
forecasts.none = { covariates = { "smolts $ <b>" = -9 } }
"""


@pytest.fixture
def folder(tmp_path):
    stock = simulate_stock({"effects": {"releases": -0.25, "summer": 0, "winter": 0, "ocean": 0}})
    stock.escapement.to_csv(tmp_path / "escapement.csv", index=False)
    catch = pd.concat([stock.catch, pd.DataFrame({"year": [1975], "catch": [12]})])
    catch.to_csv(tmp_path / "catch.csv", index=False)
    stock.ages.set_axis(["Year", "Age 3", "AGE4", "age_5"], axis=1).to_csv(tmp_path / "ages.csv", index=False)
    covariates = stock.covariates.set_index("year")
    covariates = covariates.drop(columns="releases").join(covariates["releases"].rename(lambda y: y + 2), how="outer")
    covariates.to_csv(tmp_path / "covariates.csv")
    (stock.spawners / 1e5).to_csv(tmp_path / "survival.csv")
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path


def files(folder):
    names = ("escapement", "catch", "ages", "covariates")
    return [word for name in names for word in (f"--{name}", folder / f"{name}.csv")]


def test_a_study_reports_every_output_and_its_failure_to_converge(folder):
    tables = run_study(folder / "study.toml", folder / "out")
    effects = tables["ipm_effects"].set_index("term").loc["smolts $ <b>"]
    assert effects[["errors", "lag"]].to_numpy().tolist() == [["ar1", 2], ["ma1", 2]]
    assert (effects["median"] < 0).all()
    assert tables["ipm_loo"]["model"].nunique() == 6
    assert tables["ipm_survival"]["n"].tolist() == [37, 37]
    assert tables["ipm_forecast"]["year"].max() == 2028
    assert {path.name for path in (folder / "out").glob("*.nc")} == {"draws.nc", "draws_ma1.nc"}
    assert len(list((folder / "out" / "figures").glob("ipm_*.png"))) == 11
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert page.index("NOT CONVERGED") < page.index("puts productivity")
    for text in (
        "catch outside the fitted years",
        "extrapolation",
        "lognormal, median 3",
        "smolts $ &lt;b&gt;",
    ):
        assert text in page


def test_the_command_writes_the_posterior_table(cli, folder):
    options = ["--lag", "releases=2", "--curve", "linear", "--errors", "ma1", "--chains", 2, "--draws", 50]
    result = cli("ipm", *files(folder), *options, "--warmup", 150, "--extensions", 0, "--out", folder / "out")
    assert result.exit_code == 0
    assert "NOT CONVERGED" in result.stderr.splitlines()[-1]
    assert result.stderr.index("NOT CONVERGED") < result.stderr.index("median")
    table = pd.read_csv(folder / "out" / "tables" / "posterior.csv", index_col="term")
    assert list(table.columns) == ["median", "lower", "upper", "ess", "rhat", "simulated"]
    assert table.loc["releases", "median"] < 0
    assert "K" not in table.index


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "covariates.csv: releases has no value for brood years 1981-1982"),
        (["--lag", "releases"], "as in releases=2"),
        (["--lag", "releases=2", "--age-range", "4-5"], "outside the age range 4-5"),
        (["--lag", "releases=2", "--max-catch-ratio", 0.1], "above any plausible run"),
        (["--lag", "releases=2", "--lag", "releases=1"], "two lags"),
        (["--draws", 3], "draws"),
    ],
)
def test_the_command_refuses_bad_input(cli, folder, options, message):
    result = cli("ipm", *files(folder), *options, "--out", folder / "out")
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_command_names_a_missing_extra(cli, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    result = cli("ipm", *files(folder), "--lag", "releases=2", "--out", folder / "out")
    assert result.exit_code == 2
    assert "salmon-lifecycle[bayes]" in result.stderr


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("forecasts.long = { years = 20 }", "same `years`"),
        ("forecasts.wet = { covariates = { flow = 1 } }", "no covariate 'flow'"),
        ('units = { flow = "cfs" }', "no covariate 'flow'"),
        ('lags = { "smolts $ <b>" = 1 }', "its own [series] table"),
    ],
)
def test_check_finds_mistakes_without_fitting(cli, folder, added, message):
    (folder / "study.toml").write_text(STUDY + added, encoding="utf-8")
    result = cli("check", folder / "study.toml")
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_skagit_study_is_ready_to_run(cli, root, shared):
    result = cli("check", root / "analyses" / "skagit_steelhead" / "study.toml", "--data", shared / "data")
    assert result.exit_code == 0, result.stderr
