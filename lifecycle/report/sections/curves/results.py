"""What the report's sections on one stock's curves share."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifecycle.models.curves import CurveFit, CurveSet
from lifecycle.models.curves.candidate import MODELS
from lifecycle.models.curves.reference import LABELS
from lifecycle.models.curves.result import Conditions
from lifecycle.models.curves.wording import number, span

POOLED = "All models, pooled"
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
class Heading:
    name: str
    title: str
    unit: str = "fish"
    recruits: str = "adults"

    def file(self, what: str) -> str:
        return f"curves_{self.name}_{what}"


@dataclass(frozen=True, eq=False)
class CurveResults:
    """`survival` is None for smolts that cannot be turned into adults, which have no sustained yield."""

    heading: Heading
    fits: CurveSet
    basis: str
    survival: float | None
    within: float | None
    seed: int

    @cached_property
    def leaders(self) -> list[CurveFit]:
        return self.fits.leaders()

    @cached_property
    def averaged(self) -> pd.DataFrame:
        return self.fits.average(within=self.within)

    def conditions(self, period: str | None) -> Conditions:
        return {"period": period, "basis": self.basis, "survival": self.survival or 1.0}

    def curves(self) -> Iterator[tuple[str, CurveFit, str | None]]:
        """Each curve of each leading fit: a short label, the fit, and its period if it has several."""
        for fit in self.leaders:
            for period in fit.periods if fit.candidate.period_effects else [None]:
                yield ", ".join(filter(None, [short_name(fit), period])), fit, period

    @cached_property
    def points(self) -> pd.DataFrame:
        """Reference points of the leading curves, and of all the models pooled."""
        tables = {
            label: fit.reference_points(seed=self.seed, **self.conditions(period))
            for label, fit, period in self.curves()
        }
        if len(self.fits.fits) > 1:
            by_period = any(fit.candidate.period_effects for fit in self.fits.fits)
            for period in self.fits.best.periods if by_period else [None]:
                label = ", ".join(filter(None, [POOLED, period]))
                tables[label] = self.fits.reference_points(seed=self.seed, **self.conditions(period))
        table = stacked({label: one.reset_index() for label, one in tables.items()}, "curve")
        kept = table["quantity"].isin(["s_max", "max_recruits"]) | (self.survival is not None)
        return table[kept].assign(survival=self.survival)


def short_name(fit: CurveFit) -> str:
    return MODELS[fit.candidate.model] + " (random walk)" * (fit.candidate.process == "random-walk")


def stacked(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    return pd.concat(tables, names=[column]).reset_index(column).reset_index(drop=True)


def term_labels(table: pd.DataFrame, column: str = "term") -> list[str]:
    periods = table["period"] if "period" in table else [""] * len(table)
    return [
        _TERMS.get(term, term) + f" ({period})" * (period not in ("", "all"))
        for term, period in zip(table[column], periods, strict=True)
    ]


def numbers(values: Iterable[float], blank: str = "") -> list[str]:
    """Text, because one column holds terms of very different sizes."""
    return [blank if np.isnan(value) else number(value) for value in values]


def spans(table: pd.DataFrame, prefix: str = "") -> list[str]:
    return [span(*ends) for ends in zip(table[f"{prefix}lower"], table[f"{prefix}upper"], strict=True)]


def with_span(value: float, lower: float, upper: float) -> str:
    ends = span(lower, upper)
    return number(value) + f" (95% interval {ends})" * bool(ends)


def once(labels: Iterable[str]) -> list[str]:
    """Blanks the repeats in a run of labels."""
    column = pd.Series(list(labels), dtype=object)
    return column.where(column != column.shift(), "").tolist()
