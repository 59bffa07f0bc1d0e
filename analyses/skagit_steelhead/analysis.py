"""Skagit steelhead under both error models: python analysis.py FOLDER, where FOLDER holds skagit/*.csv."""

import sys
from pathlib import Path

import lifecycle as lc

if len(sys.argv) != 2:
    sys.exit(__doc__)
folder = Path(sys.argv[1]) / "skagit"
tables = [lc.read_table(folder / f"skagit_sthd_{name}.csv") for name in ("esc", "catch", "age", "covars")]

for errors in ("ma1", "ar1"):
    fit = lc.fit_ipm(*tables, curve="beverton-holt", errors=errors, progress=True)
    print(fit.summary())
    print(fit.effects()[["term", "percent_median", "percent_lower", "percent_upper"]].round(1))
    print(fit.forecast(8, harvest_rate=0.05, covariates={"Hrel": 0}).query("quantity == 'run'").round())
