"""A basin fit beside what it never saw: tagged fish, least-squares fits and published estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.findings.association import Verdict, verdict
from lifecycle.hypotheses.attempts import attempt
from lifecycle.hypotheses.correlation import correlate
from lifecycle.models.basin import BasinFit
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.delta import DeltaFit
from lifecycle.stats.series_mean import SeriesMean
from lifecycle.support.seeds import random_generator
from lifecycle.tags.contrast import SarContrast
from lifecycle.tags.sars import SarSeries

LEAST_BROODS = 3


class OutsideKind(StrEnum):
    CONTRAST = "tagged fish"
    LEAST_SQUARES = "least squares"
    PUBLISHED = "published"  # -ln(1 - total extra mortality), which is mu less the losses in passage
    SAR = "ln SAR"  # set beside the year effect; the others beside mu


@dataclass(frozen=True, eq=False)
class Outside:
    name: str
    kind: OutsideKind
    values: pd.Series  # by brood year, in log units
    region: str | None = None  # the upriver region that it is of, where that is known


@dataclass(frozen=True)
class Comparison:
    """Over the broods that both have. What does not apply, or cannot be computed, is NaN."""

    name: str
    kind: OutsideKind
    region: str | None  # whose mu; for a SAR, whose mu is taken off the year effect
    years: tuple[int, ...]
    r: float
    p: float  # allows for autocorrelation
    r_detrended: float
    p_detrended: float
    mean: float = np.nan
    basin: float = np.nan  # the mean of mu, with its 95% interval
    basin_lower: float = np.nan
    basin_upper: float = np.nan
    gap: float = np.nan  # of a contrast above the basin model, with the errors of both
    gap_lower: float = np.nan
    gap_upper: float = np.nan

    @property
    def verdict(self) -> Verdict:
        """Whether the two move together from year to year, beyond their trends."""
        return verdict(len(self.years), self.r_detrended, self.r_detrended, self.p_detrended)

    @property
    def differs(self) -> bool:
        """Whether tagged fish, from smolt to adult, give a gap that is clearly not this mu."""
        return self.gap_lower > 0 or self.gap_upper < 0


def outside_series(
    contrasts: Mapping[str, SarContrast],
    deltas: Mapping[str, DeltaFit],
    published: Mapping[str, pd.DataFrame],
    sars: Mapping[str, SarSeries],
) -> list[Outside]:
    """A `published` table is indexed by brood year."""
    found = [
        Outside(name, OutsideKind.CONTRAST, one.by_year().set_index("brood_year")["mu"])
        for name, one in contrasts.items()
    ]
    for name, fit in deltas.items():
        if not fit.options["mu_periods"]:
            yearly = fit.mortality().query("not baseline").groupby(["region", "brood_year"])["mu"].first()
            found += [
                Outside(name, OutsideKind.LEAST_SQUARES, yearly[region], region) for region in yearly.index.unique(0)
            ]
    for name, table in published.items():
        total = table["total"]
        found.append(Outside(name, OutsideKind.PUBLISHED, -np.log1p(-total[total < 1])))
    return found + [
        Outside(name, OutsideKind.SAR, -one.by_year().set_index("brood_year")["log_mortality"])
        for name, one in sars.items()
    ]


def compare(fit: BasinFit, outside: Sequence[Outside], seed: int) -> list[Comparison]:
    """Each series that shares some broods with the fit. A fit that has not converged is compared with nothing."""
    if not fit.converged:
        return []
    delta, mu = fit.yearly_draws(), {region: fit.yearly_draws(region) for region in fit.data.shared}
    found = []
    for one in outside:
        ours: dict[str | None, pd.DataFrame] = {region: mu[region] for region in mu if one.region in (None, region)}
        if one.kind == OutsideKind.SAR:
            ours = {None: delta} | {region: delta[draws.columns] - draws for region, draws in ours.items()}
        for region, draws in ours.items():
            years = draws.columns.intersection(one.values.dropna().index).sort_values()
            if len(years) >= LEAST_BROODS:
                found.append(_comparison(one, region, draws[years], not fit.model.baseline, seed))
    return found


def _comparison(one: Outside, region: str | None, draws: pd.DataFrame, has_level: bool, seed: int) -> Comparison:
    """Under a baseline mu is only a change, and has no level to compare."""
    table = pd.DataFrame({"ours": draws.median(), "theirs": one.values[draws.columns]})
    table = table.rename_axis("brood_year").reset_index()
    figures: dict[str, float] = {}
    for suffix, detrend in (("", False), ("_detrended", True)):
        test = attempt(correlate, table, "ours", "theirs", detrend=detrend)
        figures |= {f"r{suffix}": test.get("r", np.nan), f"p{suffix}": test.get("p_adjusted", np.nan)}
    level = draws.mean(axis=1).to_numpy()
    if has_level and one.kind != OutsideKind.SAR:
        figures |= {"mean": table["theirs"].mean(), **_named("basin", level)}
    if has_level and one.kind == OutsideKind.CONTRAST:
        gaps = SeriesMean.of((table["theirs"] - table["ours"]).to_numpy(), draws.columns.to_numpy(), 1e-6)
        figures |= _named("gap", gaps.draw(len(level), random_generator(seed)) + table["ours"].mean() - level)
    return Comparison(one.name, one.kind, region, tuple(draws.columns), **figures)


def _named(name: str, values: np.ndarray) -> dict[str, float]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), interval(values).values(), strict=True))
