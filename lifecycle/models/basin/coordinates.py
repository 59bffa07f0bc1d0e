"""The sampler's changes of variable: from coordinates that are all roughly standard normal, to the model's unknowns.

Each gives its unknowns and the log of its Jacobian, up to a constant. With that added to the density, every number
here affects speed only, and never the posterior. A coordinate that a model does not need is left standard normal,
and that density is counted with the Jacobian.

The largest change is that the sampler moves each year's spawners and the ages of its run, which the data show, and
not each brood's recruits. So there is no loop over years, and no broodstock can exceed its run.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lifecycle.models.basin.count_error import count_variance
from lifecycle.models.basin.density import broods_of, explained_by_covariates, log_juvenile_index, run_behind
from lifecycle.models.basin.guides import AgeGuides, Guides, OriginGuides, YearGuides
from lifecycle.models.basin.inputs import BasinInputs
from lifecycle.models.basin.unknowns import (
    AgeSchedules,
    JuvenileTerms,
    StockCurves,
    StockErrors,
    Unknowns,
    YearEffects,
    YearlyFish,
)
from lifecycle.models.bayes.distributions import ar1_innovations
from lifecycle.models.curves.switches import crowding

Coordinates = dict[str, Array]  # by group, as `shapes` lists them


class Spreads(NamedTuple):
    """The positive scalars."""

    sd_ln_alpha: Array
    sd_ln_capacity: Array
    sigma_process: Array
    sigma_observation: Array
    sd_age: Array
    success: Array


_USUAL_SPREADS = (0.5, 0.7, 0.4, 0.35, 0.4, 0.8)  # in the order of `Spreads`


def shapes(given: BasinInputs) -> dict[str, tuple[int, ...]]:
    """Each group of coordinates, in the order of the sampler's vector."""
    n_ages, n_stocks, n_years = given.aged.shape
    n_series, n_terms = given.covariates.on_series.shape
    return {
        "spreads": (len(Spreads._fields),),
        "pool": (2,),  # mean_ln_alpha and the correlation
        "capacities": (given.stocks.capacity_group.shape[1],),
        "levels": (n_series - 1,),
        "effects": (n_terms,),
        "series": (2, n_series),  # rho and sigma
        "centres": (n_series,),
        "waves": (n_series, len(given.offset) - 1),
        "curves": (2, n_stocks),  # surplus and pressure
        "sigma_age": (n_ages - 1,),
        "age_links": (math.comb(n_ages - 1, 2),),
        "basin_ages": (n_ages - 1,),
        "stock_ages": (n_ages - 1, n_stocks),
        "errors": (3 if given.errors_by_stock else 0,),  # sd_ln_sigma, small_count and rho_process
        "count_errors": (n_stocks if given.errors_by_stock else 0,),
        "juveniles": (0 if given.juveniles is None else 2,),  # the freshwater share and sigma_juvenile
        "juvenile_levels": (0 if given.juveniles is None else n_stocks,),
        "origin": (0 if given.origin is None else n_stocks, n_years),
        # A cell is a stock's year: its spawners first, and then its ages.
        **{f"cells {i}": (n_stocks, n_years) for i in range(n_ages)},
    }


def unknowns_at(z: Coordinates, given: BasinInputs, guides: Guides) -> tuple[Unknowns, Array]:
    """The unknowns at this position of the sampler, and the log Jacobian of the whole change."""
    spreads, of_spreads = _spreads(z)
    curves, mu_level, of_curves = _curves(z, spreads, given, guides)
    years, of_years = _year_effects(z, mu_level, given, guides.years)
    ages, stock_ratios, of_ages = _age_schedules(z, spreads.sd_age, given, guides.ages)
    errors, of_errors = _stock_errors(z, spreads.sigma_observation, given)
    fish, of_fish = _fish(z, spreads, errors, ages, stock_ratios, given, guides)
    adults = Unknowns(
        curves, years, ages, fish, spreads.sigma_process, spreads.sigma_observation, spreads.success, errors
    )
    juveniles, of_juveniles = _juvenile_terms(z, adults, given)
    jacobian = of_spreads + of_curves + of_years + of_ages + of_errors + of_fish + of_juveniles
    return adults._replace(juveniles=juveniles), jacobian


def _positive(log_value: Array) -> tuple[Array, Array]:
    """A positive quantity is moved as its logarithm, which has no edge to run into."""
    return jnp.exp(log_value), log_value.sum()


def _correlation(unbounded: Array, most: float = 1.0) -> tuple[Array, Array]:
    """Likewise for a quantity from -`most` to `most`."""
    value = jnp.tanh(unbounded)
    return most * value, jnp.log(1 - value**2).sum()


def _spreads(z: Coordinates) -> tuple[Spreads, Array]:
    usual = jnp.array([math.log(value) for value in _USUAL_SPREADS], z["spreads"].dtype)
    values, jacobian = _positive(usual + 0.2 * z["spreads"])
    return Spreads(*values), jacobian


def _stock_errors(
    z: Coordinates, sigma_observation: Array, given: BasinInputs
) -> tuple[StockErrors | None, Array | float]:
    """A stock's ln sigma_count is moved in SDs from the basin's, as its own counts say little about it."""
    if not given.errors_by_stock:
        return None, 0.0
    sd_ln_sigma, of_sd = _positive(0.4 * z["errors"][0] - 1.2)
    small_count, of_small = _positive(0.4 * z["errors"][1] + 1.5)
    rho_process, of_rho = _correlation(0.2 * z["errors"][2] + 0.4, given.most_rho)
    sigma_count = sigma_observation * jnp.exp(sd_ln_sigma * z["count_errors"])
    of_stocks = given.stocks.real.sum() * jnp.log(sd_ln_sigma)
    return StockErrors(sigma_count, sd_ln_sigma, small_count, rho_process), of_sd + of_small + of_rho + of_stocks


def _juvenile_terms(z: Coordinates, adults: Unknowns, given: BasinInputs) -> tuple[JuvenileTerms | None, Array | float]:
    """A stock's level follows the mean gap between its juveniles and its curve, give or take that mean's error."""
    if given.juveniles is None:
        return None, 0.0
    stretched, of_share = _correlation(0.5 * z["juveniles"][0])
    freshwater_share = (stretched + 1) / 2
    sigma, of_sigma = _positive(0.2 * z["juveniles"][1] - 0.8)

    counted = given.juveniles.counted
    broods = counted.sum(axis=1)
    index = log_juvenile_index(broods_of(adults, given), freshwater_share)
    gaps = counted * (given.juveniles.log_count - index)
    at_least_one = jnp.maximum(broods, 1)
    level = gaps.sum(axis=1) / at_least_one + sigma / jnp.sqrt(at_least_one) * z["juvenile_levels"]
    of_levels = jnp.where(broods > 0, jnp.log(sigma), -(z["juvenile_levels"] ** 2) / 2).sum()
    return JuvenileTerms(level, freshwater_share, sigma), of_share + of_sigma + of_levels


def _curves(z: Coordinates, spreads: Spreads, given: BasinInputs, guides: Guides) -> tuple[StockCurves, Array, Array]:
    """The stocks' curves, the level of each mu, and the Jacobian.

    The data tie alpha, capacity and mu tightly together. So the sampler moves the two things that they do show for
    each stock: ln(R/S) at its usual spawners, and alpha S / capacity there.
    """
    # A region's mean is often far less certain than the rest. Reflected, it is one coordinate, with its own scale.
    mirrors = guides.curves.mirrors
    of_surplus, of_pressure = z["curves"] - 2 * z["curves"] @ mirrors @ mirrors.T
    surplus = 0.3 + 0.2 * of_surplus
    log_pressure = 0.4 * of_pressure
    ln_alpha_less_mu = surplus + crowding(given.curve, given.peak * jnp.exp(log_pressure), jnp)

    mu_level, of_levels = _mu_levels(z["levels"], ln_alpha_less_mu, spreads.sd_ln_alpha, given)
    ln_alpha = ln_alpha_less_mu + given.stocks.in_region @ mu_level - jnp.sum(given.offset) / given.real_years.sum()
    ln_capacity = ln_alpha + guides.curves.log_typical - log_pressure

    # The common means follow the stocks, give or take their standard errors.
    n_stocks = given.stocks.real.sum()
    mean_ln_alpha = ln_alpha @ given.stocks.real / n_stocks + spreads.sd_ln_alpha / jnp.sqrt(n_stocks) * z["pool"][0]
    groups = given.stocks.capacity_group
    n_groups = groups.max(axis=0).sum()  # without any padding
    sizes = jnp.maximum(groups.sum(axis=0), 1)
    of_groups = (ln_capacity - given.stocks.ln_areas) @ groups / sizes
    mean_ln_capacity = of_groups + spreads.sd_ln_capacity / jnp.sqrt(sizes) * z["capacities"]
    of_means = jnp.log(spreads.sd_ln_alpha) + n_groups * jnp.log(spreads.sd_ln_capacity)

    correlation, of_correlation = _correlation(0.4 * z["pool"][1])
    curves = StockCurves(
        ln_alpha, ln_capacity, mean_ln_alpha, mean_ln_capacity, spreads.sd_ln_alpha, spreads.sd_ln_capacity, correlation
    )
    return curves, mu_level, of_levels + of_means + of_correlation


def _mu_levels(z: Array, ln_alpha_less_mu: Array, sd_ln_alpha: Array, given: BasinInputs) -> tuple[Array, Array]:
    """A level follows the gap between the downriver stocks and its own, give or take that gap's standard error."""
    in_region = given.stocks.in_region
    is_downriver = given.stocks.real - in_region.sum(axis=1)
    n_downriver = is_downriver.sum()
    n_upriver = in_region.sum(axis=0)
    gap = ln_alpha_less_mu @ is_downriver / n_downriver - ln_alpha_less_mu @ in_region / n_upriver
    error = sd_ln_alpha * jnp.sqrt(1 / n_upriver + 1 / n_downriver)
    return gap + error * z, len(z) * jnp.log(sd_ln_alpha)


def _year_effects(z: Coordinates, mu_level: Array, given: BasinInputs, guides: YearGuides) -> tuple[YearEffects, Array]:
    """Each series is moved as cosine waves, which an AR(1) process leaves nearly independent, and which average 0."""
    rho, of_rho = _correlation(0.4 + 0.3 * z["series"][0], given.most_rho)
    sigma, of_sigma = _positive(0.2 * z["series"][1] - 1)
    effects = jnp.matmul(guides.whitening, z["effects"])
    explained = explained_by_covariates(effects, given)

    # A wave follows its prior as far as the data leave it free to, which avoids a funnel where sigma is small.
    prior_precision = (1 + rho[:, None] ** 2 - 2 * rho[:, None] * guides.cosines) / sigma[:, None] ** 2
    precision = prior_precision + guides.evidence[:, None]
    usual_heights = prior_precision / precision * (explained @ guides.waves.T)
    swings = (usual_heights + z["waves"] * jax.lax.rsqrt(precision)) @ guides.waves
    of_waves = -jnp.sum(given.real_years[1:] * jnp.log(precision)) / 2  # there is one wave fewer than years

    # The first series is the swing of all stocks together, which the data show apart from the regions' differences.
    delta = swings[0] + guides.region_weights @ swings[1:]
    mu_swings = swings[1:] - (swings[1:] * guides.shared).sum(axis=1, keepdims=True)
    mu = mu_level[:, None] + mu_swings

    centre, of_centres = _centres(z["centres"], jnp.vstack([delta, mu]) - explained, rho, sigma, given.real_years)
    years = YearEffects(delta, mu, mu_level, effects, centre, rho, sigma)
    return years, of_rho + of_sigma + of_waves + of_centres


def _centres(z: Array, series: Array, rho: Array, sigma: Array, real_years: np.ndarray) -> tuple[Array, Array]:
    """A centre follows its least-squares estimate, give or take a standard error that is vast when rho nears 1."""
    of_constant = real_years * ar1_innovations(jnp.ones_like(series), rho)
    information = (of_constant**2).sum(axis=1)
    estimate = (ar1_innovations(series, rho) * of_constant).sum(axis=1) / information
    error = sigma * jax.lax.rsqrt(information)
    return estimate + error * z, jnp.log(error).sum()


def _age_schedules(
    z: Coordinates, sd_age: Array, given: BasinInputs, guides: AgeGuides
) -> tuple[AgeSchedules, Array, Array]:
    """The mean ages, each stock's again as log ratios to the commonest age, and the Jacobian.

    A stock with samples stays near them. One without follows its prior, which avoids a funnel where sd_age is small.
    """
    sigma_age, of_sigma = _positive(0.2 * z["sigma_age"] - 0.4)
    basin = 0.2 * z["basin_ages"] + guides.basin_ratios
    prior_centre = jnp.where(given.stocks.borrows_ages, guides.stated_ratios, basin[:, None])
    near_samples = guides.stock_ratios + 0.2 * z["stock_ages"]
    near_prior = prior_centre + sd_age * z["stock_ages"]
    ratios = jnp.where(guides.has_samples, near_samples, near_prior)
    of_unsampled = len(basin) * (given.stocks.real - guides.has_samples).sum() * jnp.log(sd_age)
    ages = AgeSchedules(
        basin=jnp.matmul(guides.other_ages, basin),
        stocks=jnp.matmul(guides.other_ages, ratios),
        sd_age=sd_age,
        sigma_age=sigma_age,
        links=0.2 * z["age_links"],
    )
    return ages, ratios, of_sigma + of_unsampled


def _fish(
    z: Coordinates,
    spreads: Spreads,
    errors: StockErrors | None,
    ages: AgeSchedules,
    stock_ratios: Array,
    given: BasinInputs,
    guides: Guides,
) -> tuple[YearlyFish, Array]:
    """Within a stock's years: its spawners, then their origin, the run behind them, and that run's ages."""
    cells = [z[f"cells {i}"] for i in range(len(given.aged))]
    log_spawners, of_spawners = _spawners(cells[0], spreads, errors, given, guides)
    origin, of_origin = _origin(z["origin"], guides.origin)
    log_natural = log_spawners + origin.log_wild_share
    natural = jnp.exp(log_natural)
    log_run = jnp.log(run_behind(natural, given.removals))
    of_run = log_natural - log_run
    log_shares, of_shares = _ages_of_runs(cells[1:], stock_ratios, ages.sigma_age, spreads.sigma_process, guides.ages)

    # Outside those years nothing is seen, so a cell is simply one age's returns, round the stock's usual ones.
    usual_log_shares = jax.nn.log_softmax(ages.stocks, axis=0)
    log_returns = []
    of_cells = guides.fish.inside * (of_run + of_shares)
    for age, cell in enumerate(cells):
        outside = guides.fish.log_run + usual_log_shares[age][:, None] + cell
        log_returns.append(jnp.where(guides.fish.inside, log_run + log_shares[age], outside))
        of_cells -= guides.fish.unused[age] * cell**2 / 2

    fish = YearlyFish(
        log_returns=log_returns,
        log_run_shares=log_shares,
        natural=natural,
        hatchery=natural * origin.odds,
        log_spawners=log_spawners,
        log_wild_share=origin.log_wild_share,
        log_hatchery_share=origin.log_hatchery_share,
    )
    return fish, of_spawners + of_origin + of_cells.sum()


def _spawners(
    z: Array, spreads: Spreads, errors: StockErrors | None, given: BasinInputs, guides: Guides
) -> tuple[Array, Array]:
    """ln spawners stand between their count and a guess, as the two error SDs dictate, so that those move freely."""
    fish = guides.fish
    variance_unseen = 0.6 * spreads.sigma_process**2 + 0.1
    of_count = spreads.sigma_observation**2
    if errors is not None:
        sigma = errors.sigma_count[:, None]
        of_count = count_variance(fish.spawners, sigma, errors.small_count, given.counts.stated_variance, jnp)
    variance_seen = variance_unseen * of_count / (variance_unseen + of_count)
    pull_of_guess = variance_seen / variance_unseen * given.counts.above_zero
    centre = fish.log_count + pull_of_guess * (fish.log_expected - fish.log_count)
    sd = jnp.where(fish.seen, jnp.sqrt(variance_seen), jnp.sqrt(variance_unseen))
    n_unseen = fish.inside.sum() - fish.seen.sum()
    return centre + sd * z, (jnp.sum(fish.seen * jnp.log(variance_seen)) + n_unseen * jnp.log(variance_unseen)) / 2


class _OriginShares(NamedTuple):
    odds: Array  # hatchery-origin spawners for each natural-origin one
    log_wild_share: Array
    log_hatchery_share: Array  # where it is estimated


def _origin(z: Array, guides: OriginGuides) -> tuple[_OriginShares, Array | float]:
    """An estimated hatchery share is moved as its log odds, round its sample's and in units of that sample's error."""
    stated_odds = jnp.asarray(guides.stated_odds)
    stated_log_wild_share = jnp.asarray(guides.stated_log_wild_share)
    if not len(z):
        return _OriginShares(stated_odds, stated_log_wild_share, jnp.zeros_like(stated_odds)), 0.0
    log_odds = z * guides.error + guides.log_odds
    odds = jnp.exp(log_odds) * guides.estimated
    log_wild_share = -jnp.log(1 + odds)
    log_hatchery_share = log_odds + log_wild_share
    jacobian = jnp.where(guides.estimated, log_wild_share + log_hatchery_share, -(z**2) / 2)
    # In each cell, one of the two parts is 0.
    shares = _OriginShares(stated_odds + odds, stated_log_wild_share + log_wild_share, log_hatchery_share)
    return shares, jacobian.sum()


def _ages_of_runs(
    z: list[Array], stock_ratios: Array, sigma_age: Array, sigma_process: Array, guides: AgeGuides
) -> tuple[list[Array], Array]:
    """Each age's log share of the run, and each cell's Jacobian.

    A log ratio to the commonest age stands between its sample's and its stock's mean, by the precision of each.
    """
    prior_precision = 1 / (guides.steps @ sigma_age**2 + 1.5 * sigma_process**2)
    ratios = []
    scales = []
    for other, sample_precision in enumerate(guides.sample_precision):
        scale = jax.lax.rsqrt(sample_precision + prior_precision[other])
        usual = stock_ratios[other][:, None]
        towards_sample = sample_precision * scale**2 * (guides.sample_ratios[other] - usual)
        ratios.append(usual + towards_sample + scale * z[other])
        scales.append(scale)

    log_total = jnp.log(1 + sum(jnp.exp(ratio) for ratio in ratios))
    log_shares = []
    for is_this_age in guides.other_ages:  # all 0 for the commonest
        log_weight = sum(chosen * ratio for chosen, ratio in zip(is_this_age, ratios, strict=True))
        log_shares.append(log_weight - log_total)
    return log_shares, jnp.log(math.prod(scales))
