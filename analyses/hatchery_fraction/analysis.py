"""Productivity against hatchery share across NOAA's listed populations: python analysis.py DATA_FOLDER."""

import sys
from pathlib import Path

from lifecycle import read_returns, read_series, reconstruct_broods
from lifecycle.hypotheses.populations import hatchery_effect, index_check, mean_hatchery_share, search_indices

if len(sys.argv) != 2:
    sys.exit(__doc__)
data = Path(sys.argv[1])
file = data / "populations/PNW_Listed_Salmonids_2016.csv"
doubtful = {"esu": "Puget Sound Steelhead DPS"}  # its ages and catch disagree with the state's: see the README
returns = read_returns(file, format="noaa-populations", ignore="catch", exclude=doubtful)
indices = {
    "flow": read_series(data / "environment/14105700_q_dv.txt", format="usgs-rdb"),
    "spring_pdo": read_series(data / "environment/ersst.v5.pdo.dat", format="pdo", months=[4, 5, 6]),
}

broods = reconstruct_broods(returns, age_data="mean")
search = search_indices(broods, indices, years=(1981, 2000), baseline=(1917, 2007), drop_zeros=True)
traits = returns.groupby("stock")[["species", "esu"]].first()
populations = mean_hatchery_share(search, returns).join(traits, on="stock")
effect = hatchery_effect(populations, "species", cluster="esu")

print(index_check(populations))
print(effect.slopes[["variant", "slope", "lower", "upper", "relative_performance"]].to_string())
