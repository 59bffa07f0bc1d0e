"""The result of `fit_tags`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, check_choice, unknown, year_spans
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
        pooled, lower, upper = self.tidy().loc[0, ["estimate", "lower", "upper"]]
        return f"Tag fit, {year_spans(self.years)}: pooled {self._ratio} {pooled:.3g} ({lower:.3g} to {upper:.3g})"

    @property
    def _ratio(self) -> str:
        """What is pooled."""
        return "D" if self._yearly.has_v else "TIR"

    @property
    def _lack_for_passage(self) -> str:
        """The columns for want of which no year has a direct survival and P; empty if some year has."""
        lacking = [name for name in ("inriver_survival", "share_barged") if self._table[name].isna().all()]
        return " and ".join(lacking)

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

        `sd_ln_d` is the SD of ln D between years, beyond those terms and the chance in the counts. Without any
        in-river survival there is no D, and each term has `tir` in its place.
        """
        shares = [0.5, 1 - upper_quantile(level), upper_quantile(level)]
        rows = {}
        for term, weighted_sum in self._terms.items():
            rows[term] = _reported(term, self._pooled.quantiles(weighted_sum, shares))
        rows[f"sd_ln_{self._ratio.lower()}"] = self._pooled.sd_quantiles(shares)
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
        table = pd.DataFrame({term: _reported(term, coef @ weighted_sum) for term, weighted_sum in self._terms.items()})
        table[f"sd_ln_{self._ratio.lower()}"] = sd
        return table

    def by_year(self, level: float = 0.95) -> pd.DataFrame:
        """Each migration year's estimates, with `_lower` and `_upper`.

        They are `inriver_sar`, `transported_sar`, `tir`, `d` (the year's own), `direct_survival`, `transported` (P),
        the survivals `inriver_below_dams` and `transported_below_dams`, and `d_shrunken`: D given all years, drawn
        towards the pooled value as far as the year's adults are few. `use` says whether the year was pooled.
        """
        yearly = self._yearly
        log_d = self._pooled.yearly
        reach = special.ndtri(upper_quantile(level)) * log_d.sd
        shrunken = np.exp([log_d.mean, log_d.mean - reach, log_d.mean + reach])
        if not yearly.has_v:
            shrunken[:] = np.nan
        table = pd.DataFrame(
            {
                "migration_year": yearly.years,
                "brood_year": yearly.years - self._lag,
                "use": yearly.use,
                "inriver_smolts": yearly.inriver.smolts,
                "inriver_adults": yearly.inriver.adults,
                "transported_smolts": yearly.transported.smolts,
                "transported_adults": yearly.transported.adults,
                "inriver_survival": yearly.v,
                "share_barged": yearly.share_barged,
                **with_bounds(yearly.estimates(level)),
                **with_bounds({"d_shrunken": shrunken}),
            }
        )
        return table.assign(simulated=True) if self.simulated else table

    def passage(self) -> pd.DataFrame:
        """A passage table with each year's shrunken D, and the errors of D and V.

        Extra mortality, the tests, the Alpha model and projections all draw on those errors. A year whose own fish
        say nothing about D has the pooled value, with the whole spread between years.
        """
        if self._lack_for_passage:
            raise InputError(
                f"{source_of(self._table, 'The tag table')} has no {self._lack_for_passage}, so it gives no passage "
                "model. Add that for one year at least."
            )
        yearly = self._yearly
        log_d = self._pooled.yearly
        table = pd.DataFrame(
            {
                "migration_year": yearly.years,
                "inriver_survival": yearly.passage_v,
                "share_barged": yearly.share_barged,
                "barge_survival": yearly.barge_survival,
                "d": np.exp(log_d.mean),
                "inriver_survival_se": yearly.passage_v * yearly.passage_v_error,
                "d_error": log_d.own,
                "d_error_with_v": log_d.with_v,
            }
        )
        for number, part in enumerate(log_d.shared.T, 1):
            table[f"d_error_shared_{number}"] = part
        table = table.join(self._table.filter([*COVARIATES, "simulated"]))
        table.attrs["source"] = source_of(self._table, "The tag table")
        return passage_table(table, lag=self._lag)

    def mortality(self, route: Route) -> "MortalitySeries":
        """-ln(survival below the dams) of the "inriver" or "transported" fish, to test against releases."""
        if route not in ROUTES:
            raise InputError(unknown("route", route, ROUTES))
        if route == "inriver" and not self._yearly.has_v:
            raise InputError("The mortality of in-river fish below the dams needs inriver_survival. Add it.")
        values, se = self._yearly.log_mortality(route)
        measure = f"mortality of {_ROUTE_WORDS[route]} fish below the dams"
        return log_series(self._yearly.years - self._lag, values, se, measure, self.simulated)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""
        yearly = self._yearly
        if yearly.has_v:
            first = (
                f"Survival on the barges is assumed to be {yearly.barge_survival:g}. D compares tagged fish, and holds "
                "any loss on the way back to where the adults were counted. Fish that were bypassed are in neither "
                "group."
            )
        else:
            first = (
                "The table has no inriver_survival, so it gives SARs and their ratio TIR, but no D. D is TIR times "
                "in-river survival, over the survival on the barges."
            )
        notes = [first, *self._remarks]
        for use in (Use.NO_V, Use.ONE_ROUTE):
            years = yearly.years[yearly.use == use]
            if len(years):
                notes.append(f"Migration years {year_spans(years)} say nothing about {self._ratio}: {use}.")
        none_in_river = yearly.inriver.known & (yearly.inriver.adults == 0)
        none_by_barge = yearly.transported.known & (yearly.transported.adults == 0)
        years = yearly.years[none_in_river | none_by_barge]
        if len(years):
            notes.append(
                f"No adult came back by a route in {year_spans(years)}. That alone keeps no year out of pooled "
                f"{self._ratio}, but the year's own {self._ratio} has a bound on one side at most. Tests of log "
                "survival give the route half an adult."
            )
        return (*notes, *self._caveats_on_passage())

    def _caveats_on_passage(self) -> list[str]:
        if self._lack_for_passage:
            return [f"Without {self._lack_for_passage} there is no direct survival, no P and no passage model."]
        yearly = self._yearly
        notes = []
        direct, _ = below_the_dams(yearly.share_barged, yearly.v, yearly.barge_survival)
        years = yearly.years[np.isnan(direct)]
        if len(years):
            notes.append(
                f"Migration years {year_spans(years)} lack share_barged or inriver_survival, so they have no direct "
                "survival or P, and are not in the passage model."
            )
        years = yearly.years[yearly.passage_v_error < yearly.v_error]
        if len(years):
            notes.append(
                f"In {year_spans(years)}, in-river survival is too near 1 for a proportion to have its error. D holds "
                "that error, but direct survival and P are taken as exact."
            )
        return notes

    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and, where one fails, a `message` with the remedy."""
        table = self.by_year()
        ratio = self._ratio
        doubts = doubts_about_d(table[table["use"] == Use.POOLED], self.coef().iloc[0])
        plausible = f"{ratio} is plausible"
        possible = "survival below the dams is possible"
        problems = dict.fromkeys(["enough years", "enough adults", plausible, possible], "")
        if doubts.few_years:
            problems["enough years"] = (
                f"{ratio} is pooled over only {year_spans(self.years)}, so its interval rests largely on the prior for "
                "the spread between years. Add years."
            )
        if doubts.few_adults:
            problems["enough adults"] = (
                f"A route has fewer than {FEW_ADULTS} adults in all, so pooled {ratio} is rough. Add years."
            )
        if doubts.implausible:
            problems[plausible] = (
                f"Pooled {ratio} is far from any on record. Check that the routes are not swapped, and share one unit."
            )
        if doubts.impossible_years:
            problems[possible] = (
                f"More adults came back than smolts survived the dams in {year_spans(doubts.impossible_years)}. "
                "Check inriver_survival."
            )
        return sanity_table(problems)

    def plot(self, kind: PlotKind = "d") -> "Figure":
        """Yearly and pooled "d", "survival" below the dams by route, or "passage": V, direct survival, p and P.

        Without any in-river survival, the first two are of TIR and of the SARs.
        """
        from lifecycle import display

        check_choice("kind of plot", kind, get_args(PlotKind))
        if kind == "passage" and self._lack_for_passage:
            raise InputError(f"There is no passage to draw without {self._lack_for_passage}. Draw 'd' or 'survival'.")
        return display.labelled(display.tag_plots.of_fit(self, kind), self.simulated)

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        equation = "TIR = SAR transported / SAR in-river"
        if self._yearly.has_v:
            equation = f"D = (SAR transported / SAR in-river) V / {self.barge_survival:g}"
        title = f"{self._ratio} from tagged fish, pooled over migration years {year_spans(self.years)}"
        return [title, f"{equation}, with 95% intervals"], self.tidy()


def _reported(term: str, values: np.ndarray) -> np.ndarray:
    """A slope stays on the log scale; D and its ratios come back from it."""
    return values if term.startswith("ln ") else np.exp(values)
