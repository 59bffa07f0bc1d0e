"""Keeping the record of a run: which files it read, and under which names."""

import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from lifecycle.errors import InputError
from lifecycle.report.manifest import InputFile, Manifest, sha256, software_versions
from lifecycle.study.context import Run
from lifecycle.study.schema import Study


@dataclass
class RecordedRun(Run):
    """A run that remembers where each input was, and can be told beforehand."""

    paths: dict[str, Path] = field(default_factory=dict)  # file as the study names it -> where it is

    def locate(self, file: str) -> Path:
        if file not in self.paths:
            self.paths[file] = super().locate(file)
        elif file not in self.inputs:
            super().locate(str(self.paths[file].absolute()))
            self.inputs[file] = self.inputs.pop(str(self.paths[file].absolute()))
        return self.paths[file]


def without_folders(study: Study) -> tuple[Study, dict[str, Path]]:
    """The study with bare names for its absolute paths, which a circulated report should not show."""
    settings = study.model_dump(mode="json", by_alias=True, exclude_unset=True)
    texts = list(dict.fromkeys(_texts(settings)))
    names: dict[str, str] = {}
    for text in texts:
        if Path(text).is_absolute() and os.path.isfile(text):  # noqa: PTH113 (never raises)
            options = (Path(text).name if i == 1 else f"folder-{i}/{Path(text).name}" for i in count(1))
            names[text] = next(name for name in options if name not in texts and name not in names.values())
    if not names:
        return study, {}
    return Study.model_validate(_renamed(settings, names)), {name: Path(path) for path, name in names.items()}


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [
            text for item in (value.values() if isinstance(value, dict) else value) for text in _texts(item)
        ]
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
            raise InputError(
                f"{name} changed during the run, so the results cannot be traced to it. Run again."
            )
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
