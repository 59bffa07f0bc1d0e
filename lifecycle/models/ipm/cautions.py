"""A fit's own checks: where the priors, more than the data, decide the answer."""

import numpy as np
import pandas as pd

from lifecycle.models.bayes.diagnostics import WIDEST_FACTOR
from lifecycle.models.ipm.posterior import Posterior, rounded
from lifecycle.models.ipm.priors import in_conflict, unused_priors
from lifecycle.models.ipm.settings import IpmModel

_AFFECTED = {"alpha": "U_MSY and the overfishing profile", "K": "S_MSY and the yields"}


def weakly_identified(parameters: pd.DataFrame, model: IpmModel) -> list[str]:
    """Those of alpha and K whose 95% interval spans more than a factor of 8, or that only a prior holds in."""
    wide = parameters["term"].isin(_AFFECTED) & (parameters["upper"] > WIDEST_FACTOR * parameters["lower"])
    beta = parameters.loc[parameters["term"] == "beta", "median"]
    if len(beta) and model.priors.inverse_beta:
        # With no sign of density dependence, 1/beta moves up into the body of its prior, which then sets K.
        wide |= (parameters["term"] == "K") & (1 / beta.item() > model.priors.inverse_beta.distribution().ppf(0.4))
    return parameters.loc[wide, "term"].tolist()


def find_problems(posterior: Posterior, parameters: pd.DataFrame, chosen: set[str], seed: int) -> dict[str, list[str]]:
    """Each check, and its messages if it fails. `chosen` names the priors that the user set."""
    data, model, table = posterior.data, posterior.model, parameters.set_index("term")
    failing = np.mean(posterior.pooled["alpha"] <= 1)
    barren = f"In {failing:.0%} of draws alpha is 1 or less: the stock would not replace itself."
    idle = [f"priors.{name}" for name in unused_priors(model, data) if name in chosen]
    if model.catch_sd and not data.catch.any():
        idle.append("catch_sd")
    return {
        "data are plausible": list(data.warnings),
        "curve is identified": [
            f"{name} is weakly identified (95% interval {rounded(lower)} to {rounded(upper)}), so it "
            "depends on the priors" + ("." if model.curve == "linear" else f", as do {_AFFECTED[name]}.")
            for name, lower, upper in table.loc[weakly_identified(parameters, model), ["lower", "upper"]].itertuples()
        ],
        "stock replaces itself": [barren] if failing > 0.025 else [],
        "priors agree with the data": [
            f"{name} lies in the far tail of its prior, which may be holding it back."
            for name in in_conflict(table["median"], model, data, np.random.default_rng(seed))
        ],
        "every setting is used": [f"{name} does nothing, as this model has no such term. Remove it." for name in idle],
    }
