import numpy as np
import pandas as pd
import pytest

from lifecycle.report.formatting import format_column
from lifecycle.report.grid import PAGE, panels


@pytest.mark.parametrize(
    ("name", "values", "printed"),
    [
        ("brood_year", [1990.0, np.nan, 2004.0], ["1990", "", "2004"]),
        ("first", [1990, 2004], ["1990", "2004"]),
        ("spawners", [1500, 123456], ["1,500", "123,456"]),
        ("seed", [20240101], ["20240101"]),
        ("p_adjusted", [1e-12, 0.0312, None], ["<0.001", "0.031", ""]),
        ("p", [0.0496, 0.05, 0.0504], ["0.0496", "0.050", "0.0504"]),
        ("beta", [-0.000842], ["-0.000842"]),
        ("estimate", [1.23456, 2.5, 1.2e-7], ["1.235", "2.500", "1.20e-07"]),
        ("share", [0.5, 0.25, 0.0], ["0.50", "0.25", "0.00"]),
        ("chance", [0.99996, 0.51234, 1.0], ["0.99996", "0.512", "1.000"]),
        ("AICc", [1234.56, 1235.14], ["1234.6", "1235.1"]),
        ("limit", [np.inf, -np.inf], ["∞", "-∞"]),
        ("ok", [True, False], ["yes", "no"]),
        ("value", ["Ricker", 1975, 0.123456, None], ["Ricker", "1975", "0.123", ""]),
        ("n", pd.array([3, None], dtype="Int64"), ["3", ""]),
    ],
)
def test_numbers_print_as_an_analyst_writes_them(name, values, printed):
    assert format_column(name, pd.Series(values)) == printed


def test_no_printed_number_is_far_from_its_value():
    rng = np.random.default_rng(1)
    for _ in range(100):
        values = rng.normal(size=12) * 10.0 ** rng.normal(rng.integers(-8, 9), rng.integers(4), size=12)
        printed = [float(text.replace(",", "")) for text in format_column("x", pd.Series(values))]
        np.testing.assert_allclose(printed, values, rtol=0.05)


def test_capitals_get_the_room_they_need():
    (panel,) = panels(pd.DataFrame({"a": ["COMPASS"], "b": ["compass"], "c": ["1234567"]}))
    capitals, small, digits = (column.least for column in panel.columns)
    assert capitals > small >= digits


def test_a_wide_table_splits_into_panels_that_each_name_the_rows():
    frame = pd.DataFrame({"stock": ["Marsh", "Marsh"], "year": [1990, 1991]})
    frame = frame.assign(**{f"value{i}": [0.123456, 1234.5678] for i in range(30)})
    headers = [[column.header for column in panel.columns] for panel in panels(frame)]
    assert len(headers) > 1
    assert all(names[:2] == ["stock", "year"] for names in headers)
    assert [name for names in headers for name in names[2:]] == list(frame)[2:]
    for panel in panels(frame):
        assert sum(column.least for column in panel.columns) <= PAGE
        assert sum(panel.widths()) <= 1 + 1e-9


def test_only_columns_of_phrases_are_kept_wide():
    frame = pd.DataFrame({"stock": ["Marsh"], "reason": ["incomplete: a return year has no age data"], "rows": [3]})
    assert [column.prose for column in panels(frame)[0].columns] == [False, True, False]
