"""Returns tables of other ESUs in NOAA's 2016 file of populations, made ready for the basin model."""

import os
from pathlib import Path

import pandas as pd

import lifecycle as lc

FILE = "data/populations/PNW_Listed_Salmonids_2016.csv"
AGE_SAMPLE_SIZE = 10  # the file has ages as proportions, and repeats an average where there was no sample
FIRST_YEAR = 1980
ESUS = {
    "Upper Columbia spring Chinook": "Upper Columbia River Spring-run Chinook Salmon ESU",
    "Upper Columbia steelhead": "Upper Columbia River Steelhead DPS",
    "Middle Columbia steelhead": "Middle Columbia River Steelhead DPS",
    "Upper Willamette steelhead": "Upper Willamette River Steelhead DPS",
    "Hood Canal summer chum": "Hood Canal Summer-run Chum Salmon ESU",
    "Puget Sound Chinook": "Puget Sound Chinook Salmon ESU",
    "Oregon Coast coho": "Oregon Coast Coho Salmon ESU",
    "Lower Columbia Chinook": "Lower Columbia River Chinook Salmon ESU",
    "Lower Columbia steelhead": "Lower Columbia River Steelhead DPS",
    "Lower Columbia coho": "Lower Columbia River Coho Salmon ESU",
    "Columbia chum": "Columbia River Chum Salmon ESU",
    "Puget Sound steelhead": "Puget Sound Steelhead DPS",
    "Snake steelhead": "Snake River Basin Steelhead DPS",
    "Upper Willamette Chinook": "Upper Willamette River Chinook Salmon ESU",
}
OPTIONS = {
    "Upper Columbia steelhead": {"oldest_age": 6},  # under 1% are of age 7
    "Middle Columbia steelhead": {"oldest_age": 6},
}


def shared_folder() -> Path:
    return Path(os.environ.get("LIFECYCLE_DATA", Path(__file__).resolve().parents[2] / "shared"))


def esu_returns(name: str, first_year: int = FIRST_YEAR) -> pd.DataFrame:
    """For `fit_basin(returns, age_sample_size=AGE_SAMPLE_SIZE)`. Without a catch, recruits are those that spawned."""
    table = lc.read_returns(shared_folder() / FILE, format="noaa-populations", filter={"esu": ESUS[name]})
    table = table[table["year"] >= first_year]
    if "catch" in table and table["catch"].notna().mean() < 0.75:  # too patchy to use
        table = table.drop(columns="catch")
    if "catch" in table:  # a count without its catch would understate that year's run
        table = table[table["catch"].notna()]
    return table.drop(columns=["esu", "major_group", "population", "species", "run"], errors="ignore")
