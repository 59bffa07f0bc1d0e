"""The Delta model's past: each year has its own extra mortality, -ln(lambda)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.models.draws import DeltaDraws
from lifecycle.projection.histories.history import Columns, log_system_survival, upriver_stocks
from lifecycle.projection.histories.least_squares import LeastSquaresHistory
from lifecycle.validation.tables import REFERENCE_REGION

_FEWEST_SLOPE_YEARS = 6


class DeltaHistory(LeastSquaresHistory):
    model = "Delta"
    fit_type = "lifecycle.models.delta.DeltaFit"
    draws_type = "lifecycle.models.draws.DeltaDraws"

    @classmethod
    def _own_fields(
        cls, draws: DeltaDraws, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        by_stock = [draws.total_mortality(stock)[:count].T for stock in stocks]
        if all(np.array_equal(by_stock[0], other, equal_nan=True) for other in by_stock[1:]):
            by_stock = by_stock[:1]  # one row serves every stock
        mortality = np.stack(by_stock, axis=1)
        regions = {draws.regions[draws.stocks.index(stock)] for stock in stocks}
        baseline = np.any([(draws.mu[region] == 0).all(axis=0) for region in regions], axis=0)
        return {
            "shift": draws.delta[:count].T[:, None, :] - mortality,
            "extra": mortality + log_system_survival(drawn or columns),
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
        if periods:
            return fit.refit(broods, mu_periods=periods)
        return fit.refit(broods)

    @staticmethod
    def first_affected_brood(fit: Any) -> int:
        starts = [first for first, _ in fit.options["mu_periods"] or ()]
        if fit.options.get("mu_from"):
            starts.append(fit.options["mu_from"])
        return min(starts, default=0)

    @classmethod
    def without_control(cls, fit: Any, stock: str) -> Any:
        return cls.refit(fit, fit.broods[fit.broods["stock"] != stock], None)

    @staticmethod
    def influence_of_controls(fit: Any) -> dict[str, float]:
        """It is infinite for a stock without which mu cannot be estimated."""
        data = fit.data
        usual = _mu(fit)
        moves = {}
        for stock in data.loc[data["region"] == REFERENCE_REGION, "stock"].unique():
            try:
                moves[stock] = (_mu(fit.on_rows(data[data["stock"] != stock])) - usual).abs().mean()
            except InputError:
                moves[stock] = np.inf
        return moves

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
        mortality = past.extra.astype(float).transpose(1, 2, 0)  # stock x replicate x year
        if linear:
            mortality = -np.expm1(-mortality)  # 1 - lambda
        slopes = [slope_draws(own, releases, past.years, seed=seed, detrend=detrend) for own in mortality]
        return np.array([slope.total for slope in slopes])


def _mu(fit: Any) -> pd.Series:
    return fit.coef(plain=True).filter(regex=r"^mu\[")


def _repeats(mu: np.ndarray) -> bool:
    """Whether two estimated years have the same mu in draws that differ, as in a fit by periods."""
    estimated = mu[0, np.ptp(mu, axis=0) > 0]
    return len(np.unique(estimated)) < len(estimated)
