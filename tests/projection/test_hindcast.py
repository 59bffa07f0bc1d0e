import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError, fit_delta, simulate_basin
from lifecycle.projection import Design, Model, hindcast

AGES = {3: 0.1, 4: 0.5, 5: 0.4}
SMALL = Design(replicates=200)
QUANTILES = ["q05", "q25", "q50", "q75", "q95"]


def test_intervals_cover_when_the_model_is_true():
    """Stocks and years within a basin are not independent, so coverage is averaged over 12 basins."""
    tables = []
    for seed in range(12):
        basin = simulate_basin(seed=seed, years=(1900, 1990), mu_from=1935, upriver=4, downriver=4)
        model = Model(fit_delta(basin.broods, mu_from=1935), basin.passage)
        tables.append(hindcast(model, 1970, ages=AGES, design=SMALL, returns=basin.returns, seed=seed).coverage())
    pooled = pd.concat(tables).query("stock == 'all stocks'").groupby("quantity")[["within_50", "within_90"]].mean()
    assert pooled["within_90"].between(0.85, 0.98).all(), pooled
    assert pooled["within_50"].between(0.42, 0.65).all(), pooled


def test_a_collapse_after_the_cut_is_missed_and_does_not_leak_into_the_forecast(basin, delta):
    broods = basin.broods
    later = broods.assign(
        spawners=broods["spawners"].mask(broods["brood_year"] > 1982, 1.0),
        recruits=broods["recruits"].mask(broods["brood_year"] > 1977, 0.01),
    )
    usual, collapsed = (hindcast(m, 1982, ages=AGES, design=SMALL) for m in (delta, delta.refitted(broods=later)))
    before, after = (found.table().query("quantity == 'spawners'") for found in (usual, collapsed))
    assert before[QUANTILES].equals(after[QUANTILES])
    assert usual.fitted_years[-1] == 1977
    assert before["year"].unique().tolist() == list(range(1983, 1991))
    assert (collapsed.coverage()["below_90"] == 1).all()
    assert (collapsed.table()["share_below"].dropna() == 0).all()


def test_coverage_counts_natural_spawners_and_lists_what_it_leaves_out(basin, delta):
    gap = (basin.broods["stock"] == "Simulated upriver 2") & (basin.broods["brood_year"] == 1980)
    returns = basin.returns.assign(wild_fraction=np.where(basin.returns["year"] == 1985, np.nan, 0.5))
    found = hindcast(delta.refitted(broods=basin.broods[~gap]), 1982, ages=AGES, design=SMALL, returns=returns)
    rows = found.table().query("quantity == 'spawners'").dropna()
    counted = rows.merge(basin.returns, on=["stock", "year"])
    np.testing.assert_allclose(counted["observed"], counted["spawners"] / 2)
    pooled = found.coverage().iloc[0]
    assert (pooled["stock"], pooled["observations"]) == ("all stocks", 2 * 7)
    assert pooled["within_90"] == ((rows["q05"] <= rows["observed"]) & (rows["observed"] <= rows["q95"])).mean()
    assert set(found.excluded()["reason"]) == {
        "no spawners for the starting years 1980",
        "wild fraction unknown, so spawners not compared",
    }


def test_the_alpha_model_is_hindcast_too(basin, alpha):
    found = hindcast(alpha, 1984, ages=AGES, design=SMALL, returns=basin.returns)
    assert found.coverage().query("stock == 'all stocks'")["observations"].tolist() == [3 * 6, 3 * 11]
    assert "own observed passage" in found.notes[0]


@pytest.mark.parametrize(
    ("year", "message"),
    [
        (1990, "leaves some to fit and some to project"),
        (1957, "No stock can be hindcast"),
        (1972, "cannot be made"),
    ],
)
def test_an_impossible_cut(delta, year, message):
    with pytest.raises(InputError, match=message):
        hindcast(delta, year, ages=AGES, design=SMALL)


def test_the_errors_of_passage_are_drawn_for_the_later_broods_too(basin, delta):
    """An error in the later years' D alone adds its variance to that of ln recruits."""

    def spread(error):
        passage, later = basin.passage, basin.passage["migration_year"] > 1981
        passage = passage.assign(transported=passage["transported"].mask(later, 1.0), d_error=error * later)
        found = hindcast(Model(delta.fit, passage), 1984, ages=AGES, design=Design(replicates=2000))
        rows = found.table().query("quantity == 'recruits'")
        return ((np.log(rows["q95"] / rows["q05"]) / 3.29) ** 2).mean(), found.notes[0]

    (exact, _), (unsure, note) = spread(0.0), spread(1.0)
    assert unsure - exact == pytest.approx(1, abs=0.1)
    assert "errors of passage are drawn" in note
