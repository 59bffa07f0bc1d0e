"""The description of one kind of table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

Kind = Literal["label", "year", "number", "count", "positive", "share", "rate", "survival", "survival estimate"]
PROPORTIONS = ("share", "rate", "survival", "survival estimate")


@dataclass(frozen=True)
class TableSpec:
    """The columns of one kind of table. Key columns identify a row and may not be blank."""

    name: str
    required: dict[str, Kind]
    optional: dict[str, Kind] = field(default_factory=dict)
    key: tuple[str, ...] = ()
    patterns: dict[str, Kind] = field(default_factory=dict)
    closed: bool = False  # nothing reads any other column
    finish: Callable[[pd.DataFrame], pd.DataFrame] | None = None  # checks across columns, once each is valid

    def kind(self, column: str) -> Kind | None:
        matched = (kind for pattern, kind in self.patterns.items() if re.fullmatch(pattern, str(column)))
        return self.required.get(column) or self.optional.get(column) or next(matched, None)

    @property
    def listed(self) -> list[str]:
        return [*self.required, *self.optional]

    @property
    def has_ages(self) -> bool:
        return self.kind("age_4") in ("count", "share")


def source_of(frame: pd.DataFrame, default: str) -> str:
    """The file that a table was read from, for messages."""
    return str(frame.attrs.get("source", default))
