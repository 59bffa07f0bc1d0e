"""The [sar_models.NAME] parts of a study: every tagged stock in one model."""

from functools import partial

import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.hydrosystem import judge_sar_model
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.report.sections import sar_model as sections
from lifecycle.report.sections.opening import hydrosystem as opening
from lifecycle.study.context import Run
from lifecycle.study.saved.fits import save_fit, saved_stem
from lifecycle.study.settings.tags import SarModelSource
from lifecycle.study.stages.hatchery import NO_PASSAGE, HatcherySettings
from lifecycle.study.stages.tags import survival_table, with_conditions
from lifecycle.support.safe_text import SIMULATED
from lifecycle.tags.stocks.checks import SarChecks
from lifecycle.tags.stocks.fit import fit_sars
from lifecycle.tags.stocks.gaps import LEAST_SHARED_YEARS
from lifecycle.tags.stocks.releases import SarEffect
from lifecycle.tags.stocks.result import SarFit
from lifecycle.tags.stocks.table import STOCK_SARS
from lifecycle.validation.headers import name_key


class SarModelSettings(HatcherySettings):
    """It needs [tests] to know which condition is the releases."""

    sar_models: dict[str, SarModelSource] = {}


def _name_with(name: str, condition: str) -> str:
    return f"{name}, with {condition}"


def check(study: SarModelSettings, run: Run) -> None:
    """Whether a design is identified shows only in solving it, so the fits are made here. Hands [tests] its series."""
    releases = study.tests.releases if study.tests else None
    for name, source in study.sar_models.items():
        place = f"[sar_models.{name}]"
        table = run.read(source, STOCK_SARS)
        table = _grouped(table, "river", source.rivers, f"{place}, `rivers`")
        table = _grouped(table, "species", source.species, f"{place}, `species`")
        table = with_conditions(table, (*source.conditions, *source.also), source.lag, place, run)
        survivals = {stock: survival_table(given, place, run) for stock, given in source.passage.items()}
        variants = {name: source.conditions}
        variants |= {_name_with(name, further): (*source.conditions, further) for further in source.also}
        for variant, conditions in variants.items():
            if variant != name and variant in study.sar_models:
                raise InputError(f"{place}: `also` makes a fit called '{variant}', as another is named. Rename that.")
            acts_on = {key: places for key, places in source.acts_on.items() if key in conditions}
            tested = releases in (conditions if variant == name else conditions[-1:])
            if releases in conditions:  # they are always beside a trend
                acts_on.setdefault(releases, tuple(table["stock"].unique()))
            options = {key: value for key, value in source.shared_options().items() if key != "lag"}
            fit = fit_sars(
                table,
                conditions,
                acts_on=acts_on,
                inriver_survival=survivals,
                drop_blanks=source.drop_blanks,
                **options,
            )
            run.sar_models[variant] = fit
            if releases and tested:
                key = f"SAR model {name}"
                run.mortality[key, NO_PASSAGE] = MortalitySeries(SarEffect(fit, releases, source.lag))
                run.report.origins[key] = Origin(EvidenceSource.TAGS, (f"{name} in one model",))
        if source.gap:
            _check_gap(run.sar_models[name], source.gap, place)


def execute(study: SarModelSettings, run: Run) -> None:
    fits = {name: run.sar_models[name] for name in study.sar_models}
    added = {name: fit for name, fit in run.sar_models.items() if name not in fits}
    checks = {}
    findings = {}
    for name, source in study.sar_models.items():
        if source.checks and source.conditions:
            checks[name] = _checks(name, source, fits, run)
        seed = run.seed_for("sar model", name)
        findings[name] = judge_sar_model(fits[name], checks.get(name), source.gap, seed, source.units)
    sections.add_sar_models(run.report, fits, added, checks, findings)
    first, source = next(iter(study.sar_models.items()))
    if source.conditions:
        others = {name: found for name, found in findings.items() if name != first}
        called = first if others else ""
        run.report.answers.append(
            opening.answer(findings[first], source.hydrosystem, called, others, run.unclear_alone)
        )
    for number, (name, fit) in enumerate(run.sar_models.items(), 1):
        note = f"The SAR model '{name}'. {SIMULATED if run.report.simulated else ''}".strip()
        run.report.attachments[f"{saved_stem(f'sars-{number}', name)}.json"] = partial(save_fit, fit, note=note)


def _checks(name: str, source: SarModelSource, fits: dict[str, SarFit], run: Run) -> SarChecks:
    fit = fits[name]
    beside = {further: run.sar_models[_name_with(name, further)] for further in source.also}
    for other, its_fit in fits.items():
        if other != name and set(its_fit.conditions) & set(fit.conditions):
            beside[other] = its_fit
    barged = {stock: run.tags[tags] for stock, tags in source.passage.items() if tags in run.tags}
    return fit.checks(barged=barged, beside=beside)


def _grouped(table: pd.DataFrame, column: str, groups: dict[str, tuple[str, ...]], place: str) -> pd.DataFrame:
    """The table with the study's rivers or species. Each takes in some stocks, or some of the file's own groups."""
    if not groups:
        return table
    labels = table.filter(["stock", column])
    keys = labels.map(name_key)
    group = pd.Series(None, table.index, dtype=object)
    for name, members in groups.items():
        for member in members:
            rows = (keys == name_key(member)).any(axis=1)
            if not rows.any():
                known = pd.unique(labels.to_numpy().ravel("F"))
                raise InputError(f"{place}: {unknown(f'stock or {column}', member, known)}")
            twice = rows & group.notna() & (group != name)
            if twice.any():
                stocks = listing(table.loc[twice, "stock"].unique())
                raise InputError(f"{place}: {stocks} would have more than one {column}. Give each stock one.")
            group[rows] = name
    if column in table:
        group = group.where(group.notna(), table[column])
    if group.isna().any():
        stocks = listing(table.loc[group.isna(), "stock"].unique())
        raise InputError(f"{place}: {stocks} would have no {column}. Give each stock one.")
    return table.assign(**{column: group})


def _check_gap(fit: SarFit, gap: tuple[str, str], place: str) -> None:
    rows = fit._design.rows
    for stock in gap:
        if stock not in fit.stocks:
            raise InputError(f"{place}, `gap`: {unknown('fitted stock', stock, fit.stocks)}")
    both = rows[rows["stock"].isin(gap)]
    shared_years = both["migration_year"].duplicated().sum()
    if both["species"].nunique() > 1 or shared_years < LEAST_SHARED_YEARS:
        raise InputError(
            f"{place}, `gap`: {listing(gap)} must be two stocks of one species that share at least "
            f"{LEAST_SHARED_YEARS} years. Name others, or remove `gap`."
        )
