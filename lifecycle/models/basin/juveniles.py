"""What a fit's counts of juveniles show: their curves, their survival to adults, and what they add to the adults."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.stock_curves import average_effects
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.step import brood_recruits, effective_spawners
from lifecycle.validation.tables import stacked

_POINTS_ON_CURVE = 40


def counted_stocks(data: BasinData) -> list[str]:
    """Those with juveniles."""
    if data.juveniles is None:
        raise InputError("This fit has no counts of juveniles. Give them to it as `juveniles`.")
    return data.stocks[~np.isnan(data.juveniles).all(axis=1)].tolist()


def check_totals(totals: Collection[str], data: BasinData) -> None:
    """Refuse a stock that is said to have whole numbers of juveniles, but has none."""
    for stock in totals:
        if stock not in counted_stocks(data):
            raise InputError(f"Totals of juveniles: {unknown('stock with juveniles', stock, counted_stocks(data))}")


def by_brood(paths: BasinDraws, data: BasinData, totals: Collection[str]) -> pd.DataFrame:
    """Each count, with its brood's spawners and recruits. Survival is given only for the stocks in `totals`."""
    check_totals(totals, data)
    rows = []
    for stock in counted_stocks(data):
        assert data.juveniles is not None
        i = data.stocks.get_loc(stock)
        for brood in np.flatnonzero(data.juveniles[i] > 0):
            spawners = effective_spawners(paths.natural[:, i, brood], paths.hatchery[:, i, brood], paths.success)
            recruits = paths.returns[:, i, brood + data.ages, np.arange(len(data.ages))].sum(axis=1)
            count = data.juveniles[i, brood]
            survival = interval(recruits / count) if stock in totals else {}
            rows.append(
                {
                    "stock": stock,
                    "brood_year": data.brood_years[brood],
                    "spawners": np.median(spawners),
                    "juveniles": count,
                    "recruits": float(np.median(recruits)),
                    "survival": survival.get("median", np.nan),
                    "survival_lower": survival.get("lower", np.nan),
                    "survival_upper": survival.get("upper", np.nan),
                }
            )
    return pd.DataFrame(rows)


def juvenile_curves(paths: BasinDraws, data: BasinData, curve: str) -> pd.DataFrame:
    """By stock: the median juveniles that `spawners` leave, up to the most that a counted brood had."""
    most_spawners = by_brood(paths, data, ()).groupby("stock")["spawners"].max()
    assert paths.juvenile_level is not None
    beta = CURVES[curve].beta_for(paths.ln_alpha, paths.ln_capacity)
    productivity = paths.ln_alpha + paths.juvenile_level
    tables = {}
    for stock, most in most_spawners.items():
        i = data.stocks.get_loc(stock)
        spawners = 1.05 * most * np.linspace(0, 1, _POINTS_ON_CURVE) ** 2  # closest where the curve bends most
        heights = brood_recruits(CURVES[curve], spawners[:, None], productivity[:, i], beta[:, i])
        tables[stock] = pd.DataFrame(map(interval, heights)).assign(spawners=spawners)
    return stacked(tables, "stock")


def sharpening(paths: BasinDraws, adults_alone: BasinDraws, data: BasinData) -> pd.DataFrame:
    """Each stock's curve with the juveniles and without. It is net of mu, on whose level juveniles have no bearing."""
    rows = []
    ours = _net_curves(paths, data)
    theirs = _net_curves(adults_alone, data)
    counted = counted_stocks(data)
    for quantity in ours:
        for i, stock in enumerate(data.stocks):
            row = {"stock": stock, "has_juveniles": stock in counted, "quantity": quantity}
            alone = {f"adults_{name}": value for name, value in interval(theirs[quantity][:, i]).items()}
            rows.append(row | interval(ours[quantity][:, i]) | alone)
    table = pd.DataFrame(rows)
    widths = (table["upper"] - table["lower"]) / (table["adults_upper"] - table["adults_lower"])
    return table.assign(narrower=1 - widths)


def _net_curves(paths: BasinDraws, data: BasinData) -> dict[str, np.ndarray]:
    effects = average_effects(paths, data)
    return {"ln_alpha": paths.ln_alpha + effects, "ln_capacity": paths.ln_capacity + effects}
