import json

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc


@pytest.fixture
def basin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    basin = lc.simulate_basin(seed=1, upriver=2, downriver=2, years=(1970, 1989))
    basin.broods.to_csv("broods.csv", index=False)
    basin.passage.to_csv("passage.csv", index=False)
    return basin


def test_delta_writes_the_fixed_tables(cli, basin, tmp_path):
    result = cli("delta", "broods.csv", "--mu-from", 1980, "--passage", "passage.csv", "--out", "out")
    assert result.exit_code == 0, result.output
    fit, estimates = lc.fit_delta(basin.broods, mu_from=1980), pd.read_csv("out/tables/estimates.csv")
    assert list(estimates.columns[:5]) == ["term", "stock", "brood_year", "estimate", "se"]
    np.testing.assert_allclose(estimates["estimate"], fit.tidy()["estimate"], rtol=1e-9)
    extra = pd.read_csv("out/tables/extra_mortality.csv")
    assert list(extra.columns[:4]) == ["brood_year", "inriver", "transported", "total"]
    np.testing.assert_allclose(extra["total"], lc.extra_mortality(fit, basin.passage)["total"], rtol=1e-9)
    assert "simulated" in (tmp_path / "out/report.html").read_text(encoding="utf-8").lower()
    assert cli("rerun", "out/manifest.json", "--out", "again").exit_code == 0


def test_alpha_writes_the_fixed_tables(cli, basin):
    result = cli("alpha", "broods.csv", "--passage", "passage.csv", "--step-from", 1980, "--releases", "--out", "out")
    assert result.exit_code == 0, result.output
    terms = pd.read_csv("out/tables/estimates.csv")["term"].unique()
    assert list(terms) == ["a", "b", "inverse_flow", "drift_over_flow", "step", "releases", "sigma"]
    expected = lc.fit_alpha(basin.broods, basin.passage, step_from=1980, releases=True).by_year()
    pd.testing.assert_frame_equal(pd.read_csv("out/tables/alpha.csv")[expected.columns], expected)


def first(column, value):
    return lambda table: table.assign(**{column: table[column].mask(table.index == 3, value)})


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("broods", first("spawners", 0), ["upriver 1", "1973", "--drop-zeros"]),
        ("broods", first("recruits", -5), ["upriver 1", "1973", "-5", "Correct"]),
        ("broods", first("brood_year", 1972), ["duplicate", "upriver 1", "1972", "Keep one"]),
        ("broods", lambda t: t[t.brood_year >= 1980], ["not identified", "--shared-a"]),
        ("broods", lambda t: t.drop(columns="region"), ["region", "downriver"]),
        ("passage", first("direct_survival", 85), ["1975", "85", "0.85"]),
        ("passage", first("direct_survival", 0), ["1975", "above 0"]),
        ("passage", lambda t: t.assign(migration_year=t.migration_year + 40), ["overlap", "lag"]),
    ],
)
def test_bad_input_exits_with_2_and_names_place_and_remedy(cli, basin, tmp_path, file, change, words):
    change(getattr(basin, file)).to_csv(f"{file}.csv", index=False)
    result = cli("delta", "broods.csv", "--mu-from", 1980, "--passage", "passage.csv", "--out", "out")
    assert result.exit_code == 2
    assert all(word in result.stderr for word in [f"{file}.csv", *words]), result.stderr
    assert not (tmp_path / "out/report.html").exists()


def test_correlate_prints_one_json_object(cli, root):
    command = [
        "correlate",
        root / "analyses/path_hatchery/path_table1.csv",
        "--x",
        "Releases",
        "--y",
        "CRiSP total",
    ]
    result = json.loads(cli(*command, "--years", "1975-1990", "--detrend", "--json").stdout)
    assert result["n"] == 16
    assert result["r"] == pytest.approx(0.303, abs=0.0015)
    assert result["p"] <= result["p_adjusted"]
    plain = cli(*command)
    assert "r = 0.714" in plain.stdout
    assert "Both series trend" in plain.stderr
    assert cli(*command, "--years", "1952-1960", "--json").exit_code == 2


def test_a_written_brood_table_reads_back_with_its_names(cli, basin):
    names = dict(zip(basin.returns.stock.unique(), ["=1+1", "-x", "@a $b$", "Río <b>/"], strict=True))
    basin.returns.assign(stock=basin.returns.stock.map(names)).to_csv("returns.csv", index=False)
    assert cli("broods", "returns.csv", "--out", "out").exit_code == 0
    assert set(lc.read_broods("out/tables/broods.csv")["stock"]) == set(names.values())
    assert cli("delta", "out/tables/broods.csv", "--mu-from", 1980, "--out", "fit").exit_code == 0
    assert "'=1+1" in set(pd.read_csv("fit/tables/estimates.csv")["stock"])
