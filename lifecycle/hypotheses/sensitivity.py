"""How far a conclusion rests on one stock, one year, the value of D or exact spawner counts."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.series import MortalitySeries, Window
from lifecycle.limits import check_count
from lifecycle.models.alpha import AlphaFit
from lifecycle.mortality import split_mortality
from lifecycle.passage import passage_table, recover_passage
from lifecycle.tables import REFERENCE_REGION

_TEST = ("n", "slope", "lower", "upper", "p")


def influence(
    series: MortalitySeries, releases: pd.Series, *, by: Literal["stock", "year"], years: Window = None
) -> pd.DataFrame:
    """Refit without each stock or brood year in turn, and repeat the default test.

    The first row leaves nothing out. Where the rest is not identified, `note` says so.
    """
    if by not in ("stock", "year"):
        raise InputError(f"by is {by!r}. Give 'stock' or 'year'.")
    if isinstance(series.source, pd.DataFrame) and by == "stock":
        raise InputError("A published table holds no stocks to leave out: the counts behind it are needed.")
    (subject, test), column = series.prepared(releases, years), "stock" if by == "stock" else "brood_year"
    table = subject if isinstance(subject, pd.DataFrame) else subject.data

    def without(value: object) -> dict[str, Any]:
        rest = table[table[column] != value]
        if isinstance(subject, pd.DataFrame):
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
    """
    if not all(0 < d <= 10 for d in values):
        raise InputError(f"The values of D are {list(values)}. Give ratios above 0, such as 0.633.")
    source, rows = series.source, []
    if isinstance(source, AlphaFit):
        passage = source.passage.drop(columns=["system_survival", "transport_factor"])
        for d in values:
            one = MortalitySeries(source.refit(source.data, passage=passage.assign(d=d)))
            rows.append({"d": d, "group": "releases term", **attempt(one.test, releases, years)})
    else:
        table = series.beside(releases).set_index("brood_year")
        share = _transported(series, table).reindex(table.index)
        if not (share > 0).any():
            raise InputError("No fish were transported in these years, so D plays no part.")
        for d in values:
            groups = split_mortality(1 - table["total"], share, d)
            for group in ("inriver", "transported"):
                one = MortalitySeries(pd.DataFrame({"brood_year": table.index, "total": groups[group]}))
                rows.append({"d": d, "group": group, **attempt(one.test, releases, years)})
    return tabulate(rows, "d", "group", "mean_mortality", *_TEST)


def _transported(series: MortalitySeries, table: pd.DataFrame) -> pd.Series:
    """P by brood year: as given, or recovered from a published table."""
    if series.passage is not None:
        return passage_table(series.passage).set_index("brood_year")["transported"]
    if "transported" not in series.groups or "inriver" not in series.groups:
        raise InputError("D plays no part in this series: it needs passage values or all three fish groups.")
    published = table.dropna(subset=["inriver", "total"]).reset_index()
    return recover_passage(published).set_index("brood_year")["transported"]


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
    `slope_low` and `slope_high` span the middle 90% of runs; `b_ratio` is the median stock's b over that fitted.
    """
    if isinstance(series.source, pd.DataFrame):
        raise InputError("A published table holds no spawner counts to perturb.")
    if not all(0 < cv <= 2 for cv in cvs):
        raise InputError(f"The CVs are {list(cvs)}. Give values above 0 and up to 2; 20% is 0.2.")
    fit, test = series.prepared(releases, years)
    data, b = fit.data, fit.b
    noise = np.random.default_rng(seed).standard_normal((check_count("runs", runs, 10), len(data)))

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
                "share_significant": (tested["p"] < 0.05).mean(),
                "note": "" if len(tested) == len(done) else done.loc[done["p"].isna(), "note"].iloc[0],
            }
        )
    return pd.DataFrame(rows)
