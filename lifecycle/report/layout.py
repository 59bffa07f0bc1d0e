"""A report put in order, numbered and drawn once, for every format to print."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from string import ascii_uppercase

import pandas as pd

from lifecycle.errors import caution, listing
from lifecycle.findings.evidence import Trust
from lifecycle.report import by_question
from lifecycle.report.document import (
    Alert,
    Block,
    Bullets,
    Definitions,
    Equation,
    Figure,
    Part,
    Report,
    Section,
    Table,
    Text,
)
from lifecycle.report.grid import Panel, panels
from lifecycle.report.opening import Opening, open_with
from lifecycle.report.pictures import drawn
from lifecycle.report.short_series import with_short_series_marked, without_short_series
from lifecycle.report.weighing import Weighing
from lifecycle.support.safe_text import safe_names

MOST_ROWS = 100  # printed from a table with no `shown` version
MOST_SHOWN_ROWS = 1000
MOST_COLUMNS = 60


@dataclass(frozen=True)
class PlacedTable:
    name: str
    label: str  # blank if it is not printed
    caption: str  # of what is printed
    whole_caption: str  # of `frame`
    stem: str  # of its CSV file
    frame: pd.DataFrame
    panels: list[Panel]
    note: str
    withheld: str  # says how many tests rest on too few years to print

    @property
    def short(self) -> bool:
        """Whether it is worth keeping on one page."""
        rows = [row for panel in self.panels for row in panel.rows()]
        return len(rows) + 2 * len(self.panels) <= 18 and sum(len("".join(row)) for row in rows) < 2000


@dataclass(frozen=True)
class PlacedFigure:
    label: str
    caption: str
    stem: str
    png: bytes


@dataclass(frozen=True)
class Heading:
    level: int
    number: str
    text: str

    @property
    def label(self) -> str:
        return f"{self.number} {self.text}".strip()

    @property
    def anchor(self) -> str:
        return f"section_{self.number.replace('.', '_') or 'appendices'}"


APPENDICES = Heading(1, "", "Appendices")


@dataclass(frozen=True)
class Pointer:
    """From the main text to sections of an appendix."""

    targets: tuple[Heading, ...]


Item = Text | Alert | Bullets | Definitions | Equation | PlacedTable | PlacedFigure | Pointer | Weighing


@dataclass(frozen=True)
class PlacedSection:
    heading: Heading | None  # None directly under the chapter's heading
    items: list[Item]


@dataclass(frozen=True)
class Chapter:
    """A part of the main text, or its appendix."""

    heading: Heading
    sections: list[PlacedSection]

    def headings(self) -> list[Heading]:
        return [self.heading, *(section.heading for section in self.sections if section.heading)]

    def items(self) -> list[Item]:
        return [item for section in self.sections for item in section.items]


@dataclass(frozen=True)
class Layout:
    title: str
    description: str
    simulated: bool
    opening: Opening
    main: list[Chapter]  # the first is printed before the contents list
    appendices: list[Chapter]
    tables: list[PlacedTable]  # printed or not

    def contents(self) -> list[list[Heading]]:
        """In lines, without the sections of the findings, which come before it, or those of the appendices."""
        appendices = [APPENDICES, *(chapter.heading for chapter in self.appendices)]
        main = [[self.main[0].heading], *(chapter.headings() for chapter in self.main[1:])]
        return [*main, appendices] if self.appendices else main

    def pictures(self) -> dict[str, bytes]:
        """By the stems of their files."""
        items = (item for chapter in self.main + self.appendices for item in chapter.items())
        figures = {item.stem: item.png for item in items if isinstance(item, PlacedFigure)}
        return {answer.stem: answer.png for answer in self.opening.answers if answer.png} | figures


def lay_out(report: Report) -> Layout:
    sections = sorted(_sections(report), key=lambda section: list(Part).index(section.part))
    placer = _Placer([block for section in sections for block in section.blocks], report.simulated)
    main = _gathered([section for section in sections if not _in_appendix(section, report)], placer)
    appendices = _gathered([section for section in sections if _in_appendix(section, report)], placer)
    if unprinted := [table for table in placer.tables() if not table.panels]:
        files = Bullets(tuple(f"tables/{table.stem}.csv: {table.caption}" for table in unprinted))
        appendices.setdefault(Part.PROVENANCE, {})["Tables that are only in the files"] = [files]
    lettered = {part: _chapter(ascii_uppercase[i], part, appendices[part]) for i, part in enumerate(appendices)}
    for part in lettered.keys() & main.keys():
        _point(main[part], lettered[part].headings()[1:])
    numbered = [_chapter(str(number), part, main[part]) for number, part in enumerate(main, start=1)]
    opening = open_with(report, _reading_on(report, numbered))
    about = report.title, report.description, report.simulated
    return Layout(*about, opening, numbered, list(lettered.values()), placer.tables())


def _point(sections: dict[str, list[Item]], appendix: list[Heading]) -> None:
    """Each section of an appendix gets a link: from its namesake, or else from the end of the part."""
    last = list(sections)[-1]
    for name, items in sections.items():
        targets = [replace(heading, text="") for heading in appendix if heading.text == name]
        if name == last:
            targets += [heading for heading in appendix if heading.text not in sections]
        if targets:
            items.append(Pointer(tuple(targets)))


def _reading_on(report: Report, chapters: list[Chapter]) -> str:
    numbers = {chapter.heading.text: chapter.heading.number for chapter in chapters}
    note = "Section 1 defines the terms, and has all the evidence for and against each answer"
    if further := len(report.answers) - len(report.opening_answers()):
        note += f", and {further} further {'question' if further == 1 else 'questions'}"
    warned = any(isinstance(finding, Alert) for finding in report.findings)
    note += ", with warnings to read before quoting this page." if warned else "."
    if limits := numbers.get(Part.LIMITS.value):
        note += f" Section {limits} has the limits."
    if any(answer.trust is Trust.MODERATE for answer in report.opening_answers()):
        note += " Without an experiment, no answer is rated above moderate."
    return note


def _in_appendix(section: Section, report: Report) -> bool:
    return section.appendix or (section.supporting and report.is_long) or section.part is Part.PROVENANCE


def _gathered(sections: list[Section], placer: "_Placer") -> dict[Part, dict[str, list[Item]]]:
    """What is printed under each part and heading. One with nothing to print is left out."""
    joined: dict[tuple[Part, str], list[Block]] = {}
    for section in sections:
        joined.setdefault((section.part, section.heading), []).extend(section.blocks)
    parts: dict[Part, dict[str, list[Item]]] = {}
    for (part, heading), blocks in joined.items():
        if items := [item for block in blocks if (item := placer.place(block))]:
            parts.setdefault(part, {})[heading] = items
    return parts


def _chapter(number: str, part: Part, items: dict[str, list[Item]]) -> Chapter:
    sections = [PlacedSection(None, items[""])] if "" in items else []
    for count, heading in enumerate(filter(None, items), start=1):
        sections.append(PlacedSection(Heading(2, f"{number}.{count}", heading), items[heading]))
    return Chapter(Heading(1, number, part.value), sections)


def _sections(report: Report) -> Iterator[Section]:
    yield from by_question.findings(report)
    yield from by_question.limits(report)
    yield from report.sections
    if not report.exclusions:
        yield Section(Part.DATA, "Exclusions", (Text("No rows were left out of any analysis."),))
        return
    frame = pd.DataFrame(report.exclusions).drop_duplicates(ignore_index=True)
    said = "Some rows were left out of an analysis. The appendix lists every one, with its reason."
    yield Section(Part.DATA, "Exclusions", (Text(said),))
    table = Table("exclusions", frame, "Every row left out of an analysis, and why.", _by_reason(frame))
    yield Section(Part.DATA, "Exclusions", (table,), appendix=True)


def _by_reason(exclusions: pd.DataFrame) -> pd.DataFrame:
    """The same facts on fewer pages, merging the stocks and analyses that lost the same years."""
    analyses: dict[tuple[str, str, int], list[str]] = {}
    for (analysis, reason), rows in exclusions.groupby(["analysis", "reason"], sort=False):
        stocks = rows.groupby("years", sort=False)["stock"]
        places = "; ".join(f"{listing(names, most=len(names))}: {years}" for years, names in stocks)
        analyses.setdefault((reason, places, int(rows["rows"].sum())), []).append(analysis)
    return pd.DataFrame(
        [("; ".join(names), *facts) for facts, names in analyses.items()],
        columns=["analysis", "reason", "stocks and years", "rows"],
    )


class _Placer:
    """Numbers tables and figures as they are printed. File names do not depend on where that is."""

    def __init__(self, blocks: list[Block], simulated: bool) -> None:
        self.simulated = simulated
        self.stems: dict[int, str] = {}
        for kind in (Table, Figure):
            alike = [block for block in blocks if isinstance(block, kind)]
            self.stems |= zip(map(id, alike), safe_names(block.name for block in alike), strict=True)
        self.placed: dict[int, PlacedTable] = {}
        self.figure_count = self.table_count = 0

    def place(self, block: Block) -> Item | None:
        """None for a block with nothing to print."""
        match block:
            case Table():
                table = _place_table(block, self.table_count + 1, self.stems[id(block)])
                self.placed[id(block)] = replace(table, frame=_labelled(table.frame)) if self.simulated else table
                self.table_count += bool(table.panels)
                if table.panels:
                    return table
                return Text(f"{table.withheld} See tables/{table.stem}.csv.") if table.withheld else None
            case Figure():
                self.figure_count += 1
                return _place_figure(block, self.figure_count, self.stems[id(block)], self.simulated)
            case Bullets(()) | Definitions(()) | Text(""):
                return None
        return block

    def tables(self) -> list[PlacedTable]:
        return [self.placed[key] for key in self.stems if key in self.placed]


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    taken = "simulated" in frame and not pd.api.types.is_bool_dtype(frame["simulated"])
    return frame.assign(**{"simulated_data" if taken else "simulated": True})


def _place_table(table: Table, number: int, stem: str) -> PlacedTable:
    whole, withheld = table.frame if table.shown is None else table.shown, ""
    if table.printed:
        whole, withheld = without_short_series(whole)
    part = whole.iloc[: MOST_ROWS if table.shown is None else MOST_SHOWN_ROWS, :MOST_COLUMNS]
    pieces = panels(part) if table.printed and not part.empty else []
    caption = table.caption + (" This table has no rows." if table.frame.empty else "")
    cut = ""
    for what, kept, total in zip(("rows", "columns"), part.shape, whole.shape, strict=True):
        if pieces and kept < total:
            cut += f" Only the first {kept:,} of {total:,} {what} are printed."
    rows = len(table.frame)
    note = f"{withheld} In full ({rows:,} {'row' if rows == 1 else 'rows'}): tables/{stem}.csv and tables.xlsx.".strip()
    label = f"Table {number}" if pieces else ""
    frame = with_short_series_marked(table.frame)
    return PlacedTable(table.name, label, caption + cut, caption, stem, frame, pieces, note, withheld)


def _place_figure(figure: Figure, number: int, stem: str, simulated: bool) -> PlacedFigure:
    picture = drawn(figure, simulated)
    if picture.too_crowded:
        caution(f"The labels of Figure {number} are too long to fit. Shorten the names.")
    return PlacedFigure(f"Figure {number}", picture.captioned(figure.caption), stem, picture.png)
