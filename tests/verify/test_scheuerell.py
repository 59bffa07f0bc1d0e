"""The real Skagit fit is long, so benchmarks/bench_ipm_skagit.py and `lifecycle verify` make it."""

from functools import partial

import pandas as pd
import pytest

from lifecycle.errors import LifecycleWarning
from lifecycle.models.ipm import fit_ipm, simulate_stock
from lifecycle.verify import scheuerell


def test_another_stock_misses_the_published_figures(tmp_path, monkeypatch):
    stock = simulate_stock({"effects": {"flow_wtr": 0, "flow_sum": 0, "NPGO": 0, "Hrel": 0.4}})
    survival = pd.DataFrame({"out_yr": stock.spawners.index, "SAR": stock.spawners.to_numpy() / 1e5})
    tables = (stock.escapement, stock.catch, stock.ages, stock.covariates, survival)
    (tmp_path / "skagit").mkdir()
    for name, table in zip(("esc", "catch", "age", "covars", "hsar"), tables, strict=True):
        table.to_csv(tmp_path / "skagit" / f"skagit_sthd_{name}.csv", index=False)
    short = partial(fit_ipm, sampler={"chains": 2, "warmup": 150, "draws": 100, "extensions": 0})
    monkeypatch.setattr(scheuerell, "fit_ipm", short)
    with pytest.warns(LifecycleWarning):
        claims = {claim.quantity: claim for claim in scheuerell.claims(tmp_path)}
    hatchery = claims["hatchery releases effect, median"]
    assert hatchery.ours == pytest.approx(0.4, abs=0.2)
    assert hatchery.status == claims["K, median"].status == "MISS"
