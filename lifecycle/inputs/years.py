"""Years as reports print them: with footnote marks, as seasons, and across the top of a table."""

import re
from collections.abc import Callable
from typing import Literal

import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.inputs.numerals import Raw
from lifecycle.validation.headers import header_key
from lifecycle.validation.tables import source_of
from lifecycle.validation.values import season_years

_MARK = r"[*†‡§#^⁰¹²³⁴-⁹ᵃ-ᶻʰ-ʸⁱⁿ]+|\(\w{1,11}\.?\)|\[\w{1,2}\]|(?!(?<=0)s)(?:[a-z]|[a-f]{2})(?!\w)/?|(?<=\s)\d/"
_PROVISIONAL = r"prelim(?:inary)?|prov(?:isional)?|est(?:imated?)?|draft|rev(?:ised)?|interim|tentative|unofficial"
_NOT_A_COUNT = r"forecast|projected|predicted|partial|incomplete|to date|ytd|in-?season"  # or not a whole one
_WORDS = rf"(?i:(?:{_PROVISIONAL}|{_NOT_A_COUNT})\.?(?: (?:data|est(?:imates?)?\.?|counts?|only))?)"
_REMARK = rf"[-–—:_]? ?(?:{_WORDS}|[(\[]{_WORDS}[)\]]|[PER]\.?(?!\w)|[per]\.)|[?+°]"
_MARKS_BEFORE = re.compile(rf"(?:[*†‡~]+|{_WORDS}:?) ?")
_MARKS_AFTER = re.compile(rf"(?<=\d)(?:[ ,]{{0,2}}(?:{_REMARK}|{_MARK})){{1,4}}$")
_YEAR_HEADER = re.compile(r"(\w{0,12}[ _.]?(year|yr)|by|date(time)?)( \(.*\))?", re.IGNORECASE)
# 2001, X2001 (from R), 'catch 2001' and DART's '2001:BON:outflow (kcfs)'.
_ONE_YEAR = re.compile(r"(?:[Xx]|(?P<before>\D+?)[ _.(]+)?(?P<year>(?:1[89]|20)\d\d)[*)]?(?:[: _]+(?P<after>\D.*))?")


def is_year_header(header: object) -> bool:
    return bool(_YEAR_HEADER.fullmatch(str(header)))


def unmarked(cell: Raw) -> Raw:
    """1995 for 1995*, 1995a or '1995 (p)', but not for the 1990s."""
    if not isinstance(cell, str) or cell.isdecimal() or len(cell) > 80:
        return cell
    before = _MARKS_BEFORE.match(cell)
    text = _MARKS_AFTER.sub("", cell[before.end() :] if before else cell)
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
    in_full = re.search(r"[12]\d{3}", text)
    return text if in_full and (in_full[0] == text or season_years(text)) else cell


def is_printed_year(cell: Raw) -> bool:
    """Whether a cell that is no number is a season, or a year with a footnote mark."""
    return unmarked(cell) != cell or season_years(cell) is not None


def plain_years(column: pd.Series, season_year: Literal["start", "end"] | None, notes: list[str]) -> pd.Series:
    """The cells without footnote marks, and each season as the year that was chosen for it."""
    plain = {cell: unmarked(cell) for cell in column.unique()}
    if marked := [cell for cell, year in plain.items() if year != cell]:
        notes.append(f"footnote marks on years were dropped, and the rows kept: {listing(marked)}.")
    seasons = {cell: years for cell, text in plain.items() if (years := season_years(text))}
    unfinished = [cell for cell in marked if re.search(_NOT_A_COUNT, str(cell), re.IGNORECASE)]
    if unfinished:
        caution(
            f"{source_of(column, 'table')}: {listing(unfinished)} was read like any other year. If that row is not a "
            "whole year's count, leave it out with `exclude`."
        )
    plain |= {cell: str(start) for cell, (start, end) in seasons.items() if start == end}
    seasons = {cell: (start, end) for cell, (start, end) in seasons.items() if start != end}
    if season_year and seasons:
        plain |= {cell: str(start if season_year == "start" else end) for cell, (start, end) in seasons.items()}
        example = next(iter(seasons))
        notes.append(f"a season is read as the year of its {season_year}: {example} is {plain[example]}.")
    return column.map(plain).astype(object)


def _year_and_name(header: str, may_be_marked: bool) -> tuple[str, str] | None:
    """A header's year as it is printed, and what stands beside it."""
    if may_be_marked and is_printed_year(header):
        return header, ""
    match = _ONE_YEAR.fullmatch(header)
    return (match["year"], " ".join(filter(None, (match["before"], match["after"])))) if match else None


def year_in_header(header: object) -> int | None:
    match = _ONE_YEAR.fullmatch(str(header))
    return int(match["year"]) if match else None


def stack_years(cells: pd.DataFrame, wanted: Callable[[str], bool], holds: str, notes: list[str]) -> pd.DataFrame:
    """A row for each year, from a table with a column for each year and no column of years.

    What stands beside the year in a header names the values; a bare year's are called `holds`.
    """
    headers = [str(header) for header in cells.columns]
    # Beside a bare 2001, '2002 (p)' has a footnote. With none, '2002 (catch)' names what the cells hold.
    bare = any(re.fullmatch(r"\d{4}", header) or season_years(header) for header in headers)
    matches = {header: _year_and_name(header, bare) for header in headers}
    yearly = {header: match for header, match in matches.items() if match}
    shared = [header for header in matches if header not in yearly]
    if len(yearly) > 1 and len(shared) == 1 and _names_rows(cells[shared[0]]):
        notes.append("read as a table with a column for each year and a row for each quantity.")
        turned = cells.set_index(shared[0]).T.rename(index=lambda header: yearly[header][0])
        turned = turned.rename_axis(index=shared[0], columns=None).reset_index().astype(object)
        turned.index, turned.attrs = pd.RangeIndex(2, len(turned) + 2, name="column"), dict(cells.attrs)
        return turned
    dated = any(is_year_header(header) and not header_key(header).startswith("date") for header in shared)
    if dated or not yearly or any(map(wanted, yearly)) or (len(yearly) == 1 and not any(map(is_day_header, shared))):
        return cells
    if cells.columns.has_duplicates:
        twice = listing(cells.columns[cells.columns.duplicated()])
        raise InputError(f"{source_of(cells, 'table')}: more than one column is named {twice}. Remove the extra ones.")
    days = {header: form for header in shared if (form := _day_form(cells[header]))}
    cells, shared = cells.rename(columns=days), [days.get(header, header) for header in shared]
    by_year: dict[str, dict[str, str]] = {}
    for header, (year, beside) in yearly.items():
        name = beside or holds
        if name in by_year.setdefault(year, {}).values() or name in shared:
            raise InputError(f"{source_of(cells, 'table')}: two columns hold {name} for {year}. Remove one.")
        by_year[year][header] = name
    blocks = [cells[[*shared, *names]].rename(columns=names).assign(year=year) for year, names in by_year.items()]
    stacked = pd.concat(blocks).astype(object)
    stacked = stacked.where(stacked.notna(), "")
    stacked.attrs = {**cells.attrs, "years_across": True}
    held = listing(stacked.columns.drop([*shared, "year"]))
    notes.append(f"read as a table of {held} with a column for each of {len(blocks)} years.")
    return stacked


def _names_rows(column: pd.Series) -> bool:
    """Whether 'year' heads the row of years to its right, and the cells below it are names."""
    return (
        header_key(column.name) != "date"
        and is_year_header(column.name)
        and not column.astype(str).str.match(r"\d{4}").any()
    )


def _day_form(column: pd.Series) -> str | None:
    """mm/dd or dd/mm, for a column of dates with no year whose cells show which."""
    if header_key(column.name) not in ("date", "day"):
        return None
    parts = column.astype(str).str.extract(r"^(\d\d?|[A-Za-z]{3,9})[-/ ](\d\d?|[A-Za-z]{3,9})$")
    if parts.isna().any(axis=None):
        return None
    first, second = (pd.to_numeric(parts[i], errors="coerce") for i in parts)
    if first.isna().all() or second.isna().all() or second.max() > 12:
        return "mm/dd"
    return "dd/mm" if first.max() > 12 else None


def is_day_header(header: object) -> bool:
    """DART's mm/dd and mm-dd: a day with no year."""
    return header_key(header) in ("mmdd", "ddmm", "monthday")
