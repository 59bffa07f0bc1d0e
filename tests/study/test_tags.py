"""Tagged fish in studies and on the command line."""

import runpy
import sys

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

FITS = """
[broods]
file = "broods.csv"
[delta.Delta]
mu_from = 1970
coverage_runs = 0
"""
PROJECTION = """
[projection]
models = { Delta = "Delta" }
replicates = 100
years = 10
ages = { 4 = 1.0 }
[projection.actions.now]
[projection.actions.barge]
passage = { share_barged = 1 }
[projection.hypotheses.persistent]
"""


@pytest.fixture
def folder(tmp_path):
    counts = lc.simulate_tags(seed=1, years=(1954, 1992), smolts=500)
    counts.to_csv(tmp_path / "tags.csv", index=False)
    counts.drop(columns="migration_year").to_csv(tmp_path / "undated.csv", index=False)
    lc.simulate_basin(seed=1, upriver=2, downriver=2).broods.to_csv(tmp_path / "broods.csv", index=False)
    years = counts[["migration_year", "simulated"]].assign(smolts=5000, wtt=np.random.default_rng(1).uniform(9, 20, 39))
    for name, adults in (("up", counts["inriver_adults"] * 10 + 1), ("down", 200)):
        years.assign(adults=adults).to_csv(tmp_path / f"{name}.csv", index=False)
    return tmp_path


def study(folder, text):
    (folder / "study.toml").write_text(f'version = 2\ntitle = "Tags"\n{text}')
    return folder / "study.toml"


def test_the_command_writes_tables_that_the_models_read(cli, folder):
    result = cli(
        "tags", folder / "undated.csv", "--first-year", 1954, "--returns-through", 1994, "--out", folder / "out"
    )
    assert result.exit_code == 0, result.output
    with pytest.warns(lc.LifecycleWarning, match="1992"):
        fit = lc.fit_tags(lc.read_table(folder / "tags.csv"), returns_through=1994)
    summary, yearly = (pd.read_csv(folder / f"out/tables/tag_{name}.csv") for name in ("summary", "passage"))
    pd.testing.assert_frame_equal(summary[fit.tidy().columns], fit.tidy())
    columns = ["migration_year", "tir", "d", "direct_survival", "transported"]
    pd.testing.assert_frame_equal(yearly[columns], fit.by_year()[columns])
    pd.testing.assert_frame_equal(
        lc.read_passage(folder / "out/tables/tag_passage_model.csv").drop(columns="simulated"),
        fit.passage().drop(columns="simulated"),
    )
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert "still at sea" in page and "imulated" in page


def test_the_command_refuses_bad_counts(cli, folder):
    pd.read_csv(folder / "tags.csv").assign(inriver_smolts=2).to_csv(folder / "bad.csv", index=False)
    result = cli("tags", folder / "bad.csv", "--out", folder / "out")
    assert result.exit_code == 2 and "bad.csv: there are more inriver_adults than inriver_smolts" in result.output


def test_tags_are_a_passage_model_with_their_errors(folder):
    tables = lc.run_study(study(folder, '[tags.T]\nfile = "tags.csv"\n' + FITS + PROJECTION), folder / "out", workers=1)
    fit = lc.fit_delta(lc.read_broods(folder / "broods.csv"), mu_from=1970)
    passage = lc.fit_tags(lc.read_table(folder / "tags.csv")).passage()
    wide, narrow = (lc.extra_mortality(fit, table) for table in (passage, passage.filter(regex="^(?!d_error)")))
    assert tables["extra_mortality"]["inriver_upper"].tolist() == pytest.approx(wide["inriver_upper"])
    assert (wide["inriver_upper"] > narrow["inriver_upper"]).all()
    assert "draws its own past D" in (folder / "out/report.html").read_text(encoding="utf-8")


SARS = '[sars.Up]\nfile = "up.csv"\n[sars.Down]\nfile = "down.csv"\n'
TAGS = '[tags.T]\nfile = "tags.csv"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SARS + '[contrasts.C]\nupriver = "Up"\ndownriver = "Dwn"', "Did you mean 'Down'"),
        (SARS + '[contrasts.C]\nupriver = "Up"\ndownriver = "Up"', "Name two stocks"),
        (SARS + '[contrasts.C]\nupriver = "Up"\ndownriver = "Down"\nupriver_survival = "T"', "[tags] or [passage]"),
        (
            SARS + 'against = ["x"]\n[series.x]\nfile = "up.csv"\nyear = "migration_year"\nvalue = "wtt"',
            "states no lag",
        ),
        (SARS + 'against = ["wt"]', "There is no series 'wt'"),
        (TAGS + "first_year = 1954", "has a migration_year"),
        (TAGS + '[passage.T]\nfile = "tags.csv"', "names both"),
        (TAGS + "passage = false\n" + FITS + 'passage = "T"', "There is no passage model 'T'"),
    ],
)
def test_mistakes_in_a_study(folder, text, message):
    assert message in " ".join(lc.check_study(study(folder, text)).problems)


def test_sars_and_contrasts_go_through_the_tests(folder):
    text = SARS.replace('"up.csv"', '"up.csv"\nagainst = ["wtt"]') + TAGS + "test = false"
    text += """
    [contrasts.C]
    upriver = "Up"
    downriver = "Down"
    upriver_survival = "T"
    [series.releases]
    file = "up.csv"
    year = "migration_year"
    value = "wtt"
    lag = 2
    [tests]
    lags = [0]
    transforms = ["levels"]
    robustness = { draws = 100 }
    power = { runs = 100, horizon = 2 }
    """
    tables = lc.run_study(study(folder, text), folder / "out")
    yearly = tables["sar_contrasts"].assign(wtt=pd.read_csv(folder / "up.csv")["wtt"])
    yearly["extra"] = -np.log1p(-yearly["inriver_extra_mortality"])
    slopes = [lc.association(yearly, "wtt", y).slope for y in ("mu", "extra")]
    assert tables["findings"]["slope"].tolist() == pytest.approx(slopes)
    # The downriver SAR is constant, so mu and -ln SAR have one slope.
    assert tables["sar_associations"]["slope"].item() == pytest.approx(slopes[0])
    assert len(tables["power"]) == 2 and tables["sar_contrast_summary"]["lower_bound"].tolist() == [False, True]


def test_the_snake_study_reads_the_published_files(root, shared):
    from lifecycle.report.document import Report
    from lifecycle.study import data, pipeline
    from lifecycle.study.context import Run
    from lifecycle.study.stages import fits, tags

    folder = root / "analyses/snake_hydrosystem"
    settings, run = pipeline.load_study(folder), Run(Report(""), folder, shared / "data")
    with pytest.warns(lc.LifecycleWarning, match="2019 are left out"):
        assert not data.read_data(settings, run)[0]
    tags.check(settings, run)
    fits.check(settings, run)
    expected = pd.read_csv(shared / "reference/tag_passage.csv")
    pd.testing.assert_frame_equal(run.tags["CSS"].by_year()[expected.columns].iloc[:-1], expected)
    assert (run.broods["ages_borrowed"] == (run.broods["region"] == "downriver")).all()
    assert all(fit.years == tuple(range(1992, 2009)) for fit in run.fits.values()) and len(run.fits) == 3

    table = run.mortality["contrast Snake-John Day", "none"].beside(run.series["releases"].by_brood_year())
    assert table["mortality"].mean() == pytest.approx(1.49, abs=0.005)
    assert lc.regress(table, "releases", "mortality", errors="ar1", detrend=True).p_adjusted < 0.05
    assert lc.association(table, "releases", "mortality").verdict == "no evidence either way"


def test_the_snake_script_runs(root, shared, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(shared / "data")])
    runpy.run_path(str(root / "analyses/snake_hydrosystem/analysis.py"))
    assert "mu against releases: no evidence either way" in capsys.readouterr().out


def test_a_series_can_be_the_covariate_of_d(folder):
    series = '[series.wtt]\nfile = "up.csv"\nyear = "migration_year"\nvalue = "wtt"\nlag = 2\n'
    path = study(folder, series + TAGS + 'd_covariate = "slowness"\njoin = { slowness = "wtt" }')
    counts = lc.read_table(folder / "tags.csv").assign(slowness=lc.read_table(folder / "up.csv")["wtt"])
    found = lc.run_study(path, folder / "out")["tag_summary"].set_index("term")["estimate"]
    pd.testing.assert_series_equal(found, lc.fit_tags(counts, d_covariate="slowness").coef())
