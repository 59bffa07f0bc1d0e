"""Correlations between yearly series, with tests that allow for autocorrelation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError, listing
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.chelton import associate, controls_for, effective_size, residualise, two_sided
from lifecycle.hypotheses.pairs import Pair, pair_up, pairing, year_column
from lifecycle.hypotheses.result import YearlyTest
from lifecycle.stats.ar1 import fit_ar1
from lifecycle.stats.intervals import SIGNIFICANCE, upper_quantile
from lifecycle.support.limits import check_count, is_whole
from lifecycle.support.seeds import random_generator

CORRELATION_COLUMNS = ("n", "r", "lower", "upper", "p", "n_effective", "p_adjusted")


@dataclass(frozen=True)
class Correlation(YearlyTest):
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
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    detrend: bool = False,
    difference: bool = False,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> Correlation:
    """Correlate two yearly series, allowing for autocorrelation.

    Read `p_adjusted`, with `detrend=True`: without it, a trend in both series is enough to make them look related.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    method : "pearson" or "spearman"
        Whether to correlate values or ranks.
    level : float
        Of the interval.
    year : str, optional
        The column of years; by default it is found by its name.
    years : (int, int), optional
        The first and last year to use, in y's years.
    lag : int
        y in year t meets x in year t + lag.
    detrend : bool
        Remove a straight line in time from both, within the years that both have.
    difference : bool
        Use the changes between consecutive years.
    covariates : sequence of str
        Columns to adjust both series for, in y's years.
    log_x : bool
        Take the logarithm of x.
    log_y : bool or "survival"
        Take the logarithm of y. "survival" takes -ln(1 - y), for a mortality.
    drop_undefined : bool
        Leave out, and name, the years whose logarithm is undefined. Otherwise they are an error.

    Returns
    -------
    Correlation
        `r` with its interval, the plain `p`, `p_adjusted` on `n_effective` years, `warnings` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.correlate(table, "releases", "total", detrend=True).n
    39
    """
    if method not in ("pearson", "spearman"):
        raise InputError(f"method is {method!r}. Give 'pearson' or 'spearman'.")
    return correlation_of(pair_up(table, x, y, **pairing(locals())), ranked=method == "spearman", level=level)


def correlation_of(pair: Pair, *, ranked: bool = False, level: float = 0.95) -> Correlation:
    x, y, used = pair.x, pair.y, pair.controls.shape[1]
    if ranked and used > 1:
        x, y = residualise(x, pair.controls), residualise(y, pair.controls)
    if ranked:
        x, y = stats.rankdata(x), stats.rankdata(y)
    test = associate(x, y, pair.years, pair.controls)
    r, room = float(test.r), float(test.df_adjusted) - 1
    lower, upper, quantile = -1.0, 1.0, upper_quantile(level)
    if room > 0:
        half = stats.norm.ppf(quantile) * np.sqrt((1.06 if ranked else 1.0) / room)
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
        warnings=cautions(pair, float(test.df_adjusted)),
    ).about(pair)


def cautions(pair: Pair, df_adjusted: float = np.inf) -> tuple[str, ...]:
    notes = list(pair.notes)
    if df_adjusted < 2:
        notes.append("The series are so autocorrelated that they hold almost no independent years to test with.")
    if not pair.trend_removed:
        trends = associate(pair.years * 1.0, np.array([pair.x, pair.y]), pair.years, controls_for(pair.years, False))
        if (trends.p(adjusted=False) < SIGNIFICANCE).all():
            notes.append(
                "Both series trend over time, which alone makes unrelated series look related. Detrend before "
                "you draw a conclusion."
            )
    return tuple(notes)


def correlation_matrix(
    table: pd.DataFrame, columns: Sequence[str], *, years: tuple[int, int] | None = None, detrend: bool = False
) -> pd.DataFrame:
    """Pearson's r among the year and `columns`, each pair over the years that both have.

    Parameters
    ----------
    table : DataFrame
        One row a year, with a column of years.
    columns : sequence of str
        The series to correlate.
    years : (int, int), optional
        The first and last year to use.
    detrend : bool
        Remove a straight line in time from each pair.

    Returns
    -------
    DataFrame
        A square matrix, whose first row and column are the year.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.correlation_matrix(table, ["releases", "total"]).shape
    (3, 3)
    """
    if (year := year_column(table)) is None:
        raise InputError("A correlation matrix needs a column of years, named year or brood_year.")
    names = [year, *columns]
    matrix = pd.DataFrame(np.eye(len(names)), names, names)
    for a, b in combinations(names, 2):
        if not (detrend and a == names[0]):  # detrending leaves no correlation with the year
            matrix.loc[a, b] = matrix.loc[b, a] = correlate(table, a, b, years=years, detrend=detrend).r
    return matrix


def lagged_correlations(
    table: pd.DataFrame,
    x: str,
    y: str,
    lags: Iterable[int],
    *,
    method: Literal["pearson", "spearman"] = "pearson",
    level: float = 0.95,
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    detrend: bool = False,
    difference: bool = False,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> pd.DataFrame:
    """`correlate` at each of several lags.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    lags : sequence of int
        y in year t meets x in year t + each of these.
    method, level, year, years, lag, detrend, difference, covariates, log_x, log_y, drop_undefined
        As for `lifecycle.correlate`, but `lag` must stay 0.

    Returns
    -------
    DataFrame
        One row a lag. `p_holm` allows for having looked at all of them, and `note` says why a row is blank.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.lagged_correlations(table, "releases", "total", [0, 1], detrend=True)["n"].tolist()
    [39, 38]
    """
    if lag:
        raise InputError(f"lag is {lag}, and lags replaces it. Add it to each of lags instead.")
    options = {**pairing(locals()), "method": method, "level": level}
    lags = [int(one) if is_whole(one) else one for one in lags]
    rows = [{"lag": one, **attempt(correlate, table, x, y, **options | {"lag": one})} for one in lags]
    if not any("r" in row for row in rows):
        raise InputError(rows[0]["note"] if rows else "lags is empty. Give at least one, as in [-1, 0, 1].")
    result = tabulate(rows, "lag", *CORRELATION_COLUMNS)
    return result.assign(p_holm=holm(result["p_adjusted"]))


def holm(p: pd.Series) -> pd.Series:
    """Holm's adjustment, which holds however the tests depend on each other. Blanks are not tests."""
    # statsmodels collects garbage in each call, which takes minutes over the cases of a large study.
    rising = p.dropna().astype(float).sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p.index).rename(None)


@dataclass(frozen=True)
class SurrogateTest(YearlyTest):
    n: int
    r: float
    p: float
    surrogates: int
    warnings: tuple[str, ...]


def surrogate_test(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    seed: int,
    surrogates: int = 1999,
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    detrend: bool = False,
    difference: bool = False,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> SurrogateTest:
    """How often series as autocorrelated as y, but unrelated to x, correlate with x as strongly as y does.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    seed : int
        For the random numbers.
    surrogates : int
        The number of unrelated series to simulate.
    year, years, lag, detrend, difference, covariates, log_x, log_y, drop_undefined
        How the two series are lined up and adjusted, as for `lifecycle.correlate`.

    Returns
    -------
    SurrogateTest
        `n`, `r`, `p`, `warnings` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.surrogate_test(table, "releases", "total", seed=1, detrend=True).surrogates
    1999
    """
    pair = pair_up(table, x, y, **pairing(locals()))
    surrogates = check_count("surrogates", surrogates, 99)
    r, p = surrogate_p(pair, surrogates, random_generator(seed))
    return SurrogateTest(len(pair.years), r, p, surrogates, cautions(pair)).about(pair)


def surrogate_p(pair: Pair, surrogates: int, rng: np.random.Generator) -> tuple[float, float]:
    noise = fit_ar1(pair.y, pair.controls, pair.years).noise(pair.years, surrogates, rng)
    x, ys = residualise(pair.x, pair.controls), residualise(np.vstack([pair.y, noise]), pair.controls)
    r = ys @ x / (np.linalg.norm(ys, axis=1) * np.linalg.norm(x))
    return float(r[0]), float(np.mean(np.abs(r) >= abs(r[0])))


@dataclass(frozen=True)
class Contrast(YearlyTest):
    """Williams' test that x correlates as strongly with one series as with another."""

    n: int
    r_first: float
    r_second: float
    difference: float
    p: float
    n_effective: float
    p_adjusted: float
    warnings: tuple[str, ...]


def compare_correlations(
    table: pd.DataFrame,
    x: str,
    first: str,
    second: str,
    *,
    year: str | None = None,
    years: tuple[int, int] | None = None,
    lag: int = 0,
    detrend: bool = False,
    difference: bool = False,
    covariates: Sequence[str] = (),
    log_x: bool = False,
    log_y: bool | Literal["survival"] = False,
    drop_undefined: bool = False,
) -> Contrast:
    """Compare r(x, first) with r(x, second) over the years that all three have, by Williams' test.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, first, second : str
        The columns, such as releases and the mortalities of two groups of fish.
    year, years, lag, detrend, difference, covariates, log_x, log_y, drop_undefined
        How the series are lined up and adjusted, as for `lifecycle.correlate`.

    Returns
    -------
    Contrast
        Both correlations, their `difference`, the plain `p`, `p_adjusted`, `warnings` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.compare_correlations(table, "releases", "inriver", "total", detrend=True).n
    39
    """
    return contrast_of(pair_up(table, x, first, second, **pairing(locals())))


def contrast_of(pair: Pair) -> Contrast:
    series = pair.adjusted()
    series /= np.linalg.norm(series, axis=1, keepdims=True)
    matrix = series @ series.T
    r1, r2, between = matrix[0, 1], matrix[0, 2], matrix[1, 2]
    if abs(between) > 1 - 1e-10:
        raise InputError(
            f"{listing(pair.names[1:])} are perfectly correlated, as they are whenever D is constant, so their "
            "correlations with anything are the same and there is no contrast to test."
        )
    others = np.array([series[1], series[2], series[1] - series[2]])
    n, n_effective = len(pair.years), float(effective_size(series[0], others, pair.years).min())

    def p(size: float) -> float:
        size -= pair.controls.shape[1] - 1
        if size <= 3:
            return 1.0
        spread = 2 * (size - 1) / (size - 3) * max(np.linalg.det(matrix), 0) + (r1 + r2) ** 2 / 4 * (1 - between) ** 3
        return float(two_sided((r1 - r2) * np.sqrt((size - 1) * (1 + between) / max(spread, 1e-300)), size - 3))

    notes = cautions(pair, n_effective - pair.controls.shape[1] - 2)
    return Contrast(n, float(r1), float(r2), float(r1 - r2), p(n), n_effective, p(n_effective), notes).about(pair)
