"""manifest.json: what a run read, how it was set, and what it wrote."""

import hashlib
import json
import platform
import re
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from lifecycle import __version__
from lifecycle.errors import InputError
from lifecycle.support import limits

NAME = "manifest.json"
FORMAT = "salmon-lifecycle manifest"
VERSION = 1

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib")
_OPTIONAL = ("jax", "numpyro", "arviz", "distributed")


class InputFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    sha256: str
    location: str  # relative to the manifest's folder where it can be


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: str = FORMAT
    version: int = VERSION
    created: str
    simulated: bool
    seed: int
    versions: dict[str, str]
    inputs: dict[str, InputFile]  # by the name that the settings use
    settings: dict[str, Any]
    outputs: dict[str, str] = {}  # path in the folder -> SHA-256
    checksum: str = ""  # of all the above, which tells an edited manifest from ours

    @field_validator("outputs")
    @classmethod
    def _stay_inside(cls, outputs: dict[str, str]) -> dict[str, str]:
        if not all(map(is_inside, outputs)):
            raise ValueError("a path leads out of the folder")
        return outputs


def is_inside(path: str) -> bool:
    """Whether a relative path stays in its folder, and is legal, on every system."""
    return all(re.fullmatch(r'[^\\:*?"<>|\x00-\x1f]*[^\\:*?"<>|\x00-\x20.]', part) for part in path.split("/"))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def software_versions() -> dict[str, str]:
    used = [*_LIBRARIES, *(name for name in _OPTIONAL if name in sys.modules)]
    return {
        "salmon-lifecycle": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in used},
        "system": f"{platform.system()} {platform.machine()}",
    }


def write_manifest(manifest: Manifest, folder: Path) -> None:
    """Write the manifest into `folder`, listing every file that is there."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    content = manifest.model_dump() | {"outputs": {name: sha256(files[name]) for name in sorted(files)}}
    content["checksum"] = _checksum(content)
    (folder / NAME).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8", newline="\n")


def read_manifest(path: Path) -> Manifest:
    content = _read_json(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a manifest that lifecycle wrote.")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} is a version {version} manifest, and lifecycle {__version__} reads version {VERSION}. "
            "Upgrade salmon-lifecycle."
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path} is damaged at '{error.errors()[0]['loc'][0]}'.") from None


def read_output(manifest: Manifest, folder: Path, name: str) -> pd.DataFrame | None:
    """A table of the run, if its file is still there as written."""
    path = folder / name
    if not path.is_file() or sha256(path) != manifest.outputs.get(name):
        return None
    try:
        return pd.read_csv(path, keep_default_na=False, na_values=[""])
    except pd.errors.EmptyDataError:
        return None


def is_unedited(path: Path) -> bool:
    """Whether a manifest that `read_manifest` accepts still says what was written."""
    content = _read_json(path)
    return bool(content.get("checksum") == _checksum(content))


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes()) if path.stat().st_size <= limits.MAX_FILE_BYTES else None
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}).") from None
    except (ValueError, RecursionError):
        return None


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content | {"checksum": ""}, sort_keys=True).encode()).hexdigest()
