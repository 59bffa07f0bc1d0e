"""Each population's hatchery share, and whether the search's choices are related to it."""

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.hypotheses.populations.search import IndexSearch
from lifecycle.validation.tables import TableSpec, validate

WILD = TableSpec("returns", {"stock": "label", "year": "year", "wild_fraction": "share"}, key=("stock", "year"))
_SHARES = TableSpec("populations", {"stock": "label", "hatchery_share": "share", "best_lag": "number"}, key=("stock",))


def mean_hatchery_share(search: IndexSearch, returns: pd.DataFrame) -> pd.DataFrame:
    """The search's populations with `hatchery_share`: the mean of 1 - wild_fraction over their fitted broods.

    Parameters
    ----------
    search : IndexSearch
        From `search_indices`.
    returns : DataFrame
        `stock`, `year` and `wild_fraction`.

    Returns
    -------
    DataFrame
        A table for `hatchery_effect`. `share_years` counts the broods that have a value; nothing is filled in.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from lifecycle.hypotheses.populations import mean_hatchery_share, search_indices
    >>> rng = np.random.default_rng(1)
    >>> pdo = pd.Series(rng.normal(size=30), index=range(1980, 2010))
    >>> broods = pd.DataFrame({"stock": "Simulated", "brood_year": range(1985, 2005)})
    >>> s = broods["spawners"] = rng.uniform(100, 2000, 20)
    >>> broods["recruits"] = s * np.exp(1.5 - s / 1000 + 0.5 * pdo.loc[1986:2005].to_numpy() + rng.normal(0, 0.1, 20))
    >>> returns = pd.DataFrame({"stock": "Simulated", "year": [1990, 1991], "wild_fraction": [1, 0.5]})
    >>> mean_hatchery_share(search_indices(broods, {"pdo": pdo}), returns)["hatchery_share"].tolist()
    [0.25]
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

    Parameters
    ----------
    populations : DataFrame
        `stock`, `hatchery_share`, `best_index` and `best_lag`, as from `mean_hatchery_share`.

    Returns
    -------
    DataFrame
        For each `choice`: `groups`, `populations`, `f` and `p`. A small p means that the choice of index or lag is
        entangled with hatchery share.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.hypotheses.populations import index_check
    >>> made_up = pd.DataFrame({"stock": list("ABCD"), "hatchery_share": [0.1, 0.15, 0.7, 0.8]})
    >>> made_up = made_up.assign(best_index=["pdo", "pdo", "flow", "flow"], best_lag=[0, 1, 1, 0])
    >>> (index_check(made_up)["p"] < 0.05).tolist()
    [True, False]
    """
    table = validate(populations, _SHARES).dropna(subset=["hatchery_share", "best_lag"])
    angle = np.arcsin(np.sqrt(table["hatchery_share"]))
    rows = []
    for choice in ("index", "lag"):
        groups = [values.to_numpy() for _, values in angle.groupby(table[f"best_{choice}"])]
        testable = len(groups) > 1 and any(np.ptp(group) > 0 for group in groups)
        f, p = stats.f_oneway(*groups) if testable else (np.nan, np.nan)
        rows.append((choice, len(groups), len(table), f, p))
    return pd.DataFrame(rows, columns=["choice", "groups", "populations", "f", "p"])


def with_reasons(search: IndexSearch, table: pd.DataFrame, left_out: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The populations, and the broods that went unused, each with the `reason` from the search or the regression."""
    lacking = table["stock"].map(left_out.set_index("stock")["reason"])
    why = table["reason"].mask(table["reason"] == "", lacking).fillna("")
    rows = search.broods
    reasons = rows["reason"].mask(rows["reason"] == "", rows["stock"].map(why.set_axis(table["stock"])))
    return table.assign(reason=why), rows.assign(reason=reasons)[reasons != ""]
