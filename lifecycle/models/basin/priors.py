"""Draws from the model's priors, without the sampler."""

from dataclasses import replace

import numpy as np

from lifecycle.models.basin.coordinates import LEAST_SHARE
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import AGE_LINK_SD, BASIN_AGE_SD, CORRELATION_SHAPE, BasinModel
from lifecycle.models.bayes.settings import Prior


def draw_priors(paths: BasinDraws, data: BasinData, model: BasinModel, rng: np.random.Generator) -> BasinDraws:
    """`paths` with every parameter and yearly effect drawn from its prior.

    Its numbers of fish move with each stock's capacity, so that a history does not begin with a climb or a crash.
    """
    n, priors = len(paths), model.priors
    curves = _curves(n, data, model, rng)
    larger = np.exp(curves["ln_capacity"] - paths.ln_capacity)[..., None]
    effects = _signed(priors.effect, paths.effects.shape, rng)
    return replace(
        paths,
        sigma_process=_positive(priors.sigma_process, (n,), rng),
        sigma_observation=_positive(priors.sigma_observation, (n,), rng),
        success=_positive(priors.success, (n,), rng) if model.success == "estimate" else paths.success,
        effects=effects,
        natural=larger * paths.natural,
        hatchery=larger * paths.hatchery,
        returns=larger[..., None] * paths.returns,
        **curves,
        **_yearly(effects, data, model, rng),
        **_ages(n, data, model, rng),
    )


def _signed(prior: Prior | None, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    assert prior is not None and prior.sd  # a fit's priors are scaled, and these are normal
    return rng.normal(prior.mean, prior.sd, shape)


def _positive(prior: Prior, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return np.asarray(prior.distribution().rvs(shape, random_state=rng))


def _curves(n: int, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    priors, correlation = model.priors, 2 * rng.beta(CORRELATION_SHAPE, CORRELATION_SHAPE, (n, 1)) - 1
    group = (
        np.zeros(len(data.stocks), int) if model.shared_capacity else np.unique(data.regions, return_inverse=True)[1]
    )
    of_alpha, own = rng.standard_normal((2, n, len(data.stocks)))
    of_capacity = correlation * of_alpha + np.sqrt(1 - correlation**2) * own
    capacities = _signed(priors.mean_ln_capacity, (n, group.max() + 1), rng)[:, group] + data.ln_areas
    return {
        "ln_alpha": _signed(priors.mean_ln_alpha, (n, 1), rng) + _positive(priors.sd_ln_alpha, (n, 1), rng) * of_alpha,
        "ln_capacity": capacities + _positive(priors.sd_ln_capacity, (n, 1), rng) * of_capacity,
    }


def _yearly(effects: np.ndarray, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """delta averages 0, and each mu averages its level over the broods in which it is reported."""
    priors, n, regions = model.priors, len(effects), len(data.shared)
    rho = 2 * rng.beta(*priors.rho, (n, 1 + regions)) - 1
    sigma = np.hstack([_positive(priors.sigma_year, (n, 1), rng), _positive(priors.sigma_mu, (n, regions), rng)])
    series = sigma[..., None] * rng.standard_normal((*rho.shape, len(data.brood_years)))
    series[..., 0] /= np.sqrt(1 - rho**2)
    for t in range(1, series.shape[-1]):
        series[..., t] += rho * series[..., t - 1]
    series += (data.covariates.on_series(regions) * effects[:, None]) @ data.covariates.design.T
    averaged = np.array([np.ones(series.shape[-1], bool), *data.shared.values()])
    levels = np.hstack([np.zeros((n, 1)), _signed(priors.mu_level, (n, regions), rng)])
    centre = levels - series.mean(axis=-1, where=averaged)
    series += centre[..., None]
    return {"delta": series[:, 0], "mu": series[:, 1:], "centre": centre, "rho": rho, "sigma": sigma}


def _ages(n: int, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    stated, steps = np.log(data.borrowed.T.clip(LEAST_SHARE)), len(data.ages) - 1
    centres = np.where(np.isnan(stated), rng.normal(0, BASIN_AGE_SD, (n, 1, len(data.ages))), stated)
    links = np.tril(rng.normal(0, AGE_LINK_SD, (n, steps, steps)), -1)
    ratios = np.linalg.inv(np.eye(steps) - links) * _positive(model.priors.sigma_age, (n, 1, steps), rng)
    return {
        "mean_ages": rng.normal(centres, _positive(model.priors.sd_age, (n, 1, 1), rng)),
        "age_loadings": np.tri(steps + 1, steps, -1) @ ratios,
    }
