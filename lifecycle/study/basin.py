"""The [basin] part of a study: one state-space model of all the stocks in [[returns]]."""

import warnings

import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, caution, unknown
from lifecycle.inputs.options import Source
from lifecycle.models.basin.covariates import COVARIATES
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.fit import check_ready, fit_prepared
from lifecycle.models.basin.posterior import mu_rows
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.mortality import join_passage
from lifecycle.study.context import Run


class BasinSettings(BasinModel):
    covariates: Source | None = None
    offset: str | None = None  # the passage model of the Alpha form
    extra_mortality: str | None = None  # the passage model to set mu against
    sampler: BasinSampler = BasinSampler()


def check(settings: BasinSettings, run: Run) -> None:
    data = _read(settings, run)
    if (passage := _passage(settings.extra_mortality, run)) is not None:
        join_passage(mu_rows(data), passage)
    check_ready(data, settings, settings.sampler)


def execute(settings: BasinSettings, run: Run) -> None:
    from lifecycle.report.sections import basin as sections

    seed = run.seed_for("basin")
    fit = fit_prepared(_read(settings, run), settings, settings.sampler, seed, run.workers, run.progress)
    for text in fit.caveats():
        caution(text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED", LifecycleWarning)  # said above, and again by each table
        sections.add_basin(run.report, fit)
        if name := settings.extra_mortality:
            table = fit.extra_mortality(run.passage[name], seed=seed).summary()
            sections.add_extra_mortality(run.report, table, name, fit.converged)


def _read(settings: BasinSettings, run: Run) -> BasinData:
    if run.returns is None:
        raise InputError("[basin] needs [[returns]]: it is fitted to the yearly counts, not to a brood table.")
    if run.ages:
        caution("[reconstruction] ages applies to the brood table only. The basin model counts every age.")
    covariates = run.read(settings.covariates, COVARIATES) if settings.covariates else None
    return prepare(run.returns, covariates, _passage(settings.offset, run), settings)


def _passage(name: str | None, run: Run) -> pd.DataFrame | None:
    if name is not None and name not in run.passage:
        raise InputError(f"[basin]: {unknown('passage model', name, run.passage)}")
    return None if name is None else run.passage[name]
