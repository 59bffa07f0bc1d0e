"""The Alpha model's past: extra mortality is the step effect, and releases act through b4."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.models.draws import AlphaDraws
from lifecycle.projection.histories.history import Columns
from lifecycle.projection.histories.least_squares import LeastSquaresHistory


@dataclass(frozen=True, eq=False)
class AlphaHistory(LeastSquaresHistory):
    model = "Alpha"
    fit_type = "lifecycle.models.alpha.AlphaFit"
    draws_type = "lifecycle.models.draws.AlphaDraws"
    fitted_to_passage = True

    release_effect: np.ndarray | None = None  # b4 by replicate

    @classmethod
    def _other_columns(cls, label: str, draws: AlphaDraws, releases: pd.Series | None) -> Columns:
        given = super()._other_columns(label, draws, releases)
        if "releases" not in draws.covariates:
            return given
        return cls._fitted_releases(label, draws.years, np.asarray(draws.covariates["releases"], dtype=float), given)

    @classmethod
    def _own_fields(
        cls, draws: AlphaDraws, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        step = draws.coefficients.get("step", np.zeros(len(draws.sigma)))
        step_off = 1 - np.asarray(draws.covariates.get("step", np.ones(len(draws.years))))
        # The step is on in the future, even for a reference year from before it.
        alpha = draws.alpha + np.outer(step, step_off)
        shift = np.log(columns["direct_survival"]) - alpha + draws.year_residual
        release_effect = None
        if "releases" in draws.coefficients:
            release_effect = draws.coefficients["releases"][:count]
        return {
            "shift": shift.T[:, None, :],
            "extra": np.broadcast_to(step, (len(draws.years), 1, len(step))),
            "baseline": step_off > 0,
            "lacks_step": "step" not in draws.coefficients,
            "release_effect": release_effect,
        }

    @staticmethod
    def stocks_of(fit: Any) -> list[str]:
        return list(fit.stocks)

    @staticmethod
    def refit(fit: Any, broods: pd.DataFrame | None, passage: pd.DataFrame | None, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LifecycleWarning)  # the first fit has named the years that it lacks
            return fit.refit(broods, passage=passage, **options)

    @staticmethod
    def first_affected_brood(fit: Any) -> int:
        return fit.options.get("step_from") or 0

    @staticmethod
    def extended(fit: Any, span: tuple[int, int], passage: pd.DataFrame) -> Any:
        years = (min(span[0], fit.years[0]), max(span[1], fit.years[-1]))
        return fit.refit(passage=passage, years=years, drop_zeros=True)

    @property
    def unused_keys(self) -> frozenset[str]:
        return frozenset({"floor", "form", "good_years", "years"})  # all are about lambda

    def require_level(self) -> None:
        if self.lacks_step:
            raise InputError("It acts on the step, and the fit has none. Fit with step_from, or leave it out.")

    def share_reversed(self) -> float:
        return 0.0

    def relieved(self, extra: np.ndarray, relief: np.ndarray, floor: float) -> tuple[np.ndarray, float]:
        return -extra * relief, 0.0

    def good_past(self, span: tuple[int, int] | None, reference_years: np.ndarray) -> None:
        """The step is off in good phases."""
        self.require_level()

    def release_slope(self, years: np.ndarray, *, linear: bool, detrend: bool, seed: int) -> np.ndarray:
        if self.release_effect is None:
            self.require("releases")
            raise InputError("It needs b4, and the draws have no releases term. Fit with releases, or give slope.")
        return self.release_effect[None, :]

    def with_release_term(self, fit: Any, *, trend: bool, seed: int) -> Self:
        """With b4 from the same fit with a releases term, and a trend if asked.

        Both fits draw a, b and the year effects first, from the same seed, so b4 is joint with the rest.
        """
        if np.isnan(self.columns["releases"]).any():
            return self
        wider = fit
        if self.release_effect is None:
            releases = fit.passage["brood_year"].map(pd.Series(self.columns["releases"], self.years))
            wider = self.refit(fit, None, fit.passage.assign(releases=releases), releases=True)
        draws = wider.draws(len(self.sigma), seed=seed, positive_b=True, trend=trend)
        return replace(self, release_effect=draws.coefficients["releases"])
