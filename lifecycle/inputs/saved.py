"""Reading saved fits, draws and scenarios. They hold text and numbers only, and nothing in them is run."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lifecycle import __version__
from lifecycle.errors import InputError
from lifecycle.inputs.text import unpacked
from lifecycle.support import limits

VERSION = 1
_MAX_ARRAY_BYTES = 4_000_000_000
_MOST_PACKING = 10  # we pack nothing, and draws that someone has packed shrink by far less than this


def header_of(kind: str) -> dict[str, Any]:
    """What every saved file starts with."""
    return {"format": f"salmon-lifecycle {kind}", "version": VERSION, "written_by": __version__}


def read_document(path: Path, kind: str) -> dict[str, Any]:
    with readable(path, kind):
        _check_size(path, path.stat().st_size, limits.MAX_FILE_BYTES)
        return _checked(path.read_bytes(), path, kind)


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays. The archive's checksums catch a damaged file."""
    with readable(path, kind), zipfile.ZipFile(path) as archive:
        most = min(max(_MOST_PACKING * path.stat().st_size, limits.MAX_FILE_BYTES), _MAX_ARRAY_BYTES)
        _check_size(path, sum(member.file_size for member in archive.infolist()), most)
        _check_size(path, archive.getinfo("header.json").file_size, limits.MAX_FILE_BYTES)
        header = _checked(unpacked(archive, "header.json"), path, kind)
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return header, {name.removesuffix(".npy"): _array(unpacked(archive, name)) for name in names}


@contextmanager
def readable(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a foreign or damaged file raises into one message."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the name and the folder.") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        OverflowError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(f"{path.name} is damaged, or was not written by save_{kind}. Save it again.") from None


def check_shape(array: np.ndarray, *shape: int) -> np.ndarray:
    """For use under `readable`: an array of another shape would fail later, or be broadcast into wrong numbers."""
    if array.shape != shape:
        raise ValueError(f"{array.shape} is not {shape}")
    return array


def _check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path.name} holds {size:,} bytes; the limit is {most:,}. Check that it is the right file.")


def _checked(text: bytes, path: Path, kind: str) -> dict[str, Any]:
    document = json.loads(text)
    if document["format"] != header_of(kind)["format"] or document["version"] < 1:
        raise ValueError(kind)
    if document["version"] > VERSION:
        raise InputError(
            f"{path.name} is in format version {document['version']}, and lifecycle {__version__} reads "
            f"up to version {VERSION}. Upgrade salmon-lifecycle."
        )
    return document


def _array(content: bytes) -> np.ndarray:
    """Numbers only, and no more of them than the file holds."""
    file, npy = io.BytesIO(content), np.lib.format
    npy.read_magic(file)
    shape, _, dtype = npy.read_array_header_1_0(file)
    if dtype.kind not in "fi" or math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError(dtype)
    return npy.read_array(io.BytesIO(content), allow_pickle=False)
