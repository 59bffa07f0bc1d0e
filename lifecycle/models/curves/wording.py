"""Fits in words. Plain ASCII, so that any console can print it."""

import numpy as np
import pandas as pd

from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.reference import LABELS


def number(value: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "undefined"
    if np.isinf(value):
        return "no limit"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def span(lower: float, upper: float, digits: int = 3) -> str:
    return "" if not lower < upper else f"{number(lower, digits)} to {number(upper, digits)}"


def equation(candidate: Candidate) -> str:
    walk = candidate.process == "random-walk"
    alpha = "alpha[period]" if "productivity" in candidate.period_effects else "alpha"
    beta = "beta[period]" if "capacity" in candidate.period_effects else "beta"
    exponent = [f"c{i} ({name} - mean)" for i, name in enumerate(candidate.covariates, 1)]
    if walk:
        exponent.append("w[t]")
    if candidate.errors == "lognormal":
        exponent.append("e[t]")
    multiplier = f" * exp({' + '.join(exponent)})" if exponent else ""
    lines = [candidate.curve.equation(alpha, beta) + multiplier + (" + e[t]" if candidate.errors == "additive" else "")]
    lines.append(("e[t] = rho e[t-1] + u[t],  u" if candidate.process == "ar1" else "e") + " ~ Normal(0, sigma^2)")
    if walk:
        lines.append("w[t] - w[t-1] ~ Normal(0, walk_sigma^2),  w = 0 in the year after the last brood")
    return "\n".join(lines)


def point_lines(points: pd.DataFrame) -> list[str]:
    """A table of reference points, in columns."""
    rows = [("", "estimate", "95% interval", "")]
    for row in points.itertuples():
        value = "" if np.isnan(row.estimate) else number(row.estimate, 5)
        rows.append((LABELS[row.Index], value, span(row.lower, row.upper), row.note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
