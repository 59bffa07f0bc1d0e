"""Workbooks of other ages and makers are read, or named for what they are."""

import zipfile
from types import SimpleNamespace

import openpyxl
import pytest

from lifecycle import InputError, read_table
from lifecycle.inputs import excel


def test_old_and_oddly_formatted_workbooks_are_read(cases):
    assert read_table(cases / "odd-workbooks/biff4.xls").to_dict("list") == {"year": [1990], "x": [5]}
    assert read_table(cases / "odd-workbooks/bigdate.xls")["x"].iloc[0] == 12_000_000


def test_other_files_are_named(cases, tmp_path):
    with pytest.raises(InputError, match=r"export.xls is a web page.* open it in Excel"):
        read_table(cases / "odd-workbooks/export.xls")
    for part, words in (("content.xml", "OpenDocument"), ("xl/workbook.bin", "xlsb"), ("a.csv", "archive of a.csv")):
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
            archive.writestr(part, "year,x")
        with pytest.raises(InputError, match=words):
            read_table(tmp_path / "a.xlsx")


def test_a_sheet_is_found_without_openpyxls_private_path(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["a cover"])
    page = book.create_sheet("Catch & effort")
    for row in (["year", "catch"], [2001, 5], [2002, 6]):
        page.append(row)
    page.row_dimensions[3].hidden = True  # which only the sheet's own XML shows
    book.save(tmp_path / "a.xlsx")
    find = excel._sheet_part
    monkeypatch.setattr(excel, "_sheet_part", lambda page, archive: find(SimpleNamespace(title=page.title), archive))
    table = read_table(tmp_path / "a.xlsx")
    assert (
        table["catch"].tolist() == [5, 6]
        and "hidden rows were read like the others (line 3)" in table.attrs["notes"][1]
    )
