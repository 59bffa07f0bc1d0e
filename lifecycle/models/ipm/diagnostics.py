"""The tables of estimates, and whether the chains behind them converged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.models.ipm.inference import mixing
from lifecycle.models.ipm.posterior import BY_BROOD, Posterior, interval, states, terms
from lifecycle.models.ipm.priors import prior_quantile
from lifecycle.models.ipm.settings import Model

RHAT_LIMIT = 1.01
LEAST_ESS = 400
DIVERGENT_LIMIT = 0.001


@dataclass(frozen=True)
class Diagnostics:
    """The worst values over every parameter and every yearly quantity."""

    rhat: float
    highest_rhat: str
    ess: float
    slowest: str
    divergences: int
    draws: int
    extensions: int  # further rounds that were run because an earlier one failed

    @property
    def mixed(self) -> bool:
        return self.rhat < RHAT_LIMIT and self.ess >= LEAST_ESS

    @property
    def divergent(self) -> bool:
        return self.divergences >= DIVERGENT_LIMIT * self.draws

    @property
    def converged(self) -> bool:
        return self.mixed and not self.divergent

    def __str__(self) -> str:
        figures = (
            f"largest R-hat {self.rhat:.3f} ({self.highest_rhat}), smallest bulk effective sample size "
            f"{self.ess:,.0f} ({self.slowest}), {self.divergences} of {self.draws:,} draws divergent"
        )
        if self.converged:
            longer = " after the run was extended" if self.extensions else ""
            return f"The chains converged{longer}: {figures}."
        remedies = ["raise the sampler's draws and warmup"] * (not self.mixed)
        remedies += ["raise the sampler's target_accept"] * self.divergent
        return (
            f"NOT CONVERGED, so do not quote these estimates: {figures}. The limits are R-hat under "
            f"{RHAT_LIMIT}, an effective sample size of {LEAST_ESS} and divergences under "
            f"{DIVERGENT_LIMIT:.1%}. To mend it, {', '.join(remedies)} or give firmer priors."
        )


def _row(values: np.ndarray) -> dict[str, float]:
    fixed = not values.any()  # a harvest rate without catch, or K where no draw has alpha above 1
    return interval(values) | ({"ess": np.nan, "rhat": np.nan} if fixed else _mixing(values))


def _mixing(values: np.ndarray) -> dict[str, float]:
    found = mixing(values)
    # Chains that never moved have no R-hat, and must not pass for want of one.
    return found if np.isfinite(list(found.values())).all() else {"ess": 0.0, "rhat": np.inf}


def summarise(posterior: Posterior, extensions: int) -> tuple[pd.DataFrame, pd.DataFrame, Diagnostics]:
    """The parameters, the yearly quantities, and the verdict on both."""
    data, draws = posterior.data, posterior.arrays
    parameters = pd.DataFrame(
        {"term": name} | _row(values) for name, values in terms(draws, posterior.model, data).items()
    )
    yearly = pd.DataFrame(
        {"quantity": name, "year": year} | _row(values[..., i])
        for name, values in states(draws).items()
        for i, year in enumerate(data.brood_years if name in BY_BROOD else data.years)
    )
    named = yearly.assign(term=yearly["quantity"] + " " + yearly["year"].astype(str))
    both = pd.concat([parameters, named], ignore_index=True)
    worst, slowest = both.loc[both["rhat"].idxmax()], both.loc[both["ess"].idxmin()]
    verdict = Diagnostics(
        float(worst["rhat"]),
        worst["term"],
        float(slowest["ess"]),
        slowest["term"],
        int(draws["diverging"].sum()),
        draws["diverging"].size,
        extensions,
    )
    return parameters, yearly, verdict


def weakly_identified(parameters: pd.DataFrame, model: Model) -> list[str]:
    """Those of alpha and K whose 95% interval spans more than a factor of 8, or that only a prior holds in."""
    wide = parameters["term"].isin(["alpha", "K"]) & (parameters["upper"] > 8 * parameters["lower"])
    beta = parameters.loc[parameters["term"] == "beta", "median"]
    if len(beta) and model.curve != "linear":
        # With no sign of density dependence, 1/beta moves up into the body of its prior, which then sets K.
        wide |= (parameters["term"] == "K") & (1 / beta.item() > prior_quantile(model.priors.inverse_beta, 0.4))
    return parameters.loc[wide, "term"].tolist()
