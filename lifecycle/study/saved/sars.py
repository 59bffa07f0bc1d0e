"""A saved fit of several stocks' SARs: its table and options, from which it is made again, and its slopes."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.tags.groups import definition_columns
from lifecycle.tags.stocks.fit import fit_sars
from lifecycle.tags.stocks.result import SarFit
from lifecycle.tags.stocks.table import AT_SEA, STOCK_SARS
from lifecycle.validation.headers import matching

_WITHIN = 0.05  # standard errors: the search for the variances may end a little elsewhere on another machine


def document_of(fit: SarFit) -> dict[str, Any]:
    table = fit._table
    texts = [*definition_columns(table, "reach"), *definition_columns(table, "jacks"), *matching(table, "notes")]
    kept = table.filter(dict.fromkeys([*STOCK_SARS.listed, *fit.conditions]))
    texts = [name for name in texts if name not in kept]
    kept = kept.join(table[texts].map(str, na_action="ignore"))
    if fit.simulated:
        kept["simulated"] = True

    # Years found to be at sea by today's date have to stay so.
    options = dict(fit._options)
    left_out = fit.excluded()
    at_sea = left_out.loc[left_out["reason"] == AT_SEA, "migration_year"]
    if options["returns_through"] is None and len(at_sea):
        options["returns_through"] = int(at_sea.min()) + options["ocean_years"] - 1
    estimates = fit.tidy().dropna(subset="se")[["term", "estimate", "se"]]
    return {
        "model": "sars",
        "options": options,
        "estimates": estimates.to_dict("list"),
        "sars": kept.astype(object).where(kept.notna(), None).to_dict("list"),
    }


def refitted(saved: dict[str, Any], source: str) -> tuple[SarFit, bool]:
    """The fit, and whether it has the saved slopes."""
    table = pd.DataFrame(saved["sars"])
    table.attrs["source"] = source
    fit = fit_sars(table, **saved["options"])
    before = pd.DataFrame(saved["estimates"]).set_index("term")
    now = fit.coef().reindex(before.index)
    return fit, bool((np.abs(now - before["estimate"]) <= _WITHIN * before["se"]).all())
