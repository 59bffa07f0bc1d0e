import pandas as pd
import pytest

from lifecycle.study.rerun import _agree

FIRST = pd.DataFrame({"slope": [1.0, 2.0], "verdict": ["no", "yes"], "note": ["", "Too few years."]})


@pytest.mark.parametrize(
    ("change", "after_an_upgrade"),
    [({"added": 1}, True), ({"note": "Reworded."}, True), ({"slope": [1.0, 2.001]}, False), ({"verdict": "no"}, False)],
)
def test_only_an_upgrade_may_add_columns_or_reword_notes(change, after_an_upgrade):
    assert _agree(FIRST, FIRST.assign(**change), upgraded=True) == after_an_upgrade
    assert not _agree(FIRST, FIRST.assign(**change), upgraded=False)
    assert not _agree(FIRST.assign(lost=1), FIRST.assign(**change), upgraded=True)
