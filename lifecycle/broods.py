"""Run reconstruction: yearly returns and their ages become recruits by brood year."""

import re
from typing import Literal, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown, year_spans
from lifecycle.tables import TableSpec, source_of, validate

__all__ = ["mean_ages", "reconstruct_broods"]

AgeData = Literal["yearly", "fill", "mean"]
AGE_COLUMN = r"age_[1-9]\d?"
RETURNS = TableSpec(
    "returns",
    {"stock": "label", "year": "year", "spawners": "count"},
    {
        "region": "label",
        "wild_fraction": "share",
        "broodstock": "count",
        "upstream_survival": "survival",
        "harvest_rate": "rate",
        "catch": "count",
    },
    key=("stock", "year"),
    patterns={AGE_COLUMN: "count"},
    closed=True,
)
# What a table means by leaving a column out.
NEUTRAL = {"wild_fraction": 1.0, "broodstock": 0.0, "upstream_survival": 1.0}
DEFAULT_REGION = "upriver"


def reconstruct_broods(
    returns: pd.DataFrame, *, ages: tuple[int, int] | None = None, age_data: AgeData = "yearly"
) -> pd.DataFrame:
    """A brood table: one row for each stock and year whose spawners are known.

        run[y]      = (spawners x wild_fraction + broodstock) / upstream_survival / (1 - harvest_rate) + catch
        recruits[t] = sum over ages a of run[t + a] x share[t + a, a]

    Recruits are NaN unless every return year of the brood is known. `ages` is the youngest and oldest
    age counted (by default, those with a column); their shares are rescaled to sum to 1. `age_data` is
    "yearly" (each year's own sample), "fill" (the stock's mean where a year has none) or "mean" (the
    mean in every year). With the last two, `ages_filled` marks the broods that rest on the mean.
    A stock with no spawner count at all keeps its rows, blank, so that later results can name it.
    """
    return broods_with_gaps(returns, ages=ages, age_data=age_data).drop(columns="lacks")


def mean_ages(returns: pd.DataFrame, *, ages: tuple[int, int] | None = None) -> pd.DataFrame:
    """Each stock's mean share of the run by age, every sampled year counting once; NaN with no sample."""
    table = validate(returns, RETURNS).reset_index(drop=True)
    shares, _ = _age_shares(table, ages)
    return shares.groupby(table["stock"]).mean().rename_axis(columns="age")


def broods_with_gaps(
    returns: pd.DataFrame, *, ages: tuple[int, int] | None = None, age_data: AgeData = "yearly"
) -> pd.DataFrame:
    """`reconstruct_broods`, and in `lacks` the first thing that each incomplete brood is missing."""
    if age_data not in get_args(AgeData):
        raise InputError(unknown("age_data choice", age_data, get_args(AgeData)))
    table = validate(returns, RETURNS).reset_index(drop=True)
    table = table.drop(columns=[c for c in RETURNS.optional if c in table and table[c].isna().all()])
    shares, counted = _age_shares(table, ages)
    run, lacks = _run_size(table)
    filled = pd.Series(False, index=table.index)
    if age_data != "yearly":
        filled = (shares.isna().any(axis=1) | (age_data == "mean")) & (run > 0)
        means = shares.groupby(table["stock"]).transform("mean")
        shares.loc[filled] = means.loc[filled]
        if age_data == "mean":  # an age that no sample holds adds nothing, whatever returns in its year
            counted &= means != 0
    shares.loc[run == 0] = 0.0  # an empty run needs no age sample
    lacks = lacks.mask((lacks == "") & shares.isna().any(axis=1), "age data")

    known = table["spawners"].notna().to_numpy()
    if not known.any():
        raise InputError(f"{source_of(returns, 'returns table')}: spawners is blank in every row. Fill it in.")
    known = known | ~table["stock"].isin(table["stock"][known]).to_numpy()  # or the stock would vanish
    broods = table.loc[known, ["stock", "year", "spawners"]].rename(columns={"year": "brood_year"})
    broods.insert(1, "region", table.get("region", DEFAULT_REGION))
    rows = pd.MultiIndex.from_frame(table.loc[known, ["stock", "year"]])
    recruits, flagged, gap = np.zeros(len(rows)), np.zeros(len(rows), bool), np.full(len(rows), "", object)
    for age in shares.columns:
        needed = counted[age].to_numpy()[known]
        at = rows.get_indexer(pd.MultiIndex.from_arrays([broods["stock"], broods["brood_year"] + age]))
        fish = np.where(at < 0, np.nan, (run * shares[age]).to_numpy()[known][at])
        recruits += np.where(needed, fish, 0.0)
        flagged |= needed & (at >= 0) & filled.to_numpy()[known][at]
        reason = np.where(at < 0, "spawner count", lacks.to_numpy()[known][at])
        gap = np.where(needed & (gap == ""), reason, gap)
    broods["recruits"] = recruits
    if age_data != "yearly":
        broods["ages_filled"] = flagged & ~np.isnan(recruits)
    if "simulated" in table:
        broods["simulated"] = table["simulated"]
    broods["lacks"] = gap
    broods.attrs = {"source": source_of(returns, "returns table")}
    return broods.reset_index(drop=True)


def age_columns(table: pd.DataFrame) -> dict[int, str]:
    names = [str(column) for column in table.columns if re.fullmatch(AGE_COLUMN, str(column))]
    return dict(sorted((int(name.removeprefix("age_")), name) for name in names))


def _run_size(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each year's wild run, and the column that is blank where it is unknown."""
    part = table.reindex(columns=[*NEUTRAL, "harvest_rate", "catch"])
    part = part.assign(**{name: value for name, value in NEUTRAL.items() if name not in table})
    twice = (part["harvest_rate"] > 0) & (part["catch"] > 0)
    if twice.any():
        stocks = table[twice].groupby("stock")["year"].agg(year_spans)
        raise InputError(
            f"{source_of(table, 'returns table')}: both harvest_rate and catch are given for "
            f"{listing(f'{stock} in {years}' for stock, years in stocks.items())}, which would count the "
            "harvest twice. Keep one, or list the other under `ignore`."
        )
    part.loc[table["spawners"] == 0, "wild_fraction"] = 1.0  # undefined, and of no account
    unknown_harvest = part["harvest_rate"].isna() & part["catch"].isna()
    unknown_harvest &= "harvest_rate" in table or "catch" in table
    escaped = (table["spawners"] * part["wild_fraction"] + part["broodstock"]) / part["upstream_survival"]
    run = escaped / (1 - part["harvest_rate"].fillna(0)) + part["catch"].fillna(0)
    blank = [*(part[name].isna() for name in NEUTRAL), unknown_harvest]
    lacks = np.select(blank, [*(name.replace("_", " ") for name in NEUTRAL), "harvest rate or catch"], "")
    return run.mask(unknown_harvest), pd.Series(lacks, index=table.index, dtype=object)


def _age_shares(table: pd.DataFrame, ages: tuple[int, int] | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's shares by age (NaN with no sample), and which ages count for the row's stock."""
    columns = age_columns(table)
    span = _age_span(table, list(columns), ages)
    sample = table[list(columns.values())].set_axis(list(columns), axis=1).astype(float)
    # An age that is blank in all of a stock's years is no part of its life history.
    in_use = sample.notna().groupby(table["stock"]).transform("any")
    # A blank among proportions that already sum to 1 can only be 0. Any other blank is unknown.
    whole = ((sample.sum(axis=1) - 1).abs() <= 0.011).to_numpy()[:, None]
    sample = sample.mask(sample.isna() & (~in_use | whole), 0.0)[span]
    total = sample.sum(axis=1, skipna=False)
    counted = in_use[span].copy()
    counted.loc[~counted.any(axis=1) | (ages is not None)] = True
    return sample.div(total.where(total > 0), axis=0), counted


def _age_span(table: pd.DataFrame, found: list[int], ages: tuple[int, int] | None) -> list[int]:
    source = source_of(table, "returns table")
    if not found:
        raise InputError(
            f"{source} has no age columns. Found: {listing(table.columns, most=30)}. Add age_3, age_4 and "
            "so on, as counts or proportions, or map them with `columns`."
        )
    if ages is not None and (np.shape(ages) != (2,) or not all(age in found for age in ages)):
        raise InputError(
            f"ages is {ages}, but {source} has ages {listing(found)}. Give the youngest and oldest to count."
        )
    youngest, oldest = ages or (found[0], found[-1])
    if youngest > oldest:
        raise InputError(f"ages is {ages}. Write the youngest age before the oldest.")
    span = list(range(int(youngest), int(oldest) + 1))
    if absent := [f"age_{age}" for age in span if age not in found]:
        raise InputError(f"{source} has no column {listing(absent)}. Add it, with zeros if no fish were that age.")
    return span
