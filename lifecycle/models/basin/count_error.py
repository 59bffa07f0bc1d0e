"""The error of a count of spawners, for the density and for every simulation of counts."""

from typing import Any

import numpy as np


def count_variance(spawners: Any, sigma: Any, small_count: Any, stated: Any, xp: Any = np) -> Any:
    """The variance of ln count round ln `spawners`. Arrays broadcast, and `xp` is NumPy or `jax.numpy`.

    `sigma` is the SD of a stock's large counts. Small ones also have a squared CV of small_count / (spawners + 1), as
    if fish were found in groups of that size. A variance that is `stated`, and so above 0, replaces both.
    """
    estimated = sigma**2 + xp.log(1 + small_count / (spawners + 1))
    return stated + (stated == 0) * estimated


def stated_variance(cv: np.ndarray) -> np.ndarray:
    """Of ln count, from the count's coefficient of variation. It is 0 where none is stated."""
    return np.asarray(np.log1p(np.nan_to_num(cv) ** 2))
