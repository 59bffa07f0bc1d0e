"""How to read one file: the same settings in a study file, in Python and on the command line."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from lifecycle.settings import Settings, Year

Cell = str | int | float
Format = Literal[
    "table",
    "noaa-populations",
    "atlas-chinook",
    "salmonipm",
    "compass-arrivals",
    "compass-releases",
    "compass-summary",
    "usgs-rdb",
    "pdo",
    "npgo",
    "papa",
    "dart",
]
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def _not_zero(factor: float) -> float:
    if factor == 0:
        raise ValueError("a scale of 0 would erase the values; use 0.001 to turn fish into thousands")
    return factor


Scale = Annotated[float, AfterValidator(_not_zero)]
Lag = Annotated[int, Field(ge=0, le=10)]
OneOrMore = BeforeValidator(lambda value: (value,) if isinstance(value, str | int | float) else value)


class FileOptions(Settings):
    """What tables and series share."""

    format: Format = "table"
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: int | None = Field(default=None, ge=1)  # the line that holds the column names
    missing: Annotated[tuple[Cell, ...], OneOrMore] = ()
    earliest_year: Year | None = None  # settles two-digit years
    columns: dict[str, str] = {}  # our name -> the file's header
    ignore: Annotated[tuple[str, ...], OneOrMore] = ()
    filter: dict[str, Cell | list[Cell]] = {}
    set: dict[str, Cell] = {}  # columns with one value in every row

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "".encode(name)  # also refuses codecs that are not for text
                codecs.lookup(name)
        except (LookupError, ValueError):
            raise ValueError("name an encoding such as utf-8, utf-16 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, name: str | None) -> str | None:
        mark = name and _DELIMITERS.get(name.lower(), name)
        if mark is not None and (len(mark) != 1 or mark in '"\r\n\0'):
            raise ValueError("give one character, or comma, semicolon, tab or space")
        return mark


class ReadOptions(FileOptions):
    scale: dict[str, Scale] = {}
    wide: str | None = None  # what the cells hold, in a table with a column per stock
    names: dict[str, str] = {}  # a stock as the file spells it -> the name to use
    downriver: Annotated[tuple[str, ...], OneOrMore] = ()  # these stocks are the reference


class Source(ReadOptions):
    """A file named in a study."""

    file: str
