from pathlib import Path

import pandas as pd
import pytest

from lifecycle import read_table
from lifecycle.report.spreadsheets import write_csv
from lifecycle.study.rerun import _agree, rerun_study

FIRST = pd.DataFrame({"slope": [1.0, 2.0], "verdict": ["no", "yes"], "note": ["", "Too few years."]})


@pytest.mark.parametrize(
    ("change", "after_an_upgrade"),
    [({"added": 1}, True), ({"note": "Reworded."}, True), ({"slope": [1.0, 2.001]}, False), ({"verdict": "no"}, False)],
)
def test_only_an_upgrade_may_add_columns_or_reword_notes(change, after_an_upgrade):
    assert _agree(FIRST, FIRST.assign(**change), upgraded=True) == after_an_upgrade
    assert not _agree(FIRST, FIRST.assign(**change), upgraded=False)
    assert not _agree(FIRST.assign(lost=1), FIRST.assign(**change), upgraded=True)


def test_a_run_that_wrote_true_and_false_as_python_does_still_matches(tmp_path):
    result = rerun_study(Path(__file__).parent / "version_2", tmp_path)
    assert result.matches and "tables/broods.csv" in result.identical
    assert ",FALSE,TRUE,TRUE\n" in (tmp_path / "tables/broods.csv").read_text()
    assert _agree(pd.DataFrame({"a": ["True", "x"]}), pd.DataFrame({"a": ["TRUE", "x"]}), False)
    assert not _agree(pd.DataFrame({"a": ["True", "x"]}), pd.DataFrame({"a": ["FALSE", "x"]}), False)


def test_logical_columns_are_written_for_r_and_read_back(tmp_path):
    table = pd.DataFrame({"year": [2001, 2002], "a": [True, False], "b": [None, True], "name": ["True", "Alder"]})
    write_csv(table.assign(c=table["b"].astype("boolean")), path := tmp_path / "t.csv")
    assert path.read_text() == "year,a,b,name,c\n2001,TRUE,,True,\n2002,FALSE,TRUE,Alder,TRUE\n"
    back = read_table(path)
    assert back["a"].tolist() == [True, False] and back["b"].isna().tolist() == [True, False]
    for choice in (False, "FALSE", 0):
        assert read_table(path, filter={"a": choice})["year"].tolist() == [2002]
