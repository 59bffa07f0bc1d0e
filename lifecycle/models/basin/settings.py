"""The model's options, priors and sampler settings: the same in a study file and in Python."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from lifecycle.errors import listing
from lifecycle.models.bayes.settings import Prior, Sampler
from lifecycle.models.curves.forms import CURVES
from lifecycle.support.settings import Amount, Positive, Settings, YearSpan

SIGNED = ("mean_ln_alpha", "mean_ln_capacity", "mu_level", "effect")  # the priors of terms that may be negative
# The priors that cannot be set.
BASIN_AGE_SD = 2.5  # of the basin's mean log weight of each age
AGE_LINK_SD = 0.7  # of the slope of a brood's ratio of two neighbouring ages on each younger ratio
CORRELATION_SHAPE = 3.0  # of the Beta prior on the correlation of ln alpha with ln capacity
EARLY_SD = 1.5  # of ln recruits of the broods spawned before a stock's first count
# With errors by stock, no autocorrelation is beyond this. Nearer 1, a series has no long-run mean that data can show.
MOST_RHO = 0.9
LEAST_SHARE = 0.005  # of a borrowed age: the logistic normal has no share of 0


def _usable_curve(name: object) -> object:
    usable = sorted(known for known, curve in CURVES.items() if curve.has_crowding)
    if isinstance(name, str) and name in CURVES and name not in usable:
        raise ValueError(
            f"the basin model cannot fit the curve '{name}', as it needs a smooth curve that has a capacity and a "
            f"`crowding` method. Use {listing(usable, last='or')}"
        )
    choices: Any = Literal[*usable]
    return TypeAdapter(choices).validate_python(name)


BasinCurve = Annotated[str, BeforeValidator(_usable_curve)]


class BasinPriors(Settings):
    """The default SDs are lognormal: a few stocks cannot show that they are all exactly alike."""

    mean_ln_alpha: Prior = Prior(mean=1.5, sd=2.0)
    mean_ln_capacity: Prior | None = None  # None: centred on the stocks' large runs
    mu_level: Prior = Prior(sd=2.0)
    effect: Prior = Prior(sd=1.0)  # for one SD of a covariate
    sd_ln_alpha: Prior = Prior(median=0.45, log_sd=0.5)
    sd_ln_capacity: Prior = Prior(median=0.7, log_sd=0.5)
    sigma_process: Prior = Prior(median=0.4, log_sd=0.5)
    sigma_observation: Prior = Prior(median=0.3, log_sd=0.8)
    sd_ln_sigma: Prior = Prior(sd=0.5)  # half normal: the stocks may all be counted equally well
    small_count: Prior = Prior(median=3.0, log_sd=1.5)
    sigma_juvenile: Prior = Prior(median=0.4, log_sd=0.8)
    sigma_year: Prior = Prior(median=0.4, log_sd=0.8)
    sigma_mu: Prior = Prior(median=0.3, log_sd=0.8)
    sigma_age: Prior = Prior(median=0.6, log_sd=0.5)
    sd_age: Prior = Prior(median=0.4, log_sd=0.5)
    success: Prior = Prior(median=1.0, log_sd=0.8)
    rho: tuple[Positive, Positive] = (2.0, 2.0)  # Beta shapes, stretched over the range of rho

    @model_validator(mode="after")
    def _signed_are_normal(self) -> Self:
        for name in SIGNED:
            prior = getattr(self, name)
            if prior and prior.median:
                raise ValueError(f"{name} may be negative, so give its prior a `mean` and `sd`")
        return self


class BasinSampler(Sampler):
    warmup: int = Field(default=200, ge=50, le=20_000)
    draws: int = Field(default=2000, ge=50, le=20_000)
    target_accept: float = Field(default=0.85, ge=0.5, lt=1)
    extensions: int = Field(default=1, ge=0, le=4)


class BasinModel(Settings):
    curve: BasinCurve = "beverton-holt"
    errors: Literal["by-stock", "pooled"] = "by-stock"  # pooled: one SD of counts, and independent process errors
    success: Amount | Literal["estimate"] = 1.0  # of a hatchery-origin spawner, beside a wild one
    age_sample_size: Positive | None = None  # the fish behind each row of proportions
    oldest_age: int | None = Field(default=None, ge=2, le=20)  # older fish are counted as of this age
    years: YearSpan | None = None
    max_removal_ratio: Positive = 10.0  # of one year's broodstock or catch to the stock's largest count
    baseline: YearSpan | None = None  # the brood years over which mu averages 0
    shared_capacity: bool = False  # one mean capacity for all regions
    areas: dict[str, Positive] | None = None  # of each stock's habitat
    acts_on: dict[str, Literal["mu", "year"] | list[str]] = {}  # by covariate; a list names stocks
    priors: BasinPriors = BasinPriors()

    @property
    def most_rho(self) -> float:
        """Every autocorrelation lies between minus this and this."""
        return MOST_RHO if self.errors == "by-stock" else 1.0

    @model_validator(mode="after")
    def _one_assumption(self) -> Self:
        if self.baseline and self.shared_capacity:
            raise ValueError("`baseline` and `shared_capacity` are two ways to fix the level of mu, so choose one")
        return self
