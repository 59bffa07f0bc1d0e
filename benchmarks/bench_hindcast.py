"""The basin model's hindcasts of 29 real stocks, beside the naive forecast and a Ricker curve for each stock.

Needs reference/basin_returns.csv in the folder that LIFECYCLE_DATA names. The refits have default settings, as with
`lifecycle basin --hindcast`.
"""

import time
import warnings

import pandas as pd
from basin_esus import shared_folder

import lifecycle as lc
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.basin.unsampled import UnsampledFit
from lifecycle.projection import Model, RollingHindcast, rolling_hindcast

CUT_OFFS = [1985, 1990, 1995, 2000, 2005, 2008]


def gain(rows: pd.DataFrame) -> float:
    """The share by which the model's CRPS is below the baseline's."""
    return 1 - (rows["n"] @ rows["crps"]) / (rows["n"] @ rows["baseline_crps"])


def unsampled(returns: pd.DataFrame, **options: object) -> Model:
    """Only its refits are used."""
    model = BasinModel(**options)
    return Model(UnsampledFit(prepare(returns, None, None, model), model))


def figures(test: RollingHindcast) -> dict:
    by_lead, by_cut_off = (test.comparison(by).query("baseline == 'naive'").set_index(by) for by in ("lead", "cut_off"))
    return {
        "against": test.comparison().set_index("baseline").to_dict("index"),
        "gain_at_leads_1_to_4": gain(by_lead.loc[:4]),
        "gain_by_lead": by_lead["gain"].to_dict(),
        "gain_by_cut_off": by_cut_off["gain"].to_dict(),
        "coverage_by_cut_off": by_cut_off["coverage_90"].to_dict(),
        "largest_rhat": test.refits()["rhat"].max(),
        "unsettled": list(test.unsettled),
    }


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore")
    returns = lc.read_returns(shared_folder() / "reference/basin_returns.csv")
    cpu = time.process_time()
    test = rolling_hindcast(unsampled(returns), CUT_OFFS[:1] if quick else CUT_OFFS)
    return figures(test) | {"cpu_seconds": time.process_time() - cpu}
