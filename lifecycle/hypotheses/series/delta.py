"""A Delta fit's extra mortality, or its total mortality m where there is no passage table."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.fish.mortality import GROUPS, groups_at, join_passage, mortality_draws, total_mortality_draws
from lifecycle.fish.passage import passage_table
from lifecycle.hypotheses.series.base import DrawSettings, MortalitySeries, Window, without_rounding
from lifecycle.models.delta import DeltaFit


def places(table: pd.DataFrame) -> np.ndarray:
    """Whose mortality each row of a Delta fit's table is: a region's, or a stock's where dams differ."""
    stock = table["stock"].to_numpy(object)
    return np.where(pd.isna(stock), table["region"].to_numpy(object), stock)


def distinct_places(fit: DeltaFit) -> list[str]:
    """One place for each series: stocks of a region that pass the same dams have the same mortality."""
    table = fit.mortality()
    table = table[~table["baseline"]]
    first: dict[object, str] = {}
    for place, rows in table.groupby(places(table), sort=False):
        first.setdefault((rows["region"].iloc[0], *rows["brood_year"], *rows["dams"]), str(place))
    return list(first.values())


class DeltaSeries(MortalitySeries):
    reads = DeltaFit

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source.options["mu_periods"]:
            raise InputError(
                "A fit with mu_periods has no yearly mortality to test against releases: within a period its series "
                "varies only with the passage table. Fit with mu_from."
            )

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = self._yearly(self.source).set_index("brood_year")
        return table[["m"] if self.passage is None else list(GROUPS)].dropna(axis=1, how="all")

    @cached_property
    def _complete_passage(self) -> pd.DataFrame | None:
        return None if self.passage is None else passage_table(self.passage)

    def _yearly(self, fit: DeltaFit) -> pd.DataFrame:
        table = fit.mortality()
        table = table[self.rows_of(table, self._place_in(table) if fit is not self.source else None)]
        if table.empty:
            raise InputError("No year is left in which mu is estimated.")
        if self._complete_passage is None:
            return without_rounding(table[["brood_year", "m"]])
        table = join_passage(table, self._complete_passage)
        return without_rounding(pd.DataFrame({"brood_year": table["brood_year"], **groups_at(table)}))

    def rows_of(self, table: pd.DataFrame, place: str | None = None) -> np.ndarray:
        """Which rows of a Delta fit's mortality table belong to this series.

        Baseline years never do. Their mu is 0 by definition, so they say nothing about the fish, and would
        pull any slope towards that of the passage table.
        """
        found, place = places(table), place or self.region
        known = list(pd.unique(found))
        if place is None and len(known) > 1:
            raise InputError(f"The fit has a mortality for each of {listing(known)}. Choose one with region.")
        if place is not None and place not in known:
            raise InputError(unknown("upriver region", place, known))
        return np.asarray((found == (place or known[0])) & ~table["baseline"].to_numpy())

    @cached_property
    def _own_dams(self) -> tuple[str, pd.Series]:
        table = self.source.mortality()
        table = table[self.rows_of(table)]
        return table["region"].iloc[0], table.set_index("brood_year")["dams"]

    def _place_in(self, table: pd.DataFrame) -> str:
        """The place in a refit that has this series' region and dams; its label may have changed."""
        (region, dams), found = self._own_dams, places(table)
        differs = np.abs(dams.reindex(table["brood_year"]).to_numpy() - table["dams"].to_numpy()) > 0
        for place in pd.unique(found[table["region"].to_numpy() == region]):
            if not differs[found == place].any():
                return str(place)
        raise InputError(f"No stock is left in {region} that passes the same dams.")

    def _transported(self) -> pd.Series:
        passage = self._complete_passage
        return super()._transported() if passage is None else passage.set_index("brood_year")["transported"]

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        if self.passage is None:
            table = self.source.mortality()
            table = table[self.rows_of(table)]
            draws = self.source.draws(settings.draws, seed=seed, positive_b=settings.positive_b)
            values = {"m": total_mortality_draws(draws, table)}
            return self._slopes(values, table["brood_year"], releases, years, seed), None
        options = settings.model_dump(include={"positive_b", "d_cv", "passage_cv", "by_year"})
        drawn = mortality_draws(self.source, self.passage, settings.draws, seed=seed, **options)
        mine = self.rows_of(drawn.index)
        values = {group: getattr(drawn, group)[:, mine] for group in self.groups}
        return self._slopes(values, drawn.index.loc[mine, "brood_year"], releases, years, seed), drawn.summary()[mine]
