"""The base of every group of settings: frozen, finite and strict about its keys."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from lifecycle import limits


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("write the first year before the last, as in [1975, 1990]")
    return span


Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
YearSpan = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Replicates = Annotated[int, Field(ge=1, le=limits.MAX_REPLICATES)]
