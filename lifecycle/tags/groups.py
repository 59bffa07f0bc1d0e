"""One group of tagged fish, such as the barged ones: its smolts and adults, however they were reported."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.stats.intervals import upper_quantile
from lifecycle.tags.yearly import stocks_and_years
from lifecycle.validation.headers import header_key
from lifecycle.validation.tables import Kind, name_key, source_of

# As proportions these SARs would be beyond any on record; as percentages they are ordinary.
_HIGHEST_SAR = 0.4
_HIGHEST_MEDIAN_SAR = 0.15
_HIGH_MEDIAN_SAR = 0.08  # possible, but above any Columbia stock's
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
        adults = np.where(self.adults == 0, 0.5, self.adults)
        smolts = np.where(self.known, self.smolts, np.nan)
        return np.log(adults / smolts), np.maximum(1 / adults - 1 / smolts, 0)


def share_of(some: np.ndarray, others: np.ndarray, level: float) -> np.ndarray:
    """some / (some + others), with Jeffreys's bounds, which hold for few fish or none."""
    total = some + others
    estimate = some / np.where(total > 0, total, np.nan)
    lower = special.betaincinv(some + 0.5, others + 0.5, 1 - upper_quantile(level))
    upper = special.betaincinv(some + 0.5, others + 0.5, upper_quantile(level))
    lower = np.where(some == 0, 0, np.fmin(lower, estimate))
    upper = np.where(others == 0, 1, upper)
    return np.where(np.isnan(total), np.nan, [estimate, lower, upper])


def group_columns(prefix: str) -> dict[str, Kind]:
    return {prefix + name: "count" for name in ("smolts", "adults", *_SAR_COLUMNS)}


def read_group(table: pd.DataFrame, prefix: str, percent: bool | None, interval_level: float | None) -> Group:
    """Each year from its SAR and interval, or else its two counts, or else its SAR and smolts."""
    source = source_of(table, "tag table")
    smolts, adults, sar, lower, upper = table.reindex(columns=list(group_columns(prefix))).to_numpy(float).T
    if not (prefix + "sar" in table or {prefix + "smolts", prefix + "adults"} <= set(table)):
        raise InputError(
            f"{source} needs {prefix}smolts and {prefix}adults, or {prefix}sar with {prefix}smolts or with "
            f"{prefix}sar_lower and {prefix}sar_upper. Found: {listing(table.columns, most=30)}. Rename the columns, "
            "or map them with `columns`."
        )
    _check_unit(sar, percent, f"{source}: {prefix}sar")
    if percent:
        sar = sar / 100
        lower = lower / 100
        upper = upper / 100
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    problems = []
    for text, rows in _faults(smolts, adults, sar, lower, upper).items():
        if rows.any():
            problems.append(f"{source}: {text.format(prefix, stocks_and_years(table[rows]))}")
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


def _faults(
    smolts: np.ndarray, adults: np.ndarray, sar: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> dict[str, np.ndarray]:
    """Each message, with {0} for the columns' prefix and {1} for the years, and the rows that it applies to."""
    bounded = ~np.isnan(lower) | ~np.isnan(upper)
    with np.errstate(divide="ignore", invalid="ignore"):
        disagree = (np.abs(sar * smolts - adults) > 1) & (np.abs(np.log(sar * smolts / adults)) > np.log(1.5))
    # Expanded counts may hold fractions too, but not when they are nearly all as small as a SAR in percent.
    small = (adults > 0) & (adults < 100 * _HIGHEST_MEDIAN_SAR)
    fractional = np.abs(adults - adults.round()) > 1e-6
    like_sars = small & fractional & np.isnan(sar)
    like_sars &= like_sars.sum() > (adults > 0).sum() / 2
    outside = bounded & ~((lower <= sar) & (sar <= upper) & (upper < 1))
    unweighed = np.isnan(smolts) & ~bounded & ((sar >= 0) | (adults >= 0))
    return {
        "{0}adults holds fractions of a fish in {1}, which look like SARs. If they are, call the column {0}sar, and "
        "set `percent` for percentages. If they are expanded counts, give {0}sar beside them.": like_sars,
        "there are more {0}adults than {0}smolts in {1}. Adults are the tagged smolts that came back: check for "
        "swapped columns, or smolts given in thousands.": adults > smolts,
        "{0}sar is not {0}adults / {0}smolts in {1}. Check for percent taken for a proportion, or keep only one of "
        "{0}sar and {0}adults.": disagree,
        "{0}sar does not lie within {0}sar_lower and {0}sar_upper in {1}. Give all three in one unit, percent or "
        "proportion.": outside,
        "{0}sar_lower and {0}sar_upper are equal in {1}, which would make the SAR exact. Leave them blank there, and "
        "give {0}smolts.": lower == upper,
        "{0}smolts is blank in {1}, and there is no interval, so nothing says how well the SAR is known. Give "
        "{0}smolts, or {0}sar_lower and {0}sar_upper.": unweighed,
    }


def note_of_intervals(table: pd.DataFrame, prefixes: Sequence[str] = ("",)) -> str:
    bounded = table.filter([f"{prefix}sar_lower" for prefix in prefixes]).notna().any(axis=1)
    if not bounded.any():
        return ""
    return (
        f"Where a SAR came with an interval ({stocks_and_years(table[bounded])}), smolts and adults "
        "are not counts of real fish, but the numbers that would make it as wide."
    )


def last_with_adults(table: pd.DataFrame, prefixes: Sequence[str] = ("",)) -> int:
    """The last migration year from which any adult has come back."""
    returned = (table.filter([prefix + name for prefix in prefixes for name in ("adults", "sar")]) > 0).any(axis=1)
    return int(table["migration_year"].where(returned, 0).max())


def refuse_idle_options(table: pd.DataFrame, percent: bool | None, interval_level: float | None) -> None:
    given = [str(name) for name in table if str(name).endswith(_SAR_COLUMNS) and table[name].notna().any()]
    source = source_of(table, "The tag table")
    if percent and not given:
        raise InputError(f"{source} has no SARs, so `percent` has nothing to apply to. Remove it.")
    if interval_level is not None and not any(name.endswith("sar_lower") for name in given):
        raise InputError(f"{source} has no intervals of SARs, so interval_level has nothing to apply to. Remove it.")


def _check_unit(sar: np.ndarray, percent: bool | None, place: str) -> None:
    """A stated unit is believed wherever it is possible. `percent` is None if none was stated."""
    given = sar[sar > 0]
    if not len(given):
        return
    scaled = given / 100 if percent else given
    too_high = scaled.max() > _HIGHEST_SAR or np.median(scaled) > _HIGHEST_MEDIAN_SAR
    meaning = f"{place} reaches {given.max():g}, which would mean that {scaled.max():.0%} of the smolts came back."
    if scaled.max() > 1 and percent:
        raise InputError(f"{meaning} Check its unit.")
    if scaled.max() > 1:
        raise InputError(f"{meaning} This looks like percent taken for a proportion: set `percent`.")
    if too_high and percent is None:
        raise InputError(
            f"{meaning} This looks like percent taken for a proportion: set `percent`. If the SARs really are so "
            "high, set it to false (--proportions)."
        )
    if too_high:
        caution(f"{meaning} That is beyond any SAR on record, and was taken as stated.")
    elif percent is None and np.median(given) > _HIGH_MEDIAN_SAR:
        caution(
            f"{place} was read as proportions, so that {np.median(given):.0%} of the smolts came back in a typical "
            "year. If these are percentages, set `percent`; if not, set it to false (--proportions)."
        )
    elif percent and given.max() < _HIGHEST_MEDIAN_SAR:
        caution(
            f"{place} is at most {given.max():g}%, which is very low, and was taken as stated. If these are "
            "proportions, remove `percent`."
        )


def _smolts_behind(sar: np.ndarray, width: np.ndarray, level: float) -> np.ndarray:
    """The number of smolts for which Wilson's interval is as wide. It holds where the lower bound is 0, too."""
    # The width's equation is a quadratic in smolts / z^2.
    z = special.ndtri(upper_quantile(level))
    linear = 4 * sar * (1 - sar) - 2 * width**2
    constant = 1 - width**2
    return np.asarray(z**2 * (linear + np.sqrt(linear**2 + 4 * constant * width**2)) / 2 / width**2)


def definition_columns(table: pd.DataFrame, what: str, prefixes: Sequence[str] = ("",)) -> list[str]:
    """Those that state the `reach`, or the treatment of `jacks`. A column of numbers is a count or a length."""
    headers = {header_key(prefix + middle + what) for prefix in prefixes for middle in ("", "sar")}
    return [name for name in table.select_dtypes(exclude="number") if header_key(str(name)) in headers]


def one_definition(
    table: pd.DataFrame, rows: np.ndarray, what: str, prefixes: Sequence[str] = ("",), stock: str = ""
) -> str | None:
    """The `reach` or the treatment of `jacks` that all these rows share, or None if the table does not say."""
    found: dict[str, tuple[str, list[int]]] = {}
    stated = None
    for column in definition_columns(table, what, prefixes):
        for label, year in table.loc[rows, [column, "migration_year"]].dropna().itertuples(index=False):
            stated = str(label)
            key = "-".join(ends_of(label)) if what == "reach" else name_key(label)
            _, years = found.setdefault(key, (f"{column} '{label}'", []))
            years.append(year)
    if len(found) > 1:
        cause = "are over different reaches" if what == "reach" else "treat jacks differently"
        whose = f" of {stock}" if stock else ""
        kinds = listing(f"{label} in {year_spans(years)}" for label, years in found.values())
        raise InputError(
            f"{source_of(table, 'The tag table')}: the SARs{whose} {cause}: {kinds}. SARs compare only if they share "
            "their start, their end and their treatment of jacks. Keep one kind, with `years` or `filter`."
        )
    return stated


def ends_of(reach: object) -> list[str]:
    """Where smolts and adults were counted, from 'LGR-BOA' or 'Lower Granite to Bonneville'."""
    return [name_key(part) for part in re.split(r"\s+to\s+|[-–—>]+", str(reach), flags=re.IGNORECASE)]
