"""The keys of [[curves.analysis]]."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from lifecycle.inputs.options import OneOrMore, Source
from lifecycle.models.curves.forms import BUILT_IN, CLASSIC
from lifecycle.models.curves.strays import SHARES
from lifecycle.support.settings import Positive, Rate, Replicates, Settings, Survival, Year, YearSpan

if TYPE_CHECKING:
    CurveName = str
else:
    CurveName = Literal[*BUILT_IN]
Process = Literal["independent", "ar1", "random-walk"]
NOT_EMPTY = Field(min_length=1)


class ValidationSettings(Settings):
    min_broods: int = Field(default=10, ge=3, le=500)
    horizon: int = Field(default=1, ge=1, le=50)


class GoalSettings(Settings):
    survivals: Annotated[tuple[Survival, ...], OneOrMore, Field(max_length=50)] = ()
    max_productivity: float = Field(default=30.0, gt=1)
    max_capacity: Positive | None = None
    draws: Annotated[Replicates, Field(ge=100)] = 100_000


class StraySettings(Settings):
    shares: Annotated[tuple[Rate, ...], OneOrMore, NOT_EMPTY, Field(max_length=1_000)] = SHARES
    effectiveness: float = Field(default=1.0, ge=0)
    replicates: Annotated[Replicates, Field(ge=2)] = 10_000


class InputErrorSettings(Settings):
    relative_success_sd: float = Field(default=0.0, ge=0)
    age_precision: Positive | None = None
    replicates: Annotated[Replicates, Field(ge=2)] = 1_000


class AnalysisSettings(Settings):
    name: str = Field(default="curve", min_length=1)
    title: str = ""

    data: Source | None = None  # without it, the study's broods
    counts: Source | None = None
    relative_success: float | None = Field(default=None, ge=0)
    stock: str | None = None
    years: YearSpan | None = None
    drop_zeros: bool = False
    unit: str = "fish"
    recruits: Literal["adults", "smolts", "fry", "eggs", "juveniles"] | None = None  # by default, as they are headed
    survival: Survival | None = None

    models: Annotated[tuple[CurveName, ...], OneOrMore, NOT_EMPTY] = CLASSIC
    errors: Annotated[tuple[Literal["lognormal", "additive"], ...], OneOrMore, NOT_EMPTY] = ("lognormal",)
    processes: Annotated[tuple[Process, ...], OneOrMore, NOT_EMPTY] = ("independent",)
    covariates: Annotated[tuple[str, ...], OneOrMore] = ()
    lags: dict[str, Annotated[int, Field(ge=-50, le=50)]] = {}
    every_subset: bool = True
    max_covariates: int | None = Field(default=None, ge=0)
    period_starts: Annotated[tuple[Year, ...], OneOrMore] = ()
    period_column: str | None = None
    hatchery_threshold: float | None = Field(default=None, gt=0, lt=1)
    period_effects: Annotated[tuple[Literal["productivity", "capacity"], ...], OneOrMore] | None = None

    criterion: Literal["aicc", "bic"] = "aicc"
    within: Positive | None = None
    basis: Literal["median", "mean"] = "median"
    scenarios: tuple[dict[str, float], ...] = ()
    before_after: Year | None = None
    validation: ValidationSettings | None = None
    goals: GoalSettings | None = None
    strays: StraySettings | None = None
    input_error: InputErrorSettings | None = None

    @property
    def period_sources(self) -> int:
        return sum(map(bool, (self.period_starts, self.period_column, self.hatchery_threshold)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        smolts_unscaled = self.recruits not in (None, "adults") and self.survival is None
        named = {*self.lags, *(name for scenario in self.scenarios for name in scenario)}
        strange = sorted(named - set(self.covariates))
        problems = {
            "give only one of period_starts, period_column and hatchery_threshold": self.period_sources > 1,
            "period_effects needs period_starts, period_column or hatchery_threshold": (
                self.period_effects and not self.period_sources
            ),
            "counts needs data, the table of spawners": self.counts and not self.data,
            "relative_success and input_error need counts": (
                not self.counts and (self.relative_success is not None or self.input_error)
            ),
            "input_error.relative_success_sd needs relative_success": (
                self.input_error and self.input_error.relative_success_sd and self.relative_success is None
            ),
            'survival turns smolts into adults, so it needs recruits = "smolts"': (
                self.survival not in (None, 1) and self.recruits == "adults"
            ),
            "goals take one curve for all the years, so they cannot go with periods; give one period's years in an "
            "analysis of its own": self.goals and self.period_sources,
            "goals from smolts need survivals": smolts_unscaled and self.goals and not self.goals.survivals,
            "strays from smolts need survival": smolts_unscaled and self.strays,
            "max_covariates needs every_subset = true": self.max_covariates is not None and not self.every_subset,
            f"lags and scenarios may name only covariates; add {', '.join(strange)} to covariates": strange,
        }
        if found := [text for text, applies in problems.items() if applies]:
            raise ValueError("; ".join(found))
        return self


class CurvesSettings(Settings):
    analysis: Annotated[tuple[AnalysisSettings, ...], NOT_EMPTY] = (AnalysisSettings(),)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [analysis.name.casefold() for analysis in self.analysis]
        if len(set(names)) < len(names):
            raise ValueError("give each [[curves.analysis]] its own name; its tables are named after it")
        return self
