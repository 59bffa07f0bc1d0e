"""Each population's hatchery share, and whether the search's choices are related to it."""

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.hypotheses.populations.search import IndexSearch
from lifecycle.tables import TableSpec, validate

WILD = TableSpec("returns", {"stock": "label", "year": "year", "wild_fraction": "share"}, key=("stock", "year"))
_SHARES = TableSpec("populations", {"stock": "label", "hatchery_share": "share"}, key=("stock",))


def mean_hatchery_share(search: IndexSearch, returns: pd.DataFrame) -> pd.DataFrame:
    """The search's populations with `hatchery_share`: the mean of 1 - wild_fraction over their fitted broods.

    `share_years` counts the broods that have a value; nothing is filled in.
    """
    yearly = validate(returns, WILD)[list(WILD.required)].rename(columns={"year": "brood_year"})
    used = search.broods[search.broods["reason"] == ""].merge(yearly, on=["stock", "brood_year"])
    wild = used.groupby("stock")["wild_fraction"]
    stocks = search.populations["stock"]
    return search.populations.assign(
        hatchery_share=1 - wild.mean().reindex(stocks).to_numpy(),
        share_years=wild.count().reindex(stocks, fill_value=0).to_numpy(),
    )


def index_check(populations: pd.DataFrame) -> pd.DataFrame:
    """One-way analyses of variance of arcsin(sqrt(hatchery share)) by best index, and by best lag.

    A small p means that the choice of index or lag is entangled with hatchery share.
    """
    spec = TableSpec("populations", _SHARES.required | {"best_lag": "number"}, key=_SHARES.key)
    table = validate(populations, spec).dropna(subset=["hatchery_share", "best_lag"])
    angle = np.arcsin(np.sqrt(table["hatchery_share"]))
    rows = []
    for choice in ("index", "lag"):
        groups = [values.to_numpy() for _, values in angle.groupby(table[f"best_{choice}"])]
        testable = len(groups) > 1 and any(np.ptp(group) > 0 for group in groups)
        f, p = stats.f_oneway(*groups) if testable else (np.nan, np.nan)
        rows.append((choice, len(groups), len(table), f, p))
    return pd.DataFrame(rows, columns=["choice", "groups", "populations", "f", "p"])
