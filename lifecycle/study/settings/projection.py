"""The keys of [projection] in a study file."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from lifecycle.errors import unknown
from lifecycle.inputs.options import Source
from lifecycle.projection import (
    Action,
    CovariatePath,
    Delayed,
    Design,
    Hatchery,
    Hydro,
    Persistent,
    RegimeShift,
    Weights,
)
from lifecycle.projection.decision.stress import FEWEST_REPLICATES, REPLICATES
from lifecycle.projection.decision.sweep import MOST_VALUES
from lifecycle.projection.scenarios.actions import one_of
from lifecycle.projection.scenarios.hypotheses import KINDS
from lifecycle.study.settings.caveats import Caveats
from lifecycle.support.limits import MAX_REPLICATES, MAX_SCENARIOS, check_product
from lifecycle.support.settings import Positive, Settings, Survival, Year, YearSpan

_Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v), Field(min_length=1)]
_Ages = Annotated[
    dict[int, float] | dict[str, dict[int, float]] | tuple[int, int],
    one_of("shares by age as in {4 = 0.6, 5 = 0.4}, such shares for each stock, or a range as in [3, 6]"),
]
_Hypothesis = Annotated[Persistent | Hydro | RegimeShift | Hatchery | Delayed, Field(discriminator="kind")]


class ActionSettings(Action):
    """[projection.actions.NAME]"""

    passage_files: dict[str, Source] = {}  # passage model -> its run of this action


def _a_range(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) == 1:
        raise ValueError("give at least two different values")
    return values


class SurvivalSettings(Settings):
    """[projection.decision.survival]: in-river survivals to try under one action."""

    action: str
    values: Annotated[tuple[Survival, ...], Field(min_length=1, max_length=MOST_VALUES), AfterValidator(_a_range)]


class ConditionSettings(Settings):
    """[projection.decision.condition]: amounts to try as the `plus` that actions give one condition."""

    name: str
    plus: Annotated[tuple[float, ...], Field(min_length=1, max_length=MOST_VALUES), AfterValidator(_a_range)]


class FutureSettings(CovariatePath):
    """[projection.futures.NAME]"""

    series: str | None = None  # in place of `path`

    @model_validator(mode="after")
    def _one_path(self) -> Self:
        if self.series is not None and (self.path or self.covariate is None):
            raise ValueError("beside series, name the covariate and leave path out")
        return self


class DecisionSettings(Settings):
    """[projection.decision]"""

    metric: str | None = None
    stock: str | None = None
    d_values: Annotated[tuple[Positive, ...], Field(max_length=MOST_VALUES), AfterValidator(_a_range)] = ()
    survival: SurvivalSettings | None = None
    condition: ConditionSettings | None = None
    acceptable_risk: Annotated[float, Field(gt=0, lt=1)] | None = None  # for the gain in survival that it needs


class StressSettings(Settings):
    """[projection.stress]"""

    run: bool = True
    replicates: int = Field(default=REPLICATES, ge=FEWEST_REPLICATES, le=MAX_REPLICATES)
    reference_periods: tuple[YearSpan, ...] | None = Field(default=None, max_length=MOST_VALUES)


class HindcastSettings(Settings):
    """[projection.hindcasts.NAME]"""

    fit: str
    last_year: Year
    passage: str | None = None  # for a Delta fit
    stocks: tuple[str, ...] | None = None  # default: every upriver stock
    reference_years: YearSpan | None = None


class ProjectionSettings(Design):
    models: dict[str, _Names] = Field(min_length=1)  # life-cycle model -> its fit, or an Alpha fit a passage model
    passage: _Names | None = None  # default: every passage model
    ages: _Ages | None = None  # default: each stock's mean in the returns
    releases: str | None = None  # a series; default: the passage table's column
    illustrative: tuple[str, ...] = ()  # what is assumed rather than estimated
    caveats: Caveats = ()  # for the report's limits
    sar_notes: tuple[str, ...] = ()  # to stand beside the projected SARs, such as a published figure
    save_draws: bool = False
    actions: dict[str, ActionSettings] = Field(min_length=1)
    hypotheses: dict[str, _Hypothesis] = Field(default={"persistent": Persistent()}, min_length=1)
    futures: dict[str, FutureSettings] = {}
    recovery_levels: Source | None = None  # a table of `stock` and `recovery`, beside any in `standards`
    weights: Weights = Weights()
    decision: DecisionSettings = DecisionSettings()
    stress: StressSettings = StressSettings()
    hindcasts: dict[str, HindcastSettings] = {}

    @field_validator("hypotheses", mode="before")
    @classmethod
    def _kind_from_name(cls, tables: Any) -> Any:
        """[projection.hypotheses.hydro] needs no `kind`."""
        if not isinstance(tables, dict):
            return tables
        named = {}
        for name, table in tables.items():
            if isinstance(table, dict):
                table = {"kind": str(name).casefold().replace(" ", "_"), **table}
                if table["kind"] not in list(KINDS):
                    example = 'as in {kind = "hydro"}'
                    raise ValueError(f"set `kind` for '{name}', {example}. {unknown('kind', table['kind'], KINDS)}")
            named[name] = table
        return named

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.sar_notes and self.operations is None:
            raise ValueError("sar_notes stand beside the projected SARs, which need `operations`")
        factors = ("actions", "hypotheses", "models", "passage", "futures")
        counts = {name: len(getattr(self, name) or ()) for name in factors}
        counts["values of D"] = len(self.decision.d_values)
        check_product({name: count for name, count in counts.items() if count > 1}, MAX_SCENARIOS)
        return self

    @property
    def fit_names(self) -> list[str]:
        return list(dict.fromkeys(fit for fits in self.models.values() for fit in fits))

    def of_one_stock(self, least_squares: Collection[str]) -> bool:
        """Whether it projects the IPM or a curve. The study's Delta and Alpha fits may have any names."""
        return any(name == "ipm" or name.startswith("curves.") for name in self.fit_names if name not in least_squares)

    def design(self) -> Design:
        return Design(**{name: getattr(self, name) for name in Design.model_fields})
