"""Log densities in JAX, each up to a constant. A `prior` is a row of numbers from `Prior.as_row`."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike


def normal(value: jax.Array, mean: ArrayLike, sd: ArrayLike) -> jax.Array:
    """The normal density of each element."""
    return -(((value - mean) / sd) ** 2) / 2 - jnp.log(sd)


def normal_where(chosen: ArrayLike, errors: jax.Array, sd: ArrayLike) -> jax.Array:
    """The joint density of the `chosen` errors (marked 1), which are independent and normal round 0, with one SD."""
    squares = (chosen * errors**2).sum()
    return -squares / (2 * sd**2) - jnp.sum(chosen) * jnp.log(sd)


def ar1_innovations(series: jax.Array, rho: jax.Array) -> jax.Array:
    """For each row, x[t] - rho x[t - 1]. The first value is scaled so that it has the same SD."""
    rho = rho[:, None]
    first = jnp.sqrt(1 - rho**2) * series[:, :1]
    later = series[:, 1:] - rho * series[:, :-1]
    return jnp.hstack([first, later])


def ar1_where(chosen: ArrayLike, series: jax.Array, rho: jax.Array, sigma: jax.Array) -> jax.Array:
    """The joint density of rows that are each a stationary AR(1) process round 0, with innovations of SD `sigma`.

    Only the `chosen` values (marked 1) count, and they are an unbroken run in each row. `rho` and `sigma` are by row,
    or one for all.
    """
    chosen = jnp.broadcast_to(chosen, series.shape)
    follows = chosen * _year_before(chosen)
    starts = chosen - follows
    rho = jnp.reshape(rho, (-1, 1))
    innovations = series - rho * follows * _year_before(series)
    squares = ((chosen - rho**2 * starts) * innovations**2).sum(axis=1)
    of_starts = starts.sum(axis=1) * jnp.log(1 - rho[:, 0] ** 2) / 2
    return (-squares / (2 * sigma**2) - chosen.sum(axis=1) * jnp.log(sigma) + of_starts).sum()


def _year_before(series: jax.Array) -> jax.Array:
    return jnp.pad(series[:, :-1], ((0, 0), (1, 0)))


def logistic_normal(gaps: jax.Array, sd: ArrayLike) -> jax.Array:
    """The density of each set of shares whose log weights (age x ...) miss their means by independent normal `gaps`."""
    centred = gaps - gaps.mean(axis=0)  # a gap that is common to all weights changes no share
    return -(centred**2).sum(axis=0) / (2 * sd**2) - (len(gaps) - 1) * jnp.log(sd)


def stretched_beta(value: jax.Array, first_shape: ArrayLike, second_shape: ArrayLike) -> jax.Array:
    """The joint density of values from -1 to 1, where (value + 1) / 2 has a Beta distribution."""
    return ((first_shape - 1) * jnp.log(1 + value) + (second_shape - 1) * jnp.log(1 - value)).sum()


def signed_prior(value: jax.Array, prior: ArrayLike) -> jax.Array:
    """The joint density of values of either sign, under a normal prior."""
    mean, sd, _ = jnp.asarray(prior)
    return -(((value - mean) / sd) ** 2).sum() / 2


def positive_prior(value: jax.Array, prior: ArrayLike) -> jax.Array:
    """The joint density of positive values, under a lognormal prior or a normal one that is cut at 0."""
    log_value = jnp.log(value)
    return (log_prior(log_value, prior) - log_value).sum()


def log_prior(log_value: jax.Array, prior: ArrayLike) -> jax.Array:
    """The density of each logarithm, under a lognormal or a cut normal prior on the quantity itself."""
    centre, scale, lognormal = jnp.asarray(prior)
    value = jnp.where(lognormal, log_value, jnp.exp(log_value))
    return (1 - lognormal) * log_value - ((value - centre) / scale) ** 2 / 2
