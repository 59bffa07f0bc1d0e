"""What the Delta and Alpha models share: each future brood replays one past year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.projection.histories.history import History


class LeastSquaresHistory(History):
    """It has a Ricker curve, starts from a brood table, and can be fitted again in a moment."""

    replays = True

    @staticmethod
    def curve_of(fit: Any) -> str:
        return "ricker"

    @staticmethod
    def broods_of(fit: Any) -> pd.DataFrame:
        return fit.broods

    @staticmethod
    def draw(fit: Any, count: int, seed: int) -> Any:
        return fit.draws(count, seed=seed, positive_b=True)

    @classmethod
    def without_broods(cls, fit: Any, years: Mapping[str, int], passage: pd.DataFrame | None) -> Any:
        broods = fit.broods
        broods.loc[broods["brood_year"] == broods["stock"].map(years), "recruits"] = np.nan
        return cls.refit(fit, broods, passage)
