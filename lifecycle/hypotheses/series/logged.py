"""A yearly mortality in log units that was measured directly, as from tagged fish."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.hypotheses.series.base import DrawSettings, LogMortality, MortalitySeries, Window
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import TableSpec, validate

_SPEC = TableSpec("log mortality", {"brood_year": "year", "mortality": "number", "se": "count"}, key=("brood_year",))


class LoggedSeries(MortalitySeries):
    reads = LogMortality
    fitted = False

    @cached_property
    def _checked(self) -> pd.DataFrame:
        values, se = self.source.values, self.source.se
        errors = np.nan if se is None else se.reindex(values.index).to_numpy()
        table = pd.DataFrame({"brood_year": values.index, "mortality": values.to_numpy(), "se": errors})
        return validate(table, _SPEC).set_index("brood_year")

    @cached_property
    def _table(self) -> pd.DataFrame:
        return self._checked[["mortality"]]

    @property
    def simulated(self) -> bool:
        return bool(self.source.values.attrs.get("simulated"))

    @property
    def measure(self) -> str:
        return str(self.source.measure)

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, None]:
        """Each year's error is taken as normal and its own. Without them all there is sampling uncertainty alone."""
        table = self._checked.dropna(subset="mortality")
        known = table["se"].notna().all()
        noise = random_generator(seed, 4).standard_normal((settings.draws, len(table)))
        draws = table["mortality"].to_numpy() + noise * (table["se"].to_numpy() if known else 0.0)
        return self._slopes({"mortality": draws}, table.index.to_series(), releases, years, seed, exact=not known), None
