"""Odd-year pink salmon: one line of fish that all return at age 2. The counts are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifecycle.errors import InputError
from lifecycle.models.ipm.checks import predictive_checks
from lifecycle.models.ipm.data import prepare
from lifecycle.models.ipm.forecast import ForecastScenario, check_scenario, forecast
from lifecycle.models.ipm.posterior import Posterior
from lifecycle.models.ipm.priors import draw_priors, scaled
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.models.ipm.survival import correlate_errors
from lifecycle.report.document import Report
from lifecycle.report.sections.ipm.methods import add_data

ODD = np.arange(2001, 2024, 2)
ESCAPEMENT = pd.DataFrame({"year": ODD, "escapement": [100, 340, 210, 520, 160, 430, 280, 610, 190, 370, 250, 480]})
CATCH = pd.DataFrame({"year": ODD, "catch": [70, 190, 125, 280, 100, 235, 160, 325, 115, 205, 145, 260]})
AGES = pd.DataFrame({"year": ODD, "age_2": 50})


def with_even_years(table, value):
    return table.set_index("year").reindex(range(2001, 2024), fill_value=value).reset_index()


@pytest.mark.parametrize("even", [np.nan, 0])
def test_the_even_years_may_be_absent_blank_or_zero(even):
    filled = [with_even_years(table, even) for table in (ESCAPEMENT, CATCH, AGES.assign(age_3=0))]
    for tables in ((ESCAPEMENT, CATCH, AGES), filled):
        data = prepare(*tables, None, None, IpmModel())
        assert (data.years.tolist(), data.brood_years.tolist()) == (ODD.tolist(), ODD[:-1].tolist())
        assert data.catch.tolist() == CATCH["catch"].tolist()
        assert data.warnings == ()


def test_only_a_single_line_skips_years():
    with pytest.raises(InputError, match="no catch for 2002"):
        prepare(ESCAPEMENT, CATCH, AGES.assign(age_3=5), None, None, IpmModel())
    with pytest.raises(InputError, match="no catch for 2002"):
        prepare(with_even_years(ESCAPEMENT, 7), CATCH, AGES, None, None, IpmModel())
    with pytest.raises(InputError, match="escapement is 0 in 2005,"):
        prepare(with_even_years(ESCAPEMENT.replace(210, 0), 0), CATCH, AGES, None, None, IpmModel())
    assert "another line" in prepare(ESCAPEMENT, with_even_years(CATCH, 9), AGES, None, None, IpmModel()).warnings[0]


@pytest.mark.parametrize(("ages", "unsampled"), [(AGES, "none"), (AGES[1:], "2001")])
def test_the_report_knows_which_years_were_aged(ages, unsampled):
    data, report = prepare(ESCAPEMENT, CATCH, ages, None, None, IpmModel()), Report("Pink")
    add_data(report, SimpleNamespace(stock="Alder", fit=SimpleNamespace(posterior=SimpleNamespace(data=data))))
    assert f"Years without an age sample: {unsampled}." in report.sections[0].blocks[0].text


def test_an_age_of_2_fits_pink_salmon_but_not_steelhead():
    assert prepare(ESCAPEMENT, CATCH, AGES, None, None, IpmModel(), "Alder pink salmon").warnings == ()
    assert "implausible" in prepare(ESCAPEMENT, CATCH, AGES, None, None, IpmModel(), "Alder steelhead").warnings[0]
    assert (
        "implausible"
        in prepare(ESCAPEMENT, CATCH, AGES.assign(species="Steelhead"), None, None, IpmModel()).warnings[0]
    )


def posterior(tables, lag):
    """Made-up draws, which the sampler's own tests make needless here."""
    data = prepare(*tables, {"sst": lag}, IpmModel())
    model = IpmModel(priors=scaled(IpmModel().priors, data))
    rng = np.random.default_rng(0)
    draws = draw_priors(model, data, 50, rng) | {"process_error": rng.normal(size=(50, 11))}
    draws |= {"spawners": np.tile(data.escapement, (50, 1)), "catch": np.tile(data.catch, (50, 1))}
    draws["age_shares"] = np.ones((50, 12, 1))
    return Posterior(data, model, {name: values[None] for name, values in draws.items()})


def test_a_line_is_the_same_model_as_a_stock_that_returns_after_one_year():
    pytest.importorskip("jax")
    from lifecycle.models.ipm.density import constants

    tables = (ESCAPEMENT, CATCH, AGES, pd.DataFrame({"year": ODD, "sst": np.sin(ODD)}))
    yearly = [table.assign(year=2001 + np.arange(12)).rename(columns={"age_2": "age_1"}) for table in tables]
    line, twin = posterior(tables, lag=2), posterior(yearly, lag=1)
    np.testing.assert_equal(constants(line.data, line.model), constants(twin.data, twin.model))
    for source, histories in predictive_checks(line, 1).histories.items():
        np.testing.assert_array_equal(histories.escapement, predictive_checks(twin, 1).histories[source].escapement)
    r = [correlate_errors(fit, pd.Series(np.cos(range(11)), fit.data.brood_years)) for fit in (line, twin)]
    pd.testing.assert_frame_equal(*r)
    ahead = forecast(line, ForecastScenario(years=7), 1)
    assert ahead["year"].unique().tolist() == [2025, 2027, 2029]
    np.testing.assert_array_equal(ahead["median"], forecast(twin, ForecastScenario(years=3), 1)["median"])
    with pytest.raises(InputError, match="every 2 years"):
        check_scenario(ForecastScenario(years=1), line.data)
