"""The settings of a whole study file."""

from typing import Literal

from pydantic import Field

from lifecycle.study.basin_settings import BasinSettings
from lifecycle.study.curves_settings import CurvesSettings
from lifecycle.study.hatchery import HatcherySettings
from lifecycle.study.ipm import IpmSettings
from lifecycle.study.populations import PopulationsSettings
from lifecycle.study.projection_settings import ProjectionSettings
from lifecycle.study.rolling_hindcasts_settings import RollingSettings
from lifecycle.study.tags import TagSettings


class Study(HatcherySettings, TagSettings):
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
    basin: BasinSettings | None = None
    rolling_hindcasts: dict[str, RollingSettings] = {}
