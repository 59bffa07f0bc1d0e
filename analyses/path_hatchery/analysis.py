"""The PATH memo's headline correlation, and what is left of it without the shared trend."""

from pathlib import Path

import lifecycle as lc
from lifecycle.hypotheses import correlation_matrix, detectable_effect, every_test

table = lc.read_table(Path(__file__).parent / "path_table1.csv")
table["releases"] /= 1e6

print(correlation_matrix(table, ["crisp_total", "flush_total", "releases"]).round(3))
print(every_test(table, "releases", "crisp_total", seed=1)[["test", "n", "r", "p"]].round(3))

print(lc.association(table, "releases", "crisp_total", measure="mortality"))

power = detectable_effect(table, "releases", "crisp_total", errors="association", seed=1)
print(f"Smallest slope that these years would reveal 80% of the time: {power.needed:.3f}")
