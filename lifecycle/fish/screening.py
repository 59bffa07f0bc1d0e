"""Signs that valid data may still mislead a fit."""

import numpy as np
import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.validation.tables import REFERENCE_REGION

FEW_BROODS = 10
LOW_CONTRAST = 4.0  # largest spawners over smallest
RECRUITS_PER_SPAWNER = (0.01, 50.0)


def screen_broods(broods: pd.DataFrame) -> list[str]:
    """One caution for each kind of weakness in a valid brood table, naming the stocks that show it."""
    complete = broods.dropna(subset=["spawners", "recruits"]).reset_index(drop=True)
    if complete.empty:
        return ["No brood is complete, so nothing can be fitted. Look for blank columns or years."]
    zero = (complete["spawners"] == 0) | (complete["recruits"] == 0)
    usable = complete[~zero]
    spawners = usable.groupby("stock")["spawners"]
    sizes = spawners.size().reindex(broods["stock"].unique(), fill_value=0)
    contrast = spawners.max() / spawners.min()
    low, high = RECRUITS_PER_SPAWNER
    odd = usable[~(usable["recruits"] / usable["spawners"]).between(low, high)]
    found = {
        "Gaps between complete broods: {}. Lags count years, so nothing shifts across a gap.": [
            f"{stock} ({year_spans(years)})" for stock, years in gaps(complete).items()
        ],
        "Broods with 0 spawners or 0 recruits, which a fit refuses unless drop_zeros is set: {}.": _named(
            complete[zero]
        ),
        f"Fewer than {FEW_BROODS} usable broods, too few for a firm curve: {{}}.": [
            f"{stock} ({size})" for stock, size in sizes[sizes < FEW_BROODS].items()
        ],
        f"Little contrast in spawners (the largest is under {LOW_CONTRAST:g} times the smallest), so density "
        "dependence is poorly measured: {}.": [
            f"{stock} ({ratio:.1f} times)" for stock, ratio in contrast[contrast < LOW_CONTRAST].items()
        ],
        f"Recruits per spawner below {low:g} or above {high:g}, which is implausible for adult returns; "
        "check "
        "the counts and their units: {}.": _named(odd),
    }
    return [text.format(listing(items)) for text, items in found.items() if items] + _unmatched(usable)


def gaps(complete: pd.DataFrame) -> dict[str, np.ndarray]:
    """The years, between a stock's first row and its last, that have no row."""
    years = complete.groupby("stock")["brood_year"]
    broken = years.max() - years.min() + 1 > years.size()
    return {
        stock: np.setdiff1d(np.arange(have.min(), have.max()), have)
        for stock, have in complete[complete["stock"].map(broken).astype(bool)].groupby("stock")["brood_year"]
    }


def _named(rows: pd.DataFrame) -> list[str]:
    return [f"{stock} ({year_spans(years)})" for stock, years in rows.groupby("stock")["brood_year"]]


def _unmatched(usable: pd.DataFrame) -> list[str]:
    if "region" not in usable or not (below := usable["region"] == REFERENCE_REGION).any():
        return []
    alone = set(usable.loc[~below, "brood_year"]) - set(usable.loc[below, "brood_year"])
    text = f"No downriver stock has a usable brood in {year_spans(alone)}, so regions cannot be compared then."
    return [text] if alone else []


def other_regions(broods: pd.DataFrame) -> list[str]:
    """A note on the regions that the user named, which are easily taken for further references."""
    others = sorted(set(broods["region"]) - {REFERENCE_REGION, "upriver"}) if "region" in broods else []
    if not others:
        return []
    return [f"Only '{REFERENCE_REGION}' is the reference region; stocks in {listing(others)} count as upriver."]


def screen_overlap(broods: pd.DataFrame, others: dict[str, pd.Index]) -> list[str]:
    """A caution for each input, given by its brood years, that shares few years with the complete broods."""
    years = set(broods.dropna(subset=["spawners", "recruits"])["brood_year"])
    return [
        f"{name} covers the brood years {year_spans(covered)} and the complete broods {year_spans(years)}: "
        f"they share {len(years & set(covered))}. Check its years and its lag."
        for name, covered in others.items()
        if len(years & set(covered)) < min(FEW_BROODS, len(years))
    ]
