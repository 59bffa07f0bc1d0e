"""The [tags.NAME], [sars.NAME] and [contrasts.NAME] parts of a study."""

from collections.abc import Sequence

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.findings.association import Verdict
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.sars import level_conflicts, sar_findings
from lifecycle.hypotheses.battery import every_test
from lifecycle.models.delta import DeltaFit
from lifecycle.report.sections import sars as sar_sections, tags as sections
from lifecycle.study.context import Run
from lifecycle.study.settings.data import DataSettings
from lifecycle.study.settings.tags import ContrastSettings, SarSource
from lifecycle.tags.contrast import SarContrast, contrast_sars
from lifecycle.tags.sars import SARS, SarSeries, sar_series
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import stacked_last

_NO_PASSAGE = "none"


class TagSettings(DataSettings):
    """[tags] is among the data, because it gives a passage model."""

    sars: dict[str, SarSource] = {}
    contrasts: dict[str, ContrastSettings] = {}


def check(study: TagSettings, run: Run) -> None:
    """Also hands [tests] its series."""
    run.sars, run.contrasts = _read(study, run)
    origins = run.report.origins
    for name, fit in run.tags.items():
        if study.tags[name].test:
            if fit._yearly.has_v:
                run.mortality["in-river tags", name] = fit.mortality("inriver")
            run.mortality["transported tags", name] = fit.mortality("transported")
            origins["in-river tags"] = Origin(EvidenceSource.TAGS, ("left in the river",))
            origins["transported tags"] = Origin(EvidenceSource.TAGS, ("barged",))
    for name, one in run.sars.items():
        _yearly_table(name, one, study.sars[name], run)
        if study.sars[name].test:
            run.mortality[f"SAR of {name}", _NO_PASSAGE] = one.mortality()
            origins[f"SAR of {name}"] = Origin(EvidenceSource.TAGS, (f"{name} returns",))
    for name, contrast in run.contrasts.items():
        settings = study.contrasts[name]
        origins[f"contrast {name}"] = sar_sections.origin_of(contrast)
        if settings.test:
            run.mortality[f"contrast {name}", _NO_PASSAGE] = contrast.mortality()
        if settings.test and (survival := settings.upriver_survival) is not None:
            passage = survival if isinstance(survival, str) else f"V = {survival:g}"
            run.mortality[f"contrast {name}", passage] = contrast.mortality("inriver_extra_mortality")


def execute(study: TagSettings, run: Run) -> None:
    series, contrasts = run.sars, run.contrasts
    if run.tags:
        sections.add_tags(run.report, run.tags)
    if series:
        sar_sections.add_sars(run.report, series, contrasted=bool(contrasts))
    if contrasts:
        sar_sections.add_contrasts(run.report, contrasts)
        deltas = {name: fit for name, fit in run.fits.items() if isinstance(fit, DeltaFit)}
        sar_sections.add_conflicts(run.report, level_conflicts(deltas, contrasts))
    tables, findings, batteries = {}, {}, {}
    for name, source in study.sars.items():
        if source.against:
            table, seed = _yearly_table(name, series[name], source, run), run.seed_for("sars", name)
            tables[name], findings[name] = table, sar_findings(table, source.against, seed)
            unclear = findings[name]["verdict"] == Verdict.NO_EVIDENCE
            run.unclear_alone[name] = findings[name].loc[unclear, "against"].tolist()
            tests = {x: every_test(table, x, "log_mortality", seed=seed, association=True) for x in source.against}
            batteries[name] = stacked_last(tests, "against")
    if tables:
        sar_sections.add_sar_tests(run.report, tables, findings, batteries)


def _read(study: TagSettings, run: Run) -> tuple[dict[str, SarSeries], dict[str, SarContrast]]:
    series = {
        name: sar_series(run.read(source, SARS), name=name, **source.shared_options())
        for name, source in study.sars.items()
    }
    return series, {name: _contrast(name, settings, series, run) for name, settings in study.contrasts.items()}


def _contrast(name: str, settings: ContrastSettings, series: dict[str, SarSeries], run: Run) -> SarContrast:
    def survival(given: float | str | None) -> float | pd.DataFrame | None:
        return survival_table(given, f"[contrasts.{name}]", run) if isinstance(given, str) else given

    for stock in (settings.upriver, settings.downriver):
        if stock not in series:
            raise InputError(f"[contrasts.{name}]: {unknown('[sars] named', stock, series)} Add it to the study.")
    if settings.upriver == settings.downriver:
        raise InputError(f"[contrasts.{name}] has {settings.upriver} as both upriver and downriver. Name two stocks.")
    return contrast_sars(
        series[settings.upriver],
        series[settings.downriver],
        upriver_survival=survival(settings.upriver_survival),
        downriver_survival=survival(settings.downriver_survival),
    )


def survival_table(name: str, place: str, run: Run) -> pd.DataFrame:
    """The in-river survivals of the [tags] or [passage] of this name. `place` is the part of the study that asks."""
    if name in run.tags:
        yearly = run.tags[name]._yearly
        if not yearly.has_v:
            raise InputError(f"{place}: [tags.{name}] has no inriver_survival. Add it, or name another.")
        table = pd.DataFrame({"migration_year": yearly.years, "inriver_survival": yearly.v})
        return table.assign(inriver_survival_se=yearly.v * yearly.v_error)
    if name not in run.passage:
        raise InputError(f"{place}: {unknown('[tags] or [passage] named', name, [*run.passage, *run.tags])}")
    return run.passage[name]


def _yearly_table(name: str, series: SarSeries, source: SarSource, run: Run) -> pd.DataFrame:
    return with_conditions(series.by_year(), source.against, source.lag, f"[sars.{name}]", run)


def with_conditions(table: pd.DataFrame, conditions: Sequence[str], lag: int, place: str, run: Run) -> pd.DataFrame:
    """A table by migration year, with a column for each condition: its own, or else a series of the study."""
    for condition in conditions:
        own = matching(table.columns, condition)
        if own and condition in run.series:
            raise InputError(f"{place}: {condition} is both a column of the file and a series. Rename one.")
        if own:
            table = table.assign(**{condition: table[own[0]]})
        elif condition not in run.series and condition not in run.unread_series:
            raise InputError(
                f"{place}: {unknown('column', condition, table.columns)} There is no series '{condition}' either. "
                f"Correct the name, or add [series.{condition}]."
            )
        elif not run.named_series(condition).aligned:
            raise InputError(
                f"[series.{condition}] is tested against SARs but states no lag. Add lag = {lag} if its years "
                "are migration years, or lag = 0 if they are brood years."
            )
        else:
            by_brood_year = run.named_series(condition).by_brood_year()
            table = table.assign(**{condition: (table["migration_year"] - lag).map(by_brood_year)})
    return table
