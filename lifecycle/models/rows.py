"""Choosing the rows of a brood table that a model fits, and accounting for the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, year_spans
from lifecycle.validation import table_slips
from lifecycle.validation.tables import BROODS, source_of, validate

_COLUMNS = ("stock", "region", "brood_year", "spawners", "recruits", "dams", "simulated")
_NAMED = 12  # stocks named in one message


class Rows:
    """A brood table as it is narrowed down. Every row that leaves is recorded with its reason."""

    def __init__(self, checked: pd.DataFrame, source: str) -> None:
        """`checked` is valid and sorted, as the rows of an earlier fit are. Otherwise use `Rows.of`."""
        self.source, self._checked = source, checked
        # Arrays, because pandas takes longer to select rows than a small fit takes to solve.
        self._columns = {name: np.asarray(checked[name].array) for name in _COLUMNS if name in checked}
        self._kept = np.arange(len(checked))
        self._reasons = np.full(len(checked), "", object)

    @classmethod
    def of(cls, broods: pd.DataFrame, years: Sequence[int] | None) -> "Rows":
        rows = cls(validate(broods, BROODS), source_of(broods, "broods table"))
        table_slips.warn(table_slips.brood_slips(rows._checked))
        if years is not None:
            (first, last), year = years, rows.column("brood_year")
            rows.leave_out(
                (year < first) | (year > last),
                f"outside brood years {first}-{last}",
                f"The table's brood years are {year_spans(np.unique(year))}; choose years among them.",
            )
        return rows

    @property
    def whole(self) -> pd.DataFrame:
        return self._checked[list(self._columns)].reset_index(drop=True)

    @property
    def kept(self) -> pd.DataFrame:
        return self.whole.iloc[self._kept].reset_index(drop=True)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def column(self, name: str) -> np.ndarray:
        return self._columns[name][self._kept]

    def log_recruits_per_spawner(self) -> np.ndarray:
        return np.log(self.column("recruits")) - np.log(self.column("spawners"))

    def number_stocks(self) -> tuple[np.ndarray, tuple[str, ...]]:
        """Each row's stock as a number, and the stocks' names. The rows are sorted by stock."""
        names = self.column("stock")
        if not len(names):
            raise InputError(f"{self.source}: no broods are left to fit. The model needs another stock.")
        first = np.append(True, names[1:] != names[:-1])
        return np.cumsum(first) - 1, tuple(names[first])

    def leave_out(self, rows: np.ndarray, reason: str, remedy: str = "") -> None:
        if rows.all():
            raise InputError(f"{self.source}: no broods are left to fit ({reason}). {remedy}".strip())
        self._reasons[self._kept[rows]] = reason
        self._kept = self._kept[~rows]

    def keep_usable(self, drop_zeros: bool) -> None:
        """Leave out incomplete broods, and zeros on request."""
        self.leave_out(np.isnan(self.column("spawners")), "spawners not counted", "Fill in the spawners.")
        self.leave_out(np.isnan(self.column("recruits")), "brood incomplete", "Fill in the recruits.")
        zero = (self.column("spawners") == 0) | (self.column("recruits") == 0)
        if zero.any() and not drop_zeros:
            found = [
                f"{self.source}: {stock} has 0 {column} in {year_spans(rows['brood_year'])}, "
                "and ln(R/S) is undefined there."
                for column in ("spawners", "recruits")
                for stock, rows in self.kept[self.column(column) == 0].groupby("stock")
            ]
            raise InputError(
                *_first(found),
                f"Pass --drop-zeros (drop_zeros in a study or in Python) to leave {zero.sum()} "
                f"{'rows' if zero.sum() > 1 else 'row'} out; the report will list them.",
            )
        self.leave_out(zero, "0 spawners or 0 recruits")

    def excluded(self) -> pd.DataFrame:
        left = self._reasons != ""
        return self.whole[["stock", "brood_year"]].assign(reason=self._reasons)[left].reset_index(drop=True)

    def check_stocks(self, stock: np.ndarray, names: tuple[str, ...], own_a: bool) -> None:
        """Refuse stocks whose own Ricker terms the data cannot give."""
        spawners = self.column("spawners")
        starts = np.flatnonzero(np.diff(stock, prepend=-1))
        count = np.bincount(stock)
        low, high = np.minimum.reduceat(spawners, starts), np.maximum.reduceat(spawners, starts)
        least = 3 if own_a else 2
        problems = [
            f"{self.source}: {names[i]} has too few broods to fit ({count[i]}); its "
            f"{'a and b need' if own_a else 'b needs'} at least {least}. Remove the stock or add years."
            for i in np.flatnonzero(count < least)
        ]
        problems += [
            f"{self.source}: {names[i]} has {low[i]:g} spawners in every year, so its density dependence b "
            "is confounded with its productivity a. Remove the stock, or add years with other spawner counts."
            for i in np.flatnonzero((count >= least) & (high - low <= 1e-9 * high))
        ]
        if problems:
            raise NotIdentifiedError(*_first(problems))


def _first(problems: list[str]) -> list[str]:
    more = len(problems) - _NAMED
    return [*problems[:_NAMED], f"There are {more} more like these."] if more > 0 else problems
