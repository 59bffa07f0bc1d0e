import numpy as np
import pandas as pd
import pytest

from lifecycle.fish.screening import screen_broods, screen_overlap


@pytest.fixture
def broods():
    one = pd.DataFrame({"brood_year": range(1980, 1995), "spawners": np.arange(1.0, 16) * 100, "recruits": 900.0})
    return pd.concat(
        [one.assign(stock="Marsh", region="upriver"), one.assign(stock="Wind", region="downriver")],
        ignore_index=True,
    )


def test_sound_data_raise_nothing(broods):
    assert screen_broods(broods) + screen_overlap(broods, {"flow": pd.Index(range(1980, 1990))}) == []


@pytest.mark.parametrize(
    ("rows", "column", "value", "words"),
    [
        ([3, 4], "recruits", np.nan, "Gaps between complete broods: Marsh (1983-1984)"),
        ([3], "spawners", 0, "drop_zeros is set: Marsh (1983)"),
        (range(6, 15), "recruits", np.nan, "firm curve: Marsh (6)"),
        (range(4), "spawners", 500, "poorly measured: Marsh (3.0 times)"),
        ([3], "recruits", 900_000, "their units: Marsh (1983)"),
        ([29], "recruits", np.nan, "No downriver stock has a usable brood in 1994"),
        (range(30), "recruits", np.nan, "No brood is complete"),
    ],
)
def test_each_weakness_is_named_once(broods, rows, column, value, words):
    broods.loc[list(rows), column] = value
    (caution,) = screen_broods(broods)
    assert words in caution


def test_little_overlap(broods):
    (caution,) = screen_overlap(broods, {"flow": pd.Index(range(1992, 2020))})
    assert "they share 3" in caution
