"""What stock-recruit curves show."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.findings import excludes_zero
from lifecycle.models.curves import Candidate, CurveFit
from lifecycle.models.curves.leading import LeadingCurves

CLOSE_FORECAST = 2  # standard errors behind the best
Ranged = tuple[float, float, float]  # an estimate and its 95% interval


class CurveLimit(StrEnum):
    EXACT_SPAWNERS = auto()
    MEMORY_KNOWN = auto()
    ASSOCIATION = auto()


@dataclass(frozen=True)
class CurveEffects:
    """Proportional changes, averaged over the best curve's models so that choosing one cannot sharpen them."""

    periods: dict[str, dict[str, Ranged | None]]  # by period and term, against the first; None if not identified
    clear: dict[str, tuple[float, Ranged]]  # by covariate: its SD, and the change in recruits for that rise
    unclear: tuple[str, ...]


@dataclass(frozen=True)
class CurveFinding:
    ranked: int
    unranked: int
    weight: float  # of the best model
    effects: CurveEffects
    alpha: Ranged | None  # None unless the best model has one curve, and identifies it
    s_msy: Ranged | None
    cautions: tuple[str, ...]


def judge_curves(curves: LeadingCurves) -> CurveFinding:
    best, weights = curves.fits.best, curves.ranking[f"{curves.fits.criterion}_weight"]
    averaged = curves.averaged[curves.averaged["curve"] == best.candidate.model]
    effects = judge_effects(averaged, curves.covariates.set_index("covariate")["sd"])
    alpha = None if best.candidate.period_effects else _first(curves.estimates.query("term == 'alpha'"))
    s_msy = _first(curves.points.query("quantity == 's_msy'")) if alpha else None
    return CurveFinding(weights.count(), weights.isna().sum(), weights.iloc[0], effects, alpha, s_msy, cautions(best))


def judge_effects(averaged: pd.DataFrame, sds: pd.Series) -> CurveEffects:
    periods: dict[str, dict[str, Ranged | None]] = {}
    for term in ("productivity_effect", "max_recruits_effect"):
        for row in averaged[averaged["term"] == term].itertuples():
            periods.setdefault(row.period, {})[term] = None if np.isnan(row.se) else _change(row, 1)
    rows = averaged[averaged["term"].isin(sds.index) & excludes_zero(averaged)]
    clear = {row.term: (sds[row.term], _change(row, sds[row.term])) for row in rows.itertuples()}
    return CurveEffects(periods, clear, tuple(name for name in sds.index if name not in clear))


def cautions(fit: CurveFit) -> tuple[str, ...]:
    """Rows left out have a table of their own."""
    return tuple(warning for warning in fit.warnings if not warning.startswith("Left out"))


def curve_limits(candidates: Sequence[Candidate]) -> list[CurveLimit]:
    applies = {
        CurveLimit.EXACT_SPAWNERS: True,
        CurveLimit.MEMORY_KNOWN: any(one.process != "independent" for one in candidates),
        CurveLimit.ASSOCIATION: any(one.covariates or one.period_effects for one in candidates),
    }
    return [limit for limit in CurveLimit if applies[limit]]


def is_circular(relative_success: float | None, threshold: float | None, covariates: Sequence[str]) -> bool:
    """Whether hatchery spawners both lower the recruits and are asked to explain them."""
    return bool(relative_success and (threshold or "hatchery_spawners" in covariates))


def close_forecasts(skill: pd.DataFrame) -> int:
    """How many other models forecast about as well as the best."""
    return int((skill["difference"] >= -CLOSE_FORECAST * skill["difference_se"]).sum()) - 1


def moved_terms(refits: pd.DataFrame) -> pd.DataFrame:
    """The rows of `input_error` that error in the inputs moves by more than their standard error."""
    return refits[(refits["sd"] > refits["se"]) & (refits["term"] != "log_alpha")]


def stock_outcomes(fits: pd.DataFrame) -> pd.DataFrame:
    """Flags for each row of `fit_stocks`."""
    fitted, firm = fits["reason"] == "", fits["identified"].eq(True)
    return pd.DataFrame({"fitted": fitted, "s_msy": fits["s_msy"].notna(), "firm": firm, "failed": ~fitted})


def _first(rows: pd.DataFrame) -> Ranged | None:
    known = rows.head(1).dropna(subset="estimate")
    return next(((row.estimate, row.lower, row.upper) for row in known.itertuples()), None)


def _change(row: Any, step: float) -> Ranged:
    with np.errstate(over="ignore"):
        return tuple(np.expm1(np.array([row.estimate, row.lower, row.upper]) * step))
