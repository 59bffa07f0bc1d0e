"""Snake River tags from the published files: python analysis.py DATA_FOLDER [RESULTS_FOLDER].

Given the folder of a finished run, it also projects some of its actions from the fits that were saved there.
"""

import sys
from pathlib import Path

import lifecycle as lc
from lifecycle.projection import Action, CovariatePath, Delayed, Design, Model, Persistent, Projection, sweep_condition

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
    saved = Path(sys.argv[2]) / "saved"
    models = [
        Model(lc.load_fit(saved / f"basin-{curve}.npz"), tags.passage(), name=curve)
        for curve in ("beverton-holt", "ricker")
    ]
    sar_models = {
        "wild": lc.load_fit(saved / "sars-1-wild_fish.json"),
        "with the sea": lc.load_fit(saved / "sars-2-wild_fish__with_sea_temperature.json"),
    }
    breached = {
        "water travel time": {"stock": "Yakima Chinook", "plus": 4},  # the added days are illustrative
        "powerhouse passages": {"stock": "Yakima Chinook"},
        "share_barged": 0,
    }
    actions = {
        "As in 2007-2018": Action(),
        "More spill": Action(conditions={"powerhouse passages": {"years": (2020, 2022)}}),
        "Breaching": Action(delay=8, conditions=breached),
        "No harvest": Action(adults={"mainstem_harvest": 0}),
    }
    warming = lc.read_series(data / "environment/warming/sstArc.50.delta4.5.win.csv", value="sstArc.delta.win")
    by_brood_year = warming.set_axis(warming.index - 2)
    futures = {
        "stationary": CovariatePath(),
        "RCP 4.5": CovariatePath(covariate="sea temperature", path=by_brood_year, sar_model="with the sea"),
    }
    design = Design(
        replicates=1000,
        years=50,
        reference_years=(2005, 2016),
        adults={"mainstem_harvest": 0.11, "hatchery_spawners": {"times": 1}},
        standards={"risk_years": (21, 50)},
        operations={"sar_model": "wild", "stock": "Snake Chinook"},
    )
    hypotheses = {"direct only": Persistent(), "delayed": Delayed()}
    projection = Projection(models, actions, hypotheses, design=design, sar_models=sar_models, futures=futures)
    print(projection.operation_effects(), end="\n\n")
    outcomes, risk = projection.run(), "quasi_extinction_window"
    risks = outcomes.by_future().query("stock == 'all stocks' and metric == @risk")
    print(risks.pivot(index=["future", "action"], columns="hypothesis", values="estimate"), end="\n\n")
    print(sweep_condition(projection, "water travel time", [2, 4, 7], outcomes=outcomes, metric=risk))
