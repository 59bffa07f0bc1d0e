"""One stock's rows, checked and lined up with their covariates by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown, year_spans
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.life_stage import LifeStage
from lifecycle.support.limits import MAX_YEAR_SPAN, check_count, is_whole, year_range
from lifecycle.validation import table_slips
from lifecycle.validation.columns import by_other_names, caution_on_females, check_lone_stock
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import Kind, TableSpec, is_simulated, name_key, source_of, validate

YEAR_COLUMNS = ("brood_year", "year")
_DATED = TableSpec("years", {}, dict.fromkeys(YEAR_COLUMNS, "year"))
WHOLE = "all"  # the only period of data that have no periods
BLANK = "spawners or recruits are blank"
ZERO = "0 spawners or 0 recruits, left out on request"
Periods = str | int | Sequence[int] | None


def by_name(given: Any) -> dict[str, Any]:
    """Series or lags as a dict. A DataFrame's columns will do for the one, and a Series for the other."""
    return {} if given is None else dict(given)


class DataOptions(NamedTuple):
    """Which rows and columns to fit. `fit_curve` describes them."""

    spawners: str = "spawners"
    recruits: str = "recruits"
    year: str | None = None
    stock: str | None = None
    years: tuple[int, int] | None = None
    series: Mapping[str, pd.Series] = {}
    lags: Mapping[str, int] = {}
    periods: Periods = None
    drop_zeros: bool = False
    survival: float | None = None
    stage: str | None = None  # what a study says that the recruits are

    def covariates_of(self, candidates: Sequence[Candidate]) -> list[str]:
        """Their names, with no series or lag passed over in silence."""
        wanted = list(dict.fromkeys(name for candidate in candidates for name in candidate.covariates))
        if unused := [name for name in (*self.lags, *self.series) if name not in wanted]:
            message = f"{unknown('covariate', unused[0], wanted)} Each series and lag must belong to a covariate"
            if not wanted or unused[0] in self.lags:
                raise InputError(f"{message}: name it in `covariates`, or leave it out.")
            caution(f"{message}, so {listing(unused)} went unused.")
        return wanted

    def refuse(self, keys: Sequence[str], why: str) -> None:
        present = {"series": self.series, "lags": self.lags, "periods": self.periods is not None}
        if given := [key for key in keys if present[key]]:
            raise InputError(f"{why} Leave out {listing(f'`{key}`' for key in given)}.")


@dataclass(frozen=True, eq=False)
class StockData:
    """The rows to fit, in year order. Without a year column, `years` holds row numbers."""

    stock: str
    years: np.ndarray
    spawners: np.ndarray
    recruits: np.ndarray
    covariates: Mapping[str, np.ndarray]
    period: np.ndarray  # each row's place in `periods`
    periods: tuple[str, ...]
    dated: bool
    excluded: tuple[tuple[str, tuple[int, ...]], ...]  # reason, years
    simulated: bool
    stage: LifeStage = field(default_factory=LifeStage)

    def __post_init__(self) -> None:
        for values in (self.years, self.spawners, self.recruits, self.period, *self.covariates.values()):
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.years)

    def take(self, rows: np.ndarray) -> "StockData":
        return replace(
            self,
            years=self.years[rows],
            spawners=self.spawners[rows],
            recruits=self.recruits[rows],
            period=self.period[rows],
            covariates={name: values[rows] for name, values in self.covariates.items()},
        )

    def same_rows(self, other: "StockData") -> bool:
        pairs = (self.years, other.years), (self.spawners, other.spawners), (self.recruits, other.recruits)
        return all(np.array_equal(*pair) for pair in pairs)

    def need_years(self, purpose: str) -> None:
        if not self.dated:
            raise InputError(f"{purpose} needs years, but {self.stock} has no year or brood_year column.")

    def where(self, years: Sequence[int] | np.ndarray) -> str:
        return year_spans(years) if self.dated else f"row {year_spans(years)}"


def find_column(table: pd.DataFrame, *wanted: str) -> str | None:
    """The first of `wanted` that the table has, in any case or spacing."""
    for name in wanted:
        found = matching(table.columns, name)
        if len(found) > 1:
            raise InputError(f"'{name}' fits the columns {listing(found)}. Rename or remove all but one.")
        if found:
            return found[0]
    return None


def stock_data(table: pd.DataFrame, candidates: Sequence[Candidate], options: DataOptions) -> StockData:
    """The rows that all of `candidates` can use, so that their fits can be compared."""
    wanted = options.covariates_of(candidates)
    rows, stock, dated = _one_stock(table, wanted, options)
    covariates = {name: _lagged(name, rows, options) for name in wanted}
    labels = rows["period"] if "period" in rows else _periods_from_years(rows.index, options.periods)

    first, last = year_range(options.years)
    years, spawners, recruits = (v.to_numpy() for v in (rows.index, rows["spawners"], rows["recruits"]))
    if dated:
        table_slips.warn(table_slips.swapped(np.zeros(len(years), int), np.array([stock]), years, spawners, recruits))
    keep = (years >= first) & (years <= last)
    if not keep.any():
        raise InputError(f"{stock} has no rows in {first}-{last}. Its years are {year_spans(years)}.")
    rules = {BLANK: np.isnan(spawners) | np.isnan(recruits), "the period is blank": labels.isna().to_numpy()}
    rules |= {f"{name} has no value for this brood": np.isnan(v) for name, v in covariates.items()}
    if options.drop_zeros:
        rules[ZERO] = (spawners == 0) | (recruits == 0)
    excluded = []
    for reason, flagged in rules.items():
        if (keep & flagged).any():
            excluded.append((reason, tuple(years[keep & flagged].tolist())))
        keep &= ~flagged

    used = labels[keep]
    order = used.cat.categories if isinstance(used.dtype, pd.CategoricalDtype) else used.unique()
    periods = [label for label in order if (used == label).any()]
    period = pd.Index(periods, dtype=object).get_indexer(labels.astype(object))
    named = tuple(str(label) for label in periods)
    data = StockData(
        stock, years, spawners, recruits, covariates, period, named, dated, tuple(excluded), is_simulated(table)
    )
    data = replace(data.take(keep), stage=_life_stage(table, options))
    _check_zeros(data, source_of(table, ""), any(c.errors == "lognormal" for c in candidates))
    return data


def _life_stage(table: pd.DataFrame, options: DataOptions) -> LifeStage:
    in_file = table.attrs.get("young_headers", {})  # a reader may have given the columns our names
    recruits, spawners = (in_file.get(name_key(name), name) for name in (options.recruits, options.spawners))
    return LifeStage.of(recruits, spawners, options.stage, options.survival)


def _one_stock(table: pd.DataFrame, wanted: list[str], options: DataOptions) -> tuple[pd.DataFrame, str, bool]:
    """Validated columns under our own names, indexed by year; the stock's name; whether there are years."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"The table must be a pandas DataFrame, not {type(table).__name__}.")
    if table.index.name in YEAR_COLUMNS and table.index.name not in table:
        table = table.reset_index()
    table, stock = select_stock(table, options.stock)

    def column(name: str) -> str:
        return find_column(table, name) or name

    ours = {role: column(str(getattr(options, role))) for role in ("spawners", "recruits")}
    if ours["spawners"] == ours["recruits"]:
        raise InputError(f"Spawners and recruits are both the column '{ours['spawners']}'. Name two columns.")
    caution_on_females(ours["spawners"], ours["recruits"], source_of(table, stock))
    ours |= {f"covariate {name}": column(name) for name in wanted if name not in options.series}
    kinds: dict[str, Kind] = dict.fromkeys(ours.values(), "number")
    kinds |= {ours["spawners"]: "count", ours["recruits"]: "count"}
    periods = options.periods
    if isinstance(periods, str):
        ours["period"] = column(periods)
        if ours["period"] not in table:
            raise InputError(f"{unknown('column', periods, table.columns)} It should hold the periods.")
    also_years = by_other_names([str(name) for name in table.columns], _DATED, [])  # such as broodYr
    headers = [header for name in YEAR_COLUMNS for header in (name, *(h for h in also_years if also_years[h] == name))]
    year = column(options.year) if options.year else find_column(table, *headers)
    if year:
        kinds[year] = "year"
    elif options.years is not None or options.lags or options.series or not isinstance(periods, str | None):
        raise InputError(f"{unknown('column', 'year', table.columns)} Years, lags and periods need one.")
    valid = validate(table, TableSpec("spawner-recruit", kinds, key=(year,) if year else ()))
    rows = pd.DataFrame({role: valid[name].array for role, name in ours.items()})
    lines = valid.index if valid.index.name == "line" else np.arange(1, len(valid) + 1)
    return rows.set_axis(pd.Index(np.asarray(valid[year] if year else lines))), stock, bool(year)


def select_stock(table: pd.DataFrame, stock: str | None) -> tuple[pd.DataFrame, str]:
    column = find_column(table, "stock")
    if column is None and stock:
        check_lone_stock(table, stock, source_of(table, "The table"))
    if column is None or table.empty:
        return table, stock or "The stock"
    labels = validate(table[[column]], TableSpec("spawner-recruit", {column: "label"}))[column]
    stocks = sorted(labels.unique())
    if stock is None and len(stocks) > 1:
        raise InputError(
            f"{source_of(table, 'The table')} holds {len(stocks)} stocks: {listing(stocks)}. "
            "Choose one with `stock` (--stock)."
        )
    close = [name for name in stocks if stock is None or name_key(name) == name_key(stock)]
    if stock not in stocks and len(close) != 1:
        raise InputError(unknown("stock", stock, stocks))
    chosen = str(stock if stock in stocks else close[0])
    return table[(labels == chosen).to_numpy()], chosen


def marked_like(made: pd.DataFrame, source: pd.DataFrame) -> pd.DataFrame:
    """A table made from simulated data is marked as simulated too."""
    return made.assign(simulated=True) if is_simulated(source) else made


def yearly_values(name: str, series: pd.Series) -> pd.Series:
    """A covariate checked to be numbers indexed by year."""
    if not isinstance(series, pd.Series):
        raise InputError(f"The series {name} must be a pandas Series indexed by year.")
    frame = pd.DataFrame({"year": series.index, "value": series.to_numpy()})
    valid = validate(frame, TableSpec(name, {"year": "year", "value": "number"}, key=("year",)))
    return pd.Series(valid["value"].to_numpy(), index=valid["year"].to_numpy())


def _lagged(name: str, rows: pd.DataFrame, options: DataOptions) -> np.ndarray:
    series = options.series
    lag = check_count(f"The lag of {name}", options.lags.get(name, 0), -MAX_YEAR_SPAN, MAX_YEAR_SPAN)
    values = yearly_values(name, series[name]) if name in series else rows[f"covariate {name}"]
    if name in series:
        table_slips.warn(
            table_slips.backward_lag(name, lag, name, series[name].attrs.get("year"), series[name].index.name)
        )
    return values.reindex(rows.index + lag).to_numpy(dtype=float)


def _periods_from_years(years: pd.Index, periods: Periods) -> pd.Series:
    starts = sorted(set(np.atleast_1d([] if periods is None else periods).tolist()))
    if not starts:
        return pd.Series(WHOLE, index=years)
    if not all(map(is_whole, starts)):
        raise InputError(f"periods is {periods!r}. Give the first year of each later period, as in [1975].")
    starts = [int(start) for start in starts]
    middle = [f"{a}-{b - 1}" for a, b in pairwise(starts)]
    labels = np.array([f"before {starts[0]}", *middle, f"from {starts[-1]}"])
    return pd.Series(labels[np.searchsorted(starts, years, side="right")], index=years)


def _check_zeros(data: StockData, source: str, logged: bool) -> None:
    zeros = {"spawners": data.spawners == 0, "recruits": (data.recruits == 0) & logged}
    found = [f"0 {name} in {data.where(data.years[rows])}" for name, rows in zeros.items() if rows.any()]
    if found:
        count = int((zeros["spawners"] | zeros["recruits"]).sum())
        why = "ln(R/S) is undefined there" if logged else "no curve gives recruits without spawners"
        raise InputError(
            f"{source + ': ' if source else ''}{data.stock} has {listing(found)}, and {why}. "
            f"Pass --drop-zeros (drop_zeros in Python or a study) to leave "
            f"{'this row' if count == 1 else f'these {count} rows'} out; the results will say so."
        )
