"""COMPASS's summary output, in either layout: the fish that pass each dam and reach."""

import re
from pathlib import Path

import pandas as pd

from lifecycle.inputs.formats.common import damaged, fish, table_of, year_in_name
from lifecycle.inputs.numerals import Raw
from lifecycle.inputs.options import ReadOptions
from lifecycle.inputs.text import decode, read_bytes

_TITLE = "COMPASS Summary Output File"
_CLOSING = "Summary for all Releases"
_ROUNDING = 2  # fish: each figure is printed as a whole number
_RELEASE = re.compile(r"Release: (.+?) Species: (.+?) Stock: (.+?) Start date: \S+ Released: (\S+)")
_FIGURE = re.compile(r"(Released|Passed|Transported In|Transported Out|Survival): ?(\S+)")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A row for each release and printed site.

    `barged` and `unloaded` count all printed fish down to that site. COMPASS prints only the sites that its user
    flagged, so barges may show only as a rise in the count: `gained` sums such rises down to the site, and
    `rejoin_below` is the least number of barged fish that return to the river further down.
    """
    text = decode(read_bytes(path), path.name, options.encoding, notes)
    lines = [" ".join(line.split()) for line in text.split("\n")]
    if lines.count(_TITLE) != 1:
        raise damaged(path.name, 1, f"the summary of one scenario has the line '{_TITLE}' once")
    if _CLOSING not in lines:
        raise damaged(path.name, len(lines), f"the file ends before '{_CLOSING}'")
    sites = _sites(lines[: lines.index(_CLOSING)], path.name)
    if not sites:
        raise damaged(path.name, 1, "no release has a 'Survival Below' section")
    records: list[dict[str, Raw]] = []
    for line, site, release, figures in sites:
        released = fish(release[4], path.name, line)
        if not _agree(released, figures):
            raise damaged(path.name, line, f"'Passed' and 'Survival' below {site} are missing or disagree")
        labels = {"species": release[2], "stock": release[3], "release_site": release[1], "site": site}
        counts = {
            "released": released,
            "passed": figures["Passed"],
            "barged": figures.get("Transported Out", 0.0),
            "unloaded": figures.get("Transported In", 0.0),
            "survival": figures["Passed"] / released,
        }
        records.append({"migration_year": year_in_name(path, options), **labels, **counts})
    table = table_of(records, [line for line, *_ in sites])
    firsts = [i == 0 or sites[i][2] is not sites[i - 1][2] for i in range(len(sites))]
    table["release"] = pd.Series(firsts, index=table.index).cumsum().astype(float)
    return table.assign(**_barges(table, _at_the_mouth(lines, path.name))).astype(object)


def _agree(released: float, figures: dict[str, float]) -> bool:
    if not released or not {"Passed", "Survival"} <= set(figures):
        return False
    return abs(figures["Passed"] / released - figures["Survival"]) <= 0.001 + 1 / released


def _at_the_mouth(lines: list[str], name: str) -> dict[str, float]:
    """The closing figures, which count every release at the river's mouth, printed or not."""
    figures: dict[str, float] = {}
    start = lines.index(_CLOSING) + 1
    for number, line in enumerate(lines[start:], start + 1):
        if figure := _FIGURE.fullmatch(line):
            figures.setdefault(figure[1], fish(figure[2], name, number))
    if not _agree(figures.get("Released", 0), figures):
        raise damaged(name, start, f"the figures under '{_CLOSING}' are missing or disagree")
    return figures


def _barges(sites: pd.DataFrame, mouth: dict[str, float]) -> dict[str, pd.Series]:
    counts = sites[["released", "passed", "barged", "unloaded"]].astype(float)
    releases = counts.groupby(sites["release"])
    above = releases["passed"].shift().fillna(counts["released"])
    gain = counts["passed"] + counts["barged"] - counts["unloaded"] - above
    gained = gain.where(gain > _ROUNDING, 0.0).groupby(sites["release"]).cumsum()
    rejoined = releases["unloaded"].cumsum() + gained
    last = releases.last().sum()
    unprinted = max(mouth["Released"] - last["released"], 0)
    beyond = mouth["Passed"] - last["passed"] - unprinted
    beyond = beyond if beyond > _ROUNDING * releases.ngroups else 0.0
    return {
        "barged": releases["barged"].cumsum(),
        "unloaded": releases["unloaded"].cumsum(),
        "gained": gained,
        "rejoin_below": rejoined.groupby(sites["release"]).transform("last") - rejoined + beyond,
    }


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
