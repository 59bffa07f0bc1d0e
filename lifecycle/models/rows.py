"""Choosing the rows of a brood table that a model fits, and accounting for the rest."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, year_spans
from lifecycle.tables import BROODS, REFERENCE_REGION, source_of, validate

_NAMED = 12  # stocks named in one message


class Rows:
    """A brood table as it is narrowed down. Every row that leaves is recorded with its reason."""

    def __init__(self, broods: pd.DataFrame, years: tuple[int, int] | None) -> None:
        self.source = source_of(broods, "broods table")
        table = validate(broods, BROODS)
        table = table[
            [c for c in ("stock", "region", "brood_year", "spawners", "recruits", "dams") if c in table]
        ]
        self.whole = self.kept = self._with_regions(table.reset_index(drop=True))
        self._left: list[pd.DataFrame] = []
        if years is not None:
            first, last = years
            self.leave_out(
                ~self.kept["brood_year"].between(first, last),
                f"outside brood years {first}-{last}",
                f"The table's brood years are {year_spans(table['brood_year'])}; choose years among them.",
            )

    def _with_regions(self, table: pd.DataFrame) -> pd.DataFrame:
        if "region" not in table:
            return table
        names = {name: name.strip() for name in table["region"].unique()}
        names = {k: REFERENCE_REGION if v.casefold() == REFERENCE_REGION else v for k, v in names.items()}
        table = table.assign(region=table["region"].map(names))
        pairs = table[["stock", "region"]].drop_duplicates()
        if (split := pairs["stock"].duplicated(keep=False)).any():
            raise InputError(
                *(
                    f"{self.source}: {stock} is in the regions {listing(rows['region'])}. Give it one region."
                    for stock, rows in pairs[split].groupby("stock")
                )
            )
        return table

    def leave_out(self, rows: pd.Series, reason: str, remedy: str = "") -> None:
        if rows.all():
            raise InputError(f"{self.source}: no broods are left to fit ({reason}). {remedy}".strip())
        if rows.any():
            self._left.append(self.kept.loc[rows, ["stock", "brood_year"]].assign(reason=reason))
            self.kept = self.kept[~rows]

    def keep_usable(self, drop_zeros: bool) -> None:
        """Leave out incomplete broods, and zeros on request."""
        self.leave_out(self.kept["spawners"].isna(), "spawners not counted", "Fill in the spawners.")
        self.leave_out(self.kept["recruits"].isna(), "brood incomplete", "Fill in the recruits.")
        zero = (self.kept["spawners"] == 0) | (self.kept["recruits"] == 0)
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
