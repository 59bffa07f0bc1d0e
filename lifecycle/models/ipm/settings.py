"""The model's options, priors and sampler settings: the same in a study file and in Python."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from lifecycle.models.bayes.settings import Prior
from lifecycle.models.curves import forms
from lifecycle.support.settings import Positive, Settings, YearSpan

Curve = Literal["beverton-holt", "ricker", "linear"]
Errors = Literal["ar1", "ma1", "independent"]
CURVES: tuple[Curve, ...] = get_args(Curve)
FORMS = {curve: forms.CURVES["density-independent" if curve == "linear" else curve] for curve in CURVES}
ERROR_NAMES = {"ar1": "AR(1)", "ma1": "MA(1)", "independent": "independent"}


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


class IpmModel(Settings):
    curve: Curve = "beverton-holt"
    errors: Errors = "ar1"
    catch_sd: float = Field(default=0.0, ge=0, le=2)  # of ln catch; 0 takes catch as exact
    age_range: tuple[int, int] | None = None  # None: the ages that have a column
    years: YearSpan | None = None
    drop_zeros: bool = False
    max_catch_ratio: Positive = 10.0  # of one year's catch to the largest escapement
    priors: Priors = Priors()
