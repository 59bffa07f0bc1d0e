"""Everything that ArviZ does for the model, the same way in its 0.x and 1.x series."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from lifecycle import __version__
from lifecycle.models.ipm.posterior import Posterior, states, terms

FORMAT_VERSION = 1


@contextmanager
def _arviz() -> Iterator[Any]:
    """ArviZ without its notices: the results carry every diagnostic that it would warn about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        yield arviz


def mixing(values: np.ndarray) -> dict[str, float]:
    """Bulk effective sample size and rank-normalised split R-hat of chain x draw values."""
    with _arviz() as az:
        return {"ess": float(az.ess(values)), "rhat": float(az.rhat(values))}


def _container(groups: dict[str, dict[str, np.ndarray]], **labels: Any) -> Any:
    with _arviz() as az:
        if az.__version__.startswith("0."):
            return az.from_dict(**groups, **labels)
        return az.from_dict(groups, **labels)


def log_likelihood(posterior: Posterior) -> np.ndarray:
    """Chain x draw x observation: each escapement count (as its logarithm), then each age sample."""
    data, draws = posterior.data, posterior.arrays
    counts = stats.norm.logpdf(
        np.log(data.escapement[data.counted]),
        np.log(draws["spawners"][..., data.counted]),
        draws["sigma_observation"][..., None],
    )
    fish = data.age_counts[data.aged]
    orderings = gammaln(fish.sum(axis=1) + 1) - gammaln(fish + 1).sum(axis=1)
    samples = orderings + xlogy(fish, draws["age_shares"][:, :, data.aged]).sum(axis=-1)
    return np.concatenate([counts, samples], axis=-1)


def leave_one_out(pointwise: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """PSIS-LOO: each observation's elpd and Pareto k, and the effective number of parameters."""
    likelihoods = np.moveaxis(np.exp(pointwise - pointwise.max(axis=(0, 1))), -1, 0)
    groups = {"posterior": {"total": pointwise.sum(axis=-1)}, "log_likelihood": {"y": pointwise}}
    with _arviz() as az:
        efficiency = np.mean([az.ess(one, method="mean") / one.size for one in likelihoods])
        result = az.loo(_container(groups), pointwise=True, reff=float(efficiency))
        old = az.__version__.startswith("0.")
    elpd, size = (result.loo_i, result.p_loo) if old else (result.elpd_i, result.p)
    return np.asarray(elpd), np.asarray(result.pareto_k), float(size)


def to_arviz(posterior: Posterior) -> Any:
    """An InferenceData (ArviZ 0.x) or DataTree (1.x). Covariate names are labels, so any text is safe."""
    data, draws = posterior.data, posterior.arrays
    scalars = terms(draws, posterior.model, data)
    variables = {k: v for k, v in scalars.items() if k not in data.covariates.names and "mean_age" not in k}
    variables |= states(draws) | {"mean_age": draws["mean_age"]}
    if data.covariates.names:
        variables["effects"] = draws["effects"]
    observed = [f"escapement {year}" for year in data.years[data.counted]]
    observed += [f"ages {year}" for year in data.years[data.aged]]
    result = _container(
        {
            "posterior": variables,
            "sample_stats": {name: draws[name] for name in ("diverging", "energy", "n_steps")},
            "log_likelihood": {"observations": log_likelihood(posterior)},
            "observed_data": {"escapement": data.escapement, "catch": data.catch, "aged": data.age_counts},
        },
        coords={
            "year": data.years,
            "brood_year": data.brood_years,
            "age": data.ages,
            "covariate": data.covariates.names,
            "observation": observed,
        },
        dims={name: ["year"] for name in ("run", "spawners", "harvest_rate", "escapement", "catch")}
        | {name: ["brood_year"] for name in ("recruits", "process_error")}
        | {
            "aged": ["year", "age"],
            "mean_age": ["age"],
            "effects": ["covariate"],
            "observations": ["observation"],
        },
    )
    for group in ("posterior", "sample_stats", "log_likelihood", "observed_data"):
        result[group].attrs.pop("created_at", None)  # so that a rerun writes the same file
    result["posterior"].attrs.update(
        format_version=FORMAT_VERSION, lifecycle_version=__version__, model=posterior.model.model_dump_json()
    )
    return result
