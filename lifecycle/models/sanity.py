"""The checks that every Delta and Alpha fit is put through."""

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import listing
from lifecycle.models.contract import sanity_table

FEW_BROODS = 10
LOW_CONTRAST = 4.0  # largest over smallest spawner count
_AUTOCORRELATED = 0.3
_UNEQUAL_SPREAD = 3.0  # largest over smallest residual SD


def sanity_checks(data: pd.DataFrame, b: pd.Series, x: float, df: int) -> pd.DataFrame:
    by_stock = data.groupby("stock")
    size = by_stock.size()
    contrast = by_stock["spawners"].max() / by_stock["spawners"].min()
    sigma = np.sqrt((data["residual"] ** 2).sum() / df)
    outliers = data[data["residual"].abs() > sigma * stats.norm.isf(0.025 / len(data))]
    spread = by_stock["residual"].std()[size >= FEW_BROODS]
    rho = residual_autocorrelation(*(data[c].to_numpy() for c in ("residual", "stock", "brood_year")))

    checks = {
        "density dependence is positive": (b <= 0).any()
        and f"b is 0 or less for {listing(b.index[b <= 0])}, so these have no equilibrium. "
        "Draw with positive_b before projecting them.",
        "mortality per dam is positive": x < 0
        and "X is negative: dams appear to raise survival. Check the dam counts, or fix X.",
        f"each stock has {FEW_BROODS} broods": (size < FEW_BROODS).any()
        and f"There are fewer than {FEW_BROODS} broods for {listing(size.index[size < FEW_BROODS])}; "
        "their a and b are poorly known.",
        "spawners vary enough": (contrast < LOW_CONTRAST).any()
        and f"Spawners vary less than {LOW_CONTRAST:g}-fold for "
        f"{listing(contrast.index[contrast < LOW_CONTRAST])}; count errors then bias a and b upward.",
        "enough degrees of freedom": df < FEW_BROODS
        and f"Only {df} degrees of freedom are left for sigma. Add data or fit fewer terms.",
        "no outlying broods": len(outliers) > 0
        and "These broods lie further from the fit than normal errors would put any: "
        f"{listing(outliers['stock'] + ' ' + outliers['brood_year'].astype(str))}. Check their counts.",
        "stocks have similar error": spread.max() > _UNEQUAL_SPREAD * spread.min()
        and f"The residual SD runs from {spread.min():.2f} ({spread.idxmin()}) to {spread.max():.2f} "
        f"({spread.idxmax()}), but the model has one sigma. Refit without the noisiest stock to compare.",
        "residuals are independent in time": rho > _AUTOCORRELATED
        and f"A stock's residuals in consecutive years correlate at {rho:.2f}, so plain standard errors of "
        "a and b, and of anything that depends on their level, are too small.",
    }
    return sanity_table(checks)


def residual_autocorrelation(residual: np.ndarray, stock: np.ndarray, year: np.ndarray) -> float:
    """Pooled over stocks, between brood years that are one year apart. Rows are sorted."""
    pairs = (stock[1:] == stock[:-1]) & (np.diff(year) == 1)
    variance = np.mean(residual**2)
    return float(np.mean((residual[1:] * residual[:-1])[pairs]) / variance) if pairs.any() and variance else 0.0
