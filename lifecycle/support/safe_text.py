"""Keeping users' text as text in documents, spreadsheets and file names."""

import re
import unicodedata
from collections.abc import Iterable

SIMULATED = "Simulated data. These results describe a simulation, not real fish."

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]|history", re.IGNORECASE)  # the last is Excel's


def printable(text: str) -> str:
    """Show control characters, which XML forbids, as the replacement character."""
    return _UNPRINTABLE.sub("\ufffd", text)


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = printable(text).replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def safe_names(names: Iterable[str], *, longest: int = 60) -> list[str]:
    """A file or sheet name for each name: legal on Windows, and distinct whatever the case."""
    taken: set[str] = set()
    result = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name)).strip("_-")[:longest] or "unnamed"
        if _RESERVED.fullmatch(stem):
            stem += "_"
        candidate, copy = stem, 1
        while candidate.casefold() in taken:
            copy += 1
            candidate = f"{stem[: longest - len(str(copy)) - 1]}_{copy}"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result
