"""The tables of estimates, and whether the chains behind them converged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.models.bayes.libraries import mixing
from lifecycle.stats.intervals import upper_quantile

Draws = Mapping[str, np.ndarray]
States = Mapping[str, tuple[np.ndarray, pd.Index]]  # chain x draw x cell, and the cells' labels, such as stock and year

RHAT_LIMIT = 1.01
LEAST_ESS = 400
DIVERGENT_LIMIT = 0.001
WIDEST_FACTOR = 8  # between the ends of a 95% interval, beyond which a term is weakly identified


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
        failed = {"draws and warmup": not self.mixed, "target_accept": self.divergent}
        remedies = [f"raise the sampler's {setting}" for setting, needed in failed.items() if needed]
        return (
            f"NOT CONVERGED, so do not quote these estimates: {figures}. The limits are R-hat under "
            f"{RHAT_LIMIT}, an effective sample size of {LEAST_ESS} and divergences under "
            f"{DIVERGENT_LIMIT:.1%}. To mend it, {', '.join(remedies)} or give firmer priors."
        )


class Estimates(NamedTuple):
    terms: Draws  # each parameter, as chain x draw
    parameters: pd.DataFrame
    states: pd.DataFrame
    diagnostics: Diagnostics


def interval(values: np.ndarray, level: float = 0.95) -> dict[str, float]:
    """The median and the central interval."""
    top = upper_quantile(level)
    median, lower, upper = np.quantile(values, [0.5, 1 - top, top])
    return {"median": float(median), "lower": float(lower), "upper": float(upper)}


def summarise(terms: Draws, states: States, diverging: np.ndarray, extensions: int = 0) -> Estimates:
    """The tables of parameters and of states, and the verdict on both."""
    parameters = pd.DataFrame({"term": name} | interval(values) | mixing(values) for name, values in terms.items())
    names, rows = list(terms), []
    for quantity, (values, cells) in states.items():
        for i, labels in enumerate(cells.to_frame().to_dict("records")):
            names.append(" ".join([quantity, *map(str, labels.values())]))
            rows.append({"quantity": quantity} | labels | interval(values[..., i]) | mixing(values[..., i]))
    both = pd.concat([parameters, pd.DataFrame(rows)], ignore_index=True)
    rhat, ess = both["rhat"], both["ess"]
    worst = float(rhat.max()), names[rhat.idxmax()], float(ess.min()), names[ess.idxmin()]
    verdict = Diagnostics(*worst, int(diverging.sum()), diverging.size, extensions)
    return Estimates(terms, parameters, pd.DataFrame(rows), verdict)
