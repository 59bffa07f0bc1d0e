"""Whether a projection takes off the same adult losses that the fitted recruits were expanded for."""

import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.projection.histories.history import upriver_stocks
from lifecycle.projection.scenarios.design import Design


def check_losses(returns: pd.DataFrame, design: Design) -> None:
    """Warn of a loss that may be counted twice or not at all, and refuse one that is certainly forgotten."""
    adults = design.adults
    recorded = set(returns.dropna(axis=1, how="all"))
    if design.recruits_expanded and adults.upstream_survival not in (None, 1) and "upstream_survival" not in recorded:
        _counted_twice("upstream_survival", "set recruits_expanded to false")
    if (adults.mainstem_harvest or adults.tributary_harvest) and recorded.isdisjoint({"harvest_rate", "catch"}):
        _counted_twice("harvest_rate or catch", "add past harvest to the returns, or project only a change in it")
    past = returns[returns["stock"].isin(upriver_stocks(returns))]
    past = past.reindex(columns=["upstream_survival", "harvest_rate", "catch", "broodstock"])
    if (past["upstream_survival"] < 1).any() and (adults.upstream_survival is None or not design.recruits_expanded):
        raise InputError(
            "The returns have upstream_survival, so recruits are counted before that loss, and a projection without "
            "it would have too many spawners. In [projection], set recruits_expanded = true and give "
            "adults.upstream_survival (1 for no loss)."
        )
    taken = [name for name in ("harvest_rate", "catch", "broodstock") if (past[name] > 0).any()]
    if taken and adults.mainstem_harvest is None and adults.tributary_harvest is None:
        caution(
            f"Recruits include the fish removed in the past ({listing(taken)}), but [projection] removes none unless "
            "an action says so. Set adults.mainstem_harvest for today's harvest, or to 0 if none is meant."
        )


def _counted_twice(columns: str, remedy: str) -> None:
    caution(
        f"[projection] applies a loss of adults, but the returns have no {columns} to expand recruits by. "
        f"If that loss also took place in the past, it is counted twice: {remedy}."
    )
