"""The PATH hatchery memo: Tables 2-5 from its Table 1."""

from collections.abc import Iterator

from lifecycle.hypotheses.correlation import correlation_matrix
from lifecycle.inputs import read_table
from lifecycle.inputs.bundled import bundled
from lifecycle.verify.claim import Claim

_TOLERANCE = 0.0015  # Table 1 is printed to three decimals, and releases to three digits
_PAIRS = (
    ("year", "CRiSP"),
    ("year", "FLUSH"),
    ("year", "releases"),
    ("CRiSP", "FLUSH"),
    ("CRiSP", "releases"),
    ("FLUSH", "releases"),
)
# (table, fish, years, detrended): the printed lower triangle, column by column
_PRINTED = {
    ("2a", "inriver", (1952, 1990), False): (0.447, 0.060, 0.930, 0.446, 0.435, 0.054),
    ("2b", "transported", (1969, 1990), False): (0.069, 0.388, 0.842, 0.803, 0.198, 0.398),
    ("2c", "total", (1952, 1990), False): (0.728, 0.684, 0.930, 0.835, 0.714, 0.657),
    ("3a", "inriver", (1975, 1990), False): (0.585, 0.471, 0.785, 0.822, 0.548, 0.416),
    ("3b", "total", (1975, 1990), False): (0.241, 0.333, 0.785, 0.980, 0.372, 0.428),
    ("4a", "inriver", (1952, 1990), True): (0.470, 0.059, -0.005),
    ("4b", "transported", (1969, 1990), True): (0.844, 0.261, 0.143),
    ("4c", "total", (1952, 1990), True): (0.674, 0.144, 0.078),
    ("5a", "inriver", (1975, 1990), True): (0.764, 0.177, 0.083),
    ("5b", "total", (1975, 1990), True): (0.984, 0.303, 0.284),
}


def claims() -> Iterator[Claim]:
    table = read_table(bundled("analyses", "path_hatchery", "path_table1.csv"))
    for (number, fish, years, detrended), printed in _PRINTED.items():
        names = {"brood_year": "year", f"crisp_{fish}": "CRiSP", f"flush_{fish}": "FLUSH"}
        series = table.rename(columns=names)
        matrix = correlation_matrix(series, ["CRiSP", "FLUSH", "releases"], years=years, detrend=detrended)
        for (a, b), value in zip(_PAIRS[-len(printed) :], printed, strict=True):
            quantity = f"r({a}, {b}), {fish}, {years[0]}-{years[1]}{', detrended' if detrended else ''}"
            yield Claim(f"PATH memo, Table {number}", quantity, value, float(matrix.loc[a, b]), _TOLERANCE)
