"""Daily values from the US Geological Survey: its tab-delimited RDB files, and its newer CSV export."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.inputs.cells import cells_of, read_grid
from lifecycle.inputs.formats.common import damaged, require
from lifecycle.inputs.grid import Grid, Row
from lifecycle.inputs.numerals import is_missing
from lifecycle.inputs.options import FileOptions, ReadOptions
from lifecycle.validation.headers import header_key, matching
from lifecycle.validation.tables import source_of

# The words that stand in for a value: ice, equipment failure, a seasonal gauge and so on.
_CODES = ("Ice", "Eqp", "Ssn", "Dis", "Rat", "Mnt", "Bkw", "Fld", "Pr", "Tst", "Nd", "***", "Dry", "ZFl")
NO_VALUE = (*_CODES, -999999)
# These are a discharge of 0. For a temperature or a gauge height they leave no value.
_NO_FLOW = r"(?i)\b(?:dry|zfl|zero[ _]?flow)\b"
_DISCHARGE = "00060"
_MEAN_DISCHARGE = "00060_00003"
_PARAMETERS = {"00060": "discharge", "00010": "water temperature", "00065": "gauge height", "00045": "precipitation"}
_STATISTICS = {"00001": "daily maximum", "00002": "daily minimum", "00003": "daily mean", "00006": "daily sum"}
_SITE_NO = re.compile(r"site[ _.]?no", re.IGNORECASE)
_SITE = ("site_no", "monitoring_location_id")


def read(path: Path, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`site_no`, `date`, `value` and `qualifier`. `parameter` says what the value is, in USGS's codes."""
    grid = read_grid(path, options, notes)
    grid.rows = [
        row
        for row in grid.rows
        if not str(row.cells[0]).startswith("#")
        and not all(re.fullmatch(r"\d*[sdn]|", str(cell)) for cell in row.cells)  # the line of field widths
    ]
    if not grid.rows:
        raise damaged(path.name, 1, "there are only comments, and no daily values")
    blocks: list[pd.DataFrame] = []
    for block in _blocks(grid):
        cells = cells_of(block, options.model_copy(update={"header": None}) if blocks else options, _is_site_header)
        blocks.append(_from_csv(cells, notes) if matching(cells.columns, "time") else _from_rdb(cells, notes))
    table = pd.concat(blocks).astype(object).fillna("")
    table.attrs = blocks[0].attrs
    return table


def finish(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop the measurements that only other sites have, and count the provisional days."""
    others = [c for c in table if f"{c}_cd" in table and table[[c, f"{c}_cd"]].isna().all(axis=None)]
    others += [f"{column}_cd" for column in others]
    if "parameter" in table and table["parameter"].isna().all():
        others += ["value", "qualifier", "parameter"]
    table = table.drop(columns=others, errors="ignore")
    status = table.get("approval_status", table.get("qualifier"))
    if status is not None and "date" in table:
        provisional = table.loc[status.astype(str).str.upper().str.startswith("P"), "date"]
        if len(provisional):
            notes.append(f"{len(provisional):,} daily values, the first on {provisional.min()}, are provisional.")
    return table


def one_series(table: pd.DataFrame, value: str, options: FileOptions, notes: list[str]) -> pd.DataFrame:
    """The rows of one site and one measurement: mean discharge, where there is a choice."""
    source = source_of(table, "series")
    sites = sorted(str(site).zfill(8) for site in table["site_no"].unique()) if "site_no" in table else []
    if len(sites) > 1 and not any(map(_is_site_header, options.filter)):
        raise InputError(
            f'{source} holds the sites {listing(sites)}. Choose one with filter = {{ site_no = "{sites[0]}" }}, '
            "or list them all there to join gauges whose dates do not overlap."
        )
    if value != "value" or "parameter" not in table:
        return table
    found = sorted(table["parameter"].dropna().unique())
    if len(found) > 1:
        if _MEAN_DISCHARGE not in found:
            raise InputError(
                f"{source} holds {listing(map(_described, found))}. "
                f'Choose one with filter = {{ parameter = "{found[0]}" }}.'
            )
        rest = listing(_described(code) for code in found if code != _MEAN_DISCHARGE)
        notes.append(f"{source}: the series is {_described(_MEAN_DISCHARGE)}; {rest} went unused.")
        return table[table["parameter"] == _MEAN_DISCHARGE]
    if found != [_MEAN_DISCHARGE]:
        notes.append(f"{source}: the series is {listing(map(_described, found))}, not daily mean discharge.")
    return table


def _is_site_header(header: object) -> bool:
    return header_key(header) in map(header_key, _SITE)


def _blocks(grid: Grid) -> list[Grid]:
    """In an RDB file each site has its own header, and its own columns in its own order."""
    blocks: list[list[Row]] = [[]]
    headed = False
    for row in grid.rows:
        is_header = row.cells[0] != "USGS" and any(_SITE_NO.fullmatch(str(cell)) for cell in row.cells[:3])
        if is_header and headed:
            blocks.append([])
        headed |= is_header
        blocks[-1].append(row)
    filled = [rows for rows in blocks if len(rows) > 1] or blocks[:1]  # a site may have no values
    return [replace(grid, rows=rows, open_ended=grid.open_ended and rows is blocks[-1]) for rows in filled]


def _from_rdb(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A column for each measurement. `value` is the only one, or else the mean daily discharge."""
    cells = require(cells, {"site_no": "site_no", "datetime": "date"}, "a USGS file of daily values")
    cells.columns = [re.sub(r"[ .]", "_", column.lower()) for column in cells.columns]
    if cells.columns.has_duplicates:
        twice = listing(cells.columns[cells.columns.duplicated()])
        raise damaged(cells.attrs["source"], cells.index[0], f"the header above names {twice} twice")
    measured = [column for column in cells if f"{column}_cd" in cells]
    for column in measured:
        discharge = pd.Series(_parameter(column).startswith(_DISCHARGE), index=cells.index)
        cells[column] = _with_dry_days(cells, column, f"{column}_cd", discharge, notes)
    chosen = measured if len(measured) == 1 else [c for c in measured if _parameter(c) == _MEAN_DISCHARGE]
    if len(chosen) != 1:
        return cells
    return cells.assign(value=cells[chosen[0]], qualifier=cells[f"{chosen[0]}_cd"], parameter=_parameter(chosen[0]))


def _parameter(header: str) -> str:
    """'113459_00060_00003' is a series' number, a parameter and a statistic."""
    codes = re.search(r"(?<!\d)\d{5}_\d{5}$", header)
    return codes[0] if codes else header


def _from_csv(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A row for each day and measurement, in no order."""
    names = {name: name for name in ("monitoring_location_id", "parameter_code", "value")} | {"time": "date"}
    optional = ("statistic_id", "qualifier", "approval_status")
    names |= {name: name for name in optional if matching(cells.columns, name)}
    cells = require(cells, names, "a USGS file of daily values")
    # A spreadsheet drops the codes' leading zeros.
    codes = [cells[name].astype(str).str.zfill(5) for name in ("parameter_code", "statistic_id") if name in cells]
    cells = cells.assign(
        site_no=cells["monitoring_location_id"].astype(str).str.removeprefix("USGS-"),
        parameter=codes[0].str.cat(codes[1:], sep="_"),
        qualifier=cells.get("qualifier", ""),
    )
    cells["value"] = _with_dry_days(cells, "value", "qualifier", codes[0] == _DISCHARGE, notes)
    return cells


def _with_dry_days(
    cells: pd.DataFrame, column: str, qualifier: str, discharge: pd.Series, notes: list[str]
) -> pd.Series:
    """The column, with 0 where USGS says that nothing flowed, in the value's place or beside a blank."""
    text = cells[column].astype(str)
    blank = text.isin([cell for cell in text.unique() if is_missing(cell) or cell == "-999999"])
    said = text.mask(blank, cells[qualifier].astype(str))
    dry = discharge & said.isin([words for words in said.unique() if re.search(_NO_FLOW, words)])
    for site, days in cells[dry].groupby("site_no")["date"]:
        notes.append(
            f"site {site}: {len(days):,} days marked dry or zero flow, the first on {days.min()}, were read as 0."
        )
    coded = ~dry & text.str.lower().isin([code.lower() for code in _CODES])
    for site, codes in text[coded].groupby(cells["site_no"]):
        notes.append(f"site {site}: {column} has no value on {len(codes):,} days marked {listing(codes.unique())}.")
    return cells[column].mask(dry, "0")


def _described(parameter: str) -> str:
    """'daily mean water temperature (parameter 00010_00003)'."""
    measure, _, statistic = str(parameter).partition("_")
    words = " ".join(filter(None, [_STATISTICS.get(statistic), _PARAMETERS.get(measure)]))
    return f"{words} (parameter {parameter})" if measure in _PARAMETERS else f"parameter {parameter}"
