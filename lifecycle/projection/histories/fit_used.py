"""The least-squares fit that a projection actually uses, which is not quite the printed one.

An Alpha fit is drawn with a free effect for each year, and every fit with each b held above 0.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.models.sanity import sanity_checks
from lifecycle.projection.model import Model
from lifecycle.validation.tables import stacked

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

_FEWEST_BROODS = 5  # of a stock, if it is to spare one


def least_squares_models(projection: "Projection") -> list[Model]:
    """One model for each Delta or Alpha fit; a Delta fit is the same under every passage model."""
    first_with_fit: dict[int, Model] = {}
    for model in projection.models:
        if model._has_fit and model._kind.replays:
            first_with_fit.setdefault(id(model.fit), model)
    return list(first_with_fit.values())


def curves_used(projection: "Projection") -> pd.DataFrame:
    """For each least-squares fit and projected stock: b as printed, as estimated for the draws, and as drawn.

    `share_cut` is the chance that b is 0 or less, which the draws leave out. `peak_spawners`, 1 / b in the median
    draw, is where recruits are most; `most_spawners` is the largest count that was fitted.
    """
    tables = {}
    stocks = list(projection.stocks)
    for model in least_squares_models(projection):
        fit = model.fit
        solution = fit._drawn_from
        drawn = projection._prepared.bases[projection.models.index(model)].history
        rows = pd.Index(fit.stocks).get_indexer(stocks)
        b = solution.coef[solution.b][rows]
        se = solution.sigma * np.sqrt(solution.unit_variances()[solution.b][rows])
        median, lower, upper = np.quantile(drawn.b.astype(float), [0.5, 0.025, 0.975], axis=1)
        with np.errstate(divide="ignore"):  # data without noise
            share_cut = special.stdtr(solution.df, -b / se)
        tables[fit_label(projection, model)] = pd.DataFrame(
            {
                "stock": stocks,
                "b_printed": fit.b[stocks].to_numpy(),
                "b_estimated": b,
                "b_se": se,
                "share_cut": share_cut,
                "a_drawn": np.median(drawn.a.astype(float), axis=1),
                "b_drawn": median,
                "b_lower": lower,
                "b_upper": upper,
                "peak_spawners": 1 / median,
                "most_spawners": fit.data.groupby("stock")["spawners"].max()[stocks].to_numpy(),
            }
        )
    return stacked(tables, "model") if tables else pd.DataFrame()


def checks_used(projection: "Projection") -> pd.DataFrame:
    """`sanity()` of each fit that is drawn from another solution than its printed one.

    The sign of b is left to `curves_used`.
    """
    tables = {}
    for model in least_squares_models(projection):
        fit = model.fit
        solution = fit._drawn_from
        if solution is not fit._solution:
            checks = sanity_checks(fit.data.assign(residual=solution.residuals), fit.b, 0.0, solution.df)
            tables[fit_label(projection, model)] = checks[~checks["check"].str.endswith("is positive")]
    return stacked(tables, "model") if tables else pd.DataFrame()


def fit_label(projection: "Projection", model: Model) -> str:
    """The passage model is named only where it tells two fits apart."""
    namesakes = [other for other in least_squares_models(projection) if other.name == model.name]
    return model.label if len(namesakes) > 1 else model.name


def weightiest_broods(projection: "Projection") -> dict[str, int]:
    """For each projected stock, the brood whose loss would move its own a and b most, by Cook's distance."""
    tables = []
    for model in least_squares_models(projection):
        solution = model.fit._drawn_from
        data = model.fit.data
        leverage = np.minimum(solution.own_leverage(), 1 - 1e-9)
        data["distance"] = solution.residuals**2 * leverage / (1 - leverage) ** 2
        enough = data.groupby("stock")["stock"].transform("size") >= _FEWEST_BROODS
        tables.append(data[enough & data["stock"].isin(projection.stocks)])
    if not tables:
        return {}
    rows = pd.concat(tables).sort_values("distance", kind="stable").groupby("stock").last()
    return {stock: int(year) for stock, year in rows["brood_year"].items()}
