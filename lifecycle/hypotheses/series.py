"""The mortality that one life-cycle model and one passage model leave to be explained."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, listing, unknown, year_spans
from lifecycle.hypotheses.regression import regress
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.mortality import GROUPS, groups_at, join_passage
from lifecycle.passage import passage_table
from lifecycle.tables import TableSpec, validate

PUBLISHED = TableSpec(
    "extra mortality",
    {"brood_year": "year", "total": "number"},
    {"inriver": "number", "transported": "number"},
    key=("brood_year",),
)
Window = tuple[int, int] | None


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


def by_brood_year(releases: pd.Series) -> pd.Series:
    if not isinstance(releases, pd.Series):
        raise InputError("releases must be a pandas Series whose index is the brood year.")
    table = pd.DataFrame({"brood_year": releases.index, "releases": releases.to_numpy()})
    spec = TableSpec("releases", {"brood_year": "year", "releases": "count"}, key=("brood_year",))
    return validate(table, spec).set_index("brood_year")["releases"]


@dataclass(frozen=True, eq=False)
class MortalitySeries:
    """Yearly mortality to test against releases, and the means to recompute it.

    `source` is a Delta fit (extra mortality with `passage`, total mortality m without), an Alpha fit
    (residual mortality), or a published table with brood_year, total and optionally inriver and transported.
    `region` picks one of several upriver regions. A Delta fit's baseline years are left out.
    """

    source: DeltaFit | AlphaFit | pd.DataFrame
    passage: pd.DataFrame | None = None
    region: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.source, DeltaFit) and self.source.options["mu_periods"]:
            raise InputError(
                "A fit with mu_periods has no yearly mortality to test against releases: within a period its series "
                "varies only with the passage table. Fit with mu_from."
            )

    @cached_property
    def _table(self) -> pd.DataFrame:
        source = self.source
        if isinstance(source, pd.DataFrame):
            return _checked(source)
        if isinstance(source, AlphaFit):
            # Residuals of a fit that already holds releases are unrelated to them by construction.
            plain = source.refit(releases=False) if "releases" in source.terms else source
            return plain.by_year().set_index("brood_year")[["residual_mortality"]].pipe(_without_rounding)
        table = self._delta_table(source).set_index("brood_year")
        return table[["m"] if self.passage is None else list(GROUPS)].dropna(axis=1, how="all")

    @cached_property
    def _complete_passage(self) -> pd.DataFrame | None:
        return None if self.passage is None else passage_table(self.passage)

    def _delta_table(self, fit: DeltaFit) -> pd.DataFrame:
        table = fit.mortality()
        table = table[self.rows_of(table, self._place_in(table) if fit is not self.source else None)]
        if table.empty:
            raise InputError("No year is left in which mu is estimated.")
        if self._complete_passage is None:
            return _without_rounding(table[["brood_year", "m"]])
        table = join_passage(table, self._complete_passage)
        return _without_rounding(pd.DataFrame({"brood_year": table["brood_year"], **groups_at(table)}))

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
        table = cast(DeltaFit, self.source).mortality()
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

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self._table.columns)

    @property
    def main(self) -> str:
        """The group that conclusions are drawn from."""
        return "total" if "total" in self.groups else self.groups[0]

    @property
    def on_log_scale(self) -> bool:
        """Whether the values are -ln(survival), and not shares of fish."""
        return self.main != "total"

    @property
    def unit(self) -> str:
        return "log units" if self.on_log_scale else "share of fish"

    def means(self, releases: pd.Series, years: Window) -> tuple[float, float]:
        """Over the years tested: mean releases, and the change in this series for one log unit of mortality."""
        table = self.beside(releases).set_index("brood_year")[[self.main, "releases"]].dropna()
        mortality, released = (table.loc[years[0] : years[1]] if years else table).mean()
        return released, 1.0 if self.on_log_scale else 1 - mortality

    def beside(self, releases: pd.Series) -> pd.DataFrame:
        """One row a brood year, with each group's mortality and the releases."""
        table = self._table.join(by_brood_year(releases), how="outer").rename_axis("brood_year").reset_index()
        table.attrs = {"source": "mortality and releases"}
        return table

    def with_releases(self, releases: pd.Series, years: Window = None) -> AlphaFit:
        """The Alpha fit again, with these releases as a term."""
        fit = self.source
        if not isinstance(fit, AlphaFit):
            raise InputError("Only an Alpha fit can take releases as a term.")
        releases = by_brood_year(releases).dropna()
        first, last = years or (fit.years[0], fit.years[-1])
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
            warnings.warn(
                f"The Alpha model's test of releases in {year_spans(shared)} leaves out {listing(few)}, with fewer "
                "than 3 broods then.",
                LifecycleWarning,
                stacklevel=2,
            )
            data = data[~data["stock"].isin(few)]
        return fit.refit(data, passage=passage, releases=True, step_from=step)

    def test(self, releases: pd.Series, years: Window = None) -> dict[str, float]:
        """The default test: `n` years, the `slope` on releases, its 95% `lower` and `upper`, and `p`.

        It allows for a trend and for autocorrelation. For an Alpha fit the slope is the releases term;
        otherwise there is also the window's `mean_mortality`.
        """
        subject, test = self.prepared(releases, years)
        return test(subject)

    def prepared(self, releases: pd.Series, years: Window) -> tuple[Any, Callable[[Any], dict[str, float]]]:
        """What the default test is made on, and the test itself, to repeat on refits of that subject."""
        if isinstance(self.source, AlphaFit):
            return self.with_releases(releases, years), _test_release_term
        released, (first, last) = by_brood_year(releases), years or (-np.inf, np.inf)

        def test(subject: DeltaFit | pd.DataFrame) -> dict[str, float]:
            table = subject if isinstance(subject, pd.DataFrame) else self._delta_table(subject)
            year, mortality = table["brood_year"].to_numpy(), table[self.main].to_numpy()
            both = pd.DataFrame(
                {"brood_year": year, self.main: mortality, "releases": released.reindex(year).to_numpy()}
            )
            both.attrs = {"source": "mortality and releases"}
            line = regress(both, "releases", self.main, years=years, detrend=True)
            mean = float(np.nanmean(mortality[(year >= first) & (year <= last)]))
            result = {"n": line.n, "slope": line.slope, "lower": line.lower, "upper": line.upper}
            return result | {"p": line.p_adjusted, "mean_mortality": mean}

        return (self._table.reset_index() if isinstance(self.source, pd.DataFrame) else self.source), test


def _without_rounding(table: pd.DataFrame) -> pd.DataFrame:
    """A fit to data without noise leaves a mortality of 0 as rounding error, which must not be tested."""
    empty = [name for name in table if (np.abs(table[name].to_numpy()) < 1e-10).all()]
    return table.assign(**dict.fromkeys(empty, 0.0)) if empty else table


def _test_release_term(fit: AlphaFit) -> dict[str, float]:
    row = fit.release_term(trend=True)
    return {
        "n": len(fit.years),
        "slope": row["estimate"],
        **{key: row[key] for key in ("lower", "upper", "p")},
    }


def _checked(published: pd.DataFrame) -> pd.DataFrame:
    table = validate(published, PUBLISHED).set_index("brood_year")
    table = table[[group for group in GROUPS if group in table]]
    for group in table:
        if (above := table[group] > 1).any():
            raise InputError(
                f"{published.attrs.get('source', 'extra mortality table')}: {group} is above 1 in "
                f"{year_spans(table.index[above])}, but no more than all fish can die. If these are "
                "percentages, write 85 as 0.85 or set `scale` to 0.01."
            )
    return table.dropna(axis=1, how="all") if table["total"].notna().any() else table
