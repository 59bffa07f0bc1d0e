"""Keeping the record of a run: which files it read, and under which names."""

import hashlib
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lifecycle.errors import InputError
from lifecycle.inputs.paths import expand
from lifecycle.inputs.text import read_bytes
from lifecycle.report.manifest import InputFile, Manifest, sha256, software_versions
from lifecycle.study.context import Run
from lifecycle.study.settings.schema import Study


class RecordedRun(Run):
    """A run that notes in `paths` where each input was, and looks there first."""

    def locate(self, file: str) -> Path:
        if file not in self.paths:
            self.paths[file] = super().locate(file)
        elif file not in self.inputs:
            self.inputs[file] = hashlib.sha256(read_bytes(self.paths[file])).hexdigest()
        return self.paths[file]


def without_folders(study: Study) -> tuple[Study, dict[str, Path]]:
    """The study with short names for its absolute paths, which a circulated report should not show."""
    settings = study.model_dump(mode="json", by_alias=True, exclude_unset=True)
    texts = list(dict.fromkeys(_texts(settings)))
    names: dict[str, str] = {}
    paths: dict[str, Path] = {}
    for text in texts:
        path = Path(text)
        if not path.is_absolute() or not (found := expand(Path(), text)):
            continue
        base = next(parent for parent in path.parents if "*" not in str(parent))
        short = path.relative_to(base).as_posix()
        # A bare pattern could match other files, and a bare name could be another input's.
        clash = "*" in short or short in texts or short in paths
        prefix = f"folder-{len(names) + 1}/" if clash else ""
        names[text] = prefix + short
        paths |= {prefix + file.relative_to(base).as_posix(): file for file in found}
    return (Study.model_validate(_renamed(settings, names)) if names else study), paths


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for item in (value.values() if isinstance(value, dict) else value) for text in _texts(item)]
    return [value] if isinstance(value, str) else []


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def manifest_of(study: Study, run: RecordedRun, out: Path) -> Manifest:
    inputs = {}
    for name, digest in run.inputs.items():
        path = run.paths[name]
        if not path.is_file() or sha256(path) != digest:
            raise InputError(f"{name} changed during the run, so the results cannot be traced to it. Run again.")
        try:
            location = os.path.relpath(path.resolve(), out.resolve())
        except ValueError:  # on another drive
            location = str(path.resolve())
        inputs[name] = InputFile(sha256=digest, location=Path(location).as_posix())
    return Manifest(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        simulated=run.report.simulated,
        seed=study.seed,
        versions=software_versions(),
        inputs=inputs,
        settings=study.model_dump(mode="json", by_alias=True),
    )
