"""The settings of a whole study file."""

from typing import Literal

from pydantic import Field

from lifecycle.study.settings.basin import BasinSettings
from lifecycle.study.settings.caveats import Caveats
from lifecycle.study.settings.curves import CurvesSettings
from lifecycle.study.settings.projection import ProjectionSettings
from lifecycle.study.settings.rolling_hindcasts import RollingSettings
from lifecycle.study.stages.ipm import IpmSettings
from lifecycle.study.stages.populations import PopulationsSettings
from lifecycle.study.stages.sar_models import SarModelSettings
from lifecycle.study.stages.tags import TagSettings


class Study(SarModelSettings, TagSettings):
    version: Literal[3]
    title: str
    description: str = ""
    simulated: bool = False
    seed: int = Field(default=1, ge=0)
    caveats: Caveats = ()

    projection: ProjectionSettings | None = None
    curves: CurvesSettings | None = None
    populations: PopulationsSettings | None = None
    ipm: IpmSettings | None = None
    basin: BasinSettings | None = None
    rolling_hindcasts: dict[str, RollingSettings] = {}
