"""Comparing fits by Pareto-smoothed leave-one-out cross-validation (PSIS-LOO)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.models.bayes.libraries import leave_one_out
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.inference import log_likelihood
from lifecycle.models.ipm.result import IpmFit

PARETO_LIMIT = 0.7


def compare_ipm(fits: Iterable[IpmFit]) -> pd.DataFrame:
    """Rank fits to the same observations, best first.

    Parameters
    ----------
    fits : list of IpmFit
        Two or more fits to the same escapement, catch and age samples.

    Returns
    -------
    pandas.DataFrame
        A row for each `model`. `looic` is -2 `elpd`; smaller is better. `looic_difference` is from the best model,
        and `difference_se` is the standard error of the paired differences. `high_k` counts the observations whose
        Pareto k is above 0.7, where PSIS-LOO is unreliable. That, or a fit that has not `converged`, gives a warning.

    Examples
    --------
    These chains are far too short to converge; leave `sampler` out for real work.

    >>> from lifecycle.models.ipm import compare_ipm, fit_ipm, simulate_stock
    >>> stock = simulate_stock({"effects": {"releases": -0.25, "flow": 0.15, "ocean": 0.2, "tide": 0}})
    >>> tables = (stock.escapement, stock.catch, stock.ages, stock.covariates)
    >>> trial = {"chains": 2, "warmup": 150, "draws": 50, "extensions": 0}
    >>> fits = [fit_ipm(*tables, curve=curve, sampler=trial) for curve in ("ricker", "linear")]
    >>> compare_ipm(fits)["converged"].tolist()
    [False, False]
    """
    table, _ = comparison(list(fits))
    for text in comparison_cautions(table):
        caution(text)
    return table


def comparison(fits: list[IpmFit]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ranking, and each observation's elpd and Pareto k under each model."""
    if len(fits) < 2 or not all(isinstance(fit, IpmFit) for fit in fits):
        raise InputError("Give compare_ipm a list of two or more results of fit_ipm.")
    data = fits[0].posterior.data
    if not all(_same_observations(data, fit.posterior.data) for fit in fits):
        raise InputError(
            "These fits have different years, escapement, catch or age samples, so their likelihoods "
            "cannot be ranked together. Fit every model to the same tables and years."
        )
    names = [fit.name for fit in fits]
    names = [f"{name} (fit {i})" if names.count(name) > 1 else name for i, name in enumerate(names, start=1)]
    scores = [leave_one_out(log_likelihood(fit.posterior)) for fit in fits]
    best = max((elpd for elpd, _, _ in scores), key=np.sum)
    observations = pd.DataFrame(
        [("escapement", year) for year in data.years[data.counted]]
        + [("ages", year) for year in data.years[data.aged]],
        columns=["observation", "year"],
    )
    rows, pointwise = [], []
    for name, fit, (elpd, k, size) in zip(names, fits, scores, strict=True):
        pointwise.append(observations.assign(model=name, elpd=elpd, pareto_k=k))
        rows.append(
            {
                "model": name,
                "elpd": elpd.sum(),
                "p_loo": size,
                "looic": -2 * elpd.sum(),
                "looic_se": 2 * _total_se(elpd),
                "looic_difference": 2 * (best - elpd).sum(),
                "difference_se": 2 * _total_se(best - elpd),
                "observations": len(k),
                "high_k": int((~(k <= PARETO_LIMIT)).sum()),
                "max_k": k.max(),
                "rhat": fit.diagnostics.rhat,
                "ess": fit.diagnostics.ess,
                "divergences": fit.diagnostics.divergences,
                "converged": fit.converged,
            }
        )
    return pd.DataFrame(rows).sort_values("looic", ignore_index=True), pd.concat(pointwise, ignore_index=True)


def comparison_cautions(table: pd.DataFrame) -> list[str]:
    cautions = []
    if not table["converged"].all():
        failed = "; ".join(table.loc[~table["converged"], "model"])
        cautions.append(f"NOT CONVERGED, so do not quote the comparison: {failed}.")
    if table["high_k"].any():
        cautions.append(
            f"Pareto k is above {PARETO_LIMIT} for up to {table['high_k'].max()} of the "
            f"{table['observations'].iloc[0]} observations, because each year has its own unknown run. "
            "The LOO scores are optimistic, and the order of close models can change with the seed."
        )
    return cautions


def effects_by_errors(fits: list[IpmFit]) -> pd.DataFrame:
    """Each covariate's effect under each fit's error model."""
    table = pd.concat(fit.effects().assign(errors=fit.posterior.model.errors, converged=fit.converged) for fit in fits)
    return table.sort_index(kind="stable").reset_index(drop=True)


def _total_se(pointwise: np.ndarray) -> float:
    return float(np.sqrt(len(pointwise)) * pointwise.std(ddof=1))


def _same_observations(a: IpmData, b: IpmData) -> bool:
    names = ("years", "ages", "escapement", "catch", "age_counts")
    return all(np.array_equal(getattr(a, name), getattr(b, name), equal_nan=True) for name in names)
