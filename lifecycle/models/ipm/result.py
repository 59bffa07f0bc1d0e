"""A fitted integrated population model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, caution, year_spans
from lifecycle.models.bayes.result import BayesFit
from lifecycle.models.contract import Figure
from lifecycle.models.curves import reference
from lifecycle.models.ipm import checks, inference
from lifecycle.models.ipm.cautions import weakly_identified
from lifecycle.models.ipm.forecast import ForecastScenario, check_scenario, forecast
from lifecycle.models.ipm.posterior import Posterior
from lifecycle.models.ipm.priors import describe_priors
from lifecycle.models.ipm.survival import align_survival, correlate_errors
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed

Kind = Literal[
    "run", "curve", "productivity", "effects", "errors", "profiles", "ages", "priors", "predictive", "forecast"
]


@dataclass(frozen=True, eq=False, repr=False)
class IpmFit(BayesFit):
    """The result of `fit_ipm`. Tables give medians and central 95% credible intervals (`lower`, `upper`).

    `name` says which model it is. `states` has run, spawners and harvest rate by year, and recruits and process
    error by brood year. `posterior` is for this package's reports, and may change.
    """

    posterior: Posterior

    @property
    def simulated(self) -> bool:
        """Whether any table was marked as simulated."""
        return self.posterior.simulated

    @property
    def warnings(self) -> tuple[str, ...]:
        """The same as `caveats()`."""
        return self.caveats()

    @property
    def weakly_identified(self) -> list[str]:
        """Those of alpha and K that the priors decide more than the data do."""
        return weakly_identified(self._estimates.parameters, self.posterior.model)

    def _title(self) -> str:
        return f"Integrated population model, {year_spans(self.posterior.data.years)}: {self.name}"

    def plot(self, kind: Kind = "run", *, forecasts: Mapping[str, pd.DataFrame] | None = None) -> Figure:
        """One of the report's figures.

        Parameters
        ----------
        kind : str
            "run" by year; the spawner-recruit "curve"; the draws of alpha and K ("productivity"); covariate "effects";
            process "errors"; yield and overfishing "profiles"; "ages" in the run; "priors" against posteriors;
            "predictive" histories against the counts; or a "forecast".
        forecasts : dict, optional
            For "forecast": a table from `forecast` under each scenario's name. By default, 8 years without harvest.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from lifecycle import display

        return display.ipm_plots.figure_of(self, kind, forecasts)

    def priors(self) -> pd.DataFrame:
        """The priors as used, after scaling to the data."""
        return describe_priors(self.posterior.model, self.posterior.data)

    def effects(self) -> pd.DataFrame:
        """Each covariate's effect on ln recruits for a rise of one SD, also as a percent change."""
        covariates = self.posterior.data.covariates
        table = self._table().set_index("term").loc[covariates.names, ["median", "lower", "upper"]]
        percent = (100 * np.expm1(table)).add_prefix("percent_")
        table = table.join(percent).assign(
            probability_negative=(self.posterior.pooled["effects"] < 0).mean(axis=0),
            mean=covariates.mean,
            sd=covariates.sd,
            lag=covariates.lags,
        )
        return self._flagged(table.rename_axis("term").reset_index())

    def reference_points(self) -> pd.DataFrame:
        """S_MSY, U_MSY and the rest: median-based, with every covariate at its mean.

        A draw with alpha of 1 or less counts as 0, as for any curve. `undefined_share` is the share of such draws;
        where it reaches a half, the point is not given.
        """
        return self._flagged(reference.summarise_reference_points(*self._curve()))

    def yield_profiles(
        self, spawners: ArrayLike | None = None, *, shares: Sequence[float] = (0.75, 0.85, 0.95)
    ) -> pd.DataFrame:
        """For each level of spawners, the chances of reaching each share of MSY, and of overfishing.

        The columns are those of `lifecycle.models.curves.yield_profiles`, and every draw counts.
        """
        return self._flagged(reference.yield_profiles(*self._curve(), spawners, shares=shares))

    def overfishing_profile(self) -> pd.DataFrame:
        """The chance that a harvest rate is above 75% of U_MSY, U_MSY, or the most the stock can bear."""
        curve, alpha, beta = self._curve()
        # A stock that cannot replace itself is overfished by any harvest.
        u_msy = np.nan_to_num(reference.reference_points(curve, alpha, beta)["u_msy"])
        limits = {"above_75_percent_u_msy": 0.75 * u_msy, "above_u_msy": u_msy, "above_u_max": 1 - 1 / alpha}
        rates = np.linspace(0, 1, 101)
        chances = {name: (rates[:, None] > limit.clip(0)).mean(axis=1) for name, limit in limits.items()}
        return self._flagged(pd.DataFrame({"harvest_rate": rates} | chances))

    def _curve(self) -> tuple[str, np.ndarray, np.ndarray]:
        if self.posterior.model.curve == "linear":
            raise InputError(
                "A density-independent curve has no maximum yield, so it has no reference points. "
                "Fit curve='beverton-holt' or curve='ricker'."
            )
        return self.posterior.model.curve, self.posterior.pooled["alpha"], self.posterior.pooled["beta"]

    def correlate_errors(self, survival: pd.Series, *, lag: int = 0) -> pd.DataFrame:
        """Correlate the process errors with a series indexed by year; brood t takes year t + `lag`."""
        return self._flagged(correlate_errors(self.posterior, align_survival(survival, lag, self.posterior.data)))

    def predictive_checks(self, *, seed: int = 1) -> pd.DataFrame:
        """Features of the data beside those of histories simulated from the priors and the posterior."""
        return self._flagged(checks.predictive_checks(self.posterior, check_seed(seed)).table)

    def forecast(
        self, years: int = 8, *, harvest_rate: float = 0.0, covariates: Mapping[str, float] | None = None, seed: int = 1
    ) -> pd.DataFrame:
        """Run, spawners and catch in the next years. `covariates` holds values in their own units.

        Forecasts with the same `seed` and `years` share their random numbers, so their differences are not noise.
        """
        given = {"years": years, "harvest_rate": harvest_rate, "covariates": covariates or {}}
        scenario = validated(ForecastScenario, given, "forecast")
        for text in check_scenario(scenario, self.posterior.data):
            caution(text)
        return self._flagged(forecast(self.posterior, scenario, check_seed(seed)))

    def to_arviz(self) -> Any:
        """The draws and pointwise log likelihood for ArviZ. Save them with `.to_netcdf(path)`."""
        return inference.to_arviz(self.posterior, self.diagnostics)
