import pytest

import lifecycle as lc


@pytest.fixture
def memo(root):
    table = lc.read_table(root / "analyses/path_hatchery/path_table1.csv")
    return table.assign(releases=table["releases"] / 1e6).reset_index(drop=True)
