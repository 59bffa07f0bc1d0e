"""The Snake River study's basin table, and what its caveats say of the data. Nothing here is sampled."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle.report.document import Report
from lifecycle.study import data, pipeline
from lifecycle.study.context import Run
from lifecycle.study.stages import projection
from lifecycle.study.stages.hatchery import ReleaseTests
from lifecycle.study.stages.order import stages
from lifecycle.study.stages.projection_fits import planned_fits

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")


@pytest.fixture(scope="module")
def checked(root, shared):
    """The whole study, read and checked."""
    pytest.importorskip("jax")
    folder = root / "analyses/snake_hydrosystem"
    study, run = pipeline.load_study(folder), Run(Report(""), folder, shared / "data")
    data.load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
    return study, run


def stated(study):
    return " ".join(getattr(caveat, "text", caveat) for caveat in (*study.caveats, *study.projection.caveats))


def test_the_caveats_on_juveniles_and_barging_are_what_was_measured(checked, shared):
    study, run = checked
    table = pd.read_csv(shared / "data/juveniles/spawner_recruit_data.csv").query("Spawner_type == 'redd counts'")
    table = table[table["Population"].isin(study.basin.juveniles.filter["Population"])]
    each = (table["Parr"] / table["Spawners"]).groupby(table["Population"]).median()
    john_day, snake = each[each.index.str.contains("John Day")], each[~each.index.str.contains("John Day")]
    assert (len(john_day), len(snake)) == (2, 10)
    assert f"{john_day.min():.0f} and {john_day.max():.0f} in two" in stated(study)
    assert f"{snake.min():.0f} to {snake.max():,.0f} in ten" in stated(study)
    passage = run.passage["CSS"].set_index("migration_year")
    now, then = passage.loc[2007:2018].mean(numeric_only=True), passage.loc[1994:2006].mean(numeric_only=True)
    assert f"{now['d']:.2f} on average" in stated(study) and f"D averaged {then['d']:.2f}" in stated(study)
    assert then["d"] * then["barge_survival"] < now["inriver_survival"]


def test_the_basin_model_has_every_stock_to_its_last_count(checked):
    basin = checked[1].basin_data
    assert (len(basin.stocks), (basin.regions == "downriver").sum()) == (33, 7)
    assert basin.brood_years[basin.shared["upriver"]].tolist() == list(range(1980, 2017))
    assert basin.covariates.names == ["releases"]
    assert checked[0].basin.errors == "by-stock"
    assert (np.isfinite(basin.juveniles).sum(), np.isfinite(basin.juveniles).any(axis=1).sum()) == (209, 15)


def test_juveniles_are_totals_only_where_their_spawners_are_the_populations(checked, shared):
    study, run = checked
    table = pd.read_csv(shared / "data/juveniles/spawner_recruit_data.csv")
    both = table.merge(run.returns, left_on=["Population", "BroodYear"], right_on=["stock", "year"])
    ratios = (both["Spawners"] / both["spawners"]).groupby(both["stock"]).median()
    assert ratios[list(study.basin.juvenile_totals)].between(0.9, 1.1).all()


def test_stocks_are_extended_where_the_two_files_agree(checked, shared):
    study, run = checked
    folder, later = shared / "data/populations", study.returns[1]
    old = pd.read_csv(folder / "PNW_Listed_Salmonids_2016.csv", na_values=-99).query(
        "ESU.str.contains('Spring/Summer')"
    )
    new = pd.read_csv(folder / "ICSRSSchinookSurvey2020.csv", na_values=-99)
    stock = new["POPULATION_NAME"].replace(later.names | {"Johnson Creek": "East Fork South Fork Salmon River"})
    both = old.merge(
        new.assign(stock=stock), left_on=["COMMON_POPULATION_NAME", "BROOD_YEAR"], right_on=["stock", "YEAR"]
    )
    both = both[both["YEAR"] >= 1980]
    gaps = np.log1p(both["NUMBER_OF_SPAWNERS_x"]) - np.log1p(both["NUMBER_OF_SPAWNERS_y"])
    differ = np.sqrt((gaps**2).groupby(both["stock"]).mean())
    last = run.returns.query("region == 'upriver'").groupby("stock")["year"].max()
    assert (differ < 0.15).to_dict() == (last >= 2018).to_dict()
    assert f"the {(differ < 0.15).sum()} stocks whose counts" in stated(study)


def test_the_caveat_on_adult_survival_is_what_was_measured(checked, shared):
    table = pd.read_csv(shared / "data/adults/DART_NMFS_ConvR_SnakeSpSuChin_LGRabv_Con_Rate.csv")
    survival = table.query("transport == 'C' and con_year <= 2019")["bon_to_lgr_adjusted"].mean()
    caveats = stated(checked[0])
    assert f"{survival:.2f} survived in 2009-2019" in caveats and f"at most {-np.log(survival):.2f} of mu" in caveats


def test_the_rest_of_the_study_runs(checked):
    study, run = checked
    short = {"robustness": {"draws": 100, "spawner_cvs": [], "d_values": []}, "power": {"runs": 100, "horizon": 1}}
    tests = ReleaseTests(lags=[0], transforms=["levels"], **short)
    delta = {name: fit.model_copy(update={"coverage_runs": 0}) for name, fit in study.delta.items()}
    unsampled = {"basin": None, "projection": None, "rolling_hindcasts": {}, "tests": tests, "delta": delta}
    unsampled["sar_models"] = {name: one.model_copy(update={"checks": False}) for name, one in study.sar_models.items()}
    for stage in stages(study.model_copy(update=unsampled)):
        stage.execute(stage.settings, run)
    findings = run.report.tables()["findings"]
    assert len(findings) == 9 and set(findings["verdict"]) == {"no evidence either way"}


def test_the_operations_multiply_survival_as_a_separate_analysis_in_r_found(checked):
    """From glmmTMB's slopes. The basin fit plays no part in the multipliers, so a stand-in serves."""
    study, run = checked
    planned = planned_fits(["basin"], study, run)
    settings = projection._with_recovery_levels(study.projection, planned, run)
    settings = settings.model_copy(update={"models": {"it": ("basin",)}, "replicates": 1000})
    trial = projection._projection(settings, {"basin": replace(planned["basin"], fit=planned["basin"].stand_in)}, run)
    found = trial.operation_effects().set_index(["action", "hypothesis"])["survival_ratio"]
    hypotheses = ["direct only", "delayed dam effect, as in wild fish", "delayed dam effect, as in hatchery fish"]
    expected = {
        "More spill": [1.10, 1.18, 1.03],
        "Breaching": [1.09, 1.96, 1.12],
        "Breaching with spill": [1.15, 2.16, 1.14],
    }
    for action, ratios in expected.items():
        assert found[action][hypotheses].tolist() == pytest.approx(ratios, rel=0.1)
    assert sorted(settings.standards.recovery) == list(trial.stocks) and len(trial.stocks) == 26

    rows = run.sar_models["wild fish"].by_year().query("stock == 'Snake Chinook' and 2007 <= migration_year <= 2018")
    sars = 100 * rows["sar"].to_numpy()  # what the notes beside the SARs say of them
    assert sars[8:11].round(1).tolist() == [0.3] * 3 and (sars[8:11] < 1 / 3).all()
    assert np.sort(sars)[3:6].round(1).tolist() == [0.5, 0.6, 0.7]
