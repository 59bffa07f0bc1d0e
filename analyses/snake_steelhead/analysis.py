"""Snake River steelhead: a curve before the dams, a test for change, and escapement goals."""

from pathlib import Path

from lifecycle import fit_curve, read_table
from lifecycle.models.curves import before_after, escapement_goals, systematic_strays

table = read_table(Path(__file__).parent / "snake_steelhead.csv", columns={"spawners": "escapement"})
before = (1962, 1974)

print(fit_curve(table, "ricker", recruits="adult_returns", years=before).summary())
print(before_after(table, 1975, recruits="adult_returns", years=(1962, 1992)).to_string())

goals = escapement_goals(table, [0.027, 0.064], max_capacity=500_000, recruits="smolts", years=before)
print(goals.summary[["survival", "method", "median", "lower", "upper", "effective_draws"]].to_string())

smolts = fit_curve(table, "ricker", recruits="smolts", years=before)
print(systematic_strays(smolts, effectiveness=0.8, survival=0.064).to_string())
