"""The settings of a study's [basin] table."""

from typing import Annotated, Self

from pydantic import model_validator

from lifecycle.inputs.options import OneOrMore, Source
from lifecycle.models.basin.settings import BasinModel, BasinSampler, Curve


class BasinSettings(BasinModel):
    also_curve: Curve | None = None  # a second fit, which projections may weigh against the first
    covariates: Source | None = None
    series: Annotated[tuple[str, ...], OneOrMore] = ()  # further covariates, from [series.NAME]
    offset: str | None = None  # the passage model of the Alpha form
    extra_mortality: str | None = None  # the passage model to set mu against
    sampler: BasinSampler = BasinSampler()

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
        return BasinModel(**{name: getattr(self, name) for name in BasinModel.model_fields} | {"curve": curve})
