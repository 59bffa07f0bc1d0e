"""Tables as people save them: each form gives the clean file's table, or a refusal with its remedy."""

import contextlib
import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifecycle.errors import InputError
from lifecycle.inputs import find_column, read_broods, read_passage, read_returns, read_table
from lifecycle.support import limits

HEAD = "stock,brood_year,spawners,recruits\n"


def workbook(sheets, merge=None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        if merge:
            page.merge_cells(merge)
    book.save(data)
    return data.getvalue()


def clean_table(rng):
    rows = [
        (stock, region, year, float(rng.integers(0, 3_000_000)), int(rng.integers(0, 900_000)) / 100)
        for stock, region in (("Marsh Creek", "upriver"), ("Rivière, Nord", "downriver"))
        for year in range(1990, 1995)
    ]
    table = pd.DataFrame(rows, columns=["stock", "region", "brood_year", "spawners", "recruits"])
    table.loc[rng.integers(len(table)), "recruits"] = np.nan
    return table


def saved_somehow(table, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter, decimal, excel = pick(",", ";", "\t", "|"), pick(".", ","), rng.random() < 0.2
    group, blank = (
        pick("", " ", "\xa0", "'", "," if decimal == "." else "."),
        pick("", "NA", "n/a", "-", "#N/A", "."),
    )
    case = pick(str, str.upper, lambda h: f" {h.replace('_', ' ').title()} ", lambda h: h.replace("_", "."))

    def number(value, digits):
        text = f"{value:,.{digits}f}".translate({44: group, 46: decimal})
        return blank if np.isnan(value) else value if excel else text

    rows = [[s, pick(r, r.title()), y, number(a, 0), number(b, 2)] for s, r, y, a, b in table.to_numpy()]
    rows[0][0] = pick("Marsh Creek", "MARSH CREEK", " marsh  creek", "Marsh_Creek")
    rows = [rows[i] for i in rng.permutation(len(rows))]
    rows.insert(3, pick([], [""] * 5, ["Subtotal", "", "", number(12, 0), number(3.5, 2)]))
    above = pick([], [["Brood table 2021"], []], [["# exported"], ["Basin", "Snake"]])
    below = pick([], [["Total", "", "", number(1e7, 0), number(5e4, 2)]], [[], ["Source: district", "survey", 2021]])
    rows = [*above, [case(name) for name in table.columns], *rows, *below]
    if excel:
        return workbook({"Notes": [["Read me"]], "Data": [["", *row] for row in rows]})
    text = io.StringIO(newline="")
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=delimiter, lineterminator=pick("\n", "\r\n", "\r"), quoting=quoting).writerows(rows)
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"))


@pytest.mark.parametrize("seed", range(4))
def test_every_saved_form_gives_the_clean_table(save, seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        table = clean_table(rng)
        found = read_broods(save(saved_somehow(table, rng)))
        assert_frame_equal(found.reset_index(drop=True), table, check_exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_file_never_crashes(save, seed):
    rng = np.random.default_rng(seed)
    refused = 0
    for _ in range(60):
        data = bytearray(saved_somehow(clean_table(rng), rng))
        for at in rng.integers(len(data), size=rng.integers(1, 6)):
            data[at : at + rng.integers(3)] = bytes(rng.choice(list(b'",;\n\t-e%9 \x00\xff'), 2).tolist())
        try:
            table = read_broods(save(bytes(data[: rng.integers(len(data) // 2, 2 * len(data))])))
            assert not table.duplicated(["stock", "brood_year"]).any()
        except InputError as error:
            assert "b.csv" in str(error)
            refused += 1
    assert refused


def test_a_cut_file_changes_no_row_but_its_last(save):
    text = clean_table(np.random.default_rng(0)).to_csv(index=False).encode()
    whole, compared = read_broods(save(text)), 0
    for end in range(0, len(text), 5):
        with contextlib.suppress(InputError):
            part = read_broods(save(text[:end])).sort_index()
            assert_frame_equal(part[:-1], whole.loc[part.index[:-1]], check_index_type=False)
            assert part["spawners"].iloc[-1] == whole.loc[part.index[-1], "spawners"]
            compared += 1
    assert compared


def test_floats_round_trip_exactly(save):
    rng = np.random.default_rng(0)
    values = (rng.standard_normal(300) * 10.0 ** rng.integers(-30, 30, 300)).tolist()
    text = "year;x\n" + "".join(f"{1700 + i};{value!r}\n" for i, value in enumerate(values))
    assert read_table(save(text))["x"].tolist() == values
    assert read_table(save(text.replace(".", ",")))["x"].tolist() == values


def test_what_is_skipped_is_noted_and_lines_are_the_files(save):
    text = f"Snake broods\n\n{HEAD},,fish,fish\nA,1990,1,2\n{HEAD}A,1991,3,4\n"
    text += "Total,1991,3,4\nMean,,2,3\n* guessed\n"
    table = read_broods(save(text + "Compiled by the district,2021\n"))
    assert list(table.index) == [5, 7]
    notes = " ".join(table.attrs["notes"])
    for skipped in (
        "Snake broods",
        "fish fish",
        "headers: line 6",
        "totals: line 8",
        "Mean 2 3",
        "guessed",
        "Compiled",
    ):
        assert skipped in notes


@pytest.mark.parametrize(
    "text",
    [
        '"stock" "brood_year" "spawners" "recruits"\n"1" "Big Creek" 1990 1.5 NA\n"2" "Big Creek" 1991 3 4\n',
        '"","stock","brood_year","spawners","recruits"\n"1","Big Creek",1990,1.5,NA\n"2","Big Creek",1991,3,4\n',
        "sep=;\nStock;Year;Spawners;Recruits\nBig Creek;1990;1,5;\nBig Creek;1991;3;4",
        "# stock, brood_year, spawners, recruits\nBig Creek,\t1990,\t1.5\nBig Creek,\t1991,\t3,\t4\n",
        'stock,"brood\nyear",spawners,recruits,,\nBig Creek,1990.0,15e-1,,,\nBig Creek,1991,+3,4,,\n',
    ],
)
def test_files_from_r_and_by_hand(save, text):
    table = read_broods(save(text))[HEAD.strip().split(",")].fillna(-1)
    assert table.to_numpy().tolist() == [["Big Creek", 1990, 1.5, -1], ["Big Creek", 1991, 3, 4]]


@pytest.mark.parametrize(
    ("text", "message", "options", "column", "values"),
    [
        (
            HEAD + 'A,1990,"1,234",5\n',
            "line 2: '1,234' could be 1234 or 1.234.*`decimal`",
            {"decimal": "."},
            "spawners",
            [1234],
        ),
        (HEAD + 'A,1990,"1,234",5\n', "`decimal`", {"decimal": ","}, "spawners", [1.234]),
        (HEAD + "A,1990,1.234,5\nA,1991,963,5\n", "`decimal`", {"decimal": ","}, "spawners", [1234, 963]),
        ((HEAD + "A,1990,1.234,5\n").replace(",", ";"), "`decimal`", {"decimal": "."}, "spawners", [1.234]),
        (
            HEAD + "A,99,1,2\nA,00,1,2\n",
            "`earliest_year`",
            {"earliest_year": 1950},
            "brood_year",
            [1999, 2000],
        ),
        (
            HEAD + "Big Cr.,1990,1,2\nBig Creek,1991,1,2\n",
            "two spellings.*`names`",
            {"names": {"big cr.": "Big Creek"}},
            "stock",
            ["Big Creek"] * 2,
        ),
        (
            HEAD + "Lemhi,1990,1,2\nLemih,1991,1,2\n",
            "`names`",
            {"names": {"Lemhi": "Lemhi"}},
            "stock",
            ["Lemhi", "Lemih"],
        ),
        (HEAD + "A,1990,-99,2\nA,1991,0,2\n", "`missing`", {"missing": -99}, "spawners", [-1, 0]),
        (HEAD + "A,1990,ns,2\n", "'ns' for A 1990 \\(line 2\\)", {"missing": ["NS"]}, "spawners", [-1]),
        (
            "stock,year,Weir,recruits\nA,1990,7,2\n",
            "Found: .*Weir.*`columns`",
            {"columns": {"spawners": "weir"}},
            "spawners",
            [7],
        ),
        ("year,spawners,recruits\n1990,7,2\n", "`set`", {"set": {"stock": "A"}}, "stock", ["A"]),
        (
            (HEAD + "Кола,1990,1,2\n").encode("cp1251"),
            "`encoding`",
            {"encoding": "cp1251"},
            "stock",
            ["Кола"],
        ),
        (
            workbook({name: [HEAD.strip().split(","), [name, 1990, 1, 2]] for name in "AB"}),
            "A and B.*`sheet`",
            {"sheet": "b"},
            "stock",
            ["B"],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_ambiguity_names_the_setting_that_settles_it(save, text, message, options, column, values):
    with pytest.raises(InputError, match=message):
        read_broods(save(text))
    assert read_broods(save(text), **options).fillna({"spawners": -1})[column].tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEAD, "no rows of data"),
        ("A,1990,1,2\nA,1991,1,2\n", "no header"),
        (HEAD + "A,1990,1,234,5\n", "line 2.*5 cells.*quotes"),
        (HEAD + "A,1989,1,2\nA,1990,1,234,\nA,1991,1,2\n", "line 3.*5 cells"),
        (HEAD + "A,1990,1,2\nA,1991,1", "cut short"),
        (HEAD + '"A,1990,1,2\nA,1991,1,2\n', "line 2: a quotation mark"),
        (HEAD + "A,1990,1,2\nA,199?,1,2\n", r"'199\?'"),
        (HEAD + "A,1990,12¹,2\n", "not a number"),
        (HEAD + "A,1990,1,2\n,1991,1,2\n", "stock is blank"),
        (HEAD + "A,1990,1,2\na,1990,1,2\n", "duplicate rows"),
        (HEAD + 'A,1990,"1,5",2.5\n', "mixes two ways"),
        (HEAD + 'A,1990,"1,234",2\nA,1991,"12,34",2\n', "could be 1234"),
        ("stock,brood_year,spawners,Spawners,recruits\nA,1990,1,2,3\n", "more than one column"),
        ("stock,year,wild spawners,hatchery spawners,recruits\nA,1990,1,2,3\n", "no column 'spawners'"),
        ("year,wild spawners,hatchery spawners,recruits\n1990,1,2,3\n", "no column 'stock'"),
        (HEAD.encode() + "Aé,1990,1,2\n".encode() + b"\xe9,1991,1,2\n", "`encoding`"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or password-protected Excel"),
        (b"PK\x03\x04 and so on", "damaged"),
        ("<!DOCTYPE html><p>Not found", "web page"),
        (workbook({"A": [HEAD.strip().split(","), ["A", 1990, 1, "=C2*2"]]}), "formula in D2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_broods(save(text))


def test_a_cell_with_the_other_decimal_mark_is_refused(save):
    with pytest.raises(InputError, match=r"line 3: spawners is '2\.5'"):
        read_broods(save(HEAD + 'A,1990,"1,5",2\nA,1991,2.5,2\n'), decimal=",", scale={"spawners": 1000})


def test_a_name_guarded_against_spreadsheets_reads_back(save):
    assert read_broods(save(HEAD + "'=A,1990,1,2\n"))["stock"].tolist() == ["=A"]


def test_stocks_that_merely_look_alike_stay_apart(save):
    names = ["North Fork", "South Fork", "Stock A", "Stock B", "Site 1", "Site 2", "007", "7"]
    table = read_broods(save(HEAD + "".join(f"{name},{1990 + i},1,2\n" for i, name in enumerate(names))))
    assert list(table["stock"]) == sorted(names)


def test_mapping_filtering_scaling_and_regions(save):
    path = save("Pop,Run,Yr,S,R\nA,Spring,1990,1.5,3\nB,spring,1990,2,4\nA,Fall,1990,bad,5\n")
    columns = {"stock": "pop", "brood_year": "YR", "spawners": "S", "recruits": "R"}
    options = {"columns": columns, "scale": {"spawners": 1000, "R": 10}, "downriver": "b"}
    table = read_broods(path, filter={"run": "SPRING", "Yr": [1990]}, **options)
    assert table[["region", "spawners", "recruits"]].to_numpy().tolist() == [
        ["upriver", 1500, 30],
        ["downriver", 2000, 40],
    ]
    with pytest.raises(InputError, match="Did you mean 'Fall'"):
        read_broods(path, filter={"run": ["Spring", "Fal"]}, **options)
    with pytest.raises(InputError, match="Did you mean 'sheet'"):
        read_broods(path, shet="A")


@pytest.mark.parametrize(
    "text",
    [
        "Year,Big Creek spawners,Big Creek recruits,Wind spawners,Wind recruits\n1990,1,2,5,6\n1991,3,4,,\n",
        "Year,Spawners (Big Creek),Spawners (Wind),Recruits_Big Creek,Recruits_Wind\n1990,1,5,2,6\n1991,3,,4,\n",
        ",Big Creek,,Wind,,Total,\nYear" + ",Spawners,Recruits" * 3 + "\n1990,1,2,5,6,6,8\n1991,3,4,,,3,4\n",
    ],
)
def test_columns_for_each_stock(save, text):
    table = read_broods(save(text))[HEAD.strip().split(",")]
    assert table.to_numpy().tolist() == [
        ["Big Creek", 1990, 1, 2],
        ["Big Creek", 1991, 3, 4],
        ["Wind", 1990, 5, 6],
    ]


def test_one_column_for_each_stock(save):
    table = read_returns(save("Year,Wind,Marsh,Total\n1990,1,2,3\n1991,,4,4\n"), wide="spawners")
    assert table.to_numpy().tolist() == [["Marsh", 1990, 2], ["Marsh", 1991, 4], ["Wind", 1990, 1]]


def test_a_merged_name_belongs_to_each_of_its_rows(save):
    rows = [HEAD.strip().split(","), ["A", 1990, 1.234, 2], [None, 1991, 963, 4]]
    table = read_broods(save(workbook({"Data": rows}, merge="A2:A3"), "b.xlsx"))
    assert table.to_numpy().tolist() == [["A", 1990, 1.234, 2], ["A", 1991, 963, 4]]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Direct Survival", "35%"), ("Direct survival (%)", "35"), ("direct_survival", "35.0 %")],
)
def test_percentages(save, header, cell):
    table = read_passage(save(f"Migration Year,{header},Transported,D\n1990,{cell},0,\n"))
    assert table["direct_survival"].tolist() == [0.35]
    assert "85" in table.attrs["notes"][0]


def test_percentages_are_never_divided_on_a_guess(save):
    with pytest.raises(InputError, match="says percent, but no value is above 1"):
        read_returns(save("stock,year,spawners,Harvest rate %\nA,1990,1,0.5\n"))
    with pytest.raises(InputError, match="already divide"):
        read_returns(save("stock,year,spawners,harvest_rate\nA,1990,1,50%\n"), scale={"harvest_rate": 0.01})


@pytest.mark.parametrize("header", ["harvest", "Harvest rates", "Catch (fish)", "Age 5 (n)"])
def test_a_nearly_named_column_is_not_dropped_unseen(save, header):
    path = save(f"stock,year,spawners,Age 3,AGE4,{header},crew\nA,1990,1,1,1,0.5,x\n")
    with pytest.raises(InputError, match="`ignore`"):
        read_returns(path)
    table = read_returns(path, ignore=header)
    assert list(table.columns) == ["stock", "year", "spawners", "age_3", "age_4", "crew"]
    assert table.attrs["notes"] == ("b.csv: columns that were not used: crew.",)


def test_a_plain_table_keeps_its_headers(save):
    table = read_table(save("Brood Year,SST,lag-1,lag1\n1990,1.5,1,2\n"))
    assert [find_column(table, name) for name in ("brood_year", "sst", "LAG1")] == [
        "Brood Year",
        "SST",
        "lag1",
    ]
    with pytest.raises(InputError, match="Found: Brood Year, SST"):
        find_column(table, "flow")


def test_limits(save, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.MAX_FILE_BYTES + 1))
    for path, unit in (
        (tmp_path / "big.csv", "bytes"),
        (tmp_path / "bomb.xlsx", "bytes when unpacked"),
        (save("1\n" * (limits.MAX_ROWS + 2000), "long.csv"), "rows"),
        (save("1," * (limits.MAX_COLUMNS + 1), "broad.csv"), "columns"),
        (save("a b " * 20_000 + ",x\n1,2\n", "wordy.csv"), "characters"),
        (save(",".join(f"c{i}" for i in range(4000)) + "\n" + "1,2\n" * 6000, "sparse.csv"), "cells"),
    ):
        with pytest.raises(InputError, match=f"{unit} or more; the limit is"):
            read_table(path)


@pytest.mark.parametrize("stocks", [("StockA", "StockB"), ("Pop 1", "Pop 11"), ("Bear", "Pear"), ("1", "01")])
def test_like_names_and_harmless_columns_get_through(tmp_path, stocks):
    rows = [f"{stock},upriver,{1980 + i},{1982 + i},10,20,0.2,{i},redd count" for i, stock in enumerate(stocks)]
    path = tmp_path / "broods.csv"
    path.write_text("\n".join(["stock,region,brood_year,year,spawners,recruits,harvest,id,notes", *rows]))
    assert read_broods(path).set_index("stock")["brood_year"].to_dict() == {stocks[0]: 1980, stocks[1]: 1981}


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("Esc,recruits,notes", {"columns": {"Esc": "spawners"}}, 'wrong way round.*spawners = "Esc"'),
        ("spawners,recruits,Number of dams", {}, "meant as dams"),
    ],
)
def test_slips_with_headers_are_named(tmp_path, header, options, message):
    (path := tmp_path / "broods.csv").write_text(f"stock,region,brood_year,{header}\nMarsh,upriver,1990,10,20,8\n")
    with pytest.raises(InputError, match=message):
        read_broods(path, **options)
