"""Matching a file's headers to our column names, and to the user's `columns` and `ignore`."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown
from lifecycle.inputs.options import ReadOptions
from lifecycle.validation.ages import REPEATS, age_headers, is_repeat_class, with_point
from lifecycle.validation.columns import also_called, by_other_names, spelt
from lifecycle.validation.headers import header_key, matching
from lifecycle.validation.tables import Kind, TableSpec, source_of

AGE, AGE_COUNT = "age", "age_count"  # the columns of a table with a row for each year and age
FRESHWATER_AGE, OCEAN_AGE, REPEAT = "freshwater_age", "ocean_age", "repeat"  # and of one with a row for each fish
OF_AGE_ROWS = (AGE, AGE_COUNT, FRESHWATER_AGE, OCEAN_AGE, REPEAT)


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
        self.listed = self.spec.listed
        given = [[theirs] if isinstance(theirs, str) else theirs for theirs in options.columns.values()]
        self._mapped = {header_key(part) for headers in given for h in headers for part in (h, *h.split("+"))}

    def ours(self, header: str) -> str | None:
        return spelt(header, self.spec) or also_called(header, self.spec)

    def wanted(self, header: str) -> bool:
        return header_key(header) in self._mapped or self.ours(header) is not None

    def add(self, kinds: dict[str, Kind]) -> None:
        """Read further columns as numbers or labels, until they have been added up."""
        self.spec = replace(self.spec, optional=self.spec.optional | kinds)


class Chosen(NamedTuple):
    positions: dict[str, int]  # where each column stands in the file, under the name that it will have
    sums: dict[str, list[str]]  # our name -> the columns that are added into it


def choose(frame: pd.DataFrame, names: Names, options: ReadOptions, notes: list[str]) -> Chosen:
    headers = [str(header) for header in frame.columns]
    mapped = _mapped(frame, names, options)
    ignored = {_position(frame, header, names) for header in options.ignore}
    if names.spec.kind(REPEATS) and not {REPEATS, "repeat_fraction"} & {*mapped, *map(names.ours, headers)}:
        used = ignored.union(*mapped.values())
        repeats = [i for i, header in enumerate(headers) if i not in used and is_repeat_class(header)]
        if repeats:
            mapped[REPEATS] = repeats
    if both := [headers[i] for at in mapped.values() for i in at if i in ignored]:
        raise InputError(f"{source_of(frame, 'table')}: {listing(both)} is in both `columns` and `ignore`. Keep one.")
    positions: dict[str, int] = {}
    sums: dict[str, list[str]] = {}
    for name, at in mapped.items():
        # A part that bears one of our names, as catch does in catch + sport, must not be taken for it.
        parts = [f"{headers[i]} (column {i + 1})" if names.ours(headers[i]) else headers[i] for i in at]
        positions |= dict(zip(parts, at, strict=True)) if len(at) > 1 else {name: at[0]}
        if len(at) > 1:
            sums[name] = parts
            if "+" not in name:
                notes.append(f"{name} is {' + '.join(headers[i] for i in at)}.")
    counted = mapped.get(AGE_COUNT, [])  # these keep their own meaning too
    taken = ignored | {i for name, at in mapped.items() if at is not counted for i in at}
    for i, header in enumerate(headers):
        name = with_point(header, options.age_notation)
        name = spelt(name, names.spec) or name
        if i in taken or (i in counted and not names.ours(header)):
            continue
        if name in mapped:
            read = " + ".join(headers[at] for at in mapped[name])
            notes.append(f"the column '{header}' was not used: {name} is read from '{read}'.")
        elif name not in positions:
            positions[name] = i
        elif names.spec.kind(name) or not names.listed:
            raise InputError(
                f"{source_of(frame, 'table')}: more than one column is named {name} (columns "
                f"{positions[name] + 1} and {i + 1}). Rename or remove the extra ones."
            )
    given = [names.ours(name) or name for name in options.set]
    renamed = {}
    if options.format in ("table", "dart"):  # the other formats know their own headers
        renamed = by_other_names([*positions, *sums, *given], names.spec, notes)
    in_order = sorted(positions.items(), key=lambda column: column[1])
    chosen = Chosen({renamed.get(name, name): i for name, i in in_order}, sums)
    names.add(_working_kinds(chosen, names.spec, source_of(frame, "table")))
    return chosen


def _position(frame: pd.DataFrame, name: str, names: Names) -> int:
    """A message may call a column by our name, so `ignore` takes that too."""
    headers = [str(header) for header in frame.columns]
    by_our_name = [header for header in headers if names.ours(header) == name]
    if len(by_our_name) == 1 and not matching(headers, name):
        return headers.index(by_our_name[0])
    return headers.index(find_column(frame, name))


def _mapped(frame: pd.DataFrame, names: Names, options: ReadOptions) -> dict[str, list[int]]:
    """The positions of the columns that `columns` gives to each of our names."""
    headers, source = [str(header) for header in frame.columns], source_of(frame, "table")
    mapped: dict[str, list[int]] = {}
    for given, theirs in options.columns.items():
        if isinstance(theirs, str):
            if matching(headers, given) and not matching(headers, theirs) and names.ours(theirs):
                raise InputError(
                    f"{source}: `columns` is the wrong way round. Our name comes first and "
                    f'the file\'s header second: {theirs} = "{given}".'
                )
            theirs = [theirs] if matching(headers, theirs) else _terms(theirs)
        name = names.ours(given) or given
        if name in mapped:
            raise InputError(f"{source}: `columns` gives {name} twice. Keep one, or list the columns to add them.")
        if names.spec.closed and not names.spec.kind(name) and name not in ("stock", "simulated", *OF_AGE_ROWS):
            problem = unknown("column of ours named", given, [*names.listed, *["age_4"] * names.spec.has_ages])
            caution(f"{source}, `columns`: {problem}")
        mapped[name] = [headers.index(find_column(frame, header)) for header in theirs]
    ages = [i for name, at in mapped.items() if name.startswith("age_") and name != AGE_COUNT for i in at]
    for at in (*mapped.values(), ages):
        if twice := {headers[i] for i in at if at.count(i) > 1}:
            raise InputError(f"{source}: `columns` would count {listing(sorted(twice))} twice. Name it once.")
    return mapped


def _terms(text: str) -> list[str]:
    """'sport + net' is two headers. A header may itself end in a plus, as 'age 6+' does."""
    return [term.strip() for term in re.split(r"\+(?!\s*(?:\+|$))", text)]


def _working_kinds(chosen: Chosen, spec: TableSpec, source: str) -> dict[str, Kind]:
    kinds: dict[str, Kind] = {}
    for name, parts in chosen.sums.items():
        kind = "label" if name == "stock" else spec.kind(name) or "number"
        if kind in ("year", "survival"):
            raise InputError(f"{source}: `columns` gives {name} several columns, but these cannot be added. Name one.")
        kinds |= dict.fromkeys(parts, kind)
    if spec.has_ages and not any(spec.kind(age.header) for age in age_headers([*chosen.positions, *chosen.sums])):
        kinds |= {name: "label" for name in chosen.positions if is_age_column(name)}
    return kinds


def is_age_column(header: str) -> bool:
    return bool(re.fullmatch(r"(total|european|euro|gr|gilbertrich|scale)?age(class|code)?", header_key(header)))
