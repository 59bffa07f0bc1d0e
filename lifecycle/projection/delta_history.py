"""The Delta model's past: each year has its own extra mortality, -ln(lambda)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection.history import Columns, History, held_at_floor, system_survival, upriver_stocks

_FEWEST_SLOPE_YEARS = 6


class DeltaHistory(History):
    model = "Delta"
    draws_type = DeltaDraws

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

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        """lambda[y] - lambda[r] = (1 - lambda[r]) relief."""
        inverse = np.exp(extra)
        return held_at_floor(1 + (inverse - 1) * relief, inverse, floor)

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> History:
        if span is None:
            raise InputError("It needs good_years, the past broods whose lambda holds in good phases.")
        self.at(reference_years).require("direct_survival")
        if not len(years := self.within(span)):
            raise InputError(
                f"No brood in good_years {span[0]}-{span[1]} has both an estimate and passage; "
                f"{year_spans(self.years[self.usable()])} do. Choose among them, or leave it out."
            )
        return self.at(years)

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

    def share_reversed(self) -> float:
        return float((self.extra < 0).mean())


def _repeats(mu: np.ndarray) -> bool:
    """Whether two estimated years have the same mu in draws that differ, as in a fit by periods."""
    estimated = mu[0, np.ptp(mu, axis=0) > 0]
    return len(np.unique(estimated)) < len(estimated)
