"""The result of `fit_tags`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, unknown, year_spans
from lifecycle.fish.passage import COVARIATES, below_the_dams, passage_table
from lifecycle.models.contract import Fit, sanity_table
from lifecycle.stats.intervals import upper_quantile
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator
from lifecycle.tags.counts import ROUTES, TagYears, Use
from lifecycle.tags.doubts import FEW_ADULTS, doubts_about_d
from lifecycle.tags.pooling import PooledD
from lifecycle.tags.yearly import log_series, with_bounds
from lifecycle.validation.tables import is_simulated, source_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lifecycle.hypotheses import MortalitySeries

Route = Literal["inriver", "transported"]
PlotKind = Literal["d", "survival", "passage"]
_ROUTE_WORDS = {"inriver": "in-river", "transported": "transported"}


@dataclass(frozen=True, eq=False, repr=False)
class TagFit(Fit):
    """Passage and D from tagged fish. Make one with `fit_tags`."""

    _table: pd.DataFrame
    _yearly: TagYears
    _pooled: PooledD
    _terms: dict[str, np.ndarray]  # each as a weighted sum of the coefficients of ln D
    _lag: int
    _remarks: tuple[str, ...]
    _options: dict[str, Any]  # those of `fit_tags` that a fit to fewer years needs

    def __repr__(self) -> str:
        d, lower, upper = self.tidy().loc[0, ["estimate", "lower", "upper"]]
        return f"Tag fit, {year_spans(self.years)}: pooled D {d:.3g} ({lower:.3g} to {upper:.3g})"

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return is_simulated(self._table)

    @property
    def years(self) -> tuple[int, ...]:
        """The migration years that D is pooled over."""
        return tuple(self._yearly.years[self._yearly.use == Use.POOLED].tolist())

    @property
    def barge_survival(self) -> float:
        """As assumed."""
        return self._yearly.barge_survival

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Pooled `d`, which is that of the median year; any terms for periods or a covariate; and `sd_ln_d`.

        `sd_ln_d` is the SD of ln D between years, beyond those terms and the chance in the counts.
        """
        shares = [0.5, 1 - upper_quantile(level), upper_quantile(level)]
        rows = {term: _reported(term, self._pooled.quantiles(sum_, shares)) for term, sum_ in self._terms.items()}
        rows["sd_ln_d"] = self._pooled.sd_quantiles(shares)
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])
        return table.rename_axis("term").reset_index()

    def coef(self) -> pd.Series:
        """The estimates of `tidy`, by term."""
        return self.tidy().set_index("term")["estimate"]

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper`, by term."""
        return self.tidy(level).set_index("term")[["lower", "upper"]]

    def draws(self, n: int = 2000, *, seed: int = 1) -> pd.DataFrame:
        """Joint draws of the terms of `tidy`, one row a draw. Yearly values are drawn by whatever takes `passage()`."""
        coef, sd = self._pooled.draw(limits.check_count("n", n), random_generator(seed))
        return pd.DataFrame({**{t: _reported(t, coef @ sum_) for t, sum_ in self._terms.items()}, "sd_ln_d": sd})

    def by_year(self, level: float = 0.95) -> pd.DataFrame:
        """Each migration year's estimates, with `_lower` and `_upper`.

        They are `inriver_sar`, `transported_sar`, `tir`, `d` (the year's own), `direct_survival`, `transported` (P),
        the survivals `inriver_below_dams` and `transported_below_dams`, and `d_shrunken`: D given all years, drawn
        towards the pooled value as far as the year's adults are few. `use` says whether the year was pooled.
        """
        yearly, given = self._yearly, self._pooled.yearly
        reach = special.ndtri(upper_quantile(level)) * given.sd
        shrunken = np.exp([given.mean, given.mean - reach, given.mean + reach])
        groups = dict(zip(ROUTES, (yearly.inriver, yearly.transported), strict=True))
        table = pd.DataFrame(
            {
                "migration_year": yearly.years,
                "brood_year": yearly.years - self._lag,
                "use": yearly.use,
                **{f"{route}_{n}": values for route, group in groups.items() for n, values in group._asdict().items()},
                "inriver_survival": yearly.v,
                "share_barged": yearly.share_barged,
                **with_bounds(yearly.estimates(level) | {"d_shrunken": shrunken}),
            }
        )
        return table.assign(simulated=True) if self.simulated else table

    def passage(self) -> pd.DataFrame:
        """A passage table with each year's shrunken D, and the errors of D and V.

        Extra mortality, the tests, the Alpha model and projections all draw on those errors. A year whose own fish
        say nothing about D has the pooled value, with the whole spread between years.
        """
        yearly, given = self._yearly, self._pooled.yearly
        table = pd.DataFrame(
            {
                "migration_year": yearly.years,
                "inriver_survival": yearly.v,
                "share_barged": yearly.share_barged,
                "barge_survival": yearly.barge_survival,
                "d": np.exp(given.mean),
                "inriver_survival_se": yearly.v * yearly.v_error,
                "d_error": given.own,
                "d_error_with_v": given.with_v,
                **{f"d_error_shared_{k}": part for k, part in enumerate(given.shared.T, 1)},
                **{name: self._table[name] for name in (*COVARIATES, "simulated") if name in self._table},
            }
        )
        table.attrs["source"] = source_of(self._table, "The tag table")
        return passage_table(table, lag=self._lag)

    def mortality(self, route: Route) -> "MortalitySeries":
        """-ln(survival below the dams) of the "inriver" or "transported" fish, to test against releases."""
        if route not in ROUTES:
            raise InputError(unknown("route", route, ROUTES))
        values, se = self._yearly.log_mortality(route)
        measure = f"mortality of {_ROUTE_WORDS[route]} fish below the dams"
        return log_series(self._yearly.years - self._lag, values, se, measure, self.simulated)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""
        yearly = self._yearly
        notes = [
            f"Survival on the barges is assumed to be {yearly.barge_survival:g}. D compares tagged fish, and holds "
            "any loss on the way back to where the adults were counted.",
            *self._remarks,
        ]
        for use in (Use.NO_V, Use.ONE_ROUTE):
            if len(years := yearly.years[yearly.use == use]):
                notes.append(f"Migration years {year_spans(years)} say nothing about D: {use}.")
        none = np.any([group.known & (group.adults == 0) for group in (yearly.inriver, yearly.transported)], axis=0)
        if len(years := yearly.years[none]):
            notes.append(
                f"No adult came back by a route in {year_spans(years)}. That alone keeps no year out of pooled D, but "
                "the year's own D has a bound on one side at most. Tests of log survival give the route half an adult."
            )
        direct = below_the_dams(yearly.share_barged, yearly.v, yearly.barge_survival)[0]
        if len(years := yearly.years[np.isnan(direct)]):
            notes.append(
                f"Migration years {year_spans(years)} lack share_barged or inriver_survival, so they have no direct "
                "survival or P, and are not in the passage model."
            )
        return tuple(notes)

    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and, where one fails, a `message` with the remedy."""
        table = self.by_year()
        doubts = doubts_about_d(table[table["use"] == Use.POOLED], self.coef()["d"])
        return sanity_table(
            {
                "enough years": doubts.few_years
                and f"D is pooled over only {year_spans(self.years)}, so its interval rests largely on the prior for "
                "the spread between years. Add years.",
                "enough adults": doubts.few_adults
                and f"A route has fewer than {FEW_ADULTS} adults in all, so pooled D is rough. Add years.",
                "D is plausible": doubts.implausible
                and "Pooled D is far from any on record. Check that the routes are not swapped, and share one unit.",
                "survival below the dams is possible": doubts.impossible_years
                and f"More adults came back than smolts survived the dams in {year_spans(doubts.impossible_years)}. "
                "Check inriver_survival.",
            }
        )

    def plot(self, kind: PlotKind = "d") -> "Figure":
        """Yearly and pooled "d", "survival" below the dams by route, or "passage": V, direct survival, p and P."""
        from lifecycle import display

        if kind not in get_args(PlotKind):
            raise InputError(unknown("kind of plot", kind, get_args(PlotKind)))
        return display.labelled(display.tag_plots.of_fit(self, kind), self.simulated)

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        return [
            f"D from tagged fish, pooled over migration years {year_spans(self.years)}",
            f"D = (SAR transported / SAR in-river) V / {self.barge_survival:g}, with 95% intervals",
        ], self.tidy()


def _reported(term: str, values: np.ndarray) -> np.ndarray:
    """A slope stays on the log scale; D and its ratios come back from it."""
    return values if term.startswith("ln ") else np.exp(values)
