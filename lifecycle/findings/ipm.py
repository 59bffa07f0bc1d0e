"""What the integrated population model supports: effects, yields, the ranking of models, misfits and limits."""

from dataclasses import dataclass
from enum import StrEnum, auto

import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.models.ipm.data import IpmData
from lifecycle.models.ipm.settings import IpmModel

MARGIN = 0.007  # of a tail probability: so near the edge that another seed could put zero on the other side
TIE_IN_ERRORS = 2
NOTABLE_SHARE = 0.005  # of draws; less would print as 0%


class Evidence(StrEnum):
    CLEAR = auto()
    MARGINAL = auto()
    DEPENDS_ON_ERRORS = auto()
    REVERSED_BY_ERRORS = auto()
    UNCLEAR = auto()


class YieldVerdict(StrEnum):
    FOUND = auto()
    SOME_DRAWS_HAVE_NONE = auto()
    MOST_DRAWS_HAVE_NONE = auto()
    NONE = auto()


class Limit(StrEnum):
    EXACT_CATCH = auto()
    DENSITY_DEPENDENCE_ASSUMED = auto()
    EFFECTS_ARE_ASSOCIATIONS = auto()
    ONE_ERROR_MODEL = auto()


@dataclass(frozen=True)
class EffectFinding:
    name: str
    evidence: Evidence
    marginal_under: tuple[str, ...]  # error models


@dataclass(frozen=True)
class LooRanking:
    best: str
    tied: int  # other models that cannot be told from the best
    reliable: bool


def judge_effects(effects: pd.DataFrame) -> list[EffectFinding]:
    """From a row for each covariate and error model, the main one first. The largest effect leads."""
    found = []
    for name in effects.groupby("term", sort=False)["median"].first().abs().sort_values(ascending=False).index:
        rows = effects[effects["term"] == name]
        above, below = rows["lower"] > 0, rows["upper"] < 0
        tail = 0.5 - (rows["probability_negative"] - 0.5).abs()
        marginal = tuple(rows.loc[(tail - SIGNIFICANCE / 2).abs() < MARGIN, "errors"])
        if above.any() and below.any():
            evidence = Evidence.REVERSED_BY_ERRORS
        elif marginal:
            evidence = Evidence.MARGINAL
        elif above.all() or below.all():
            evidence = Evidence.CLEAR
        else:
            evidence = Evidence.DEPENDS_ON_ERRORS if (above | below).any() else Evidence.UNCLEAR
        found.append(EffectFinding(name, evidence, marginal))
    return found


def judge_yield(s_msy: pd.Series) -> YieldVerdict:
    """From the S_MSY row of the reference points."""
    if pd.isna(s_msy["median"]):
        return YieldVerdict.NONE if s_msy["undefined_share"] == 1 else YieldVerdict.MOST_DRAWS_HAVE_NONE
    return YieldVerdict.SOME_DRAWS_HAVE_NONE if s_msy["undefined_share"] >= NOTABLE_SHARE else YieldVerdict.FOUND


def judge_ranking(loo: pd.DataFrame) -> LooRanking:
    """From the table of `compare_ipm`, which has the best model first."""
    tied = (loo["looic_difference"] < TIE_IN_ERRORS * loo["difference_se"]).iloc[1:]
    return LooRanking(loo["model"].iloc[0], int(tied.sum()), not loo["high_k"].any())


def misfits(checks: pd.DataFrame) -> list[str]:
    """The features of the data that lie outside the central 95% of the fitted model's histories."""
    outside = ~checks["p"].between(SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2)
    return checks.loc[outside & (checks["check"] == "posterior"), "statistic"].tolist()


def limits(model: IpmModel, data: IpmData, error_models: int) -> list[Limit]:
    applies = {
        Limit.EXACT_CATCH: not model.catch_sd and data.catch.any(),
        Limit.DENSITY_DEPENDENCE_ASSUMED: model.curve != "linear",
        Limit.EFFECTS_ARE_ASSOCIATIONS: data.covariates.names,
        Limit.ONE_ERROR_MODEL: data.covariates.names and error_models == 1,
    }
    return [limit for limit in Limit if applies[limit]]
