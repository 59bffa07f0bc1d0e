import numpy as np
import pytest
from scipy import signal

from lifecycle.stats.mixing import mixing


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [(4, 500), (2, 51), (3, 200)])
def test_it_agrees_with_arviz_on_slow_tied_and_shifted_chains(shape):
    az = pytest.importorskip("arviz")
    rng = np.random.default_rng(1)
    cases = [signal.lfilter([1], [1, -rho], rng.normal(size=shape)) for rho in (-0.8, -0.3, 0, 0.5, 0.9, 0.999)]
    cases += [np.round(cases[3]), np.exp(3 * cases[3]), cases[2] + np.arange(shape[0])[:, None]]
    found = mixing(np.array(cases))
    assert found["ess"] == pytest.approx([float(az.ess(case)) for case in cases], rel=1e-9)
    assert found["rhat"] == pytest.approx([float(az.rhat(case)) for case in cases], rel=1e-9)


def test_independent_draws_are_worth_their_number_and_ar1_draws_the_closed_form():
    noise = np.random.default_rng(2).normal(size=(40, 4, 2000))
    assert mixing(noise)["ess"].mean() == pytest.approx(8000, rel=0.03)
    assert mixing(signal.lfilter([1], [1, -0.6], noise))["ess"].mean() == pytest.approx(8000 * 0.4 / 1.6, rel=0.03)


def test_chains_that_never_moved_fail_and_a_quantity_that_is_not_sampled_has_no_verdict():
    assert mixing(np.full((2, 60), 3.0)) == {"ess": 0, "rhat": np.inf}
    assert mixing(np.repeat([[1.0], [2.0]], 60, axis=1))["rhat"] > 100
    assert np.isnan(list(mixing(np.zeros((2, 60))).values())).all()
