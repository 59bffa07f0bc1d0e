"""The slope of mortality on releases, carried through posterior draws."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError
from lifecycle.hypotheses.chelton import associate
from lifecycle.hypotheses.default_test import DefaultTest, slope_model
from lifecycle.hypotheses.pairs import pair_up
from lifecycle.models.contract import Figure
from lifecycle.stats.intervals import upper_quantile
from lifecycle.support.seeds import random_generator


@dataclass(frozen=True, eq=False)
class SlopeDraws:
    """One slope a draw, under each source of doubt.

    `parameter`: each year's mortality is uncertain, but the years are taken as given. `sampling`: the
    mortalities are taken as exact, but other years would have given another slope. `total`: both.
    More draws make these smoother, never narrower: the evidence is `n_effective` years.
    """

    parameter: np.ndarray
    sampling: np.ndarray
    total: np.ndarray
    n: int
    n_effective: float

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The median and interval under each source of doubt."""
        upper = upper_quantile(level)
        rows = [
            (name, *np.quantile(getattr(self, name), [0.5, 1 - upper, upper]), self.n, self.n_effective)
            for name in ("parameter", "sampling", "total")
        ]
        return pd.DataFrame(rows, columns=["uncertainty", "median", "lower", "upper", "n", "n_effective"])

    def plot(self) -> Figure:
        """The median and 95% interval under each source of doubt."""
        from lifecycle import display

        return display.association_plots.slope_intervals(self)


def slope_draws(
    values: ArrayLike,
    x: ArrayLike,
    years: ArrayLike,
    *,
    seed: int,
    detrend: bool = True,
    errors: DefaultTest = "chelton",
) -> SlopeDraws:
    """Regress each draw of a yearly mortality on x, over the years that both have.

    Parameters
    ----------
    values : array, draw x year
        Draws of the mortality, such as those of `lifecycle.mortality_draws`.
    x, years : array
        The releases and the brood year of each column.
    seed : int
        For the random numbers.
    detrend : bool
        Fit a straight line in time beside x.
    errors : "chelton" or "association"
        Least squares on Chelton's effective years, or the regression of `lifecycle.association`, which needs `detrend`.

    Returns
    -------
    SlopeDraws
        One slope a draw under `parameter`, `sampling` and `total` uncertainty, with `summary()` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.slope_draws([table["total"]] * 100, table["releases"], table["brood_year"], seed=1).total.shape
    (100,)
    """
    if errors not in (("chelton", "association") if detrend else ("chelton",)):
        raise InputError(f"errors is {errors!r}. Give 'chelton', or 'association' with detrend=True.")
    draws, years = np.atleast_2d(np.asarray(values, float)), np.asarray(years)
    if not draws.shape[1] == len(years) == np.size(x):
        raise InputError("values needs one column for each year, and x one value for each year.")
    table = pd.DataFrame({"year": years, "releases": np.asarray(x, float), "mortality": np.median(draws, axis=0)})
    pair = pair_up(table, "releases", "mortality", detrend=detrend)
    typical = associate(pair.x, pair.y, pair.years, pair.controls)
    used, rng = draws[:, pd.Index(years).get_indexer(pair.years)], random_generator(seed, 2)
    size = (len(pair.years), float(typical.n_effective))
    if errors == "association":
        model = slope_model(pair)
        fit = model.fit(pair.y)
        parameter, sampling = used @ model.year_weights(fit), fit.draw(len(draws), rng)
        return SlopeDraws(parameter, sampling, parameter + sampling - fit.estimate, *size)
    if typical.df_adjusted < 1:
        raise InputError(
            f"Mortality and releases hold only {typical.n_effective:.1f} independent years, too few to put "
            f"bounds on a slope. Add years{'' if detrend else ', or detrend them'}."
        )
    parameter = associate(pair.x, used, pair.years, pair.controls).slope
    error = typical.se() * rng.standard_t(typical.df_adjusted, len(draws))
    return SlopeDraws(parameter, typical.slope + error, parameter + error, *size)
