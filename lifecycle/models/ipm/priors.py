"""Scaling the priors to the data, drawing from them and putting them in words."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.bayes.settings import Prior
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.dynamics import dirichlet
from lifecycle.models.ipm.posterior import terms
from lifecycle.models.ipm.settings import IpmModel, Priors


def scaled(priors: Priors, data: IpmData) -> Priors:
    """`priors` with every default filled in, so that a change of units changes nothing else."""
    if priors.mean_age and len(priors.mean_age) != len(data.ages):
        raise InputError(
            f"priors.mean_age has {len(priors.mean_age)} weights. "
            f"Give one for each age from {data.ages[0]} to {data.ages[-1]}."
        )
    early_runs = (data.rough_spawners + data.catch)[: data.rows_to_return[-1]]
    defaults = {
        "inverse_beta": Prior(sd=5 * float(np.nanmedian(data.escapement))),
        "mean_age": (1.0,) * len(data.ages),
        "early_recruits": Prior(median=float(np.exp(np.log(early_runs).mean())), log_sd=1.0),
    }
    return priors.model_copy(update={k: v for k, v in defaults.items() if getattr(priors, k) is None})


def draw_priors(model: IpmModel, data: IpmData, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    priors = model.priors

    def positive(prior: Prior | None, *shape: int) -> np.ndarray:
        assert prior
        return prior.distribution().rvs((n, *shape), random_state=rng)

    assert priors.effect.sd
    return {
        "alpha": positive(priors.alpha),
        "beta": (model.curve != "linear") / positive(priors.inverse_beta),
        "effects": rng.normal(priors.effect.mean, priors.effect.sd, (n, len(data.covariates.names))),
        "phi": (model.errors != "independent") * (2 * rng.beta(*priors.phi, n) - 1) * (1 - 1e-12),
        "sigma_process": np.sqrt(positive(priors.process_variance)),
        "sigma_observation": np.sqrt(positive(priors.observation_variance)),
        "age_precision": positive(priors.age_precision),
        "mean_age": np.maximum(dirichlet(np.tile(np.array(priors.mean_age), (n, 1)), rng), 1e-100),
        "early_recruits": positive(priors.early_recruits, data.rows_to_return[-1]),
    }


def in_conflict(medians: pd.Series, model: IpmModel, data: IpmData, rng: np.random.Generator) -> list[str]:
    """The terms whose posterior median is outside the central 99% of their prior, against a falling tail."""
    priors = model.priors
    positive = {
        "alpha": priors.alpha,
        "beta": priors.inverse_beta,
        "sigma_process": priors.process_variance,
        "sigma_observation": priors.observation_variance,
        "age_precision": priors.age_precision,
    }
    found = []
    for name, draws in terms(draw_priors(model, data, 4000, rng), model, data).items():
        below = np.mean(draws > medians[name] if name == "beta" else draws < medians[name])
        prior = positive.get(name)
        flat_at_zero = prior is not None and not prior.median and prior.mean <= 0
        has_own_prior = prior or name in ("phi", *data.covariates.names)
        if has_own_prior and (below > 0.995 or (below < 0.005 and not flat_at_zero)):
            found.append(name)
    return found


def unused_priors(model: IpmModel, data: IpmData) -> list[str]:
    """The priors of the terms that this model lacks."""
    unused = {
        "inverse_beta": model.curve == "linear",
        "effect": not data.covariates.names,
        "phi": model.errors == "independent",
        "mean_age": len(data.ages) == 1,
        "age_precision": len(data.ages) == 1,
        "harvest_rate": not model.catch_sd,
    }
    return [name for name, lacking in unused.items() if lacking]


def describe_priors(model: IpmModel, data: IpmData) -> pd.DataFrame:
    """The priors that this model uses, in words."""
    rows = [(name, _in_words(name, prior)) for name, prior in model.priors if name not in unused_priors(model, data)]
    return pd.DataFrame(rows, columns=["setting", "prior"])


def _in_words(name: str, prior: Prior | tuple[float, ...]) -> str:
    if isinstance(prior, Prior):
        return prior.in_words(positive=name != "effect")
    weights = ", ".join(f"{weight:g}" for weight in prior)
    if name == "mean_age":
        return f"Dirichlet({weights})"
    return f"Beta({weights})" + (", stretched over -1 to 1" if name == "phi" else "")
