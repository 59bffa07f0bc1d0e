"""What a report says about the integrated population model."""

from functools import partial
from pathlib import Path

from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.checks import IpmChecks
from lifecycle.report.document import Report
from lifecycle.report.sections.ipm import checks, methods, results
from lifecycle.report.sections.ipm.analysis import IpmAnalysis
from lifecycle.report.sections.ipm.checks import add_comparison
from lifecycle.report.sections.ipm.forecasts import add_forecasts
from lifecycle.report.sections.ipm.results import add_survival

__all__ = ["IpmAnalysis", "add_comparison", "add_fit", "add_forecasts", "add_survival"]


def add_fit(report: Report, analysis: IpmAnalysis, predictive: IpmChecks, seed: int) -> None:
    checks.add_convergence(report, analysis)
    methods.add_data(report, analysis)
    methods.add_methods(report, analysis)
    if analysis.fit.posterior.data.covariates.names:
        results.add_effects(report, analysis)
    results.add_estimates(report, analysis)
    if analysis.fit.posterior.model.curve != "linear":
        results.add_reference_points(report, analysis.fit)
    results.add_errors(report, analysis.fit)
    checks.add_predictive_checks(report, analysis.fit, predictive, seed)
    methods.add_limits(report, analysis)
    for fit in analysis.by_errors:
        name = "draws" if fit is analysis.fit else f"draws_{fit.posterior.model.errors}"
        report.attachments[f"{name}.nc"] = partial(_write_draws, fit)


def _write_draws(fit: IpmFit, path: Path) -> None:
    fit.to_arviz().to_netcdf(str(path), engine="h5netcdf")
