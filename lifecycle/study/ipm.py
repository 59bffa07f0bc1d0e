"""The [ipm] part of a study."""

from lifecycle.settings import Settings
from lifecycle.study.context import Run


class IpmSettings(Settings):
    pass


def check(settings: IpmSettings, run: Run) -> None:
    raise NotImplementedError


def execute(settings: IpmSettings, run: Run) -> None:
    raise NotImplementedError
