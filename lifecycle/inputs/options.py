"""How to read one file: the same settings in a study file, in Python and on the command line."""

from lifecycle.settings import Settings

Cell = str | int | float


class ReadOptions(Settings):
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    missing: tuple[Cell, ...] = ()
    columns: dict[str, str] = {}  # our name -> the file's header
    filter: dict[str, Cell | list[Cell]] = {}
    scale: dict[str, float] = {}
    set: dict[str, Cell] = {}  # columns with one value in every row


class Source(ReadOptions):
    """A file named in a study."""

    file: str
