"""Run reconstruction: yearly returns and their ages become recruits by brood year."""

import re
from typing import Literal, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown, year_spans
from lifecycle.validation import table_slips
from lifecycle.validation.ages import AGE_COLUMN, REPEATS, caution_on_blanks, check_age_slips, in_use, known_zeros
from lifecycle.validation.columns import note_unread
from lifecycle.validation.tables import TableSpec, source_of, validate

__all__ = ["mean_ages", "reconstruct_broods"]

AgeData = Literal["yearly", "fill", "mean"]
_TOLERANCE = 0.02  # what rounded columns can disagree by


def _settle_returns(table: pd.DataFrame) -> pd.DataFrame:
    """Check the columns against each other, and turn a hatchery share into a wild one."""
    if "catch" in table and 0 < table["catch"].max() < 1 and table["spawners"].median() >= 100:
        caution(
            f"{source_of(table, 'returns table')}: every catch is below 1, and was read as fish. If these are shares "
            "of the run, give them as harvest_rate."
        )
    check_age_slips(table, table[list(age_columns(table).values())])
    if REPEATS in table:
        table = _with_repeat_fraction(table)
    if "hatchery_fraction" not in table:
        return table
    wild = 1 - table["hatchery_fraction"]
    if "wild_fraction" not in table:
        return table.assign(hatchery_fraction=wild).rename(columns={"hatchery_fraction": "wild_fraction"})
    if (differ := (table["wild_fraction"] - wild).abs() > _TOLERANCE).any():
        caution(
            f"{source_of(table, 'returns table')}: wild_fraction and hatchery_fraction do not sum to 1 for "
            f"{stock_years(table, differ)}. There, wild_fraction is used."
        )
    return table.assign(wild_fraction=table["wild_fraction"].fillna(wild)).drop(columns="hatchery_fraction")


def _with_repeat_fraction(table: pd.DataFrame) -> pd.DataFrame:
    """The repeat spawners of each age sample, as their share of all the fish aged."""
    source = source_of(table, "returns table")
    ages = table[list(age_columns(table).values())]
    if ages.columns.empty:
        raise InputError(f"{source}: {REPEATS} needs the ages of the same sample. Or give repeat_fraction instead.")
    first = known_zeros(table, ages)[0].sum(axis=1, skipna=False)
    repeats = table[REPEATS].where(in_use(table, table[[REPEATS]])[REPEATS], 0.0)
    caution_on_blanks(table, pd.DataFrame({REPEATS: repeats, "first": first.fillna(0)}))
    both = (first > 0) & (repeats > 0)
    whole = np.isclose(first[both], 1, atol=0.002).all() or np.isclose(first[both], 100, atol=0.2).all()
    if both.sum() >= 3 and whole:
        caution(
            f"{source}: the ages make a whole sample without {REPEATS}, which is counted on top of them. If it is a "
            "share of the run, map repeat_fraction to it instead."
        )
    aged = first + repeats
    share = repeats / aged.where(aged > 0)
    if "repeat_fraction" in table:
        share = table["repeat_fraction"].fillna(share)
    return table.drop(columns=REPEATS).assign(repeat_fraction=share)


def unused_repeats(table: pd.DataFrame, model: str) -> list[str]:
    """Warn, and give the caveat, for a model that takes every returning fish for a new recruit."""
    if "repeat_fraction" not in table or not (table["repeat_fraction"] > 0).any():
        return []
    means = table.groupby("stock")["repeat_fraction"].mean()
    stocks = listing(f"{stock} ({mean:.0%})" for stock, mean in means[means > 0].items())
    caveat = (
        f"The {model} cannot use repeat spawners, and counts them as new recruits. Productivity is too high by "
        f"about their share of the run in {stocks}."
    )
    caution(caveat)
    return [caveat]


RETURNS = TableSpec(
    "returns",
    {"stock": "label", "year": "year", "spawners": "count"},
    {
        "region": "label",
        "spawners_cv": "positive",  # of the count; only the basin model uses it
        "wild_fraction": "share",
        "hatchery_fraction": "share",
        "wild_sampled": "count",
        "hatchery_sampled": "count",
        "broodstock": "count",
        "upstream_survival": "survival",
        "harvest_rate": "rate",
        "catch": "count",
        "total_run": "count",
        "repeat_fraction": "share",
        REPEATS: "count",
        "ages_borrowed": "share",  # 1 or 0, from `borrow_ages`
    },
    key=("stock", "year"),
    patterns={AGE_COLUMN: "count"},
    closed=True,
    finish=_settle_returns,
)
# What a table means by leaving a column out.
NEUTRAL = {"wild_fraction": 1.0, "broodstock": 0.0, "upstream_survival": 1.0}
HARVESTS = ("harvest_rate", "catch", "total_run")  # the ways to say what was caught
DEFAULT_REGION = "upriver"


def reconstruct_broods(
    returns: pd.DataFrame, *, ages: tuple[int, int] | None = None, age_data: AgeData = "yearly"
) -> pd.DataFrame:
    """Build a brood table from yearly spawners, harvest and ages.

        run[y]      = (spawners x wild_fraction + broodstock) / upstream_survival / (1 - harvest_rate) + catch
        recruits[t] = sum over ages a of run[t + a] x (1 - repeat_fraction[t + a]) x share[t + a, a]

    A row with `total_run` and no harvest has that as its run. Repeat spawners breed but are not new recruits: give
    their share of the run, or as `repeat_sampled` their number in the age sample, beside the first spawners' ages.

    Parameters
    ----------
    returns
        `stock`, `year`, `spawners` and ages (`age_3`, or classes such as `1.2`) as counts or proportions, with any
        of the other terms above and `region`. `read_returns` takes a file or a DataFrame in another layout.
    ages
        The youngest and oldest age counted; by default, those with a column. Their shares are rescaled to sum to 1.
    age_data
        "yearly" (each year's own sample), "fill" (the stock's mean where a year has none) or "mean" (the mean in
        every year). With the last two, `ages_filled` marks the broods that rest on the mean.

    Returns
    -------
    DataFrame
        `stock`, `region`, `brood_year`, `spawners` and `recruits`, for each year whose spawners are known. Recruits
        are NaN unless every return year of the brood is known. A stock with no spawner count at all keeps its rows,
        blank, so that later results can name it. `attrs["notes"]` lists any column that was not used.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle import reconstruct_broods
    >>> returns = pd.DataFrame({"stock": "Alder", "year": range(2001, 2006), "spawners": [90, 80, 70, 100, 200]})
    >>> reconstruct_broods(returns.assign(harvest_rate=0.5, age_3=0.25, age_4=0.75))["recruits"].tolist()
    [350.0, nan, nan, nan, nan]
    """
    return broods_with_gaps(returns, ages=ages, age_data=age_data).drop(columns="lacks")


def mean_ages(returns: pd.DataFrame, *, ages: tuple[int, int] | None = None) -> pd.DataFrame:
    """Each stock's mean share of the run by age, every sampled year counting once.

    Parameters
    ----------
    returns
        The table that `reconstruct_broods` takes.
    ages
        The youngest and oldest age counted; by default, those with a column.

    Returns
    -------
    DataFrame
        A row for each stock and a column for each age. NaN for a stock with no sample.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle import mean_ages
    >>> returns = pd.DataFrame({"stock": "Alder", "year": [2001, 2002], "spawners": 100})
    >>> mean_ages(returns.assign(age_4=[50, 10], age_5=[50, 0])).to_dict("index")
    {'Alder': {4: 0.75, 5: 0.25}}
    """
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
    table = with_wild_fraction(table)
    shares, counted = _age_shares(table, ages)
    table_slips.warn(table_slips.odd_ages(table, shares))
    run, lacks = _run_size(table)
    repeats = _repeat_fraction(table)
    filled = pd.Series(False, index=table.index)
    if age_data != "yearly":
        filled = (shares.isna().any(axis=1) | (age_data == "mean")) & (run > 0)
        means = shares.groupby(table["stock"]).transform("mean")
        shares.loc[filled] = means.loc[filled]
        no_repeats_sample = (repeats.isna() | (age_data == "mean")) & (run > 0)
        repeats = repeats.mask(no_repeats_sample, repeats.groupby(table["stock"]).transform("mean"))
        filled |= no_repeats_sample
        if age_data == "mean":  # an age that no sample holds adds nothing, whatever returns in its year
            counted &= means != 0
    run = run * (1 - repeats.mask(run == 0, 0.0))
    shares.loc[run == 0] = 0.0  # an empty run needs no age sample
    lacks = lacks.mask((lacks == "") & shares.isna().any(axis=1), "age data")
    lacks = lacks.mask((lacks == "") & run.isna() & repeats.isna(), "share of repeat spawners")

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
    if "ages_borrowed" in table:
        broods["ages_borrowed"] = table["ages_borrowed"] > 0
    if "simulated" in table:
        broods["simulated"] = table["simulated"]
    broods["lacks"] = gap
    broods.attrs = {"source": source_of(returns, "returns table")}
    if unread := note_unread(table, RETURNS):
        broods.attrs["notes"] = tuple(unread)
    return broods.reset_index(drop=True)


def _repeat_fraction(table: pd.DataFrame) -> pd.Series:
    """0 for a stock that never states one, and NaN in the other stocks' years without one."""
    shares = table.reindex(columns=["repeat_fraction"])
    return shares["repeat_fraction"].where(in_use(table, shares)["repeat_fraction"], 0.0)


def age_columns(table: pd.DataFrame) -> dict[int, str]:
    names = [str(column) for column in table.columns if re.fullmatch(AGE_COLUMN, str(column))]
    return dict(sorted((int(name.removeprefix("age_")), name) for name in names))


def with_wild_fraction(table: pd.DataFrame) -> pd.DataFrame:
    """Without a `wild_fraction`, the wild share of the fish sampled is one."""
    sampled = [name for name in ("wild_sampled", "hatchery_sampled") if name in table]
    if "wild_fraction" in table or not sampled:
        return table
    source = source_of(table, "returns table")
    if len(sampled) == 1:
        raise InputError(f"{source}: wild_sampled and hatchery_sampled go together, but it has only {sampled[0]}.")
    total = table["wild_sampled"] + table["hatchery_sampled"]
    if (unsampled := (total == 0) & (table["spawners"] > 0)).any():
        caution(
            f"{source}: no fish was sampled for its origin for {stock_years(table, unsampled)}, so all count as "
            "wild there. Leave both counts blank if the share is unknown."
        )
    return table.assign(wild_fraction=(table["wild_sampled"] / total).mask(total == 0, 1.0))


def stock_years(table: pd.DataFrame, rows: pd.Series) -> str:
    years = table[rows.to_numpy()].groupby("stock")["year"].agg(year_spans)
    return listing(f"{stock} in {spans}" for stock, spans in years.items())


def harvest_rates(table: pd.DataFrame) -> pd.Series:
    """The share of each year's wild run that was caught, however the table states it. NaN where that is unknown."""
    stated = table.reindex(columns=["harvest_rate"])["harvest_rate"].astype(float)
    if "catch" not in table and "total_run" not in table:
        return stated
    run, escaped = _run_size(table)[0], _run_size(table.drop(columns=list(HARVESTS), errors="ignore"))[0]
    return stated.where(stated > 0, (1 - escaped / run).clip(lower=0).where(escaped > 0, stated))


def _run_size(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each year's wild run, and the column that is blank where it is unknown."""
    part = table.reindex(columns=[*NEUTRAL, "harvest_rate", "catch"])
    part = part.assign(**{name: value for name, value in NEUTRAL.items() if name not in table})
    twice = (part["harvest_rate"] > 0) & (part["catch"] > 0)
    if twice.any():
        raise InputError(
            f"{source_of(table, 'returns table')}: both harvest_rate and catch are given for "
            f"{stock_years(table, twice)}, which would count the harvest twice. Keep one, or list the other under "
            "`ignore`."
        )
    part.loc[table["spawners"] == 0, "wild_fraction"] = 1.0  # undefined, and of no account
    unknown_harvest = part["harvest_rate"].isna() & part["catch"].isna()
    unknown_harvest &= any(name in table for name in HARVESTS)
    escaped = (table["spawners"] * part["wild_fraction"] + part["broodstock"]) / part["upstream_survival"]
    run = escaped / (1 - part["harvest_rate"].fillna(0)) + part["catch"].fillna(0)
    blank = [*(part[name].isna() for name in NEUTRAL), unknown_harvest]
    lacks = np.select(blank, [*(name.replace("_", " ") for name in NEUTRAL), "harvest rate or catch"], "")
    run, lacks = run.mask(unknown_harvest), pd.Series(lacks, index=table.index, dtype=object)
    if "total_run" in table:
        given = unknown_harvest & table["total_run"].notna()
        _check_total_run(table, run, given)
        run, lacks = run.mask(given, table["total_run"]), lacks.mask(given, "")
        lacks = lacks.mask(unknown_harvest & ~given, "total run")
    return run, lacks


def _check_total_run(table: pd.DataFrame, run: pd.Series, used: pd.Series) -> None:
    """`run` is what the other columns give, and `used` marks the rows that have only `total_run`."""
    source, total = source_of(table, "returns table"), table["total_run"]
    wild = table.get("wild_fraction", pd.Series(1.0, index=table.index))
    if (low := used & (total < (1 - _TOLERANCE) * table["spawners"] * wild)).any():
        raise InputError(
            f"{source}: total_run is below the wild spawners for {stock_years(table, low)}. It must be the spawners "
            "and the catch together, in the same units. Correct it, or list it under `ignore`."
        )
    if (mixed := used & (wild < 1)).any():
        caution(
            f"{source}: total_run is taken to count wild fish only, though some spawners were hatchery fish for "
            f"{stock_years(table, mixed)}. If it counts both, give the catch of wild fish in its place."
        )
    if (differ := (run - total).abs() > _TOLERANCE * total + 1).any():
        caution(
            f"{source}: total_run differs from the run that the spawners and harvest give for "
            f"{stock_years(table, differ)}, and is not used there. To use it, list the harvest under `ignore`."
        )


def age_sample(table: pd.DataFrame, ages: tuple[int, int] | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's values by age (NaN where unknown), and which ages the row's stock has."""
    columns = age_columns(table)
    span = _age_span(table, list(columns), ages)
    sample = table[list(columns.values())].set_axis(list(columns), axis=1).astype(float)
    sample, used = known_zeros(table, sample)
    sample = sample[span]
    caution_on_blanks(table, sample)
    return sample, used[span].copy()


def _age_shares(table: pd.DataFrame, ages: tuple[int, int] | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's shares by age (NaN with no sample), and which ages count for the row's stock."""
    sample, counted = age_sample(table, ages)
    total = sample.sum(axis=1, skipna=False)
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
