"""The parts of a study that name its data."""

from lifecycle.settings import Settings
from lifecycle.study.context import Run


class DataSettings(Settings):
    pass


def load_data(settings: DataSettings, run: Run) -> None:
    """Fill the run's series, returns, broods and passage tables, and describe them in the report."""
