"""Fitting the model: from tables to a result with its diagnostics."""

import os
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from lifecycle.errors import LifecycleWarning, MissingExtraError
from lifecycle.limits import check_count
from lifecycle.models.ipm.data import IpmData, prepare
from lifecycle.models.ipm.diagnostics import summarise, weakly_identified
from lifecycle.models.ipm.posterior import Posterior, model_name, rounded
from lifecycle.models.ipm.priors import in_conflict, scaled
from lifecycle.models.ipm.result import IpmFit
from lifecycle.models.ipm.settings import Curve, Errors, Model, Sampler, check_seed, parse

MOST_VALUES = 200_000_000  # of the stored draws: 1.6 GB


class Options(TypedDict, total=False):
    catch_sd: float
    age_range: tuple[int, int]
    years: tuple[int, int]
    drop_zeros: bool
    max_catch_ratio: float
    priors: Mapping[str, Any]


def fit_ipm(
    escapement: pd.DataFrame,
    catch: pd.DataFrame,
    ages: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    *,
    curve: Curve = "beverton-holt",
    errors: Errors = "ar1",
    lags: Mapping[str, int] | None = None,
    sampler: Mapping[str, Any] | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> IpmFit:
    """Fit the integrated population model of Scheuerell et al. (2021) to one stock.

    Each table has a `year` column, and then `escapement`; `catch`; the numbers of fish aged (`age_3`,
    `age_4`, ...); or one column for each covariate. Brood t takes a covariate's value in year t + its lag.
    `options` are `catch_sd`, `age_range`, `years`, `drop_zeros`, `max_catch_ratio` and `priors`;
    `priors` and `sampler` are dicts with the keys of a study file. See docs/ipm.md.
    """
    model = parse(Model, {"curve": curve, "errors": errors, **options}, "fit_ipm")
    data = prepare(escapement, catch, ages, covariates, lags, model)
    fit = fit_prepared(data, model, parse(Sampler, sampler, "sampler"), seed, workers, progress)
    for text in fit.warnings:
        warnings.warn(text, LifecycleWarning, stacklevel=2)
    return fit


def check_ready(data: IpmData, model: Model, sampler: Sampler) -> Model:
    """Refuse whatever else would stop a fit, and return the model with its priors scaled to the data."""
    model = model.model_copy(update={"priors": scaled(model.priors, data)})
    most = MOST_VALUES // (len(data.years) * (len(data.ages) + 4))
    check_count("The sampler's chains x draws", sampler.chains * sampler.draws, most=most)
    if not all(find_spec(package) for package in ("jax", "numpyro", "arviz", "h5netcdf", "h5py")):
        raise MissingExtraError.of("bayes", "The integrated population model")
    return model


def fit_prepared(
    data: IpmData, model: Model, sampler: Sampler, seed: int, workers: int | None, progress: bool
) -> IpmFit:
    """Sample. A round that fails the diagnostics is replaced by a longer one, or one with smaller steps."""
    model, seed = check_ready(data, model, sampler), check_seed(seed)
    workers = (os.cpu_count() or 1) if workers is None else check_count("workers", workers)
    from lifecycle.models.ipm.density import constants
    from lifecycle.models.ipm.sampler import Chains

    chains, thin = Chains(constants(data, model), sampler, seed, workers), 1
    for extensions in range(sampler.extensions + 1):
        label = model_name(model, data) + " (extended)" * bool(extensions)
        posterior = Posterior(data, model, chains.draw(thin, label if progress else None))
        parameters, yearly, diagnostics = summarise(posterior, extensions)
        if diagnostics.converged:
            break
        if diagnostics.divergent:
            chains.halve_steps()
        if not diagnostics.mixed:
            thin *= 3
    failure = [] if diagnostics.converged else [str(diagnostics)]
    cautions = (*failure, *data.warnings, *_cautions(posterior, parameters, seed))
    return IpmFit(diagnostics, cautions, posterior, parameters, yearly)


def _cautions(posterior: Posterior, parameters: pd.DataFrame, seed: int) -> list[str]:
    """Where the priors, more than the data, decide the answer."""
    data, model, table, cautions = posterior.data, posterior.model, parameters.set_index("term"), []
    affected = {"alpha": "U_MSY and the overfishing profile", "K": "S_MSY and the yields"}
    for name in weakly_identified(parameters, model):
        lower, upper = table.loc[name, ["lower", "upper"]]
        cautions.append(
            f"{name} is weakly identified (95% interval {rounded(lower)} to {rounded(upper)}), so it "
            "depends on the priors" + ("." if model.curve == "linear" else f", as do {affected[name]}.")
        )
    if (failing := np.mean(posterior.pooled["alpha"] <= 1)) > 0.025:
        cautions.append(f"In {failing:.0%} of draws alpha is 1 or less: the stock would not replace itself.")
    return cautions + [
        f"{name} lies in the far tail of its prior, which may be holding it back."
        for name in in_conflict(table["median"], model, data, np.random.default_rng(seed))
    ]
