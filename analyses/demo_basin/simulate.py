"""Write this study's simulated tables: python simulate.py [FOLDER]."""

import sys
from pathlib import Path

import pandas as pd

import lifecycle as lc

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
basin = lc.simulate_basin(seed=1, hatchery_effect=0.05)
passage = basin.passage

# A rival passage model that is wrong: it puts more of the loss in the river, and less faith in barges.
rival = passage.assign(
    direct_survival=passage["direct_survival"] ** 1.3,
    inriver_survival=passage["inriver_survival"] ** 1.3,
    d=passage["d"] * 0.6,
)
dams = basin.broods[basin.broods["region"] == "upriver"].groupby("dams")["brood_year"].min() + 2
tables = {
    "returns": basin.returns.round({"spawners": 0}),
    "passage_a": passage.drop(columns="releases"),
    "passage_b": rival.drop(columns="releases"),
    "releases": passage[["migration_year", "releases"]].rename(columns={"migration_year": "year"}),
    "dams": pd.DataFrame({"dam": [f"Dam {n:.0f}" for n in dams.index], "in_service": dams.to_numpy()}),
    "truth": basin.truth,
    "tags": lc.simulate_tags(seed=1, years=(1973, 1992), smolts=2000, d=0.6),
}
for name, table in tables.items():
    table.assign(simulated=True).round(4).to_csv(folder / f"simulated_{name}.csv", index=False)
