"""The [basin] part of a study: one state-space model of all the stocks in [[returns]]."""

import warnings

import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, caution, listing, unknown
from lifecycle.models.basin.covariates import COVARIATES
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.fit import check_ready, fit_prepared
from lifecycle.models.basin.posterior import mu_rows
from lifecycle.mortality import join_passage
from lifecycle.study.basin_settings import BasinSettings
from lifecycle.study.context import Run
from lifecycle.study.schema import Study


def check(study: Study, run: Run) -> None:
    settings = _settings(study)
    run.basin_curves = settings.curves
    run.basin_data = data = _read(settings, run)
    if (passage := _passage(settings.extra_mortality, run)) is not None:
        join_passage(mu_rows(data), passage)
    check_ready(data, settings.model(settings.curve), settings.sampler)


def execute(study: Study, run: Run) -> None:
    from lifecycle.report.sections import basin as sections

    settings, data = _settings(study), run.basin_data
    assert data is not None  # `check` has run
    for curve in settings.curves:
        seed = run.seed_for("basin", curve)
        run.basin[curve] = fit_prepared(data, settings.model(curve), settings.sampler, seed, run.workers, run.progress)
    fit, *others = run.basin.values()
    for text in (*fit.caveats(), *(f"{other.name}: {other.diagnostics}" for other in others if not other.converged)):
        caution(text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED", LifecycleWarning)  # said above, and again by each table
        sections.add_basin(run.report, [fit, *others], "basin_posterior" if study.ipm else "posterior")
        if name := settings.extra_mortality:
            table = fit.extra_mortality(run.passage[name], seed=run.seed_for("basin", "passage")).summary()
            sections.add_extra_mortality(run.report, table, name, fit.converged)


def _settings(study: Study) -> BasinSettings:
    assert study.basin is not None  # or the stage would not run
    return study.basin


def _read(settings: BasinSettings, run: Run) -> BasinData:
    if run.returns is None:
        raise InputError("[basin] needs [[returns]]: it is fitted to the yearly counts, not to a brood table.")
    if run.ages:
        caution("[reconstruction] ages applies to the brood table only. The basin model counts every age.")
    model = settings.model(settings.curve)
    return prepare(run.returns, _covariates(settings, run), _passage(settings.offset, run), model)


def _covariates(settings: BasinSettings, run: Run) -> pd.DataFrame | None:
    """The file's columns and the named series, as one table by brood year."""
    from_file = run.read(settings.covariates, COVARIATES) if settings.covariates else None
    if not settings.series:
        return from_file
    named = {name: run.named_series(name) for name in settings.series}
    if unaligned := [name for name, series in named.items() if not series.aligned]:
        raise InputError(
            f"[basin]: the series {listing(unaligned)} states no lag. Add lag = 2 to its [series] table if its years "
            "are those in which yearling smolts migrate, or lag = 0 if they are brood years."
        )
    table = pd.DataFrame({name: series.by_brood_year() for name, series in named.items()})
    if from_file is not None:
        if twice := [name for name in named if name in from_file]:
            raise InputError(f"[basin]: {listing(twice)} is in `series` and in the covariates file. Keep one.")
        table = from_file.set_index("brood_year").join(table, how="outer")
    table = table.rename_axis("brood_year").reset_index()
    table.attrs = {"source": "[basin] covariates"}
    return table


def _passage(name: str | None, run: Run) -> pd.DataFrame | None:
    if name is not None and name not in run.passage:
        raise InputError(f"[basin]: {unknown('passage model', name, run.passage)}")
    return None if name is None else run.passage[name]
