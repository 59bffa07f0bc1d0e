"""Finding a column by name, in any case, spacing or punctuation."""

import re
from collections.abc import Iterable

from lifecycle.tables import name_key


def header_key(header: object) -> str:
    """Also drops punctuation, so that R's Brood.Year is brood_year. A sign before a number stays."""
    return re.sub(r"(?<!\d)\.|\.(?!\d)|-(?!\d)|[^\w.+-]", "", name_key(header)) or name_key(header)


def matching(columns: Iterable[object], name: object) -> list[str]:
    names = [str(column) for column in columns]
    for key in (str, name_key, header_key):
        if found := [column for column in names if key(column) == key(name)]:
            return found
    return []
