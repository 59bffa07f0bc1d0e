"""R's own files give the table that the same data give as text."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal

from lifecycle import InputError, read_broods, read_series, read_table
from lifecycle.inputs import r_files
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


def test_dates_and_time_series_keep_their_calendar():
    assert str(r_files._dates(np.array([12157.0]), {})[0].date()) == "2003-04-15"
    evening = r_files._times(np.array([1041386400.0]), {"tzone": ["America/Los_Angeles"]})[0]
    assert str(evening) == "2002-12-31 18:00:00"
    monthly = r_files._time_series(np.array([1.0, 2.0]), {"tsp": [2002 + 11 / 12, 2003, 12]})
    assert monthly.to_numpy().tolist() == [[2002, 12, 1], [2003, 1, 2]]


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
