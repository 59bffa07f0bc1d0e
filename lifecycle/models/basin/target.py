"""The basin model as the sampler takes it: the density in its coordinates, and what is kept of each draw."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lifecycle.models.basin import coordinates, density
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.guides import Guides, guides_for
from lifecycle.models.basin.inputs import BasinInputs, basin_inputs
from lifecycle.models.basin.padding import padded_like
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.basin.unknowns import AgeSchedules, Unknowns, YearlyFish
from lifecycle.models.bayes.diagnostics import Draws
from lifecycle.models.bayes.hmc import Target
from lifecycle.models.bayes.sampler import Arrays

JUVENILE_DRAWS = ("juvenile_level", "freshwater_share", "sigma_juvenile")


class BasinConstants(NamedTuple):
    given: BasinInputs
    guides: Guides
    baseline: np.ndarray  # brood year: weights that average over the baseline, or all 0
    kept_returns: np.ndarray  # stock x year x age: a mask of those that `BasinDraws` holds


def basin_target(data: BasinData, model: BasinModel, like: Target | None = None) -> Target:
    """`model` must have its priors scaled to the data. `like` is a larger fit's target, whose shapes this one takes."""
    own = _constants(data, model)
    constants = own if like is None else padded_like(own, like.constants)
    return Target(evaluate, report, constants, coordinates.shapes(constants.given), coordinates.shapes(own.given))


def without_padding(draws: Draws, data: BasinData) -> Arrays:
    """What `report` kept, as chain x draw x ..., for the real stocks, years and covariates alone."""
    stocks = slice(len(data.stocks))
    years = slice(len(data.years))
    broods = slice(len(data.brood_years))
    real = {
        **dict.fromkeys(["ln_alpha", "ln_capacity", "mean_ages", "sigma_count", "juvenile_level"], (stocks,)),
        **dict.fromkeys(["natural", "hatchery"], (stocks, years)),
        "returns": (stocks, slice(len(data.years) + len(data.ages) - 1)),
        "delta": (broods,),
        "mu": (slice(None), broods),
        "effects": (slice(len(data.covariates.terms)),),
    }
    idle = JUVENILE_DRAWS if data.juveniles is None else ()
    return {name: values[:, :, *real.get(name, ())] for name, values in draws.items() if name not in idle}


def _constants(data: BasinData, model: BasinModel) -> BasinConstants:
    given = basin_inputs(data, model)
    padding = len(data.ages) - 1
    started = np.maximum.accumulate(data.padded(data.active), axis=1)
    constants = BasinConstants(
        given=given,
        guides=guides_for(data, given),
        baseline=data.baseline / max(data.baseline.sum(), 1),
        kept_returns=np.moveaxis(data.returns_in_play & started, 0, -1)[:, padding:],
    )
    return jax.tree.map(lambda values: np.asarray(values, dtype=float), constants)


def evaluate(z: coordinates.Coordinates, constants: BasinConstants) -> tuple[jax.Array, Unknowns]:
    """The log density of the coordinates, up to a constant, and the unknowns that they stand for."""
    unknowns, log_jacobian = coordinates.unknowns_at(z, constants.given, constants.guides)
    return density.log_density(unknowns, constants.given) + log_jacobian, unknowns


def report(unknowns: Unknowns, constants: BasinConstants) -> Arrays:
    """What is kept of a draw: the fields of `BasinDraws`, and the rest of the basin-wide terms."""
    kept = {
        **_levels(unknowns, constants),
        **_fish(unknowns.fish, constants),
        "sd_ln_alpha": unknowns.curves.sd_ln_alpha,
        "sd_ln_capacity": unknowns.curves.sd_ln_capacity,
        "correlation": unknowns.curves.correlation,
        "delta": unknowns.years.delta,
        "effects": unknowns.years.effects,
        "rho": unknowns.years.rho,
        "sigma": unknowns.years.sigma,
        "mean_ages": unknowns.ages.stocks.T,
        "age_loadings": _age_loadings(unknowns.ages),
        "sd_age": unknowns.ages.sd_age,
        "sigma_age": unknowns.ages.sigma_age,
        "sigma_process": unknowns.sigma_process,
        "sigma_observation": unknowns.sigma_observation,
        "success": density.success_used(unknowns, constants.given),
    }
    if unknowns.by_stock is not None:
        kept |= unknowns.by_stock._asdict()
    if unknowns.juveniles is not None:
        terms = unknowns.juveniles
        moved = unknowns.curves.ln_alpha - kept["ln_alpha"]  # by a baseline
        kept |= dict(zip(JUVENILE_DRAWS, [terms.level + moved, terms.freshwater_share, terms.sigma], strict=True))
    return kept


def _levels(unknowns: Unknowns, constants: BasinConstants) -> Arrays:
    """A baseline moves mu's average over its years into the region's curves, which leaves every brood as it was."""
    curves = unknowns.curves
    mu = unknowns.years.mu
    stocks = constants.given.stocks
    moved = mu @ constants.baseline
    from_stocks = stocks.in_region @ moved
    mean_ln_capacity = stocks.capacity_group @ curves.mean_ln_capacity
    other_years = constants.guides.years.shared * (constants.baseline == 0)
    return {
        "ln_alpha": curves.ln_alpha - from_stocks,
        "ln_capacity": curves.ln_capacity - from_stocks,
        "mean_ln_alpha": curves.mean_ln_alpha - jnp.average(from_stocks, weights=stocks.real),
        "mean_ln_capacity": jnp.average(mean_ln_capacity - from_stocks, weights=stocks.real),
        "mu": mu - moved[:, None],
        "mu_level": (other_years * mu).sum(axis=1) / other_years.sum(axis=1) - moved,
        "centre": unknowns.years.centre - jnp.append(0, moved),
    }


def _fish(fish: YearlyFish, constants: BasinConstants) -> Arrays:
    """These are bulky, so they are kept in single precision."""
    padding = len(fish.log_returns) - 1
    inside = constants.guides.fish.inside
    returns = jnp.exp(jnp.stack(fish.log_returns, axis=-1))[:, padding:]
    kept = {
        "natural": jnp.where(inside, fish.natural, np.nan)[:, padding:-padding],
        "hatchery": jnp.where(inside, fish.hatchery, np.nan)[:, padding:-padding],
        "returns": jnp.where(constants.kept_returns, returns, np.nan),
    }
    return {name: values.astype(np.float32) for name, values in kept.items()}


def _age_loadings(ages: AgeSchedules) -> jax.Array:
    """Age x (ages - 1): what turns standard normals into a brood's departures from its stock's log weights."""
    n_ratios = len(ages.sigma_age)
    links = jnp.zeros((n_ratios, n_ratios)).at[np.tril_indices(n_ratios, -1)].set(ages.links)
    # Higher powers of the links are 0, so this sum is the inverse of (1 - links).
    passed_on = sum(jnp.linalg.matrix_power(links, power) for power in range(n_ratios))
    adding_up = np.tri(n_ratios + 1, n_ratios, -1)
    return jnp.matmul(adding_up, passed_on * ages.sigma_age)
