"""Matching a file's headers to our column names, in any case or spacing."""

import re
from difflib import SequenceMatcher

import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.headers import header_key, matching
from lifecycle.inputs.options import ReadOptions
from lifecycle.tables import TableSpec, source_of

_ALSO_CALLED = {"dams": ("damcount", "damspassed", "numberofdams", "numdams")}
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")


def find_column(frame: pd.DataFrame, name: str) -> str:
    """The column of `frame` that a user means by `name`, in any case or spacing."""
    found = matching(frame.columns, name)
    if len(found) == 1:
        return found[0]
    source = source_of(frame, "table")
    if found:
        raise InputError(f"{source}: '{name}' fits the columns {listing(found)}. Rename or remove all but one.")
    raise InputError(f"{source}: {unknown('column', name, frame.columns)}")


class Names:
    """Which of a table's columns a header stands for."""

    def __init__(self, spec: TableSpec | None, options: ReadOptions) -> None:
        self.spec = spec or TableSpec("table", {})
        self.listed = [*self.spec.required, *self.spec.optional]
        self._by_key = {header_key(name): name for name in self.listed}
        self._mapped = {header_key(header) for header in options.columns.values()}

    def ours(self, header: str) -> str | None:
        if self.spec.kind(header):
            return header
        if name := self._by_key.get(header_key(header)):
            return name
        words = "_".join(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", header.lower()))
        return words if self.spec.kind(words) else None

    def wanted(self, header: str) -> bool:
        return header_key(header) in self._mapped or self.ours(header) is not None


def rename(frame: pd.DataFrame, names: Names, options: ReadOptions, notes: list[str]) -> dict[str, int]:
    """The position in `frame` of each column, under the name that it will have."""
    headers = [str(header) for header in frame.columns]
    for ours, theirs in options.columns.items():
        if matching(headers, ours) and not matching(headers, theirs) and names.ours(theirs):
            raise InputError(
                f"{source_of(frame, 'table')}: `columns` is the wrong way round. Our name comes first and "
                f'the file\'s header second: {theirs} = "{ours}".'
            )
    mapped = {
        names.ours(ours) or ours: headers.index(find_column(frame, theirs)) for ours, theirs in options.columns.items()
    }
    ignored = {headers.index(find_column(frame, header)) for header in options.ignore}
    chosen: dict[str, int] = {}
    for i, header in enumerate(headers):
        name = names.ours(header) or header
        if i in ignored:
            continue
        if i in mapped.values():
            chosen |= {ours: i for ours, at in mapped.items() if at == i}
        elif name in mapped:
            notes.append(f"the column '{header}' was not used: {name} is read from '{headers[mapped[name]]}'.")
        elif name not in chosen:
            chosen[name] = i
        elif names.spec.kind(name) or not names.listed:
            raise InputError(
                f"{source_of(frame, 'table')}: more than one column is named {name} (columns "
                f"{chosen[name] + 1} and {i + 1}). Rename or remove the extra ones."
            )
    years = [name for name in chosen if header_key(name) == "year" and not names.spec.kind(name)]
    if years and "brood_year" in names.spec.required and "brood_year" not in chosen:
        notes.append(f"the column '{years[0]}' was read as brood_year.")
        chosen = {"brood_year" if name == years[0] else name: i for name, i in chosen.items()}
    return chosen


def account_for_others(frame: pd.DataFrame, names: Names, notes: list[str]) -> None:
    """An optional column under a slightly wrong header would be left out, and change the result unseen."""
    others = [str(column) for column in frame.columns if not names.spec.kind(column)]
    problems = [
        f"{source_of(frame, 'table')}: is the column '{header}' meant as {meant}? If so, rename it "
        "or map it with `columns`; if not, list it under `ignore`."
        for header in others
        if (meant := _near_miss(header, frame, names))
    ]
    if problems:
        raise InputError(*problems)
    if names.spec.closed and (unused := [header for header in others if header != "simulated"]):
        notes.append(f"columns that were not used: {listing(unused, most=20)}.")


def _near_miss(header: str, frame: pd.DataFrame, names: Names) -> str | None:
    bare = _UNIT.sub("", header).rstrip("+")
    if (name := names.ours(bare)) and name not in frame:
        return name
    key = header_key(bare)
    for name in (name for name in names.spec.optional if name not in frame):
        shortened = names.spec.closed and key == name.split("_")[0]
        if (
            shortened
            or key in _ALSO_CALLED.get(name, ())
            or SequenceMatcher(None, header_key(name), key).ratio() > 0.88
        ):
            return name
    return None
