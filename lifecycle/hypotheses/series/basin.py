"""A basin fit's mu, its extra mortality or, in the Alpha form, the fall in its year effect.

The yearly values are posterior medians. They are smoothed, and lean towards whatever the fit's covariates predict,
so a fit with covariates is tested through its draws and never on those medians alone.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice, listing
from lifecycle.fish.mortality import GROUPS
from lifecycle.fish.passage import passage_table
from lifecycle.hypotheses.series.base import DrawSettings, MortalitySeries, Test, Window, by_brood_year, within
from lifecycle.hypotheses.slopes import slope_draws
from lifecycle.models.basin.posterior import covariate_values
from lifecycle.models.basin.result import BasinFit
from lifecycle.models.bayes.diagnostics import interval

POSTERIOR_EFFECT = "posterior effect beside a trend"
THROUGH_DRAWS = "regression through the posterior draws"
_SLOPES = 10_000  # at the least, so that p is fine enough for the allowance for many tests
_MEASURES = {"mu": "differential mortality mu", "mortality": "the fall in the year effect"}


def summary_of(slopes: np.ndarray) -> dict[str, float]:
    """p is twice the share of draws on the far side of 0, so it is under 0.05 when the 95% interval leaves 0 out."""
    found = interval(slopes)
    beyond = min((slopes <= 0).sum(), (slopes >= 0).sum())
    p = min(2 * (beyond + 1) / (len(slopes) + 1), 1.0)
    return {"slope": found["median"], "lower": found["lower"], "upper": found["upper"], "p": float(p)}


class BasinSeries(MortalitySeries):
    reads = BasinFit
    fitted = False
    not_refitted = "A basin fit takes too long to repeat for this check, so it offers"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.source.converged:
            raise InputError(f"A basin fit that has not converged is not tested. {self.source.diagnostics}")
        regions = list(self.source.data.shared)
        if self.region is not None:
            check_choice("upriver region", self.region, regions)
        elif len(regions) > 1:
            raise InputError(f"The fit has a mu for each of {listing(regions)}. Choose one with region.")

    @cached_property
    def _draws(self) -> dict[str, pd.DataFrame]:
        """Each group's mortality, as draw x brood year."""
        fit, region = self.source, self.region or next(iter(self.source.data.shared), None)
        if self.passage is None:
            return {"mu": fit.yearly_draws(region)} if region else {"mortality": -fit.yearly_draws()}
        extra = fit.extra_mortality(self.passage)
        mine = (extra.index["region"] == region).to_numpy()
        years = pd.Index(extra.index.loc[mine, "brood_year"])
        groups = {group: pd.DataFrame(getattr(extra, group)[:, mine], columns=years) for group in GROUPS}
        return {group: draws for group, draws in groups.items() if draws.notna().any(axis=None)}

    @cached_property
    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({group: draws.median() for group, draws in self._draws.items()})

    @property
    def measure(self) -> str:
        return _MEASURES.get(self.main) or super().measure

    def term_for(self, releases: pd.Series, years: Window = None) -> tuple[str, float] | None:
        """The fit's covariate that is these releases in the years to be tested, and its units in one of theirs."""
        data, tested = self.source.data, self.overlap(releases, years).set_index("brood_year")["releases"]
        for name, target in zip(data.covariates.names, data.covariates.targets, strict=False):
            own = covariate_values(data, name).reindex(self._table.index).dropna()
            on_this = target == ("mu" if data.shared else "year")
            if on_this and own.index.equals(tested.index) and tested.std() > 0 and own.corr(tested) > 1 - 1e-9:
                return name, own.std() / tested.std()
        return None

    def own_test(self, releases: pd.Series, years: Window) -> str | None:
        if not self.source.data.covariates.names:
            return None
        return POSTERIOR_EFFECT if self.passage is None and self.term_for(releases, years) else THROUGH_DRAWS

    def understates(self, releases: pd.Series) -> bool:
        return self.term_for(releases) is None

    def prepared(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, Test]:
        medians, on_medians = super().prepared(releases, years)
        if self.own_test(releases, years) is None:
            return medians, on_medians
        whole, slopes = on_medians(medians), self._slope_draws(releases, years)
        centre = np.median(slopes)

        def test(subject: pd.DataFrame) -> dict[str, float]:
            """Without a year, the draws move and spread as far as the regression on the medians does."""
            part = on_medians(subject)
            spread = max((part["upper"] - part["lower"]) / (whole["upper"] - whole["lower"]), 1.0)
            return part | summary_of(centre + part["slope"] - whole["slope"] + spread * (slopes - centre))

        return medians, test

    def _slope_draws(self, releases: pd.Series, years: Window) -> np.ndarray:
        """The fit's own effect; or else slopes with both the doubt about each year, and that about which were seen."""
        if self.passage is None and (term := self.term_for(releases, years)):
            name, units = term
            return np.asarray(units * self.source.draws()[name])
        draws = self._draws[self.main]
        released = by_brood_year(releases).reindex(draws.columns).where(within(draws.columns, years))
        repeated = np.tile(draws, (-(-_SLOPES // len(draws)), 1))
        return slope_draws(repeated, released, draws.columns, seed=1, errors=self.default_test).total

    def regression_table(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
        if self.own_test(releases, years) is None:
            return super().regression_table(releases, years)
        return self._scattered_as_own_test(releases, years)

    def with_d(self, d: float) -> dict[str, MortalitySeries]:
        if self.source.data.covariates.names:
            raise InputError("A basin fit with covariates is tested on its total mortality, in which D plays no part.")
        return super().with_d(d)

    def _transported(self) -> pd.Series:
        if self.passage is None:
            return super()._transported()
        return passage_table(self.passage).set_index("brood_year")["transported"]

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, None]:
        draws = {group: table.to_numpy() for group, table in self._draws.items()}
        return self._slopes(draws, self._table.index.to_series(), releases, years, seed), None
