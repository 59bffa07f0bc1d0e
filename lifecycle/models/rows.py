"""Choosing the rows of a brood table that a model fits, and accounting for the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, year_spans
from lifecycle.tables import BROODS, source_of, validate

_COLUMNS = ("stock", "region", "brood_year", "spawners", "recruits", "dams", "simulated")
_NAMED = 12  # stocks named in one message


class Rows:
    """A brood table as it is narrowed down. Every row that leaves is recorded with its reason."""

    def __init__(self, checked: pd.DataFrame, source: str) -> None:
        """`checked` is valid and sorted, as the rows of an earlier fit are. Otherwise use `Rows.of`."""
        self.source = source
        self.whole = self.kept = checked[[c for c in _COLUMNS if c in checked]].reset_index(drop=True)
        self._left: list[pd.DataFrame] = []

    @classmethod
    def of(cls, broods: pd.DataFrame) -> "Rows":
        return cls(validate(broods, BROODS), source_of(broods, "broods table"))

    def keep_years(self, years: Sequence[int] | None) -> None:
        if years is not None:
            (first, last), year = years, self.kept["brood_year"].to_numpy()
            self.leave_out(
                (year < first) | (year > last),
                f"outside brood years {first}-{last}",
                f"The table's brood years are {year_spans(np.unique(year))}; choose years among them.",
            )

    def column(self, name: str) -> np.ndarray:
        return np.asarray(self.kept[name].array)

    def number_stocks(self) -> tuple[np.ndarray, pd.Index]:
        """Each row's stock as a number, and the stocks' names. The rows are sorted by stock."""
        names = self.column("stock")
        if not len(names):
            raise InputError(f"{self.source}: no broods are left to fit. The model needs another stock.")
        first = np.append(True, names[1:] != names[:-1])
        return np.cumsum(first) - 1, pd.Index(names[first])

    def leave_out(self, rows: np.ndarray, reason: str, remedy: str = "") -> None:
        if rows.all():
            raise InputError(f"{self.source}: no broods are left to fit ({reason}). {remedy}".strip())
        if rows.any():
            self._left.append(self.kept.loc[rows, ["stock", "brood_year"]].assign(reason=reason))
            self.kept = self.kept[~rows]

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
                for stock, rows in self.kept[self.kept[column] == 0].groupby("stock")
            ]
            raise InputError(
                *_first(found),
                f"Pass --drop-zeros (drop_zeros in a study or in Python) to leave {zero.sum()} "
                f"row{'s' * int(zero.sum() > 1)} out; the report will list them.",
            )
        self.leave_out(zero, "0 spawners or 0 recruits")

    def excluded(self) -> pd.DataFrame:
        empty = self.whole.loc[[], ["stock", "brood_year"]].assign(reason="")
        return pd.concat(self._left or [empty]).sort_index().reset_index(drop=True)

    def check_stocks(self, stock: np.ndarray, names: pd.Index, own_a: bool) -> None:
        """Refuse stocks whose own Ricker terms the data cannot give."""
        spawners = self.kept["spawners"].to_numpy()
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
    return problems[:_NAMED] + [f"There are {more} more like these."] * (more > 0)


def log_recruits_per_spawner(rows: pd.DataFrame) -> np.ndarray:
    return np.log(rows["recruits"].to_numpy()) - np.log(rows["spawners"].to_numpy())
