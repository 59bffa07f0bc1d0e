"""The basin model, stage by stage: the log density of its unknowns and of the data, up to a constant.

Spawners leave a brood of recruits. These return at several ages, and each year's run, less what is removed from it,
spawns in turn. Spawners are counted with error, and samples show ages and origin.

`unknowns` and `inputs` say what each quantity is. Nothing here knows the sampler, whose changes of variable are in
`coordinates`. Cells are picked by masks, because picking them by index makes the compiled gradient slow.
"""

from itertools import pairwise

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr

from lifecycle.models.basin.inputs import BasinInputs, Removals
from lifecycle.models.basin.settings import AGE_LINK_SD, BASIN_AGE_SD, CORRELATION_SHAPE, EARLY_SD
from lifecycle.models.basin.unknowns import AgeSchedules, StockCurves, Unknowns, YearEffects, YearlyFish
from lifecycle.models.bayes.distributions import (
    ar1,
    logistic_normal,
    normal,
    normal_where,
    positive_prior,
    signed_prior,
    stretched_beta,
)
from lifecycle.models.curves.step import effective_spawners
from lifecycle.models.curves.switches import crowding


def log_density(unknowns: Unknowns, given: BasinInputs) -> Array:
    """The whole model. A new kind of observation is one more function, and one more line here."""
    log_returns = by_brood(unknowns.fish.log_returns, given)
    log_recruits = jnp.log(sum(jnp.exp(at_age) for at_age in log_returns))  # a brood's returns at all ages
    return (
        priors(unknowns, given)
        # How stocks and years differ
        + curves_of_stocks(unknowns.curves, given)
        + ages_of_stocks(unknowns.ages, given)
        + year_effects(unknowns.years, given)
        # The life cycle
        + recruitment(log_recruits, unknowns, given)
        + early_broods(log_recruits, given)
        + ages_of_broods(log_returns, unknowns.ages, given)
        # What is observed
        + spawner_counts(unknowns.fish, unknowns.sigma_observation, given)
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
    return (of_alpha + of_capacity).sum()


def ages_of_stocks(ages: AgeSchedules, given: BasinInputs) -> Array:
    """A stock's mean log weights by age are normal round the basin's, or round those that were stated for it."""
    centre = jnp.where(given.stocks.borrows_ages, given.stocks.stated_ages, ages.basin[:, None])
    return logistic_normal(ages.stocks - centre, ages.sd_age)


def year_effects(years: YearEffects, given: BasinInputs) -> Array:
    """delta and each region's mu are a centre, plus what the covariates explain, plus an AR(1) process of their own.

    The centres have flat priors. So this governs only how a series swings round its average over the years, which
    is 0 for delta and `mu_level` for a mu.
    """
    series = jnp.vstack([years.delta, years.mu])
    explained = explained_by_covariates(years.effects, given)
    return ar1(series - years.centre[:, None] - explained, years.rho, years.sigma)


def explained_by_covariates(effects: Array, given: BasinInputs) -> Array:
    """Series x brood year. A positive effect lowers delta or raises every mu."""
    return (effects * given.covariates.on_series) @ given.covariates.design.T


# The life cycle


def recruitment(log_recruits: Array, unknowns: Unknowns, given: BasinInputs) -> Array:
    """ln R = ln f(S) + delta - mu + offset - covariates of the stock + e, with e ~ N(0, sigma_process^2)."""
    years = unknowns.years
    mu = given.stocks.in_region @ years.mu  # 0 for a downriver stock
    own_mortality = (years.effects * given.covariates.on_stocks) @ given.covariates.design.T
    expected = log_curve(unknowns, given) + years.delta - mu + given.offset - own_mortality

    brood_years = len(years.delta)
    errors = log_recruits[:, -brood_years:] - expected
    return normal_where(given.broods.fitted, errors, unknowns.sigma_process)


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


def early_broods(log_recruits: Array, given: BasinInputs) -> Array:
    """A brood spawned before its stock's first count has no known parents. Its ln R is normal round the early runs."""
    errors = log_recruits - given.stocks.early_centre[:, None]
    return normal_where(given.broods.early, errors, EARLY_SD)


def ages_of_broods(log_returns: list[Array], ages: AgeSchedules, given: BasinInputs) -> Array:
    """A brood's shares by age are logistic normal round its stock's, with any covariance.

    Take the log ratio of each age to the one before, less the stock's mean of it. Each is regressed on the younger
    ones, with the slopes `links` and a residual SD of `sigma_age`.
    """
    gaps = [at_age - mean[:, None] for at_age, mean in zip(log_returns, ages.stocks, strict=True)]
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


def spawner_counts(fish: YearlyFish, sigma_observation: Array, given: BasinInputs) -> Array:
    """ln count ~ N(ln(natural + hatchery-origin spawners), sigma_observation^2). A count of 0 is one below 1."""
    counts = given.counts
    total = normal_where(counts.above_zero, counts.log_count - fish.log_spawners, sigma_observation)
    if len(counts.zero_stocks):
        log_spawners = ((counts.zero_stocks @ fish.log_spawners) * counts.zero_years).sum(axis=1)
        total += log_ndtr(-log_spawners / sigma_observation).sum()
    return total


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
    return (
        signed_prior(curves.mean_ln_alpha, prior.mean_ln_alpha)
        + signed_prior(curves.mean_ln_capacity, prior.mean_ln_capacity)
        + positive_prior(curves.sd_ln_alpha, prior.sd_ln_alpha)
        + positive_prior(curves.sd_ln_capacity, prior.sd_ln_capacity)
        + stretched_beta(curves.correlation, CORRELATION_SHAPE, CORRELATION_SHAPE)
        + signed_prior(years.mu_level, prior.mu_level)
        + signed_prior(years.effects, prior.effect)
        + positive_prior(years.sigma[:1], prior.sigma_year)
        + positive_prior(years.sigma[1:], prior.sigma_mu)
        + stretched_beta(years.rho, *prior.rho)
        + logistic_normal(ages.basin, BASIN_AGE_SD)
        + positive_prior(ages.sd_age, prior.sd_age)
        + positive_prior(ages.sigma_age, prior.sigma_age)
        + normal(ages.links, 0.0, AGE_LINK_SD).sum()
        + positive_prior(unknowns.sigma_process, prior.sigma_process)
        + positive_prior(unknowns.sigma_observation, prior.sigma_observation)
        + positive_prior(unknowns.success, prior.success)
    )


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
