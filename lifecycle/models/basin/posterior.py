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

_TAIL = 0.005
_STRAY = 4  # SDs of count error


def mu_assumption(model: BasinModel) -> str:
    """What the level of mu rests on."""
    if model.baseline:
        return (
            "mu is the change since the brood years {}-{}, over which it is taken to average 0. Any mortality that the "
            "dams caused then is counted as a natural difference between the regions."
        ).format(*model.baseline)
    alike = "productivity (alpha) and of capacity" if model.shared_capacity else "productivity (alpha)"
    per_area = " per unit of habitat" if model.shared_capacity and model.areas else ""
    natural = "productivity or stream size" if model.shared_capacity and not model.areas else "productivity"
    return (
        f"The level of mu is identified by assuming that upriver and {REFERENCE_REGION} stocks share one distribution "
        f"of {alike}{per_area}. The data cannot test this: any natural difference in {natural} between the regions is "
        "counted as mu."
    )


def of_region(term: str, region: str, data: BasinData) -> str:
    return term if len(data.shared) == 1 else f"{term}[{region}]"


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
    for i, region in enumerate(data.shared):
        found[of_region("mu_level", region, data)] = draws["mu_level"][..., i]
        found |= {of_region(f"{name}_mu", region, data): draws[name][..., i + 1] for name in ("rho", "sigma")}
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
    return cells.to_frame(index=False).assign(place=np.arange(len(cells)))[np.concatenate(list(data.shared.values()))]


def states(draws: Draws, data: BasinData) -> States:
    """The quantities of each stock and year, with the labels of their last axis."""
    found = {name: (draws[name], data.stocks) for name in ("ln_alpha", "ln_capacity")}
    found["delta"] = (draws["delta"], pd.Index(data.brood_years, name="year"))
    if data.shared:
        rows, mu = mu_rows(data), draws["mu"].reshape(*draws["mu"].shape[:2], -1)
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
    }
    return [name for name, lacks in lacking.items() if lacks]


def find_problems(draws: Draws, model: BasinModel, data: BasinData) -> dict[str, list[str]]:
    """Each check, and its messages if it fails."""
    by_prior = {"sigma_year": draws["sigma"][..., 0], "sigma_mu": draws["sigma"][..., 1:], "effect": draws["effects"]}
    strained = []
    for name, prior in model.priors:
        if name != "rho" and name not in unused_priors(model, data):
            distribution = stats.norm(prior.mean, prior.sd) if name in SIGNED else prior.distribution()
            below = distribution.cdf(np.median(by_prior[name] if name in by_prior else draws[name], axis=(0, 1)))
            flat_at_zero = name not in SIGNED and not prior.median and prior.mean <= 0
            if np.any(below > 1 - _TAIL) or (np.any(below < _TAIL) and not flat_at_zero):
                strained.append(name)
    conflict = f"The estimate lies in the far tail of its prior, which may be holding it back: {listing(strained)}."
    vague = []
    if model.success == "estimate":
        before, after = model.priors.success.distribution().ppf([0.1, 0.9]), np.quantile(draws["success"], [0.1, 0.9])
        if np.ptp(np.log(after)) > 0.7 * np.ptp(np.log(before)):
            vague.append("The data say little about the success of hatchery-origin spawners: it is mostly its prior.")
    lower, upper = np.exp(np.quantile(draws["mean_ln_alpha"], [0.025, 0.975]))
    flat = (
        f"Productivity is weakly identified (typical alpha {lower:.3g} to {upper:.3g}): the stocks were seldom scarce "
        f"enough to show it. It depends on the priors{', and so does the level of mu' if data.shared else ''}."
    )
    return {
        "productivity is identified": [flat] if upper > WIDEST_FACTOR * lower else [],
        "priors agree with the data": [conflict] if strained else [],
        "success is identified": vague,
    }


def stray_counts(paths: BasinDraws, data: BasinData) -> list[str]:
    """A message naming the counts that the fit sets aside, as it does where a row contradicts itself."""
    fitted, counts = np.median(paths.natural + paths.hatchery, axis=0), data.columns["spawners"]
    errors = np.log(fitted / np.where(counts > 0, counts, np.nan)) / np.median(paths.sigma_observation)
    strays = [
        f"{data.stocks[i]} in {data.years[t]} ({counts[i, t]:,.0f} counted, {fitted[i, t]:,.0f} fitted)"
        for i, t in np.argwhere(np.abs(errors) > _STRAY)
    ]
    far = f"Fitted spawners are over {_STRAY} SDs from their count for {listing(strays)}."
    return [f"{far} Check the count and the wild fraction there."] if strays else []
