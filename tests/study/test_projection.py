"""[projection] in a study file, from its keys to its report."""

import html
import tomllib

import numpy as np
import pandas as pd
import pytest

from lifecycle import simulate_basin
from lifecycle.report.document import Report
from lifecycle.study.check import check_study
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.pipeline import build_study, load_study
from lifecycle.study.saved.fits import Checkpoints, load_draws, load_fit
from lifecycle.study.stages import projection as stage
from lifecycle.study.stages.order import stages

STUDY = """
version = 1
title = "A small basin"
simulated = true
returns = { file = "returns.csv" }
passage.river = { file = "passage.csv" }
delta.d = { mu_from = 1970 }
alpha.a = { step_from = 1970 }

[projection]
models = { Delta = "d", Alpha = "a" }
replicates = 100
years = 48
save_draws = true
illustrative = ["the passage values"]
standards = { survival = 200, recovery = 700, kth_best = 2 }
weights.hypothesis = { hydro = 0.75, "<b>$fish" = 0.25 }
decision = { d_values = [0.3, 2.0] }
hindcasts.early = { fit = "d", last_year = 1985 }

[projection.actions]
barge = { passage = { direct_survival = 0.8, transported = 1 }, releases = { 2000 = 4e6 } }
"=breach" = { delay = 2, interim = "barge", passage_files.river = { file = "breach.csv" } }

[projection.hypotheses]
hydro = {}
"<b>$fish" = { kind = "hatchery" }
"""


def write_study(folder, *replacements):
    basin = simulate_basin(seed=4, upriver=2, downriver=2)
    basin.returns.to_csv(folder / "returns.csv", index=False)
    basin.passage.to_csv(folder / "passage.csv", index=False)
    survival = np.linspace(0.5, 0.7, 21)
    breach = {"migration_year": range(1972, 1993), "direct_survival": survival, "inriver_survival": survival}
    pd.DataFrame(breach).assign(transported=0).to_csv(folder / "breach.csv", index=False)
    text = STUDY
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def report_of(study, folder, data=None):
    """The stages' work, without writing files."""
    run = Run(Report(study.title), folder, data, study.seed, workers=1)
    load_data(study, run)
    for step in ("check", "execute"):
        for each in stages(study):
            getattr(each, step)(each.settings, run)
    return run.report


@pytest.fixture(scope="module")
def resumed(cli, tmp_path_factory):
    """The output folder of a run that was interrupted after five scenarios, and how many were run in all."""
    folder = tmp_path_factory.mktemp("projection")
    study, saved = write_study(folder), []

    class Interrupted(Checkpoints):
        def put(self, key, arrays):
            super().put(key, arrays)
            saved.append(key)
            if len(saved) == 5:
                raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stage, "Checkpoints", Interrupted)
        assert cli("run", study, "--out", folder / "out", "--workers", 1).exit_code != 0
        assert cli("run", study, "--out", folder / "out", "--workers", 2).exit_code == 0
    return folder / "out", saved


def test_an_interrupted_study_resumes_to_the_same_tables(resumed):
    out, saved = resumed
    assert len(saved) == len(set(saved)) > 8 * 3  # none twice; the rest are the stress tests'
    tables = report_of(load_study(out.parent), out.parent).tables()
    for name in (f"projection_{part}" for part in ("summary", "scenarios", "decision", "d", "stress")):
        found = pd.read_csv(out / "tables" / f"{name}.csv", dtype=object)
        numbers = tables[name].select_dtypes("number")
        np.testing.assert_array_equal(found[numbers.columns].map(float), numbers)


def test_the_tables_of_a_study(resumed):
    def table(name):
        return pd.read_csv(resumed[0] / "tables" / f"projection_{name}.csv")

    summary = table("summary")
    assert list(summary)[:6] == ["action", "hypothesis", "stock", "metric", "estimate", "mc_se"]
    assert not summary.duplicated(["action", "hypothesis", "stock", "metric"]).any()
    assert np.isfinite(summary[["estimate", "mc_se"]]).all(axis=None)
    rows = summary.query("stock == '2nd best stock' and metric == 'recovery_48'")
    weighted = (rows["estimate"] * np.where(rows["hypothesis"] == "hydro", 0.75, 0.25)).groupby(rows["action"]).sum()
    np.testing.assert_allclose(table("decision").set_index("action")["weighted"].sort_index(), weighted)
    assert table("actions")["system_survival"].iloc[1] == pytest.approx(0.6)
    at_d = table("d").pivot(index="d", columns="action", values="weighted")
    lead = at_d["barge"] - at_d.drop(columns="barge").squeeze()
    assert lead[0.3] < 0 < lead[2.0], at_d
    assert table("d_switches")["d"].item() == pytest.approx(np.interp(0, lead, lead.index))


def test_the_report_labels_its_assumptions_and_gaps(resumed):
    page = (resumed[0] / "report.html").read_text(encoding="utf-8")
    assert "<b>$fish" not in page
    for words in (
        "Projections, on illustrative assumptions",
        "not estimates: the passage values",
        "The regime shift hypothesis was not projected",
        "m is a change since the baseline years",
        "assumes that they affect mortality",
        "The projected 90% intervals held",
        "% under '",
    ):
        assert words in html.unescape(page)


def test_the_study_saves_its_fits_and_draws(resumed):
    saved = resumed[0] / "saved"
    assert load_fit(saved / "2-a.json").options["step_from"] == 1970
    assert load_draws(saved / "1-d-draws.npz").a.shape == (100, 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hydro = 0.75", "hydro = 0.7", "weights.hypothesis sum to 0.95, not 1"),
        ("hydro = 0.75", "hydor = 0.75", "no hypothesis 'hydor'. Did you mean 'hydro'"),
        ("years = 48", "first_year = 1954", "has no spawners for 1949-1951"),
        ("years = 48", 'stocks = ["Marsh Creek"]', "no upriver stock 'Marsh Creek'"),
        ("years = 48", "yaers = 48", "Did you mean 'years'"),
        ("years = 48", 'releases = "smolts"', "no series 'smolts'"),
        ("years = 48", 'passage = "FLUSH"', "no passage model 'FLUSH'"),
        ("years = 48", 'ages = { "Simulated upriver 1" = { 4 = 1 } }', "missing for Simulated upriver 2"),
        ('interim = "barge"', 'interim = "barges"', "no action 'barges'"),
        ('Alpha = "a"', 'Alpha = "b"', "no fit 'b'"),
        ("d_values = [0.3, 2.0]", 'stock = "Marsh"', "no stock 'Marsh'"),
        ("last_year = 1985", "last_year = 2005", "last_year is 2005"),
        ('kind = "hatchery"', 'kind = "hatchry"', "Did you mean 'hatchery'"),
        ('kind = "hatchery"', 'kind = "hatchery", detrnd = false', "Did you mean 'detrend'"),
        ("transported = 1", "transported = 98", "write a share from 0 to 1"),
        ("breach.csv", "absent.csv", "absent.csv is not in"),
    ],
)
def test_a_bad_study_is_refused_before_any_fit(tmp_path, old, new, message):
    assert message in str(check_study(write_study(tmp_path, (old, new))))


def test_a_loss_that_may_be_counted_twice_is_a_caution(tmp_path):
    keys = "recruits_expanded = true\nadults.upstream_survival = 0.8\nyears = 48"
    found = check_study(write_study(tmp_path, ("years = 48", keys)))
    assert found.ok
    assert any("counted twice" in caution for caution in found.cautions)


def test_harvest_that_may_be_counted_twice_is_a_caution(tmp_path):
    study = write_study(tmp_path, ("years = 48", "adults.mainstem_harvest = 0.1"))
    assert not any("counted twice" in caution for caution in check_study(study).cautions)
    pd.read_csv(tmp_path / "returns.csv").drop(columns="harvest_rate").to_csv(tmp_path / "returns.csv", index=False)
    assert any("no harvest_rate or catch" in caution for caution in check_study(study).cautions)


def test_the_least_that_can_be_projected(tmp_path):
    write_study(tmp_path)
    settings = {key: tomllib.loads(STUDY)[key] for key in ("title", "returns", "delta")}
    least = {"models": {"Delta": "d"}, "actions": {"as now": {}}, "hypotheses": {"persistent": {}}}
    report = report_of(build_study(settings | {"projection": least | {"years": 3, "replicates": 2}}), tmp_path)
    summary = report.tables()["projection_summary"]
    assert set(summary["metric"]) == {"median_spawners", "median_harvest", "mean_harvest"}
    assert any("in-river survival for the reference years" in limit for limit in report.limits)


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
def test_the_real_snake_stocks(root, shared):
    folder = root / "analyses" / "columbia_chinook"
    settings = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    settings.pop("tests")
    settings["projection"] |= {"replicates": 100, "years": 24, "decision": {}}
    settings["delta"].pop("shared_a")
    tables = report_of(build_study(settings), folder, shared / "data").tables()
    summary = tables["projection_summary"]
    assert summary["stock"].nunique() == 26 + 1
    assert np.isfinite(summary[["estimate", "mc_se"]]).all(axis=None)
    rows = tables["projection_hindcast"].query("hindcast == 'Delta from 1995' and quantity == 'spawners'").dropna()
    pooled = tables["projection_hindcast_coverage"].iloc[0]
    assert rows["year"].min() == 1996
    assert pooled["observations"] == len(rows) > 300
    assert pooled["within_90"] == rows["observed"].between(rows["q05"], rows["q95"]).mean()


def test_a_loss_that_recruits_were_expanded_for_cannot_be_forgotten(tmp_path):
    def checked(keys):
        study = write_study(tmp_path, ("years = 48", keys))
        pd.read_csv(tmp_path / "returns.csv").assign(upstream_survival=0.5).to_csv(
            tmp_path / "returns.csv", index=False
        )
        return check_study(study)

    assert "too many spawners" in " ".join(checked("years = 48").problems)
    stated = checked("recruits_expanded = true\nadults.upstream_survival = 0.5")
    assert stated.ok
    assert any("removes none" in caution for caution in stated.cautions)


def test_a_recommendation_is_stress_tested_unless_the_study_says_not(resumed, tmp_path):
    assert "No stress test puts another clearly ahead" in (resumed[0] / "report.html").read_text(encoding="utf-8")
    keys = 'stress.run = false\ndecision.survival = { action = "=breach", values = [0.1, 0.9] }'
    changes = (
        ("decision = { d_values = [0.3, 2.0] }", keys),
        ('passage_files.river = { file = "breach.csv" }', "passage.share_barged = 0"),
    )
    report = report_of(load_study(write_study(tmp_path, *changes)), tmp_path)
    finding = " ".join(block.text for block in report.findings)
    assert "projection_stress" not in report.tables()
    assert "before any stress test" in finding
    at = report.tables()["projection_survival_switches"].query("given == 'weighted'")["survival"].item()
    assert f"illustrative in-river survival under '=breach' of about {at:.2f}" in finding
