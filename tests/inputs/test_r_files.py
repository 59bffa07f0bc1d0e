"""R's own files give the table that the same data give as text."""

import gzip
import time

import numpy as np
import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal

from lifecycle import InputError, LifecycleWarning, fit_curve, read_broods, read_series, read_table
from lifecycle.support import limits

BROODS = pd.DataFrame(
    {
        "stock": pd.Categorical(["Río", "Río", "Alder"]),
        "brood.year": [2001, 2002, 2001],
        "spawners": [1.234, 200.0, 300.5],
        "recruits": [330.0, np.nan, 640.0],
    }
)


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
@pytest.mark.parametrize("file_format", ["xdr", "ascii"])
def test_every_packing_reads_like_the_csv(tmp_path, compression, file_format):
    BROODS.to_csv(tmp_path / "b.csv", index=False)
    rdata.write_rds(tmp_path / "b.rds", BROODS, compression=compression, file_format=file_format)
    rdata.write_rda(tmp_path / "b.rda", {"broods": BROODS}, compression=compression, file_format=file_format)
    expected = read_broods(tmp_path / "b.csv", decimal=".").reset_index(drop=True)
    for name in ("b.rds", "b.rda"):
        assert_frame_equal(read_broods(tmp_path / name).reset_index(drop=True), expected)


def test_several_objects_need_a_choice(tmp_path):
    path = tmp_path / "all.RData"
    lists = {"year": np.array([2001.0, 2002.0]), "flow": np.array([5.0, 6.0]), "n": 2, "inner": BROODS}
    rdata.write_rda(path, {"broods": BROODS, "fit": lists, "title": "x"})
    with pytest.raises(InputError, match=r"holds the tables broods, fit and fit\$inner. Choose one with `sheet`"):
        read_table(path)
    assert len(read_broods(path, sheet="fit$inner")) == 3
    table = read_table(path, sheet="fit")
    assert table.to_dict("list") == {"year": [2001, 2002], "flow": [5, 6]}
    assert "without n and inner" in table.attrs["notes"][0]
    with pytest.raises(InputError, match="Did you mean 'broods'"):
        read_table(path, sheet="brods")


def test_two_columns_of_one_name_are_refused(tmp_path):
    rdata.write_rds(path := tmp_path / "b.rds", pd.DataFrame({"catch": [1.0], "match": [2.0]}), compression=None)
    path.write_bytes(path.read_bytes().replace(b"match", b"catch"))
    with pytest.raises(InputError, match="more than one column is named catch"):
        read_table(path)


def test_years_as_row_names_are_kept(tmp_path):
    rdata.write_rds(
        path := tmp_path / "b.rds", pd.DataFrame({"flow": [5.0, 6.0]}, index=pd.Index(["2001", "2002"], dtype=object))
    )
    assert read_series(path, year="row name").to_dict() == {2001: 5, 2002: 6}


def test_damaged_empty_and_oversized_files_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "b.rds"
    rdata.write_rds(path, "only words")
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(path)
    rdata.write_rds(path, BROODS[:0])
    with pytest.raises(InputError, match="no rows of data"):
        read_table(path)
    rdata.write_rds(path, BROODS, compression=None)
    whole = path.read_bytes()
    path.write_bytes(whole[:150])
    with pytest.raises(InputError, match="is damaged"):
        read_table(path)
    path.write_bytes(gzip.compress(whole + bytes(100_000)))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="when unpacked"):
        read_table(path)


def test_published_files_match_their_converted_copies(shared):
    tags = shared / "data" / "tags"
    ours, theirs = read_table(tags / "sarMeta.rds"), pd.read_csv(tags / "css2025_sarMeta.csv")
    assert np.allclose(ours["sar.est"], theirs["sar.est"], equal_nan=True)
    ours = read_table(tags / "data.prep.12.RData", sheet="data.list")
    theirs = pd.read_csv(tags / "jacobs_css_by_year.csv").drop(columns=["migrationyear", "sar.c0", "sar.t0"])
    assert np.allclose(ours[theirs.columns], theirs, equal_nan=True)
    assert read_table(tags / "SalmonSurvCUI.rda")["year"].tolist() == list(range(1964, 2006))


@pytest.mark.parametrize(
    ("file", "column", "values"),
    [
        ("three.rds", "year", [1992, 1991, 1990]),
        ("reversed.rds", "year", list(range(2020, 1989, -1))),
        ("big.rds", "releases", [3e9, np.nan, 2.5e9, 1.2e7]),
        ("posixlt.rds", "date", ["2001-05-01", "2002-01-01"]),
        ("scale.rds", "z", pytest.approx([-1.009, -0.649, -0.288, 0.432, 1.514], abs=1e-3)),
        ("with_function.RData", "spawners", [1, 2, 3, 5, 8]),
    ],
)
def test_files_that_r_wrote(cases, file, column, values):
    found = read_table(cases / "r-files" / file)[column]
    assert found.tolist() == values or np.array_equal(found, values, equal_nan=True)


def test_a_list_gives_the_vectors_that_are_asked_for(cases):
    path = cases / "r-files/rivers.rda"
    fit = fit_curve(read_table(path), spawners="S", recruits="R")
    assert fit.reference_points(draws=10)["estimate"]["s_msy"] == pytest.approx(922, abs=0.5)
    assert read_table(path, columns={"size": "area"})["size"].tolist() == [3, 5, 8]
    assert read_table(path, sheet="rivers$lat")["lat"].tolist() == [50, 52, 55]


def test_times_with_no_zone_are_local_as_in_r(cases, monkeypatch, recwarn):
    def dates_at(offset):
        monkeypatch.setattr(time, "localtime", lambda _: time.struct_time((0,) * 9, {"tm_gmtoff": offset}))
        return read_table(cases / "r-files/oslo.rds")["date"].tolist()

    assert dates_at(3600) == [f"{year}-01-01" for year in range(2001, 2005)] and not recwarn
    with pytest.warns(LifecycleWarning, match="'date' has no time zone, so it was read in this computer's"):
        assert dates_at(0)[0] == "2000-12-31T23:00:00"


@pytest.mark.parametrize("file", ["seq1e8.rds", "strs.rds"])
def test_too_many_rows_are_refused_before_they_are_expanded(cases, file):
    with pytest.raises(InputError, match="rows or more; the limit is 1,000,000"):
        read_table(cases / "r-files" / file)


WORKSPACE = r"""
d <- data.frame(year = 2003:2000, up = 1:4 + 0, text = c("a b", NA, "R\u00edo?", "q\\r"), n = c(1L, NA, -3L, 4L))
d$x <- c(0.1, NA, 1e-300, -2.5)
d$flag <- c(TRUE, NA, FALSE, TRUE)
d$kind <- factor(c("z", "y", NA, "z"), levels = c("z", "y"))
d$day <- as.Date(c("1950-03-01", NA, "2003-04-15", "2000-02-29"))
d$later <- as.character(1990:1993)
d$sorted <- sort(c(3, 1, 2, 9))
d$both <- cbind(low = 1:4, high = 8:5)
d$inner <- data.frame(a = 4:1, b = letters[1:4])
write.csv(d, "d.csv", row.names = FALSE, fileEncoding = "UTF-8")
f <- compiler::cmpfun(function(x, ...) { for (i in x) if (i > 1) print(sum(i, i)); function() x })
others <- list(e = new.env(), raw = as.raw(1:200), z = 1i, s = sum, ns = asNamespace("stats"), y ~ x, quote(a), 1:1e9)
fit <- nls(mpg ~ a / wt, mtcars, list(a = 1))
s4 <- methods::getClass("numeric")
kept <- c("f", "others", "fit", "s4", "d")
save(list = kept, file = "3.RData")
save(list = kept, file = "text.RData", ascii = TRUE)
save(list = kept, file = "hex.RData", ascii = NA, compress = "xz")
save(list = c("f", "fit", "d"), file = "2.RData", version = 2)
writeBin(serialize(list(d = d), NULL, xdr = FALSE), "native.rds")
saveRDS(ts(c(5, 6), start = c(2002, 12), frequency = 12), "monthly.rds")
saveRDS(ts(cbind(a = 1:2, b = 3:4), start = 1990), "yearly.rds")
saveRDS(ts(1:8, start = 1990, frequency = 4), "quarterly.rds")
saveRDS(matrix(1:4, 2, dimnames = list(2001:2002, c("a", "b"))), "matrix.rds")
evening <- data.frame(when = as.POSIXct("2002-12-31 18:00", tz = "America/Los_Angeles"), n = I(list(7)))
evening$shape <- list(1:3)
saveRDS(evening, "evening.rds")
saveRDS(structure(rep(list(1:1e6), 30), names = 1:30, class = "data.frame", row.names = c(NA, -1e6L)), "wide.rds")
"""


def test_tables_are_read_as_r_itself_writes_them_out(run_r, tmp_path):
    run_r(f'invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))\n{WORKSPACE}', tmp_path)
    expected = read_table(tmp_path / "d.csv").reset_index(drop=True)
    assert expected.shape == (4, 14)
    for name in ("3.RData", "text.RData", "hex.RData", "2.RData", "native.rds"):
        assert_frame_equal(read_table(tmp_path / name, sheet="d").reset_index(drop=True), expected)
    assert read_table(tmp_path / "monthly.rds").to_numpy().tolist() == [[2002, 12, 5], [2003, 1, 6]]
    assert read_table(tmp_path / "yearly.rds").to_dict("list") == {"year": [1990, 1991], "a": [1, 2], "b": [3, 4]}
    assert read_table(tmp_path / "matrix.rds").to_dict("list") == {"row name": [2001, 2002], "a": [1, 2], "b": [3, 4]}
    with pytest.warns(LifecycleWarning, match="the column 'shape' does not hold one number"):
        assert read_table(tmp_path / "evening.rds").to_numpy().tolist() == [["2002-12-31T18:00:00", 7]]
    for name, words in (("quarterly.rds", "4 values a year"), ("wide.rds", "30,000,000 cells")):
        with pytest.raises(InputError, match=words):
            read_table(tmp_path / name)
