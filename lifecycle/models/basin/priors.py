"""Draws from the model's priors, without the sampler."""

from dataclasses import replace

import numpy as np

from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import AGE_LINK_SD, BASIN_AGE_SD, CORRELATION_SHAPE, LEAST_SHARE, BasinModel
from lifecycle.models.bayes.settings import Prior


def draw_priors(paths: BasinDraws, data: BasinData, model: BasinModel, rng: np.random.Generator) -> BasinDraws:
    """`paths` with every parameter and yearly effect drawn from its prior.

    Its numbers of fish move with each stock's capacity, so that a history does not begin with a climb or a crash.
    """
    n = len(paths)
    priors = model.priors
    curves = _curves(n, data, model, rng)
    larger = np.exp(curves["ln_capacity"] - paths.ln_capacity)[..., None]
    effects = _signed(priors.effect, paths.effects.shape, rng)
    sigma_process = _positive(priors.sigma_process, (n,), rng)
    sigma_observation = _positive(priors.sigma_observation, (n,), rng)
    success = paths.success
    if model.success == "estimate":
        success = _positive(priors.success, (n,), rng)
    return replace(
        paths,
        sigma_process=sigma_process,
        sigma_observation=sigma_observation,
        success=success,
        effects=effects,
        natural=larger * paths.natural,
        hatchery=larger * paths.hatchery,
        returns=larger[..., None] * paths.returns,
        **curves,
        **_yearly(effects, data, model, rng),
        **_ages(n, data, model, rng),
        **_stock_errors(sigma_observation, data, model, rng),
    )


def _signed(prior: Prior | None, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    assert prior is not None and prior.sd  # a fit's priors are scaled, and these are normal
    return rng.normal(prior.mean, prior.sd, shape)


def _positive(prior: Prior, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return np.asarray(prior.distribution().rvs(shape, random_state=rng))


def _rho(shape: tuple[int, ...], model: BasinModel, rng: np.random.Generator) -> np.ndarray:
    return model.most_rho * (2 * rng.beta(*model.priors.rho, shape) - 1)


def _stock_errors(
    sigma_observation: np.ndarray, data: BasinData, model: BasinModel, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """What errors by stock add to pooled ones."""
    if model.errors == "pooled":
        return {}
    n = len(sigma_observation)
    sd_ln_sigma = _positive(model.priors.sd_ln_sigma, (n, 1), rng)
    return {
        "sigma_count": sigma_observation[:, None] * rng.lognormal(0, sd_ln_sigma, (n, len(data.stocks))),
        "small_count": _positive(model.priors.small_count, (n,), rng),
        "rho_process": _rho((n,), model, rng),
    }


def _curves(n: int, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """(ln alpha, ln capacity) is bivariate normal over stocks."""
    priors = model.priors
    correlation = 2 * rng.beta(CORRELATION_SHAPE, CORRELATION_SHAPE, (n, 1)) - 1
    alpha_in_sds, independent = rng.standard_normal((2, n, len(data.stocks)))
    capacity_in_sds = correlation * alpha_in_sds + np.sqrt(1 - correlation**2) * independent

    groups = data.capacity_groups(model.shared_capacity)
    mean_ln_capacity = _signed(priors.mean_ln_capacity, (n, groups.shape[1]), rng) @ groups.T + data.ln_areas
    mean_ln_alpha = _signed(priors.mean_ln_alpha, (n, 1), rng)
    return {
        "ln_alpha": mean_ln_alpha + _positive(priors.sd_ln_alpha, (n, 1), rng) * alpha_in_sds,
        "ln_capacity": mean_ln_capacity + _positive(priors.sd_ln_capacity, (n, 1), rng) * capacity_in_sds,
    }


def _yearly(effects: np.ndarray, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """delta averages 0, and each mu averages its level over the broods in which it is reported."""
    priors = model.priors
    n = len(effects)
    regions = len(data.shared)
    brood_years = len(data.brood_years)
    rho = _rho((n, 1 + regions), model, rng)
    sigma = np.hstack([_positive(priors.sigma_year, (n, 1), rng), _positive(priors.sigma_mu, (n, regions), rng)])

    series = sigma[..., None] * rng.standard_normal((n, 1 + regions, brood_years))
    series[..., 0] /= np.sqrt(1 - rho**2)
    for year in range(1, brood_years):
        series[..., year] += rho * series[..., year - 1]
    series += (data.covariates.on_series(regions) * effects[:, None]) @ data.covariates.design.T

    averaged_years = np.array([np.ones(brood_years, bool), *data.shared.values()])
    levels = np.hstack([np.zeros((n, 1)), _signed(priors.mu_level, (n, regions), rng)])
    centre = levels - series.mean(axis=-1, where=averaged_years)
    series += centre[..., None]
    return {"delta": series[:, 0], "mu": series[:, 1:], "centre": centre, "rho": rho, "sigma": sigma}


def _ages(n: int, data: BasinData, model: BasinModel, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Each stock's mean log weights by age, and how its broods vary round them."""
    n_ratios = len(data.ages) - 1
    basin = rng.normal(0, BASIN_AGE_SD, (n, 1, len(data.ages)))
    stated = np.log(data.borrowed.T.clip(LEAST_SHARE))
    centres = np.where(np.isnan(stated), basin, stated)

    links = np.tril(rng.normal(0, AGE_LINK_SD, (n, n_ratios, n_ratios)), -1)
    sigma_age = _positive(model.priors.sigma_age, (n, 1, n_ratios), rng)
    ratio_loadings = np.linalg.inv(np.eye(n_ratios) - links) * sigma_age
    adding_up = np.tri(n_ratios + 1, n_ratios, -1)
    sd_age = _positive(model.priors.sd_age, (n, 1, 1), rng)
    return {"mean_ages": rng.normal(centres, sd_age), "age_loadings": adding_up @ ratio_loadings}
