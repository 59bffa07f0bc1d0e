import numpy as np
import pandas as pd
import pytest

from lifecycle import fit_alpha, fit_delta, simulate_basin
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection import (
    Action,
    Design,
    Hatchery,
    Hydro,
    Model,
    Passage,
    Persistent,
    Projection,
    RegimeShift,
    Standards,
)

AGES = {3: 0.1, 4: 0.5, 5: 0.4}


@pytest.fixture(scope="session")
def basin():
    return simulate_basin(seed=3, upriver=3, downriver=4)


@pytest.fixture(scope="session")
def delta(basin):
    return Model(fit_delta(basin.broods, mu_from=basin.mu_from), basin.passage)


@pytest.fixture(scope="session")
def alpha(basin):
    return Model(fit_alpha(basin.broods, basin.passage, step_from=basin.mu_from, releases=True))


@pytest.fixture(scope="session")
def hypotheses():
    return {
        "persistent": Persistent(),
        "hydro": Hydro(),
        "regime": RegimeShift(good_from=2000, phase_years=7, good_years=(1952, 1965)),
        "hatchery": Hatchery(),
    }


@pytest.fixture(scope="session")
def project(delta, alpha, hypotheses):
    """A small projection; keywords replace its parts or the keys of its design."""
    usual = {
        "models": [delta, alpha],
        "actions": {
            "as now": Action(),
            "breach": Action(delay=3, passage=Passage(direct_survival=0.6, inriver_survival=0.6, transported=0)),
            "half": Action(releases={"times": 0.5}),
        },
        "hypotheses": hypotheses,
        "ages": AGES,
        "releases": None,
        "broods": None,
        "seed": 1,
    }

    def make(**changes):
        parts = {name: changes.pop(name, value) for name, value in usual.items()}
        standards = Standards(survival=400, recovery=700, kth_best=2)
        return Projection(**parts, design=Design(**{"replicates": 80, "years": 50, "standards": standards, **changes}))

    return make


@pytest.fixture(scope="session")
def exact():
    """One stock whose every draw is the same, with m = 1 and delta = 0.1 in every year."""

    def make(
        action=None,
        hypothesis=None,
        *,
        a=2.0,
        sigma=0.0,
        spawners=300.0,
        recruits=np.nan,
        ages=AGES,
        **design,
    ):
        n, years = design.setdefault("replicates", 4), np.arange(1981, 1991)
        draws = DeltaDraws(
            stocks=("Creek",),
            regions=("upriver",),
            years=years,
            a=np.full((n, 1), a),
            b=np.full((n, 1), 0.001),
            sigma=np.full(n, sigma),
            x=np.zeros(n),
            delta=np.full((n, 10), 0.1),
            mu={"upriver": np.ones((n, 10))},
            dams=np.zeros((1, 10)),
            prior="none",
        )
        passage = pd.DataFrame(
            {
                "brood_year": years,
                "direct_survival": 0.8,
                "inriver_survival": 0.4,
                "transported": 0.5,
                "d": 0.5,
            }
        ).assign(releases=10.0)
        broods = pd.DataFrame({"stock": "Creek", "brood_year": years, "spawners": spawners, "recruits": recruits})
        return Projection(
            [Model(draws, passage)],
            action if isinstance(action, dict) else {"it": action or Action()},
            {"it": hypothesis or Persistent()},
            ages=ages,
            design=Design(**design),
            broods=broods,
        )

    return make
