"""Do hatchery adults depress wild smolt production? The counts are SIMULATED."""

from pathlib import Path

from lifecycle import read_series, read_table
from lifecycle.models.curves import broods_from_counts, candidate_set, compare_curves, input_error

here = Path(__file__).parent
spawners = read_table(here / "simulated_spawners.csv")
smolts = read_table(here / "simulated_smolts.csv")
flow = read_series(here / "simulated_environment.csv", value="winter_flow")

broods = broods_from_counts(spawners, smolts, relative_success=0.28)
candidates = candidate_set(errors="additive", covariates=["hatchery_spawners", "winter_flow"])
fits = compare_curves(broods, candidates, series={"winter_flow": flow})

print("SIMULATED DATA")
print(fits.ranking()[["model", "delta_aicc", "aicc_weight"]].to_string())
print(fits.productivity([{"hatchery_spawners": 0}, {"hatchery_spawners": 3000}], within=2).to_string())
print(input_error(fits.best, spawners, smolts, relative_success=0.28, relative_success_sd=0.087).to_string())
