"""A first study: commented settings, and simulated tables in the layout that real ones need."""

from os import PathLike
from pathlib import Path

import pandas as pd

from lifecycle.fish.simulate import simulate_basin
from lifecycle.report.starter import write_new_files

_STUDY = """\
# A lifecycle study. It runs as written, on SIMULATED tables:
#     lifecycle check study.toml
#     lifecycle run study.toml --out results
# Replace the tables with your own (.csv or .xlsx), leave out their `simulated` column, and edit the
# settings below. Text after a # is a comment.

version = 3
title = "A simulated basin"
description = "Template tables from a simulation. No number here describes a real river."
simulated = true  # remove this line when every table is real
seed = 1
# caveats = ["Anything that a reader of the report must be told."]

# ---- Spawners and recruits ----
# One row for each stock and brood year. Leave recruits blank while a brood is incomplete.
# Stocks in the region "downriver" are the reference; `dams` is optional.
[broods]
file = "broods.csv"
# Every file takes these settings, among others:
# sheet = "Broods"                       # the sheet of a workbook
# columns = {{ spawners = "Escapement" }}  # our name = your header
# missing = [-99]                        # your missing-value codes
# filter = {{ species = "Chinook" }}       # keep only these rows
# scale = {{ spawners = 1000 }}            # multiply a column

# To build the brood table from yearly counts and ages, replace [broods] with:
# [[returns]]
# file = "returns.csv"
#
# and to count the dams that each brood passed, from their in-service dates:
# [dams]
# passed = {{ upriver = ["Bonneville", "The Dalles", "John Day", "McNary"], downriver = ["Bonneville"] }}

# ---- Passage: one table for each passage model, under a name of your choice ----
[passage.model]
file = "passage.csv"
lag = 2  # migration year = brood year + 2

# ---- Yearly series ----
[series.releases]
file = "releases.csv"
year = "release_year"
value = "releases"
scale = 1e-6
unit = "million smolts"
lag = 2  # brood year t meets the releases of year t + 2

# ---- Analyses: remove any that you do not need ----
# The Delta model compares upriver with downriver stocks.
[delta.baseline]
mu_from = {mu_from}  # earlier broods are the baseline, with no differential mortality
# years = [1952, 1990]
# drop_zeros = true  # leave out, and list, broods with 0 spawners or 0 recruits
# shared_a = true    # one productivity for all stocks

# The Alpha model fits the upriver stocks, with flow and drift from the passage table.
[alpha.step]
passage = "model"
step_from = 1975

# Does extra mortality follow hatchery releases?
[tests]
releases = "releases"
"""


def init_study(folder: str | PathLike[str]) -> Path:
    """Write a study that runs as it stands, and return the path of its study.toml. Overwrites nothing.

    Parameters
    ----------
    folder : path
        Where to write the study file and its simulated tables.

    Returns
    -------
    Path
        The study file.

    Examples
    --------
    >>> import lifecycle as lc
    >>> lc.init_study("my_study").name
    'study.toml'
    """
    basin = simulate_basin(seed=1, upriver=4, downriver=4)
    releases = basin.passage[["migration_year", "releases", "simulated"]]
    tables = {
        "broods.csv": basin.broods,
        "returns.csv": basin.returns,
        "passage.csv": basin.passage.drop(columns="releases"),
        "releases.csv": releases.rename(columns={"migration_year": "release_year"}),
    }
    files = {"study.toml": _STUDY.format(mu_from=basin.mu_from)} | {n: _as_typed(t) for n, t in tables.items()}
    write_new_files(Path(folder), files)
    return Path(folder) / "study.toml"


def _as_typed(table: pd.DataFrame) -> str:
    counts = [column for column in ("spawners", "recruits", "releases", "dams") if column in table]
    rounded = table.round(3).assign(**{column: table[column].round().astype(int) for column in counts})
    return rounded.to_csv(index=False, lineterminator="\n")
