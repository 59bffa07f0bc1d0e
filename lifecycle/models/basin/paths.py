"""Joint draws of everything that is needed to run the model's equations, without the sampler."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class BasinDraws:
    """Every array has the draw first. Stocks, years, brood years and ages are those of the fit's data.

    A series is delta, and then the mu of each region that has one. In every brood year it is its `centre`, plus
    what the covariates explain, plus an AR(1) process with mean 0.

    A field that is added needs a default, which is what a fit saved before then gets.
    """

    ln_alpha: np.ndarray  # stock
    ln_capacity: np.ndarray  # stock
    mean_ages: np.ndarray  # stock x age: log weights
    age_loadings: np.ndarray  # age x (ages - 1): a brood's log weights are the means + these @ standard normals
    sigma_process: np.ndarray
    sigma_observation: np.ndarray
    success: np.ndarray
    effects: np.ndarray  # covariate term, for one unit of the design
    delta: np.ndarray  # brood year
    mu: np.ndarray  # region x brood year
    centre: np.ndarray  # series
    rho: np.ndarray  # series
    sigma: np.ndarray  # series: of the innovations
    natural: np.ndarray  # stock x year: spawners, NaN outside the stock's years
    hatchery: np.ndarray  # the same, of hatchery origin
    # Stock x year x age: the run before any removal. It goes on for (ages - 1) more years, with the fish still at sea
    # of the broods that have begun to return. It is NaN before a stock's years, and for its later broods.
    returns: np.ndarray

    def __len__(self) -> int:
        return len(self.delta)

    def arrays(self) -> dict[str, np.ndarray]:
        """By name, without any field that this model lacks and so has as None."""
        return {name: values for name, values in vars(self).items() if values is not None}

    def take(self, draws: np.ndarray | slice) -> Self:
        return replace(self, **{name: values[draws] for name, values in self.arrays().items()})

    @classmethod
    def of_chains(cls, arrays: Mapping[str, np.ndarray], every: int) -> Self:
        """From chain x draw x ... arrays, with one draw in `every`. Those that are shorter are thinned already."""
        all_draws = arrays["delta"].shape[1]
        pooled = {}
        for name in arrays.keys() & {field.name for field in fields(cls)}:
            values = arrays[name]
            if values.shape[1] == all_draws:
                values = values[:, ::every]
            pooled[name] = np.concatenate(values)
        return cls(**pooled)
