"""What the report's sections on one stock's curves share."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.reference import LABELS
from lifecycle.models.curves.wording import number, span

CURVE_LABELS = {name: curve.label for name, curve in CURVES.items()}
_TERMS = LABELS | {
    "alpha": "Productivity, alpha",
    "log_alpha": "ln alpha",
    "beta": "Density dependence, beta",
    "productivity_effect": "Change in ln alpha",
    "max_recruits_effect": "Change in ln maximum recruits",
    "beta_effect": "Change in beta",
    "long_run_sigma": "Long-run sigma",
    "walk_sigma": "SD of the walk's steps",
}


@dataclass(frozen=True)
class CurveHeading:
    name: str
    title: str
    unit: str = "fish"
    recruits: str = "adults"

    def assumed(self, survival: float | None) -> str:
        share = survival or 1
        percent = f"{share:.1%}" if share >= 0.01 else f"{100 * share:.2g}%"  # that of eggs may be under 0.1%
        return f"{percent} of {self.recruits} become adults"

    def file(self, what: str) -> str:
        return f"curves_{self.name}_{what}"


def term_labels(table: pd.DataFrame, column: str = "term", labels: dict[str, str] = _TERMS) -> list[str]:
    periods = table["period"] if "period" in table else [""] * len(table)
    return [
        labels.get(term, term) + ("" if period in ("", "all") else f" ({period})")
        for term, period in zip(table[column], periods, strict=True)
    ]


def numbers(values: Iterable[float], blank: str = "") -> list[str]:
    """Text, because one column holds terms of very different sizes."""
    return [blank if np.isnan(value) else number(value) for value in values]


def spans(table: pd.DataFrame, prefix: str = "") -> list[str]:
    return [span(*ends) for ends in zip(table[f"{prefix}lower"], table[f"{prefix}upper"], strict=True)]


def with_span(value: float, lower: float, upper: float) -> str:
    ends = span(lower, upper)
    return f"{number(value)} (95% interval {ends})" if ends else number(value)


def once(labels: Iterable[str]) -> list[str]:
    """Blanks the repeats in a run of labels."""
    column = pd.Series(list(labels), dtype=object)
    return column.where(column != column.shift(), "").tolist()
