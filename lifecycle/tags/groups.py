"""One group of tagged fish, such as the barged ones: its smolts and adults, however they were reported."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.stats.intervals import upper_quantile
from lifecycle.validation.headers import header_key
from lifecycle.validation.tables import Kind, name_key, source_of

# As proportions these SARs would be beyond any on record; as percentages they are ordinary.
_HIGHEST_SAR, _HIGHEST_MEDIAN_SAR = 0.4, 0.15
_SAR_COLUMNS = ("sar", "sar_lower", "sar_upper")


class Group(NamedTuple):
    """By year, NaN where unknown. From an interval, these are the counts that would have given it."""

    smolts: np.ndarray
    adults: np.ndarray

    @property
    def known(self) -> np.ndarray:
        return np.asarray((self.smolts > 0) & ~np.isnan(self.adults))

    def without(self, rows: np.ndarray) -> "Group":
        return Group(self.smolts, np.where(rows, np.nan, self.adults))

    def sar(self, level: float = 0.95) -> np.ndarray:
        """Rows of estimates and of Jeffreys's lower and upper bounds."""
        return share_of(self.adults, np.where(self.known, self.smolts - self.adults, np.nan), level)

    def log_sar(self) -> tuple[np.ndarray, np.ndarray]:
        """ln SAR and its variance. No adults count as half of one: leaving the worst years out would bias a test."""
        adults, smolts = np.where(self.adults == 0, 0.5, self.adults), np.where(self.known, self.smolts, np.nan)
        return np.log(adults / smolts), np.maximum(1 / adults - 1 / smolts, 0)


def share_of(some: np.ndarray, others: np.ndarray, level: float) -> np.ndarray:
    """some / (some + others), with Jeffreys's bounds, which hold for few fish or none."""
    upper, total = upper_quantile(level), some + others
    low, high = (special.betaincinv(some + 0.5, others + 0.5, share) for share in (1 - upper, upper))
    estimate = some / np.where(total > 0, total, np.nan)
    bounds = np.array([estimate, np.where(some == 0, 0, np.fmin(low, estimate)), np.where(others == 0, 1, high)])
    return np.where(np.isnan(total), np.nan, bounds)


def group_columns(prefix: str) -> dict[str, Kind]:
    return {prefix + name: "count" for name in ("smolts", "adults", *_SAR_COLUMNS)}


def read_group(table: pd.DataFrame, prefix: str, percent: bool, interval_level: float | None) -> Group:
    """Each year from its SAR and interval, or else its two counts, or else its SAR and smolts."""
    source, years = source_of(table, "tag table"), table["migration_year"]
    smolts, adults, sar, lower, upper = (
        table[name].to_numpy(float) if name in table else np.full(len(table), np.nan) for name in group_columns(prefix)
    )
    if not (prefix + "sar" in table or {prefix + "smolts", prefix + "adults"} <= set(table)):
        raise InputError(
            f"{source} needs {prefix}smolts and {prefix}adults, or {prefix}sar with {prefix}smolts or with "
            f"{prefix}sar_lower and {prefix}sar_upper. Found: {listing(table.columns, most=30)}. Rename the columns, "
            "or map them with `columns`."
        )
    _check_unit(sar, percent, f"{source}: {prefix}sar")
    if percent:
        sar, lower, upper = sar / 100, lower / 100, upper / 100
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    with np.errstate(divide="ignore", invalid="ignore"):
        disagree = (np.abs(sar * smolts - adults) > 1) & (np.abs(np.log(sar * smolts / adults)) > np.log(1.5))
    # Expanded counts may hold fractions too, but not when they are nearly all as small as a SAR in percent.
    small, fractional = (adults > 0) & (adults < 100 * _HIGHEST_MEDIAN_SAR), np.abs(adults - adults.round()) > 1e-6
    like_sars = small & fractional & np.isnan(sar)
    faults = {
        "{0}adults holds fractions of a fish in {1}, which look like SARs. If they are, call the column {0}sar, and "
        "set `percent` for percentages. If they are expanded counts, give {0}sar beside them.": like_sars
        & (like_sars.sum() > (adults > 0).sum() / 2),
        "there are more {0}adults than {0}smolts in {1}. Adults are the tagged smolts that came back: check for "
        "swapped columns, or smolts given in thousands.": adults > smolts,
        "{0}sar is not {0}adults / {0}smolts in {1}. Check for percent taken for a proportion, or keep only one of "
        "{0}sar and {0}adults.": disagree,
        "{0}sar does not lie within {0}sar_lower and {0}sar_upper in {1}. Give all three in one unit, percent or "
        "proportion.": bounded & ~((lower <= sar) & (sar <= upper) & (upper < 1)),
        "{0}sar_lower and {0}sar_upper are equal in {1}, which would make the SAR exact. Leave them blank there, and "
        "give {0}smolts.": lower == upper,
        "{0}smolts is blank in {1}, and there is no interval, so nothing says how well the SAR is known. Give "
        "{0}smolts, or {0}sar_lower and {0}sar_upper.": np.isnan(smolts) & ~bounded & ((sar >= 0) | (adults >= 0)),
    }
    problems = [f"{source}: {text.format(prefix, year_spans(years[at]))}" for text, at in faults.items() if at.any()]
    if problems:
        raise InputError(*problems)
    if bounded.any():
        if interval_level is None:
            raise InputError(
                f"{source} gives intervals of its SARs. State their level with interval_level (--interval-level): "
                "0.95, or 0.9 as the Comparative Survival Study publishes them."
            )
        smolts = np.where(bounded, _smolts_behind(sar, upper - lower, interval_level), smolts)
    return Group(smolts, np.where(bounded | np.isnan(adults), sar * smolts, adults))


def note_of_intervals(table: pd.DataFrame, prefixes: Sequence[str] = ("",)) -> str:
    bounded = table.filter([f"{prefix}sar_lower" for prefix in prefixes]).notna().any(axis=1)
    if not bounded.any():
        return ""
    return (
        f"Where a SAR came with an interval ({year_spans(table.loc[bounded, 'migration_year'])}), smolts and adults "
        "are not counts of real fish, but the numbers that would make it as wide."
    )


def last_with_adults(table: pd.DataFrame, prefixes: Sequence[str] = ("",)) -> int:
    """The last migration year from which any adult has come back."""
    returned = (table.filter([prefix + name for prefix in prefixes for name in ("adults", "sar")]) > 0).any(axis=1)
    return int(table["migration_year"].where(returned, 0).max())


def refuse_idle_options(table: pd.DataFrame, percent: bool, interval_level: float | None) -> None:
    given = [str(name) for name in table if str(name).endswith(_SAR_COLUMNS) and table[name].notna().any()]
    source = source_of(table, "The tag table")
    if percent and not given:
        raise InputError(f"{source} has no SARs, so `percent` has nothing to apply to. Remove it.")
    if interval_level is not None and not any(name.endswith("sar_lower") for name in given):
        raise InputError(f"{source} has no intervals of SARs, so interval_level has nothing to apply to. Remove it.")


def _check_unit(sar: np.ndarray, percent: bool, place: str) -> None:
    given = sar[sar > 0]
    if not len(given):
        return
    if percent and given.max() < _HIGHEST_MEDIAN_SAR:
        raise InputError(
            f"{place} is at most {given.max():g}, which looks like a proportion taken for percent. Remove `percent`. "
            "If these really are percentages, divide them by 100 instead."
        )
    scaled = given / 100 if percent else given
    if scaled.max() > _HIGHEST_SAR or np.median(scaled) > _HIGHEST_MEDIAN_SAR:
        remedy = "Check its unit." if percent else "This looks like percent taken for a proportion: set `percent`."
        raise InputError(
            f"{place} reaches {given.max():g}, which would mean that {scaled.max():.0%} of the smolts came back. "
            f"{remedy} If the SARs really are so high, give counts of adults."
        )


def _smolts_behind(sar: np.ndarray, width: np.ndarray, level: float) -> np.ndarray:
    """The number of smolts for which Wilson's interval is as wide. It holds where the lower bound is 0, too."""
    a, b = 1 - width**2, 4 * sar * (1 - sar) - 2 * width**2
    return np.asarray(special.ndtri(upper_quantile(level)) ** 2 * (b + np.sqrt(b**2 + 4 * a * width**2)) / 2 / width**2)


def one_definition(table: pd.DataFrame, rows: np.ndarray, what: str, prefixes: Sequence[str] = ("",)) -> str | None:
    """The `reach` or the treatment of `jacks` that all these rows share, or None if the table does not say."""
    found: dict[str, tuple[str, list[int]]] = {}
    stated = None
    headers = {header_key(prefix + middle + what) for prefix in prefixes for middle in ("", "sar")}
    # A column of numbers is a count of jacks, or the length of a reach.
    for column in (name for name in table.select_dtypes(exclude="number") if header_key(str(name)) in headers):
        for label, year in table.loc[rows, [column, "migration_year"]].dropna().itertuples(index=False):
            stated, key = str(label), "-".join(ends_of(label)) if what == "reach" else name_key(label)
            found.setdefault(key, (f"{column} '{label}'", []))[1].append(year)
    if len(found) > 1:
        cause = "are over different reaches" if what == "reach" else "treat jacks differently"
        raise InputError(
            f"{source_of(table, 'The tag table')}: the SARs {cause}: "
            f"{listing(f'{label} in {year_spans(years)}' for label, years in found.values())}. SARs compare only if "
            "they share their start, their end and their treatment of jacks. Keep one kind, with `years` or `filter`."
        )
    return stated


def ends_of(reach: object) -> list[str]:
    """Where smolts and adults were counted, from 'LGR-BOA' or 'Lower Granite to Bonneville'."""
    return [name_key(part) for part in re.split(r"\s+to\s+|[-–—>]+", str(reach), flags=re.IGNORECASE)]
