"""Finding a study by its path or name, and the files that it needs."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from lifecycle.errors import InputError, listing, unknown
from lifecycle.inputs.bundled import bundled
from lifecycle.inputs.paths import expand
from lifecycle.inputs.public import matching
from lifecycle.study.settings.schema import Study

_FILE_KEYS = ("file", "released")


def study_file(study: str | PathLike[str]) -> Path:
    """A study file, a folder that holds one, or else the name of a bundled study."""
    path = Path(study)
    own = path / "study.toml" if path.is_dir() else path
    if own.exists() or path.suffix or len(path.parts) != 1 or path.is_absolute():
        return own
    known = {file.parent.name: file for file in sorted(bundled("analyses").glob("*/study.toml"))}
    if path.name not in known and not path.is_dir():
        raise InputError(f"{path} is not a file or folder. {unknown('bundled study', path.name, known)}")
    return known.get(path.name, own)


def named_files(study: Study) -> list[str]:
    """Each input file, or pattern of files, as the study names it."""

    def within(value: Any) -> Iterator[str]:
        if isinstance(value, dict) and isinstance(value.get("file"), str):
            yield from (value[key] for key in _FILE_KEYS if isinstance(value.get(key), str))
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from within(item)

    return list(dict.fromkeys(within(study.model_dump(mode="json"))))


def absent(names: list[str], folder: Path, data: Path | None) -> list[str]:
    """Those that are neither beside the study, nor in the data folder, nor among the bundled passage inputs."""
    roots = [folder, *([data] if data else [])]
    return [
        name
        for name in names
        if not any(expand(root, name) for root in roots)
        and not (name.startswith("passage_inputs") and expand(bundled(), name))
    ]


def check_fetched(study: Study, given: str | PathLike[str], data: str | PathLike[str] | None) -> None:
    """Refuse a study whose public files are not here, with the command that gets them. It is `given` as typed."""
    public = [name for name in named_files(study) if matching(name)]
    if missing := absent(public, study_file(given).parent, Path(data) if data else None):
        where = f"in {data} or beside the study" if data else "beside the study"
        folder = data or "data"
        then = "run this again" if data else "add --data data to this command"
        raise InputError(
            f"The study needs public files that are not {where}: {listing(missing, most=3)}. Download them with\n"
            f'    lifecycle fetch "{given}" --data "{folder}"\n'
            f"and {then}."
        )
