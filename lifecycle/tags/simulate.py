"""A simulated tag study with known truth."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator


def simulate_tags(
    *,
    seed: int,
    years: tuple[int, int] = (1994, 2018),
    smolts: int = 5000,
    sar: float = 0.01,
    d: float = 0.6,
    sd_ln_d: float = 0.35,
    inriver_survival_cv: float = 0.0,
) -> pd.DataFrame:
    """Simulate tag counts for `fit_tags`. No number in them describes a real river.

    Parameters
    ----------
    seed : int
        The same seed gives the same table.
    years : (int, int)
        The first and last migration years.
    smolts : int
        Tagged on each route in an average year. The numbers vary up to threefold.
    sar : float
        The mean SAR of in-river fish. Its logarithm varies between years with an SD of 0.7.
    d, sd_ln_d : float
        The D of the median year, and the SD of ln D between years.
    inriver_survival_cv : float
        Of the error with which in-river survival is reported.

    Returns
    -------
    DataFrame
        The counts, marked by a `simulated` column, with each year's `true_d`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> lc.simulate_tags(seed=1, years=(2001, 2010)).shape
    (10, 9)
    """
    first, last = limits.check_span(years)
    size = limits.check_count("The number of years", last - first + 1, 1, limits.MAX_YEAR_SPAN)
    smolts = limits.check_count("smolts", smolts, 2, 10**8)
    for name, value, least, most in (
        ("sar", sar, 1e-6, 0.1),
        ("d", d, 0.01, 5),
        ("sd_ln_d", sd_ln_d, 0, 2),
        ("inriver_survival_cv", inriver_survival_cv, 0, 0.2),
    ):
        if not least <= value <= most:
            raise InputError(f"{name} is {value}. Give a value from {least:g} to {most:g}.")
    rng = random_generator(seed)
    v = rng.uniform(0.35, 0.65, size)
    true_d = d * np.exp(sd_ln_d * rng.standard_normal(size))
    below_the_dams = sar * np.exp(0.7 * rng.standard_normal(size) - 0.7**2 / 2) / 0.5  # as V averages 0.5
    sars = {"inriver": v * below_the_dams, "transported": BARGE_SURVIVAL * true_d * below_the_dams}
    table = pd.DataFrame({"migration_year": np.arange(first, last + 1)})
    for route, true_sar in sars.items():
        tagged = np.round(smolts * rng.uniform(0.5, 1.5, size)).astype(int)
        table[f"{route}_smolts"] = tagged
        table[f"{route}_adults"] = rng.binomial(tagged, np.minimum(true_sar, 1))
    table["share_barged"] = rng.uniform(0.2, 0.9, size)
    table["inriver_survival"] = np.minimum(v * np.exp(inriver_survival_cv * rng.standard_normal(size)), 0.95)
    if inriver_survival_cv:
        table["inriver_survival_se"] = inriver_survival_cv * table["inriver_survival"]
    return table.assign(true_d=true_d, simulated=True)
