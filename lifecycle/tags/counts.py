"""A table of tagged smolts and their adults by route, and what each year gives on its own."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.passage import below_the_dams
from lifecycle.stats.intervals import upper_quantile
from lifecycle.tags.groups import Group, group_columns, share_of
from lifecycle.validation.tables import TableSpec, source_of

ROUTES = ("inriver", "transported")
TAGS = TableSpec(
    "tag counts",
    {"migration_year": "year", "inriver_survival": "survival", "share_barged": "share"},
    {**group_columns("inriver_"), **group_columns("transported_"), "inriver_survival_se": "rate"},
    key=("migration_year",),
)


class Use(StrEnum):
    """Whether a year's own fish say anything about D, and if not, why."""

    POOLED = "pooled"
    AT_SEA = "adults still at sea"
    NO_V = "no in-river survival"
    ONE_ROUTE = "a route has no tagged fish, or no count of their adults"


@dataclass(frozen=True, eq=False)
class TagYears:
    """One entry a migration year. The adults of years that are still at sea are NaN."""

    years: np.ndarray
    inriver: Group
    transported: Group
    at_sea: np.ndarray
    v: np.ndarray
    v_error: np.ndarray  # the SE of ln V
    share_barged: np.ndarray
    barge_survival: float

    @property
    def use(self) -> np.ndarray:
        reasons = [self.at_sea, np.isnan(self.v), ~(self.inriver.known & self.transported.known)]
        return np.select(reasons, [Use.AT_SEA.value, Use.NO_V.value, Use.ONE_ROUTE.value], Use.POOLED.value)

    def estimates(self, level: float) -> dict[str, np.ndarray]:
        """For each quantity, rows of estimates, lower bounds and upper bounds."""
        river, barged = self.inriver, self.transported
        reach = special.ndtri(upper_quantile(level)) * self.v_error
        share = share_of(np.where(river.known & barged.known, barged.adults, np.nan), river.adults, level)
        with np.errstate(divide="ignore", invalid="ignore"):
            tir = share / (1 - share) * river.smolts / barged.smolts
            logit_reach = np.where(reach > 0, reach / (1 - self.v), 0)
        tir[0, np.isinf(tir[0])] = np.nan  # with no in-river adult there is only a lower bound
        v = np.array([self.v, *(special.expit(special.logit(self.v) + side * logit_reach) for side in (-1, 1))])
        v = np.where(reach > 0, v, self.v)
        direct, transported = below_the_dams(self.share_barged, v, self.barge_survival)
        return {
            "inriver_sar": river.sar(level),
            "transported_sar": barged.sar(level),
            "tir": tir,
            "d": _widened(tir * self.v / self.barge_survival, reach),
            "direct_survival": direct,
            "transported": transported[[0, 2, 1]],  # P falls as V rises
            "inriver_below_dams": _widened(river.sar(level) / self.v, reach),
            "transported_below_dams": barged.sar(level) / self.barge_survival,
        }

    def log_mortality(self, route: str) -> tuple[np.ndarray, np.ndarray]:
        """-ln(survival below the dams), and its SE."""
        if route == "inriver":
            log_sar, variance = self.inriver.log_sar()
            return np.log(self.v) - log_sar, np.sqrt(variance + self.v_error**2)
        log_sar, variance = self.transported.log_sar()
        return np.log(self.barge_survival) - log_sar, np.sqrt(variance)


def _widened(rows: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """An estimate and its bounds, with a further, independent error that reaches so far on the log scale."""
    estimate, bounds = rows[0], rows[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        wider = estimate * np.exp([[-1], [1]] * np.hypot(np.log(bounds / estimate), reach))
    return np.vstack([estimate, np.where((estimate > 0) & (reach > 0), wider, bounds)])


def error_of_v(table: pd.DataFrame, assumed_cv: float | None) -> tuple[np.ndarray, str]:
    """The SE of ln V, and what had to be assumed about it."""
    source, v = source_of(table, "The tag table"), table["inriver_survival"]
    cv = table.get("inriver_survival_se", np.nan) / v
    lacking = cv.isna() & v.notna()
    if assumed_cv is not None and not 0 <= assumed_cv <= 0.5:
        raise InputError(f"inriver_survival_cv is {assumed_cv}. Give a proportion from 0 to 0.5; 10% is 0.1.")
    if assumed_cv is not None and not lacking.any():
        raise InputError(f"{source} gives inriver_survival_se for every year. Remove inriver_survival_cv.")
    years, note = year_spans(table.loc[lacking, "migration_year"]), ""
    if assumed_cv:
        note = f"In-river survival is assumed to have a CV of {assumed_cv:g} in {years}."
    elif lacking.any():
        note = (
            f"In-river survival is taken as exact in {years}, so direct survival and P have no interval then, and "
            "the intervals of D are somewhat too narrow. Give inriver_survival_se, or assume an inriver_survival_cv."
        )
    cv = cv.fillna(assumed_cv or 0.0)
    if (odd := (cv > 0) & (cv**2 * v >= 1 - v)).any():
        raise InputError(
            f"{source}: the error of inriver_survival in {year_spans(table.loc[odd, 'migration_year'])} is more than "
            "a survival of that size can have. Check its unit."
        )
    return cv.where(v.notna(), 0.0).to_numpy(), note
