"""The sampler's draws under the names that are reported, and a fit's own checks of them."""

import numpy as np
import pandas as pd
from scipy import special, stats

from lifecycle.errors import InputError, listing
from lifecycle.models.basin.covariates import COVARIATES
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.settings import SIGNED, BasinModel
from lifecycle.models.bayes.diagnostics import WIDEST_FACTOR, Draws, States
from lifecycle.validation.tables import REFERENCE_REGION, TableSpec, validate

SUCCESS_CHECK = "success is identified"
_TAIL = 0.005
_HARDLY_NARROWER = 0.7  # of a posterior's width to its prior's
_STRAY = 4  # SDs of count error
_NEAR_LIMIT = 0.94  # of the limit on rho
# Those of errors by stock, and then of juveniles.
_OPTIONAL_TERMS = ("rho_process", "small_count", "sd_ln_sigma", "sigma_juvenile", "freshwater_share")


def mu_assumption(model: BasinModel) -> str:
    """What the level of mu rests on."""
    if model.baseline:
        first, last = model.baseline
        return (
            f"mu is the change since the brood years {first}-{last}, over which it is taken to average 0. Any "
            "mortality that the dams caused then is counted as a natural difference between the regions."
        )
    alike = "productivity (alpha)"
    natural = "productivity"
    if model.shared_capacity and model.areas:
        alike += " and of capacity per unit of habitat"
    elif model.shared_capacity:
        alike += " and of capacity"
        natural += " or stream size"
    return (
        f"The level of mu is identified by assuming that upriver and {REFERENCE_REGION} stocks share one distribution "
        f"of {alike}. The data cannot test this: any natural difference in {natural} between the regions is "
        "counted as mu."
    )


def of_region(term: str, region: str, data: BasinData) -> str:
    """A term's name, with its region's if there are several."""
    if len(data.shared) == 1:
        return term
    return f"{term}[{region}]"


def terms(draws: Draws, model: BasinModel, data: BasinData) -> dict[str, np.ndarray]:
    """The basin-wide parameters that this model has, by their names in the posterior table."""
    found = {
        "mean_ln_alpha": draws["mean_ln_alpha"],
        "sd_ln_alpha": draws["sd_ln_alpha"],
        "mean_ln_capacity": draws["mean_ln_capacity"],
        "sd_ln_capacity": draws["sd_ln_capacity"],
        "rho_year": draws["rho"][..., 0],
        "sigma_year": draws["sigma"][..., 0],
        "sigma_process": draws["sigma_process"],
        "sigma_observation": draws["sigma_observation"],
    }
    found |= {name: draws[name] for name in _OPTIONAL_TERMS if name in draws}
    for i, region in enumerate(data.shared):
        found[of_region("mu_level", region, data)] = draws["mu_level"][..., i]
        found[of_region("rho_mu", region, data)] = draws["rho"][..., i + 1]
        found[of_region("sigma_mu", region, data)] = draws["sigma"][..., i + 1]
    effects = draws["effects"] / data.covariates.scales
    found |= {name: effects[..., i] for i, name in enumerate(data.covariates.terms)}
    if model.success == "estimate":
        found["success"] = draws["success"]
    found |= {"correlation_alpha_capacity": draws["correlation"], "sd_age": draws["sd_age"]}
    shares = special.softmax(draws["mean_ages"], axis=-1).mean(axis=-2)
    found |= {f"mean_age_{age}": shares[..., i] for i, age in enumerate(data.ages)}
    return found | {f"sigma_age_{age}": draws["sigma_age"][..., i] for i, age in enumerate(data.ages[1:])}


def mu_rows(data: BasinData) -> pd.DataFrame:
    """Each `region` and `brood_year` in which mu is reported, with its `place` in a flattened draw of mu."""
    if not data.shared:
        raise InputError(f"Extra mortality needs mu, and so both upriver and {REFERENCE_REGION} stocks.")
    cells = pd.MultiIndex.from_product([list(data.shared), data.brood_years], names=["region", "brood_year"])
    rows = cells.to_frame(index=False).assign(place=np.arange(len(cells)))
    reported = np.concatenate(list(data.shared.values()))
    return rows[reported]


def states(draws: Draws, data: BasinData) -> States:
    """The quantities of each stock and year, with the labels of their last axis."""
    found = {name: (draws[name], data.stocks) for name in ("ln_alpha", "ln_capacity", "sigma_count") if name in draws}
    found["delta"] = (draws["delta"], pd.Index(data.brood_years, name="year"))
    if data.shared:
        rows = mu_rows(data)
        mu = draws["mu"].reshape(*draws["mu"].shape[:2], -1)
        labels = pd.MultiIndex.from_frame(rows[["region", "brood_year"]], names=["region", "year"])
        found["mu"] = (mu[..., rows["place"]], labels)
    stock, year = np.nonzero(data.active)
    cells = pd.MultiIndex.from_arrays([data.stocks[stock], data.years[year]], names=["stock", "year"])
    return found | {"natural_spawners": (draws["natural"][..., stock, year], cells)}


def covariate_values(data: BasinData, name: str) -> pd.Series:
    """One of the user's covariates as it was given, by brood year."""
    table = validate(data.tables["covariates"], COVARIATES).rename(columns=str)
    return validate(table, TableSpec("covariates", {name: "number"})).set_index("brood_year")[name].astype(float)


def unused_priors(model: BasinModel, data: BasinData) -> list[str]:
    """The priors of the terms that this model lacks."""
    lacking = {
        "mu_level": not data.shared,
        "sigma_mu": not data.shared,
        "effect": not data.covariates.names,
        "success": model.success != "estimate",
        "sd_ln_sigma": model.errors == "pooled",
        "small_count": model.errors == "pooled",
        "sigma_juvenile": data.juveniles is None,
    }
    return [name for name, lacks in lacking.items() if lacks]


def find_problems(draws: Draws, model: BasinModel, data: BasinData) -> dict[str, list[str]]:
    """Each check, and its messages if it fails."""
    return {
        "productivity is identified": _vague_productivity(draws, data),
        "priors agree with the data": _strained_priors(draws, model, data) + _limited_rho(draws, model, data),
        SUCCESS_CHECK: _vague_success(draws, model),
    }


def _vague_productivity(draws: Draws, data: BasinData) -> list[str]:
    lower, upper = np.exp(np.quantile(draws["mean_ln_alpha"], [0.025, 0.975]))
    if not upper > WIDEST_FACTOR * lower:
        return []
    and_mu = ", and so does the level of mu" if data.shared else ""
    return [
        f"Productivity is weakly identified (typical alpha {lower:.3g} to {upper:.3g}): the stocks were seldom scarce "
        f"enough to show it. It depends on the priors{and_mu}."
    ]


def _strained_priors(draws: Draws, model: BasinModel, data: BasinData) -> list[str]:
    """A message naming the priors in whose far tails the estimates lie."""
    by_prior = {
        **draws,
        "sigma_year": draws["sigma"][..., 0],
        "sigma_mu": draws["sigma"][..., 1:],
        "effect": draws["effects"],
    }
    strained = []
    for name, prior in model.priors:
        if name == "rho" or name in unused_priors(model, data):
            continue
        medians = np.median(by_prior[name], axis=(0, 1))
        if name in SIGNED:
            below = stats.norm(prior.mean, prior.sd).cdf(medians)
            has_lower_tail = True
        else:
            below = prior.distribution().cdf(medians)
            has_lower_tail = bool(prior.median) or prior.mean > 0  # a half normal is at its highest at 0
        if np.any(below > 1 - _TAIL) or (has_lower_tail and np.any(below < _TAIL)):
            strained.append(name)
    if not strained:
        return []
    return [f"The estimate lies in the far tail of its prior, which may be holding it back: {listing(strained)}."]


def _limited_rho(draws: Draws, model: BasinModel, data: BasinData) -> list[str]:
    """A message naming the autocorrelations that press against their limit."""
    if model.errors == "pooled":
        return []
    rhos = {"rho_process": draws["rho_process"], "rho_year": draws["rho"][..., 0]}
    for i, region in enumerate(data.shared):
        rhos[of_region("rho_mu", region, data)] = draws["rho"][..., i + 1]
    pressing = [name for name, values in rhos.items() if np.median(values) > _NEAR_LIMIT * model.most_rho]
    if not pressing:
        return []
    return [
        f"The limit of {model.most_rho:g} on autocorrelation is holding back {listing(pressing)}. The data may hold a "
        "trend or a lasting shift, whereas projections return to the average."
    ]


def _vague_success(draws: Draws, model: BasinModel) -> list[str]:
    if model.success != "estimate":
        return []
    prior_width = np.ptp(np.log(model.priors.success.distribution().ppf([0.1, 0.9])))
    posterior_width = np.ptp(np.log(np.quantile(draws["success"], [0.1, 0.9])))
    if posterior_width > _HARDLY_NARROWER * prior_width:
        return ["The data say little about the success of hatchery-origin spawners: it is mostly its prior."]
    return []


def stray_counts(paths: BasinDraws, data: BasinData) -> list[str]:
    """A message naming the counts that the fit sets aside, as it does where a row contradicts itself."""
    fitted = np.median(paths.natural + paths.hatchery, axis=0)
    counts = data.columns["spawners"]
    sd = np.median(paths.count_sd(paths.natural + paths.hatchery, data.columns["spawners_cv"]), axis=0)
    errors = np.log(fitted / np.where(counts > 0, counts, np.nan)) / sd
    strays = [
        f"{data.stocks[i]} in {data.years[t]} ({counts[i, t]:,.0f} counted, {fitted[i, t]:,.0f} fitted)"
        for i, t in np.argwhere(np.abs(errors) > _STRAY)
    ]
    if not strays:
        return []
    return [
        f"Fitted spawners are over {_STRAY} SDs from their count for {listing(strays)}. Check the count and the wild "
        "fraction there."
    ]
