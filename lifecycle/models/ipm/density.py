"""The posterior density, in coordinates that NUTS crosses in a few steps.

The model is written by brood, but the data are by calendar year, so the sampler moves each year's spawners
and the age make-up of its run. Recruits and their age proportions follow by adding up each brood's returns,
and spawners can never be negative, whatever the catch. Each change of variable carries its Jacobian: the
constants in this file affect speed only, never the posterior.
"""

from functools import partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from lifecycle.models.bayes.distributions import log_prior
from lifecycle.models.bayes.nuts import Density
from lifecycle.models.bayes.sampler import Arrays
from lifecycle.models.curves.switches import crowding, curve_switches
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.settings import FORMS, IpmModel

SPAWNER_SPREAD = 0.3  # roughly how well the rest of the model knows ln spawners without that year's count
MOST_PRIOR_FISH = 8.0  # variation between broods caps what the age hierarchy says about one year's run


def density(data: IpmData, model: IpmModel) -> Density:
    c = constants(data, model)
    return Density(evaluate, c, layout(c)["ages"].stop)


def constants(data: IpmData, model: IpmModel) -> Arrays:
    """What the density needs. The curve and error model are values, so one compilation serves them all."""
    priors, n_ages = model.priors, len(data.ages)
    assert priors.inverse_beta and priors.early_recruits
    log_run = np.log(data.rough_spawners + data.catch)
    # The ages at which each part-seen brood returns outside the data: the early broods, then the late.
    before = np.tri(n_ages, k=-1)[:0:-1]
    after = 1 - np.tri(n_ages)[-2::-1] if n_ages > 1 else before
    positives = [priors.alpha, priors.inverse_beta, priors.process_variance]
    positives += [priors.observation_variance, priors.age_precision]
    commonest = data.age_counts.sum(axis=0).argmax()
    values = {
        "log_escapement": np.log(data.rough_spawners),
        "counted": data.counted,
        "catch": data.catch,
        "catch_sd": model.catch_sd,
        "catch_uncertain": (data.catch > 0) & (model.catch_sd > 0),
        "age_counts": data.age_counts.T,
        "covariates": data.covariates.standardised(data.brood_years),
        "unseen_ages": np.vstack([before, after]),
        "log_unseen_scale": np.repeat([log_run[:n_ages].mean(), log_run[-n_ages:].mean()], n_ages - 1),
        "other_ages": np.delete(np.eye(n_ages), commonest, axis=1),
        "log_typical": np.log(data.rough_spawners).mean(),
        "curve": curve_switches(FORMS[model.curve].name),
        "ar1": model.errors == "ar1",
        "ma1": model.errors == "ma1",
        "positive_priors": np.array([prior.as_row() for prior in positives]).T,
        "early_prior": priors.early_recruits.as_row(),
        "effect_prior": [priors.effect.mean, priors.effect.sd],
        "phi_prior": priors.phi,
        "age_prior": priors.mean_age,
        "harvest_prior": priors.harvest_rate,
    }
    return jax.tree.map(partial(np.asarray, dtype=float), values, is_leaf=lambda value: not isinstance(value, dict))


def layout(c: Arrays) -> dict[str, slice]:
    """Where each group of coordinates lies in the sampler's vector."""
    n_ages, n_years = c["age_counts"].shape
    sizes = {
        "scalars": 6,
        "effects": c["covariates"].shape[1],
        "mean_age": n_ages - 1,
        "spawners": n_years,
        "catch": n_years,
        "unseen": 2 * (n_ages - 1),
        "ages": n_ages * n_years,
    }
    ends = np.cumsum(list(sizes.values()))
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


def evaluate(position: jax.Array, c: Arrays) -> tuple[jax.Array, Arrays]:
    """The log density up to a constant, and the model's quantities at this position."""
    z = {name: position[place] for name, place in layout(c).items()}
    level, log_pressure, raw_phi, raw_process, raw_observation, raw_precision = z["scalars"]
    # The shifts put the chains' starting points among plausible values.
    log_sigma, log_sigma_observation, log_precision = raw_process - 1, raw_observation - 2, raw_precision + 3
    log_beta = log_pressure - c["log_typical"]
    phi = jnp.tanh(raw_phi) * (c["ar1"] + c["ma1"])
    log_mean_age = jax.nn.log_softmax(c["other_ages"] @ z["mean_age"])

    log_spawners, of_spawners = _spawners(z["spawners"], log_sigma_observation, c)
    catch, log_run, of_catch = _harvest(z["catch"], log_spawners, c)
    log_shares, log_recruits, spare, of_ages = _ages(z, log_run, jnp.exp(log_precision + log_mean_age), c)

    n_broods = len(c["covariates"])
    parents = log_spawners[:n_broods]
    surplus = log_recruits[-n_broods:] - parents + crowding(c["curve"], jnp.exp(parents + log_beta), jnp)
    surplus -= c["covariates"] @ z["effects"]
    # Given the rest, ln alpha is close to the mean surplus, within a spread that grows as phi nears 1.
    spread = jnp.exp(log_sigma) / np.sqrt(n_broods) * (1 + c["ma1"] * phi / 2) / (1 - 0.92 * c["ar1"] * phi)
    log_alpha = surplus.mean() + spread * level
    errors = surplus - log_alpha
    of_errors = _process(errors, phi, log_sigma, c) + jnp.log(spread)

    logs = jnp.stack([log_alpha, -log_beta, 2 * log_sigma, 2 * log_sigma_observation, log_precision])
    positives = log_prior(logs, c["positive_priors"])
    has_beta = sum(c["curve"].values())
    # A coordinate that this model lacks keeps a proper density and touches nothing else.
    of_priors = (
        positives.sum()
        - (1 - has_beta) * (positives[1] + log_pressure**2 / 2)
        - (((z["effects"] - c["effect_prior"][0]) / c["effect_prior"][1]) ** 2).sum() / 2
        + c["phi_prior"] @ jax.nn.log_sigmoid(2 * raw_phi * jnp.array([1, -1]))
        + c["age_prior"] @ log_mean_age
        + log_prior(log_recruits[:-n_broods], c["early_prior"]).sum()
    )
    return of_spawners + of_catch + of_ages + of_errors + of_priors, {
        "alpha": jnp.exp(log_alpha),
        "beta": has_beta * jnp.exp(log_beta),
        "effects": z["effects"],
        "phi": phi,
        "sigma_process": jnp.exp(log_sigma),
        "sigma_observation": jnp.exp(log_sigma_observation),
        "age_precision": jnp.exp(log_precision),
        "mean_age": jnp.exp(log_mean_age),
        "spawners": jnp.exp(log_spawners),
        "catch": catch,
        "age_shares": jnp.exp(log_shares).T,
        "early_recruits": jnp.exp(log_recruits[:-n_broods]),
        "recruits": jnp.exp(log_recruits[-n_broods:]),
        "process_error": errors,
        "_spare": spare,
    }


def _spawners(z: jax.Array, log_sigma: jax.Array, c: Arrays) -> tuple[jax.Array, jax.Array]:
    """Spawners stand off their counts in units that shrink with the observation error: no funnel."""
    precision = c["counted"] * jnp.exp(-2 * log_sigma)
    weight = precision + SPAWNER_SPREAD**-2
    miss = z * jax.lax.rsqrt(weight)
    log_density = -(precision * miss**2 + jnp.log(weight)) / 2 - c["counted"] * log_sigma
    return c["log_escapement"] + miss, log_density.sum()


def _harvest(z: jax.Array, log_spawners: jax.Array, c: Arrays) -> tuple[jax.Array, jax.Array, jax.Array]:
    log_error = c["catch_sd"] * z
    catch = c["catch"] * jnp.exp(log_error)
    log_run = jnp.log(jnp.exp(log_spawners) + catch)
    log_escaping = log_spawners - log_run
    a, b = c["harvest_prior"]
    # With exact catch this is the Jacobian of run = spawners + catch; otherwise the harvest rate's prior.
    of_rate = jnp.where(c["catch_uncertain"], a * (log_error - log_run) + b * log_escaping, log_escaping)
    return catch, log_run, (of_rate - z**2 / 2).sum()


def _log_gamma(z: jax.Array, shape: jax.Array) -> tuple[jax.Array, jax.Array]:
    """A rising map that takes a standard normal close to ln Gamma(shape), and the log of its slope.

    It straightens the very long left tail of a rare age, which otherwise forces tiny steps.
    """
    root = jnp.sqrt(z**2 + 4.6)
    tail = 0.14 * (root - z) ** 2 / shape
    slope = jax.lax.rsqrt(shape + 3.4)
    return jnp.log(shape + 0.7) + slope * z - tail, jnp.log(slope + 2 * tail / root)


def _prior_fish(concentration: jax.Array) -> jax.Array:
    return concentration / (1 + concentration / MOST_PRIOR_FISH)


def _ages(
    z: Arrays, log_run: jax.Array, concentration: jax.Array, c: Arrays
) -> tuple[jax.Array, jax.Array, jax.Array, jax.Array]:
    """Each run's log age shares (age x year), every brood's log recruits, the spares, and their density."""
    n_ages, n_years = c["age_counts"].shape
    precision = concentration.sum()
    shape = c["age_counts"] + _prior_fish(concentration)[:, None]
    log_weights, log_slopes = _log_gamma(z["ages"].reshape(n_ages, n_years), shape)
    expected = c["age_counts"] + concentration[:, None]
    log_weights += jnp.log(expected / shape)
    log_total = jnp.log(jnp.exp(log_weights).sum(axis=0))
    log_shares = log_weights - log_total
    log_returns = log_shares + log_run
    # Shares leave the weights' total free; that spare coordinate is made standard normal.
    firmness = shape.sum(axis=0)
    spare = jnp.sqrt(firmness) * (log_total - jnp.log(expected.sum(axis=0)))
    of_totals = (jnp.log(firmness) - spare**2) / 2

    # Returns outside the data matter only as one sum for each brood, which is still Dirichlet.
    unseen = c["unseen_ages"] @ concentration
    log_unseen, log_unseen_slopes = _log_gamma(z["unseen"], _prior_fish(unseen))
    log_unseen += c["log_unseen_scale"] + jnp.log(unseen / _prior_fish(unseen) / precision)
    early, late = jnp.split(jnp.exp(log_unseen), 2)
    outside = jnp.concatenate([early, jnp.zeros(n_years - n_ages + 1), late])
    log_recruits = jnp.log(_by_brood(jnp.exp(log_returns)) + outside)

    # Every brood's Dirichlet normalising constant, from one call: gammaln is slow to compile.
    times = np.concatenate([[len(outside)], np.full(n_ages, -n_years), -np.ones(2 * n_ages - 2)])
    dirichlet = (
        (concentration[:, None] * log_returns).sum()
        + unseen @ log_unseen
        - precision * log_recruits.sum()
        + times @ gammaln(jnp.concatenate([precision[None], concentration, unseen]))
    )
    multinomial = (c["age_counts"] * log_shares).sum()
    jacobian = log_slopes.sum() + log_unseen_slopes.sum() + of_totals.sum()
    return log_shares, log_recruits, spare, dirichlet + multinomial + jacobian


def _by_brood(returns: jax.Array) -> jax.Array:
    """Add up the diagonals of an age x year table."""
    n_ages = len(returns)
    return reduce(jnp.add, (jnp.pad(returns[age], (n_ages - 1 - age, age)) for age in range(n_ages)))


def _lagged(series: jax.Array, lag: int) -> jax.Array:
    return jnp.pad(series[..., :-lag], [(0, 0)] * (series.ndim - 1) + [(lag, 0)])


def _process(errors: jax.Array, phi: jax.Array, log_sigma: jax.Array, c: Arrays) -> jax.Array:
    """The exact stationary density of AR(1) or MA(1) errors."""
    n = len(errors)
    ar, ma = c["ar1"] * phi, c["ma1"] * phi
    first = np.arange(n) == 0
    whitened = jnp.where(first, jnp.sqrt(1 - ar**2), 1) * errors - ar * _lagged(errors, 1)
    # 1 / (1 + ma L) = (1 - ma L)(1 + ma^2 L^2)(1 + ma^4 L^4)..., which needs no loop over years.
    # The second row follows the innovation before the first brood, which is integrated out.
    rows, factor = jnp.stack([whitened, ma * first]), -ma
    for doubling in range((n - 1).bit_length()):
        rows, factor = rows + factor * _lagged(rows, 2**doubling), factor**2
    innovations, echo = rows
    information = 1 + echo @ echo
    squares = innovations @ innovations - (innovations @ echo) ** 2 / information
    return (jnp.log((1 - ar**2) / information) - squares * jnp.exp(-2 * log_sigma)) / 2 - n * log_sigma
