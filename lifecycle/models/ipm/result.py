"""A fitted integrated population model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, LifecycleWarning, year_spans
from lifecycle.models.curves import reference
from lifecycle.models.ipm import checks, inference
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.diagnostics import Diagnostics
from lifecycle.models.ipm.forecast import Scenario, check_scenario, forecast
from lifecycle.models.ipm.posterior import Posterior, model_name, terms
from lifecycle.models.ipm.priors import describe_priors
from lifecycle.models.ipm.settings import check_seed, parse
from lifecycle.models.ipm.survival import align_survival, correlate_errors


@dataclass(frozen=True, eq=False, repr=False)
class IpmFit:
    """Every table gives medians and central 95% credible intervals (`lower`, `upper`)."""

    diagnostics: Diagnostics
    warnings: tuple[str, ...]  # a failure to converge comes first
    posterior: Posterior  # for this package's reports; may change
    _parameters: pd.DataFrame
    _yearly: pd.DataFrame

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    @property
    def name(self) -> str:
        return model_name(self.posterior.model, self._data)

    @property
    def _data(self) -> IpmData:
        return self.posterior.data

    def tidy(self) -> pd.DataFrame:
        """A row for each parameter, with its bulk effective sample size and R-hat."""
        return self._parameters.copy()

    def states(self) -> pd.DataFrame:
        """Run, spawners and harvest rate by year; recruits and process error by brood year."""
        return self._yearly.copy()

    def draws(self) -> pd.DataFrame:
        """A column for each parameter, and a row for each draw."""
        return pd.DataFrame(terms(self.posterior.pooled, self.posterior.model, self._data))

    def priors(self) -> pd.DataFrame:
        """The priors as used, after scaling to the data."""
        return describe_priors(self.posterior.model, self._data)

    def effects(self) -> pd.DataFrame:
        """Each covariate's effect on ln recruits for a rise of one SD, also as a percent change."""
        covariates = self._data.covariates
        table = self._parameters.set_index("term").loc[covariates.names, ["median", "lower", "upper"]]
        percent = (100 * np.expm1(table)).add_prefix("percent_")
        table = table.join(percent).assign(
            probability_negative=(self.posterior.pooled["effects"] < 0).mean(axis=0),
            mean=covariates.mean,
            sd=covariates.sd,
            lag=covariates.lags,
        )
        return table.rename_axis("term").reset_index()

    def reference_points(self) -> pd.DataFrame:
        """S_MSY, U_MSY and the rest: median-based, with every covariate at its mean."""
        return reference.summarise_reference_points(*self._curve())

    def yield_profiles(
        self, spawners: ArrayLike | None = None, *, shares: Sequence[float] = (0.75, 0.85, 0.95)
    ) -> pd.DataFrame:
        """For each level of spawners, the chances of reaching each share of MSY, and of overfishing."""
        return reference.yield_profiles(*self._curve(), spawners, shares=shares)

    def overfishing_profile(self) -> pd.DataFrame:
        """The chance that a harvest rate is above 75% of U_MSY, U_MSY, or the most the stock can bear."""
        curve, alpha, beta = self._curve()
        # A stock that cannot replace itself is overfished by any harvest.
        u_msy = np.nan_to_num(reference.reference_points(curve, alpha, beta)["u_msy"])
        limits = {"above_75_percent_u_msy": 0.75 * u_msy, "above_u_msy": u_msy, "above_u_max": 1 - 1 / alpha}
        rates = np.linspace(0, 1, 101)
        chances = {name: (rates[:, None] > limit.clip(0)).mean(axis=1) for name, limit in limits.items()}
        return pd.DataFrame({"harvest_rate": rates} | chances)

    def _curve(self) -> tuple[str, np.ndarray, np.ndarray]:
        if self.posterior.model.curve == "linear":
            raise InputError(
                "A density-independent curve has no maximum yield, so it has no reference points. "
                "Fit curve='beverton-holt' or curve='ricker'."
            )
        return self.posterior.model.curve, self.posterior.pooled["alpha"], self.posterior.pooled["beta"]

    def correlate_errors(self, survival: pd.Series, *, lag: int = 0) -> pd.DataFrame:
        """Correlate the process errors with a series indexed by year; brood t takes year t + `lag`."""
        return correlate_errors(self.posterior, align_survival(survival, lag, self._data))

    def predictive_checks(self, *, seed: int = 1) -> pd.DataFrame:
        """Features of the data beside those of histories simulated from the priors and the posterior."""
        return checks.check_table(checks.simulate_histories(self.posterior, check_seed(seed)), self._data)

    def forecast(
        self,
        years: int = 8,
        *,
        harvest_rate: float = 0.0,
        covariates: Mapping[str, float] | None = None,
        seed: int = 1,
    ) -> pd.DataFrame:
        """Run, spawners and catch in the next years. `covariates` holds values in their own units."""
        given = {"years": years, "harvest_rate": harvest_rate, "covariates": covariates or {}}
        scenario = parse(Scenario, given, "forecast")
        for caution in check_scenario(scenario, self._data):
            warnings.warn(caution, LifecycleWarning, stacklevel=2)
        return forecast(self.posterior, scenario, check_seed(seed))

    def to_arviz(self) -> Any:
        """The draws and pointwise log likelihood for ArviZ. Save them with `.to_netcdf(path)`."""
        return inference.to_arviz(self.posterior)

    def summary(self) -> str:
        formats = dict.fromkeys(("median", "lower", "upper"), "{:.5g}".format)
        formats |= {"ess": "{:.0f}".format, "rhat": "{:.3f}".format}
        return "\n".join(
            [
                f"Integrated population model, {year_spans(self._data.years)}: {self.name}",
                str(self.diagnostics),
                self._parameters.to_string(index=False, formatters=formats),
                *(f"Note: {text}" for text in self.warnings if text != str(self.diagnostics)),
            ]
        )

    def __repr__(self) -> str:
        return self.summary()
