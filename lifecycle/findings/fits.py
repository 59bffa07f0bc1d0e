"""Verdicts on Delta and Alpha fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit
from lifecycle.validation.tables import REFERENCE_REGION

_LEAST_COVERAGE, _MOST_COVERAGE = 0.92, 0.98


@dataclass(frozen=True)
class RegionReturn:
    """An upriver region's recruits as a share of those expected without its differential mortality."""

    region: str
    years: list[int]
    baseline: list[int]  # whose standing sets the expectation; empty where the downriver stocks' a does
    mu: float
    share: float
    lower: float
    upper: float
    clear: bool


@dataclass(frozen=True)
class AlphaTerms:
    """A term that could not be tested is neither clear nor unclear."""

    residual_sd: float
    clear: list[str]
    unclear: list[str]


class Width(StrEnum):
    NARROW = "narrow"
    WIDE = "wide"


def region_returns(fit: DeltaFit) -> list[RegionReturn]:
    found, mortality = [], fit.mortality().drop_duplicates(["region", "brood_year"])
    for mean in fit.mean_mu().to_dict("records"):
        rows = mortality[mortality["region"] == mean["region"]]
        years = list(rows.loc[~rows["baseline"], "brood_year"])
        baseline = [] if fit.options["shared_a"] else list(rows.loc[rows["baseline"], "brood_year"])
        share, lower, upper = np.exp([-mean["mu"], -mean["upper"], -mean["lower"]])
        clear = not lower < 1 < upper
        found.append(RegionReturn(mean["region"], years, baseline, mean["mu"], share, lower, upper, clear))
    return found


def alpha_terms(fit: AlphaFit) -> AlphaTerms:
    p = fit.tidy(plain=False).set_index("term").loc[list(fit.terms), "p"]
    clear, unclear = list(p.index[p < SIGNIFICANCE]), list(p.index[p >= SIGNIFICANCE])
    return AlphaTerms(fit.by_year()["residual_mortality"].std(), clear, unclear)


def headline_fits(fits: Mapping[str, StockFit]) -> list[str]:
    """The fits that a report opens with: those that compare upriver with downriver stocks, if there are any."""
    return [name for name, fit in fits.items() if REFERENCE_REGION in _regions(fit)] or list(fits)


def pooled_regions(fit: StockFit) -> list[str]:
    """The upriver regions, if several of them have to share one passage table."""
    regions = sorted(_regions(fit) - {REFERENCE_REGION})
    return regions if len(regions) > 1 else []


def _regions(fit: StockFit) -> set[str]:
    return set(fit.data.get("region", ()))


def shared_years(fit: StockFit) -> dict[str, float] | None:
    """The test for shared shocks, and `se_ratio`: the typical factor by which they widen the errors."""
    if not (test := fit.shared_variation()):
        return None
    table = fit.tidy(plain=True).query("term not in ('a', 'b', 'delta')")
    return vars(test) | {"correlation": test.correlation, "se_ratio": (table["se_year"] / table["se"]).median()}


def miscovered(coverage: pd.DataFrame) -> pd.DataFrame:
    """The rows of `interval_coverage` whose 95% intervals are off, with their `width`."""
    off = coverage[~coverage["coverage"].between(_LEAST_COVERAGE, _MOST_COVERAGE)]
    return off.assign(width=[Width.NARROW if share < _LEAST_COVERAGE else Width.WIDE for share in off["coverage"]])
