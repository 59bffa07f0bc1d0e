"""Joint draws of everything that is needed to run the model's equations, without the sampler."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from lifecycle.models.basin.count_error import count_variance, stated_variance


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
    # These are None if errors are pooled.
    sigma_count: np.ndarray | None = None  # stock: the SD of its large counts
    small_count: np.ndarray | None = None
    rho_process: np.ndarray | None = None
    # And these without counts of juveniles.
    juvenile_level: np.ndarray | None = None  # stock: q. It means nothing for a stock without them
    freshwater_share: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.delta)

    @property
    def error_kept(self) -> np.ndarray:
        """The share of its process error that a brood passes on to the next."""
        if self.rho_process is None:
            return np.zeros_like(self.sigma_process)
        return self.rho_process

    def count_sd(self, spawners: np.ndarray, cv: np.ndarray) -> np.ndarray:
        """Of ln count round these `spawners` (draw x stock x year). `cv` is as stated (stock x year), or NaN."""
        if self.sigma_count is None or self.small_count is None:
            return np.broadcast_to(self.sigma_observation[:, None, None], spawners.shape)
        sigma = self.sigma_count[:, :, None]
        return np.sqrt(count_variance(spawners, sigma, self.small_count[:, None, None], stated_variance(cv)))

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
