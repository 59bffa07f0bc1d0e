import re

import docx
import lxml.html
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from lifecycle.plots.canvas import new_figure
from lifecycle.report import spreadsheets
from lifecycle.report.document import Alert, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.report.files import write_files
from lifecycle.report.layout import lay_out
from lifecycle.support.safe_text import safe_names

MARKUP = '<script>console.error("ran")</script><img src="x.png"> {{ 7 * 7 }} & "$a^$"'
NAMES = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "#N/A", 'Río, "Grande"', "bell\x07", MARKUP]
VALUES = [-1 / 3, 0.1 + 0.2, 1e-300, -5.0, np.nan, 2.0, 3.0, 4.0, np.inf]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    report = Report(f"{MARKUP}\x00", MARKUP, simulated=True)
    report.limit(["Short series.", "Short series.", MARKUP])
    figure, (ax,) = new_figure(height=2)
    ax.set_title("鮭")
    stocks = pd.DataFrame({"stock": NAMES, "=value": VALUES})
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(130, 16))).add_prefix("a_long_heading_")
    prose = pd.DataFrame({"hash": ["f" * 64], "W" * 70: ["word " * 80], "name": ["MIDDLE FORK SALMON"]})
    report.add(Part.RESULTS, MARKUP, Table("a/b", stocks, MARKUP), Figure("../CON", figure, MARKUP))
    report.add(Part.RESULTS, "Wide", Table("A/B", wide, "Wide."), Table("prose", prose, "Prose."))
    report.add(Part.RESULTS, "Other", Table("draws", wide, "Draws.", printed=False), Table("none", wide[:0], "None."))
    report.add(Part.METHODS, "Model", Equation(f"μ = 1\n{MARKUP}"), Bullets((MARKUP,)))
    report.findings += [Text("The main finding."), Alert(MARKUP)]
    report.exclude("Delta", "Marsh", [1995, 1996, 1999], "0 spawners")
    for name in ("fits/delta.json", "fits/Delta.json", "../up:.json", "manifest.json"):
        report.attachments[name] = lambda path, name=name: path.write_text(name)
    path = tmp_path_factory.mktemp("report") / "out"
    write_files(report, path)
    return path


@pytest.fixture(scope="module")
def page(folder):
    return lxml.html.fromstring((folder / "report.html").read_text(encoding="utf-8"))


def test_the_page_puts_findings_first_and_links_its_contents(page):
    appendices = ["Data and exclusions", "Provenance"]
    parts = [heading.text_content().split("\u2002")[-1] for heading in page.iter("h2")]
    assert parts == ["Findings", "Contents", "Data and exclusions", "Methods", "Results", "Limits", *appendices]
    assert {link[1:] for link in page.xpath("//a/@href")} <= set(page.xpath("//@id"))
    assert {link[1:] for link in page.xpath("//nav//@href")} >= set(page.xpath("//h2/@id | //h3/@id")) - {"contents"}
    assert page.xpath("//figcaption/b/text()") == ["Figure 1."]
    assert page.xpath("//div/p[1]/b/text()") == [f"Table {n}." for n in range(1, 5)]
    assert page.text_content().count("Short series.") == 1


def test_markup_stays_text_on_the_page(page):
    assert not page.xpath("//script")
    assert [source[:15] for source in page.xpath("//@src")] == ["data:image/png;"]
    assert page.findtext(".//h1") == f"{MARKUP}\ufffd"
    assert MARKUP in page.xpath("//td/text()")


def test_the_page_says_what_it_leaves_out(page):
    wide = page.get_element_by_id("table_A_B_2")
    assert "Only the first 100 of 130 rows" in wide.text_content()
    assert len(wide.xpath("(.//tbody)[1]/tr")) == 100
    assert page.xpath("//details//li/text()") == [
        "tables/draws.csv: Draws.",
        "tables/none.csv: None. This table has no rows.",
    ]
    assert "font lacks" in page.findall(".//figcaption")[0].text_content()


def test_exclusions_are_one_table_or_a_sentence(folder, tmp_path):
    row = pd.read_csv(folder / "tables/exclusions.csv").iloc[0]
    assert (row["stock"], row["years"], row["rows"]) == ("Marsh", "1995-1996 and 1999", 3)
    write_files(Report("Real"), tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "No rows were left out" in text
    assert "SIMULATED" not in text


def test_printed_exclusions_are_merged_but_complete():
    report = Report("Gaps")
    for analysis in ("Delta", "Alpha"):
        for stock, years in (("A", [1995]), ("B", range(1950, 1980, 2)), ("C", [1995])):
            report.exclude(analysis, stock, years, "0 spawners")
    (table,) = lay_out(report).tables
    every = ", ".join(map(str, range(1950, 1978, 2))) + " and 1978"
    assert table.panels[0].rows() == [("Delta; Alpha", "0 spawners", f"A and C: 1995; B: {every}", "17")]
    assert len(table.frame) == 6


def test_the_word_file_has_real_structure(folder):
    document = docx.Document(folder / "report.docx")
    styled = [(paragraph.style.name, paragraph.text) for paragraph in document.paragraphs]
    assert styled[0] == ("Title", f"{MARKUP}\ufffd")
    assert ("Heading 1", "1  Findings") in styled
    assert ("Heading 2", f"4.1  {MARKUP}") in styled
    assert len(document.element.xpath("//w:fldSimple[starts-with(@w:instr, 'SEQ')]")) == 5
    assert len(document.element.xpath("//w:tr[1]//w:tblHeader")) == len(document.tables)
    assert len(document.inline_shapes) == 1
    assert "PAGE" in document.sections[0].footer._element.xml
    assert document.tables[0].cell(len(NAMES), 0).text == MARKUP


def test_csv_keeps_numbers_exact_and_formulas_inert(folder):
    table = pd.read_csv(folder / "tables/a_b.csv", dtype=str, keep_default_na=False)
    assert list(table) == ["stock", "'=value", "simulated"]
    assert list(table["stock"]) == [*(f"'{name}" for name in NAMES[:5]), *NAMES[5:7], "bell\ufffd", MARKUP]
    np.testing.assert_array_equal([float(text or "nan") for text in table["'=value"]], VALUES)


def test_csv_has_a_byte_order_mark_only_when_excel_needs_one(folder):
    assert (folder / "tables/a_b.csv").read_bytes().startswith(b"\xef\xbb\xbfstock,")
    assert (folder / "tables/exclusions.csv").read_bytes().startswith(b"analysis,")


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_every_kind_of_text_column_is_guarded(dtype, tmp_path):
    spreadsheets.write_csv(
        pd.DataFrame({"a": pd.Series(["=A1", "-5", None], dtype=dtype), "b": -1}), tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text() == "a,b\n'=A1,-1\n-5,-1\n,-1\n"


def test_the_workbook_holds_whole_tables_and_no_formula(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert book.sheetnames == ["Contents", "exclusions", "a_b", "A_B_2", "prose", "draws", "none"]
    assert [cell.hyperlink.location for cell in book["Contents"]["B"][3:]] == [f"'{n}'!A1" for n in book.sheetnames[1:]]
    assert book["A_B_2"].max_row == 131
    assert [cell.value for cell in book["a_b"]["A"][1:8]] == NAMES[:7]
    assert book["a_b"]["B2"].value == pytest.approx(-1 / 3, rel=1e-15)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 3)
    report = Report("Long")
    report.add(Part.RESULTS, "Long", Table("long", pd.DataFrame({"x": range(5)}), "Long."))
    write_files(report, tmp_path)
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=["long", "long_2"])
    assert list(pd.concat(sheets)["x"]) == [0, 1, 2, 3, 4]


def test_every_file_says_that_the_data_are_simulated(folder, page):
    assert page.find_class("simulated")[0].text.startswith("Simulated data")
    assert docx.Document(folder / "report.docx").sections[0].header.paragraphs[0].text == "SIMULATED DATA"
    assert openpyxl.load_workbook(folder / "tables.xlsx")["Contents"]["A2"].value.startswith("Simulated data")
    assert Image.open(folder / "figures/CON_.png").info["Warning"].startswith("Simulated data")
    assert [pd.read_csv(path)["simulated"].all() for path in folder.glob("tables/*")] == [True] * 6


def test_attachments_stay_in_the_folder_and_replace_nothing(folder):
    assert {path.relative_to(folder).as_posix(): path.read_text() for path in folder.parent.rglob("*.json")} == {
        "fits/delta.json": "fits/delta.json",
        "fits/Delta_2.json": "fits/Delta.json",
        "unnamed/up.json": "../up:.json",
        "manifest_2.json": "manifest.json",
    }


def test_any_names_become_legal_and_distinct():
    rng = np.random.default_rng(1)
    pieces = [*"aA/\\:*?[]'. \x00é", "nul", "COM1", "x" * 40, "_2"]
    names = safe_names(["".join(rng.choice(pieces, rng.integers(4))) for _ in range(300)], longest=31)
    assert len({name.casefold() for name in names}) == 300
    assert all(re.fullmatch(r"\w{1,31}", name) and name.lower() not in ("nul", "com1") for name in names)


def test_a_browser_loads_the_page_with_no_request_error_or_clipping(folder, open_page):
    tab = open_page(folder / "report.html")
    assert tab.evaluate("document.images[0].naturalWidth") > 0
    boxes = "[...document.querySelectorAll('main, .scroll')]"
    too_wide = f"{boxes}.filter(box => box.scrollWidth > box.clientWidth + 1).length"
    assert tab.evaluate(too_wide) == 0
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 672, "height": 900})  # the text width of A4
    assert tab.evaluate(too_wide) == 0
