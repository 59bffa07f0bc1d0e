"""The [curves] part of a study."""

from lifecycle.settings import Settings
from lifecycle.study.context import Run


class CurvesSettings(Settings):
    pass


def check(settings: CurvesSettings, run: Run) -> None:
    raise NotImplementedError


def execute(settings: CurvesSettings, run: Run) -> None:
    raise NotImplementedError
