"""The `fish_data` table of the R package salmonIPM."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.inputs.cells import read_cells
from lifecycle.inputs.formats.common import numbers_in, require
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.headers import header_key, matching

_OPTIONAL = {
    "n_W_obs": "wild_sampled",
    "n_H_obs": "hatchery_sampled",
    "p_HOS": "p_HOS",
    "fit_p_HOS": "fit_p_HOS",
    "B_take_obs": "broodstock",
    "F_rate": "harvest_rate",
}


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    cells = read_cells(path, options, notes, lambda header: header_key(header) in ("pop", "year"))
    spawners = "S_tot_obs" if matching(cells.columns, "S_tot_obs") else "S_obs"  # as later versions call it
    names = {"pop": "pop", "year": "year", spawners: "spawners"}
    names |= {theirs: ours for theirs, ours in _OPTIONAL.items() if matching(cells.columns, theirs)}
    names |= {c: f"age_{m[1]}" for c in cells if (m := re.fullmatch(r"nage(\d+)m?obs", header_key(c)))}
    # M marks a first spawning. The reader adds up the repeat spawners, n_age5K_obs and so on, as in any table.
    cells = require(cells, names, "salmonIPM's fish_data")
    cells.insert(0, "stock", cells["pop"])
    return cells


def finish(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """`wild_fraction` is 1 - p_HOS or, without that column, the wild share of the fish sampled."""
    table = table.drop(columns="pop", errors="ignore")  # it was there for a filter to name
    if "p_HOS" in table:
        if (pd.to_numeric(table["p_HOS"], errors="coerce") > 1).any():  # `scale` comes too late for it
            raise InputError(f"{table.attrs['source']}: p_HOS is above 1. Write it as a proportion: 85% is 0.85.")
        notes.append("wild_fraction is 1 - p_HOS.")
        return table.assign(wild_fraction=1 - numbers_in(table, ["p_HOS"], "share")["p_HOS"]).drop(columns="p_HOS")
    if "hatchery_sampled" not in table:
        return table
    notes.append("wild_fraction is n_W_obs / (n_W_obs + n_H_obs), or 1 where fit_p_HOS is 0 and no fish was sampled.")
    given = numbers_in(table, ["wild_sampled", "hatchery_sampled", "fit_p_HOS"])
    sampled = given["wild_sampled"] + given["hatchery_sampled"]
    all_wild = (given["fit_p_HOS"] == 0) & ~(sampled > 0)
    return table.assign(wild_fraction=(given["wild_sampled"] / sampled.where(sampled > 0)).mask(all_wild, 1.0))
