"""Young fish give a curve, but no harvest advice until their survival is given."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models import curves

pytestmark = pytest.mark.filterwarnings("error::lifecycle.errors.LifecycleWarning")
NAMED = {"spawners": "Adults", "recruits": "Smolts"}


@pytest.fixture
def trap(cases):
    return lc.read_table(cases / "smolts-taken-as-adults/trap.csv")


def test_the_command_needs_a_survival(cli, cases):
    command = ("curve", cases / "smolts-taken-as-adults/trap.csv", "--spawners", "Adults", "--recruits", "Smolts")
    without = json.loads(cli(*command, "--json").stdout)
    assert (without["s_msy"], without["u_msy"], without["s_gen"]) == (None, None, None)
    assert "--survival" in without["warnings"][0] and without["max_recruits"] > 20_000
    given = json.loads(cli(*command, "--survival", 0.05, "--json").stdout)
    assert (round(given["s_msy"]), round(given["u_msy"], 3), given["warnings"]) == (509, 0.277, [])
    assert given["alpha"] == without["alpha"]
    assert "if 5% of smolts become adults" in cli(*command, "--survival", 0.05).stdout
    assert cli(*command, "--survival", 5).exit_code == 2


@pytest.mark.parametrize("header", ["Smolts", "fry_out", "Egg deposition", "Juvenile outmigrants", "ParrAbundance"])
def test_no_call_gives_a_yield_of_young_fish(trap, header):
    table = lc.read_broods(
        trap.rename(columns={"Smolts": header}), columns=NAMED | {"recruits": header}, set={"stock": "A"}
    )
    with pytest.warns(lc.LifecycleWarning, match="By their header"):
        fit, fits = lc.fit_curve(table), curves.compare_curves(table)
    for result in (fit, fits):
        assert set(result.reference_points(draws=20)["estimate"].dropna().index) <= {"s_max", "max_recruits"}
    assert curves.fit_stocks(table)["s_msy"].isna().all()
    with pytest.warns(lc.LifecycleWarning, match="No S_MSY"):
        assert curves.systematic_strays(fit)["s_msy"].isna().all()
    for call in (fit.yield_profiles, lambda: curves.escapement_goals(table)):
        with pytest.raises(lc.InputError, match="`survival`"):
            call()
    assert round(fit.reference_points(draws=20, survival=0.05)["estimate"]["s_msy"]) == 509


def test_a_survival_gives_the_points_of_the_adults_that_it_implies(trap):
    adults = lc.fit_curve(trap.assign(R=trap["Smolts"] * 0.05), spawners="Adults", recruits="R")
    fit = lc.fit_curve(trap, **NAMED, survival=0.05)
    pd.testing.assert_frame_equal(fit.reference_points(draws=50), adults.reference_points(draws=50))
    each = curves.fit_stocks(trap.assign(stock="A"), [curves.Candidate()], **NAMED, survival=0.05)
    assert round(each["s_msy"].item()) == 509
    np.testing.assert_allclose(fit.predict([1000]) * 0.05, adults.predict([1000]))


def test_an_unstated_unit_is_doubted_and_a_stated_one_believed(trap):
    table = trap.set_axis(["year", "spawners", "recruits"], axis=1)
    with pytest.warns(lc.LifecycleWarning, match="implausible for adults"):
        lc.fit_curve(table)
    for fit in (lc.fit_curve(table, survival=1), lc.fit_curve(trap, **NAMED, survival=1)):
        assert round(fit.reference_points(draws=20)["estimate"]["s_msy"]) == 1709
    for spawners, recruits in (("Adults", "Adults from smolts"), ("Eggs", "Recruit eggs")):
        small = table.assign(recruits=table["recruits"] / 10).set_axis(["year", spawners, recruits], axis=1)
        assert lc.fit_curve(small, spawners=spawners, recruits=recruits).stage.survival == 1


@pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")
def test_a_study_reads_the_header_too(cases, tmp_path):
    shutil.copy(cases / "smolts-taken-as-adults/trap.csv", tmp_path)
    data = 'data = { file = "trap.csv", columns = { spawners = "Adults", recruits = "Smolts" } }\nmodels = "ricker"'
    analyses = [
        f'[[curves.analysis]]\nname = "{name}"\n{data}\n{more}' for name, more in (("a", ""), ("b", "survival = 0.05"))
    ]
    (tmp_path / "study.toml").write_text("\n".join(['version = 2\ntitle = "Made up"', *analyses]))
    tables = lc.run_study(tmp_path / "study.toml", tmp_path / "out")
    assert "s_msy" not in set(tables["curves_a_reference_points"]["quantity"])
    assert round(tables["curves_b_reference_points"].set_index("quantity")["estimate"]["s_msy"]) == 509
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "does not give the share of smolts that become adults" in page and "if 5.0% of smolts become adults" in page
