"""What the basin model supports. A fit that has not converged supports nothing."""

from dataclasses import dataclass
from enum import StrEnum, auto

from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.posterior import of_region


class Mortality(StrEnum):
    MORE = auto()
    LESS = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class TermFinding:
    name: str  # of the region or the covariate
    median: float
    lower: float
    upper: float

    @property
    def mortality(self) -> Mortality:
        return Mortality.MORE if self.lower > 0 else Mortality.LESS if self.upper < 0 else Mortality.UNCLEAR


@dataclass(frozen=True)
class BasinFindings:
    levels: tuple[TermFinding, ...]  # of mu
    effects: tuple[TermFinding, ...]


def judge_basin(fit: BasinFit) -> BasinFindings | None:
    """The level of each region's mu and each covariate's effect, by their 95% intervals; None unless converged."""
    if not fit.converged:
        return None
    table = fit.tidy().set_index("term")[["median", "lower", "upper"]]
    return BasinFindings(
        tuple(TermFinding(region, *table.loc[of_region("mu_level", region, fit.data)]) for region in fit.data.shared),
        tuple(TermFinding(name, *table.loc[name]) for name in fit.data.covariates.names),
    )
