from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle.findings.populations import index_is_entangled
from lifecycle.hypotheses.populations import hatchery_effect
from lifecycle.report.sections.populations import _finding


@pytest.fixture(scope="module")
def effect():
    table = pd.DataFrame({"stock": list("ABCDE"), "hatchery_share": [0, 0.2, 0.4, 0.6, 0.8], "se": 0.2})
    return hatchery_effect(table.assign(log_alpha=[1.9, 1.7, 1.1, 0.9, 0.3]))


@pytest.mark.parametrize(
    ("headline", "other", "clustered", "words", "count"),
    [
        ((-2, -0.01), (-2, -0.01), (-2, -0.01), "were less productive", "none of"),
        ((-2, -0.01), (-2, 0.01), (-2, -0.01), "were less productive", "1 of"),
        ((0.01, 2), (0.01, 2), (0.01, 2), "were more productive", "none of"),
        ((-2, -0.01), (-2, -0.01), (-2, 0.01), "not clear once errors are clustered", "1 of"),
        ((-2, 0.01), (-2, -0.01), (-2, 0.01), "not clearly related", "2 of"),
        ((-0.01, 2), (0.01, 2), (0.01, 2), "not clearly related", "1 of"),
    ],
)
def test_the_link_needs_an_interval_clear_of_zero(effect, headline, other, clustered, words, count):
    slopes = pd.DataFrame([headline, other, clustered], columns=["lower", "upper"])
    slopes = slopes.assign(slope=slopes.mean(axis=1), variant=["first", "other", "errors clustered by basin"])
    text = _finding(replace(effect, slope=slopes["slope"][0]), slopes).text
    assert words in text and f"{count} the intervals" in text


def test_either_choice_can_be_entangled():
    assert index_is_entangled(pd.DataFrame({"p": [0.9, 0.049]}))
    assert not index_is_entangled(pd.DataFrame({"p": [np.nan, 0.051]}))
