"""The base of every group of settings: frozen, finite, of limited size and strict about its keys."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from lifecycle.errors import InputError
from lifecycle.support import limits


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _limited(cls, value: Any, info: ValidationInfo) -> Any:
        """Every list and table has a limit: its field's own `max_length`, or else one for its kind of item."""
        if isinstance(value, list | tuple | dict):
            rules = cls.model_fields[str(info.field_name)].metadata
            if not any(getattr(rule, "max_length", None) for rule in rules):
                _check_size(value, nested=False)
        return value


def _check_size(value: list[Any] | tuple[Any, ...] | dict[Any, Any], *, nested: bool) -> None:
    items, tables = (value.values(), BaseModel) if isinstance(value, dict) else (value, (BaseModel, dict))
    if any(isinstance(item, tables) for item in items):
        most = limits.MAX_TABLES
    elif nested or isinstance(value, dict) or all(isinstance(item, str) for item in items):
        most = limits.MAX_NAMES  # values by stock or by year, the choices of a filter, names
    else:
        most = limits.MAX_NUMBERS
    if len(items) > most:
        raise ValueError(f"there are {len(items):,} items, and the limit is {most:,}. Give fewer")
    for item in items:
        if isinstance(item, list | tuple | dict):
            _check_size(item, nested=True)


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    try:
        return limits.check_span(span)
    except InputError:  # the setting's name is added later, and a study file writes a span in brackets
        raise ValueError("write the first year before the last, as in [1975, 1990]") from None


Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Survival = Annotated[float, Field(gt=0, le=1)]
Rate = Annotated[float, Field(ge=0, lt=1)]
Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
YearSpan = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Replicates = Annotated[int, Field(ge=1, le=limits.MAX_REPLICATES)]
