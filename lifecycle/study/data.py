"""Loading a study's series, returns, broods, passage tables and tag counts."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown, year_spans
from lifecycle.fish.borrowed_ages import borrow_ages
from lifecycle.fish.broods import HARVESTS, NEUTRAL, RETURNS, broods_with_gaps, mean_ages, with_wild_fraction
from lifecycle.fish.passage import COVARIATES, DAM_DATES, DAMS_PASSED, PASSAGE, count_dams, passage_table
from lifecycle.fish.screening import other_regions, screen_broods
from lifecycle.inputs.columns import Names
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.passage import load_passage
from lifecycle.inputs.series import yearly
from lifecycle.inputs.table import checked, load_unchecked
from lifecycle.report.sections import data as sections
from lifecycle.study.context import Run, YearlySeries
from lifecycle.study.settings.data import (
    DamsSettings,
    DataSettings,
    PassageSource,
    ReturnsSource,
    SeriesSource,
)
from lifecycle.study.settings.tags import TagSource
from lifecycle.tags.counts import TAGS
from lifecycle.tags.fit import fit_tags
from lifecycle.tags.result import TagFit
from lifecycle.validation import table_slips
from lifecycle.validation.ages import REPEATS
from lifecycle.validation.headers import header_key
from lifecycle.validation.names import one_spelling
from lifecycle.validation.spec import PROPORTIONS
from lifecycle.validation.tables import BROODS, TableSpec, name_key, validate

__all__ = ["DataSettings", "load_data"]

_AGES = TableSpec(
    "ages",
    {"year": "year"},
    {"stock": "label", REPEATS: "count", "repeat_fraction": "share"},
    ("stock", "year"),
    RETURNS.patterns,
)


class UnreadError(Exception):
    """Something that is needed could not be read. Its own problem has been listed already."""


def load_data(settings: DataSettings, run: Run) -> None:
    """Fill the run's series, returns, broods and passage tables, and describe them in the report."""
    problems, rebuilt = read_data(settings, run)
    if problems:
        raise InputError(*problems)
    tables = [table for table in (run.returns, run.broods, *run.passage.values()) if table is not None]
    run.report.simulated |= any(map(_marked_simulated, tables))
    if run.broods is not None:
        sections.add_broods(run.report, run.broods, rebuilt, screen_broods(run.broods))
    if rebuilt is not None and run.returns is not None:
        how = settings.reconstruction
        sections.add_reconstruction(run.report, run.returns, how.ages, how.age_data)
        if how.borrowed_ages:
            sections.add_borrowed_ages(run.report, mean_ages(run.returns, ages=how.ages), how.borrowed_ages)
    if settings.dams:
        sections.add_dams(run.report, settings.dams.lag, run.broods)
    if run.passage:
        sections.add_passage(run.report, run.passage, [name for name in run.passage if name in run.tags])
    if run.passage or run.series:
        used = {name: _uses(name, settings) for name in run.series}
        series = [sections.Series(name, s.values, s.lag, s.unit, used[name]) for name, s in run.series.items()]
        sections.add_alignment(run.report, run.broods, run.passage, series)


def read_data(settings: DataSettings, run: Run) -> tuple[list[str], pd.DataFrame | None]:
    """Fill the run as far as its files allow. Gives every problem, and the broods if they were rebuilt."""
    problems: list[str] = []
    for name, series in settings.series.items():
        with collecting(problems):
            run.series[name] = _series(name, series, run)
    parts, rebuilt, run.ages = [], None, settings.reconstruction.ages
    for source in settings.returns:
        with collecting(problems):
            parts.append(_returns(source, settings, run))
    with collecting(problems):
        if parts and len(parts) == len(settings.returns):
            returns, loans = _together(parts, run), settings.reconstruction.borrowed_ages
            run.returns = borrow_ages(returns, loans) if loans else returns
    with collecting(problems):
        if settings.broods:
            run.broods = run.read(settings.broods, BROODS)
            if settings.returns:
                run.reader_notes.append("The brood table is [broods] as given; it was not rebuilt from [[returns]].")
        elif run.returns is not None:
            how = settings.reconstruction
            rebuilt = broods_with_gaps(run.returns, ages=how.ages, age_data=how.age_data)
            run.broods = rebuilt.drop(columns="lacks")
    with collecting(problems):
        if run.broods is not None:
            table_slips.warn(table_slips.brood_slips(run.broods))
            run.reader_notes += other_regions(run.broods)
    with collecting(problems):
        if settings.dams and run.broods is not None:
            run.broods = _with_dams(run.broods, settings.dams, run)
    for name, model in settings.passage.items():
        with collecting(problems):
            run.passage[name] = _passage(name, model, settings, run)
    for name, tags in settings.tags.items():
        with collecting(problems):
            fit = _tags(name, tags, settings, run)
            if tags.passage and not fit._lack_for_passage:
                run.passage[name] = _overlapping(fit.passage(), run)
            run.tags[name] = fit
    return list(dict.fromkeys(problems)), rebuilt


def _marked_simulated(table: pd.DataFrame) -> bool:
    marks = table["simulated"].unique() if "simulated" in table else []
    return any(name_key(mark) in ("true", "yes", "1") for mark in marks)


@contextmanager
def collecting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems
    except UnreadError:
        pass


def _series(name: str, source: SeriesSource, run: Run) -> YearlySeries:
    frame = load_unchecked(run.locate(source.file), source.reading(), source.spec())
    run.note_simulated(frame)
    values = yearly(frame, source)
    run.reader_notes += values.attrs["notes"]
    if source.lag is None and table_slips.of_smolts(values.attrs["year"]):
        caution(
            f"{source.file}: the series is dated by {values.attrs['year']} but states no lag, so each brood takes "
            "the value of the year in which it was spawned. Add lag = 2 if smolts leave at age 2, or lag = 0."
        )
    table_slips.warn(table_slips.backward_lag(name, source.lag or 0, values.attrs["year"], values.name, name))
    aligned = source.lag is not None or header_key(values.attrs["year"]) == "broodyear"
    return YearlySeries(values, source.lag or 0, source.unit, aligned)


def _returns(source: ReturnsSource, settings: DataSettings, run: Run) -> pd.DataFrame:
    frame = load_unchecked(run.locate(source.file), source, RETURNS)
    run.reader_notes += frame.attrs["notes"]
    run.note_simulated(frame)
    if "year" in frame and "stock" in frame:
        frame = frame.assign(year=validate(frame, TableSpec("returns", {"year": "year"}))["year"].to_numpy())
        if source.join or source.ages:
            frame = _with_absent_years(frame, source)
        frame = _joined(frame, frame["year"], "years", source.join, RETURNS, settings, run)
        if source.ages:
            frame = _with_ages(frame, run.read(source.ages, _AGES, frame["stock"].dropna().unique().tolist()), run)
    return checked(frame, source, RETURNS)


def _with_absent_years(returns: pd.DataFrame, source: ReturnsSource) -> pd.DataFrame:
    """A blank row for each year that a stock skips, to take what other files give for that year."""
    names = Names(RETURNS, source)
    fixed = returns.columns.intersection(["stock", "region", "simulated", *(names.ours(n) or n for n in source.set)])
    blanks = []
    for _, rows in returns.dropna(subset="year").groupby("stock"):
        years = rows["year"].astype(int)
        absent = sorted(set(range(years.min(), years.max())) - set(years))
        blanks += [rows[fixed].iloc[0].to_dict() | {"year": year} for year in absent]
    if not blanks:
        return returns
    lines = pd.Index(range(-len(blanks), 0), name=returns.index.name)  # they are on no line of the file
    whole = pd.concat([returns, pd.DataFrame(blanks, index=lines)])
    whole.attrs = dict(returns.attrs)
    return whole


def _with_ages(returns: pd.DataFrame, ages: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Ages by stock and year, or by year alone for every stock."""

    def keys(table: pd.DataFrame) -> pd.MultiIndex:
        stock = table["stock"].map(name_key) if "stock" in ages else [""] * len(table)
        return pd.MultiIndex.from_arrays([stock, table["year"].astype(float)])

    source, columns = ages.attrs["source"], [c for c in ages if _AGES.kind(c) in ("count", "share")]
    if not keys(returns).isin(keys(ages)).any():
        raise InputError(
            f"{source} ({year_spans(ages['year'])}) and {returns.attrs['source']} do not overlap in any "
            "stock and year. Check their years and names."
        )
    if twice := [c for c in returns if _AGES.kind(c) == "count" or c in columns]:
        raise InputError(f"{returns.attrs['source']} has {listing(twice)} and `ages` names {source}. Keep one.")
    matched = ages[columns].set_axis(keys(ages)).reindex(keys(returns))
    # Before a stock's first count and after its last, a blank row takes no sample, as an absent one cannot.
    counted = returns["year"].where(returns.get("spawners", returns["year"]).notna()).groupby(returns["stock"])
    outside = (returns["year"] < counted.transform("min")) | (returns["year"] > counted.transform("max"))
    matched = matched.astype(float)
    matched.loc[outside.to_numpy()] = float("nan")
    unused = ages["year"][~keys(ages).isin(keys(returns[~outside])) & (ages[columns].sum(axis=1) > 0)]
    if len(unused):
        run.reader_notes.append(f"{source}: samples of {year_spans(unused)} lie outside the counts, and are not used.")
    return returns.assign(**{column: matched[column].to_numpy() for column in columns})


def _together(parts: list[pd.DataFrame], run: Run) -> pd.DataFrame:
    """One table, in which a column that a source lacks says what its absence said."""
    if len(parts) == 1:
        return parts[0]
    parts = [part.drop(columns=[c for c in RETURNS.optional if c in part and part[c].isna().all()]) for part in parts]
    if any("wild_fraction" in part or "wild_sampled" not in part for part in parts):
        parts = [with_wild_fraction(part) for part in parts]
    present = {column for part in parts for column in part}
    source = listing(dict.fromkeys(part.attrs["source"] for part in parts))
    filled = []
    for part in parts:
        if "region" in present and "region" not in part:
            raise InputError(
                f"{part.attrs['source']} gives no region, but other returns do. "
                'Add a region column, or set = { region = "upriver" }.'
            )
        absent = {name: value for name, value in NEUTRAL.items() if name in present and name not in part}
        if set(HARVESTS) & present and not set(HARVESTS) & set(part):
            absent |= dict.fromkeys({"harvest_rate", "catch"} & present or {"catch"}, 0.0)
        if absent:
            assumed = listing(f"{name} = {value:g}" for name, value in sorted(absent.items()))
            run.reader_notes.append(f"{part.attrs['source']}: with no such column, {assumed} was assumed.")
        filled.append(part.assign(**dict(sorted(absent.items()))))
    table = pd.concat(filled)
    table["stock"] = one_spelling(table["stock"], run.reader_notes).to_numpy()
    table = table.iloc[np.argsort(table.index < 0, kind="stable")]  # a year that one file skips may be in another
    table = table[~(table.duplicated(["stock", "year"]) & (table.index < 0))].reset_index(drop=True)
    table.attrs = {"source": source}
    return validate(table, RETURNS)


def _joined(
    frame: pd.DataFrame,
    years: pd.Series,
    called: str,
    join: dict[str, str],
    spec: TableSpec,
    settings: DataSettings,
    run: Run,
) -> pd.DataFrame:
    """`frame` with columns taken from named series: year t takes the series' value of t + lag."""
    source = frame.attrs["source"]
    for given, name in join.items():
        column = Names(spec, ReadOptions()).ours(given)
        if column is None or spec.kind(column) in ("label", "year"):
            known = [c for c in (*spec.required, *spec.optional) if spec.kind(c) not in ("label", "year")]
            raise InputError(f"{source}, `join`: {unknown('column', given, known)}")
        if name in settings.series and name not in run.series:
            raise UnreadError
        series = run.named_series(name)
        values = years.map(series.by_brood_year())
        if values.isna().all():
            raise InputError(
                f"The series {name} covers {year_spans(series.values.index)} and has lag {series.lag}; "
                f"{source} covers the {called} {year_spans(years.dropna())}. The years do not overlap: check "
                "both, and `lag`."
            )
        if spec.kind(column) in PROPORTIONS and (values > 1).any():
            percent = (values > 1).sum() >= (values > 0).sum() / 2
            scale = f" or add `scale = 0.01` to [series.{name}]" if percent else ""
            raise InputError(
                f"The series {name} is above 1 for the {called} {year_spans(years[(values > 1).to_numpy()])}, but "
                f"{column} is a proportion. If these are percentages, write 85 as 0.85{scale}."
            )
        if column in frame and frame[column].notna().any():
            run.reader_notes.append(f"{source}: {column} is the series {name}, in place of the file's values.")
        if values.isna().any():
            lacking = year_spans(years[values.isna().to_numpy()].dropna())
            run.reader_notes.append(f"{source}: the series {name} gives no {column} for the {called} {lacking}.")
        frame = frame.assign(**{column: values.to_numpy()})
    return frame


def _with_dams(broods: pd.DataFrame, dams: DamsSettings, run: Run) -> pd.DataFrame:
    if "dams" in broods and broods["dams"].notna().any():
        raise InputError(f"{broods.attrs['source']} has a dams column and the study has [dams]. Keep one.")
    passed = run.read(dams.routes, DAMS_PASSED) if dams.routes else dams.passed or {}
    return count_dams(broods, run.read(dams, DAM_DATES), passed, lag=dams.lag)


def _passage(name: str, source: PassageSource, settings: DataSettings, run: Run) -> pd.DataFrame:
    frame = load_passage(source.file, source, run.locate_all)
    run.note_simulated(frame)
    by = next((column for column in ("brood_year", "migration_year") if column in frame), None)
    if by and source.join:
        for series in source.join.values():
            _require_lag(series, f"passage.{name}", source.lag, run)
        years = validate(frame, TableSpec("passage", {by: "year"}))[by]
        years = years - (source.lag if by == "migration_year" else 0)
        frame = _joined(frame, years, "brood years", source.join, PASSAGE, settings, run)
    return _overlapping(passage_table(frame, lag=source.lag), run)


def _tags(name: str, source: TagSource, settings: DataSettings, run: Run) -> TagFit:
    frame = load_unchecked(run.locate(source.file), source, TAGS)
    run.reader_notes += frame.attrs["notes"]
    run.note_simulated(frame)
    if source.first_year is not None:
        if "migration_year" in frame:
            raise InputError(f"{frame.attrs['source']} has a migration_year column. Remove first_year.")
        frame["migration_year"] = source.first_year + frame.index - frame.index[0]
        years = year_spans(frame["migration_year"])
        run.reader_notes.append(f"{frame.attrs['source']}: its rows were taken as the migration years {years}.")
    frame = checked(frame, source, TAGS)
    for series in source.join.values():
        _require_lag(series, f"tags.{name}", source.lag, run)
    joinable = TableSpec("tag counts", {}, dict.fromkeys(filter(None, [*COVARIATES, source.d_covariate]), "number"))
    frame = _joined(frame, frame["migration_year"] - source.lag, "brood years", source.join, joinable, settings, run)
    own = source.model_dump(include={"d_periods", "d_covariate", "barge_survival", "inriver_survival_cv"})
    return fit_tags(frame, **source.shared_options(), **own)


def _overlapping(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    run.reader_notes += table.attrs.get("notes", ())
    if run.broods is not None and not table["brood_year"].isin(run.broods["brood_year"]).any():
        raise InputError(
            f"{table.attrs['source']} covers the migration years {year_spans(table['migration_year'])}, "
            f"which are the brood years {year_spans(table['brood_year'])}; the broods cover "
            f"{year_spans(run.broods['brood_year'])}. The years do not overlap: check both tables, and `lag`."
        )
    return table


def _require_lag(series: str, table: str, lag: int, run: Run) -> None:
    """Left at 0, a lag would give smolts the river of the year in which their parents spawned."""
    if series in run.series:
        table_slips.warn(table_slips.backward_lag(series, run.series[series].lag, "migration_year"))
    if series in run.series and not run.series[series].aligned:
        raise InputError(
            f"[series.{series}] is joined to [{table}] but states no lag. Add lag = {lag} if "
            "its years are migration years, or lag = 0 if they are brood years."
        )


def _uses(name: str, settings: DataSettings) -> list[str]:
    returns = [f"{c} of the returns" for s in settings.returns for c, n in s.join.items() if n == name]
    joins = {model: source.join for table in (settings.passage, settings.tags) for model, source in table.items()}
    passage = [f"{c} of {model}" for model, join in joins.items() for c, n in join.items() if n == name]
    return list(dict.fromkeys(returns + passage))
