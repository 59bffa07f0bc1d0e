"""The settings of a whole study file."""

from typing import Literal

from pydantic import Field

from lifecycle.study.curves import CurvesSettings
from lifecycle.study.data import DataSettings
from lifecycle.study.hatchery import HatcherySettings
from lifecycle.study.ipm import IpmSettings
from lifecycle.study.populations import PopulationsSettings
from lifecycle.study.projection import ProjectionSettings


class Study(HatcherySettings, DataSettings):
    version: Literal[2]
    title: str
    description: str = ""
    simulated: bool = False
    seed: int = Field(default=1, ge=0)
    caveats: tuple[str, ...] = ()

    projection: ProjectionSettings | None = None
    curves: CurvesSettings | None = None
    populations: PopulationsSettings | None = None
    ipm: IpmSettings | None = None
