import numpy as np
import pandas as pd
import pytest

from lifecycle.inputs.bundled import bundled


@pytest.fixture(scope="session")
def stock():
    """Makes a simulated stock with alpha 4, a covariate `flow`, and errors of SD `sigma`."""

    def make(model="ricker", seed=1, n=30, sigma=0.3, rho=0.0, effect=0.0):
        rng = np.random.default_rng(seed)
        s, flow, e = rng.lognormal(6.7, 0.8, n), rng.normal(200, 30, n), rng.normal(0, sigma, n)
        for t in range(1, n):
            e[t] += rho * e[t - 1]
        bend = {"ricker": np.exp(-0.0008 * s), "beverton-holt": 1 / (1 + 0.003 * s)}.get(model, 1)
        r = 4 * s * bend * np.exp(effect * (flow - flow.mean()) + e)
        return pd.DataFrame({"year": 1900 + np.arange(n), "spawners": s, "recruits": r, "flow": flow})

    return make


@pytest.fixture(scope="session")
def snake():
    table = pd.read_csv(bundled("analyses", "snake_steelhead", "snake_steelhead.csv"))
    return table.rename(columns={"escapement": "spawners"})
