"""How far a conclusion rests on one stock, one year, the value of D or exact spawner counts."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.series import MortalitySeries, Window
from lifecycle.stats.intervals import SIGNIFICANCE
from lifecycle.support.limits import MAX_REFITS, MAX_TESTS, check_count, check_product
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import REFERENCE_REGION

_TEST = ("n", "slope", "lower", "upper", "p")


def influence(
    series: MortalitySeries, releases: pd.Series, *, by: Literal["stock", "year"], years: Window = None
) -> pd.DataFrame:
    """Refit without each stock or brood year in turn, and repeat the default test.

    Parameters
    ----------
    series : MortalitySeries
        The mortality to test.
    releases : Series
        Indexed by brood year.
    by : "stock" or "year"
        What to leave out.
    years : (int, int), optional
        The first and last year to use.

    Returns
    -------
    DataFrame
        The first row leaves nothing out. Where the rest is not identified, `note` says so.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> releases = lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6
    >>> series = lc.hypotheses.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> lc.hypotheses.influence(series, releases, by="stock")["left_out"][0]
    'nothing'
    """
    if by not in ("stock", "year"):
        raise InputError(f"by is {by!r}. Give 'stock' or 'year'.")
    if not series.fitted and by == "stock":
        raise InputError(f"{series.not_refitted} no stocks to leave out.")
    (subject, test), column = series.prepared(releases, years), "stock" if by == "stock" else "brood_year"
    table = subject.data if series.fitted else subject

    def without(value: object) -> dict[str, Any]:
        rest = table[table[column] != value]
        if not series.fitted:
            return test(rest)
        lost = _controlled_years(table) - _controlled_years(rest) if by == "stock" else set()
        if not lost or not _controlled_years(rest):
            return test(subject.on_rows(rest))
        note = f"{year_spans(lost)} then have no downriver stock, and were left out too."
        return {**test(subject.on_rows(rest[~rest["brood_year"].isin(lost)])), "note": note}

    regions = table.groupby("stock")["region"].first() if by == "stock" and "region" in table else {}
    rows = [{"left_out": "nothing", **attempt(test, subject)}]
    for value in sorted(table[column].unique()):
        rows.append({"left_out": str(value), "region": regions.get(value), **attempt(without, value)})
    return tabulate(rows, "left_out", "region", "mean_mortality", *_TEST)


def _controlled_years(rows: pd.DataFrame) -> set[int]:
    return set(rows.loc[rows["region"] == REFERENCE_REGION, "brood_year"]) if "region" in rows else set()


def d_sensitivity(
    series: MortalitySeries, releases: pd.Series, values: Sequence[float], *, years: Window = None
) -> pd.DataFrame:
    """Repeat the default test with each constant D, for each group that D affects.

    Total extra mortality does not depend on D, which only divides it between in-river and transported fish.

    Parameters
    ----------
    series : MortalitySeries
        The mortality to test.
    releases : Series
        Indexed by brood year.
    values : sequence of float
        The values of D.
    years : (int, int), optional
        The first and last year to use.

    Returns
    -------
    DataFrame
        One row for each `d` and `group`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> releases = lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6
    >>> series = lc.hypotheses.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> list(lc.hypotheses.d_sensitivity(series, releases, [0.5])["group"])
    ['inriver', 'transported']
    """
    check_product({"values of D": len(values)}, MAX_TESTS)
    if not all(0 < d <= 10 for d in values):
        raise InputError(f"The values of D are {list(values)}. Give ratios above 0, such as 0.633.")
    rows = [
        {"d": d, "group": group, **attempt(one.test, releases, years)}
        for d in values
        for group, one in series.with_d(d).items()
    ]
    return tabulate(rows, "d", "group", "mean_mortality", *_TEST)


def spawner_error_sensitivity(
    series: MortalitySeries,
    releases: pd.Series,
    cvs: Sequence[float],
    *,
    seed: int,
    runs: int = 100,
    years: Window = None,
) -> pd.DataFrame:
    """Add lognormal error to every spawner count, refit, and repeat the default test.

    The counts hold error already, so the drift with rising `cv` shows the direction of its bias.

    Parameters
    ----------
    series : MortalitySeries
        The mortality to test.
    releases : Series
        Indexed by brood year.
    cvs : sequence of float
        Coefficients of variation of the added error.
    seed : int
        For the random numbers.
    runs : int
        Refits for each CV.
    years : (int, int), optional
        The first and last year to use.

    Returns
    -------
    DataFrame
        One row a CV, starting with 0. `slope_low` and `slope_high` span the middle 90% of runs; `b_ratio` is the
        median stock's b over that fitted.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> releases = lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6
    >>> series = lc.hypotheses.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> list(lc.hypotheses.spawner_error_sensitivity(series, releases, [0.3], seed=1, runs=10)["cv"])
    [0.0, 0.3]
    """
    if not series.fitted:
        raise InputError(f"{series.not_refitted} no spawner counts to perturb.")
    if not all(0 < cv <= 2 for cv in cvs):
        raise InputError(f"The CVs are {list(cvs)}. Give values above 0 and up to 2; 20% is 0.2.")
    runs = check_count("runs", runs, 10)
    check_product({"CVs": len(cvs), "runs": runs}, MAX_REFITS)
    fit, test = series.prepared(releases, years)
    data, b = fit.data, fit.b
    noise = random_generator(seed).standard_normal((runs, len(data)))

    def one_run(error: np.ndarray) -> dict[str, Any]:
        changed = fit.on_rows(data.assign(spawners=data["spawners"] * np.exp(error)))
        return {**attempt(test, changed), "b_ratio": np.median(changed.b.to_numpy() / b.to_numpy())}

    rows = []
    for cv in [0.0, *cvs]:
        errors = np.sqrt(np.log1p(cv**2)) * noise[: len(noise) if cv else 1]
        done = tabulate(map(one_run, errors), "mean_mortality", "b_ratio", *_TEST)
        tested = done.dropna(subset="p")
        rows.append(
            {
                "cv": cv,
                "runs": len(done),
                **done[["b_ratio", "mean_mortality", "slope"]].mean(),
                "slope_low": tested["slope"].quantile(0.05),
                "slope_high": tested["slope"].quantile(0.95),
                "share_significant": (tested["p"] < SIGNIFICANCE).mean(),
                "note": "" if len(tested) == len(done) else done.loc[done["p"].isna(), "note"].iloc[0],
            }
        )
    return pd.DataFrame(rows)
