"""`fit_sars` against R's glmmTMB on reference/sar_stocks.csv, and its growth with the number of stocks.

It needs Rscript with glmmTMB (Debian's r-cran-glmmtmb). Both sides run on one thread, and are timed in CPU seconds
after a first fit, so that neither pays for starting up. Ours includes checking the table, and the intervals.
"""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lifecycle as lc

CONDITIONS = ["travel_time", "powerhouses"]
SHARED = Path(os.environ.get("LIFECYCLE_DATA", Path(__file__).resolve().parents[2] / "shared"))
FILE = SHARED / "reference" / "sar_stocks.csv"
GLMMTMB = """
suppressMessages(library(glmmTMB))
given <- commandArgs(trailingOnly = TRUE)
d <- read.csv(given[1])
d <- transform(d, year = factor(migration_year), ocean = factor(1), row = factor(seq_len(nrow(d))))
for (i in 0:as.integer(given[2])) {
  took <- system.time(fit <- glmmTMB(
    cbind(adults, smolts - adults) ~ 0 + stock + travel_time + powerhouses +
      ar1(year + 0 | ocean) + ar1(year + 0 | species) + ar1(year + 0 | river) + (1 | row),
    family = binomial, data = d, REML = TRUE))
  if (i > 0) cat(took[[1]] + took[[2]], tail(fixef(fit)$cond, 2), "\\n")
}
"""


def real_table() -> pd.DataFrame:
    if not FILE.exists():
        raise SystemExit(f"This benchmark needs {FILE}. Set LIFECYCLE_DATA to the folder that holds reference/.")
    return pd.read_csv(FILE)


def glmmtmb(repeats: int) -> np.ndarray:
    """Its seconds and its two slopes."""
    if not shutil.which("Rscript"):
        raise SystemExit("This benchmark needs Rscript, with the package glmmTMB.")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = ["Rscript", "-", str(FILE), str(repeats)]
    printed = subprocess.run(command, input=GLMMTMB, env=one_thread, capture_output=True, text=True, check=True).stdout
    return np.median(np.array([line.split() for line in printed.splitlines()], float), axis=0)


def seconds(table: pd.DataFrame, repeats: int) -> float:
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        lc.fit_sars(table, CONDITIONS, returns_through=2025).tidy()
        times.append(time.process_time() - start)
    return float(np.median(times[1:]))


def measure(quick: bool) -> dict:
    repeats = 1 if quick else 7
    table = real_table()
    theirs, *their_slopes = glmmtmb(repeats)
    few, many = (
        lc.simulate_sars(seed=1, years=(2000, 2022), rivers=rivers).drop(columns="inriver_survival")
        for rivers in (4, 40)
    )
    crowded = many.assign(river=pd.factorize(many["river"])[0] // 10)
    with threadpool_limits(1):
        ours = seconds(table, repeats)
        base = seconds(few, repeats)
        growth = {"in 40 rivers": seconds(many, repeats) / base, "in 4 rivers": seconds(crowded, repeats) / base}
    return {
        "ratio": theirs / ours,
        "seconds": ours,
        "glmmtmb_seconds": theirs,
        "slopes": lc.fit_sars(table, CONDITIONS, returns_through=2025).coef()[CONDITIONS].tolist(),
        "glmmtmb_slopes": their_slopes,
        "time_for_ten_times_the_stocks": growth,
    }
