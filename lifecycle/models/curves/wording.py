"""Fits in words. Plain ASCII, so that any console can print it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.reference import LABELS

if TYPE_CHECKING:
    from lifecycle.models.curves.result import CurveFit


def number(value: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "undefined"
    if np.isinf(value):
        return "no limit"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def span(lower: float, upper: float, digits: int = 3) -> str:
    return "" if not lower < upper else f"{number(lower, digits)} to {number(upper, digits)}"


def term_name(term: str, period: str, periods: Sequence[str]) -> str:
    return f"{term}[{period}]" if period and len(periods) > 1 else term


def equation(candidate: Candidate) -> str:
    walk = candidate.process == "random-walk"
    alpha = "alpha[period]" if "productivity" in candidate.period_effects else "alpha"
    beta = "beta[period]" if "capacity" in candidate.period_effects else "beta"
    shapes = {"ricker": f" exp(-{beta} S)", "beverton-holt": f" / (1 + {beta} S)", "density-independent": ""}
    exponent = [f"c{i} ({name} - mean)" for i, name in enumerate(candidate.covariates, 1)]
    exponent += ["w[t]"] * walk + ["e[t]"] * (candidate.errors == "lognormal")
    mean = f"R = {alpha} S{shapes[candidate.model]}" + f" * exp({' + '.join(exponent)})" * bool(exponent)
    lines = [mean + " + e[t]" * (candidate.errors == "additive")]
    if candidate.process == "ar1":
        lines.append("e[t] = rho e[t-1] + u[t],  u ~ Normal(0, sigma^2)")
    else:
        lines.append("e ~ Normal(0, sigma^2)")
    if walk:
        lines.append("w[t] - w[t-1] ~ Normal(0, walk_sigma^2),  w = 0 in the year after the last brood")
    return "\n".join(lines)


def summary(fit: CurveFit, basis: str, seed: int) -> str:
    data = fit._estimate.data
    lines = [f"{fit.stock}: {fit.candidate.label}, {fit.n} broods ({data.where(data.years)})", fit.equation]
    lines += [f"{name} has mean {number(data.covariates[name].mean(), 5)}" for name in fit.candidate.covariates]
    lines += ["", *_estimates(fit), ""]
    lines.append(f"AIC {fit.aic:.3f}, AICc {number(fit.aicc, 6)}, BIC {fit.bic:.3f} (sigma is counted)")
    if fit.candidate.process == "random-walk":
        lines.append("These rest on a diffuse likelihood, so they compare only with other random walks.")
    for period in fit.periods if fit.candidate.period_effects else [None]:
        lines += ["", *_points(fit, period, basis, seed)]
    if fit.warnings:
        lines += ["", "Warnings", *(f"- {warning}" for warning in fit.warnings)]
    return "\n".join(lines)


def _estimates(fit: CurveFit) -> list[str]:
    ends = {(row.term, row.period): span(row.lower, row.upper, 4) for row in fit.confint().itertuples()}
    rows = [("term", "estimate", "SE", "95% profile interval")]
    for term, period, value, se in fit.tidy().itertuples(index=False):
        interval = ends.get((term, period), ends.get((term, ""), ""))
        shown = "not identified" if np.isnan(value) else number(value, 5)
        rows.append((term_name(term, period, fit.periods), shown, "" if np.isnan(se) else number(se), interval))
    return _columns(rows)


def _points(fit: CurveFit, period: str | None, basis: str, seed: int) -> list[str]:
    title = f"Reference points, {basis}-based"
    if basis == "mean":
        title += f" (ln alpha raised by {fit.noise.correction:.5g})"
    title += f", period '{period}'" * bool(period) + ", covariates at their means" * bool(fit.candidate.covariates)
    title += ", at the latest productivity" * (fit.candidate.process == "random-walk")
    rows = [("", "estimate", "95% interval", "")]
    for row in fit.reference_points(period=period, basis=basis, seed=seed).itertuples():
        value = "" if np.isnan(row.estimate) else number(row.estimate, 5)
        rows.append((LABELS[row.Index], value, span(row.lower, row.upper), row.note))
    return [title, *_columns(rows)]


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
