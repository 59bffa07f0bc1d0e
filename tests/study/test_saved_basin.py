"""Saved basin fits, and studies that read them in place of sampling."""

import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.curves import register_curve
from lifecycle.models.curves.forms import CURVES
from lifecycle.report.document import Figure, Report
from lifecycle.study import pipeline
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.saved import basin as saved
from lifecycle.study.stages import basin as stage, tags

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

FROZEN = Path(__file__).parent / "saved_v1/basin.npz"
DESIGN = {"upriver": 2, "downriver": 2, "years": 20, "releases": 0.15, "sigma_mu": 0.1, "mu_level": 1.0}
STUDY = """version = 2
title = "Basin"
[[returns]]
file = "returns.csv"
[series.releases]
file = "covariates.csv"
year = "brood_year"
value = "releases"
unit = "million smolts"
[basin]
series = "releases"
saved = "fit*.npz"
"""
TESTS = """[tests]
lags = [0]
transforms = ["levels"]
robustness = { draws = 100 }
power = { runs = 100, horizon = 2 }
"""


@pytest.fixture(scope="module")
def made(made_up_basin):
    return made_up_basin(DESIGN)


@pytest.fixture
def study(made, tmp_path, monkeypatch):
    basin, fit = made
    monkeypatch.setattr(stage, "fit_prepared", lambda *given: pytest.fail("it sampled"))
    basin.returns.to_csv(tmp_path / "returns.csv", index=False)
    basin.covariates.to_csv(tmp_path / "covariates.csv", index=False)
    lc.save_fit(fit, tmp_path / "fit.npz")

    def write(more=""):
        (tmp_path / "study.toml").write_text(STUDY + more, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


def test_a_fit_opens_whole(made, tmp_path):
    fit = made[1]
    returns = fit.data.tables["returns"].assign(seen=pd.Timestamp("2020-01-01"), remark=[None, "é"] * 40)
    refits = fit.sensitivity().assign(kind="stock left out")
    fit = replace(fit, refits=refits, data=replace(fit.data, tables=fit.data.tables | {"returns": returns}))
    lc.save_fit(fit, tmp_path / "fit.npz", note="For March")
    loaded = lc.load_fit(tmp_path / "fit.npz")
    for table in ("tidy", "states", "draws", "sanity", "priors", "sensitivity", "predictive_checks"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(fit, table)(), check_exact=True)
    for name, values in vars(fit.paths).items():
        np.testing.assert_array_equal(getattr(loaded.paths, name), values, strict=True)
    assert (loaded.diagnostics, loaded.simulated, loaded.sampler) == (fit.diagnostics, True, fit.sampler)
    assert set(fit.caveats()) <= set(loaded.caveats())
    with np.load(tmp_path / "fit.npz", allow_pickle=False) as arrays:
        assert json.loads(arrays["header.json"])["note"] == "For March"
    with pytest.raises(lc.InputError, match="already exists"):
        lc.save_fit(fit, tmp_path / "fit.npz")


def test_the_data_open_as_the_model_read_them(made, tmp_path):
    basin, fit = made
    passage = pd.DataFrame({"brood_year": range(1981, 1999), "direct_survival": 0.6, "transported": 0.0, "d": 1.0})
    on_one = fit.asked.model_copy(update={"acts_on": {"releases": ["upriver 1"]}, "baseline": (1981, 1985)})
    for data in (
        prepare(basin.returns, basin.covariates, None, on_one),
        prepare(basin.returns.assign(region="upriver"), None, passage, fit.asked),
    ):
        regions, terms = len(data.shared), len(data.covariates.terms)
        series = {name: getattr(fit.paths, name)[:, : 1 + regions] for name in ("centre", "rho", "sigma")}
        paths = replace(fit.paths, mu=fit.paths.mu[:, :regions], effects=fit.paths.effects[:, :terms], **series)
        lc.save_fit(replace(fit, data=data, paths=paths), tmp_path / "fit.npz", overwrite=True)
        loaded = lc.load_fit(tmp_path / "fit.npz").data
        assert list(loaded.tables) == list(data.tables)
        np.testing.assert_equal(*(vars(one) | {"tables": 0, "stocks": list(one.stocks)} for one in (loaded, data)))


def test_a_fit_whose_tables_were_read_otherwise_opens_but_is_not_taken_for_todays(made, study, tmp_path):
    fit = made[1]
    then = fit.data.columns | {"harvest_rate": fit.data.columns["harvest_rate"] / 2}
    lc.save_fit(replace(fit, data=replace(fit.data, columns=then)), tmp_path / "fit.npz", overwrite=True)
    np.testing.assert_equal(lc.load_fit(tmp_path / "fit.npz").data.columns, then)
    assert "its values of harvest_rate differ" in " ".join(lc.check_study(study()).problems)


def test_chains_that_never_moved_stay_unconverged(made, tmp_path):
    stuck = made[1]._estimates._replace(diagnostics=replace(made[1].diagnostics, rhat=np.inf))
    lc.save_fit(replace(made[1], _estimates=stuck), tmp_path / "fit.npz")
    assert lc.load_fit(tmp_path / "fit.npz").caveats()[0].startswith("NOT CONVERGED")


def test_the_first_version_opens_without_the_bayes_extra():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['jax', 'numpyro', 'arviz'])); import lifecycle as lc\n"
        "fit = lc.load_fit(sys.argv[1]); print(fit.summary()); print(fit.sensitivity().to_csv())\n"
        'print(f\'{fit.yearly_draws("upriver").mean().mean():.6f} {fit.coef()["releases"]:.6f}\')'
    )
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code, FROZEN], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("Simulated data") and "Basin model of 4 stocks, 1981-1994" in done.stdout
    assert "regions share alpha and capacity" in done.stdout
    assert done.stdout.endswith("0.696188 0.099083\n")


def test_every_option_and_column_since_the_first_version_says_what_older_files_get(made):
    with np.load(FROZEN) as arrays:
        header = json.loads(arrays["header.json"])
    assert set(BasinModel.model_fields) == {*header["options"], *saved.EARLIER_OPTIONS}
    assert set(made[1].data.columns) == {*header["data"]["columns"], *saved.EARLIER_COLUMNS}


def test_the_first_version_has_pooled_errors_and_no_juveniles():
    old = lc.load_fit(FROZEN)
    assert (old.model.errors, old.asked.errors) == ("pooled", "pooled")
    assert (old.paths.rho_process, old.paths.sigma_count, old.data.juveniles) == (None, None, None)
    assert np.isnan(old.data.columns["spawners_cv"]).all()


def test_a_fit_of_a_registered_curve_opens_only_beside_that_curve(made_up_basin, squared_curve, tmp_path):
    register_curve(squared_curve())
    lc.save_fit(made_up_basin(DESIGN | {"curve": "squared"})[1], tmp_path / "fit.npz")
    assert lc.load_fit(tmp_path / "fit.npz").model.curve == "squared"
    del CURVES["squared"]
    with pytest.raises(lc.InputError, match=r"the curve 'squared', R = alpha S / .* is not registered"):
        lc.load_fit(tmp_path / "fit.npz")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda header: header.update(version=2), "Upgrade salmon-lifecycle"),
        (lambda header: header["axes"]["years"].pop(), "is damaged"),
        (lambda header: header["terms"].pop(), "is damaged"),
        (lambda header: header["options"].update(curve="line"), "is damaged"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, made, change, words):
    lc.save_fit(made[1], tmp_path / "fit.npz")
    with zipfile.ZipFile(tmp_path / "fit.npz") as old, zipfile.ZipFile(tmp_path / "edited.npz", "w") as new:
        change(header := json.loads(old.read("header.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "header.json" else old.read(name))
    with pytest.raises(lc.InputError, match=words):
        lc.load_fit(tmp_path / "edited.npz")


@pytest.mark.parametrize(
    ("more", "file", "column", "words"),
    [
        ("success = 0.5", None, None, "other settings than [basin] has: success"),
        ('curve = "ricker"', None, None, "other settings than [basin] has: curve"),
        ("priors = { mu_level = { sd = 1 } }", None, None, "has: priors"),
        ("", "returns.csv", "spawners", "its values of spawners differ"),
        ("", "returns.csv", "age_3", "its age samples differ"),
        ("", "covariates.csv", "releases", "its values of the covariates differ"),
    ],
)
def test_a_study_refuses_a_fit_of_other_settings_or_data(study, tmp_path, more, file, column, words):
    if file:
        table = pd.read_csv(tmp_path / file)
        table.loc[0, column] += 1
        table.to_csv(tmp_path / file, index=False)
    assert words in " ".join(lc.check_study(study(more)).problems)


def test_the_order_of_rows_and_the_sampler_do_not_matter(made, study, tmp_path):
    made[0].returns.sample(frac=1, random_state=1).to_csv(tmp_path / "returns.csv", index=False)
    assert lc.check_study(study("sampler = { draws = 77 }")).ok
    lc.save_fit(made[1], tmp_path / "fit2.npz")
    assert "a second beverton-holt fit" in " ".join(lc.check_study(study()).problems)


def test_the_posterior_effect_is_a_finding_like_any_other(made, study, tmp_path, monkeypatch):
    fit = made[1]
    ricker = replace(fit, model=fit.model.model_copy(update={"curve": "ricker"}))
    ricker = replace(ricker, asked=fit.asked.model_copy(update={"curve": "ricker"}))
    monkeypatch.setattr(stage, "fit_prepared", lambda *given: ricker)
    monkeypatch.setattr(stage, "check_ready", lambda *given: None)
    pd.DataFrame({"brood_year": range(1981, 1999), "direct_survival": 0.6, "transported": 0.0}).assign(d=1.0).to_csv(
        tmp_path / "passage.csv", index=False
    )
    more = 'also_curve = "ricker"\nextra_mortality = "P"\n[passage.P]\nfile = "passage.csv"\n'
    tables = lc.run_study(study(more + TESTS), tmp_path / "out")
    found, effect = tables["findings"].set_index("passage"), fit.tidy().set_index("term").loc["releases"]
    assert found.loc["none", ["slope", "lower"]].tolist() == pytest.approx([effect["median"], effect["lower"]])
    assert found[["raw_r", "p_chelton"]].isna().all(axis=None)  # they would be of fitted values
    assert found["p_holm"].min() == pytest.approx(2 * found["p"].min())
    assert found.loc["none", "verdict"] == "more mortality with more releases"
    assert tables["tests"].set_index("test")["p"].to_dict() == {
        "posterior effect beside a trend": found.loc["none", "p"],
        "regression through the posterior draws": found.loc["P", "p"],
    }
    assert tables["basin_diagnostics"]["curve"].tolist() == ["beverton-holt", "ricker"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "The draws were read from fit*.npz" in page and "as published" not in page
    assert "In the basin model, mortality was higher" not in page  # it is said once, with the other tests
    assert [path.name for path in (tmp_path / "out/saved").iterdir()] == ["basin-ricker.npz"]


def test_a_fit_that_has_not_converged_gives_no_finding(made, study, tmp_path):
    failed = made[1]._estimates._replace(diagnostics=replace(made[1].diagnostics, rhat=1.1))
    lc.save_fit(replace(made[1], _estimates=failed), tmp_path / "fit.npz", overwrite=True)
    tables = lc.run_study(study("refits = true\n" + TESTS), tmp_path / "out")
    assert not {"findings", "tests", "basin_sensitivity"} & set(tables)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Releases were not tested" in page and "The basin model gives no finding" in page
    assert "mu averages" not in page


def test_beside_an_ipm_and_other_estimates(made, study, tmp_path):
    basin, years = made[0], made[0].mu.index
    sars = pd.DataFrame({"migration_year": years + 2, "smolts": 1e6})
    sars.assign(sar=0.04 * np.exp(basin.delta.to_numpy() - 1)).to_csv(tmp_path / "down.csv", index=False)
    sars.assign(sar=0.04 * np.exp((basin.delta - basin.mu).to_numpy() - 2)).to_csv(tmp_path / "up.csv", index=False)
    (-np.expm1(-basin.mu / 2)).rename("total").to_csv(tmp_path / "memo.csv")
    more = """published.memo = { file = "memo.csv" }
    [sars]
    Up = { file = "up.csv" }
    Down = { file = "down.csv" }
    [contrasts]
    C = { upriver = "Up", downriver = "Down" }
    [ipm]
    escapement = { file = "unread.csv" }
    catch = { file = "unread.csv" }
    ages = { file = "unread.csv" }
    """
    settings, run = pipeline.load_study(study(more)), Run(Report(""), tmp_path)
    load_data(settings, run)
    for step in (tags.check, stage.check, stage.execute):
        step(settings, run)
    tables = run.report.tables()
    assert "basin_posterior" in tables and "posterior" not in tables  # which is the integrated model's
    compared = tables["basin_comparison"].set_index(["name", "beside"])
    assert compared.loc[("C", "upriver mu"), "gap"] == pytest.approx(1, abs=0.01)
    assert compared.loc[("memo", "upriver mu"), "mean"] == pytest.approx(0.5)
    assert compared.loc[[("Down", "year effect"), ("Up", "year effect less upriver mu")], "r"].min() > 0.9999
    said = " ".join(block.text for block in run.report.findings)
    assert "their levels differ" in said and "mortality was higher in years with more releases" in said
    figures = {block.name: block for one in run.report.sections for block in one.blocks if isinstance(block, Figure)}
    legends = [[text.get_text() for text in ax.get_legend().texts] for ax in figures["basin_years"].built().axes]
    assert legends == [
        ["Basin model", "C (tagged fish)", "memo (published)"],
        ["Basin model", "Up (ln SAR)", "Down (ln SAR)"],
    ]


def test_the_command_passes_on_its_options(cli, study, tmp_path, monkeypatch):
    def refuse(settings, *given, **options):
        raise lc.InputError(settings.basin.model_dump_json(exclude_defaults=True))

    monkeypatch.setattr(pipeline, "run_settings", refuse)
    command = ["basin", tmp_path / "returns.csv", "--out", tmp_path / "out"]
    flags = "--also-curve ricker --baseline 1981-1985 --refits --area A=2 --acts-on x=year --acts-on z=A --acts-on z=B"
    output = cli(*command, *flags.split(), "--saved", tmp_path / "fit.npz").output
    assert json.loads(output[output.index("{") :]) == {
        "also_curve": "ricker",
        "baseline": [1981, 1985],
        "refits": True,
        "areas": {"A": 2},
        "acts_on": {"x": "year", "z": ["A", "B"]},
        "saved": [str(tmp_path / "fit.npz")],
    }
    assert "one area, as a number" in cli(*command, "--area", "A=wide").output
    assert "not in the form NAME=TARGET" in cli(*command, "--acts-on", "x").output
