"""The tables that describe a stock's leading curves: the best fit of each kind."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from lifecycle.models.curves.reference import CAPACITIES
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.selection import CurveSet
from lifecycle.validation.tables import stacked

POOLED = "All models, pooled"


@dataclass(frozen=True, eq=False)
class LeadingCurves:
    """`survival` is None for smolts that cannot be turned into adults, which have no sustained yield."""

    fits: CurveSet
    basis: str
    survival: float | None
    within: float | None
    seed: int
    ranking: pd.DataFrame
    estimates: pd.DataFrame
    averaged: pd.DataFrame
    covariates: pd.DataFrame  # each one's mean, sd, lowest and highest
    points: pd.DataFrame  # of the leading curves, and of all the models pooled
    profiles: pd.DataFrame | None
    scenarios: pd.DataFrame | None
    walks: Mapping[CurveFit, pd.DataFrame]


def leading_curves(
    fits: CurveSet,
    basis: str = "median",
    survival: float | None = 1.0,
    within: float | None = None,
    scenarios: Sequence[Mapping[str, float]] = (),
    seed: int = 1,
) -> LeadingCurves:
    leaders, points, profiles = fits.leaders(), {}, {}
    for label, fit, period in each_curve(leaders):
        points[label] = fit.reference_points(seed=seed, period=period, basis=basis, survival=survival or 1)
        if survival and pd.notna(points[label].loc["s_msy", "estimate"]):
            profiles[label] = fit.yield_profiles(seed=seed, period=period, basis=basis, survival=survival)
    if len(fits.fits) > 1:
        for period in max((fit.curve_periods for fit in fits.fits), key=len):
            label = f"{POOLED}, {period}" if period else POOLED
            points[label] = fits.reference_points(seed=seed, period=period, basis=basis, survival=survival or 1)
    table = stacked({label: one.reset_index() for label, one in points.items()}, "curve")
    covariates = {name: values for fit in fits.fits for name, values in fit.covariates().items()}
    described = [(name, v.mean(), v.std(), v.min(), v.max()) for name, v in covariates.items()]
    return LeadingCurves(
        *(fits, basis, survival, within, seed),
        ranking=fits.ranking(),
        estimates=stacked({fit.candidate.label: _estimates(fit) for fit in leaders}, "model"),
        averaged=fits.average(within=within),
        covariates=pd.DataFrame(described, columns=["covariate", "mean", "sd", "lowest", "highest"]),
        points=table[table["quantity"].isin(CAPACITIES) | bool(survival)].assign(survival=survival),
        profiles=stacked(profiles, "curve") if profiles else None,
        scenarios=fits.productivity(scenarios, within=within) if scenarios else None,
        walks={fit: fit.productivity_by_year() for fit in leaders if fit.candidate.process == "random-walk"},
    )


def short_name(fit: CurveFit) -> str:
    return fit.candidate.curve.label + (" (random walk)" if fit.candidate.process == "random-walk" else "")


def each_curve(fits: Sequence[CurveFit]) -> Iterator[tuple[str, CurveFit, str | None]]:
    """A short label, the fit, and the period if the fit has several curves."""
    for fit in fits:
        for period in fit.curve_periods:
            yield ", ".join(filter(None, [short_name(fit), period])), fit, period


def _estimates(fit: CurveFit) -> pd.DataFrame:
    """With profile intervals. A term that all periods share is given once."""
    table, ends = fit._terms(), fit.confint().query("interval == 'profile' and term != 'log_alpha'")
    ends = ends[["term", "period", "lower", "upper"]]
    if not fit.candidate.period_effects:
        table, ends = table.assign(period=""), ends.assign(period="")
    shared = table["term"].isin(ends.loc[ends["period"] == "", "term"])
    table = table.assign(period=table["period"].mask(shared, "")).drop_duplicates(["term", "period"])
    return table.merge(ends, how="left", on=["term", "period"])
