"""Extra mortality that someone else estimated, as a table."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.mortality import GROUPS
from lifecycle.fish.passage import passage_table, recover_passage
from lifecycle.hypotheses.series.base import DrawSettings, MortalitySeries, Window
from lifecycle.validation.tables import TableSpec, is_simulated, source_of, validate

PUBLISHED = TableSpec(
    "extra mortality",
    {"brood_year": "year", "total": "number"},
    {"inriver": "number", "transported": "number"},
    key=("brood_year",),
)


class PublishedSeries(MortalitySeries):
    reads = pd.DataFrame
    fitted = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.region is not None:
            raise InputError("region chooses among a Delta fit's regions. Give a table only the rows of one.")

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = validate(self.source, PUBLISHED).set_index("brood_year")
        table = table[[group for group in GROUPS if group in table]]
        for group in table:
            if (above := table[group] > 1).any():
                raise InputError(
                    f"{source_of(self.source, 'extra mortality table')}: {group} is above 1 in "
                    f"{year_spans(table.index[above])}, but no more than all fish can die. If these are "
                    "percentages, write 85 as 0.85 or set `scale` to 0.01."
                )
        return table.dropna(axis=1, how="all") if table["total"].notna().any() else table

    @property
    def simulated(self) -> bool:
        return is_simulated(self.source)

    def _transported(self) -> pd.Series:
        if self.passage is not None:
            return passage_table(self.passage).set_index("brood_year")["transported"]
        if self.groups != GROUPS:
            return super()._transported()
        published = self._table.dropna(subset=["inriver", "total"]).reset_index()
        return recover_passage(published).set_index("brood_year")["transported"]

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, None]:
        """A table comes without its errors, so it has sampling uncertainty alone."""
        exact = {group: np.tile(values, (settings.draws, 1)) for group, values in self._table.items()}
        return self._slopes(exact, self._table.index.to_series(), releases, years, seed, exact=True), None
