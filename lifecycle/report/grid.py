"""Fitting a table to a printed page: columns of text, split into panels when too wide."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lifecycle.report.formatting import format_column, is_blank, is_number
from lifecycle.support.safe_text import printable

PAGE = 110  # widths are in digits, in the type of tables
_PADDING = 2
_BOLD = 1.1
_LONGEST_WORD = 26  # longer words break
_PHRASE = 15  # the least width of class p in report.css
_LETTERS = {**dict.fromkeys("ijltfrI.,:;'()[]/- ", 0.6), **dict.fromkeys("mwMW%@&", 1.7)}  # in Arial
_NUMERIC_TEXT = re.compile(r"[\d\s.,%*<>≤≥±+\-−–()\[\]e]*(to[\d\s.,%+\-−()\[\]e]+)?")


@dataclass(frozen=True)
class Column:
    header: str
    cells: tuple[str, ...]
    numeric: bool
    least: int  # width with its text wrapped
    most: int  # and with nothing wrapped

    @property
    def prose(self) -> bool:
        """Whether it holds phrases, which a browser would squeeze to a word a line."""
        return not self.numeric and self.least >= _PHRASE + _PADDING

    @cached_property
    def breaks(self) -> bool:
        """Whether it holds a word so long that a line must end inside it."""
        return _longest_word(*self.cells) == _LONGEST_WORD


@dataclass(frozen=True)
class Panel:
    columns: tuple[Column, ...]

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def widths(self) -> list[float]:
        """Each column's share of the page. Spare room goes to wrapped text before wrapped headers."""
        widths = [float(column.least) for column in self.columns]
        for text_only in (True, False):
            wants = [0 if text_only and c.numeric else c.most - w for c, w in zip(self.columns, widths, strict=True)]
            granted = min(1.0, max(0.0, PAGE - sum(widths)) / max(sum(wants), 1))
            widths = [width + granted * want for width, want in zip(widths, wants, strict=True)]
        return [width / max(PAGE, sum(widths)) for width in widths]


def panels(frame: pd.DataFrame) -> list[Panel]:
    """The table in page-wide pieces, each starting with the columns that name the rows."""
    columns = [_column(str(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if _width(columns) <= PAGE:
        return [Panel(tuple(columns))]
    keys = _row_names(columns)
    rest = columns[len(keys) :]
    room = PAGE - _width(keys)
    fewest = len(_pack(rest, room))
    # The narrowest panels that are no more in number, so that the last is not one stray column.
    even = next(groups for width in range(1, room + 1) if len(groups := _pack(rest, width)) <= fewest)
    return [Panel((*keys, *group)) for group in even]


def _pack(columns: list[Column], room: int) -> list[list[Column]]:
    groups: list[list[Column]] = []
    for column in columns:
        if groups and _width(groups[-1]) + column.least <= room:
            groups[-1].append(column)
        else:
            groups.append([column])
    return groups


def _row_names(columns: list[Column]) -> list[Column]:
    """The fewest leading columns that tell the rows apart, within half a page."""
    count = 1
    while _width(columns[: count + 1]) <= PAGE // 2:
        rows = Panel(tuple(columns[:count])).rows()
        if len(set(rows)) == len(rows):
            break
        count += 1
    return columns[:count]


def _width(columns: list[Column]) -> int:
    return sum(column.least for column in columns)


def _column(name: str, values: pd.Series) -> Column:
    header = printable(name.replace("_", " ") if name.isidentifier() else name)
    header = re.sub(rf"(\S{{{_LONGEST_WORD}}})(?=\S)", "\\1\u200b", header)  # a place to break
    cells = tuple(printable(cell) for cell in format_column(name, values))
    longest = max(map(_length, set(cells)), default=0)
    numeric = 0 < longest <= _LONGEST_WORD and all(
        is_number(value) or is_blank(value) or _NUMERIC_TEXT.fullmatch(cell)
        for value, cell in zip(values.tolist(), cells, strict=True)
    )
    # Text wraps, but not to a sliver: a long sentence gets a wider column.
    body = longest if numeric else max(_longest_word(*cells), min(longest, 12 + min(longest // 6, 18)))
    least = max(body, math.ceil(_BOLD * _longest_word(header)), min(len(header) // 3, _LONGEST_WORD)) + _PADDING
    return Column(
        header, cells, numeric, least, max(least, max(longest, math.ceil(_BOLD * _length(header))) + _PADDING)
    )


def _longest_word(*texts: str) -> int:
    return min(_LONGEST_WORD, max(map(_length, {word for text in texts for word in text.split()}), default=0))


def _length(text: str) -> int:
    return math.ceil(sum(_LETTERS.get(c, 1.4 if c.isupper() else 1.9 if c >= "\u2e80" else 1) for c in text))
