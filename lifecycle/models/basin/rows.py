"""What each row of a returns table says of ages, count error, origin and removals. `notes` gathers every assumption."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.fish.broods import HARVESTS, NEUTRAL, age_columns, age_sample, stock_years
from lifecycle.validation import table_slips

_ROUNDING = 0.02
_MOST_CV = 2.0  # a larger one is likelier to be a percentage or a standard error


def fish_aged(table: pd.DataFrame, size: float | None, source: str, notes: list[str]) -> pd.DataFrame:
    """Fish by row and age, 0 without a sample. A stock with borrowed ages keeps its stated shares."""
    own = ~borrows(table)
    sample = pd.DataFrame(index=table.index)
    if age_columns(table):
        sample = age_sample(table, None)[0]
    sample = sample.where(sample.notna().all(axis=1), 0.0, axis=0)
    total = sample.sum(axis=1)
    if not (total > 0).any():
        raise InputError(
            f"{source} has no ages for any stock, so returns cannot be traced to their broods. Add the numbers of fish "
            "aged (age_3, age_4, ...) for at least one stock, or state shares by age with `borrow_ages`."
        )
    seen = sample.columns[sample.sum() > 0]
    if len(seen) == 1:
        raise InputError(
            f"{source}: every fish is of age {seen[0]}, and the basin model needs two ages or more. With one age, use "
            "`reconstruct_broods` and `fit_delta`."
        )
    sample = sample.loc[:, seen[0] : seen[-1]]
    shares = sample.div(total.where(total > 0), axis=0)
    notes += table_slips.odd_ages(table, shares)

    def in_every_sample(condition: pd.Series) -> pd.Series:
        several = (total > 0).groupby(table["stock"]).transform("sum") >= 3
        return (condition | (total == 0)).groupby(table["stock"]).transform("all") & several

    fractional = (sample % 1 > 0).any(axis=1).groupby(table["stock"]).transform("any")
    proportions = own & (fractional | in_every_sample(total == 1))
    percentages = own & ~proportions & in_every_sample((total - 100).abs() <= 2)
    if size is None:
        if proportions.any():
            raise InputError(
                f"{source}: the ages of {listing(table['stock'][proportions].unique())} are proportions, not whole "
                "fish, so the model cannot tell how far to trust them. Give the numbers of fish aged, or state the "
                "fish behind each year's proportions with `age_sample_size` (--age-sample-size)."
            )
        if percentages.any():
            notes.append(
                f"The ages of {listing(table['stock'][percentages].unique())} sum to about 100 in every year, and were "
                "read as numbers of fish. If they are percentages, set `age_sample_size`."
            )
        return sample
    scaled = proportions | percentages
    if not scaled.any():
        raise InputError(f"age_sample_size does nothing, as the ages in {source} are not proportions. Remove it.")
    notes.append(f"Each year's ages of {listing(table['stock'][scaled].unique())} count as {size:g} fish.")
    return sample.mask(scaled, size * shares.fillna(0), axis=0)


def with_oldest(fish: pd.DataFrame, oldest: int, source: str, notes: list[str]) -> pd.DataFrame:
    """`fish_aged`, with older fish counted as of the `oldest` age."""
    if oldest not in fish.columns[1:-1]:
        raise InputError(
            f"oldest_age is {oldest}, and the fish of {source} are of ages {fish.columns[0]}-{fish.columns[-1]}. Give "
            "an age between those two, or remove it."
        )
    older = fish.loc[:, oldest + 1 :].sum(axis=1)
    kept = fish.loc[:, :oldest].copy()
    kept[oldest] += older
    notes.append(f"The {older.sum() / fish.sum().sum():.1%} of fish that are older than {oldest} count as of that age.")
    return kept


def borrows(table: pd.DataFrame) -> pd.Series:
    """Whether each row's stock was given its ages by `borrow_ages`."""
    return (_column(table, "ages_borrowed") > 0).groupby(table["stock"]).transform("any")


def count_cv(table: pd.DataFrame, pooled: bool, source: str, notes: list[str]) -> pd.Series:
    """The stated coefficient of variation of each count above 0, or NaN where the model estimates its error."""
    cv = _column(table, "spawners_cv").where(table["spawners"].notna())
    if cv.isna().all():
        return cv
    if pooled:
        notes.append('spawners_cv is not used, as errors are pooled. Set `errors` to "by-stock" to use it.')
        return cv * np.nan
    if (cv > _MOST_CV).any():
        raise InputError(
            f"{source}: spawners_cv is over {_MOST_CV:g} for {stock_years(table, cv > _MOST_CV)}. Give the standard "
            "error divided by the count: 0.15 for 15%."
        )
    of_zero = cv.notna() & (table["spawners"] == 0)
    if of_zero.any():
        notes.append(f"A count of 0 has no CV, so its error is estimated: {stock_years(table, of_zero)}.")
    cv = cv.mask(of_zero)
    notes.append(f"The errors of {cv.count():,} of the {table['spawners'].count():,} counts follow their stated CVs.")
    return cv


def origin(table: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """`hatchery_share` where it is known; where it is NaN, the `wild` and `hatchery` fish that estimate it."""
    sampled = [name for name in ("wild_sampled", "hatchery_sampled") if name in table]
    if len(sampled) == 1 and "wild_fraction" not in table:
        raise InputError(f"{source}: wild_sampled and hatchery_sampled go together, but it has only {sampled[0]}.")
    wild = _column(table, "wild_sampled")
    hatchery = _column(table, "hatchery_sampled")
    fractional = (wild % 1 > 0) | (hatchery % 1 > 0)
    if fractional.any():
        raise InputError(
            f"{source}: wild_sampled and hatchery_sampled are not whole fish for {stock_years(table, fractional)}. "
            "Give the numbers sampled, or give a proportion as wild_fraction."
        )
    stated = 1 - _column(table, "wild_fraction", np.nan if sampled else 1.0)
    in_sample = hatchery / (wild + hatchery)
    # A stated share that is only the sample's own keeps the sample's error.
    estimated = (in_sample > 0) & ~((stated - in_sample).abs() > _ROUNDING)
    share = stated.fillna(in_sample).mask(stated.isna() & (wild + hatchery == 0), 0.0)
    wild = wild.where(estimated, 0.0)
    hatchery = hatchery.where(estimated, 0.0)
    no_wild = (share == 1) & ~estimated
    if no_wild.any():
        hatchery = hatchery.mask(no_wild, table["spawners"].fillna(1).clip(lower=1))
        notes.append(
            f"A wild fraction of 0 is read as no wild fish among those counted: {stock_years(table, no_wild)}."
        )
    by_stock = share.groupby(table["stock"])
    unknown = share.isna() & ((by_stock.ffill() > 0) | (by_stock.bfill() > 0))
    if unknown.any():
        notes.append(
            f"The hatchery share is blank next to years with hatchery fish for {stock_years(table, unknown)}. It is "
            "estimated there, with every share equally likely beforehand."
        )
    assumed = share.isna() & ~unknown & (table["spawners"] > 0)
    if assumed.any():
        notes.append(f"The hatchery share is blank for {stock_years(table, assumed)}, where all fish count as wild.")
    none_seen = stated.isna() & (share == 0) & (table["spawners"] > 0)
    if none_seen.any():
        notes.append(
            f"All spawners count as wild in the {none_seen.sum():,} stock-years with no hatchery fish sampled."
        )
    known = share.fillna(0.0).mask(estimated | no_wild | unknown)
    return pd.DataFrame({"hatchery_share": known, "wild": wild, "hatchery": hatchery})


def wild_share(origins: Any) -> Any:
    """From the columns of `origin`: the stated share, or its mean given the sample."""
    sampled = (origins["wild"] + 1) / (origins["wild"] + origins["hatchery"] + 2)
    return np.where(np.isnan(origins["hatchery_share"]), sampled, 1 - origins["hatchery_share"])


def removals(table: pd.DataFrame, origins: pd.DataFrame, most: float, source: str, notes: list[str]) -> pd.DataFrame:
    """`harvest_rate`, `catch`, `upstream_survival` and `broodstock`, with no blank."""
    part = table.reindex(columns=["harvest_rate", "catch"])
    twice = (part > 0).all(axis=1)
    if twice.any():
        raise InputError(
            f"{source}: both harvest_rate and catch are given for {stock_years(table, twice)}, which would count the "
            "harvest twice. Keep one, or list the other under `ignore`."
        )
    stated = part.notna().any(axis=1) | (not any(name in table for name in HARVESTS))
    part = part.fillna(0.0).where(stated, axis=0)
    part = part.assign(**{name: _column(table, name, NEUTRAL[name]) for name in ("upstream_survival", "broodstock")})
    problems = _blank_removals(table, part, source) + _impossible_removals(table, part, most, source)
    if problems:
        raise InputError(*problems)
    if "total_run" in table:
        notes.append("total_run is not used: the run follows from the spawners and the removals.")
    part = _catch_as_rates(part, table["spawners"] * wild_share(origins), notes)
    filled = part.isna().any(axis=1)
    if filled.any():
        notes.append(
            "Blank harvest, upstream survival or broodstock was interpolated in these years without a count: "
            f"{stock_years(table, filled)}."
        )
    return part.groupby(table["stock"]).transform(lambda column: column.interpolate(limit_direction="both"))


def _blank_removals(table: pd.DataFrame, part: pd.DataFrame, source: str) -> list[str]:
    """A message for each removal that is blank in a year with a count."""
    counted = table["spawners"].notna()
    any_blank = counted & part.isna().any(axis=1)
    needed = part.drop(columns="catch").rename(columns={"harvest_rate": "harvest_rate or catch"})
    problems = []
    for name, column in needed.items():
        blank = column.isna() & counted
        if blank.any():
            problems.append(
                f"{source}: {name} is blank for {stock_years(table, blank)}. The basin model needs it in every year "
                f"with a count: {_remedy_for_blanks(table, any_blank)}"
            )
    return problems


def _impossible_removals(table: pd.DataFrame, part: pd.DataFrame, most: float, source: str) -> list[str]:
    """A message for each removal that no run could have supplied."""
    largest = table["spawners"].groupby(table["stock"]).transform("max")
    problems = []
    for name in ("broodstock", "catch"):
        above = part[name] > most * largest
        if above.any():
            problems.append(
                f"{source}: {name} is over {most:g} times the stock's largest count of spawners for "
                f"{stock_years(table, above)}, which is more than any run could supply. Check its units, and that it "
                "counts this stock's wild fish only. If it is right, raise `max_removal_ratio`."
            )
    above_run = part["broodstock"] > _column(table, "total_run")
    if above_run.any():
        problems.append(
            f"{source}: broodstock is above total_run for {stock_years(table, above_run)}. Correct one of them."
        )
    return problems


def _catch_as_rates(part: pd.DataFrame, wild: pd.Series, notes: list[str]) -> pd.DataFrame:
    """Exact fish would pin the run but not the spawners, which a fit would then inflate."""
    home = (wild + part["broodstock"]) / part["upstream_survival"]
    known = (part["catch"] > 0) & (wild > 0)
    if known.any():
        notes.append(
            "Catch is taken as a share of the run that each year's count implies, so it has that count's error."
        )
    rates = part["harvest_rate"].mask(known, part["catch"] / (part["catch"] + home))
    return part.assign(harvest_rate=rates, catch=part["catch"].mask(known, 0.0))


def _remedy_for_blanks(table: pd.DataFrame, blank: pd.Series) -> str:
    """Offers to start later, if that keeps most of the table; never to lose the latest years, which matter most."""
    years = table["year"].astype(int)
    first = years[blank].max() + 1
    last = years.max()
    if (years >= first).mean() <= 0.5:
        return "fill it in, with an estimate if need be."
    return f"fill it in, or fit only {first}-{last} with `years` (--years {first}-{last})."


def _column(table: pd.DataFrame, name: str, absent: float = np.nan) -> pd.Series:
    if name in table:
        return table[name].astype(float)
    return pd.Series(absent, index=table.index)
