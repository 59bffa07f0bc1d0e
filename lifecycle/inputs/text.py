"""From a file to its bytes and its text."""

import codecs
import re
import zipfile
from pathlib import Path

from lifecycle.errors import InputError
from lifecycle.support import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"%PDF": "a PDF file",
    b"\x1f\x8b": "a compressed file, or a damaged R file",
    b"BZh9": "a compressed file, or a damaged R file",
    b"\xfd7zXZ": "a compressed file, or a damaged R file",
    b"\x28\xb5\x2f\xfd": "a file compressed with zstd",
    b"\x00\x01\x00\x00Standard ": "an Access database",
    b"SQLite format": "an SQLite database",
    b"PAR1\x15": "a Parquet file",
    b"MIME-Version:": "a web archive",
    b"{\\rtf": "a rich-text document",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            what = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {what}. Check the name and the folder.")
        if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
            raise too_large(path.name, size, "bytes", limits.MAX_FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. If another program has it open, close it there."
        ) from None


def unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    """A member of a ZIP file, expanded no further than the size that it states."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # no other can be stopped part-way
        raise zipfile.BadZipFile(name)
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def too_large(name: str, size: int, unit: str, limit: int) -> InputError:
    return InputError(f"{name} has {size:,} {unit} or more; the limit is {limit:,}. Save only the part you need.")


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with every line end as a line feed."""
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}. Save the table as .xlsx or .csv.")
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked(data)
    try:
        text = data.decode(codec)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if codec != "utf-8" or marked or encoding:
            raise InputError(
                f"{name}, line {line}: this is not {codec} text. Set `encoding`, or save the file as UTF-8."
            ) from None
        text = _windows_text(data, name, notes)
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"{name} is damaged or is not text. Save the table as .xlsx or .csv, or set `encoding`.")
    if re.match(
        r"\s*<(!doctype|!--|\?xml|(html|head|meta|style|body|div|table|h\d|p)[\s>])", text[:200], re.IGNORECASE
    ):
        raise InputError(
            f"{name} is a web page or XML, whatever its name ends in. If it shows your table, open it in Excel and "
            "save it as .xlsx or .csv."
        )
    if not text.strip():
        raise InputError(f"{name} is empty. Check that it was saved or downloaded whole.")
    if (lines := text.count("\n")) > limits.MAX_ROWS + 1000:  # room for titles and footnotes
        raise too_large(name, lines, "rows", limits.MAX_ROWS)
    return text


def _unmarked(data: bytes) -> str:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"


def _windows_text(data: bytes, name: str, notes: list[str]) -> str:
    """Western text has an accent here and there. Runs of them are another script, or damaged UTF-8."""
    text = data.decode("cp1252", "replace")
    odd = re.search(r"\ufffd|[^\x00-\x7f\xa0]{3}|[ÂÃ][\xa1-\xbf]|[\xa1-\xbf]{2}", text)
    letter = odd or re.search(r"[^\x00-\x7f]", text)
    at = letter.start() if letter else 0
    sample = " ".join(text[max(at - 12, 0) : at + 12].split())
    if odd:
        raise InputError(
            f"{name}, line {text.count(chr(10), 0, at) + 1}: '{sample}' is neither UTF-8 nor Western "
            "European text. Set `encoding` to the file's code page, or save it as UTF-8."
        )
    notes.append(f"read as Windows-1252 text, as in '{sample}'. Set `encoding` if that looks wrong.")
    return text
