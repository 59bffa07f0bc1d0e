"""Snake River tags from the published files: python analysis.py DATA_FOLDER."""

import sys
from pathlib import Path

import lifecycle as lc

data = Path(sys.argv[1])

columns = {
    "inriver_smolts": "rel_1",
    "inriver_adults": ["marr_1_3", "marr_2_3", "marr_3_3"],
    "transported_smolts": "rel.T_1",
    "transported_adults": ["marr.T_1_2", "marr.T_2_2"],
    "inriver_survival": "y.H",
    "share_barged": "y.del",
}
counts = lc.read_table(data / "tags/data.prep.12.RData", sheet="data.list", columns=columns)
tags = lc.fit_tags(counts.assign(migration_year=range(1988, 2020)), years=(1994, 2018), returns_through=2021)
print(tags.summary(), end="\n\n")


def sars(name: str, group: str) -> lc.SarSeries:
    columns = {"migration_year": "mig.yr", "sar": "sar.est", "smolts": "juv.pop", "reach": "sar.reach"}
    table = lc.read_table(data / "tags/sarMeta.rds", columns=columns, filter={"css.grp": group})
    return lc.sar_series(table, name=name, percent=True, years=(2000, 2022), returns_through=2025)


contrast = lc.contrast_sars(sars("Snake", "AGCW"), sars("John Day", "JDAC"), upriver_survival=tags.passage())
print(contrast.summary(), end="\n\n")

snake = "Snake River Spring-Summer-run Chinook Salmon ESU"
labels = {"ESU": [snake, f"CR {snake}"]}  # NOAA lists these fish under both
releases = lc.read_series(data / "hatchery/noaa_releases_by_esu.csv", filter=labels, value="releases", statistic="sum")
table = contrast.by_year()
table["releases"] = table["migration_year"].map(releases / 1e6)
print(lc.association(table, "releases", "mu", measure="log mortality"))
