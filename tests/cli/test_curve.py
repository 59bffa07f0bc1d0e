import json

import pandas as pd
import pytest
from PIL import Image
from pytest import approx

from lifecycle.inputs.bundled import bundled

SNAKE = bundled("analyses", "snake_steelhead", "snake_steelhead.csv")
ADULTS = "--spawners", "escapement", "--recruits", "adult_returns"
KEYS = {"alpha", "beta", "sigma", "s_msy", "u_msy", "s_gen", "warnings"}


@pytest.fixture
def plain(tmp_path):
    def write(recruits, **columns):
        table = {"Year": range(1990, 1996), "Spawners": range(100, 700, 100), "Recruits": recruits}
        pd.DataFrame(table | columns).to_csv(tmp_path / "plain.csv", index=False)
        return tmp_path / "plain.csv"

    return write


def as_json(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_published_fit(cli):
    found = as_json(cli("curve", SNAKE, "--model", "ricker", *ADULTS, "--years", "1962-1974", "--json"))
    assert found.keys() >= KEYS and found["basis"] == "median"
    assert [found["alpha"], 1 / found["beta"], found["s_msy"]] == approx([2.9, 69_511, 31_686], rel=1e-3)


def test_undefined_values_are_null_with_a_reason(cli, plain):
    flat = as_json(cli("curve", plain([1100, 950, 1050, 900, 1000, 920]), "--model", "beverton-holt", "--json"))
    assert flat["alpha"] is None and flat["s_msy"] is None and "plateau" in flat["warnings"][0]
    assert flat["max_recruits"] == approx(984.14, abs=0.01)
    rising = as_json(cli("curve", plain([150, 340, 540, 800, 1050, 1400]), "--json"))
    assert rising["beta"] == approx(-0.000842, abs=5e-7) and rising["s_msy"] is None
    assert "no density dependence" in rising["warnings"][0]


def test_bad_input_exits_with_2(cli, plain):
    missing = cli("curve", SNAKE, "--json")
    assert (missing.exit_code, missing.stdout) == (2, "") and "adult_returns" in missing.stderr
    file = plain([300, 0, 500, 520, 480, 450], Stock="Marsh Creek")
    zero = cli("curve", file)
    assert zero.exit_code == 2 and "Marsh Creek has 0 recruits in 1991" in zero.stderr
    assert as_json(cli("curve", file, "--drop-zeros", "--json"))["excluded"][0]["brood_year"] == 1991
    assert "no series or column 'SST'" in cli("curve", file, "--covariate", "SST").stderr


def test_one_stock_of_several_and_a_lagged_covariate(cli, plain):
    file = plain([300, 420, 500, 520, 480, 450], Stock=list("aaaaab"), SST=[9, 11, 10, 13, 8, 12])
    assert "Choose one" in cli("curve", file).stderr
    found = as_json(cli("curve", file, "--stock", "A", "--covariate", "sst:-1", "--json"))
    assert found["n"] == 4 and found["excluded"][0]["brood_year"] == 1990


def test_plot_replaces_only_its_own_file(cli, tmp_path):
    picture, theirs = tmp_path / "fit.png", tmp_path / "theirs.png"
    Image.new("RGB", (2, 2)).save(theirs)
    for _ in range(2):
        result = cli("curve", SNAKE, *ADULTS, "--plot", picture)
        assert result.exit_code == 0 and "R = alpha S exp(-beta S)" in result.stdout
    assert cli("curve", SNAKE, *ADULTS, "--plot", theirs).exit_code == 2
    with Image.open(picture) as ours, Image.open(theirs) as kept:
        assert ours.width > 1000 and kept.width == 2


def test_the_report_agrees_and_lists_exclusions(cli, plain, tmp_path):
    file = plain([300, 0, 500, 520, 480, 450], stock="<b>$Marsh$")
    found = as_json(cli("curve", file, "--drop-zeros", "--basis", "mean", "--json", "--out", tmp_path / "out"))
    points = pd.read_csv(tmp_path / "out/tables/curves_curve_reference_points.csv").iloc[0]
    assert [points["estimate"], points["lower"]] == approx([found["s_msy"], found["reference_points"][0]["lower"]])
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "left out on request" in page and "mean-based" in page and "<b>$Marsh" not in page
