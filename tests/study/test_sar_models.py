import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

STUDY = """
version = 2
title = "Tagged stocks"

[tags.Far]
file = "tags.csv"
returns_through = 2030
test = false

[series.releases]
file = "releases.csv"
lag = 2
unit = "million smolts"

[sar_models."wild fish"]
file = "wild.csv"
returns_through = 2030
conditions = "travel_time"
hydrosystem = true
also = "releases"
acts_on = { releases = "Far" }
rivers = { Far = "River 1" }
passage = { "River 1 Chinook" = "Far" }
gap = ["River 1 Chinook", "River 2 Chinook"]

[sar_models."hatchery fish"]
file = "hatchery.csv"
returns_through = 2030
conditions = "travel_time"
checks = false

[tests]
power = { runs = 100 }
"""
YEARS = (2009, 2020)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Releases harm the far river's wild fish, and travel time does nothing to hatchery fish."""
    folder = tmp_path_factory.mktemp("sar_models")
    releases = pd.Series(10 + 3 * np.sin(2.0 * np.arange(12)), range(2009, 2021), name="releases")
    releases.rename_axis("year").to_csv(folder / "releases.csv")
    wild = lc.simulate_sars(seed=1, years=YEARS, rivers=2, slopes=(-0.3, 0), smolts=10**7)
    harm = np.exp(-0.2 * wild["migration_year"].map(releases) * (wild["river"] == "River 1"))
    wild = wild.assign(adults=(wild["adults"] * harm).round()).drop(columns="inriver_survival")
    wild.to_csv(folder / "wild.csv", index=False)
    hatchery = lc.simulate_sars(seed=2, years=YEARS, rivers=2, slopes=(0, 0))
    hatchery.assign(stock=hatchery["stock"] + " H").to_csv(folder / "hatchery.csv", index=False)
    lc.simulate_tags(seed=1, years=YEARS).to_csv(folder / "tags.csv", index=False)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    return lc.run_study(folder / "study.toml", folder / "out")


def test_the_opening_page_names_the_counter_evidence(folder, tables, well_laid_out):
    opening = well_laid_out(folder / "out")
    assert "How much of the gap between stocks goes with the hydrosystem?" in opening
    assert "Going by wild fish:" in opening
    assert "not clear in hatchery fish" in opening
    assert {"barged fish", "other stocks", "with another condition"} <= set(tables["sar_checks"]["check"])
    assert "Far" in set(tables["sar_checks"]["case"])


def test_releases_join_the_other_findings_with_the_model_s_own_slope(tables):
    slope = tables["sar_model"].set_index(["model", "term"]).loc["wild fish, with releases", "releases"]
    found = tables["findings"].set_index("model").loc["SAR model wild fish"]
    assert found[["slope", "lower", "p"]].tolist() == pytest.approx([-slope["estimate"], -slope["upper"], slope["p"]])
    assert found["lower"] < 0.2 < found["upper"]
    years = tables["influence_of_years"]
    assert years["left_out"].tolist() == ["nothing", *map(str, range(2007, 2019))]
    assert years["slope"].nunique() == 13


def test_each_fit_is_saved(folder, tables):
    fit = lc.load_fit(folder / "out/saved/sars-1-wild_fish.json")
    written = tables["sar_delayed"].query("model == 'wild fish'")
    np.testing.assert_allclose(fit.direct_and_delayed()["estimate"], written["estimate"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"River 2 Chinook"]', '"River 2 steelhead"]', "two stocks of one species"),
        ('"River 2 Chinook"]', '"River 9"]', "no fitted stock 'River 9'"),
        ('Far = "River 1" }', 'Far = "River 1", Near = "River 1 Chinook" }', "more than one river"),
        ('Chinook" = "Far"', 'Chinook" = "Fra"', "named 'Fra'"),
        ('also = "releases"', "", "acts_on names releases"),
        ("lag = 2\n", "", "states no lag"),
    ],
)
def test_mistakes_show_in_the_check(folder, old, new, message):
    (folder / "other.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    assert message in " ".join(lc.check_study(folder / "other.toml").problems)


def test_the_command_writes_the_fixed_tables(folder, cli, tmp_path):
    done = cli("sars", folder / "hatchery.csv", "--condition", "travel_time", "--no-checks", "--out", tmp_path)
    assert done.exit_code == 0
    model, gaps = (pd.read_csv(tmp_path / f"tables/sar_{name}.csv") for name in ("model", "gaps"))
    assert list(model)[:5] == ["term", "estimate", "lower", "upper", "p"]
    assert list(gaps)[:5] == ["stock", "against", "gap", "from_conditions", "left_over"]
    fit = lc.fit_sars(pd.read_csv(folder / "hatchery.csv"), conditions=["travel_time"])
    np.testing.assert_allclose(model["estimate"], fit.coef(), rtol=1e-6)


def test_the_command_needs_no_condition_and_refuses_an_unknown_one(folder, cli, tmp_path):
    assert cli("sars", folder / "hatchery.csv", "--out", tmp_path / "a").exit_code == 0
    assert (pd.read_csv(tmp_path / "a/tables/sar_gaps.csv")["from_conditions"] == 0).all()
    refused = cli("sars", folder / "hatchery.csv", "--condition", "travel", "--out", tmp_path / "b")
    assert (refused.exit_code, "Did you mean 'travel_time'" in refused.output) == (2, True)


def test_the_command_runs_with_one_stock(folder, cli, tmp_path):
    only = ("--filter", "stock=River 1 Chinook H")
    assert cli("sars", folder / "hatchery.csv", "--condition", "travel_time", *only, "--out", tmp_path).exit_code == 0
    assert "cannot be told from a bad year at sea" in (tmp_path / "report.html").read_text(encoding="utf-8")
