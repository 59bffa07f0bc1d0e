"""The settings of a study's [basin] table."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import model_validator

from lifecycle.inputs.options import OneOrMore, Source
from lifecycle.models.basin.sensitivity import RefitSampler
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.curves.forms import BUILT_IN

if TYPE_CHECKING:
    Curve = str
else:  # a study file means the same in every process, so it cannot name a registered curve
    Curve = Literal[*sorted(name for name, curve in BUILT_IN.items() if curve.has_crowding)]


class BasinSettings(BasinModel):
    curve: Curve = "beverton-holt"
    also_curve: Curve | None = None  # a second fit, which projections may weigh against the first
    compare_curves: bool = True  # with `also_curve`: score both on broods left out
    leave_out: Annotated[tuple[str, ...], OneOrMore] = ()  # stocks that the study's other analyses keep
    covariates: Source | None = None
    juveniles: Source | None = None
    juvenile_totals: Annotated[tuple[str, ...], OneOrMore] = ()  # the stocks whose juveniles are no index
    series: Annotated[tuple[str, ...], OneOrMore] = ()  # further covariates, from [series.NAME]
    offset: str | None = None  # the passage model of the Alpha form
    extra_mortality: str | None = None  # the passage model to set mu against
    published: dict[str, Source] = {}  # extra mortality that someone else estimated, to set mu beside
    refits: bool = False  # under the other assumption about the level of mu, and without each downriver stock
    saved: Annotated[tuple[str, ...], OneOrMore] = ()  # fits to read in place of sampling; * stands for any text
    sampler: BasinSampler = BasinSampler()
    refit_sampler: RefitSampler = RefitSampler()

    @model_validator(mode="after")
    def _another_curve(self) -> Self:
        if self.also_curve == self.curve:
            raise ValueError(f"also_curve is {self.curve}, as `curve` is. Name the other curve, or remove it")
        return self

    @property
    def curves(self) -> tuple[Curve, ...]:
        return (self.curve, self.also_curve) if self.also_curve else (self.curve,)

    def model(self, curve: Curve) -> BasinModel:
        """The options of `fit_basin` alone, with this curve."""
        own = {name: getattr(self, name) for name in BasinModel.model_fields}
        return BasinModel.model_validate(own | {"curve": curve})
