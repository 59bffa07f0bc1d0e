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
_LARGEST_SE = 0.5  # that any proportion can have
TAGS = TableSpec(
    "tag counts",
    {"migration_year": "year"},
    {
        "inriver_survival": "survival estimate",
        "inriver_survival_se": "rate",
        "share_barged": "share",
        **group_columns("inriver_"),
        **group_columns("transported_"),
    },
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
    def has_v(self) -> bool:
        """Without any in-river survival there is no D, and TIR is pooled in its place."""
        return bool(np.isfinite(self.v).any())

    @property
    def use(self) -> np.ndarray:
        use = np.full(len(self.years), Use.POOLED.value, dtype=object)
        use[~(self.inriver.known & self.transported.known)] = Use.ONE_ROUTE.value
        use[np.isnan(self.v) & self.has_v] = Use.NO_V.value
        use[self.at_sea] = Use.AT_SEA.value
        return use.astype(str)

    @property
    def passage_v(self) -> np.ndarray:
        """V as a share of the smolts, which cannot pass 1 as an estimate of it can."""
        return np.asarray(np.minimum(self.v, 1))

    @property
    def passage_v_error(self) -> np.ndarray:
        """The SE of ln V, or 0 where V is so near 1 that no proportion could have so large an error."""
        return np.where(self.v_error**2 * self.v < 1 - self.v, self.v_error, 0.0)

    def estimates(self, level: float) -> dict[str, np.ndarray]:
        """For each quantity, rows of estimates, lower bounds and upper bounds."""
        z = special.ndtri(upper_quantile(level))
        tir = self._tir(level)
        direct, transported = below_the_dams(self.share_barged, self._v_with_bounds(z), self.barge_survival)
        return {
            "inriver_sar": self.inriver.sar(level),
            "transported_sar": self.transported.sar(level),
            "tir": tir,
            "d": _widened(tir * self.v / self.barge_survival, z * self.v_error),
            "direct_survival": direct,
            "transported": transported[[0, 2, 1]],  # P falls as V rises, so its bounds change places
            "inriver_below_dams": _widened(self.inriver.sar(level) / self.v, z * self.v_error),
            "transported_below_dams": self.transported.sar(level) / self.barge_survival,
        }

    def _tir(self, level: float) -> np.ndarray:
        """From the transported share of the adults."""
        river = self.inriver
        barged = self.transported
        share = share_of(np.where(river.known & barged.known, barged.adults, np.nan), river.adults, level)
        with np.errstate(divide="ignore", invalid="ignore"):
            tir = share / (1 - share) * river.smolts / barged.smolts
        tir[0, np.isinf(tir[0])] = np.nan  # with no in-river adult there is only a lower bound
        return np.asarray(tir)

    def _v_with_bounds(self, z: float) -> np.ndarray:
        """The interval is even on the logit scale, so that it stays within 0 and 1."""
        v = self.passage_v
        has_error = self.passage_v_error > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = z * self.passage_v_error / (1 - v)
            lower = special.expit(special.logit(v) - reach)
            upper = special.expit(special.logit(v) + reach)
        return np.where(has_error, [v, lower, upper], v)

    def log_mortality(self, route: str) -> tuple[np.ndarray, np.ndarray]:
        """-ln(survival below the dams), and its SE."""
        if route == "inriver":
            log_sar, variance = self.inriver.log_sar()
            return np.log(self.v) - log_sar, np.sqrt(variance + self.v_error**2)
        log_sar, variance = self.transported.log_sar()
        return np.log(self.barge_survival) - log_sar, np.sqrt(variance)


def _widened(rows: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """An estimate and its bounds, with a further, independent error that reaches so far on the log scale."""
    estimate, lower, upper = rows
    with np.errstate(divide="ignore", invalid="ignore"):
        wider_lower = estimate / np.exp(np.hypot(np.log(lower / estimate), reach))
        wider_upper = estimate * np.exp(np.hypot(np.log(upper / estimate), reach))
    return np.where((estimate > 0) & (reach > 0), [estimate, wider_lower, wider_upper], rows)


def error_of_v(table: pd.DataFrame, assumed_cv: float | None) -> tuple[np.ndarray, str]:
    """The SE of ln V, and what had to be assumed about it."""
    source = source_of(table, "The tag table")
    v = table["inriver_survival"]
    cv = table.get("inriver_survival_se", np.nan) / v
    lacking = cv.isna() & v.notna()
    if assumed_cv is not None and v.isna().all():
        raise InputError(f"{source} has no inriver_survival for inriver_survival_cv to apply to. Remove it.")
    if assumed_cv is not None and not 0 <= assumed_cv <= 0.5:
        raise InputError(f"inriver_survival_cv is {assumed_cv}. Give a proportion from 0 to 0.5; 10% is 0.1.")
    if assumed_cv is not None and not lacking.any():
        raise InputError(f"{source} gives inriver_survival_se for every year. Remove inriver_survival_cv.")
    years = year_spans(table.loc[lacking, "migration_year"])
    note = ""
    if assumed_cv:
        note = f"In-river survival is assumed to have a CV of {assumed_cv:g} in {years}."
    elif lacking.any():
        note = (
            f"In-river survival is taken as exact in {years}, so direct survival and P have no interval then, and "
            "the intervals of D are somewhat too narrow. Give inriver_survival_se, or assume an inriver_survival_cv."
        )
    cv = cv.fillna(assumed_cv or 0.0)
    odd = cv * v >= _LARGEST_SE
    if odd.any():
        raise InputError(
            f"{source}: the error of inriver_survival in {year_spans(table.loc[odd, 'migration_year'])} is more than "
            "a survival of that size can have. Check its unit."
        )
    return cv.where(v.notna(), 0.0).to_numpy(), note
