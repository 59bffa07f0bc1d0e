"""Fitting the model: from a returns table to a result with its diagnostics."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.posterior import find_problems, states, stray_counts, terms, unused_priors
from lifecycle.models.basin.result import BasinFit
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.bayes.diagnostics import Draws, States
from lifecycle.models.bayes.libraries import require_extra
from lifecycle.models.curves.forms import CURVES
from lifecycle.support.limits import check_count, check_span
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed

PATHS = 1000  # joint draws of the whole model that a fit keeps, roughly
MOST_VALUES = 200_000_000  # of the stored draws: 0.8 GB, of which there are three copies for a moment
_COMPILING = 1_500_000  # stock-years x draws that two cores sample in about the time that it takes to compile


def fit_basin(
    returns: pd.DataFrame,
    covariates: pd.DataFrame | None = None,
    *,
    curve: str = "beverton-holt",
    errors: Literal["by-stock", "pooled"] = "by-stock",
    juveniles: pd.DataFrame | None = None,
    passage: pd.DataFrame | None = None,
    success: float | Literal["estimate"] = 1.0,
    age_sample_size: float | None = None,
    oldest_age: int | None = None,
    years: tuple[int, int] | None = None,
    max_removal_ratio: float = 10.0,
    baseline: tuple[int, int] | None = None,
    shared_capacity: bool = False,
    areas: Mapping[str, float] | None = None,
    acts_on: Mapping[str, str | Sequence[str]] | None = None,
    priors: Mapping[str, Any] | None = None,
    sampler: Mapping[str, Any] | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
) -> BasinFit:
    """Fit the Delta or Alpha model to the yearly counts of all stocks, as one Bayesian state-space model.

    With stocks in the region "downriver", each other region gets a mu; without, it is the Alpha form. It needs the
    bayes extra, and takes minutes. docs/reference/basin.md gives the equations and the priors.

    Parameters
    ----------
    returns : DataFrame
        The table that `reconstruct_broods` takes, with ages as numbers of fish. Counts may be 0 or blank, and a stock
        needs no ages of its own.
    covariates : DataFrame, optional
        `brood_year`, and a column for each covariate, blank where unknown. Each effect is the rise in mu (in the Alpha
        form, the fall in the year effect) for one unit of its column, beside a trend.
    curve : str
        The spawner-recruit curve of every stock: "beverton-holt", "ricker", or one given to `register_curve`.
    errors : "by-stock" or "pooled"
        By stock, a count's error is larger if it is small and differs between stocks, or follows the table's
        `spawners_cv`; and process errors are autocorrelated. Pooled, all counts have one SD, and process errors are
        independent.
    juveniles : DataFrame, optional
        `stock`, `brood_year` and `juveniles`: parr or smolts, for any stocks and broods. A stock's may be an index.
    passage : DataFrame, optional
        For the Alpha form: a passage model for every brood year, whose ln system survival is an offset.
    success : float or "estimate"
        What a hatchery-origin spawner is worth, where a wild one is 1.
    age_sample_size : float, optional
        The fish behind each year's ages, for stocks whose ages are proportions or percentages.
    oldest_age : int, optional
        Count older fish as of this age. An age that holds under 1% of the fish slows the chains, and says little.
    years : (int, int), optional
        The first and last year of returns to use.
    max_removal_ratio : float
        Broodstock or catch above this multiple of a stock's largest count is refused as an error.
    baseline : (int, int), optional
        Brood years over which mu averages 0. mu is then the change since, and the regions need not be alike in alpha.
    shared_capacity : bool
        Give all regions one mean capacity. Without `areas`, a difference in stream size then counts as mu.
    areas : dict, optional
        The habitat of every stock, in any one unit. Capacity is then pooled per unit of habitat.
    acts_on : dict, optional
        Where a covariate acts, if not on mu: "year" for the year effect, or a list of stocks. A positive effect is
        always more mortality.
    priors : dict, optional
        With the keys of a study file, as in ``{"mu_level": {"mean": 0, "sd": 1}}``. Defaults scale with the data.
    sampler : dict, optional
        Any of `chains` (4), `warmup` (200), `draws` (2000 a chain), `target_accept` (0.85) and `extensions` (1).
    seed : int
        The same seed gives the same draws, for any number of workers. It gives other draws from the same posterior,
        and so estimates that differ by Monte Carlo error, on another kind of processor, with another version of JAX
        or of this package, or if this Python process used JAX before its first fit. `save_fit` keeps exact draws.
    workers : int, optional
        Chains run at once. By default, one for each core.
    progress : bool
        Show a progress bar.

    Returns
    -------
    BasinFit
        Each of its caveats is also given as a warning, a failure to converge first.

    Examples
    --------
    >>> from lifecycle.models.basin import fit_basin, simulate_returns
    >>> basin = simulate_returns(seed=1)
    >>> fit = fit_basin(basin.returns, basin.covariates)  # doctest: +SKIP
    >>> fit.confint().loc[["mu_level", "releases"]]  # doctest: +SKIP

    What cannot be fitted is refused before any sampling:

    >>> fit_basin(basin.returns.query("stock not in ['downriver 1', 'downriver 2']"))
    Traceback (most recent call last):
    lifecycle.errors.NotIdentifiedError: returns table: the region 'downriver' has one stock, downriver 3, ...
    """
    if years is not None:
        years = check_span(years)
    if baseline is not None:
        baseline = check_span(baseline, "baseline")
    if areas is not None:
        areas = dict(areas)
    given = {
        "curve": curve,
        "errors": errors,
        "success": success,
        "age_sample_size": age_sample_size,
        "priors": priors or {},
        "years": years,
        "oldest_age": oldest_age,
        "max_removal_ratio": max_removal_ratio,
        "baseline": baseline,
        "shared_capacity": shared_capacity,
        "areas": areas,
        "acts_on": dict(acts_on or {}),
    }
    model = validated(BasinModel, given, "fit_basin")
    settings = validated(BasinSampler, sampler or {}, "sampler")
    data = prepare(returns, covariates, passage, model, juveniles)
    fit = fit_prepared(data, model, settings, seed, workers, progress)
    for text in fit.caveats():
        caution(text)
    return fit


def check_ready(data: BasinData, model: BasinModel, sampler: BasinSampler) -> BasinModel:
    """Refuse whatever else would stop a fit, and return the model with its priors scaled to the data."""
    chosen = model.priors.model_dump(exclude_defaults=True)
    idle = [f"priors.{name}" for name in unused_priors(model, data) if name in chosen]
    if idle:
        raise InputError(f"{listing(idle)} does nothing, as this model has no such term. Remove it.")
    check_count("The sampler's chains x draws", sampler.chains * sampler.draws, most=MOST_VALUES // data.active.size)
    require_extra("The basin model", ["jax"])
    return model.model_copy(update={"priors": scaled(model.priors, data)})


def fit_prepared(
    data: BasinData,
    model: BasinModel,
    sampler: BasinSampler,
    seed: int,
    workers: int | None,
    progress: bool,
    like: BasinFit | None = None,
) -> BasinFit:
    """`fit_basin`, from data and settings that have been read already. It gives no warnings.

    A refit is `like` the fit to the whole data, whose compilation it shares if that saves time.
    """
    seed = check_seed(seed)
    if workers is not None:
        workers = check_count("workers", workers)
    asked = model
    model = check_ready(data, asked, sampler)
    from lifecycle.models.basin.target import basin_target, without_padding
    from lifecycle.models.bayes.sampler import Chains

    def named(draws: Draws) -> tuple[Draws, States]:
        real = without_padding(draws, data)
        return terms(real, model, data), states(real, data)

    larger = None
    if like is not None and _can_share(data, like.data, sampler):
        larger = basin_target(like.data, like.model.model_copy(update={"priors": model.priors}))
    target = basin_target(data, model, larger)

    form = "Delta" if data.shared else "Alpha"
    name = f"{CURVES[model.curve].label}, {form} form"
    every = math.ceil(sampler.chains * sampler.draws / PATHS)
    chains = Chains(target, sampler, seed, workers, sparse={"hatchery": every, "returns": every})
    arrays, estimates = chains.sample(named, label=name if progress else None)
    arrays = without_padding(arrays, data)
    paths = BasinDraws.of_chains(arrays, every)
    problems = find_problems(arrays, model, data)
    problems["spawners follow their counts"] = stray_counts(paths, data)
    return BasinFit(name, estimates, problems, data, model, paths, asked, sampler)


def _can_share(data: BasinData, whole: BasinData, sampler: BasinSampler) -> bool:
    """Whether padding can give the data the shape of the whole, and costs less than compiling for their own."""
    same_kind = np.array_equal(data.ages, whole.ages) and len(data.shared) == len(whole.shared)
    empty_cells = whole.active.size - data.active.size
    return same_kind and empty_cells * sampler.chains * (sampler.warmup + sampler.draws) < _COMPILING
