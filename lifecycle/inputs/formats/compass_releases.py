"""COMPASS's .rls input: the smolts that start the journey, day by day."""

import re
from math import fsum
from pathlib import Path

import pandas as pd

from lifecycle.inputs.formats.common import damaged, fish, table_of, year_in_name
from lifecycle.inputs.numerals import Raw
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.text import decode, read_bytes

_SEASON = 366  # the days that COMPASS keeps for a release, counted from 0
_WORD = re.compile(r"\[[^\[\]]{0,30}\]|\[|[^\s\[]+")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each release, with the sum of its daily numbers."""
    text = decode(read_bytes(path), path.name, options.encoding, notes)
    rows = [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := _WORD.findall(line.split("#")[0]))]
    starts = [i for i, (_, words) in enumerate(rows) if words[0] == "release"]
    if not starts:
        raise damaged(path.name, 1, "there is no 'release' line, as a COMPASS .rls file has")
    if sum(words[:2] == ["end", "release"] for _, words in rows) > len(starts):
        raise damaged(path.name, rows[-1][0], "there are more 'end release' lines than releases")
    records = [_release(rows[a:b], path.name) for a, b in zip(starts, [*starts[1:], len(rows)], strict=True)]
    year = year_in_name(path, options)
    return table_of([{"migration_year": year, **r} for r in records], [rows[i][0] for i in starts])


def _release(rows: list[tuple[int, list[str]]], name: str) -> dict[str, Raw]:
    first, head = rows[0]
    if len(head) != 4:
        raise damaged(name, first, "'release' must be followed by a species, a site and a day")
    end = next((i for i, (_, words) in enumerate(rows) if words[:2] == ["end", "release"]), None)
    if end is None:
        raise damaged(name, rows[-1][0], f"the release that starts on line {first} has no 'end release'")
    arrays: list[list[tuple[int, str]]] = []
    counting = False
    for line, words in rows[1:end]:
        if words[0] == "number":
            counting, words = True, words[1:]
            arrays.append([])
        elif words[0].isidentifier() and len(words) <= 2 and (len(words) == 2 or not counting):
            counting = counting and len(words[0]) < 5  # a keyword, not a damaged count
        if counting:
            arrays[-1] += [(line, word) for word in words]
        elif not words[0].isidentifier() and arrays:
            raise damaged(name, line, "these numbers follow no 'number' keyword")
    daily: dict[int, float] = {}
    for array in arrays:
        daily |= _by_day(array, name)
    if not any(daily.values()):
        raise damaged(name, first, "this release has no 'number' of fish")
    return {"species": head[1], "site": head[2], "start_day": head[3], "released": fsum(daily.values())}


def _by_day(words: list[tuple[int, str]], name: str) -> dict[int, float]:
    """Each number fills the next day, or the days in brackets before it ([4], [4:365] or [*]), replacing others."""
    daily: dict[int, float] = {}
    days, bracket = range(1), None
    for line, word in words:
        if word.startswith("[") and bracket is None:
            days, bracket = _days(word, name, line), word
            continue
        daily |= dict.fromkeys(days, fish(word, name, line))
        days, bracket = range(days.stop, days.stop + 1), None
    if bracket:
        raise damaged(name, words[-1][0], f"no number of fish follows '{bracket}'")
    return daily


def _days(bracket: str, name: str, line: int) -> range:
    inside = re.sub(r"\s", "", bracket)
    if inside == "[*]":
        return range(_SEASON)
    ends = re.fullmatch(r"\[([0-9]{1,3})(?::([0-9]{1,3}))?\]", inside)
    days = sorted(int(day) for day in ends.groups() if day) if ends else []
    if not days or days[-1] >= _SEASON:
        raise damaged(name, line, f"'{bracket}' is not a range of days from 0 to {_SEASON - 1}, such as [4:365]")
    return range(days[0], days[-1] + 1)
