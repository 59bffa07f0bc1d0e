"""COMPASS's .rls input: the smolts that start the journey, day by day."""

from math import fsum
from pathlib import Path

import pandas as pd

from lifecycle.inputs.formats.common import damaged, fish, table_of, year_in_name
from lifecycle.inputs.numerals import Raw
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.text import decode, read_bytes


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each release, with the sum of its daily numbers."""
    text = decode(read_bytes(path), path.name, options.encoding, notes)
    rows = [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split("#")[0].split())]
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
    daily: list[float] = []
    counting = False
    for line, words in rows[1:end]:
        if words[0] == "number":
            counting, words = True, words[1:]
        elif words[0].isidentifier() and len(words) <= 2 and (len(words) == 2 or not counting):
            counting = counting and len(words[0]) < 5  # a keyword, not a damaged count
        if counting:
            daily += [fish(word, name, line) for word in words]
        elif not words[0].isidentifier() and daily:
            raise damaged(name, line, "these numbers follow no 'number' keyword")
    if not any(daily):
        raise damaged(name, first, "this release has no 'number' of fish")
    return {"species": head[1], "site": head[2], "start_day": head[3], "released": fsum(daily)}
