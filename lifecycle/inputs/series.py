"""One value a year, from a yearly, monthly or daily table."""

import calendar
import re
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.inputs.columns import find_column
from lifecycle.inputs.dates import MONTH_NAMES, compact_parts, month_and_day, month_number, stack_months, to_dates
from lifecycle.inputs.formats import FORMATS
from lifecycle.inputs.options import FileOptions, Headers, OneOrMore, ReadOptions, Scale
from lifecycle.inputs.years import is_day_header, is_year_header
from lifecycle.support.limits import FIRST_YEAR
from lifecycle.validation.columns import caution_on_unheaded
from lifecycle.validation.headers import header_key, matching
from lifecycle.validation.tables import Kind, TableSpec, caution_on_lone_values, source_of, validate
from lifecycle.validation.values import SEASONS, season_years

_COVERAGE = 0.9


class SeriesOptions(FileOptions):
    year: str | None = None  # the column of years or dates
    value: Headers | None = None
    date_format: str | None = None
    months: Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], OneOrMore] = ()
    statistic: Literal["mean", "median", "sum", "min", "max"] | None = None
    coverage: float | None = Field(default=None, ge=0, le=1)  # 0: each row is an event
    scale: Scale = 1.0

    @field_validator("months")
    @classmethod
    def _one_season(cls, months: tuple[int, ...]) -> tuple[int, ...]:
        if len(months) > 12 or any(b != a % 12 + 1 for a, b in pairwise(months)):
            raise ValueError("list every month of the season in order, as in [4, 5, 6] or [11, 12, 1, 2]")
        return months

    @property
    def value_name(self) -> str | None:
        return " + ".join(self.value) if isinstance(self.value, list) else self.value

    def reading(self) -> ReadOptions:
        given = {name: getattr(self, name) for name in FileOptions.model_fields}
        if self.value_name and "+" in self.value_name:
            given["columns"] = self.columns | {self.value_name: self.value}
        return ReadOptions(**given)

    def spec(self) -> TableSpec:
        """The columns that are named, so that the reader can find the header by them."""
        named: tuple[tuple[str | None, Kind], ...] = ((self.year, "year"), (self.value_name, "number"))
        return TableSpec("series", {name: kind for name, kind in named if name})


def yearly(frame: pd.DataFrame, options: SeriesOptions) -> pd.Series:
    """Values by year, with the source, the notes, the year column and the `method` in `attrs`.

    A season that crosses New Year belongs to the year in which it ends.
    """
    source, notes = source_of(frame, "series"), list(frame.attrs.get("notes", ()))
    when = _time_column(frame, options)
    if sum(month_number(column) is not None for column in frame.columns) > 1 and not options.value:
        caution_on_unheaded(frame, [when, *options.filter])
        frame, value = stack_months(frame, when, "value"), "value"
    else:
        value = _value_column(frame, when, options)
        caution_on_unheaded(frame, [when, value, *options.filter])
    if (outside := FORMATS.get(options.format)) and outside.series:
        frame = outside.series(frame, value, options, notes)
    if options.format == "table" and (unused := _other_columns(frame, when, value, *options.filter)):
        notes.append(f"{source}: columns that are not in the series of {value}: {listing(unused, most=60)}.")
    table = _dated_values(frame, when, value, options, notes)
    if "month" in table:
        values, method = _seasonal(table, value, options, notes)
    else:
        values = table.dropna(subset=value).groupby("year")[value].agg(options.statistic or "first")
        method = f"{options.statistic} of each year's rows of {value}" if options.statistic else value
        method += f" in {_season_name(options.months)}" if options.months else ""
    if values.empty:
        events = " If each row is an event, such as a release, set `coverage` to 0." if "month" in table else ""
        raise InputError(
            f"{source} gives {value} for no year. Check `value`, `months`, `coverage` and `filter`.{events}"
        )
    series = (values * options.scale).rename(value).rename_axis("year")
    method += f", times {options.scale:g}" if options.scale != 1 else ""
    series.attrs = {"source": source, "notes": tuple(notes), "method": method, "year": when}
    return series


def _time_column(frame: pd.DataFrame, options: SeriesOptions) -> str:
    if options.year:
        return find_column(frame, options.year)
    found = matching(frame.columns, "date") or matching(frame.columns, "year")
    found = found or [column for column in frame.columns if is_year_header(column)] or matching(frame.columns, "season")
    return _only(found, frame, "year", "the years or dates")


def _value_column(frame: pd.DataFrame, when: str, options: SeriesOptions) -> str:
    usual = FORMATS[options.format].value if options.format in FORMATS else None
    if name := options.value_name or (usual if usual in frame else None):
        return find_column(frame, name)
    rest = _other_columns(frame, when)
    numeric = [c for c in rest if pd.to_numeric(frame[c], errors="coerce").notna().any()]
    named = [c for c in numeric if not c.startswith("column ")]
    return _only(named or numeric or rest, frame, "value", "the values")


def _other_columns(frame: pd.DataFrame, *used: str) -> list[str]:
    known = {"year", "month", "day", "simulated", *map(header_key, used)}
    return [column for column in frame if header_key(column) not in known and not is_day_header(column)]


def _only(found: list[str], frame: pd.DataFrame, setting: str, what: str) -> str:
    if len(found) != 1:
        raise InputError(
            f"{source_of(frame, 'series')}: which column holds {what}? Set `{setting}` to one of: "
            f"{listing(found or frame.columns, most=30)}."
        )
    return found[0]


def _dated_values(frame: pd.DataFrame, when: str, value: str, options: SeriesOptions, notes: list[str]) -> pd.DataFrame:
    """Checked columns `year`, then `month` and `day` where the table is that fine, and the value."""
    source = source_of(frame, "series")
    if value in ("year", "month", "day", when):
        raise InputError(f"{source}: `value` is '{value}', which holds the time. Name the column of values.")
    table = _time_parts(frame, when, options, notes).assign(**{value: frame[value].to_numpy()})
    table.attrs = {"source": source}
    if "day" in table:  # a table with a column for each year has a row for February 29 in all of them
        table = table[~((table["month"] == 2) & (table["day"] == 29) & table[value].isna()).to_numpy()]
    parts = [part for part in ("year", "month", "day") if part in table]
    kinds: dict[str, Kind] = {**dict.fromkeys(parts, "count"), "year": "year", value: "number"}
    events = "month" in table and _are_events(table, frame[when], options)
    if "month" in table and not events:
        return _real_dates(validate(table, TableSpec("series", kinds, key=tuple(parts))), source)
    table = validate(table, TableSpec("series", kinds))
    if table["year"].isna().any():
        raise InputError(f"{source}: {when} is blank on line {listing(table.index[table['year'].isna()])}. Fill it in.")
    if events:
        _real_dates(table.fillna({"month": 1, "day": 1}), source)
        notes.append(f"{source}: each row was read as an event, so a day with no row adds nothing to its year.")
        table = _in_season(table, options.months, source)[["year", value]]
    elif options.months:
        raise InputError(f"{source} has no dates and no month column, so `months` cannot apply. Remove it.")
    if not options.statistic and (twice := table.loc[table["year"].duplicated(), "year"]).size:
        raise InputError(
            f"{source}: duplicate rows for {year_spans(twice)}. Keep one row a year, choose rows with "
            "`filter`, or combine them with `statistic`."
        )
    if table["year"].is_unique:
        caution_on_lone_values(table.sort_values("year"), TableSpec("series", kinds), ["year"])
    partial = table[value].isna() & table["year"].isin(table.loc[table[value].notna(), "year"])
    if options.statistic == "sum" and partial.any():
        problem = (
            f"{source}: {value} is blank on line {listing(table.index[partial])}, so the sum for "
            f"{year_spans(table.loc[partial, 'year'])} may be too low. Fill it in, or `exclude` such rows."
        )
        if "+" in value:
            raise InputError(f"{problem} If a blank among the columns means no fish, set `blank_is_zero`.")
        caution(problem)
    return table


def _time_parts(frame: pd.DataFrame, when: str, options: SeriesOptions, notes: list[str]) -> pd.DataFrame:
    source, cells = source_of(frame, "series"), frame[when]
    years = pd.to_numeric(cells, errors="coerce")
    if header_key(when).startswith("date") and years.between(10_000, 80_000).all():
        raise InputError(
            f"{source}: {when} holds numbers such as {years.iloc[0]:g}, which is how Excel stores dates. "
            "Format the column as dates and save the file again."
        )
    words = cells[years.isna().to_numpy()].dropna()
    if not options.date_format and len(words) and all(map(season_years, words)):
        raise InputError(f"{source}, line {words.index[0]}: {when} is '{words.iloc[0]}'. {SEASONS}")
    parts = None if options.date_format else compact_parts(cells)
    if parts is None and (options.date_format or years.isna().mean() > 0.5):
        dates = to_dates(cells, source, options.date_format).dt
        parts = pd.DataFrame({"year": dates.year, "month": dates.month, "day": dates.day})
    if parts is not None:
        return parts if options.coverage == 0 else _without_nominal_parts(parts, bool(options.months))
    parts = pd.DataFrame({"year": cells})
    if days := [column for column in frame if is_day_header(column)]:
        found = month_and_day(frame[days[0]], source)
        parts = parts.assign(month=found["month"].to_numpy(), day=found["day"].to_numpy())
        return _in_calendar_years(parts, options, source)
    for part in ("month", "day"):
        if not matching(frame.columns, part):
            break
        parts[part] = frame[find_column(frame, part)].astype(object).map(lambda c: month_number(c) or c).to_numpy()
    if "month" in parts and options.months and options.months[0] > options.months[-1]:
        return _months_in_calendar_years(parts, when, options, source, notes)
    return parts


def _months_in_calendar_years(
    parts: pd.DataFrame, when: str, options: SeriesOptions, source: str, notes: list[str]
) -> pd.DataFrame:
    """The December of a water year, or of the season 2003-04, comes before its January."""
    numbers = parts.assign(**{part: pd.to_numeric(parts[part], errors="coerce") for part in ("year", "month")})
    if not (numbers["month"].between(1, 12) & (numbers["year"] >= FIRST_YEAR)).all():
        return parts  # for validation to name
    first, water_years = _first_month(numbers), re.fullmatch("water(year|yr)|wy", header_key(when))
    if water_years or options.season_year:
        first, named_for = first or (10 if water_years else options.months[0]), options.season_year or "end"
        notes.append(f"{source}: each {when} runs from {MONTH_NAMES[first - 1]}, and is named for its {named_for}.")
        return _shifted(numbers, first, named_for)
    if first:
        caution(f"{source}: each year's months were read as one calendar year's, but {_across_new_year(first)}")
    return parts


def _in_calendar_years(parts: pd.DataFrame, options: SeriesOptions, source: str) -> pd.DataFrame:
    """A year's days that run from October to September, say, lie in two calendar years."""
    if not (first := _first_month(parts)):
        return parts
    if options.season_year is None:
        raise InputError(f"{source}: each year has its own days, and {_across_new_year(first)}")
    return _shifted(parts, first, options.season_year)


def _first_month(parts: pd.DataFrame) -> int | None:
    """The month in which the table's years start, if the rows of each run in order across New Year."""
    months, years = parts["month"].to_numpy(), parts["year"].to_numpy()
    first, in_first_year = int(months[0]), months[years == years[0]]
    in_order = pd.Series((months - first) % 12).groupby(years).is_monotonic_increasing.all()
    crosses = first <= 12 and in_first_year[-1] < first and np.unique(in_first_year).size >= 3
    return first if in_order and crosses else None


def _across_new_year(first: int) -> str:
    return (
        f'they run from {MONTH_NAMES[first - 1]} across New Year. Set `season_year` to "start" if that month lies in '
        'the year that is named, or to "end" if it lies in the year before.'
    )


def _shifted(parts: pd.DataFrame, first: int, season_year: str) -> pd.DataFrame:
    later = (parts["month"] < first).to_numpy()
    return parts.assign(year=parts["year"].to_numpy() + later - (season_year == "end"))


def _without_nominal_parts(parts: pd.DataFrame, seasonal: bool) -> pd.DataFrame:
    """Monthly and yearly values are often dated by one day of their period."""
    if len(parts) < 2 or parts.isna().any(axis=None):
        return parts
    if "day" in parts and (parts["day"].nunique() == 1 or pd.to_datetime(parts, errors="coerce").dt.is_month_end.all()):
        parts = parts.drop(columns="day")
    if "day" not in parts and parts["month"].nunique() == 1 and not seasonal:
        parts = parts.drop(columns="month")
    return parts


def _are_events(table: pd.DataFrame, cells: pd.Series, options: SeriesOptions) -> bool:
    """Whether the rows are things that happened, such as releases, rather than one value a day or a month."""
    compact = compact_parts(cells)
    if options.coverage == 0 or (compact is not None and compact[compact["year"].notna()].isna().any(axis=None)):
        return True
    if options.statistic != "sum" or options.coverage or "day" not in table:
        return False
    if "release" in header_key(cells.name):
        return True
    days = pd.to_datetime(table[["year", "month", "day"]], errors="coerce").drop_duplicates().sort_values()
    if scattered := days.diff().dt.days.median() > 1:
        caution(
            f"{source_of(table, 'series')}: the dates are scattered, so they were summed as events and a day with no "
            "row adds nothing. If that is right, set `coverage` to 0; if such days are unknown, set it to 1."
        )
    return bool(scattered)


def _in_season(table: pd.DataFrame, months: tuple[int, ...], source: str) -> pd.DataFrame:
    """The rows of these months, under the year in which their season ends."""
    if not months:
        return table
    if (undated := table.index[table["month"].isna()]).size:
        raise InputError(
            f"{source}: the date on line {listing(undated)} has no month, so `months` cannot place it. "
            "Remove `months`, or leave such rows out with `exclude`."
        )
    table = table[table["month"].isin(months).to_numpy()]
    return table.assign(year=(table["year"] + (table["month"] > months[-1])).to_numpy())


def _season_name(months: tuple[int, ...]) -> str:
    return "-".join(dict.fromkeys(MONTH_NAMES[m - 1] for m in (months[0], months[-1])))


def _real_dates(table: pd.DataFrame, source: str) -> pd.DataFrame:
    parts = table.reindex(columns=["year", "month", "day"], fill_value=1)
    whole = parts["month"].isin(range(1, 13)) & parts["day"].isin(range(1, 32))
    months = parts[["year", "month"]].where(whole, 1).astype(int)
    lengths = {key: calendar.monthrange(*key)[1] for key in set(months.itertuples(index=False, name=None))}
    bad = ~whole | (parts["day"] > [lengths[key] for key in months.itertuples(index=False, name=None)])
    if bad.any():
        row = parts[bad.to_numpy()].iloc[0]
        raise InputError(
            f"{source}, line {row.name}: there is no month {row['month']:g}"
            f"{f', day {row.day:g}' if 'day' in table else ''} in {row['year']:g}. Correct it."
        )
    return table


def _seasonal(table: pd.DataFrame, value: str, options: SeriesOptions, notes: list[str]) -> tuple[pd.Series, str]:
    months, statistic = options.months or tuple(range(1, 13)), options.statistic or "mean"
    needed = options.coverage or (1.0 if statistic == "sum" else _COVERAGE)
    seasons = _in_season(table, months, source_of(table, "series")).groupby("year")[value]
    found = seasons.count()
    if "day" in table:
        full = [sum(calendar.monthrange(year - (m > months[-1]), m)[1] for m in months) for year in found.index]
    else:
        full = [len(months)] * len(found)
    share = found / np.array(full)
    season = _season_name(months)
    steps, source = "days" if "day" in table else "months", source_of(table, "series")
    if (thin := share.index[share < needed]).size:
        notes.append(f"{source}: {year_spans(thin)} left out, with under {needed:.0%} of the {steps} of {season}.")
    if (partial := share.index[(share >= needed) & (share < 1)]).size:
        notes.append(f"{source}: {year_spans(partial)} kept, though some {steps} of {season} are missing.")
    crossing = ", by the year in which it ends" if months[0] > months[-1] else ""
    method = f"{season} {statistic} of {'daily' if 'day' in table else 'monthly'} {value}{crossing}"
    return seasons.agg(statistic)[share >= needed], method
