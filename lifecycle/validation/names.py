"""Stock names: one spelling for each."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

from lifecycle.errors import listing
from lifecycle.validation.headers import name_key

LONGEST_NAME = 500
TOTALS = "(grand |sub-?)?totals?|sum"
TOTAL = re.compile(rf"({TOTALS}|all stocks|mean|average):?", re.IGNORECASE)  # no stock's name
_COMPARED = 300  # names that share a first letter, a word count and their digits


def trimmed(label: str) -> str | None:
    return " ".join(label.split()) or None


def distinct(cells: Iterable[object]) -> list[str]:
    """The labels among `cells`, without blanks, in alphabetical order."""
    return sorted(label for label in set(cells) if isinstance(label, str))


def untidy(labels: list[str]) -> bool:
    """Whether any of these distinct labels has stray spaces, or is another's but for case or spacing."""
    return any(trimmed(label) != label for label in labels) or len(set(map(name_key, labels))) < len(labels)


def one_spelling(labels: pd.Series, notes: list[str]) -> pd.Series:
    """Names that differ only in case or spacing take their commonest spelling."""
    counts = labels.value_counts()
    chosen: dict[str, str] = {}
    for name in sorted(counts.index, key=lambda n: (-counts[n], n.isupper() or n.islower(), n)):
        chosen.setdefault(name_key(name), unicodedata.normalize("NFC", name))
    spelling = {name: chosen[name_key(name)] for name in counts.index}
    if changed := [f"'{a}' as '{b}'" for a, b in sorted(spelling.items()) if a != b]:
        notes.append(f"{labels.name} names differ in case or spacing: read {listing(changed)}.")
    return labels.map(spelling)


def maybe_one_stock(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Pairs of stocks with names so alike, and with no year in common, that they may be one."""
    year = next((column for column in ("brood_year", "year") if column in table), None)
    pairs = _alike(tuple(distinct(np.asarray(table["stock"].array)))) if year else []
    years = table.groupby("stock")[year].agg(set).to_dict() if pairs else {}
    return [(a, b) for a, b in pairs if years[a].isdisjoint(years[b])]


@lru_cache(maxsize=16)
def _alike(names: tuple[str, ...]) -> list[tuple[str, str]]:
    groups = defaultdict(list)
    for name in names:
        if len(name) <= LONGEST_NAME:
            groups[name[:1].lower(), len(_words(name)), *re.findall(r"\d+", name)].append(name)
    pairs = [pair for group in groups.values() if len(group) <= _COMPARED for pair in combinations(group, 2)]
    return [(a, b) for a, b in pairs if all(map(_same_word, _words(a), _words(b)))]


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z]$)", " ", name)  # StockA is Stock A, and no misspelling of StockB
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.replace("'", "").replace("’", ""))


def _same_word(a: str, b: str) -> bool:
    short, long = sorted((a, b), key=len)
    letters = iter(long)
    abbreviated = len(long) >= 4 and short[0] == long[0] and all(letter in letters for letter in short)
    mistyped = len(short) >= 4 and (sorted(a) == sorted(b) or SequenceMatcher(None, a, b).ratio() >= 0.8)
    return a == b or abbreviated or mistyped
