"""Tables of what a projection assumes, for a reader who has to check it."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.projection.histories.history import covariate_key, system_survival
from lifecycle.projection.scenarios.future import phases
from lifecycle.projection.scenarios.hypotheses import ReleaseEffect

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection


def action_values(projection: "Projection") -> pd.DataFrame:
    """Passage and releases in the last projected year, as means over the reference years."""
    rows: dict[tuple[str, str], dict[str, float]] = {}
    for model, futures in zip(projection.models, projection._prepared.futures, strict=True):
        for name, future in futures.items():
            last = {column: values[-1] for column, values in future.columns.items()}
            _, start = phases(name, projection.actions, projection.first_year, projection.design.years)[-1]
            means = pd.DataFrame({**last, "system_survival": system_survival(last)}).mean().dropna().to_dict()
            rows[name, model.passage_name] = rows.get((name, model.passage_name), {}) | {"start_year": start, **means}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["action", "passage_model"])
    if all("releases" not in action.covariates for action in projection.actions.values()):
        table = table.drop(columns=covariate_key("releases"), errors="ignore")  # `releases` says it all
    return table.loc[list(projection.actions)].reset_index()


def stock_values(projection: "Projection") -> pd.DataFrame:
    """Each stock's mean ages at return, in the first model, and its standards."""
    ages = projection._prepared.bases[0].population.ages.astype(float).round(6)
    table = pd.DataFrame({"stock": projection.stocks})
    for age, shares in enumerate(ages[::-1], 1):
        if shares.any():
            table[f"age_{age}"] = shares
    for name in ("survival", "recovery", "quasi_extinction"):
        level = getattr(projection.design.standards, name)
        if isinstance(level, dict):
            table[f"{name}_level"] = table["stock"].map(level)
        elif level is not None:
            table[f"{name}_level"] = level
    return table


def release_slopes(projection: "Projection") -> pd.DataFrame:
    """The hatchery slopes that the replicates drew: their median, 95% interval and share above 0."""
    rows = []
    for model, rules in zip(projection.models, projection._prepared.rules, strict=True):
        for name, rule in rules.items():
            if not isinstance(rule, ReleaseEffect):
                continue
            stocks = projection.stocks if len(rule.slope) > 1 else ["each"]
            for stock, slope in zip(stocks, rule.slope.astype(float), strict=True):
                median, lower, upper = np.quantile(slope, [0.5, 0.025, 0.975])
                rows.append((name, model.passage_name, model.name, stock, median, lower, upper, (slope > 0).mean()))
    names = ["hypothesis", "passage_model", "life_cycle_model", "stock", "median", "lower", "upper", "share_above_0"]
    return pd.DataFrame(rows, columns=names)


def left_out(projection: "Projection") -> Iterator[tuple[str, Iterable[int], str]]:
    """The stocks and years that were fitted or counted but not used, each with the reason."""
    fitted = {int(year) for history in projection._prepared.whole_histories for year in history.years}
    used = projection.reference_years
    first, last = projection.design.reference_years or (used[0], used[-1])
    unused = set(range(max(first, min(fitted)), min(last, max(fitted)) + 1)) - set(used)
    yield "all", unused, "not a reference year: a model lacks its estimate or passage"
    broods = projection.observed()
    later = broods[broods["stock"].isin(projection.stocks) & (broods["brood_year"] >= projection.first_year)]
    for stock, rows in later.dropna(subset="spawners").groupby("stock"):
        yield stock, rows["brood_year"], "spawners counted after the projection starts"
    for stock in sorted({stock for model in projection.models for stock in model.stocks} - set(projection.stocks)):
        yield stock, broods.loc[broods["stock"] == stock, "brood_year"], "fitted, but not among the projected stocks"
