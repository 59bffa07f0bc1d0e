"""Weigh three actions under three hypotheses, one of them our own. Every value here is illustrative."""

import lifecycle as lc
from lifecycle.projection import (
    Action,
    Design,
    Hydro,
    Model,
    Passage,
    Persistent,
    Projection,
    Standards,
    decide,
)


def warming_ocean(conditions):
    """Survival falls by a further 0.5% with each brood."""
    return 0.005 * (conditions.brood_year - 1990)


basin = lc.simulate_basin(seed=1)
projection = Projection(
    [Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)],
    {
        "Current operations": Action(),
        "Maximum transport": Action(passage=Passage(direct_survival=0.76, transported=0.98)),
        "Breaching": Action(delay=8, passage=Passage(direct_survival=0.43, inriver_survival=0.43, transported=0)),
    },
    {"persistent": Persistent(), "hydro": Hydro(), "warming ocean": warming_ocean},
    ages={3: 0.1, 4: 0.5, 5: 0.4},
    design=Design(replicates=1000, standards=Standards(survival=150, recovery=800, kth_best=6)),
)
decision = decide(projection.run())
print("Simulated data. Chance of recovery for the sixth best stock:")
print(decision.actions()[["action", "weighted", "weighted_mc_se", "worst_case", "maximum_regret"]].round(3))
print(decision.information().round(3))
