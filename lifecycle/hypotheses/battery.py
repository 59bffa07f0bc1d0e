"""One pair of series under every test offered."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.correlation import correlate, surrogate_test
from lifecycle.hypotheses.default_test import tested_slope
from lifecycle.hypotheses.regression import regress

TEST_COLUMNS = ("test", "n", "n_effective", "r", "slope", "lower", "upper", "p")
TEST_NAMES = {"chelton": "detrended, Chelton", "association": "autocorrelated errors with a trend"}


def every_test(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    seed: int,
    years: tuple[int, int] | None = None,
    covariates: Sequence[str] = (),
    association: bool = False,
) -> pd.DataFrame:
    """Put one pair of series to every test, the misleading plain ones included.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    seed : int
        For the random numbers.
    years : (int, int), optional
        The first and last year to use.
    covariates : sequence of str
        Columns to adjust for, in one more test.
    association : bool
        Add the test of `lifecycle.association`.

    Returns
    -------
    DataFrame
        One row a test, with its own `p`. The interval is that of `r`, or of the slope where one is given.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> len(lc.hypotheses.every_test(table, "releases", "total", seed=1))
    8
    """

    def run(name: str, test: Any = correlate, **options: Any) -> dict[str, Any]:
        row = attempt(test, table, x, y, years=years, **options)
        return {"test": name, **row, "p": row.get("p_adjusted", row.get("p")), "plain": row.get("p")}

    def plain(name: str, row: dict[str, Any]) -> dict[str, Any]:
        return {"test": name, "p": row["plain"], **{key: row.get(key) for key in ("n", "r", "note")}}

    raw, detrended = run("raw, Chelton"), run(TEST_NAMES["chelton"], detrend=True)
    rows = [
        plain("raw, plain Pearson", raw),
        plain("detrended, plain Pearson", detrended),
        raw,
        detrended,
        run("detrended Spearman, Chelton", method="spearman", detrend=True),
        run("first differences, Chelton", difference=True),
        run("AR(1) errors with a trend", regress, errors="ar1", detrend=True) | {"n_effective": None},
        run("detrended, surrogate series", surrogate_test, seed=seed, detrend=True),
    ]
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    given = f", given {', '.join(covariates)}"
    if covariates:
        rows.append(run(f"{TEST_NAMES['chelton']}{given}", detrend=True, covariates=covariates))
    if association:
        rows.append(run(TEST_NAMES["association"], tested_slope))
    if association and covariates:
        rows.append(run(TEST_NAMES["association"] + given, tested_slope, covariates=covariates))
    return tabulate(rows, *TEST_COLUMNS)
