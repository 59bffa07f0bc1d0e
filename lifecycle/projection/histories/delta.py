"""The Delta model's past: each year has its own extra mortality, -ln(lambda)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection.histories.history import Columns, History, system_survival, upriver_stocks

_FEWEST_SLOPE_YEARS = 6


class DeltaHistory(History):
    model = "Delta"
    fit_type = "lifecycle.models.delta.DeltaFit"
    draws_type = "lifecycle.models.draws.DeltaDraws"

    @staticmethod
    def _terms(
        draws: DeltaDraws, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        each = [draws.total_mortality(stock)[:count].T for stock in stocks]
        shared = all(np.array_equal(each[0], other, equal_nan=True) for other in each[1:])
        mortality = np.stack(each[:1] if shared else each, axis=1)
        regions = {draws.regions[draws.stocks.index(stock)] for stock in stocks}
        baseline = np.any([(draws.mu[region] == 0).all(axis=0) for region in regions], axis=0)
        return {
            "shift": draws.delta[:count].T[:, None, :] - mortality,
            "extra": mortality + np.log(np.atleast_2d(system_survival(drawn or columns))).T[:, None, :],
            "baseline": baseline,
            "extra_is_level": bool(draws.x.any() or not baseline.any()),
            "yearly_mu": not any(_repeats(draws.mu[region]) for region in regions),
        }

    @staticmethod
    def stocks_of(fit: Any) -> list[str]:
        return upriver_stocks(pd.DataFrame({"stock": fit.stocks, "region": fit.regions}))

    @staticmethod
    def refit(fit: Any, broods: Any, passage: pd.DataFrame | None) -> Any:
        """A fit to early broods cannot have the periods of mu that begin after them."""
        last = broods.dropna(subset="recruits")["brood_year"].max()
        periods = [period for period in fit.options["mu_periods"] or () if period[0] <= last]
        return fit.refit(broods, mu_periods=periods) if periods else fit.refit(broods)

    def release_slope(self, years: np.ndarray, *, linear: bool, detrend: bool, seed: int) -> np.ndarray:
        """Each draw's regression of extra mortality on releases over `years`, plus its sampling error."""
        from lifecycle.hypotheses.slopes import slope_draws

        if not self.yearly_mu:
            raise InputError("Its slope needs a mu for each year, and the fit has mu_periods. Refit, or give slope.")
        past = self.at(np.setdiff1d(years, self.years[self.baseline]))  # an assumed mu would pull the slope towards 0
        past.require("direct_survival")
        releases = past.require("releases")
        if len(past.years) < _FEWEST_SLOPE_YEARS or np.ptp(releases) == 0:
            raise InputError(
                f"Its slope needs at least {_FEWEST_SLOPE_YEARS} broods with an estimated mu and differing releases, "
                f"and has {year_spans(past.years)}. Widen its `years`, or give slope."
            )
        extra = past.extra.astype(float).transpose(1, 2, 0)
        stocks = -np.expm1(-extra) if linear else extra
        return np.array([slope_draws(each, releases, past.years, seed=seed, detrend=detrend).total for each in stocks])


def _repeats(mu: np.ndarray) -> bool:
    """Whether two estimated years have the same mu in draws that differ, as in a fit by periods."""
    estimated = mu[0, np.ptp(mu, axis=0) > 0]
    return len(np.unique(estimated)) < len(estimated)
