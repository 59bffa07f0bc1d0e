"""The figures of `IpmFit.plot`, by kind."""

import warnings
from collections.abc import Callable, Mapping

import pandas as pd
from matplotlib.figure import Figure

from lifecycle.errors import InputError, LifecycleWarning, check_choice
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.checks import predictive_checks
from lifecycle.plots import ipm, ipm_checks
from lifecycle.plots.canvas import labelled
from lifecycle.validation.tables import stacked


def figure_of(fit: IpmFit, kind: str, forecasts: Mapping[str, pd.DataFrame] | None) -> Figure:
    figures: dict[str, Callable[[], Figure]] = {
        "run": lambda: ipm.run_figure(fit),
        "curve": lambda: ipm.curve_figure(fit),
        "productivity": lambda: ipm.productivity_figure(fit),
        "effects": lambda: ipm.effects_figure([fit], {}),
        "errors": lambda: ipm.errors_figure(fit),
        "profiles": lambda: ipm.profiles_figure(fit, fit.yield_profiles(), fit.overfishing_profile()),
        "ages": lambda: ipm_checks.ages_figure(fit),
        "priors": lambda: ipm_checks.prior_posterior_figure(fit, seed=1),
        "predictive": lambda: ipm_checks.predictive_figure(fit, predictive_checks(fit.posterior, seed=1).histories),
        "forecast": lambda: ipm.forecast_figure(fit, stacked(forecasts or {"No harvest": fit.forecast()}, "scenario")),
    }
    check_choice("kind of figure", kind, figures)
    if forecasts is not None:
        _check_forecasts(kind, forecasts)
    if kind == "effects" and not fit.posterior.data.covariates.names:
        raise InputError("This fit has no covariates, so it has no effects to plot. Give fit_ipm a table of them.")
    if kind == "ages" and not fit.posterior.data.aged.any():
        raise InputError("Every fish returns at one age, so there are no ages to plot. Choose another kind.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED", LifecycleWarning)  # the figure says so itself
        return labelled(figures[kind](), fit.simulated)


def _check_forecasts(kind: str, forecasts: object) -> None:
    if kind != "forecast":
        raise InputError(f"The '{kind}' figure shows no forecasts. Set kind='forecast', or leave them out.")
    tables = list(forecasts.values()) if isinstance(forecasts, Mapping) else []
    if not tables or not all(isinstance(table, pd.DataFrame) and "quantity" in table for table in tables):
        raise InputError("Give each forecast a name, as in forecasts={'Closed': fit.forecast(harvest_rate=0)}.")
