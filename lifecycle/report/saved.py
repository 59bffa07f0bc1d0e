"""Writing saved fits, draws and scenarios. A file is whole or absent, whenever the run is interrupted."""

import json
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from lifecycle.errors import InputError


def write_document(path: Path, document: Mapping[str, Any], *, overwrite: bool) -> None:
    with _whole(path, overwrite) as partial:
        partial.write_bytes(_json(document))


def write_archive(path: Path, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray], *, overwrite: bool) -> None:
    """A ZIP file of header.json and one .npy file an array. Without dates, so that reruns are identical."""
    with _whole(path, overwrite) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), _json(header))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def _json(document: Mapping[str, Any]) -> bytes:
    lines = (f" {json.dumps(k)}: {json.dumps(v, ensure_ascii=False, allow_nan=False)}" for k, v in document.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


@contextmanager
def _whole(path: Path, overwrite: bool) -> Iterator[Path]:
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or pass overwrite=True.")
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Check the folder and the disk.") from None
    finally:
        with suppress(OSError):
            partial.unlink()
