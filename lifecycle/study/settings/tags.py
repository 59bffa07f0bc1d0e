"""The parts of a study file about tagged fish."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.inputs.options import Lag, Source
from lifecycle.support.settings import Settings, Year, YearSpan

_Survival = Annotated[float, Field(gt=0, le=1)]


class TaggedSource(Source):
    """What tag counts and SARs share."""

    years: YearSpan | None = None
    returns_through: Year | None = None
    ocean_years: int = Field(default=3, ge=1, le=10)
    percent: bool = False
    interval_level: float | None = Field(default=None, gt=0, lt=1)
    lag: Lag = 2

    def shared_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TaggedSource.model_fields if name not in Source.model_fields}


class TagSource(TaggedSource):
    """[tags.NAME]. It is also the passage model of that name."""

    first_year: Year | None = None  # of the first row, where the rows are years in order but do not say so
    d_periods: tuple[YearSpan, ...] | None = None
    d_covariate: str | None = None
    barge_survival: _Survival = BARGE_SURVIVAL
    inriver_survival_cv: float | None = Field(default=None, ge=0, le=0.5)
    join: dict[str, str] = {}  # column -> the series that fills it, by brood year and the series' lag
    passage: bool = True
    test: bool = True  # survival below the dams, in [tests]

    @model_validator(mode="after")
    def _rows_keep_their_places(self) -> Self:
        if self.first_year is not None and (self.filter or self.exclude):
            raise ValueError("first_year counts the rows, so it cannot go with `filter` or `exclude`; use `years`")
        return self


class SarSource(TaggedSource):
    """[sars.NAME]"""

    against: tuple[str, ...] = ()  # columns of the file, or series
    test: bool = False


class ContrastSettings(Settings):
    """[contrasts.NAME]. A survival is a number, or the name of [tags] or [passage]."""

    upriver: str
    downriver: str
    upriver_survival: _Survival | str | None = None
    downriver_survival: _Survival | str | None = None
    test: bool = True
