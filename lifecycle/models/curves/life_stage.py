"""Whether recruits are adults. Smolts cannot be caught or spawn, so their surplus is no yield."""

from dataclasses import dataclass

import numpy as np

from lifecycle.errors import InputError
from lifecycle.validation.headers import young_stage

ADULTS = "adults"
MOST_ADULTS_PER_SPAWNER = 10  # the median over a stock's broods; the most productive stocks reach about half of it


@dataclass(frozen=True)
class LifeStage:
    """What the recruits are, and the share of them that become adults, which is None if it is unknown."""

    name: str = ADULTS
    survival: float | None = 1.0
    stated: bool = True  # False if it rests on a header, or on nothing

    @classmethod
    def of(cls, header: str, spawners_header: str, name: str | None, survival: float | None) -> "LifeStage":
        """From what the user stated, or else from the headers. A survival of 1 states that recruits are adults."""
        stated = name is not None or survival is not None
        young = young_stage(header)
        if young == young_stage(spawners_header):  # eggs from eggs do replace themselves
            young = None
        if survival is not None:
            default = ADULTS if check_survival(survival) == 1 else young or "juveniles"
            return cls(name or default, survival)
        name = name or young or ADULTS
        return cls(name, 1.0 if name == ADULTS else None, stated)

    @property
    def why_no_yield(self) -> str:
        return f"the recruits are {self.name}, and their survival to adults is not given"

    def survival_or(self, given: float | None) -> float | None:
        """A survival that one call gives comes before the fit's."""
        return self.survival if given is None else check_survival(given)

    def needed_survival(self, given: float | None) -> float:
        survival = self.survival_or(given)
        if survival is None:
            raise InputError(f"There is no yield, as {self.why_no_yield}. {_REMEDY}")
        return survival

    def doubts(self, spawners: np.ndarray, recruits: np.ndarray) -> list[str]:
        if self.stated:
            return []
        if self.survival is None:
            return [f"By their header the recruits are {self.name}, so no S_MSY or harvest rate is given. {_REMEDY}"]
        usual = np.median(recruits / spawners)
        if usual <= MOST_ADULTS_PER_SPAWNER:
            return []
        return [
            f"A usual brood has {usual:,.0f} recruits per spawner, which is implausible for adults, so do not use "
            f"S_MSY or the harvest rate yet. Check that both counts are in one unit. If the recruits are young fish: "
            f"{_REMEDY[0].lower()}{_REMEDY[1:]}"
        ]


_REMEDY = "Give the share that become adults as `survival` (--survival), or 1 if they are adults already."


def check_survival(survival: float) -> float:
    if not 0 < survival <= 1:
        raise InputError(f"survival is {survival}. Give a proportion above 0 and up to 1: 3.6% is 0.036.")
    return survival
