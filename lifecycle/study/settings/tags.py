"""The parts of a study file about tagged fish."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.inputs.options import Lag, OneOrMore, Source
from lifecycle.support.settings import Settings, Year, YearSpan

_Names = Annotated[tuple[str, ...], OneOrMore]
_Survival = Annotated[float, Field(gt=0, le=1)]


class TaggedSource(Source):
    """What tag counts and SARs share."""

    years: YearSpan | None = None
    returns_through: Year | None = None
    ocean_years: int = Field(default=3, ge=1, le=10)
    percent: bool | None = None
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


class SarModelSource(TaggedSource):
    """[sar_models.NAME]. A condition is a column of the file, or a series."""

    conditions: _Names = ()
    also: _Names = ()  # further conditions, each added to those in a fit of its own
    units: dict[str, str] = {}  # a condition -> its unit, such as "day", for sentences
    acts_on: dict[str, _Names] = {}  # a condition -> the stocks or rivers that it acts on
    rivers: dict[str, _Names] = {}  # a river -> its stocks, or the file's name for it
    species: dict[str, _Names] = {}  # likewise
    passage: dict[str, str] = {}  # a stock -> the [tags] or [passage] that has its in-river survival
    drop_blanks: bool = False
    checks: bool = True
    gap: tuple[str, str] | None = None  # a stock, and the one that it is set against
    hydrosystem: bool = False  # the conditions are measures of it

    @model_validator(mode="after")
    def _nothing_unused(self) -> Self:
        for name in self.acts_on:
            if name not in (*self.conditions, *self.also):
                raise ValueError(f"acts_on names {name}, which is not among `conditions` or `also`; add it there")
        for name in self.units:
            if name not in self.conditions:
                raise ValueError(f"units names {name}, which is not among `conditions`; correct or remove it")
        if (self.also or self.gap or self.passage or self.hydrosystem) and not self.conditions:
            raise ValueError("`also`, `gap`, `passage` and `hydrosystem` need `conditions`; name some")
        return self


class ContrastSettings(Settings):
    """[contrasts.NAME]. A survival is a number, or the name of [tags] or [passage]."""

    upriver: str
    downriver: str
    upriver_survival: _Survival | str | None = None
    downriver_survival: _Survival | str | None = None
    test: bool = True
