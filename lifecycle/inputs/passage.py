"""Passage tables from files: a plain table, or COMPASS's arrivals and releases, or its summaries."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from lifecycle.errors import InputError, caution, listing, unknown, year_spans
from lifecycle.fish.passage import PASSAGE
from lifecycle.fish.passage_error import without_d_errors
from lifecycle.inputs.options import Lag, ReadOptions
from lifecycle.inputs.table import load_unchecked
from lifecycle.validation.tables import TableSpec, name_key, validate

Find = Callable[[str], Sequence[Path | pd.DataFrame]]
_UNLOADING = "Bonneville Tailrace"
_BELOW_BONNEVILLE = (_UNLOADING, "Bonneville Dam")
_PAST_UNLOADING = re.compile("columbiagorge|jonesbeach|estuary|ocean")
_FLAG = f"run COMPASS again with passage output flagged for the segment where barges unload, usually {_UNLOADING}"
_RELEASE = ["migration_year", "release"]
_YEARLY = TableSpec("COMPASS", {"migration_year": "year", "species": "label"})


class PassageOptions(ReadOptions):
    lag: Lag = 2
    d: float | None = Field(default=None, gt=0)  # one D for every year
    released: str | None = None  # the .rls files that go with COMPASS arrivals
    site: str | None = None  # where a COMPASS summary is read

    @model_validator(mode="after")
    def _fits_the_format(self) -> Self:
        if (self.format == "compass-arrivals") != (self.released is not None):
            raise ValueError('format "compass-arrivals" and `released` (its .rls files) go together')
        if self.site and self.format != "compass-summary":
            raise ValueError('setting `site` needs format "compass-summary"')
        return self


def load_passage(file: str, options: PassageOptions, find: Find) -> pd.DataFrame:
    """A table for `passage_table`, not yet validated. `find` gives the files that a name or pattern means."""
    plain = not options.format.startswith("compass")
    frame = _load_all(file, options, PASSAGE if plain else None, find)
    attrs, notes = dict(frame.attrs), list(frame.attrs["notes"])
    if options.released:
        releases = _load_all(options.released, ReadOptions(format="compass-releases"), None, find)
        notes += releases.attrs["notes"]
        frame = _from_arrivals(frame, releases, notes)
    elif options.format == "compass-summary":
        frame = _from_summaries(frame, options.site, notes)
    if options.d is not None:
        replaced = ", in place of the file's values" if "d" in frame else ""
        notes.append(f"{attrs['source']}: D is assumed to be {options.d:g} in every year{replaced}.")
        frame = without_d_errors(frame).assign(d=options.d)
    elif not plain and "d" not in frame and not frame["transported"].any():
        frame = frame.assign(d=float("nan"))
    frame.attrs = attrs | {"notes": tuple(notes)}
    return frame


def _load_all(file: str, options: ReadOptions, spec: TableSpec | None, find: Find) -> pd.DataFrame:
    frames = [load_unchecked(path, options, spec) for path in find(file)]
    if spec is None:
        if undated := [f.attrs["source"] for f in frames if f["migration_year"].isna().all()]:
            raise InputError(
                f"COMPASS writes no year in {listing(undated)}. Put the migration year, and no other, in "
                "each file's name; for a single summary, give migration_year with `set`."
            )
        frames = [validate(frame, _YEARLY) for frame in frames]
        years = pd.Series([year for frame in frames for year in frame["migration_year"].unique()])
        if years.duplicated().any():
            raise InputError(
                f"{file} matches more than one file for {year_spans(years[years.duplicated()])}. "
                "Narrow the pattern to one file a year."
            )
    if len(frames) == 1:
        return frames[0]
    joined = pd.concat(frames, ignore_index=True)
    joined.attrs = {"source": Path(file).name, "notes": tuple(n for f in frames for n in f.attrs["notes"])}
    return joined


def _one_species(frame: pd.DataFrame) -> str:
    species = frame["species"].unique()
    if len(species) > 1:
        raise InputError(f"{frame.attrs['source']} holds {listing(species)}. Choose one species with `filter`.")
    return str(species[0])


def _from_arrivals(arrivals: pd.DataFrame, releases: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Direct survival is the fish arriving below Bonneville over the fish released."""
    source, species = arrivals.attrs["source"], _one_species(arrivals)
    same = releases[releases["species"].map(name_key) == name_key(species)]
    if same.empty:
        raise InputError(f"{releases.attrs['source']}: {unknown('species', species, releases['species'])}")
    released = same.groupby("migration_year")["released"].sum()
    years = arrivals["migration_year"]
    shared = years.isin(released.index)
    if not shared.any():
        raise InputError(
            f"{source} covers {year_spans(years)} and the releases {year_spans(released.index)}: the years "
            "do not overlap. Give `released` the .rls files of the same run."
        )
    if not shared.all():
        notes.append(f"{source}: {year_spans(years[~shared])} left out, with arrivals but no releases.")
    if unused := set(released.index) - set(years):
        notes.append(f"{source}: {year_spans(unused)} left out, with releases but no arrivals.")
    survival = arrivals["arrivals"] / years.map(released)
    if (survival > 1).any():
        raise InputError(
            f"{source}: more fish arrive than were released in {year_spans(years[survival > 1])}. "
            "Give `released` the .rls files of the same run."
        )
    return arrivals.assign(direct_survival=survival)[shared].drop(columns=["species", "arrivals"])


def _from_summaries(sites: pd.DataFrame, site: str | None, notes: list[str]) -> pd.DataFrame:
    """Direct survival is the fish passing `site` over the fish released, all releases of a year together."""
    source, keys = sites.attrs["source"], sites["site"].map(name_key)
    _one_species(sites)
    choices = [name for name in ([site] if site else _BELOW_BONNEVILLE) if name_key(name) in set(keys)]
    if not choices:
        raise InputError(f"{source}: {unknown('site', site or _BELOW_BONNEVILLE[0], sites['site'])} Set `site`.")
    rows = sites[keys == name_key(choices[0])].set_index(_RELEASE)
    if rows.index.has_duplicates:
        raise InputError(f"{source}: a release has two sections below {choices[0]}. Get a whole copy of the file.")
    if absent := {*sites["migration_year"]} - {*rows.index.get_level_values("migration_year")}:
        raise InputError(
            f"{source}: in {year_spans(absent)} the count below {choices[0]} is absent. Set `site` to a "
            f"segment that every file prints, or {_FLAG}."
        )
    _require_barged_fish(rows, sites, choices[0])
    notes.append(f"{source}: survival is counted below {choices[0]}.")
    share = rows["transported"] if "transported" in rows else _share_barged(rows, sites)
    counts = rows[["released", "passed"]].assign(by_barge=share * rows["passed"])
    years = counts.groupby("migration_year").sum().reset_index()
    survival = years["passed"] / years["released"]
    return years[["migration_year"]].assign(
        direct_survival=survival,
        inriver_survival=survival.where(years["by_barge"] == 0),
        transported=years["by_barge"] / years["passed"],
        **({"d": rows["d"].iloc[0]} if "d" in rows else {}),
    )


def _share_barged(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.Series:
    """Each release's P, taken where its last barge unloads: further down, both kinds of fish die."""
    unloading = sites[sites["unloaded"] > sites.groupby(_RELEASE)["unloaded"].shift(fill_value=0)]
    last = unloading.groupby(_RELEASE).last()
    return (last["unloaded"] / last["passed"]).reindex(rows.index, fill_value=0.0)


def _require_barged_fish(rows: pd.DataFrame, sites: pd.DataFrame, site: str) -> None:
    """Refuse a count that leaves out barged fish, or holds some that the printed segments do not show."""
    source = sites.attrs["source"]
    past_unloading = bool(_PAST_UNLOADING.search(name_key(site)))

    def years(flagged: pd.Series) -> str:
        return year_spans(flagged.index[flagged].get_level_values("migration_year"))

    def printed(segment: str) -> pd.Series:
        found = sites[sites["site"].map(name_key) == name_key(segment)].set_index(_RELEASE)
        return pd.Series(rows.index.isin(found.index), index=rows.index)

    # Barges lose about 2% of their fish, so a large shortfall means that some are still aboard, or came back unseen.
    unaccounted = rows["unloaded"] < 0.8 * rows["barged"]
    if (left_out := (rows["rejoin_below"] > 0) | (unaccounted & (rows["gained"] == 0) & (not past_unloading))).any():
        raise InputError(
            f"{source}: in {years(left_out)} the count below {site} leaves out barged fish, which return to the "
            f"river further down. Set `site` to the reach where the barges unload or, if it is not printed, {_FLAG}."
        )
    if "transported" in rows:
        validate(rows.reset_index(), TableSpec("COMPASS", {"transported": "share"}))
        return
    unseen = (rows["unloaded"] == 0) & ~printed(_UNLOADING)
    unbounded = unseen & past_unloading & ~printed("Bonneville Dam")
    if (hidden := unaccounted | unbounded | (rows["gained"] > 0)).any():
        raise InputError(
            f"{source}: in {years(hidden)} the printed segments cannot show how many of the fish below {site} "
            f"came by barge. Give that share with set = {{ transported = ... }}, or {_FLAG}."
        )
    if unseen.any():
        caution(
            f"{source}: in {years(unseen)} no printed count shows barged fish, so none is assumed, but a few "
            f"could go unseen. If the run had no barges, add set = {{ transported = 0 }}; otherwise {_FLAG}."
        )
