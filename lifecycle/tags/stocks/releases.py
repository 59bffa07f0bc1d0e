"""Releases as a condition in the model of several stocks' SARs, whose own slope is the test."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.hypotheses.series.base import DrawSettings, MortalitySeries, Test, Window, within
from lifecycle.tags.stocks.design import stocks_acted_on, trend_of
from lifecycle.tags.stocks.result import SarFit

SLOPE_AMONG_STOCKS = "slope in the model of all tagged stocks, beside a trend"


class SarEffect(NamedTuple):
    """`condition` is the releases, and is one of the fit's `acts_on`."""

    fit: SarFit
    condition: str
    lag: int  # migration year minus brood year


class SarModelSeries(MortalitySeries):
    reads = SarEffect
    fitted = False
    not_refitted = "The model of all tagged stocks has checks of its own, and offers"

    @cached_property
    def _table(self) -> pd.DataFrame:
        """The yearly mortality of the stocks acted on, beyond the ocean and their other conditions."""
        fit, condition, lag = self.source
        design = fit._design
        own_terms = design.terms.columns.isin([condition, trend_of(condition)])
        survival = design.terms @ (fit._slopes.estimate * own_terms) + fit._slopes.fitted().own
        acted_on = stocks_acted_on(design.rows, condition, fit._options["acts_on"][condition])
        mortality = -survival[acted_on].groupby(design.rows["migration_year"] - lag).mean()
        return mortality.rename_axis("brood_year").to_frame("mortality")

    @property
    def simulated(self) -> bool:
        return bool(self.source.fit.simulated)

    @property
    def measure(self) -> str:
        return "mortality from smolt to adult"

    def own_test(self, releases: pd.Series, years: Window) -> str:
        return SLOPE_AMONG_STOCKS

    def prepared(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, Test]:
        fit, condition, lag = self.source
        brood = fit._design.rows["migration_year"] - lag

        def test(subject: pd.DataFrame) -> dict[str, float]:
            """The model is fitted again without the years that `subject` lacks."""
            left_out = self._table.index.difference(subject["brood_year"])
            chosen = within(brood, years) & ~brood.isin(left_out)
            design = fit._design.where(chosen).without_barren_stocks()
            slopes = fit._slopes if chosen.all() else design.solve()
            on_mortality = slopes.of_sum(-(design.terms.columns == condition).astype(float))
            lower, upper = on_mortality.interval(0.95)
            tested = subject.loc[within(subject["brood_year"], years), "mortality"]
            found = {"n": len(tested), "slope": on_mortality.mean, "lower": lower, "upper": upper}
            return found | {"p": on_mortality.p, "mean_mortality": float(np.mean(tested))}

        return self._table.reset_index(), test

    def regression_table(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
        return self._scattered_as_own_test(releases, years)

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, None]:
        raise InputError("The interval of this model's slope already holds both kinds of uncertainty.")
