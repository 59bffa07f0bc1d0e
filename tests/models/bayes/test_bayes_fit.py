"""The shared Bayesian parts, on models that are not a stock."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.bayes.diagnostics import Diagnostics, summarise
from lifecycle.models.bayes.result import BayesFit
from lifecycle.models.bayes.settings import Prior, Sampler

CELLS = pd.MultiIndex.from_product([["Marsh", "Loon"], [1990, 1991]], names=["stock", "year"])


class Toy(BayesFit):
    simulated = False

    def plot(self):
        raise NotImplementedError


def toy(apart=0.0, problems=()):
    """Independent normal draws. One chain of the last cell stands `apart` from the others."""
    rng = np.random.default_rng(1)
    cells = rng.normal(size=(4, 1000, 4))
    cells[0, :, 3] += apart
    terms = {"mu": rng.normal(5, 2, (4, 1000)), "rho": rng.normal(size=(4, 1000))}
    estimates = summarise(terms, {"spawners": (cells, CELLS)}, np.zeros((4, 1000), bool))
    return Toy("A toy", estimates, {"own check": list(problems)})


def test_intervals_have_the_level_asked_for():
    fit = toy()
    with warnings.catch_warnings(action="error"):
        assert fit.coef()["mu"] == pytest.approx(5, abs=0.1)
        for level in (0.5, 0.9):
            assert fit.confint(level).loc["mu"].tolist() == pytest.approx(stats.norm.interval(level, 5, 2), abs=0.2)
            table = fit.tidy(level).set_index("term")
            pd.testing.assert_frame_equal(table[["lower", "upper"]], fit.confint(level))
    assert table["estimate"].tolist() == table["median"].tolist() == fit.coef().tolist()
    assert fit.states().loc[3, ["quantity", "stock", "year"]].tolist() == ["spawners", "Loon", 1991]
    with pytest.raises(InputError, match="level is 95"):
        fit.tidy(95)


def test_draws_are_all_of_them_or_a_seeded_joint_sample():
    fit = toy()
    every, some = fit.draws(), fit.draws(100, seed=2)
    assert (len(every), len(some.drop_duplicates().merge(every))) == (4000, 100)
    assert some.equals(fit.draws(100, seed=2))
    assert not some.equals(fit.draws(100))
    with pytest.raises(InputError, match="from 1 to 4,000"):
        fit.draws(4001)


def test_a_converged_fit_leads_with_its_title_and_lists_its_problems():
    assert toy().caveats() == ()
    assert toy().sanity()["ok"].all()
    fit = toy(problems=["One.", "Two."])
    assert fit.caveats() == ("One.", "Two.")
    assert fit.sanity().iloc[1].tolist() == ["own check", False, "One. Two."]
    assert repr(fit).startswith("A toy\nThe chains converged")
    assert repr(fit).endswith("One.\nTwo.")


def test_one_stray_state_fails_the_fit_wherever_it_is_seen():
    fit = toy(apart=1, problems=["Another."])
    assert fit.diagnostics.highest_rhat == fit.diagnostics.slowest == "spawners Loon 1991"
    for text in (fit.summary(), repr(fit), fit.caveats()[0], fit.sanity()["message"][0]):
        assert text.startswith("NOT CONVERGED")
    assert fit.summary().count("NOT CONVERGED") == 1
    assert fit._repr_html_().index("NOT CONVERGED") < fit._repr_html_().index("A toy")
    for method in (fit.tidy, fit.coef, fit.confint, fit.draws, fit.states):
        with pytest.warns(LifecycleWarning, match="NOT CONVERGED") as caught:
            method()
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("change", "remedy"), [({"rhat": 1.01}, "warmup"), ({"ess": 399}, "warmup"), ({"divergences": 6}, "target_accept")]
)
def test_each_limit_of_convergence(change, remedy):
    passing = Diagnostics(1.009, "mu", 400, "mu", 5, 6000, 0)
    assert passing.converged
    failing = replace(passing, **change)
    assert not failing.converged
    assert [word for word in ("warmup", "target_accept") if word in str(failing)] == [remedy]


def test_the_sampler_draws_from_any_density():
    from lifecycle.models.bayes.distributions import log_prior
    from lifecycle.models.bayes.nuts import Density
    from lifecycle.models.bayes.sampler import Chains

    def evaluate(position, c):
        return log_prior(position[0], c["prior"]), {"log": position[0], "_unkept": position}

    prior = Prior(mean=1, sd=2)
    chains = Chains(Density(evaluate, {"prior": np.array(prior.as_row(), float)}, 1), Sampler(), 1, 1)
    arrays, estimates = chains.sample(lambda draws: ({"x": np.exp(draws["log"])}, {}), None)
    assert "_unkept" not in arrays
    shares = stats.truncnorm(-0.5, np.inf, 1, 2).cdf(np.quantile(estimates.terms["x"], [0.1, 0.5, 0.9]))
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.04)
