"""Numbers as people type them: decimal commas, thousands separators, percent signs and missing marks."""

import re
from collections.abc import Iterable
from statistics import median

import numpy as np
import pandas as pd

from lifecycle.errors import InputError

Raw = str | float  # a workbook's fractions arrive as floats, and need no decimal mark

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "no data", "missing"}
    | {"unknown", "-", "--", "---", "–", "—", ".", "..", "...", "…", "?", "\\n"}
)
LOGICAL = {"true": True, "false": False}
_SIGNS = str.maketrans("−–‒－’０１２３４５６７８９．，％", "----'0123456789.,%")
_GROUPS = {".": ", '", ",": ". '"}
_NUMBER = {
    mark: re.compile(
        rf"(?P<digits>[-+]?(?:(?:[1-9]\d{{0,2}}(?P<group>[{groups}])\d{{3}}(?:(?P=group)\d{{3}})*|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+))(?:[eE](?P<power>[-+]?\d{{1,3}}))?(?P<percent> ?%)?",
        re.ASCII,
    )
    for mark, groups in _GROUPS.items()
}
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII).fullmatch


def parse(cell: Raw, decimal: str) -> float | None:
    """The cell's value, correctly rounded, or None if it is not a number."""
    if isinstance(cell, float) or (decimal == "." and _PLAIN(cell)):
        return float(cell)
    match = _NUMBER[decimal].fullmatch(cell.translate(_SIGNS).removeprefix("'"))
    if not match or (match["group"] and match["power"]):
        return None
    digits = match["digits"].replace(match["group"] or " ", "").replace(",", ".")
    return float(f"{digits}e{int(match['power'] or 0) - (2 if match['percent'] else 0)}")


def is_number(cell: Raw) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_missing(cell: Raw) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def to_logical(column: pd.Series) -> pd.Series | None:
    """True, False and NaN, if the cells are nothing but TRUE, FALSE and blanks, as R and Excel write them."""
    words = {cell: str(cell).lower() for cell in column.unique() if not is_missing(cell)}
    if not words or not set(words.values()) <= set(LOGICAL):
        return None
    return column.map({cell: LOGICAL[word] for cell, word in words.items()})


def mostly_numbers(cells: Iterable[Raw]) -> bool:
    found = [is_number(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(found) >= len(found)


def to_numbers(column: pd.Series, decimal: str, codes: Iterable[object] = ()) -> pd.Series:
    """Floats if every cell is a number or missing; otherwise the other cells stay as their text."""
    words = {str(code).strip().lower() for code in codes}
    values = {parse(word, ".") for word in words} | {parse(word, decimal) for word in words}
    positions, cells = pd.factorize(column.to_numpy(dtype=object))
    read: list[Raw] = []
    for cell in cells:
        value = parse(cell, decimal)
        if value is None:
            read.append(np.nan if is_missing(cell) or cell.lower() in words else cell)
        else:
            read.append(np.nan if value in values else value)
    kind = object if any(isinstance(cell, str) for cell in read) else float
    return pd.Series(np.array([*read, np.nan], dtype=kind)[positions], index=column.index, dtype=kind)


def decimal_mark(columns: list[pd.Series], name: str, delimiter: str | None) -> str:
    """The mark that the cells prove. 1,234 proves nothing, and is refused unless other cells settle it."""
    proof: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    doubtful: list[tuple[int, str]] = []
    plain: list[tuple[int, str]] = []  # 1.234 where nothing suggests thousands
    for column in columns:
        cells = column.drop_duplicates()
        either: list[tuple[int, str]] = []
        for line, cell in zip(cells.index, cells.to_numpy(), strict=True):
            if isinstance(cell, str) and not cell.isdigit():
                text = cell.translate(_SIGNS).removeprefix("'")
                marks = [m for m in proof if ("." in text or "," in text) and _NUMBER[m].fullmatch(text)]
                if marks:
                    (either if len(marks) == 2 else proof[marks[0]]).append((line, text))
        grouped = delimiter == ";" or _looks_grouped(cells, either)
        for line, text in either:
            (doubtful if grouped or "," in text else plain).append((line, text))
    doubtful += plain if proof[","] else []
    if proof["."] and proof[","]:
        (line, point), (other, comma) = proof["."][0], proof[","][0]
        raise InputError(
            f"{name} mixes two ways of writing numbers: '{point}' on line {line} and '{comma}' on line "
            f"{other}. Correct the wrong one."
        )
    # One slip, such as 12,34 among 1,234 and 5,678, must not turn thousands into decimals.
    if proof[","] and (not doubtful or len(proof[","]) > max(1, len(doubtful) / 20)):
        return ","
    if doubtful and not proof["."]:
        line, cell = min(doubtful)
        raise InputError(
            f"{name}, line {line}: '{cell}' could be {parse(cell, '.'):g} or {parse(cell, ','):g}. "
            'Set `decimal` to "." for the first or "," for the second (--decimal on the command line).'
        )
    return "."


def _looks_grouped(cells: pd.Series, either: list[tuple[int, str]]) -> bool:
    """Whether 1.234 stands among whole numbers such as 963, as thousands would."""
    if not either:
        return False
    whole = [float(cell) for cell in cells if isinstance(cell, str) and re.fullmatch(r"[0-9]{1,3}", cell)]
    as_fractions = [abs(parse(cell.replace(",", "."), ".") or 0) for _, cell in either]
    return bool(whole) and median(whole) > 10 * median(as_fractions)
