"""One stock's series of smolt-to-adult returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.passage import MAX_LAG
from lifecycle.models.contract import Display
from lifecycle.support import limits
from lifecycle.tags.at_sea import still_at_sea
from lifecycle.tags.groups import (
    Group,
    group_columns,
    last_with_adults,
    note_of_intervals,
    one_definition,
    read_group,
    refuse_idle_options,
)
from lifecycle.tags.yearly import log_series, notes_of_source, rows_within, with_bounds
from lifecycle.validation.tables import TableSpec, is_simulated, source_of, validate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lifecycle.hypotheses import MortalitySeries

SARS = TableSpec("SARs", {"migration_year": "year"}, group_columns(""), key=("migration_year",))


def sar_series(
    table: pd.DataFrame,
    *,
    name: str = "",
    years: tuple[int, int] | None = None,
    returns_through: int | None = None,
    ocean_years: int = 3,
    percent: bool | None = None,
    interval_level: float | None = None,
    lag: int = 2,
) -> "SarSeries":
    """Check one stock's smolt-to-adult returns (SARs), and give each an interval.

    Parameters
    ----------
    table : DataFrame
        One row a `migration_year`, with `smolts` and `adults`, or `sar` with `smolts` or with `sar_lower` and
        `sar_upper`. `reach` (as in LGR-BOA), `jacks` and `notes` are optional. Other columns are kept.
    name : str
        The stock, for messages and figures.
    years : (int, int), optional
        The first and last migration years to use.
    returns_through : int, optional
        The last year in which adults were counted, as for `fit_tags`.
    ocean_years : int
        The years from migration to the return of the oldest adults.
    percent : bool, optional
        Whether the SARs and their bounds are percentages. Unstated, they are proportions, and high ones are doubted.
    interval_level : float, optional
        The level of the SARs' intervals, such as 0.9. It is needed if there are any.
    lag : int
        Migration year minus brood year.

    Returns
    -------
    SarSeries
        For `contrast_sars`. Its `by_year()` has `log_mortality`, -ln SAR, for `association`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> given = pd.DataFrame({"migration_year": [2001, 2002], "smolts": 4000, "sar": [0.5, 1.5]})
    >>> lc.sar_series(given, percent=True).by_year()["adults"].tolist()
    [20.0, 60.0]
    """
    lag = limits.check_count("lag", lag, 0, MAX_LAG)
    whole = validate(table, SARS)
    rows, blank = rows_within(whole, years, list(SARS.optional))
    refuse_idle_options(rows, percent, interval_level)
    fish = read_group(rows, "", percent, interval_level)
    year = rows["migration_year"].to_numpy()
    at_sea = still_at_sea(
        year, fish.smolts, fish.adults, returns_through, ocean_years, is_simulated(rows), last_with_adults(whole)
    )
    kept = fish.known & ~at_sea.rows
    if not kept.any():
        raise InputError(f"{source_of(rows, 'The SAR table')} has no year with complete returns. {at_sea.note}")
    notes = [blank, at_sea.note, note_of_intervals(rows[kept])]
    without_sar = year[~kept & ~at_sea.rows]
    if len(without_sar):
        notes.append(f"Migration years {year_spans(without_sar)} have no SAR, and are left out.")
    without_adults = year[kept & (fish.adults == 0)]
    if len(without_adults):
        notes.append(
            f"No adult came back from {year_spans(without_adults)}. On the log scale that counts as half of one."
        )
    notes += notes_of_source(rows[kept])
    return SarSeries(
        name or source_of(rows, "SARs"),
        one_definition(rows, kept, "reach"),
        one_definition(rows, kept, "jacks"),
        rows[kept].drop(columns=list(SARS.optional), errors="ignore").reset_index(drop=True),
        Group(fish.smolts[kept], fish.adults[kept]),
        int(lag),
        tuple(filter(None, notes)),
        _unit_assumed=percent is None and "sar" in rows,
    )


@dataclass(frozen=True, eq=False, repr=False)
class SarSeries(Display):
    """One stock's SARs, with the `reach` and the treatment of `jacks` that it states. Make one with `sar_series`."""

    name: str
    reach: str | None
    jacks: str | None
    _table: pd.DataFrame
    _fish: Group
    _lag: int
    _remarks: tuple[str, ...]
    _unit_assumed: bool = False  # SARs were given, and taken as proportions for want of a stated unit

    def __repr__(self) -> str:
        return f"SARs of {self.name}, migration years {year_spans(self._table['migration_year'])}"

    def _display(self) -> tuple[list[str], pd.DataFrame, tuple[str, ...], bool]:
        shown = self.by_year()[["migration_year", "smolts", "adults", "sar", "sar_lower", "sar_upper"]]
        return [repr(self)], shown, self.caveats(), self.simulated

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return is_simulated(self._table)

    def by_year(self, level: float = 0.95) -> pd.DataFrame:
        """`sar` as a proportion with its bounds, `log_mortality` (-ln SAR) with its `se`, and the other columns."""
        log_sar, variance = self._fish.log_sar()
        year = self._table["migration_year"]
        ours = pd.DataFrame({"migration_year": year, "brood_year": year - self._lag, **self._fish._asdict()})
        ours = ours.assign(**with_bounds({"sar": self._fish.sar(level)}), log_mortality=-log_sar, se=np.sqrt(variance))
        table = ours.join(self._table.drop(columns=ours.columns, errors="ignore"))
        table.attrs = {"source": self.name}
        return table

    def mortality(self) -> "MortalitySeries":
        """-ln SAR, to test against releases."""
        table = self.by_year()
        return log_series(table["brood_year"], table["log_mortality"], table["se"], "-ln SAR", self.simulated)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the SARs has to know, with any notes of their source."""
        return self._remarks

    def plot(self) -> "Figure":
        """The SARs with their intervals."""
        from lifecycle import display

        return display.labelled(display.tag_plots.sars([self]), self.simulated)
