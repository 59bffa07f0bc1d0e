"""The posterior density, in coordinates that the sampler crosses in a few steps.

As in the one-stock model, the sampler moves each year's spawners and the ages of its run. Adding back the
broodstock and the harvest gives the run, and adding up each brood's returns gives its recruits. So there is no loop
over years, and no broodstock can exceed its run. Each change of variable carries its Jacobian: the numbers that
centre and scale a coordinate affect speed only, never the posterior.

Nothing here picks cells by their indices, which makes the compiled gradient slow: masks take their place.
"""

import math
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr

from lifecycle.models.basin.coordinates import SPREADS, constants
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.settings import AGE_LINK_SD, BASIN_AGE_SD, CORRELATION_SHAPE, BasinModel
from lifecycle.models.bayes.hmc import Target
from lifecycle.models.bayes.sampler import Arrays, log_prior

EARLY_SD = 1.5  # of ln recruits of the broods spawned before a stock's first count


def density(data: BasinData, model: BasinModel) -> Target:
    c = constants(data, model)
    return Target(evaluate, report, c, shapes(c))


def shapes(c: Arrays) -> dict[str, tuple[int, ...]]:
    """Each group of coordinates, in the order of the sampler's vector."""
    (n_ages, n_stocks, n_years), n_series = c["aged"].shape, len(c["signs"])
    return {
        "spreads": (len(SPREADS),),
        "pool": (2,),
        "capacities": (c["capacity_group"].shape[1],),
        "levels": (n_series - 1,),
        "effects": (c["design"].shape[1],),
        "series": (2, n_series),
        "centres": (n_series,),
        "waves": (n_series, len(c["waves"])),
        "curves": (2, n_stocks),
        "sigma_age": (n_ages - 1,),
        "age_links": ((n_ages - 1) * (n_ages - 2) // 2,),
        "basin_ages": (n_ages - 1,),
        "stock_ages": (n_ages - 1, n_stocks),
        "origin": c["estimated"].shape,
        # A cell is a stock's year: its spawners first, and then its ages.
        **{f"cells {i}": (n_stocks, n_years) for i in range(n_ages)},
    }


def evaluate(z: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """The log density up to a constant, and the model's quantities at this position."""
    log_spreads = 0.2 * z["spreads"] + c["usual_spreads"]
    log_sigma_age = 0.2 * z["sigma_age"] - 0.4
    q = dict(zip(SPREADS, jnp.exp(log_spreads), strict=True)) | {"sigma_age": jnp.exp(log_sigma_age)}
    # A fixed success leaves its coordinate a proper density that touches nothing else.
    q["success"] = jnp.where(c["estimate_success"], q["success"], c["success"])
    total = log_prior(log_spreads, c["spread_priors"]).sum() + log_prior(log_sigma_age, c["age_prior"]).sum()
    q["age_links"] = 0.2 * z["age_links"]
    total -= ((q["age_links"] / AGE_LINK_SD) ** 2).sum() / 2
    for part in (_curves, _year_effects, _mean_ages, _spawners, _returns, _broods):
        log_density, found = part(z, q, c)
        total, q = total + log_density, q | found
    return total, q


def report(q: Arrays, c: Arrays) -> Arrays:
    """The quantities that are kept: the fields of `Paths`, and the rest of the basin-wide terms."""
    pad = len(c["aged"]) - 1
    inside, natural = c["inside"][:, pad:-pad] > 0, q["natural"][:, pad:-pad]
    # A baseline moves mu's average over its years into the region's curves, which leaves every brood as it was.
    moved = q["mu"] @ c["baseline"]
    of_stocks = c["in_region"] @ moved
    after = c["shared"] * (c["baseline"] == 0)
    links = jnp.zeros((pad, pad)).at[np.tril_indices(pad, -1)].set(q["age_links"])
    # The links are nilpotent, so this sum is the inverse of (1 - links).
    steps = sum(jnp.linalg.matrix_power(links, power) for power in range(pad)) * q["sigma_age"]
    return {name: q[name] for name in (*SPREADS, "sigma_age", "correlation", "effects", "delta", "rho", "sigma")} | {
        "ln_alpha": q["ln_alpha"] - of_stocks,
        "ln_capacity": q["ln_capacity"] - of_stocks,
        "mean_ln_alpha": q["mean_ln_alpha"] - of_stocks.mean(),
        "mean_ln_capacity": (c["capacity_group"] @ q["mean_ln_capacity"] - of_stocks).mean(),
        "mu": q["mu"] - moved[:, None],
        "mu_level": (after * q["mu"]).sum(axis=1) / after.sum(axis=1) - moved,
        "centre": q["centre"] - jnp.append(0, moved),
        "mean_ages": q["stock_ages"].T,
        "age_loadings": np.tri(pad + 1, pad, -1) @ steps,
        "natural": jnp.where(inside, natural, np.nan).astype(np.float32),
        "hatchery": jnp.where(inside, natural * q["odds"][:, pad:-pad], np.nan).astype(np.float32),
        "returns": jnp.where(c["reported"], jnp.exp(jnp.stack(q["log_returns"], -1))[:, pad:], np.nan).astype(
            np.float32
        ),
    }


def _normal(value: jax.Array, prior: jax.Array) -> jax.Array:
    return -(((value - prior[0]) / prior[1]) ** 2).sum() / 2


def _year_effects(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """delta, then each region's mu: AR(1) round the covariates, with the mean of each series set apart."""
    raw_rho, log_sigma = 0.3 * z["series"][0] + 0.4, 0.2 * z["series"][1] - 1
    rho, sigma = jnp.tanh(raw_rho)[:, None], jnp.exp(log_sigma)[:, None]
    effects = c["whitening"] @ z["effects"]
    explained = (c["signs"] * effects) @ c["design"].T
    # A wave follows its prior as far as the data leave it free to, which avoids a funnel.
    firmness = (1 + rho**2 - 2 * rho * c["cosines"]) / sigma**2
    weight = firmness + c["evidence"][:, None]
    series = (z["waves"] * jax.lax.rsqrt(weight) + firmness / weight * (explained @ c["waves"].T)) @ c["waves"]
    delta = series[0] + c["region_weights"] @ series[1:]
    swings = series[1:] - (c["shared"] * series[1:]).sum(axis=1, keepdims=True)

    def whitened(values: jax.Array) -> jax.Array:
        return jnp.hstack([jnp.sqrt(1 - rho**2) * values[:, :1], values[:, 1:] - rho * values[:, :-1]]) / sigma

    errors = whitened(jnp.vstack([delta, swings]) - explained)
    ones = whitened(jnp.ones_like(series))
    information = (ones**2).sum(axis=1)
    centre = (errors * ones).sum(axis=1) / information
    squares = (errors**2).sum(axis=1) - information * centre**2 + z["centres"] ** 2
    centre += z["centres"] * jax.lax.rsqrt(information) + jnp.append(0, q["mu_level"])
    of_series = (jnp.log((1 - rho[:, 0] ** 2) / information) - squares) / 2 - len(delta) * log_sigma
    of_priors = (
        log_prior(log_sigma, c["series_priors"]).sum()
        + (c["rho_prior"] @ jax.nn.log_sigmoid(2 * jnp.stack([raw_rho, -raw_rho]))).sum()
        + _normal(effects, c["effect_prior"])
    )
    found = {"rho": rho[:, 0], "sigma": sigma[:, 0], "effects": effects, "delta": delta, "centre": centre}
    return of_series.sum() - jnp.log(weight).sum() / 2 + of_priors, found | {"mu": q["mu_level"][:, None] + swings}


def _crowding(pressure: jax.Array, c: Arrays) -> jax.Array:
    """How far density lowers ln(R/S), from alpha S / capacity."""
    return jnp.where(c["ricker"], pressure / math.e, jnp.log(1 + pressure))


def _curves(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """Each stock's curve, from the two things that its data show: ln(R/S) and crowding at its usual spawners."""
    group, in_region, sd = c["capacity_group"], c["in_region"], q["sd_ln_alpha"]
    curves = z["curves"] - 2 * z["curves"] @ c["mirrors"] @ c["mirrors"].T
    surplus, log_pressure = 0.2 * curves[0] + 0.3, 0.4 * curves[1]
    after_losses = surplus + _crowding(jnp.exp(log_pressure), c)
    # The level of mu and the common means follow the stocks, give or take their standard errors.
    reference, sizes = 1 - in_region.sum(axis=1), in_region.sum(axis=0)
    levels = after_losses @ reference / reference.sum() - after_losses @ in_region / sizes
    levels += sd * jnp.sqrt(1 / sizes + 1 / reference.sum()) * z["levels"]
    ln_alpha = after_losses + in_region @ levels - c["offset"].mean()
    ln_capacity = ln_alpha + c["log_typical"] - log_pressure
    mean_ln_alpha, raw_correlation = ln_alpha.mean() + sd / math.sqrt(len(group)) * z["pool"][0], 0.4 * z["pool"][1]
    stocks = group.sum(axis=0)
    per_area = ln_capacity - c["ln_areas"]
    means = per_area @ group / stocks + q["sd_ln_capacity"] / jnp.sqrt(stocks) * z["capacities"]
    jacobian = (len(levels) + 1) * jnp.log(sd) + len(means) * jnp.log(q["sd_ln_capacity"])
    correlation = jnp.tanh(raw_correlation)
    a, b = (ln_alpha - mean_ln_alpha) / sd, (per_area - group @ means) / q["sd_ln_capacity"]
    free = 1 - correlation**2
    log_density = (
        -(a**2 + (b - correlation * a) ** 2 / free).sum() / 2
        - len(a) * jnp.log(sd * q["sd_ln_capacity"] * jnp.sqrt(free))
        + CORRELATION_SHAPE * jnp.log(free)
        + _normal(mean_ln_alpha, c["mean_ln_alpha_prior"])
        + _normal(levels, c["mu_level_prior"])
        + _normal(means, c["mean_ln_capacity_prior"])
    )
    found = {"ln_alpha": ln_alpha, "ln_capacity": ln_capacity, "correlation": correlation, "mu_level": levels}
    return log_density + jacobian, found | {"mean_ln_alpha": mean_ln_alpha, "mean_ln_capacity": means}


def _logistic_normal(gaps: jax.Array, sd: jax.Array | float) -> jax.Array:
    """The density of shares whose log weights (age x ...) miss their means by `gaps`, independently."""
    return -((gaps - gaps.mean(axis=0)) ** 2).sum(axis=0) / (2 * sd**2) - (len(gaps) - 1) * jnp.log(sd)


def _brood_ages(gaps: list[jax.Array], q: Arrays) -> jax.Array:
    """The same with any covariance: the log ratio of each age to the one before is regressed on the younger ratios."""
    ratios, links = [older - younger for younger, older in pairwise(gaps)], iter(q["age_links"])
    errors = [ratio - sum(next(links) * younger for younger in ratios[:i]) for i, ratio in enumerate(ratios)]
    squares = sum((error / sd) ** 2 for error, sd in zip(errors, q["sigma_age"], strict=True))
    return -squares / 2 - jnp.log(q["sigma_age"]).sum()


def _mean_ages(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """Each stock's mean log weights by age, round the basin's or round those that were stated for it."""
    others, sd = c["other_ages"], q["sd_age"]
    basin = c["basin_ratios"] + 0.2 * z["basin_ages"]
    centre = jnp.where(c["borrowed"], c["stated_ratios"], basin[:, None])
    ratios = jnp.where(c["has_ages"], c["stock_ratios"] + 0.2 * z["stock_ages"], centre + sd * z["stock_ages"])
    log_density = (
        _logistic_normal(others @ (ratios - centre), sd).sum()
        + _logistic_normal(others @ basin, BASIN_AGE_SD)
        + len(basin) * (1 - c["has_ages"]).sum() * jnp.log(sd)
    )
    return log_density, {"basin_ages": others @ basin, "ratios": ratios, "stock_ages": others @ ratios}


def _spawners(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """All spawners, their counts and their origin."""
    sigma = q["sigma_observation"]
    # Spawners stand between their count and a guess, as the two error SDs dictate, so that those can move freely.
    unseen = 0.6 * q["sigma_process"] ** 2 + 0.1
    seen = 1 / (1 / unseen + sigma**-2)
    centre = c["log_count"] + c["counted"] * seen / unseen * (c["log_expected"] - c["log_count"])
    log_total = centre + z["cells 0"] * jnp.where(c["seen"], jnp.sqrt(seen), jnp.sqrt(unseen))
    of_counts = (
        -(c["counted"] * (log_total - c["log_count"]) ** 2).sum() / (2 * sigma**2)
        - c["counted"].sum() * jnp.log(sigma)
        + (c["seen"].sum() * jnp.log(seen) + (c["inside"] - c["seen"]).sum() * jnp.log(unseen)) / 2
    )
    if len(c["zero_stocks"]):
        of_counts += log_ndtr(-(c["zero_stocks"] @ log_total * c["zero_years"]).sum(axis=1) / sigma).sum()

    log_natural, odds, of_origin = log_total + c["log_wild_share"], c["stated_odds"], 0.0
    if len(c["estimated"]):  # in other cells the coordinate is left standard normal
        log_odds = c["sampled_odds"] + z["origin"] * c["sampled_error"]
        free_odds = c["estimated"] * jnp.exp(log_odds)
        log_wild = -jnp.log(1 + free_odds)
        of_sample = c["hatchery"] * log_odds + (c["wild"] + c["hatchery"]) * log_wild
        of_origin = (of_sample - (1 - c["estimated"]) * z["origin"] ** 2 / 2).sum()
        log_natural, odds = log_natural + log_wild, odds + free_odds
    return of_counts + of_origin, {"natural": jnp.exp(log_natural), "log_natural": log_natural, "odds": odds}


def _returns(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """Each year's run by age, and the samples of it."""
    others, cells = c["other_ages"], [z[f"cells {i}"] for i in range(len(c["aged"]))]
    firmness = 1 / (c["age_steps"] @ q["sigma_age"] ** 2 + 1.5 * q["sigma_process"] ** 2)
    ratios, scales = [], jnp.ones((), cells[0].dtype)
    for i, sampled in enumerate(c["sample_precision"]):
        scale, usual = jax.lax.rsqrt(sampled + firmness[i]), q["ratios"][i][:, None]
        ratios.append(usual + sampled * scale**2 * (c["sample_ratios"][i] - usual) + scale * cells[i + 1])
        scales *= scale
    log_weights = [sum(chosen * ratio for chosen, ratio in zip(row, ratios, strict=True)) for row in others]
    log_sum = jnp.log(1 + sum(map(jnp.exp, ratios)))
    run = q["natural"] * c["expansion"] + c["removed"]
    log_run = jnp.log(run)
    of_samples = sum(fish * (weight - log_sum) for fish, weight in zip(c["aged"], log_weights, strict=True))
    jacobian = c["inside"] * (jnp.log(scales) + q["log_natural"] - log_run)
    # Any share of the fish that got home may have been taken as broodstock, so a take has the density 1 / those fish.
    took = c["broodstock"]
    of_broodstock = -jnp.where(took > 0, jnp.log(q["natural"] + took), 0).sum() if len(took) else 0.0
    # Outside a stock's years each cell is one age's returns. Those of no brood in play are left standard normal.
    usual_shares = jax.nn.log_softmax(q["stock_ages"], axis=0)[..., None]
    log_returns = [
        jnp.where(c["inside"], log_run + weight - log_sum, c["log_run"] + share + cell)
        for weight, share, cell in zip(log_weights, usual_shares, cells, strict=True)
    ]
    of_unused = -sum(unused * cell**2 for unused, cell in zip(c["unused"], cells, strict=True)) / 2
    return (of_samples + jacobian + of_unused).sum() + of_broodstock, {"log_returns": log_returns}


def _broods(z: Arrays, q: Arrays, c: Arrays) -> tuple[jax.Array, Arrays]:
    """Each brood's ages, and its recruits against the curve."""
    pad, n_broods, n_fitted = len(c["aged"]) - 1, c["in_play"].shape[1], c["fitted"].shape[1]
    by_age = [returns[:, age : age + n_broods] for age, returns in enumerate(q["log_returns"])]
    gaps = [returns - mean[:, None] for returns, mean in zip(by_age, q["stock_ages"], strict=True)]
    of_ages = c["in_play"] * _brood_ages(gaps, q)
    log_recruits = jnp.log(sum(map(jnp.exp, by_age)))
    of_early = -c["early"] * ((log_recruits - c["early_centre"][:, None]) / EARLY_SD) ** 2 / 2

    parents = (q["natural"] * (1 + q["success"] * q["odds"]))[:, pad : pad + n_fitted]
    pressure = parents * jnp.exp(q["ln_alpha"] - q["ln_capacity"])[:, None]
    expected = q["ln_alpha"][:, None] + jnp.log(parents) - _crowding(pressure, c)
    expected -= (c["on_stocks"] * q["effects"]) @ c["design"].T
    errors = log_recruits[:, -n_fitted:] - expected - q["delta"] - c["offset"] + c["in_region"] @ q["mu"]
    sigma = q["sigma_process"]
    of_errors = -(jnp.where(c["fitted"], errors, 0) ** 2).sum() / (2 * sigma**2) - c["fitted"].sum() * jnp.log(sigma)
    return (of_ages + of_early).sum() + of_errors, {}
