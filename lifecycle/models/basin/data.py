"""A returns table as stock x year arrays, or the reason why it cannot be fitted."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown, year_spans
from lifecycle.fish.broods import DEFAULT_REGION, RETURNS, stock_years, unused_repeats
from lifecycle.fish.passage import passage_table
from lifecycle.models.basin import rows
from lifecycle.models.basin.covariates import BasinCovariates, brood_covariates
from lifecycle.models.basin.juvenile_table import brood_juveniles
from lifecycle.models.basin.settings import BasinModel
from lifecycle.support.limits import MAX_YEAR_SPAN
from lifecycle.validation import table_slips
from lifecycle.validation.ages import AGE_COLUMN
from lifecycle.validation.columns import note_unread
from lifecycle.validation.tables import REFERENCE_REGION, is_simulated, source_of, validate

FEWEST_BROODS = 5  # that a region must share with the reference
# Beyond a stock's years; other columns are 0.
_OUTSIDE = {"spawners": np.nan, "spawners_cv": np.nan, "upstream_survival": 1.0}


@dataclass(frozen=True, eq=False)
class BasinData:
    stocks: pd.Index
    regions: np.ndarray  # of each stock
    years: np.ndarray
    ages: np.ndarray
    active: np.ndarray  # stock x year: from the stock's first count to its last
    columns: dict[str, np.ndarray]  # stock x year: `spawners`, `spawners_cv`, and `rows.origin` and `rows.removals`
    aged: np.ndarray  # age x stock x year: fish
    borrowed: np.ndarray  # age x stock: stated shares, or NaN
    shared: dict[str, np.ndarray]  # each region with a mu -> the brood years in which it and the reference have data
    baseline: np.ndarray  # by brood year: whether it is one of those over which mu averages 0
    ln_areas: np.ndarray  # by stock: 0 without habitat areas
    offset: np.ndarray | None  # by brood year: ln system survival
    covariates: BasinCovariates
    notes: tuple[str, ...]
    simulated: bool
    tables: dict[str, pd.DataFrame]  # those given to `prepare`, by its arguments' names, for refits
    juveniles: np.ndarray | None = None  # stock x brood year: NaN where none were counted

    @property
    def brood_years(self) -> np.ndarray:
        """The broods of which some fish have returned."""
        return self.years[: -self.ages[0]]

    @property
    def fitted(self) -> np.ndarray:
        """Stock x brood year: whether the parents and the first returns both fall within the stock's years."""
        return _fitted(self.active, self.ages)

    @property
    def in_region(self) -> np.ndarray:
        """Stock x region with a mu: 1 where the stock lies in it."""
        return np.asarray(self.regions[:, None] == np.array(list(self.shared), dtype=object), dtype=float)

    def capacity_groups(self, shared: bool) -> np.ndarray:
        """Stock x group with one mean capacity: whether it lies there. Each region is one, unless all share it."""
        if shared:
            return np.ones((len(self.stocks), 1), bool)
        return pd.get_dummies(self.regions).to_numpy()

    @property
    def in_play(self) -> np.ndarray:
        """Stock x brood, from the oldest that returns in the first year: whether any fish return in its years."""
        inside = self.padded(self.active)
        n_broods = len(self.years) + len(self.ages) - 1
        return np.asarray(np.any([inside[:, age : age + n_broods] for age in range(len(self.ages))], axis=0))

    @property
    def returns_in_play(self) -> np.ndarray:
        """Age x stock x padded year: whether those fish belong to a brood `in_play`."""
        oldest = len(self.ages) - 1
        return np.array([np.pad(self.in_play, ((0, 0), (age, oldest - age))) for age in range(oldest + 1)])

    def with_juveniles_of(self, whole: Self) -> Self:
        """For a refit to part of the `whole` data: with its juveniles, in the broods that are fitted here."""
        if whole.juveniles is None:
            return self
        table = pd.DataFrame(whole.juveniles, whole.stocks, whole.brood_years)
        table = table.reindex(index=self.stocks, columns=self.brood_years).where(self.fitted)
        if table.isna().all(axis=None):
            return self
        return replace(self, juveniles=table.to_numpy())

    def padded(self, by_year: np.ndarray, mode: Literal["constant", "edge"] = "constant") -> np.ndarray:
        """With (ages - 1) more years at each end of the last axis, which hold 0 or repeat the "edge"."""
        padding = len(self.ages) - 1
        return np.pad(by_year, [(0, 0)] * (by_year.ndim - 1) + [(padding, padding)], mode)


def _fitted(active: np.ndarray, ages: np.ndarray) -> np.ndarray:
    return np.asarray(active[:, : -ages[0]] & active[:, ages[0] :])


def prepare(
    returns: pd.DataFrame,
    covariates: pd.DataFrame | None,
    passage: pd.DataFrame | None,
    model: BasinModel,
    juveniles: pd.DataFrame | None = None,
) -> BasinData:
    """Check the tables, and lay them out by stock and year. Every assumption that they call on goes in `notes`."""
    given = {"returns": returns, "covariates": covariates, "passage": passage, "juveniles": juveniles}
    tables = {name: table.copy() for name, table in given.items() if table is not None}
    source = source_of(returns, "returns table")
    table = validate(returns, RETURNS)
    notes = [f"{source}: {note}" for note in note_unread(table, RETURNS)]
    named = list(table["stock"].unique())
    table = _every_year(table, model, source, notes)
    notes += unused_repeats(table, "basin model")
    fish = rows.fish_aged(table, model.age_sample_size, source, notes)
    if model.oldest_age:
        fish = rows.with_oldest(fish, model.oldest_age, source, notes)
    origin = rows.origin(table, source, notes)
    removals = rows.removals(table, origin, model.max_removal_ratio, source, notes)
    values = table[["spawners"]].join([origin, removals])
    values["spawners_cv"] = rows.count_cv(table, model.errors == "pooled", source, notes)
    regions = table.groupby("stock")["region"].first()
    ages = fish.columns.to_numpy()
    notes += table_slips.brood_slips(table.rename(columns={"year": "brood_year"}).assign(recruits=np.nan))
    _check_stocks(table, regions, ages, source)
    if model.success != 1 and (origin["hatchery_share"] == 0).all():
        raise InputError(f"`success` does nothing, as {source} shows no hatchery-origin spawners. Remove it.")

    stocks = regions.index
    years = np.arange(table["year"].min(), table["year"].max() + 1)
    stock_of_row = stocks.get_indexer(table["stock"])
    year_of_row = table["year"].to_numpy() - years[0]

    def grid(column: pd.Series | float, outside: float = 0.0) -> np.ndarray:
        array = np.full((len(stocks), len(years)), outside)
        array[stock_of_row, year_of_row] = column
        return array

    borrows = rows.borrows(table)
    stated = fish[borrows].groupby(table["stock"]).sum().reindex(stocks)
    aged = np.array([grid(fish[age].mask(borrows, 0.0)) for age in ages])
    columns = {name: grid(values[name], _OUTSIDE.get(name, 0.0)) for name in values}
    borrowed = stated.div(stated.sum(axis=1), axis=0).to_numpy(float).T
    notes += _age_notes(stocks, aged, borrowed)
    brood_years = years[: -ages[0]]
    shared = _shared_broods(regions.to_numpy(), ~np.isnan(columns["spawners"]), ages, source)
    active = grid(1.0) > 0
    fitted = pd.DataFrame(_fitted(active, ages), stocks, brood_years)
    if model.shared_capacity and regions.nunique() == 1:
        raise InputError(f"`shared_capacity` does nothing, as {source} has one region. Remove it.")
    by_brood = brood_covariates(covariates, model.acts_on, fitted, shared, notes)
    young = brood_juveniles(juveniles, fitted, named, notes)
    return BasinData(
        stocks=stocks,
        regions=regions.to_numpy(),
        years=years,
        ages=ages,
        active=active,
        columns=columns,
        aged=aged,
        borrowed=borrowed,
        shared=shared,
        baseline=baseline_broods(model.baseline, brood_years, shared),
        ln_areas=_ln_areas(model.areas, stocks, named),
        offset=_offset(passage, brood_years, has_mu=bool(shared)),
        covariates=by_brood,
        notes=tuple(notes),
        simulated=any(is_simulated(table) for table in tables.values()),
        tables=tables,
        juveniles=young,
    )


def _every_year(table: pd.DataFrame, model: BasinModel, source: str, notes: list[str]) -> pd.DataFrame:
    """A row for each year from a stock's first count to its last, so that an absent row is a blank one."""
    names = set(table["stock"])
    if model.years:
        table = table[table["year"].between(*model.years)]
    ever_seen = table["spawners"].groupby(table["stock"]).transform("max") > 0
    counted = table[table["spawners"].notna() & ever_seen]
    if counted.empty:
        raise InputError(f"{source} has no count of spawners above 0 in the years to fit. Check it, and `years`.")
    if counted["year"].max() - counted["year"].min() > MAX_YEAR_SPAN:
        raise InputError(f"{source} spans over {MAX_YEAR_SPAN} years: {year_spans(table['year'])}. Correct its years.")
    lost = sorted(names - set(counted["stock"]))
    if lost:
        notes.append(f"Left out, with no count above 0 in the years fitted: {listing(lost, most=len(lost))}.")

    cells = []
    for stock, years in counted.groupby("stock")["year"]:
        cells += [(stock, year) for year in range(int(years.min()), int(years.max()) + 1)]
    has_sample = table.filter(regex=f"^({AGE_COLUMN}|hatchery_sampled)$").gt(0).any(axis=1)
    is_kept = pd.MultiIndex.from_frame(table[["stock", "year"]]).isin(cells)
    unused = has_sample & ~is_kept & ~table["stock"].isin(lost)
    if unused.any():
        notes.append(f"Samples outside a stock's first and last count are not used: {stock_years(table, unused)}.")

    whole = table.set_index(["stock", "year"]).reindex(pd.MultiIndex.from_tuples(cells, names=["stock", "year"]))
    blank_columns = [name for name in RETURNS.optional if name in whole and whole[name].isna().all()]
    whole = whole.drop(columns=blank_columns).reset_index()
    if "region" not in whole:
        return whole.assign(region=DEFAULT_REGION)
    return whole.assign(region=whole.groupby("stock")["region"].transform("first"))


def _check_stocks(table: pd.DataFrame, regions: pd.Series, ages: np.ndarray, source: str) -> None:
    """Refuse a region of one stock, and a stock with too few years."""
    lone = regions[~regions.duplicated(keep=False)]
    if len(lone):
        raise NotIdentifiedError(
            *(
                f"{source}: the region '{region}' has one stock, {stock}, so what is the region's cannot be told from "
                "what is that stock's own. Add a second stock, put it in another region, or use `fit_ipm` on it."
                for stock, region in lone.items()
            )
        )
    lengths = table.groupby("stock").size()
    short = lengths.index[lengths <= ages[-1]]
    if len(short):
        raise InputError(
            f"{source}: the counts of {listing(short)} span {ages[-1]} years or fewer, so no brood has returned in "
            "full. Leave them out, or widen `years`."
        )


def _age_notes(stocks: pd.Index, aged: np.ndarray, borrowed: np.ndarray) -> list[str]:
    stated = ~np.isnan(borrowed[0])
    groups = {"the basin's mean ages": ~aged.any(axis=(0, 2)) & ~stated, "the ages that were stated": stated}
    return [
        f"With no age samples, {listing(stocks[chosen], most=30)} took {ages}, give or take the spread between stocks."
        for ages, chosen in groups.items()
        if chosen.any()
    ]


def _shared_broods(regions: np.ndarray, counted: np.ndarray, ages: np.ndarray, source: str) -> dict[str, np.ndarray]:
    """For each region with a mu, the broods of which both it and the reference have counted some returns."""
    upriver = sorted(set(regions) - {REFERENCE_REGION})
    if REFERENCE_REGION not in regions or not upriver:
        return {}
    n_broods = counted.shape[1] - ages[0]
    padded = np.pad(counted, ((0, 0), (0, ages[-1])))
    started = np.maximum.accumulate(counted, axis=1)[:, :n_broods]
    seen = started & np.any([padded[:, age : age + n_broods] for age in ages], axis=0)
    reference = seen[regions == REFERENCE_REGION].any(axis=0)
    shared = {region: seen[regions == region].any(axis=0) & reference for region in upriver}
    few = [region for region, years in shared.items() if years.sum() < FEWEST_BROODS]
    if few:
        raise NotIdentifiedError(
            f"{source}: the stocks of {listing(few)} share fewer than {FEWEST_BROODS} brood years with the "
            f"{REFERENCE_REGION} stocks, so mu cannot be told from the year effect. Add years that both cover."
        )
    return shared


def baseline_broods(span: tuple[int, int] | None, brood_years: np.ndarray, shared: dict[str, np.ndarray]) -> np.ndarray:
    """By brood year, whether it lies in the baseline. That must be a part of every region's shared broods."""
    if span is None:
        return np.zeros(len(brood_years), bool)
    if not shared:
        raise InputError(f"`baseline` fixes the level of mu, and there is none without {REFERENCE_REGION} stocks.")
    chosen = (brood_years >= span[0]) & (brood_years <= span[1])
    for region, years in shared.items():
        if (years & chosen).sum() < span[1] - span[0] + 1 or not (years & ~chosen).any():
            raise NotIdentifiedError(
                f"The baseline {span[0]}-{span[1]} must be some, but not all, of the brood years that the stocks of "
                f"{region} share with the {REFERENCE_REGION} stocks: {year_spans(brood_years[years])}."
            )
    return np.asarray(chosen)


def _ln_areas(areas: dict[str, float] | None, stocks: pd.Index, named: list[str]) -> np.ndarray:
    if areas is None:
        return np.zeros(len(stocks))
    strays = [stock for stock in areas if stock not in named]
    if strays:
        raise InputError(f"areas: {unknown('stock', strays[0], named)}")
    lacking = [stock for stock in stocks if stock not in areas]
    if lacking:
        raise InputError(f"`areas` has no value for {listing(lacking)}. Give one for every stock, in one unit.")
    return np.log([areas[stock] for stock in stocks])


def _offset(passage: pd.DataFrame | None, brood_years: np.ndarray, has_mu: bool) -> np.ndarray | None:
    """ln system survival, by brood year."""
    if passage is None:
        return None
    if has_mu:
        raise InputError(
            f"Passage is an offset only in the Alpha form, which has no {REFERENCE_REGION} stocks. Here mu holds the "
            "losses in passage: fit without it, and give it to the fit's `extra_mortality`."
        )
    survival = passage_table(passage).set_index("brood_year")["system_survival"].reindex(brood_years)
    if survival.isna().any():
        raise InputError(
            f"{source_of(passage, 'The passage table')} has no values for the brood years "
            f"{year_spans(survival.index[survival.isna()])}. An offset is needed for every brood: add them, or narrow "
            "`years`."
        )
    return np.log(survival.to_numpy(float))
