"""The Hamiltonian moves on a density whose quantiles are known."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from lifecycle.models.bayes.settings import Sampler

jnp = pytest.importorskip("jax.numpy")
from lifecycle.models.bayes.hmc import Target  # noqa: E402
from lifecycle.models.bayes.sampler import Chains  # noqa: E402

SDS = np.geomspace(0.01, 30, 60).reshape(6, 10)


def evaluate(z, c):
    """Normals of very unlike scales, each tied to the logarithm of a gamma variable; nothing beyond a wall."""
    gamma = jnp.exp(z["log"][0])
    errors = z["cells"] / c["sds"] - 0.2 * z["log"][0]
    total = 3 * z["log"][0] - gamma - (errors**2).sum() / 2
    # An error in single precision alone, such as rounding makes, must leave the draws right.
    total += 0.3 * z["log"][0] if z["log"].dtype == np.float32 else 0
    return jnp.where(gamma < c["wall"], total, np.nan), {"gamma": gamma, "errors": errors}


def report(q, _):
    return q


def chains(wall=np.inf, workers=1, **sampler):
    target = Target(evaluate, report, {"sds": SDS, "wall": np.array(wall)}, {"log": (1,), "cells": SDS.shape})
    return Chains(target, Sampler(**{"warmup": 150, "target_accept": 0.85} | sampler), 1, workers, {"errors": 7})


def test_the_draws_have_the_known_quantiles():
    arrays, estimates = chains(draws=1000).sample(lambda draws: ({"gamma": draws["gamma"]}, {}), None)
    assert estimates.diagnostics.converged
    assert estimates.diagnostics.ess > 2000
    shares = stats.gamma(3).cdf(np.quantile(arrays["gamma"], [0.025, 0.5, 0.975]))
    assert shares == pytest.approx([0.025, 0.5, 0.975], abs=0.02)
    assert arrays["errors"].shape == (4, 143, 6, 10)
    assert (arrays["errors"].mean(), arrays["errors"].std()) == pytest.approx((0, 1), abs=0.02)


def test_padding_stays_at_zero_and_the_rest_keeps_its_distribution():
    shapes = {"log": (1,), "cells": SDS.shape}
    target = Target(evaluate, report, {"sds": SDS, "wall": np.array(np.inf)}, shapes, shapes | {"cells": (4, 7)})
    arrays = Chains(target, Sampler(warmup=150, draws=300, target_accept=0.85), 1, 1).draw(1, None)
    cells = arrays["errors"] + 0.2 * np.log(arrays["gamma"])[..., None, None]
    assert np.abs(cells[..., 4:, :]).max() < 1e-12 and np.abs(cells[..., 7:]).max() < 1e-12
    assert arrays["errors"][..., :4, :7].std() == pytest.approx(1, abs=0.03)


def test_a_move_to_where_there_is_no_density_is_refused_and_counted():
    arrays = chains(wall=5.0, draws=200, target_accept=0.6).draw(1, None)
    assert arrays["gamma"].max() < 5
    assert arrays["diverging"].any()


def test_the_draws_do_not_depend_on_the_workers():
    one, two = (chains(workers=workers, draws=50).draw(1, None) for workers in (1, 2))
    np.testing.assert_array_equal(one["gamma"], two["gamma"])
    assert not np.array_equal(*one["gamma"][:2])


@pytest.mark.parametrize("module", [None, SimpleNamespace(), SimpleNamespace(execution_stream_id=lambda: None)])
def test_the_draws_are_the_same_if_jaxlib_drops_or_changes_its_streams(monkeypatch, module):
    usual = chains(workers=2, draws=50).draw(1, None)
    monkeypatch.setitem(sys.modules, "jaxlib.xla_client", module)
    np.testing.assert_array_equal(chains(workers=2, draws=50).draw(1, None)["gamma"], usual["gamma"])
