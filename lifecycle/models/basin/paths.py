"""Joint draws of everything that is needed to run the model's equations, without the sampler."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class BasinDraws:
    """Every array has the draw first. Stocks, years, brood years and ages are those of the fit's data.

    A series is delta, and then the mu of each region that has one. In every brood year it is its `centre`, plus
    what the covariates explain, plus an AR(1) process with mean 0.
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

    def take(self, draws: np.ndarray | slice) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[draws] for field in fields(self)})

    @classmethod
    def of_chains(cls, arrays: Mapping[str, np.ndarray], every: int) -> Self:
        """From chain x draw x ... arrays, with one draw in `every`. Those that are shorter are thinned already."""
        whole = arrays["delta"].shape[1]
        chosen = {field.name: arrays[field.name] for field in fields(cls)}
        thinned = {name: values[:, ::every] if values.shape[1] == whole else values for name, values in chosen.items()}
        return cls(**{name: np.concatenate(values) for name, values in thinned.items()})
