"""The [projection] part of a study."""

from lifecycle.settings import Settings
from lifecycle.study.context import Run


class ProjectionSettings(Settings):
    pass


def check(settings: ProjectionSettings, run: Run) -> None:
    raise NotImplementedError


def execute(settings: ProjectionSettings, run: Run) -> None:
    raise NotImplementedError
