"""When a result from tagged fish fails its own checks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FEW_YEARS = 6
FEW_ADULTS = 10
_PLAUSIBLE_D = (0.05, 5.0)
PLAUSIBLE_SAR_RATIO = 30.0


@dataclass(frozen=True)
class Doubts:
    few_years: bool
    implausible: bool
    few_adults: bool = False
    impossible_years: tuple[int, ...] = ()  # with a survival below the dams above 1


def doubts_about_d(pooled_years: pd.DataFrame, d: float) -> Doubts:
    """`pooled_years` are rows of a tag fit's `by_year()`."""
    survival = pooled_years[["inriver_below_dams", "transported_below_dams"]].max(axis=1)
    return Doubts(
        few_years=len(pooled_years) < FEW_YEARS,
        implausible=not _PLAUSIBLE_D[0] <= d <= _PLAUSIBLE_D[1],
        few_adults=bool(pooled_years[["inriver_adults", "transported_adults"]].sum().min() < FEW_ADULTS),
        impossible_years=tuple(pooled_years.loc[survival > 1, "migration_year"].tolist()),
    )


def doubts_about_contrast(years: int, mu: float) -> Doubts:
    return Doubts(few_years=years < FEW_YEARS, implausible=bool(abs(mu) > np.log(PLAUSIBLE_SAR_RATIO)))
