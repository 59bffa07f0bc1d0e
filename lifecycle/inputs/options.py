"""How to read one file: the same settings in a study file, in Python and on the command line."""

import codecs
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from lifecycle.inputs.grid import cell_range
from lifecycle.support.settings import Settings, Year
from lifecycle.validation.ages import Notation
from lifecycle.validation.headers import name_key

Cell = str | int | float
Condition = dict[str, Cell | list[Cell]]  # a row meets it if each column has the value, or one of the values
Format = Literal[
    "table",
    "noaa-populations",
    "atlas-chinook",
    "salmonipm",
    "compass-arrivals",
    "compass-releases",
    "compass-summary",
    "usgs-rdb",
    "usgs-csv",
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
Headers = str | Annotated[list[str], Field(min_length=1)]  # several are added up
_Exclusion = Annotated[Condition, Field(min_length=1)]


class FileOptions(Settings):
    """What tables and series share."""

    format: Format = "table"
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: int | None = Field(default=None, ge=1)  # the line that holds the column names
    cells: str | None = None  # a range such as B3:F40
    missing: Annotated[tuple[Cell, ...], OneOrMore] = ()
    earliest_year: Year | None = None  # settles two-digit years
    season_year: Literal["start", "end"] | None = None  # the year that 2003-04 stands for
    blank_is_zero: bool = False  # among ages, and among columns that are added
    columns: dict[str, Headers] = {}  # our name -> the file's header
    ignore: Annotated[tuple[str, ...], OneOrMore] = ()
    filter: Condition = {}
    exclude: Annotated[tuple[_Exclusion, ...], BeforeValidator(lambda v: (v,) if isinstance(v, dict) else v)] = ()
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

    @field_validator("cells")
    @classmethod
    def _a_range(cls, text: str | None) -> str | None:
        if text is not None:
            cell_range(text)
        return text

    @field_validator("columns", "set", "scale", "names", check_fields=False)
    @classmethod
    def _each_once(cls, mapping: object) -> object:
        first: dict[str, object] = {}
        for key, value in mapping.items() if isinstance(mapping, dict) else ():
            if first.setdefault(name_key(key), value) != value:
                raise ValueError(f"'{key}' is given twice, in two spellings; keep one")
        return mapping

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
    age_notation: Notation | None = None
    # Spawners are counted as females: this share of them, or the column that holds the share.
    female_fraction: Annotated[float, Field(gt=0, le=1)] | str | None = None

    @field_validator("female_fraction", mode="before")
    @classmethod
    def _number_or_header(cls, value: object) -> object:
        return float(value) if isinstance(value, str) and re.fullmatch(r"-?\d*\.?\d+", value) else value


class Source(ReadOptions):
    """A file named in a study."""

    file: str
