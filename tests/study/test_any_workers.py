"""A study's tables and figures do not depend on which process made them."""

import json
from concurrent.futures import FIRST_COMPLETED, wait

import matplotlib as mpl

from lifecycle import run_study, simulate_basin
from lifecycle.support import workers

STUDY = """version = 2
title = "Simulated"
simulated = true
broods = { file = "broods.csv" }
series.releases = { file = "passage.csv", year = "migration_year", value = "releases", scale = 1e-6, lag = 2 }
delta.fit = { mu_from = 1970, coverage_runs = 20 }
[tests]
lags = [0]
transforms = ["levels"]
robustness = { draws = 100, spawner_runs = 10 }
power = { runs = 100, horizon = 2 }
"""


def only_wait(pool, jobs):
    wait([job.outcome for job in jobs], return_when=FIRST_COMPLETED)
    return [job for job in jobs if job.outcome.done()]


def test_every_job_here_or_every_job_elsewhere(tmp_path, monkeypatch):
    basin = simulate_basin(seed=1, upriver=2, downriver=2)
    basin.broods.query("1964 <= brood_year <= 1982").to_csv(tmp_path / "broods.csv", index=False)
    basin.passage.to_csv(tmp_path / "passage.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY)
    with mpl.rc_context({"axes.facecolor": "pink"}):  # which a worker does not have
        run_study(tmp_path, tmp_path / "here", workers=1)
        monkeypatch.setattr(workers.Pool, "finished", only_wait)
        run_study(tmp_path, tmp_path / "elsewhere", workers=2)
    here, elsewhere = (
        json.loads((tmp_path / out / "manifest.json").read_text())["outputs"] for out in ("here", "elsewhere")
    )
    compared = [name for name in here if "/" in name and "provenance" not in name]
    assert {"tables/power.csv", "figures/power.png"} <= set(compared) and here.keys() == elsewhere.keys()
    assert [name for name in compared if here[name] != elsewhere[name]] == []
