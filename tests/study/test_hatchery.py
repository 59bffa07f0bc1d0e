import pytest

import lifecycle as lc
from lifecycle.study.pipeline import build_study, run_settings

QUICK = {"lags": [0], "transforms": ["levels"], "robustness": {"spawner_runs": 10, "draws": 100, "d_values": [0.5]}}
POWER = {"runs": 100, "horizon": 5}


@pytest.fixture
def run(tmp_path):
    basin = lc.simulate_basin(seed=2, upriver=2, downriver=2, years=(1965, 1990), hatchery_effect=0.3, sigma=0.1)
    basin.broods.to_csv(tmp_path / "broods.csv", index=False)
    basin.passage.to_csv(tmp_path / "passage.csv", index=False)
    basin.passage.assign(year=basin.passage.migration_year)[["year", "releases"]].to_csv(
        tmp_path / "releases.csv", index=False
    )
    basin.truth.to_csv(tmp_path / "truth.csv", index=False)
    series = {"file": "passage.csv", "year": "migration_year", "value": "releases", "lag": 2, "scale": 1e-6}
    data = {"title": "t", "broods": {"file": "broods.csv"}, "series": {"releases": series | {"unit": "million"}}}

    def run(**settings):
        tables = run_settings(
            build_study(data | {"tests": QUICK | {"power": POWER}} | settings), tmp_path, tmp_path / "o"
        )
        return tables, (tmp_path / "o/report.html").read_text(encoding="utf-8")

    return run


def test_a_large_effect_is_found_and_worded_as_an_association(run):
    fits = {
        "yearly": {"mu_from": 1977, "coverage_runs": 0},
        "period": {"mu_periods": [[1977, 1990]], "coverage_runs": 0},
    }
    tables, page = run(delta=fits)
    finding = tables["findings"].iloc[0]
    assert len(tables["findings"]) == 1
    assert (finding["n"], finding["unit"], finding["verdict"]) == (14, "log units", "more mortality with more releases")
    assert finding["lower"] < 0.3 < finding["upper"]
    for words in ("does not show that releases are the cause", "once the mortality per dam", "has no yearly mu"):
        assert words in page


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "no mortality to test"),
        (
            {"delta": {"d": {"mu_from": 1977}}, "series": {"releases": {"file": "releases.csv"}}},
            r"\[series.releases\] is tested against broods but states no lag",
        ),
        ({"delta": {"d": {"mu_periods": [[1977, 1990]]}}}, "needs a yearly mortality"),
        ({"delta": {"d": {"mu_from": 1977}}, "tests": {"windows": [[2001, 2020]]}}, "do not overlap within 2001-2020"),
        ({"delta": {"d": {"mu_from": 1977}}, "tests": {"transforms": ["log release"]}}, "Did you mean 'log releases'"),
        ({"delta": {"d": {"mu_from": 1977, "passage": "A"}}}, "no passage model 'A'"),
        (
            {
                "delta": {"d": {"mu_from": 1977, "coverage_runs": 0}},
                "passage": {"A": {"file": "passage.csv"}},
                "extra_mortality": {"A": {"file": "truth.csv", "model": "d"}},
            },
            "Change `model`",
        ),
    ],
)
def test_studies_that_cannot_be_tested_are_refused(run, settings, message):
    with pytest.raises(lc.InputError, match=message):
        run(**settings)


@pytest.mark.parametrize(("version", "p"), [(1, "p_chelton"), (2, "p")])
def test_a_version_1_study_keeps_its_default_test(run, version, p):
    tables, page = run(version=version, delta={"yearly": {"mu_from": 1977, "coverage_runs": 0}})
    finding, series = tables["findings"].iloc[0], tables["tested_series"]
    assert finding["p"] == pytest.approx(getattr(lc.association(series, "releases", "m"), p), rel=1e-9, abs=0)
    assert ("stays so without any one year" in page) == (version == 2)
    assert len(tables["tests"]) == 7 + version
