"""The [basin] part of a study: one state-space model of all the stocks in [[returns]]."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, caution, listing, unknown
from lifecycle.findings.basin import judge_basin
from lifecycle.findings.basin_outside import Outside, compare, outside_series
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.unexplained import published_line
from lifecycle.fish.mortality import join_passage
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.hypotheses.series.basin import BasinSeries
from lifecycle.hypotheses.series.published import PUBLISHED
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.covariates import COVARIATES
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.fit import check_ready, fit_prepared
from lifecycle.models.basin.held_out import blocks_of
from lifecycle.models.basin.juvenile_table import JUVENILES
from lifecycle.models.basin.juveniles import check_totals
from lifecycle.models.basin.posterior import mu_rows
from lifecycle.models.delta import DeltaFit
from lifecycle.report import names
from lifecycle.report.sections.basin import curves, methods, results
from lifecycle.study.context import Run
from lifecycle.study.saved.basin import check_same
from lifecycle.study.saved.fits import load_fit, save_fit
from lifecycle.study.settings.basin import BasinSettings
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages.hatchery import NO_PASSAGE
from lifecycle.support.safe_text import SIMULATED

MODEL = "basin"  # its name in the tests against releases


def check(study: Study, run: Run) -> None:
    """Also reads any saved fits."""
    settings = _settings(study)
    run.basin_curves = settings.curves
    run.basin_data = data = _read(settings, run)
    if MODEL in run.fit_names:
        raise InputError(f"A [delta] or [alpha] fit is named '{MODEL}', as the basin model is. Rename it.")
    if (passage := _passage(settings.extra_mortality, run)) is not None:
        join_passage(mu_rows(data), passage)
    if not data.shared and (settings.refits or settings.published):
        raise InputError("[basin]: `refits` and `published` are about mu, which needs downriver stocks. Remove them.")
    _published(settings, run)
    check_totals(settings.juvenile_totals, data)
    if settings.also_curve and settings.compare_curves:
        blocks_of(data)  # refuses data that are too short
    run.basin = _saved(settings, data, run)
    if len(run.basin) < len(settings.curves) or _lacking_refits(run.basin[settings.curve], settings):
        check_ready(data, settings.model(settings.curve), settings.sampler)


def execute(study: Study, run: Run) -> None:
    settings, saved = _settings(study), run.basin
    run.basin = {curve: _fitted(settings, curve, saved.get(curve), run) for curve in settings.curves}
    fit, *others = run.basin.values()
    for text in (*fit.caveats(), *(f"{other.name}: {other.diagnostics}" for other in others if not other.converged)):
        caution(text)
    for curve, one in run.basin.items():
        if one is not saved.get(curve):
            note = SIMULATED if run.report.simulated else ""
            run.report.attachments[f"saved/basin-{curve}.npz"] = partial(save_fit, one, note=note)
    for stock in settings.leave_out:
        assert run.returns is not None  # `check` has run
        years = run.returns.loc[run.returns["stock"] == stock, "year"]
        run.report.exclude("The basin model", stock, years, "listed in the study's leave_out")
    run.report.origins[MODEL] = Origin(EvidenceSource.BASIN)
    methods.add_methods(run.report, [fit, *others], settings.saved)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED", LifecycleWarning)  # said above, and again by each table
        _report(study, fit, others, run)


def _fitted(settings: BasinSettings, curve: str, saved: BasinFit | None, run: Run) -> BasinFit:
    assert run.basin_data is not None  # `check` has run
    seed, model = run.seed_for("basin", curve), settings.model(curve)
    fit = saved or fit_prepared(run.basin_data, model, settings.sampler, seed, run.workers, run.progress)
    if curve != settings.curve:
        return fit
    for name in _lacking_refits(fit, settings):
        how: dict[str, Any] = {"workers": run.workers, "progress": run.progress}
        how |= {"sampler": settings.refit_sampler.model_dump(), "seed": run.seed_for("basin", name)}
        if name == "refits":
            fit = fit.with_refits(**how)
        elif name == "sharpening":
            fit = replace(fit, compared={**fit.compared, name: fit.sharpening(**how)})
        else:
            fit = replace(fit, compared={**fit.compared, name: fit.curve_scores(settings.curves, **how)})
    return fit


def _lacking_refits(fit: BasinFit, settings: BasinSettings) -> list[str]:
    """The kinds of refit that the study needs, and that its main fit does not hold yet."""
    lacking = {
        "refits": settings.refits and fit.refits is None,
        "sharpening": fit.data.juveniles is not None,
        "curve_scores": settings.compare_curves and settings.also_curve,
    }
    return [name for name, lacks in lacking.items() if lacks and fit.converged and name not in fit.compared]


def _report(study: Study, fit: BasinFit, others: list[BasinFit], run: Run) -> None:
    settings, seed = _settings(study), run.seed_for("basin", "report")
    passage = _passage(settings.extra_mortality, run)
    extra = None if passage is None else fit.extra_mortality(passage, seed=seed)
    outside = _outside(settings, run)
    analysis = results.BasinAnalysis(fit, others, judge_basin(fit, extra, others), outside, compare(fit, outside, seed))
    units = {name: run.named_series(name).unit for name in settings.series}
    results.add_findings(run.report, analysis, units, _hand_to_tests(study, fit, run))
    results.add_results(run.report, analysis, "basin_posterior" if study.ipm else "posterior")
    if fit.converged:
        curves.add_curves(run.report, [fit, *others], settings.juvenile_totals)
    if extra is not None and settings.extra_mortality:
        results.add_extra_mortality(run.report, extra.summary(), settings.extra_mortality, fit.converged)


def _hand_to_tests(study: Study, fit: BasinFit, run: Run) -> set[str]:
    """Give [tests] the fit's series. Returns the covariate, if any, whose posterior effect is thereby tested."""
    if study.tests is None or not fit.converged:
        return set()
    releases, tested = run.named_series(study.tests.releases).by_brood_year(), set()
    regions, passage = fit.data.shared, _settings(study).extra_mortality
    for region in regions or (None,):
        model, series = f"{MODEL} ({region})" if len(regions) > 1 else MODEL, BasinSeries(fit, region=region)
        run.mortality[model, NO_PASSAGE] = series
        if passage:
            run.mortality[model, passage] = BasinSeries(fit, run.passage[passage], region)
        if term := series.term_for(releases, next(iter(study.tests.windows), None)):
            tested.add(term[0])
    return tested


def _saved(settings: BasinSettings, data: BasinData, run: Run) -> dict[str, BasinFit]:
    """The saved fits by curve, each under the study's own account of the data."""
    fits: dict[str, BasinFit] = {}
    for path in (path for pattern in settings.saved for path in run.locate_all(pattern)):
        if not isinstance(fit := load_fit(path), BasinFit):
            raise InputError(f"[basin]: {path.name} is a Delta or Alpha fit, not a basin fit. Remove it from `saved`.")
        curve = fit.model.curve if fit.model.curve in settings.curves else settings.curve
        check_same(fit, data, settings.model(curve), path.name)
        if curve in fits:
            raise InputError(f"[basin]: `saved` has a second {curve} fit, {path.name}. Keep one.")
        fits[curve] = replace(fit, data=data)
    return fits


def _published(settings: BasinSettings, run: Run) -> dict[str, pd.DataFrame]:
    return {name: MortalitySeries(run.read(source, PUBLISHED))._table for name, source in settings.published.items()}


def _outside(settings: BasinSettings, run: Run) -> list[Outside]:
    """The study's other estimates. The published ones also join the opening page's lines of evidence."""
    deltas = {
        names.of_model(key, run.report.origins): fit for key, fit in run.fits.items() if isinstance(fit, DeltaFit)
    }
    published = _published(settings, run)
    for name, table in published.items():
        run.report.gaps.append(published_line(Origin(EvidenceSource.PUBLISHED, (name,)), table.reset_index()))
    return outside_series(run.contrasts, deltas, published, run.sars)


def _settings(study: Study) -> BasinSettings:
    assert study.basin is not None  # or the stage would not run
    return study.basin


def _read(settings: BasinSettings, run: Run) -> BasinData:
    if run.returns is None:
        raise InputError("[basin] needs [[returns]]: it is fitted to the yearly counts, not to a brood table.")
    stocks, model = run.returns["stock"], settings.model(settings.curve)
    if strays := [name for name in settings.leave_out if name not in set(stocks)]:
        raise InputError(f"[basin] leave_out: {unknown('stock', strays[0], stocks.unique())}")
    returns = run.returns[~stocks.isin(settings.leave_out)]
    juveniles = None
    if settings.juveniles:
        juveniles = run.read(settings.juveniles, JUVENILES)
        juveniles = juveniles[~juveniles["stock"].isin(settings.leave_out)]
    data = prepare(returns, _covariates(settings, run), _passage(settings.offset, run), model, juveniles)
    if run.ages and (data.ages[0] < run.ages[0] or data.ages[-1] > run.ages[1]):
        caution("[reconstruction] ages applies to the brood table only. The basin model counts every age.")
    return replace(data, simulated=data.simulated or run.report.simulated)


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
