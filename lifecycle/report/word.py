"""The report as a Word document."""

import io
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor
from PIL import Image

from lifecycle.plots.canvas import WIDTH
from lifecycle.report.document import Alert, Bullets, Definitions, Equation, Text
from lifecycle.report.grid import Panel
from lifecycle.report.layout import APPENDICES, Chapter, Heading, Item, Layout, PlacedFigure, PlacedTable, Pointer
from lifecycle.support.safe_text import SIMULATED, printable

_W = nsdecls("w")
_TALLEST = 8.0  # inches of picture, leaving room for its caption
_TWIPS = int(WIDTH * 1440)

# style: (font, points, bold, colour, points before, points after)
_STYLES = {
    "Normal": ("Arial", 9.5, False, "1A1A1A", 0, 5),
    "Title": ("Arial", 14.5, True, "17405C", 0, 4),
    "Question": ("Arial", 11, True, "17405C", 7, 2),
    "Answer": ("Arial", 9.5, True, "1A1A1A", 0, 2),
    "Trust": ("Arial", 8.5, False, "1A1A1A", 2, 0),
    "Term": ("Arial", 8.5, False, "1A1A1A", 0, 1),
    "Lead": ("Arial", 9.5, True, "1A1A1A", 0, 1),
    "Small": ("Arial", 8.5, False, "444444", 0, 0),
    "Answer Note": ("Arial", 7.5, False, "555555", 0, 0),
    "Heading 1": ("Arial", 13.5, True, "17405C", 14, 4),
    "Heading 2": ("Arial", 11, True, "17405C", 10, 3),
    "Caption": ("Arial", 8.5, False, "1A1A1A", 6, 4),
    "Alert": ("Arial", 9.5, False, "1A1A1A", 4, 8),
    "Equation": ("Consolas", 9, False, "1A1A1A", 2, 8),
    "Table Text": ("Arial", 8, False, "1A1A1A", 1, 1),
    "Table Note": ("Arial", 8, False, "555555", 3, 6),
    "Pointer": ("Arial", 8, False, "005A8F", 0, 6),
    "Contents Title": ("Arial", 13.5, True, "17405C", 14, 4),
    "Contents": ("Arial", 8.5, False, "17405C", 2, 0),
    "Header": ("Arial", 8, True, "7A3E00", 0, 0),
    "Footer": ("Arial", 8, False, "555555", 0, 0),
}


def write_word(layout: Layout, path: Path) -> None:
    writer = _Writer(layout)
    writer.opening(layout)
    writer.chapter(layout.main[0])
    writer.contents(layout.contents())
    for chapter in layout.main[1:]:
        writer.chapter(chapter)
    if layout.appendices:
        writer.starts_page = True
        writer.heading(APPENDICES, "Title")
    for chapter in layout.appendices:
        writer.chapter(chapter)
    writer.document.save(str(path))


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self.document: Any = docx.Document()
        self.bookmarks = 0
        self.starts_page = False  # whether the next paragraph does
        _set_styles(self.document)
        _set_page(self.document, layout)
        # Looking a style up by name searches every style, each time.
        self.style_ids = {style.name: style.style_id for style in self.document.styles}

    def paragraph(self, text: str = "", style: str = "Normal", *, keep: bool = False) -> Any:
        paragraph = self.document.add_paragraph(printable(text))
        paragraph._p.style = self.style_ids[style]
        if keep:
            paragraph.paragraph_format.keep_with_next = True
        if self.starts_page:
            paragraph.paragraph_format.page_break_before, self.starts_page = True, False
        return paragraph

    def led_by(self, lead: str, text: str, style: str = "Normal") -> Any:
        """A paragraph that starts in bold."""
        paragraph = self.paragraph(style=style)
        if lead:
            paragraph.add_run(printable(f"{lead} ")).bold = True
        paragraph.add_run(printable(" ".join(text.split())))
        return paragraph

    def opening(self, layout: Layout) -> None:
        opening, description = layout.opening, " ".join(layout.description.split())
        self.paragraph(" ".join(layout.title.split()), "Title")
        if layout.simulated:
            self.paragraph(SIMULATED, "Alert")
        if description and opening.has_description:
            self.paragraph(description, "Small")
        for answer in opening.answers:
            self.paragraph(answer.question, "Question", keep=True)
            self.paragraph(answer.text, "Answer")
            if answer.png:
                self.picture(answer.png, answer.caption, opening.figure_width, "Answer")
                self.paragraph(answer.caption, "Answer Note")
            if answer.rating:
                self.led_by(answer.rating, answer.reasons, "Trust")
        if opening.answers:
            self.paragraph(opening.note, "Answer Note").paragraph_format.space_before = Pt(6)
            self.starts_page = True
        if description and not opening.has_description:
            self.paragraph(description)

    def chapter(self, chapter: Chapter) -> None:
        self.heading(chapter.heading)
        for section in chapter.sections:
            if section.heading:
                self.heading(section.heading)
            for item in section.items:
                self.add(item)

    def add(self, item: Item) -> None:
        match item:
            case Pointer(targets):
                paragraph = self.paragraph("More in Appendix", "Pointer")
                for target in targets:
                    paragraph.add_run(" ")
                    paragraph._p.append(_link(target.label, target))
                    paragraph.add_run("." if target is targets[-1] else ";")
            case Text(text, lead):
                self.led_by(lead, text)
            case Alert(text):
                self.paragraph(" ".join(text.split()), "Alert")
            case Equation(text):
                self.paragraph(text, "Equation")
            case Definitions(terms):
                paragraphs = [self.led_by(f"{term}:", meaning, "Term") for term, meaning in terms]
                paragraphs[-1].paragraph_format.space_after = Pt(6)
            case Bullets(items, lead):
                if lead:
                    self.paragraph(lead, "Lead", keep=True)
                for line in items:
                    self.paragraph(" ".join(line.split()), "List Bullet")
            case PlacedFigure():
                self.figure(item)
            case PlacedTable():
                self.table(item)

    def heading(self, heading: Heading, style: str = "") -> None:
        element = self.paragraph(f"{heading.number}  {heading.text}".strip(), style or f"Heading {heading.level}")._p
        self.bookmarks += 1
        element.insert(1, parse_xml(f'<w:bookmarkStart {_W} w:id="{self.bookmarks}" w:name="{heading.anchor}"/>'))
        element.append(parse_xml(f'<w:bookmarkEnd {_W} w:id="{self.bookmarks}"/>'))

    def contents(self, lines: list[list[Heading]]) -> None:
        self.paragraph("Contents", "Contents Title", keep=True)
        for first, *others in lines:
            paragraph = self.paragraph(style="Contents")
            paragraph._p.append(_link(first.label, first, bold=True))
            for heading in others:
                paragraph.add_run("  ·  ")
                paragraph._p.append(_link(heading.label, heading))

    def caption(self, item: PlacedFigure | PlacedTable) -> None:
        """Numbered by a field, so that Word can list and cross-refer to it."""
        kind, number = item.label.split()
        paragraph = self.paragraph(style="Caption", keep=isinstance(item, PlacedTable))
        paragraph.add_run(f"{kind} ").bold = True
        paragraph._p.append(_field(f"SEQ {kind} \\* ARABIC", _run(number, bold=True)))
        paragraph.add_run(f". {printable(item.caption)}")

    def figure(self, figure: PlacedFigure) -> None:
        self.picture(figure.png, figure.caption, WIDTH, "Normal").paragraph_format.space_before = Pt(6)
        self.caption(figure)

    def picture(self, png: bytes, description: str, widest: float, style: str) -> Any:
        width, height = Image.open(io.BytesIO(png)).size
        paragraph = self.paragraph(style=style, keep=True)
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.line_spacing, paragraph.paragraph_format.space_after = 1.0, Pt(0)
        inches = min(widest, _TALLEST * width / height)
        picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Inches(inches))
        picture._inline.docPr.set("descr", printable(description))
        picture._inline.attrib.update(dict.fromkeys(("distL", "distR"), "0"))  # or LibreOffice indents it
        return paragraph

    def table(self, table: PlacedTable) -> None:
        self.caption(table)
        for i, panel in enumerate(table.panels):
            if i:
                self.paragraph(f"{table.label}, further columns.", "Caption", keep=True)
            xml = _table_xml(panel, self.style_ids["Table Text"], table.short)
            self.document.element.body.sectPr.addprevious(parse_xml(xml))
        self.paragraph(table.note, "Table Note")


def _set_styles(document: Any) -> None:
    styles = document.styles
    for name, (font, points, bold, colour, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # a theme font would override ours
        if name in ("Alert", "Equation", "Trust", "Term"):
            fill = "FDF3EC" if name == "Alert" else "F4F6F8"
            style.element.get_or_add_pPr().append(parse_xml(f'<w:shd {_W} w:val="clear" w:fill="{fill}"/>'))
        style.font.name, style.font.size, style.font.bold = font, Pt(points), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)
        style.paragraph_format.line_spacing = 1.0 if name == "Table Text" else 1.1
    for name in ("Alert", "Equation", "Caption"):
        styles[name].paragraph_format.keep_together = True
    for part in styles["Title"].element.xpath("w:rPr/w:spacing | w:pPr/w:pBdr"):  # they would cost the opening room
        part.getparent().remove(part)
    styles["Question"].element.get_or_add_pPr().append(parse_xml(f'<w:outlineLvl {_W} w:val="0"/>'))


def _set_page(document: Any, layout: Layout) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Inches(8.5), Inches(11)
    page.left_margin = page.right_margin = Inches((8.5 - WIDTH) / 2)
    page.top_margin = page.bottom_margin = Inches(0.75)
    page.header_distance = page.footer_distance = Inches(0.4)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_field("PAGE", _run("1")))
    if layout.simulated:
        page.header.paragraphs[0].text = "SIMULATED DATA"
        page.header.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    about = document.core_properties
    about.title, about.author, about.comments = printable(layout.title)[:255], "salmon-lifecycle", ""
    about.created = about.modified = datetime.now(UTC)


def _field(instruction: str, shown: str) -> Any:
    return parse_xml(f'<w:fldSimple {_W} w:instr="{instruction}">{shown}</w:fldSimple>')


def _link(text: str, target: Heading, *, bold: bool = False) -> Any:
    return parse_xml(f'<w:hyperlink {_W} w:anchor="{target.anchor}">{_run(text, bold=bold)}</w:hyperlink>')


def _run(text: str, *, bold: bool = False) -> str:
    look = "<w:rPr><w:b/></w:rPr>" if bold else ""
    return f'<w:r>{look}<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _table_xml(panel: Panel, style: str, keep_whole: bool) -> str:
    """Written as XML because python-docx's cell-by-cell calls are slow on long tables."""
    widths = [round(share * _TWIPS) for share in panel.widths()]

    def row(cells: tuple[str, ...], header: bool, keep: bool) -> str:
        shade = '<w:shd w:val="clear" w:fill="E8EEF3"/><w:vAlign w:val="bottom"/>' if header else ""
        body = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{shade}</w:tcPr>'
            f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{"<w:keepNext/>" if keep else ""}'
            f'<w:jc w:val="{"right" if column.numeric else "left"}"/></w:pPr>'
            f"{_run(text, bold=header)}</w:p></w:tc>"
            for text, column, width in zip(cells, panel.columns, widths, strict=True)
        )
        whole = "<w:cantSplit/>" if max(map(len, cells)) < 400 else ""  # Word clips a row taller than a page
        return f"<w:tr><w:trPr>{whole}{'<w:tblHeader/>' if header else ''}</w:trPr>{body}</w:tr>"

    rules = "".join(f'<w:{edge} w:val="single" w:sz="4" w:color="CCCCCC"/>' for edge in ("bottom", "insideH"))
    margins = "".join(f'<w:{side} w:w="70" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    head = row(tuple(column.header for column in panel.columns), True, True)
    rows = "".join(row(cells, False, keep_whole) for cells in panel.rows())
    return (
        f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblBorders>{rules}</w:tblBorders>'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{head}{rows}</w:tbl>"
    )
