"""What the answers of the opening page share: where a line of evidence comes from, and how far to trust an answer."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum, auto
from typing import NamedTuple, Self, TypeVar

import numpy as np

from lifecycle.findings.tags import Side, side_of

MOST_LINES = 6  # in one figure of the opening page
Line = TypeVar("Line")


class EvidenceSource(IntEnum):
    """The most direct evidence first."""

    CONTRAST = auto()  # of upriver with downriver tagged fish
    TAGS = auto()
    BASIN = auto()
    DELTA = auto()
    ALPHA = auto()
    PUBLISHED = auto()


class Origin(NamedTuple):
    source: EvidenceSource
    details: tuple[str, ...] = ()  # what tells it from the study's other lines of that source

    def further(self, detail: str) -> "Origin":
        return Origin(self.source, (*self.details, detail))


class Trust(StrEnum):
    """No study here is an experiment, so none is rated higher."""

    NONE = auto()
    LOW = auto()
    MODERATE = auto()


def trust_in(*, clear: bool, doubted: object) -> Trust:
    """For an answer from one analysis: whether its interval settles the question, and whether anything is amiss."""
    return Trust.MODERATE if clear and not doubted else Trust.LOW


def is_bounded(lower: float, upper: float) -> bool:
    """Whether the interval of a number of fish sets both limits."""
    return 0 < lower <= upper < np.inf


@dataclass(frozen=True)
class Change:
    """A difference in survival, in percent, with its 95% interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def of_log_mortality(cls, estimate: float, lower: float, upper: float) -> Self:
        with np.errstate(over="ignore"):
            return cls(*map(float, 100 * np.expm1([-estimate, -upper, -lower])))

    @classmethod
    def of_share_lost(cls, estimate: float, lower: float, upper: float) -> Self:
        return cls(-100 * estimate, -100 * upper, -100 * lower)

    @classmethod
    def of_ratio(cls, estimate: float, lower: float, upper: float) -> Self:
        return cls(100 * (estimate - 1), 100 * (lower - 1), 100 * (upper - 1))

    @property
    def side(self) -> Side:
        return side_of(self.lower, self.upper, 0)


def representative(
    lines: Sequence[Line], kind: Callable[[Line], Hashable], first: Iterable[Line] = (), most: int = MOST_LINES
) -> list[Line]:
    """As many as one figure holds, in their own order: `first`, then one of each kind before a second of any."""
    leading = list(first)
    chosen = [i for i, line in enumerate(lines) if line in leading]
    of_kind = Counter(kind(lines[i]) for i in chosen)
    earlier = {}  # for each other line, how many of its kind come before it
    for i, line in enumerate(lines):
        if i not in chosen:
            earlier[i] = of_kind[kind(line)]
            of_kind[kind(line)] += 1
    chosen += sorted(earlier, key=lambda i: earlier[i])
    return [lines[i] for i in sorted(chosen[:most])]
