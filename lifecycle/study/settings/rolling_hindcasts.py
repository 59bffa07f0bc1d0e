"""The keys of [rolling_hindcasts.NAME] in a study file."""

from typing import Annotated, Any

from pydantic import Field, field_serializer

from lifecycle.inputs.options import OneOrMore
from lifecycle.models.bayes.settings import Sampler
from lifecycle.projection.hindcasts.cut_offs import MOST_CUT_OFFS
from lifecycle.projection.hindcasts.rolling import MOST_LEADS
from lifecycle.support.settings import Settings, Year


class RollingSettings(Settings):
    fit: str | None = None  # as [projection] names it; default: this table's name
    cut_offs: Annotated[tuple[Year, ...], OneOrMore, Field(min_length=1, max_length=MOST_CUT_OFFS)] | None = None
    leads: int = Field(default=10, ge=1, le=MOST_LEADS)
    stocks: tuple[str, ...] | None = None
    passage: str | None = None  # for a Delta fit, whose reference years it then limits
    ages: dict[int, float] | None = None
    sampler: Sampler | None = None  # only the keys that are written replace those of the short chains

    @field_serializer("sampler")
    def _as_written(self, sampler: Sampler | None) -> dict[str, Any] | None:
        """With the other keys filled in, a manifest would ask its rerun for the chains of a whole fit."""
        return None if sampler is None else sampler.model_dump(exclude_unset=True)
