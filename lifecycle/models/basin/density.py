"""The basin model, stage by stage: the log density of its unknowns and of the data, up to a constant.

Spawners leave a brood of recruits. These return at several ages, and each year's run, less what is removed from it,
spawns in turn. Spawners are counted with error, and samples show ages and origin. Some broods are counted as juveniles.

`unknowns` and `inputs` say what each quantity is. Nothing here knows the sampler, whose changes of variable are in
`coordinates`. Cells are picked by masks, because picking them by index makes the compiled gradient slow.
"""

from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr

from lifecycle.models.basin.count_error import count_variance
from lifecycle.models.basin.inputs import BasinInputs, Removals
from lifecycle.models.basin.settings import AGE_LINK_SD, BASIN_AGE_SD, CORRELATION_SHAPE, EARLY_SD
from lifecycle.models.basin.unknowns import AgeSchedules, StockCurves, Unknowns, YearEffects, YearlyFish
from lifecycle.models.bayes.distributions import (
    ar1_where,
    logistic_normal,
    normal,
    normal_where,
    positive_prior,
    signed_prior,
    stretched_beta,
)
from lifecycle.models.curves.step import effective_spawners
from lifecycle.models.curves.switches import crowding


class Broods(NamedTuple):
    """What several stages need of each stock's broods. It is worked out once, which shortens the gradient."""

    log_returns: list[Array]  # by age: stock x brood
    log_recruits: Array  # stock x brood: ln R, the returns at all ages
    log_curve: Array  # stock x brood year: ln f(S)
    process_errors: Array  # stock x brood year: e


def log_density(unknowns: Unknowns, given: BasinInputs) -> Array:
    """The whole model. A new kind of observation is one more function, and one more line here."""
    broods = broods_of(unknowns, given)
    return (
        priors(unknowns, given)
        # How stocks and years differ
        + curves_of_stocks(unknowns.curves, given)
        + ages_of_stocks(unknowns.ages, given)
        + count_errors_of_stocks(unknowns, given)
        + year_effects(unknowns.years, given)
        # The life cycle
        + recruitment(broods, unknowns, given)
        + early_broods(broods, given)
        + ages_of_broods(broods, unknowns.ages, given)
        # What is observed
        + spawner_counts(unknowns, given)
        + juvenile_counts(broods, unknowns, given)
        + age_samples(unknowns.fish, given)
        + origin_samples(unknowns.fish, given)
        + broodstock_taken(unknowns.fish, given)
    )


# How stocks and years differ


def curves_of_stocks(curves: StockCurves, given: BasinInputs) -> Array:
    """(ln alpha, ln capacity) is bivariate normal over stocks.

    All regions share the mean of ln alpha, which is what identifies the level of mu.
    """
    mean_ln_capacity = given.stocks.capacity_group @ curves.mean_ln_capacity + given.stocks.ln_areas
    of_alpha = normal(curves.ln_alpha, curves.mean_ln_alpha, curves.sd_ln_alpha)

    alpha_in_sds = (curves.ln_alpha - curves.mean_ln_alpha) / curves.sd_ln_alpha
    mean_given_alpha = mean_ln_capacity + curves.correlation * curves.sd_ln_capacity * alpha_in_sds
    sd_given_alpha = curves.sd_ln_capacity * jnp.sqrt(1 - curves.correlation**2)
    of_capacity = normal(curves.ln_capacity, mean_given_alpha, sd_given_alpha)
    return jnp.sum(given.stocks.real * (of_alpha + of_capacity))


def ages_of_stocks(ages: AgeSchedules, given: BasinInputs) -> Array:
    """A stock's mean log weights by age are normal round the basin's, or round those that were stated for it."""
    centre = jnp.where(given.stocks.borrows_ages, given.stocks.stated_ages, ages.basin[:, None])
    return jnp.sum(given.stocks.real * logistic_normal(ages.stocks - centre, ages.sd_age))


def count_errors_of_stocks(unknowns: Unknowns, given: BasinInputs) -> Array | float:
    """A stock's ln sigma_count is normal round the basin's ln sigma_observation."""
    errors = unknowns.by_stock
    if errors is None:
        return 0.0
    gaps = jnp.log(errors.sigma_count / unknowns.sigma_observation)
    return normal_where(given.stocks.real, gaps, errors.sd_ln_sigma)


def year_effects(years: YearEffects, given: BasinInputs) -> Array:
    """delta and each region's mu are a centre, plus what the covariates explain, plus an AR(1) process of their own.

    The centres have flat priors. So this governs only how a series swings round its average over the years, which
    is 0 for delta and `mu_level` for a mu. It is the limit on rho that keeps a centre near that average.
    """
    series = jnp.vstack([years.delta, years.mu])
    explained = explained_by_covariates(years.effects, given)
    return ar1_where(given.real_years, series - years.centre[:, None] - explained, years.rho, years.sigma)


def explained_by_covariates(effects: Array, given: BasinInputs) -> Array:
    """Series x brood year. A positive effect lowers delta or raises every mu."""
    return (effects * given.covariates.on_series) @ given.covariates.design.T


# The life cycle


def broods_of(unknowns: Unknowns, given: BasinInputs) -> Broods:
    """ln R = ln f(S) + delta - mu + offset - covariates of the stock + e, solved for the process error e."""
    log_returns = by_brood(unknowns.fish.log_returns, given)
    log_recruits = jnp.log(sum(jnp.exp(at_age) for at_age in log_returns))
    on_curve = log_curve(unknowns, given)

    years = unknowns.years
    mu = given.stocks.in_region @ years.mu  # 0 for a downriver stock
    own_mortality = (years.effects * given.covariates.on_stocks) @ given.covariates.design.T
    expected = on_curve + years.delta - mu + given.offset - own_mortality

    brood_years = len(years.delta)
    process_errors = log_recruits[:, -brood_years:] - expected
    return Broods(log_returns, log_recruits, on_curve, process_errors)


def recruitment(broods: Broods, unknowns: Unknowns, given: BasinInputs) -> Array:
    """Each stock's process errors are an AR(1) process. If errors are pooled, they are independent."""
    errors = broods.process_errors
    if unknowns.by_stock is None:
        return normal_where(given.broods.fitted, errors, unknowns.sigma_process)
    return ar1_where(given.broods.fitted, errors, unknowns.by_stock.rho_process, unknowns.sigma_process)


def log_curve(unknowns: Unknowns, given: BasinInputs) -> Array:
    """ln f(S), as stock x brood year. The curve's beta is that at which its most recruits are the stock's capacity.

    With `peak` 1, Beverton-Holt is f = alpha S / (1 + beta S). With `peak` 1 / e, Ricker is f = alpha S exp(-beta S).
    """
    fish = unknowns.fish
    spawners = effective_spawners(fish.natural, fish.hatchery, success_used(unknowns, given))
    spawners = _in_brood_years(spawners, given)

    ln_alpha = unknowns.curves.ln_alpha[:, None]
    ln_capacity = unknowns.curves.ln_capacity[:, None]
    beta = given.peak * jnp.exp(ln_alpha - ln_capacity)
    return ln_alpha + jnp.log(spawners) - crowding(given.curve, beta * spawners, jnp)


def success_used(unknowns: Unknowns, given: BasinInputs) -> Array:
    """The relative reproductive success of a hatchery-origin spawner."""
    return jnp.where(given.estimates_success, unknowns.success, given.fixed_success)


def early_broods(broods: Broods, given: BasinInputs) -> Array:
    """A brood spawned before its stock's first count has no known parents. Its ln R is normal round the early runs."""
    errors = broods.log_recruits - given.stocks.early_centre[:, None]
    return normal_where(given.broods.early, errors, EARLY_SD)


def ages_of_broods(broods: Broods, ages: AgeSchedules, given: BasinInputs) -> Array:
    """A brood's shares by age are logistic normal round its stock's, with any covariance.

    Take the log ratio of each age to the one before, less the stock's mean of it. Each is regressed on the younger
    ones, with the slopes `links` and a residual SD of `sigma_age`.
    """
    gaps = [at_age - mean[:, None] for at_age, mean in zip(broods.log_returns, ages.stocks, strict=True)]
    ratios = [older - younger for younger, older in pairwise(gaps)]
    links = iter(ages.links)
    densities = []
    for step, ratio in enumerate(ratios):
        expected = sum(next(links) * younger for younger in ratios[:step])
        densities.append(normal(ratio, expected, ages.sigma_age[step]))
    return jnp.sum(given.broods.in_play * sum(densities))


def run_behind(natural: Array, removals: Removals) -> Array:
    """The year's run, of all ages, that leaves these natural-origin spawners. It solves

    natural spawners = (run - catch) x (1 - harvest_rate) x upstream_survival - broodstock
    """
    got_home = natural
    if removals.broodstock is not None:
        got_home = natural + removals.broodstock
    return got_home / ((1 - removals.harvest_rate) * removals.upstream_survival) + removals.catch


# What is observed


def spawner_counts(unknowns: Unknowns, given: BasinInputs) -> Array:
    """ln count is normal round ln(natural + hatchery-origin spawners). A count of 0 is one below 1."""
    counts = given.counts
    fish = unknowns.fish
    errors = counts.log_count - fish.log_spawners
    if unknowns.by_stock is None:
        variance = unknowns.sigma_observation**2
        total = normal_where(counts.above_zero, errors, unknowns.sigma_observation)
    else:
        sigma = unknowns.by_stock.sigma_count[:, None]
        small_count = unknowns.by_stock.small_count
        variance = count_variance(fish.natural + fish.hatchery, sigma, small_count, counts.stated_variance, jnp)
        total = -jnp.sum(counts.above_zero * (errors**2 / variance + jnp.log(variance))) / 2
    if len(counts.zero_stocks):
        sds_above_one = fish.log_spawners / jnp.sqrt(variance)
        total += log_ndtr(-((counts.zero_stocks @ sds_above_one) * counts.zero_years).sum(axis=1)).sum()
    return total


def juvenile_counts(broods: Broods, unknowns: Unknowns, given: BasinInputs) -> Array | float:
    """ln juveniles ~ N(ln f(S) + q + freshwater_share x e, sigma_juvenile^2).

    Each stock's q has a flat prior, so its juveniles may be an index in any unit.
    """
    terms = unknowns.juveniles
    if terms is None or given.juveniles is None:
        return 0.0
    expected = terms.level[:, None] + log_juvenile_index(broods, terms.freshwater_share)
    return normal_where(given.juveniles.counted, given.juveniles.log_count - expected, terms.sigma)


def log_juvenile_index(broods: Broods, freshwater_share: Array) -> Array:
    """Stock x brood year: what ln juveniles follow. They have not yet met delta, mu or the rest of e."""
    return broods.log_curve + freshwater_share * broods.process_errors


def age_samples(fish: YearlyFish, given: BasinInputs) -> Array:
    """The fish aged in a year are a multinomial sample of that year's run."""
    by_age = [aged * log_share for aged, log_share in zip(given.aged, fish.log_run_shares, strict=True)]
    return jnp.sum(sum(by_age))


def origin_samples(fish: YearlyFish, given: BasinInputs) -> Array | float:
    """The hatchery-origin fish in a sample of spawners are binomial. Each year's share has a uniform prior."""
    if given.origin is None:
        return 0.0
    return jnp.sum(given.origin.hatchery * fish.log_hatchery_share + given.origin.wild * fish.log_wild_share)


def broodstock_taken(fish: YearlyFish, given: BasinInputs) -> Array | float:
    """In a year with broodstock, the number taken is uniform from 0 to all the fish that got home."""
    broodstock = given.removals.broodstock
    if broodstock is None:
        return 0.0
    got_home = fish.natural + broodstock
    return jnp.where(broodstock > 0, -jnp.log(got_home), 0).sum()


# The priors


def priors(unknowns: Unknowns, given: BasinInputs) -> Array:
    """`settings` has the values."""
    prior = given.priors
    curves = unknowns.curves
    years = unknowns.years
    ages = unknowns.ages
    total = (
        signed_prior(curves.mean_ln_alpha, prior.mean_ln_alpha)
        + signed_prior(curves.mean_ln_capacity, prior.mean_ln_capacity)
        + positive_prior(curves.sd_ln_alpha, prior.sd_ln_alpha)
        + positive_prior(curves.sd_ln_capacity, prior.sd_ln_capacity)
        + stretched_beta(curves.correlation, CORRELATION_SHAPE, CORRELATION_SHAPE)
        + signed_prior(years.mu_level, prior.mu_level)
        + signed_prior(years.effects, prior.effect)
        + positive_prior(years.sigma[:1], prior.sigma_year)
        + positive_prior(years.sigma[1:], prior.sigma_mu)
        + stretched_beta(years.rho / given.most_rho, *prior.rho)
        + logistic_normal(ages.basin, BASIN_AGE_SD)
        + positive_prior(ages.sd_age, prior.sd_age)
        + positive_prior(ages.sigma_age, prior.sigma_age)
        + normal(ages.links, 0.0, AGE_LINK_SD).sum()
        + positive_prior(unknowns.sigma_process, prior.sigma_process)
        + positive_prior(unknowns.sigma_observation, prior.sigma_observation)
        + positive_prior(unknowns.success, prior.success)
    )
    if unknowns.by_stock is not None:
        total += positive_prior(unknowns.by_stock.sd_ln_sigma, prior.sd_ln_sigma)
        total += positive_prior(unknowns.by_stock.small_count, prior.small_count)
        total += stretched_beta(unknowns.by_stock.rho_process / given.most_rho, *prior.rho)
    if unknowns.juveniles is not None:  # the freshwater share is uniform
        total += positive_prior(unknowns.juveniles.sigma, prior.sigma_juvenile)
    return total


# From calendar years to broods


def by_brood(by_year: list[Array], given: BasinInputs) -> list[Array]:
    """Each age's fish, from stock x padded year of return to stock x brood."""
    broods = given.broods.in_play.shape[1]
    return [fish[:, age : age + broods] for age, fish in enumerate(by_year)]


def _in_brood_years(by_year: Array, given: BasinInputs) -> Array:
    """From stock x padded year to stock x brood year."""
    padding = len(given.aged) - 1
    brood_years = given.broods.fitted.shape[1]
    return by_year[:, padding : padding + brood_years]
