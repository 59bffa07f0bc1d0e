"""Fitting the model: from tables to a result with its diagnostics."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lifecycle.errors import caution
from lifecycle.models.bayes.libraries import require_extra
from lifecycle.models.bayes.settings import Sampler
from lifecycle.models.ipm.cautions import find_problems
from lifecycle.models.ipm.data import IpmData, prepare
from lifecycle.models.ipm.posterior import Posterior, model_name, states, terms
from lifecycle.models.ipm.priors import scaled
from lifecycle.models.ipm.result import IpmFit
from lifecycle.models.ipm.settings import Curve, Errors, IpmModel
from lifecycle.support.limits import check_count, check_span
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed
from lifecycle.validation.tables import is_simulated

MOST_VALUES = 200_000_000  # of the stored draws: 1.6 GB


def fit_ipm(
    escapement: pd.DataFrame,
    catch: pd.DataFrame,
    ages: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    *,
    curve: Curve = "beverton-holt",
    errors: Errors = "ar1",
    lags: Mapping[str, int] | None = None,
    catch_sd: float = 0.0,
    age_range: tuple[int, int] | None = None,
    years: tuple[int, int] | None = None,
    drop_zeros: bool = False,
    max_catch_ratio: float = 10.0,
    priors: Mapping[str, Any] | None = None,
    sampler: Mapping[str, Any] | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
) -> IpmFit:
    """Fit the integrated population model of Scheuerell et al. (2021) to one stock.

    It needs the bayes extra. docs/reference/ipm.md gives the equations and the priors.

    Parameters
    ----------
    escapement : DataFrame
        `year` and `escapement`. A blank or absent year has no count.
    catch : DataFrame
        `year` and `catch`, for every year, in the units of escapement.
    ages : DataFrame
        `year` and the numbers of fish aged: `age_3`, `age_4`, ...
    covariates : DataFrame, optional
        `year` or `brood_year`, and a column for each covariate.
    curve : {"beverton-holt", "ricker", "linear"}
        The spawner-recruit curve; "linear" is density-independent.
    errors : {"ar1", "ma1", "independent"}
        The process errors.
    lags : dict, optional
        By covariate: brood t takes the value of year t + lag. The default lag is 0.
    catch_sd : float
        SD of the error in ln catch; 0 takes catch as exact.
    age_range : (int, int), optional
        The youngest and oldest age. By default, the ages that have a column.
    years : (int, int), optional
        The first and last year of escapement to use.
    drop_zeros : bool
        Treat an escapement of 0 as missing, instead of refusing it.
    max_catch_ratio : float
        A catch above this multiple of the largest escapement is refused as an error.
    priors : dict, optional
        With the keys of a study file, as in ``{"alpha": {"median": 4, "log_sd": 0.7}}``. Defaults scale with the data.
    sampler : dict, optional
        Any of `chains` (4), `warmup` (500), `draws` (1500 a chain), `target_accept` (0.97) and `extensions` (2).
    seed : int
        The same seed gives the same draws, for any number of workers.
    workers : int, optional
        Chains run at once. By default, one for each core.
    progress : bool
        Show a progress bar.

    Returns
    -------
    IpmFit
        Each of its caveats is also given as a warning, a failure to converge first.

    Examples
    --------
    These chains are far too short to converge; leave `sampler` out for real work.

    >>> from lifecycle.models.ipm import fit_ipm, simulate_stock
    >>> stock = simulate_stock({"effects": {"releases": -0.25, "flow": 0.15, "ocean": 0.2, "tide": 0}})
    >>> trial = {"chains": 2, "warmup": 150, "draws": 50, "extensions": 0}
    >>> fit = fit_ipm(stock.escapement, stock.catch, stock.ages, stock.covariates, curve="ricker", sampler=trial)
    >>> fit.converged, bool(fit.coef()["releases"] < 0)
    (False, True)
    """
    given = {"curve": curve, "errors": errors, "catch_sd": catch_sd, "age_range": age_range, "priors": priors or {}}
    span = None if years is None else check_span(years)
    model = validated(
        IpmModel, given | {"years": span, "drop_zeros": drop_zeros, "max_catch_ratio": max_catch_ratio}, "fit_ipm"
    )
    data = prepare(escapement, catch, ages, covariates, lags, model)
    simulated = any(is_simulated(table) for table in (escapement, catch, ages, covariates) if table is not None)
    fit = fit_prepared(data, model, validated(Sampler, sampler or {}, "sampler"), seed, workers, progress, simulated)
    for text in fit.caveats():
        caution(text)
    return fit


def check_ready(data: IpmData, model: IpmModel, sampler: Sampler) -> IpmModel:
    """Refuse whatever else would stop a fit, and return the model with its priors scaled to the data."""
    model = model.model_copy(update={"priors": scaled(model.priors, data)})
    most = MOST_VALUES // (len(data.years) * (len(data.ages) + 4))
    check_count("The sampler's chains x draws", sampler.chains * sampler.draws, most=most)
    require_extra("The integrated population model")
    return model


def fit_prepared(
    data: IpmData, model: IpmModel, sampler: Sampler, seed: int, workers: int | None, progress: bool, simulated: bool
) -> IpmFit:
    chosen_priors, seed = set(model.priors.model_dump(exclude_defaults=True)), check_seed(seed)
    workers = None if workers is None else check_count("workers", workers)
    model, name = check_ready(data, model, sampler), model_name(model, data)
    from lifecycle.models.bayes.sampler import Chains
    from lifecycle.models.ipm.density import density

    chains = Chains(density(data, model), sampler, seed, workers)
    arrays, estimates = chains.sample(lambda d: (terms(d, model, data), states(d, data)), name if progress else None)
    posterior = Posterior(data, model, arrays, simulated)
    return IpmFit(name, estimates, find_problems(posterior, estimates.parameters, chosen_priors, seed), posterior)
