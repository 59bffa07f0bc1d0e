"""From simulated spawner counts to a test against releases, checked against the truth."""

import lifecycle as lc
from lifecycle.hypotheses import MortalitySeries, influence

basin = lc.simulate_basin(seed=1, hatchery_effect=0.05)
broods = lc.reconstruct_broods(basin.returns).merge(basin.broods[["stock", "brood_year", "dams"]])

fit = lc.fit_delta(broods, mu_from=1970)
print(f"Simulated data. Mortality per dam: {fit.coef()['X']:.3f}; the truth is {basin.x}.")

extra = lc.extra_mortality(fit, basin.passage).assign(truth=basin.truth["total"])
print(extra[["brood_year", "total", "total_lower", "total_upper", "truth"]].tail().round(2))

releases = lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6
series = MortalitySeries(fit, basin.passage)
print(influence(series, releases, by="stock")[["left_out", "slope", "p"]].round(3))
