"""Recruits from counts at a dam, expanded for the fisheries below it."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.fish.broods import AGE_COLUMN, age_columns, reconstruct_broods
from lifecycle.models.curves.data import marked_like
from lifecycle.models.curves.hatchery import wild_offspring_share
from lifecycle.support.limits import check_count
from lifecycle.validation.tables import Kind, TableSpec, source_of, validate

_HARVEST = r"harvest(_\w+)?"  # one column a fishery, in the order in which the fish meet them
_BY_YEAR: dict[str, Kind] = {AGE_COLUMN: "count", _HARVEST: "rate"}
SPAWNERS = TableSpec("spawners", {"year": "year", "spawners": "count"}, {"hatchery_spawners": "count"}, key=("year",))
COUNTS = TableSpec("counts", {"year": "year", "count": "count"}, key=("year",), patterns=_BY_YEAR, closed=True)
DAM_COUNTS = TableSpec(
    "dam counts",
    {"year": "year", "count": "count"},
    {"tributary_catch": "count", "upstream_survival": "survival"},
    key=("year",),
    patterns=_BY_YEAR,
    closed=True,
)


def harvest_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in table.columns if re.fullmatch(_HARVEST, str(column))]


def broods_from_counts(
    spawners: pd.DataFrame, counts: pd.DataFrame, *, relative_success: float | None = None
) -> pd.DataFrame:
    """The `spawners` table with each brood's `recruits`, blank where incomplete (Kostow & Zhou 2006).

    Parameters
    ----------
    spawners : DataFrame
        `year`, wild `spawners` and, for `relative_success`, `hatchery_spawners`.
    counts : DataFrame
        Smolts or adults by `year`: `count`, `age_N`, and a `harvest_NAME` rate for each fishery below the counter.
    relative_success : float, optional
        A hatchery spawner's offspring over a wild one's. With it, those of hatchery spawners are taken out.

    Returns
    -------
    DataFrame
        `spawners`, with a `recruits` column.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import broods_from_counts
    >>> spawners = pd.DataFrame({"year": [2000, 2001], "spawners": [50, 80]})
    >>> smolts = pd.DataFrame({"year": [2002, 2003], "count": [1000, 2000], "age_2": 0.75, "age_3": 0.25})
    >>> broods_from_counts(spawners, smolts)["recruits"].tolist()
    [1250.0, nan]
    """
    parents, fish = validate(spawners, SPAWNERS), validate(counts, COUNTS).set_index("year")
    if removed := [str(column) for column in fish if re.search("catch|exploit", str(column), re.IGNORECASE)]:
        raise InputError(
            f"{source_of(counts, 'counts table')}: {listing(removed)} would not be added to the run. Give each "
            "fishery as a rate, in a column named harvest_NAME, or remove the column."
        )
    returns = fish[list(age_columns(fish).values())].assign(spawners=fish["count"])
    returns["harvest_rate"] = _total_harvest(fish)
    recruits = _brood_totals(returns, parents["year"], source_of(counts, "counts table"))
    broods = parents.assign(recruits=recruits * wild_share(parents, relative_success))
    if "count" in counts.attrs.get("young_headers", {}):
        broods.attrs["young_headers"] = {"recruits": counts.attrs["young_headers"]["count"]}
    return marked_like(broods, counts)


def wild_share(parents: pd.DataFrame, relative_success: float | np.ndarray | None) -> np.ndarray:
    if relative_success is None:
        return np.ones(len(parents))
    if "hatchery_spawners" not in parents:
        raise InputError("relative_success needs a hatchery_spawners column in the spawners table. Add one.")
    return wild_offspring_share(parents["spawners"], parents["hatchery_spawners"], relative_success)


def river_mouth_broods(counts: pd.DataFrame, *, years_in_river: int = 1) -> pd.DataFrame:
    """Spawners, and recruits to the river's mouth, from counts at the top dam (Yuen & Sharma 2005).

        spawners[t] = count[t] - tributary_catch[t]
        recruits[t] = sum over a of count[y+w] share[y+w, a] / (upstream_survival[y] prod(1 - harvest[y]))

    A fish of age a enters the river in y = t + a and spawns w = `years_in_river` later. Counts, ages and
    tributary catch stand in the row of the spawning year; survival and harvest in the year of entry.

    Parameters
    ----------
    counts : DataFrame
        `year`, `count` and `age_N`; optionally `tributary_catch`, `upstream_survival` and `harvest_NAME` rates.
    years_in_river : int
        Years from entering the river to spawning.

    Returns
    -------
    DataFrame
        `brood_year`, `spawners` and `recruits`, which is blank for an incomplete brood.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import river_mouth_broods
    >>> counts = pd.DataFrame({"year": range(2000, 2006), "count": 600, "age_4": 1, "harvest_river": 0.25})
    >>> river_mouth_broods(counts)["recruits"].tolist()[:2]
    [800.0, nan]
    """
    wait = check_count("years_in_river", years_in_river, 0, 5)
    source = source_of(counts, "dam counts table")
    fish = validate(counts, DAM_COUNTS).set_index("year")
    escapement = fish["count"] - fish.get("tributary_catch", 0.0)
    if (escapement < 0).any():
        raise InputError(
            f"{source}: tributary_catch exceeds count in {year_spans(fish.index[escapement < 0])}. Correct it."
        )
    passed = (1 - _total_harvest(fish)) * fish.get("upstream_survival", 1.0)
    returns = pd.DataFrame({f"age_{age + wait}": fish[name] for age, name in age_columns(fish).items()})
    returns["spawners"] = fish["count"] / passed.set_axis(fish.index + wait).reindex(fish.index)
    recruits = _brood_totals(returns, fish.index, source)
    broods = pd.DataFrame({"brood_year": fish.index, "spawners": escapement.to_numpy(), "recruits": recruits})
    return marked_like(broods, counts)


def _total_harvest(fish: pd.DataFrame) -> pd.Series:
    return 1 - (1 - fish[harvest_columns(fish)]).prod(axis=1, skipna=False)


def _brood_totals(returns: pd.DataFrame, brood_years: pd.Series | pd.Index, source: str) -> np.ndarray:
    """`returns` is indexed by year, with the count as `spawners`."""
    run = returns["spawners"] / (1 - returns.get("harvest_rate", 0.0))
    table = returns.drop(columns="harvest_rate", errors="ignore").assign(spawners=run).dropna(subset="spawners")
    # A brood needs a row of its own. One with no age sample is an unknown run, whatever its size.
    table = table.reindex(table.index.union(pd.Index(brood_years))).fillna({"spawners": 1.0})
    table = table.rename_axis("year").reset_index().assign(stock=source)
    table.attrs = {"source": source}
    return reconstruct_broods(table).set_index("brood_year")["recruits"].reindex(brood_years).to_numpy()
