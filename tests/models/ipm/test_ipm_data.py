"""Bad input is refused, with its place and remedy, before any sampling."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError, MissingExtraError, NotIdentifiedError
from lifecycle.models.ipm import fit_ipm, simulate_stock
from lifecycle.models.ipm.data import prepare
from lifecycle.models.ipm.settings import IpmModel

STOCK = simulate_stock({"missing": 0})
TABLES = {name: getattr(STOCK, name) for name in ("escapement", "catch", "ages", "covariates")}


@pytest.fixture(autouse=True)
def no_sampler(monkeypatch):
    monkeypatch.setitem(sys.modules, "lifecycle.models.bayes.sampler", None)


def changed(table, column, value, year=1990):
    frame = TABLES[table].astype({column: float})
    frame.loc[frame["year"] == year, column] = value
    return {table: frame}


def without(table, year):
    return {table: TABLES[table][TABLES[table]["year"] != year]}


def laid_out(tables=None, lags=None, **options):
    return prepare(**TABLES | (tables or {}), lags=lags, model=IpmModel(**options))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (changed("catch", "catch", 250_000), "250,000 in 1990, above any plausible run.*max_catch_ratio"),
        ({"catch": STOCK.catch.assign(catch=STOCK.catch["catch"] * 1000)}, "same units"),
        (changed("catch", "catch", -5), "-5 for 1990"),
        (changed("catch", "catch", np.nan), "no catch for 1990. Write 0"),
        (without("catch", 1990), "no catch for 1990"),
        (changed("escapement", "escapement", 0), "escapement is 0 in 1990.*drop_zeros"),
        ({"years": (1981, 1985)}, "5 escapement counts"),
        ({"age_range": (3, 4)}, r"fish of age 5 in .* outside the age range 3-4"),
        ({"age_range": (3, 6)}, "no column for age 6"),
        ({"ages": STOCK.ages.drop(columns="age_4")}, "no column for age 4"),
        ({"ages": STOCK.ages.rename(columns={"age_5": "age_52"})}, "ages run from 3 to 52"),
        ({"ages": STOCK.ages.assign(age_0=0)}, "ages run from 0 to 5"),
        ({"ages": STOCK.ages.rename(columns={"age_5": "age_1.3"})}, "one column for each total age"),
        ({"ages": STOCK.ages.assign(age_3=0, age_4=0, age_5=0)}, "no fish was aged"),
        (changed("ages", "age_4", 0.4), "1990 are not whole numbers"),
        (changed("ages", "age_4", np.nan), "some ages are blank in 1990"),
        (without("covariates", 1990), "releases has no value for brood years 1990"),
        ({"lags": {"releases": 5}}, r"brood years 2016-2017 \(with its lag of 5, that is 2021-2022\)"),
        ({"lags": {"release": 2}}, "Did you mean 'releases'"),
        ({"lags": {"releases": 1.5}}, "whole number"),
        ({"covariates": STOCK.covariates.assign(releases=3)}, "is 3 in every brood year"),
        ({"covariates": STOCK.covariates.assign(K=np.arange(40))}, "Rename the covariate"),
        ({"covariates": STOCK.covariates.assign(note="dry")}, "note is not a number"),
        ({"curve": "hockey"}, "beverton-holt"),
        ({"priors": {"alpha": {"median": 3}}}, "priors.alpha.*`median` and `log_sd`"),
        ({"priors": {"effect": {"median": 1, "log_sd": 1}}}, "can be negative"),
        ({"priors": {"mean_age": [1, 2]}}, "each age from 3 to 5"),
        ({"sampler": {"chains": 1}}, "sampler: chains is 1"),
        ({"years": (1981, 2000, 2020)}, "the first year and the last"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        fit_ipm(**TABLES | given)


def test_copies_of_one_covariate_are_not_identified():
    covariates = STOCK.covariates.assign(millions=lambda t: t["releases"] / 1e6, flow=np.sin(np.arange(40)))
    with pytest.raises(NotIdentifiedError, match="releases and millions are exact"):
        fit_ipm(**TABLES | {"covariates": covariates})


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    with pytest.raises(MissingExtraError, match=r"pip install.*\[bayes\]"):
        fit_ipm(**TABLES)


def test_a_broken_extra_is_named_before_sampling(monkeypatch, tmp_path):
    (tmp_path / "numpyro.py").write_text("raise ImportError(\"cannot import name 'pjit_p'\")")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "numpyro", raising=False)
    with pytest.raises(MissingExtraError, match=r"numpyro, which is installed but .*pjit_p.*pip install --upgrade"):
        fit_ipm(**TABLES)


def test_importing_loads_no_bayesian_library():
    code = (
        "import sys, lifecycle.study.settings.schema; from lifecycle import fit_ipm; "
        "print({'jax', 'numpyro', 'arviz'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_absent_blank_and_shuffled_rows_give_the_same_data():
    blank_ages = STOCK.ages.astype(float)
    blank_ages.loc[9, ["age_3", "age_4", "age_5"]] = np.nan
    blank = laid_out(changed("escapement", "escapement", np.nan) | {"ages": blank_ages})
    absent = TABLES | without("escapement", 1990) | without("ages", 1990)
    shuffled = laid_out({name: t.sample(frac=1, random_state=1).iloc[:, ::-1] for name, t in absent.items()})
    assert blank.years[~blank.counted].tolist() == blank.years[~blank.aged].tolist() == [1990]
    for name in ("years", "ages", "escapement", "catch", "age_counts"):
        np.testing.assert_array_equal(getattr(blank, name), getattr(shuffled, name))
    pd.testing.assert_frame_equal(blank.covariates.values, shuffled.covariates.values)


def test_a_release_spike_lands_on_its_brood():
    spike = STOCK.covariates.assign(releases=lambda t: 1e6 * (t["year"] == 1992)).iloc[2:]
    data = laid_out({"covariates": spike}, {"releases": 2})
    x = data.covariates.standardised(data.brood_years)[:, 0]
    assert data.brood_years[x.argmax()] == 1990
    assert (x.mean(), x.std(ddof=1)) == pytest.approx((0, 1))


def test_every_row_left_out_is_recorded():
    data = laid_out(changed("escapement", "escapement", 0), drop_zeros=True, years=(1983, 2020))
    assert [years for _, years in data.left_out] == [(1981, 1982), (1990,), (1981, 1982), (1981, 1982)]
    assert np.isnan(data.escapement[data.years == 1990]).all()


def test_a_huge_catch_can_be_allowed_but_is_still_flagged():
    data = laid_out(changed("catch", "catch", 250_000), max_catch_ratio=1000)
    assert data.warnings == ("The catch is over 90% of the run in 1990. Check it.",)


@pytest.mark.parametrize(("fish", "message"), [(100, "percentages"), (5000, "expanded to the run")])
def test_age_samples_that_may_not_be_counts_are_flagged(fish, message):
    assert message in laid_out({"ages": simulate_stock({"fish_aged": fish}).ages}).warnings[0]
