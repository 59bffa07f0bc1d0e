"""Yuen & Sharma (2005): Snake River steelhead before and after the dams."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.errors import LifecycleWarning
from lifecycle.inputs import read_table
from lifecycle.inputs.bundled import bundled
from lifecycle.models.curves import (
    CurveFit,
    before_after,
    escapement_goals,
    fit_curve,
    random_strays,
    river_mouth_broods,
    systematic_strays,
)
from lifecycle.models.curves.reference import points_of
from lifecycle.verify.claim import Claim, Mismatch

PAPER = "Yuen & Sharma 2005"
ADULTS, SMOLTS, BEFORE = "adult_returns", "smolts", (1962, 1974)
_NAMES = {ADULTS: "adults", SMOLTS: "smolts", "ricker": "Ricker", "beverton-holt": "Beverton-Holt"}

# Table 3: productivity, S_max or capacity, and S_MSY.
_RICKER = {
    (ADULTS, 1962, 1968): (5.8, 44_113, 29_408),
    (ADULTS, 1962, 1972): (2.2, 122_795, 44_184),
    (ADULTS, 1962, 1974): (2.9, 69_511, 31_686),
    (ADULTS, 1969, 1993): (6.5, 14_840, 10_288),
    (ADULTS, 1973, 1993): (7.8, 12_592, 9_227),
    (ADULTS, 1975, 1993): (7.6, 12_725, 9_276),
    (SMOLTS, 1962, 1968): (144.1, 32_982, 32_371),
    (SMOLTS, 1962, 1972): (103.1, 40_015, 38_987),
    (SMOLTS, 1962, 1974): (94.0, 43_791, 42_560),
    (SMOLTS, 1969, 1996): (131.7, 19_923, 19_520),
    (SMOLTS, 1973, 1996): (181.4, 13_464, 13_265),
    (SMOLTS, 1975, 1996): (187.2, 13_153, 12_965),
}
_BEVERTON_HOLT = {
    (ADULTS, 1962, 1968): (9.9, 118_014, 25_588),
    (ADULTS, 1962, 1972): (2.8, 147_000, 35_330),
    (ADULTS, 1962, 1974): (4.3, 97_000, 24_218),
    (SMOLTS, 1962, 1974): (144.2, 41_460, 150_369),
    (SMOLTS, 1969, 1996): (642.7, 15_571, 35_783),
}
_NOT_THE_MAXIMUM = "the printed value is not the curve's maximum in smolts"
_TABLE_3_MISMATCHES = {
    "smolts 1962-1972, Beverton-Holt": Mismatch(0, "a maximum exists, at an alpha near 2,560, but on a ridge"),
    "smolts 1962-1974, Beverton-Holt": Mismatch(1_962_670, _NOT_THE_MAXIMUM),
    "smolts 1969-1996, Beverton-Holt": Mismatch(941_470, _NOT_THE_MAXIMUM),
}
# Table 4: F for spawners, period and their interaction.
_ANOVA = {
    (ADULTS, "ricker"): (4.7013, 1.811, 5.5503),
    (ADULTS, "beverton-holt"): (4.3999, 1.3237, 4.2698),
    (SMOLTS, "ricker"): (49.7466, 6.0418, 25.3504),
    (SMOLTS, "beverton-holt"): (3.9099, 3.6062, 5.7045),
}
_OUR_SMOLT_F = {"ricker": (111.55, 19.122, 47.948), "beverton-holt": (125.44, 31.311, 42.602)}
# Table 6, at hatchery shares of 0, 0.1 ... 0.6.
_STRAYS = {
    "ricker": {
        "alpha": (6.0, 5.5, 5.0, 4.5, 3.9, 3.3, 2.7),
        "s_max": (43_791, 47_732, 52_549, 59_117, 67_000, 78_824, 96_340),
        "s_msy": (29_512, 31_132, 32_935, 35_100, 37_280, 39_769, 41_914),
        "replacement": (78_586, 81_545, 84_722, 88_349, 91_744, 95_123, 96_929),
    },
    "beverton-holt": {
        "alpha": (9.3, 8.5, 7.7, 6.9, 6.1, 5.1, 4.2),
        "max_recruits": (125_838,) * 5 + (125_837,) * 2,
        "s_msy": (27_761, 28_359, 28_990, 29_700, 30_357, 31_018, 31_439),
        "replacement": (112_253, 111_031, 109_536, 107_499, 105_054, 101_386, 95_952),
    },
}
_NEAR = "within 0.4%, just outside the 0.3% of the other cells"
_STRAY_MISMATCHES = {
    ("ricker", "s_msy", 0.3): Mismatch(34_974, _NEAR),
    ("ricker", "replacement", 0.3): Mismatch(88_063, _NEAR),
    ("beverton-holt", "replacement", 0.4): Mismatch(104_717, _NEAR),
    ("beverton-holt", "replacement", 0.6): Mismatch(95_633, _NEAR),
    ("ricker", "s_max", 0.3): Mismatch(58_850, "this cell implies a multiplier of 1.35, not 1.343"),
    ("beverton-holt", "alpha", 0.0): Mismatch(9.218, "our fit gives 9.22, which is 0.9% lower"),
    ("beverton-holt", "alpha", 0.4): Mismatch(6.012, "the printed 9.3, over 1.533, gives 6.1; our fit starts at 9.22"),
}
_GOALS = {0.027: 17_000, 0.036: 21_000, 0.064: 27_000, 0.2: 60_000}


def claims() -> list[Claim]:
    table = read_table(bundled("analyses", "snake_steelhead", "snake_steelhead.csv"))
    table = table.rename(columns={"escapement": "spawners"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # the ridges are among the claims
        parts = _table_3(table), _table_4(table), _profiles(table), _goals(table), _strays(table), _appendix()
        return [claim for part in parts for claim in part]


def _claim(place: str, name: str, printed: float, ours: float, share: float, known: Mismatch | None = None) -> Claim:
    return Claim(f"{PAPER}, {place}", name, printed, float(ours), share * abs(printed), known)


def _fit(table: pd.DataFrame, model: str, recruits: str, years: tuple[int, int] = BEFORE) -> CurveFit:
    return fit_curve(table, model, recruits=recruits, years=years)


def _table_3(table: pd.DataFrame) -> Iterator[Claim]:
    for recruits, first, last in _RICKER:
        for model, cells in (("ricker", _RICKER), ("beverton-holt", _BEVERTON_HOLT)):
            fit = _fit(table, model, recruits, (first, last))
            name = f"{_NAMES[recruits]} {first}-{last}, {_NAMES[model]}"
            known = _TABLE_3_MISMATCHES.get(name)
            if (recruits, first, last) not in cells:
                name += " 'did not fit': alpha is infinite (1 = yes)"
                yield _claim("Table 3", name, 1, np.isnan(fit.alpha), 0, known)
                continue
            alpha, capacity, s_msy = cells[recruits, first, last]
            points = points_of(model, fit._shape())
            yield _claim("Table 3", f"{name} productivity", alpha, fit.alpha, max(0.004, 0.05 / alpha))
            if model == "ricker":
                yield _claim("Table 3", f"{name} S_max", capacity, points["s_max"], 0.004)
                yield _claim("Table 3", f"{name} S_MSY", s_msy, points["s_msy"], 0.004)
            else:
                yield _claim("Table 3", f"{name} capacity", capacity, points["max_recruits"], 0.02, known)
                yield _claim("Table 3", f"{name} S_MSY", s_msy, points["s_msy"], 0.02)


def _table_4(table: pd.DataFrame) -> Iterator[Claim]:
    why = "the juvenile sums of squares do not follow from equations 8 and 9"
    for (recruits, model), printed in _ANOVA.items():
        found = before_after(table, 1975, recruits=recruits, years=(1962, 1992 if recruits == ADULTS else 1996))
        rows = found[found["curve"] == model].itertuples()
        for value, pinned, row in zip(printed, _OUR_SMOLT_F[model], rows, strict=False):
            known = Mismatch(pinned, why) if recruits == SMOLTS else None
            yield _claim("Table 4", f"{_NAMES[recruits]}, {_NAMES[model]} F of {row.source}", value, row.f, 0.02, known)


def _profiles(table: pd.DataFrame) -> Iterator[Claim]:
    narrow = "narrower than the profile likelihood of the printed data"
    apart = "the printed interval leaves out the paper's own estimate, 94"
    cases = [
        (ADULTS, "ricker", "s_max", "lower", 25_000, None),
        (ADULTS, "beverton-holt", "alpha", "lower", 1.35, None),
        (ADULTS, "beverton-holt", "max_recruits", "lower", 40_000, None),
        (ADULTS, "ricker", "alpha", "lower", 1.32, Mismatch(1.1282, narrow)),
        (ADULTS, "ricker", "alpha", "upper", 4.53, Mismatch(7.449, narrow)),
        (SMOLTS, "ricker", "alpha", "lower", 32, Mismatch(70.23, apart)),
        (SMOLTS, "ricker", "alpha", "upper", 69, Mismatch(125.01, apart)),
    ]
    for recruits, model, term, end, printed, known in cases:
        ours = _fit(table, model, recruits).confint(cutoff="chi-square").set_index("term").loc[term, end]
        name = f"{_NAMES[recruits]} 1962-1974, {_NAMES[model]} {term}, {end} 95% limit"
        yield _claim("Results", name, printed, ours, 0.02, known)


def _goals(table: pd.DataFrame) -> Iterator[Claim]:
    """The paper gives these to the nearest 1,000, from a random sample of its own, so 5% is allowed."""
    goals = escapement_goals(table, list(_GOALS), max_capacity=500_000, recruits=SMOLTS, years=BEFORE)
    known = {0.064: Mismatch(29_340, "cause not found; the paper does not say which centre it reports", drift=0.02)}
    for row in goals.summary[goals.summary["method"] == "product"].itertuples():
        name = f"combined S_MSY at {row.survival:.1%} survival"
        yield _claim("Figure 6", name, _GOALS[row.survival], row.mean, 0.05, known.get(row.survival))


def _strays(table: pd.DataFrame) -> Iterator[Claim]:
    for model, columns in _STRAYS.items():
        fit = _fit(table, model, SMOLTS)
        found = systematic_strays(fit, effectiveness=0.8, survival=0.064)
        for column, values in columns.items():
            for share, printed, ours in zip(found["hatchery_share"], values, found[column], strict=True):
                name = f"{_NAMES[model]} {column} with {share:.0%} hatchery spawners"
                known = _STRAY_MISMATCHES.get((model, column, share))
                rounding = 0.05 / printed if column == "alpha" else 0
                yield _claim("Table 6", name, printed, ours, 0.003 + rounding, known)
    fit = _fit(table, "ricker", SMOLTS)
    top = systematic_strays(fit, [0.6], effectiveness=0.8)["multiplier"].iloc[0]
    known = Mismatch(2.2, "the table's results need spawners times 1 + 0.8 p/(1 - p), not this column")
    claim = _claim("Table 6", "change in escapement with 60% hatchery spawners", 1.6, top, 0.004, known)
    yield replace(claim, kind="arithmetic")
    found = random_strays(fit, survival=0.064, replicates=2_000).set_index("quantity")
    why = "Table 5's starting fit (5.48 and 49,999) is not the fit of Tables 3 and 6"
    s_msy, alpha = found.loc["s_msy", "without_strays"], found.loc["alpha", "mean"]
    yield _claim("Table 5", "Ricker S_MSY, no strays", 32_504, s_msy, 0.004, Mismatch(29_498, why))
    yield _claim("Table 5", "Ricker productivity, random strays", 4.035, alpha, 0.02, Mismatch(4.24, why, drift=0.01))


def _appendix() -> Iterator[Claim]:
    """The age-5 fish of brood 1958 entered the river in 1963 and were counted as spawners of 1964."""
    counts = pd.DataFrame({"year": [1958, 1963, 1964], "count": [np.nan, np.nan, 28_999], "age_5": 1.0})
    rates = {"upstream_survival": 0.798, "harvest_zones_1_5": 0.439, "harvest_zone_6": 0.069}
    counts = counts.assign(**{name: [np.nan, rate, np.nan] for name, rate in rates.items()})
    ours = river_mouth_broods(counts)["recruits"].iloc[0]
    claim = _claim("Table A.4", "brood 1958, age 5, at the Columbia's mouth", 69_615, ours, 0.001)
    yield replace(claim, kind="arithmetic")
