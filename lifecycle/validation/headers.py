"""Finding a column by name, in any case, spacing or punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_YOUNG = {
    "smolts": r"smolt",
    "fry": r"\bfry\b",
    "eggs": r"\b(eggs?|ova)\b",
    "juveniles": r"\b(juv(s|eniles?)?|parr|(out|e)migra(nts?|tion)|migrants?|fingerlings?|(sub)?yearlings?|yoy)\b",
}
_UNITS = {1_000_000: r"million|\b10\^6\b|1,?000,?000", 1000: r"thousand|\b1?,?000'?s\b|\bx ?1,?000\b|\(1?,?'?000\)"}


def name_key(name: object) -> str:
    """What is left of a header or a name without its case and spacing."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@lru_cache(maxsize=4096, typed=True)
def header_key(header: object) -> str:
    """Also drops punctuation, so that R's Brood.Year is brood_year. A sign before a number stays."""
    return re.sub(r"(?<!\d)\.|\.(?!\d)|-(?!\d)|[^\w.+-]", "", name_key(header)) or name_key(header)


def matching(columns: Iterable[object], name: object) -> list[str]:
    names = [str(column) for column in columns]
    for key in (str, name_key, header_key):
        if found := [column for column in names if key(column) == key(name)]:
            return found
    return []


def header_words(header: str) -> list[str]:
    """The words of a header in lower case: FracWild, frac_wild and 'Frac. wild' all give frac, wild."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()
    return re.findall(r"[^\W\d_]+|\d+|[%#+]", spaced)


def young_stage(header: object) -> str | None:
    """The young fish that a header counts, as 'Smolt outmigrants' does and 'Adults from smolts' does not."""
    words = " ".join(header_words(str(header)))
    if re.search(r"\b(adults?|returns?|returning|equivalents?)\b", words):
        return None
    return next((stage for stage, pattern in _YOUNG.items() if re.search(pattern, words)), None)


def header_unit(header: str) -> int:
    """1000 for 'Spawners (thousands)', and 1 if a header names no such unit."""
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, header, re.IGNORECASE)), 1)
