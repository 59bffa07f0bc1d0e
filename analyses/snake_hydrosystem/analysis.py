"""Snake River tags from the published files: python analysis.py DATA_FOLDER [RESULTS_FOLDER].

Given the folder of a finished run, it also projects from the basin fits that were saved there.
"""

import sys
from pathlib import Path

import lifecycle as lc
from lifecycle.projection import Action, Design, Hydro, Model, Persistent, Projection, stress_test, sweep_survival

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

if len(sys.argv) > 2:
    saved, breaching = Path(sys.argv[2]) / "saved", "Breaching (illustrative)"
    models = [
        Model(lc.load_fit(saved / f"basin-{curve}.npz"), tags.passage(), name=curve)
        for curve in ("beverton-holt", "ricker")
    ]
    actions = {
        "Current operations": Action(),
        "More transport": Action(passage={"share_barged": 0.8}),
        "No harvest": Action(adults={"mainstem_harvest": 0}),
        breaching: Action(delay=8, passage={"inriver_survival": 0.75, "share_barged": 0}),
    }
    hypotheses = {
        "persistent": Persistent(),
        "hydro, level from counts": Hydro(),
        "hydro, level from tags": Hydro(extra_mortality=0.6),
    }
    adults = {"mainstem_harvest": 0.11, "hatchery_spawners": {"times": 1}}
    design = Design(replicates=1000, reference_years=(2005, 2016), adults=adults)
    projection = Projection(models, actions, hypotheses, design=design)
    outcomes, risk = projection.run(), "quasi_extinction_mean"
    print(stress_test(projection, outcomes, metric=risk), end="\n\n")
    print(sweep_survival(projection, breaching, [0.6, 0.7, 0.8, 0.9], outcomes=outcomes, metric=risk).switches())
