import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifecycle.projection import Adults, Standards, Weights, decide
from lifecycle.projection.running.outcomes import Thresholds, summarise


def test_outcomes_match_their_definitions(project, delta):
    levels = {"Simulated upriver 1": 400, "Simulated upriver 2": 600, "Simulated upriver 3": 500}
    standards = Standards(survival=levels, recovery=900, quasi_extinction=450, kth_best=3)
    projection = project(models=[delta], years=110, standards=standards, adults=Adults(mainstem_harvest=0.2))
    paths, outcomes = projection.paths("breach", "hydro"), projection.run()
    table = outcomes.scenarios().query("action == 'breach' and hypothesis == 'hydro'").set_index(["stock", "metric"])
    quantiles = outcomes.spawners().query("action == 'breach' and hypothesis == 'hydro'").set_index(["stock", "year"])
    for i, stock in enumerate(paths.stocks):
        spawners = pd.DataFrame(paths.spawners[:, i].astype(float), paths.years)
        expected = {
            "survival_24": (spawners.iloc[:24] > levels[stock]).mean(),
            "survival_100": (spawners.iloc[:100] > levels[stock]).mean(),
            "recovery_48": stats.gmean(spawners.loc[2031:2038]) > 900,
            "quasi_extinction_consecutive": (spawners.rolling(4).max() < 450).any(),
            "quasi_extinction_mean": (spawners.rolling(4).mean() < 450).any(),
            "mean_harvest": spawners.mean() / 0.8 * 0.2,
        }
        for metric, values in expected.items():
            found = table.loc[(stock, metric), ["estimate", "mc_se"]].tolist()
            assert found == pytest.approx([np.mean(values), stats.sem(np.asarray(values, float))], rel=1e-5)
        assert table.loc[(stock, "median_spawners"), "estimate"] == pytest.approx(spawners.mean().median(), 1e-5)
        found = quantiles.loc[stock, ["q05", "q25", "q50", "q75", "q95"]]
        np.testing.assert_allclose(
            found, spawners.loc[found.index].quantile([0.05, 0.25, 0.5, 0.75, 0.95], axis=1).T, 1e-6
        )
    wide = table["estimate"].unstack()
    stocks = wide.loc[list(paths.stocks)]
    assert stocks["quasi_extinction_mean"].max() > stocks["quasi_extinction_consecutive"].max() > 0
    assert wide.loc["3rd best stock", "recovery_48"] == stocks["recovery_48"].min()
    assert wide.loc["3rd best stock", "quasi_extinction_mean"] == stocks["quasi_extinction_mean"].max()
    assert wide.loc["all stocks", "survival_24"] == pytest.approx(stocks["survival_24"].mean())
    assert wide.loc["all stocks", "mean_harvest"] == pytest.approx(stocks["mean_harvest"].sum())
    assert quantiles.loc[("all stocks", 2100), "q50"] == pytest.approx(np.median(paths.spawners[-1].sum(axis=0)))


@pytest.mark.parametrize(
    ("spawners", "running", "mean"),
    [
        ([60, 49, 49, 49, 49], 1, 1),
        ([49, 49, 49, 50, 49], 0, 1),
        ([0, 0, 0, 200, 0], 0, 0),
        ([50, 50, 50, 50, 50], 0, 0),
    ],
)
def test_the_two_definitions_of_quasi_extinction(spawners, running, mean):
    paths = np.tile(np.array(spawners, np.float32)[:, None, None], (1, 1, 2))
    found = summarise(paths, np.zeros((1, 2)), Thresholds(None, None, np.array([[50.0]]), None))
    assert found["estimate"][:2, 0].tolist() == [running, mean]


def test_a_short_run_has_no_long_standards(exact):
    outcomes = exact(years=30, standards=Standards(survival=1, recovery=1)).run()
    assert "survival_24" in outcomes.metrics
    assert not {"survival_100", "recovery_48"} & set(outcomes.metrics)


def test_monte_carlo_errors_match_the_spread_between_seeds(project, hypotheses):
    """With 60 seeds an SD is known to 9%, so a ratio outside 0.7-1.4 is no accident."""
    rows, kept = [], {name: hypotheses[name] for name in ("persistent", "hydro")}
    for seed in range(60):
        outcomes = project(seed=seed, hypotheses=kept, replicates=200, years=24).run()
        summary = outcomes.summary().query("action == 'as now' and hypothesis == 'hydro' and stock == 'all stocks'")
        rows += summary.query("metric in ['survival_24', 'median_spawners']")[
            ["metric", "estimate", "mc_se"]
        ].values.tolist()
        last = outcomes.spawners().iloc[-1]
        rows += [[name, last[name], last[f"{name}_mc_se"]] for name in ("q05", "q50")]
        behind = decide(outcomes, metric="survival_24", stock="all stocks").actions().set_index("action").loc["half"]
        rows.append(["behind", behind["behind_best"], behind["behind_best_mc_se"]])
    table = pd.DataFrame(rows, columns=["what", "estimate", "mc_se"]).groupby("what")
    ratio = table["mc_se"].mean() / table["estimate"].std()
    assert ratio.between(0.7, 1.4).all(), ratio


def test_summary_weights_the_models(project):
    outcomes = project().run()
    summary = outcomes.summary(Weights(life_cycle_model={"Alpha": 0.75, "Delta": 0.25}))
    assert list(summary) == ["action", "hypothesis", "stock", "metric", "estimate", "mc_se"]
    each = outcomes.scenarios().pivot(index=list(summary)[:4], columns="life_cycle_model", values="estimate")
    found = summary.set_index(list(summary)[:4])["estimate"].reindex(each.index)
    np.testing.assert_allclose(found, 0.75 * each["Alpha"] + 0.25 * each["Delta"])


@pytest.mark.parametrize("level", [8, 60])  # few paths have a low year, and most do
def test_quasi_extinction_and_record_years_match_a_plain_count(level):
    fish = np.random.default_rng(1).lognormal(4.5, 0.3, (30, 2, 4100)) * np.random.default_rng(2).lognormal(0, 1, 4100)
    fish[24:] *= 3
    fish, levels = fish.astype(np.float32), np.array([[level], [2 * level]], np.float32)
    found = summarise(fish, np.zeros((2, 4100)), Thresholds(None, None, levels, None, record=600))
    windows = np.lib.stride_tricks.sliding_window_view(fish, 4, axis=0)
    expected = [(worst.min(axis=0) < levels).mean(axis=1) for worst in (windows.max(axis=-1), windows.mean(axis=-1))]
    np.testing.assert_allclose(found["estimate"][:2, :2], expected)
    assert found["above_record"] == pytest.approx((fish.sum(axis=1) > 600).mean(), abs=0.002)
