"""How much do errors in ages, harvest and relative success move a fit? After Kostow & Zhou (2006)."""

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.broods import age_columns
from lifecycle.models.curves.counts import COUNTS, broods_from_counts, harvest_columns, wild_share
from lifecycle.models.curves.reference import quantiles
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.terms import term_limits, with_errors
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import validate

_BATCH = 5_000


def dirichlet_precision(shares: np.ndarray) -> float:
    """The sum of the Dirichlet parameters u that matches the spread of age shares (year x age).

    Each share has mean m = u / sum(u) and variance m (1 - m) / (sum(u) + 1); the ages are pooled.
    """
    variance = shares.var(axis=0, ddof=1).sum() if len(shares) > 1 else 0.0
    mean = shares.mean(axis=0) if len(shares) else np.zeros(1)
    precision = (mean * (1 - mean)).sum() / variance - 1 if variance > 1e-12 else 0.0
    if precision <= 0:
        raise InputError(
            "The age shares are the same every year, or too erratic, to show how uncertain they are. "
            "Set age_precision: about the number of fish aged in a year."
        )
    return float(precision)


def input_error(
    fit: CurveFit,
    spawners: pd.DataFrame,
    counts: pd.DataFrame,
    *,
    relative_success: float | None = None,
    relative_success_sd: float = 0.0,
    age_precision: float | None = None,
    replicates: int = 1_000,
    seed: int = 1,
) -> pd.DataFrame:
    """Refit a curve to recruits rebuilt from perturbed ages, catches and relative success.

    Parameters
    ----------
    fit : CurveFit
        A fit to the table that `broods_from_counts` made.
    spawners, counts : DataFrame
        The tables that it was given.
    relative_success : float, optional
        The value that it was given.
    relative_success_sd : float
        The uncertainty of that value.
    age_precision : float, optional
        About the number of fish aged in a year. By default, matched to the spread of age shares between years.
    replicates : int
        The number of refits.
    seed : int
        For the perturbations.

    Returns
    -------
    DataFrame
        Each term's `estimate` and `se` beside the `median`, `lower`, `upper` (95%) and `sd` of the refits.
        `undefined_share` of them have no finite value; those that ran to infinity count as infinite.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import broods_from_counts, fit_curve, input_error
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> counts = pd.DataFrame({"year": range(2003, 2012), "age_2": 0.9, "age_3": 0.1})
    >>> counts["count"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150, 900]
    >>> fit = fit_curve(broods_from_counts(made_up, counts))
    >>> input_error(fit, made_up, counts, age_precision=50)["term"].tolist()
    ['alpha', 'log_alpha', 'beta', 'max_recruits']
    """
    replicates = check_count("replicates", replicates, 2)
    if not 0 <= relative_success_sd < np.inf or (relative_success_sd and relative_success is None):
        raise InputError(f"relative_success_sd is {relative_success_sd}. Give 0 or more, with relative_success.")
    if age_precision is not None and not 0 < age_precision < np.inf:
        raise InputError(f"age_precision is {age_precision}. Give a number above 0.")
    estimate = fit._estimate
    years = estimate.data.years
    broods = broods_from_counts(spawners, counts, relative_success=relative_success)
    broods = broods.set_index("year").reindex(years)
    if (differ := ~np.isclose(broods["recruits"], estimate.data.recruits)).any():
        raise InputError(
            f"The fit's recruits for {year_spans(years[differ])} are not those of these counts. Fit the "
            "table from broods_from_counts, with the same relative_success."
        )
    fish, rng = validate(counts, COUNTS).set_index("year"), random_generator(seed)
    thetas = []
    for size in np.diff([*range(0, replicates, _BATCH), replicates]):
        success = _success(relative_success, relative_success_sd, size, rng)
        recruits = simulate_recruits(fish, years, age_precision, size, rng) * wild_share(broods, success)
        thetas.append(estimate.refit(recruits).settled())
    found, rows = with_errors(estimate), []
    for term, values in term_limits(estimate.design, np.vstack(thetas)).items():
        sd = np.inf if np.isinf(values).any() else pd.Series(values).std()
        spread = quantiles(values, [0.5, 0.025, 0.975], "linear")
        rows.append((*term, *found[term], *spread, sd, 1 - np.isfinite(values).mean()))
    names = ["term", "period", "estimate", "se", "median", "lower", "upper", "sd", "undefined_share"]
    return pd.DataFrame(rows, columns=names)


def simulate_recruits(
    fish: pd.DataFrame, brood_years: np.ndarray, precision: float | None, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Replicate x brood, for complete broods: Dirichlet ages around each year's sample, binomial catches."""
    ages = {age: name for age, name in age_columns(fish).items() if fish[name].notna().any()}
    sample = fish[list(ages.values())]
    shares = sample.div(sample.sum(axis=1), axis=0)
    if len(ages) > 1:
        precision = precision or dirichlet_precision(shares.dropna().to_numpy())
        drawn = _dirichlet(precision * shares.fillna(0).to_numpy(), size, rng)
    else:
        drawn = np.ones((size, len(fish), 1))
    run = _runs(fish["count"].fillna(0).to_numpy(), fish[harvest_columns(fish)].fillna(0).to_numpy(), size, rng)
    rows = [fish.index.get_indexer(brood_years + age) for age in ages]
    return np.sum([run[:, at] * drawn[:, at, i] for i, at in enumerate(rows)], axis=0)


def _dirichlet(u: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """A different Dirichlet for each row of `u`, which NumPy's own cannot do. A share of 0 stays 0."""
    drawn = np.maximum(rng.standard_gamma(u, (size, *u.shape)), 1e-300 * u)
    total = drawn.sum(axis=2, keepdims=True)
    return drawn / np.where(total > 0, total, 1)


def _runs(count: np.ndarray, rates: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The count plus each fishery's catch; a fishery draws from the fish that the one before left."""
    left = np.tile(np.round(count / (1 - rates).prod(axis=1)).astype(np.int64), (size, 1))
    run = np.tile(count, (size, 1))
    for rate in rates.T:
        catch = rng.binomial(left, rate)
        run, left = run + catch, left - catch
    return run


def _success(mean: float | None, sd: float, size: int, rng: np.random.Generator) -> float | np.ndarray | None:
    """One value a replicate, since one study's estimate stands for every year; never below 0."""
    if mean is None or sd == 0:
        return mean
    return stats.truncnorm.rvs(-mean / sd, np.inf, mean, sd, (size, 1), random_state=rng)
