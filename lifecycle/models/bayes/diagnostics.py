"""The tables of estimates, and whether the chains behind them converged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.stats.intervals import upper_quantile
from lifecycle.stats.mixing import mixing

Draws = Mapping[str, np.ndarray]
States = Mapping[str, tuple[np.ndarray, pd.Index]]  # chain x draw x cell, and the cells' labels, such as stock and year

RHAT_LIMIT = 1.01
LEAST_ESS = 400
DIVERGENT_LIMIT = 0.001
_CELLS = 64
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
    names = list(terms)
    parts = []
    for quantity, (values, cells) in states.items():
        labels = cells.to_frame(index=False)
        names += [" ".join([quantity, *map(str, row)]) for row in labels.itertuples(index=False)]
        parts.append(pd.DataFrame({"quantity": quantity, **labels, **_by_cell(values)}))
    by_state = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    both = pd.concat([parameters, by_state], ignore_index=True)
    verdict = Diagnostics(
        rhat=float(both["rhat"].max()),
        highest_rhat=names[both["rhat"].idxmax()],
        ess=float(both["ess"].min()),
        slowest=names[both["ess"].idxmin()],
        divergences=int(diverging.sum()),
        draws=diverging.size,
        extensions=extensions,
    )
    return Estimates(terms, parameters, by_state, verdict)


def _by_cell(values: np.ndarray) -> pd.DataFrame:
    """`interval` and `mixing` of each cell of chain x draw x cell values, some at a time to spare memory."""
    top = upper_quantile(0.95)
    parts = []
    for first in range(0, values.shape[-1], _CELLS):
        some = np.ascontiguousarray(np.moveaxis(values[..., first : first + _CELLS], -1, 0), dtype=float)
        median, lower, upper = np.quantile(some, [0.5, 1 - top, top], axis=(1, 2))
        parts.append(pd.DataFrame({"median": median, "lower": lower, "upper": upper} | mixing(some)))
    return pd.concat(parts, ignore_index=True)
