"""One value a year, from a yearly, monthly or daily table."""

import calendar
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.headers import header_key, matching
from lifecycle.inputs.columns import find_column
from lifecycle.inputs.dates import MONTH_NAMES, month_number, stack_months, to_dates
from lifecycle.inputs.formats import FORMATS
from lifecycle.inputs.layout import is_year_header
from lifecycle.inputs.options import FileOptions, OneOrMore, ReadOptions, Scale
from lifecycle.tables import Kind, TableSpec, source_of, validate

_COVERAGE = 0.9


class SeriesOptions(FileOptions):
    year: str | None = None  # the column of years or dates
    value: str | None = None
    date_format: str | None = None
    months: Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], OneOrMore] = ()
    statistic: Literal["mean", "median", "sum", "min", "max"] | None = None
    coverage: float | None = Field(default=None, gt=0, le=1)
    scale: Scale = 1.0

    @field_validator("months")
    @classmethod
    def _one_season(cls, months: tuple[int, ...]) -> tuple[int, ...]:
        if len(months) > 12 or any(b != a % 12 + 1 for a, b in pairwise(months)):
            raise ValueError("list every month of the season in order, as in [4, 5, 6] or [11, 12, 1, 2]")
        return months

    def reading(self) -> ReadOptions:
        return ReadOptions(**{name: getattr(self, name) for name in FileOptions.model_fields})

    def spec(self) -> TableSpec:
        """The columns that are named, so that the reader can find the header by them."""
        named: tuple[tuple[str | None, Kind], ...] = ((self.year, "year"), (self.value, "number"))
        return TableSpec("series", {name: kind for name, kind in named if name})


def yearly(frame: pd.DataFrame, options: SeriesOptions) -> pd.Series:
    """Values by year, with the source, the notes, the year column and the `method` in `attrs`.

    A season that crosses New Year belongs to the year in which it ends.
    """
    source, notes = source_of(frame, "series"), list(frame.attrs.get("notes", ()))
    when = _time_column(frame, options)
    if sum(month_number(column) is not None for column in frame.columns) > 1 and not options.value:
        frame, value = stack_months(frame, when, "value"), "value"
    else:
        value = _value_column(frame, when, options)
    table = _dated_values(frame, when, value, options)
    if "month" in table:
        values, method = _seasonal(table, value, options, notes)
    elif options.months:
        raise InputError(f"{source} has no dates and no month column, so `months` cannot apply. Remove it.")
    else:
        values = table.dropna(subset=value).groupby("year")[value].agg(options.statistic or "first")
        method = f"{options.statistic} of each year's rows of {value}" if options.statistic else value
    if values.empty:
        raise InputError(f"{source} gives {value} for no year. Check `value`, `months`, `coverage` and `filter`.")
    series = (values * options.scale).rename(value).rename_axis("year")
    method += f", times {options.scale:g}" if options.scale != 1 else ""
    series.attrs = {"source": source, "notes": tuple(notes), "method": method, "year": when}
    return series


def _time_column(frame: pd.DataFrame, options: SeriesOptions) -> str:
    if options.year:
        return find_column(frame, options.year)
    found = matching(frame.columns, "date") or matching(frame.columns, "year")
    found = found or [column for column in frame.columns if is_year_header(column)]
    return _only(found, frame, "year", "the years or dates")


def _value_column(frame: pd.DataFrame, when: str, options: SeriesOptions) -> str:
    usual = FORMATS[options.format].value if options.format in FORMATS else None
    if name := options.value or (usual if usual in frame else None):
        return find_column(frame, name)
    rest = [c for c in frame if c != when and header_key(c) not in ("year", "month", "day", "simulated")]
    numeric = [c for c in rest if pd.to_numeric(frame[c], errors="coerce").notna().any()]
    named = [c for c in numeric if not c.startswith("column ")]
    return _only(named or numeric or rest, frame, "value", "the values")


def _only(found: list[str], frame: pd.DataFrame, setting: str, what: str) -> str:
    if len(found) != 1:
        raise InputError(
            f"{source_of(frame, 'series')}: which column holds {what}? Set `{setting}` to one of: "
            f"{listing(frame.columns, most=30)}."
        )
    return found[0]


def _dated_values(frame: pd.DataFrame, when: str, value: str, options: SeriesOptions) -> pd.DataFrame:
    """Checked columns `year`, then `month` and `day` where the table is that fine, and the value."""
    source = source_of(frame, "series")
    if value in ("year", "month", "day", when):
        raise InputError(f"{source}: `value` is '{value}', which holds the time. Name the column of values.")
    years = pd.to_numeric(frame[when], errors="coerce")
    if header_key(when).startswith("date") and years.between(10_000, 80_000).all():
        raise InputError(
            f"{source}: {when} holds numbers such as {years.iloc[0]:g}, which is how Excel stores dates. "
            "Format the column as dates and save the file again."
        )
    if options.date_format or years.isna().mean() > 0.5 or (years > 1e7).all():
        dates = to_dates(frame[when], source, options.date_format).dt
        parts = {"year": dates.year, "month": dates.month, "day": dates.day}
        # Monthly and yearly values are often dated by one day of their period.
        if len(frame) > 1 and (dates.day.nunique() == 1 or dates.is_month_end.all()):
            del parts["day"]
            if dates.month.nunique() == 1 and not options.months:
                del parts["month"]
    else:
        parts = {"year": frame[when]}
        for part in ("month", "day"):
            if not matching(frame.columns, part):
                break
            column = frame[find_column(frame, part)]
            parts[part] = column.astype(object).map(lambda cell: month_number(cell) or cell)
    table = pd.DataFrame({name: column.to_numpy() for name, column in parts.items()}, index=frame.index)
    table[value] = frame[value].to_numpy()
    table.attrs = {"source": source}
    kinds: dict[str, Kind] = {**dict.fromkeys(parts, "count"), "year": "year", value: "number"}
    if len(parts) > 1:
        return _real_dates(validate(table, TableSpec("series", kinds, key=tuple(parts))), source)
    table = validate(table, TableSpec("series", kinds))
    if table["year"].isna().any():
        raise InputError(f"{source}: {when} is blank on line {listing(table.index[table['year'].isna()])}. Fill it in.")
    if not options.statistic and (twice := table.loc[table["year"].duplicated(), "year"]).size:
        raise InputError(
            f"{source}: duplicate rows for {year_spans(twice)}. Keep one row a year, choose rows with "
            "`filter`, or combine them with `statistic`."
        )
    return table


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
    table = table[table["month"].isin(months).to_numpy()].reset_index(drop=True)
    seasons = table[value].groupby(table["year"] + (table["month"] > months[-1]))
    found = seasons.count()
    if "day" in table:
        full = [sum(calendar.monthrange(year - (m > months[-1]), m)[1] for m in months) for year in found.index]
    else:
        full = [len(months)] * len(found)
    share = found / np.array(full)
    season = "-".join(dict.fromkeys(MONTH_NAMES[m - 1] for m in (months[0], months[-1])))
    steps, source = "days" if "day" in table else "months", source_of(table, "series")
    if (thin := share.index[share < needed]).size:
        notes.append(f"{source}: {year_spans(thin)} left out, with under {needed:.0%} of the {steps} of {season}.")
    if (partial := share.index[(share >= needed) & (share < 1)]).size:
        notes.append(f"{source}: {year_spans(partial)} kept, though some {steps} of {season} are missing.")
    crossing = ", by the year in which it ends" if months[0] > months[-1] else ""
    method = f"{season} {statistic} of {'daily' if 'day' in table else 'monthly'} {value}{crossing}"
    return seasons.agg(statistic)[share >= needed], method
