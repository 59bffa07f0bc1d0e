"""Correlations between yearly series, with tests that allow for autocorrelation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.chelton import associate, controls_for, effective_size, residualise, two_sided
from lifecycle.hypotheses.pairs import Pair, Pairing, pair_up, year_column
from lifecycle.limits import check_count
from lifecycle.stats.ar1 import fit_ar1
from lifecycle.stats.intervals import upper_quantile

CORRELATION_COLUMNS = ("n", "r", "lower", "upper", "p", "n_effective", "p_adjusted")


@dataclass(frozen=True)
class Correlation:
    """`p` takes the years as independent. `p_adjusted` and the interval rest on `n_effective` years."""

    n: int
    r: float
    p: float
    n_effective: float
    p_adjusted: float
    lower: float
    upper: float
    first_year: int
    last_year: int
    warnings: tuple[str, ...]


def correlate(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    method: Literal["pearson", "spearman"] = "pearson",
    level: float = 0.95,
    **options: Unpack[Pairing],
) -> Correlation:
    """Correlate two columns of a table with one row a year. See `Pairing` for the options.

    Base conclusions on `p_adjusted` with `detrend=True`: without it, a trend in both series is enough to
    make them look related.
    """
    if method not in ("pearson", "spearman"):
        raise InputError(f"method is {method!r}. Give 'pearson' or 'spearman'.")
    pair = pair_up(table, x, y, **options)
    return correlation_of(pair, ranked=method == "spearman", level=level, trend_removed=removes_trend(options))


def removes_trend(options: Pairing) -> bool:
    return bool(options.get("detrend") or options.get("difference"))


def correlation_of(pair: Pair, *, ranked: bool = False, level: float = 0.95, trend_removed: bool) -> Correlation:
    x, y, used = pair.x, pair.y, pair.controls.shape[1]
    if ranked and used > 1:
        x, y = residualise(x, pair.controls), residualise(y, pair.controls)
    if ranked:
        x, y = stats.rankdata(x), stats.rankdata(y)
    test = associate(x, y, pair.years, pair.controls)
    r, room = float(test.r), float(test.df_adjusted) - 1
    lower, upper = -1.0, 1.0
    if room > 0:
        half = stats.norm.ppf(upper_quantile(level)) * np.sqrt((1.06 if ranked else 1.0) / room)
        lower, upper = np.tanh(np.arctanh(np.clip(r, -1 + 1e-16, 1 - 1e-16)) + np.array([-half, half]))
    return Correlation(
        n=len(pair.years),
        r=r,
        p=float(test.p(adjusted=False)),
        n_effective=float(test.n_effective),
        p_adjusted=float(test.p()),
        lower=float(lower),
        upper=float(upper),
        first_year=int(pair.years[0]),
        last_year=int(pair.years[-1]),
        warnings=cautions(pair, float(test.df_adjusted), trend_removed),
    )


def cautions(pair: Pair, df_adjusted: float, trend_removed: bool) -> tuple[str, ...]:
    notes = list(pair.notes)
    if df_adjusted < 2:
        notes.append("The series are so autocorrelated that they hold almost no independent years to test with.")
    if not trend_removed:
        trends = associate(pair.years * 1.0, np.array([pair.x, pair.y]), pair.years, controls_for(pair.years, False))
        if (trends.p(adjusted=False) < 0.05).all():
            notes.append(
                "Both series trend over time, which alone makes unrelated series look related. Detrend before "
                "you draw a conclusion."
            )
    return tuple(notes)


def correlation_matrix(
    table: pd.DataFrame,
    columns: Sequence[str],
    *,
    years: tuple[int, int] | None = None,
    detrend: bool = False,
) -> pd.DataFrame:
    """Pearson's r among the year and `columns`, each pair over the years that both have."""
    if (year := year_column(table)) is None:
        raise InputError("A correlation matrix needs a column of years, named year or brood_year.")
    names = [year, *columns]
    matrix = pd.DataFrame(np.eye(len(names)), names, names)
    for a, b in combinations(names, 2):
        if not (detrend and a == names[0]):  # detrending leaves no correlation with the year
            matrix.loc[a, b] = matrix.loc[b, a] = correlate(table, a, b, years=years, detrend=detrend).r
    return matrix


def lagged_correlations(
    table: pd.DataFrame, x: str, y: str, lags: Iterable[int], **options: Unpack[Pairing]
) -> pd.DataFrame:
    """`correlate` at each lag. `p_holm` allows for having looked at all of them."""
    rows = [{"lag": lag, **attempt(correlate, table, x, y, **{**options, "lag": lag})} for lag in lags]
    if not any("r" in row for row in rows):
        raise InputError(rows[0]["note"] if rows else "lags is empty. Give at least one, as in [-1, 0, 1].")
    result = tabulate(rows, "lag", *CORRELATION_COLUMNS)
    return result.assign(p_holm=holm(result["p_adjusted"]))


def holm(p: pd.Series) -> pd.Series:
    """Holm's adjustment, which holds however the tests depend on each other. Blanks are not tests."""
    from statsmodels.stats.multitest import multipletests

    tested = p.dropna()
    return pd.Series(multipletests(tested, method="holm")[1] if len(tested) else [], tested.index, float).reindex(
        p.index
    )


@dataclass(frozen=True)
class SurrogateTest:
    n: int
    r: float
    p: float
    surrogates: int
    warnings: tuple[str, ...]


def surrogate_test(
    table: pd.DataFrame, x: str, y: str, *, seed: int, surrogates: int = 1999, **options: Unpack[Pairing]
) -> SurrogateTest:
    """How often series as autocorrelated as y, but unrelated to x, correlate with x as strongly as y does."""
    pair = pair_up(table, x, y, **options)
    r, p = surrogate_p(pair, check_count("surrogates", surrogates, 99), np.random.default_rng(seed))
    return SurrogateTest(len(pair.years), r, p, surrogates, cautions(pair, np.inf, removes_trend(options)))


def surrogate_p(pair: Pair, surrogates: int, rng: np.random.Generator) -> tuple[float, float]:
    noise = fit_ar1(pair.y, pair.controls, pair.years).noise(pair.years, surrogates, rng)
    x, ys = residualise(pair.x, pair.controls), residualise(np.vstack([pair.y, noise]), pair.controls)
    r = ys @ x / (np.linalg.norm(ys, axis=1) * np.linalg.norm(x))
    return float(r[0]), float(np.mean(np.abs(r) >= abs(r[0])))


@dataclass(frozen=True)
class Contrast:
    """Williams' test that x correlates as strongly with one series as with another."""

    n: int
    r_first: float
    r_second: float
    difference: float
    p: float
    n_effective: float
    p_adjusted: float
    warnings: tuple[str, ...]


def compare_correlations(table: pd.DataFrame, x: str, first: str, second: str, **options: Unpack[Pairing]) -> Contrast:
    """Compare r(x, first) with r(x, second) over the years that all three have."""
    pair = pair_up(table, x, first, second, **options)
    return contrast_of(pair, f"{first} and {second}", removes_trend(options))


def contrast_of(pair: Pair, names: str, trend_removed: bool) -> Contrast:
    series = residualise(np.array([pair.x, *pair.ys]), pair.controls)
    series /= np.linalg.norm(series, axis=1, keepdims=True)
    matrix = series @ series.T
    r1, r2, between = matrix[0, 1], matrix[0, 2], matrix[1, 2]
    if abs(between) > 1 - 1e-10:
        raise InputError(
            f"{names} are perfectly correlated, as they are whenever D is constant, so their correlations with "
            "anything are the same and there is no contrast to test."
        )
    others = np.array([series[1], series[2], series[1] - series[2]])
    n, n_effective = len(pair.years), float(effective_size(series[0], others, pair.years).min())

    def p(size: float) -> float:
        size -= pair.controls.shape[1] - 1
        if size <= 3:
            return 1.0
        spread = 2 * (size - 1) / (size - 3) * max(np.linalg.det(matrix), 0) + (r1 + r2) ** 2 / 4 * (1 - between) ** 3
        return float(two_sided((r1 - r2) * np.sqrt((size - 1) * (1 + between) / max(spread, 1e-300)), size - 3))

    notes = cautions(pair, n_effective - pair.controls.shape[1] - 2, trend_removed)
    return Contrast(n, float(r1), float(r2), float(r1 - r2), p(n), n_effective, p(n_effective), notes)
