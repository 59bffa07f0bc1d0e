"""The pointwise likelihood, and the draws as ArviZ holds them."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from lifecycle import __version__
from lifecycle.models.bayes.diagnostics import Diagnostics
from lifecycle.models.bayes.libraries import container
from lifecycle.models.ipm.posterior import Posterior, states, terms

FORMAT_VERSION = 1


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


def to_arviz(posterior: Posterior, diagnostics: Diagnostics) -> Any:
    """An InferenceData (ArviZ 0.x) or DataTree (1.x). Covariate names are labels, so any text is safe."""
    data, draws = posterior.data, posterior.arrays
    scalars = terms(draws, posterior.model, data)
    variables = {k: v for k, v in scalars.items() if k not in data.covariates.names and "mean_age" not in k}
    variables |= {name: values for name, (values, _) in states(draws, data).items()} | {"mean_age": draws["mean_age"]}
    if data.covariates.names:
        variables["effects"] = draws["effects"]
    observed = [f"escapement {year}" for year in data.years[data.counted]]
    observed += [f"ages {year}" for year in data.years[data.aged]]
    result = container(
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
        | {"aged": ["year", "age"], "mean_age": ["age"], "effects": ["covariate"], "observations": ["observation"]},
    )
    result["posterior"].attrs.update(
        format_version=FORMAT_VERSION, lifecycle_version=__version__, model=posterior.model.model_dump_json()
    )
    result["posterior"].attrs.update(convergence=str(diagnostics), simulated=int(posterior.simulated))
    return result
