"""Snake River Chinook from the public files: python analysis.py DATA_FOLDER."""

import sys
from pathlib import Path

import pandas as pd

import lifecycle as lc
from lifecycle.hypotheses import MortalitySeries

data = Path(sys.argv[1])


def populations(region: str, **rows: object) -> pd.DataFrame:
    file = data / "populations/PNW_Listed_Salmonids_2016.csv"
    return lc.read_returns(file, format="noaa-populations", filter=rows, set={"region": region})


snake = populations("upriver", esu="Snake River Spring/Summer-run Chinook Salmon ESU")
harvest = lc.read_series(data / "populations/fish_data.txt", value="F_rate", filter={"ESU": "SRSS"}, statistic="median")
snake["harvest_rate"] = snake["year"].map(harvest)
willamette = populations(
    "downriver",
    esu="Upper Willamette River Chinook Salmon ESU",
    population=["McKenzie River", "Clackamas River"],
)
broods = pd.concat([lc.reconstruct_broods(returns, ages=(3, 6)) for returns in (snake, willamette)])

fit = lc.fit_delta(broods, mu_from=1975, years=(1970, 2002), drop_zeros=True)
print(fit.mean_mu().round(2))
print(*fit.caveats(), sep="\n")

snake = "Snake River Spring-Summer-run Chinook Salmon ESU"
labels = {"ESU": [snake, f"CR {snake}"]}  # NOAA lists these fish under both
releases = lc.read_series(data / "hatchery/noaa_releases_by_esu.csv", filter=labels, value="releases", statistic="sum")
releases = releases.set_axis(releases.index - 2) / 1e6  # millions, by the brood that migrates with them
test = MortalitySeries(fit).test(releases)
print("Slope of m per million smolts: {slope:.2f} ({lower:.2f} to {upper:.2f}), p = {p:.2f}".format(**test))
