"""Each stock's curve as its fish meet it, with mu and the other yearly effects at their averages."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.predictive import yearly_effects
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.reference import summarise_reference_points
from lifecycle.validation.tables import stacked

POINTS = ("s_msy", "u_msy", "s_gen", "replacement")


def average_effects(paths: BasinDraws, data: BasinData, years: tuple[int, int] | None = None) -> np.ndarray:
    """Draw x stock: what the yearly effects add to ln recruits, on average over these brood years.

    By default those are all the broods or, for an upriver stock, those that `mu_level` averages.
    """
    known = np.ones((len(data.stocks), len(data.brood_years)), bool)
    for region, shared in data.shared.items():
        known[data.regions == region] = shared
    if years is None:
        chosen = known & ~(data.baseline & data.in_region.any(axis=1, keepdims=True))
    else:
        chosen = known & (data.brood_years >= years[0]) & (data.brood_years <= years[1])
        if (chosen.sum(axis=1) < years[1] - years[0] + 1).any():
            raise InputError(
                f"The fit has no yearly effects for some of the brood years {years[0]}-{years[1]}. Choose `years` "
                f"within {year_spans(data.brood_years[known.all(axis=0)])}."
            )
    return np.asarray(yearly_effects(paths, data).mean(axis=2, where=chosen))


def reference_points(paths: BasinDraws, data: BasinData, curve: str, years: tuple[int, int] | None) -> pd.DataFrame:
    """By stock and quantity. A loss upstream is no harvest, so it comes off productivity."""
    ln_survival = np.log(data.columns["upstream_survival"]).mean(axis=1, where=data.active)
    alpha = np.exp(paths.ln_alpha + average_effects(paths, data, years) + ln_survival)
    beta = CURVES[curve].beta_for(paths.ln_alpha, paths.ln_capacity)
    tables = {stock: summarise_reference_points(curve, alpha[:, i], beta[:, i]) for i, stock in enumerate(data.stocks)}
    table = stacked(tables, "stock")
    return table[table["quantity"].isin(POINTS)].reset_index(drop=True)
