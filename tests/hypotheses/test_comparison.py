import numpy as np
import pytest

import lifecycle as lc
from lifecycle.hypotheses import compare_fits, interval_coverage
from lifecycle.hypotheses.comparison import FREE_YEARS, rankings
from lifecycle.study.pipeline import build_study, run_settings
from lifecycle.study.stages import fits as study_fits


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1, upriver=2, downriver=2)


@pytest.fixture(scope="module")
def delta(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


def test_each_set_of_rows_is_ranked_apart_and_each_variant_once(basin, delta):
    alpha = lc.fit_alpha(basin.broods, basin.passage, step_from=1975)
    first, second = rankings({"d": delta, "a": alpha, "shared": delta.refit(shared_a=True)})
    changes = ("", ", no dam term", ", one constant mu")
    assert set(first["variant"]) == {name + change for name in ("d", "shared") for change in changes}
    assert set(second["variant"]) == {"a", "a, no step", "a, no flow or drift", "a, with releases", FREE_YEARS}
    for name in ("aicc", "bic"):
        odds = np.exp(-(first[name] - first[name].min()) / 2)
        np.testing.assert_allclose(first[f"{name}_weight"], odds / odds.sum())


def test_what_cannot_be_compared_or_simulated_is_named(basin, delta):
    with pytest.warns(lc.LifecycleWarning, match="only to Alpha fits"):
        compare_fits({"d": delta}, free_years=True)
    with pytest.raises(lc.InputError, match="by name"):
        compare_fits([delta])
    with pytest.raises(lc.InputError, match="from a Delta fit"):
        interval_coverage(lc.fit_alpha(basin.broods, basin.passage), seed=1)
    for ages in ((), 4, (0, 4), (4.5,)):
        with pytest.raises(lc.InputError, match="age"):
            interval_coverage(delta, seed=1, ages=ages)


def test_a_study_fits_each_model_once(basin, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(
        study_fits, "fit_delta", lambda *args, **options: calls.append(1) or lc.fit_delta(*args, **options)
    )
    basin.broods.to_csv(tmp_path / "broods.csv", index=False)
    study = {"title": "t", "broods": {"file": "broods.csv"}, "delta": {"main": {"mu_from": 1970, "coverage_runs": 0}}}
    assert "estimates" in run_settings(build_study(study), tmp_path, tmp_path / "out")
    assert len(calls) == 1


def test_simulated_spawners_follow_their_parents_recruits(delta, monkeypatch):
    histories = []
    monkeypatch.setattr(type(delta), "on_rows", lambda fit, rows: histories.append(rows) or fit)
    interval_coverage(delta, seed=1, runs=20, ages=(4,))
    change = histories[0][["spawners", "recruits"]] / delta.data[["spawners", "recruits"]]
    np.testing.assert_allclose(change["spawners"], change.groupby(delta.data.stock)["recruits"].shift(4).fillna(1))
