"""Cases in which a plausible number would mislead unless its weakness travels with it."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.models import curves
from lifecycle.models.ipm.cautions import weakly_identified
from lifecycle.models.ipm.settings import IpmModel, Priors
from lifecycle.study.pipeline import build_study, run_settings

YEARS = np.arange(1970, 2010)


@pytest.fixture
def stock():
    rng = np.random.default_rng(1)
    spawners = rng.uniform(200, 3000, len(YEARS))
    recruits = 4 * spawners * np.exp(-spawners / 1500 + rng.normal(0, 0.15, len(YEARS)))
    return pd.DataFrame({"year": YEARS, "spawners": spawners, "recruits": recruits})


def findings(table, folder, **analysis):
    table.to_csv(folder / "stock.csv", index=False)
    study = {"title": "t", "curves": {"analysis": [{"data": {"file": "stock.csv"}, "models": "ricker", **analysis}]}}
    run_settings(build_study(study), folder, folder / "out")
    return (folder / "out/report.html").read_text(encoding="utf-8").partition("Contents")[0]


def test_findings_name_streaks_and_unranked_models(stock, tmp_path):
    fading = stock.assign(recruits=stock.recruits * np.exp(np.linspace(0.6, -0.6, len(YEARS))))
    text = findings(fading, tmp_path, processes=["independent", "random-walk"])
    assert "Residuals run in streaks" in text
    assert "1 more could not be ranked" in text
    assert "of the weight" not in text


def test_goals_are_not_pooled_over_periods(stock, tmp_path):
    with pytest.raises(lc.InputError, match="cannot go with periods"):
        findings(stock, tmp_path, period_starts=[1990], goals={"draws": 10_000})


def test_a_change_in_capacity_is_open_where_the_capacity_is(stock):
    # Later broods come in pairs above and below a nearly straight curve, so its beta is small but above 0.
    few = np.repeat(np.linspace(20, 100, 10), 2)
    late = pd.DataFrame(
        {"year": YEARS[20:], "spawners": few, "recruits": 2 * few * np.exp(-few / 1500 + [0.3, -0.3] * 10)}
    )
    table = pd.concat([stock.iloc[:20], late])
    candidate = curves.Candidate("ricker", period_effects=("productivity", "capacity"))
    rows = curves.compare_curves(table, [candidate], periods=1990).average().query("period == 'from 1990'")
    upper = rows.set_index("term")["upper"]
    assert upper["max_recruits"] == upper["max_recruits_effect"] == np.inf
    assert np.isfinite(upper["productivity_effect"])


def test_many_stocks_put_both_kinds_of_error_on_one_scale(stock):
    candidates = [curves.Candidate("ricker"), curves.Candidate("ricker", errors="additive")]
    listed = curves.fit_stocks(stock.assign(stock="a"), candidates)["aicc"]
    assert sorted(listed) == pytest.approx(list(curves.compare_curves(stock, candidates).ranking()["aicc"]))


def test_a_fishery_is_counted_or_refused_but_never_ignored(stock):
    counts = pd.DataFrame({"year": YEARS, "count": 100.0, "age_4": 1.0})
    for column in ("harvest", "Harvest rate"):
        broods = curves.broods_from_counts(stock[["year", "spawners"]], counts.assign(**{column: 0.5}))
        assert broods["recruits"].max() == 200
    for column in ("catch", "Exploitation rate"):
        with pytest.raises(lc.InputError, match=column):
            curves.broods_from_counts(stock[["year", "spawners"]], counts.assign(**{column: 0.5}))


def test_a_dataframe_column_in_another_case_is_not_passed_over():
    basin = lc.simulate_basin(seed=1)
    renamed = lc.reconstruct_broods(basin.returns.rename(columns={"harvest_rate": "Harvest rate"}))
    pd.testing.assert_frame_equal(renamed, lc.reconstruct_broods(basin.returns))
    fits = (
        lc.fit_delta(broods, mu_from=1970) for broods in (basin.broods, basin.broods.rename(columns={"dams": "Dams"}))
    )
    pd.testing.assert_series_equal(*(fit.coef() for fit in fits))


@pytest.mark.parametrize(("inverse_beta", "weak"), [(200, []), (900, ["K"])])
def test_a_capacity_that_only_the_prior_holds_in_is_flagged(inverse_beta, weak):
    table = pd.DataFrame({"term": ["beta", "K"], "median": [1 / inverse_beta, 830], "lower": 480, "upper": 1700})
    assert weakly_identified(table, IpmModel(curve="ricker", priors=Priors(inverse_beta={"sd": 1000}))) == weak
