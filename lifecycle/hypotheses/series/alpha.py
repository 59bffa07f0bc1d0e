"""An Alpha fit's residual mortality. Its test of releases is that of a term in the model."""

from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, year_spans
from lifecycle.fish.passage_error import with_exact_d
from lifecycle.hypotheses.default_test import tested_slope
from lifecycle.hypotheses.series.base import (
    DrawSettings,
    MortalitySeries,
    Test,
    Window,
    by_brood_year,
    without_rounding,
)
from lifecycle.models.alpha import AlphaFit
from lifecycle.support.limits import check_span


class AlphaSeries(MortalitySeries):
    reads = AlphaFit
    family = "Alpha"
    releases_are_a_term = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.region is not None:
            raise InputError("An Alpha fit has one series for all its stocks. For one region, fit its stocks alone.")
        if self.passage is not None:
            caution("An Alpha fit keeps the passage table that it was fitted with. To use another, refit(passage=...).")

    @cached_property
    def _table(self) -> pd.DataFrame:
        # Residuals of a fit that already holds releases are unrelated to them by construction.
        plain = self.source.refit(releases=False) if "releases" in self.source.terms else self.source
        return without_rounding(plain.by_year().set_index("brood_year")[["residual_mortality"]])

    def with_releases(self, releases: pd.Series, years: Window = None) -> AlphaFit:
        fit = self.source
        releases = by_brood_year(releases).dropna()
        first, last = (fit.years[0], fit.years[-1]) if years is None else check_span(years)
        shared = [year for year in fit.years if first <= year <= last and year in releases.index]
        if not shared:
            raise InputError(
                f"The fitted brood years, {year_spans(fit.years)}, and those with releases, "
                f"{year_spans(releases.index)}, do not overlap within {first}-{last}. Check the years and the lag."
            )
        passage, data = fit.passage, fit.data
        passage["releases"] = passage["brood_year"].map(releases)
        step = fit.options["step_from"]
        step = step if step is not None and shared[0] < step <= shared[-1] else None
        data = data[data["brood_year"].isin(shared)]
        counts = data["stock"].value_counts()
        if 0 < len(few := sorted(counts.index[counts < 3])) < len(counts):
            caution(
                f"The Alpha model's test of releases in {year_spans(shared)} leaves out {listing(few)}, with fewer "
                "than 3 broods then."
            )
            data = data[~data["stock"].isin(few)]
        return fit.refit(data, passage=passage, releases=True, step_from=step)

    def regression_table(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
        fit = self.with_releases(releases, years)
        return fit.year_effects(), "mortality", _other_terms(fit)

    def prepared(self, releases: pd.Series, years: Window) -> tuple[AlphaFit, Test]:
        def test(fit: AlphaFit) -> dict[str, float]:
            if self.default_test == "association":
                return tested_slope(
                    fit.year_effects(), "releases", "mortality", years=None, covariates=_other_terms(fit)
                )
            row = fit.release_term(trend=True)
            return {"n": len(fit.years), "slope": row["estimate"], **{key: row[key] for key in ("lower", "upper", "p")}}

        return self.with_releases(releases, years), test

    def with_d(self, d: float) -> dict[str, MortalitySeries]:
        refit = self.source.refit(self.source.data, passage=with_exact_d(self.source.passage, d))
        return {"releases term": MortalitySeries(refit, default_test=self.default_test)}

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, None]:
        fit = self.with_releases(releases, years)
        slope = fit.draws(settings.draws, seed=seed, positive_b=settings.positive_b).coefficients["releases"]
        bounds = dict(zip(("median", "lower", "upper"), np.quantile(slope, [0.5, 0.025, 0.975]), strict=True))
        return pd.DataFrame([{"group": "releases term", "uncertainty": "total", **bounds, "n": len(fit.years)}]), None


def _other_terms(fit: AlphaFit) -> tuple[str, ...]:
    return tuple(term for term in fit.terms if term != "releases")
