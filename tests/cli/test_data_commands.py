import json

import pandas as pd
import pytest

from lifecycle.cli import main
from lifecycle.inputs import read_broods
from lifecycle.inputs.options import ReadOptions
from lifecycle.study.check import check_study
from lifecycle.study.starter import init_study


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def test_every_reader_setting_is_an_option():
    assert set(ReadOptions.model_fields) <= {option.name for option in main.commands["broods"].params}


def test_broods_from_an_untidy_file(cli, tmp_path):
    rows = "".join(f"Marsh;{run};{year};1.000;50;1\n" for year in range(90, 96) for run in ("spring", "fall"))
    (path := tmp_path / "r.csv").write_text("Counts\nStock;Run;Year;Esc;Harvest Rate;Age 4\n" + rows)
    refused = cli("broods", path, "--out", tmp_path / "out")
    assert refused.exit_code == 2
    assert "--decimal" in refused.stderr
    settings = "--decimal , --earliest-year 1950 --columns spawners=Esc --filter run=fall --scale harvest_rate=0.01"
    assert cli("broods", path, "--out", tmp_path / "out", *settings.split()).exit_code == 0
    table = read_broods(tmp_path / "out" / "tables" / "broods.csv")
    assert table.dropna().set_index("brood_year")["recruits"].to_dict() == {1990: 2000, 1991: 2000}
    assert "skipped above the header" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (["--scale", "spawners"], "COLUMN=FACTOR"),
        (["--encoding", "klingon"], "utf-8"),
        (["--ages", "4"], "3-6"),
    ],
)
def test_a_bad_option_is_refused(cli, tmp_path, option, words):
    (tmp_path / "r.csv").touch()
    result = cli("broods", tmp_path / "r.csv", "--out", tmp_path / "out", *option)
    assert (result.exit_code, words in result.stderr) == (2, True)


def test_a_new_study_runs(cli, tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    assert "ready to run" in cli("check", tmp_path / "study.toml").stdout
    # Fewer simulations, for speed; nothing else changes.
    edit(tmp_path / "study.toml", "mu_from =", "coverage_runs = 0\nmu_from =")
    with (tmp_path / "study.toml").open("a", encoding="utf-8") as study:
        study.write("robustness = { draws = 100, spawner_runs = 10 }\npower = { runs = 100, horizon = 5 }\n")
    assert cli("run", tmp_path / "study.toml", "--out", tmp_path / "results").exit_code == 0
    assert "simulated" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8").lower()
    assert all(pd.read_csv(path)["simulated"].all() for path in tmp_path.glob("*.csv"))


def test_the_commented_alternative_is_a_valid_study(tmp_path):
    study = init_study(tmp_path)
    edit(study, '[broods]\nfile = "broods.csv"', "")
    for start in ("[[returns]]", 'file = "returns.csv"', "[dams]", "passed ="):
        edit(study, f"# {start}", start)
    assert check_study(study).problems == ()


def test_files_found_by_a_pattern_are_recorded_for_a_rerun(cli, tmp_path):
    (tmp_path / "data").mkdir()
    for year in (2001, 2002):
        table = f"migration_year,direct_survival,transported,d,simulated\n{year},0.5,0,,true\n"
        (tmp_path / "data" / f"p{year}.csv").write_text(table)
    (tmp_path / "study.toml").write_text('version = 1\ntitle = "T"\n[passage.A]\nfile = "p*.csv"\n')
    assert cli("run", tmp_path, "--data", tmp_path / "data", "--out", tmp_path / "first").exit_code == 0
    manifest = json.loads((tmp_path / "first" / "manifest.json").read_text(encoding="utf-8"))
    assert (list(manifest["inputs"]), manifest["simulated"]) == (["p2001.csv", "p2002.csv"], True)
    assert cli("rerun", tmp_path / "first" / "manifest.json", "--out", tmp_path / "again").exit_code == 0


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "passage.csv").write_text("mine")
    result = cli("init", tmp_path)
    assert (result.exit_code, "already has passage.csv" in result.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("passage.csv", "mine")]


def test_check_lists_every_problem_once_and_writes_nothing(cli, tmp_path):
    study = init_study(tmp_path)
    edit(tmp_path / "broods.csv", ",1952,", ",1952,-")
    edit(tmp_path / "passage.csv", "1954,0.", "1954,85.")
    (tmp_path / "releases.csv").unlink()
    before = set(tmp_path.iterdir())
    result = cli("check", study)
    assert result.exit_code == 2
    for words in ("spawners is -", "write 85 as 0.85", "releases.csv is not in", "3 problems"):
        assert words in result.stderr
    assert set(tmp_path.iterdir()) == before


def test_check_asks_each_stage(tmp_path):
    study = init_study(tmp_path)
    edit(study, 'passage = "model"', 'passage = "modle"')
    edit(study, 'releases = "releases"', 'releases = "smolts"')
    problems = " ".join(check_study(study).problems)
    assert "modle" in problems
    assert "smolts" in problems


def test_a_hatchery_share_is_taken_out_of_the_run(cli, tmp_path):
    (path := tmp_path / "r.csv").write_text("stock,year,spawners,pHOS,age_4\nM,1990,10,0.5,1\nM,1994,20,0.5,1\n")
    cli("broods", path, "--out", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/tables/broods.csv")["recruits"][0] == 10


def test_check_points_out_releases_without_a_lag(tmp_path):
    (tmp_path / "r.csv").write_text("release_year,releases\n1990,1\n1991,2\n")
    study = tmp_path / "study.toml"
    text = 'version = 1\ntitle = "t"\n[series.releases]\nfile = "r.csv"\nyear = "release_year"\nvalue = "releases"\n'
    study.write_text(text)
    assert "states no lag" in str(check_study(study))
    study.write_text(text + "lag = 0\n")
    assert "states no lag" not in str(check_study(study))


def test_the_report_names_an_uncounted_stock_once_and_no_default_region(cli, tmp_path):
    (path := tmp_path / "r.csv").write_text("stock,year,spawners,age_4\nM,1990,10,1\nM,1994,20,1\nN,1990,,1\n")
    cli("broods", path, "--out", tmp_path / "out")
    left_out = pd.read_csv(tmp_path / "out/tables/exclusions.csv")
    assert list(left_out.loc[left_out["stock"] == "N", "reason"]) == ["spawners are blank"]
    assert "<td>upriver" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
