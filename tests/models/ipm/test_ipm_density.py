"""The sampler's density against the model written brood by brood with SciPy's distributions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

from lifecycle.models.bayes.sampler import enable_x64
from lifecycle.models.ipm import simulate_stock
from lifecycle.models.ipm.data import prepare
from lifecycle.models.ipm.density import constants, evaluate, layout
from lifecycle.models.ipm.priors import scaled
from lifecycle.models.ipm.settings import IpmModel

PRIORS = {
    "alpha": {"median": 4, "log_sd": 0.7},
    "inverse_beta": {"mean": 300, "sd": 500},
    "effect": {"mean": -0.1, "sd": 0.5},
    "phi": (3, 2),
    "harvest_rate": (2, 5),
}
THREE_AGES = {3: 0.2, 4: 0.5, 5: 0.3}


def build(mean_age, unit=1.0, **options):
    stock = simulate_stock({"n_years": 14, "mean_age": mean_age, "missing": 0.15}, seed=3)
    catch = stock.catch.assign(catch=unit * stock.catch["catch"] * (stock.catch["year"] % 3 > 0))
    counts = stock.escapement.assign(escapement=unit * stock.escapement["escapement"])
    model = IpmModel(**options)
    data = prepare(counts, catch, stock.ages, stock.covariates, None, model)
    return data, model.model_copy(update={"priors": scaled(model.priors, data)})


def cells(n_years, n_ages):
    """For each brood, oldest first, the (year, age) positions at which it was seen."""
    return [
        [(brood + age - n_ages + 1, age) for age in range(n_ages) if 0 <= brood + age - n_ages + 1 < n_years]
        for brood in range(n_years + n_ages - 1)
    ]


@jax.jit
def natural(position, c):
    """The model's own unknowns. Where the model lacks one, the idle coordinate stands in."""
    density, q = evaluate(position, c)
    n_years, n_ages = q["age_shares"].shape
    run = q["spawners"] + q["catch"]
    recruits = jnp.concatenate([q["early_recruits"], q["recruits"]])
    free = [(b, *cell) for b, seen in enumerate(cells(n_years, n_ages)) for cell in seen[: n_ages - 1]]
    broods, years, ages = np.array(free, dtype=int).reshape(-1, 3).T
    unknowns = [
        q["alpha"],
        jnp.where(q["beta"] > 0, 1 / q["beta"], position[1]),
        jnp.tanh(position[2]),
        q["sigma_process"] ** 2,
        q["sigma_observation"] ** 2,
        q["age_precision"],
        q["effects"],
        q["mean_age"][:-1],
        jnp.log(recruits),
        run[years] * q["age_shares"][years, ages] / recruits[broods],
        jnp.where(c["catch_uncertain"], q["catch"] / run, position[layout(c)["catch"]]),
        q["_spare"],
    ]
    return jnp.concatenate([jnp.atleast_1d(part) for part in unknowns]), (density, q)


jacobian = jax.jit(jax.jacfwd(natural, has_aux=True))


def of_parameters(q, position, data, model):
    early = model.priors.early_recruits
    total = stats.lognorm.logpdf(q["alpha"], 0.7, scale=4) + stats.norm.logpdf(q["effects"], -0.1, 0.5).sum()
    linear = model.curve == "linear"
    total += stats.norm.logpdf(position[1]) if linear else stats.norm.logpdf(1 / q["beta"], 300, 500)
    total += stats.beta.logpdf((np.tanh(position[2]) + 1) / 2, 3, 2)
    total += stats.halfnorm.logpdf(q["sigma_process"] ** 2, scale=1)
    total += stats.halfnorm.logpdf(q["sigma_observation"] ** 2, scale=0.25)
    total += stats.lognorm.logpdf(q["age_precision"], 1, scale=20)
    total += stats.norm.logpdf(np.log(q["early_recruits"]), np.log(early.median), 1).sum()
    return total + stats.norm.logpdf(q["_spare"]).sum()


def of_recruits(q, data, model):
    n = len(data.brood_years)
    s, phi, lags = q["spawners"][:n], q["phi"], np.arange(n)
    survival = {"ricker": np.exp(-q["beta"] * s), "beverton-holt": 1 / (1 + q["beta"] * s), "linear": 1}
    x = stats.zscore(data.covariates.values.loc[data.brood_years].to_numpy(), ddof=1)
    mean = np.log(q["alpha"] * s * survival[model.curve]) + x @ q["effects"]
    assert q["process_error"] == pytest.approx(np.log(q["recruits"]) - mean)
    covariance = {
        "ar1": phi**lags / (1 - phi**2),
        "ma1": (1 + phi**2) * (lags == 0) + phi * (lags == 1),
        "independent": 1.0 * (lags == 0),
    }[model.errors] * q["sigma_process"] ** 2
    return stats.multivariate_normal.logpdf(np.log(q["recruits"]), mean, linalg.toeplitz(covariance))


def of_ages(q, data):
    returns = (q["spawners"] + q["catch"])[:, None] * q["age_shares"]
    concentration, total = q["age_precision"] * q["mean_age"], 0
    for recruits, seen in zip([*q["early_recruits"], *q["recruits"]], cells(*returns.shape), strict=True):
        shares, weights = [returns[cell] / recruits for cell in seen], [concentration[a] for _, a in seen]
        if len(seen) < len(data.ages):
            shares, weights = [*shares, 1 - sum(shares)], [*weights, concentration.sum() - sum(weights)]
        total += stats.dirichlet.logpdf(shares, weights) if len(shares) > 1 else 0
    samples = zip(data.age_counts[data.aged], q["age_shares"][data.aged], strict=True)
    return total + sum(stats.multinomial.logpmf(fish, fish.sum(), shares) for fish, shares in samples)


def of_counts(q, idle, data, model):
    total = np.nansum(stats.norm.logpdf(np.log(data.escapement / q["spawners"]), 0, q["sigma_observation"]))
    uncertain = (data.catch > 0) & (model.catch_sd > 0)
    assert q["catch"][~uncertain] == pytest.approx(data.catch[~uncertain])
    caught, spawners = q["catch"][uncertain], q["spawners"][uncertain]
    total += stats.norm.logpdf(np.log(data.catch[uncertain] / caught), 0, model.catch_sd).sum()
    total += stats.beta.logpdf(caught / (caught + spawners), 2, 5).sum()
    return total + stats.norm.logpdf(idle[~uncertain]).sum()


def positions(c, count):
    return np.random.default_rng(0).uniform(-1, 1, (count, max(s.stop for s in layout(c).values())))


@pytest.mark.parametrize(
    ("mean_age", "curve", "errors", "catch_sd"),
    [
        *(
            (THREE_AGES, curve, errors, catch_sd)
            for curve in ("beverton-holt", "ricker", "linear")
            for errors, catch_sd in (("ar1", 0), ("ma1", 0.3), ("independent", 0))
        ),
        ({2: 1.0}, "ricker", "ma1", 0),
    ],
)
def test_density_is_the_stated_model_times_the_jacobian(mean_age, curve, errors, catch_sd):
    data, model = build(mean_age, curve=curve, errors=errors, catch_sd=catch_sd, priors=PRIORS)
    c, gaps = constants(data, model), []
    assert not data.counted.all()
    for position in positions(c, 3):
        with enable_x64(True):
            slopes, (density, q) = jax.device_get(jacobian(position, c))
        stated = of_parameters(q, position, data, model) + of_recruits(q, data, model) + of_ages(q, data)
        stated += of_counts(q, position[layout(c)["catch"]], data, model)
        gaps.append(density - stated - np.linalg.slogdet(slopes)[1])
    assert np.ptp(gaps) < 1e-6


def test_default_priors_make_the_posterior_free_of_units():
    fish, thousands = (constants(*build(THREE_AGES, unit, catch_sd=0.2)) for unit in (1, 0.001))
    gaps = []
    for position in positions(fish, 3):
        with enable_x64(True):
            (a, in_fish), (b, in_thousands) = jax.device_get([jacobian(position, c)[1] for c in (fish, thousands)])
        gaps.append(a - b)
        assert in_thousands["alpha"] == pytest.approx(in_fish["alpha"])
        assert in_thousands["beta"] == pytest.approx(1000 * in_fish["beta"])
    assert np.ptp(gaps) < 1e-6
