"""The covariates of a basin fit, a curve or an IPM, with their effects in each replicate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecycle.projection.histories.history import Columns
from lifecycle.projection.running.engine import FISH


@dataclass(frozen=True, eq=False, kw_only=True)
class CovariateEffects:
    """The terms are the covariates, and then any trends and steps. A positive effect is more mortality."""

    values: Columns  # each covariate by brood year, in its own units; NaN where the fit had none
    design: np.ndarray  # brood year x term, as fitted
    later: np.ndarray  # the same for any later broods that may be on record; NaN where they are not
    scales: np.ndarray  # by term: its own units in one unit of `design`
    effects: np.ndarray  # replicate x term
    stocks: np.ndarray  # stock x term: 1 where it acts

    def of(self, stocks: list[int]) -> Self:
        """For these stocks, with one row for them all if they agree."""
        rows = self.stocks[stocks]
        if (rows == rows[0]).all():
            rows = rows[:1]
        return replace(self, stocks=rows)

    def mortality(self, counted: np.ndarray | float = 1.0) -> np.ndarray:
        """What they add up to, as brood year x stock x replicate. `counted` is 0 for each term to leave out."""
        acting = self.design[:, None] * self.stocks * counted
        return np.asarray(acting @ self.effects.T)

    def per_unit(self) -> Columns:
        """The effect of one of each covariate's own units, as stock x replicate."""
        effects = (self.stocks[:, None] * self.effects / self.scales).astype(FISH)
        return {name: effects[..., term].copy() for term, name in enumerate(self.values)}
