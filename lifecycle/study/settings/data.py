"""The parts of a study file that name its data."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from lifecycle.fish.borrowed_ages import Reconstruction
from lifecycle.inputs.options import Lag, Source
from lifecycle.inputs.passage import PassageOptions
from lifecycle.inputs.series import SeriesOptions
from lifecycle.study.settings.tags import TagSource
from lifecycle.support.settings import Settings


class SeriesSource(SeriesOptions):
    """[series.NAME]. Brood year t takes the value of year t + lag; a lag that is not stated is 0."""

    file: str
    lag: int | None = Field(default=None, ge=-20, le=20)
    unit: str = ""


class ReturnsSource(Source):
    """[[returns]]"""

    join: dict[str, str] = {}  # column -> the series that fills it, by year
    ages: Source | None = None  # age samples kept in a table of their own


class PassageSource(Source, PassageOptions):
    """[passage.NAME]"""

    join: dict[str, str] = {}  # column -> the series that fills it, by brood year and the series' lag


class DamsSettings(Source):
    """[dams]. `file` holds the in-service dates."""

    file: str = "passage_inputs/dams.csv"
    passed: dict[str, list[str]] | None = None  # stock or region -> the dams that count
    routes: Source | None = None  # the same, as a table
    lag: Lag = 2

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if (self.passed is None) == (self.routes is None):
            raise ValueError("give either `passed`, the dams of each stock or region, or `routes`, a file of them")
        return self


class DataSettings(Settings):
    # [returns] for [[returns]] is an easy slip, and means the same.
    returns: Annotated[list[ReturnsSource], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)] = []
    reconstruction: Reconstruction = Reconstruction()
    broods: Source | None = None
    dams: DamsSettings | None = None
    series: dict[str, SeriesSource] = {}
    passage: dict[str, PassageSource] = {}
    tags: dict[str, TagSource] = {}

    @model_validator(mode="after")
    def _nothing_unused(self) -> Self:
        if self.dams and not (self.returns or self.broods):
            raise ValueError("[dams] needs [broods] or [[returns]] to count them for")
        if self.reconstruction != Reconstruction() and not self.returns:
            raise ValueError("[reconstruction] needs [[returns]] to work on")
        for name in set(self.tags) & set(self.passage):
            raise ValueError(f"{name} names both [tags] and a [passage] model; rename one")
        return self
