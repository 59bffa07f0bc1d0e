"""The report as plain data: the one source of the HTML page, the Word file and the workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lifecycle.errors import year_spans
from lifecycle.report.weighing import Weighing

if TYPE_CHECKING:
    import matplotlib.figure

    from lifecycle.findings.advice import Advice, TrackRecord
    from lifecycle.findings.evidence import Origin, Trust
    from lifecycle.findings.unexplained import GapLine
    from lifecycle.support.workers import Job


class Part(Enum):
    """The parts of a report, in reading order."""

    FINDINGS = "Findings"
    DATA = "Data and exclusions"
    METHODS = "Methods"
    RESULTS = "Results"
    ROBUSTNESS = "Robustness"
    PROJECTIONS = "Projections"
    LIMITS = "Limits"
    PROVENANCE = "Provenance"


@dataclass(frozen=True)
class Text:
    """A paragraph of plain text; never markup."""

    text: str


@dataclass(frozen=True)
class Alert:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]


@dataclass(frozen=True)
class Equation:
    """Plain Unicode text, one equation a line."""

    text: str


@dataclass(frozen=True)
class Table:
    """`frame` goes whole to tables/NAME.csv and the workbook; the page prints `shown` if there is one.

    The index is not written. Names are unique in a report. With `printed=False`, or no rows to print, it
    is only listed among the files.
    """

    name: str
    frame: pd.DataFrame
    caption: str
    shown: pd.DataFrame | None = None
    printed: bool = True


@dataclass(frozen=True)
class Figure:
    """`figure` is best given as a call that builds it, `partial(plot, table)`, which a worker can then make."""

    name: str
    figure: matplotlib.figure.Figure | Callable[[], matplotlib.figure.Figure]
    caption: str
    # Begun so far, with and without the banner of simulated data.
    drawings: dict[bool, Job[Any]] = field(default_factory=dict, init=False, compare=False, repr=False)

    def built(self) -> matplotlib.figure.Figure:
        return self.figure() if callable(self.figure) else self.figure


Block = Text | Alert | Bullets | Equation | Table | Figure | Weighing


@dataclass(frozen=True)
class Section:
    part: Part
    heading: str
    blocks: tuple[Block, ...]
    appendix: bool = False


class Topic(IntEnum):
    """The questions that a study can ask, in the order in which they open its report."""

    UNEXPLAINED = auto()
    HYDROSYSTEM = auto()
    RELEASES = auto()
    ACTIONS = auto()
    POPULATIONS = auto()
    CURVES = auto()
    YIELD = auto()
    EFFECTS = auto()
    FORECAST = auto()
    TRANSPORT = auto()


@dataclass(frozen=True)
class Answer:
    """For the opening page, which holds only the first few. Whatever it says, the findings say too."""

    topic: Topic
    question: str
    text: str
    trust: Trust
    reasons: tuple[str, ...]  # for that trust
    figure: Figure | None = None


@dataclass
class Report:
    title: str
    description: str = ""
    simulated: bool = False
    answers: list[Answer] = field(default_factory=list)
    gaps: list[GapLine] = field(default_factory=list)  # several analyses bear on unexplained mortality
    advice: Advice | None = None  # worded last, as the hindcasts bear on it
    trials: list[TrackRecord] = field(default_factory=list)  # of the projected models
    origins: dict[str, Origin] = field(default_factory=dict)  # of each model, by its name in the tables
    findings: list[Text | Alert] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    exclusions: list[dict[str, object]] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    # Further files of the output folder: relative path -> a function that writes the file.
    attachments: dict[str, Callable[[Path], object]] = field(default_factory=dict)

    def add(self, part: Part, heading: str, *blocks: Block) -> None:
        """Add to the main text. Blocks under one heading are joined, and a heading over nothing is not printed."""
        self.sections.append(Section(part, heading, blocks))

    def add_appendix(self, part: Part, heading: str, *blocks: Block) -> None:
        """Add to the part's appendix. A section of the main text with the same heading links to it."""
        self.sections.append(Section(part, heading, blocks, appendix=True))

    def opening_answers(self) -> list[Answer]:
        """The first three. A fourth is kept if it is on the actions, or is of a kind with the third, as curves are."""
        first = sorted(self.answers, key=lambda answer: answer.topic)[:4]
        if len(first) == 4 and first[3].topic not in (Topic.ACTIONS, first[2].topic):
            return first[:3]
        return first

    def exclude(self, analysis: str, stock: str, years: Iterable[int], reason: str) -> None:
        """Record rows that an analysis left out; all of them are listed in one table."""
        if left_out := list(years):
            every_span = year_spans(left_out, most=len(left_out))
            row = {"analysis": analysis, "stock": stock, "years": every_span, "rows": len(left_out), "reason": reason}
            self.exclusions.append(row)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {b.name: b.frame for s in self.sections for b in s.blocks if isinstance(b, Table)}
