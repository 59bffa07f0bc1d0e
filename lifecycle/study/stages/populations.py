"""The [populations] part of a study."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, listing, unknown
from lifecycle.fish.broods import RETURNS, AgeData, reconstruct_broods
from lifecycle.hypotheses.populations import (
    HatcheryEffect,
    IndexSearch,
    SearchRules,
    hatchery_effect,
    index_check,
    mean_hatchery_share,
    search_indices,
)
from lifecycle.hypotheses.populations.ancova import SHARE, all_slopes, columns_of, model_list
from lifecycle.hypotheses.populations.search import usable_rows
from lifecycle.hypotheses.populations.share import with_reasons
from lifecycle.inputs.options import OneOrMore, Source
from lifecycle.report.sections import populations as sections
from lifecycle.study.context import Run
from lifecycle.support.settings import Settings, YearSpan
from lifecycle.validation.tables import TableSpec, name_key

_ATTRIBUTES = TableSpec("attributes", {"stock": "label"}, {SHARE: "share"}, key=("stock",))
Names = Annotated[tuple[str, ...], OneOrMore]


class Variant(Settings):
    """[[populations.variant]]: the whole analysis again, with something changed."""

    label: str
    years: YearSpan | None = None
    models: tuple[Names, ...] | None = None
    returns: Source | None = None
    age_data: AgeData = "yearly"  # for `returns`


class PopulationsSettings(Settings):
    indices: Annotated[Names, Field(min_length=1)]
    lags: Annotated[tuple[int, ...], OneOrMore] = (-2, -1, 0, 1, 2)
    years: YearSpan | None = None
    baseline: YearSpan | None = None
    drop_zeros: bool = False
    min_broods: int = 10
    max_alpha: float = 30.0
    max_recruits_ratio: float = 10.0
    coverage: float = 0.95
    attributes: Source | None = None
    covariates: Names = ()
    models: tuple[Names, ...] | None = None
    cluster: str | None = None
    variant: tuple[Variant, ...] = ()

    def rules(self) -> SearchRules:
        return SearchRules(**self.model_dump(include=set(SearchRules.__annotations__)))

    def varied(self, variant: Variant) -> "PopulationsSettings":
        changes: dict[str, object] = {"years": variant.years or self.years}
        if variant.models is not None:
            changes |= {"covariates": (), "models": variant.models}
        return self.model_copy(update=changes)


def check(settings: PopulationsSettings, run: Run) -> None:
    labels = [variant.label for variant in settings.variant]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"Two [[populations.variant]] tables have the label '{twice[0]}'. Give each its own.")
    for variant in (Variant(label=""), *settings.variant):
        own, (broods, returns) = settings.varied(variant), _tables(variant, run)
        usable_rows(broods, _indices(own, run), own.years, own.baseline, own.drop_zeros, own.rules())
        _attributes(own, run, broods, returns)


def execute(settings: PopulationsSettings, run: Run) -> None:
    search, table, effect = _analyse(settings, Variant(label=""), run)
    variants, failures = {}, {}
    for variant in settings.variant:
        try:
            variants[variant.label] = _analyse(settings, variant, run)[2]
        except InputError as error:
            failures[variant.label] = str(error)
    sections.add_methods(run.report, settings.indices, settings.rules(), settings.baseline)
    sections.add_search(run.report, search, *with_reasons(search, table, effect.left_out), index_check(table))
    sections.add_effect(run.report, effect, all_slopes(effect, variants), failures)


def _analyse(
    settings: PopulationsSettings, variant: Variant, run: Run
) -> tuple[IndexSearch, pd.DataFrame, HatcheryEffect]:
    own, (broods, returns) = settings.varied(variant), _tables(variant, run)
    options = own.model_dump(include={"years", "baseline", "drop_zeros"})
    search = search_indices(broods, _indices(own, run), rules=own.rules(), **options)
    attributes = _attributes(own, run, broods, returns)
    table = search.populations if SHARE in attributes else mean_hatchery_share(search, returns)
    if taken := [name for name in attributes if name in table]:
        raise InputError(f"The covariate {listing(taken)} has the name of a result. Rename it.")
    table = table.join(attributes, on="stock")
    return search, table, hatchery_effect(table, own.covariates, models=own.models, cluster=own.cluster)


def _tables(variant: Variant, run: Run) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    if variant.returns:
        returns = run.read(variant.returns, RETURNS)
        return reconstruct_broods(returns, age_data=variant.age_data), returns
    if run.broods is None:
        raise InputError("[populations] needs the study's [[returns]] or [broods]. Add one.")
    return run.broods, run.returns


def _indices(settings: PopulationsSettings, run: Run) -> dict[str, pd.Series]:
    return {name: run.named_series(name).by_brood_year() for name in settings.indices}


def _attributes(
    settings: PopulationsSettings, run: Run, broods: pd.DataFrame, returns: pd.DataFrame | None
) -> pd.DataFrame:
    """A row for each stock: the columns that the models name, from `attributes` or else the data."""
    stocks = pd.Index(broods["stock"].unique(), name="stock")
    sources = [table for table in (returns, broods) if table is not None]
    wanted = columns_of(model_list(settings.covariates, settings.models))
    wanted += [settings.cluster] if settings.cluster else []
    if settings.attributes:
        given = run.read(settings.attributes, _ATTRIBUTES)
        spelling = {name_key(stock): stock for stock in stocks}
        if strange := [stock for stock in given["stock"] if name_key(stock) not in spelling]:
            run.reader_notes.append(f"{given.attrs['source']}: {listing(strange)} matched no stock with broods.")
        sources.insert(0, given.assign(stock=given["stock"].map(name_key).map(spelling)))
        wanted += [SHARE] if SHARE in given else []
    if SHARE not in wanted and (returns is None or "wild_fraction" not in returns):
        raise InputError(
            "[populations] needs each stock's hatchery share. Give the returns a wild_fraction column, "
            f"or name an `attributes` table with {SHARE}."
        )
    return pd.DataFrame({name: _per_stock(name, sources) for name in wanted}).reindex(stocks)


def _per_stock(name: str, sources: list[pd.DataFrame]) -> pd.Series:
    for table in sources:
        for column in (c for c in table.columns if name_key(c) == name_key(name)):
            values = table.groupby("stock")[column]
            if varying := [stock for stock, count in values.nunique().items() if count > 1]:
                raise InputError(
                    f"{name} changes from year to year for {listing(varying)}. "
                    "Give one value for each stock in an `attributes` table."
                )
            return values.first()
    known = dict.fromkeys(column for table in sources for column in table.columns)
    raise InputError(f"[populations]: {unknown('column', name, known)}")
