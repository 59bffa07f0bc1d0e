"""What the basin model supports. A fit that has not converged supports nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.findings.association import Verdict, support, verdict
from lifecycle.findings.releases import overturning_cases
from lifecycle.findings.tags import Side, side_of
from lifecycle.fish.mortality import MortalityDraws
from lifecycle.hypotheses.correlation import holm
from lifecycle.hypotheses.sensitivity import influence
from lifecycle.hypotheses.series.basin import BasinSeries, summary_of
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.posterior import covariate_values, of_region
from lifecycle.models.basin.sensitivity import Case, level_rows, tabulated
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.curves.forms import CURVES

SIZEABLE = 0.2  # a change in mu, of about a fifth in survival; it must also be over twice its Monte Carlo error


@dataclass(frozen=True)
class CredibleInterval:
    median: float
    lower: float
    upper: float

    @property
    def side(self) -> Side:
        """Of 0."""
        return side_of(self.lower, self.upper, 0)


class LevelDependence(StrEnum):
    """What moves the level of mu by a sizeable amount."""

    CURVE = auto()
    CAPACITY = auto()  # the assumption that fixes the level: whether the regions share alpha, or capacity too
    STOCK = auto()


_DEPENDENCES = {
    Case.CURVE: LevelDependence.CURVE,
    Case.ASSUMPTION: LevelDependence.CAPACITY,
    Case.STOCK: LevelDependence.STOCK,
}


@dataclass(frozen=True, eq=False)
class RegionFinding:
    region: str
    years: tuple[int, ...]  # the broods that mu is averaged over
    mu: CredibleInterval
    extra_mortality: CredibleInterval | None  # total, as a share of the fish: from the geometric mean of survival
    extra_years: tuple[int, ...]
    alternatives: pd.DataFrame  # the other fits among the rows of `sensitivity_table`, and whether each is `sizeable`

    @property
    def depends_on(self) -> tuple[LevelDependence, ...]:
        kinds = self.alternatives.loc[self.alternatives["sizeable"], "kind"]
        return tuple(dict.fromkeys(_DEPENDENCES[kind] for kind in kinds))

    @property
    def lowest(self) -> float:
        return min(self._medians)

    @property
    def highest(self) -> float:
        return max(self._medians)

    @property
    def _medians(self) -> list[float]:
        return [self.mu.median, *self.alternatives.loc[self.alternatives["usable"], "median"]]


@dataclass(frozen=True)
class BasinEffect:
    name: str
    target: str | tuple[str, ...]  # "mu", "year" or some stocks
    estimate: CredibleInterval  # of log mortality, for one unit of the covariate
    p: float
    p_holm: float  # allows for the number of covariates
    rests_on: tuple[str, ...]  # the broods without any one of which it is not significant
    verdict: Verdict


@dataclass(frozen=True)
class BasinFindings:
    regions: tuple[RegionFinding, ...]
    effects: tuple[BasinEffect, ...]
    misfits: tuple[str, ...]  # the statistics that histories simulated from the fit fail to match


def sensitivity_table(fit: BasinFit, others: Sequence[BasinFit] = ()) -> pd.DataFrame:
    """The fit's `sensitivity`, with the fits of the `others` curves."""
    curves = [
        row
        for other in others
        for row in level_rows(other, fit, Case.CURVE, f"{CURVES[other.model.curve].label} curve")
    ]
    return tabulated(fit.sensitivity().to_dict("records") + curves)


def judge_basin(
    fit: BasinFit, extra: MortalityDraws | None = None, others: Sequence[BasinFit] = ()
) -> BasinFindings | None:
    """None unless it has converged. `extra` is its extra mortality, and `others` are fits of other curves."""
    if not fit.converged:
        return None
    cases = sensitivity_table(fit, others) if fit.data.shared else pd.DataFrame()
    regions = tuple(_region(fit, region, extra, cases[cases["region"] == region]) for region in fit.data.shared)
    return BasinFindings(regions, _effects(fit), tuple(fit.predictive.misfits("posterior")))


def _region(fit: BasinFit, region: str, extra: MortalityDraws | None, cases: pd.DataFrame) -> RegionFinding:
    years = fit.data.brood_years[fit.data.shared[region] & ~fit.data.baseline]
    mu = CredibleInterval(**interval(fit.draws()[of_region("mu_level", region, fit.data)].to_numpy()))
    total, extra_years = None, []
    # Under a baseline mu is only a change, so what passage leaves of it has no level either.
    if extra is not None and not fit.model.baseline and (mine := (extra.index["region"] == region).to_numpy()).any():
        total = CredibleInterval(**interval(-np.expm1(np.log1p(-extra.total[:, mine]).mean(axis=1))))
        extra_years = extra.index.loc[mine, "brood_year"].tolist()
    refits = cases[cases["kind"].isin(list(_DEPENDENCES))]
    error = np.hypot(refits["mc_se"], cases["mc_se"].iloc[0])
    sizeable = refits["usable"] & (refits["change"].abs() > np.maximum(SIZEABLE, 2 * error))
    return RegionFinding(region, tuple(years.tolist()), mu, total, tuple(extra_years), refits.assign(sizeable=sizeable))


def _effects(fit: BasinFit) -> tuple[BasinEffect, ...]:
    """By the rule of the tests against releases, with the fit's covariates as the family of tests."""
    covariates, found = fit.data.covariates, []
    tests = [summary_of(fit.draws()[name].to_numpy()) for name in covariates.names]
    family = pd.Series([test["p"] for test in tests], dtype=float)
    for i, (name, test) in enumerate(zip(covariates.names, tests, strict=True)):
        p_holm, values = holm(family)[i], covariate_values(fit.data, name).dropna()
        rests_on: tuple[str, ...] = ()
        if p_holm < SIGNIFICANCE and (left_out := _without_each_year(fit, values)) is not None:
            rests_on = overturning_cases(left_out["left_out"], support(left_out, test["slope"]), family, i)
        said = verdict(len(values), test["lower"], test["upper"], p_holm, fragile=bool(rests_on))
        estimate = CredibleInterval(test["slope"], test["lower"], test["upper"])
        found.append(BasinEffect(name, covariates.targets[i], estimate, test["p"], p_holm, rests_on, said))
    return tuple(found)


def _without_each_year(fit: BasinFit, values: pd.Series) -> pd.DataFrame | None:
    """None where the covariate acts on something other than the yearly mortality of one region, or of all stocks."""
    if len(fit.data.shared) > 1:
        return None
    series, raised = BasinSeries(fit, default_test="association"), values - values.min()  # as releases, none below 0
    return influence(series, raised, by="year").iloc[1:] if series.term_for(raised) else None
