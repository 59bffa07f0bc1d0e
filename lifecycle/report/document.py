"""The report as plain data: the one source of the HTML page, the Word file and the workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from lifecycle.errors import Overturning, year_spans
from lifecycle.findings.evidence import Trust
from lifecycle.report.weighing import Weighing

if TYPE_CHECKING:
    import matplotlib.figure

    from lifecycle.findings.advice import Advice, TrackRecord
    from lifecycle.findings.evidence import Origin
    from lifecycle.findings.hydrosystem import GapFinding
    from lifecycle.findings.life_stages import LifeStages
    from lifecycle.findings.unexplained import GapLine
    from lifecycle.support.workers import Job

MOST_REASONS = 3  # for the trust in an answer, on the opening page
_MANY_QUESTIONS = 4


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
    lead: str = ""  # in bold, before it


@dataclass(frozen=True)
class Alert:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]
    lead: str = ""  # in bold, above them


@dataclass(frozen=True)
class Definitions:
    items: tuple[tuple[str, str], ...]  # each term, and its meaning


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


Block = Text | Alert | Bullets | Definitions | Equation | Table | Figure | Weighing


@dataclass(frozen=True)
class Section:
    part: Part
    heading: str
    blocks: tuple[Block, ...]
    appendix: bool = False
    supporting: bool = False  # no answer needs it, so a long report has it in the appendix

    def texts(self) -> Iterator[str]:
        """Its paragraphs and bullets."""
        for block in self.blocks:
            if isinstance(block, Bullets):
                yield from block.items
            elif isinstance(block, Text | Alert):
                yield block.text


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
    """The findings give each in full. The opening page holds the first few, each with its weightiest reasons."""

    topic: Topic
    question: str
    text: str
    trust: Trust
    doubts: tuple[str, ...]  # what speaks against it, the weightiest first
    figure: Figure | None = None
    support: tuple[str, ...] = ()  # what speaks for it, likewise
    settle: str = ""  # what would
    details: Mapping[str, str] = field(default_factory=dict)  # what the findings add to a point for or against

    @property
    def reasons(self) -> tuple[str, ...]:
        """For its trust. Where that is moderate, the first is what earns it."""
        earned = self.support[:1] if self.trust is Trust.MODERATE else ()
        return (*earned, *self.doubts)[:MOST_REASONS]


class Bearing(NamedTuple):
    """Of a limit: the answers that it could change, the most exposed first, and whether it could reverse them."""

    topics: tuple[Topic, ...]
    overturns: bool


@dataclass
class Report:
    title: str
    description: str = ""
    simulated: bool = False
    answers: list[Answer] = field(default_factory=list)
    gaps: list[GapLine] = field(default_factory=list)  # several analyses bear on unexplained mortality
    stages: LifeStages | None = None  # these two are drawn together
    gap_split: GapFinding | None = None
    advice: Advice | None = None  # worded last, as the hindcasts bear on it
    trials: list[TrackRecord] = field(default_factory=list)  # of the projected models
    origins: dict[str, Origin] = field(default_factory=dict)  # of each model, by its name in the tables
    findings: list[Text | Alert] = field(default_factory=list)  # of single analyses
    about: dict[Text | Alert, Topic | str] = field(default_factory=dict)  # a finding's topic, or its very question
    terms: dict[str, str] = field(default_factory=dict)  # the study's own names, with their meanings
    sections: list[Section] = field(default_factory=list)
    exclusions: list[dict[str, object]] = field(default_factory=list)
    limits: dict[str, Bearing] = field(default_factory=dict)
    # Further files of the output folder: relative path -> a function that writes the file.
    attachments: dict[str, Callable[[Path], object]] = field(default_factory=dict)

    def add(self, part: Part, heading: str, *blocks: Block) -> None:
        """Add to the main text. Blocks under one heading are joined, and a heading over nothing is not printed."""
        self.sections.append(Section(part, heading, blocks))

    def add_appendix(self, part: Part, heading: str, *blocks: Block) -> None:
        """Add to the part's appendix. A section of the main text with the same heading links to it."""
        self.sections.append(Section(part, heading, blocks, appendix=True))

    def add_support(self, part: Part, heading: str, *blocks: Block) -> None:
        """Add what no answer needs: to the main text of a short report, and to the appendix of a long one."""
        self.sections.append(Section(part, heading, blocks, supporting=True))

    def keep_in_main(self, heading: str) -> None:
        """For an analysis that an answer turns out to quote."""
        self.sections = [replace(one, supporting=False) if one.heading == heading else one for one in self.sections]

    def find(self, about: Topic | str, *findings: Text | Alert) -> None:
        """State what one analysis found. It is `about` a topic or, where a topic has several, one question."""
        self.findings += findings
        self.about |= dict.fromkeys(findings, about)

    def limit(self, texts: Iterable[str], *topics: Topic, of: str = "") -> None:
        """Record limits of the answers on these topics, or with none, of all. `of` names the analysis."""
        for text in texts:
            self.limits[f"{of}: {text}" if of else str(text)] = Bearing(topics, isinstance(text, Overturning))

    @property
    def is_long(self) -> bool:
        return len({answer.topic for answer in self.answers}) >= _MANY_QUESTIONS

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
