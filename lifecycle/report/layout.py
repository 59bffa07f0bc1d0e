"""A report put in order, numbered and drawn once, for every format to print."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from lifecycle.errors import caution, listing
from lifecycle.plots.canvas import to_png
from lifecycle.report.document import Alert, Block, Bullets, Equation, Figure, Part, Report, Section, Table, Text
from lifecycle.report.grid import Panel, panels
from lifecycle.safe_text import safe_names

MOST_ROWS = 100  # printed from a table with no `shown` version
MOST_SHOWN_ROWS = 1000
MOST_COLUMNS = 60


@dataclass(frozen=True)
class PlacedTable:
    name: str
    label: str
    caption: str  # of what is printed
    whole_caption: str  # of `frame`
    stem: str  # of its CSV file
    frame: pd.DataFrame
    panels: list[Panel]
    note: str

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


Item = Text | Alert | Bullets | Equation | PlacedTable | PlacedFigure


@dataclass(frozen=True)
class Heading:
    level: int
    number: str
    text: str

    @property
    def anchor(self) -> str:
        return f"section_{self.number.replace('.', '_')}"


@dataclass(frozen=True)
class Layout:
    title: str
    description: str
    simulated: bool
    findings: list[Heading | Item]  # printed before the contents list
    body: list[Heading | Item]

    def headings(self) -> list[Heading]:
        return [item for item in self.findings + self.body if isinstance(item, Heading)]

    def tables(self) -> list[PlacedTable]:
        return [item for item in self.findings + self.body if isinstance(item, PlacedTable)]

    def figures(self) -> list[PlacedFigure]:
        return [item for item in self.findings + self.body if isinstance(item, PlacedFigure)]


def lay_out(report: Report) -> Layout:
    sections = sorted(_sections(report), key=lambda section: list(Part).index(section.part))
    placed = _place([block for section in sections for block in section.blocks], report.simulated)
    findings: list[Heading | Item] = []
    body: list[Heading | Item] = []
    for number, part in enumerate(dict.fromkeys(section.part for section in sections), start=1):
        items = findings if part is Part.FINDINGS else body
        items.append(Heading(1, str(number), part.value))
        count = 0
        for section in (section for section in sections if section.part is part):
            if section.heading:
                count += 1
                items.append(Heading(2, f"{number}.{count}", section.heading))
            items.extend(next(placed) for _ in section.blocks)
    return Layout(report.title, report.description, report.simulated, findings, body)


def _sections(report: Report) -> Iterator[Section]:
    findings = tuple(dict.fromkeys(report.findings))
    yield Section(Part.FINDINGS, "", findings or (Text("This study states no findings; see its tables."),))
    if report.limits:
        yield Section(Part.LIMITS, "", (Bullets(tuple(dict.fromkeys(report.limits))),))
    yield from report.sections
    excluded: Block = Text("No rows were left out of any analysis.")
    if report.exclusions:
        frame = pd.DataFrame(report.exclusions).drop_duplicates(ignore_index=True)
        excluded = Table("exclusions", frame, "Every row left out of an analysis, and why.", _by_reason(frame))
    yield Section(Part.DATA, "Exclusions", (excluded,))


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


def _place(blocks: list[Block], simulated: bool) -> Iterator[Item]:
    tables = enumerate(safe_names(block.name for block in blocks if isinstance(block, Table)), start=1)
    figures = enumerate(safe_names(block.name for block in blocks if isinstance(block, Figure)), start=1)
    for block in blocks:
        if isinstance(block, Table):
            table = _place_table(block, *next(tables))
            yield replace(table, frame=_labelled(table.frame)) if simulated else table
        elif isinstance(block, Figure):
            yield _place_figure(block, *next(figures), simulated)
        else:
            yield block


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    taken = "simulated" in frame and not pd.api.types.is_bool_dtype(frame["simulated"])
    return frame.assign(**{"simulated_data" if taken else "simulated": True})


def _place_table(table: Table, number: int, stem: str) -> PlacedTable:
    whole = table.frame if table.shown is None else table.shown
    part = whole.iloc[: MOST_ROWS if table.shown is None else MOST_SHOWN_ROWS, :MOST_COLUMNS]
    pieces = panels(part) if table.printed and not part.empty else []
    caption = table.caption + (" This table has no rows." if table.frame.empty else "")
    cut = ""
    for what, kept, total in zip(("rows", "columns"), part.shape, whole.shape, strict=True):
        if pieces and kept < total:
            cut += f" Only the first {kept:,} of {total:,} {what} are printed."
    rows = len(table.frame)
    note = "" if table.printed else "Not printed here. "
    note += f"In full ({rows:,} {'row' if rows == 1 else 'rows'}): tables/{stem}.csv and tables.xlsx."
    return PlacedTable(table.name, f"Table {number}", caption + cut, caption, stem, table.frame, pieces, note)


def _place_figure(figure: Figure, number: int, stem: str, simulated: bool) -> PlacedFigure:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        png = to_png(figure.figure, simulated=simulated)
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    caption = figure.caption
    if any("missing from" in message for message in messages):
        caption += " A box in a label stands for a character that the figure's font lacks."
    if any("collapsed to zero" in message for message in messages):
        caution(f"The labels of Figure {number} are too long to fit. Shorten the names.")
    return PlacedFigure(f"Figure {number}", caption, stem, png)
