"""The opening page, the main text and the appendices."""

import docx
import pandas as pd
import pytest

from lifecycle.findings.evidence import Change, Trust
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Alert, Answer, Bullets, Part, Report, Table, Text, Topic
from lifecycle.report.files import write_files
from lifecycle.report.layout import lay_out
from lifecycle.report.sections.opening import phrases

MARKUP = "<b>$a^$</b> & "
PROSE = "Upriver fish had 60% lower survival than downriver fish (95% interval 26% to 79% lower). "


def answered(topic, sentences=1):
    scale = Scale("Change", [phrases.mark(Change(-60, -79, 300))] * 6)
    figure = phrases.evidence_figure([MARKUP * 9] * 6, [scale], PROSE * 2, lead=0)
    return Answer(topic, f"{MARKUP}{topic.name}?", PROSE * sentences, Trust.LOW, (PROSE,) * 2 * sentences, figure)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """More questions, and longer words, than any real study has."""
    report = Report("A long title " * 12, PROSE * 9, simulated=True)
    report.answers += [
        answered(topic, 3) for topic in (Topic.TRANSPORT, Topic.ACTIONS, Topic.RELEASES, Topic.UNEXPLAINED)
    ]
    report.add(Part.RESULTS, "Fits", Text("Main."))
    report.add_appendix(Part.RESULTS, "Fits", Text("Detail."))
    report.add_appendix(Part.RESULTS, "Grids", Text("Every grid."))
    folder = tmp_path_factory.mktemp("crowded")
    write_files(report, folder)
    return folder


def test_a_crowded_opening_still_fits_one_page(crowded, open_page):
    tab = open_page(crowded / "report.html", viewport={"width": 672, "height": 900})  # the text width of A4
    tab.emulate_media(media="print")
    opening = tab.locator(".opening")
    assert opening.locator("h2").all_inner_texts() == [f"{MARKUP}{t}?" for t in ("UNEXPLAINED", "RELEASES", "ACTIONS")]
    box = opening.bounding_box()
    assert box["y"] + box["height"] < 96 * (11 - 36 / 25.4)  # the text height of Letter
    assert "1 further question" in opening.inner_text()
    assert tab.locator("main > .description").count() == 1


def test_an_appendix_is_folded_but_opens_by_link_and_keyboard_and_prints(crowded, open_page):
    tab = open_page(crowded / "report.html")
    detail, grids = tab.get_by_text("Detail."), tab.get_by_text("Every grid.")
    assert not detail.is_visible() and not grids.is_visible()
    folded = tab.locator(".appendices details").last.bounding_box()["height"]
    tab.get_by_role("link", name="A.1", exact=True).press("Enter")
    detail.wait_for()
    tab.emulate_media(media="print")
    assert tab.locator(".appendices details").last.bounding_box()["height"] > folded
    tab.emulate_media(media="screen")
    tab.locator("summary").last.press("Enter")
    assert grids.is_visible()


def test_word_starts_a_page_after_the_opening_and_for_the_appendices(crowded):
    document = docx.Document(crowded / "report.docx")
    starts = [one.text[:10] for one in document.paragraphs if one.paragraph_format.page_break_before]
    assert starts == [PROSE[:10], "Appendices"]
    assert next(one.text for one in document.paragraphs if one.style.name == "Question") == f"{MARKUP}UNEXPLAINED?"
    anchors = set(document.element.xpath("//w:hyperlink/@w:anchor"))
    assert {"section_A_1", "section_A_2"} <= anchors <= set(document.element.xpath("//w:bookmarkStart/@w:name"))
    assert len(list(crowded.glob("figures/answer_*.png"))) == len(document.inline_shapes) == 3


@pytest.mark.parametrize("trust", [Trust.LOW, Trust.MODERATE])
@pytest.mark.parametrize("finding", [Text, Alert])
def test_the_last_line_speaks_of_warnings_and_of_moderate_trust_only_if_there_are_any(trust, finding):
    report = Report("t", answers=[Answer(Topic.ACTIONS, "Which?", "This.", trust, ("Why.",))], findings=[finding("x")])
    note = lay_out(report).opening.note
    assert ("warnings" in note, "moderate" in note) == (finding is Alert, trust is Trust.MODERATE)


def test_a_heading_over_nothing_is_dropped_and_its_table_is_still_written():
    report, table = Report("t"), pd.DataFrame({"x": [1]})
    report.add(
        Part.RESULTS, "Nothing", Bullets(()), Table("a", table, "A.", printed=False), Table("b", table[:0], "B.")
    )
    report.add(Part.ROBUSTNESS, "Joined", Text("One."))
    report.add(Part.ROBUSTNESS, "Joined", Table("c", table, "C."))
    layout = lay_out(report)
    headings = [heading.label for chapter in layout.main for heading in chapter.headings()]
    assert headings[-2:] == ["3 Robustness", "3.1 Joined"]
    assert [(table.name, table.label) for table in layout.tables] == [("a", ""), ("b", ""), ("c", "Table 1")]


@pytest.mark.parametrize(
    ("columns", "years", "rows", "note"),
    [
        (["n", "p_adjusted"], [9, 10], 1, "1 test is not printed: fewer than 10 years"),
        (["Years", "lowest slope"], [3, 9], 0, "2 tests are not printed"),
        (["n", "p"], [10, pd.NA], 2, ""),
        (["n", "mean"], [3, 9], 2, ""),
    ],
)
def test_no_test_is_printed_for_a_short_series(columns, years, rows, note):
    report = Report("t")
    report.add(
        Part.RESULTS, "Tests", Table("tests", pd.DataFrame(zip(years, [0.01, 0.02], strict=True), columns=columns), "")
    )
    layout = lay_out(report)
    (table,), (item,) = layout.tables, layout.main[-1].items()
    assert (len(table.frame), sum(len(panel.rows()) for panel in table.panels)) == (2, rows)
    assert sum(table.frame.get("too_few_years", [])) == 2 - rows
    said = item.note if rows else item.text
    assert said.startswith(note) and ("not printed" in said) == bool(note)


def test_four_answers_keep_two_figures_and_the_results_take_the_others():
    from lifecycle.findings.evidence import Trust
    from lifecycle.report.document import Answer, Figure, Report, Topic
    from lifecycle.report.sections.opening.pooled import add_pooled_answers

    topics = [Topic.UNEXPLAINED, Topic.HYDROSYSTEM, Topic.RELEASES, Topic.ACTIONS, Topic.TRANSPORT]
    figure = Figure("answer", list, "Orange is quoted above.")
    report = Report("Four", answers=[Answer(topic, "?", ".", Trust.LOW, (), figure) for topic in topics])
    add_pooled_answers(report)
    assert [answer.figure is figure for answer in report.opening_answers()] == [False, True, False, True]
    moved = [block.caption for section in report.sections for block in section.blocks]
    assert moved == ["Orange is quoted on the opening page."] * 2
