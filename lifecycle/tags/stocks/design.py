"""The terms of the model of several stocks' SARs, and whether the rows can tell them apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown
from lifecycle.stats import averaged_slopes
from lifecycle.stats.averaged_slopes import AveragedSlopes, UnboundedError
from lifecycle.stats.shared_series import StockYears
from lifecycle.validation.tables import source_of

_LEAST_SPARE_ROWS = 3  # beyond one for each stock's level and each slope
_AS_ONE = 1e-3  # the share of a term's variance within stocks that the others leave, at which it has none of its own


def trend_of(condition: str) -> str:
    return f"trend beside {condition}"


def stocks_acted_on(table: pd.DataFrame, condition: str, names: Sequence[str]) -> pd.Series:
    """Whether each row is of one of these stocks or rivers."""
    places = table.filter(["stock", "river"])
    known = pd.unique(places.to_numpy().ravel("F"))
    for name in names:
        if name not in known:
            raise InputError(f"acts_on, for {condition}: {unknown('stock or river', name, known)}")
    return places.isin(names).any(axis=1)


def terms_of(table: pd.DataFrame, conditions: Sequence[str], acted_on: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A column for each slope. A condition that acts on some rows is measured from its mean there, and 0 elsewhere."""
    terms = table[list(conditions)].astype(float)
    trends: list[pd.Series] = []
    for condition, rows in acted_on.items():
        rows = rows[table.index]
        terms[condition] = _from_mean(terms[condition], rows)
        if not any(rows.equals(earlier) for earlier in trends):
            terms[trend_of(condition)] = _from_mean(table["migration_year"], rows)
            trends.append(rows)
    return terms


def _from_mean(values: pd.Series, rows: pd.Series) -> pd.Series:
    return (values - values[rows].mean()).where(rows, 0.0)


@dataclass(frozen=True, eq=False)
class SarDesign:
    """`rows` has stock, river, species, migration_year, smolts and adults; `terms` has the same index."""

    rows: pd.DataFrame
    terms: pd.DataFrame

    def where(self, chosen: pd.Series) -> "SarDesign":
        return SarDesign(self.rows[chosen], self.terms[chosen])

    def with_terms(self, terms: pd.DataFrame) -> "SarDesign":
        return SarDesign(self.rows, terms)

    def with_term(self, name: str, values: pd.Series) -> "SarDesign":
        terms = self.terms.copy()
        terms[name] = values
        return self.with_terms(terms)

    def without_idle_terms(self) -> "SarDesign":
        """A term that acts on none of these rows has no slope to be found."""
        return self.with_terms(self.terms.loc[:, (self.terms != 0).any()])

    def without_barren_stocks(self) -> "SarDesign":
        """A stock with no adult at all has no level, and says nothing about any slope."""
        return self.where(self.rows.groupby("stock")["adults"].transform("sum") > 0)

    @property
    def layout(self) -> StockYears:
        stock = pd.factorize(self.rows["stock"])[0]
        firsts = self.rows.iloc[np.unique(stock, return_index=True)[1]]
        year = self.rows["migration_year"].to_numpy()
        return StockYears(
            stock, year - year.min(), pd.factorize(firsts["river"])[0], pd.factorize(firsts["species"])[0]
        )

    @property
    def centred(self) -> np.ndarray:
        """The terms about their means, which the levels take up. Large values would otherwise cost precision."""
        values = self.terms.to_numpy(float)
        return np.asarray(values - values.mean(axis=0))

    def within_stocks(self) -> pd.DataFrame:
        """The terms about each stock's own means: all that the slopes rest on."""
        stock = self.layout.stock
        values = self.centred
        sums = np.zeros((stock.max() + 1, values.shape[1]))
        np.add.at(sums, stock, values)
        means = sums / np.bincount(stock)[:, None]
        return pd.DataFrame(values - means[stock], self.terms.index, self.terms.columns)

    def tangled_terms(self, share: float) -> list[str]:
        """The terms of whose variance within stocks the others leave less than `share`."""
        within = self.within_stocks().to_numpy()
        within = within / np.linalg.norm(within, axis=0)
        tangled = []
        for column, name in enumerate(self.terms):
            others = np.delete(within, column, axis=1)
            left = within[:, column] - others @ np.linalg.lstsq(others, within[:, column], rcond=None)[0]
            if left @ left < share:
                tangled.append(str(name))
        return tangled

    def check_identified(self, what: str = "SARs") -> None:
        source = source_of(self.rows, "The SAR table")
        stocks = self.rows["stock"].nunique()
        needed = max(stocks, 1) + self.terms.shape[1] + _LEAST_SPARE_ROWS
        if len(self.rows) < needed:
            raise NotIdentifiedError(
                f"{source} has {len(self.rows)} usable {what}. A level for each stock and a slope for each condition "
                f"need at least {needed}. Add years, or use fewer conditions."
            )
        spread = self.within_stocks().abs().max()
        constant = list(spread.index[spread <= 1e-9 * self.terms.abs().max()])
        if constant:
            raise NotIdentifiedError(
                f"{source}: {listing(constant)} never varies within a stock, over the years with {what}, so its "
                "effect cannot be told from the stocks' own levels. Leave it out, or use a measure that changes from "
                "year to year, such as powerhouse passages in place of the number of dams."
            )
        tangled = self.tangled_terms(_AS_ONE)
        if tangled:
            raise NotIdentifiedError(
                f"{source}: {listing(tangled)} move as one within stocks, over the years with {what}, so their "
                "effects cannot be told apart. Leave one of them out."
            )

    def solve(self, offset: np.ndarray | float = 0.0) -> AveragedSlopes:
        """The slopes of logit(adults / smolts), less any `offset`."""
        self.check_identified()
        adults = self.rows["adults"].to_numpy(float)
        smolts = self.rows["smolts"].to_numpy(float)
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                return averaged_slopes.of_counts(self.layout, self.centred, adults, smolts, offset)
        except (UnboundedError, FloatingPointError, np.linalg.LinAlgError):
            raise NotIdentifiedError(
                f"{source_of(self.rows, 'The SAR table')}: the adults are too few to bound the effects of "
                f"{listing(self.terms.columns)}, as when they came back only in a condition's most extreme years. "
                "Add years or stocks, or use fewer conditions."
            ) from None
