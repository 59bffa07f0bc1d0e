"""Priors and sampler settings: the same in a study file and in Python."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import stats

from lifecycle.support.settings import Positive, Settings


class Prior(Settings):
    """Normal(`mean`, `sd`), cut at 0 for a positive quantity; or lognormal, by `median` and `log_sd`."""

    mean: float = 0.0
    sd: Positive | None = None
    median: Positive | None = None
    log_sd: Positive | None = None

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        normal = self.sd and not (self.median or self.log_sd)
        lognormal = self.median and self.log_sd and not (self.sd or self.mean)
        if not (normal or lognormal):
            raise ValueError("give `sd` (and perhaps `mean`) for a normal, or `median` and `log_sd`")
        return self

    def distribution(self) -> Any:
        """The prior of a positive quantity, as a SciPy distribution."""
        if self.sd:
            return stats.truncnorm(-self.mean / self.sd, np.inf, self.mean, self.sd)
        return stats.lognorm(self.log_sd, scale=self.median)

    def as_row(self) -> list[Any]:
        """Centre, scale and whether it is lognormal: what the priors of `distributions` take."""
        if self.median:
            return [np.log(self.median), self.log_sd, 1]
        return [self.mean, self.sd, 0]

    def in_words(self, *, positive: bool) -> str:
        if self.median:
            return f"lognormal, median {self.median:,.6g}, SD of the logarithm {self.log_sd:g}"
        return f"normal, mean {self.mean:,.6g}, SD {self.sd:,.6g}" + (", above 0" if positive else "")


class Sampler(Settings):
    chains: int = Field(default=4, ge=2, le=32)
    warmup: int = Field(default=500, ge=50, le=20_000)
    draws: int = Field(default=1500, ge=50, le=20_000)  # of each chain
    target_accept: float = Field(default=0.97, ge=0.5, lt=1)
    extensions: int = Field(default=2, ge=0, le=4)  # further, more careful rounds if diagnostics fail

    def more_careful(self, longer: int) -> Self:
        """For a second try at short chains that failed: smaller steps, and `longer` times the draws."""
        changes = {"warmup": 2 * self.warmup, "draws": longer * self.draws}
        return self.model_copy(update=changes | {"target_accept": (1 + self.target_accept) / 2})
