"""The [populations] part of a study."""

from lifecycle.settings import Settings
from lifecycle.study.context import Run


class PopulationsSettings(Settings):
    pass


def check(settings: PopulationsSettings, run: Run) -> None:
    raise NotImplementedError


def execute(settings: PopulationsSettings, run: Run) -> None:
    raise NotImplementedError
