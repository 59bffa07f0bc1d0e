"""Simulated SARs of several stocks, with known truth."""

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError
from lifecycle.stats.shared_series import ar1_covariance
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator

# The SD and the autocorrelation of each year effect, and the SD of each stock's own.
_OCEAN = (0.55, 0.6)
_SPECIES = (0.35, 0.3)
_RIVER = (0.3, 0.6)
_STOCK_YEAR = 0.2
_INRIVER = 0.15  # the SD of ln V, which the SARs of its river share


def simulate_sars(
    *,
    seed: int,
    years: tuple[int, int] = (2000, 2020),
    rivers: int = 4,
    smolts: int = 3000,
    slopes: tuple[float, float] = (-0.1, -0.15),
    direct_slopes: tuple[float, float] = (-0.02, -0.1),
) -> pd.DataFrame:
    """Simulate a table for `fit_sars`, of two species in each river. No number in it describes a real river.

    Parameters
    ----------
    seed : int
        The same seed gives the same table.
    years : (int, int)
        The first and last migration years.
    rivers : int
        They run from near the sea to far upriver, and differ in nothing but their conditions and their luck.
    smolts : int
        Tagged of each stock in an average year.
    slopes : (float, float)
        The change in logit SAR for a day of `travel_time`, and for one of the `powerhouses`.
    direct_slopes : (float, float)
        The part of each that falls on ln `inriver_survival`, which is given for the furthest river's Chinook.

    Returns
    -------
    DataFrame
        The counts and conditions, marked by a `simulated` column.

    Examples
    --------
    >>> import lifecycle as lc
    >>> lc.simulate_sars(seed=1, years=(2001, 2010), rivers=3).shape
    (60, 10)
    """
    first, last = limits.check_span(years)
    size = limits.check_count("The number of years", last - first + 1, 1, limits.MAX_YEAR_SPAN)
    rivers = limits.check_count("rivers", rivers, 1, 500)
    smolts = limits.check_count("smolts", smolts, 2, 10**8)
    for name, pair in (("slopes", slopes), ("direct_slopes", direct_slopes)):
        if np.shape(pair) != (2,) or not (np.abs(pair) <= 1).all():
            raise InputError(f"{name} is {pair!r}. Give two numbers from -1 to 1, as in (-0.1, -0.15).")
    rng = random_generator(seed)

    def series(sd: float, rho: float) -> np.ndarray:
        covariance = ar1_covariance(np.array([sd]), np.array([rho]), size)[0]
        return np.asarray(np.linalg.cholesky(covariance) @ rng.standard_normal(size))

    ocean = series(*_OCEAN)
    of_species = {"Chinook": series(*_SPECIES), "steelhead": series(*_SPECIES)}
    dryness = np.exp(series(0.25, 0.2))
    bypass = np.exp(series(0.3, 0.5))
    tables = []
    for number, distance in enumerate(np.linspace(1, 0.15, rivers), 1):
        conditions = distance * np.column_stack([16 * dryness, 2.5 * bypass * np.exp(series(0.15, 0))])
        in_river = series(_INRIVER, 0)
        shared = -2.7 + conditions @ slopes + ocean + series(*_RIVER) + in_river
        for species, own in of_species.items():
            tagged = np.round(smolts * rng.uniform(0.5, 1.5, size)).astype(int)
            sar = special.expit(shared + own + _STOCK_YEAR * rng.standard_normal(size))
            table = pd.DataFrame({"stock": f"River {number} {species}", "migration_year": np.arange(first, last + 1)})
            table = table.assign(river=f"River {number}", species=species, smolts=tagged)
            table["adults"] = rng.binomial(tagged, sar)
            table[["travel_time", "powerhouses"]] = conditions
            if number == 1 and species == "Chinook":
                centred = conditions - conditions.mean(axis=0)
                table["inriver_survival"] = 0.45 * np.exp(centred @ direct_slopes + in_river)
            tables.append(table)
    return pd.concat(tables, ignore_index=True).assign(simulated=True)
