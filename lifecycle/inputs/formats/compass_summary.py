"""COMPASS's summary output, in either layout: the fish that pass each dam and reach."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.inputs.formats.common import damaged, fish, table_of, year_in_name
from lifecycle.inputs.numerals import Raw
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.text import decode, read_bytes

_TITLE = "COMPASS Summary Output File"
_RELEASE = re.compile(r"Release: (.+?) Species: (.+?) Stock: (.+?) Start date: \S+ Released: (\S+)")
_FIGURE = re.compile(r"(Passed|Transported In|Transported Out|Survival): ?(\S+)")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each release and site. `barged` and `unloaded` count all fish down to that site."""
    text = decode(read_bytes(path), path.name, options.encoding, notes)
    lines = [" ".join(line.split()) for line in text.split("\n")]
    if lines.count(_TITLE) != 1:
        raise damaged(path.name, 1, f"the summary of one scenario has the line '{_TITLE}' once")
    if "Summary for all Releases" not in lines:
        raise damaged(path.name, len(lines), "the file ends before 'Summary for all Releases'")
    sites = _sites(lines[: lines.index("Summary for all Releases")], path.name)
    if not sites:
        raise damaged(path.name, 1, "no release has a 'Survival Below' section")
    records: list[dict[str, Raw]] = []
    barged = unloaded = 0.0
    previous = None
    for line, site, release, figures in sites:
        released = fish(release[4], path.name, line)
        passed = figures.get("Passed", -1)
        if not released or abs(passed / released - figures.get("Survival", -9)) > 0.001 + 1 / released:
            raise damaged(path.name, line, f"'Passed' and 'Survival' below {site} are missing or disagree")
        barged = figures.get("Transported Out", 0) + (barged if release is previous else 0)
        unloaded = figures.get("Transported In", 0) + (unloaded if release is previous else 0)
        previous = release
        labels = {"species": release[2], "stock": release[3], "release_site": release[1], "site": site}
        counts = {
            "released": released,
            "passed": passed,
            "barged": float(barged),
            "unloaded": float(unloaded),
        }
        year = year_in_name(path, options)
        records.append({"migration_year": year, **labels, **counts, "survival": passed / released})
    return table_of(records, [line for line, *_ in sites])


def _sites(lines: list[str], name: str) -> list[tuple[int, str, re.Match[str], dict[str, float]]]:
    sites: list[tuple[int, str, re.Match[str], dict[str, float]]] = []
    release = None
    for number, line in enumerate(lines, 1):
        if line.startswith("Release:"):
            release = _RELEASE.match(line)
        elif line.startswith("Survival Below "):
            if not release:
                raise damaged(name, number, "no whole 'Release:' line comes before this section")
            sites.append((number, line.removeprefix("Survival Below "), release, {}))
        elif figure := _FIGURE.fullmatch(line):
            if not sites or figure[1] in sites[-1][3]:
                raise damaged(name, number, f"'{figure[1]}' has no 'Survival Below' line of its own")
            sites[-1][3][figure[1]] = fish(figure[2], name, number)
    return sites
