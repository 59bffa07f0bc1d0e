"""The model's options, priors and sampler settings: the same in a study file and in Python."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import Field, model_validator

from lifecycle.limits import check_count
from lifecycle.problems import validated
from lifecycle.settings import Settings, YearSpan

Curve = Literal["beverton-holt", "ricker", "linear"]
Errors = Literal["ar1", "ma1", "independent"]
CURVES: tuple[Curve, ...] = get_args(Curve)
CURVE_NAMES = {"beverton-holt": "Beverton-Holt", "ricker": "Ricker", "linear": "density-independent"}
ERROR_NAMES = {"ar1": "AR(1)", "ma1": "MA(1)", "independent": "independent"}
Positive = Annotated[float, Field(gt=0)]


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


class Priors(Settings):
    """The priors left as None are scaled to the data when the model is fitted."""

    alpha: Prior = Prior(sd=31.6)
    inverse_beta: Prior | None = None
    effect: Prior = Prior(sd=1.0)
    phi: tuple[Positive, Positive] = (1.0, 1.0)  # Beta shapes, stretched over -1 to 1
    process_variance: Prior = Prior(sd=1.0)
    observation_variance: Prior = Prior(sd=0.25)
    mean_age: tuple[Positive, ...] | None = None  # Dirichlet weights, youngest first
    age_precision: Prior = Prior(median=20.0, log_sd=1.0)
    early_recruits: Prior | None = None
    harvest_rate: tuple[Positive, Positive] = (1.0, 1.0)  # Beta shapes; used when catch has error

    @model_validator(mode="after")
    def _effects_take_either_sign(self) -> Self:
        if self.effect.median:
            raise ValueError("an effect can be negative, so give its prior by `mean` and `sd`")
        return self


class Model(Settings):
    curve: Curve = "beverton-holt"
    errors: Errors = "ar1"
    catch_sd: float = Field(default=0.0, ge=0, le=2)  # of ln catch; 0 takes catch as exact
    age_range: tuple[int, int] | None = None  # None: the ages that have a column
    years: YearSpan | None = None
    drop_zeros: bool = False
    max_catch_ratio: Positive = 10.0  # of one year's catch to the largest escapement
    priors: Priors = Priors()


class Sampler(Settings):
    chains: int = Field(default=4, ge=2, le=32)
    warmup: int = Field(default=500, ge=50, le=20_000)
    draws: int = Field(default=1500, ge=50, le=20_000)  # of each chain
    target_accept: float = Field(default=0.97, ge=0.5, lt=1)
    extensions: int = Field(default=2, ge=0, le=4)  # further, more careful rounds if diagnostics fail


S = TypeVar("S", bound=Settings)


def parse(kind: type[S], given: S | Mapping[str, Any] | None, name: str) -> S:
    """Settings from a plain dict, with pydantic's complaints as an InputError."""
    return given if isinstance(given, kind) else validated(kind, {} if given is None else given, name)  # type: ignore[arg-type]


def check_seed(seed: int) -> int:
    return check_count("seed", seed, 0, 2**63 - 1)
