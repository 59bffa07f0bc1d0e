import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from lifecycle.errors import InputError
from lifecycle.plots.canvas import to_png
from lifecycle.report.document import Figure, Report
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.pipeline import build_study, load_study
from lifecycle.study.stages.order import stages

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def report_of(study, folder, data=None):
    """Every stage, without the cost of writing the documents."""
    run = Run(Report(study.title), folder, data, study.seed)
    load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
        stage.execute(stage.settings, run)
    names = [(type(b), b.name) for s in run.report.sections for b in s.blocks if hasattr(b, "name")]
    assert len(set(names)) == len(names)
    assert not any("nan" in finding.text.replace("%", " ").split() for finding in run.report.findings)
    return run.report


def bundled_report(root, name, data=None):
    return report_of(load_study(root / "analyses" / name), root / "analyses" / name, data)


def draw(report, *endings):
    figures = {b.name: b.built() for s in report.sections for b in s.blocks if isinstance(b, Figure)}
    assert all(ax.get_xlabel() for figure in figures.values() for ax in figure.axes)
    for ending in endings:
        assert to_png(next(figure for name, figure in figures.items() if name.endswith(ending)))


def test_snake_steelhead(root):
    report = bundled_report(root, "snake_steelhead")
    tables = report.tables()
    interaction = tables["curves_adults_before_after"].query("source == 'interaction'")
    assert interaction["f"].tolist() == approx([5.56, 4.28], abs=0.005)
    assert tables["curves_smolts_before_strays_systematic"]["s_msy"].iloc[-1] == approx(41_914, rel=0.004)
    assert set(tables["curves_smolts_reference_points"]["quantity"]) == {"s_max", "max_recruits"}
    assert "ridge" in report.findings[0].text
    assert [answer.trust for answer in report.opening_answers()] == ["low", "moderate", "low", "moderate"]
    draw(report, "goals", "walk_ricker", "adults_fit")


def test_clackamas_style(root):
    assert load_study(root / "analyses/clackamas_style").simulated
    report = bundled_report(root, "clackamas_style")
    tables = report.tables()
    assert any("error in the inputs moves" in finding.text for finding in report.findings)
    effect = tables["curves_smolts_averaged"].query("curve == 'ricker' and term == 'hatchery_spawners'").iloc[0]
    assert effect["lower"] < -1.4e-4 < effect["upper"] < 0
    assert tables["curves_adults_covariates"].set_index("covariate")["lag"]["releases"] == 1
    assert tables["curves_adults_input_error"]["sd"].max() > 0


def test_every_noaa_population_gets_a_result_or_a_reason(root, shared):
    report = bundled_report(root, "hatchery_fraction", shared / "data")
    tables = report.tables()
    each, productivity = tables["curves_each_stocks"], tables["populations_productivity"]
    assert each["stock"].nunique() == len(productivity) == 183 - 23  # without Puget Sound steelhead
    assert ((each["sigma"] > 0) != (each["reason"] != "")).all()
    assert (each["s_msy"].notna() | (each["reason"] + each["no_s_msy"] != "")).all()
    assert (productivity["reason"] == "").sum() == len(tables["populations_fitted"])
    assert f"{tables['populations_slopes']['slope'][0]:.2f}" in report.findings[0].text
    assert "-2.05" in report.findings[0].text


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
@pytest.mark.parametrize(
    ("name", "words"),
    [("snake_steelhead", "69,511"), ("clackamas_style", "SIMULATED"), ("hatchery_fraction", "slope")],
)
def test_the_scripts_run(root, name, words, request, monkeypatch, capsys):
    data = [str(request.getfixturevalue("shared") / "data")] if name == "hatchery_fraction" else []
    monkeypatch.setattr(sys, "argv", ["analysis.py", *data])
    runpy.run_path(str(root / "analyses" / name / "analysis.py"), run_name="__main__")
    assert words in capsys.readouterr().out


@pytest.fixture
def basin(tmp_path):
    """Simulated populations whose ln(alpha) falls by 2 from no hatchery spawners to all."""
    rng, rows = np.random.default_rng(1), []
    for i, share in enumerate(np.linspace(0, 0.7, 12)):
        s = 500.0
        for year in range(1970, 2000):
            rows.append((f"River {i}", year, s, 1 - share, 1, "ab"[i % 2]))
            s *= np.exp(2 - 2 * share - s / 800 + rng.normal(0, 0.3)) / (1 - share)
    rows.append(("Uncounted", 1980, np.nan, np.nan, 1, "a"))
    columns = ["stock", "year", "spawners", "wild_fraction", "age_1", "species"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "returns.csv", index=False)
    pd.DataFrame({"year": range(1960, 2010), "pdo": rng.normal(size=50)}).to_csv(tmp_path / "pdo.csv", index=False)
    dams = pd.DataFrame({"stock": [f"river {i}" for i in range(11)], "dams": rng.integers(0, 8, 11)})
    dams.to_csv(tmp_path / "dams.csv", index=False)
    data = {
        "title": "Simulated",
        "returns": [{"file": "returns.csv"}],
        "series": {"pdo": {"file": "pdo.csv"}},
    }
    return lambda **parts: report_of(build_study(data | parts), tmp_path)


def test_populations_from_returns(basin):
    variants = [
        {"label": "again", "returns": {"file": "returns.csv"}},
        {"label": "too short", "years": [1990, 1993]},
    ]
    settings = {"indices": "pdo", "covariates": ["species", "dams"], "attributes": {"file": "dams.csv"}}
    report = basin(populations=settings | {"variant": variants}, curves={})
    tables = report.tables()
    slopes = tables["populations_slopes"].set_index("variant")
    assert slopes["lower"].iloc[0] < -2 < slopes["upper"].iloc[0]
    assert slopes.loc["again", "slope"] == approx(slopes["slope"].iloc[0]) and "too short" not in slopes.index
    reasons = tables["populations_productivity"].set_index("stock")["reason"]
    assert reasons["River 11"] == "no dams" and "fewer than 10" in reasons["Uncounted"]
    assert any(row["stock"] == "River 11" and row["reason"] == "no dams" for row in report.exclusions)
    assert "0 usable broods" in tables["curves_curve_stocks"]["reason"].iloc[-1]
    draw(report, "populations_effect", "populations_slopes")


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        ({"goals": {"draws": 500}}, "only one. Choose it with `stock`"),
        ({"stock": "River 1", "covariates": "pod"}, "no series or column 'pod'"),
        ({"recruits": "adults", "survival": 0.03}, 'needs recruits = "smolts"'),
        ({"period_effects": "capacity"}, "needs period_starts"),
        ({"scenarios": [{"pdo": 1}]}, "add pdo to covariates"),
        ({"stock": "River 1", "period_starts": 2050}, "two or more periods"),
    ],
)
def test_curve_settings_are_refused(basin, analysis, words):
    with pytest.raises(InputError, match=words):
        basin(curves={"analysis": [analysis]})


def test_population_settings_are_refused(basin):
    with pytest.raises(InputError, match="spawners changes from year to year"):
        basin(populations={"indices": "pdo", "covariates": "spawners"})
    with pytest.raises(InputError, match="no series 'flow'"):
        basin(populations={"indices": "flow"})
